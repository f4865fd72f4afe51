"""What is left of the graph, in compact arrays, with each limit as a column of uses under a cap."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...problems.errors import Unsupported
from ...problems.graphs.paths import Adjacency, PathTree, adjacency, shortest, shortest_tree
from ...problems.lane import Lane
from ...problems.limits import widened
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.numerics.divisors import padded, round_down
from ..common.curve import Curve, curve_of, penalty_of
from .diving import Arcs


@dataclass(frozen=True, eq=False)
class Subgraph:
    """Arcs sorted by tail; if `acyclic`, nodes are numbered in topological order. `arcs` are the problem's numbers.

    A path costs `offset`, its arcs' `cost`, and `curve` at `penalty_start` plus the total of column `penalised`. On a
    graph with cycles the costs are shifted by node potentials so that none is negative. Column r of `use` must total
    at most `cap[r]`; a lower limit is a negated column. Only `bounded` columns have shortest paths. `opens` and
    `closes` are by node and column, and have a single row if there are no windows.
    """

    size: int
    source: int
    target: int
    acyclic: bool
    arcs: Ints
    tail: Ints
    head: Ints
    cost: Floats
    offset: float
    use: Floats
    cap: Floats
    gcd: Floats
    bounded: Bools
    opens: Floats
    closes: Floats
    curve: Curve
    penalised: int
    penalty_start: float

    @staticmethod
    def of(lane: Lane) -> "Subgraph":
        """Raises Unsupported for a negative cycle."""
        lane = lane if lane.order is not None else lane.connected()
        cost, offset, order = lane.cost, lane.start_cost, lane.order
        if order is None and cost.min() < 0:
            potential = shortest(lane.forward, cost, lane.source)
            if potential is None:
                raise Unsupported("a negative cycle")
            cost = (cost + potential[lane.tail] - potential[lane.head]).clip(min=0)
            offset += potential[lane.target]
        nodes = np.arange(lane.size) if order is None else order
        number = np.empty(lane.size, np.int32)
        number[nodes] = np.arange(lane.size)
        by_tail = adjacency(lane.size, number[lane.tail], lane.head).arc
        windows = any(resource.has_windows for resource in lane.problem.resources)
        columns, penalised, penalty_start = _columns(lane)
        use, cap, gcd, opens, closes = zip(*columns)
        return Subgraph(
            *(lane.size, int(number[lane.source]), int(number[lane.target]), order is not None, lane.arcs[by_tail]),
            *(number[lane.tail[by_tail]], number[lane.head[by_tail]], cost[by_tail], float(offset)),
            use=np.stack([column[by_tail] for column in use], axis=1),
            cap=np.array(cap),
            gcd=np.array(gcd),
            bounded=np.array([order is not None or column.min(initial=0.0) >= 0 for column in use]),
            opens=np.stack(opens, axis=1)[nodes] if windows else np.full((1, len(cap)), -np.inf),
            closes=np.stack(closes, axis=1)[nodes] if windows else np.full((1, len(cap)), np.inf),
            curve=curve_of(lane.problem),
            penalised=penalised,
            penalty_start=penalty_start,
        )

    def keep(self, mask: Bools) -> "Subgraph":
        """With only some arcs, and without the nodes that no arc touches any more."""
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        tail, head, touched = self.tail[kept], self.head[kept], np.zeros(self.size, bool)
        touched[tail] = touched[head] = touched[self.source] = touched[self.target] = True
        number = np.cumsum(touched, dtype=np.int32) - np.int32(1)
        opens, closes = (self.opens[touched], self.closes[touched]) if self.has_windows else (self.opens, self.closes)
        return replace(
            self,
            size=int(number[-1]) + 1,
            source=int(number[self.source]),
            target=int(number[self.target]),
            arcs=self.arcs[kept],
            tail=number[tail],
            head=number[head],
            cost=self.cost[kept],
            use=self.use.take(kept, axis=0),
            opens=opens,
            closes=closes,
        )

    def split(self, piece: int) -> tuple["Subgraph", "Subgraph"]:
        """The paths whose penalised total is at most a breakpoint, and all paths priced as if they were past it."""
        square, base, at, value, slope = self.curve
        cap = self.cap.copy()
        cap[self.penalised] = _on_step(at[piece] - self.penalty_start, self.gcd[self.penalised])
        below = replace(self, cap=cap, curve=Curve(square, base, at[:piece], value[:piece], slope[:piece]))
        return below, replace(self, curve=Curve(square, float(value[piece]), at[piece:], value[piece:], slope[piece:]))

    @property
    def has_windows(self) -> bool:
        return len(self.opens) > 1

    @cached_property
    def forward(self) -> Adjacency:
        return adjacency(self.size, self.tail, self.head)

    @cached_property
    def backward(self) -> Adjacency:
        return adjacency(self.size, self.head, self.tail)

    def from_source(self, weight: Floats) -> PathTree:
        order = np.arange(self.size, dtype=np.int32) if self.acyclic else None
        return shortest_tree(self.forward, np.ascontiguousarray(weight), self.source, order)

    def to_target(self, weight: Floats) -> PathTree:
        order = np.arange(self.size - 1, -1, -1, dtype=np.int32) if self.acyclic else None
        return shortest_tree(self.backward, np.ascontiguousarray(weight), self.target, order)

    @property
    def for_kernels(self) -> Arcs:
        return Arcs(self.tail, self.head, self.cost, self.use, self.cap, self.curve, self.penalised, self.penalty_start)

    def weight(self, multipliers: Floats) -> Floats:
        """Each arc's Lagrangian cost."""
        return self.cost + self.use @ multipliers

    def penalty(self, total: float) -> float:
        return penalty_of(self.curve, total + self.penalty_start)

    def value(self, path: Ints) -> float:
        """A path's cost without waiting; inf if it breaks a cap."""
        totals = self.use[path].sum(axis=0)
        if (totals > self.cap).any():
            return math.inf
        return self.offset + float(self.cost[path].sum()) + self.penalty(totals[self.penalised])


def _on_step(cap: float, gcd: float) -> float:
    return float(padded(round_down(cap, gcd), gcd)) if gcd else cap


def _columns(lane: Lane) -> tuple[list[tuple[Floats, float, float, Floats, Floats]], int, float]:
    """Each column's uses, cap, gcd and windows; and the penalised column with its total at the source."""
    problem, penalised, penalty_start = lane.problem, -1, 0.0
    columns: list[tuple[Floats, float, float, Floats, Floats]] = []
    never, always = np.full(lane.size, -np.inf), np.full(lane.size, np.inf)
    for resource in lane.tracked:
        is_penalised = resource is problem.penalised
        (start, use, opens, closes), gcd = lane.profile(resource), problem.precision(resource).step
        if is_penalised:
            penalised, penalty_start = len(columns), start
        if is_penalised or resource.has_windows or closes[lane.target] < math.inf:
            earliest, latest = (opens - start, closes - start) if resource.has_windows else (never, always)
            cap = min(closes[lane.target], widened(max(start, opens.max()) + use.clip(min=0).sum()))
            columns.append((use, _on_step(cap - start, gcd), gcd, earliest, latest))
        if (lower := lane.floor(resource)) > -math.inf:
            columns.append((-use, _on_step(start - lower, gcd), gcd, never, always))
    if not columns:
        columns.append((np.zeros(len(lane.arcs)), 0.0, 0.0, never, always))
    return columns, penalised, penalty_start
