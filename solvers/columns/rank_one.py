"""Rank-1 cuts with limited memory (Pecin, Pessoa, Poggi and Uchoa), and their coefficients on paths.

No vertex is visited twice, so for any weights w and divisor d:  Σ ⌊Σ w(v) over a path's visits / d⌋·λ ≤ ⌊Σ w / d⌋.
A path forgets the remainder of its count at each step outside the cut's memory. That only lowers its coefficient, so
the cut stays valid, and far more labels can dominate each other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Floats, Ints
from ..labeling.kernels.cut_duals import NO_CUT_DUALS, CutDuals, carry, lowest, no_cut_duals, overflows
from .store import Columns


class RankOne(NamedTuple):
    """`memory` holds the remembered steps from i to j, each as i·(vertices) + j; None remembers all."""

    vertices: tuple[int, ...]
    weights: tuple[int, ...]
    divisor: int
    memory: Ints | None = None

    @property
    def most(self) -> int:
        return sum(self.weights) // self.divisor


class CutTable:
    """Some cuts in arrays, from which any of them are packed quickly. `size` is the number of vertices."""

    def __init__(self, cuts: Sequence[RankOne], size: int) -> None:
        self.size, self.count = size, len(cuts)
        self._weights = np.zeros((len(cuts), size), np.uint8)
        for number, cut in enumerate(cuts):
            self._weights[number, list(cut.vertices)] = cut.weights
        self._divisor = np.array([cut.divisor for cut in cuts], np.int64)
        self._limited = np.array([cut.memory is not None for cut in cuts], bool)
        memories = [np.empty(0, np.int64) if cut.memory is None else cut.memory for cut in cuts]
        self._first = np.cumsum([0, *map(len, memories)])
        self._memory = np.concatenate([np.empty(0, np.int64), *memories])
        self._all = self.pack(np.ones(len(cuts)))

    def pack(self, charge: Floats) -> CutDuals:
        """The cuts with a charge above 0, the dearest first."""
        order = np.argsort(-charge, kind="stable")[: (charge > 0).sum()]
        if not len(order):
            return NO_CUT_DUALS
        places = _places(self._divisor[order])
        cut_duals = no_cut_duals(self.size**2, self.size, int(places[-1, 0]) + 1)
        _pack(cut_duals, order, places, charge, self._weights, self._divisor, self._limited, self._first, self._memory)
        return cut_duals

    def coefficients(self, paths: Columns) -> Floats:
        """A dense matrix of paths by cuts."""
        return _coefficients(paths, self._all, self.count)


@kernel
def _places(divisors: Ints) -> Ints:
    """Each counter's word, its lowest bit and its guard bit."""
    places, word, low = np.empty((len(divisors), 3), np.int64), 0, 0
    for at, divisor in enumerate(divisors):
        width = 2 if divisor == 2 else 3 if divisor <= 4 else 4
        if low + width > 64:
            word, low = word + 1, 0
        places[at, 0], places[at, 1], places[at, 2], low = word, low, low + width - 1, low + width
    return places


@kernel
def _pack(
    cut_duals: CutDuals,
    order: Ints,
    places: Ints,
    charge: Floats,
    weights: Ints,
    divisor: Ints,
    limited: Ints,
    first: Ints,
    memory: Ints,
) -> None:
    always = np.zeros(len(cut_duals.guard), np.uint64)
    for at, cut in enumerate(order):
        word, low, top = places[at, 0], np.uint64(places[at, 1]), places[at, 2]
        guard, wrap = np.uint64(1) << np.uint64(top), np.uint64(divisor[cut]) << low
        field = guard - (np.uint64(1) << low)
        cut_duals.guard[word] |= guard
        cut_duals.bias[word] += guard - wrap
        cut_duals.cost[word, top], cut_duals.wrap[word, top], cut_duals.cut[word, top] = charge[cut], wrap, cut
        for vertex in range(weights.shape[1]):
            cut_duals.add[vertex, word] |= np.uint64(weights[cut, vertex]) << low
        for step in range(first[cut], first[cut + 1]):
            cut_duals.keep[memory[step], word] |= field
        if not limited[cut]:
            always[word] |= field
    for word in range(len(always)):
        for pair in range(len(cut_duals.keep) if always[word] else 0):
            cut_duals.keep[pair, word] |= always[word]


@kernel
def _coefficients(paths: Columns, cut_duals: CutDuals, cuts: int) -> Floats:
    result, size = np.zeros((len(paths.extra), cuts)), len(cut_duals.add)
    for path in range(len(result)):
        for word in range(len(cut_duals.guard)):
            counters, before = np.uint64(0), size - 1
            for vertex in paths.vertex[paths.first[path] : paths.first[path + 1]]:
                counters = (counters & cut_duals.keep[before * size + vertex, word]) + cut_duals.add[vertex, word]
                over, before = overflows(cut_duals, word, counters), vertex
                while over:
                    bit, over = lowest(over)
                    counters -= cut_duals.wrap[word, bit]
                    result[path, cut_duals.cut[word, bit]] += 1.0
    return result


@kernel
def reduced_costs(paths: Columns, link_cost: Floats, cut_duals: CutDuals, penalised: bool, most: float) -> Floats:
    """Each path's cost with its charges. Of one above `most`, a lower bound that is above `most` too."""
    result, size = np.empty(len(paths.extra)), len(cut_duals.add)
    for path in range(len(result)):
        cost = paths.extra[path] * penalised
        for step in range(paths.first[path], paths.first[path + 1]):
            cost += link_cost[paths.link[step]]
        for word in range(len(cut_duals.guard)):
            if cost > most:
                break
            counters, before = np.uint64(0), size - 1
            for step in range(paths.first[path], paths.first[path + 1]):
                vertex = paths.vertex[step]
                kept = counters & cut_duals.keep[before * size + vertex, word]
                counters, charge = carry(cut_duals, word, kept + cut_duals.add[vertex, word])
                cost, before = cost + charge, vertex
        result[path] = cost
    return result
