"""A penalty in the form that kernels can evaluate."""

from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import inline, lean
from ...problems.numerics.arrays import Floats
from ...problems.penalty import Piecewise, Quadratic, Steps
from ...problems.problem import Problem


class Curve(NamedTuple):
    """f(t) = square·t² + value[k] + slope[k]·(t − at[k]) for the last k with t > at[k], and `base` with none.

    The square counts only for t above 0, so that f never decreases and never exceeds the true penalty.
    """

    square: float
    base: float
    at: Floats
    value: Floats
    slope: Floats


NO_CURVE = Curve(0.0, 0.0, np.empty(0), np.empty(0), np.empty(0))


def curve_of(problem: Problem) -> Curve:
    """The problem's penalty; zero if it has none, or a callable."""
    function, empty = problem.penalty.function if problem.penalty else None, np.empty(0)
    if isinstance(function, Steps):
        assert problem.penalised is not None
        at = problem.precision(problem.penalised).most(np.array(function.at, float))
        return Curve(0.0, 0.0, at, np.array(function.value, float), np.zeros(len(at)))
    if isinstance(function, Piecewise):
        at, value = np.array(function.at, float), np.array(function.value, float)
        return Curve(0.0, float(value[0]), at[:-1], value[:-1], np.array(function.slopes))
    return Curve(float(function.factor) if isinstance(function, Quadratic) else 0.0, 0.0, empty, empty, empty)


@inline
def penalty_at(curve: Curve, total: float) -> float:
    piece = len(curve.at) - 1
    while piece >= 0 and total <= curve.at[piece]:
        piece -= 1
    linear = curve.base if piece < 0 else curve.value[piece] + curve.slope[piece] * (total - curve.at[piece])
    return linear + curve.square * max(total, 0.0) ** 2


@lean
def penalty_of(curve: Curve, total: float) -> float:
    """`penalty_at`, for Python to call."""
    return penalty_at(curve, total)
