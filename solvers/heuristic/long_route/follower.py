"""The heuristic for a long route as a search that goes on for ever, along the LP points that it is shown."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from ....problems.assignment import Walk
from .search import LongRoute

_EFFORTS = (0.3, 1.0, 0.3, 3.0)  # in turn


class Follower:
    """A `Searcher`. `hint` holds the latest arguments for `LongRoute.follow`, and may be set from another thread."""

    name, solved, ready, patience = "neighbour lists", True, True, 60

    def __init__(self, heuristic: LongRoute) -> None:
        self.hint: dict[str, Any] | None = None
        self.idle, self._heuristic = 0, heuristic
        self._news: list[Walk] | None = None

    def steps(self) -> Iterator[bool]:
        for step in count():
            hint, effort = self.hint, _EFFORTS[step % len(_EFFORTS)]
            if hint is None or step % 5 == 4:
                walks = self._heuristic.search(effort, hint["allowed"] if hint else None)
            else:
                walks = self._heuristic.follow(effort=effort, **hint)
            self._news, self.idle = walks or self._news, 0 if walks else self.idle + 1
            yield True

    def adopt(self, walks: Sequence[Walk]) -> None:
        """The tree's solutions reach it as hints."""

    def news(self) -> list[Walk] | None:
        news, self._news = self._news, None
        return news

    def good(self) -> Iterator[list[Walk]]:
        return iter(())
