"""What PyVRP's search pays for breaking a limit: as little as still brings it back to feasible solutions."""

import copy
from typing import Any

import numpy as np
import pyvrp

from .integer_limits import Dimension
from .pyvrp_model import PyvrpModel

_ROOM = 2.0**61  # for all penalties of a solution. Beyond it PyVRP's sums overflow, and its search may not end.
_PERIOD = 30  # solutions between two adjustments
_FEASIBLE = 0.35  # the share of solutions that should keep each limit
_STEP, _LEAP = 1.3, 2.0  # factors on a price: for the whole range of that share, and if no solution keeps the limit
_MOST_LEAPS = 6  # at once
_DEARER = 3.0  # an excess costs at first at least so many times the fixed cost of as much room


class ExcessPrices:
    """One price for each load, for lateness and for distance. Each has bounds of its own, as each has its own scale."""

    def __init__(self, model: PyvrpModel) -> None:
        places, limits, costs = model.translation
        dimensions = [*limits.loads, limits.duration, limits.distance]
        worst = np.array([4.0 * len(places.node) * (item.horizon + 1 if item else 1) for item in dimensions])
        self._most = _ROOM / len(dimensions) / worst
        usual = np.array([model.typical / _small_use(item, places.size) for item in dimensions])
        self._least = np.minimum(usual / 1000, self._most)
        fixed = np.array([costs.fixed.max() / (item.horizon + 1) if item else 0.0 for item in dimensions])
        self._prices = np.minimum(np.maximum(4 * usual, _DEARER * fixed), self._most)
        self._most_leaps = _MOST_LEAPS
        self._broken = np.zeros(len(dimensions))  # periods on end in which no solution has kept the limit
        self._violations: list[list[int]] = []
        self.evaluator = self.times(1.0)

    def for_trial(self) -> "ExcessPrices":
        """A copy whose prices rise slowly. On a tight fleet, high ones would freeze the search short of a solution."""
        other = copy.copy(self)
        other._violations, other._most_leaps = [], 1
        return other

    def times(self, factor: float) -> Any:
        """A cost evaluator at a multiple of the present prices."""
        *loads, lateness, distance = np.minimum(self._prices * factor, self._most).tolist()
        return pyvrp.CostEvaluator(loads, lateness, distance)

    def register(self, solution: Any) -> bool:
        """Take note of a local optimum. Returns whether the prices, and so `evaluator`, have changed."""
        self._violations.append([*solution.excess_load(), solution.time_warp(), solution.excess_distance()])
        if len(self._violations) < _PERIOD:
            return False
        kept, self._violations = (np.array(self._violations) == 0).mean(axis=0), []
        self._broken = np.minimum(self._broken + 1, self._most_leaps) * (kept == 0)
        change = np.where(kept == 0, _LEAP**self._broken, _STEP ** (_FEASIBLE - kept))
        self._prices = np.clip(self._prices * change, self._least, self._most)
        self.evaluator = self.times(1.0)
        return True


def _small_use(dimension: Dimension | None, size: int) -> float:
    """What one more client typically adds."""
    if dimension is None:
        return 1.0
    use = dimension.use[:size] if dimension.taken is None else np.maximum(dimension.use, dimension.taken)[:size]
    if use.ndim == 2:
        use = np.sort(np.where(use > 0, use, dimension.horizon + 1)[:: 1 + size // 200], axis=1)[:, :3]
    return max(1.0, float(use.mean()))
