"""The plain MILP of a path on an acyclic graph, handed to HiGHS as it is: flow, limits and the penalty's binaries."""

import time
from typing import Any

from pathform.formulations import ArcFlow, Formulation, ResourceLimits
from pathform.problems import Problem
from pathform.solvers.backends import highs as hs


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    began = time.perf_counter()
    highs = hs.new_highs(mip_rel_gap=0.0)
    hs.load(highs, Formulation("plain", [ArcFlow(), ResourceLimits()], edges=False).build(problem).matrix())
    hs.set_options(highs, time_limit=seconds - (time.perf_counter() - began))
    optimal, info = hs.run(highs) == hs.Status.kOptimal, highs.getInfo()
    found = info.primal_solution_status == 2
    return {
        "status": "optimal" if optimal else "feasible" if found else "unknown",
        "objective": info.objective_function_value if found else None,
        "bound": info.mip_dual_bound,
        "seconds": time.perf_counter() - began,
    }
