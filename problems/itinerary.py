"""One route as the checker drives it: each resource's schedule, in decimals, for the rules to judge."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Context, Decimal
from itertools import accumulate
from typing import NamedTuple, Protocol

from .data import ProblemData
from .limits import show
from .resource import Resource
from .vehicle import Vehicle

ARITHMETIC = Context(prec=100)
"""Enough digits for any sum of doubles of sensible sizes, and for its square."""
Exact = Decimal | int


def typed(value: float) -> Exact:
    """A number as it was typed: the shortest decimal that reads as this double."""
    value = float(value)
    return int(value) if value.is_integer() else Decimal(repr(value))


class Schedule(NamedTuple):
    """One resource, by stop: what the arc there uses, and the running `total` when service begins and after it."""

    travel: list[Exact]
    begin: list[Exact]
    total: list[Exact]
    faults: list[str]


class Judge(Protocol):
    """A rule, as the checker sees it."""

    def on_arrival(self, day: "Itinerary", resource: Resource, node: int, total: Exact) -> Exact: ...

    def changes(self, problem: ProblemData) -> Collection[Resource]: ...

    def check(self, day: "Itinerary") -> None: ...


@dataclass
class Itinerary:
    """Rules add to its `faults` and its `cost`. `late_cost` is the part of that which lateness makes."""

    problem: ProblemData
    vehicle: Vehicle
    nodes: list[int]
    arcs: list[int]
    faults: list[str]
    schedules: dict[Resource, Schedule] = field(default_factory=dict)
    cost: Exact = 0
    late_cost: Exact = 0
    rules: Collection[Judge] = ()

    def drive(self, rules: Collection[Judge]) -> None:
        """Schedule each resource from the earliest start, let the rules judge, and then test windows and limits."""
        self.rules = rules
        for resource in self.problem.resources:
            self.schedules[resource] = self.schedule(resource, typed(self.vehicle.earliest_start(resource.name)))
        for rule in rules:
            rule.check(self)
        for resource, schedule in self.schedules.items():
            self.faults += schedule.faults
            limit, total = self.vehicle.limit(resource.name), schedule.total[-1]
            if self.exceeds(resource, total, limit.upper):
                reached, allowed = self.shown(resource, total, limit.upper)
                self.faults.append(f"{resource.name} totals {reached}, above its limit of {allowed}")
            if self.exceeds(resource, -total, -limit.lower):
                reached, allowed = self.shown(resource, total, limit.lower)
                self.faults.append(f"{resource.name} totals {reached}, below its lower limit of {allowed}")

    def schedule(self, resource: Resource, total: Exact) -> Schedule:
        """Start at `total`, and wait only for windows."""
        nodes, factor = self.nodes, typed(self.vehicle.factor.get(resource.name, 1.0))
        own = Schedule([0, *(factor * typed(use) for use in resource.arc_use[self.arcs].tolist())], [], [], [])
        service = list(map(typed, resource.node_use[nodes].tolist()))
        service[-1] *= nodes[0] != nodes[-1]
        opens, closes = resource.earliest[nodes].tolist(), resource.latest[nodes].tolist()
        rules = [rule for rule in self.rules if resource in rule.changes(self.problem)]
        for stop, node in enumerate(nodes):
            total += own.travel[stop]
            if opens[stop] > -math.inf:
                total = max(total, typed(opens[stop]))
            for rule in rules:
                total = rule.on_arrival(self, resource, node, total)
            if closes[stop] < math.inf and self.exceeds(resource, total, closes[stop]):
                arrival, closing = self.shown(resource, total, closes[stop])
                late = f"{arrival} on arrival at {self.problem.names[node]}"
                own.faults.append(f"{resource.name} is {late}, after its window closes at {closing}")
            own.begin.append(total)
            total += service[stop]
            own.total.append(total)
        return own

    def drops(self, resource: Resource) -> list[Exact]:
        """What is left at each stop."""
        if resource.drop is None:
            return [0] * len(self.nodes)
        drops = list(map(typed, resource.drop[self.nodes].tolist()))
        drops[-1] *= self.nodes[0] != self.nodes[-1]
        return drops

    def on_board(self, resource: Resource) -> list[Exact]:
        """The running totals, with the drops that are still to be left."""
        if resource.drop is None:
            return self.schedules[resource].total
        left = list(accumulate(self.drops(resource)))
        return [total + left[-1] - gone for total, gone in zip(self.schedules[resource].total, left)]

    def exceeds(self, resource: Resource, total: Exact, bound: float) -> bool:
        if bound == math.inf:
            return False
        excess = total - typed(bound)
        return excess > 0 and float(excess) > self.problem.precision(resource).tolerance(bound)

    def shown(self, resource: Resource, total: Exact, bound: float, *, durations: bool = False) -> tuple[str, str]:
        """A total and its bound, as times if the resource was given in times and whole seconds tell the two apart."""
        times = self.problem.presentation.times.get(resource.name)
        if times is not None:
            as_time = times.duration if durations else times.moment
            if as_time(float(total)) != as_time(bound):
                return as_time(float(total)), as_time(bound)
        return show(float(total)), show(bound)
