"""Any solver that PuLP can drive, as a back end for solving again."""

import math
from typing import Any

import numpy as np
import pulp

from ..formulations.expression import Rows
from ..formulations.model import Matrix
from ..formulations.pulp_bridge import add_rows, build_problem
from ..problems.errors import InputError, suggest
from .resolve import Round
from .run import Run

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 1, -1, -2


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
    """PuLP tells no dual bound, so only a finished round raises ours."""

    def __init__(self, matrix: Matrix, run: Run) -> None:
        self.matrix, self.run = matrix, run
        scaled = matrix._replace(cost=matrix.cost / run.unit, offset=0.0)
        self.problem, self.variables = build_problem("pathform", scaled, [f"x{at}" for at in range(len(matrix.cost))])
        self.rows: list[Rows] = []
        self.add_rows(Rows.of(matrix.rows, matrix.row_lower, matrix.row_upper))

    def add_rows(self, rows: Rows) -> None:
        first = sum(map(len, self.rows))
        self.rows.append(rows)
        add_rows(self.problem, self.variables, rows, [f"r{first + row}" for row in range(len(rows))])

    def solve(self) -> Round:
        clock, solver = self.run.clock, self._solver()
        outcome = clock.watch(lambda: self.problem.solve(solver), abandon=True)[0]
        if hasattr(outcome, "has_solution"):  # PuLP 4
            status, optimal = int(outcome.status), int(outcome.status) == _OPTIMAL
        else:  # PuLP 3 calls a run that its time limit stopped "Optimal" too
            status, optimal = outcome, outcome == _OPTIMAL and self.problem.sol_status == _OPTIMAL
        if status == _UNBOUNDED:
            raise InputError("the model is unbounded: give its own variables bounds")
        if status == _INFEASIBLE and clock.remaining > 0:
            return Round(True, math.inf, [])
        values = np.array([variable.varValue or 0.0 for variable in self.variables], float)
        values = values.clip(self.matrix.lower, self.matrix.upper)
        whole = (np.abs(values - np.rint(values))[self.matrix.integer] < 1e-4).all()
        scale = 1e-5 * (1 + np.abs(values).max(initial=0.0))
        if not whole or any((rows.violation(values) > scale).any() for rows in self.rows):
            if optimal:
                raise RuntimeError(f"{solver.name} called a point optimal that breaks the model")
            return Round(False, -math.inf, [])
        values = np.where(self.matrix.integer, np.rint(values), values)
        bound = float(self.matrix.cost @ values + self.matrix.offset)
        # Solvers that answer through a file round continuous values to about eight digits.
        bound -= 1e-7 * float(np.abs(self.matrix.cost * values)[~self.matrix.integer].sum())
        return Round(optimal, bound if optimal else -math.inf, [values])

    def _solver(self) -> Any:
        settings, remaining = self.run.settings, self.run.clock.remaining
        if not isinstance(settings.solver, str):
            return settings.solver
        name = find_solver(settings.solver)
        options = {"msg": False, "timeLimit": remaining if remaining < math.inf else None}
        taken = pulp.getSolver(name, msg=False).__init__.__code__.co_varnames
        wanted = {"gapRel": 0.0, "threads": settings.threads if settings.threads > 1 else None}
        return pulp.getSolver(name, **options, **{key: value for key, value in wanted.items() if key in taken})
