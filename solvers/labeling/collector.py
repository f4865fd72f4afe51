"""A goal that collects several cheap paths, as column generation wants them."""

import math
from bisect import insort
from collections.abc import Callable

from ...problems.numerics.arrays import Ints


class Collector:
    """Keeps the `count` cheapest distinct paths below `threshold`, and is done once the cheapest is proven."""

    def __init__(self, count: int, threshold: float) -> None:
        self.count, self.threshold = count, threshold
        self.paths: list[tuple[float, tuple[int, ...]]] = []
        self.bound = -math.inf
        self._seen: set[tuple[int, ...]] = set()

    @property
    def cutoff(self) -> float:
        return math.nextafter(self.paths[-1][0] if len(self.paths) == self.count else self.threshold, -math.inf)

    @property
    def best(self) -> float:
        return self.paths[0][0] if self.paths else self.threshold

    @property
    def done(self) -> bool:
        return self.bound >= self.best

    def take(self, arcs: Ints, cost: float) -> None:
        path = tuple(arcs.tolist())
        if path not in self._seen:
            self._seen.add(path)
            insort(self.paths, (cost, path))
            del self.paths[self.count :]

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.best))


class RankingCollector(Collector):
    """Is done only once all its paths are proven the cheapest of those that are `feasible`."""

    def __init__(self, count: int, threshold: float, feasible: Callable[[Ints], bool]) -> None:
        super().__init__(count, threshold)
        self._feasible, self._unseen = feasible, -math.inf

    @property
    def done(self) -> bool:
        return self._unseen > self.cutoff

    def take(self, arcs: Ints, cost: float) -> None:
        if self._feasible(arcs):
            super().take(arcs, cost)

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self._unseen = max(self._unseen, bound)
