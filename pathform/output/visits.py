"""When a route arrives, waits, serves and leaves, by the checker's schedule."""

import math
import re
from dataclasses import replace
from decimal import localcontext
from typing import NamedTuple

from ..problems import Problem, Resource, Route, Vehicle
from ..problems.checker import itinerary
from ..problems.itinerary import ARITHMETIC, Exact, Itinerary, typed
from ..problems.resource import Window
from ..problems.rules import RULES
from ..problems.rules.rule import Trait

_TIME_WORD = re.compile(r"time$|(?<![a-z])(time|duration|seconds|minutes|hours)(?![a-z])", re.IGNORECASE)


class Visit(NamedTuple):
    """One stop in time. `start` is that of its service. A route's first stop has no `arrival` and no `wait`."""

    node: int
    arrival: float | None
    wait: float | None
    start: float
    departure: float
    late: float


def time_of(problem: Problem) -> Resource | None:
    """The resource that is the problem's time: one given in clock times, or one to wait for, or one named so."""

    def signs(resource: Resource) -> tuple[bool, ...]:
        name, given = resource.name, problem.presentation.times.get(resource.name)
        waits = (resource.earliest > 0).any() or any(vehicle.earliest_start(name) for vehicle in problem.vehicles)
        timed = bool(waits or resource.windows or resource.due is not None)
        return bool(given and given.clock), timed, name == "time", bool(given or _TIME_WORD.search(name))

    rising = [item for item in problem.resources if not item.has_negative_use and not is_load(problem, item)]
    return max((item for item in rising if any(signs(item))), key=signs, default=None)


def is_load(problem: Problem, resource: Resource) -> bool:
    """Whether its running total is what is on board."""
    return resource.drop is not None or any(resource.name in vehicle.capacity for vehicle in problem.vehicles)


def vehicle_of(problem: Problem, route: Route) -> Vehicle:
    return next(vehicle for vehicle in problem.routes if vehicle.name == route.vehicle)


def as_planned(problem: Problem, route: Route) -> Itinerary:
    """A route that starts as late as it can without ending later or costing more.

    It keeps the earliest start if it has a fault, or a rule whose use of the time is not known.
    """
    day, time = itinerary(problem, vehicle_of(problem, route), route.arcs), time_of(problem)
    known = all(rule in RULES for rule in problem.traits) and not problem.lacking(Trait.TOTALS_NEVER_FALL)
    if time is None or day.faults or not known:
        return day
    with localcontext(ARITHMETIC):
        own = day.schedule(time, _latest_start(day, time))
        later = replace(day, faults=own.faults, schedules={**day.schedules, time: own}, cost=0, late_cost=0)
        for rule in day.rules:
            rule.check(later)
    same = later.cost == day.cost and later.schedules[time].total[-1] == day.schedules[time].total[-1]
    return later if same and not later.faults else day


def _latest_start(day: Itinerary, time: Resource) -> Exact:
    """From the end backward, the latest that each service may begin."""
    travel, begin, total, _ = day.schedules[time]
    latest = begin[-1]
    for stop, node in reversed(list(enumerate(day.nodes[:-1]))):
        latest -= travel[stop + 1] + total[stop] - begin[stop]
        if (due := due_at(time, node)) is not None and time.late_cost is not None and time.late_cost[node]:
            latest = min(latest, typed(due))
        windows = windows_at(time, node) or [(-math.inf, math.inf)]
        within = [min(latest, typed(closes)) for opens, closes in windows if typed(opens) <= latest]
        latest = max([begin[stop], *within])
    return latest


def visits(problem: Problem, route: Route, time: Resource) -> list[Visit]:
    day = as_planned(problem, route)
    (travel, begin, total, _), found = day.schedules[time], []
    for stop, node in enumerate(day.nodes):
        reached = total[stop - 1] + travel[stop]
        arrival, wait = (float(reached), float(begin[stop] - reached)) if stop else (None, None)
        late = 0.0 if (due := due_at(time, node)) is None else max(float(begin[stop] - typed(due)), 0.0)
        found.append(Visit(node, arrival, wait, float(begin[stop]), float(total[stop]), late))
    return found


def windows_at(time: Resource, node: int) -> list[Window]:
    """A node's windows in their order, with ±inf for an open side; none if both sides are open."""
    earliest, latest = float(time.earliest[node]), float(time.latest[node])
    cut = [(max(a, earliest), min(b, latest)) for a, b in time.windows.get(node, [(earliest, latest)])]
    return [(opens, closes) for opens, closes in cut if opens <= closes and (opens, closes) != (-math.inf, math.inf)]


def due_at(time: Resource, node: int) -> float | None:
    return None if time.due is None or time.due[node] == math.inf else float(time.due[node])
