"""Prices pieces by labeling between an artificial source and target, which reach every node."""

import numpy as np

from ...formulations.network import Network
from ...problems.arrays import Bools, Floats, Ints
from ..common.run import Run
from ..labeling.collector import Collector
from ..labeling.direction import Costs
from ..labeling.labeler import Labeler, Tactics
from ..labeling.space import PathSpace, Span
from .scheme import Scheme

_COLUMNS = 60  # from one search


class PiecePricer:
    """A piece is a tuple of link numbers. It counts in a subset row by its arcs' tails, so a joint counts once."""

    def __init__(self, network: Network, scheme: Scheme, run: Run) -> None:
        n, self.most = network.size, scheme.pieces
        self.tail, source, target, start, end = network.tail, n, n + 1, n + 2, n + 3
        starts, ends = np.arange(n + 1), np.append(np.arange(n), target)
        tail = np.concatenate([network.tail, np.full(n + 1, start), ends])
        head = np.concatenate([np.where(network.head == n, target, network.head), starts, np.full(n + 1, end)])
        length, self._free = np.append(scheme.length, np.zeros(2 * n + 2)), np.zeros(2 * n + 2)

        def labeler(least: float, most: float) -> Labeler:
            span = Span(length, np.zeros(n + 4), np.full(n + 4, most * (1 + 1e-12)), least * (1 - 1e-12), scheme.grain)
            tactics = Tactics(neighbours=6, beam=False, direction="both", paths=_COLUMNS)
            return Labeler(PathSpace(n + 4, start, end, tail, head, [span]), tactics, run.clock, run.settings.bytes)

        self._searches = [(labeler(scheme.least, scheme.most), np.ones(2 * n + 2, bool))]
        if scheme.least > 0:  # a whole route that is too short to be a piece must stay possible
            self._searches.append((labeler(0.0, scheme.least), np.append(starts == source, ends == target)))

    def price(
        self, cost: Floats, allowed: Bools, subsets: Ints, charges: Floats, threshold: float, exact: bool
    ) -> tuple[list[tuple[int, ...]], float]:
        marks = np.zeros(self.tail.max(initial=0) + 1, np.uint64)
        for bit, subset in enumerate(subsets):
            marks[subset[subset < len(marks)]] |= np.uint64(1 << bit)
        costs = Costs(np.append(cost, self._free), np.append(marks[self.tail], self._free.astype(np.uint64)), charges)
        pieces, least = [], threshold
        for labeler, joints in self._searches:
            goal = Collector(_COLUMNS, threshold)
            labeler.reset(costs, np.append(allowed, joints), may_cycle=True)
            labeler.exhaust(goal) if exact else labeler.beam(goal, 1)
            pieces += [path[1:-1] for _, path in goal.paths if len(path) > 2]
            least = min(least, goal.bound)
        return pieces, least
