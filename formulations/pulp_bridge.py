"""From a model to a PuLP problem and back. PuLP 3.3 and 4 both work."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pulp

from ..problems.errors import InputError, Unsupported
from .expression import Expression, Rows
from .model import Matrix, Model
from .names import row_names, safe, variable_names


def to_pulp(model: Model) -> Any:
    matrix = model.matrix()
    problem, variables = build_problem(safe(model.name), matrix, variable_names(model))
    add_rows(problem, variables, Rows.of(matrix.rows, matrix.row_lower, matrix.row_upper), row_names(model))
    problem.pathform_source = (model, variables)
    return problem


def affine_entries(problem: Any, expression: Expression) -> list[Any]:
    variables = _source(problem)[1]
    terms = expression.between(0.0, 0.0).matrix(len(variables))
    return [_affine(variables, terms, row) + constant for row, constant in enumerate(expression.constant.tolist())]


def from_pulp(problem: Any) -> Model:
    """The model behind a `to_pulp()` problem, with the rows, bounds, variables and objective that it has now."""
    source, own = _source(problem)
    if problem.sense != pulp.LpMinimize:
        raise InputError("Pathform always minimises; negate the objective and keep the sense")
    if problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2:
        raise Unsupported("special ordered sets")
    model = copy.copy(source)
    model.variables, model.rows, model.row_labels, model.lazy = {}, {}, {}, dict(source.lazy)
    model.num_variables, model.own = 0, set(source.own)
    for name, block in source.variables.items():
        variables = [own[column] for column in block.variables.column]
        model.add_variables(name, len(variables), *_bounds(variables), block.integer, block.priority, block.labels)
    column = {variable.name: at for at, variable in enumerate(own)}
    added = [variable for variable in problem.variables() if variable.name not in column]
    for name, integer in (("pulp_continuous", False), ("pulp_integer", True)):
        variables = [variable for variable in added if (variable.cat != pulp.LpContinuous) == integer]
        column |= {variable.name: model.num_variables + at for at, variable in enumerate(variables)}
        model.add_variables(name, len(variables), *_bounds(variables), integer)

    constraints = problem.constraints()
    senses = np.array([constraint.sense for constraint in constraints])
    lower, upper = np.where(senses < 0, -np.inf, 0.0), np.where(senses > 0, np.inf, 0.0)
    model.add_rows("pulp", _expression(constraints, column).between(lower, upper))
    model.objective = _expression([problem.objective], column)
    change = (model.objective - source.objective + source.surcharge).between(0.0, 0.0)
    terms = change.matrix(model.num_variables)
    real = np.abs(terms.data) > 1e-12 * np.abs(source.objective.coefficient).max(initial=1.0)
    model.surcharge = Expression(np.zeros(real.sum(), np.int64), terms.indices[real], terms.data[real], -change.lower)
    model.restricted = True
    return model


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
            problem.addConstraint(_affine(variables, terms, row) == upper, name)
        else:
            if lower > -math.inf:
                problem.addConstraint(_affine(variables, terms, row) >= lower, name + "__low" * (upper < math.inf))
            if upper < math.inf:
                problem.addConstraint(_affine(variables, terms, row) <= upper, name)


def _source(problem: Any) -> tuple[Model, list[Any]]:
    if not hasattr(problem, "pathform_source"):
        raise InputError("this LpProblem did not come from model.to_pulp(), or is a copy of one that did")
    return problem.pathform_source


def _sum(terms: list[tuple[Any, float]]) -> Any:
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(terms)


def _affine(variables: list[Any], terms: Any, row: int) -> Any:
    span = slice(terms.indptr[row], terms.indptr[row + 1])
    return _sum([(variables[at], value) for at, value in zip(terms.indices[span].tolist(), terms.data[span].tolist())])


def _expression(items: list[Any], column: dict[str, int]) -> Expression:
    terms = [(row, column[variable.name], value) for row, item in enumerate(items) for variable, value in item.items()]
    entry, columns, values = np.array(terms, float).reshape(-1, 3).T
    constants = np.array([item.constant for item in items], float)
    return Expression(entry.astype(np.int64), columns.astype(np.int64), values.copy(), constants)


def _bounds(variables: list[Any]) -> tuple[list[float], list[float]]:
    lower = [-math.inf if variable.lowBound is None else variable.lowBound for variable in variables]
    return lower, [math.inf if variable.upBound is None else variable.upBound for variable in variables]


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
