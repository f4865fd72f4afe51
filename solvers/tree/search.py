"""The tree search: branch and cut on a warm LP, for any model and any relaxation of it."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints
from .branching import Branching
from .cutting import NODE, ROOT, THINNING, Cutter
from .handler import ConstraintHandler
from .relaxation import INFEASIBLE, Paused, Relaxation, Solution

_SEARCHES = (15, 60)  # the rounds of closing columns after which the heuristic runs
_PLUNGE = 0.5  # go on with a child while its bound lies within this share of the gap


class Change(NamedTuple):
    """Tighter bounds on some columns, on top of those of `parent`."""

    columns: Ints
    lower: Floats | float
    upper: Floats | float
    parent: "Change | None"


class Branch(NamedTuple):
    column: int
    up: bool
    change: float


@dataclass
class Node:
    bound: float
    change: Change | None = None
    branch: Branch | None = None
    basis: Any = None


class Tree:
    """Best bound first, with plunging. `improve(values, nodes)` may offer solutions, guided by an LP point."""

    def __init__(
        self, lp: Relaxation, handler: ConstraintHandler, improve: Callable[[Floats, int], None] | None = None
    ) -> None:
        self.lp, self.handler, self.run, self.improve = lp, handler, handler.run, improve
        self.cutter, self.branching = Cutter(lp, handler), Branching(lp)
        self.lower, self.upper = lp.lower.copy(), lp.upper.copy()
        """The bounds within which every better solution lies."""
        self.nodes = 0
        self._open: list[tuple[float, int, Node]] = []
        self._order = count()
        self._root: Solution | None = None
        self._fixed_at = math.inf

    def search(self, until: float = math.inf) -> None:
        """Search until the run is proven, or pause after a node or a round of root cuts that ends past `until`.

        Raises Stopped before that if the run says so.
        """
        try:
            node: Any = None
            before = self.nodes
            if not self.nodes:
                solution = self._solve_root(until)
                node = self._branch(Node(solution.bound), solution)
            while (plunging := node is not None) or (node := self._next()):
                self.run.raise_bound(min(node.bound, self._open[0][0] if self._open else math.inf))
                if self.run.log:
                    self.run.log.tree(self.nodes, len(self._open) + 1)
                self.run.check()
                if self.run.proven:
                    return None
                if self.run.clock.seconds > until and self.nodes > before:
                    return self._push(node)
                node = self._branch(node, self._solve(node, plunging))
            self.run.raise_bound(math.inf)
        except Paused:
            return None
        finally:
            self.run.stats |= {"tree_nodes": self.nodes, "lp_iterations": self.lp.simplex.iterations}

    @property
    def bound(self) -> float:
        """Between turns, this tree's own bound. The run's may be another method's."""
        return max(self.lp.root_bound, self._open[0][0] if self._open else -math.inf)

    def close_columns(self) -> None:
        """In place of a search: tighten the root, and after each round close what its reduced costs rule out."""
        ended, rounds = False, 0
        while not ended:
            rounds += 1
            try:
                solution, ended = self.cutter.tighten(THINNING, at_root=True, until=-math.inf), True
            except Paused:
                solution = self.lp.last
            if not self._stands(solution):
                self.run.root_bound = min(solution.bound, self.run.objective)
                return self.run.raise_bound(solution.bound)
            if self.improve and (ended or rounds in _SEARCHES):
                self.improve(solution.values, 0)
            self._root, self._fixed_at = solution, math.inf
            self._fix_globally()
            self.lp.set_bounds(self.lower, self.upper)
        return None

    def open_lanes(self) -> tuple[Lane, ...]:
        """The run's lanes without the arcs that reduced costs have closed."""
        self._fix_globally()
        network = self.handler.model.network
        links = self.handler.model.links.evaluate(self.handler.open.astype(float)) > 0
        arcs = np.concatenate([network.arc[links], network.back[links]])
        return tuple(lane.keep(lane.among(arcs)) for lane in self.run.lanes)

    def _solve_root(self, until: float) -> Solution:
        """Tighten the root LP, and close the columns that its reduced costs rule out."""
        solution = self.cutter.tighten(ROOT, at_root=True, until=until)
        self.nodes += 1
        if self.improve and self._stands(solution):
            self.improve(solution.values, 0)
        self.run.root_bound = min(solution.bound, self.cutter.unrepaired, self.run.objective)
        if self._stands(solution):
            self._root = solution
            self._fix_globally()
        self.run.raise_bound(solution.bound)
        return solution

    def _stands(self, solution: Solution) -> bool:
        return len(solution.values) > 0 and solution.bound <= self.run.cutoff

    def _next(self) -> Node | None:
        if not self._open or self._open[0][0] > self.run.cutoff:
            return None
        return heapq.heappop(self._open)[2]

    def _solve(self, node: Node, plunging: bool) -> Solution:
        """Unless it is `plunging` from its parent, the relaxation holds what is true of another node only."""
        self.nodes += 1
        self._fix_globally()
        lower, upper, change = self.lower.copy(), self.upper.copy(), node.change
        while change is not None:
            lower[change.columns] = np.maximum(lower[change.columns], change.lower)
            upper[change.columns] = np.minimum(upper[change.columns], change.upper)
            change = change.parent
        if (lower > upper).any():
            return INFEASIBLE
        self.lp.set_bounds(lower, upper)
        if not plunging:
            self.lp.restore(node.basis)
        before = self.run.cutoff
        solution = self.cutter.tighten(NODE)
        if node.branch is not None:
            self.branching.observe(*node.branch, min(solution.bound, before) - node.bound)
        if self._stands(solution):
            self.handler.offer_if_whole(solution.values)
            if self.improve:
                self.improve(solution.values, self.nodes)
        return solution

    def _branch(self, node: Node, solution: Solution) -> Node | None:
        """Split a node that still stands. Returns the child to go on with at once, if any."""
        if not self._stands(solution):
            return None
        bound, change = max(node.bound, solution.bound), node.change
        for fixed in self._fixings(solution, self.lp.lower, self.lp.upper):
            change = fixed._replace(parent=change)
        basis = self.lp.basis()
        column, *gains = self.branching.choose(solution, self.handler.fractional(solution.values), self.run.cutoff)
        value, columns = solution.values[column], np.array([column])
        down = Node(
            bound, Change(columns, -math.inf, math.floor(value), change), Branch(column, False, value % 1), basis
        )
        up = Node(bound, Change(columns, math.ceil(value), math.inf, change), Branch(column, True, -value % 1), basis)
        first, second = (down, up) if gains[0] < 0.5 * gains[1] else (up, down)
        self._push(second)
        lowest = self._open[0][0]
        if self.run.cutoff < math.inf and bound > lowest + _PLUNGE * (self.run.cutoff - lowest):
            self._push(first)
            return None
        return first

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _fixings(self, solution: Solution, lower: Floats, upper: Floats) -> list[Change]:
        """Integer columns that cannot leave their bound: one step would lift the LP's bound past the cutoff."""
        room = self.run.cutoff - solution.bound
        stuck = np.flatnonzero((np.abs(solution.reduced_cost) > room) & (lower < upper))
        stuck = stuck[self.lp.matrix.integer[stuck]].astype(np.int32)
        low, high = stuck[solution.reduced_cost[stuck] > 0], stuck[solution.reduced_cost[stuck] < 0]
        tops = lower[low] if lower[low].any() else 0.0
        changes = [Change(low, -math.inf, tops, None), Change(high, upper[high], math.inf, None)]
        return [change for change in changes if len(change.columns)]

    def _fix_globally(self) -> None:
        """Use the root's reduced costs again whenever the cutoff has fallen, and free what the pool no longer needs."""
        if self._root is not None and self.run.cutoff < self._fixed_at:
            self._fixed_at = self.run.cutoff
            for columns, lower, upper, _ in self._fixings(self._root, self.lower, self.upper):
                self.lower[columns] = np.maximum(self.lower[columns], lower)
                self.upper[columns] = np.minimum(self.upper[columns], upper)
            self.handler.open = (self.lower != 0) | (self.upper != 0)
            self.run.stats["closed_variables"] = int((~self.handler.open).sum())
            self.lp.pool.compact(self.handler.open)
        elif self.nodes % 200 == 0:
            self.lp.pool.compact(self.handler.open)
