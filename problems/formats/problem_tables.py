"""The meaning of the arcs table, and how the other tables join it."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, located, suggest, warn
from ..penalty import Penalty
from ..resource import Resource
from ..sizes import LARGEST_NUMBER
from .columns import numeric_columns, require_finite
from .draft import Draft
from .grid import read_table
from .headers import header_name
from .node_table import NODES, add_nodes
from .pair_table import PAIRS, add_pairs
from .rule_columns import Named
from .table import Schema, Table
from .vehicle_options import by_resource
from .vehicle_table import VEHICLES, add_vehicles

ARCS = Schema(
    "arcs",
    {
        "from": ("from", "source", "tail", "origin"),
        "to": ("to", "target", "head", "destination"),
        "cost": ("cost", "weight"),
    },
    names=("from", "to"),
)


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
    require_finite(arcs, "cost", np.where(present, cost, 0.0))
    draft = Draft(arcs.origin, list(numbers), coded[0::2], coded[1::2], cost)
    for name in numeric_columns(arcs, tuple(ARCS.keys), draft):
        use = require_finite(arcs, name, np.where(present, arcs.numbers(name), 0.0))
        draft.resources.append(Resource(name, use, np.zeros(len(numbers))))
    if "skills" in draft.not_resources:
        warn(f"{arcs.origin}: column 'skills' is ignored; it belongs in the nodes and vehicles tables")
    return draft


def add_tables(
    draft: Draft,
    nodes: Any,
    vehicles: Any,
    pairs: Any,
    options: Mapping[str, Any],
    encoding: str | None = None,
    decimal: str | None = None,
) -> None:
    """Add the other tables, each a path, a DataFrame or None. `options` are those that `assemble` will get."""
    node_table = None if nodes is None else read_table(nodes, NODES, encoding, decimal)
    fleet = None if vehicles is None else read_table(vehicles, VEHICLES, encoding, decimal)
    if node_table is not None:
        with located(draft.origin):
            limits, loads, spans = (by_resource(key, options.get(key)) for key in ("limits", "capacity", "span"))
            penalised = [] if options.get("penalty") is None else [Penalty.of(options["penalty"]).resource]
        add_nodes(draft, node_table, Named.by(fleet, [*limits, *loads, *spans, *penalised], loads))
    if fleet is not None:
        add_vehicles(draft, fleet)
    if node_table is not None:
        _require_skills(draft, node_table)
    if pairs is not None:
        add_pairs(draft, read_table(pairs, PAIRS, encoding, decimal))


def _require_skills(draft: Draft, nodes: Table) -> None:
    known = sorted({skill for vehicle in draft.vehicles or () for skill in vehicle.skills})
    for node, skills in draft.skills.items():
        for skill in sorted(set(skills).difference(known))[:1]:
            hint = suggest(skill, known) if known else "; give a vehicles table with a column 'skills'"
            raise nodes.error(node, "skills", f"no vehicle has the skill {skill!r}{hint}")
