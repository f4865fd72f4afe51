"""HiGHS's warm simplex: run in slices of time, and tried again in safer ways where it fails."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from ...problems.errors import InputError
from ...problems.numerics.arrays import Bools, Floats
from ..backends import highs as hs
from ..backends.highs import Status
from ..common.run import NoProof, Run

_Value = TypeVar("_Value")
_SLICE = 0.4  # seconds in HiGHS between looks at the clock
_ANSWERS = (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound, Status.kIterationLimit)
# On many short runs, exact edge weights, perturbation and scaling cost more to set up than they gain.
_SHORT_RUNS = {"simplex_dual_edge_weight_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 0.0}
_LONG_RUNS = {"simplex_dual_edge_weight_strategy": -1, "dual_simplex_cost_perturbation_multiplier": 1.0}
_TOLERANCES = {"primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7}
_DEGENERATE = _LONG_RUNS | {"simplex_dual_edge_weight_strategy": 2}
_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies
# Tried in turn, from scratch. Bounds stay valid under any tolerance, as they are computed from the duals.
_REMEDIES: list[dict[str, float]] = [
    {"simplex_scale_strategy": 2},
    {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-6},
    {"simplex_scale_strategy": 2, "simplex_strategy": _PRIMAL, "primal_feasibility_tolerance": 1e-6},
    {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-4, "dual_feasibility_tolerance": 1e-3},
    {"simplex_scale_strategy": 0, "simplex_strategy": _PRIMAL, "primal_feasibility_tolerance": 1e-3},
]


class Simplex:
    """One call on a `large` LP may overrun a slice, so it runs under watch. A `wide` one has terms of unlike sizes.

    A `degenerate` one, such as a master, gains from perturbation and steepest edges even in short runs.
    """

    def __init__(self, run: Run, large: bool = False, wide: bool = False, degenerate: bool = False) -> None:
        self._run, self._large, self.iterations = run, large, 0
        self._usual: dict[str, Any] = _TOLERANCES | {"simplex_strategy": _DUAL}
        self._usual |= {} if large else _SHORT_RUNS | {"simplex_scale_strategy": 2 * int(wide)}
        self._usual |= _DEGENERATE if degenerate else {}
        self.highs = hs.new_highs(seed=run.settings.seed, presolve="on" if large else "off", **self._usual)

    def run(self, objective_bound: float = np.inf) -> Any:
        """Run to an answer, or until the objective passes a bound. Raises NoProof if HiGHS loses its way."""
        highs, clock = self.highs, self._run.clock
        hs.set_options(highs, objective_bound=objective_bound)
        most = self.iterations + 2000 + 30 * (highs.getNumRow() + highs.getNumCol())
        idle = 0
        while self.iterations <= most and idle < 3:
            clock.check()
            hs.set_options(highs, time_limit=highs.getRunTime() + (clock.remaining if self._large else _SLICE))
            status = hs.run_watched(highs, clock, highs.cbSimplexInterrupt) if self._large else hs.run(highs)
            known, iterations = highs.getInfoValue("simplex_iteration_count")
            iterations = max(0, iterations) if known == hs.OK else 0
            self.iterations, idle = self.iterations + iterations, 0 if iterations or self._large else idle + 1
            if status in _ANSWERS:
                return status
            if status == Status.kModelEmpty:
                return Status.kOptimal if hs.holds_when_empty(highs) else Status.kInfeasible
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and self._may_be_unbounded():
                raise InputError("the model's LP is unbounded: give its own variables bounds")
            if status not in (Status.kTimeLimit, Status.kInterrupt):
                break
            self._usual |= _LONG_RUNS
            hs.set_options(highs, **_LONG_RUNS)
        raise NoProof(f"HiGHS could not solve an LP ({highs.modelStatusToString(status)})")

    def with_remedies(self, attempt: Callable[[], _Value]) -> _Value:
        """The first outcome of `attempt` that is not NoProof, under ever safer options."""
        with suppress(NoProof):
            return attempt()
        for remedy in _REMEDIES:
            self._run.count("lp_retries")
            self.highs.clearSolver()
            hs.set_options(self.highs, presolve="off", **_LONG_RUNS, **remedy)
            try:
                return attempt()
            except NoProof as failure:
                last = failure
            finally:
                hs.set_options(self.highs, **self._usual)
        raise last

    def duals(self, found: Any) -> Floats:
        """The row duals of a solution; an LP with no columns has none, and they count as 0."""
        duals = np.array(found.row_dual)
        return duals if len(duals) == self.highs.getNumRow() else np.zeros(self.highs.getNumRow())

    def rays(self) -> Iterator[Floats]:
        """Multipliers that may prove the LP infeasible, by Farkas's lemma."""
        _, has_ray, ray = self.highs.getDualRay()
        if has_ray and np.any(ray):
            yield ray / np.abs(ray).max()
        if np.any(ray := hs.least_violation_duals(self.highs)):
            yield ray / np.abs(ray).max()

    def basic(self) -> tuple[Bools, Bools]:
        """Which rows and which columns are in the basis."""
        status, basic = self.highs.getBasicVariables()
        hs.checked(status, "give its basis")
        rows, columns = np.zeros(self.highs.getNumRow(), bool), np.zeros(self.highs.getNumCol(), bool)
        rows[-1 - basic[basic < 0]] = columns[basic[basic >= 0]] = True
        return rows, columns

    def _may_be_unbounded(self) -> bool:
        lp = self.highs.getLp()
        cost = np.array(lp.col_cost_)
        falling = np.isinf(np.where(cost > 0, lp.col_lower_, lp.col_upper_)[cost != 0]).any()
        return bool(falling and self.highs.getOptionValue("presolve")[1] == "off")
