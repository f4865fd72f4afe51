"""What the peers for fleets share: a problem as they want it, and their routes put through our checker."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

import pathform as pf
from pathform.problems import Problem, Resource


class Fleet(NamedTuple):
    """A symmetric complete graph with matrices of `cost` and `travel`. A missing resource is one that nothing uses."""

    cost: Any
    travel: Any
    load: Resource
    time: Resource

    @classmethod
    def of(cls, problem: Problem) -> "Fleet":
        size = problem.num_nodes
        unused = Resource("", np.zeros(problem.num_arcs), np.zeros(size))
        (load,) = [resource for resource in problem.resources if resource.name == "load"] or [unused]
        (time,) = [resource for resource in problem.resources if resource is not load] or [unused]
        cost, travel = np.zeros((2, size, size))
        cost[problem.tail, problem.head], travel[problem.tail, problem.head] = problem.cost, time.arc_use
        symmetric = problem.num_arcs == size * (size - 1) and (cost == cost.T).all() and (travel == travel.T).all()
        if not symmetric or problem.penalty or any(vehicle.min_count for vehicle in problem.vehicles):
            raise ValueError(f"{problem.name} has rules that the peers are not given")
        return cls(cost, travel, load, time)


def checked(problem: Problem, routes: Iterable[tuple[int, Sequence[int]]]) -> float:
    """The true cost of routes, each a position in `problem.vehicles` and its customers. Raises if they break a rule."""
    following, claimed = np.cumsum([0, *problem.copies]).tolist(), []
    for kind, stops in routes:
        vehicle = problem.routes[following[kind]]
        following[kind] += 1
        nodes = [problem.names[node] for node in (vehicle.start, *stops, vehicle.end)]
        claimed.append({"vehicle": vehicle.name, "nodes": nodes})
    verdict = pf.check(problem, claimed)
    if not verdict.feasible:
        raise ValueError(f"the checker rejects the peer's solution: {'; '.join(verdict.faults)}")
    return verdict.objective
