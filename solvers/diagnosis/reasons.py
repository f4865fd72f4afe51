"""Why a problem is infeasible, where that is cheap to know."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress

import numpy as np

from ...problems.graphs.paths import earliest_arrivals
from ...problems.graphs.reduction import reduced
from ...problems.kernels.kernel import in_python_first
from ...problems.lane import Lane, bare_lanes, lanes_of
from ...problems.numerics.arrays import Bools
from ...problems.problem import Problem
from ...problems.rules.pairs import needed_node, with_partners
from .conflicts import conflict_clique
from .obstacles import Obstacles, listed_nodes, moment, row_of, rules_with_reasons, title, upper_bound
from .shortages import shortages
from .shortcuts import HUGE_FLEET, shortcuts
from .workloads import workloads

_MOST_WORK = 50_000_000  # arcs scanned for the pairs, each of which takes some shortest paths in each lane
_FEW = 20  # nodes, among which a conflict is quick to find
_MOST_NAMED = 3  # vehicles with their reasons


def why_infeasible(problem: Problem, thorough: bool = True) -> str:
    """One reason, which is a proof, or "" if none is obvious. To be `thorough` takes paths from many nodes."""
    if problem.repeat is not None:  # the reasons count on routes that share no node
        return ""
    if not _is_large(problem):
        return in_python_first(problem.num_arcs, lambda: next(filter(None, _reasons(problem, thorough)), ""))
    if (reason := overloaded(problem)) or not (obstacles := obstacles_of(problem)):
        return reason
    return _blocked(problem, with_partners(problem, problem.required), obstacles)


def overloaded(problem: Problem) -> str:
    """Says so if the nodes use more than all the vehicles can take. It follows no arc, so it is quick at any size."""
    needed = with_partners(problem, problem.required)
    return next(filter(None, chain(_by_rules(problem, needed), shortages(problem, bare_lanes(problem), needed))), "")


def out_of_reach(problem: Problem) -> Bools:
    """Nodes that the limits, windows and pairs keep off every route."""
    if not _is_large(problem):
        return ~_entered(problem, (reduced(lane, required=False) for lane in lanes_of(problem)))
    if not (obstacles := obstacles_of(problem)):
        return np.zeros(problem.num_nodes, bool)
    return np.all([own.blocked for own in obstacles], axis=0)


def obstacles_of(problem: Problem) -> list[Obstacles]:
    """Those of each lane, or of a relaxation of it. A large fleet may have none."""
    small = shortcuts(problem) if _is_large(problem) else problem
    return [] if small is None else [Obstacles(lane) for lane in lanes_of(small)]


def _is_large(problem: Problem) -> bool:
    return problem.fleet and problem.num_arcs > HUGE_FLEET


def _entered(problem: Problem, lanes: Iterable[Lane]) -> Bools:
    served = np.zeros(problem.num_nodes + 1, bool)
    for lane in lanes:
        served[lane.head] = True
    return served[:-1]


def _reasons(problem: Problem, thorough: bool) -> Iterator[str]:
    """The more telling ones first."""
    lanes = lanes_of(problem)
    if not problem.fleet:
        yield _no_route(lanes[0])
    needed, obstacles = with_partners(problem, problem.required), [Obstacles(lane) for lane in lanes]
    narrow = [reduced(lane, required=False) for lane in lanes] if needed.any() else []
    if needed.any():
        yield from _by_rules(problem, needed)
        able = " that a vehicle with its skills can drive" * bool(problem.skills)
        yield _unserved(problem, needed, [lane.connected() for lane in lanes], f"lies on no route{able}")
        yield _blocked(problem, needed, obstacles)
        yield from _parted(problem, needed, obstacles) if thorough else ()
        rules = "limits, windows and pairs" if problem.pairs else "limits and windows"
        rules += "".join(f" and the rule {rule.name}" for rule in problem.own_rules)
        yield _unserved(problem, needed, narrow, f"fits on no route within the {rules}")
    yield from shortages(problem, lanes, needed)
    yield from _idle(problem, obstacles)
    loads = [load for load in workloads(narrow, obstacles, needed) if load.reason]
    yield from (load.reason for load in loads if len(load.nodes) == needed.sum() > 2)
    if thorough and (not loads or needed.sum() <= _FEW):
        yield _crowded(problem, needed, obstacles)
    yield from (load.reason for load in sorted(loads, key=lambda load: len(load.nodes)))


def _by_rules(problem: Problem, needed: Bools) -> Iterator[str]:
    return (reason for rule in rules_with_reasons(problem) for reason in rule.reasons(problem, needed))


def by_vehicle(lanes: Sequence[Lane], reasons: list[str]) -> str:
    """The tail of a message with each lane's reason."""
    if not lanes[0].problem.fleet or (len(set(reasons)) == 1 and " it " not in f" {reasons[0]}"):
        return f": {reasons[0]}"
    named = [f"{row_of(lane)}: {reason}" for lane, reason in zip(lanes, reasons)]
    return f". {'; '.join(named[:_MOST_NAMED])}" + f"; and so for {len(named) - _MOST_NAMED} more" * (
        len(named) > _MOST_NAMED
    )


def _blocked(problem: Problem, needed: Bools, obstacles: list[Obstacles]) -> str:
    nodes = np.flatnonzero(needed & np.all([own.blocked for own in obstacles], axis=0)).tolist()
    if not nodes:
        return ""
    reasons = by_vehicle([own.lane for own in obstacles], [own.to_node(nodes[0]) for own in obstacles])
    return f"{needed_node(problem, nodes[0])} fits on no route{reasons}{_others(problem, nodes[1:])}"


def _unserved(problem: Problem, needed: Bools, lanes: list[Lane], why: str) -> str:
    missed = np.flatnonzero(needed & ~_entered(problem, lanes)).tolist()
    return f"{needed_node(problem, missed[0])} {why}{_others(problem, missed[1:])}" if missed else ""


def _others(problem: Problem, nodes: Sequence[int]) -> str:
    return f"; nor can {listed_nodes(problem, nodes)} be served" if len(nodes) else ""


def _affordable(problem: Problem, lanes: Sequence[Lane]) -> int:
    """From how many nodes the shortest paths can be followed."""
    return _MOST_WORK // ((1 + 2 * len(problem.measures)) * sum(len(lane.arcs) + lane.size for lane in lanes))


def _crowded(problem: Problem, needed: Bools, obstacles: list[Obstacles]) -> str:
    """More nodes that each need a route of their own than there are vehicles for them."""
    if (found := conflict_clique(obstacles, needed, _affordable(problem, [own.lane for own in obstacles]))) is None:
        return ""
    nodes, able = found
    serving = list(compress(obstacles, able))
    count, (one, other) = sum(own.lane.count for own in serving), nodes[:2]
    who = listed_nodes(problem, nodes)
    cause = f"no two of {who} can share a route" if nodes[2:] else f"{who} cannot share a route"
    if not able.all():
        cause += f", and only {count} vehicle{'s' * (count > 1)} can serve them"
    elif problem.fleet:
        cause += f", and there {f'are only {count} vehicles' if count > 1 else 'is only 1 vehicle'}"
    if len(serving) > 1:
        return cause
    return f"{cause}: {serving[0].to_pair(one, other)}; {serving[0].to_pair(other, one)}"


def _parted(problem: Problem, needed: Bools, obstacles: list[Obstacles]) -> Iterator[str]:
    """The pairs that must share a route, and that no vehicle can serve in their order."""
    lanes, alone = [own.lane for own in obstacles], len(problem.routes) == 1
    pairs = [pair for pair in problem.pairs if needed[pair.first] and needed[pair.then] and (pair.together or alone)]
    for first, then, _ in pairs[: max(1, _affordable(problem, lanes))]:
        if all(own.to_pair(first, then) for own in obstacles):
            reasons = by_vehicle(lanes, [own.to_pair(first, then) for own in obstacles])
            yield f"no route serves {problem.names[first]} and then {problem.names[then]}, as their pair asks{reasons}"


def _idle(problem: Problem, obstacles: list[Obstacles]) -> Iterator[str]:
    """Vehicles that must be used, and cannot."""
    transit, least = np.flatnonzero(~problem.is_depot), sum(vehicle.min_count for vehicle in problem.vehicles)
    if problem.fleet and least > len(transit):
        yield f"min_count asks for {least} vehicles in all, and there are {len(transit)} nodes to serve"
    for own in (own for own in obstacles if problem.fleet and own.lane.least and len(transit)):
        if own.blocked[transit].all():
            example = f"for {problem.names[transit[0]]}, {own.to_node(transit[0])}"
            yield f"{row_of(own.lane)} has a min_count, and can serve no node: {example}"


def _no_route(lane: Lane) -> str:
    problem, vehicle = lane.problem, lane.vehicle
    start, end = problem.names[vehicle.start], problem.names[vehicle.end]
    if not len(lane.connected().arcs):
        return f"no tour leaves {start} and returns" if vehicle.closed else f"{end} cannot be reached from {start}"
    for resource in problem.measures:
        name, limit, precision = title(problem, resource), lane.limit(resource), problem.precision(resource)
        if resource.has_negative_use or not lane.is_limited(resource):
            continue
        first, use, opens, closes = lane.profile(resource)
        in_time = first <= closes[lane.source]
        closes = np.append(closes[:-1], math.inf)
        least = earliest_arrivals(lane.forward, use, lane.source, first, opens, closes)[lane.target]
        service = lane.on_arrival(resource.node_use)[lane.target]
        shift = vehicle.earliest_start(resource.name)
        if not in_time or least == math.inf or least > precision.most(resource.latest[vehicle.end]) + service:
            since = f" in a shift from {moment(problem, resource, shift)}" * (shift > 0)
            return f"no route from {start} to {end} meets the windows of {name}{since}"
        if least > precision.most(limit.upper):
            total = moment(problem, resource, least)
            return f"the least possible {name} is {total} against {upper_bound(lane, resource)}"
        if first + use.sum() < lane.floor(resource):
            most, lower = (moment(problem, resource, total) for total in (first + use.sum(), limit.lower))
            return f"all arcs together use {most} of {name}, under its lower limit of {lower}"
    return ""
