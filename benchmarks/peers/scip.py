"""SCIP on a symmetric capacitated profitable tour: edge variables, and a constraint handler for subtours.

As in PySCIPOpt's tutorial on lazy constraints, the handler looks for connected components. It does so on
fractional LP solutions too.
"""

import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pathform.problems import Problem


class Subtours(Conshdlr):
    def __init__(self, edges: dict[tuple[int, int], Any], visits: list[Any], depot: int) -> None:
        self.edges, self.visits, self.depot = edges, visits, depot
        self.ends, self.variables = np.array(list(edges)), list(edges.values())

    def detached(self, solution: Any) -> list[list[int]]:
        values = np.array([self.model.getSolVal(solution, variable) for variable in self.variables])
        ends, size = self.ends[values > 1e-4], len(self.visits)
        _, label = connected_components(coo_array((np.ones(len(ends)), ends.T), (size, size)), directed=False)
        return [np.flatnonzero(label == part).tolist() for part in set(label[ends[:, 0]]) - {label[self.depot]}]

    def cut(self, otherwise: Any) -> dict[str, Any]:
        parts = self.detached(None)
        for part in parts:
            busiest = max(part, key=lambda node: self.model.getSolVal(None, self.visits[node]))
            within = quicksum(self.edges[i, j] for i in part for j in part if i < j)
            self.model.addCons(
                within <= quicksum(self.visits[node] for node in part if node != busiest), removable=True
            )
        return {"result": SCIP_RESULT.CONSADDED if parts else otherwise}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self.detached(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.cut(SCIP_RESULT.FEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.cut(SCIP_RESULT.FEASIBLE)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self.cut(SCIP_RESULT.DIDNOTFIND)

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        for variable in self.variables:
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    began, depot, load = time.perf_counter(), problem.vehicles[0].start, problem.resources[0]
    model = Model()
    model.hideOutput()
    edges = {
        (i, j): model.addVar(vtype="I", ub=2 if depot in (i, j) else 1, obj=cost)
        for i, j, cost in zip(problem.tail.tolist(), problem.head.tolist(), problem.cost.tolist())
        if i < j
    }
    visits = [model.addVar(vtype="B", lb=node == depot, obj=cost) for node, cost in enumerate(problem.node_cost)]
    for i, visit in enumerate(visits):
        model.addCons(quicksum(edges[min(i, j), max(i, j)] for j in range(len(visits)) if j != i) == 2 * visit)
    capacity = problem.vehicles[0].limit(load.name).upper
    model.addCons(quicksum(use * visit for use, visit in zip(load.node_use.tolist(), visits)) <= capacity)
    handler = Subtours(edges, visits, depot)
    model.includeConshdlr(handler, "subtours", "subtours", chckpriority=-10, enfopriority=-10, sepafreq=1)
    model.addPyCons(model.createCons(handler, "subtours"))
    model.setParam("misc/usesymmetry", 0)  # symmetry detection cannot see into a Python handler
    model.setParam("limits/time", seconds - (time.perf_counter() - began))
    model.optimize()
    found = model.getNSols() > 0
    return {
        "status": "optimal" if model.getStatus() == "optimal" else "feasible" if found else "unknown",
        "objective": model.getObjVal() if found else None,
        "bound": model.getDualbound(),
        "seconds": time.perf_counter() - began,
    }
