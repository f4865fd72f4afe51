"""What all searches for solutions have in common."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ...problems.assignment import Walk
from ...problems.numerics.arrays import Bools, Floats, Ints

KEPT = 25  # good solutions


class Guide(NamedTuple):
    """What an LP's point says: which transit nodes are still `allowed`, and the tail, head and value of its `links`.

    Their ends are positions among the transit nodes, with the depot last. Without links, a search goes on from its
    best solution.
    """

    allowed: Bools | None = None
    links: tuple[Ints, Ints, Floats] | None = None


class Searcher:
    """`idle` counts the steps since the best solution changed. From `patience` of them on, the search has stagnated.

    It has `solved` once it holds a feasible solution, and is `ready` once its slow preparations are behind it.
    """

    name = ""

    def __init__(self, patience: int) -> None:
        self.idle, self.patience = 0, patience
        self.solved = self.ready = False
        self._news: list[Walk] | None = None
        self._good: deque[list[Walk]] = deque(maxlen=KEPT)

    def step(self, effort: float | None = None, guide: Guide | None = None) -> bool:
        """The next few milliseconds of its own schedule or, given an `effort`, a whole search along the `guide`.

        Returns whether a round has ended, where it may well pause.
        """
        if effort is None:
            return next(self._steps)
        walks = self._search(effort, guide or Guide())
        self.idle, self.ready = self.idle + 1, True
        if walks is not None and self._improves(walks):
            self._found(walks)
        return True

    def adopt(self, walks: Sequence[Walk]) -> None:
        """Go on from a feasible solution, if that is better than its own. A search may ignore it."""

    def news(self) -> list[Walk] | None:
        """The best solution, if it was found since the last call."""
        news, self._news = self._news, None
        return news

    def good(self) -> Iterator[list[Walk]]:
        """The good solutions met since the last call, the best first. Another thread may be taking steps."""
        good, self._good = self._good, deque(maxlen=KEPT)
        return reversed(good.copy())

    def met(self) -> list[Walk]:
        """Feasible routes of recent solutions, for each kind of vehicle that can drive them. Any thread may ask."""
        return [walk for walks in self._good.copy() for walk in walks]

    @cached_property
    def _steps(self) -> Iterator[bool]:
        return self._schedule()

    def _schedule(self) -> Iterator[bool]:
        """Search for ever. Yields after each step whether a round has ended."""
        raise NotImplementedError

    def _search(self, effort: float, guide: Guide) -> list[Walk] | None:
        """Returns routes if they are the best yet. Only the searches that `choose` gives to an exact method have it."""
        raise NotImplementedError

    def _improves(self, walks: Sequence[Walk]) -> bool:
        return True

    def _found(self, walks: list[Walk]) -> None:
        self._news, self.idle, self.solved = walks, 0, True
        self._good.append(walks)
