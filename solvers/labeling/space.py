"""The paths among which labeling searches: a graph with resources, but no costs yet."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints, by_column
from ...problems.numerics.divisors import padded, round_down
from ...problems.resource import Resource
from ...problems.rules.rule import Trait
from ..common.curve import NO_CURVE, Curve, curve_of
from ..rules.pairs import orders_of
from ..rules.tables import Frame, Prepared, has_steps, steps_of
from .kernels.labels import LabelRules


class Usage(NamedTuple):
    """One resource, counted from 0 at the source: each arc's use, and the least and most total at each node.

    `floor` is the least total of a whole path. `gcd` is the step between possible totals, or 0.
    """

    use: Floats
    least: Floats
    most: Floats
    floor: float = 0.0
    gcd: float = 0.0


class Visits(NamedTuple):
    """What rank-1 cuts see of each arc: its `pair` of vertices, and the vertex `counted` forward and backward."""

    pair: Ints
    counted: tuple[Ints, Ints]


@dataclass(frozen=True)
class PathSpace:
    """No arc enters `source` or leaves `target`. The first of `usages` orders the labels, so it is the tightest.

    The penalty is `curve` at `penalty_start` plus the total of span `penalised`; `waits` says that span has windows.
    If the space is the same backward as forward, `mirror` holds each arc's reverse. `rules` are what labels follow
    forward and backward; with `forward_rules`, backward ones leave some out. By the rules, a path comes to one of the
    `followers` again only after it has repeated another node. A relaxed path has about `laps`
    times as many arcs as there are nodes at most.
    """

    size: int
    source: int
    target: int
    tail: Ints
    head: Ints
    usages: list[Usage]
    required: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    curve: Curve = NO_CURVE
    penalised: int = -1
    penalty_start: float = 0.0
    waits: bool = False
    resources: tuple[Resource, ...] = ()
    visits: Visits | None = None
    mirror: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    rules: tuple[LabelRules | None, LabelRules | None] = (None, None)
    forward_rules: bool = False
    prepared: Prepared | None = None
    followers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    laps: int = 2

    @property
    def one_way(self) -> bool:
        """Whether only forward labels know a path's cost and feasibility. Backward ones give bounds."""
        return self.waits or self.forward_rules

    @cached_property
    def use(self) -> Floats:
        """By arc and resource."""
        return by_column([usage.use for usage in self.usages])

    def by_deadline(self, nodes: Ints) -> Ints:
        """In the order in which they close. It is that of `required`, and of the bits of a label's memory."""
        return nodes[np.argsort(self.usages[0].most[nodes], kind="stable")]

    def feasible_arcs(self) -> Bools:
        """The arcs that do not take the least total at their tail past the most at their head."""
        fits, tail, head = np.ones(len(self.tail), bool), self.tail.astype(np.intp), self.head.astype(np.intp)
        for use, least, most, _, _ in self.usages:
            fits &= (np.maximum(least[tail] + use, least[head]) if np.count_nonzero(least) else use) <= most.take(head)
        return fits

    @staticmethod
    def of(lane: Lane, swapped: bool = False) -> "PathSpace":
        """The routes of a lane whose limited and penalised resources have no negative use.

        If it is `swapped`, the resource that seems the second tightest comes first.
        """
        problem, penalised = lane.problem, lane.problem.penalised
        usages = {item: _usage(lane, item) for item in lane.tracked}
        order = sorted(usages, key=lambda item: -_tightness(usages[item], lane.target) * (4 if item.has_windows else 1))
        order[:2] = order[:2][:: -1 if swapped else 1]
        idle = Usage(np.zeros(len(lane.arcs)), np.zeros(lane.size), np.zeros(lane.size))
        graph = (lane.size, lane.source, lane.target, lane.tail, lane.head)
        space = PathSpace(*graph, [usages[item] for item in order] or [idle], resources=tuple(order))
        space = replace(space, required=space.by_deadline(np.flatnonzero(problem.required)))
        if problem.lacking(Trait.STATELESS):
            space = _with_rules(space, lane)
        if penalised is None:
            return space
        start, number = lane.profile(penalised).start, order.index(penalised)
        return replace(
            space, curve=curve_of(problem), penalised=number, penalty_start=start, waits=penalised.has_windows
        )


def _with_rules(space: PathSpace, lane: Lane) -> PathSpace:
    """Backward labels follow the rules that they can."""
    problem, totals = lane.problem, space.resources
    measures = list(dict.fromkeys([*totals, *lane.loads, *problem.sums]))
    measures = [item for item in measures if item in problem.measures]
    use = by_column([lane.profile(item).use for item in measures] or [np.zeros(len(lane.arcs))])
    frame = Frame(
        [lane],
        [(0, np.arange(lane.size))],
        totals,
        use,
        lane.arcs.astype(np.int64),
        lambda _, item: measures.index(item),
        True,
    )
    prepared, orders = steps_of(frame), orders_of(lane, totals)
    if not (problem.pairs or has_steps(prepared.steps) or len(prepared.steps.pauses)):
        return space
    back, unsplit = steps_of(frame, backward=True).steps, np.empty(0, np.int64)
    followers = np.array([pair.then for pair in problem.pairs if pair.together], np.int64)
    backward = LabelRules(back, orders_of(lane, totals, True), unsplit) if has_steps(back) or len(followers) else None
    rules, one_way = (LabelRules(prepared.steps, orders, unsplit), backward), bool(problem.lacking(Trait.BACKWARD))
    return replace(space, rules=rules, forward_rules=one_way, prepared=prepared, followers=followers)


def _usage(lane: Lane, resource: Resource) -> Usage:
    start, use, _, _ = lane.profile(resource)
    least, most = lane.reach(resource, quick=True)
    step = lane.problem.precision(resource).step
    most = padded(round_down(most, step), step) if step else most
    return Usage(use, least - start, most - start, max(lane.floor(resource) - start, 0.0), step)


def _tightness(usage: Usage, target: int) -> float:
    """The share of the room that an average arc takes."""
    room = usage.most[target]
    return float(usage.use.sum() / max(len(usage.use), 1) / room) if room > 0 else 0.0
