"""ng-route memories: which visits a label still remembers at each node, and so cannot repeat."""

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from .space import PathSpace


class OutOfRoom(Exception):
    """Labeling would need more memory than it may take."""


class Memories:
    """Only nodes that someone must remember get a bit, so a large graph with few cycles needs few words.

    Required nodes are remembered everywhere.
    """

    def __init__(self, space: PathSpace, room: float) -> None:
        self.space, self._room = space, room
        self.bit = np.full(space.size, -1, np.int32)
        self.nodes = np.empty(0, np.int64)
        """The node of each bit."""
        self.remembered = np.zeros((space.size, 0), np.uint64)
        self.required = np.zeros(0, np.uint64)
        self.required = self.remember_everywhere(space.required)

    def remember_everywhere(self, nodes: Ints) -> Ints:
        """Returns the words that hold just these nodes."""
        if not len(nodes):
            return np.zeros(len(self.required), np.uint64)
        self._assign(nodes)
        words = np.zeros(self.remembered.shape[1], np.uint64)
        np.bitwise_or.at(words, *self._places(nodes))
        self.remembered |= words
        return words

    def remember(self, holders: Ints, nodes: Ints) -> None:
        """Keep a visit to each of `nodes` in memory when a label passes the matching one of `holders`."""
        if len(self.space.followers):
            kept = ~np.isin(nodes, self.space.followers)
            holders, nodes = holders[kept], nodes[kept]
        self.insist(holders, nodes)

    def insist(self, holders: Ints, nodes: Ints) -> None:
        """`remember`, and the followers too, which labels that leave the pairs out can repeat."""
        self._assign(nodes)
        word, mask = self._places(nodes)
        np.bitwise_or.at(self.remembered, (holders, word), mask)

    def remember_neighbours(self, cost: Floats, arcs: Ints, count: int) -> None:
        """Start each node with the `count` neighbours with which it forms the cheapest two-arc cycles."""
        size = self.space.size
        if not count or size > 2000:
            return
        matrix = np.full((size, size), np.inf)
        matrix[self.space.tail[arcs], self.space.head[arcs]] = cost[arcs]
        matrix = matrix + matrix.T
        matrix[:, self.space.followers] = np.inf
        nearest = np.argpartition(matrix, min(count, size - 1) - 1, axis=1)[:, :count]
        holders, columns = np.nonzero(np.take_along_axis(matrix, nearest, axis=1) < np.inf)
        self.remember(holders, nearest[holders, columns])

    def gone(self, last_chance: Floats, bucket_starts: Floats) -> Ints:
        """For each bucket, the words of the nodes that only a lower total can still enter, then their signature."""
        words = np.zeros((len(bucket_starts) + 1, len(self.required) + 1), np.uint64)
        word, mask = self._places(self.nodes)
        bucket = np.searchsorted(bucket_starts, last_chance[self.nodes], side="right")
        np.bitwise_or.at(words, (bucket, word), mask)
        np.bitwise_or.at(words, (bucket, np.full(len(bucket), -1)), mask)
        return np.bitwise_or.accumulate(words[:-1], axis=0)

    def _places(self, nodes: Ints) -> tuple[Ints, Ints]:
        return self.bit[nodes] >> 6, np.uint64(1) << (self.bit[nodes] & 63).astype(np.uint64)

    def _assign(self, nodes: Ints) -> None:
        new = nodes[self.bit[nodes] < 0]
        if len(new):
            new = self.space.by_deadline(np.flatnonzero(np.bincount(new)))
            if self.space.size * (len(self.nodes) + len(new)) / 8 > self._room:
                raise OutOfRoom
            self.bit[new] = len(self.nodes) + np.arange(len(new))
            self.nodes = np.append(self.nodes, new)
            if more := (len(self.nodes) + 63) // 64 - self.remembered.shape[1]:
                self.remembered = np.hstack([self.remembered, np.zeros((self.space.size, more), np.uint64)])
                self.required = np.append(self.required, np.zeros(more, np.uint64))
