"""The graph as one kind of vehicle sees it, with its start and end made separate nodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .graphs.pair_windows import MOST_NODES, too_late
from .graphs.paths import Adjacency, adjacency, all_shortest, earliest_arrivals, shortest, topological_order
from .graphs.visit_order import narrow
from .limits import Limit
from .numerics.arrays import Bools, Floats, Ints
from .numerics.divisors import is_exact, padded
from .problem import Problem
from .resource import Resource
from .vehicle import Vehicle

_MOST_PASSES = 6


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
class Lane:
    """The arcs that identical vehicles may drive.

    Nodes keep the problem's numbers, and the vehicle's end becomes the extra node `target`. So a closed tour is a
    path too, and no arc enters `source` or leaves `target`. `arcs` holds the problem's number of each arc, and
    `drivers` the positions in `problem.routes` of the vehicles. `narrowed` holds, by resource, any range of the running
    totals that `reduced` has found.
    """

    problem: Problem
    vehicle: Vehicle
    drivers: tuple[int, ...]
    arcs: Ints
    narrowed: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(self.drivers)

    @cached_property
    def least(self) -> int:
        """How many of its vehicles must be used. They come first among `drivers`."""
        return sum(int(self.problem.routes[driver].min_count) for driver in self.drivers)

    @cached_property
    def size(self) -> int:
        return self.problem.num_nodes + 1

    @property
    def source(self) -> int:
        return int(self.vehicle.start)

    @cached_property
    def target(self) -> int:
        return self.problem.num_nodes

    @cached_property
    def tail(self) -> Ints:
        return self.problem.tail[self.arcs]

    @cached_property
    def head(self) -> Ints:
        head = self.problem.head[self.arcs]
        head[head == self.vehicle.end] = self.target
        return head

    @cached_property
    def forward(self) -> Adjacency:
        return adjacency(self.size, self.tail, self.head)

    @cached_property
    def backward(self) -> Adjacency:
        return adjacency(self.size, self.head, self.tail)

    @cached_property
    def order(self) -> Ints | None:
        """The nodes in topological order, or None if the lane has a cycle."""
        order = topological_order(self.forward)
        return order if len(order) == self.size else None

    @cached_property
    def has_negative_cycle(self) -> bool:
        """Whether a walk from source to target can drive a cycle of negative cost."""
        if self.cost.min(initial=0.0) >= 0 or shortest(self.forward, self.cost, self.source) is not None:
            return False
        lane = self.connected()
        return lane is self or shortest(lane.forward, lane.cost, lane.source) is None

    def keep(self, mask: Bools) -> "Lane":
        """The lane with only some of its arcs."""
        return self if mask.all() else replace(self, arcs=self.arcs[mask])

    def among(self, arcs: Ints) -> Bools:
        """Which of its arcs are among these arcs of the problem."""
        return np.isin(self.arcs, arcs, kind="table")

    def on_arrival(self, values: Floats) -> Floats:
        """Node costs or uses by lane node. The end of a closed tour has none, as its start has counted it."""
        own = np.empty(self.size)
        own[:-1], own[-1] = values, 0.0 if self.vehicle.closed else values[self.vehicle.end]
        return own

    @property
    def start_cost(self) -> float:
        return float(self.vehicle.fixed_cost + self.problem.node_cost[self.source]) + self.late_start_cost

    @cached_property
    def late_start_cost(self) -> float:
        """What each route pays for starting after its start's due value."""
        return sum(
            float(rate[self.source] * max(0.0, self.profile(resource).start - due[self.source]))
            for resource in self.problem.resources
            if resource.due is not None
            for due, rate in [self.lateness(resource)]
        )

    @cached_property
    def cost(self) -> Floats:
        """Each arc's cost with that of its head. A route costs `start_cost` plus the sum of these."""
        return (
            self.vehicle.factor_cost * self.problem.cost[self.arcs] + self.on_arrival(self.problem.node_cost)[self.head]
        )

    def profile(self, resource: Resource) -> Profile:
        """The arrays are shared between callers, so copy one before changing it."""
        if resource.name not in self._profiles:
            service, end = self.on_arrival(resource.node_use), self.vehicle.end
            opens, closes = np.full(self.size, -np.inf), np.full(self.size, np.inf)
            precision = self.problem.precision(resource)
            if resource.has_windows:
                opens = np.append(resource.earliest, resource.earliest[end]) + service
                closes = precision.most(np.append(resource.latest, resource.latest[end])) + service
            closes[self.target] = min(closes[self.target], precision.most(self.limit(resource).upper))
            start = max(self.vehicle.earliest_start(resource.name), resource.earliest[self.source])
            for begins, ends in resource.windows.get(self.source, ()):
                if start <= precision.most(ends):
                    start = max(start, begins)
                    break
            use = self.arc_use(resource).take(self.arcs) + (
                service.take(self.head) if np.count_nonzero(service) else 0.0
            )
            self._profiles[resource.name] = Profile(float(start + service[self.source]), use, opens, closes)
        return self._profiles[resource.name]

    def arc_use(self, resource: Resource) -> Floats:
        """What each arc of the problem uses when its vehicles drive it."""
        return resource.driven(self.vehicle.factor.get(resource.name, 1.0))

    def limit(self, resource: Resource) -> Limit:
        if resource.name not in self._limits:
            self._limits[resource.name] = self.problem.limit(self.vehicle, resource)
        return self._limits[resource.name]

    @cached_property
    def _limits(self) -> dict[str, Limit]:
        return {}

    def gaps(self, resource: Resource) -> tuple[Ints, Floats, Floats]:
        """The pauses between windows, by lane node: a running total above `closes` there rises to `reopens`."""
        node, closes, reopens = resource.gaps
        at_end, service = np.flatnonzero(node == self.vehicle.end), self.on_arrival(resource.node_use)
        rows = np.append(np.flatnonzero(~self.problem.is_depot[node]), at_end)
        node = np.where(node[rows] == self.vehicle.end, self.target, node[rows])
        return node, self.problem.precision(resource).most(closes[rows]) + service[node], reopens[rows] + service[node]

    def lateness(self, resource: Resource) -> tuple[Floats, Floats]:
        """By lane node, the running total from which service is late, and the cost of each unit beyond."""
        if resource.due is None or resource.late_cost is None:
            return np.full(self.size, np.inf), np.zeros(self.size)
        due, rate = (np.append(own, own[self.vehicle.end]) for own in (resource.due, resource.late_cost))
        return due + self.on_arrival(resource.node_use), np.where(due < np.inf, rate, 0.0)

    def span(self, resource: Resource) -> float:
        """The most by which the total at the end may exceed that after the start's own use, waiting included."""
        span = self.vehicle.span.get(resource.name, math.inf) if resource.has_windows else math.inf
        return float(self.problem.precision(resource).most(span) - resource.node_use[self.source])

    def room(self, resource: Resource) -> tuple[float, float]:
        """The least and the most that may be on board, the tolerance included."""
        precision = self.problem.precision(resource)
        return float(precision.least(0.0)), float(precision.most(self.vehicle.capacity[resource.name]))

    @cached_property
    def loads(self) -> tuple[Resource, ...]:
        """The resources whose capacity is more than a limit on a total."""
        capacity = self.vehicle.capacity
        return tuple(item for item in self.problem.resources if item.name in capacity and item.rises_and_falls)

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        return {}

    def floor(self, resource: Resource) -> float:
        """The least total that a route may end with, the tolerance included."""
        lower = self.limit(resource).lower
        return lower if lower == -math.inf else float(self.problem.precision(resource).least(lower))

    def is_limited(self, resource: Resource) -> bool:
        """Whether a window or a limit can rule a route out."""
        limit = self.limit(resource)
        return resource.has_windows or limit.upper < math.inf or limit.lower > -math.inf

    @cached_property
    def tracked(self) -> tuple[Resource, ...]:
        """The resources that a method must follow: those that are limited, penalised or can be late."""
        measures, penalised = self.problem.measures, self.problem.penalised
        return tuple(item for item in measures if item is penalised or item.due is not None or self.is_limited(item))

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
        last = self.gaps(resource)[2].max(initial=opens.max()) if resource.windows else opens.max()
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

    def reduced(self, required: bool = True) -> "Lane":
        """The lane without the arcs that lie on no route within the upper limits, the windows and the pairs.

        With `required`, the windows of the nodes that the only route must visit narrow each other too.
        """
        lane = (self._within_pairs() if self.problem.pairs else self).connected()._within_limits()
        timed = [item for item in self.tracked if item.has_windows and not item.has_negative_use]
        for _ in range(_MOST_PASSES if required and timed and len(self.required) and self.size <= MOST_NODES else 0):
            before = len(lane.arcs)
            for resource in timed:
                lane = lane._in_order(resource)
            if len(lane.arcs) >= 0.98 * before:
                break
        return lane

    @cached_property
    def required(self) -> Ints:
        """The nodes that each of its routes visits between its ends."""
        problem = self.problem
        return np.flatnonzero(problem.required & ~problem.is_depot & (len(problem.routes) == 1))

    @property
    def stated_order(self) -> Bools:
        """Entry (a, b) says that by the pairs no route visits b and later a."""
        before, order = np.zeros((self.size, self.size), bool), self.problem.precedences
        before[np.ix_(order.nodes, order.nodes)] = order.before
        return before

    def apart(self, resource: Resource) -> Floats:
        """The least use from each node to each, less any rounding."""
        least = all_shortest(self.forward, self.profile(resource).use)
        return least if is_exact(self.problem.precision(resource).step) else least * (1 - 1e-12)

    def _in_order(self, resource: Resource) -> "Lane":
        arcs, step = (self.tail, self.head, self.profile(resource).use), self.problem.precision(resource).step
        known = self.apart(resource), *self.reach(resource), self.stated_order
        kept, least, most = narrow(self.required, *arcs, *known, step, one_window=not resource.windows)
        narrowed = {**self.narrowed, resource.name: (least, most)} if len(kept) else {}
        return replace(self, arcs=self.arcs[kept], narrowed=narrowed)._within_limits()

    def _within_limits(self) -> "Lane":
        lane, limited = self, [resource for resource in self.problem.measures if self.is_limited(resource)]
        while limited:
            before = len(lane.arcs)
            for resource in limited:
                least, most = lane.reach(resource)
                arrival = least[lane.tail] + lane.profile(resource).use
                fits = np.maximum(arrival, least[lane.head]) <= most[lane.head]
                lane = lane.keep(fits & (least <= most)[lane.tail])
            if len(limited) == 1 or len(lane.arcs) >= 0.95 * before:
                break
        return lane

    def _within_pairs(self) -> "Lane":
        end = self.head == self.target
        head = np.where(end, self.source, self.head)  # no pair has a depot, so one stands for the other
        lane = self.keep(~self.problem.precedences.excluded(self.tail, head, self.tail == self.source, end))
        for resource in self.tracked if self.size <= MOST_NODES else ():
            if resource.has_windows:
                use, (least, most) = lane.profile(resource).use, lane.reach(resource)
                apart, most = all_shortest(lane.forward, use), padded(most, self.problem.precision(resource).step)
                lane = lane.keep(~too_late(self.problem.pairs, lane.tail, lane.head, use, apart, least, most))
        return lane

    def connected(self) -> "Lane":
        """The lane without the arcs that lie on no walk from source to target."""
        free, always = np.zeros(len(self.arcs)), np.zeros(self.size)
        reached = earliest_arrivals(self.forward, free, self.source, 0.0, always, always) == 0
        reaching = earliest_arrivals(self.backward, free, self.target, 0.0, always, always) == 0
        return self.keep(reached[self.tail] & reaching[self.head])


def lacks_skills(problem: Problem, vehicle: Vehicle) -> Bools:
    """By node, whether it needs a skill that the vehicle does not have."""
    lacks = np.zeros(problem.num_nodes, bool)
    lacks[[node for node, skills in problem.skills.items() if not set(skills) <= set(vehicle.skills)]] = True
    return lacks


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
        if problem.skills:
            able = ~lacks_skills(problem, kind)
            own_ends &= able[problem.tail] & able[problem.head]
        lanes.append(replace(lane, arcs=np.flatnonzero(drivable & own_ends)))
    return tuple(lanes)
