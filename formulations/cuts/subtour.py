"""Generalized subtour cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats
from ..expression import Rows
from ..model import Point
from .flow import Flow
from .support import Support, components, descending, push_flow

_VIOLATION, _NESTED_VIOLATION = 1e-5, 0.02
_MOST_SETS = 300


@dataclass(frozen=True)
class SubtourCuts:
    """A route that visits a node of S enters S:  entries(S) ≥ y(v)  for each set S of transit nodes and v in S.

    Integer points are separated by connected components. Fractional ones are separated exactly, by minimum cuts.
    Around a node, up to `nested` sets are taken, each beyond the border of the last (Koch and Martin).
    """

    flow: Flow
    nested: int = 1

    def separate(self, point: Point) -> Rows | None:
        support = self.flow.support(point)
        sets = _detached(support) if point.integral else _violated(support, self.nested)
        if not len(sets):
            return None
        busiest = support.vertex[(sets * support.visit).argmax(axis=1)]
        return self.flow.entries(point, sets) >= self.flow.y[busiest]


def _detached(support: Support) -> Bools:
    """The components that do not touch the depot."""
    label = components(support, np.ones(len(support.head), bool))
    reached = np.zeros(len(label), bool)
    reached[label[support.head[support.first[-2] :]]] = reached[-1] = True
    roots = np.flatnonzero((label == np.arange(len(label))) & ~reached)
    return label == roots[:_MOST_SETS, None]


@kernel
def _violated(support: Support, nested: int) -> Bools:
    size = len(support.vertex)
    sets = np.zeros((_MOST_SETS + 1, size), np.bool_)
    count = 0
    for v in range(size - 1):
        for slot in range(support.first[v], support.first[v + 1]):
            w = support.head[slot]
            broken = support.weight[slot] > min(support.visit[v], support.visit[w]) + 1e-3
            if v < w < size - 1 and broken and count < _MOST_SETS // 2:
                sets[count, v] = sets[count, w] = True
                count += 1

    # Vertices are taken from most to least visited. Once a vertex is done it joins the depot as a sink: a set that
    # holds it and breaks a later vertex's cut would have broken its own. The flow need not be undone in between.
    residual, room, covered = support.weight.copy(), np.zeros(size), np.zeros(size, np.bool_)
    room[size - 1] = np.inf
    for v in descending(support.visit):
        if v == size - 1 or covered[v] or count == _MOST_SETS:
            continue
        wanted = 2 * support.visit[v]
        wanted -= push_flow(support, residual, v, room, wanted, sets[count])
        if wanted > 2 * _VIOLATION:
            for w in range(size):
                covered[w] |= sets[count, w]
            count += 1
            count += _around(support, residual, room, v, wanted, sets[count - 1 : min(count - 1 + nested, _MOST_SETS)])
        room[v] = np.inf
    return sets[:count]


@kernel
def _around(support: Support, residual: Floats, room: Floats, source: int, wanted: float, sets: Bools) -> int:
    """Widen the border of the first set, push on, and so find the next. Returns how many were added."""
    residual, room = residual.copy(), room.copy()
    for count in range(len(sets) - 1):
        for v in range(len(room)):
            for slot in range(support.first[v], support.first[v + 1] * sets[count, v]):
                residual[slot] += 2.0 * (not sets[count, support.head[slot]])
        wanted -= push_flow(support, residual, source, room, wanted, sets[count + 1])
        if wanted < _NESTED_VIOLATION or sets[count + 1].sum() == sets[count].sum():
            return count
    return len(sets) - 1
