"""`check`: places a solution's routes on a problem's vehicles and arcs, and asks the independent checker."""

import math
import os
from dataclasses import replace
from typing import Any

from .problems import InputError, Problem, Verdict, checker
from .problems.formats.cells import cell_text
from .problems.limits import show
from .result import Result
from .solution_files import Claim, arcs_along, claim_of, read_solution


def check(problem: Problem, solution: Any) -> Verdict:
    """Check a solution against a problem, independently of any solver.

    `solution` is a `Result`, the path of a JSON or `.sol` file, or a list of routes, each a list of node names from
    start to end. The verdict has `feasible`, `objective`, `routes` and `faults`; a wrong stated cost is a fault.
    """
    if isinstance(solution, str | os.PathLike):
        solution = read_solution(solution)
    elif not isinstance(solution, Claim):
        solution = claim_of(solution.to_dict() if isinstance(solution, Result) else solution, "the solution")
    faults: list[str] = []
    walks = _walks(problem, solution, faults)
    verdict = Verdict((), tuple(faults)) if faults else checker.check(problem, walks)
    stated = solution.objective
    if (
        verdict.feasible
        and stated is not None
        and not math.isclose(stated, verdict.objective, rel_tol=1e-9, abs_tol=1e-9)
    ):
        fault = f"the stated cost is {show(stated)}, but the routes cost {show(verdict.objective)}"
        return replace(verdict, faults=(fault,))
    return verdict


def _walks(problem: Problem, claim: Claim, faults: list[str]) -> list[tuple[int, list[int]]]:
    walks: list[tuple[int, list[int]]] = []
    for position, route in enumerate(claim.routes, 1):
        try:
            vehicle, nodes = _vehicle_and_nodes(problem, route, {vehicle for vehicle, _ in walks})
        except InputError as error:
            faults.append(f"route {position}: {error}")
            continue
        stated, arcs = route.get("arcs") or [], list[int]()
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


def _vehicle_and_nodes(problem: Problem, route: dict[str, Any], taken: set[int]) -> tuple[int, list[int]]:
    vehicles = problem.routes
    if "stops" in route and "nodes" not in route:
        if not 0 <= route["number"] < len(vehicles):
            raise InputError(f"there are only {len(vehicles)} vehicles")
        for stop in (stop for stop in route["stops"] if not 0 <= stop < problem.num_nodes):
            raise InputError(f"there is no node number {stop}")
        return route["number"], [vehicles[route["number"]].start, *route["stops"], vehicles[route["number"]].end]
    nodes = [problem.node(cell_text(name)) for name in route["nodes"]]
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
