"""A run that keeps the k cheapest routes in place of the cheapest."""

from bisect import insort
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...problems.assignment import Walk
from ...problems.checker import ARITHMETIC, Route, Verdict, check
from ...problems.lane import lanes_of
from ...problems.numerics.arrays import Floats, Ints
from ...problems.problem import Problem
from .run import Run
from .settings import Settings


class Ranking(Run):
    """`objective` and `cutoff` are those of the last of `places` routes, and inf while there are fewer. `bound` holds
    for the routes that have not been offered.

    So a method that drops routes by bounds alone ranks them as it stands. One with a dominance rule cannot.
    """

    def __init__(self, problem: Problem, settings: Settings, places: int) -> None:
        super().__init__(problem, settings)
        self.places = places
        self._kept: list[tuple[Decimal, tuple[int, ...]]] = []
        self._verdicts: dict[tuple[int, ...], Verdict] = {}

    @property
    def routes(self) -> list[Route]:
        return [self._verdicts[arcs].routes[0] for _, arcs in self._kept]

    @property
    def settled(self) -> int:
        """How many of `routes` are sure of their places."""
        return sum(self.proven or self._scaled(exact) <= self.bound for exact, _ in self._kept)

    def bound_by(self, relaxed: Run) -> None:
        """Let the methods work on another run's problem, which has the same routes at costs that are no higher.

        Under a callable penalty that is a staircase, whose gcd the true costs do not keep to.
        """
        self.problem, self.cost_scale, self.scales = relaxed.problem, relaxed.cost_scale, relaxed.scales
        penalty = self.stated.penalty
        self.precision = relaxed.precision._replace(gcd=0.0) if penalty and penalty.is_callable else relaxed.precision
        vars(self).pop("lanes", None)

    def offer(self, walks: Iterable[Walk], surcharge: float = 0.0, values: Floats | None = None) -> Verdict:
        """On edge variables a tour stands for both its directions, so the other one is offered with it."""
        routes = [tuple(map(int, arcs)) for _, arcs in walks]
        if len(routes) != 1:
            return check(self.stated, [(0, arcs) for arcs in routes])
        verdict = self._admit(routes[0])
        if self.stats.get("edges") and self._opposite is not None:
            self._admit(tuple(self._opposite[list(routes[0][::-1])].tolist()))
        return verdict

    def confirm(self, walks: Iterable[Walk], cost: float) -> None:
        """No route stands in for another, so no proof rests on one."""
        self.offer(walks)

    def _admit(self, arcs: tuple[int, ...]) -> Verdict:
        if (known := self._verdicts.get(arcs)) is not None:
            return known
        verdict = self.with_side_constraints(check(self.stated, [(0, arcs)]))
        assert verdict.exact is not None
        with self._lock:
            if verdict.feasible and verdict.exact < self.exact and arcs not in self._verdicts:
                self._verdicts[arcs] = verdict
                insort(self._kept, (verdict.exact, arcs))
                if len(self._kept) > self.places:
                    del self._verdicts[self._kept.pop()[1]]
                if len(self._kept) == self.places:
                    self.exact, last = self._kept[-1]
                    self.verdict = self._verdicts[last]
                    self._take(self._scaled(self.exact))
        return verdict

    def _scaled(self, exact: Decimal) -> float:
        return float(ARITHMETIC.multiply(exact, Decimal(repr(self.cost_scale))))

    @cached_property
    def _opposite(self) -> Ints | None:
        """On a symmetric tour, each arc's equal in the other direction."""
        from ...formulations.network import reverse_partners

        lane = lanes_of(self.problem)[0]
        if not lane.vehicle.closed or (partner := reverse_partners(lane)) is None:
            return None
        opposite = np.full(self.problem.num_arcs, -1)
        opposite[lane.arcs] = lane.arcs[partner]
        return opposite
