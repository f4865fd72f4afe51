"""Chooses the search for a run, and hands over to another while none has found a solution."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problems.assignment import Assignment, Walk
from ...problems.lane import Lane, bare_lanes, lanes_of
from ...problems.numerics.arrays import Ints
from ..common.run import Run
from .annealing.search import Annealing
from .iterated.translation import translate
from .long_route.search import LONG, LongRoute
from .regions import RegionSearch, has_regions, is_huge_fleet, is_large_fleet
from .searcher import Searcher


class Scope(NamedTuple):
    """What an exact method works on, and when its time is up. A good route is known to have so many `stops`."""

    lanes: Sequence[Lane]
    transit: Ints
    stop: Callable[[], bool]
    stops: int = 0


def choose(
    run: Run,
    scope: Scope | None = None,
    left: Callable[[], float] = lambda: math.inf,
    may_divide: Callable[[], bool] = lambda: False,
) -> Iterator[Searcher]:
    """The searches that suit a run, the best first. Each is built when it is asked for.

    With a `scope`, they are those that take an effort and a guide. Otherwise a fleet gets PyVRP where that can state
    it, with the seconds `left`, and regions where it is too large for the others and `may_divide` agrees. No lanes are
    built for a large one.
    """
    problem, seed, guided = run.problem, run.settings.seed, scope is not None
    regions = partial(RegionSearch, run.stated, seed, partial(Portfolio, divides=False))
    if is_huge_fleet(run.stated) and may_divide():
        yield regions()
        return
    if scope is None:
        large = is_large_fleet(run.stated)
        yield from _with_pyvrp(run, bare_lanes(problem) if large else run.lanes, left)
        if large and may_divide():
            yield regions()
            return
        clock = run.clock.fork()
        scope = Scope(
            lanes_of(problem), np.flatnonzero(~problem.is_depot), lambda: run.clock.interrupted or clock.poll()
        )
    lanes, transit, stop, stops = scope
    if dense := Annealing.suits(lanes, transit):
        long = max(stops, len(lanes[0].required)) >= LONG
    else:  # an exact method soon has a path that need visit nothing
        long = bool(not guided or problem.required.any() or problem.node_cost.min() < 0)
    if long and len(transit) and LongRoute.suits(problem):
        yield LongRoute(problem, transit, seed, stop)
    elif dense:
        yield Annealing(lanes, transit, seed)
    elif has_regions(run.stated) and may_divide():
        yield regions()


def _with_pyvrp(run: Run, lanes: Sequence[Lane], left: Callable[[], float]) -> Iterator[Searcher]:
    """On the cheapest of any parallel arcs, and then on the most frugal."""
    try:
        for frugal in (False, True):
            if (translation := translate(lanes, run.settings.bytes, frugal)) is not None:
                from .iterated.search import IteratedSearch

                yield IteratedSearch(translation, run.settings.seed, left)
                if not translation.places.parallel:
                    return
    except Exception as error:
        _note(run, error)


def _note(run: Run, error: Exception) -> None:
    run.notes.append(f"the {'fleet ' * run.problem.fleet}heuristic failed: {type(error).__name__}: {error}")


class Portfolio:
    """The searches that `choose` gives, or the `only` one. They take turns by rounds until one has a solution.

    `searcher` is the one at work. One that fails leaves a note in the run, and the next takes over. When none is left,
    the portfolio is `over`. Nothing is built or imported before the first step. That of a region never `divides`.
    """

    def __init__(self, run: Run, left: Callable[[], float], only: Searcher | None = None, divides: bool = True) -> None:
        self.searcher: Searcher | None = None
        self.over, self._due, self._run = False, True, run
        self._waiting = waiting = deque[Searcher]()
        self._untried = iter([only]) if only else choose(run, None, left, lambda: divides and not waiting)
        self._seen: Assignment | None = None

    @property
    def ready(self) -> bool:
        """Whether the next step is a short one."""
        return not self._due and self.searcher is not None and self.searcher.ready

    @property
    def staleness(self) -> float:
        """1 or more once the search has stagnated."""
        return 0.0 if self.searcher is None else self.searcher.idle / self.searcher.patience

    def step(self) -> bool:
        """A few milliseconds of work, once it is `ready`. Returns whether a round has ended."""
        try:
            if self._due or self.searcher is None:
                self._hand_over()
                return False
            if (ended := self.searcher.step()) and not self.searcher.solved:
                self._waiting.append(self.searcher)
                self._due = True
            return ended
        except Exception as error:
            self._fail(error)
            return False

    def catch_up(self) -> None:
        """Show the run's best solution to the search, if it has not seen it."""
        if self.searcher and (assignment := self._run.assignment) is not None and assignment is not self._seen:
            self._seen = assignment
            self.searcher.adopt(assignment.walks())

    def news(self, catch_up: bool = False) -> list[Walk] | None:
        try:
            if catch_up:
                self.catch_up()
            return self.searcher.news() if self.searcher else None
        except Exception as error:
            self._fail(error)
            return None

    def _fail(self, error: Exception) -> None:
        _note(self._run, error)
        self.searcher = None

    def _hand_over(self) -> None:
        searcher = next(self._untried, None) or (self._waiting.popleft() if self._waiting else None)
        if searcher is None:
            self.over = True
            return
        self.searcher, self._due, self._seen = searcher, False, None
        self._run.stats["heuristic"] = searcher.name
        if "heuristic" not in self._run.aids:
            self._run.aids.append("heuristic")
