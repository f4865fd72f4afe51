"""The rules beyond limits and windows that a problem can have. A method takes only those that it lists."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .problem import Problem
    from .resource import Resource

SKILLS, SHIFTS, FACTORS, CAPACITY, SPAN = "skills", "shifts", "factors on resources", "a capacity", "a span"
PAIRS, ON_BOARD, WAITING_SPAN = "pairs", "a load that rises and falls", "a span with windows"
SEVERAL_WINDOWS, LATENESS = "several windows", "lateness"
LATE_SPAN = "a span together with several windows or lateness"

IN_LANES = (SKILLS, SHIFTS, FACTORS, CAPACITY, SPAN)
"""The rules that a lane folds into its arcs and profiles."""
ALONG_ROUTES = (PAIRS, ON_BOARD, WAITING_SPAN, SEVERAL_WINDOWS, LATENESS)
"""The rules that need a state along a route, or a part in a formulation."""


def _with(problem: "Problem", field: str) -> Iterator["Resource"]:
    return (problem.resource(name) for vehicle in problem.vehicles for name in getattr(vehicle, field))


RULES: dict[str, Callable[["Problem"], bool]] = {
    SKILLS: lambda problem: bool(problem.skills),
    SHIFTS: lambda problem: any(_with(problem, "shift")),
    FACTORS: lambda problem: any(_with(problem, "factor")),
    CAPACITY: lambda problem: any(_with(problem, "capacity")),
    SPAN: lambda problem: any(_with(problem, "span")),
    PAIRS: lambda problem: bool(problem.pairs),
    ON_BOARD: lambda problem: any(item.rises_and_falls for item in _with(problem, "capacity")),
    WAITING_SPAN: lambda problem: any(item.has_windows for item in _with(problem, "span")),
    SEVERAL_WINDOWS: lambda problem: any(item.windows for item in problem.resources),
    LATENESS: lambda problem: any(item.due is not None for item in problem.resources),
    LATE_SPAN: lambda problem: any(
        item.has_windows and (item.windows or item.due is not None) for item in _with(problem, "span")
    ),
}
