"""The outcome of a solve."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .output.stops import stop_table
from .output.visits import as_planned, time_of
from .problems import Assignment, InputError, Problem, Resource, Route
from .problems.itinerary import Itinerary
from .problems.limits import show
from .problems.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("optimal", "infeasible", "feasible", "unknown", "unsupported", "error")
Record = dict[str, Any]
"""Plain data by name: numbers, texts, and lists and dicts of these."""
_ROUTE_KEYS = ("vehicle", "nodes", "arcs", "cost", "penalty", "totals", "cumulative")
_MOST_VALUES = 12  # of a block of variables, in print


@dataclass(frozen=True, repr=False)
class Result:
    """What a solve found. Every route in it has passed the independent checker.

    Attributes
    ----------
    status
        `optimal` or `infeasible` (both proven), `feasible` or `unknown` (stopped with or without a solution),
        `unsupported` or `error`. `message` says more.
    objective, bound, gap, root_bound
        The best solution's cost, a valid lower bound, their relative gap, and the bound before branching; None
        where there is none.
    seconds
        Wall time from the loaded problem to the checked result, without compilation.
    routes, assignment
        The routes of the vehicles in use, and the same solution on the routing index layer.
    stats
        Model size, cuts by family, tree nodes and more, depending on the method.
    variables
        For each block of variables that a part of your own declared, its values in the best solution.
    trace
        (seconds, bound, objective) each time that one of them improved.
    unserved, unserved_reasons
        The required nodes that a solve with `allow_unserved` left out, and for each of them why.
    warnings
        Those that reading the problem drew, and then those of the solve.
    """

    status: str
    method: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    root_bound: float | None = None
    seconds: float = 0.0
    routes: tuple[Route, ...] = ()
    message: str = ""
    stats: Record = field(default_factory=dict)
    trace: tuple[tuple[float, float, float], ...] = ()
    problem: Problem | None = None
    assignment: Assignment | None = None
    variables: dict[str, Floats] = field(default_factory=dict, compare=False)
    unserved: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unserved_reasons: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> Record:
        """The result as strict JSON data: what `--json` prints."""
        keys = ("status", "objective", "bound", "gap", "root_bound", "method", "seconds", "message", "warnings")
        routes = [
            {key: getattr(route, key) for key in (*_ROUTE_KEYS, *["late_cost"] * bool(route.late_cost))}
            for route in self.routes
        ]
        own = {key: value for key in ("unserved", "unserved_reasons", "variables") if (value := getattr(self, key))}
        return plain({**{key: getattr(self, key) for key in keys}, "routes": routes, **own, "stats": self.stats})

    def to_frame(self) -> "pd.DataFrame":
        """The table of stops, as `solve --out plan.csv` writes it. Without a solution it has no rows.

        Times that were given as such are `time`, `datetime` or `timedelta` values. An unserved node has no vehicle.
        """
        if self.problem is None:
            raise InputError("a table of stops needs the result's problem")
        return stop_table(self.problem, self.routes, self.unserved, self.unserved_reasons).to_frame()

    def __str__(self) -> str:
        lines = [("status", self.status + (f" ({self.message})" if self.message else ""))]
        lines += [(key, show(value)) for key in ("objective", "bound") if (value := getattr(self, key)) is not None]
        if self.gap:
            lines.append(("gap", f"{self.gap:.2%}"))
        ran = f" ({', then '.join(self.stats['ran'])})" if self.stats.get("ran") else ""
        lines += [("method", self.method + ran), ("seconds", f"{self.seconds:.3f}")]
        if self.problem is not None:
            lines += [line for route in self.routes for line in describe_route(self.problem, route)]
        lines += [("unserved", ", ".join(self.unserved))] * bool(self.unserved)
        lines += [("", f"{name}: {reason}") for name, reason in self.unserved_reasons.items()]
        for name, values in self.variables.items():
            shown = [f"{value:.9g}" for value in values[:_MOST_VALUES]]
            lines.append((name, " ".join(shown) + f" … ({len(values):,} values)" * (len(values) > _MOST_VALUES)))
        return aligned(lines)

    def __repr__(self) -> str:
        return str(self)


def describe_route(problem: Problem, route: Route) -> list[tuple[str, str]]:
    """Labelled lines for a route: its nodes, and each resource's use against its bounds."""
    lines = [(route.vehicle if problem.fleet else "route", " -> ".join(route.nodes))]
    day = as_planned(problem, route)
    notes = {item.name: [_against_limit(day, item)] for item in day.schedules if item.name in route.cumulative}
    if (time := time_of(problem)) and time.name in notes and time.name not in day.vehicle.span:
        start, times = float(day.schedules[time].begin[0]), problem.presentation.times.get(time.name)
        if start > max(day.vehicle.earliest_start(time.name), time.earliest[day.nodes[0]]) and not (
            times and times.clock
        ):
            notes[time.name].append(f"starting at {times.moment(start) if times else show(start)}")
    for label, note in (
        (own for rule in problem.traits for own in rule.notes(day)) if notes or problem.own_rules else ()
    ):
        notes.setdefault(label, []).append(note)
    if problem.penalty is not None and notes:
        notes[problem.penalty.resource].append(f"penalty {show(route.penalty)}")
    return lines + [(f"  {label}", ", ".join(own)) for label, own in notes.items()]


def _against_limit(day: Itinerary, resource: Resource) -> str:
    own, limit = day.schedules[resource], day.vehicle.limit(resource.name)
    times = day.problem.presentation.times.get(resource.name)
    moment = times.moment if times else show
    upper = moment(limit.upper) if math.isfinite(limit.upper) else ""
    bounds = f"{moment(limit.lower)}..{upper}" if math.isfinite(limit.lower) else upper
    end, by_clock = moment(float(own.total[-1])), bool(times and times.clock)
    used, joint = (f"{moment(float(own.begin[0]))} to {end}", ", to end by ") if by_clock else (end, " of ")
    return used + (joint + bounds) * bool(bounds)


def aligned(lines: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines)


def plain(value: Any) -> Any:
    """A value as lists, dicts, texts and finite Python numbers; inf and NaN become None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
