"""`allow_unserved` serves as many required nodes as can be, at the least cost."""

import math
from dataclasses import replace

import magnitudes
import mixed_rules
import numpy as np
import pytest
from oracle import KINDS, _exact_routes, exact_cost, random_problem

import pathform as pf
from pathform.formulations import Formulation


def crowded(problem, seed):
    """Most nodes are required, and a fleet has one vehicle of each kind."""
    required = np.random.default_rng(seed).random(problem.num_nodes) < 0.85
    vehicles = [replace(item, count=1, min_count=min(item.min_count, 1)) for item in problem.vehicles]
    return replace(problem, required=required, vehicles=vehicles)


def best_partial(problem):
    """By enumeration, the most required nodes and the least cost of serving so many; -1 if nothing can be driven."""
    required, best = set(np.flatnonzero(problem.required).tolist()), {frozenset(): 0}
    for vehicle in problem.routes:
        after = dict(best) if problem.fleet and not vehicle.min_count else {}
        for cost, seen, _ in _exact_routes(problem, vehicle):
            for taken in (taken for taken in best if not taken & seen):
                after[seen | taken] = min(best[taken] + cost, after.get(seen | taken, math.inf))
        best = after
    missed, cost = min(((-len(taken & required), cost) for taken, cost in best.items()), default=(1, math.inf))
    return -missed, cost


def judge(result):
    problem = result.problem
    if result.status not in ("optimal", "infeasible"):
        return result.status
    most, least = best_partial(problem)
    if result.status == "infeasible":
        return "right" if most < 0 else "not infeasible"
    vehicles, seen = {item.name: item for item in problem.routes}, {n for route in result.routes for n in route.nodes}
    cost = sum(exact_cost(problem, vehicles[route.vehicle], route.arcs) for route in result.routes)
    missed = tuple(name for name, needed in zip(problem.names, problem.required) if needed and name not in seen)
    if result.unserved != missed or problem.required.sum() - len(missed) != most:
        return f"serves {problem.required.sum() - len(missed)} for {most}"
    allowance = 0 if problem.cost_gauge.grain else magnitudes._allowance(problem, least)
    return "right" if result.objective == result.bound == float(cost) and cost <= least + allowance else "a wrong cost"
