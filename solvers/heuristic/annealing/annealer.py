"""Our annealing as a search that goes on for ever, for the fleets that PyVRP cannot state."""

from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ....problems.assignment import Walk
from ....problems.checker import check
from ....problems.lane import Lane
from ....problems.numerics.arrays import Ints
from ....problems.problem import Problem
from .search import Heuristic

_EFFORT = 1.0
_KEPT = 25  # good solutions


class Annealer:
    """A `Searcher`. After a round without gain it starts from scratch. Solutions are judged on the `stated` problem."""

    name = "annealing"

    def __init__(self, stated: Problem, lanes: Sequence[Lane], transit: Ints, seed: int) -> None:
        self.idle, self.patience = 0, 20 + 3 * len(transit)
        self.solved = self.ready = False
        self._stated, self._heuristic = stated, Heuristic(lanes, transit, seed)
        self._least = Decimal("inf")
        self._news: list[Walk] | None = None
        self._good: deque[list[Walk]] = deque(maxlen=_KEPT)

    def steps(self) -> Iterator[bool]:
        length = self.patience // 2
        while True:
            for step in range(1, length + 1):
                walks = self._heuristic.search(_EFFORT)
                self.idle, self.ready = self.idle + 1, True
                if walks is not None and self._improves(walks):
                    self._news = walks
                    self._good.append(walks)
                if step == length and self.idle >= length:
                    self._heuristic.restart()
                yield step == length

    def adopt(self, walks: Sequence[Walk]) -> None:
        if self._improves(walks):
            self._heuristic.restart(walks)
            self._news = None

    def news(self) -> list[Walk] | None:
        news, self._news = self._news, None
        return news

    def good(self) -> Iterator[list[Walk]]:
        good, self._good = self._good, deque(maxlen=_KEPT)
        return reversed(good.copy())

    def _improves(self, walks: Sequence[Walk]) -> bool:
        verdict = check(self._stated, walks)
        if not verdict.feasible or verdict.exact is None or verdict.exact >= self._least:
            return False
        self._least, self.idle, self.solved = verdict.exact, 0, True
        return True
