"""Cuts for pairs."""

from collections import deque

import numpy as np

from ...problems.graphs.paths import adjacency
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..expression import Rows
from ..model import Model, Point
from .flow import lane_variables
from .support import ZERO, Support, push_flow

_VIOLATION = 1e-3
_MOST_CUTS = 200


class PrecedenceCuts:
    """Where a route with v must reach w later, it does so past no node that must come before v or after w.

        x(from S to the other allowed nodes) ≥ y(v)      for each set S of allowed nodes with v and without w

    v may be the start and w the end, and then y is that of the other. These are the predecessor and successor cuts of
    Balas, Fischetti and Pulleyblank. If every route has all nodes, what must precede any node of S is left out too.
    """

    def __init__(self, model: Model, number: int) -> None:
        self.lane, self.x, self.y = lane_variables(model, number)
        self.order = order = model.problem.precedences
        self.all_certain = len(model.problem.routes) == 1 and model.problem.required[order.nodes].all()
        lane, place = self.lane, order.place
        self.stretches = deque((a, b) for a, b, _ in model.problem.pairs if order.needs[place[a], place[b]])
        self.stretches += [(lane.source, int(v)) for v in order.nodes[order.before.any(axis=1)]]
        self.stretches += [(int(v), lane.target) for v in order.nodes[order.before.any(axis=0)]]

    def separate(self, point: Point) -> Rows | None:
        x, y, lane = point.value(self.x), point.value(self.y), self.lane
        driven, open_arcs = np.flatnonzero(x > ZERO), np.flatnonzero(self.x.evaluate(point.open.astype(float)) > 0)
        graph, tails = _residual_graph(lane.size, lane.tail[driven], lane.head[driven], x[driven])
        tail, head, cuts = lane.tail[open_arcs], lane.head[open_arcs], dict[tuple[bytes, int], tuple[Ints, int]]()
        for _ in range(len(self.stretches)):
            v, w = self.stretches[0]
            self.stretches.rotate()
            anchor = w if v == lane.source else v
            if y[anchor] > _VIOLATION and (sides := self._broken(graph, tails, v, w, y[anchor])) is not None:
                arcs = open_arcs[sides[0][tail] & sides[1][head]]
                cuts[arcs.tobytes(), -1 if self.all_certain else anchor] = arcs, anchor
            if len(cuts) >= _MOST_CUTS:
                break
        return Rows.join(self.x[arcs].sum() >= self.y[anchor] for arcs, anchor in cuts.values()) if cuts else None

    def _broken(self, graph: Support, tails: Ints, v: int, w: int, wanted: float) -> tuple[Bools, Bools] | None:
        """The two sides of a minimum cut between v and w among the allowed nodes, if too little crosses it."""
        allowed = ~(self._related([v], self.order.before.T) | self._related([w], self.order.before))
        residual, room = graph.weight * (allowed[tails] & allowed[graph.head]), np.zeros(self.lane.size)
        room[w], side = np.inf, np.zeros(self.lane.size, bool)
        if push_flow(graph, residual, v, room, wanted, side) >= wanted - _VIOLATION:
            return None
        if self.all_certain and w == self.lane.target:
            allowed &= ~self._related(np.flatnonzero(side), self.order.before.T)
        elif self.all_certain and v == self.lane.source:
            allowed &= ~self._related(np.flatnonzero(allowed & ~side), self.order.before)
        return side & allowed, ~side & allowed

    def _related(self, nodes: Ints | list[int], relation: Bools) -> Bools:
        """The nodes that stand in a relation to some of these."""
        place, related = np.append(self.order.place, -1)[nodes], np.zeros(self.lane.size, bool)
        related[self.order.nodes] = relation[place[place >= 0]].any(axis=0)
        return related


def _residual_graph(size: int, tail: Ints, head: Ints, value: Floats) -> tuple[Support, Ints]:
    """Each arc with an empty twin in the other direction. Also returns the tail of each slot."""
    tails, count = np.append(tail, head), len(tail)
    first, order, heads = adjacency(size, tails, np.append(head, tail))
    slot = np.argsort(order)
    twin, weight = slot[(order + count) % max(2 * count, 1)], np.append(value, np.zeros(count))[order]
    support = Support(np.arange(size), np.zeros(size), first.astype(np.int64), heads.astype(np.int64), weight, twin)
    return support, tails[order]


class OrderCuts:
    """No run of a route leads from `then` to `first`.

    x(from then into S) + x(within S) + x(from S to first) ≤ y(S)      for each set S of other transit nodes
    """

    def __init__(self, model: Model, number: int) -> None:
        self.lane, self.x, self.y = lane_variables(model, number)

    def separate(self, point: Point) -> Rows | None:
        """Follows the arcs above a half, which finds all that an integer point breaks."""
        lane, x = self.lane, point.value(self.x)
        strong = np.flatnonzero((x > 0.5 + ZERO) & (lane.tail != lane.source) & (lane.head != lane.target))
        after, rows = dict(zip(lane.tail[strong].tolist(), lane.head[strong].tolist())), []
        for then, pairs in lane.problem.pairs_at.items():
            firsts, run, node = {pair.first for pair in pairs} - {then}, dict[int, None](), after.get(then)
            while firsts and node is not None and node != then and node not in run and node not in firsts:
                run[node], node = None, after.get(node)
            if node in firsts:
                inside = np.isin(np.arange(lane.size), list(run))
                arcs = (inside[lane.tail] | (lane.tail == then)) & (inside[lane.head] | (lane.head == node))
                rows.append(self.x[arcs].sum() <= self.y[inside].sum())
        return Rows.join(rows) if rows else None
