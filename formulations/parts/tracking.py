"""Two ways to follow a resource along each route of a lane: on the arcs, or at the nodes."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.numerics.divisors import is_exact, round_down
from ...problems.resource import Resource
from ..expression import Expression
from ..model import Model


class Totals(NamedTuple):
    """Places for one route each. Where `driven` is 1, `total` is that route's, in `least..most`; else it is 0.

    Under windows `total` may exceed the truth, as if the route had waited longer.
    """

    total: Expression
    driven: Expression
    least: Floats
    most: Floats


class _Bounds(NamedTuple):
    """Bounds on a running total: `least..most` at each node, and `low..high` at the head of a driven arc."""

    use: Floats
    least: Floats
    most: Floats
    low: Floats
    high: Floats
    possible: Bools


def each_measure(model: Model) -> Iterator[tuple[Resource, int, Lane, str]]:
    """Each measure with each lane, its number, and a name for their blocks."""
    for resource in model.problem.measures:
        for number, lane in enumerate(model.network.lanes):
            yield resource, number, lane, model.network.resource_label(resource.name, number)


def limit_range(lane: Lane, resource: Resource) -> tuple[float, float]:
    """The least and the most that a route's total may be, as tight as the resource's gcd allows."""
    step = lane.problem.precision(resource).step
    lower = -round_down(-lane.floor(resource), step)
    return float(lower), float(round_down(lane.profile(resource).closes[lane.target], step))


def _bounds(lane: Lane, resource: Resource) -> _Bounds:
    use, (least, most) = lane.profile(resource).use, lane.reach(resource)
    step = lane.problem.precision(resource).step
    most = round_down(most, step)
    least[lane.target] = max(least[lane.target], limit_range(lane, resource)[0])
    noise = 0.0 if is_exact(step) else 1e-11 * np.abs(np.where(np.isfinite(most), most, 0.0)).max()
    reachable = least <= most + noise
    least = np.where(reachable, least, 0.0)
    most = np.where(reachable, np.maximum(least, most), 0.0)
    low, high = np.maximum(least[lane.tail] + use, least[lane.head]), most[lane.head]
    if not resource.has_windows:
        high = np.minimum(high, most[lane.tail] + use)
    possible = reachable[lane.tail] & reachable[lane.head] & (low <= high + noise)
    return _Bounds(use, least, most, low, np.maximum(low, high), possible)


def _clean(values: Floats, scale: Floats) -> Floats:
    """Differences with their rounding noise removed, as a solver would take 1e-14 for a coefficient."""
    return np.where(np.abs(values) <= 1e-12 * np.abs(scale), 0.0, values)


def carried_on_arcs(model: Model, resource: Resource, number: int) -> Expression:
    """f(a) is the running total at the head of arc a if it is driven, else 0.

    carried_*:   f(a)                                           the running total at the head of arc a
    conserve_*:  f(out of v) − Σ use·x(out of v) = f(into v)    for each transit node v; ≥ where a route may wait
    low_*:       f(a) ≥ low(a)·x(a)                             for each arc a; this holds the opening times
    high_*:      f(a) ≤ high(a)·x(a)                            for each arc a; this holds closing times and limits
    never_*:     x(a) = 0                                       for each arc a that no feasible route drives
    """
    key = ("carried", resource.name, number)
    if key not in model.shared:
        network, name = model.network, model.network.resource_label(resource.name, number)
        lane, links = network.lanes[number], network.links_of(number)
        x, (use, _, _, low, high, possible) = model.links[links], _bounds(lane, resource)
        labels = partial(network.link_labels, links)
        carried = model.add_variables(f"carried_{name}", len(x), np.minimum(low, 0), np.maximum(high, 0), labels=labels)
        leaving = (carried - use * x).sum_by(network.tail[links], network.size)
        arriving = carried.sum_by(network.head[links], network.size)
        waiting = np.inf if resource.has_windows else 0.0
        model.add_rows(f"conserve_{name}", (leaving - arriving).between(0.0, waiting), network.vertex_labels)
        model.add_rows(f"low_{name}", carried >= low * x, labels)
        model.add_rows(f"high_{name}", carried <= high * x, labels)
        model.add_rows(f"never_{name}", x[~possible] <= 0)
        model.shared[key] = carried
    return model.shared[key]


def totals_at(model: Model, resource: Resource, number: int) -> tuple[Ints, Totals]:
    """The running totals at each transit node and on each arc into the end, after the lane node of each."""
    network, lane = model.network, model.network.lanes[number]
    carried, bounds, links = carried_on_arcs(model, resource, number), _bounds(lane, resource), network.links_of(number)
    ends, at = _at_the_end(model, resource, number), network.transit
    return np.append(at, np.full(len(ends.total), lane.target)), Totals(
        Expression.join([carried.sum_by(network.head[links], network.size), ends.total]),
        Expression.join([model.stops[network.stops_of(number)], ends.driven]),
        np.append(bounds.least[at], ends.least),
        np.append(bounds.most[at], ends.most),
    )


def _at_the_end(model: Model, resource: Resource, number: int) -> Totals:
    lane, x = model.network.lanes[number], model.links[model.network.links_of(number)]
    _, _, _, low, high, possible = _bounds(lane, resource)
    last = (lane.head == lane.target) & possible
    return Totals(carried_on_arcs(model, resource, number)[last], x[last], low[last], high[last])


def accumulate_at_nodes(model: Model, resource: Resource, number: int) -> None:
    """t(v) is the running total at transit node v, within the least and most that a feasible route can have there.

        cumul_*:        least(v) ≤ t(v) ≤ most(v)                               the running total at v
        unreachable_*:  x(a) = 0                                                for each arc a on no feasible route
        rise_in_*:      t(v) ≥ least(v) + Σ (low(a) − least(v))·x(a)            over the arcs into v
        rise_out_*:     t(v) ≤ most(v) − Σ (most(v) + use(a) − high(a))⁺·x(a)   over the arcs out of v
        rise_*:         t(j) ≥ t(i) + use(a) − M·(1 − x(a))                     for each arc a from i to j

    M is most(i) + use(a) − least(j). Under a lower limit each row has its mirror image, so that t cannot run ahead of
    the true total.

        fall_in_*:      t(v) ≤ most(v) − Σ (most(v) − high(a))·x(a)             over the arcs into v
        fall_out_*:     t(v) ≥ least(v) + Σ (low(a) − use(a) − least(v))⁺·x(a)  over the arcs out of v
        fall_*:         t(j) ≤ t(i) + use(a) + M·(1 − x(a))                     for each arc a from i to j
    """
    key = ("accumulated", resource.name, number)
    if key in model.shared:
        return
    model.shared[key] = True
    network, name = model.network, model.network.resource_label(resource.name, number)
    lane, links = network.lanes[number], network.links_of(number)
    x, bounds = model.links[links], _bounds(lane, resource)
    tail, head, n = network.tail[links], network.head[links], network.size
    at = network.transit
    total = model.add_variables(f"cumul_{name}", n, bounds.least[at], bounds.most[at], labels=network.vertex_labels)
    model.add_rows(f"unreachable_{name}", x[~bounds.possible] <= 0)

    def push(side: str, t: Expression, own: _Bounds) -> None:
        use, least, most, low, high, _ = own
        slack = _clean(most[lane.tail] + use - least[lane.head], least[lane.head])
        a = np.flatnonzero(network.inner[links] & bounds.possible & (slack > 0))
        model.add_rows(f"{side}_{name}", t[head[a]] >= t[tail[a]] + use[a] - slack[a] * (1 - x[a]))
        lift = _clean(low - least[lane.head], low).clip(min=0)
        model.add_rows(f"{side}_in_{name}", t >= least[at] + (lift * x).sum_by(head, n), network.vertex_labels)
        drop = _clean(most[lane.tail] + use - high, high).clip(min=0)
        model.add_rows(f"{side}_out_{name}", t <= most[at] - (drop * x).sum_by(tail, n), network.vertex_labels)

    push("rise", total, bounds)
    if lane.limit(resource).lower > -np.inf:
        use, least, most, low, high, possible = bounds
        push("fall", -total, _Bounds(-use, -most, -least, -high, -low, possible))


def total_of(model: Model, resource: Resource, number: int) -> Expression:
    """The totals of a lane's routes added up, with no waiting but that before the start."""
    lane = model.network.lanes[number]
    idle = lane.profile(resource).start - resource.node_use[lane.source]
    return model.total(resource, number) + idle * model.used[number] if idle else model.total(resource, number)


def route_totals(model: Model, resource: Resource, number: int) -> Totals:
    """The total of each route of a lane, by the cheapest means that is exact."""
    lane = model.network.lanes[number]
    if lane.count == 1 and not resource.has_windows:
        bounds = _bounds(lane, resource)
        least, most = bounds.least[[lane.target]], bounds.most[[lane.target]]
        return Totals(total_of(model, resource, number), model.used[number], least, most)
    totals = _at_the_end(model, resource, number)
    if lane.count > 1 or not len(totals.total):
        return totals
    return Totals(totals.total.sum(), model.used[number], totals.least.min()[None], totals.most.max()[None])
