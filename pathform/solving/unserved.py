"""`allow_unserved`: as many required nodes as can be served, at the least cost.

The problem is first solved as stated. If that gives no solution, the method solves a few others, called stages. One has
a prize on each node, and finds good plans early. What its numbers cannot prove is proven without any prize, by stages
that ask for a least number of nodes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ..problems import Problem, Route, Unsupported
from ..problems.assignment import Assignment, Walk
from ..problems.checker import ARITHMETIC, check
from ..problems.numerics.arrays import Bools
from ..solvers.common.clock import Stopped
from ..solvers.common.min_served import MinServed, visited
from ..solvers.common.prizes import Prizes, with_prizes
from ..solvers.common.run import NoProof, Run, relative_gap
from ..solvers.diagnosis.reasons import out_of_reach, why_infeasible
from .dispatch import MethodPlan

_PATIENCE, _ARCS_A_SECOND = 2.0, 1e6  # seconds to look for a plan that serves all, and what adds one to them


def nothing_required(problem: Problem) -> Problem:
    return replace(problem, required=np.zeros(problem.num_nodes, bool))


def may_help(problem: Problem) -> bool:
    """Whether an infeasible problem has required nodes, and no obvious fault besides."""
    can_stay_home = problem.fleet and not any(vehicle.min_count for vehicle in problem.vehicles)
    return bool(problem.required.any()) and (can_stay_home or not why_infeasible(nothing_required(problem)))


def unserved_in(run: Run) -> tuple[str, ...]:
    """The required nodes that the run's solution leaves out."""
    if run.assignment is None:
        return ()
    missed = run.stated.required & ~visited(run.stated, run.assignment.walks())
    return tuple(run.stated.names[node] for node in np.flatnonzero(missed))


def serve_most(as_stated: MethodPlan, plan: MethodPlan, start: Sequence[Walk] | None, run: Run) -> None:
    """`start` is a solution that leaves required nodes out. One that serves all is in the run's settings.

    `as_stated` is the `plan` for the first stage.
    """
    ran_out = False
    try:
        with _patiently(run):
            with suppress(Stopped):
                as_stated.solve(run)
            ran_out = run.clock.gave_up
    except NoProof:
        if run.verdict is not None:
            raise
    if run.verdict is not None:
        if not run.proven and ran_out:
            run.check()
            plan.solve(run)  # the solution came just as the patience ran out
        return
    search = _Stages(plan, run, start)
    try:
        search.solve()
    except Unsupported as obstacle:
        if run.verdict is None:
            raise
        raise NoProof(f"with nodes left out, the method cannot take {obstacle}") from None
    finally:
        search.conclude()


@contextmanager
def _patiently(run: Run) -> Iterator[None]:
    """Stop the work inside if it has no solution after a while: to prove that there is none may take for ever."""
    clock = run.clock
    clock.patience = clock.seconds + min(clock.remaining / 2, _PATIENCE + run.stated.num_arcs / _ARCS_A_SECOND)
    try:
        yield
    finally:
        clock.patience, clock.gave_up = math.inf, False


class _Stage(Run):
    """A run on a problem with the stated nodes, arcs and vehicles, whose solutions serve at least `least` nodes."""

    def __init__(self, search: "_Stages", problem: Problem, least: int, prizes: Prizes | None = None) -> None:
        run = search.run
        accept = run.settings.accept and search.accepts
        start = search.start_for(least)
        super().__init__(problem, replace(run.settings, accept=accept, start=start, gap=0.0, progress=None))
        self.search, self.least, self.prizes = search, least, prizes
        self.clock, self.log, self.stats, self.repairs = run.clock, run.log, run.stats, run.repairs

    @property
    def within_gap(self) -> bool:
        return not self.proven and self.search.within_gap

    def _record(self) -> None:
        self.search.hear(self)


class _Stages:
    """Keeps the best plan in `run`. It has `served` required nodes, and no plan has more than `most`.

    `bound` is one on the cost of every plan that serves as many as the best, or more.
    """

    def __init__(self, plan: MethodPlan, run: Run, start: Sequence[Walk] | None) -> None:
        self.plan, self.run, self.start = plan, run, start
        self.wanted: Bools = run.stated.required
        self.free = nothing_required(run.stated)
        self.served, self.most, self.bound = -1, int(self.wanted.sum()) - run.proven, -math.inf
        self._heard: Assignment | None = None
        self._numbers = {vehicle.name: number for number, vehicle in enumerate(self.free.routes)}
        run.forget()

    def solve(self) -> None:
        run, own_rules = self.run, self.plan.restricted or not self.plan.conditioned
        if not self.plan.restricted:
            self._take_start()
        run.clock.check()
        self.wanted = self.wanted & ~out_of_reach(self.free)
        everyone = int(self.wanted.sum())
        self.most = min(self.most, everyone)
        if self.start is not None and self.plan.restricted:
            self._at_least(self._count(self.start))
        if self.served < self.most == everyone < run.stated.required.sum():
            with suppress(Stopped), _patiently(run):
                self._at_least(everyone)
        # A user's own parts may read the costs or add to them, so they get no prizes.
        if not own_rules and self.served < everyone and self.most >= 0:
            self._by_prizes()
        guess = self.served + 1 if self.served > 0 else self.most
        while self.served < self.most:
            self._at_least(guess)
            guess = (self.served + self.most) // 2 + 1
        if self.served >= 0 and self.bound < run.objective:
            self._at_least(self.served)

    def conclude(self) -> None:
        run = self.run
        if self.most < 0:
            run.bound = math.inf
        elif 0 <= self.served < self.most:
            run.notes.append(f"a plan that serves up to {self.most - self.served} more is not ruled out")

    @property
    def within_gap(self) -> bool:
        return self.served == self.most and relative_gap(self.run.objective, self.bound) <= self.run.settings.gap > 0

    def accepts(self, route: Route) -> bool:
        """The side constraint sees a route with its true cost and resources."""
        accept: Callable[[Route], bool] = self.run.settings.accept or bool
        return accept(check(self.free, [(self._numbers[route.vehicle], route.arcs)]).routes[0])

    def start_for(self, least: int) -> Sequence[Walk] | None:
        walks = self.start if self.run.assignment is None else self.run.assignment.walks()
        return walks if walks is not None and self._count(walks) >= least else None

    def hear(self, stage: _Stage) -> None:
        """Take a stage's latest solution and bound."""
        if stage.assignment is not self._heard and stage.assignment is not None:
            self._heard = stage.assignment
            assert stage.verdict is not None and stage.verdict.exact is not None
            self._keep(stage.assignment.walks(), ARITHMETIC.subtract(stage.exact, stage.verdict.exact))
        if stage.prizes is not None:
            self._bound_by_prizes(stage, stage.prizes)
        elif stage.least <= self.served:
            best = stage.proven and stage.exact == self.run.exact
            self.bound = self.run.objective if best else max(self.bound, self._bound_of(stage))
        elif stage.proven:
            self.most = min(self.most, stage.least - 1)
        self.run.report(self.bound, proven=self.served == self.most and self.bound >= self.run.objective)

    def _bound_of(self, stage: _Stage) -> float:
        """Short of a proof, it stays under the best cost."""
        return min(stage.in_stated_units(stage.bound), math.nextafter(self.run.objective, -math.inf))

    def _bound_by_prizes(self, stage: _Stage, prizes: Prizes) -> None:
        """A plan's cost, less its prizes, is not under the stage's bound."""
        bound, prize, cost = stage.in_stated_units(stage.bound), float(prizes.prize), self.run.objective
        if bound == math.inf:
            self.most = -1
        elif bound > -math.inf:
            if not (prizes.exact and stage.proven):
                bound -= 2e-12 * (stage.precision.size(stage.bound) + stage.precision.small) / stage.cost_scale
            if prizes.most < math.inf:
                self.most = min(self.most, math.floor((prizes.most - bound) / prize + 1e-9))
            best = prizes.exact and stage.proven and stage.exact + prizes.prize * self.served == self.run.exact
            own = min(max(bound + prize * self.served, prizes.least), math.nextafter(cost, -math.inf))
            self.bound = cost if best else max(self.bound, own)
        if self.served == self.wanted.sum() and not stage.proven:
            self.run.clock.patience = -math.inf  # all are served after all, which is quicker to solve without prizes

    def _keep(self, walks: Sequence[Walk], surcharge: Decimal = Decimal(0)) -> None:
        run, verdict, count = self.run, check(self.free, walks), self._count(walks)
        assert verdict.exact is not None
        if not verdict.feasible:
            raise NoProof(f"rounding hides whether routes are feasible: {verdict.faults[0]}")
        exact = ARITHMETIC.add(verdict.exact, surcharge)
        if (-count, exact) < (-self.served, run.exact):
            run.assignment, run.verdict = Assignment.from_walks(run.stated, walks, run.index), verdict
            self.served, run.exact, run.objective = count, exact, float(exact)
            self.bound = min(self.bound, math.nextafter(run.objective, -math.inf))

    def _count(self, walks: Sequence[Walk]) -> int:
        return int((visited(self.free, walks) & self.wanted).sum())

    def _take_start(self) -> None:
        """The user's start, and a fleet that stays at home."""
        run, start, self.start = self.run, self.start, None
        if start is not None:
            if (verdict := run.with_side_constraints(check(self.free, start))).feasible:
                self._keep(start)
                run.stats["start"] = run.objective
            else:
                run.refuse_start(verdict.faults)
        if check(self.free, []).feasible:
            self._keep([])
        run.report(self.bound, proven=False)

    def _by_prizes(self) -> None:
        if (prizes := with_prizes(self.free, self.wanted)) is not None:
            known = self.most, self.bound
            try:
                with suppress(Stopped):
                    self._work(_Stage(self, prizes.problem, 0, prizes))
            except NoProof:  # the stages without prizes may still find one
                self.most, self.bound = known
            self.run.clock.patience, self.run.clock.gave_up = math.inf, False

    def _at_least(self, least: int) -> None:
        min_served, row = MinServed(self.wanted, least), self.plan.row
        if least in (0, self.wanted.sum()):
            stage = _Stage(self, replace(self.free, required=self.wanted & (least > 0)), least)
        elif row is not None and not row.is_formulation and not self.free.fleet:
            stage = _Stage(self, min_served.as_limit(self.free), least)
        else:
            stage = _Stage(self, self.free, least)
            stage.min_served = min_served
        self._work(stage)
        self.start = None
        if not stage.proven:
            raise Stopped

    def _work(self, stage: _Stage) -> None:
        run, kept = self.run, {key: self.run.stats[key] for key in self.run.stats.keys() & {"start"}}
        run.clock.check()
        if self.within_gap:
            raise Stopped
        run.count("unserved_stages")
        try:
            self.plan.solve(stage)
        finally:
            run.notes += [note for note in stage.notes if note not in run.notes]
            run.aids += [aid for aid in stage.aids if aid not in run.aids]
            if stage.assignment and run.assignment and stage.assignment.walks() == run.assignment.walks():
                run.variables = stage.variables
            for key in ("lp_bound", "start")[: 1 + (self.start is None)]:  # they are of the stage's problem
                run.stats.pop(key, None)
            run.stats |= kept
