"""What the nodes need in all, against what all the vehicles have."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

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
    precision, room = problem.precision(measure), 0.0
    for lane in lanes:
        most = lane.limit(measure).upper - lane.vehicle.earliest_start(name)
        room += lane.count * max(0.0, min(most, lane.vehicle.span.get(name, math.inf)))
    used = measure.node_use[nodes].sum()
    if used <= precision.most(room) + _slack(problem, measure):
        return ""
    rules = "limits" if all(name in lane.vehicle.limits for lane in lanes) else "vehicles"
    taken, allowed = amount(problem, measure, used), amount(problem, measure, room)
    return f"{who} use {taken} of {title(problem, measure)}, and the {rules} allow {allowed} in all"


def _slack(problem: Problem, measure: Resource) -> float:
    """By how much all routes together may pass their bounds."""
    precision, routes = problem.precision(measure), problem.routes
    uppers = [upper for vehicle in routes if (upper := problem.limit(vehicle, measure).upper) < math.inf]
    return len(routes) * max(precision.slack, precision.rounding * max(map(abs, uppers), default=0.0))


def too_far(resource: Resource, lanes: Sequence[Lane], nodes: Bools) -> str:
    """What some nodes use, each with the shortest arc into it, against what lies between each start and end."""
    if resource.has_negative_use or not resource.arc_use.any():
        return ""
    problem, name, room, size = lanes[0].problem, resource.name, 0.0, 0.0
    entering = np.full(lanes[0].size, math.inf)
    for lane in lanes:
        np.minimum.at(entering, lane.head, lane.profile(resource).use)
        vehicle = lane.vehicle
        begins = max(vehicle.earliest_start(name), resource.earliest[vehicle.start])
        ends = min(lane.limit(resource).upper, resource.latest[vehicle.end] + resource.node_use[vehicle.end])
        room += lane.count * max(0.0, min(ends - begins, vehicle.span.get(name, math.inf)))
        size += lane.count * (begins + 1)
    used = entering[:-1][nodes].sum()
    if not room + 1e-8 * (room + size) < used < math.inf:
        return ""
    taken, allowed = amount(problem, resource, used), amount(problem, resource, room)
    who = "the required nodes and the shortest arcs into them"
    return f"{who} use {taken} of {title(problem, resource)}, and there is {allowed} in all"
