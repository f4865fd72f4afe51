"""Iterated local search on PyVRP's moves, in short steps, with acceptance as in annealing."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyvrp

from ....problems.assignment import Walk
from ....problems.numerics.arrays import Ints
from ..searcher import KEPT, Searcher
from .mixes import Mixes
from .penalties import ExcessPrices
from .pyvrp_model import PyvrpModel
from .translation import Translation

_MOST_MOVED = 22  # clients, by one perturbation
_WARM, _HOT, _COLD, _RESTART = 0.5, 1.5, 0.07, 6.0  # temperatures, in typical arcs
_FIRST_ROUND, _LONGEST_ROUND = 10, 300  # steps for each client
_FIRST_PRICES = (1e2, 1e3, 1e4)  # times the usual prices of excess, to get a first plan at once
_RETYPE = 0.1  # the share of steps that give a route another vehicle, up to 80 clients
_MIXING = 0.4  # the most steps of trials of other mixes, for each step of a round
_TRIAL = 100  # the least steps of one
_ROUND_GAIN = 0.03  # the share of the driving costs that a round may gain. A trial must promise as much for its steps.
_MOST_MIXED = 1500  # clients. Each trial copies the matrices.
_MET, _MOST_COLUMNS = 200_000, 10_000  # clients in the recent solutions that are kept, and routes that they give
_GOOD = 0.05  # typical arcs for each client, by which a good solution may be above the best


class IteratedSearch(Searcher):
    """It cools in rounds of growing length, so that a good solution comes early and a better one later.

    Where vehicles have fixed costs, trials of other mixes of them come before each round.
    `left` gives the seconds until the time limit, by which the last round has cooled.
    """

    name = "pyvrp"

    def __init__(self, translation: Translation, seed: int, left: Callable[[], float] = lambda: math.inf) -> None:
        places = translation.places
        super().__init__(patience=200 + 3 * places.size**2 // 2)
        self._translation, self._size, self._left = translation, places.size, left
        self._random = random.Random(int(seed))
        self._model = PyvrpModel(translation)
        self._penalties = ExcessPrices(self._model)
        self._only_priced = places.missing.any() or places.barred.any() or any(group.must for group in places.groups)
        self._least, self._mix = math.inf, 0 * self._model.counts
        self._best: Any = None
        self._untold: Any = None  # PyVRP's solutions become walks only when they are asked for
        self._given: Any = None
        self._met = deque[Any](maxlen=_MET // max(self._size, 100))
        self._pool: dict[tuple[int, int], Any] = {}

    def _schedule(self) -> Iterator[bool]:
        self._numbers = pyvrp.RandomNumberGenerator(seed=self._random.getrandbits(31))
        self._restrict(self._model.counts)
        yield False
        yield from self._begin()
        length, hot = 20 + _FIRST_ROUND * self._size, _HOT
        longest = max(length, min(self.patience // 2, _LONGEST_ROUND * self._size))
        places, _, costs = self._translation
        mixes, start = None, self._current
        if costs.fixed.any() and places.required.any() and self._size <= _MOST_MIXED:
            mixes = Mixes(self._model, self._random.getrandbits(31))
            yield from self._round(self._leader, min(_TRIAL, length), _WARM)
        while True:
            if mixes is not None:
                yield from self._try_mixes(mixes, length) if self.solved else ()
                start = self._leader
            yield from self._round(start, length, hot)
            yield True
            # After a round without gain, the next begins so hot that it forgets the best solution.
            hot = _RESTART if self.idle >= length and hot == _HOT else _HOT
            start, length = self._leader, min(2 * length, longest)

    def _begin(self) -> Iterator[bool]:
        """A first descent. While its solution breaks a limit, others follow at ever higher prices."""
        self._current = mended = self._descend(self._model.solution([]), self._penalties.times(10.0), exhaustive=True)
        self._meet(mended)
        for factor in _FIRST_PRICES:
            if not self.solved:
                yield False
                self._meet(mended := self._descend(mended, self._penalties.times(factor), exhaustive=True))
        self.ready = True
        yield False

    @property
    def _leader(self) -> Any:
        return self._current if self._best is None else self._best

    def _restrict(self, mix: Ints) -> None:
        """From here on, no solution with more vehicles of a type may be given to `_descend`: PyVRP does not check."""
        if not np.array_equal(mix, self._mix):
            self._mix, self._descend = mix, self._model.local_search(self._numbers, _MOST_MOVED, mix)

    def _try_mixes(self, mixes: Mixes, length: int) -> Iterator[bool]:
        """Give other mixes a short round each, from the best solution, before a round of this `length`."""
        shortest, steps = max(min(_TRIAL + self._size // 2, length // 2), length // 16), _MIXING * length
        enough, worth = self._left() * (1 - _MIXING), _ROUND_GAIN * shortest / length
        while steps > 0 and self._left() >= enough and (proposal := mixes.propose(self._best, worth)) is not None:
            (mix, tries), least, usual = proposal, self._least, self._penalties
            self._penalties, trial = usual.for_trial(), min(shortest << tries, length)
            self._restrict(mix)
            start = self._model.reassigned(self._best, mix, usual.evaluator)
            self._meet(start := self._descend(start, usual.evaluator, exhaustive=True))
            yield False
            yield from self._round(start, trial, _WARM)
            steps -= trial
            if self._least == least:
                self._penalties = usual
        self._restrict(self._model.counts)

    def adopt(self, walks: Sequence[Walk]) -> None:
        solution, least = self._model.solution(self._translation.tours(walks)), self._least
        self._meet(solution)
        if self._least < least:
            self._given, self._untold = solution, None
        elif not solution.is_feasible() and self._cost(solution)[0] < least:  # it is too tight, or on other arcs
            self._given = solution

    def news(self) -> list[Walk] | None:
        news, self._untold = self._untold, None
        return None if news is None else self._walks(news)

    def good(self) -> Iterator[list[Walk]]:
        good, self._pool = self._pool, {}
        worst = self._least + _GOOD * self._size * self._model.typical
        solutions = (solution for (cost, _), solution in sorted(good.copy().items()) if cost <= worst)
        return (walks for walks in map(self._walks, solutions) if walks is not None)

    def met(self) -> list[Walk]:
        routes = (route for solution in reversed(self._met.copy()) for route in solution.routes())
        distinct = {(route.distance(), len(route)): route for route in routes if route.is_feasible()}
        most, translation = _MOST_COLUMNS // len(self._mix), self._translation
        tours = (tour for route in islice(distinct.values(), most) for tour in self._model.on_each_type(route))
        walks = ((translation.places.groups[tour[0]].drivers[0], translation.arcs(*tour)) for tour in tours)
        return [(driver, arcs) for driver, arcs in walks if arcs is not None]

    def _round(self, current: Any, length: int, hot: float) -> Iterator[bool]:
        penalties, uniform, seconds = self._penalties, self._random.random, max(self._left(), 1e-3)
        retype = _RETYPE * min(1.0, 80 / self._size) * (len(self._model.groups) > 1)
        self._current = current
        cost = penalties.evaluator.penalised_cost(current)
        for step in range(length):
            if self._given is not None:
                current, cost, self._given = self._given, math.inf, None
                self._restrict(self._model.counts)
            candidate = self._descend(self._retyped(current) if uniform() < retype else current, penalties.evaluator)
            if penalties.register(candidate) and cost < math.inf:
                cost = penalties.evaluator.penalised_cost(current)
            self.idle += 1
            self._meet(candidate)
            self._met.append(candidate)
            progress = max(step / length, 1 - max(self._left(), 0.0) / seconds if seconds < math.inf else 0.0)
            heat = self._model.typical * hot * (_COLD / hot) ** progress
            if (own := penalties.evaluator.penalised_cost(candidate)) < cost - heat * math.log(1 - uniform()):
                self._current = current = candidate
                cost = own
            yield False

    def _retyped(self, solution: Any) -> Any:
        """Give a route another type of vehicle, and mend the rest. PyVRP's moves seldom get there by themselves."""
        model, routes, choice = self._model, solution.routes(), self._random.choice
        if not routes:
            return solution
        at = self._random.randrange(len(routes))
        old = routes[at].vehicle_type()
        new = choice([kind for kind in range(len(model.groups)) if kind != old])
        others = [position for position, route in enumerate(routes) if route.vehicle_type() == new]
        changes = {at: new}
        if not self._mix[new]:
            return solution
        if len(others) >= self._mix[new] or (others and self._random.random() < 0.3):
            changes[choice(others)] = old
        for position, kind in changes.items():
            routes[position] = pyvrp.Route(model.data, model.activities(routes[position]), kind)
        mended = self._descend(pyvrp.Solution(model.data, routes), self._penalties.evaluator, exhaustive=True)
        self._meet(mended)
        return mended

    def _meet(self, solution: Any) -> None:
        if not solution.is_feasible():
            return
        key, good = self._cost(solution), self._pool
        # To PyVRP a missing arc, a lacking skill or an idle vehicle that must be used is only dear.
        if key[0] < self._least and not (self._only_priced and self._walks(solution) is None):
            self._best = self._untold = solution
            self._least, self.idle, self.solved = key[0], 0, True
        if key[0] <= self._least + _GOOD * self._size * self._model.typical:
            good.setdefault(key, solution)
            if len(good) > 1 + KEPT * min(1.0, 200 / self._size):
                del good[max(good)]

    def _cost(self, solution: Any) -> tuple[int, int]:
        """Without the charge that steers the search, and with it."""
        steered = self._penalties.evaluator.penalised_cost(solution)
        if not self._translation.costs.steer:
            return steered, steered
        charge = solution.distance_cost() if self._translation.limits.distance else solution.duration_cost()
        return steered - charge, steered

    def _walks(self, solution: Any) -> list[Walk] | None:
        return self._translation.walks(self._model.tours(solution))
