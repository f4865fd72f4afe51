"""Closes the duality gap below a cutoff: by enumeration, or by labeling where dominance is allowed."""

import math

import numpy as np

from ...problems.numerics.arrays import Ints
from ..common.ranking import Ranking
from ..labeling.direction import Costs, Linear
from ..labeling.labeler import Labeler, Tactics
from ..labeling.memories import OutOfRoom
from ..labeling.ranker import Ranker
from ..labeling.space import PathSpace, Usage
from .dual import DualPoint
from .enumeration import Enumeration
from .filtering import Filter
from .subgraph import Subgraph


def enumerate_below(filters: Filter, graph: Subgraph, relaxed: DualPoint, cutoff: float, pauses: float) -> bool:
    """Offer every path that may cost `cutoff` or less. False if that was not done after so many pauses."""
    run = filters.run
    paths = Enumeration(graph, relaxed, min(cutoff, run.cutoff))
    for path in paths:
        run.check()
        if path is not None:
            filters.offer(graph, path)
            paths.cutoff = min(cutoff, run.cutoff)
        elif (pauses := pauses - 1) <= 0:
            return False
    return True


def can_label(filters: Filter, graph: Subgraph) -> bool:
    """Dominance would bypass a side constraint, and labeling takes no negative use."""
    return filters.run.settings.accept is None and graph.use.min(initial=0.0) >= 0


def label_below(filters: Filter, graph: Subgraph, relaxed: DualPoint, cutoff: float) -> bool:
    """Offer the best path that costs `cutoff` or less, or to a ranking all, pruning by the Lagrangian bound.

    False at the memory cap.
    """
    run, order = filters.run, np.argsort(-relaxed.multipliers * graph.cap, kind="stable")
    usages = []
    for r in order:
        use = np.ascontiguousarray(graph.use[:, r])
        least = np.maximum(graph.from_source(use).value, graph.opens[:, r])
        most = np.minimum(graph.cap[r] - graph.to_target(use).value, graph.closes[:, r])
        usages.append(Usage(use, least, most, 0.0, float(graph.gcd[r])))
    penalised = int(np.flatnonzero(order == graph.penalised)[0]) if graph.penalised >= 0 else -1
    space = PathSpace(
        *(graph.size, graph.source, graph.target, graph.tail, graph.head, usages),
        curve=graph.curve,
        penalised=penalised,
        penalty_start=graph.penalty_start,
        waits=penalised >= 0 and graph.has_windows,
    )
    weight, rest = graph.weight(relaxed.multipliers), relaxed.constant - graph.offset
    forward, backward = (
        Linear(relaxed.multipliers[order], tree(weight).value + rest, True)
        for tree in (graph.to_target, graph.from_source)
    )
    tactics = Tactics(direction="both", paths=4)
    if relaxed.deadlines is not None:
        deadlines = relaxed.deadlines._replace(resource=order.tolist().index(relaxed.deadlines.resource))
        forward = forward._replace(rest=np.full(graph.size, rest), deadlines=deadlines)
        tactics = Tactics(direction="forward", paths=4)
    labeler = Labeler(space, tactics, run.clock, run.settings.bytes, run.settings.threads)
    labeler.reset(Costs(graph.cost), linear=(forward, backward))
    try:
        (Ranker(labeler) if isinstance(run, Ranking) else labeler).exhaust(_Goal(filters, graph, cutoff))
    except OutOfRoom:
        return False
    finally:
        run.count("labels", labeler.labels)
    return True


class _Goal:
    def __init__(self, filters: Filter, graph: Subgraph, cutoff: float) -> None:
        self.filters, self.graph, self._cutoff, self.done = filters, graph, cutoff, False

    @property
    def cutoff(self) -> float:
        return min(self._cutoff, self.filters.run.cutoff) - self.graph.offset

    def take(self, arcs: Ints, cost: float) -> None:
        self.filters.run.confirm([(self.filters.driver, self.graph.arcs[arcs].tolist())], cost + self.graph.offset)

    def raise_bound(self, bound: float) -> None:
        self.done = bound > self.cutoff or bound == math.inf
