"""A bound that needs no model: each node that is visited is entered by some arc, and enough vehicles must start."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...problems.lane import Lane, bare_lanes
from ...problems.numerics.arrays import Floats
from ...problems.numerics.divisors import ULP
from ...problems.problem import Problem
from ..common.curve import curve_of
from ..common.run import Run


def degree_bound(run: Run, on_lanes: bool = True) -> float:
    """For a fleet with no callable penalty. It is inf if a required node has no arc into it, or all vehicles together
    have too little room.

    If not `on_lanes`, any vehicle may drive any arc, which is weaker and needs no memory.
    """
    problem, entering = run.problem, np.full(run.problem.num_nodes + 1, np.inf)
    lanes, ends = [], []
    for lane, own in ((lane, _cheapest_into(lane)) for lane in run.lanes) if on_lanes else _on_all_arcs(problem):
        entering, parts = np.minimum(entering, own), (lane.start_cost, own[lane.target], curve_of(problem).base)
        if own[lane.target] < math.inf:
            lanes.append(lane)
            ends.append(_sum_at_least(parts))
        elif lane.least:
            return math.inf
    nodes = _sum_at_least(np.where(problem.required, entering[:-1], entering[:-1].clip(max=0)).tolist())
    if not lanes or nodes == math.inf:
        return nodes
    with run.clock.paused():
        from .counts import Counts
    counts = Counts(lanes, bare=not on_lanes)
    counts.add(nodes, np.array(ends))
    return counts.cheapest()[0]


def _sum_at_least(terms: Sequence[float]) -> float:
    return math.fsum(terms) - 4 * ULP * math.fsum(abs(term) for term in terms if term < math.inf)


def _cheapest_into(lane: Lane) -> Floats:
    cheapest = np.full(lane.size, np.inf)
    np.minimum.at(cheapest, lane.head, lane.cost)
    return cheapest


def _on_all_arcs(problem: Problem) -> Iterator[tuple[Lane, Floats]]:
    cheapest = np.full(problem.num_nodes, np.inf)
    np.minimum.at(cheapest, problem.head, np.where(problem.tail == problem.head, np.inf, problem.cost))
    for lane in bare_lanes(problem):
        own = np.append(np.where(problem.is_depot, np.inf, cheapest), cheapest[lane.vehicle.end])
        own[own < np.inf] *= lane.vehicle.factor_cost
        yield lane, own + lane.on_arrival(problem.node_cost)
