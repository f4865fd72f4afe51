"""When a route arrives, waits, serves and leaves, as read off the checker's running totals."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..problems import Problem, Resource, Route, Vehicle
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
    """A total is the departure. Less the service it is the start, and with the next arc it is the next arrival."""
    nodes = [problem.node(name) for name in route.nodes]
    factor = exact(vehicle_of(problem, route).factor.get(time.name, 1.0))
    totals, found = list(map(exact, route.cumulative[time.name])), []
    for stop, node in enumerate(nodes):
        is_return = stop == len(nodes) - 1 and node == nodes[0]
        start, arrival, wait = totals[stop] - exact(0.0 if is_return else time.node_use[node]), None, None
        if stop:
            reached = totals[stop - 1] + factor * exact(time.arc_use[route.arcs[stop - 1]])
            if start - reached <= 4 * np.spacing(float(totals[stop])):  # the totals are rounded to doubles
                start = reached
            arrival, wait = float(reached), float(start - reached)
        late = 0.0 if (due := due_at(time, node)) is None else max(float(start - exact(due)), 0.0)
        found.append(Visit(node, arrival, wait, float(start), float(totals[stop]), late))
    return found


def windows_at(time: Resource, node: int) -> list[Window]:
    """A node's windows in their order, with ±inf for an open side; none if both sides are open."""
    earliest, latest = float(time.earliest[node]), float(time.latest[node])
    cut = [(max(a, earliest), min(b, latest)) for a, b in time.windows.get(node, [(earliest, latest)])]
    return [(opens, closes) for opens, closes in cut if opens <= closes and (opens, closes) != (-math.inf, math.inf)]


def due_at(time: Resource, node: int) -> float | None:
    return None if time.due is None or time.due[node] == math.inf else float(time.due[node])


def exact(value: float) -> Decimal:
    """A number as it was typed, so that 0.3 - 0.1 is 0.2."""
    return Decimal(repr(float(value)))
