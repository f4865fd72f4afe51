"""Tangent cuts for a quadratic penalty."""

from dataclasses import dataclass

import numpy as np

from ..expression import Expression, Rows
from ..model import Point


@dataclass(frozen=True)
class TangentCuts:
    """A parabola lies above its tangents:  cost ≥ a·(2τ·total − τ²·driven)  for every τ."""

    cost: Expression
    total: Expression
    driven: Expression
    factor: float

    def separate(self, point: Point) -> Rows | None:
        driven = point.value(self.driven)
        touch = point.value(self.total) / np.maximum(driven, 1e-6)
        due = self.factor * touch**2 * driven
        short = np.flatnonzero(
            (due - point.value(self.cost) > (1e-10 if point.integral else 1e-6) * due) & (driven > 1e-6)
        )
        if not len(short):
            return None
        at = touch[short]
        return self.cost[short] >= self.factor * (2 * at * self.total[short] - at**2 * self.driven[short])
