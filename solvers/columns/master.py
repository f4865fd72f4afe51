"""The Dantzig-Wolfe master: the arc-flow model with each link's variable replaced by the paths that hold it."""

import math

import numpy as np

from ...formulations.matrix import Matrix
from ...formulations.model import Model
from ...problems.arrays import Bools, Floats, Ints, offsets
from ...problems.grain import ULP
from ..backends import highs as hs
from ..backends.highs import Status
from ..common.run import NoProof, Run
from ..tree.lagrangian import FARKAS, least_cost, price
from ..tree.pool import select_rows
from ..tree.relaxation import INFEASIBLE, Relaxation, Solution
from ..tree.simplex import EITHER, Simplex
from ..tree.working_set import ColumnSet, RowSet
from .pricing import Pricing
from .store import Columns, coefficients, summed
from .subset_rows import broken_subsets, subset_coefficients

_MOST_SUBSET_ROWS = 64  # the bits of a label's parity word
_SUBSET_ROUNDS, _SUBSETS_A_ROUND = 12, 16
_PATH_AGE, _PATHS_A_ROW = 4, 2


class Master(Relaxation):
    """To the tree it is a relaxation in the model's own variables, so every cut on links serves it unchanged.

    The LP has the model's other variables as its first columns, then the paths. The flow rows make paths end where
    others start. The pool's blank rows stand for those that exist on paths alone: their number, and subset rows.
    """

    def __init__(
        self, model: Model, matrix: Matrix, run: Run, pricer: Pricing, subset_rows: bool, smoothing: float
    ) -> None:
        self.model, self.pricer, self.smoothing = model, pricer, smoothing
        self.links = len(model.network)
        self.paths = Columns(self.links)
        self._tails = np.append(model.network.tail, model.network.size)
        self._subsets: dict[int, Ints] = {}
        self._branch_rows: dict[int, int] = {}
        self._subset_rounds = _SUBSET_ROUNDS if subset_rows else 0
        self._allowed, self._at_root = np.ones(self.links, bool), True
        super().__init__(matrix, run)

    def _load(self) -> None:
        self.simplex, own = Simplex(self.run, strategy=EITHER), np.arange(self.links, len(self.cost))
        self.highs = self.simplex.highs
        hs.checked(self.highs.addVars(len(own), self.lower[own], self.upper[own]), "add columns")
        hs.checked(self.highs.changeColsCost(len(own), np.arange(len(own)), self.cost[own]), "set costs")
        self.rows, self.columns = RowSet(self.highs, self.pool, own[:0]), ColumnSet(self.highs, len(self.cost), own)
        self._count_row = self.pool.add_blank(-math.inf, self.pricer.most)
        self.pool.model_rows = self.pool.size
        self.add_rows(np.arange(self.pool.size))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """A node's outflow is its variable y, which has bounds. A link's bounds become a row."""
        links, network, self._at_root = slice(0, self.links), self.model.network, False
        self._change_bounds(lower, upper)
        tight = np.flatnonzero((lower[links] > 0) | (upper[links] < self.matrix.upper[links])).tolist()
        self._branch_rows = {link: row for link, row in self._branch_rows.items() if row in self.rows.numbers}
        new = [link for link in tight if link not in self._branch_rows]
        for link in new:
            self._branch_rows[link] = int(self.pool.add(self.model.links[link].between(-math.inf, math.inf))[0][0])
        self.add_rows(np.array([self._branch_rows[link] for link in new], np.int64))
        for link, row in self._branch_rows.items():
            bounds = (lower[link], upper[link]) if link in tight else (-math.inf, math.inf)
            self.pool.store.lower[row], self.pool.store.upper[row] = bounds
            hs.checked(
                self.highs.changeRowBounds(int(np.flatnonzero(self.rows.numbers == row)[0]), *bounds), "change bounds"
            )
        may_visit = np.append(self.model.stops.evaluate(upper) > 0, True)
        self._allowed = (upper[links] > 0) & may_visit[network.tail] & may_visit[network.head]

    def _solve(self, cutoff: float) -> Solution:
        """Generate columns. The bound is Lagrangian, from exact pricing, and never the restricted master's value."""
        best, centre = Solution(-math.inf, np.empty(0), np.empty(0)), None
        while True:
            if self.simplex.run() == Status.kInfeasible:
                if self._repair():
                    continue
                return INFEASIBLE
            found = self.highs.getSolution()
            duals = self.simplex.duals(found)
            centre = duals if centre is None else self.smoothing * centre + (1 - self.smoothing) * duals
            self.run.count("pricing_rounds")
            if self.smoothing and centre is not duals and self._generate(self.cost, centre, duals, exact=False)[0]:
                continue
            centre = duals
            if self._generate(self.cost, duals, duals, exact=False)[0]:
                continue
            added, bound, reduced_cost = self._generate(self.cost, duals, duals, exact=True)
            bound = bound * self.unit + self.matrix.offset
            best = Solution(bound, best.values, reduced_cost * self.unit) if bound > best.bound else best
            if self._at_root:
                self.run.raise_bound(bound)
            if best.bound > cutoff:
                return best
            if not added:
                return self._converged(best, np.array(found.col_value), duals, np.array(found.col_dual))

    def probe(self, column: int, value: float, cutoff: float, iterations: int) -> tuple[float, float]:
        if column < self.links:
            return self._last.bound, self._last.bound
        return super().probe(column, value, cutoff, iterations)

    def add_own_cuts(self) -> bool:
        if self._subset_rounds <= 0:
            return False
        self._subset_rounds -= 1
        self._subsets = {row: subset for row, subset in self._subsets.items() if row in self.rows.numbers}
        room, taken = min(_SUBSETS_A_ROUND, _MOST_SUBSET_ROWS - len(self._subsets)), self._weights > 1e-7
        subsets = broken_subsets(
            self._tails[self.paths.links[taken]], self._weights[taken], self.model.network.size, room
        )
        rows = {self.pool.add_blank(-math.inf, 1.0): subset for subset in subsets}
        self._subsets |= rows
        self.add_rows(np.array(list(rows), np.int64))
        self.run.cuts["subset-row"] += len(rows)
        return len(rows) > 0

    def tidy(self, is_open: Bools, force: bool = False) -> None:
        basic_rows, basic_columns = self.simplex.basic()
        active = [row for row in self._branch_rows.values() if self.pool.store.upper[row] < math.inf]
        slack = self.rows.slack_cuts(1) if force else self.rows.slack_cuts()
        self.rows.drop(slack & basic_rows & ~np.isin(self.rows.numbers, active))
        if len(self.paths) > _PATHS_A_ROW * len(self.rows):
            old = (self.paths.idle >= _PATH_AGE) & ~basic_columns[len(self.columns) :]
            hs.checked(self.highs.deleteCols(int(old.sum()), len(self.columns) + np.flatnonzero(old)), "delete columns")
            self.paths.drop(old)

    def basis(self) -> None:
        """Columns come and go too fast for a stored basis to help."""

    def _converged(self, best: Solution, weights: Floats, duals: Floats, reduced_cost: Floats) -> Solution:
        own = len(self.columns)
        self._weights = weights[own:]
        self.rows.observe(duals)
        self.paths.idle = np.where(reduced_cost[own:] > 1e-6, self.paths.idle + 1, 0)
        values = np.append(self.paths.flow(self._weights), weights[:own])
        self._last = best._replace(values=values.clip(self.lower, self.upper))
        return self._last

    def _generate(self, cost: Floats, prices: Floats, duals: Floats, exact: bool) -> tuple[bool, float, Floats]:
        """Price under `prices`, and add the paths that improve under `duals`.

        Returns whether there were any, the Lagrangian bound if `exact`, and the reduced costs of the other variables.
        """
        reduced_cost, error, links = cost.copy(), np.zeros(len(cost)), slice(0, self.links)
        bound = price(self.pool.store, self.rows.numbers, prices, reduced_cost, error)
        # A path's sum rounds too, by at most an ulp of its terms for each of them.
        reduced_cost[links] -= error[links] + ULP * self.model.network.size * np.abs(reduced_cost[links])
        charged = (
            [at for at in np.flatnonzero(prices < 0).tolist() if self.rows.numbers[at] in self._subsets]
            if self._subsets
            else []
        )
        subsets = np.array([self._subsets[self.rows.numbers[at]] for at in charged], np.int64)
        count_price = min(0.0, prices[self._count_row])
        paths, least = self.pricer.price(
            reduced_cost[links], self._allowed, subsets, -prices[charged], count_price - 1e-9, exact
        )
        reduced_cost[links] = error[links] = 0.0
        # No solution has more paths than the pricing says, and none of them costs less than `least`.
        bound += least_cost(reduced_cost, error, self.lower, self.upper, self.reach) + self.pricer.most * (
            least - count_price
        )

        new = self.paths.unknown(paths)
        terms = self._on_paths(self.rows.numbers, new)
        improving = summed(cost[links], new) - duals @ terms < -1e-8
        new, terms = new[improving], terms[:, improving]
        if len(new):
            row, column = np.nonzero(terms)
            bounds = np.zeros(len(new)), np.full(len(new), np.inf)
            hs.add_columns(
                self.highs, summed(self.cost[links], new), *bounds, offsets(row, len(terms)), column, terms[row, column]
            )
            self.paths.add(new)
            self.run.count("columns", len(new))
        return len(new) > 0, bound, reduced_cost

    def _repair(self) -> bool:
        """Farkas pricing: add paths that break the proof of infeasibility. With none, the proof holds for all."""
        for ray in self.simplex.rays():
            nothing = np.zeros(len(self.cost))
            if self._generate(nothing, ray, ray, exact=False)[0]:
                return True
            added, bound, _ = self._generate(nothing, ray, ray, exact=True)
            if added or bound > FARKAS:
                return added
        raise NoProof("HiGHS found the master infeasible, but gave no proof of it")

    def _terms(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        first, column, value = select_rows(self.pool.store, rows, self.columns.place)
        dense = np.hstack([np.zeros((len(rows), len(self.columns))), self._on_paths(rows, self.paths.links)])
        dense[np.repeat(np.arange(len(rows)), np.diff(first)), column] = value
        row, column = np.nonzero(dense)
        return offsets(row, len(rows)), column, dense[row, column]

    def _on_paths(self, rows: Ints, links: Ints) -> Floats:
        terms = coefficients(self.pool.store, rows, links, self.links)
        terms[rows == self._count_row] = 1.0
        for at, row in enumerate(rows.tolist() if self._subsets else ()):
            if row in self._subsets:
                terms[at] = subset_coefficients(self._tails[links], self._subsets[row])
        terms[np.abs(terms) < 1e-12] = 0.0
        return terms
