"""One solve in progress: its settings, its best checked solution and its bound. All methods work on this."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from ...problems.assignment import Assignment, Walk
from ...problems.checker import ARITHMETIC, Verdict, check
from ...problems.errors import warn
from ...problems.graphs.reduction import reduced
from ...problems.index import RoutingIndex
from ...problems.lane import Lane, lanes_of
from ...problems.limits import show
from ...problems.numerics.arrays import Floats
from ...problems.numerics.conditioning import condition
from ...problems.numerics.divisors import EXACT, is_exact, round_down
from ...problems.numerics.precision import CostPrecision
from ...problems.problem import Problem
from .clock import Stopped
from .log import Journal, State
from .min_served import MinServed, visited
from .settings import Settings


class NoProof(Exception):
    """The numbers are in the way of a proof. The run's solution and bound stand, and the message says why."""


def relative_gap(objective: float, bound: float) -> float:
    """(objective − bound) over the larger of their sizes: 0 when proven, and inf when either is missing."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    return (objective - bound) / max(abs(objective), abs(bound)) if objective > bound else 0.0


class Run(Journal):
    """What is known so far. A method offers solutions and raises the bound; the next method starts from both.

    Methods work on `problem`, and `objective`, `bound` and `cutoff` are in its units. The checker works on `stated`.
    `lanes` holds the arcs that can still be in a solution better than the best one.
    """

    def __init__(self, problem: Problem, settings: Settings | None = None) -> None:
        super().__init__(settings or Settings())
        self.problem = self.stated = problem
        self.cost_scale, self.scales = 1.0, dict[str, float]()
        self.objective, self.bound = math.inf, -math.inf
        self.cutoff = math.inf
        """Whatever is bounded above this holds nothing better than the best solution."""
        self.exact = Decimal("inf")
        """The best solution's cost in the stated units, unrounded."""
        self.root_bound: float | None = None
        self.assignment: Assignment | None = None
        self.verdict: Verdict | None = None
        self.values: Floats | None = None
        """Those of the model's variables in the best solution, if a point of the model gave it."""
        self.variables: dict[str, Floats] = {}
        """Those of the user's own variables, by block, once the search has ended."""
        self.repairs: dict[bytes, str] = {}
        """The points that the model allows and the checker does not, each with the reason."""
        self.min_served: MinServed | None = None
        """What solutions must visit beyond the required nodes. A formulation needs it as a part."""
        self._start = self.settings.start
        self._lock = threading.RLock()  # two methods may work on one run at a time

    def condition(self) -> None:
        """Give the methods well-conditioned numbers. This comes before all other work."""
        if not self.scales and not (self.stated.penalty and self.stated.penalty.is_callable):
            self.problem, self.cost_scale, self.scales = condition(self.stated)

    def forget(self) -> None:
        """Go back to the stated numbers and drop the bounds, so that a run without a solution can `report` others'."""
        self.problem, self.cost_scale, self.scales = self.stated, 1.0, {}
        self.bound, self.root_bound = -math.inf, None
        self.trace.clear()
        self.stats.pop("lp_bound", None)
        for cached in ("precision", "lanes"):
            vars(self).pop(cached, None)

    def report(self, bound: float, proven: bool) -> None:
        """Take a bound from other runs as it is. It may meet the best cost while another goal is still open."""
        below = math.nextafter(self.objective, -math.inf)
        if proven:
            self.bound = self.objective
        elif self.objective or bound < below:  # the double under 0 is no bound to show
            self.bound = min(bound, below)
        else:
            self.bound = -math.inf
        self._record()

    def take_start(self, complete: Callable[[list[Walk]], Floats | None] | None = None) -> None:
        """Offer the user's start, once. A model with rules of its own passes the way to `complete` it."""
        if self._start is None:
            return
        walks, self._start = list(self._start), None
        if not (faults := self.with_side_constraints(check(self.stated, walks)).faults):
            (complete or self.offer)(walks)
        if self.verdict is None:
            self.refuse_start(faults or ["no values of the formulation's variables were found that allow it"])
        else:
            self.stats["start"] = float(self.exact)

    def refuse_start(self, faults: Iterable[str]) -> None:
        self.notes.append(f"the start is not used: {'; '.join(faults)}")
        warn(self.notes[-1])

    def in_stated_units(self, cost: float) -> float:
        return float(self.exact) if cost == self.objective else cost / self.cost_scale

    @cached_property
    def precision(self) -> CostPrecision:
        return self.problem.cost_precision

    @property
    def unit(self) -> float:
        return self.precision.unit

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return lanes_of(self.problem)

    @cached_property
    def index(self) -> RoutingIndex:
        return RoutingIndex.of(self.stated)

    @property
    def proven(self) -> bool:
        """Whether the best solution is optimal or, with none, the problem is infeasible."""
        return self.bound >= self.objective

    def offer(self, walks: Iterable[Walk], surcharge: float = 0.0, values: Floats | None = None) -> Verdict:
        """Check routes, and keep them, decoded through the index layer, if they are feasible and the best so far."""
        walks = [(vehicle, list(arcs)) for vehicle, arcs in walks]
        verdict = self.with_side_constraints(check(self.stated, walks))
        assert verdict.exact is not None
        exact = ARITHMETIC.add(verdict.exact, Decimal(repr(surcharge / self.cost_scale)))
        with self._lock:
            if verdict.feasible and exact < self.exact:
                assignment = Assignment.from_walks(self.stated, walks, self.index)
                decoded = assignment.walks()
                kept = verdict if decoded == walks else check(self.stated, decoded)
                if not kept.feasible or kept.exact != verdict.exact:
                    raise RuntimeError("the index layer changed a solution")
                self.assignment, self.verdict, self.exact, self.values = assignment, kept, exact, values
                self._take(float(ARITHMETIC.multiply(exact, Decimal(repr(self.cost_scale)))))
                if self.log:
                    self.log.line("solution", f"routes {len(kept.routes)}" * self.stated.fleet)
        return verdict

    def _take(self, objective: float) -> None:
        precision, bound, self.clock.patience = self.precision, self.bound, math.inf
        # Where the noise passes the resolution, the cutoff lies above the best cost, and the checker settles near ties.
        self.objective, self.cutoff = (
            objective,
            objective - precision.resolution(objective) + precision.noise(objective),
        )
        if objective < bound - 1e-5 * precision.unit - 1e3 * precision.noise(objective):
            self.bound = -math.inf
            self._record()
            raise NoProof(f"a bound of {show(bound / self.cost_scale)} turned out to be false")
        self.bound = objective if bound > self.cutoff else min(bound, math.nextafter(objective, -math.inf))
        self._record()

    def confirm(self, walks: Iterable[Walk], cost: float) -> None:
        """Offer routes on which a proof rests. There is none if they are infeasible, or cost more than `cost`."""
        verdict = self.offer(walks)
        if not verdict.feasible:
            raise NoProof(f"rounding hides whether routes are feasible: {verdict.faults[0]}")
        if verdict.objective * self.cost_scale > cost + 1e-11 * self.precision.size(cost):
            raise NoProof(f"rounding hides that a route costs {show(verdict.objective)}")

    def require_exact_sums(self, cost: float = math.inf) -> None:
        """For a method that compares sums of arc costs as they are: NoProof if rounding hides a step near `cost`."""
        precision, problem, cost = self.precision, self.problem, min(cost, self.objective)
        if precision.step and math.isfinite(cost) and precision.noise(cost) > precision.step / 4:
            dearest = abs(problem.cost).max(initial=0.0) * max(item.factor_cost for item in problem.vehicles)
            most = 2 * problem.num_nodes * max(dearest, abs(problem.node_cost).max())
            if not is_exact(precision.step) or min(most, precision.size(cost)) >= EXACT:
                step = show(precision.step / self.cost_scale)
                raise NoProof(f"sums of these costs are too large for doubles to tell steps of {step} apart")

    def raise_bound(self, bound: float) -> None:
        """Take a lower bound on all solutions that are better than the best one; inf says that there are none."""
        with self._lock:
            if bound > self.cutoff or bound == math.inf:
                bound = self.objective
            elif not bound > self.bound:
                return
            else:
                gcd, noise = self.precision.gcd, self.precision.noise(bound)
                if noise < gcd / 4:
                    bound = -round_down(noise - bound, gcd)
                elif noise > self.precision.resolution(bound) / 4:
                    bound -= noise
                bound = min(bound, math.nextafter(self.objective, -math.inf))
            if bound > self.bound:
                self.bound = float(bound)
                self._record()
                if self.log:
                    self.log.bound()

    def check(self) -> None:
        """Raise Stopped if the time is up, Ctrl-C was pressed, or the gap that the user accepts is reached."""
        self.stated.raise_failures()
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
            self.lanes = tuple(map(reduced, self.lanes))
            self.aids.append("reduce")
            self.count("arcs_removed", before - sum(len(lane.arcs) for lane in self.lanes))

    def with_side_constraints(self, verdict: Verdict) -> Verdict:
        """The checker's verdict, with what `min_served` and the user's `accept` add to it."""
        accept, fault = self.settings.accept, ("the side constraint rejects the route",)
        if self.min_served is not None and verdict.feasible:
            nodes = visited(self.stated, [(0, route.arcs) for route in verdict.routes])
            if (nodes & self.min_served.nodes).sum() < self.min_served.least:
                return replace(verdict, faults=(f"fewer than {self.min_served.least} nodes are served",))
        if accept is None or not verdict.feasible:
            return verdict
        routes = tuple(route if accept(route) else replace(route, faults=fault) for route in verdict.routes)
        return replace(verdict, routes=routes, faults=fault if any(route.faults for route in routes) else ())

    def state(self) -> State:
        gap = relative_gap(self.objective, self.bound)
        return State(self.clock.seconds, self.in_stated_units(self.bound), float(self.exact), gap)
