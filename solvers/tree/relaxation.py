"""The LP relaxation of a model, solved on a working set of its rows and columns, and bounded over all of them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...formulations.matrix import Matrix
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..backends import highs as hs
from ..backends.highs import Status
from ..common.run import NoProof, Run
from .lagrangian import FARKAS, least_cost, price
from .pool import Pool, select_rows
from .scaling import reach
from .simplex import Simplex
from .working_set import Basis, ColumnSet, RowSet, Terms

_LARGE = 200_000  # non-zeros
_PROBE_ITERATIONS = 60


class Solution(NamedTuple):
    """An LP's outcome. `bound` is proven from the duals over all columns; it is inf if the LP is infeasible.

    Above the cutoff, `values` is empty.
    """

    bound: float
    values: Floats
    reduced_cost: Floats


INFEASIBLE = Solution(math.inf, np.empty(0), np.empty(0))


class Paused(Exception):
    """The time for this turn is up."""


class Probing(NamedTuple):
    """Strong branching probes up to `most` columns that have been seen less than `reliable` times, until `lookahead`
    in a row are no better. Columns of lower priority than the highest compete too, down to `priority`."""

    most: int = 10
    lookahead: int = 4
    reliable: float = 1
    priority: float = math.inf


class Relaxation:
    """Columns outside the working set are 0, and enter when their reduced cost is negative. It starts as the `core`.

    `lower` and `upper` are the bounds of the tree node in hand. HiGHS sees the costs divided by `unit`.
    """

    probing = Probing()
    root_bound = -math.inf
    """The best bound that it has given at the root."""
    until = math.inf
    """When a long solve at the root may raise Paused, on the run's clock."""

    dearest_extra = 0.0
    """The most that a generated column may cost beyond its variables."""

    def __init__(self, matrix: Matrix, run: Run, core: Ints | None = None) -> None:
        self.matrix, self.run, self.pool = matrix, run, Pool(matrix)
        self._core = np.arange(len(matrix.cost)) if core is None else core
        self.unit = hs.unit_for(np.append(matrix.cost, self.dearest_extra), run.unit)
        self.cost = matrix.cost / self.unit
        self.lower, self.upper = matrix.lower.copy(), matrix.upper.copy()
        bounded = np.isfinite(self.lower).all() and np.isfinite(self.upper).all()
        self.reach = np.empty(0) if bounded else 1 + reach(matrix)
        self._load()

    def _load(self) -> None:
        matrix, core, sizes = self.matrix, self._core, np.abs(np.append(self.matrix.rows.data, 1.0))
        if len(core) < len(matrix.cost):
            by_column = {key: getattr(matrix, key)[core] for key in ("cost", "lower", "upper", "integer", "priority")}
            matrix = matrix._replace(rows=matrix.rows[:, core], **by_column)
        self.simplex = Simplex(self.run, large=matrix.rows.nnz > _LARGE, wide=sizes.max() > 1e5 * sizes.min())
        self.highs = self.simplex.highs
        hs.load(self.highs, matrix._replace(offset=0.0), self.unit, relax=True)
        self.rows = RowSet(self.highs, self.pool, np.arange(self.pool.size))
        self.columns = ColumnSet(self.highs, len(self.cost), core)

    @property
    def last(self) -> Solution:
        """The last solution that had values."""
        return self._last

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._change_bounds(lower, upper)
        self._add_columns(np.flatnonzero((lower > 0) & (self.columns.place < 0)))

    def add_rows(self, rows: Ints) -> None:
        """Bring rows of the pool into the LP."""
        if len(rows):
            self.rows.add(rows, self._terms(rows))

    def solve(self, cutoff: float) -> Solution:
        """Solve over all columns, or stop as soon as the bound passes `cutoff`. Raises NoProof if all remedies fail."""
        return self.simplex.with_remedies(lambda: self._solve(cutoff))

    def probe(self, column: int, value: float, cutoff: float) -> tuple[float, float]:
        """Estimates of the bounds after branching down and up on a column. They prove nothing."""
        basis, place, estimates = self.highs.getBasis(), int(self.columns.place[column]), []
        lower, upper = self.lower[column], self.upper[column]
        hs.set_options(self.highs, simplex_iteration_limit=_PROBE_ITERATIONS)
        for bounds in ((lower, math.floor(value)), (math.ceil(value), upper)):
            hs.checked(self.highs.changeColBounds(place, *bounds), "change bounds")
            estimates.append(self._estimate(cutoff))
            hs.checked(self.highs.changeColBounds(place, lower, upper), "change bounds")
            hs.checked(self.highs.setBasis(basis), "restore a basis")
        hs.set_options(self.highs, simplex_iteration_limit=2**31 - 1)
        return estimates[0], estimates[1]

    def tidy(self, is_open: Bools, force: bool = False) -> None:
        """Right after a solve, drop the cuts that have long been slack and the columns that have long been idle."""
        rows, columns = self.rows.slack_cuts(1) if force else self.rows.slack_cuts(), self._idle_columns(is_open, force)
        if force or rows.sum() >= 10 + len(self.rows) // 20 or columns.sum() >= 20 + len(self.columns) // 5:
            basic_rows, basic_columns = self.simplex.basic()
            self.rows.drop(rows & basic_rows)
            self.columns.drop(columns & ~basic_columns)

    def strengthen(self, cuts: int) -> bool:
        """Tighten the LP in ways that the model's rows cannot express, and say whether to solve it again.

        It is called after each round of the cut families, which have just added so many `cuts`.
        """
        return False

    def basis(self) -> Any:
        """What a later solve needs to start where the last one ended."""
        (basic_rows, basic_columns), store = self.simplex.basic(), self.pool.store
        tight, activity = self.rows.numbers[~basic_rows], np.array(self.highs.getSolution().row_value)[~basic_rows]
        at_upper = store.upper[tight] - activity < activity - store.lower[tight]
        basic, resting = self.columns.numbers[basic_columns], self.columns.numbers[~basic_columns]
        raised = resting[self._last.values[resting] > self.matrix.lower[resting] + 1e-9]
        return Basis(tight.astype(np.int32), at_upper, basic.astype(np.int32), raised)

    def restore(self, basis: Any) -> None:
        """Start the next solve from a stored basis, bringing back the rows and columns that it needs."""
        tight, at_upper, basic, raised = basis
        self.add_rows(self.rows.missing(tight[self.pool.alive[tight]]))
        needed = np.concatenate([basic, raised])
        self._add_columns(needed[self.columns.place[needed] < 0])
        rows, columns = np.full(self.pool.size, hs.BASIC, np.int8), np.full(len(self.columns), hs.LOWER, np.int8)
        rows[tight] = np.where(at_upper, hs.UPPER, hs.LOWER)
        columns[self.columns.place[raised]], columns[self.columns.place[basic]] = hs.UPPER, hs.BASIC
        hs.set_basis(self.highs, rows[self.rows.numbers], columns)

    def _solve(self, cutoff: float) -> Solution:
        stop_at = cutoff
        while True:
            status = self._run(stop_at)
            if status == Status.kInfeasible:
                if self._repair():
                    continue
                return INFEASIBLE
            found = self.highs.getSolution()
            duals = self.simplex.duals(found)
            bound, reduced_cost = self._lagrangian(self.cost, duals)
            bound = bound * self.unit + self.matrix.offset
            if bound > cutoff:
                return Solution(bound, np.empty(0), reduced_cost * self.unit)
            if self._price_in(reduced_cost):
                continue
            if status == Status.kObjectiveBound:
                stop_at = math.inf
                continue
            values, inside = np.zeros(len(self.cost)), self.columns.numbers
            values[inside] = np.clip(found.col_value, self.lower[inside], self.upper[inside])
            self.rows.observe(duals)
            self.columns.observe(reduced_cost)
            self._last = Solution(bound, values, reduced_cost * self.unit)
            return self._last

    def _run(self, cutoff: float) -> Any:
        return self.simplex.run((cutoff - self.matrix.offset) / self.unit + 1e-6)

    def _estimate(self, cutoff: float) -> float:
        try:
            beyond = self._run(cutoff) in (Status.kInfeasible, Status.kObjectiveBound)
        except NoProof:
            return self._last.bound
        return math.inf if beyond else self.highs.getObjectiveValue() * self.unit + self.matrix.offset

    def _lagrangian(self, cost: Floats, duals: Floats) -> tuple[float, Floats]:
        reduced_cost, error = cost.copy(), np.zeros(len(cost))
        bound = price(self.pool.store, self.rows.numbers, duals, reduced_cost, error)
        return bound + least_cost(reduced_cost, error, self.lower, self.upper, self.reach), reduced_cost

    def _price_in(self, reduced_cost: Floats) -> bool:
        """Add the best of the columns outside that would lower the objective, if there are any."""
        if len(self.columns) == len(self.cost):
            return False
        wanted = np.flatnonzero(reduced_cost < -1e-8)
        wanted = wanted[(self.columns.place[wanted] < 0) & (self.upper[wanted] > 0)]
        most = 50 + len(self.rows) // 2
        if len(wanted) > most:
            wanted = np.sort(wanted[np.argpartition(reduced_cost[wanted], most)[:most]])
        self._add_columns(wanted)
        return len(wanted) > 0

    def _repair(self) -> bool:
        """Add columns that may mend a working set that HiGHS found infeasible. False if a ray proves none can."""
        outside = np.flatnonzero((self.columns.place < 0) & (self.upper > 0))
        for ray in self.simplex.rays():
            bound, reduced_cost = self._lagrangian(np.zeros(len(self.cost)), ray)
            if bound > FARKAS:
                return False
            if len(wanted := outside[reduced_cost[outside] < -1e-9]):
                outside = np.sort(wanted[np.argsort(self.cost[wanted])[: 50 + len(self.rows)]])
                break
        if not len(outside):
            raise NoProof("HiGHS found an LP infeasible, but gave no proof of it")
        self._add_columns(outside)
        return True

    def _terms(self, rows: Ints) -> Terms:
        return select_rows(self.pool.store, rows, self.columns.place)

    def _change_bounds(self, lower: Floats, upper: Floats) -> None:
        inside = self.columns.numbers
        changed = np.flatnonzero((lower[inside] != self.lower[inside]) | (upper[inside] != self.upper[inside]))
        self.lower, self.upper = lower.copy(), upper.copy()
        if len(changed):
            status = self.highs.changeColsBounds(len(changed), changed, lower[inside[changed]], upper[inside[changed]])
            hs.checked(status, "change bounds")

    def _add_columns(self, columns: Ints) -> None:
        if len(columns):
            place = np.full(len(self.cost), -1, np.int32)
            place[columns] = np.arange(len(columns))
            terms = select_rows(self.pool.store, self.rows.numbers, place)
            self.columns.add(columns, self.cost, self.lower, self.upper, terms)

    def _idle_columns(self, is_open: Bools, force: bool) -> Bools:
        inside, model_rows = self.columns.numbers, self.pool.model_rows
        idle, shut = ~is_open[inside], self.upper[inside] == 0
        spare = len(inside) - max(100, 2 * model_rows)
        if len(self.cost) > max(600, 5 * model_rows) and spare > 0:
            old, reduced_cost = self.columns.idle(1) if force else self.columns.idle(), self._last.reduced_cost[inside]
            idle |= shut | (old & (reduced_cost >= np.partition(reduced_cost, -spare)[-spare]))
        return idle & (self.matrix.lower[inside] == 0) & (self._last.values[inside] == 0)
