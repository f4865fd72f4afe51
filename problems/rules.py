"""The rules beyond limits and windows that a problem can have. A method takes only those that it lists."""

from collections.abc import Sequence

from .resource import Resource
from .vehicle import Vehicle

SKILLS, SHIFTS, FACTORS, CAPACITY, SPAN = "skills", "shifts", "factors on resources", "a capacity", "a span"
PAIRS, ON_BOARD, WAITING_SPAN = "pairs", "a load that rises and falls", "a span with windows"
SEVERAL_WINDOWS, LATENESS = "several windows", "lateness"
LATE_SPAN = "a span together with several windows or lateness"

IN_LANES = (SKILLS, SHIFTS, FACTORS, CAPACITY, SPAN)
"""The rules that a lane folds into its arcs and profiles."""
ALONG_ROUTES = (PAIRS, ON_BOARD, WAITING_SPAN, SEVERAL_WINDOWS, LATENESS)
"""The rules that need a state along a route, or a part in a formulation."""


def rules_of(resources: Sequence[Resource], vehicles: Sequence[Vehicle], pairs: bool, skills: bool) -> tuple[str, ...]:
    def named_in(field: str) -> list[Resource]:
        return [item for item in resources if any(item.name in getattr(vehicle, field) for vehicle in vehicles)]

    loads, spanned = named_in("capacity"), named_in("span")
    holds = {
        SKILLS: skills,
        SHIFTS: named_in("shift"),
        FACTORS: named_in("factor"),
        CAPACITY: loads,
        SPAN: spanned,
        PAIRS: pairs,
        ON_BOARD: any(item.rises_and_falls for item in loads),
        WAITING_SPAN: any(item.has_windows for item in spanned),
        SEVERAL_WINDOWS: any(item.windows for item in resources),
        LATENESS: any(item.due is not None for item in resources),
        LATE_SPAN: any(item.has_windows and (item.windows or item.due is not None) for item in spanned),
    }
    return tuple(rule for rule, held in holds.items() if held)
