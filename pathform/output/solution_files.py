"""Reads and writes solutions as JSON, CVRPLIB's `.sol` and TSPLIB's `.tour`, and writes their tables of stops."""

import json
import math
import os
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..problems import InputError, Problem
from ..problems.errors import suggest, warn
from ..problems.formats.cells.values import cell_text
from ..problems.formats.text import decode, read_bytes
from ..result import Result
from ..solving.shared_options import READING, with_paths
from . import stop_files, tour_files
from .files import PathLike, check_writable, format_of, replacing
from .stops import LEADING, stop_table

FORMAT = "pathform-solution/1"
_BEGINNING = r'\{\s*"format": "pathform-solution/|Route #|Cost \S+\s*$'


@dataclass(frozen=True)
class Claim:
    """What a solution file says. Each route is a dict with `nodes`, and perhaps `vehicle` and `arcs`.

    A `.sol` file gives `number` and `stops` instead, and a `.tour` file `tour` and `dimension`. `options` are those
    with which the problem was read. `unserved` names the required nodes that the solution says it leaves out.
    `surcharge` is what a user's parts added to the stated cost, and has been taken off `objective`. `cost_text` is
    the cost as a `.sol` file spells it.
    """

    origin: str
    routes: list[dict[str, Any]]
    objective: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    surcharge: float = 0.0
    cost_text: str = ""
    unserved: tuple[str, ...] = ()


def check_output(path: PathLike, problem: Problem | None = None) -> str:
    """The format in which `path` gets a solution. Refuses one that cannot be written there, or for this problem."""
    ending = format_of(path, "a solution", (".json", ".sol", ".tour", *stop_files.ENDINGS))
    if ending in stop_files.ENDINGS:
        stop_files.check_stops_path(path, LEADING)
    else:
        check_writable(path, tour_files.BEGINNING if ending == ".tour" else _BEGINNING)
    if problem is not None and ending == ".geojson" and not problem.presentation.geographic:
        raise InputError(f"{path}: GeoJSON needs the nodes' latitudes and longitudes; add the columns lat and lon")
    if problem is not None and ending == ".tour" and len(problem.routes) > 1:
        raise InputError(f"{path}: a .tour file holds one route, and there are several vehicles; write .sol or .json")
    return ending


def write_solution(result: Result, path: PathLike, options: dict[str, Any] | None = None) -> None:
    """Write the format that the name says, else JSON. That keeps `options`, so that `check` reads the same problem."""
    problem = result.problem
    ending = check_output(path, problem)
    if ending == ".json":
        kept = with_paths(options or {}, lambda name: _seen_from(Path(path).resolve().parent, name))
        kept |= {"rule": " ".join(kept["rule"].names)} if "rule" in kept else {}
        text = json.dumps({"format": FORMAT, **result.to_dict(), "options": kept}, indent=1, ensure_ascii=False) + "\n"
    elif problem is None or result.objective is None:
        raise InputError(f"{path}: the result is {result.status}, and a {ending} file can only hold a solution")
    elif ending in stop_files.ENDINGS:
        stop_files.write_stops(
            stop_table(problem, result.routes, result.unserved, result.unserved_reasons), path, result.routes
        )
        return
    else:
        text = _benchmark_text(problem, result, path, ending)
    with replacing(path) as file:
        file.write(text)


def _seen_from(folder: Path, name: PathLike) -> str:
    """A file's path from a folder, with the slashes that every system reads."""
    try:
        return os.path.relpath(name, folder).replace(os.path.sep, "/")
    except ValueError:  # it is on another drive
        return os.path.abspath(name).replace(os.path.sep, "/")


def read_solution(path: PathLike) -> Claim:
    origin, text = str(path), decode(read_bytes(path), str(path))
    if not text.lstrip().startswith(("{", "[")):
        if not tour_files.is_tour(text):
            return _parse_sol(text, origin)
        tours, length = tour_files.parse_tours(text, origin)
        return Claim(origin, tours, float(length) if length else None, cost_text=length)
    try:
        data = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{origin}, line {getattr(error, 'lineno', 1)}: this is not valid JSON") from None
    claim = claim_of(data, origin)
    return replace(claim, options=with_paths(claim.options, lambda name: str(Path(path).parent / str(name))))


def claim_of(data: Any, origin: str) -> Claim:
    data = data if isinstance(data, dict) else {"routes": data}
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(f"{origin}: its format {data['format']!r} is not {FORMAT!r}; is it from a newer Pathform?")
    if not isinstance(data.get("routes"), list | tuple):
        raise InputError(f"{origin}: there is no list of routes")
    routes = [route if isinstance(route, dict) else {"nodes": route} for route in data["routes"]]
    for number, route in enumerate(routes, 1):
        arcs = route.get("arcs", [])
        whole = isinstance(arcs, list | tuple) and all(isinstance(arc, int) for arc in arcs)
        if not isinstance(route.get("nodes"), list | tuple) or not whole:
            raise InputError(f"{origin}, route {number}: a route needs a list of nodes, and any arcs as whole numbers")
    objective, stats, options = data.get("objective"), data.get("stats"), data.get("options", {})
    surcharge = stats.get("surcharge", 0.0) if isinstance(stats, dict) else 0.0
    if not (isinstance(objective, int | float | None) and isinstance(surcharge, int | float)):
        raise InputError(f"{origin}: the objective must be a number")
    if not isinstance(options, dict):
        raise InputError(f"{origin}: the options must be an object")
    for name, value in options.items():
        if name == "rule" and isinstance(value, str):
            continue
        if name not in READING:
            raise InputError(f"{origin}: unknown option {name!r}{suggest(name, READING)}")
        if not isinstance(value, READING[name].stored):
            raise InputError(f"{origin}: the option {name!r} cannot be {value!r}")
    unserved = data.get("unserved", [])
    if not isinstance(unserved, list | tuple) or not all(isinstance(name, str | int | float) for name in unserved):
        raise InputError(f"{origin}: `unserved` must be a list of nodes")
    objective = None if objective is None else objective - surcharge
    return Claim(origin, routes, objective, options, surcharge, unserved=tuple(map(cell_text, unserved)))


def _parse_sol(text: str, origin: str) -> Claim:
    routes, objective, cost_text = [], None, ""
    for line, content in enumerate(text.split("\n"), 1):
        route = re.fullmatch(r"\s*route\s*#?\s*(\d{1,9})\s*:(.*)", content, re.IGNORECASE)
        cost = re.fullmatch(r"\s*cost\s*:?\s*(\S+)\s*", content, re.IGNORECASE)
        try:
            if route:
                routes.append(
                    {"number": int(route.group(1)) - 1, "stops": [int(word) for word in route.group(2).split()]}
                )
            objective, cost_text = (float(cost.group(1)), cost.group(1)) if cost else (objective, cost_text)
        except ValueError:
            raise InputError(
                f"{origin}, line {line}: {content.strip()[:40]!r} holds text where a number belongs"
            ) from None
    if not routes and objective is None:
        raise InputError(
            f"{origin}: this is neither JSON nor a .sol file with lines such as 'Route #1: 4 2 7', "
            "nor a .tour file with a TOUR_SECTION"
        )
    return Claim(origin, routes, objective, cost_text=cost_text)


def _benchmark_text(problem: Problem, result: Result, path: PathLike, ending: str) -> str:
    """`.sol` and `.tour` hold the numbers of the served nodes, and no more."""
    for route in result.routes:
        if any(len(arcs) > 1 for arcs in arcs_along(problem, [problem.node(name) for name in route.nodes])):
            raise InputError(f"{path}: a {ending} file cannot tell this route's parallel arcs apart; write .json")
    if ending == ".tour" and not result.routes:
        raise InputError(f"{path}: no vehicle drives, so there is no tour; write .json")
    if result.unserved:
        warn(f"{path}: a {ending} file cannot list the unserved nodes, so `check` will reject it; .json can")
    return _sol_text(problem, result) if ending == ".sol" else tour_files.tour_text(problem, result.routes[0], path)


def _sol_text(problem: Problem, result: Result) -> str:
    """Route k is that of the k-th vehicle. Its transit nodes are numbered by position from 0, as in CVRPLIB."""
    lines, numbers = [], {vehicle.name: number for number, vehicle in enumerate(problem.routes, 1)}
    for route in result.routes:
        stops = " ".join(str(problem.node(name)) for name in route.nodes[1:-1])
        lines.append(f"Route #{numbers[route.vehicle]}: {stops}".rstrip())
    return "\n".join([*lines, f"Cost {cell_text(math.fsum(route.cost for route in result.routes))}", ""])


def arcs_along(problem: Problem, nodes: list[int]) -> list[list[int]]:
    """The arcs that could make each step of a route."""
    between = defaultdict(list)
    for arc in np.flatnonzero(np.isin(problem.tail, nodes) & np.isin(problem.head, nodes)).tolist():
        between[problem.tail[arc], problem.head[arc]].append(arc)
    return [between[step] for step in zip(nodes, nodes[1:])]
