"""The textbook Miller-Tucker-Zemlin model of a capacitated profitable tour, in plain PuLP on HiGHS."""

import time
from typing import Any

import pulp

from pathform.problems import Problem


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    began, depot, load = time.perf_counter(), problem.vehicles[0].start, problem.resources[0]
    capacity, demand = problem.vehicles[0].limit(load.name).upper, load.node_use.tolist()
    nodes = range(problem.num_nodes)
    cost = dict(zip(zip(problem.tail.tolist(), problem.head.tolist()), problem.cost.tolist()))
    model = pulp.LpProblem("tour", pulp.LpMinimize)
    x = {(i, j): model.add_variable(f"x_{i}_{j}", cat="Binary") for i, j in cost}
    y = [model.add_variable(f"y_{i}", cat="Binary") for i in nodes]
    rise = [max(amount, 0.01) for amount in demand]  # so that nodes with no demand form no cycle either
    top = capacity + 0.01 * (demand.count(0) - 1)
    carried = [model.add_variable(f"u_{i}", rise[i], top) for i in nodes]
    model += pulp.lpSum(cost[arc] * x[arc] for arc in x) + pulp.lpDot(problem.node_cost.tolist(), y)
    model += y[depot] == 1
    model += pulp.lpDot(demand, y) <= capacity
    for i in nodes:
        model += pulp.lpSum(x[i, j] for j in nodes if j != i) == y[i]
        model += pulp.lpSum(x[j, i] for j in nodes if j != i) == y[i]
    for i, j in x:
        if depot not in (i, j):
            model += carried[i] - carried[j] + top * x[i, j] <= top - rise[j]
    model.solve(pulp.HiGHS(msg=False, threads=1, gapRel=0, timeLimit=seconds - (time.perf_counter() - began)))
    highs = model.solverModel
    info = highs.getInfo()
    found = info.primal_solution_status == 2
    return {
        "status": "optimal" if highs.getModelStatus().name == "kOptimal" else "feasible" if found else "unknown",
        "objective": info.objective_function_value if found else None,
        "bound": info.mip_dual_bound,
        "seconds": time.perf_counter() - began,
    }
