"""CP-SAT on a capacitated profitable tour: a circuit constraint with a self-loop for each node left out."""

import time
from typing import Any

from ortools.sat.python import cp_model

from pathform.problems import Problem


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    began, vehicle, load = time.perf_counter(), problem.vehicles[0], problem.resources[0]
    model = cp_model.CpModel()
    arcs = [model.new_bool_var("") for _ in range(problem.num_arcs)]
    visits = [model.new_bool_var("") for _ in problem.names]
    skips = [(node, node, ~visit) for node, visit in enumerate(visits)]
    model.add_circuit([*zip(problem.tail.tolist(), problem.head.tolist(), arcs), *skips])
    model.add(visits[vehicle.start] == 1)
    weighted = cp_model.LinearExpr.weighted_sum
    model.add(weighted(visits, load.node_use.astype(int).tolist()) <= int(vehicle.limit(load.name).upper))
    model.minimize(
        weighted(arcs + visits, [*problem.cost.astype(int).tolist(), *problem.node_cost.astype(int).tolist()])
    )

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2  # turns on the circuit's cuts, as in OR-Tools' own TSP example
    solver.parameters.max_time_in_seconds = seconds - (time.perf_counter() - began)
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return {
        "status": "optimal" if status == cp_model.OPTIMAL else "feasible" if found else "unknown",
        "objective": solver.objective_value if found else None,
        "bound": solver.best_objective_bound if found else None,
        "seconds": time.perf_counter() - began,
    }
