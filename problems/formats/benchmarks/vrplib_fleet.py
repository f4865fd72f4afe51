"""The vehicles of a VRPLIB file: all alike, or each with a line in some sections."""

from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...limits import Limit
from ...vehicle import Vehicle
from ..draft import Draft
from .sections import amounts, by_id, line_order
from .words import Block, Blocks

_CAPACITIES, _DEPOTS, _CLIENTS = "CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION"
_FIXED_COSTS, _FACTORS = "VEHICLES_FIXED_COST_SECTION", "VEHICLES_UNIT_DISTANCE_COST_SECTION"
BY_VEHICLE = {_CAPACITIES, _DEPOTS, _CLIENTS, _FIXED_COSTS, _FACTORS}


class _Kind(NamedTuple):
    capacity: float
    depot: int
    fixed_cost: float
    factor: float
    clients: frozenset[int]


def add_fleet(draft: Draft, blocks: Blocks, depots: list[int]) -> None:
    """Identical vehicles that follow each other become one row, so that each keeps its number."""
    size = len(draft.names)
    if block := blocks.get("VEHICLES_MAX_DURATION"):
        draft.span["time"] = block.number(signed=False)
    if len(depots) > 1 and _DEPOTS not in blocks:
        raise blocks["DEPOT_SECTION"].error(f"with {len(depots)} depots, a {_DEPOTS} must give each vehicle's")
    if "CAPACITY" in blocks and _CAPACITIES in blocks:
        raise blocks[_CAPACITIES].error(f"{_CAPACITIES} contradicts CAPACITY on line {blocks['CAPACITY'].line}")
    if _CAPACITIES not in blocks:
        vars(draft).update(_load_rule(blocks, blocks["CAPACITY"].number()))
    if not blocks.keys() & BY_VEHICLE:
        draft.fleet = blocks["VEHICLES"].whole(1) if "VEHICLES" in blocks else size - 1
        return
    kinds, most = list[_Kind](), max(1, size - len(depots))
    for kind, alike in groupby(_kinds(blocks, size, depots)):
        count, rules = len(list(alike)), _load_rule(blocks, kind.capacity)
        vehicle = Vehicle("", kind.depot, kind.depot, fixed_cost=kind.fixed_cost, factor_cost=kind.factor, **rules)
        for done in range(0, count, most):  # a row numbers no more vehicles than there are customers
            kinds.append(kind)
            name = f"type{len(kinds)}"
            draft.own_vehicles.append(replace(vehicle, name=name, count=min(most, count - done), span=draft.span))
    if _CLIENTS in blocks:
        _add_skills(draft, kinds, depots, blocks[_CLIENTS])
    if idle := sorted(set(depots) - {kind.depot for kind in kinds}):
        assert draft.required is not None
        draft.required[idle] = 0.0
        draft.take_arcs(~(np.isin(draft.tail, idle) | np.isin(draft.head, idle)))


def _load_rule(blocks: Blocks, most: float) -> dict[str, Any]:
    """Without backhauls the load only grows, so a limit on its total says all, and every method takes that."""
    return {"capacity": {"load": most}} if "BACKHAUL_SECTION" in blocks else {"limits": {"load": Limit(upper=most)}}


def _kinds(blocks: Blocks, size: int, depots: list[int]) -> list[_Kind]:
    count = blocks["VEHICLES"].whole(1)
    for block in (block for title, block in blocks.items() if title in BY_VEHICLE and len(block.rows) < count):
        cause = f"{block.title} has lines for {len(block.rows):,} of the {count:,} vehicles; is the file cut short?"
        raise block.error(cause)

    def column(title: str, amount: str, default: float) -> list[float]:
        return amounts(blocks[title], count, amount, "vehicle").tolist() if title in blocks else [default] * count

    homes = [depots[0]] * count
    if section := blocks.get(_DEPOTS):
        for row in np.flatnonzero(~np.isin(section.table(2)[:, 1] - 1, depots))[:1]:
            raise section.error(f"node {section.rows[row][1].split()[1]} is not in the DEPOT_SECTION", 2 * row)
        homes = (by_id(section, count, 1, "vehicle")[:, 0].astype(int) - 1).tolist()
    capacities = column(_CAPACITIES, "a capacity", blocks["CAPACITY"].number() if "CAPACITY" in blocks else 0.0)
    costs = column(_FIXED_COSTS, "a fixed cost", 0.0), column(_FACTORS, "a cost per distance", 1.0)
    clients = _clients(blocks[_CLIENTS], count, size) if _CLIENTS in blocks else [frozenset[int]()] * count
    return list(map(_Kind, capacities, homes, *costs, clients))


def _clients(block: Block, count: int, size: int) -> list[frozenset[int]]:
    """Each line has a vehicle and the nodes that it may serve."""
    numbers, widths = block.numbers(), [len(text.split()) for _, text in block.rows]
    starts = np.cumsum([0, *widths])
    return [
        frozenset(block.ids(numbers[starts[row] + 1 : starts[row + 1]], 1, size, 1, starts[row] + 1).tolist())
        for row in line_order(block, numbers[starts[:-1]], count, widths, "vehicle")
    ]


def _add_skills(draft: Draft, kinds: list[_Kind], depots: list[int], block: Block) -> None:
    """A customer that only some rows may serve needs a skill named after them, such as `type1 or type3`."""
    skills: list[set[str]] = [set() for _ in kinds]
    for node in sorted(set(range(len(draft.names))) - set(depots)):
        rows = [row for row, kind in enumerate(kinds) if node in kind.clients]
        if not rows:
            raise block.error(f"no vehicle of {block.title} may serve node {node + 1}")
        if len(rows) < len(kinds):
            draft.skills[node] = {" or ".join(draft.own_vehicles[row].name for row in rows)}
            for row in rows:
                skills[row].update(draft.skills[node])
    draft.own_vehicles = [replace(vehicle, skills=own) for vehicle, own in zip(draft.own_vehicles, skills)]
