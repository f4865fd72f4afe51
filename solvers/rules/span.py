"""A span with windows (Savelsbergh). The state is the least `DURATION` so far, and the `HASTE`: minus the latest start.

From the end of a route time runs backward, and the same step holds.
"""

import numpy as np

from ...problems.graphs.paths import shortest_tree
from ...problems.kernels.kernel import inline
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints, Records, record
from ...problems.resource import Resource
from ...problems.rules.span import longest

DURATION, HASTE, WIDTH = range(3)
STOP = {"opens": float, "closes": float, "longest": float}
"""Its window, and the most duration with which the route can still keep its span."""
SPAN = record(total=int, use=int, state=int, most=float, weight=float)
"""The resource's number among the totals, its column of the uses, the first of its state, and the span."""


def can_bind(lane: Lane, resource: Resource) -> bool:
    """Whether a route can take longer than its span, between its earliest start and its latest end."""
    start, _, _, closes = lane.profile(resource)
    return longest(lane, resource) < closes[lane.target] - start


def fill(stops: Records, lane: Lane, nodes: Ints, resource: Resource, backward: bool, whole: bool) -> list[float]:
    """Returns the state at the start. If routes are `whole` paths of the lane, the way still to go counts."""
    start, use, opens, closes = lane.profile(resource)
    opens, goal = np.where(np.arange(lane.size) == lane.source, start, opens), (lane.target, lane.source)[backward]
    opens, closes = (-closes, -opens) if backward else (opens, closes)
    most = np.where(np.arange(lane.size) == goal, longest(lane, resource), np.inf)
    if whole and most[goal] < np.inf:
        most = most[goal] - shortest_tree(lane.forward if backward else lane.backward, use, goal, None).value
    stops["opens"], stops["closes"], stops["longest"] = opens[nodes], closes[nodes], most[nodes]
    return [0.0, -closes[lane.target if backward else lane.source]]


@inline
def step(span: Records, stop: Records, use: float, rows: Floats, old: int, new: int) -> float:
    """Returns the excess."""
    busy, haste = rows[old, span["state"] + DURATION] + use, rows[old, span["state"] + HASTE]
    duration = rows[new, span["state"] + DURATION] = max(busy, haste + stop["opens"])
    rows[new, span["state"] + HASTE] = max(haste, busy - stop["closes"])
    return duration - stop["longest"] if duration > stop["longest"] else 0.0


@inline
def joins(span: Records, near: Floats, one: int, far: Floats, other: int) -> bool:
    """The route takes both durations, and at least from its latest start to its earliest end."""
    duration, haste = span["state"] + DURATION, span["state"] + HASTE
    return max(near[one, duration] + far[other, duration], near[one, haste] + far[other, haste]) <= span["most"]
