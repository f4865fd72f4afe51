"""The kernels of FilterAndDive: each arc is judged by the best path through it, and that path is tried."""

from typing import NamedTuple

import numpy as np

from ...problems.graphs.paths import PathTree
from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..common.curve import Curve, penalty_at


class Arcs(NamedTuple):
    """The arrays of a `Subgraph` that the kernels need."""

    tail: Ints
    head: Ints
    cost: Floats
    use: Floats
    cap: Floats
    curve: Curve
    penalised: int
    penalty_start: float


@kernel
def filter_arcs(tail: Ints, head: Ints, weight: Floats, before: Floats, after: Floats, most: float) -> Bools:
    """The arcs through which the lightest path weighs at most `most`. No path that matters uses another."""
    keep = np.empty(len(tail), np.bool_)
    for arc in range(len(tail)):
        keep[arc] = before[tail[arc]] + weight[arc] + after[head[arc]] <= most
    return keep


@kernel
def dive(arcs: Arcs, keep: Bools, forward: PathTree, backward: PathTree, cutoff: float, count: int) -> Ints:
    """The kept arcs whose tree paths fit the caps and cost the least, up to `count` of different costs."""
    before, after = _sums(arcs, forward, arcs.tail), _sums(arcs, backward, arcs.head)
    best, costs, columns = np.full(count, -1), np.full(count, cutoff), len(arcs.cap)
    for arc in range(len(keep)):
        tail, head = arcs.tail[arc], arcs.head[arc]
        cost = before[tail, columns] + arcs.cost[arc] + after[head, columns] + arcs.curve.base
        if not keep[arc] or cost >= costs[-1]:
            continue
        for r in range(columns):
            total = before[tail, r] + arcs.use[arc, r] + after[head, r]
            if total > arcs.cap[r]:
                cost = np.inf
            elif r == arcs.penalised:
                cost += penalty_at(arcs.curve, total + arcs.penalty_start) - arcs.curve.base
        place = count
        while place and cost < costs[place - 1]:
            place -= 1
        if place < count and not (place and cost - costs[place - 1] <= 1e-12 * abs(cost)):
            for later in range(count - 1, place, -1):
                best[later], costs[later] = best[later - 1], costs[later - 1]
            best[place], costs[place] = arc, cost
    return best


@kernel
def _sums(arcs: Arcs, tree: PathTree, parent: Ints) -> Floats:
    """Each column's total along the tree to each node, then the cost."""
    columns = len(arcs.cap)
    sums = np.zeros((len(tree.via), columns + 1))
    for node in tree.order:
        arc = tree.via[node]
        if arc >= 0:
            for r in range(columns):
                sums[node, r] = sums[parent[arc], r] + arcs.use[arc, r]
            sums[node, columns] = sums[parent[arc], columns] + arcs.cost[arc]
    return sums


@kernel
def to_root(via: Ints, parent: Ints, node: int) -> Ints:
    """A tree's arcs from a node to the root."""
    length, step = 0, node
    while via[step] >= 0:
        length, step = length + 1, parent[via[step]]
    path = np.empty(length, np.int64)
    for place in range(length):
        path[place], node = via[node], parent[via[node]]
    return path
