"""The meaning of the arcs table, and how the other tables join it."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import InputError, located, suggest, warn
from ..names import name_key
from ..resource import Resource
from ..sizes import LARGEST_NUMBER
from .bulk import numbered
from .clock import Clock, option_text, penalty_points
from .columns import amounts, numeric_columns, require_finite
from .day_times import settle_times
from .draft import Draft
from .field_words import bare_load, name_capacity, name_times
from .grid import read_table
from .headers import ENDS, LIMIT, header_name, subject_keys
from .node_table import NODES, add_nodes
from .pair_table import PAIRS, add_pairs
from .rule_columns import Named
from .schema import Schema, column_meanings
from .table import Table
from .travel import ENDS_OF_ARCS, add_speed, add_use, speed_of
from .vehicle_options import by_resource
from .vehicle_table import VEHICLES, add_vehicles

ARCS = Schema("arcs", {**ENDS_OF_ARCS, "cost": ("cost", "weight")}, names=("from", "to"), sheets=("arcs",), long=True)
_MEANINGS = {"from": "the node where the arc starts", "to": "the node where it ends", "cost": "its cost"}


def arcs_schema(cost_column: str | None, columns: Mapping[str, str]) -> Schema:
    keys = ARCS.keys if cost_column is None else {**ARCS.keys, "cost": (header_name(cost_column),)}
    return replace(ARCS, keys=keys).told(columns)


def draft_of_arcs(arcs: Table, clock: Clock) -> Draft:
    """Nodes are numbered as they first appear."""
    if not len(arcs):
        raise InputError(f"{arcs.origin}: the arcs table has no rows")
    names, coded = _ends(arcs)
    cost = amounts(arcs, "cost", None, clock, "cost")
    present = cost < LARGEST_NUMBER
    require_finite(arcs, "cost", np.where(present, cost, 0.0))
    draft = Draft(arcs.origin, names, coded[0::2], coded[1::2], cost, clock=clock)
    timed = [name for name in arcs.columns if clock.reader(name, "duration") and _holds_durations(arcs, name)]
    for name in numeric_columns(arcs, tuple(ARCS.keys), draft, timed):
        use = require_finite(arcs, name, np.where(present, amounts(arcs, name, None, clock, name), 0.0))
        draft.resources.append(Resource(name, use, np.zeros(len(names))))
    if "skills" in draft.not_resources:
        warn(f"{arcs.origin}: column 'skills' is ignored; it belongs in the nodes and vehicles tables")
    draft.explain(arcs, {item.name: f"what the arc uses of {item.name!r}" for item in draft.resources} | _MEANINGS)
    return draft


def _ends(arcs: Table) -> tuple[list[str], Ints]:
    """The nodes, and the tail and head of each arc in turn."""
    for end in ("from", "to"):
        arcs.require_filled(end)
        arcs.require_saved(end)
    if (found := numbered([arcs.columns["from"], arcs.columns["to"]])) is not None:
        return found[0], found[1].astype(np.int32)
    ends = [""] * (2 * len(arcs))
    ends[0::2], ends[1::2] = arcs.names("from"), arcs.names("to")
    numbers: dict[str, int] = defaultdict(itertools.count().__next__)
    coded = np.fromiter(map(numbers.__getitem__, ends), np.int32, len(ends))
    return list(numbers), coded


def _holds_durations(arcs: Table, name: str) -> bool:
    """Not a column of dates or of times with AM and PM, which is a note."""
    first = next((cell for cell in arcs.columns[name][:100].tolist() if cell), "")
    try:
        Clock().option("time", "duration", first)
    except InputError:
        return False
    return True


def add_tables(draft: Draft, options: dict[str, Any], encoding: str | None = None, decimal: str | None = None) -> None:
    """Take the other tables, `uses` and `speed` out of the options of `read`. What stays is for `assemble`."""
    nodes, vehicles, pairs, speed = (options.pop(name, None) for name in ("nodes", "vehicles", "pairs", "speed"))
    for name, source in by_resource("uses", options.pop("uses", None)).items():
        add_use(draft, name, source, bool(options.get("undirected")), encoding, decimal)
    columns = column_meanings(options.pop("columns", None))
    node_table = None if nodes is None else read_table(nodes, NODES.told(columns), encoding, decimal)
    fleet = None if vehicles is None else read_table(vehicles, VEHICLES.told(columns), encoding, decimal)
    names = [*(resource.name for resource in draft.resources), *(node_table.columns if node_table else ())]
    with located(draft.origin):
        if speed is not None:
            add_speed(draft, speed_of(speed))
        options["capacity"] = _named_capacity(options.get("capacity"), names)
        limits, loads, spans = (by_resource(key, options.get(key)) for key in ("limits", "capacity", "span"))
    if fleet is not None:
        name_capacity(fleet, names)
    penalised, points = penalty_points(options.get("penalty"))
    ruled = [*limits, *loads, *spans, penalised]
    name_times(draft, node_table, fleet, Named.by(fleet, ruled, loads).resources)
    draft.clock.expect(penalised, points)
    for name, limit in limits.items():
        draft.clock.expect(name, [option_text(limit)])
    for table in (table for table in (node_table, fleet) if table is not None):
        for name in table.columns:
            for resource in subject_keys(name, [*ENDS, *LIMIT, "windows", "due"]):
                draft.clock.expect(resource, _cells(table, name))
    settle_times(draft.clock, node_table, fleet)
    if node_table is not None:
        add_nodes(draft, node_table, Named.by(fleet, ruled, loads))
    if fleet is not None:
        add_vehicles(draft, fleet)
    if node_table is not None:
        _require_skills(draft, node_table)
    if pairs is not None:
        add_pairs(draft, read_table(pairs, PAIRS.told(columns), encoding, decimal))
    for header in (header for header in columns if name_key(header) not in draft.headers):
        hint = suggest(header, dict.fromkeys(draft.headers.values()))
        warn(f"{draft.origin}: --column names {header!r}, and no table has such a column{hint}")


def _cells(table: Table, name: str) -> Iterator[str]:
    """A column's texts, fetched only if someone asks."""
    yield from table.text(name)


def _named_capacity(given: Any, resources: list[str]) -> Any:
    """A capacity with no name, which a flag gives under "", bounds `demand` or `load`."""
    if given is None or (hasattr(given, "items") and "" not in given):
        return given
    load = bare_load(resources)
    if not hasattr(given, "items"):
        return given if load is None else {load: given}
    if load is None or load in given:
        cause = "there is no 'demand' or 'load'" if load is None else f"{load!r} has one already"
        raise InputError(f"--capacity {given['']} names no resource, and {cause}; write it as in --capacity load=10")
    return {name or load: value for name, value in given.items()}


def _require_skills(draft: Draft, nodes: Table) -> None:
    known = sorted({skill for vehicle in draft.vehicles or () for skill in vehicle.skills})
    for node, skills in draft.skills.items():
        for skill in sorted(set(skills).difference(known))[:1]:
            hint = suggest(skill, known) if known else "; give a vehicles table with a column 'skills'"
            raise nodes.error(node, "skills", f"no vehicle has the skill {skill!r}{hint}")
