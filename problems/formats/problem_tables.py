"""The meaning of the arcs, nodes and vehicles tables."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, nearest, suggest, warn
from ..limits import Limit, show
from ..names import name_key
from ..penalty import Penalty
from ..resource import Resource
from ..sizes import LARGEST_NUMBER
from ..vehicle import Vehicle
from .cells import parse_flag, parse_limit
from .draft import Draft
from .grid import read_table
from .headers import LIMIT, header_name, subject
from .rule_columns import limit_columns, warn_if_like_a_window, window_columns
from .table import Schema, Table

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
    optional=("count", "fixed_cost", "factor_cost", "min_count"),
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


def add_tables(
    draft: Draft,
    nodes: Any,
    vehicles: Any,
    limits: Mapping[str, Any] | None = None,
    penalty: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> None:
    """Add the nodes and vehicles tables, each a path, a DataFrame or None."""
    node_table = None if nodes is None else read_table(nodes, NODES, encoding, decimal)
    fleet = None if vehicles is None else read_table(vehicles, VEHICLES, encoding, decimal)
    if node_table is not None:
        with located(draft.origin):
            named = [*(limits or ()), *([] if penalty is None else [Penalty.of(penalty).resource])]
        named += filter(None, (subject(header, LIMIT) for header in fleet.spelling.values())) if fleet else ()
        _add_nodes(draft, node_table, {name_key(str(name)) for name in named})
    if fleet is not None:
        _add_vehicles(draft, fleet)


def _add_nodes(draft: Draft, nodes: Table, named: set[str]) -> None:
    """The table's nodes come first, in its order. `named` has the keys of the resources with a limit or a penalty."""
    _reorder(draft, nodes)
    size = len(draft.names)

    def column(name: str | None, empty: float) -> Floats:
        if name is None:
            return np.full(size, empty)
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
    on_arcs = {name_key(name) for name in arc_use}
    further = [name for name in nodes.columns if name not in _NODE_COLUMNS and name_key(name) not in on_arcs]
    windows = window_columns(nodes, further, list(arc_use), named)
    for name in _numeric_columns(nodes, (*(nodes.columns.keys() - further), *windows.values()), draft):
        arc_use[name] = np.zeros(len(draft.tail))
        for known in ("cost", "prize", "required"):
            if known not in nodes and nearest(name, [known]) and name[:2] == known[:2]:
                warn(f"{nodes.origin}: column {name!r} is read as a resource; did you mean {known!r}?")
    resources = {name_key(name) for name in arc_use}
    for (resource, _), name in windows.items():
        if resource not in resources and name in further and name.endswith(("_min", "_max")) and any(nodes.text(name)):
            hint = suggest(name[:-4], arc_use)
            raise InputError(f"{nodes.origin}, column {name!r}: a window on {name[:-4]!r}, which is no resource{hint}")
    in_use = named | {resource for resource, _ in windows}
    for name in further:
        if name not in windows.values() and name_key(name) not in in_use:
            warn_if_like_a_window(nodes, name, [resource for resource in arc_use if resource != name])
    uses = {name_key(name): name for name in nodes.columns if name not in _NODE_COLUMNS}
    draft.resources = []
    for name, use in arc_use.items():
        opens, closes = (windows.get((name_key(name), end)) for end in ("min", "max"))
        earliest, latest = column(opens, -np.inf), column(closes, np.inf)
        for row in np.flatnonzero(earliest > latest)[:1]:
            cause = f"the window opens at {show(earliest[row])}, after it closes at {show(latest[row])}"
            raise nodes.error(row, opens, cause)
        draft.resources.append(Resource(name, use, column(uses.get(name_key(name)), 0.0), earliest, latest))


def _add_vehicles(draft: Draft, table: Table) -> None:
    names, starts, ends = table.names("vehicle"), table.names("start"), table.names("end")
    counts, least = _counts(table, "count", 1), _counts(table, "min_count", 0)
    factors = _require_finite(table, "factor_cost", table.numbers("factor_cost", 1.0)).tolist()
    fixed_costs = _require_finite(table, "fixed_cost", table.numbers("fixed_cost", 0.0))
    columns = limit_columns(table, [resource.name for resource in draft.resources])
    limits = [(*rule, column, table.text(column)) for rule, column in columns.items()]
    _require_distinct(table, "vehicle", names)
    draft.vehicles = []
    for row, name in enumerate(names):
        if least[row] > counts[row]:
            raise table.error(row, "min_count", f"{least[row]} is more than this row's count of {counts[row]}")
        if factors[row] < 0:
            raise table.error(row, "factor_cost", f"{show(factors[row])} is negative; a factor is 0 or more")
        own: dict[str, Limit] = {}
        for resource, rule, column, cells in limits:
            if cells[row]:
                decimal = table.mark(row, column)
                with located(table.place(row, column)):
                    resource, limit = draft.resource(resource, "a limit"), parse_limit(cells[row], decimal)
                    if rule == "max" and limit.lower > -np.inf:
                        raise InputError(f"a maximum is one number; put a range in a column 'limit_{resource}'")
                    own[resource] = own.get(resource, limit) & limit
        with located(table.place(row)):
            start, end = draft.node(starts[row], "start"), draft.node(ends[row], "end")
        if counts[row]:
            draft.vehicles.append(
                Vehicle(name, start, end, own, float(fixed_costs[row]), counts[row], factors[row], least[row])
            )
    if not draft.vehicles:
        raise InputError(f"{table.origin}: the vehicles table has no vehicle")


def _counts(table: Table, column: str, empty: int) -> list[int]:
    counts = table.numbers(column, float(empty)).tolist()
    for row, count in enumerate(counts):
        if not (count >= 0 and count.is_integer()):
            raise table.error(row, column, f"{show(count)} is not a whole number of vehicles")
    return list(map(int, counts))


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
        if table.has_unsaved_formula(name):
            warn(f"{draft.not_resources[name]}. Until then the column is not read as a resource")
        elif share > 0:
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
