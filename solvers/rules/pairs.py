"""Pairs as bits in the last words of a label. Local search keeps them by its moves instead."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...problems.graphs.pair_windows import MOST_NODES
from ...problems.graphs.paths import arrive
from ...problems.kernels.kernel import inline
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints
from ...problems.resource import Resource
from ..common.bits import lowest, words_of


class Orders(NamedTuple):
    """By node and word, a visit `needs` some bits to be set and `bars` others, and then `sets` and `clears` some.

    A label dominates only one that has all its bits, and the same `exact` ones. The bits marked `due` stand for a
    `delivery` still to be made. In the first resource, that of bit k is `apart[v, k]` from node v. There are `count`
    bits.

    From the end of a route, a delivery sets the bit and its pickup clears it. A label is joined only to an opposite
    one that has no other bits, and the same `matched` ones.
    """

    needs: Ints
    bars: Ints
    sets: Ints
    clears: Ints
    exact: Ints
    due: Ints
    delivery: Ints
    apart: Floats
    count: int  # type: ignore[assignment]
    matched: Ints


def open_bits(lane: Lane) -> dict[tuple[int, int], int]:
    """The bit that is set between the two nodes of each `together` pair."""
    return {pair[:2]: bit for bit, pair in enumerate(pair for pair in lane.problem.pairs if pair.together)}


def orders_of(lane: Lane, resources: Sequence[Resource], backward: bool = False) -> Orders:
    """For an order alone, a bit says that `first` was seen if the route must have it, and else that `then` was.

    Backward labels leave those orders out.
    """
    order, opened = lane.problem.precedences, open_bits(lane)
    needed = {(a, b): order.needs[order.place[b], order.place[a]] for a, b, both in lane.problem.pairs if not both}
    watched = dict.fromkeys((a, True) if must else (b, False) for (a, b), must in needed.items())
    seen = {key: bit for bit, key in enumerate(watched, len(opened))}
    count, goal = len(opened) + len(seen), lane.source if backward else lane.target
    width = -(-count // 64) * 64
    if backward:
        opened, seen, needed = {(then, first): bit for (first, then), bit in opened.items()}, {}, {}
    needs, bars, sets, clears = np.zeros((4, lane.size, width), bool)
    exact = np.arange(width) < len(opened)
    for (first, then), bit in opened.items():
        sets[first, bit] = bars[first, bit] = needs[then, bit] = clears[then, bit] = bars[goal, bit] = True
    for (node, must), bit in seen.items():
        sets[node, bit], exact[bit] = True, must
    for (first, then), must in needed.items():
        if must:
            needs[then, seen[first, True]] = True
        else:
            bars[first, seen[then, False]] = True
    due, delivery, apart = np.zeros(width, bool), np.zeros(width, np.int64), np.empty((0, 0))
    if opened and resources and lane.size <= MOST_NODES:
        delivery[: len(opened)] = [then for _, then in opened]
        due[np.unique(delivery[: len(opened)], return_index=True)[1]] = True
        apart = lane.apart(resources[0])
        apart = np.ascontiguousarray((apart.T if backward else apart).take(delivery, axis=1))
    joined = count, words_of(np.arange(width) < len(opened))
    return Orders._make([*map(words_of, (needs, bars, sets, clears, exact, due)), delivery, apart, *joined])


@inline
def may_enter(orders: Orders, bits: Ints, label: int, head: int) -> bool:
    first = bits.shape[1] - len(orders.exact)
    for word in range(len(orders.exact)):
        own = bits[label, first + word]
        if own & orders.bars[head, word] or orders.needs[head, word] & ~own:
            return False
    return True


@inline
def enter(orders: Orders, graph: Any, bits: Ints, label: int, new: int, head: int, total: float) -> bool:
    """Fill in a new label's bits. False if its open deliveries cannot be in time."""
    first = bits.shape[1] - len(orders.exact)
    for word in range(len(orders.exact)):
        own = bits[new, first + word] = bits[label, first + word] & ~orders.clears[head, word] | orders.sets[head, word]
        if not _can_deliver(orders, graph, 64 * word, own & orders.due[word], head, total):
            return False
    return True


@inline
def _can_deliver(orders: Orders, graph: Any, base: int, due: Any, node: int, total: float) -> bool:
    """Any two deliveries must be in time in some order. And all together take at least the shortest way into each,
    from this node or from another of them, and one of them is the last."""
    apart, left, last, least = orders.apart, due, -np.inf, total
    while left:
        one, left = lowest(left)
        a, others = orders.delivery[base + one], due
        at_a, way_in = arrive(total, apart[node, base + one], graph.opens[a, 0]), apart[node, base + one]
        if at_a > graph.closes[a, 0]:
            return False
        while others:
            other, others = lowest(others)
            b = orders.delivery[base + other]
            way_in = way_in if a == b else min(way_in, apart[b, base + one])
            if at_a + apart[a, base + other] > graph.closes[b, 0]:
                at_b = arrive(total, apart[node, base + other], graph.opens[b, 0])
                if at_b + apart[b, base + one] > graph.closes[a, 0]:
                    return False
        least, last = least + way_in, max(last, graph.closes[a, 0])
    return least <= last or not due


@inline
def joins(orders: Orders, near: Ints, one: int, far: Ints, other: int) -> bool:
    """Whether an opposite label fits one that is about to come to its node."""
    first = near.shape[1] - len(orders.exact)
    for word in range(far.shape[1] - first):
        mine, theirs = near[one, first + word], far[other, first + word]
        if theirs & ~mine or (mine ^ theirs) & orders.matched[word]:
            return False
    return True


@inline
def is_no_worse(orders: Orders, bits: Ints, one: int, other: int) -> bool:
    first = bits.shape[1] - len(orders.exact)
    for word in range(len(orders.exact)):
        mine, theirs = bits[one, first + word], bits[other, first + word]
        if mine & ~theirs or (mine ^ theirs) & orders.exact[word]:
            return False
    return True
