"""How many vehicles of each lane a solution uses: a tiny MIP on those counts alone, which bounds its cost."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...formulations.matrix import Matrix
from ...problems.covers import covers_of
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats
from ...problems.numerics.divisors import ULP
from ..backends import highs as hs

_GRID = 2**17  # steps in the dearest vehicle. Rounded down to these, all numbers are tame for HiGHS.
_MOST_NODES = 1000
_PLAIN = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}
_NEGLIGIBLE = 1e9  # steps by which a bound lies under the others


class Counts:
    """The counts u lie from `least` to `most`, and keep the lanes' covers.

    A solution costs at least `constant + slopes @ u`, for each pair that was given to `add`.
    """

    def __init__(self, lanes: Sequence[Lane], bare: bool = False) -> None:
        covers = covers_of(lanes, bare)
        self.least, self.most = np.array([(lane.least, lane.count) for lane in lanes], float).T
        self._room = np.array([cover.room for cover in covers], float).reshape(-1, len(lanes))
        self._needed = np.array([cover.needed for cover in covers], float)
        self._constants, self._slopes = np.empty(0), np.empty((0, len(lanes)))
        for room, needed in zip(self._room, self._needed):
            spare, own = room @ self.most - needed, room > 0
            self.least[own] = np.maximum(self.least[own], self.most[own] - max(spare, 0.0) // room[own])

    def add(self, constant: float, slopes: Floats) -> None:
        self._constants, self._slopes = np.append(self._constants, constant), np.vstack([self._slopes, slopes])

    def cost_of(self, counts: Floats) -> float:
        """The least that a solution with these counts costs."""
        return float(self._costs(counts).max())

    def cheapest(self) -> tuple[float, Floats]:
        """A bound on all solutions, and counts that have about that bound. It is inf if no counts keep the covers."""
        if not self._covers(self.most):
            return math.inf, self.most
        corners: Floats = np.asarray(np.where(self._slopes < 0, self.most, self.least))
        lows = self._costs(corners)
        bound, counts = float(lows.max()), corners[lows.argmax()]
        if self._covers(counts) and self.cost_of(counts) <= bound:
            return bound, counts
        found, counts = self._minimise(np.append(0 * self.most, 1.0), math.inf)
        return max(bound, self._constants.max() + (found - 1) * self._step - self._noise), counts

    def narrow(self, cutoff: float) -> None:
        """Move `least` and `most` to the counts of the solutions that may cost `cutoff` or less, if there are any."""
        for lane in np.flatnonzero(self.least < self.most) if cutoff < math.inf else ():
            goal = np.eye(1, len(self.most) + 1, int(lane))[0]
            if math.isfinite(low := self._minimise(goal, cutoff)[0]):
                self.least[lane] = max(self.least[lane], math.ceil(low - 1e-3))
            if math.isfinite(high := -self._minimise(-goal, cutoff)[0]):
                self.most[lane] = min(self.most[lane], math.floor(high + 1e-3))

    def _covers(self, counts: Floats) -> bool:
        return bool((self._room @ counts >= self._needed).all())

    def _costs(self, counts: Floats) -> Floats:
        terms = self._slopes * counts
        sizes = np.abs(self._constants) + np.abs(terms).sum(axis=1)
        return self._constants + terms.sum(axis=1) - ULP * (len(self.most) + 2) * sizes

    @property
    def _step(self) -> float:
        return 2.0 ** math.frexp(np.abs(self._slopes).max() / _GRID + 1e-300)[1]

    @property
    def _noise(self) -> float:
        return 4 * ULP * float(np.abs(self._constants).max() + np.abs(self._slopes).max() * self.most.sum())

    def _minimise(self, goal: Floats, cutoff: float) -> tuple[float, Floats]:
        """Over the counts and then the cost, in steps above the highest constant. The bound is -inf if HiGHS fails."""
        step, top = self._step, self._constants.max()
        kept = self._constants - top > -_NEGLIGIBLE * step
        costs = np.column_stack([-np.floor(self._slopes[kept] / step), np.ones(kept.sum())])
        rows = sparse.csr_array(np.vstack([np.column_stack([self._room, 0 * self._needed]), costs]))
        sides = np.append(self._needed, np.floor((self._constants[kept] - top) / step))
        ceiling = float(cutoff - top + self._noise) / step + 2
        bounds = np.append(self.least, -np.inf), np.append(self.most, ceiling if ceiling < _NEGLIGIBLE else np.inf)
        whole = np.arange(len(goal)) < len(self.most)
        highs = hs.new_highs(mip_rel_gap=0.0, mip_max_nodes=_MOST_NODES, mip_feasibility_tolerance=1e-8, **_PLAIN)
        hs.load(highs, Matrix(goal, 0.0, *bounds, whole, 0 * whole, rows, sides, np.full(len(sides), np.inf)))
        if hs.run(highs) not in (hs.Status.kOptimal, hs.Status.kSolutionLimit):
            return -math.inf, self.most
        counts = np.rint(highs.getSolution().col_value[:-1])
        return highs.getInfo().mip_dual_bound, counts if len(counts) and self._covers(counts) else self.most
