"""A matrix as a PuLP problem. PuLP 3.3 and 4 both work."""

import math
from collections.abc import Sequence
from typing import Any

import pulp

from .expression import Rows
from .matrix import Matrix


def build_problem(name: str, matrix: Matrix, names: Sequence[str]) -> tuple[Any, list[Any]]:
    """A PuLP problem with a matrix's variables and objective, and no rows yet."""
    problem = pulp.LpProblem(name, pulp.LpMinimize)
    variables = [
        problem.add_variable(name, _finite(lower), _finite(upper), pulp.LpInteger if integer else pulp.LpContinuous)
        for name, lower, upper, integer in zip(names, matrix.lower.tolist(), matrix.upper.tolist(), matrix.integer)
    ]
    problem.setObjective(_sum(list(zip(variables, matrix.cost.tolist()))) + matrix.offset)
    return problem, variables


def add_rows(problem: Any, variables: list[Any], rows: Rows, names: Sequence[str]) -> None:
    terms = rows.matrix(len(variables))
    for row, (name, lower, upper) in enumerate(zip(names, rows.lower.tolist(), rows.upper.tolist())):
        if terms.indptr[row] == terms.indptr[row + 1]:
            if lower > 1e-9 or upper < -1e-9:  # PuLP's writers would lose an empty row that cannot hold
                problem.addConstraint(problem.add_variable(f"never_{name}", 0, 0) >= 1, name)
        elif lower == upper:
            problem.addConstraint(affine(variables, terms, row) == upper, name)
        else:
            if lower > -math.inf:
                problem.addConstraint(affine(variables, terms, row) >= lower, name + "__low" * (upper < math.inf))
            if upper < math.inf:
                problem.addConstraint(affine(variables, terms, row) <= upper, name)


def _sum(terms: list[tuple[Any, float]]) -> Any:
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(terms)


def affine(variables: list[Any], terms: Any, row: int) -> Any:
    span = slice(terms.indptr[row], terms.indptr[row + 1])
    return _sum([(variables[at], value) for at, value in zip(terms.indices[span].tolist(), terms.data[span].tolist())])


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
