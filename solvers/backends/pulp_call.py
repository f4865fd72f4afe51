"""One call of a PuLP solver: a copy of it set up for the time left, and a sound reading of how it ended."""

import copy
import inspect
import math
import time
from pathlib import Path
from typing import Any

import highspy
import pulp

from ..common.clock import Clock
from .pulp_options import Parameter, read_options
from .pulp_process import call_solver

_NO_GAP = 1e-18  # PuLP takes a gap of 0 as none given for some solvers, which then stop at their own 1e-4
_USUAL_GAP = 1e-4
_GAP_STAYS = ("MOSEK", "COPT_CMD", "COPT_DLL", "COINMP_DLL", "MIPCL_CMD", "SAS94", "SASCAS")  # PuLP cannot close it
_WHOLE_SECONDS = ("GLPK_CMD", "XPRESS", "XPRESS_PY", "CHOCO_CMD", "MIPCL_CMD", "COINMP_DLL")
_HIDES_OPTIONS = ("COPT", "COPT_DLL")
_TELLS_LIMITS = ("COIN_CMD", "PULP_CBC_CMD", "GLPK_CMD", "HiGHS", "SCIP_PY", "CPSAT", "GUROBI")
_ENDINGS = {1: "optimal", -1: "infeasible", -2: "unbounded", -7: "optimal"}  # -7: within the gap that was set
_HIGHS_ENDINGS = {
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible or unbounded",
}


def name_of(solver: Any) -> str:
    return getattr(solver, "name", type(solver).__name__)


def takes(solver: Any, argument: str) -> bool:
    return any(argument in inspect.signature(kind).parameters for kind in type(solver).__mro__)


class Call:
    """The options that a user set hold. Only a gap that was left open is closed, and only a time limit is shortened.

    `unit` is what 1 in the solver's objective is in the user's.
    """

    def __init__(self, solver: Any, clock: Clock, unit: float, users: bool) -> None:
        self.solver, self.clock = copy.copy(solver), clock
        self.solver.name = name_of(solver)
        self.options = read_options(self.solver)
        self.hidden = users and self.solver.name in _HIDES_OPTIONS
        self.relative_gap, self.absolute_gap = self._set_gaps(unit)
        self.seconds = self._set_time()
        self.out_of_time = False
        self._stopped_short = False
        self._adapt()

    def stated(self, *kinds: str) -> list[Parameter]:
        return [option for option in self.options if option.kind in kinds]

    @property
    def gaps(self) -> str:
        """The gaps at which the solver may stop, in words."""
        stated = [str(option) for option in self.stated("relative gap", "absolute gap") if option.number]
        return ", ".join(stated) or f"{_USUAL_GAP:g}, its own" * bool(self.relative_gap)

    @property
    def doubts(self) -> str:
        """The options that may end or narrow the search without the status showing it, in words."""
        doubted = self.stated("unknown") + self.stated("limit") * (self.solver.name not in _TELLS_LIMITS)
        return ", ".join([*map(str, doubted), *["options that PuLP does not show"] * self.hidden])

    def solve(self, problem: Any) -> str:
        """How it ended: "optimal" (within the gaps), "infeasible", "unbounded", the last two joined, or "stopped"."""
        began = time.perf_counter()
        ending = call_solver(self.solver, problem.name, lambda: self._ending(problem), self.clock)
        ending, spent = "stopped" if self._stopped_short else ending, time.perf_counter() - began
        # CBC calls a model infeasible if its time, which it may count over all threads, ends while it preprocesses.
        threads = max([1.0, *(option.number for option in self.stated("threads"))]) if ending == "infeasible" else 1.0
        told = ending == "optimal" and self.solver.name in _TELLS_LIMITS
        self.out_of_time = self.clock.interrupted or (not told and spent * threads >= 0.95 * self.seconds)
        return "stopped" if self.out_of_time and not told else ending

    def _ending(self, problem: Any) -> str:
        is_highs = isinstance(self.solver, pulp.HiGHS)
        try:
            outcome = problem.solve(self.solver)
        except KeyError as error:
            if is_highs and error.args and isinstance(error.args[0], highspy.HighsModelStatus):
                return "stopped"  # PuLP 3 knows no status for a limit on nodes
            raise
        if hasattr(outcome, "has_solution"):  # PuLP 4
            ending = _ENDINGS.get(int(outcome.status), "stopped")
        else:  # PuLP 3 calls a run that was stopped "Optimal" too
            ending = "stopped" if outcome == 1 and problem.sol_status != 1 else _ENDINGS.get(outcome, "stopped")
        if is_highs and ending != "optimal" and getattr(problem, "solverModel", None) is not None:
            return _HIGHS_ENDINGS.get(problem.solverModel.getModelStatus().name, "stopped")
        return ending

    def _set_gaps(self, unit: float) -> tuple[float, float]:
        solver, relative, absolute = self.solver, self.stated("relative gap"), self.stated("absolute gap")
        for option in absolute:
            option.change(option.number / unit)
        for option in relative:
            if option.number == 0:
                option.change(_NO_GAP)
        if not relative and hasattr(solver, "gapRel"):
            solver.gapRel = _NO_GAP
        elif not relative and takes(solver, "gapRel"):
            solver.optionsDict["gapRel"] = _NO_GAP
        default = _USUAL_GAP * (solver.name in _GAP_STAYS)
        return (
            max((option.number for option in relative), default=default),
            max((option.number for option in absolute), default=0.0),
        )

    def _set_time(self) -> float:
        """The seconds after which the solver may stop."""
        stated, left, whole = self.stated("seconds"), self.clock.remaining, self.solver.name in _WHOLE_SECONDS
        if isinstance(self.solver, pulp.GLPK_CMD) and self.solver.timeLimit == 0:  # to PuLP, no limit
            stated = stated[1:]
        limits = []
        for option in stated or [
            Parameter("timeLimit", math.inf, lambda limit: setattr(self.solver, "timeLimit", limit))
        ]:
            limit = min(option.number, max(left, 1e-3))
            if limit < math.inf:
                # A program is ended soon after the time is up, and its solution lost, so we mostly round down.
                limits.append(min(max(1, int(limit + 0.25)), 2**31 - 1) if whole else limit)
                if whole or limit < option.number:
                    option.change(limits[-1])
        return min(limits, default=math.inf)

    def _adapt(self) -> None:
        solver, clock = self.solver, self.clock
        if isinstance(solver, pulp.GLPK_CMD):
            read = solver.readsol

            def read_status_too(report: str, solution: str) -> Any:  # PuLP 3 takes "INTEGER NON-OPTIMAL" for optimal
                with Path(report).open() as lines:
                    self._stopped_short = any(line.startswith("Status:") and "NON-OPTIMAL" in line for line in lines)
                return read(report, solution)

            solver.readsol = read_status_too
        elif isinstance(solver, pulp.HiGHS) and not solver.callbackTuple:

            def interrupt(_kind: Any, _message: str, _progress: Any, orders: Any, _data: Any) -> None:
                orders.user_interrupt = bool(clock.flag[0])

            solver.callbackTuple = (interrupt, None)
            solver.callbacksToActivate = [highspy.cb.HighsCallbackType.kCallbackMipInterrupt]
        elif getattr(solver, "init_gurobi", False):  # the copy would add to the user's last model, and dispose of it
            solver.init_gurobi = False
