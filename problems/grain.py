"""The grain of a set of numbers: the largest step of which all are whole multiples."""

import math
from typing import Any

import numpy as np

from .arrays import Floats
from .penalty import Steps
from .problem import Problem, Resource

_MOST_DECIMALS = 6


def grain(*arrays: Any) -> float:
    """The grain of all finite values, if they have at most six decimals; else 0. Sums of them lie on it too."""
    values = np.concatenate(arrays, axis=None, dtype=float)
    sample = [int(value) for value in values[:16].tolist() if math.isfinite(value)]
    if math.gcd(*sample) == 1 and (values == np.rint(values)).all():  # the usual case
        return 1.0
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return 1.0
    for decimals in range(_MOST_DECIMALS + 1):
        if _whole(values[:64] * 10.0**decimals) and _whole(scaled := values * 10.0**decimals):
            whole = np.rint(scaled).astype(np.int64)
            return (1 if np.gcd.reduce(whole[:64]) == 1 else int(np.gcd.reduce(whole))) / 10.0**decimals
    return 0.0


def _whole(values: Floats) -> bool:
    size = np.abs(values)
    return bool(size.max() < 2.0**52 and (np.abs(values - np.rint(values)) <= 1e-15 * size).all())


def round_down(value: Any, step: float) -> Any:
    """An upper bound on something that lies on the grain `step`, tightened to that grain."""
    if not step:
        return value
    steps = np.floor(value / step + 1e-6)
    return steps * step if step >= 1 else steps * round(step * 1e6) / 1e6


def resource_grain(resource: Resource) -> float:
    """The grain of every running total of a resource."""
    return grain(resource.arc_use, resource.node_use, resource.earliest)


def objective_scale(problem: Problem) -> tuple[float, float]:
    """The grain of every solution's cost, and a power of two in which solvers' absolute tolerances are harmless."""
    fixed = [vehicle.fixed_cost for vehicle in problem.vehicles]
    costs = np.concatenate([problem.cost[problem.tail != problem.head], problem.node_cost, fixed])
    function = problem.penalty.function if problem.penalty else None
    step = grain(costs, function.value if isinstance(function, Steps) else [])
    sizes = np.abs(costs[:: 1 + len(costs) // 20_000])
    sizes = np.sort(sizes[sizes > 0])
    small = sizes[len(sizes) // 10] if len(sizes) else 1.0
    unit = 2.0 ** round(math.log2(max(step, small / 1e6) if step else small / 1e3))
    if function is None or isinstance(function, Steps):
        return step, unit
    return 0.0, min(unit, 2.0 ** round(math.log2(small)))
