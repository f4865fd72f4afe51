"""Pairs of nodes with an order, and what follows from them."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from .numerics.arrays import Bools, Ints


class Pair(NamedTuple):
    """Node `first` comes before node `then`. If `together`, both are on one route or neither is served.

    Otherwise only the order holds, and only if both are on one route.
    """

    first: int
    then: int
    together: bool = True


def circle_of(pairs: Sequence[Pair]) -> list[int]:
    """Nodes of which each must come before the next, with the first again at the end; empty if there are none."""
    sorter = TopologicalSorter[int]()
    for first, then, _ in pairs:
        sorter.add(then, first)
    try:
        sorter.prepare()
    except CycleError as error:
        return error.args[1]
    return []


class Precedences(NamedTuple):
    """The orders that the pairs give, among the paired `nodes`. Matrices are by position in `nodes`.

    `before[a, b]`: no route visits b and later a. `needs[a, b]`: a route with a has b too. `place` is each node's
    position, or -1.
    """

    nodes: Ints
    place: Ints
    before: Bools
    needs: Bools

    @staticmethod
    def of(pairs: Sequence[Pair], certain: Bools) -> "Precedences":
        """`certain` marks the nodes that every route visits."""
        first, then, together = np.array(pairs, np.int64).reshape(-1, 3).T
        nodes, place = np.union1d(first, then), np.full(len(certain), -1)
        place[nodes] = np.arange(len(nodes))
        first, then, joined = place[first], place[then], together > 0
        before, group = np.zeros((len(nodes), len(nodes)), bool), np.arange(len(nodes))
        before[first, then] = True
        for one, other in zip(first[joined].tolist(), then[joined].tolist()):
            group[group == group[one]] = group[other]
        needs = (group[:, None] == group) | np.isin(group, group[certain[nodes]])
        # An order passes on through a node that is on every route with either of the other two.
        for via in np.flatnonzero(before.any(axis=0) & before.any(axis=1)).tolist():
            ends = np.ix_(before[:, via], before[via])
            before[ends] |= (needs[:, via, None] | needs[:, via])[ends]
        return Precedences(nodes, place, before, needs)

    def excluded(self, tail: Ints, head: Ints, from_start: Bools, to_end: Bools) -> Bools:
        """The arcs that run against an order, or past a node that must lie between their ends."""
        earlier, later = self.before.T & self.needs, self.before & self.needs
        around = np.pad(self.before.T | _through(later, self.before) | _through(self.before, earlier.T), (0, 1))
        tail, head = self.place[tail], self.place[head]
        follows, precedes = (np.append(own.any(axis=1), False) for own in (earlier, later))
        return around[tail, head] | (from_start & follows[head]) | (to_end & precedes[tail])


def _through(left: Bools, right: Bools) -> Bools:
    return left.astype(np.float32) @ right.astype(np.float32) > 0


def simple_pairs(pairs: Sequence[Pair]) -> list[Pair]:
    """The `together` pairs whose nodes are in no other such pair: a pickup and its delivery."""
    joined = [pair for pair in pairs if pair.together]
    counts = np.bincount([node for pair in joined for node in pair[:2]])
    return [pair for pair in joined if counts[pair.first] == counts[pair.then] == 1]
