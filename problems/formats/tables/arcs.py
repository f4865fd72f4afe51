"""The meaning of the arcs table, and how the other tables join it."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError, located, suggest, warn
from ...names import name_key
from ...numerics.arrays import Bools, Ints
from ...numerics.sizes import LARGEST_NUMBER
from ...presentation import UNITS
from ...resource import Resource
from ...vehicle import BY_RESOURCE
from ..cells.bulk import numbered
from ..cells.clock import Timebase, option_text, penalty_points
from ..cells.grid import read_table
from ..cells.headers import ENDS, LIMIT, header_name, subject_keys
from ..cells.schema import LABEL, Schema, column_meanings
from ..cells.table import Table
from ..cells.units import KNOWN_UNITS, convert, header_unit, stem_key
from ..draft import Draft
from ..travel import ENDS_OF_ARCS, add_speed, add_use, speed_of
from ..vehicle_options import by_resource
from .advice import Advice, on_arcs
from .columns import amounts, holds_numbers, numeric_columns, require_finite
from .day_times import settle_times
from .field_words import is_travel_time, time_on_arcs
from .idle_columns import account, is_label_column
from .naming import BOUNDS, name_columns
from .nodes import NODES, add_nodes
from .pairs import PAIRS, add_pairs
from .rule_columns import Named, is_amount
from .vehicles import VEHICLES, add_vehicles

ARCS = Schema(
    "arcs",
    {
        "from": (*ENDS_OF_ARCS["from"], "from node", "from id", "origin id", "source id", "start node", "u"),
        "to": (*ENDS_OF_ARCS["to"], "to node", "to id", "destination id", "target id", "end node", "v"),
        "cost": ("cost", "weight"),
    },
    names=("from", "to"),
    sheets=("arcs",),
    long=True,
)
_OPEN_STREET_MAP = (
    "osmid key highway name ref lanes maxspeed oneway reversed "
    "junction bridge tunnel service width est_width area landuse"
)
"""What OSMnx says of a street, which its directed edges already honour as far as a route is concerned."""
_MEANINGS = {"from": "the node where the arc starts", "to": "the node where it ends", "cost": "its cost"}


def arcs_schema(cost_column: str | None, columns: Mapping[str, str]) -> Schema:
    if cost_column is None:
        return replace(ARCS, bare=("cost",)).told(columns)
    return replace(ARCS, keys={**ARCS.keys, "cost": (header_name(cost_column),)}).told(columns)


def draft_of_arcs(arcs: Table, clock: Timebase) -> Draft:
    """Nodes are numbered as they first appear."""
    if not len(arcs):
        raise InputError(f"{arcs.origin}: the arcs table has no rows")
    names, coded = _ends(arcs)
    cost = amounts(arcs, "cost", None, clock, "cost")
    present = cost < LARGEST_NUMBER
    require_finite(arcs, "cost", np.where(present, cost, 0.0))
    draft = Draft(arcs.origin, names, coded[0::2], coded[1::2], cost, clock=clock)
    further = [name for name in arcs.columns if name not in ARCS.keys]
    tags = _OPEN_STREET_MAP.split() if "osmid" in arcs else []
    timed = [name for name in further if clock.reader(name, "duration") and _holds_durations(arcs, name)]
    for name in numeric_columns(arcs, further, draft, timed):
        if arcs.schema.meaning(arcs.spelling[name]) == LABEL:
            continue
        doubtful = name in tags or is_label_column(arcs, name) or _has_gaps(arcs, name, present, clock)
        if doubtful and not holds_numbers(arcs, name, draft, None):
            draft.gaps.append(name)
            continue
        _settle_unit(arcs, name, clock)
        use = require_finite(arcs, name, np.where(present, amounts(arcs, name, None, clock, name), 0.0))
        draft.resources.append(Resource(name, use, np.zeros(len(names))))
    meanings = {item.name: f"what the arc uses of {item.name!r}" for item in draft.resources} | _MEANINGS
    account(draft, arcs, (name for name in further if name not in [*meanings, *tags]), partial(on_arcs, draft, arcs))
    draft.explain(arcs, meanings)
    return draft


def _has_gaps(arcs: Table, name: str, present: Bools, clock: Timebase) -> bool:
    """Whether a column is filled for some arcs only. It is then refused only if a rule needs it, as any may a time."""
    cells = arcs.columns[name]
    return not clock.reader(name, "duration") and bool(
        ((np.isnan(cells) if cells.dtype.kind == "f" else cells == "") & present).any()
    )


def _settle_unit(arcs: Table, name: str, clock: Timebase) -> None:
    """The header of the travel times may state their unit, which is then that of all plain numbers beside times."""
    unit = header_unit(arcs.spelling[name])
    if unit and unit.measure == "time" and is_travel_time(name) and arcs.numeric_share(name) == 1:
        if not (clock.stated or clock.times):
            clock.unit = next(word for word in UNITS if KNOWN_UNITS[word] == unit)
        elif stem_key(name) == name_key(name) and name_key(name) not in KNOWN_UNITS:
            convert(arcs, name, KNOWN_UNITS[clock.unit])
        elif unit != KNOWN_UNITS[clock.unit]:
            warn(f"{arcs.origin}: column {arcs.spelling[name]!r} is read in {clock.unit}, whatever its header says")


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
        Timebase().option("time", "duration", first)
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
    with located(draft.origin):
        if speed is not None:
            add_speed(draft, speed_of(speed))
    penalised, points = penalty_points(options.get("penalty"))
    name_columns(draft, node_table, fleet, options, penalised)
    limits, loads, spans = (by_resource(key, options.get(key)) for key in BOUNDS)
    ruled = [*limits, *loads, *spans, penalised]
    draft.clock.expect(penalised, points)
    for name, limit in limits.items():
        draft.clock.expect(name, [option_text(limit)])
    for table in (table for table in (node_table, fleet) if table is not None):
        for name in table.columns:
            for resource in subject_keys(name, [*ENDS, *LIMIT, "windows", "due"]):
                draft.clock.expect(resource, _cells(table, name))
    settle_times(draft.clock, node_table, fleet, options.get("source"))
    named = Named.by(fleet, ruled, loads)
    _require_named_columns(draft, node_table, named)
    of_nodes = [] if node_table is None else add_nodes(draft, node_table, named)
    of_vehicles = [] if fleet is None else add_vehicles(draft, fleet, options)
    pair_table = None if pairs is None else read_table(pairs, PAIRS.told(columns), encoding, decimal)
    of_pairs = [] if pair_table is None else add_pairs(draft, pair_table)
    bounded = _bounded(draft, ruled)
    of_nodes = [name for name in of_nodes if name_key(name) not in bounded]
    advice = Advice(draft, time_on_arcs(draft), [item.name for item in draft.resources if item.name in of_nodes])
    if node_table is not None:
        _require_skills(draft, node_table)
        account(draft, node_table, of_nodes, partial(advice.on_nodes, node_table))
    if fleet is not None:
        account(draft, fleet, of_vehicles, partial(advice.on_vehicles, fleet))
    if pair_table is not None:
        account(draft, pair_table, of_pairs, partial(advice.on_pairs, pair_table))
    for header in (header for header in columns if name_key(header) not in draft.headers):
        hint = suggest(header, dict.fromkeys(draft.headers.values()))
        warn(f"{draft.origin}: --column names {header!r}, and no table has such a column{hint}")


def _cells(table: Table, name: str) -> Iterator[str]:
    """A column's texts, fetched only if someone asks."""
    yield from table.text(name)


def _require_named_columns(draft: Draft, nodes: Table | None, named: Named) -> None:
    """A column of the arcs that could not be read must not pass for an empty one, where the other tables go by it."""
    keys = named.resources | ({name_key(name) for name in nodes.columns if is_amount(nodes, name)} if nodes else set())
    for name in draft.gaps:
        if name_key(name) in keys:
            raise InputError(draft.not_resources[name])


def _bounded(draft: Draft, ruled: list[str]) -> set[str]:
    """The keys of the resources that some rule bears on."""
    names = [name for item in draft.vehicles or () for key in BY_RESOURCE for name in getattr(item, key)]
    names += [item.name for item in draft.resources if item.has_windows or item.due is not None]
    return set(map(name_key, [*ruled, *names]))


def _require_skills(draft: Draft, nodes: Table) -> None:
    known = sorted({skill for vehicle in draft.vehicles or () for skill in vehicle.skills})
    for node, skills in draft.skills.items():
        for skill in sorted(set(skills).difference(known))[:1]:
            hint = suggest(skill, known) if known else "; give a vehicles table with a column 'skills'"
            raise nodes.error(node, "skills", f"no vehicle has the skill {skill!r}{hint}")
