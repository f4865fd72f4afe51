"""The LP relaxation of a model, kept warm in HiGHS on a working set of its rows and columns."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..formulations.model import Matrix
from ..problems.arrays import Bools, Floats, Ints
from ..problems.errors import InputError
from . import highs as hs
from .highs import Status
from .pool import Pool, least_cost, price, select_rows
from .run import NoProof, Run
from .scaling import reach

_SLICE = 0.4  # seconds in HiGHS between looks at the clock
_LARGE = 200_000  # non-zeros from which one call may overrun a slice, so that it runs under watch
_ROW_AGE, _COLUMN_AGE = 5, 30  # solves for which a slack cut, or a column at 0, stays in the LP
# On many short runs, exact edge weights, perturbation and scaling cost more to set up than they gain.
_SHORT_RUNS = {"simplex_dual_edge_weight_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 0.0}
_LONG_RUNS = {"simplex_dual_edge_weight_strategy": -1, "dual_simplex_cost_perturbation_multiplier": 1.0}
_USUAL = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7, "simplex_strategy": 1}
# Tried in turn, from scratch, where HiGHS fails or its verdict does not stand. Bounds stay valid under any tolerance.
_REMEDIES: list[dict[str, float]] = [
    {"simplex_scale_strategy": 2},
    {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-6},
    {"simplex_scale_strategy": 2, "simplex_strategy": 4, "primal_feasibility_tolerance": 1e-6},
    {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-4, "dual_feasibility_tolerance": 1e-3},
    {"simplex_scale_strategy": 0, "simplex_strategy": 4, "primal_feasibility_tolerance": 1e-3},
]
FARKAS = 1e-8  # by which a ray must show rows to be broken, beyond the rounding of its own sums


class Solution(NamedTuple):
    """An LP's outcome. `bound` is proven from the duals over all columns; it is inf if the LP is infeasible.

    Above the cutoff, `values` is empty.
    """

    bound: float
    values: Floats
    reduced_cost: Floats


INFEASIBLE = Solution(math.inf, np.empty(0), np.empty(0))


class Basis(NamedTuple):
    """A basis by pool row and model column, so that it outlives changes to the working set."""

    tight_rows: Ints
    row_at_upper: Bools
    basic_columns: Ints
    upper_columns: Ints


class Relaxation:
    """Columns outside the working set are 0, and enter when their reduced cost is negative.

    `lower` and `upper` are the bounds of the tree node in hand.
    """

    def __init__(self, matrix: Matrix, run: Run) -> None:
        self.matrix, self.run, self.pool = matrix, run, Pool(matrix)
        self.unit = hs.unit_for(matrix.cost, run.unit)
        self.cost = matrix.cost / self.unit
        self._usual = dict(_USUAL)
        self.lower, self.upper = matrix.lower.copy(), matrix.upper.copy()
        bounded = np.isfinite(self.lower).all() and np.isfinite(self.upper).all()
        self.reach = np.empty(0) if bounded else 1 + reach(matrix)
        self.rows = np.arange(self.pool.size)
        self.iterations = 0
        self._row_age = np.zeros(len(self.rows), np.int64)
        self._large = matrix.rows.nnz > _LARGE
        self.highs = hs.new_highs(seed=run.settings.seed, presolve="on" if self._large else "off")
        if not self._large:
            sizes = np.abs(np.append(matrix.rows.data, 1.0))
            hs.set_options(self.highs, **_SHORT_RUNS, simplex_scale_strategy=2 * int(sizes.max() > 1e5 * sizes.min()))
        self._load()

    def _load(self) -> None:
        self.columns = np.arange(len(self.cost))
        self.place = self.columns.astype(np.int32)
        self._column_age = np.zeros(len(self.cost), np.int64)
        self._sparse = len(self.cost) > max(600, 5 * len(self.rows))
        hs.load(self.highs, self.matrix._replace(offset=0.0), self.unit, relax=True)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        inside = self.columns
        changed = np.flatnonzero((lower[inside] != self.lower[inside]) | (upper[inside] != self.upper[inside]))
        self.lower, self.upper = lower.copy(), upper.copy()
        if len(changed):
            status = self.highs.changeColsBounds(len(changed), changed, lower[inside[changed]], upper[inside[changed]])
            hs.checked(status, "change bounds")
        self._add_columns(np.flatnonzero((lower > 0) & (self.place < 0)))

    def add_rows(self, rows: Ints) -> None:
        """Bring rows of the pool into the LP."""
        if len(rows):
            store, (first, column, value) = self.pool.store, self._terms(rows)
            status = self.highs.addRows(
                len(rows), store.lower[rows], store.upper[rows], len(value), first, column, value
            )
            hs.checked(status, "add rows")
            self.rows = np.concatenate([self.rows, rows])
            self._row_age = np.concatenate([self._row_age, np.zeros(len(rows), np.int64)])

    def solve(self, cutoff: float) -> Solution:
        """Solve over all columns, or stop as soon as the bound passes `cutoff`. Raises NoProof if all remedies fail."""
        with suppress(NoProof):
            return self._solve(cutoff)
        for remedy in _REMEDIES:
            self.run.count("lp_retries")
            self.highs.clearSolver()
            hs.set_options(self.highs, presolve="off", **_LONG_RUNS, **remedy)
            try:
                return self._solve(cutoff)
            except NoProof as failure:
                last = failure
            finally:
                hs.set_options(self.highs, **self._usual)
        raise last

    def _solve(self, cutoff: float) -> Solution:
        stop_at = cutoff
        while True:
            status = self._simplex(stop_at)
            if status == Status.kInfeasible:
                if self._repair():
                    continue
                return INFEASIBLE
            found = self.highs.getSolution()
            duals = np.array(found.row_dual)
            bound, reduced_cost = self._lagrangian(self.cost, duals)
            bound = bound * self.unit + self.matrix.offset
            if bound > cutoff:
                return Solution(bound, np.empty(0), reduced_cost * self.unit)
            if self._price_in(reduced_cost):
                continue
            if status == Status.kObjectiveBound:
                stop_at = math.inf
                continue
            values = np.zeros(len(self.cost))
            values[self.columns] = np.clip(found.col_value, self.lower[self.columns], self.upper[self.columns])
            self._row_age = np.where(duals == 0, self._row_age + 1, 0)
            self._column_age = np.where(reduced_cost[self.columns] > 1e-6, self._column_age + 1, 0)
            self._last = Solution(bound, values, reduced_cost * self.unit)
            return self._last

    def probe(self, column: int, value: float, cutoff: float, iterations: int) -> tuple[float, float]:
        """Estimates of the bounds after branching down and up on a column. They prove nothing."""
        basis, place, estimates = self.highs.getBasis(), int(self.place[column]), []
        lower, upper = self.lower[column], self.upper[column]
        hs.set_options(self.highs, simplex_iteration_limit=iterations)
        for bounds in ((lower, math.floor(value)), (math.ceil(value), upper)):
            hs.checked(self.highs.changeColBounds(place, *bounds), "change bounds")
            try:
                beyond = self._simplex(cutoff) in (Status.kInfeasible, Status.kObjectiveBound)
                estimates.append(
                    math.inf if beyond else self.highs.getObjectiveValue() * self.unit + self.matrix.offset
                )
            except NoProof:
                estimates.append(self._last.bound)
            hs.checked(self.highs.changeColBounds(place, lower, upper), "change bounds")
            hs.checked(self.highs.setBasis(basis), "restore a basis")
        hs.set_options(self.highs, simplex_iteration_limit=2**31 - 1)
        return estimates[0], estimates[1]

    def tidy(self, is_open: Bools, force: bool = False) -> None:
        """Right after a solve, drop the cuts that have long been slack and the columns that have long been idle."""
        old_rows, old_columns = self._old_rows(force), self._idle_columns(is_open, force)
        if not force and old_rows.sum() < 10 + len(self.rows) // 20 and old_columns.sum() < 20 + len(self.columns) // 5:
            return
        basic_rows, basic_columns = self._basic()
        self._drop_rows(old_rows & basic_rows)
        self._drop_columns(old_columns & ~basic_columns)

    def add_own_cuts(self) -> bool:
        """Add cuts that the model's variables cannot express, and say whether there were any."""
        return False

    def binding_cuts(self) -> Ints:
        """The cuts in the LP that had a dual value in one of the last solves."""
        recent = self._row_age < _ROW_AGE
        recent[: self.pool.model_rows] = False
        return self.rows[recent]

    def basis(self) -> Basis | None:
        """The basis of the last solve."""
        basic_rows, basic_columns = self._basic()
        rows, columns, store = self.rows[~basic_rows], self.columns[~basic_columns], self.pool.store
        activity = np.array(self.highs.getSolution().row_value)[~basic_rows]
        at_upper = store.upper[rows] - activity < activity - store.lower[rows]
        raised = columns[self._last.values[columns] > self.matrix.lower[columns] + 1e-9]
        return Basis(rows.astype(np.int32), at_upper, self.columns[basic_columns].astype(np.int32), raised)

    def restore(self, basis: Basis) -> None:
        """Start the next solve from a stored basis, bringing back the rows and columns that it needs."""
        row_status = np.full(self.pool.size, hs.BASIC, np.int8)
        row_status[basis.tight_rows] = np.where(basis.row_at_upper, hs.UPPER, hs.LOWER)
        missing = (row_status != hs.BASIC) & self.pool.alive[: self.pool.size]
        missing[self.rows] = False
        self.add_rows(np.flatnonzero(missing))
        needed = np.concatenate([basis.basic_columns, basis.upper_columns])
        self._add_columns(needed[self.place[needed] < 0])
        rows, columns = row_status[self.rows], np.full(len(self.columns), hs.LOWER, np.int8)
        columns[self.place[basis.upper_columns]], columns[self.place[basis.basic_columns]] = hs.UPPER, hs.BASIC
        hs.set_basis(self.highs, rows, columns)

    def _basic(self) -> tuple[Bools, Bools]:
        status, basic = self.highs.getBasicVariables()
        hs.checked(status, "give its basis")
        rows, columns = np.zeros(len(self.rows), bool), np.zeros(self.highs.getNumCol(), bool)
        rows[-1 - basic[basic < 0]] = columns[basic[basic >= 0]] = True
        return rows, columns

    def _terms(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        return select_rows(self.pool.store, rows, self.place)

    def _simplex(self, cutoff: float) -> Any:
        """Run HiGHS to an answer, in slices of time. Raises NoProof if it loses its way."""
        highs, clock = self.highs, self.run.clock
        hs.set_options(highs, objective_bound=(cutoff - self.matrix.offset) / self.unit + 1e-6)
        most = self.iterations + 10_000 + 200 * (len(self.rows) + highs.getNumCol())
        while self.iterations <= most:
            clock.check()
            hs.set_options(highs, time_limit=highs.getRunTime() + (clock.remaining if self._large else _SLICE))
            status = hs.run_watched(highs, clock, highs.cbSimplexInterrupt) if self._large else hs.run(highs)
            self.iterations += max(0, highs.getInfoValue("simplex_iteration_count")[1])
            if status in (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound, Status.kIterationLimit):
                return status
            if status == Status.kModelEmpty:
                store = self.pool.store
                holds = (store.lower[self.rows] <= 1e-7).all() and (store.upper[self.rows] >= -1e-7).all()
                return Status.kOptimal if holds else Status.kInfeasible
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and self._may_be_unbounded():
                raise InputError("the model's LP is unbounded: give its own variables bounds")
            if status not in (Status.kTimeLimit, Status.kInterrupt):
                break
            hs.set_options(highs, **_LONG_RUNS)
        raise NoProof(f"HiGHS could not solve an LP ({highs.modelStatusToString(status)})")

    def _may_be_unbounded(self) -> bool:
        falling = np.isinf(np.where(self.cost > 0, self.lower, self.upper)[self.cost != 0]).any()
        return bool(falling and self.highs.getOptionValue("presolve")[1] == "off")

    def _lagrangian(self, cost: Floats, duals: Floats) -> tuple[float, Floats]:
        reduced_cost, error = cost.copy(), np.zeros(len(cost))
        duals = duals if len(duals) == len(self.rows) else np.zeros(len(self.rows))
        bound = price(self.pool.store, self.rows, duals, reduced_cost, error)
        return bound + least_cost(reduced_cost, error, self.lower, self.upper, self.reach), reduced_cost

    def _price_in(self, reduced_cost: Floats) -> bool:
        """Add the best of the columns outside that would lower the objective, if there are any."""
        if len(self.columns) == len(self.cost):
            return False
        wanted = np.flatnonzero(reduced_cost < -1e-8)
        wanted = wanted[(self.place[wanted] < 0) & (self.upper[wanted] > 0)]
        most = 50 + len(self.rows) // 2
        if len(wanted) > most:
            wanted = np.sort(wanted[np.argpartition(reduced_cost[wanted], most)[:most]])
        self._add_columns(wanted)
        return len(wanted) > 0

    def _repair(self) -> bool:
        """Add columns that may mend a working set that HiGHS found infeasible. False if a ray proves none can."""
        outside = np.flatnonzero((self.place < 0) & (self.upper > 0))
        for ray in self._rays():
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

    def _rays(self) -> Iterator[Floats]:
        """Multipliers that may prove the LP infeasible, by Farkas's lemma."""
        _, has_ray, ray = self.highs.getDualRay()
        if has_ray and np.any(ray):
            yield ray / np.abs(ray).max()
        if np.any(ray := hs.least_violation_duals(self.highs)):
            yield ray / np.abs(ray).max()

    def _add_columns(self, columns: Ints) -> None:
        if not len(columns):
            return
        place = np.full(len(self.cost), -1, np.int32)
        place[columns] = np.arange(len(columns))
        first, column, value = select_rows(self.pool.store, self.rows, place)
        hs.add_columns(self.highs, self.cost[columns], self.lower[columns], self.upper[columns], first, column, value)
        self.place[columns] = len(self.columns) + np.arange(len(columns))
        self.columns = np.concatenate([self.columns, columns])
        self._column_age = np.concatenate([self._column_age, np.zeros(len(columns), np.int64)])

    def _old_rows(self, force: bool) -> Bools:
        old = self._row_age >= (1 if force else _ROW_AGE)
        old[: self.pool.model_rows] = False
        return old

    def _drop_rows(self, dropped: Bools) -> None:
        if dropped.any():
            hs.checked(self.highs.deleteRows(int(dropped.sum()), np.flatnonzero(dropped)), "delete rows")
            self.rows, self._row_age = self.rows[~dropped], self._row_age[~dropped]

    def _idle_columns(self, is_open: Bools, force: bool) -> Bools:
        inside = self.columns
        idle = ~is_open[inside]
        spare = len(inside) - max(100, 2 * self.pool.model_rows)
        if self._sparse and spare > 0:
            old = (self._column_age >= (1 if force else _COLUMN_AGE)) | (self.upper[inside] == 0)
            reduced_cost = self._last.reduced_cost[inside]
            idle |= old & ((reduced_cost >= np.partition(reduced_cost, -spare)[-spare]) | (self.upper[inside] == 0))
        return idle & (self.matrix.lower[inside] == 0) & (self._last.values[inside] == 0)

    def _drop_columns(self, dropped: Bools) -> None:
        if dropped.any() and not dropped.all():
            hs.checked(self.highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped)), "delete columns")
            self.place[self.columns[dropped]] = -1
            self.columns, self._column_age = self.columns[~dropped], self._column_age[~dropped]
            self.place[self.columns] = np.arange(len(self.columns))
