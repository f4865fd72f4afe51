"""Solve the MIP, cut off what is wrong with its solutions, and solve again."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..formulations.expression import Rows
from ..formulations.model import Matrix
from ..problems.arrays import Floats
from ..problems.errors import InputError
from . import highs as hs
from .clock import Stopped
from .highs import Status
from .judge import Cuts, Judge
from .pool import Pool
from .run import NoProof, Run, relative_gap

_MOST_REPAIRS = 10  # of a solver's solutions by the checker, which show that its tolerances hide a limit


class Round(NamedTuple):
    """One MIP solve: a valid bound (inf if infeasible), and the integer points met, the best last.

    One that is not `finished` was stopped by a limit, or has `failed`.
    """

    finished: bool
    bound: float
    points: list[Floats]
    failed: bool = False


class BackEnd(Protocol):
    def add_rows(self, rows: Rows) -> None: ...

    def solve(self) -> Round: ...


class HighsMip:
    """HiGHS's own branch and cut. `judge`, if the model is compact, sees each solution as soon as it is found."""

    def __init__(self, matrix: Matrix, run: Run, judge: Judge | None = None) -> None:
        self.run, self.matrix, self.judge = run, matrix, judge
        self.highs = hs.new_highs(run.settings.threads, run.settings.seed, mip_rel_gap=0.0, mip_abs_gap=0.0)
        hs.load(self.highs, matrix, run.unit)
        self.start: Floats | None = None
        """A whole solution to start from. A partial one would make HiGHS report the bounds of a side problem."""
        self._points: list[Floats] = []
        self._bound, self._nodes = -math.inf, 0
        self.highs.cbMipSolution.subscribe(self._on_solution)
        self.highs.cbMipInterrupt.subscribe(self._on_progress)

    def add_rows(self, rows: Rows) -> None:
        hs.add_rows(self.highs, rows)

    def solve(self) -> Round:
        highs, run = self.highs, self.run
        self._points, self._bound, self._nodes = [], -math.inf, 0
        hs.checked(highs.clearSolver(), "start again")
        hs.set_options(highs, time_limit=run.clock.remaining)
        if self.start is not None:  # a start that HiGHS rejects does no harm, so its status is not checked
            highs.setSolution(len(self.start), np.arange(len(self.start)), self.start)
        try:
            status = hs.run_watched(highs, run.clock, highs.cbMipInterrupt)
        except Stopped:
            self.judge = None
            return Round(False, self._bound, list(self._points))
        finally:
            run.count("tree_nodes", self._nodes)
        return self._outcome(status)

    def _outcome(self, status: Any) -> Round:
        highs, matrix = self.highs, self.matrix
        if status == Status.kModelEmpty:
            lp = highs.getLp()
            holds = max(lp.row_lower_, default=0) <= 1e-9 and min(lp.row_upper_, default=0) >= -1e-9
            return Round(True, matrix.offset, [np.empty(0)]) if holds else Round(True, math.inf, [])
        bounded = np.isfinite(np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]).all()
        if status == Status.kInfeasible or (status == Status.kUnboundedOrInfeasible and bounded):
            return Round(True, math.inf, [])
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and not bounded:
            raise InputError("the model is unbounded: give its own variables bounds")
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            raise NoProof(f"HiGHS could not solve a MIP: {highs.modelStatusToString(status)}")
        found, info = highs.getSolution(), highs.getInfo()
        self.run.count("tree_nodes", max(0, info.mip_node_count - self._nodes))
        points = self._points + ([np.array(found.col_value)] if info.primal_solution_status == 2 else [])
        if status == Status.kOptimal:
            return Round(True, info.objective_function_value * self.run.unit, points)
        return Round(False, self._bound, points)

    def _on_solution(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution)
        if len(values) == len(self.matrix.cost):
            self._points = [*self._points[-20:], values]
            if self.judge is not None:
                self.judge.examine(values)

    def _on_progress(self, event: Any) -> None:
        bound, self._nodes = event.data_out.mip_dual_bound * self.run.unit, event.data_out.mip_node_count
        if bound < math.inf:
            self._bound = max(self._bound, bound - _noise(self.run, bound))
        if self.judge is not None:
            self.run.raise_bound(self._bound)
        if _suffices(self.run, self._bound):
            event.interrupt()


def _noise(run: Run, bound: float) -> float:
    """How far a MIP solver's tolerances can move its bound."""
    return 1e-6 * run.unit + 1e-11 * abs(bound)


def _suffices(run: Run, bound: float) -> bool:
    return bound > run.cutoff or relative_gap(run.objective, bound) <= run.settings.gap


def resolve(back_end: BackEnd, judge: Judge, added: list[Rows]) -> None:
    """Go on until the run is proven or stopped. The cuts that hold for every solution are appended to `added`.

    Where the numbers are not tame, the solver only finds solutions: this returns once it claims to be done,
    or keeps breaking limits.
    """
    run, pool = judge.run, Pool(judge.matrix)

    def add(cuts: Cuts, record: list[Rows]) -> bool:
        before = pool.size
        for family, rows in cuts:
            _, fresh = pool.add(rows)
            if fresh.any():
                record.append(rows[fresh])
                back_end.add_rows(record[-1])
                run.cuts[family] += int(fresh.sum())
        return pool.size > before

    while judge.is_tame or run.cuts["checker"] < _MOST_REPAIRS:
        run.check()
        finished, bound, points, failed = back_end.solve()
        run.count("rounds")
        found = [judge.examine(values) for values in points]
        if finished and math.isfinite(bound):
            bound = math.inf if bound + _noise(run, bound) >= run.objective else bound - _noise(run, bound)
        if judge.is_tame:
            run.raise_bound(bound)
        if run.proven or (not judge.is_tame and (failed or bound == math.inf or _suffices(run, bound))):
            return
        if not finished:
            raise Stopped
        if not add(found[-1], added) and not add(judge.exclude(points[-1]), []):
            raise NoProof("the solver returned a point that breaks a row of its own model")
        for cuts in found[:-1]:
            add(cuts, added)
