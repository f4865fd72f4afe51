"""HiGHS's MIP solver as a back end."""

import math
from typing import Any

import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...problems.errors import InputError
from ...problems.numerics.arrays import Floats
from ..common.clock import Stopped
from ..common.run import NoProof, Run
from . import highs as hs
from .highs import Status
from .rounds import Handler, MipRound, noise, suffices


class HighsMip:
    """HiGHS's own branch and cut. `handler`, if the model is compact, sees each solution as soon as it is found."""

    def __init__(self, matrix: Matrix, run: Run, handler: Handler | None = None) -> None:
        self.run, self.matrix, self.handler = run, matrix, handler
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

    def solve(self) -> MipRound:
        highs, run = self.highs, self.run
        self._points, self._bound, self._nodes = [], -math.inf, 0
        hs.checked(highs.clearSolver(), "start again")
        hs.set_options(highs, time_limit=run.clock.remaining)
        if self.start is not None:  # a start that HiGHS rejects does no harm, so its status is not checked
            highs.setSolution(len(self.start), np.arange(len(self.start)), self.start)
        try:
            status = hs.run_watched(highs, run.clock, highs.cbMipInterrupt)
        except Stopped:
            self.handler = None
            return MipRound(False, self._bound, list(self._points))
        finally:
            run.count("tree_nodes", self._nodes)
        return self._outcome(status)

    def _outcome(self, status: Any) -> MipRound:
        highs, matrix = self.highs, self.matrix
        if status == Status.kModelEmpty:
            holds = hs.holds_when_empty(highs)
            return MipRound(True, matrix.offset, [np.empty(0)]) if holds else MipRound(True, math.inf, [])
        bounded = np.isfinite(np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]).all()
        if status == Status.kInfeasible or (status == Status.kUnboundedOrInfeasible and bounded):
            return MipRound(True, math.inf, [])
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and not bounded:
            raise InputError("the model is unbounded: give its own variables bounds")
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit):
            raise NoProof(f"HiGHS could not solve a MIP: {highs.modelStatusToString(status)}")
        found, info = highs.getSolution(), highs.getInfo()
        self.run.count("tree_nodes", max(0, info.mip_node_count - self._nodes))
        points = self._points + ([np.array(found.col_value)] if info.primal_solution_status == 2 else [])
        if status == Status.kOptimal:
            return MipRound(True, info.objective_function_value * self.run.unit, points)
        return MipRound(False, self._bound, points)

    def _on_solution(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution)
        if len(values) == len(self.matrix.cost):
            self._points = [*self._points[-20:], values]
            if self.handler is not None:
                self.handler.examine(values)

    def _on_progress(self, event: Any) -> None:
        bound, self._nodes = event.data_out.mip_dual_bound * self.run.unit, event.data_out.mip_node_count
        if bound < math.inf:
            self._bound = max(self._bound, bound - noise(self.run, bound))
        if self.handler is not None:
            self.run.raise_bound(self._bound)
        if self.run.log:
            self.run.log.tree(self._nodes)
        if suffices(self.run, self._bound):
            event.interrupt()
