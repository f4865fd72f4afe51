"""Reliability branching: pseudo-costs, learnt by strong branching until they can be trusted."""

import math

import numpy as np

from ...problems.numerics.arrays import Ints
from .relaxation import Relaxation, Solution


class Branching:
    """Chooses among the fractional columns of the highest priority, so nodes come before arcs."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.lp = relaxation
        self._gain = np.zeros((2, len(relaxation.cost)))  # summed per unit of change, down and up
        self._seen = np.zeros((2, len(relaxation.cost)), np.int32)
        self._total, self._count = np.full(2, 1e-6), np.ones(2)

    def observe(self, column: int, up: bool, change: float, gain: float) -> None:
        """Record that moving a column by `change` raised the bound by `gain`."""
        if math.isfinite(gain):
            side, rate = int(up), max(gain, 0.0) / max(change, 1e-3)
            self._gain[side, column] += rate
            self._seen[side, column] += 1
            self._total[side] += rate
            self._count[side] += 1

    def choose(self, solution: Solution, fractional: Ints, cutoff: float) -> tuple[int, float, float]:
        """The column to branch on, and the gains expected down and up."""
        priority = self.lp.matrix.priority[fractional]
        columns = fractional[priority >= min(priority.max(), self.lp.probing.priority)]
        values = solution.values[columns]
        change = np.array([values - np.floor(values), np.ceil(values) - values])
        seen = self._seen[:, columns]
        average = (self._total / self._count)[:, None]
        gains = change * np.where(seen > 0, self._gain[:, columns] / np.maximum(seen, 1), average)
        room = cutoff - solution.bound if cutoff < math.inf else abs(solution.bound) + 1e3 * self.lp.unit
        floor = 1e-4 * room + 1e-12
        scores = np.maximum(gains, floor).prod(axis=0)

        order, probing = np.lexsort((-scores, -self.lp.matrix.priority[columns])), self.lp.probing
        unreliable = seen.min(axis=0) < probing.reliable
        best = next((at for at in order if not unreliable[at]), order[0])
        best_score, stale = 0.0 if unreliable[best] else scores[best], 0
        for at in order[unreliable[order]][: probing.most if len(columns) > 1 else 0]:
            estimates = self.lp.probe(int(columns[at]), values[at], cutoff)
            gains[:, at] = np.clip(np.array(estimates) - solution.bound, 0.0, room)
            score = float(np.maximum(gains[:, at], floor).prod())
            for side in (0, 1):
                self.observe(columns[at], bool(side), change[side, at], gains[side, at])
            best, best_score, stale = (at, score, 0) if score > best_score else (best, best_score, stale + 1)
            if stale >= probing.lookahead or gains[:, at].min() >= room:
                break
        return int(columns[best]), float(gains[0, best]), float(gains[1, best])
