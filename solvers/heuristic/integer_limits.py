"""A fleet's limits and windows in PyVRP's terms: any number of loads, one duration and one distance, all whole."""

import math
from typing import NamedTuple

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.resource import Resource
from .locations import Locations

_FINE = 2.0**28  # units in the highest total of a resource that has no step
_ROOM = 2.0**57  # for the sum of all totals of a solution


class Dimension(NamedTuple):
    """One resource in whole numbers, of which `scale` make one of its own.

    A group's route begins with the total `first`. From location i to j a total v becomes `max(v + use[i, j],
    opens[j])`, which must not pass `closes[j]`. A load has a `use` by location alone. No use is above `horizon` + 1,
    and no feasible total above `horizon`.
    """

    use: Ints
    first: Ints
    opens: Ints
    closes: Ints
    horizon: int
    scale: float


class Limits(NamedTuple):
    """If the limit is on `distance`, each unit of it costs `price` on the arcs. `usable` is by group."""

    loads: list[Dimension]
    duration: Dimension | None
    distance: Dimension | None
    price: float
    usable: Bools

    @property
    def dimensions(self) -> list[Dimension]:
        return [item for item in (*self.loads, self.duration, self.distance) if item is not None]


def integer_limits(places: Locations) -> Limits | None:
    """None for a lower limit, a negative use, or more resources on arcs than PyVRP has matrices for."""
    problem, usable = places.problem, np.ones(len(places.groups), bool)
    loads: list[Dimension] = []
    timed: list[Dimension] = []
    driven: list[tuple[Dimension, float | None]] = []
    for resource in problem.resources:
        limits = [group.vehicle.limit(resource.name) for group in places.groups]
        lower, upper = max(limit.lower for limit in limits), np.array([limit.upper for limit in limits], float)
        bounded = np.isfinite(resource.latest).any() or np.isfinite(upper).any()
        if lower > 0 or (resource.has_negative_use and (bounded or lower > -math.inf)):
            return None
        if not bounded:
            continue
        use, first, opens, closes = _totals(places, resource, upper)
        step = problem.gauge(resource).step
        dimension, binds = _whole(places, use, first, opens, closes, step)
        least = dimension.first + (dimension.use[places.ends] if use.ndim == 1 else 0)
        earliest_end = np.maximum(least, dimension.opens[places.ends])
        usable &= (first <= closes[places.starts]) & (earliest_end <= dimension.closes[places.ends])
        if not binds:
            continue
        if use.ndim == 1:
            loads.append(dimension)
        elif resource.has_windows:
            timed.append(dimension)
        else:
            driven.append((dimension, _price(places, use, dimension.scale)))

    # The distance matrix also carries the costs, so it takes only a resource to which those are proportional.
    distance, price = None, 0.0
    for position, (dimension, own) in enumerate(driven):
        if own is not None and (own == 0 or len(timed) + len(driven) > 1):
            distance, price = dimension, own
            del driven[position]
            break
    timed += [dimension for dimension, _ in driven]
    return Limits(loads, timed[0] if timed else None, distance, price, usable) if len(timed) <= 1 else None


def _totals(places: Locations, resource: Resource, upper: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The fields of a `Dimension` in the resource's own numbers, the tolerance included."""
    gauge, service = places.problem.gauge(resource), places.on_nodes(resource.node_use)
    opens = np.maximum(resource.earliest[places.node], 0.0) + service
    closes = np.full(len(service), np.inf)
    if resource.has_windows:
        closes = gauge.most(resource.latest[places.node]) + service
    closes[places.ends] = np.minimum(closes[places.ends], gauge.most(upper))
    first = opens[places.starts].copy()
    if not (resource.has_windows or resource.arc_use.any()):
        return service, first, opens, closes
    travel, present = places.on_arcs(resource.arc_use), places.arc >= 0
    if not resource.has_windows:  # a load may have been written on the arcs into each node, or out of it
        entering, leaving = travel.max(axis=0), travel.max(axis=1)
        if (travel == entering)[present].all():
            return service + entering, first, opens, closes
        if (travel == leaving[:, None])[present].all():
            return service + leaving, first + leaving[places.starts], opens, closes
    return (travel + service) * present, first, opens, closes


def _whole(
    places: Locations, use: Floats, first: Floats, opens: Floats, closes: Floats, step: float
) -> tuple[Dimension, bool]:
    """Exact on a step. Otherwise uses are rounded up and bounds down. Also returns whether any bound can be passed."""
    entering = use if use.ndim == 1 else use.max(axis=0)
    ceiling = max(first.max(), opens.max()) + entering[: places.size].sum() + entering[places.ends].max()
    highest = max(0.0, min(ceiling, closes[places.ends].max()))
    up: np.ufunc
    down: np.ufunc
    if step and highest / step * len(opens) < _ROOM / 4:
        scale, up, down, horizon = 1 / step, np.rint, np.rint, round(highest / step)
    else:
        scale = 2.0 ** math.floor(math.log2(_FINE / (highest or 1.0)))
        up, down, horizon = np.ceil, np.floor, math.ceil(highest * scale) + len(opens)
    use, first, opens = (up(item * scale).clip(max=horizon + 1).astype(np.int64) for item in (use, first, opens))
    latest = down(closes * scale).clip(-1, horizon).astype(np.int64)
    return Dimension(use, first, opens, latest, horizon, scale), bool(closes.min() < ceiling)


def _price(places: Locations, use: Floats, scale: float) -> float | None:
    """What a whole unit of a resource costs, if that is the same on all arcs."""
    cost = places.on_arcs(places.problem.cost)
    price = cost.sum() / (use.sum() or 1.0)
    return float(price / scale) if price >= 0 and np.allclose(cost, price * use, rtol=1e-9, atol=0) else None
