"""The work that only some vehicles can do, or only in some hours, against the room that they have for it."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.resource import Resource
from .obstacles import Obstacles, amount, listed, listed_nodes, moment, row_of, title

_MOST_GROUPS, _MOST_SIDES = 12, 14  # sets of lanes, and the moments at which a period may begin or end
_ROUNDING = 1e-12  # of a sum, as a share of it


class Workload(NamedTuple):
    """The `share` of the room that some nodes take at least, and the `reason` if they cannot fit."""

    nodes: Ints
    share: float
    reason: str


def workloads(lanes: Sequence[Lane], obstacles: Sequence[Obstacles], needed: Bools) -> Iterator[Workload]:
    """The `lanes` may lack the arcs that lie on no route."""
    if not needed.any():
        return
    problem = lanes[0].problem
    able = np.array(
        [~own.blocked & (np.bincount(lane.head, minlength=lane.size) > 0)[:-1] for lane, own in zip(lanes, obstacles)]
    )
    measures = [item for item in problem.measures if not item.has_negative_use]
    works = [_Work(item, lanes, able) for item in measures if any(lane.is_limited(item) for lane in lanes)]
    for group, work in product(_groups(able[:, needed]), works):
        nodes = np.flatnonzero(needed & able.any(axis=0) & ~able[~group].any(axis=0))
        if len(nodes):
            yield from work.in_all(nodes)
            yield from work.by_period(nodes) if work.measure.has_windows else ()


def _groups(able: Bools) -> list[Bools]:
    """The sets of lanes that alone can serve some node, their unions by twos, and last all lanes."""
    sets = sorted(np.unique(able.T, axis=0), key=np.count_nonzero)[:_MOST_GROUPS]
    distinct = {own.tobytes(): own for own in [*sets, *(one | other for one, other in combinations(sets, 2))]}
    return [*[own for own in distinct.values() if not own.all()][:_MOST_GROUPS], np.ones(len(able), bool)]


class _Work:
    """One measure. By lane and node, the least use of `entering` and of `leaving`, each with the node's own.

    By lane, a route is under way from `begins` to `ends`, has `room` for entering its stops, and may pass its bounds by
    the `margin`.
    """

    def __init__(self, measure: Resource, lanes: Sequence[Lane], able: Bools) -> None:
        self.measure, self.lanes, self.able, self.problem = measure, lanes, able, lanes[0].problem
        self.counts = np.array([lane.count for lane in lanes])
        entering, leaving = np.full((2, len(lanes), lanes[0].size), math.inf)
        bounds = []
        for lane, into, out in zip(lanes, entering, leaving):
            np.minimum.at(into, lane.head, lane.profile(measure).use)
            np.minimum.at(out, lane.tail, lane.arc_use(measure)[lane.arcs])
            closing = measure.latest[lane.vehicle.end] + lane.on_arrival(measure.node_use)[lane.target]
            begins, ends = lane.start(measure), min(lane.limit(measure).upper, closing)
            span = lane.vehicle.span.get(measure.name, math.inf)
            back = into[lane.target] if len(lane.arcs) else 0.0
            room = min(ends - begins, span - measure.node_use[lane.source]) - back
            margin = self._margin(max(abs(bound) for bound in (begins, ends, span) if abs(bound) < math.inf))
            bounds.append((begins, ends, max(room, 0.0), margin))
        self.begins, self.ends, self.room, self.margin = np.array(bounds).T
        self.entering = np.where(able, entering[:, :-1], math.inf).min(axis=0)
        self.leaving = np.where(able, leaving[:, :-1], math.inf).min(axis=0) + measure.node_use

    def in_all(self, nodes: Ints) -> Iterator[Workload]:
        serving = self.able[:, nodes].sum(axis=1) > 0
        counts, room, margin = self.counts[serving], self.room[serving], self.margin[serving]
        nodes = nodes[np.argsort(-self.entering[nodes], kind="stable")]
        sums = np.append(0.0, np.cumsum(self.entering[nodes]))
        if not ((total := counts @ room) < math.inf and 0 < sums[-1] < math.inf):
            return
        lasting, name, reason = partial(amount, self.problem, self.measure), title(self.problem, self.measure), ""
        driven = bool(self.measure.arc_use.any())
        # Of the k largest, a vehicle takes at most as many as fit when it takes the smallest.
        first = np.searchsorted(sums, sums * (1 - _ROUNDING) - (room + margin)[:, None])
        most = counts @ (np.arange(len(sums)) - first)
        if sums[-1] * (1 - _ROUNDING) > total + counts @ margin:
            who = "the required nodes" if serving.all() else self._named(nodes)
            reason = f"{who}{' and the shortest arcs into them' * driven} use {lasting(sums[-1])} of {name}, and "
            reason += f"{self._vehicles(serving)} room for {lasting(total)}{' before the way back' * driven}"
        elif len(short := np.flatnonzero(most < np.arange(len(sums)))):
            nodes = nodes[: short[0]]
            reason = f"{self._named(nodes)} each use at least {lasting(self.entering[nodes[-1]])} of {name}"
            reason += f"{' with the shortest arc there' * driven}, and {self._vehicles(serving)} room for "
            reason += f"{most[short[0]]} of these {len(nodes)}"
        yield Workload(nodes, sums[-1] / total if total else math.inf, reason)

    def by_period(self, nodes: Ints) -> Iterator[Workload]:
        """Between a vehicle's first and last service in a period lie all its others, and a way on from each."""
        nodes = nodes[np.argsort(self.leaving[nodes], kind="stable")]
        opens, closes = self.measure.earliest[nodes].clip(min=0), self.measure.latest[nodes]
        for first, last in product(_sides(opens), _sides(closes[closes < math.inf])):
            within = (opens >= first) & (closes <= last)
            if within.any() and (load := self._in_period(nodes[within], opens[within].min(), closes[within].max())):
                yield load

    def _in_period(self, nodes: Ints, first: float, last: float) -> Workload | None:
        serving = self.able[:, nodes].sum(axis=1) > 0
        length = np.minimum(np.minimum(last, self.ends) - np.maximum(first, self.begins), self.room).clip(min=0)
        counts, length, margin = self.counts[serving], length[serving], self.margin[serving] + self._margin(abs(last))
        if (vehicles := counts.sum()) >= len(nodes):
            return None
        sums, total = np.cumsum(self.leaving[nodes]) * (1 - _ROUNDING), counts @ length
        used, most = sums[-1 - vehicles], counts @ (1 + np.searchsorted(sums, length + margin, side="right"))
        share = used / total if total else 1.0
        if most >= len(nodes) and used <= total + counts @ margin:
            return Workload(nodes, share, "")
        at, lasting = (partial(shown, self.problem, self.measure) for shown in (moment, amount))
        reason = f"{self._named(nodes)} must be served from {at(first)} to {at(last)}, and {self._vehicles(serving)} "
        if most < len(nodes):
            return Workload(nodes, share, f"{reason}room for {most} of these {len(nodes)} in that period")
        need = f"{lasting(used / (1 - _ROUNDING))} of service and driving"
        return Workload(nodes, share, f"{reason}{lasting(total)} in that period, for at least {need}")

    def _margin(self, bound: float) -> float:
        return self.problem.precision(self.measure).tolerance(bound) + 1e-14 * bound

    def _named(self, nodes: Ints) -> str:
        return listed_nodes(self.problem, sorted(nodes.tolist()))

    def _vehicles(self, serving: Bools) -> str:
        """The subject and verb of a clause."""
        count = self.counts[serving].sum()
        who, verb = (f"the {count} vehicles", "have") if count > 1 else ("the one vehicle", "has")
        rows = listed([row_of(lane) for lane, own in zip(self.lanes, serving) if own], 3)
        return f"{who} {verb}" if serving.all() else f"{who} that can serve them ({rows}) {verb}"


def _sides(moments: Floats) -> list[float]:
    """The most frequent ones, and others that are spread evenly."""
    distinct, counts = np.unique(moments, return_counts=True)
    if len(distinct) <= _MOST_SIDES:
        return distinct.tolist()
    spread = np.linspace(0, len(distinct) - 1, _MOST_SIDES // 2).astype(int)
    return distinct[np.union1d(spread, np.argsort(-counts, kind="stable")[: _MOST_SIDES // 2])].tolist()
