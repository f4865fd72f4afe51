"""Why a problem is infeasible, where that is cheap to know."""

import math

import numpy as np

from ...problems.graph import earliest_arrivals
from ...problems.lane import Lane, lanes_of
from ...problems.limits import show
from ...problems.problem import Problem


def why_infeasible(problem: Problem) -> str:
    """One reason, or "" if none is obvious."""
    lanes = lanes_of(problem)
    if not problem.fleet and (reason := _no_route(lanes[0])):
        return reason
    for cut_down, why in (
        (Lane.connected, "lies on no route"),
        (Lane.reduced, "fits on no route within the limits and windows"),
    ):
        if not problem.required.any():
            break
        served = np.zeros(problem.num_nodes + 1, bool)
        for lane in lanes:
            served[cut_down(lane).head] = True
        for node in np.flatnonzero(problem.required & ~served[:-1])[:1]:
            return f"the required node {problem.names[node]} {why}"
    for resource in problem.resources:
        room = sum(max(0.0, vehicle.limit(resource.name).upper) for vehicle in problem.routes)
        needed = resource.node_use[problem.required].sum()
        if not resource.has_negative_use and needed > problem.gauge(resource).most(room) + problem.gauge(
            resource
        ).slack * len(problem.routes):
            return f"the required nodes use {show(needed)} of {resource.name}, and the limits allow {show(room)} in all"
    return ""


def _no_route(lane: Lane) -> str:
    problem, vehicle = lane.problem, lane.vehicle
    start, end = problem.names[vehicle.start], problem.names[vehicle.end]
    if not len(lane.connected().arcs):
        return f"no tour leaves {start} and returns" if vehicle.closed else f"{end} cannot be reached from {start}"
    for resource in problem.resources:
        name, limit, gauge = resource.name, vehicle.limit(resource.name), problem.gauge(resource)
        if resource.has_negative_use or not lane.is_limited(resource):
            continue
        first, use, opens, closes = lane.profile(resource)
        in_time = first <= closes[lane.source]
        closes = np.append(closes[:-1], math.inf)
        least = earliest_arrivals(lane.forward, use, lane.source, first, opens, closes)[lane.target]
        service = lane.on_arrival(resource.node_use)[lane.target]
        if not in_time or least == math.inf or least > gauge.most(resource.latest[vehicle.end]) + service:
            return f"no route from {start} to {end} meets the windows of {name}"
        if least > gauge.most(limit.upper):
            return f"the least possible {name} is {show(least)} against a limit of {show(limit.upper)}"
        if first + use.sum() < lane.floor(resource):
            most = show(first + use.sum())
            return f"all arcs together use {most} of {name}, under its lower limit of {show(limit.lower)}"
    return ""
