"""Where a MIP solver's word counts as a proof. It cannot be checked, so its tolerances must be harmless."""

import numpy as np

from ...formulations.matrix import Matrix
from ...formulations.model import Model
from ...problems.numerics.arrays import Floats
from ...problems.numerics.divisors import gcd
from ...problems.numerics.precision import bounds_of, terms_of
from ...problems.penalty import Piecewise, Quadratic

_USES, _COSTS = 1e5, 1e7  # the most steps in the largest number
_MANY, _SAMPLE = 32, 64


def is_tame(model: Model, matrix: Matrix) -> bool:
    """Whether the costs, each resource and the user's own rows are numbers on which MIP solvers are reliable.

    `matrix` is the scaled one.
    """
    problem = model.problem
    for resource in {item for lane in model.network.lanes for item in (*lane.tracked, *lane.loads)}:
        if not _is_tame(_USES, *terms_of(resource, problem.vehicles), bounds_of(resource, problem.vehicles)):
            return False
    for rows in (model.rows[name] for kind, name in model.own if kind == "rows" and name in model.rows):
        if not _is_tame(_USES, rows.coefficient, rows.lower, rows.upper):
            return False
    largest = np.abs(matrix.cost).max(initial=0.0)
    late = [(item.late_cost, problem.precision(item).step) for item in problem.resources if item.late_cost is not None]
    rise = min([_least_rise(model), *(rate[rate > 0].min() * (step or np.inf) for rate, step in late)])
    return _is_tame(_COSTS, matrix.cost[matrix.integer]) and largest <= _COSTS * min(rise, problem.cost_precision.small)


def _is_tame(most: float, *arrays: Floats) -> bool:
    """Numbers are tame if they are few steps in size, or are many, of like size, and not bunched, as distances are."""
    sizes = np.abs(np.concatenate(arrays))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    if not len(sizes) or sizes.max() <= most * gcd(sizes):
        return True
    sample = np.unique(sizes[:: 1 + len(sizes) // 5000])
    sample = sample[np.random.default_rng(0).permutation(len(sample))[:_SAMPLE]]
    if len(sample) < _MANY or sizes.max() > most * sizes.min():
        return False
    return bool(np.diff(np.sort(sample)).min() >= 1e-7 * sample.max())


def _least_rise(model: Model) -> float:
    """The least by which a penalty can grow with one step of its resource."""
    problem = model.problem
    if problem.penalty is None or problem.penalised is None:
        return np.inf
    function, step = problem.penalty.function, problem.precision(problem.penalised).step
    if isinstance(function, Quadratic) and function.factor * step:
        return function.factor * step**2
    if isinstance(function, Piecewise) and step:
        slopes = np.array(function.slopes)
        return float(slopes[slopes > 0].min(initial=np.inf) * step)
    return np.inf
