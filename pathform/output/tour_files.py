"""TSPLIB's `.tour` files, which number the nodes by position from 1 and do not repeat a tour's first node."""

import re
from pathlib import Path

import numpy as np
from anyascii import anyascii

from ..problems import InputError, Problem, Route
from ..problems.formats.benchmarks.words import Blocks
from ..problems.formats.cells.values import cell_text
from .files import MARK, PathLike

BEGINNING = rf"NAME : [^\n]*\nCOMMENT : {MARK}\n"
_LENGTH = re.compile(r"^\s*COMMENT\s*:?\s*Length\s*=\s*(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\s*$", re.I | re.M)


def is_tour(text: str) -> bool:
    return re.search(r"^\s*(TOUR_SECTION\b|TYPE\s*:?\s*TOUR\b)", text, re.IGNORECASE | re.MULTILINE) is not None


def parse_tours(text: str, origin: str) -> tuple[list[dict[str, object]], str]:
    """Each tour as a route of a claim, and the length that a comment states as LKH does, or else ""."""
    blocks = Blocks(text, origin)
    blocks.allow({"NAME", "COMMENT", "TYPE", "DIMENSION", "TOUR_SECTION"}, "a .tour file")
    section = blocks["TOUR_SECTION"]
    section.rows[:0] = [(section.line, section.value)]
    numbers = section.numbers()
    for at in np.flatnonzero((numbers != np.floor(numbers)) | ((numbers < 1) & (numbers != -1)))[:1]:
        raise section.error(f"{cell_text(numbers[at])} is no node's number; a tour counts them from 1", at)
    if not (len(numbers) and numbers[-1] == -1) and "EOF" not in blocks.closed:
        raise section.error("TOUR_SECTION does not end in -1; is the file cut short?", len(numbers) - 1)
    tours = [part[part > 0].astype(int).tolist() for part in np.split(numbers, np.flatnonzero(numbers == -1))]
    size = blocks["DIMENSION"].whole(1) if "DIMENSION" in blocks else None
    length = _LENGTH.search(text)
    return [{"tour": tour, "dimension": size} for tour in tours if tour], length.group(1) if length else ""


def tour_nodes(problem: Problem, tour: list[int], dimension: int | None) -> list[int]:
    """A tour's nodes from a vehicle's start to its end. A closed tour may begin anywhere."""
    if dimension not in (None, problem.num_nodes, len(tour)):
        raise InputError(f"its DIMENSION is {dimension}, but it lists {len(tour)} of {problem.num_nodes} nodes")
    for number in (number for number in tour if number > problem.num_nodes):
        raise InputError(f"there is no node number {number}")
    nodes = [number - 1 for number in tour]
    nodes = nodes[:-1] if len(nodes) > 1 and nodes[0] == nodes[-1] else nodes
    for vehicle in problem.vehicles:
        if vehicle.start in nodes and (vehicle.closed or vehicle.end in nodes):
            first = nodes.index(vehicle.start)
            return nodes[first:] + nodes[:first] + [vehicle.start] * vehicle.closed
    return nodes + nodes[:1] * problem.vehicles[0].closed


def tour_text(problem: Problem, route: Route, path: PathLike) -> str:
    nodes = route.nodes[:-1] if route.nodes[0] == route.nodes[-1] else route.nodes
    lines = [
        f"NAME : {' '.join(anyascii(Path(path).name).split())}",
        f"COMMENT : {MARK}",
        f"COMMENT : Length = {cell_text(route.cost)}",
        "TYPE : TOUR",
        f"DIMENSION : {problem.num_nodes}",
        "TOUR_SECTION",
    ]
    return "\n".join([*lines, *(str(problem.node(name) + 1) for name in nodes), "-1", "EOF", ""])
