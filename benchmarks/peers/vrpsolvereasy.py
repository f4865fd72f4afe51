"""VRPSolverEasy 0.1.2 with its default settings and no upper bound, modelled as in its demos.

It is free for research and testing only. Its time is that of `solve`, without the building of its model.
"""

import contextlib
import math
import tempfile
import time
from itertools import combinations
from typing import Any

from VRPSolverEasy.src import constants, solver

from pathform.problems import Problem

from .fleet import Fleet, checked

_NO_BOUND = -1e11


def _model(problem: Problem) -> Any:
    """Its ids count from 1, and its window bounds the end of service. A prize is a penalty for staying away."""
    fleet, model = Fleet.of(problem), solver.Model()
    ends = [min(v.limit(fleet.time.name).upper, float(fleet.time.latest[v.end])) for v in problem.vehicles]
    horizon = max(ends) if max(ends) < math.inf else 0.0  # all zeros stand for no windows
    for kind, (vehicle, copies) in enumerate(zip(problem.vehicles, problem.copies)):
        model.add_vehicle_type(
            kind + 1,
            vehicle.start + 1,
            vehicle.end + 1,
            capacity=int(vehicle.limit("load").upper) if fleet.load.name else 1,  # it fails on none
            fixed_cost=vehicle.fixed_cost,
            var_cost_dist=vehicle.factor_cost,
            max_number=copies,
            tw_end=min(ends[kind], horizon),
        )
    for node in range(problem.num_nodes):
        service = float(fleet.time.node_use[node])
        opens, closes = max(0.0, float(fleet.time.earliest[node])), float(fleet.time.latest[node]) + service
        times = {"service_time": service, "tw_begin": opens, "tw_end": min(closes, horizon)}
        if problem.is_depot[node]:
            model.add_depot(node + 1, **times)
        else:
            penalty = 0.0 if problem.required[node] else -float(problem.node_cost[node])
            model.add_customer(node + 1, demand=int(fleet.load.node_use[node]), penalty=penalty, **times)
    cost, travel = fleet.cost.tolist(), fleet.travel.tolist()
    for one, other in combinations(range(problem.num_nodes), 2):
        if not (problem.is_depot[one] and problem.is_depot[other]):
            model.add_link(one + 1, other + 1, distance=cost[one][other], time=travel[one][other])
    return model


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    model = _model(problem)
    model.set_parameters(time_limit=seconds, print_level=-2)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it leaves a drawing of its tree
        began = time.perf_counter()
        model.solve()
        row: dict[str, Any] = {"status": "unknown", "seconds": time.perf_counter() - began}
    if model.status not in range(4):
        raise RuntimeError(f"status {model.status}: {model.message}")
    prizes = float(problem.node_cost.sum())
    row["stats"] = {"message": model.message, "tree_nodes": model.statistics.nb_branch_and_bound_nodes}
    if model.statistics.root_lb > _NO_BOUND:
        row["bound"], row["root_bound"] = model.statistics.best_lb + prizes, model.statistics.root_lb + prizes
    if model.status == constants.BETTER_SOL_DOES_NOT_EXISTS:
        return row | {"status": "infeasible", "bound": None}
    if model.solution.is_defined():
        routes = [
            (route.vehicle_type_id - 1, [point - 1 for point in route.point_ids if not problem.is_depot[point - 1]])
            for route in model.solution.routes
        ]
        row["objective"] = checked(problem, routes)
        row["stats"]["own_objective"] = model.solution.value + prizes
        row["status"] = "optimal" if model.status == constants.OPTIMAL_SOL_FOUND else "feasible"
    return row
