"""The layered partial-path model of Jepsen and Petersen."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...problems.arrays import Floats
from ...problems.errors import InputError, Unsupported
from ...problems.grain import resource_grain, round_down
from ...problems.lane import Lane
from ...problems.problem import Resource
from ..cuts.flow import Flow
from ..cuts.subtour import SubtourCuts
from ..expression import Expression
from ..model import Model


class Measure(NamedTuple):
    """How a route is cut into pieces: each arc's length, the most that a route can have, and their grain."""

    length: Floats
    most: float
    grain: float

    def longest_piece(self, pieces: int, on_arcs: bool) -> float:
        """A length such that every feasible route splits into `pieces` pieces no longer than it."""
        share = -round_down(-self.most / pieces, self.grain)
        return float(share if on_arcs else share + self.length.max(initial=0.0))


def measure(lane: Lane, on: str) -> Measure:
    """Lengths by arc count if `on` is "arcs", else by the use of that resource."""
    if on == "arcs":
        return Measure(np.ones(len(lane.arcs)), float(most_arcs(lane)), 1.0)
    resource = lane.problem.resource(on)
    if resource.has_negative_use:
        raise Unsupported(f"pieces bounded on {resource.name!r}, which has negative use (on=arcs works)")
    profile, step = lane.profile(resource), resource_grain(resource)
    most = round_down(lane.reach(resource)[1][lane.target] - profile.start, step)
    return Measure(profile.use, max(float(most), 0.0), step)


def default_measure(lane: Lane) -> str:
    """The first resource that has an upper limit and no negative use, else "arcs"."""
    return next((resource.name for resource in _capped(lane)), "arcs")


def most_arcs(lane: Lane) -> int:
    """An upper bound on the arcs of a feasible route: it enters as many of the cheapest nodes as the limits allow."""
    most = len(np.unique(lane.head))
    for resource in _capped(lane):
        profile, cheapest = lane.profile(resource), np.full(lane.size, np.inf)
        np.minimum.at(cheapest, lane.head, profile.use)
        room = profile.closes[lane.target] - profile.start
        most = min(most, 1 + int((np.cumsum(np.sort(cheapest[: lane.target])) <= room * (1 + 1e-12)).sum()))
    return most


def _capped(lane: Lane) -> list[Resource]:
    resources = lane.problem.resources
    return [r for r in resources if lane.vehicle.limit(r.name).upper < math.inf and not r.has_negative_use]


@dataclass(frozen=True)
class PartialPaths:
    """The route as `layers` pieces, each in its own copy of the graph, and each at most L long.

        Σ over k of x(k, a) = x(a)                                       for each arc a
        s(k, v) + x(k, into v) = x(k, out of v) + s(k + 1, v)            piece k starts where s(k) is 1
        Σ length(a)·x(k, a) ≤ L                                          for each piece k
        x(k, out of S) + s(k + 1, S) ≥ s(k, v) + x(k, into v)            for each set S and v in S, added lazily

    The first piece starts at the source and the last ends at the target; any may be empty. `on` names the resource
    that gives lengths, and L = ⌈W / layers⌉ + the longest arc for its limit W. With `on="arcs"`, L is the most arcs
    of a route over `layers`, rounded up. The default is the first resource with an upper limit.
    """

    layers: int = 3
    on: str | None = None
    implied = True

    def __post_init__(self) -> None:
        if self.layers < 1:
            raise InputError(f"layers must be 1 or more, not {self.layers}")

    def build(self, model: Model) -> None:
        if model.problem.fleet:
            raise Unsupported("a fleet")
        network, lane, n = model.network, model.network.lanes[0], model.network.size
        model.reserve(terms=6.0 * self.layers * len(network), lines=float(self.layers) * (len(network) + 4 * n + 4))
        on = self.on or default_measure(lane)
        lengths = measure(lane, on)
        # Vertices 0..n-1 are transit nodes, n is the source and n + 1 the target.
        tail, head = network.tail, np.where(network.head == n, n + 1, network.head)
        start, whole = Expression.of(np.arange(n + 2) == n), Expression.of(np.zeros(len(network)))
        for k in range(1, self.layers + 1):
            x = model.add_variables(
                f"layer{k}", len(tail), upper=1, integer=True, priority=-1, labels=network.link_labels
            )
            end = Expression.of(np.arange(n + 2) == n + 1)
            if k < self.layers:
                end = model.add_variables(f"joint{k}", n + 2, upper=1, integer=True, priority=-1)
            touched = model.add_variables(f"touched{k}", n + 2, upper=1)
            model.add_rows(f"layer{k}_enter", start + x.sum_by(head, n + 2) == touched)
            model.add_rows(f"layer{k}_leave", x.sum_by(tail, n + 2) + end == touched)
            model.add_rows(f"layer{k}_length", lengths.length @ x <= lengths.longest_piece(self.layers, on == "arcs"))
            # For separation, an extra depot leads to the piece's start and takes it back from its end.
            every, depot = np.arange(n + 2), np.full(n + 2, n + 2)
            piece = Flow(
                np.concatenate([tail, depot, every]),
                np.concatenate([head, every, depot]),
                Expression.join([x, start, end]),
                Expression.join([touched, 1.0]),
            )
            model.add_lazy(f"layer-subtour:{k}", SubtourCuts(piece), optional=True)
            start, whole = end, whole + x
        model.add_rows("layers", whole == model.links, network.link_labels)
