"""Solution files: Pathform's JSON and CVRPLIB's `.sol`, and checking them against a problem."""

import json
import math
import os
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .files import PathLike, check_writable, replacing
from .problems import InputError, Problem, Verdict, checker
from .problems.formats.table import cell_text
from .problems.formats.text import decode, read_bytes
from .problems.limits import show
from .result import Result

FORMAT = "pathform-solution/1"
_FILE_OPTIONS = ("nodes", "vehicles", "uses")


@dataclass(frozen=True)
class Claim:
    """What a solution file says. Each route is a dict with `nodes`, and perhaps `vehicle` and `arcs`.

    A `.sol` file gives `number` and `stops` instead. `options` are those with which the problem was read.
    """

    origin: str
    routes: list[dict[str, Any]]
    objective: float | None = None
    options: dict[str, Any] = field(default_factory=dict)


def check_output(path: PathLike) -> None:
    check_writable(path, r'\{\s*"format": "pathform-solution/|Route #|Cost \S+\s*$')


def write_solution(result: Result, path: PathLike, options: dict[str, Any] | None = None) -> None:
    """Write `.sol` if the name ends so, else JSON. `options` are kept, so that `check` can read the same problem."""
    check_output(path)
    if Path(path).suffix.lower() == ".sol":
        text = _sol_text(result, path)
    else:
        kept = _moved(options or {}, lambda name: os.path.relpath(name, Path(path).resolve().parent))
        text = json.dumps({"format": FORMAT, **result.to_dict(), "options": kept}, indent=1, ensure_ascii=False) + "\n"
    with replacing(path) as file:
        file.write(text)


def read_solution(path: PathLike) -> Claim:
    origin, text = str(path), decode(read_bytes(path), str(path))
    if not text.lstrip().startswith(("{", "[")):
        return _parse_sol(text, origin)
    try:
        data = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{origin}, line {getattr(error, 'lineno', 1)}: this is not valid JSON") from None
    claim = _claim(data, origin)
    return replace(claim, options=_moved(claim.options, lambda name: str(Path(path).parent / name)))


def check(problem: Problem, solution: Any) -> Verdict:
    """Check a solution against a problem, independently of any solver.

    `solution` is a `Result`, the path of a JSON or `.sol` file, or a list of routes, each a list of node names from
    start to end. The verdict has `feasible`, `objective`, `routes` and `faults`; a wrong stated cost is a fault.
    """
    if isinstance(solution, str | os.PathLike):
        solution = read_solution(solution)
    elif not isinstance(solution, Claim):
        solution = _claim(solution.to_dict() if isinstance(solution, Result) else solution, "the solution")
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


def _moved(options: dict[str, Any], move: Any) -> dict[str, Any]:
    moved = dict(options)
    for key in options.keys() & _FILE_OPTIONS:
        value = options[key]
        moved[key] = (
            {name: move(str(path)) for name, path in value.items()} if isinstance(value, dict) else move(str(value))
        )
    return moved


def _claim(data: Any, origin: str) -> Claim:
    data = data if isinstance(data, dict) else {"routes": data}
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(f"{origin}: its format {data['format']!r} is not {FORMAT!r}; is it from a newer Pathform?")
    if not isinstance(data.get("routes"), list | tuple):
        raise InputError(f"{origin}: there is no list of routes")
    routes = [route if isinstance(route, dict) else {"nodes": route} for route in data["routes"]]
    for number, route in enumerate(routes, 1):
        arcs = route.get("arcs", [])
        whole = isinstance(arcs, list | tuple) and all(isinstance(arc, int) for arc in arcs)
        if not isinstance(route.get("nodes"), list | tuple) or not whole:
            raise InputError(f"{origin}, route {number}: a route needs a list of nodes, and any arcs as whole numbers")
    objective, stats, options = data.get("objective"), data.get("stats"), data.get("options", {})
    surcharge = stats.get("surcharge", 0.0) if isinstance(stats, dict) else 0.0
    if not (
        isinstance(objective, int | float | None) and isinstance(surcharge, int | float) and isinstance(options, dict)
    ):
        raise InputError(f"{origin}: the objective must be a number, and the options an object")
    return Claim(origin, routes, None if objective is None else objective - surcharge, options)


def _parse_sol(text: str, origin: str) -> Claim:
    routes, objective = [], None
    for line, content in enumerate(text.split("\n"), 1):
        route = re.fullmatch(r"\s*route\s*#?\s*(\d{1,9})\s*:(.*)", content, re.IGNORECASE)
        cost = re.fullmatch(r"\s*cost\s*:?\s*(\S+)\s*", content, re.IGNORECASE)
        try:
            if route:
                routes.append(
                    {"number": int(route.group(1)) - 1, "stops": [int(word) for word in route.group(2).split()]}
                )
            objective = float(cost.group(1)) if cost else objective
        except ValueError:
            raise InputError(
                f"{origin}, line {line}: {content.strip()[:40]!r} holds text where a number belongs"
            ) from None
    if not routes and objective is None:
        raise InputError(f"{origin}: this is neither JSON nor a .sol file with lines such as 'Route #1: 4 2 7'")
    return Claim(origin, routes, objective)


def _sol_text(result: Result, path: PathLike) -> str:
    """Route k is that of the k-th vehicle. Its transit nodes are numbered by position from 0, as in CVRPLIB."""
    problem = result.problem
    if problem is None or result.objective is None:
        raise InputError(f"{path}: the result is {result.status}, and a .sol file can only hold a solution")
    lines, numbers = [], {vehicle.name: number for number, vehicle in enumerate(problem.routes, 1)}
    for route in result.routes:
        if any(len(arcs) > 1 for arcs in _candidates(problem, [problem.node(name) for name in route.nodes])):
            raise InputError(f"{path}: a .sol file cannot tell this route's parallel arcs apart; write .json")
        stops = " ".join(str(problem.node(name)) for name in route.nodes[1:-1])
        lines.append(f"Route #{numbers[route.vehicle]}: {stops}".rstrip())
    return "\n".join([*lines, f"Cost {math.fsum(route.cost for route in result.routes):.15g}", ""])


def _candidates(problem: Problem, nodes: list[int]) -> list[list[int]]:
    """The arcs that could make each step of a route."""
    between = defaultdict(list)
    for arc in np.flatnonzero(np.isin(problem.tail, nodes) & np.isin(problem.head, nodes)).tolist():
        between[problem.tail[arc], problem.head[arc]].append(arc)
    return [between[step] for step in zip(nodes, nodes[1:])]


def _walks(problem: Problem, claim: Claim, faults: list[str]) -> list[tuple[int, list[int]]]:
    walks: list[tuple[int, list[int]]] = []
    for position, route in enumerate(claim.routes, 1):
        try:
            vehicle, nodes = _vehicle_and_nodes(problem, route, {vehicle for vehicle, _ in walks})
        except InputError as error:
            faults.append(f"route {position}: {error}")
            continue
        stated, arcs = route.get("arcs") or [], list[int]()
        for step, options in enumerate(_candidates(problem, nodes)):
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
