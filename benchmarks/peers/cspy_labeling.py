"""cspy's bidirectional labeling, on a path with no negative cost. The time runs from its networkx graph on."""

import signal
import time
from typing import Any

import networkx as nx
import numpy as np
from cspy import BiDirectional

from pathform.problems import Problem


def solve(problem: Problem, seconds: float, **options: Any) -> dict[str, Any]:
    vehicle = problem.vehicles[0]
    names = {vehicle.start: "Source", vehicle.end: "Sink"}
    use = np.stack([resource.arc_use + resource.node_use[problem.head] for resource in problem.resources], axis=1)
    graph = nx.DiGraph(n_res=len(problem.resources))
    for tail, head, cost, uses in zip(problem.tail.tolist(), problem.head.tolist(), problem.cost.tolist(), use):
        if head != vehicle.start and tail != vehicle.end:
            graph.add_edge(names.get(tail, tail), names.get(head, head), weight=cost, res_cost=uses)
    limits = [vehicle.limit(item.name).upper - item.node_use[vehicle.start] for item in problem.resources]
    signal.setitimer(signal.ITIMER_REAL, seconds)
    began = time.perf_counter()
    search = BiDirectional(graph, limits, [0.0] * len(limits), elementary=False, **options)
    ready = time.perf_counter()
    search.run()
    ended = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, 0)
    row = {"seconds": ended - began, "stats": {"search_seconds": ended - ready}}
    if not search.path or search.path[-1] != "Sink" or search.path[0] != "Source":
        return row | {"status": "infeasible"}
    return row | {"status": "optimal", "objective": search.total_cost}
