"""The master's paths, and their coefficients in rows that are written on links."""

from collections.abc import Iterable

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.kernel import kernel
from ..tree.pool import Store


class Columns:
    """In the order of the master's columns. Row p of `links` holds path p's links, padded with the number of links."""

    def __init__(self, count: int) -> None:
        self.pad = count
        self.links = np.empty((0, 1), np.int32)
        self.idle = np.empty(0, np.int64)
        self._paths: list[tuple[int, ...]] = []
        self._known: set[tuple[int, ...]] = set()

    def __len__(self) -> int:
        return len(self.links)

    def unknown(self, paths: Iterable[tuple[int, ...]]) -> Ints:
        """The paths that are no columns yet, as padded rows."""
        new = [path for path in dict.fromkeys(paths) if path not in self._known]
        width = max([self.links.shape[1], *map(len, new)])
        return np.array([path + (self.pad,) * (width - len(path)) for path in new], np.int32).reshape(-1, width)

    def add(self, links: Ints) -> None:
        padding = np.full((len(self), links.shape[1] - self.links.shape[1]), self.pad, np.int32)
        self.links = np.vstack([np.hstack([self.links, padding]), links])
        self.idle = np.append(self.idle, np.zeros(len(links), np.int64))
        paths = [tuple(link for link in row if link != self.pad) for row in links.tolist()]
        self._paths += paths
        self._known.update(paths)

    def drop(self, dropped: Bools) -> None:
        self.links, self.idle = self.links[~dropped], self.idle[~dropped]
        self._paths = [path for path, gone in zip(self._paths, dropped.tolist()) if not gone]
        self._known = set(self._paths)

    def flow(self, weights: Floats) -> Floats:
        """The value of each link, given that of each path."""
        return np.bincount(self.links.ravel(), np.repeat(weights, self.links.shape[1]), self.pad + 1)[:-1]


def summed(values: Floats, links: Ints) -> Floats:
    """For each padded path, the sum of its links' values."""
    return np.append(values, 0.0)[links].sum(axis=1)


@kernel
def coefficients(store: Store, rows: Ints, links: Ints, count: int) -> Floats:
    """A dense matrix of rows by padded paths. Links are the first `count` columns of the model."""
    result, weight = np.zeros((len(rows), len(links))), np.zeros(count + 1)
    for position, row in enumerate(rows):
        for term in range(store.first[row], store.first[row + 1]):
            if store.column[term] < count:
                weight[store.column[term]] = store.value[term]
        for path in range(len(links)):
            for step in range(links.shape[1]):
                result[position, path] += weight[links[path, step]]
        for term in range(store.first[row], store.first[row + 1]):
            weight[min(store.column[term], count)] = 0.0
    return result
