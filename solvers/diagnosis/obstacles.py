"""What keeps the vehicles of one lane from serving a node or a pair. Each reason rests on a relaxation, so it holds."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from ...problems.graphs.paths import earliest_arrivals
from ...problems.lane import Lane
from ...problems.limits import show
from ...problems.numerics.arrays import Bools, Floats
from ...problems.problem import Problem
from ...problems.resource import Resource
from ...problems.rules.rule import Obstacle, Rule
from ...problems.rules.span import longest

_MOST_LISTED = 12


def title(problem: Problem, measure: Resource) -> str:
    """A measure's name in a message."""
    return problem.sums[measure].title if measure in problem.sums else measure.name


def rules_with_reasons(problem: Problem) -> list[Rule]:
    """What a rule says of a resource holds only if that adds up."""
    return [rule for rule in problem.traits if set(rule.resources(problem)) <= set(problem.measures)]


def moment(problem: Problem, measure: Resource, value: float) -> str:
    """A running total, as a time if the measure was given in times."""
    times = problem.presentation.times.get(measure.name)
    return amount(problem, measure, value) if times is None else times.moment(value)


def amount(problem: Problem, measure: Resource, value: float) -> str:
    """A use, as a duration if the measure was given in times."""
    times = problem.presentation.times.get(problem.owner(measure).name)
    return show(value) if times is None else times.duration(value)


def listed_nodes(problem: Problem, nodes: Sequence[int]) -> str:
    return listed([problem.names[node] for node in nodes])


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    *first, last = [*names[:most], *[f"{len(names) - most} more"] * (len(names) > most)]
    return f"{', '.join(first)} and {last}" if first else last


def row_of(lane: Lane) -> str:
    """The name of the row of vehicles that a lane's first driver comes from."""
    problem = lane.problem
    return problem.vehicles[np.searchsorted(np.cumsum(problem.copies), lane.drivers[0], side="right")].name


def upper_bound(lane: Lane, measure: Resource) -> str:
    """The rule that sets a measure's upper limit, as the user stated it."""
    vehicle, name, upper = lane.vehicle, measure.name, lane.limit(measure).upper
    at = partial(moment, lane.problem, measure)
    if measure in lane.problem.sums:
        return f"{lane.problem.sums[measure].bound} of {at(upper)}"
    if name in vehicle.limits and vehicle.limits[name].upper == upper:
        return f"a limit of {at(upper)}"
    if name in vehicle.shift and vehicle.shift[name].upper == upper:
        return f"a shift that ends at {at(upper)}"
    if name in vehicle.span:
        start = vehicle.earliest_start(name)
        return f"a span of {amount(lane.problem, measure, vehicle.span[name])}" + f" from {at(start)}" * (start > 0)
    return f"a capacity of {show(upper)}"


class Obstacles:
    """Each method gives a reason, or "" if it knows none."""

    def __init__(self, lane: Lane) -> None:
        self.lane, self.problem = lane, lane.problem

    @cached_property
    def blocked(self) -> Bools:
        """The nodes for which `to_node` has a reason."""
        return np.any([obstacle.nodes[: self.problem.num_nodes] for obstacle in self._all], axis=0)

    def to_node(self, node: int) -> str:
        return next((obstacle.reason(node) for obstacle in self._all if obstacle.nodes[node]), "")

    def to_pair(self, first: int, then: int) -> str:
        """For one route that serves both, in this order."""
        lane, names = self.lane, self.problem.names
        for node in (node for node in (first, then) if self.blocked[node]):
            return f"for {names[node]}, {self.to_node(node)}"
        if self._from(first, np.zeros(len(lane.arcs)))[then] == math.inf:
            return f"no path leads from {names[first]} to {names[then]}"
        reason = next((obstacle.reason(then) for obstacle in self._after(first) if obstacle.nodes[then]), "")
        return reason and f"for {names[then]} after {names[first]}, {reason}"

    def never_after(self, first: int) -> Bools:
        """The nodes that no route serves after this one."""
        if self.blocked[first]:
            return np.ones(self.lane.size, bool)
        if not self._distances:
            return self._from(first, np.zeros(len(self.lane.arcs))) == math.inf
        return np.any([obstacle.nodes for obstacle in self._after(first)], axis=0)

    def _after(self, first: int) -> Iterator[Obstacle]:
        for measure, (out, back, begun) in self._distances.items():
            arrival = self._arrivals(measure, first, begun[first])
            _, use, _, closes = self.lane.profile(measure)
            spent = out[first] + self._from(first, use) + back
            if closes[first] < math.inf:  # the route has set out in time for the first node, and may have to wait
                spent = np.maximum(spent, (arrival + back + out[first]) * (1 - 1e-14) - closes[first])
            yield from self._of_totals(measure, arrival, spent)

    @cached_property
    def _all(self) -> list[Obstacle]:
        found = [own for rule in rules_with_reasons(self.problem) for own in rule.obstacles(self.lane)]
        found.append(self._of_paths())
        for measure, (out, back, begun) in self._distances.items():
            found += self._of_totals(measure, begun, out + back)
        return found

    def _of_paths(self) -> Obstacle:
        served = np.zeros(self.lane.size, bool)
        served[self.lane.connected().head] = True
        return Obstacle(~served, lambda _: "no path leads there and on to the route's end")

    def _of_totals(self, measure: Resource, begun: Floats, spent: Floats) -> Iterator[Obstacle]:
        """`begun` bounds the running total at each node, and `spent` what a route through it takes in all."""
        lane, name = self.lane, title(self.problem, measure)
        at, lasting = partial(moment, self.problem, measure), partial(amount, self.problem, measure)
        start, _, opens, closes = lane.profile(measure)
        most = self.problem.precision(measure).most(lane.limit(measure).upper)
        service, end = lane.on_arrival(measure.node_use), lane.vehicle.end
        finish = np.maximum(begun + self._distances[measure][1], opens[lane.target])
        shift = lane.vehicle.earliest_start(measure.name)
        since = f" in a shift from {at(shift)}" * (shift > 0)

        def late(node: int, total: float, place: str) -> str:
            closing = at(measure.latest[end if node == lane.target else node])
            return (
                f"{name} is at least {at(total - service[node])} {place}{since}, after the window closes at {closing}"
            )

        everywhere = np.full(lane.size, start > closes[lane.source])
        yield Obstacle(everywhere, lambda _: late(lane.source, start, f"at {self.problem.names[lane.source]}"))
        yield Obstacle(begun == math.inf, lambda _: f"no path there meets the windows of {name}{since}")
        yield Obstacle(begun > closes, lambda node: late(node, begun[node], "on arrival"))
        yield Obstacle(finish == math.inf, lambda _: "no path leads on to the route's end")
        yield Obstacle(
            finish > most,
            lambda node: f"{name} totals at least {at(finish[node])}, against {upper_bound(lane, measure)}",
        )
        at_end = f"back at {self.problem.names[end]}" if lane.vehicle.closed else f"at {self.problem.names[end]}"
        yield Obstacle(finish > closes[lane.target], lambda node: late(lane.target, finish[node], at_end))
        yield Obstacle(
            spent > longest(lane, measure),
            lambda node: (
                f"{name} takes at least {lasting(spent[node] + service[lane.source])} from start to end, "
                f"against a span of {lasting(lane.vehicle.span[measure.name])}"
            ),
        )

    @cached_property
    def _distances(self) -> dict[Resource, tuple[Floats, Floats, Floats]]:
        """By node, the least use from the source and to the target, and the least running total."""
        lane, found = self.lane, {}
        for measure in (item for item in self.problem.measures if lane.is_limited(item) and not item.has_negative_use):
            start, use, _, _ = lane.profile(measure)
            back = self._from(lane.target, use, backward=True)
            found[measure] = self._from(lane.source, use), back, self._arrivals(measure, lane.source, start)
        return found

    def _from(self, node: int, use: Floats, backward: bool = False) -> Floats:
        always = np.full(self.lane.size, math.inf)
        return earliest_arrivals(self.lane.backward if backward else self.lane.forward, use, node, 0.0, -always, always)

    def _arrivals(self, measure: Resource, node: int, total: float) -> Floats:
        """The least running total at each node, on paths from `node` that meet the windows before that one."""
        lane, (_, use, opens, closes) = self.lane, self.lane.profile(measure)
        least = earliest_arrivals(lane.forward, use, node, total, opens, closes)
        arrivals = np.full(lane.size, math.inf)
        np.minimum.at(arrivals, lane.head, least[lane.tail] + use)
        return np.maximum(arrivals, opens)
