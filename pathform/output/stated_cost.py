"""The customs by which published `.sol` files state a cost that is not the objective, digit for digit."""

import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import product

from ..problems import Problem, Verdict
from ..problems.errors import warn
from ..problems.limits import show

_FRACTIONS = {10: "tenths", 100: "hundredths", 1000: "thousandths"}
_FEWEST_DIGITS = 4
"""A cost with fewer is too likely to match by chance."""


def is_customary(text: str, origin: str, problem: Problem, verdict: Verdict) -> bool:
    """Whether `text` is the routes' cost by one of the customs, with every digit right. A warning then says which."""
    stated = Decimal(text)
    _, digits, exponent = stated.as_tuple()
    if not isinstance(exponent, int) or len(digits) < _FEWEST_DIGITS or not -20 < exponent <= 0:
        return False
    prizes = -math.fsum(problem.node_cost[~problem.required & ~problem.is_depot].clip(max=0.0).tolist())
    offsets = {0.0: ""} | ({prizes: f"plus all prizes ({show(prizes)})"} if prizes else {})
    for (offset, added), (scale, cost, unit) in product(offsets.items(), _forms(problem, verdict, whole=not exponent)):
        value = cost + scale * offset
        error, noise = abs(value - float(stated)), 1e-14 * (abs(cost) + scale * offset)
        if error <= 10.0**exponent / 2 + noise:
            how = ", ".join(filter(None, [added, unit, "rounded" * (error > noise)]))
            warn(f"{origin}: the stated cost {text} is taken for the routes' cost of {show(verdict.objective)}, {how}")
            return True
    return False


def _forms(problem: Problem, verdict: Verdict, whole: bool) -> Iterator[tuple[float, float, str]]:
    """Each scale that a solver would have had a reason for, the cost on that scale, and its description."""
    yield 1.0, verdict.objective, ""
    factors = {vehicle.name: vehicle.factor_cost for vehicle in problem.routes}
    arcs = [
        (factors[route.vehicle], cost) for route in verdict.routes for cost in problem.cost[list(route.arcs)].tolist()
    ]
    if whole and (problem.cost % 1).any():  # solvers that take integers scale the distances, and round each
        for scale, unit in _FRACTIONS.items():
            yield scale, scale * verdict.objective, f"in {unit}"
            shift = math.fsum(factor * (round(scale * cost) - scale * cost) for factor, cost in arcs)
            yield scale, scale * verdict.objective + shift, f"in {unit}, with each arc rounded to those"
    if all(factor >= 10 and float(factor).is_integer() for factor in factors.values()):
        for scale, unit in _FRACTIONS.items():  # for the same solvers, a file scales its vehicles' costs
            yield 1 / scale, verdict.objective / scale, f"with the vehicles' costs read as {unit}"
