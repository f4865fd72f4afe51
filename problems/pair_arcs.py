"""The arcs of a lane that its pairs rule out, alone or with the windows."""

from typing import TYPE_CHECKING

import numpy as np

from .arrays import Bools, Floats, Ints
from .grain import padded
from .graph import all_shortest
from .pairs import simple_pairs
from .resource import Resource

if TYPE_CHECKING:
    from .lane import Lane

MOST_NODES = 600
"""For work on all pairs of nodes."""


def against_pairs(lane: "Lane") -> Bools:
    order, end = lane.problem.precedences, lane.head == lane.target
    excluded = order.excluded(lane.tail, np.where(end, lane.source, lane.head), lane.tail == lane.source, end)
    for resource in lane.tracked if lane.size <= MOST_NODES else ():
        if resource.has_windows:
            excluded |= _too_late(lane.keep(~excluded), resource, lane)
    return excluded


def _too_late(kept: "Lane", resource: Resource, lane: "Lane") -> Bools:
    """The arcs for which no order of their ends' partners is in time, even on shortest paths (Dumas and others)."""
    (least, most), step = kept.reach(resource), lane.problem.gauge(resource).step
    apart, most = all_shortest(kept.forward, kept.profile(resource).use), padded(most, step)
    pickup, delivery = np.arange(lane.size), np.arange(lane.size)
    for first, then, _ in simple_pairs(lane.problem.pairs):
        pickup[then], delivery[first] = first, then
    tail, head, use = lane.tail, lane.head, lane.profile(resource).use

    def along(total: Floats, *nodes: Ints) -> Floats:
        for here, there in zip(nodes, nodes[1:]):
            total = arrive(total + apart[here, there], there)
        return total

    def arrive(total: Floats, node: Ints) -> Floats:
        total = np.maximum(total, least[node])
        return np.where(total <= most[node], total, np.inf)

    # A node without such a partner stands in for it, and the order in which it is next to itself always counts.
    own = delivery[tail] == head
    a, b = pickup[tail], np.where(own | (pickup[head] == head), tail, pickup[head])
    c, d = delivery[head], np.where(own | (delivery[tail] == tail), head, delivery[tail])
    total = np.minimum(along(least[a], a, b, tail), along(least[b], b, a, tail))
    total = arrive(total + use, head)
    return np.minimum(along(total, head, c, d), along(total, head, d, c)) == np.inf
