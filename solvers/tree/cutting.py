"""The cutting-plane loop that tightens the LP at the root and at each tree node."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from ..backends.rounds import Cuts
from ..common.log import listed
from ..common.run import NoProof
from .handler import ConstraintHandler
from .pool import norms, violations
from .relaxation import Paused, Relaxation, Solution


class Effort(NamedTuple):
    """Stop after `rounds`, or once `window` rounds together closed less than `progress` of the gap.

    A round adds at most `cuts` cuts, and none that is less than `depth` times as deep as the deepest.
    """

    rounds: int
    window: int
    progress: float
    cuts: int
    depth: float


ROOT = Effort(rounds=400, window=6, progress=0.01, cuts=150, depth=0.15)
THINNING = Effort(rounds=200, window=20, progress=0.05, cuts=300, depth=0.05)
NODE = Effort(rounds=12, window=1, progress=0.04, cuts=50, depth=0.15)


class Cutter:
    """Adds the most effective broken cuts, from the pool or newly separated, and solves again."""

    def __init__(self, relaxation: Relaxation, handler: ConstraintHandler) -> None:
        self.lp, self.handler, self.run = relaxation, handler, handler.run
        self.counts = self.run.cuts
        self.unrepaired = np.inf
        """The root's bound before the checker's first cut, which is as far as the formulation itself goes."""
        self._logged, self._root_rounds = Counter(self.counts), 0
        self._misses: Counter[str] = Counter()
        self._rounds = 0
        self._root_history: list[float] = []

    def tighten(self, effort: Effort, at_root: bool = False, until: float = np.inf) -> Solution:
        """The last LP solution: past the cutoff, or fractional. Integer points on the way are examined.

        Raises Paused after a round that ends past `until` on the run's clock. At the root, the next call goes on.
        """
        history, lapses = self._root_history if at_root else [], 0
        self.lp.until = until
        while True:
            self.handler.between_rounds()
            solution = self.lp.solve(np.inf if at_root and "lp_bound" not in self.run.stats else self.run.cutoff)
            if at_root:
                self.lp.root_bound = max(self.lp.root_bound, solution.bound)
                self._record_root(solution)
                self.run.check()
            if self.run.proven:  # also by another method at work on the same run
                return solution._replace(values=np.empty(0))
            if solution.bound > self.run.cutoff or not len(solution.values):
                return solution
            values = solution.values
            if not len(self.handler.fractional(values)):
                cuts = self.handler.examine(values)
                if solution.bound > self.run.cutoff:
                    return solution
                self.lp.tidy(self.handler.open)
                # With no new cut, rounding keeps the bound short of this point's true cost, which the run has.
                rows = self._store(cuts)
                if at_root and (not len(rows) or self.handler.is_foreign(cuts[0][0])):
                    self.unrepaired = min(self.unrepaired, solution.bound)
                if not self._add(rows if len(rows) else self._store(self.handler.exclude(values)), values, effort.cuts):
                    if (lapses := lapses + 1) > 2:
                        raise NoProof("HiGHS returned a point that breaks a row of its own LP")
                    self.lp.highs.clearSolver()
                continue
            history.append(solution.bound)
            stalled = len(history) > effort.rounds or self._tailing_off(history, effort)
            rows = np.empty(0, np.int64) if stalled else self._find(values, at_root)
            if len(rows):
                self.lp.tidy(self.handler.open, force=at_root and len(history) == 1)
                self._add(rows, values, effort.cuts, effort.depth)
            if not self.lp.strengthen(len(rows)) and not len(rows):
                return solution
            if self.run.clock.seconds > until:
                raise Paused

    def exhaust(self) -> Solution:
        """The root LP with every cut that the families can find, whatever the cutoff, and none of the checker's."""
        previous = -np.inf
        while True:
            solution = self.lp.solve(np.inf)
            self._record_root(solution)
            values = solution.values
            if not len(values):
                return solution
            if len(self.handler.fractional(values)):
                rows = self._find(values, at_root=True)
            else:
                cuts = self.handler.examine(values)
                rows = self._store([(family, found) for family, found in cuts if not self.handler.is_foreign(family)])
            if len(rows) and solution.bound > previous + 1e-6 * self.lp.unit:  # only then, or cuts could cycle
                self.lp.tidy(self.handler.open)
            if not self._add(rows, values, 2 * ROOT.cuts) and not self.lp.strengthen(0):
                return solution
            previous = solution.bound

    def _record_root(self, solution: Solution) -> None:
        self.run.stats.setdefault("lp_bound", solution.bound)
        self.run.raise_bound(solution.bound)
        if self.run.log:
            found, self._logged = self.counts - self._logged, Counter(self.counts)
            self._root_rounds += 1
            sizes = {"rows": len(self.lp.rows), "fractional": len(self.handler.fractional(solution.values))}
            value = f"{solution.bound / self.run.cost_scale:.9g}" if solution.bound < np.inf else "closed"
            detail = ", ".join(filter(None, [f"LP {value}", listed(sizes)]))
            self.run.log.line(f"round {self._root_rounds}", detail + f"; new cuts: {listed(found)}" * bool(found))

    def _find(self, values: Floats, at_root: bool) -> Ints:
        rows = self.lp.pool.broken(values, self.lp.rows.numbers, 1e-4 if not at_root else 1e-5)
        if len(rows) >= 10 and not at_root:
            return rows
        # A family that keeps finding nothing is asked less and less often.
        self._rounds += 1
        resting = frozenset(name for name, misses in self._misses.items() if self._rounds % (1 + misses // 8))
        resting = frozenset() if at_root else resting
        cuts = self.handler.separate(self.handler.point(values, integral=False), resting)
        fruitful = {family for family, _ in cuts}
        for name in self.handler.model.lazy.keys() - resting:
            self._misses[name] = 0 if name.partition(":")[0] in fruitful else min(self._misses[name] + 1, 200)
        return np.union1d(rows, self._store(cuts))

    def _store(self, cuts: Cuts) -> Ints:
        """Put cuts in the pool, and return those that are not in the LP."""
        stored = [np.empty(0, np.int64)]
        for family, rows in cuts:
            numbers, fresh = self.lp.pool.add(rows)
            self.counts[family] += int(fresh.sum())
            stored.append(numbers)
        return self.lp.rows.missing(np.concatenate(stored))

    def _add(self, rows: Ints, values: Floats, most: int, share: float = 0.0) -> bool:
        if len(rows) > 1:
            store = self.lp.pool.store
            depth = violations(store, rows, values) / norms(store, rows, self.lp.columns.place)
            deepest = np.argsort(-depth, kind="stable")[:most]
            if share and depth.max() > 0:
                deepest = deepest[depth[deepest] >= share * depth.max()]
            rows = np.sort(rows[deepest])
        self.lp.add_rows(rows)
        return len(rows) > 0

    def _tailing_off(self, history: list[float], effort: Effort) -> bool:
        if len(history) <= effort.window:
            return False
        bound = history[-1]
        gap = self.run.cutoff - bound if self.run.cutoff < np.inf else 0.05 * abs(bound) + bound - history[0]
        return bound - history[-1 - effort.window] <= effort.progress * gap
