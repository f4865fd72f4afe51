"""A penalty given as a callable, solved through step penalties that lie below it."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...problems.errors import InputError
from ...problems.limits import show
from ...problems.numerics.precision import Precision
from ...problems.penalty import Penalty, Steps
from ...problems.problem import Problem
from .run import Run

_FIRST_STEPS = 24


def solve_by_staircases(run: Run, method: Callable[[Run], None]) -> None:
    """Solve with a staircase through some of the callable's values, and add steps where the solution's totals are.

    The callable does not decrease, so a staircase lies below it and each solve gives a valid bound. That bound meets
    the solution's true cost once the staircase has a step at each of its totals.
    """
    problem, penalty = run.problem, run.problem.penalty
    assert penalty is not None
    resource = problem.resource(penalty.resource)
    ends = [(least[lane.target], most[lane.target]) for lane in run.lanes for least, most in [lane.reach(resource)]]
    ends = [(least, most) for least, most in ends if least <= most] or [(0.0, 0.0)]
    least, most, precision = min(low for low, _ in ends), max(high for _, high in ends), problem.precision(resource)
    least = _on_step(least, precision.step)
    totals = set(least + (most - least) * np.linspace(0, 1, _FIRST_STEPS) ** 3)
    values: dict[float, float] = {}
    while not run.proven:
        run.check()
        on_step = {_on_step(total, precision.step) for total in totals if least <= total <= most} | {least}
        values |= {total: float(penalty.function(total)) for total in on_step if total >= least and total not in values}
        inner = Run(_with_staircase(problem, values, precision), replace(run.settings, progress=None))
        inner.clock, inner.min_served = run.clock, run.min_served
        inner.condition()
        # The callable's values hide the step of the other costs, which must still be told apart.
        inner.precision = inner.precision._replace(step=inner.precision.step or run.precision.step * inner.cost_scale)
        if run.assignment is not None:
            inner.offer(run.assignment.walks())
        try:
            method(inner)
        finally:
            if inner.assignment is not None:
                run.offer(inner.assignment.walks())
            run.raise_bound(inner.in_stated_units(inner.bound))
            run.stats |= inner.stats | {"staircase_steps": len(values)}
            if "lp_bound" in inner.stats:
                run.stats["lp_bound"] /= inner.cost_scale
            run.notes, run.aids = inner.notes, inner.aids
        if not inner.proven or inner.verdict is None:
            return
        reached = [route.totals[resource.name] for route in inner.verdict.routes]
        if all(total in values for total in reached):
            run.raise_bound(math.inf)
        least = min([least, *reached])
        values |= {total: float(penalty.function(total)) for total in reached}
        # Steps at growing distances around each total settle its neighbourhood in few rounds.
        distances = max(precision.step, 1e-5 * (most - least)) * 3.0 ** np.arange(12)
        totals = {total + sign * distance for total in reached for distance in distances for sign in (-1, 1)}


def _on_step(total: float, step: float) -> float:
    """The nearest multiple of `step`, as the checker would give it."""
    return float(round(total / step) * Fraction(repr(step))) if step else float(total)


def _with_staircase(problem: Problem, values: dict[float, float], precision: Precision) -> Problem:
    """The problem with a step up to each value just below its total. The lowest value joins the fixed costs."""
    assert problem.penalty is not None
    points = sorted(values.items())
    steps: dict[float, float] = {}
    base = reached = points[0][1]
    for (low, below), (total, value) in zip(points, points[1:]):
        if not (math.isfinite(below) and math.isfinite(value) and value >= below - 1e-9 * abs(below)):
            pair = f"{show(below)} at {show(low)} and {show(value)} at {show(total)}"
            raise InputError(f"a penalty must be finite and must not decrease, but it is {pair}")
        edge = total - precision.tolerance(total) - 4e-12 * abs(total) - 1e-300
        if value > reached:
            steps[_on_step(total - precision.step, precision.step) if precision.step else edge] = value - base
            reached = value
    penalty = Penalty(problem.penalty.resource, Steps(tuple(steps), tuple(steps.values()))) if steps else None
    vehicles = tuple(replace(item, fixed_cost=item.fixed_cost + base) for item in problem.vehicles)
    return replace(problem, penalty=penalty, vehicles=vehicles)
