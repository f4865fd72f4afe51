"""Generalized large multistar cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats
from ..expression import Rows
from ..model import Point
from .demand import Demand
from .flow import Flow
from .support import ZERO, Support, components, push_flow

_VIOLATION = 2e-3


@dataclass(frozen=True)
class MultistarCuts:
    """The routes that enter S carry the demand that they serve in S, and that of the nodes just before and after.

        Q·entries(S) ≥ Σ d(v)·y(v) + Σ d(j)·x(between S and j)      over v in S and j outside S

    One minimum cut finds the most broken set; each of its components gives a cut.
    """

    flow: Flow
    demand: Demand

    def separate(self, point: Point) -> Rows | None:
        support = self.flow.support(point)
        share = self.demand.amount / self.demand.capacity
        sets = _violated(support, share[support.vertex])
        if not len(sets):
            return None
        served = self.flow.visits(point, sets * share[support.vertex])
        passed = self.flow.towards(point, sets, np.tile(share, (len(sets), 1)))
        return self.flow.entries(point, sets) >= served + passed


@kernel
def _violated(support: Support, share: Floats) -> Bools:
    """The slack of S is a cut with capacities x(i,j)·(1 − share(i) − share(j)) / 2, plus a weight for each member."""
    size = len(support.vertex) - 1
    residual, weight = np.empty(len(support.head)), np.zeros(size + 1)
    for v in range(size + 1):
        weight[v] = -share[v] * support.visit[v]
        for slot in range(support.first[v], support.first[v + 1]):
            other = share[support.head[slot]]
            residual[slot] = support.weight[slot] * max(0.0, 1 - share[v] - other) / 2
            weight[v] += support.weight[slot] * (share[v] - other) / 2
    capacity, room = residual.copy(), np.empty(size + 1)
    for v in range(size + 1):
        room[v] = max(weight[v], 0.0) if v < size else np.inf
    side, inside = np.zeros(size + 1, np.bool_), np.zeros(size + 1, np.bool_)
    for v in range(size):
        # What a stuck vertex reaches stays cut off from every sink, so it belongs to the minimum cut.
        if (
            weight[v] < 0
            and not inside[v]
            and push_flow(support, residual, v, room, -weight[v], side) < -weight[v] - ZERO
        ):
            for w in range(size):
                inside[w] |= side[w]

    within = np.empty(len(support.head), np.bool_)
    for slot in range(len(within)):
        within[slot] = inside[support.head[slot]] and inside[support.head[support.twin[slot]]]
    label, slack = components(support, within), np.zeros(size + 1)
    for v in range(size):
        if inside[v]:
            slack[label[v]] += weight[v]
            for slot in range(support.first[v], support.first[v + 1]):
                slack[label[v]] += capacity[slot] * (not within[slot])
    roots = np.flatnonzero(slack < -_VIOLATION)
    sets = np.zeros((len(roots), size + 1), np.bool_)
    for row in range(len(roots)):
        for v in range(size):
            sets[row, v] = label[v] == roots[row]
    return sets
