"""didppy on a tour with windows: the model of its documentation, solved by complete anytime beam search."""

import time
from typing import Any

import didppy as dp
import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from pathform.problems import Problem


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    """It gets the redundant constraints, the dominance on time and the two dual bounds that its authors recommend."""
    began, size, resource = time.perf_counter(), problem.num_nodes, problem.resources[0]
    matrix = np.full((size, size), np.inf)
    matrix[problem.tail, problem.head] = problem.cost
    opens, closes = resource.earliest.astype(int).tolist(), resource.latest.astype(int).tolist()

    model = dp.Model()
    node = model.add_object_type(number=size)
    left = model.add_set_var(object_type=node, target=list(range(1, size)))
    here, now = model.add_element_var(object_type=node, target=0), model.add_int_resource_var(0, less_is_better=True)
    travel = model.add_int_table(np.nan_to_num(matrix, posinf=0).astype(int).tolist())
    apart = model.add_int_table(shortest_path(csgraph_from_dense(matrix, np.inf)).astype(int).tolist())
    rest = dp.IntExpr.state_cost()
    for other in range(1, size):
        arrival = now + travel[here, other]
        effects = [(left, left.remove(other)), (here, other), (now, dp.max(arrival, opens[other]))]
        conditions = [left.contains(other), arrival <= closes[other]]
        model.add_transition(dp.Transition(f"visit {other}", travel[here, other] + rest, conditions, effects))
        model.add_state_constr(~left.contains(other) | (now + apart[here, other] <= closes[other]))
    home = [left.is_empty(), here != 0, now + travel[here, 0] <= closes[0]]
    model.add_transition(dp.Transition("return", travel[here, 0] + rest, home, [(here, 0)]))
    model.add_base_case([left.is_empty(), here == 0])
    way_in, way_out = (model.add_int_table(matrix.min(axis=axis).astype(int).tolist()) for axis in (0, 1))
    model.add_dual_bound(way_in[left] + (here != 0).if_then_else(way_in[0], 0))
    model.add_dual_bound(way_out[left] + (here != 0).if_then_else(way_out[here], 0))

    found = dp.CABS(model, time_limit=seconds - (time.perf_counter() - began), quiet=True).search()
    status = "optimal" if found.is_optimal else "unknown" if found.cost is None else "feasible"
    return {
        "status": status,
        "objective": found.cost,
        "bound": found.best_bound,
        "seconds": time.perf_counter() - began,
    }
