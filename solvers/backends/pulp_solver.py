"""Any solver that PuLP can drive, as a back end for solving again."""

import math
from typing import Any

import numpy as np
import pulp

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...formulations.pulp_problem import add_rows, build_problem
from ...problems.errors import InputError, suggest
from ...problems.numerics.arrays import Floats
from ..common.clock import Stopped
from ..common.run import Run
from . import highs as hs
from .integer_grid import IntegerGrid
from .pulp_call import Call, name_of, takes
from .rounds import MipRound

_INTEGERS_ONLY = ("CPSAT",)
_NO_INTEGERS = ("GLOP", "CLARABEL")


def find_solver(name: str) -> str:
    """PuLP's name for an installed solver, given that name in any case or a part of it, such as `cbc`."""
    known = [solver for solver in pulp.listSolvers() if name.upper() in (solver.upper(), *solver.upper().split("_"))]
    known += ["COIN_CMD"] * (name.lower() == "cbc")
    for solver in known:
        if pulp.getSolver(solver, msg=False).available():
            return solver
    installed = pulp.listSolvers(onlyAvailable=True)
    if known:
        raise InputError(f"the solver {name!r} is not installed; PuLP finds: {', '.join(installed)}")
    raise InputError(f"unknown solver {name!r}{suggest(name, installed)}")


class PulpMip:
    """Only a round that ran to its end raises our bound: to its objective, less any gap that the user allowed."""

    def __init__(self, matrix: Matrix, run: Run) -> None:
        self.matrix, self.run = matrix, run
        self.name = self._checked_name()
        scaled = matrix._replace(cost=matrix.cost / run.unit, offset=0.0)
        self.grid = IntegerGrid(scaled, self.name) if self.name in _INTEGERS_ONLY else None
        names = [f"x{at}" for at in range(len(matrix.cost))]
        self.problem, self.variables = build_problem("pathform", self.grid.matrix if self.grid else scaled, names)
        self.rows: list[Rows] = []
        self._enough: tuple[float, str] | None = None  # the last round's objective, and why it is no proof
        self.add_rows(Rows.of(matrix.rows, matrix.row_lower, matrix.row_upper))

    def add_rows(self, rows: Rows) -> None:
        first = sum(map(len, self.rows))
        self.rows.append(rows)
        names = [f"r{first + row}" for row in range(len(rows))]
        add_rows(self.problem, self.variables, self.grid.rows(rows) if self.grid else rows, names)

    def solve(self) -> MipRound:
        # A round that proves nothing is followed by another only while its point is cut off and no solution is as good.
        if self._enough is not None and self._enough[0] > self.run.cutoff:
            return self._unfinished(self._enough[1])
        self._enough, call = None, self._call()
        try:
            ending = call.solve(self.problem)
        except (Stopped, MemoryError):
            raise
        except Exception as error:
            if self.run.clock.interrupted:  # a terminal sends Ctrl-C to the solver's program too
                raise Stopped from None
            self._refuse_bad_options(call, error)
            return self._failed(f"failed: {str(error) or type(error).__name__}")
        if ending in ("optimal", "stopped"):
            return self._read(call, ending)
        matrix = self.matrix
        bounded = np.isfinite(np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]).all()
        if "unbounded" in ending and not bounded:
            raise InputError("the model is unbounded: give its own variables bounds")
        if ending == "unbounded":
            return self._failed("failed: it called a bounded model unbounded")
        if call.doubts:
            return self._unfinished(f"found no solution, which is no proof with {call.doubts}")
        return MipRound(True, math.inf, [])

    def _read(self, call: Call, ending: str) -> MipRound:
        found = np.array([variable.varValue or 0.0 for variable in self.variables], float)
        found = found * self.grid.step if self.grid else found
        values = self._solution(self._off_the_grid(found) if self.grid else found)
        if values is None and ending == "optimal":
            if not getattr(call.solver, "mip", True):
                return self._unfinished("solved only the LP, as mip=False")
            return self._failed("gave a point that breaks the model")
        points = [] if values is None else [values]
        if call.out_of_time and ending == "stopped":
            ours = self.run.clock.remaining <= 0.05  # which the result says itself
            return self._unfinished("" if ours else f"stopped at its time limit of {call.seconds:.3g} s", points)
        limits = ", ".join(map(str, call.stated("limit", "unknown")))
        if values is None or (ending == "stopped" and (limits or not call.gaps)):
            stopped = self._unfinished("stopped without a proof" + f", with {limits}" * bool(limits), points)
            return stopped._replace(failed=not limits)

        cost = float(self.matrix.cost @ values)
        # Solvers that answer through a file round continuous values to about eight digits.
        error = 1e-7 * float(np.abs(self.matrix.cost * values)[~self.matrix.integer].sum())
        bound = cost + self.matrix.offset - error
        if self.grid:  # the solver's proof is about its own point, and by costs that were rounded
            bound = float(self.matrix.cost @ found) + self.matrix.offset - 2 * self.grid.cost_error * self.run.unit
        if call.doubts or call.gaps:
            reason = (
                f"may have stopped early, with {call.doubts}" if call.doubts else f"stopped at its gap ({call.gaps})"
            )
            self._enough = (cost + self.matrix.offset + error, reason)
            if call.doubts or ending == "stopped" or call.relative_gap >= 1:
                return MipRound(True, -math.inf, points)
            # Solvers divide a gap by the objective, by the bound, or by 1 if that is more. This covers all three.
            bound -= max(
                call.absolute_gap * self.run.cost_scale,
                call.relative_gap * (abs(cost) + self.run.unit) / (1 - call.relative_gap),
            )
        return MipRound(True, bound, points)

    def _off_the_grid(self, values: Floats) -> Floats:
        """The point with its continuous variables at their exact best, which the grid can only come near."""
        matrix, run = self.matrix, self.run
        if matrix.integer.all():
            return values
        lower, upper = (np.where(matrix.integer, values, side) for side in (matrix.lower, matrix.upper))
        highs = hs.new_highs(run.settings.threads, time_limit=max(0.5, run.clock.remaining))
        hs.load(highs, matrix._replace(lower=lower, upper=upper, integer=np.zeros_like(matrix.integer)), run.unit)
        for rows in self.rows[1:]:
            hs.add_rows(highs, rows)
        return np.array(highs.getSolution().col_value) if hs.run(highs) == hs.Status.kOptimal else values

    def _solution(self, values: Floats) -> Floats | None:
        """The solver's values, if they are a solution of the model."""
        values = values.clip(self.matrix.lower, self.matrix.upper)
        if not np.isfinite(values).all() or (np.abs(values - np.rint(values))[self.matrix.integer] >= 1e-4).any():
            return None
        scale = 1e-5 * (1 + np.abs(values).max(initial=0.0))
        if any((rows.violation(values) > scale).any() for rows in self.rows):
            return None
        return np.where(self.matrix.integer, np.rint(values), values)

    def _unfinished(self, reason: str, points: list[Floats] | None = None) -> MipRound:
        if reason:
            self.run.note(f"{self.name} {reason}")
        return MipRound(False, -math.inf, points or [])

    def _failed(self, reason: str) -> MipRound:
        return self._unfinished(reason)._replace(failed=True)

    def _checked_name(self) -> str:
        solver = self.run.settings.solver
        if not isinstance(solver, str) and (isinstance(solver, type) or not hasattr(solver, "actualSolve")):
            raise InputError(f"a solver is a name or a PuLP solver object, such as pulp.HiGHS(), not {solver!r}")
        name = find_solver(solver) if isinstance(solver, str) else name_of(solver)
        if isinstance(solver, pulp.LpSolver_CMD) and not solver.executable(solver.path):
            raise InputError(f"the solver {name} is not installed: there is no program {solver.path}")
        if not isinstance(solver, str | pulp.LpSolver_CMD) and not _available(solver):
            raise InputError(f"the solver {name} is not installed")
        if name in _NO_INTEGERS and getattr(solver, "mip", True):
            raise InputError(f"the solver {name} takes no integer variables")
        return name

    def _call(self) -> Call:
        run, solver = self.run, self.run.settings.solver
        if isinstance(solver, str):
            options = {"msg": False, "timeLimit": run.clock.remaining if run.clock.remaining < math.inf else None}
            if run.settings.threads > 1 and takes(pulp.getSolver(self.name, msg=False), "threads"):
                options["threads"] = run.settings.threads
            solver = pulp.getSolver(self.name, **{key: value for key, value in options.items() if value is not None})
        unit = run.unit / run.cost_scale / (self.grid.cost_scale if self.grid else 1.0)
        return Call(solver, run.clock, unit, users=solver is run.settings.solver)

    def _refuse_bad_options(self, call: Call, error: Exception) -> None:
        """A failure is the user's to mend if options that we do not know fail on a model of one variable too."""
        if not (unknown := call.stated("unknown")):
            return
        trial = pulp.LpProblem("pathform", pulp.LpMinimize)
        variable = trial.add_variable("x", 0, 2, pulp.LpInteger)
        trial.setObjective(1 * variable)
        trial.addConstraint(variable >= 1, "r")
        try:
            self._call().solve(trial)
        except Stopped:
            raise
        except Exception:
            raise InputError(f"{self.name} does not run with {', '.join(map(str, unknown))}: {error}") from None


def _available(solver: Any) -> bool:
    try:
        return bool(solver.available())
    except (NotImplementedError, AttributeError):  # a user's own class need not say
        return True
