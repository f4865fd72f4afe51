"""One solve in progress: its settings, its best checked solution and its bound. All methods work on this."""

import math
import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from ..problems.assignment import Assignment, Walk
from ..problems.checker import Verdict, check
from ..problems.grain import objective_scale
from ..problems.index import RoutingIndex
from ..problems.lane import Lane, lanes_of
from ..problems.machine import GIB
from ..problems.problem import Problem
from .clock import Clock, Stopped
from .settings import Settings

_TRACE_POINTS = 400


def relative_gap(objective: float, bound: float) -> float:
    """(objective − bound) over the larger of their sizes: 0 when proven, and inf when either is missing."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    return (objective - bound) / max(abs(objective), abs(bound)) if objective > bound else 0.0


class Run:
    """What is known so far. A method offers solutions and raises the bound; the next method starts from both.

    `lanes` holds the arcs that can still be in a solution better than the best one.
    """

    def __init__(self, problem: Problem, settings: Settings | None = None) -> None:
        self.problem, self.settings = problem, settings or Settings()
        self.clock = Clock(self.settings.time_limit, self._report if self.settings.progress else None)
        self.objective, self.bound = math.inf, -math.inf
        self.root_bound: float | None = None
        self.assignment: Assignment | None = None
        self.verdict: Verdict | None = None
        self.grain, self.unit = objective_scale(problem)
        self.stats: dict[str, Any] = {}
        self.notes: list[str] = []
        self.aids: list[str] = []
        self.trace: list[tuple[float, float, float]] = []
        self._reported = -1.0
        self._lock = threading.RLock()  # two methods may work on one run at a time

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return lanes_of(self.problem)

    @cached_property
    def index(self) -> RoutingIndex:
        return RoutingIndex.of(self.problem)

    @property
    def cutoff(self) -> float:
        """Whatever is bounded above this holds nothing better than the best solution."""
        if self.objective == math.inf:
            return math.inf
        noise = self._noise(self.objective)
        return self.objective - max(self.grain - noise, noise)

    @property
    def proven(self) -> bool:
        """Whether the best solution is optimal or, with none, the problem is infeasible."""
        return self.bound >= self.objective

    def offer(self, walks: Iterable[Walk], surcharge: float = 0.0) -> Verdict:
        """Check routes, and keep them, decoded through the index layer, if they are feasible and the best so far."""
        walks = [(vehicle, list(arcs)) for vehicle, arcs in walks]
        verdict = self._with_side_constraints(check(self.problem, walks))
        with self._lock:
            if verdict.feasible and verdict.objective + surcharge < self.objective:
                self.assignment = Assignment.from_walks(self.problem, walks, self.index)
                decoded = self.assignment.walks()
                self.verdict = verdict if decoded == walks else check(self.problem, decoded)
                self.objective = self.verdict.objective + surcharge
                if not self.verdict.feasible or self.objective < self.bound - 1e3 * self._noise(self.objective):
                    raise RuntimeError(f"a solution of {self.objective} is against its check or the bound {self.bound}")
                self.raise_bound(self.bound)
                self._record()
        return verdict

    def confirm(self, walks: Iterable[Walk], cost: float) -> None:
        """Offer routes on which a proof rests. It is a fault if they are infeasible, or cost more than `cost`."""
        verdict = self.offer(walks)
        scale = max([abs(cost), *(abs(self.problem.cost[list(route.arcs)]).sum() for route in verdict.routes)])
        if not verdict.feasible or verdict.objective > cost + 1e2 * self._noise(scale):
            found = "; ".join(verdict.faults) or f"it costs {verdict.objective}"
            raise RuntimeError(f"the checker rejects a route said to cost {cost}: {found}")

    def raise_bound(self, bound: float) -> None:
        """Take a lower bound on all solutions that are better than the best one; inf says that there are none."""
        with self._lock:
            if bound > self.cutoff or bound == math.inf:
                bound = self.objective
            elif self.grain and math.isfinite(bound):
                bound = round(math.ceil((bound - self._noise(bound)) / self.grain) * self.grain, 6)
            if bound > self.bound or self.bound > self.objective:
                self.bound = float(bound)
                self._record()

    def check(self) -> None:
        """Raise Stopped if the time is up, Ctrl-C was pressed, or the gap that the user accepts is reached."""
        self.clock.check()
        if self.within_gap:
            raise Stopped

    @property
    def within_gap(self) -> bool:
        return not self.proven and relative_gap(self.objective, self.bound) <= self.settings.gap

    def reduce(self) -> None:
        """Remove the arcs that resource bounds rule out."""
        if "reduce" not in self.aids:
            before = sum(len(lane.arcs) for lane in self.lanes)
            self.lanes = tuple(lane.reduced() for lane in self.lanes)
            self.aids.append("reduce")
            self.count("arcs_removed", before - sum(len(lane.arcs) for lane in self.lanes))

    def count(self, name: str, amount: float = 1) -> None:
        self.stats[name] = self.stats.get(name, 0) + amount

    @property
    def cuts(self) -> Counter[str]:
        """The number of cuts found, by family."""
        return self.stats.setdefault("cuts", Counter())

    def note_memory_cap(self, who: str) -> None:
        self.notes.append(f"{who} reached its memory cap of {self.settings.bytes / GIB:.3g} GiB")

    def _with_side_constraints(self, verdict: Verdict) -> Verdict:
        accept, fault = self.settings.accept, ("the side constraint rejects the route",)
        if accept is None or not verdict.feasible:
            return verdict
        routes = tuple(route if accept(route) else replace(route, faults=fault) for route in verdict.routes)
        return Verdict(routes, fault if any(route.faults for route in routes) else ())

    def _noise(self, value: float) -> float:
        return 1e-6 * self.unit + 1e-11 * abs(value)

    def _record(self) -> None:
        if len(self.trace) >= _TRACE_POINTS:
            del self.trace[1:-1:2]
        self.trace.append((self.clock.seconds, self.bound, self.objective))

    def _report(self) -> None:
        seconds = self.clock.seconds
        if self.settings.progress is not None and seconds >= self._reported + 0.1:
            self._reported = seconds
            self.settings.progress(seconds, self.bound, self.objective)
