"""Several windows: in a pause between two of them, a total above `closes` rises to `reopens`."""

import numpy as np

from ...problems.kernels.kernel import inline
from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints, Records, record
from ...problems.resource import Resource
from ...problems.rules.windows import pauses as pauses_of

STOP = {"first": int, "last": int, "paused": bool}
"""A stop has the pauses `first:last`. Its resource is `paused` if any stop has one."""
PAUSE = record(closes=float, reopens=float)


def fill(stops: Records, lane: Lane, nodes: Ints, resource: Resource, origin: float, before: int) -> Records:
    """Returns the pauses, which are to follow so many `before` them."""
    node, closes, reopens = pauses_of(lane, resource)
    order, pauses = np.argsort(node, kind="stable"), np.empty(len(node), PAUSE)
    pauses["closes"], pauses["reopens"] = closes[order] - origin, reopens[order] - origin
    stops["first"], stops["last"] = (before + node[order].searchsorted(nodes, side) for side in ("left", "right"))
    stops["paused"] = len(pauses) > 0
    return pauses


def next_open(lane: Lane, resource: Resource, node: int, total: float) -> float:
    """`waited` at a node of a lane."""
    at, closes, reopens = pauses_of(lane, resource)
    return float(reopens[(at == node) & (closes < total)].max(initial=total))


@inline
def waited(pauses: Records, stop: Records, total: float) -> float:
    for at in range(stop["first"], stop["last"]):
        total = max(total, pauses[at]["reopens"]) if total > pauses[at]["closes"] else total
    return total


@inline
def hurried(pauses: Records, stop: Records, latest: float) -> float:
    """The most that a total may be for `waited` to keep it within `latest`."""
    for at in range(stop["first"], stop["last"]):
        latest = min(latest, pauses[at]["closes"]) if latest < pauses[at]["reopens"] else latest
    return latest
