"""Builds plans, from scratch or along an LP's links, anneals them, and turns the best into routes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import cast

import numpy as np

from ....problems.assignment import Walk
from ....problems.checker import check
from ....problems.kernels.kernel import pace
from ....problems.lane import Lane, lanes_of
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.problem import Problem
from ....problems.rules.rule import Trait
from ..searcher import Guide, Searcher
from .matrices import dense_form, layers_of
from .plan import NEXT, PREVIOUS, ROUTE, Scratch, Tours
from .route_rules import Rules, rules_of
from .ruin_recreate import Cooling, anneal, construct

_MOST_CELLS = 4_000_000  # of all the dense matrices together
_LEAST_DENSITY = 0.1  # below it, a node can seldom be inserted between two others
_ABSENCE, _FORGETTING = 10.0, 0.7  # the least charge for leaving a node out, in heats; what a call keeps of more
_HOTTEST = 8.0  # times the usual heat. Rules make moves large, so some calls must be hotter.
_MOST_WORK = 1e8  # of one call, which keeps it to a fraction of a second


class Annealing(Searcher):
    """Searches on dense matrices, with the cheapest of any parallel arcs. The checker judges what it finds."""

    name = "annealing"

    def __init__(self, lanes: Sequence[Lane], transit: Ints, seed: int) -> None:
        super().__init__(patience=20 + 3 * len(transit))
        lanes = _with_shortcuts(lanes, transit)
        self.transit, self.problem = transit, lanes[0].problem
        self.drivers = [(number, driver) for number, lane in enumerate(lanes) for driver in lane.drivers]
        self._random = np.random.default_rng(seed)
        self.data, self._arc, self._heat, self._symmetric = dense = dense_form(lanes, transit)
        self.rules: Rules | None
        self._prepared: object  # keeps the rules' compiled steps alive
        self.rules, self._prepared = rules_of(lanes, transit, dense)
        self._best: Ints | None = None
        self._least, self._checked = np.inf, Decimal("inf")

    @staticmethod
    def suits(lanes: Sequence[Lane], transit: Ints) -> bool:
        size, arcs = len(transit), max(len(lane.arcs) for lane in _with_shortcuts(lanes, transit))
        cells = (size + 2 * len(lanes)) ** 2 * (3 + len(layers_of(lanes, lanes[0].problem.measures)))
        dense = cells <= _MOST_CELLS and (arcs >= _LEAST_DENSITY * size * size or size <= 60)
        return size > 1 and dense and not lanes[0].problem.lacking(Trait.STEPWISE)

    def adopt(self, walks: Sequence[Walk]) -> None:
        if self._improves(walks):
            self.restart(walks)
            self._news, self.idle, self.solved = None, 0, True

    def _schedule(self) -> Iterator[bool]:
        """After a round without gain it starts from scratch."""
        length = self.patience // 2
        while True:
            for step in range(1, length + 1):
                self.step(1.0)
                if step == length and self.idle >= length:
                    self.restart()
                yield step == length

    def _improves(self, walks: Sequence[Walk]) -> bool:
        verdict = check(cast(Problem, self.problem.stated[0]), walks)
        if not verdict.feasible or verdict.exact is None or verdict.exact >= self._checked:
            return False
        self._checked = verdict.exact
        return True

    def _search(self, effort: float, guide: Guide) -> list[Walk] | None:
        """Anneal gently along the guide's links; else from the best plan so far, or from scratch."""
        if guide.links is not None:
            return self._anneal(self._along(*guide.links), guide.allowed, 0.8 * self._heat, effort)
        plan = self._plan(self._best)
        required = np.flatnonzero(self.data.required & (plan.link[ROUTE, : len(self.transit)] < 0))
        construct(self.data, self.rules, plan, self._random.permutation(required))
        hot = 1.0 if self.rules is None or self._best is None else _HOTTEST ** self._random.random()
        return self._anneal(plan, guide.allowed, 2 * hot * self._heat, effort)

    def restart(self, walks: Sequence[Walk] | None = None) -> None:
        """Forget the best plan. The next search starts from these routes, or from scratch."""
        self._best, self._least = None, np.inf
        if walks is not None:
            size, routes = len(self.transit), {driver: route for route, (_, driver) in enumerate(self.drivers)}
            location = np.full(self.problem.num_nodes, -1)
            location[self.transit] = np.arange(size)
            self._best = np.arange(1, len(self.data.location) + 1)
            for driver, arcs in walks:
                start, visits = size + 2 * routes[driver], location[self.problem.head[list(arcs[:-1])]].tolist()
                self._best[[start, *visits]] = [*visits, start + 1]

    def _along(self, tail: Ints, head: Ints, value: Floats) -> Tours:
        size, plan = len(self.transit), self._plan(None)
        liked = np.zeros((size + 1, size + 1))
        np.add.at(liked, (tail, head), value)
        visits = (liked.sum(axis=0) + liked.sum(axis=1))[:size] / 2
        liked = liked + (liked.T if self._symmetric else 0.0)
        vertex = np.minimum(np.arange(len(self._arc)), size)
        steer = self.data.steer - 4 * self._heat * liked[np.ix_(vertex, vertex)]
        construct(self.data._replace(steer=steer), self.rules, plan, self._chain(liked, visits))
        construct(self.data, self.rules, plan, np.empty(0, np.int64))
        return plan

    def _chain(self, liked: Floats, visits: Floats) -> Ints:
        """The nodes that the LP mostly visits, in the order of a walk along its strongest links."""
        left = (visits + self._random.uniform(-0.3, 0.3, len(visits)) >= 0.4) | self.data.required
        order, here = [], len(visits)
        pull = liked[:, :-1] * self._random.uniform(0.8, 1.2, (len(liked), len(visits)))
        for _ in range(left.sum()):
            here = int(np.where(left, pull[here] + 1e-3 * pull[-1] + 1e-6 * visits, -1.0).argmax())
            order.append(here)
            left[here] = False
        return np.array(order, np.int64)

    def _anneal(self, plan: Tours, allowed: Bools | None, heat: float, effort: float) -> list[Walk] | None:
        size, best, effort = len(self.transit), plan.link[NEXT].copy(), effort * pace()
        allowed = np.ones(size, bool) if allowed is None else allowed
        rounds, seed = 2 + int(effort * min(size * size, 30 * size)), int(self._random.integers(2**31))
        if self.rules is not None:  # a low charge lets the search pass through plans that leave required nodes out
            absence = self.rules.nodes["absence"]
            absence[:] = np.maximum(
                absence * (_FORGETTING if self._least < self.data.big else 1), _ABSENCE * self._heat
            )
        scratch = Scratch(Tours(*(item.copy() for item in plan)), best, np.empty_like(best), np.empty(len(best)))
        cooling = Cooling(heat, rounds, min(_MOST_WORK, 1e7 * effort), seed)
        cost = anneal(self.data, self.rules, plan, scratch, allowed, cooling)
        if cost >= self._least:
            return None
        self._least, self._best = cost, best
        walks = []
        for route, (_, driver) in enumerate(self.drivers):
            locations = self.data.location[self._indices(best, route)]
            if len(locations) > 2 or not self.problem.fleet:
                walks.append((driver, self._arc[locations[:-1], locations[1:]].tolist()))
        return walks if all(min(arcs) >= 0 for _, arcs in walks) else None

    def _indices(self, successors: Ints, route: int) -> list[int]:
        indices = [len(self.transit) + 2 * route]
        while indices[-1] != indices[0] + 1:
            indices.append(int(successors[indices[-1]]))
        return indices

    def _plan(self, successors: Ints | None) -> Tours:
        count, resources = len(self.data.location), len(self.data.opens)
        link = np.full((3, count), -1)
        for route in range(len(self.drivers)):
            indices = self._indices(np.arange(1, count + 1) if successors is None else successors, route)
            link[NEXT, indices[:-1]], link[PREVIOUS, indices[1:]] = indices[1:], indices[:-1]
            link[ROUTE, indices] = route
        return Tours(link, np.zeros((resources, count)), np.zeros((resources, count)), np.zeros((len(self.drivers), 4)))


def _with_shortcuts(lanes: Sequence[Lane], transit: Ints) -> Sequence[Lane]:
    """Pairs rule out the arcs that skip a node. No solution has them, but a plan that has lost that node does."""
    problem = lanes[0].problem
    if not problem.pairs:
        return lanes
    in_play, order = problem.is_depot.copy(), problem.precedences
    in_play[transit] = True
    in_play[order.nodes] = ~order.needs[:, ~in_play[order.nodes]].any(axis=1)
    return [
        lane.keep(in_play[problem.tail[lane.arcs]] & in_play[problem.head[lane.arcs]]) for lane in lanes_of(problem)
    ]
