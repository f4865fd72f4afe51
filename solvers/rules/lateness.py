"""Lateness: each unit of a total above a stop's `due` costs its `rate`."""

from ...problems.kernels.kernel import inline
from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints, Records
from ...problems.resource import Resource
from ...problems.rules.lateness import deadlines

STOP = {"due": float, "rate": float}


def fill(stops: Records, lane: Lane, nodes: Ints, resource: Resource, origin: float) -> None:
    due, rate = deadlines(lane, resource)
    stops["due"], stops["rate"] = due[nodes] - origin, rate[nodes]


def dearest(lane: Lane) -> float:
    """The most that a feasible route pays at one node."""
    timed = (item for item in lane.tracked if item.due is not None)
    terms = ((lane.reach(item)[1][lane.target], *deadlines(lane, item)) for item in timed)
    return max((float((rate * (end - due).clip(min=0)).max()) for end, due, rate in terms), default=0.0)


@inline
def late_cost(stop: Records, total: float) -> float:
    return stop["rate"] * max(total - stop["due"], 0.0)
