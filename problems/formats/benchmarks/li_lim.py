"""Li and Lim's pickup and delivery problems with time windows."""

import numpy as np

from ...errors import warn
from ...limits import show
from ...numerics.arrays import Floats
from ...pairs import Pair
from ..draft import Draft
from .solomon import timed_fleet
from .words import Block, numbered_lines, warn_if_unfinished

_WIDTH = 9


def recognises(head: str) -> bool:
    """Three numbers, then the rows of nodes 0 and 1. An OR-Library file with nine resources has such rows too."""
    rows = [content.split() for _, content in numbered_lines(head)[:3]]
    if [len(row) for row in rows[:2]] != [3, _WIDTH] or len(rows) < 3 or rows[0][2] == str(_WIDTH):
        return False
    return rows[0][0].isdecimal() and (rows[1][0], rows[2][0]) == ("0", "1")


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    """`vehicles capacity speed`, then rows of `id x y demand opens closes service pickup delivery`.

    Distance and travel time are Euclidean. The objective is distance alone.
    """
    first, *rows = numbered_lines(text)
    fleet, block = Block(origin, "the first line", first[0], rows=[first]), Block(origin, "the nodes", rows[0][0])
    count, capacity, speed = fleet.numbers(3).tolist()
    if count < 1 or capacity < 0:
        raise fleet.error("the first line needs 1 or more vehicles, and a capacity of 0 or more")
    if speed not in (0, 1):
        warn(f"{origin}, line {fleet.line}: the speed {show(speed)} is not used; in this format time is distance")
    block.rows = rows
    table = block.table(_WIDTH)
    names = block.names(table, "node")
    block.require(table, 6, "a service time")
    pairs = _pairs(block, table)
    warn_if_unfinished(text, origin)
    draft = timed_fleet(block, table, names, int(count), rounding or "none")
    draft.pairs = pairs
    draft.capacity["load"] = capacity
    return draft


def _pairs(block: Block, table: Floats) -> list[Pair]:
    """A pickup names its delivery in the last column, and the delivery names it in the one before."""
    block.require(table, 7, "a pickup's node", whole=True)
    block.require(table, 8, "a delivery's node", whole=True)
    pickups, deliveries = table[:, 7:].T.astype(np.int64).tolist()
    for node, (pickup, delivery) in enumerate(zip(pickups, deliveries)):
        other, role, back = (pickup, "pickup", deliveries) if pickup else (delivery, "delivery", pickups)
        if bool(pickup) + bool(delivery) != bool(node):
            cause = f"node {node} must name either its pickup or its delivery" if node else "the depot is in no pair"
            raise block.error(cause, node * _WIDTH)
        if other >= len(table):
            raise block.error(f"node {node} has the {role} {other}, which is missing; is it cut short?", node * _WIDTH)
        if back[other] != node:
            raise block.error(f"node {node} has the {role} {other}, which does not name it in turn", node * _WIDTH)
    return [Pair(node, delivery) for node, delivery in enumerate(deliveries) if delivery]
