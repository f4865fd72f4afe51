"""What the vehicle routing files of the TSPLIB family say of their nodes: loads, backhauls, prizes and times."""

import numpy as np

from ...errors import warn
from ...limits import Limit, show
from ...numerics.arrays import Floats
from ...resource import Resource
from ..draft import Draft
from .sections import amounts, by_id
from .vrplib_fleet import add_fleet
from .words import Block, Blocks


def add_routing(draft: Draft, blocks: Blocks, kind: str, depots: list[int]) -> None:
    size, timed = len(draft.names), kind.endswith("TW")
    demand = by_id(blocks["DEMAND_SECTION"], size)[:, 0]
    is_one_tour = kind == "SPPCC" or "PROFIT_SECTION" in blocks
    if not is_one_tour:
        demand = _of_customers(demand, blocks["DEMAND_SECTION"], depots)
    draft.add_resource("load", None, demand)
    if "DISTANCE" in blocks:
        draft.add_resource("length", draft.cost, _service(blocks, size, depots))
    if timed or blocks.keys() & {"TIME_WINDOW_SECTION", "VEHICLES_MAX_DURATION", "SERVICE_TIME_SECTION"}:
        windows = _windows(blocks, size) if timed or "TIME_WINDOW_SECTION" in blocks else ()
        draft.add_resource("time", draft.cost, _service(blocks, size, depots), *windows)
    if kind == "VRPB":
        _add_backhauls(draft, blocks, depots)
    if kind == "PCVRPTW" or "PRIZE_SECTION" in blocks:
        prize = _of_customers(amounts(blocks["PRIZE_SECTION"], size, "a prize"), blocks["PRIZE_SECTION"], depots)
        draft.node_cost, draft.required = 0.0 - prize, (prize == 0).astype(float)
    if kind == "SPPCC":
        draft.node_cost = blocks["NODE_WEIGHT_SECTION"].numbers(size)
    elif "PROFIT_SECTION" in blocks:
        draft.node_cost = -by_id(blocks["PROFIT_SECTION"], size)[:, 0]
    if is_one_tour:
        draft.limits["load"] = Limit(upper=blocks["CAPACITY"].number())
    else:
        add_fleet(draft, blocks, depots)
    if "DISTANCE" in blocks:
        draft.limits["length"] = Limit(upper=blocks["DISTANCE"].number())


def _add_backhauls(draft: Draft, blocks: Blocks, depots: list[int]) -> None:
    """Demands are loaded at the depot. No arc leads from a backhaul to a delivery, or from a depot to a backhaul."""
    size, block = len(draft.names), blocks["BACKHAUL_SECTION"]
    demands = blocks["DEMAND_SECTION"]
    demands.require(demands.table(2), 1, "a demand")
    drop, collected = draft.resources[0].node_use, _of_customers(amounts(block, size, "a backhaul"), block, depots)
    for node in np.flatnonzero((drop > 0) & (collected > 0))[:1]:
        row = np.flatnonzero(block.table(2)[:, 0] == node + 1)[0]
        raise block.error(f"node {node + 1} has both a demand and a backhaul, and may have only one", 2 * row)
    draft.resources[0] = Resource("load", np.zeros(len(draft.tail)), collected, drop=drop)
    customer = np.isin(np.arange(size), depots, invert=True)
    backhaul, delivery = customer & (collected > 0), customer & (collected == 0)
    draft.take_arcs(~(backhaul[draft.tail] & delivery[draft.head] | ~customer[draft.tail] & backhaul[draft.head]))


def _of_customers(values: Floats, block: Block, depots: list[int]) -> Floats:
    """A section has a line for each depot too, which the format's solvers and published solutions do not count."""
    for depot in [depot for depot in depots if values[depot]][:1]:
        cause = f"the {show(values[depot])} of depot {depot + 1} is not counted, as {block.title} holds for customers"
        warn(f"{block.origin}, line {block.line}: {cause}")
    values[depots] = 0.0
    return values


def _windows(blocks: Blocks, size: int) -> tuple[Floats, Floats]:
    """Travel time is distance, and a window bounds the start of service."""
    block = blocks["TIME_WINDOW_SECTION"]
    block.windows(block.table(3), 1)
    opens, closes = by_id(block, size, 2).T
    return opens, closes


def _service(blocks: Blocks, size: int, depots: list[int]) -> Floats:
    """One SERVICE_TIME holds for the customers, and not for the depots."""
    if block := blocks.get("SERVICE_TIME_SECTION"):
        if "SERVICE_TIME" in blocks:
            raise block.error(f"{block.title} contradicts SERVICE_TIME on line {blocks['SERVICE_TIME'].line}; keep one")
        return _of_customers(amounts(block, size, "a service time"), block, depots)
    service = np.full(size, blocks["SERVICE_TIME"].number() if "SERVICE_TIME" in blocks else 0.0)
    service[depots] = 0.0
    return service
