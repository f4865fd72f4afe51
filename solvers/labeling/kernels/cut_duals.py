"""Rank-1 cuts as labels see them: a small counter for each cut, many to a word, and a charge at each overflow."""

from typing import Any, NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Floats, Ints
from ...common.bits import lowest


class CutDuals(NamedTuple):
    """Each counter is a field of bits with a `guard` bit on top, which adding `bias` sets once it has overflowed.

    A step between a pair of vertices clears the counters outside `keep[pair]`, and a visit adds `add[vertex]`. By word
    and guard bit, `cost` is a cut's charge, `wrap` what an overflow takes off its counter, and `cut` its number.
    """

    keep: Ints
    add: Ints
    guard: Ints
    bias: Ints
    cost: Floats
    wrap: Ints
    cut: Ints


def no_cut_duals(pairs: int = 1, vertices: int = 1, words: int = 0) -> CutDuals:
    keep, add, wrap = (np.zeros(shape, np.uint64) for shape in ((pairs, words), (vertices, words), (words, 64)))
    guard, bias = np.zeros((2, words), np.uint64)
    return CutDuals(keep, add, guard, bias, np.zeros((words, 64)), wrap, np.zeros((words, 64), np.int64))


NO_CUT_DUALS = no_cut_duals()


@inline
def overflows(cut_duals: CutDuals, word: int, counters: Any) -> Any:
    return (counters + cut_duals.bias[word]) & cut_duals.guard[word]


@inline
def carry(cut_duals: CutDuals, word: int, counters: Any) -> tuple[Any, float]:
    """Counters with their overflows taken off, and what those cost."""
    over, cost = overflows(cut_duals, word, counters), 0.0
    while over:
        bit, over = lowest(over)
        counters, cost = counters - cut_duals.wrap[word, bit], cost + cut_duals.cost[word, bit]
    return counters, cost


@inline
def cost_of(cut_duals: CutDuals, word: int, guards: Any, cost: float, most: float) -> float:
    """`cost` plus the duals of some cuts, as far as it takes to pass `most`. The dearest cuts come first."""
    while guards and cost <= most:
        bit, guards = lowest(guards)
        cost += cut_duals.cost[word, bit]
    return cost


@inline
def ahead(cut_duals: CutDuals, word: int, mine: Any, theirs: Any) -> Any:
    """The guards of the counters that are higher in `mine`. Each of those can overflow once more, and no other can."""
    guard = cut_duals.guard[word]
    return ~((theirs | guard) - mine) & guard
