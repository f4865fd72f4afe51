"""Cordeau's format, for its types with one day and one kind of vehicle at each depot."""

import re

import numpy as np

from ...limits import Limit, show
from ...vehicle import Vehicle
from ..draft import Draft, draft_of_points
from .words import Block, Lines

_TYPES = {0: "VRP", 2: "MDVRP", 4: "VRPTW", 6: "MDVRPTW"}
_PERIODIC, _SITES = "has visits on several days", "ties customers to kinds of vehicles"
_REFUSED = {
    1: f"(PVRP) {_PERIODIC}",
    3: f"(SDVRP) {_SITES}",
    5: f"(PVRPTW) {_PERIODIC}",
    7: f"(SDVRPTW) {_SITES}",
    8: f"(MDPVRP) {_PERIODIC}",
}


def recognises(head: str) -> bool:
    """Four or five whole numbers, then a row of two that is not a row of a matrix with empty cells between tabs."""
    match = re.match(
        r"\s*(\d+(?:[ \t]+\d+){3,4})[ \t]*(?:\n(?: *\n)*(\s*[-.\d]+[ \t]+[-.\d]+[ \t]*)(?:\n|$)|\s*$)", head
    )
    if match is None:
        return False
    cells = len(match[1].split())
    return (match[2] or "").count("\t") != cells - 1 or len(head.strip().split("\n")) != cells


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    """`type vehicles customers depots`; `duration capacity` for each depot, where 0 is no limit; then the nodes.

    The depots of types 2 and 6 are the last nodes, and that of types 0 and 4 is the first.
    """
    lines = Lines(text, origin)
    kind, count, customers, depots = _header(lines.take("the first line"))
    fleets = lines.take("the depots' limits", depots)
    limits = fleets.table(2)
    fleets.require(limits, 0, "a duration")
    fleets.require(limits, 1, "a capacity")
    size = customers + depots
    homes = range(customers, size) if kind in (2, 6) else range(1)
    nodes = _plain_rows(lines.take("the nodes", size), homes, windows=kind >= 4)
    table = nodes.table(7 if kind >= 4 else 5)
    nodes.require(table, 3, "a service time")
    nodes.require(table, 4, "a demand")
    windows = nodes.windows(table, 5) if kind >= 4 else ()
    names = nodes.names(table, "node")
    lines.finish()

    draft = draft_of_points(origin, names, table[:, 1:3], rounding or "none")
    draft.required = np.isin(np.arange(size), homes, invert=True).astype(float)
    draft.add_resource("load", None, table[:, 4])
    spans: list[dict[str, float]] = [{} for _ in homes]
    if windows:  # a duration then counts from a start that may be late
        open_for = (table[homes, 6] - table[homes, 5]).tolist()
        spans = [{"time": most} if 0 < most < whole else {} for most, whole in zip(limits[:, 0].tolist(), open_for)]
        limits[:, 0] = 0.0
    if windows or limits[:, 0].any():
        draft.add_resource("time", draft.cost, table[:, 3], *windows)
    own = [{name: Limit(upper=most) for name, most in zip(("time", "load"), row) if most} for row in limits.tolist()]
    draft.limits = {name: limit for name, limit in own[0].items() if all(row.get(name) == limit for row in own)}
    draft.span = spans[0] if all(span == spans[0] for span in spans) else {}
    if depots == 1:
        draft.source, draft.target, draft.fleet = homes[0], homes[0], count
    else:
        draft.own_vehicles = [
            Vehicle(f"depot{names[at]}", at, at, row, count=count, span=span)
            for at, row, span in zip(homes, own, spans)
        ]
    return draft


def _header(block: Block) -> list[int]:
    kind = int(block.numbers()[0])
    if kind not in _TYPES:
        cause = f"{_REFUSED[kind]}, which this reader does not take" if kind in _REFUSED else "is unknown"
        known = ", ".join(f"{number} ({name})" for number, name in _TYPES.items())
        raise block.error(f"Cordeau's type {kind} {cause}; it reads the types {known}")
    values = [int(value) for value in block.numbers(4)]
    if not all(values[1:]):
        raise block.error("the numbers of vehicles, customers and depots must each be 1 or more")
    if kind in (0, 4) and values[3] != 1:
        raise block.error(f"type {kind} has one depot and one day, not {values[3]}")
    return values


def _plain_rows(block: Block, homes: range, windows: bool) -> Block:
    """Rows of `id x y service demand` and any window, without the pattern of visits that may stand between them.

    A pattern is `visits count choice…`, and each choice is a bit that stands for a depot.
    """
    rows, after = [], 2 * windows
    for node, (line, content) in enumerate(block.rows):
        row, words = Block(block.origin, block.title, line, rows=[(line, content)]), content.split()
        values = row.numbers()
        if len(values) != 5 + after:
            due = 7 + after + (max(0, int(values[6])) if len(values) > 6 else 0)
            if len(values) != due:
                raise row.error(f"this line of the nodes needs {due} numbers, not {len(values)}")
            choices = set(values[7 : due - after].tolist())
            if node not in homes and values[5] != 1:
                raise row.error(f"customer {words[0]} has {show(values[5])} visits, and Pathform makes one")
            if node not in homes and choices and not all(2**depot in choices for depot in range(len(homes))):
                raise row.error(f"customer {words[0]} is tied to some of the depots, which this reader does not take")
        rows.append((line, " ".join(words[:5] + words[len(words) - after :])))
    return Block(block.origin, block.title, block.line, rows=rows)
