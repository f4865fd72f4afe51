"""How long arcs and routes are when a route is cut into pieces: by a resource, or by the number of arcs."""

import math
from typing import NamedTuple

import numpy as np

from ..problems.errors import Unsupported
from ..problems.lane import Lane
from ..problems.numerics.arrays import Floats
from ..problems.numerics.divisors import round_down
from ..problems.resource import Resource


class Measure(NamedTuple):
    """How a route is cut into pieces: each arc's length, the most that a route can have, and their gcd."""

    length: Floats
    most: float
    gcd: float

    def longest_piece(self, pieces: int, on_arcs: bool) -> float:
        """A length such that every feasible route splits into `pieces` pieces no longer than it."""
        share = -round_down(-self.most / pieces, self.gcd)
        return float(share if on_arcs else share + self.length.max(initial=0.0))


def measure(lane: Lane, on: str) -> Measure:
    """Lengths by arc count if `on` is "arcs", else by the use of that resource."""
    if on == "arcs":
        return Measure(np.ones(len(lane.arcs)), float(most_arcs(lane)), 1.0)
    resource = lane.problem.resource(on)
    if resource.has_negative_use:
        raise Unsupported(f"pieces bounded on {resource.name!r}, which has negative use (on=arcs works)")
    profile, step = lane.profile(resource), lane.problem.precision(resource).step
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
    limited = filter(lane.is_limited, lane.problem.resources)
    return [r for r in limited if lane.limit(r).upper < math.inf and not r.has_negative_use]
