"""The meaning of the arcs, nodes and vehicles tables."""

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, nearest, suggest, warn
from ..limits import show
from ..problem import Resource, Vehicle
from ..sizes import LARGEST_NUMBER
from .cells import parse_flag, parse_limit
from .draft import Draft
from .table import Schema, Table, header_name

ARCS = Schema(
    "arcs",
    {
        "from": ("from", "source", "tail", "origin"),
        "to": ("to", "target", "head", "destination"),
        "cost": ("cost", "weight"),
    },
    names=("from", "to"),
)
NODES = Schema("nodes", {"node": ("node", "name", "id")}, names=("node",))
VEHICLES = Schema(
    "vehicles",
    {
        "vehicle": ("vehicle", "name", "id"),
        "start": ("start", "source", "origin"),
        "end": ("end", "target", "destination"),
    },
    names=("vehicle", "start", "end"),
)
_NODE_COLUMNS = ("node", "cost", "prize", "required", "x", "y")


def arcs_schema(cost_column: str | None) -> Schema:
    return ARCS if cost_column is None else replace(ARCS, keys={**ARCS.keys, "cost": (header_name(cost_column),)})


def draft_of_arcs(arcs: Table) -> Draft:
    """Nodes are numbered as they first appear."""
    if not len(arcs):
        raise InputError(f"{arcs.origin}: the arcs table has no rows")
    ends = [""] * (2 * len(arcs))
    ends[0::2], ends[1::2] = arcs.names("from"), arcs.names("to")
    numbers: dict[str, int] = defaultdict(itertools.count().__next__)
    coded = np.fromiter(map(numbers.__getitem__, ends), np.int32, len(ends))
    del ends
    cost = arcs.numbers("cost")
    present = cost < LARGEST_NUMBER
    _require_finite(arcs, "cost", np.where(present, cost, 0.0))
    draft = Draft(arcs.origin, list(numbers), coded[0::2], coded[1::2], cost)
    for name in _numeric_columns(arcs, tuple(ARCS.keys), draft):
        use = _require_finite(arcs, name, np.where(present, arcs.numbers(name), 0.0))
        draft.resources.append(Resource(name, use, np.zeros(len(numbers))))
    return draft


def add_nodes(draft: Draft, nodes: Table) -> None:
    """Add the nodes table. Its nodes come first, in its order."""
    _reorder(draft, nodes)
    size = len(draft.names)

    def column(name: str, empty: float) -> Floats:
        values = nodes.numbers(name, empty)
        _require_finite(nodes, name, np.where(np.isnan(values) | (values == empty), 0.0, values))
        return np.append(values, np.full(size - len(nodes), empty))

    draft.node_cost = column("cost", 0.0) - column("prize", 0.0)
    draft.required = np.full(size, np.nan)
    for row, text in enumerate(nodes.text("required")):
        if text:
            with located(nodes.place(row, "required")):
                draft.required[row] = parse_flag(text)
    if "x" in nodes and "y" in nodes:
        draft.coordinates = np.column_stack([column("x", np.nan), column("y", np.nan)])

    arc_use = {resource.name: resource.arc_use for resource in draft.resources}
    windows = [name for name in nodes.columns if name.endswith(("_min", "_max")) and name not in arc_use]
    for name in _numeric_columns(nodes, (*_NODE_COLUMNS, *windows, *arc_use), draft):
        arc_use[name] = np.zeros(len(draft.tail))
        for known in ("cost", "prize", "required"):
            if known not in nodes and nearest(name, [known]) and name[:2] == known[:2]:
                warn(f"{nodes.origin}: column {name!r} is read as a resource; did you mean {known!r}?")
    for name in windows:
        if name[:-4] not in arc_use and any(nodes.text(name)):
            hint = suggest(name[:-4], arc_use)
            raise InputError(f"{nodes.origin}, column {name!r}: a window on {name[:-4]!r}, which is no resource{hint}")
    draft.resources = []
    for name, use in arc_use.items():
        node_use = np.zeros(size) if name in _NODE_COLUMNS else column(name, 0.0)
        earliest, latest = column(f"{name}_min", -np.inf), column(f"{name}_max", np.inf)
        for row in np.flatnonzero(earliest > latest)[:1]:
            cause = f"the window opens at {show(earliest[row])}, after it closes at {show(latest[row])}"
            raise nodes.error(row, f"{name}_min", cause)
        draft.resources.append(Resource(name, use, node_use, earliest, latest))


def add_vehicles(draft: Draft, table: Table) -> None:
    names, starts, ends = table.names("vehicle"), table.names("start"), table.names("end")
    counts = table.numbers("count", 1.0)
    fixed_costs = _require_finite(table, "fixed_cost", table.numbers("fixed_cost", 0.0))
    limits = {name: table.text(name) for name in table.columns if name.startswith("limit_")}
    known = (*VEHICLES.keys, "count", "fixed_cost", *limits)
    for name in table.columns:
        if name not in known and table.numeric_share(name) > 0:
            options = ["count", "fixed_cost", *(f"limit_{resource.name}" for resource in draft.resources)]
            warn(f"{table.origin}: column {name!r} is ignored{suggest(name, options)}")
    _require_distinct(table, "vehicle", names)
    draft.vehicles = []
    for row, name in enumerate(names):
        if not (counts[row] >= 0 and counts[row].is_integer()):
            raise table.error(row, "count", f"{show(counts[row])} is not a whole number of vehicles")
        own = {}
        for column, cells in limits.items():
            if cells[row]:
                decimal = table.decimal
                with located(table.place(row, column)):
                    own[draft.resource(column[6:], "a limit")] = parse_limit(cells[row], decimal)
        with located(table.place(row)):
            start, end = draft.node(starts[row], "start"), draft.node(ends[row], "end")
        if counts[row]:
            draft.vehicles.append(Vehicle(name, start, end, own, float(fixed_costs[row]), int(counts[row])))
    if not draft.vehicles:
        raise InputError(f"{table.origin}: the vehicles table has no vehicle")


def _reorder(draft: Draft, nodes: Table) -> None:
    listed = nodes.names("node")
    _require_distinct(nodes, "node", listed)
    on_arcs = set(draft.names)
    numbers = {name: number for number, name in enumerate(listed)}
    unlisted = [name for name in draft.names if name not in numbers]
    for row in [row for row, name in enumerate(listed) if name not in on_arcs][:3]:
        match = nearest(listed[row], unlisted)
        hint = f"; did you mean {match!r}?" if match else ""
        warn(f"{nodes.place(row)}: no arc touches node {listed[row]!r}{hint}")
    renumber = np.array([numbers.setdefault(name, len(numbers)) for name in draft.names])
    draft.names, draft.tail, draft.head = list(numbers), renumber[draft.tail], renumber[draft.head]


def _numeric_columns(table: Table, taken: tuple[str, ...], draft: Draft) -> list[str]:
    """The further columns that are resources: those in which at least half of the filled cells are numbers."""
    numeric = []
    for name in table.columns:
        if name in taken:
            continue
        share = table.numeric_share(name)
        if share >= 0.5:
            numeric.append(name)
            continue
        try:
            table.numbers(name)
        except InputError as error:
            draft.not_resources[name] = str(error)
        if share > 0:
            warn(f"{table.origin}: column {name!r} holds more text than numbers, so it is not read as a resource")
    return numeric


def _require_finite(table: Table, name: str, values: Floats) -> Floats:
    for row in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
        raise table.error(row, name, f"{show(values[row])} is too large; numbers must stay below 1e15 in size")
    return values


def _require_distinct(table: Table, column: str, names: list[str]) -> None:
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if seen.setdefault(name, row) != row:
            raise table.error(row, column, f"{name!r} is also on {table.unit} {table.lines[seen[name]]}")
