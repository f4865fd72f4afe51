"""Lifted knapsack cover cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Floats, Ints
from ..expression import Expression, Rows
from ..model import Point
from .support import ZERO, descending


@dataclass(frozen=True)
class CoverCuts:
    """Of binary items whose weights must fit a capacity, a cover C that does not fit is never taken whole.

        Σ over C of z + Σ over the others of h·z ≤ |C| − 1

    An item outside C counts h times if it weighs as much as the h heaviest of C together (Balas's lifting).
    """

    items: Expression
    weight: Floats
    capacity: float

    def separate(self, point: Point) -> Rows | None:
        value = point.value(self.items)
        taken = np.flatnonzero((value > ZERO) & (self.weight > 0))
        cover = taken[_cover(value[taken], self.weight[taken], self.capacity + 1e-10 * abs(self.capacity))]
        if not len(cover):
            return None
        heaviest = np.cumsum(np.sort(self.weight[cover])[::-1])
        factor = np.searchsorted(heaviest, self.weight, side="right").astype(float)
        factor[cover] = 1.0
        if factor[taken] @ value[taken] < len(cover) - 1 + 1e-2:
            return None
        return factor @ self.items <= len(cover) - 1


@kernel
def _cover(value: Floats, weight: Floats, capacity: float) -> Ints:
    """A minimal cover, chosen greedily to miss as little value as possible; empty if all items fit."""
    order = descending((value - 1.0) / weight + 1e-9 * value)
    total, count = 0.0, 0
    while count < len(order) and total <= capacity:
        total += weight[order[count]]
        count += 1
    if total <= capacity:
        return order[:0]
    for position in range(count - 1, -1, -1):
        if total - weight[order[position]] > capacity:
            total -= weight[order[position]]
            count -= 1
            order[position] = order[count]
    return order[:count]
