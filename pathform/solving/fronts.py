"""`front`: the trade-off between cost and one resource, by searches under a falling limit."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from ..problems import InputError, Limit, Problem, Route, Unsupported
from ..problems.checker import ARITHMETIC, check
from ..result import Result
from ..solvers.common.ranking import Ranking
from ..solvers.common.run import Run
from .dispatch import MethodLike, MethodPlan, Setting
from .methods import FEATURES, METHODS
from .options import read_settings
from .ranking import Ranked, for_one_route, unfolded
from .solve import carry_out, result_of, solve

if TYPE_CHECKING:
    from pandas import DataFrame

    from ..solvers.labeling.front_sweep import FrontSweep

_FIRST_SWEEP = {"auto": 0.05, "labeling": 0.0}  # seconds of solves before it
_LEAST_TURN = 0.5  # seconds
_FOR_LABELS = {"threads", "seed", "memory", "progress"}  # any other setting asks for something that only solves give


class _Point(NamedTuple):
    cost: Decimal
    total: float
    route: Route


def front(problem: Problem, resource: str, method: MethodLike = "auto", **settings: Setting) -> "DataFrame":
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

    Each search is limited to less than the last total. While the cost stays the same, the limit falls by growing leaps.
    """
    settings, name = for_one_route("front", problem, settings), _name_of(problem, resource)
    if problem.repeat is not None and isinstance(method, str):
        return unfolded(lambda own, **rest: trace_front(own, name, method, **rest), problem, settings)
    search, points, leap = _FrontSearch(problem, name, method, settings), list[_Point](), 0.0
    try:
        while True:
            result = search.below(points[-1], leap) if points else search.solve(problem)
            seconds, point = search.seconds, _point_of(problem, name, result)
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
    except KeyboardInterrupt:  # between two solves
        return _stopped(points, search.seconds, "interrupted")


class _FrontSearch:
    """Finds the cheapest route below a total: by a solve, or from one sweep of labels that serves all totals.

    A sweep pays on long fronts. It is tried whenever the time spent has tripled, for as long again.
    """

    def __init__(self, problem: Problem, name: str, method: MethodLike, settings: dict[str, Any]) -> None:
        self.problem, self.name, self.method, self.settings, self.seconds = problem, name, method, settings, 0.0
        self._time_limit = read_settings(time_limit=settings.pop("time_limit", None)).time_limit
        plain = isinstance(method, str) and all(settings[key] is None for key in settings.keys() - _FOR_LABELS)
        self._due = _FIRST_SWEEP.get(str(method), math.inf) if plain else math.inf
        self._sweep: FrontSweep | None = None

    @property
    def _remaining(self) -> float:
        return math.inf if self._time_limit is None else max(self._time_limit - self.seconds, 0.0)

    def solve(self, problem: Problem) -> Result:
        result = solve(problem, self.method, time_limit=self._remaining, **self.settings)
        self.seconds += result.seconds
        return result

    def below(self, last: _Point, leap: float) -> Result:
        """The cheapest route whose total is more than `leap` below that of `last`."""
        if self._sweep is not None or self.seconds >= self._due:
            result = self._from_sweep(last, leap)
            if result.status in ("optimal", "infeasible") or result.stats.get("interrupted"):
                return result
            self._sweep, self._due = None, 3 * self.seconds
        total = last.total - leap
        return self.solve(_limited(self.problem, self.name, total, _step(self.problem, self.name, total)))

    def _from_sweep(self, last: _Point, leap: float) -> Result:
        from ..solvers.labeling.front_sweep import FrontSweep

        name, drop = self.name, leap + _step(self.problem, self.name, last.total - leap) / 2
        settings = replace(
            read_settings(threads=1, memory=self.settings.get("memory")),
            time_limit=min(self._remaining, max(self.seconds, _LEAST_TURN)),
            accept=lambda route: route.totals[name] < last.total - drop,
            progress=self.settings.get("progress"),
        )
        run = Ranking(self.problem, settings, 1)

        def work(_: Run) -> None:
            if self._sweep is None:
                whole = Run(_limited(self.problem, name, last.total), replace(settings, accept=None))
                whole.condition()
                if not (METHODS["labeling"].obstacle(whole) or FEATURES["a callable penalty"](whole)):
                    self._sweep = FrontSweep.of(whole, name)
            if self._sweep is not None:
                self._sweep.search(run, last.route.arcs, drop)

        carry_out(MethodPlan(work, conditioned=False), run)
        self.seconds += run.clock.seconds
        return result_of(run, "labeling")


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


def _step(problem: Problem, name: str, total: float) -> float:
    """By how much a limit must be below a total to rule it out: a step, or with none more than the tolerance."""
    precision = problem.precision(problem.resource(name))
    return float(precision.step or (2 * precision.tolerance(total) if precision.rounding else 4 * precision.slack))


def _limited(problem: Problem, name: str, total: float, less: float = 0.0) -> Problem:
    vehicle, upper = problem.vehicles[0], float(ARITHMETIC.subtract(Decimal(repr(total)), Decimal(repr(less))))
    limit = vehicle.limit(name) & Limit(upper=upper)
    return replace(problem, vehicles=(replace(vehicle, limits={**vehicle.limits, name: limit}),))
