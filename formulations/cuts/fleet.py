"""Roundings of the row that says that the vehicles in use can carry the required demand."""

from dataclasses import dataclass

import numpy as np

from ...problems.numerics.arrays import Bools, Floats, Ints
from ..expression import Expression, Rows
from ..model import Point

_DEPTH = 1e-2  # in vehicles
_MOST = 3  # cuts for each choice of bounds


@dataclass(frozen=True)
class FleetCuts:
    """Each lane's count u lies from `least` to `most`, and Σ capacity·u ≥ `needed`, all in whole numbers.

    With each count measured from one of its bounds, that is Σ a·z ≥ b on whole z ≥ 0. For any divisor d,

        Σ (r·⌊a / d⌋ + min(a mod d, r))·z ≥ r·⌈b / d⌉      with r = b mod d

    is its mixed-integer rounding. The bounds tried are the nearer ones, those with one exception, and all on one side.
    """

    used: Expression
    least: Ints
    most: Ints
    capacity: Ints
    needed: int

    def separate(self, point: Point) -> Rows | None:
        counts = point.value(self.used)
        if point.integral or np.abs(counts - np.rint(counts)).max() < _DEPTH:
            return None
        nearer = self.most - counts < counts - self.least
        free = np.flatnonzero((counts > self.least + _DEPTH) & (counts < self.most - _DEPTH))
        origins = [nearer, nearer | True, nearer & False, *(nearer ^ (np.arange(len(counts)) == at) for at in free)]
        cuts = np.unique(np.concatenate([self._deepest(counts, from_top) for from_top in origins]), axis=0)
        rows = [cut[:-1] @ self.used >= cut[-1] for cut in cuts.astype(float)]
        return Rows.join(rows) if rows else None

    def _deepest(self, counts: Floats, from_top: Bools) -> Ints:
        """The few deepest broken cuts over all divisors, each as its factors on the counts and then its bound."""
        sign, origin = np.where(from_top, -1, 1), np.where(from_top, self.most, self.least)
        a, b = sign * self.capacity, self.needed - self.capacity @ origin
        d = np.arange(2, self.capacity.max() + 1)[:, None]
        r = b % d
        factors = sign * (r * (a // d) + np.minimum(a % d, r))
        bounds = (r * -(-b // d))[:, 0] + factors @ origin
        depths = (bounds - factors @ counts) / np.linalg.norm(factors, axis=1).clip(min=1)
        best = np.argsort(-depths, kind="stable")[:_MOST]
        cuts = np.column_stack([factors, bounds])[best[depths[best] > _DEPTH]]
        return cuts // np.gcd.reduce(cuts, axis=1, keepdims=True)
