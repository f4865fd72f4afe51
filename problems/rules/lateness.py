"""Lateness: service that begins after a node's due value costs its rate for each unit."""

import math
from collections.abc import Iterator

import numpy as np

from ..data import ProblemData
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Itinerary, typed
from ..limits import show
from ..numerics.arrays import Floats
from ..numerics.divisors import gcd
from ..numerics.precision import exact_product
from ..resource import Resource
from ..validation import check_amounts, check_numbers
from .rule import Rule, Trait


class SoftDeadlines(Rule):
    name, traits = "lateness", Trait.MONOTONE

    def resources(self, problem: ProblemData) -> list[Resource]:
        return [item for item in problem.resources if item.due is not None]

    def validate(self, problem: ProblemData) -> None:
        for item in (item for item in problem.resources if item.due is not None):
            check_amounts(f"the late costs of {item.name!r}", item.late_cost, problem.names)
            due = np.where(item.due == np.inf, 0.0, item.due)  # type: ignore[arg-type]
            check_numbers(f"the due values of {item.name!r}", due, problem.num_nodes)

    def check(self, day: Itinerary) -> None:
        for item, own in day.schedules.items():
            if item.due is not None and item.late_cost is not None:
                for begin, due, rate in zip(
                    own.begin, item.due[day.nodes].tolist(), item.late_cost[day.nodes].tolist()
                ):
                    day.late_cost += typed(rate) * max(0, begin - typed(due)) if due < math.inf else 0
        day.cost += day.late_cost

    def notes(self, day: Itinerary) -> list[tuple[str, str]]:
        return [(self.name, f"costs {show(float(day.late_cost))}")] * bool(day.late_cost)

    def start_cost(self, lane: LaneGraph) -> float:
        terms = ((lane.start(item), *deadlines(lane, item)) for item in self.resources(lane.problem))
        return sum(float(rate[lane.source] * max(0.0, start - due[lane.source])) for start, due, rate in terms)

    def cost_steps(self, problem: ProblemData) -> Iterator[float]:
        return (exact_product(gcd(item.late_cost), problem.precision(item).step) for item in self.resources(problem))


def deadlines(lane: LaneGraph, resource: Resource) -> tuple[Floats, Floats]:
    """By lane node, the running total from which service is late, and the cost of each unit beyond."""
    if resource.due is None or resource.late_cost is None:
        return np.full(lane.size, np.inf), np.zeros(lane.size)
    due, rate = (np.append(own, own[lane.vehicle.end]) for own in (resource.due, resource.late_cost))
    return due + lane.on_arrival(resource.node_use), np.where(due < np.inf, rate, 0.0)
