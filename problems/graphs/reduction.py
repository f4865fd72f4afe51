"""Removes the arcs of a lane that lie on no route within the upper limits, the windows and the pairs."""

from dataclasses import replace

import numpy as np

from ..lane import Lane
from ..numerics.divisors import padded
from ..resource import Resource
from ..rules.pairs import stated_order
from .pair_windows import MOST_NODES, too_late
from .paths import all_shortest
from .visit_order import narrow

_MOST_PASSES = 6


def reduced(lane: Lane, required: bool = True) -> Lane:
    """With `required`, the windows of the nodes that the only route must visit narrow each other too."""
    lane = _within_limits((_within_pairs(lane) if lane.problem.pairs else lane).connected())
    lane = _within_steps(lane)
    timed = [item for item in lane.tracked if item.has_windows and not item.has_negative_use]
    for _ in range(_MOST_PASSES if required and timed and len(lane.required) and lane.size <= MOST_NODES else 0):
        before = len(lane.arcs)
        for resource in timed:
            lane = _in_order(lane, resource)
        if len(lane.arcs) >= 0.98 * before:
            break
    return lane


def _within_steps(lane: Lane) -> Lane:
    for rule in lane.problem.traits:
        if (charges := rule.least_charges(lane)) is not None:
            lane = lane.keep(charges < np.inf).connected()
    return lane


def _in_order(lane: Lane, resource: Resource) -> Lane:
    arcs, step = (lane.tail, lane.head, lane.profile(resource).use), lane.problem.precision(resource).step
    known = lane.apart(resource), *lane.reach(resource), stated_order(lane)
    kept, least, most = narrow(lane.required, *arcs, *known, step, never_later=lane.problem.is_plain(resource))
    narrowed = {**lane.narrowed, resource.name: (least, most)} if len(kept) else {}
    return _within_limits(replace(lane, arcs=lane.arcs[kept], narrowed=narrowed))


def _within_limits(lane: Lane) -> Lane:
    limited = [resource for resource in lane.problem.measures if lane.is_limited(resource)]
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


def _within_pairs(lane: Lane) -> Lane:
    problem, end = lane.problem, lane.head == lane.target
    head = np.where(end, lane.source, lane.head)  # no pair has a depot, so one stands for the other
    lane = lane.keep(~problem.precedences.excluded(lane.tail, head, lane.tail == lane.source, end))
    for resource in lane.tracked if lane.size <= MOST_NODES else ():
        if resource.has_windows:
            use, (least, most) = lane.profile(resource).use, lane.reach(resource)
            apart, most = all_shortest(lane.forward, use), padded(most, problem.precision(resource).step)
            lane = lane.keep(~too_late(problem.pairs, lane.tail, lane.head, use, apart, least, most))
    return lane
