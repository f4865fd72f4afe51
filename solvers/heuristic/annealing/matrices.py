"""A problem as the dense matrices on which the heuristic searches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....problems.lane import Lane
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.resource import Resource
from ...common.curve import Curve, curve_of
from ...rules import lateness


class Matrices(NamedTuple):
    """A problem as dense matrices over locations: the transit nodes, then a start and an end for each lane.

    A plan links indices: the transit locations, then a start and an end for each vehicle; `location` maps them to
    locations.
    The search follows `steer`, which is `cost` with a small charge for resources. `big` is the cost of a missing
    arc or a broken rule. `use`, `opens` and `closes` are by resource, as in a lane's profile; `first` and `floor`
    hold the total at a start and the lower limit at an end. Further layers of `use` serve vehicles with other factors
    on a resource. Where vehicles differ in `factor_cost`, `cost` has the
    least, and a route pays its `surplus` times `length` on top. A route that `must` be driven costs `big` if it is not.
    """

    cost: Floats
    steer: Floats
    use: Floats
    opens: Floats
    closes: Floats
    first: Floats
    floor: Floats
    location: Ints
    required: Bools
    near: Ints
    weight: Floats
    penalised: int
    curve: Curve
    fleet: bool
    big: float
    length: Floats
    surplus: Floats
    must: Bools


class Dense(NamedTuple):
    """`arc` is the cheapest arc between two locations, or -1. `heat` is the size of a typical move."""

    data: Matrices
    arc: Ints
    heat: float
    symmetric: bool


def followed(lanes: Sequence[Lane]) -> list[Resource]:
    """The resources of the matrices."""
    return [r for r in lanes[0].problem.measures if any(r in lane.tracked or r in lane.loads for lane in lanes)]


def layers_of(lanes: Sequence[Lane], resources: Sequence[Resource]) -> list[tuple[Resource, float]]:
    """The resource and factor of each layer of `use`. Those of the first lane come first."""
    return list(dict.fromkeys((r, lane.problem.factor(lane.vehicle, r)) for lane in lanes for r in resources))


def dense_form(lanes: Sequence[Lane], transit: Ints) -> Dense:
    problem, size, count = lanes[0].problem, len(transit), len(transit) + 2 * len(lanes)
    arc = np.full((count, count), -1)
    resources, cost = followed(lanes), np.full((count, count), np.inf)
    layers = layers_of(lanes, resources)
    use, service = np.zeros((len(layers), count, count)), np.zeros((len(resources), count))
    opens, closes, first, floor = (np.full((len(resources), count), v) for v in (-np.inf, np.inf, 0.0, -np.inf))
    factor = min(lane.vehicle.factor_cost for lane in lanes)
    surplus = np.array([lane.vehicle.factor_cost - factor for lane in lanes for _ in lane.drivers], float)
    for number, lane in enumerate(lanes):
        start, nodes = size + 2 * number, np.append(transit, [lane.source, lane.target])
        own = np.append(np.arange(size), [start, start + 1])
        location = np.full(lane.size, -1)
        location[nodes] = own
        arcs = np.argsort(-lane.cost, kind="stable")  # of parallel arcs, the cheapest is written last
        cell = location[lane.tail[arcs]], location[lane.head[arcs]]
        own_arcs = problem.cost[lane.arcs[arcs]]
        cost[cell], arc[cell] = lane.cost[arcs] - (lane.vehicle.factor_cost - factor) * own_arcs, lane.arcs[arcs]
        cost[start] += lane.start_cost
        if problem.fleet:
            cost[start, start + 1] = 0.0
        for r, resource in enumerate(resources):
            profile = lane.profile(resource)
            service[r, own], first[r, start] = lane.on_arrival(resource.node_use)[nodes], profile.start
            opens[r, own], closes[r, own] = profile.opens[nodes], profile.closes[nodes]
            floor[r, start + 1] = lane.floor(resource)
            if profile.start > closes[r, start]:  # its shift begins after its depot has closed
                closes[r, start + 1] = -np.inf

    present, latest = arc >= 0, max(map(lateness.dearest, lanes))
    for layer, (resource, pace) in enumerate(layers):
        r = resources.index(resource)
        use[layer] = np.where(present, resource.driven(pace)[arc] + service[r], 0.0)
    big = 10.0 * count * (np.abs(cost[present]).max(initial=0.0) + latest + 1e-6)
    cost[np.isinf(cost)] = big
    own_cost = np.where(present, np.abs(problem.cost[arc]), np.inf)[:size, :size]
    nearest, prize = own_cost.min(axis=1), np.abs(problem.node_cost[transit]).mean()
    heat = float(nearest[np.isfinite(nearest)].sum() / size or prize or 1.0)
    steer, weight = cost.copy(), np.full(size, 1e-3)
    for r, resource in enumerate(resources):
        room = max(np.nan_to_num(closes[r, size + 1 :: 2].max(), posinf=1e300), 1e-9)
        weight += np.abs(np.where(present, use[r], np.inf)[:, :size].min(axis=0).clip(max=room)) / room
        if resource.arc_use.any() and not resource.has_windows and not problem.required[transit].all():
            steer += use[r] * (5 * heat / room)
    ends = [size + 2 * number + end for number, lane in enumerate(lanes) for _ in lane.drivers for end in (0, 1)]
    order, required = problem.precedences, problem.required.copy()
    required[order.nodes] = order.needs[required[order.nodes]].any(axis=0)
    data = Matrices(
        *(cost, steer, use, opens, closes, first, floor, np.append(np.arange(size), ends), required[transit]),
        near=_by_nearness(own_cost + (steer - cost)[:size, :size]),
        weight=weight,
        penalised=resources.index(problem.penalised) if problem.penalised else -1,
        curve=curve_of(problem),
        fleet=bool(problem.fleet),
        big=float(big),
        length=np.where(present, problem.cost[arc], 0.0) if surplus.any() else np.zeros((1, 1)),
        surplus=surplus,
        must=np.array([problem.fleet and place < lane.least for lane in lanes for place in range(lane.count)]),
    )
    symmetric = bool((own_cost == own_cost.T).all()) and not any(r.has_windows for r in resources)
    return Dense(data, arc, heat, symmetric)


def _by_nearness(length: Floats) -> Ints:
    """For each location, itself and then the others by the shorter of the two arcs between them."""
    apart = np.minimum(length, length.T)
    np.fill_diagonal(apart, -np.inf)
    return np.argsort(apart, axis=1)
