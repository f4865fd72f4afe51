"""Best-first search from the target back, with no dominance. The forward labels say what each suffix will cost.

Every prefix of a path within the cutoff is dominated by a label. So the cheapest label that fits before a suffix
bounds all paths that end in it, and paths reach the source in order of cost.
"""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Floats, Ints
from ...common.bits import ONE
from ...common.curve import Curve, penalty_at
from ...common.heap import pop, push
from .join import Opposite
from .labels import ARC, COST, MEMORY, NODE, PARENT, TOTAL, bucket_of

PREFIX = max(NODE, PARENT, ARC) + 1  # a further column of `Suffixes.link`
BOUND, BREVITY = range(2)  # columns of `Suffixes.key`; of two ties the longer is nearer to a whole path
COUNT, WAITING, FOUND, EXPANDED, WORK = range(5)  # entries of `Suffixes.counter`
USE, WAIT, LATEST = range(3)  # rows of `Suffixes.shape`
FINISHED, PAUSED, NEEDS_ROOM = range(3)


class Inward(NamedTuple):
    """A path space with costs and memories. The arcs into v are `into[first[v]:first[v + 1]]`.

    Bounds that differ by the share `noise` are ties.
    """

    first: Ints
    into: Ints
    tail: Ints
    cost: Floats
    use: Floats
    least: Floats
    most: Floats
    floor: Floats
    bit: Ints
    required: Ints
    curve: Curve
    penalised: int
    penalty_start: float
    source: int
    noise: float


class Suffixes(NamedTuple):
    """A row of `link` is a suffix: its first node and arc, the rest of it, and the cheapest label before it.

    `heap` holds those that wait, by `key`, and `found` takes whole paths. `stamp`, `memory` and `shape` describe the
    suffix at hand: entered with a total t ≤ LATEST, it ends with max(t + USE, WAIT).
    """

    counter: Ints
    key: Floats
    link: Ints
    heap: Ints
    found: Ints
    stamp: Ints
    memory: Ints
    shape: Floats


@lean
def grow_suffixes(graph: Inward, prefixes: Opposite, suffixes: Suffixes, cutoff: float, budget: int) -> int:
    """Go on until no suffix within the cutoff waits, `found` is full, or about `budget` steps are done."""
    counter, link = suffixes.counter, suffixes.link
    counter[FOUND], pause = 0, counter[WORK] + budget
    while counter[WAITING] and suffixes.key[suffixes.heap[0], BOUND] <= cutoff:
        suffix = suffixes.heap[0]
        node = link[suffix, NODE]
        if counter[FOUND] == len(suffixes.found) or counter[WORK] > pause:
            return PAUSED
        if counter[COUNT] + graph.first[node + 1] - graph.first[node] > len(link):
            return NEEDS_ROOM
        counter[WAITING] = pop(suffixes.heap, counter[WAITING], suffixes.key)
        if node == graph.source:
            suffixes.found[counter[FOUND]] = suffix
            counter[FOUND] += 1
        else:
            _expand(graph, prefixes, suffixes, suffix, cutoff)
    return FINISHED


@inline
def _expand(graph: Inward, prefixes: Opposite, suffixes: Suffixes, suffix: int, cutoff: float) -> None:
    """Put each arc before a suffix. A tie takes the suffix's own bound, so that rounding cannot stall the descent."""
    counter, link, own = suffixes.counter, suffixes.link, suffixes.key[suffix, BOUND]
    node, (cost, size) = link[suffix, NODE], _describe(graph, suffixes, suffix)
    counter[EXPANDED] += 1
    for slot in range(graph.first[node], graph.first[node + 1]):
        arc = graph.into[slot]
        if suffixes.stamp[graph.tail[arc]] == suffix:
            continue
        bound, row = _cheapest_prefix(graph, prefixes, suffixes, arc, cost + graph.cost[arc], cutoff)
        if row >= 0:
            new = counter[COUNT]
            counter[COUNT] += 1
            suffixes.key[new, BOUND] = own if bound <= own + graph.noise * (size + abs(bound)) else bound
            link[new, NODE], link[new, PARENT], link[new, ARC] = graph.tail[arc], suffix, arc
            suffixes.key[new, BREVITY], link[new, PREFIX] = suffixes.key[suffix, BREVITY] - 1, prefixes.label[row]
            counter[WAITING] = push(suffixes.heap, counter[WAITING], suffixes.key, new)


@inline
def _describe(graph: Inward, suffixes: Suffixes, suffix: int) -> tuple[float, float]:
    """Fill in a suffix's stamps, memory and shape. Returns the sum of its costs, and of their sizes."""
    link, shape, step, cost, size = suffixes.link, suffixes.shape, suffix, 0.0, 0.0
    for word in range(len(suffixes.memory)):
        suffixes.memory[word] = 0
    for r in range(len(graph.floor)):
        shape[USE, r], shape[WAIT, r], shape[LATEST, r] = 0.0, -np.inf, np.inf
    while True:
        node, arc = link[step, NODE], link[step, ARC]
        suffixes.stamp[node] = suffix
        suffixes.counter[WORK] += 1
        if graph.bit[node] >= 0:
            suffixes.memory[graph.bit[node] >> 6] |= ONE << np.uint64(graph.bit[node] & 63)
        for r in range(len(graph.floor)):
            shape[LATEST, r] = min(shape[LATEST, r], graph.most[node, r] - shape[USE, r])
            shape[WAIT, r] = max(shape[WAIT, r], graph.least[node, r])
            if arc >= 0:
                shape[USE, r] += graph.use[arc, r]
                shape[WAIT, r] += graph.use[arc, r]
        if arc < 0:
            return cost, size
        cost, size, step = cost + graph.cost[arc], size + abs(graph.cost[arc]), link[step, PARENT]


@inline
def _cheapest_prefix(
    graph: Inward, prefixes: Opposite, suffixes: Suffixes, arc: int, cost: float, most: float
) -> tuple[float, int]:
    """The least whole cost, up to `most`, of a label, an arc and the suffix at hand; and that label's row, or -1."""
    tail, buckets, best, toll = graph.tail[arc], prefixes.least.shape[1], -1, graph.curve.base
    if graph.penalised >= 0:  # the penalty does not decrease, so no label pays less than one with the least total
        toll = _penalty(graph, suffixes, arc, graph.least[tail, graph.penalised])
    left = min(suffixes.shape[LATEST, 0] - graph.use[arc, 0], graph.most[tail, 0])
    for bucket in range(bucket_of(left, prefixes.scale, buckets), -1, -1):
        suffixes.counter[WORK] += 1
        if prefixes.least[tail, bucket] + cost + toll > most:
            break
        for row in range(prefixes.first[tail * buckets + bucket], prefixes.first[tail * buckets + bucket + 1]):
            whole = prefixes.real[row, COST] + cost
            if whole + toll > most:
                break
            suffixes.counter[WORK] += 1
            if _fits(graph, prefixes, suffixes, row, arc):
                if graph.penalised >= 0:
                    whole += _penalty(graph, suffixes, arc, prefixes.real[row, TOTAL + graph.penalised])
                if whole <= most:
                    most, best = whole, row
    return most, best


@inline
def _fits(graph: Inward, prefixes: Opposite, suffixes: Suffixes, row: int, arc: int) -> bool:
    for word in range(len(graph.required)):
        mine, theirs = suffixes.memory[word], prefixes.bits[row, MEMORY + word]
        if mine & theirs or graph.required[word] & ~(mine | theirs):
            return False
    for r in range(len(graph.floor)):
        total = prefixes.real[row, TOTAL + r] + graph.use[arc, r]
        if total > suffixes.shape[LATEST, r] or total + suffixes.shape[USE, r] < graph.floor[r]:
            return False
    return True


@inline
def _penalty(graph: Inward, suffixes: Suffixes, arc: int, total: float) -> float:
    """The penalty of a path that has this total before the arc."""
    r, shape = graph.penalised, suffixes.shape
    return penalty_at(graph.curve, max(total + graph.use[arc, r] + shape[USE, r], shape[WAIT, r]) + graph.penalty_start)
