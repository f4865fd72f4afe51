"""Near-shortest path enumeration (Carlyle, Royset and Wood): depth first, with no dominance at all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...problems.graphs.paths import arrive
from ...problems.kernels.kernel import inline, lean
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..common.curve import penalty_at
from .diving import Arcs
from .dual import DualPoint
from .subgraph import Subgraph

STEPS = 1_000_000  # between pauses
_FOUND, _PAUSED, _FINISHED = range(3)


class _Guide(NamedTuple):
    """The arcs out of v are `arc[first[v]:first[v + 1]]`, by `detour`: what each adds to the lightest path's weight.

    `rest` holds, by node, each column's least total to the target, and then the least cost.
    """

    first: Ints
    arc: Ints
    detour: Floats
    rest: Floats
    opens: Floats
    closes: Floats
    target: int


class _Stack(NamedTuple):
    """By depth: the node, the next slot to try, the arc taken, and the totals, then cost, then Lagrangian bound."""

    depth: Ints
    node: Ints
    slot: Ints
    arc: Ints
    sums: Floats
    on_path: Bools


class Enumeration:
    """Iterating yields each path that may cost `cutoff` or less, and None at every pause. `cutoff` may be lowered."""

    def __init__(self, graph: Subgraph, relaxed: DualPoint, cutoff: float) -> None:
        self.graph, self.arcs, self.cutoff = graph, graph.for_kernels, cutoff
        weight = graph.weight(relaxed.multipliers)
        lightest = graph.to_target(weight).value
        with np.errstate(invalid="ignore"):
            detour = np.nan_to_num(weight + lightest[graph.head] - lightest[graph.tail], nan=np.inf, posinf=np.inf)
        order = np.lexsort((detour, graph.tail))
        unknown = np.full(graph.size, -np.inf)
        least = [graph.to_target(graph.use[:, r]).value if known else unknown for r, known in enumerate(graph.bounded)]
        rest = np.stack([*least, graph.to_target(graph.cost).value], axis=1)
        rest[graph.target] = 0.0
        self._guide = _Guide(graph.forward.first, order, detour[order], rest, graph.opens, graph.closes, graph.target)
        self._bound = lightest[graph.source] + relaxed.constant

    def __iter__(self) -> Iterator[Ints | None]:
        graph = self.graph
        node, slot, arc = np.zeros((3, graph.size + 1), np.int64)
        sums = np.zeros((graph.size + 1, len(graph.cap) + 2))
        stack = _Stack(np.zeros(1, np.int64), node, slot, arc, sums, np.zeros(graph.size, bool))
        node[0], slot[0], sums[0, -2:] = graph.source, self._guide.first[graph.source], (graph.offset, self._bound)
        while (status := _descend(self.arcs, self._guide, stack, min(self.cutoff, 1e300))) != _FINISHED:
            yield arc[: stack.depth[0] + 1].copy() if status == _FOUND else None


@lean
def _descend(arcs: Arcs, guide: _Guide, stack: _Stack, cutoff: float) -> int:
    bound = stack.sums.shape[1] - 1
    for _ in range(STEPS):
        depth = stack.depth[0]
        if depth < 0:
            return _FINISHED
        node, slot = stack.node[depth], stack.slot[depth]
        # The arcs are sorted, so once one lifts the Lagrangian bound past the cutoff, all later ones do.
        if slot == guide.first[node + 1] or stack.sums[depth, bound] + guide.detour[slot] > cutoff:
            stack.on_path[node] = False
            stack.depth[0] -= 1
            continue
        stack.slot[depth] += 1
        arc = stack.arc[depth] = guide.arc[slot]
        head = arcs.head[arc]
        if stack.on_path[head] or _least_cost(arcs, guide, stack, depth, arc) > cutoff:
            continue
        if head == guide.target:
            return _FOUND
        stack.sums[depth + 1, bound] = stack.sums[depth, bound] + guide.detour[slot]
        stack.depth[0], stack.node[depth + 1], stack.slot[depth + 1] = depth + 1, head, guide.first[head]
        stack.on_path[head] = True
    return _PAUSED


@inline
def _least_cost(arcs: Arcs, guide: _Guide, stack: _Stack, depth: int, arc: int) -> float:
    """Extend the sums by an arc. The rest costs at least its shortest path, which may be negative; inf if none fits."""
    head, columns = arcs.head[arc], len(arcs.cap)
    window = head if len(guide.opens) > 1 else 0
    cost = stack.sums[depth + 1, columns] = stack.sums[depth, columns] + arcs.cost[arc]
    for r in range(columns):
        total = stack.sums[depth + 1, r] = arrive(stack.sums[depth, r], arcs.use[arc, r], guide.opens[window, r])
        if total > guide.closes[window, r] or total + guide.rest[head, r] > arcs.cap[r]:
            return np.inf
        if r == arcs.penalised:
            cost += penalty_at(arcs.curve, total + guide.rest[head, r] + arcs.penalty_start)
    return cost + guide.rest[head, columns]
