"""Brings the heuristic's routes into a model's search, without ever overriding the model's own rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...problems.numerics.arrays import Floats
from ..heuristic.background import Background
from ..heuristic.long_route.search import LONG, LongRoute
from ..heuristic.portfolio import Scope, choose
from ..heuristic.searcher import Guide
from .handler import ConstraintHandler


class Primal:
    """Calls the heuristic before the root, at the root, and then at ever longer intervals of tree nodes.

    A fleet's `background` works beside the search. If the model has rules of its own, its solutions come through here.
    """

    def __init__(self, handler: ConstraintHandler, background: Background | None = None) -> None:
        self.handler, self.run, self.model, self.background = handler, handler.run, handler.model, background
        self._clock, self._due, self._calls = self.run.clock, 0, 0
        self._scope = Scope(self.model.network.lanes, self.model.network.transit, lambda: self._clock.poll())
        self.heuristic = next(choose(self.run, self._scope), None)
        self._beside: LongRoute | None = None
        if background is not None and self.model.restricted:
            handler.between_rounds = background.deliver

    @property
    def has_long_route(self) -> bool:
        return isinstance(self.heuristic, LongRoute)

    def start(self) -> None:
        """If the first route turns out long, the search for such routes takes over."""
        if self.heuristic is None:
            return
        self.run.aids += ["heuristic"] * ("heuristic" not in self.run.aids)
        if self.background is None or self.run.assignment is None:
            self._step(0.5)
            routes = self.run.verdict.routes if self.run.verdict and not self.has_long_route else ()
            if routes and (stops := len(routes[0].arcs) - 1) >= LONG and LongRoute.suits(self.run.problem):
                self.heuristic = next(choose(self.run, self._scope._replace(stops=stops)))
                self._step(0.5)

    @contextmanager
    def beside(self) -> Iterator[None]:
        """Meanwhile, the heuristic for a long route has the second thread, if there is one."""
        if not isinstance(self.heuristic, LongRoute) or self.run.settings.threads < 2 or self.model.restricted:
            yield
            return
        self._beside, self._clock = self.heuristic, self.run.clock.fork()
        with Background(self.run, searcher=self.heuristic):
            try:
                yield
            finally:
                self._clock.interrupted = True

    def move_to(self, handler: ConstraintHandler) -> None:
        """Go on with another model of the same run."""
        self.handler, self.model, self._due = handler, handler.model, 0

    def improve(self, values: Floats, nodes: int) -> None:
        if self.heuristic is None or (0 < nodes < self._due and self._beside is None):
            return
        pause = min(12 + nodes // 2, 300) if self.has_long_route else min(4 + nodes // 4, 60)
        self._due, self._calls = nodes + pause, self._calls + 1
        network, links, transit = self.model.network, self.model.links.evaluate(values), self._scope.transit
        allowed = self.model.visits[transit].evaluate(self.handler.open.astype(float)) > 0
        vertex, driven = np.append(np.searchsorted(transit, network.transit), len(transit)), links > 1e-6
        guide = Guide(allowed, (vertex[network.tail[driven]], vertex[network.head[driven]], links[driven]))
        if self._beside is not None:
            self._beside.guide = guide
            return
        self._step(0.3 if nodes else 1.0, guide)
        if self._calls % 4 == 2 and self.background is None:
            self._step(1.0, Guide(allowed))

    def _step(self, effort: float, guide: Guide | None = None) -> None:
        assert self.heuristic is not None
        self.heuristic.step(effort, guide)
        self.run.check()
        if (walks := self.heuristic.news()) is not None:
            (self.handler.complete if self.model.restricted else self.run.offer)(walks)
