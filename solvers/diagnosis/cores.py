"""A small set of nodes that no plan serves all of, found by solving the problem on few nodes and deleting some."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...problems.graphs.paths import adjacency, shortest_tree
from ...problems.graphs.reduction import reduced
from ...problems.lane import lanes_of
from ...problems.limits import Limit
from ...problems.numerics.divisors import is_exact
from ...problems.numerics.precision import bounds_of
from ...problems.problem import Problem
from ...problems.resource import Resource
from ...problems.rules.pairs import with_partners
from ...problems.rules.rule import Trait
from ...problems.vehicle import BY_RESOURCE, Vehicle
from ..common.clock import Clock
from .obstacles import Obstacles, listed
from .reasons import why_infeasible
from .workloads import workloads

Trial = Callable[[Problem, float], bool | None]
"""Whether a problem has a plan; None if so many seconds do not tell."""

MOST_NODES = 40
_MOST_ARCS, _MOST_DEPOTS, _MOST_SUSPECTS = 300_000, 20, 20
_FIRST_TRIAL, _LEAST_TRIAL = 1.5, 0.3  # seconds


def suspects(problem: Problem) -> list[list[int]]:
    """Small sets of nodes, the one that takes the largest share of its vehicles' room first."""
    if problem.num_arcs > _MOST_ARCS or problem.is_depot.sum() > _MOST_DEPOTS:
        return []
    needed, lanes = with_partners(problem, problem.required), lanes_of(problem)
    loads = workloads([reduced(lane, required=False) for lane in lanes], [*map(Obstacles, lanes)], needed)
    sets = dict.fromkeys(tuple(sorted(load.nodes.tolist())) for load in sorted(loads, key=lambda load: -load.share))
    return [list(nodes) for nodes in sets if 1 < len(nodes) <= MOST_NODES][:_MOST_SUSPECTS]


def find_core(problem: Problem, sets: Sequence[list[int]], trial: Trial, clock: Clock, seconds: float) -> list[int]:
    """Part of the first of these sets that proves impossible, as small as the time allows; or no nodes."""
    end = clock.seconds + min(seconds, clock.remaining)

    def impossible(nodes: list[int], most: float) -> bool:
        if clock.seconds >= end or not clock.remaining or (small := on_few(problem, nodes)) is None:
            return False
        return bool(why_infeasible(small, thorough=False)) or trial(small, min(most, end - clock.seconds)) is False

    for core in sets:
        began = clock.seconds
        if not impossible(core, _FIRST_TRIAL):
            continue
        most, size = max(_LEAST_TRIAL, 2 * (clock.seconds - began)), len(core)
        while size > 1:
            size, kept = max(1, size // 4), 0
            while kept < len(core):
                if (rest := core[:kept] + core[kept + size :]) and impossible(rest, most):
                    core = rest
                else:
                    kept += size
        return core
    return []


def core_reason(problem: Problem, core: Sequence[int]) -> str:
    names = listed([problem.names[node] for node in core], MOST_NODES)
    each = "all of " if len(core) > 2 else "both " * (len(core) == 2)
    return f"no plan serves {each}{names}, even with no other node required"


def on_few(problem: Problem, nodes: Sequence[int]) -> Problem | None:
    """A relaxation on these nodes and the depots, with no costs, and arcs that use the least of any way there.

    It leaves out whatever another stop could help with: lower limits, `min_count` and resources that can fall.
    None if the problem's rules or tolerances allow no such relaxation.
    """
    if problem.lacking(Trait.TOTALS_NEVER_FALL):
        return None
    kept = problem.is_depot.copy()
    kept[list(nodes)] = True
    own, number = np.flatnonzero(kept), np.cumsum(kept) - 1
    graph, no_arcs = adjacency(problem.num_nodes, problem.tail, problem.head), np.zeros(problem.num_arcs, bool)

    def least(use: Any) -> Any:
        return np.array([shortest_tree(graph, use, root, None).value[own] for root in own.tolist()])

    tail, head = np.nonzero((least(np.zeros(problem.num_arcs)) == 0) & ~np.eye(len(own), dtype=bool))
    inside = kept[problem.tail] & kept[problem.head]

    def shortened(item: Resource) -> Resource:
        use, direct = least(item.arc_use), np.full((len(own),) * 2, math.inf)
        np.minimum.at(direct, (number[problem.tail[inside]], number[problem.head[inside]]), item.arc_use[inside])
        if not is_exact(problem.precision(item).step):
            use = np.where(use < direct, use * (1 - 1e-12), use)  # a sum may have been rounded up
        return replace(item.on(kept, no_arcs), arc_use=use[tail, head], due=None, late_cost=None)

    def freed(vehicle: Vehicle) -> Vehicle:
        rules: dict[str, Any] = {
            key: {r: v for r, v in getattr(vehicle, key).items() if r in names} for key in BY_RESOURCE
        }
        rules["limits"] = {name: Limit(upper=limit.upper) for name, limit in rules["limits"].items()}
        rules |= {"start": int(number[vehicle.start]), "end": int(number[vehicle.end])}
        return replace(vehicle, **rules, fixed_cost=0.0, factor_cost=1.0, min_count=0)

    rising = [item for item in problem.resources if not item.has_negative_use]
    names, resources = {item.name for item in rising}, tuple(map(shortened, rising))
    if any(item.arc_use.max(initial=0.0) >= 1e15 for item in resources):
        return None
    small = Problem(
        names=tuple(problem.names[node] for node in own),
        tail=tail,
        head=head,
        cost=np.zeros(len(tail)),
        node_cost=np.zeros(len(own)),
        required=~problem.is_depot[own],
        resources=resources,
        vehicles=tuple(map(freed, problem.vehicles)),
        fleet=problem.fleet,
        pairs=tuple(
            pair._replace(first=number[pair.first], then=number[pair.then])
            for pair in problem.pairs
            if kept[pair.first] and kept[pair.then]
        ),
        skills={int(number[node]): skills for node, skills in problem.skills.items() if kept[node]},
    )
    return small if all(_as_tolerant(small, problem, item) for item in rising) else None


def _as_tolerant(small: Problem, problem: Problem, resource: Resource) -> bool:
    """Where the totals have a step, the tolerance lets no route pass a bound."""
    stated, own = problem.precision(resource), small.precision(small.resource(resource.name))
    bounds = np.unique(bounds_of(resource, problem.vehicles))
    return not stated.rounding or all(own.tolerance(b) >= stated.tolerance(b) for b in bounds[np.isfinite(bounds)])
