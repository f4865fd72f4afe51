"""`check`: places a solution's routes on a problem's vehicles and arcs, and asks the independent checker."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .output.files import PathLike
from .output.solution_files import Claim, arcs_along, claim_of, read_solution
from .output.stated_cost import is_customary
from .output.tour_files import tour_nodes
from .problems import InputError, Problem, Route, Verdict, checker
from .problems.assignment import Walk
from .problems.formats.cells.values import cell_text, decimals_of
from .result import Result

RouteLike = Sequence[str | int] | Mapping[str, object]
"""The names of a route's nodes, or a route as in a JSON solution."""
SolutionLike = Result | Claim | PathLike | Sequence[RouteLike] | Mapping[str, object]
_EPSILON = sys.float_info.epsilon


def check(problem: Problem, solution: SolutionLike) -> Verdict:
    """Check a solution against a problem, independently of any solver.

    `solution` is a `Result`, the path of a JSON, `.sol` or `.tour` file, or a list of routes, each a list of node names
    from start to end. The verdict has `feasible`, `objective`, `routes` and `faults`; a wrong stated cost is a fault.
    The nodes that a result or a JSON file lists as `unserved` need no visit, and must have none.

    Routes that name no vehicle take the vehicles in their order. If that fails, or if the vehicles differ in
    `factor_cost` and no cost is stated, they take the cheapest vehicles that can drive them.
    """
    solution = as_claim(solution, "the solution")
    faults: list[str] = []
    walks = _walks(problem, solution, faults)
    if solution.unserved:
        problem = _excusing(problem, solution.unserved, walks, faults)
    verdict = Verdict((), tuple(faults)) if faults else checker.check(problem, walks)
    if problem.fleet and not faults and not _stands(solution, problem, verdict):
        names = {vehicle.name for vehicle in problem.routes}
        unnamed = ["nodes" in route and str(route.get("vehicle")) not in names for route in solution.routes]
        if any(unnamed):
            matched = checker.check(problem, _matched(problem, walks, unnamed))
            verdict = min(verdict, matched, key=lambda one: (len(one.faults), one.objective * one.feasible))
    if verdict.feasible and solution.objective is not None and not _states_the_cost(solution, problem, verdict):
        if solution.cost_text and is_customary(solution.cost_text, solution.origin, problem, verdict):
            return verdict
        fault = (
            f"the stated cost is {cell_text(solution.objective)}, but the routes cost {cell_text(verdict.objective)}"
        )
        return replace(verdict, faults=(fault,))
    return verdict


def as_claim(solution: Any, origin: str) -> Claim:
    """What a result, a file or lists of nodes say. Errors name the file, or else `origin`."""
    if isinstance(solution, str | os.PathLike):
        return read_solution(solution)
    if isinstance(solution, Claim):
        return solution
    return claim_of(solution.to_dict() if isinstance(solution, Result) else solution, origin)


def cost_rounding(problem: Problem, routes: Sequence[Route]) -> float:
    """How far the cost of routes, as doubles give it, can be expected to lie from the exact sum of their decimals.

    That depends on the size of the terms and not of their sum, as costs and prizes may cancel.
    """
    size = shift = 0.0
    factor = max(vehicle.factor_cost for vehicle in problem.vehicles)
    for route in routes:
        arcs = list(route.arcs)
        terms = np.concatenate([factor * problem.cost[arcs], problem.node_cost[problem.head[arcs]]])
        size += max(np.abs(terms).sum() + abs(problem.node_cost[problem.tail[arcs[0]]]), abs(route.cost))
        if problem.penalty is not None:
            totals = route.cumulative[problem.penalty.resource]
            error = _EPSILON * math.sqrt(len(totals)) * max(map(abs, totals))
            size += abs(route.penalty)
            if not problem.penalty.is_callable:  # a user's function may jump just there
                shift += problem.penalty.function(totals[-1] + error) - route.penalty
    return float(_EPSILON * size * math.sqrt(sum(len(route.arcs) for route in routes)) + abs(shift))


def _excusing(problem: Problem, unserved: Sequence[str], walks: list[Walk], faults: list[str]) -> Problem:
    """The problem in which these nodes are not required."""
    required, served = problem.required.copy(), {node for _, arcs in walks for node in problem.head[arcs].tolist()}
    for name in unserved:
        try:
            node = problem.node(name)
        except InputError as error:
            faults.append(f"unserved: {error}")
            continue
        if node in served or problem.is_depot[node]:
            faults.append(f"{name} is listed as unserved, but is {'a depot' if problem.is_depot[node] else 'served'}")
        required[node] = False
    return replace(problem, required=required)


def _states_the_cost(claim: Claim, problem: Problem, verdict: Verdict) -> bool:
    """A stated cost may be rounded, to nine digits or more, but none of the digits that it has may be wrong."""
    stated, cost = claim.objective or 0.0, verdict.objective
    last_digit = 10.0 ** -decimals_of(cell_text(stated)) if abs(cost) < 1e15 else 1e-14 * abs(cost)
    rounded = min(last_digit / 2, 1e-9 * max(1.0, abs(cost)))
    return abs(stated - cost) <= rounded + cost_rounding(problem, verdict.routes) + 2 * _EPSILON * abs(claim.surcharge)


def _stands(claim: Claim, problem: Problem, verdict: Verdict) -> bool:
    """Whether the vehicles, taken in their order, can be what a solution means."""
    if verdict.feasible and claim.objective is not None:
        return _states_the_cost(claim, problem, verdict)
    return verdict.feasible and len({vehicle.factor_cost for vehicle in problem.vehicles}) == 1


def _matched(problem: Problem, walks: list[Walk], unnamed: list[bool]) -> list[Walk]:
    """The walks, with vehicles for the unnamed: for the fewest faults, then for each `min_count`, then for cost."""
    from scipy.optimize import linear_sum_assignment

    kept = [walk for walk, is_open in zip(walks, unnamed) if not is_open]
    loose = [arcs for (_, arcs), is_open in zip(walks, unnamed) if is_open and len(arcs) > 1]
    taken, driving = {number for number, _ in kept}, {number for number, arcs in kept if len(arcs) > 1}
    places = []  # for each free vehicle: its number, its row, and whether that row's min_count needs it
    for row, (vehicle, first) in enumerate(zip(problem.vehicles, np.cumsum([0, *problem.copies]).tolist())):
        own = set(range(first, first + problem.copies[row]))
        missing = vehicle.min_count - len(own & driving)
        places += [(number, row, at < missing) for at, number in enumerate(sorted(own - taken)[: len(loose)])]
    if not 0 < len(loose) <= len(places):
        return walks
    numbers, rows, needed = map(np.array, zip(*places))
    costs, faults = np.zeros((2, len(loose), len(places)))
    for row in np.unique(rows):
        for at, arcs in enumerate(loose):
            (route,) = checker.check(problem, [(int(numbers[rows == row][0]), arcs)]).routes
            costs[at, rows == row], faults[at, rows == row] = route.cost, len(route.faults)
    costs -= costs.min(axis=1, keepdims=True)
    weight = 2 * costs.max(axis=1).sum() or 1.0
    _, chosen = linear_sum_assignment(costs + weight * ((len(loose) + 1) * faults - needed))
    return kept + list(zip(numbers[chosen].tolist(), loose))


def _walks(problem: Problem, claim: Claim, faults: list[str]) -> list[Walk]:
    walks: list[Walk] = []
    for position, route in enumerate(claim.routes, 1):
        try:
            vehicle, nodes = _vehicle_and_nodes(problem, route, {vehicle for vehicle, _ in walks})
        except InputError as error:
            faults.append(f"route {position}: {error}")
            continue
        stated, arcs = route.get("arcs") or [], list[int]()
        if stated and _runs_along(problem, stated, nodes):
            walks.append((vehicle, list(stated)))
            continue
        for step, options in enumerate(arcs_along(problem, nodes)):
            ends = f"from {problem.names[nodes[step]]} to {problem.names[nodes[step + 1]]}"
            if len(options) > 1 and not (step < len(stated) and stated[step] in options):
                raise InputError(
                    f"{claim.origin}, route {position}: {len(options)} arcs run {ends}; say which in `arcs`"
                )
            if not options and not (problem.fleet and len(nodes) == 2):
                faults.append(f"route {position}: there is no arc {ends}")
            arcs += [stated[step]] if len(options) > 1 else options
        walks.append((vehicle, arcs))
    return walks


def _runs_along(problem: Problem, arcs: Sequence[int], nodes: list[int]) -> bool:
    """Whether the arcs are the steps between the nodes, which saves a search through all arcs."""
    ends = [(problem.tail[arc], problem.head[arc]) if 0 <= arc < problem.num_arcs else None for arc in map(int, arcs)]
    return ends == list(zip(nodes, nodes[1:]))


def _vehicle_and_nodes(problem: Problem, route: dict[str, Any], taken: set[int]) -> tuple[int, list[int]]:
    vehicles = problem.routes
    if "stops" in route and "nodes" not in route:
        if not 0 <= route["number"] < len(vehicles):
            raise InputError(f"there are only {len(vehicles)} vehicles")
        for stop in (stop for stop in route["stops"] if not 0 <= stop < problem.num_nodes):
            raise InputError(f"there is no node number {stop}")
        return route["number"], [vehicles[route["number"]].start, *route["stops"], vehicles[route["number"]].end]
    if "nodes" in route:
        nodes = [problem.node(cell_text(name)) for name in route["nodes"]]
    else:
        nodes = tour_nodes(problem, route["tour"], route["dimension"])
    if len(nodes) < 2:
        raise InputError("a route lists its start and its end")
    named = [number for number, vehicle in enumerate(vehicles) if vehicle.name == route.get("vehicle")]
    free = [n for n, v in enumerate(vehicles) if n not in taken and (v.start, v.end) == (nodes[0], nodes[-1])]
    if not problem.fleet or named:
        return (named or [0])[0], nodes
    if route.get("vehicle") is not None and not str(route["vehicle"]).startswith("vehicle"):
        raise InputError(f"there is no vehicle {route['vehicle']!r}")
    if not free:
        raise InputError(f"no vehicle is left that runs from {problem.names[nodes[0]]} to {problem.names[nodes[-1]]}")
    return free[0], nodes
