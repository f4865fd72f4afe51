"""What the nodes need in all, against what all the vehicles have."""

import math
from collections.abc import Iterator, Sequence

from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools
from ...problems.problem import Problem
from ...problems.resource import Resource
from .obstacles import amount, title


def shortages(problem: Problem, lanes: Sequence[Lane], needed: Bools) -> Iterator[str]:
    """Each is a reason or "". The lanes need no arcs."""
    for measure in problem.measures:
        yield _too_much(measure, lanes, needed, "the required nodes")
        for words, nodes, serves in (own for rule in problem.traits for own in rule.reserved(problem)):
            able = [lane for lane in lanes if serves(lane.vehicle)]
            yield _too_much(measure, able, needed & nodes, f"the required nodes {words}")


def _too_much(measure: Resource, lanes: Sequence[Lane], nodes: Bools, who: str) -> str:
    """What some nodes use, against what all the vehicles that may serve them can take."""
    if measure.has_negative_use:
        return ""
    problem, name = lanes[0].problem, measure.name
    room = 0.0
    for lane in lanes:
        most = lane.limit(measure).upper - lane.vehicle.earliest_start(name)
        room += lane.count * max(0.0, min(most, lane.vehicle.span.get(name, math.inf)))
    used = measure.node_use[nodes].sum()
    if used <= room * (1 + 1e-13) + _slack(problem, measure):
        return ""
    rules = "limits" if all(name in lane.vehicle.limits for lane in lanes) else "vehicles"
    taken, allowed = amount(problem, measure, used), amount(problem, measure, room)
    return f"{who} use {taken} of {title(problem, measure)}, and the {rules} allow {allowed} in all"


def _slack(problem: Problem, measure: Resource) -> float:
    """By how much all routes together may pass their bounds."""
    precision, routes = problem.precision(measure), problem.routes
    bounds = [(problem.limit(own, measure).upper, own.span.get(measure.name, 0.0)) for own in problem.vehicles]
    largest = max((abs(bound) for own in bounds for bound in own if bound < math.inf), default=0.0)
    return len(routes) * (precision.tolerance(largest) + 1e-14 * largest)
