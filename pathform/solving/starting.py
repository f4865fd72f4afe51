"""Reads the solution that a user gives a solve to start from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..checking import SolutionLike, as_claim, check
from ..problems import Problem, Route
from ..problems.assignment import Walk

StartLike = SolutionLike | Route | Sequence[Route] | Sequence[str | int]


def read_start(problem: Problem, start: Any) -> tuple[list[Walk], tuple[str, ...]]:
    """The routes, and the checker's faults. A stated cost is left aside, as it may be that of an earlier problem.

    No node is excused: a partial plan is a start only where the problem lets its nodes go unserved.
    """
    listed = isinstance(start, list | tuple)
    if isinstance(start, Route) or (listed and start and all(isinstance(node, str | int) for node in start)):
        start, listed = [start], True
    if listed:
        start = [vars(route) if isinstance(route, Route) else route for route in start]
    verdict = check(problem, replace(as_claim(start, "the start"), objective=None, unserved=()))
    numbers = {vehicle.name: number for number, vehicle in enumerate(problem.routes)}
    return [(numbers[route.vehicle], list(route.arcs)) for route in verdict.routes], verdict.faults
