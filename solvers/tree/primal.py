"""Brings the heuristic's routes into a model's search, without ever overriding the model's own rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...problems.assignment import Walk
from ...problems.numerics.arrays import Floats
from ..heuristic.annealing.search import Heuristic
from ..heuristic.background import Background
from ..heuristic.long_route.follower import Follower
from ..heuristic.long_route.search import LONG, LongRoute
from .handler import ConstraintHandler


class Primal:
    """Calls the heuristic before the root, at the root, and then at ever longer intervals of tree nodes.

    A fleet's `background` works beside the search. If the model has rules of its own, its solutions come through here.
    """

    def __init__(self, handler: ConstraintHandler, background: Background | None = None) -> None:
        self.handler, self.run, self.model, self.background = handler, handler.run, handler.model, background
        lanes, transit, problem = self.model.network.lanes, self.model.network.transit, self.run.problem
        self.heuristic: Heuristic | LongRoute | None = None
        self._follower: Follower | None = None
        self._clock = self.run.clock
        if not Heuristic.suits(lanes, transit):
            if problem.required.any() or problem.node_cost.min() < 0:
                self._take_long_route()
        elif len(lanes[0].required) < LONG or not self._take_long_route():
            self.heuristic = Heuristic(lanes, transit, self.run.settings.seed)
        self._due, self._calls = 0, 0
        if background is not None and self.model.restricted:
            handler.between_rounds = background.deliver

    @property
    def has_long_route(self) -> bool:
        return isinstance(self.heuristic, LongRoute)

    def start(self) -> None:
        if self.heuristic is not None and (self.background is None or self.run.assignment is None):
            self._admit(self.heuristic.search(effort=0.5))
            routes = self.run.verdict.routes if self.run.verdict and not self.has_long_route else ()
            if routes and len(routes[0].arcs) > LONG and self._take_long_route():
                self._admit(self.heuristic.search(effort=0.5))

    @contextmanager
    def beside(self) -> Iterator[None]:
        """Meanwhile, the heuristic for a long route has the second thread, if there is one."""
        if not isinstance(self.heuristic, LongRoute) or self.run.settings.threads < 2 or self.model.restricted:
            yield
            return
        self._follower, self._clock = Follower(self.heuristic), self.run.clock.fork()
        with Background(self.run, searcher=self._follower):
            try:
                yield
            finally:
                self._clock.interrupted = True

    def move_to(self, handler: ConstraintHandler) -> None:
        """Go on with another model of the same run."""
        self.handler, self.model, self._due = handler, handler.model, 0

    def improve(self, values: Floats, nodes: int) -> None:
        if self.heuristic is None or (0 < nodes < self._due and self._follower is None):
            return
        pause = min(12 + nodes // 2, 300) if self.has_long_route else min(4 + nodes // 4, 60)
        self._due, self._calls = nodes + pause, self._calls + 1
        network, links = self.model.network, self.model.links.evaluate(values)
        allowed = self.model.visits[self.heuristic.transit].evaluate(self.handler.open.astype(float)) > 0
        vertex = np.append(np.searchsorted(self.heuristic.transit, network.transit), len(self.heuristic.transit))
        driven = np.flatnonzero(links > 1e-6)
        hint = {"tail": vertex[network.tail[driven]], "head": vertex[network.head[driven]], "value": links[driven]}
        if self._follower is not None:
            self._follower.hint = hint | {"allowed": allowed}
            return
        self._admit(self.heuristic.follow(**hint, effort=1.0 if not nodes else 0.3, allowed=allowed))
        if self._calls % 4 == 2 and self.background is None:
            self._admit(self.heuristic.search(1.0, allowed))

    def _take_long_route(self) -> bool:
        run, transit = self.run, self.model.network.transit
        if suits := len(transit) > 0 and LongRoute.suits(run.problem):
            self.heuristic = LongRoute(run.problem, transit, run.settings.seed, lambda: self._clock.poll())
        return suits

    def _admit(self, walks: list[Walk] | None) -> None:
        self.run.check()
        if walks is not None and self.model.restricted:
            self.handler.complete(walks)
        elif walks is not None:
            self.run.offer(walks)
