"""Chooses the search for a run, and hands over to another while none has found a solution."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...problems.assignment import Assignment
from ...problems.lane import lanes_of
from ..common.run import Run
from .annealing.annealer import Annealer
from .annealing.search import Heuristic
from .iterated.translation import translate
from .regions import RegionSearch, has_regions, is_huge_fleet
from .searcher import Searcher


class Portfolio:
    """PyVRP where it can state the problem, on the cheapest parallel arcs and then on the most frugal; and annealing.

    `searcher` is the one at work. One that fails leaves a note in the run, and the next takes over. When none is left,
    the portfolio is `over`. Nothing is built or imported before the first step.

    With pairs, neither search is reliably the better, so they take turns by rounds. A fleet that is too large for
    both is searched by regions, each of which has a portfolio of its own.
    """

    def __init__(self, run: Run, left: Callable[[], float], only: Searcher | None = None) -> None:
        self.searcher: Searcher | None = None
        self.over = False
        self._run, self._left = run, left
        self._untried = deque([lambda: self._pyvrp(frugal=False), lambda: self._pyvrp(frugal=True), self._annealing])
        if only is not None:
            self._untried = deque([lambda: only])
        elif is_huge_fleet(run.stated):
            self._untried = deque([self._regions])
        self._waiting: deque[tuple[Searcher, Iterator[bool]]] = deque()
        self._steps: Iterator[bool] | None = None
        self._seen: Assignment | None = None
        self._parallel = True  # until a translation shows that there is no choice of arcs

    @property
    def ready(self) -> bool:
        """Whether the next step is a short one."""
        return self._steps is not None and self.searcher is not None and self.searcher.ready

    @property
    def staleness(self) -> float:
        """1 or more once the search has stagnated."""
        return 0.0 if self.searcher is None else self.searcher.idle / self.searcher.patience

    @property
    def behind(self) -> bool:
        """Whether the run has a solution that `catch_up` has not seen."""
        return self._run.assignment is not self._seen

    def step(self) -> bool:
        """A few milliseconds of work, once it is `ready`. Returns whether a round has ended."""
        try:
            if self._steps is None or self.searcher is None:
                self._hand_over()
                return False
            ended = next(self._steps)
            if ended and (self._run.problem.pairs or not self.searcher.solved):
                self._waiting.append((self.searcher, self._steps))
                self._steps = None
            return ended
        except Exception as error:
            self.fail(error)
            return False

    def catch_up(self) -> None:
        """Show the run's best solution to the search."""
        if self.behind and self.searcher is not None:
            self._seen = assignment = self._run.assignment
            if assignment is not None:
                self.searcher.adopt(assignment.walks())

    def fail(self, error: Exception) -> None:
        kind = "fleet heuristic" if self._run.problem.fleet else "heuristic"
        self._run.notes.append(f"the {kind} failed: {type(error).__name__}: {error}")
        self.searcher = self._steps = None

    def _hand_over(self) -> None:
        if self._untried:
            if (searcher := self._untried.popleft()()) is None:
                return
            self.searcher, self._steps = searcher, searcher.steps()
        elif self._waiting:
            self.searcher, self._steps = self._waiting.popleft()
        else:
            self.over = True
            return
        self._seen = None
        self._run.stats["heuristic"] = self.searcher.name
        if "heuristic" not in self._run.aids:
            self._run.aids.append("heuristic")

    def _pyvrp(self, frugal: bool) -> Searcher | None:
        run = self._run
        if frugal and not self._parallel:
            return None
        if (translation := translate(run.lanes, run.settings.bytes, frugal)) is None:
            return None
        from .iterated.search import IteratedSearch

        self._parallel = translation.places.parallel
        return IteratedSearch(translation, run.settings.seed, self._left)

    def _annealing(self) -> Searcher | None:
        run = self._run
        lanes, transit = lanes_of(run.problem), np.flatnonzero(~run.problem.is_depot)
        if Heuristic.suits(lanes, transit):
            return Annealer(run.stated, lanes, transit, run.settings.seed)
        return self._regions() if not self._waiting and has_regions(run.stated) else None

    def _regions(self) -> Searcher | None:
        return RegionSearch(self._run.stated, self._run.settings.seed, _RegionRelay)


class _RegionRelay(Portfolio):
    def _regions(self) -> None:
        """A region is not divided again."""
