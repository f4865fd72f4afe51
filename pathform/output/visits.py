"""When a route arrives, waits, serves and leaves, by the checker's schedule."""

import math
import re
from typing import NamedTuple

from ..problems import Problem, Resource, Route, Vehicle
from ..problems.checker import itinerary
from ..problems.itinerary import typed
from ..problems.resource import Window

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


def visits(problem: Problem, route: Route, time: Resource) -> list[Visit]:
    day = itinerary(problem, vehicle_of(problem, route), route.arcs)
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
