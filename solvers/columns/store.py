"""The master's columns: paths of links, and their coefficients in rows that are written on the model's variables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...problems.kernels.kernel import inline, kernel
from ...problems.numerics.arrays import Floats, Ints, ranges


class Columns(NamedTuple):
    """Path p drives the links `link[first[p]:first[p + 1]]`, and each of them counts a visit to the matching `vertex`.

    `extra` is what a path costs beyond its links. The bits of `flaw` mark resources whose limits it breaks.
    """

    first: Ints
    link: Ints
    vertex: Ints
    extra: Floats
    flaw: Ints

    @staticmethod
    def of(first: Any, link: Any, vertex: Any) -> "Columns":
        count = len(first) - 1
        arrays = np.asarray(first, np.int64), np.asarray(link, np.int32), np.asarray(vertex, np.int32)
        return Columns(*arrays, np.zeros(count), np.zeros(count, np.int64))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        if len(parts) <= 1:
            return parts[0] if parts else NO_COLUMNS
        ends = np.cumsum([0, *(len(part.link) for part in parts)])
        first = np.concatenate([[0], *(part.first[1:] + end for part, end in zip(parts, ends))])
        return Columns(first, *(np.concatenate(arrays) for arrays in list(zip(*parts))[1:]))

    @property
    def size(self) -> int:
        return len(self.extra)

    def take(self, chosen: Ints) -> "Columns":
        """Some of the paths, given by number or as a mask."""
        begins = self.first[:-1][chosen]
        lengths = self.first[1:][chosen] - begins
        steps, first = ranges(begins, lengths), np.concatenate([[0], np.cumsum(lengths)])
        return Columns(first, self.link[steps], self.vertex[steps], self.extra[chosen], self.flaw[chosen])

    def summed(self, values: Floats) -> Floats:
        """For each path, the sum of its links' values."""
        return _summed(self.first, self.link, np.asarray(values, float))

    def flow(self, weights: Floats, links: int) -> Floats:
        """The value of each link, given that of each path."""
        return np.bincount(self.link, np.repeat(weights, np.diff(self.first)), links).astype(float)

    def fingerprints(self) -> Ints:
        """A number for each path that it shares with its reverse, and next to never with another."""
        return _fingerprints(self.first, self.link)


NO_COLUMNS = Columns.of([0], [], [])


class Sparse(NamedTuple):
    """Line i of a sparse matrix holds `value[first[i]:first[i + 1]]`, at the matching `place`."""

    first: Ints
    place: Ints
    value: Floats

    @staticmethod
    def of(matrix: Any) -> "Sparse":
        return Sparse(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)


@kernel
def _summed(first: Ints, link: Ints, values: Floats) -> Floats:
    sums = np.zeros(len(first) - 1)
    for path in range(len(sums)):
        for step in range(first[path], first[path + 1]):
            sums[path] += values[link[step]]
    return sums


@kernel
def _fingerprints(first: Ints, link: Ints) -> Ints:
    marks = np.zeros(len(first) - 1, np.uint64)
    for path in range(len(marks)):
        there = back = np.uint64(0)
        for step in range(first[path + 1] - first[path]):
            there = _mixed(there, link[first[path] + step])
            back = _mixed(back, link[first[path + 1] - 1 - step])
        marks[path] = min(there, back)
    return marks


@inline
def _mixed(mark: Any, link: int) -> Any:
    mark = (mark + np.uint64(link + 1)) * np.uint64(0x1E3779B97F4A7C15)
    return mark ^ mark >> np.uint64(29)


@kernel
def coefficients(paths: Columns, lift: Sparse, terms: Sparse, rows: int) -> Floats:
    """A dense matrix of paths by rows. `lift` gives a link's share in each variable, and `terms` a variable's rows."""
    result = np.zeros((len(paths.extra), rows))
    for path in range(len(result)):
        for step in range(paths.first[path], paths.first[path + 1]):
            for part in range(lift.first[paths.link[step]], lift.first[paths.link[step] + 1]):
                variable = lift.place[part]
                for term in range(terms.first[variable], terms.first[variable + 1]):
                    result[path, terms.place[term]] += lift.value[part] * terms.value[term]
    return result


@kernel
def nonzeros(dense: Floats) -> Sparse:
    """The lines of a dense matrix, without the noise of terms that cancel."""
    first = np.zeros(len(dense) + 1, np.int64)
    for line in range(len(dense)):
        first[line + 1] = first[line]
        for at in range(dense.shape[1]):
            first[line + 1] += abs(dense[line, at]) > 1e-12
    index, value, count = np.empty(first[-1], np.int32), np.empty(first[-1]), 0
    for line in range(len(dense)):
        for at in range(dense.shape[1]):
            if abs(dense[line, at]) > 1e-12:
                index[count], value[count], count = at, dense[line, at], count + 1
    return Sparse(first, index, value)
