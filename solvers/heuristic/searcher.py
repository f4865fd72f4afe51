"""What the background needs of a search."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from ...problems.assignment import Walk


class Searcher(Protocol):
    """`idle` counts the steps since the best solution changed. From `patience` of them on, the search has stagnated.

    It has `solved` once it holds a feasible solution, and is `ready` once its slow preparations are behind it.
    """

    name: str
    idle: int
    patience: int
    solved: bool
    ready: bool

    def steps(self) -> Iterator[bool]:
        """Search for ever, a few milliseconds at a time. Yields whether a round has ended, where it may well pause."""

    def adopt(self, walks: Sequence[Walk]) -> None:
        """Go on from a feasible solution, if that is better than its own."""

    def news(self) -> list[Walk] | None:
        """The best solution, if it was found since the last call."""

    def good(self) -> Iterator[list[Walk]]:
        """The good solutions met since the last call, the best first. Another thread may be taking steps."""
