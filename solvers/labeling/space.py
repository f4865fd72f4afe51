"""The paths among which labeling searches: a graph with resources, but no costs yet."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problems.arrays import Floats, Ints
from ...problems.grain import resource_grain, round_down
from ...problems.lane import Lane
from ...problems.limits import widened
from ..curve import NO_CURVE, Curve, curve_of


class Span(NamedTuple):
    """One resource, counted from 0 at the source: each arc's use, and the least and most total at each node.

    `floor` is the least total of a whole path. `grain` is the step between possible totals, or 0.
    """

    use: Floats
    least: Floats
    most: Floats
    floor: float = 0.0
    grain: float = 0.0


@dataclass(frozen=True)
class PathSpace:
    """No arc enters `source` or leaves `target`. The first of `spans` orders the labels, so it is the tightest.

    The penalty is `curve` at `penalty_start` plus the total of span `penalised`; `waits` says that span has windows.
    """

    size: int
    source: int
    target: int
    tail: Ints
    head: Ints
    spans: list[Span]
    required: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    curve: Curve = NO_CURVE
    penalised: int = -1
    penalty_start: float = 0.0
    waits: bool = False

    @cached_property
    def use(self) -> Floats:
        """By arc and resource."""
        return np.column_stack([span.use for span in self.spans])

    @staticmethod
    def of(lane: Lane, required: bool = True) -> "PathSpace":
        """The routes of a lane whose limited and penalised resources have no negative use."""
        problem = lane.problem
        penalised = problem.penalty.resource if problem.penalty else None
        found = []
        for resource in problem.resources:
            if resource.name == penalised or lane.is_limited(resource):
                (start, use, _, _), (least, most), step = (
                    lane.profile(resource),
                    lane.reach(resource, quick=True),
                    resource_grain(resource),
                )
                if step:  # on the grain, with room for rounding but far less than the tolerance
                    most = round_down(most, step)
                    most += 1e-12 * np.abs(most, where=np.isfinite(most), out=np.zeros(len(most)))
                floor = -widened(-lane.vehicle.limit(resource.name).lower) - start
                span = Span(use, least - start, most - start, max(float(floor), 0.0), step)
                found.append((_tightness(span, lane.target) * (1 + 3 * resource.has_windows), span, resource, start))
        found.sort(key=lambda item: -item[0])
        idle = Span(np.zeros(len(lane.arcs)), np.zeros(lane.size), np.zeros(lane.size))
        spans = [span for _, span, _, _ in found] or [idle]
        nodes = np.flatnonzero(problem.required & required)
        graph = (lane.size, lane.source, lane.target, lane.tail, lane.head, spans, nodes)
        for number, (_, _, resource, start) in enumerate(found):
            if resource.name == penalised:
                return PathSpace(*graph, curve_of(problem), number, start, resource.has_windows)
        return PathSpace(*graph)


def _tightness(span: Span, target: int) -> float:
    """The share of the room that an average arc takes."""
    room = span.most[target]
    return float(span.use.sum() / max(len(span.use), 1) / room) if room > 0 else 0.0
