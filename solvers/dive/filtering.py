"""FilterAndDive to a fixed point: by resources, then by Lagrangian cost, with upper bounds found on the way."""

import math

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from ..common.run import Run
from .diving import dive, filter_arcs, to_root
from .dual import DualPoint, Lagrangian, by_cutting_planes, by_subgradient
from .subgraph import Subgraph

_DIVES = 6  # paths tried for each pair of trees
_WORTH_ANOTHER_PASS = 0.95  # the share of arcs that a pass may leave


class Filter:
    """An arc goes only where a bound shows that no path through it beats the run's best solution."""

    def __init__(self, run: Run, dual: str = "cutting-plane") -> None:
        self.run, self.driver = run, run.lanes[0].drivers[0]
        self._maximise = by_subgradient if dual == "subgradient" else by_cutting_planes

    def offer(self, graph: Subgraph, path: Ints) -> None:
        self.run.offer([(self.driver, graph.arcs[path].tolist())])

    def ceiling(self, graph: Subgraph) -> float:
        """The run's cutoff or, before any solution, a cost that no path exceeds."""
        if self.run.cutoff < math.inf:
            return self.run.cutoff
        most = graph.offset + float(graph.cost.clip(min=0).sum()) + graph.penalty(graph.cap[graph.penalised])
        return most + 1e-6 * (abs(most) + self.run.unit)

    def by_resources(self, graph: Subgraph) -> Subgraph:
        while len(graph.arcs):
            before = len(graph.arcs)
            for r in np.flatnonzero(graph.bounded):
                graph = self.filter_and_dive(graph, np.ascontiguousarray(graph.use[:, r]), graph.cap[r])
            if len(graph.arcs) > _WORTH_ANOTHER_PASS * before:
                break
        return graph

    def by_cost(self, graph: Subgraph, start: Floats) -> tuple[Subgraph, DualPoint | None]:
        """Returns what is left, and the best relaxation; None if no path is left that could be better."""
        while True:
            relaxed = self._relax(graph, start)
            if relaxed is None:
                return graph.keep(np.zeros(len(graph.arcs), bool)), None
            before, start = len(graph.arcs), relaxed.multipliers
            graph = self.within(graph, relaxed, math.inf)
            if len(graph.arcs) > 0.7 * before:
                return graph, relaxed
            graph = self.by_resources(graph)

    def in_time(self, graph: Subgraph, start: Floats) -> DualPoint | None:
        """The best relaxation that keeps a column's windows; None if no path could be better. Raises OutOfRoom."""
        from .timed import TimedLagrangian

        def meet(path: Ints) -> float:
            if len(path) and graph.value(path) <= self.ceiling(graph):
                self.offer(graph, path)
            return self.ceiling(graph)

        dual = TimedLagrangian(graph, meet, self.run)
        if not dual.has_a_path:
            return None
        multipliers = np.where(np.arange(len(start)) == dual.column, 0.0, start)
        if len(start) > 1:
            multipliers = self._maximise(dual, multipliers).multipliers
        dual.coarse = False
        relaxed = dual.relax(multipliers)
        return relaxed._replace(deadlines=dual.deadlines()) if relaxed.bound <= self.ceiling(graph) else None

    def within(self, graph: Subgraph, relaxed: DualPoint, cutoff: float) -> Subgraph:
        """The arcs on the paths whose Lagrangian bound is at most `cutoff`, and below the best solution."""
        weight = graph.weight(relaxed.multipliers)
        return self.filter_and_dive(graph, weight, cutoff - relaxed.constant, relaxed.constant)

    def filter_and_dive(self, graph: Subgraph, weight: Floats, most: float, constant: float | None = None) -> Subgraph:
        """Keep the arcs on paths that weigh at most `most`. With `constant`, weight + constant bounds the cost."""
        self.run.check()
        forward, backward = graph.from_source(weight), graph.to_target(weight)
        keep = filter_arcs(graph.tail, graph.head, weight, forward.value, backward.value, min(most, 1e300))
        cutoff = self.run.cutoff
        for arc in dive(graph.for_kernels, keep, forward, backward, cutoff - graph.offset, _DIVES):
            if arc >= 0 and self.run.cutoff == cutoff:
                first = to_root(forward.via, graph.tail, graph.tail[arc])
                last = to_root(backward.via, graph.head, graph.head[arc])
                self.offer(graph, np.concatenate([first[::-1], [arc], last]))  # the checker rejects a repeated node
        if constant is not None:
            keep &= filter_arcs(
                graph.tail, graph.head, weight, forward.value, backward.value, self.ceiling(graph) - constant
            )
        return graph.keep(keep)

    def _relax(self, graph: Subgraph, start: Floats) -> DualPoint | None:
        if graph.from_source(graph.cost).value[graph.target] == math.inf:
            return None
        found: list[tuple[float, Ints]] = []
        ceiling = self.ceiling(graph)

        def meet(path: Ints) -> float:
            self.run.check()
            if (value := graph.value(path)) <= min([ceiling, *(cost for cost, _ in found)]):
                found.append((value, path))
            # A path that windows or a side constraint may still reject is no reason to stop early.
            doubtful = graph.has_windows or self.run.settings.accept is not None
            return ceiling if doubtful or not found else found[-1][0] - 1e-9 * abs(found[-1][0])

        try:
            relaxed = self._maximise(Lagrangian(graph, meet), start)
        finally:
            for value, path in reversed(found):
                if value <= self.run.cutoff:
                    self.offer(graph, path)
        return relaxed if relaxed.bound <= self.ceiling(graph) else None
