"""Brings the heuristic's routes into a model's search, without ever overriding the model's own rows."""

import numpy as np

from ...problems.arrays import Floats
from ...problems.assignment import Walk
from ..heuristic.companion import Companion
from ..heuristic.search import Heuristic
from .handler import ConstraintHandler


class Primal:
    """Calls the annealing before the root, at the root, and then at ever longer intervals of tree nodes.

    A fleet's `companion` works beside the search. If the model has rules of its own, its solutions come through here.
    """

    def __init__(self, handler: ConstraintHandler, companion: Companion | None = None) -> None:
        self.handler, self.run, self.model, self.companion = handler, handler.run, handler.model, companion
        lanes, transit = self.model.network.lanes, self.model.network.transit
        self.heuristic = Heuristic(lanes, transit, self.run.settings.seed) if Heuristic.suits(lanes, transit) else None
        self._due, self._calls = 0, 0
        if companion is not None and self.model.restricted:
            handler.between_rounds = companion.deliver

    def start(self) -> None:
        if self.heuristic is not None and (self.companion is None or self.run.assignment is None):
            self._admit(self.heuristic.search(effort=0.5))

    def improve(self, values: Floats, nodes: int) -> None:
        if nodes < self._due or self.heuristic is None:
            return
        self._due, self._calls = nodes + min(4 + nodes // 4, 60), self._calls + 1
        network, links = self.model.network, self.model.links.evaluate(values)
        allowed = self.model.visits[network.transit].evaluate(self.handler.open.astype(float)) > 0
        driven = np.flatnonzero(links > 1e-6)
        effort = 1.0 if not nodes else 0.3
        self._admit(self.heuristic.follow(network.tail[driven], network.head[driven], links[driven], effort, allowed))
        if self._calls % 4 == 2 and self.companion is None:
            self._admit(self.heuristic.search(1.0, allowed))

    def _admit(self, walks: list[Walk] | None) -> None:
        self.run.check()
        if walks is not None and self.model.restricted:
            self.handler.complete(walks)
        elif walks is not None:
            self.run.offer(walks)
