"""Reads and writes solution files: Pathform's JSON and CVRPLIB's `.sol`."""

import json
import math
import os
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .files import PathLike, check_writable, format_of, replacing
from .problems import InputError, Problem
from .problems.errors import suggest
from .problems.formats.cells import cell_text
from .problems.formats.text import decode, read_bytes
from .result import Result
from .shared_options import READING, with_paths

FORMAT = "pathform-solution/1"


@dataclass(frozen=True)
class Claim:
    """What a solution file says. Each route is a dict with `nodes`, and perhaps `vehicle` and `arcs`.

    A `.sol` file gives `number` and `stops` instead. `options` are those with which the problem was read.
    `surcharge` is what a user's parts added to the stated cost, and has been taken off `objective`. `cost_text` is
    the cost as a `.sol` file spells it.
    """

    origin: str
    routes: list[dict[str, Any]]
    objective: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    surcharge: float = 0.0
    cost_text: str = ""


def check_output(path: PathLike) -> None:
    format_of(path, "a solution", (".json", ".sol"))
    check_writable(path, r'\{\s*"format": "pathform-solution/|Route #|Cost \S+\s*$')


def write_solution(result: Result, path: PathLike, options: dict[str, Any] | None = None) -> None:
    """Write `.sol` if the name ends so, else JSON. `options` are kept, so that `check` can read the same problem."""
    check_output(path)
    if Path(path).suffix.lower() == ".sol":
        text = _sol_text(result, path)
    else:
        kept = with_paths(options or {}, lambda name: os.path.relpath(name, Path(path).resolve().parent))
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
    claim = claim_of(data, origin)
    return replace(claim, options=with_paths(claim.options, lambda name: str(Path(path).parent / str(name))))


def claim_of(data: Any, origin: str) -> Claim:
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
    if not (isinstance(objective, int | float | None) and isinstance(surcharge, int | float)):
        raise InputError(f"{origin}: the objective must be a number")
    if not isinstance(options, dict):
        raise InputError(f"{origin}: the options must be an object")
    for name, value in options.items():
        if name not in READING:
            raise InputError(f"{origin}: unknown option {name!r}{suggest(name, READING)}")
        if not isinstance(value, READING[name].stored):
            raise InputError(f"{origin}: the option {name!r} cannot be {value!r}")
    return Claim(origin, routes, None if objective is None else objective - surcharge, options, surcharge)


def _parse_sol(text: str, origin: str) -> Claim:
    routes, objective, cost_text = [], None, ""
    for line, content in enumerate(text.split("\n"), 1):
        route = re.fullmatch(r"\s*route\s*#?\s*(\d{1,9})\s*:(.*)", content, re.IGNORECASE)
        cost = re.fullmatch(r"\s*cost\s*:?\s*(\S+)\s*", content, re.IGNORECASE)
        try:
            if route:
                routes.append(
                    {"number": int(route.group(1)) - 1, "stops": [int(word) for word in route.group(2).split()]}
                )
            objective, cost_text = (float(cost.group(1)), cost.group(1)) if cost else (objective, cost_text)
        except ValueError:
            raise InputError(
                f"{origin}, line {line}: {content.strip()[:40]!r} holds text where a number belongs"
            ) from None
    if not routes and objective is None:
        raise InputError(f"{origin}: this is neither JSON nor a .sol file with lines such as 'Route #1: 4 2 7'")
    return Claim(origin, routes, objective, cost_text=cost_text)


def _sol_text(result: Result, path: PathLike) -> str:
    """Route k is that of the k-th vehicle. Its transit nodes are numbered by position from 0, as in CVRPLIB."""
    problem = result.problem
    if problem is None or result.objective is None:
        raise InputError(f"{path}: the result is {result.status}, and a .sol file can only hold a solution")
    lines, numbers = [], {vehicle.name: number for number, vehicle in enumerate(problem.routes, 1)}
    for route in result.routes:
        if any(len(arcs) > 1 for arcs in arcs_along(problem, [problem.node(name) for name in route.nodes])):
            raise InputError(f"{path}: a .sol file cannot tell this route's parallel arcs apart; write .json")
        stops = " ".join(str(problem.node(name)) for name in route.nodes[1:-1])
        lines.append(f"Route #{numbers[route.vehicle]}: {stops}".rstrip())
    return "\n".join([*lines, f"Cost {cell_text(math.fsum(route.cost for route in result.routes))}", ""])


def arcs_along(problem: Problem, nodes: list[int]) -> list[list[int]]:
    """The arcs that could make each step of a route."""
    between = defaultdict(list)
    for arc in np.flatnonzero(np.isin(problem.tail, nodes) & np.isin(problem.head, nodes)).tolist():
        between[problem.tail[arc], problem.head[arc]].append(arc)
    return [between[step] for step in zip(nodes, nodes[1:])]
