"""Prices pieces by labeling between an artificial source and target, which reach every node."""

import numpy as np

from ...formulations.network import Network
from ..columns.pricing import PricedPaths, Prices
from ..columns.store import Columns
from ..common.run import Run
from ..labeling.collector import Collector
from ..labeling.direction import Costs
from ..labeling.labeler import Labeler, Tactics
from ..labeling.space import PathSpace, Usage, Visits
from .scheme import Scheme

_COLUMNS = 60  # from one search


class PiecePricer:
    """A piece counts in a subset row by its arcs' tails, so a joint counts once. A beam runs first."""

    stages = 2

    def __init__(self, network: Network, scheme: Scheme, run: Run) -> None:
        n, self.most = network.size, np.array([scheme.pieces], float)
        self.tail, source, target, start, end = network.tail, n, n + 1, n + 2, n + 3
        starts, ends = np.arange(n + 1), np.append(np.arange(n), target)
        tail = np.concatenate([network.tail, np.full(n + 1, start), ends])
        head = np.concatenate([np.where(network.head == n, target, network.head), starts, np.full(n + 1, end)])
        length, self._free = np.append(scheme.length, np.zeros(2 * n + 2)), np.zeros(2 * n + 2)

        counted = np.append(network.tail, np.full(2 * n + 2, n)).astype(np.int32)
        visits = Visits(np.zeros(len(tail), np.int32), (counted, counted))

        def labeler(least: float, most: float) -> Labeler:
            usage = Usage(length, np.zeros(n + 4), np.full(n + 4, most * (1 + 1e-12)), least * (1 - 1e-12), scheme.gcd)
            tactics = Tactics(neighbours=6, beam=False, direction="both", paths=_COLUMNS)
            return Labeler(
                PathSpace(n + 4, start, end, tail, head, [usage], visits=visits), tactics, run.clock, run.settings.bytes
            )

        self._searches = [(labeler(scheme.least, scheme.most), np.ones(2 * n + 2, bool))]
        if scheme.least > 0:  # a whole route that is too short to be a piece must stay possible
            self._searches.append((labeler(0.0, scheme.least), np.append(starts == source, ends == target)))

    def price(self, prices: Prices, threshold: float, stage: int) -> PricedPaths:
        costs, pieces, least = Costs(np.append(prices.link, self._free), prices.cut_duals), [], threshold
        for labeler, joints in self._searches:
            goal = Collector(_COLUMNS, threshold)
            labeler.reset(costs, np.append(prices.allowed, joints), may_cycle=True)
            labeler.exhaust(goal) if stage else labeler.beam(goal, 1)
            pieces += [path[1:-1] for _, path in goal.paths if len(path) > 2]
            least = min(least, goal.bound if stage else goal.best)
        links = np.array([link for piece in pieces for link in piece], np.int64)
        return PricedPaths(
            Columns.of(np.cumsum([0, *map(len, pieces)]), links, self.tail[links]), np.array([least]), stage > 0
        )

    def state(self) -> None:
        """Nothing here depends on the tree node."""

    def restore(self, state: None) -> None:
        """Nothing here depends on the tree node."""
