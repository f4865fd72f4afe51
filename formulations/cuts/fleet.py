"""Roundings of the row that says that the vehicles in use can carry the required demand."""

from dataclasses import dataclass

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ..expression import Expression, Rows
from ..model import Point

_DEPTH = 1e-2  # in vehicles


@dataclass(frozen=True)
class FleetCuts:
    """Each lane's count u lies from `least` to `most`, and Σ capacity·u ≥ `needed`, all in whole numbers.

    With each count measured from one of its bounds, that is Σ a·z ≥ b on whole z ≥ 0. For any divisor d,

        Σ (r·⌊a / d⌋ + min(a mod d, r))·z ≥ r·⌈b / d⌉      with r = b mod d

    is its mixed-integer rounding. Each count starts from its nearer bound, and then from the other if that cuts deeper.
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
        from_top = self.most - counts < counts - self.least
        best = self._deepest(counts, from_top)
        for lane in np.flatnonzero((counts > self.least + _DEPTH) & (counts < self.most - _DEPTH)):
            other = from_top ^ (np.arange(len(counts)) == lane)
            if (cut := self._deepest(counts, other))[0] > best[0]:
                best, from_top = cut, other
        depth, factors, bound = best
        return factors @ self.used >= bound if depth > _DEPTH else None

    def _deepest(self, counts: Floats, from_top: Bools) -> tuple[float, Floats, float]:
        """Over all divisors: how deep a cut goes, its factors on the counts, and its bound."""
        sign, origin = np.where(from_top, -1, 1), np.where(from_top, self.most, self.least)
        a, b = sign * self.capacity, self.needed - self.capacity @ origin
        d = np.arange(2, self.capacity.max() + 1)[:, None]
        r = b % d
        factors = sign * (r * (a // d) + np.minimum(a % d, r))
        bounds = (r * -(-b // d))[:, 0] + factors @ origin
        depths = (bounds - factors @ counts) / np.linalg.norm(factors, axis=1).clip(min=1)
        at = int(depths.argmax())
        return float(depths[at]), factors[at].astype(float), float(bounds[at])
