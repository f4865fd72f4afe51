"""`front`: the trade-off between cost and one resource, by solves under a falling limit."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from .options import read_settings
from .plans import MethodLike
from .problems import InputError, Limit, Problem, Route, Unsupported
from .problems.checker import ARITHMETIC, check
from .ranking import Ranked, for_one_route
from .result import Result
from .solving import solve

if TYPE_CHECKING:
    from pandas import DataFrame


class _Point(NamedTuple):
    cost: Decimal
    total: float
    route: Route


def front(problem: Problem, resource: str, method: MethodLike = "auto", **settings: Any) -> "DataFrame":
    """Every pair of a cost and a resource's total that no route beats in one without losing in the other.

    The rows go by rising cost, and so by falling total. The columns are `cost`, the resource, and `routes`, which is a
    tuple of one checked route with these values, as in a `Result`. An infeasible problem has no rows.

    Parameters
    ----------
    method, settings
        As for `solve`, without `gap` and `root_only`. `time_limit` is for the whole front.

    Raises
    ------
    Incomplete
        If the time limit, Ctrl-C, the memory or the numbers stop it before the proof. It holds what was found.
    InputError
        For a fleet, an unknown resource, or a bad argument.
    Unsupported
        If the method cannot take the problem.
    """
    from pandas import DataFrame, Series

    ranked = trace_front(problem, resource, method, **settings)
    name, routes = problem.resource(resource).name, ranked.routes
    table = DataFrame(
        {
            "cost": Series([route.cost for route in routes], dtype=float),
            name: Series([route.totals[name] for route in routes], dtype=float),
            "routes": Series([(route,) for route in routes], dtype=object),
        }
    )
    ranked.require_complete(table)
    return table


def trace_front(problem: Problem, resource: str, method: MethodLike = "auto", **settings: Any) -> Ranked:
    """`front`, with a stop as a status.

    Each solve is limited to less than the last total. While the cost stays the same, the limit falls by growing leaps.
    """
    settings, name = for_one_route("front", problem, settings), _name_of(problem, resource)
    given = read_settings(time_limit=settings.pop("time_limit", None)).time_limit
    points, seconds, leap, limited = list[_Point](), 0.0, 0.0, problem
    try:
        while True:
            result = solve(limited, method, time_limit=None if given is None else max(given - seconds, 0), **settings)
            seconds, point = seconds + result.seconds, _point_of(problem, name, result)
            if point and points and point.total >= points[-1].total:
                return _stopped(points, seconds, f"no proof: doubles cannot tell the totals of {name} apart")
            tied = bool(point and points and point.cost <= points[-1].cost)
            if result.status not in ("optimal", "infeasible"):
                if point and not tied:
                    return _stopped([*points, point], seconds, result.message, unsure=2 if points else 1)
                return _stopped([*points[:-1], point] if point else points, seconds, result.message)
            if point and tied:
                leap, points[-1] = 2 * (points[-1].total - point.total), point
            elif leap:
                leap = 0.0  # it may have passed a point
            elif point:
                points.append(point)
            else:
                routes = [point.route for point in points]
                return Ranked(routes, len(routes), True, seconds, "" if routes else result.message)
            limited = _below(problem, name, points[-1].total - leap)
    except KeyboardInterrupt:  # between two solves
        return _stopped(points, seconds, "interrupted")


def _name_of(problem: Problem, resource: str) -> str:
    if not isinstance(resource, str):
        raise InputError(f"front takes the name of one resource, not {resource!r}")
    name = problem.resource(resource).name
    if name in ("cost", "routes"):
        raise InputError(f"a front has a column {name!r} of its own; give the resource another name")
    return name


def _point_of(problem: Problem, name: str, result: Result) -> _Point | None:
    """The result's route, checked on the stated problem."""
    if result.status == "unsupported":
        raise Unsupported(result.message)
    if result.stats.get("surcharge"):
        raise InputError("a front is of the problem's own costs, and this formulation adds a surcharge")
    if not result.routes:
        return None
    verdict = check(problem, [(0, result.routes[0].arcs)])
    if not verdict.feasible or verdict.exact is None:
        raise RuntimeError("a route fits a lower limit but not the stated one")
    return _Point(verdict.exact, verdict.routes[0].totals[name], verdict.routes[0])


def _stopped(points: list[_Point], seconds: float, message: str, unsure: int = 1) -> Ranked:
    """A point is final only once every lower total is proven to cost more."""
    return Ranked([point.route for point in points], max(len(points) - unsure, 0), False, seconds, message)


def _below(problem: Problem, name: str, total: float) -> Problem:
    """The problem in which a resource totals less than this: by a step, or with none by more than the tolerance."""
    vehicle, gauge = problem.vehicles[0], problem.gauge(problem.resource(name))
    step = gauge.step or (2 * gauge.tolerance(total) if gauge.rounding else 4 * gauge.slack)
    upper = float(ARITHMETIC.subtract(Decimal(repr(total)), Decimal(repr(float(step)))))
    limit = vehicle.limit(name) & Limit(upper=min(upper, math.nextafter(total, -math.inf)))
    return replace(problem, vehicles=(replace(vehicle, limits={**vehicle.limits, name: limit}),))
