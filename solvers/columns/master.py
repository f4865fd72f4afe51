"""Column generation: the restricted master and a pricing take turns until no path improves."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...formulations.matrix import Matrix
from ...formulations.model import Model
from ...problems.numerics.arrays import Bools, Floats
from ...problems.numerics.divisors import ULP
from ..backends import highs as hs
from ..backends.highs import Status
from ..common.run import NoProof, Run
from ..tree.lagrangian import FARKAS, least_cost, price
from ..tree.relaxation import INFEASIBLE, Paused, Solution
from .pricing import Prices, Pricing
from .restricted import RestrictedMaster
from .store import Columns

_PATHS_A_ROW, _FEWEST_PATHS = 4, 600  # that stay in the LP; with twice as many it is cleaned up
_PROBE_ITERATIONS = 200
_FEW = 5  # new paths, under which a stage of pricing is used up
_WIDER, _WIDER_LATER = 1.3, 2.0  # the box grows so much whenever it holds the duals back: in the first solve, and after
_LATER_BOX = 0.05  # of the mean dual


class Round(NamedTuple):
    """One call of the pricing. `bound` is Lagrangian, and valid if `exact`; `estimate` is for comparing duals.

    `reduced_cost` holds those of the variables that are not generated.
    """

    added: int
    exact: bool
    bound: float
    estimate: float
    reduced_cost: Floats
    prices: Prices


class Master(RestrictedMaster):
    """To the tree it is a relaxation in the model's own variables, so every cut and every row of a user serves it.

    Pricing sees a mix of the LP's duals and the best so far, which have the weight `smoothing` (Wentges). While the
    `box` is open, it steadies the duals instead.
    """

    def __init__(
        self, model: Model, matrix: Matrix, run: Run, pricer: Pricing, smoothing: float, count: float | None = None
    ) -> None:
        self.pricer, self.smoothing, self.at_root = pricer, smoothing, True
        self._centre = np.zeros(0)
        super().__init__(model, matrix, run, count)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.at_root = False
        super().set_bounds(lower, upper)

    def probe(self, column: int, value: float, cutoff: float) -> tuple[float, float]:
        """On the paths at hand."""
        if not self.generated[column]:
            return super().probe(column, value, cutoff)
        self.bound_row(column, self.lower[column], self.upper[column])
        self.simplex.run()
        basis, estimates = self.highs.getBasis(), []
        for bounds in ((self.lower[column], math.floor(value)), (math.ceil(value), self.upper[column])):
            self.bound_row(column, *bounds)
            estimates.append(self._estimate_quickly(cutoff))
            self.bound_row(column, -math.inf, math.inf)
            hs.checked(self.highs.setBasis(basis), "restore a basis")
        self.release(column)
        return estimates[0], estimates[1]

    def tidy(self, is_open: Bools, force: bool = False) -> None:
        self.drop_slack_cuts(2)

    def basis(self) -> Any:
        return self.snapshot(), self.pricer.state(), self._centre

    def restore(self, basis: Any) -> None:
        snapshot, state, self._centre = basis
        self.pricer.restore(state)
        self.go_back_to(snapshot)

    def support(self) -> tuple[Columns, Floats]:
        """The paths that had a value in the last solve, and those values."""
        return self._support

    def _begin_anew(self) -> bool:
        """Called before each round. Says whether it has changed the LP so much that earlier duals are no guide."""
        return False

    def _boxes_again(self) -> bool:
        """Whether a later solve starts in a box around the last one's duals."""
        return False

    def _solve(self, cutoff: float) -> Solution:
        """The bound is Lagrangian, from exact pricing, and never the restricted master's value."""
        best, stage = Solution(-math.inf, np.empty(0), np.empty(0)), 0
        centre = self._last_duals()
        level = -math.inf if centre is None else self._level
        wider = _WIDER if centre is None else _WIDER_LATER
        if centre is not None and centre[self.box.rows].any() and self._boxes_again():
            self.box.around(centre[self.box.rows], _LATER_BOX * np.abs(centre[self.box.rows]).mean())
        while True:
            if self._begin_anew():
                centre, level, stage = None, -math.inf, 0
            if self.simplex.run() == Status.kInfeasible:
                if self._repair():
                    continue
                return INFEASIBLE
            found = self.highs.getSolution()
            duals, weights = self.simplex.duals(found), np.array(found.col_value)
            weight = 0.0 if self.box.is_open else self.smoothing
            self._routes = max(1.0, weights[self.first_path :].sum())
            self._clean_up(found, 2)
            self.run.count("pricing_rounds")
            while True:
                stage, smoothed = min(stage, self.pricer.stages - 1), centre is not None and weight > 0
                prices = weight * centre + (1 - weight) * duals if centre is not None and smoothed else duals
                done = self._generate(self.cost, prices, duals, stage)
                if done.estimate > level or centre is None:
                    centre, level = prices, done.estimate
                    if self.box.is_open:
                        self.box.move(centre[self.box.rows])
                if done.exact and done.bound > best.bound:
                    best = Solution(done.bound, best.values, done.reduced_cost * self.unit)
                    if self.at_root:
                        self.root_bound = max(self.root_bound, done.bound)
                        self.run.raise_bound(done.bound)
                        self.run.check()
                if best.bound > min(cutoff, math.inf if cutoff == math.inf else self.run.cutoff):
                    return best
                if done.added:
                    break
                if smoothed:
                    weight = 0.0
                elif self.box.binds(weights):
                    centre, level = duals, done.estimate
                    self.box.widen(duals[self.box.rows], wider)
                    break
                elif done.exact:
                    return self._converged(best, done, duals)
                else:
                    stage += 1
            stage = self._next_stage(stage, done) if done.added else stage
            if self.at_root and self.run.clock.seconds > self.until:
                raise Paused

    def _next_stage(self, stage: int, done: Round) -> int:
        """After many new paths the duals move far, and a quicker stage will find more."""
        return max(0, stage - 1) if done.exact and done.added >= _FEW else stage + (done.added < _FEW)

    def _last_duals(self) -> Floats | None:
        """Those of the last solve, with 0 on newer rows. They are still feasible, so they are a good first centre."""
        if not len(self._centre):
            return None
        return np.append(self._centre, np.zeros(self.pool.size - len(self._centre)))[self.rows.numbers]

    def _converged(self, best: Solution, done: Round, duals: Floats) -> Solution:
        self.simplex.run()  # a clean-up may have dropped columns
        found, own = self.highs.getSolution(), self.first_path
        weights = np.array(found.col_value)
        self._support = self.paths.take(positive := weights[own:] > 1e-9), weights[own:][positive]
        values = self._support[0].flow(self._support[1], self.links) @ self.lift
        values[self.columns.numbers] = weights[: len(self.columns)]
        self.rows.observe(duals)
        self._centre, self._level = np.zeros(self.pool.size), done.estimate
        self._centre[self.rows.numbers] = duals
        self.last_round, self._last = done, best._replace(values=values.clip(self.lower, self.upper))
        self._clean_up(found, 1.2)
        self.box.shut()
        return self._last

    def _clean_up(self, found: Any, slack: float) -> None:
        """Drop the dearest paths, if there are `slack` times as many as should stay."""
        most = max(_FEWEST_PATHS, _PATHS_A_ROW * len(self.rows))
        if self.paths.size > slack * most:
            reduced_cost = np.array(found.col_dual)[self.first_path :]
            self.drop_paths(reduced_cost > max(np.partition(reduced_cost, most)[most], 1e-6))

    def _generate(self, cost: Floats, prices: Floats, duals: Floats, stage: int) -> Round:
        """Price under `prices`, and add the paths that improve under `duals`. With no `cost`, both are a ray."""
        reduced_cost, error, layout, costed = cost.copy(), np.zeros(len(cost)), self.layout, cost is self.cost
        bound = price(self.pool.store, self.rows.numbers, prices, reduced_cost, error)
        # A path's sum rounds too, by at most an ulp of its terms for each of them.
        rounding = ULP * (self.model.network.size + 4)
        link = self.lift @ (reduced_cost - error - rounding * np.abs(reduced_cost))
        cut_duals = layout.table.pack(-prices[layout.cuts] * self.unit * (1 - rounding))
        count_price = min(0.0, prices[self.count_row]) if self.count_row >= 0 else 0.0
        offered = Prices(link * self.unit, self.allowed, cut_duals, costed)
        paths, least, exact = self.pricer.price(offered, count_price * self.unit, stage)
        reduced_cost[self.generated] = error[self.generated] = 0.0
        bound += least_cost(reduced_cost, error, self.lower, self.upper, self.reach)
        # No solution has more paths than the pricing says, and none of them costs less than `least`.
        gain = np.minimum(least / self.unit - count_price, 0.0) * (1 + rounding)
        estimate = bound + self._routes * gain.min() if costed else 0.0
        bound += float(self.pricer.most @ gain)
        added = self.add_paths(paths, duals, costed)
        self.run.count("columns", added)
        return Round(
            added, exact, bound * self.unit + self.matrix.offset if costed else bound, estimate, reduced_cost, offered
        )

    def _repair(self) -> bool:
        """Farkas pricing: add paths that break the proof of infeasibility. With none, the proof holds for all."""
        for _ in range(2):
            for ray in self.simplex.rays():
                for stage in range(self.pricer.stages):
                    done = self._generate(np.zeros(len(self.cost)), ray, ray, stage)
                    if done.added or (done.exact and done.bound > FARKAS):
                        return done.added > 0
            self.uncap_paths()
            if self.simplex.run() != Status.kInfeasible:
                return True
        raise NoProof("HiGHS found the master infeasible, but gave no proof of it")

    def _estimate_quickly(self, cutoff: float) -> float:
        hs.set_options(self.highs, simplex_iteration_limit=_PROBE_ITERATIONS)
        estimate = self._estimate(cutoff)
        hs.set_options(self.highs, simplex_iteration_limit=2**31 - 1)
        return estimate
