"""The costs and resources along the routes of one kind of vehicle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .errors import Unsupported
from .graphs.lane_graph import LaneGraph
from .graphs.paths import all_shortest, earliest_arrivals, shortest
from .limits import Limit
from .numerics.arrays import Floats
from .numerics.divisors import is_exact, padded
from .problem import Problem
from .resource import Resource
from .rules.capacity import is_on_board
from .rules.windows import pauses
from .vehicle import Vehicle


class Profile(NamedTuple):
    """One resource on a lane, with node uses folded into arcs and limits into windows.

    A route begins with the value `start`. Arc a takes the value v to `max(v + use[a], opens[head])`, which is the
    running total after the head's own use and must not pass `closes[head]`. `closes` includes the tolerance.
    Several windows count as one, from the first opening to the last closing.
    """

    start: float
    use: Floats
    opens: Floats
    closes: Floats


@dataclass(frozen=True, eq=False)
class Lane(LaneGraph):
    """A lane with its costs and resources.

    `narrowed` holds, by resource, any range of the running totals that a reduction has found.
    """

    problem: Problem
    narrowed: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def has_negative_cycle(self) -> bool:
        """Whether a walk from source to target can drive a cycle of negative cost."""
        if self.cost.min(initial=0.0) >= 0 or shortest(self.forward, self.cost, self.source) is not None:
            return False
        lane = self.connected()
        return lane is self or shortest(lane.forward, lane.cost, lane.source) is None

    @property
    def start_cost(self) -> float:
        return float(self.vehicle.fixed_cost + self.problem.node_cost[self.source]) + self.extra_start_cost

    @cached_property
    def extra_start_cost(self) -> float:
        """What the rules charge each route before its first arc."""
        return sum(rule.start_cost(self) for rule in self.problem.traits)

    @cached_property
    def cost(self) -> Floats:
        """Each arc's cost with that of its head. A route costs `start_cost` plus the sum of these."""
        return (
            self.vehicle.factor_cost * self.problem.cost[self.arcs] + self.on_arrival(self.problem.node_cost)[self.head]
        )

    def profile(self, resource: Resource) -> Profile:
        """The arrays are shared between callers, so copy one before changing it."""
        if resource.name not in self._profiles:
            if resource not in self.problem.measures:
                raise Unsupported(f"{resource.name!r} as a sum, as a rule lets its total fall")
            service, end = self.on_arrival(resource.node_use), self.vehicle.end
            opens, closes = np.full(self.size, -np.inf), np.full(self.size, np.inf)
            precision = self.problem.precision(resource)
            if resource.has_windows:
                opens = np.append(resource.earliest, resource.earliest[end]) + service
                closes = precision.most(np.append(resource.latest, resource.latest[end])) + service
            closes[self.target] = min(closes[self.target], precision.most(self.limit(resource).upper))
            use = self.arc_use(resource).take(self.arcs) + (
                service.take(self.head) if np.count_nonzero(service) else 0.0
            )
            self._profiles[resource.name] = Profile(self.start(resource), use, opens, closes)
        return self._profiles[resource.name]

    def arc_use(self, resource: Resource) -> Floats:
        """What each arc of the problem uses when its vehicles drive it."""
        return resource.driven(self.problem.factor(self.vehicle, resource))

    def limit(self, resource: Resource) -> Limit:
        if resource.name not in self._limits:
            self._limits[resource.name] = self.problem.limit(self.vehicle, resource)
        return self._limits[resource.name]

    @cached_property
    def _limits(self) -> dict[str, Limit]:
        return {}

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        return {}

    def floor(self, resource: Resource) -> float:
        """The least total that a route may end with, the tolerance included."""
        lower = self.limit(resource).lower
        return lower if lower == -math.inf else float(self.problem.precision(resource).least(lower))

    def is_limited(self, resource: Resource) -> bool:
        """Whether it is a measure, and a window or a limit can rule a route out."""
        limit = self.limit(resource)
        bounded = resource.has_windows or limit.upper < math.inf or limit.lower > -math.inf
        return bounded and resource in self.problem.measures

    @cached_property
    def tracked(self) -> tuple[Resource, ...]:
        """The resources that a method must follow: those that are limited, penalised or can be late."""
        measures, penalised = self.problem.measures, self.problem.penalised
        return tuple(item for item in measures if item is penalised or item.due is not None or self.is_limited(item))

    @cached_property
    def loads(self) -> tuple[Resource, ...]:
        """The measures whose capacity is more than a limit on a total."""
        return tuple(item for item in self.problem.measures if is_on_board(self, item))

    def reach(self, resource: Resource, quick: bool = False) -> tuple[Floats, Floats]:
        """Bounds on a resource's running total at each node of a feasible route, the tolerance included.

        Both are finite at every node that can be on a route; at the others the first may exceed the second. `quick`
        settles for weaker bounds where an upper limit is all there is.
        """
        (start, use, opens, closes), step = self.profile(resource), self.problem.precision(resource).step
        if start > closes[self.source]:
            return np.full(self.size, np.inf), np.full(self.size, -np.inf)
        quick = quick and not resource.has_windows and closes[self.target] < np.inf
        # A route enters each node at most once, and waits until the last opening time at most.
        last = pauses(self, resource)[2].max(initial=opens.max()) if resource.windows else opens.max()
        ceiling = max(start, last) + self._most_entering(use).sum()
        if resource.has_negative_use and use.min(initial=0.0) < 0:
            relief = self._most_entering(-use).sum()
            noise = 0.0 if is_exact(step) else 1e-12 * (abs(start) + relief + ceiling - start)
            ceiling, relief = ceiling + noise, relief + noise
            least = np.full(self.size, start - relief)
            most = np.full(self.size, min(ceiling, closes[self.target] + relief))
            most[self.target] = min(ceiling, closes[self.target])
            least[self.source] = most[self.source] = start
            return least, most
        closes = padded(np.minimum(closes, ceiling), step)
        if known := self.narrowed.get(resource.name):
            opens, closes = np.maximum(opens, known[0]), np.minimum(closes, known[1])
        least = (
            np.full(self.size, start)
            if quick
            else earliest_arrivals(self.forward, use, self.source, start, opens, closes)
        )
        most = -earliest_arrivals(self.backward, use, self.target, -closes[self.target], -closes, -least)
        most[self.source] = min(most[self.source], start)
        return least, most

    def _most_entering(self, use: Floats) -> Floats:
        most = np.zeros(self.size)
        np.maximum.at(most, self.head, use)
        return most

    def apart(self, resource: Resource) -> Floats:
        """The least use from each node to each, less any rounding."""
        least = all_shortest(self.forward, self.profile(resource).use)
        return least if is_exact(self.problem.precision(resource).step) else least * (1 - 1e-12)


def bare_lanes(problem: Problem) -> list[Lane]:
    """One lane for each set of identical vehicles, with no arcs yet."""
    kinds, first = dict[Vehicle, list[int]](), 0
    for row, copies in zip(problem.vehicles, problem.copies):
        kinds.setdefault(row.kind, []).extend(range(first, first := first + copies))
    ordered = (sorted(own, key=lambda number: -problem.routes[number].min_count) for own in kinds.values())
    return [Lane(problem, problem.routes[own[0]], tuple(own), np.empty(0, np.int64)) for own in ordered]


def lanes_of(problem: Problem) -> tuple[Lane, ...]:
    """One lane for each set of identical vehicles."""
    leaves_depot, enters_depot = problem.is_depot[problem.tail], problem.is_depot[problem.head]
    drivable = problem.tail != problem.head
    if problem.fleet:
        drivable &= ~(leaves_depot & enters_depot)
    lanes = []
    for lane in bare_lanes(problem):
        kind = lane.vehicle
        own_ends = (~leaves_depot | (problem.tail == kind.start)) & (~enters_depot | (problem.head == kind.end))
        if problem.traits and (barred := problem.barred(kind)).any():
            own_ends &= ~barred[problem.tail] & ~barred[problem.head]
        lanes.append(replace(lane, arcs=np.flatnonzero(drivable & own_ends)))
    return tuple(lanes)
