"""Several windows at one node: a route that comes between two of them waits for the later."""

import math

import numpy as np

from ..data import ProblemData
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Exact, Itinerary, typed
from ..numerics.arrays import Floats, Ints
from ..resource import Resource
from .rule import Rule, Trait


class WindowChoice(Rule):
    name, traits = "several windows", Trait.MONOTONE | Trait.ONLY_FORBIDS

    def resources(self, problem: ProblemData) -> list[Resource]:
        return [item for item in problem.resources if item.windows]

    changes = resources

    def on_arrival(self, day: Itinerary, resource: Resource, node: int, total: Exact) -> Exact:
        for opens, closes in resource.windows.get(node, ()):
            if not day.exceeds(resource, total, closes):
                return max(total, typed(opens)) if opens > -math.inf else total
        return total


def pauses(lane: LaneGraph, resource: Resource) -> tuple[Ints, Floats, Floats]:
    """Each pause's lane node, and two totals: one above `closes` there rises to `reopens`."""
    (node, closes, reopens), problem = resource.gaps, lane.problem
    at_end, service = np.flatnonzero(node == lane.vehicle.end), lane.on_arrival(resource.node_use)
    rows = np.append(np.flatnonzero(~problem.is_depot[node] | (node == lane.source)), at_end)
    node = np.where(np.arange(len(rows)) < len(rows) - len(at_end), node[rows], lane.target)
    return node, problem.precision(resource).most(closes[rows]) + service[node], reopens[rows] + service[node]
