"""A fleet's limits and windows in PyVRP's terms: any number of loads, one duration and one distance, all whole."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ....problems.limits import Limit
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.resource import Resource
from ....problems.rules.capacity import drops_name
from .locations import Locations

_FINE = 2.0**28  # units in the highest total of a resource that has no step
_ROOM = 2.0**57  # for the sum of all totals of a solution


class Dimension(NamedTuple):
    """One resource in whole numbers, of which `scale` make one of its own.

    A group's route begins with the total `first`. From location i to j a total v becomes `max(v + use[i, j],
    opens[j])`, which must not pass `closes[j]`. A load has a `use` by location alone. No use is above `horizon` + 1,
    and no feasible total above `horizon`. Where factors differ, a group has `uses[pace[group]]`.

    A duration may have a `span` by group, and several `windows` at some locations. A load on board has its drops as
    `use`, and what each location takes on as `taken`.
    """

    uses: list[Ints]
    pace: Ints
    first: Ints
    opens: Ints
    closes: Ints
    horizon: int
    scale: float
    span: Ints | None = None
    windows: Mapping[int, list[list[int]]] = {}
    taken: Ints | None = None

    @property
    def use(self) -> Ints:
        """At the least factor."""
        return self.uses[0]


class _Totals(NamedTuple):
    """The fields of a `Dimension` in the resource's own numbers, the tolerance included."""

    uses: list[Floats]
    pace: Ints
    first: Floats
    opens: Floats
    closes: Floats
    span: Floats | None = None
    windows: Mapping[int, Floats] = {}
    taken: Floats | None = None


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
    """None for a lower limit, a limit on negative use, more resources on arcs than PyVRP has matrices for, several
    windows at a depot or in a pair, or a load on board that is not made of drops, pickups and shipments."""
    usable = ~(places.barred[:, places.starts] | places.barred[:, places.ends]).diagonal()
    loads: list[Dimension] = []
    timed: list[Dimension] = []
    driven: list[tuple[Dimension, float | None]] = []
    for resource, totals in _bounded(places):
        if totals is None:
            return None
        dimension, binds = _whole(places, totals, places.problem.precision(resource).step)
        is_load = dimension.use.ndim == 1
        least = dimension.first + (dimension.use[places.ends] if is_load else 0)
        earliest_end = np.maximum(least, dimension.opens[places.ends])
        usable &= (totals.first <= totals.closes[places.starts]) & (earliest_end <= dimension.closes[places.ends])
        usable &= dimension.span is None or dimension.span >= 0
        if not binds:
            continue
        if is_load:
            loads.append(dimension)
        elif resource.has_windows:
            timed.append(dimension)
        else:
            driven.append((dimension, None if totals.uses[1:] else _price(places, totals.uses[0], dimension.scale)))

    # The distance matrix also carries the costs, so it takes only a resource to which those are proportional.
    distance, price = None, 0.0
    for position, (dimension, own) in enumerate(driven):
        if own is not None and (own == 0 or len(timed) + len(driven) > 1):
            distance, price = dimension, own
            del driven[position]
            break
    timed += [dimension for dimension, _ in driven]
    return Limits(loads, timed[0] if timed else None, distance, price, usable) if len(timed) <= 1 else None


def _bounded(places: Locations) -> Iterator[tuple[Resource, _Totals | None]]:
    """Each bound that a route can break, with None for one that PyVRP cannot state."""
    problem, vehicles = places.problem, [group.vehicle for group in places.groups]
    on_board = [r for r in problem.resources if r.rises_and_falls and any(r.name in v.capacity for v in vehicles)]
    yield from ((resource, _on_board(places, resource)) for resource in on_board)
    for resource in problem.measures:
        owner = problem.owner(resource)
        limits = [problem.limit(vehicle, resource) for vehicle in vehicles]
        if owner in on_board and resource.name in (owner.name, drops_name(owner)):  # its capacity covers these
            limits = [vehicle.limit(resource.name) if resource is owner else Limit() for vehicle in vehicles]
        lower, upper = max(limit.lower for limit in limits), np.array([limit.upper for limit in limits], float)
        spanned = any(resource.name in vehicle.span for vehicle in vehicles)
        bounded = spanned or np.isfinite(resource.latest).any() or np.isfinite(upper).any()
        if lower > 0 or (resource.has_negative_use and (bounded or lower > -math.inf)):
            yield resource, None
        elif bounded:
            yield resource, _totals(places, resource, upper)


def _on_board(places: Locations, resource: Resource) -> _Totals | None:
    """Only a shipment's delivery may leave what was taken on, and a depot may only load a vehicle at its start."""
    taken, (pickup, delivery) = places.on_nodes(resource.node_use), places.shipments.T
    drop = np.zeros(len(taken)) if resource.drop is None else places.on_nodes(resource.drop)
    unbalanced = (taken[pickup] != -taken[delivery]).any() or (np.delete(taken, delivery) < 0).any()
    at_depots = drop[places.size :].any() or taken[places.ends].any()
    if resource.arc_use.any() or unbalanced or at_depots or drop[places.shipments].any() or (drop < 0).any():
        return None
    capacity = np.array([group.vehicle.capacity.get(resource.name, np.inf) for group in places.groups])
    closes = np.full(len(taken), np.inf)
    closes[places.ends] = places.problem.precision(resource).most(capacity)
    pace = np.zeros(len(capacity), np.int64)
    return _Totals([drop], pace, taken[places.starts], np.zeros(len(taken)), closes, taken=taken.clip(min=0))


def _totals(places: Locations, resource: Resource, upper: Floats) -> _Totals | None:
    precision, service, name = places.problem.precision(resource), places.on_nodes(resource.node_use), resource.name
    vehicles = [group.vehicle for group in places.groups]
    opens = np.maximum(resource.earliest[places.node], 0.0) + service
    closes = np.full(len(service), np.inf)
    if resource.has_windows:
        closes = precision.most(resource.latest[places.node]) + service
    closes[places.ends] = np.minimum(closes[places.ends], precision.most(upper))
    first = np.maximum(opens[places.starts], service[places.starts] + [item.earliest_start(name) for item in vehicles])
    factors, pace = np.unique([places.problem.factor(item, resource) for item in vehicles], return_inverse=True)
    travels = [resource.driven(factor) for factor in factors]
    if not resource.has_windows and (len(factors) == 1 or not resource.arc_use.any()):
        load, at_start = _as_load(places, travels[0], service)
        if load is not None and not load[places.shipments].any():  # PyVRP's shipments add nothing to a total
            return _Totals([load], 0 * pace, first + at_start, opens, closes)
    uses = [(places.on_arcs(travel) + service) * (places.arc >= 0) for travel in travels]
    span = None
    if resource.has_windows and any(name in item.span for item in vehicles):
        span = precision.most(np.array([item.span.get(name, np.inf) for item in vehicles])) - service[places.starts]
    windows = {}
    for location in np.flatnonzero(np.isin(places.node, list(resource.windows))).tolist():
        if location >= places.size or location in places.shipments:
            return None
        begins, ends = np.array(resource.windows[places.node[location]]).T
        own = (np.column_stack([begins, precision.most(ends)]) + service[location]).clip(
            [opens[location], -np.inf], [np.inf, closes[location]]
        )
        if (usable := own[:, 0] <= own[:, 1]).any():
            windows[location] = own[usable]
        else:
            closes[location] = -np.inf
    return _Totals(uses, pace, first, opens, closes, span, windows)


def _as_load(places: Locations, arc_use: Floats, service: Floats) -> tuple[Floats | None, Floats | float]:
    """The use by location, and what the start adds. A load may be written on the arcs into each node, or out of it."""
    if not arc_use.any():
        return service, 0.0
    travel, present = places.on_arcs(arc_use), places.arc >= 0
    entering, leaving = travel.max(axis=0), travel.max(axis=1)
    if (travel == entering)[present].all():
        return service + entering, 0.0
    if (travel == leaving[:, None])[present].all():
        return service + leaving, leaving[places.starts]
    return None, 0.0


def _whole(places: Locations, totals: _Totals, step: float) -> tuple[Dimension, bool]:
    """Exact on a step. Otherwise uses are rounded up and bounds down. Also returns whether any bound can be passed."""
    uses, pace, first, opens, closes, span, windows, taken = totals
    entering = (uses[-1] if uses[-1].ndim == 1 else uses[-1].max(axis=0)) + (0.0 if taken is None else taken)
    last_opening = max(first.max(), opens.max(), *(own[-1, 0] for own in windows.values()))
    ceiling = last_opening + entering[: places.size].sum() + entering[places.ends].max()
    highest = max(0.0, min(ceiling, closes[places.ends].max()))
    up: np.ufunc
    down: np.ufunc
    if step and highest / step * len(opens) < _ROOM / 4:
        scale, up, down, horizon = 1 / step, np.rint, np.rint, round(highest / step)
    else:
        scale = 2.0 ** math.floor(math.log2(_FINE / (highest or 1.0)))
        up, down, horizon = np.ceil, np.floor, math.ceil(highest * scale) + len(opens)

    def raised(values: Floats) -> Ints:
        return up(values * scale).clip(max=horizon + 1).astype(np.int64)

    def lowered(values: Floats) -> Ints:
        return down(values * scale).clip(-1, horizon).astype(np.int64)

    dimension = Dimension(
        *([raised(use) for use in uses], pace, raised(first), raised(opens), lowered(closes), horizon, scale),
        span=None if span is None else lowered(span),
        windows={at: np.column_stack([raised(own[:, 0]), lowered(own[:, 1])]).tolist() for at, own in windows.items()},
        taken=None if taken is None else raised(taken),
    )
    return dimension, bool(closes.min() < ceiling or (span is not None and span.min() < ceiling))


def _price(places: Locations, use: Floats, scale: float) -> float | None:
    """What a whole unit of a resource costs, if that is the same on all arcs."""
    cost = places.on_arcs(places.problem.cost)
    price = cost.sum() / (use.sum() or 1.0)
    return float(price / scale) if price >= 0 and np.allclose(cost, price * use, rtol=1e-9, atol=0) else None
