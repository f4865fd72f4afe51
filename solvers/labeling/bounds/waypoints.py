"""A completion bound for a few required nodes: the cheapest walk through those that a label has not visited."""

from typing import Any, NamedTuple

import numpy as np

from ....problems.graphs.paths import Adjacency, shortest
from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Floats, Ints

MOST_WAYPOINTS = 12  # the table has a row for each subset


class Waypoints(NamedTuple):
    """`to[v, j]` is the least cost from v to waypoint j, and `after[S, j]` that from j through the set S to the goal.

    Waypoint j is bit j of a set, as it is of a label's memory.
    """

    to: Floats
    after: Floats


NO_WAYPOINTS = Waypoints(np.empty((0, 0)), np.empty((1, 0)))


def waypoints_of(reverse: Adjacency, cost: Floats, required: Ints, to_goal: Floats) -> Waypoints:
    """Held and Karp's table on shortest paths. `reverse` is the graph with its arcs turned round."""
    if not 0 < len(required) <= MOST_WAYPOINTS:
        return NO_WAYPOINTS
    columns = [column for node in required.tolist() if (column := shortest(reverse, cost, node)) is not None]
    if len(columns) < len(required):
        return NO_WAYPOINTS
    to, sets = np.column_stack(columns), np.arange(2 ** len(required))
    after = np.full((len(sets), len(required)), np.inf)
    after[0] = to_goal[required]
    for size in range(1, len(required) + 1):
        of_size = sets[np.bitwise_count(sets) == size]
        for first in range(len(required)):
            own = of_size[of_size >> first & 1 == 1]
            after[own] = np.minimum(after[own], to[required, first] + after[own ^ 1 << first, first, None])
    return Waypoints(to, after)


@inline
def least_through(waypoints: Waypoints, node: int, memory: Any) -> float:
    """A path must still reach one of the waypoints left, and then all the others. -inf if none is left."""
    left = (len(waypoints.after) - 1) & ~np.int64(memory)
    least = np.inf if left else -np.inf
    for j in range(waypoints.after.shape[1]):
        if left >> j & 1:
            least = min(least, waypoints.to[node, j] + waypoints.after[left ^ 1 << j, j])
    return least


@lean
def least_from_origin(waypoints: Waypoints, origin: int) -> float:
    """`least_through` with nothing visited yet, for Python to call."""
    return least_through(waypoints, origin, 0)
