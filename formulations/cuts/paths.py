"""Infeasible-path cuts for windows."""

from typing import NamedTuple

import numpy as np

from ...problems.graphs.paths import Adjacency, adjacency, arrive
from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Floats, Ints
from ...problems.resource import Resource
from ..expression import Expression, Rows
from ..model import Model, Point
from .flow import lane_variables
from .support import ZERO

_MOST_PATHS = 100
_VIOLATION = 1e-2


class _Times(NamedTuple):
    """Each arc's use, and the least and most running total that a feasible route can have at each node."""

    use: Floats
    least: Floats
    most: Floats


class InfeasiblePathCuts:
    """A path P that is late however early it starts is not driven whole.

        x(P) + x(shortcuts) ≤ y(inner nodes of P)

    A shortcut skips forward between two nodes of P. The arcs on the left form runs along P, and a run has one arc
    more than inner nodes; so they exceed the right only in a run from the first node to the last that skips no
    visited node. Shortcuts count where every such run is late too. One arc alone gives x ≤ 0.
    """

    def __init__(self, model: Model, resource: Resource, number: int) -> None:
        self.lane, self.x, self.y = lane_variables(model, number)
        self.times = _Times(self.lane.profile(resource).use, *self.lane.reach(resource))

    def separate(self, point: Point) -> Rows | None:
        x, lane = point.value(self.x), self.lane
        driven = np.flatnonzero(x > ZERO)
        graph = adjacency(lane.size, lane.tail[driven], lane.head[driven])
        budget = np.inf if point.integral else 200.0 * len(driven)
        first, arcs = _late_paths(graph._replace(arc=driven[graph.arc]), x, point.value(self.y), self.times, budget)
        if len(first) == 1:
            return None
        rows = np.repeat(np.arange(len(first) - 1), np.diff(first))
        inner = np.ones(len(arcs), bool)
        inner[first[:-1]] = False
        counted = [
            _with_shortcuts(lane.forward, np.append(lane.tail[path[0]], lane.head[path]), path, self.times)
            for path in np.split(arcs, first[1:-1])
        ]
        left = Expression.join(self.x[links].sum() for links in counted)
        return left <= self.y[lane.tail[arcs[inner]]].sum_by(rows[inner], len(left))


@kernel
def _late_paths(graph: Adjacency, x: Floats, y: Floats, times: _Times, budget: float) -> tuple[Ints, Ints]:
    """Depth-first search from each node while the path's cut can still be broken. Returns offsets and arcs."""
    size = len(y)
    first, found = [0], [np.int64(0)]
    node, slot, path = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    total, excess, on_path = np.empty(size + 1), np.empty(size + 1), np.zeros(size, np.bool_)
    for start in range(size):
        depth = 0
        node[0], slot[0], total[0], excess[0], on_path[start] = start, graph.first[start], times.least[start], 0.0, True
        while depth >= 0:
            if slot[depth] == graph.first[node[depth] + 1] or budget <= 0 or len(first) > _MOST_PATHS:
                on_path[node[depth]] = False
                depth -= 1
                continue
            arc, head = graph.arc[slot[depth]], graph.head[slot[depth]]
            slot[depth] += 1
            budget -= 1
            if on_path[head] or excess[depth] + x[arc] < _VIOLATION:
                continue
            path[depth] = arc
            arrival = arrive(total[depth], times.use[arc], times.least[head])
            if arrival > times.most[head]:
                for step in range(depth + 1):
                    found.append(path[step])
                first.append(len(found) - 1)
            elif arrival > times.least[head]:  # else the search from `head` finds the same paths, shorter
                depth += 1
                node[depth], slot[depth], total[depth], on_path[head] = head, graph.first[head], arrival, True
                excess[depth] = excess[depth - 1] + x[arc] - y[head]
    return np.array(first), np.array(found)[1:]


@kernel
def _with_shortcuts(graph: Adjacency, nodes: Ints, path: Ints, times: _Times) -> Ints:
    """The path's arcs, and each forward arc between its nodes that arrives no earlier than the path itself does."""
    position, total = np.full(len(times.least), -1), np.empty(len(nodes))
    total[0] = times.least[nodes[0]]
    for step in range(len(path)):
        position[nodes[step + 1]] = step + 1
        total[step + 1] = arrive(total[step], times.use[path[step]], times.least[nodes[step + 1]])
    counted = [np.int64(arc) for arc in path]
    for step in range(len(path)):
        for slot in range(graph.first[nodes[step]], graph.first[nodes[step] + 1]):
            arc, there = graph.arc[slot], position[graph.head[slot]]
            if there > step and arc != path[step]:
                arrival = arrive(total[step], times.use[arc], times.least[graph.head[slot]])
                if arrival >= total[there] or arrival > times.most[graph.head[slot]]:
                    counted.append(np.int64(arc))
    return np.array(counted)
