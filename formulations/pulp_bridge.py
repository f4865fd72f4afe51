"""From a PuLP problem that `Model.to_pulp` made back to its model. PuLP 3.3 and 4 both work."""

import copy
import math
from typing import Any

import numpy as np
import pulp

from ..problems.errors import InputError, Unsupported
from .expression import Expression
from .model import Model
from .pulp_problem import affine


def affine_entries(problem: Any, expression: Expression) -> list[Any]:
    variables = _source(problem)[1]
    terms = expression.between(0.0, 0.0).matrix(len(variables))
    return [affine(variables, terms, row) + constant for row, constant in enumerate(expression.constant.tolist())]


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


def _source(problem: Any) -> tuple[Model, list[Any]]:
    if not hasattr(problem, "pathform_source"):
        raise InputError("this LpProblem did not come from model.to_pulp(), or is a copy of one that did")
    return problem.pathform_source


def _expression(items: list[Any], column: dict[str, int]) -> Expression:
    terms = [(row, column[variable.name], value) for row, item in enumerate(items) for variable, value in item.items()]
    entry, columns, values = np.array(terms, float).reshape(-1, 3).T
    constants = np.array([item.constant for item in items], float)
    return Expression(entry.astype(np.int64), columns.astype(np.int64), values.copy(), constants)


def _bounds(variables: list[Any]) -> tuple[list[float], list[float]]:
    lower = [-math.inf if variable.lowBound is None else variable.lowBound for variable in variables]
    return lower, [math.inf if variable.upBound is None else variable.upBound for variable in variables]
