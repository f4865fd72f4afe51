"""The rules that the annealing follows beyond totals within windows, and what they make a route pay.

Without such rules `rules` is None, and numba compiles all that concerns them away.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.kernel import inline, lean
from ...problems.lane import Lane
from ...problems.pairs import simple_pairs
from ...problems.problem import Problem
from ...problems.resource import Resource
from ...problems.rules import CAPACITY, SHIFTS, SPAN
from .locations import lacks_skills
from .matrices import Matrices, layers_of

_IN_MATRICES = {SHIFTS, CAPACITY, SPAN}
_MOST_DELAYS = 20  # of a start, to keep a span. Each but the first is due to a pause between windows.


class Parties(NamedTuple):
    """The nodes that are served together with node v, itself included, are `members[first[v]:last[v]]`, in an order
    that their pairs allow. `prize` is what the later members take off a route's cost.

    `before[a, b]`: no route visits b and later a. Only `ordered` nodes have such an entry.
    """

    first: Ints
    last: Ints
    members: Ints
    prize: Floats
    before: Bools
    ordered: Bools


class Times(NamedTuple):
    """By resource and location: the pauses, in which a total above `closes` rises to `reopens`, and the `rate` that
    each unit above `due` costs. `span` is by route and resource, and `late` marks the resources that have a rate."""

    closes: Floats
    reopens: Floats
    due: Floats
    rate: Floats
    span: Floats
    late: Bools


class Loads(NamedTuple):
    """`drop` is by resource and location. What is on board stays in `least..most`, by route and resource."""

    drop: Floats
    least: Floats
    most: Floats


class Rules(NamedTuple):
    """By route: the `layer` of the matrices' `use` that it has for each resource, and the nodes `barred` to it.

    To pass a capacity or a span by a resource's `unit` is as bad as to leave a required node out. A route is
    `strained` if it has one of those, or can be late.

    The search writes the rest: the members on `trial`, for each node the `spot` after which it was found to fit and
    the charge for its `absence`, and the `work` that the rules have caused.
    """

    parties: Parties
    times: Times
    loads: Loads
    layer: Ints
    barred: Bools
    unit: Floats
    strained: bool
    trial: Ints
    spot: Ints
    absence: Floats
    work: Floats


def rules_of(lanes: Sequence[Lane], transit: Ints, resources: Sequence[Resource], data: Matrices) -> Rules | None:
    problem, size = lanes[0].problem, len(transit)
    if _IN_MATRICES.issuperset(problem.rules):
        return None
    routes, layers = [lane for lane in lanes for _ in lane.drivers], layers_of(lanes, resources)
    layer = [[layers.index((r, lane.vehicle.factor.get(r.name, 1.0))) for r in resources] for lane in routes]
    parties = _parties(problem, transit, data.required)
    times, loads = _times(lanes, transit, resources), _loads(lanes, transit, resources)
    barred = np.array([lacks_skills(problem, lane.vehicle)[transit] for lane in lanes])
    for node in np.flatnonzero(barred.any(axis=0)).tolist():
        barred[:, parties.members[parties.first[node] : parties.last[node]]] |= barred[:, [node]]
    sizes = [np.abs(use).mean() + drop.mean() for use, drop in zip(data.use, loads.drop)]
    return Rules(
        *(parties, times, loads, np.array(layer, np.int64).reshape(len(routes), len(resources))),
        barred=barred.repeat([lane.count for lane in lanes], axis=0),
        unit=np.array([own or 1.0 for own in sizes], float),
        strained=bool(times.late.any() or np.isfinite(times.span).any() or np.isfinite(loads.most).any()),
        trial=np.zeros(size, np.int64),
        spot=np.zeros(size, np.int64),
        absence=np.zeros(size),
        work=np.zeros(1),
    )


def _parties(problem: Problem, transit: Ints, required: Bools) -> Parties:
    order, size = problem.precedences, len(transit)
    place = np.ix_(order.place[transit], order.place[transit])
    before, needs = np.pad(order.before, (0, 1))[place], np.pad(order.needs, (0, 1))[place]
    if len(problem.routes) == 1:  # required nodes are together anyway, and only a simple pair gains from being so
        needs[np.ix_(required, required)] = False
        for pair in simple_pairs(problem.pairs):
            needs[np.ix_(*[np.isin(transit, pair[:2])] * 2)] = True
    party = (needs & needs.T | np.eye(size, dtype=bool)).argmax(axis=1)
    members = np.lexsort(((before & (party[:, None] == party)).sum(axis=0), party))
    first, last = np.searchsorted(party[members], party), np.searchsorted(party[members], party, "right")
    gained, prize = np.cumsum(-problem.node_cost[transit[members]].clip(max=0)), np.zeros(size)
    prize[members] = gained[last[members] - 1] - gained
    return Parties(first, last, members, prize, before, before.any(axis=0) | before.any(axis=1))


def _times(lanes: Sequence[Lane], transit: Ints, resources: Sequence[Resource]) -> Times:
    size, shape = len(transit), (len(resources), len(transit) + 2 * len(lanes))
    pauses = max((len(own) - 1 for resource in resources for own in resource.windows.values()), default=0)
    closes, reopens = np.full((*shape, pauses), np.inf), np.full((*shape, pauses), np.inf)
    due, rate = np.full(shape, np.inf), np.zeros(shape)
    for r, resource in enumerate(resources):
        nodes = np.append(transit, [(lane.vehicle.start, lane.vehicle.end) for lane in lanes])
        service = resource.node_use[nodes]
        service[size + 1 :: 2] *= [not lane.vehicle.closed for lane in lanes]
        for location in np.flatnonzero(np.isin(nodes, list(resource.windows))).tolist():
            begins, ends = np.array(resource.windows[nodes[location]]).T
            closes[r, location, : len(ends) - 1] = lanes[0].problem.gauge(resource).most(ends[:-1]) + service[location]
            reopens[r, location, : len(ends) - 1] = begins[1:] + service[location]
        if resource.due is not None and resource.late_cost is not None:
            due[r], rate[r] = resource.due[nodes] + service, resource.late_cost[nodes] * (resource.due[nodes] < np.inf)
    span = np.array([[lane.span(resource) for resource in resources] for lane in lanes], float)
    return Times(closes, reopens, due, rate, span.repeat([lane.count for lane in lanes], axis=0), rate.any(axis=1))


def _loads(lanes: Sequence[Lane], transit: Ints, resources: Sequence[Resource]) -> Loads:
    drop = np.zeros((len(resources), len(transit) + 2 * len(lanes)))
    least, most = (np.full((len(lanes), len(resources)), bound) for bound in (-np.inf, np.inf))
    for number, lane in enumerate(lanes):
        own = np.append(np.arange(len(transit)), len(transit) + 2 * number + np.arange(2))
        for load in lane.loads:
            r = resources.index(load)
            least[number, r], most[number, r] = lane.room(load)
            if load.drop is not None:
                drop[r, own] = lane.on_arrival(load.drop)[[*transit, lane.source, lane.target]]
    counts = [lane.count for lane in lanes]
    return Loads(drop, least.repeat(counts, axis=0), most.repeat(counts, axis=0))


@inline
def layer_of(rules: Rules | None, route: int, r: int) -> int:
    if rules is None:
        return r
    return rules.layer[route, r]


@inline
def waited(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return total
    for pause in range(rules.times.closes.shape[2]):
        if total > rules.times.closes[r, location, pause]:
            total = max(total, rules.times.reopens[r, location, pause])
    return total


@inline
def hurried(rules: Rules | None, r: int, location: int, latest: float) -> float:
    """The most that a total may be for `waited` to keep it within `latest`."""
    if rules is None:
        return latest
    for pause in range(rules.times.closes.shape[2]):
        if latest < rules.times.reopens[r, location, pause]:
            latest = min(latest, rules.times.closes[r, location, pause])
    return latest


@inline
def late_cost(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return 0.0
    return rules.times.rate[r, location] * max(total - rules.times.due[r, location], 0.0)


@lean
def strain(data: Matrices, rules: Rules, successors: Ints, route: int) -> tuple[float, float]:
    """What a route pays for lateness, and for passing its capacities and spans: the more, the farther."""
    late = breach = 0.0
    for r in range(len(rules.unit)):
        excess = 0.0
        if rules.loads.most[route, r] < np.inf:
            excess = _overload(data, rules, successors, route, r)
        elif rules.times.late[r] or rules.times.span[route, r] < np.inf:
            own, excess = _overtime(data, rules, successors, route, r)
            late += own
        breach += data.big * (1 + excess / rules.unit[r]) if excess > 0 else 0.0
    return late, breach


@inline
def _overload(data: Matrices, rules: Rules, successors: Ints, route: int, r: int) -> float:
    """A node's drop was on board all the way to it, so it raises both the peak and the low so far."""
    location, drop, layer = data.location, rules.loads.drop, rules.layer[route, r]
    start = index = len(data.required) + 2 * route
    taken, stops = data.first[r, location[start]], 0
    low, peak = min(drop[r, location[start]], taken), max(drop[r, location[start]], taken)
    while index != start + 1:
        here, index, stops = location[index], successors[index], stops + 1
        taken += data.use[layer, here, location[index]]
        low, peak = min(low + drop[r, location[index]], taken), max(peak + drop[r, location[index]], taken)
    rules.work[0] += 20 + 2 * stops
    return max(peak - rules.loads.most[route, r], 0.0) + max(rules.loads.least[route, r] - low, 0.0)


@inline
def _overtime(data: Matrices, rules: Rules, successors: Ints, route: int, r: int) -> tuple[float, float]:
    """The cost of lateness from the earliest start that keeps the span, and the excess if there is no such start.

    No start before `end - span` can keep the span, as a later start never ends earlier.
    """
    location, layer, span = data.location, rules.layer[route, r], rules.times.span[route, r]
    start = len(data.required) + 2 * route
    begin, late, excess = data.first[r, location[start]], 0.0, 0.0
    paid = late_cost(rules, r, location[start], begin)  # it is in the cost of the first arc
    for _ in range(_MOST_DELAYS):
        index, total, busy, stops = start, begin, 0.0, 0
        own, missed = late_cost(rules, r, location[start], begin) - paid, begin - data.closes[r, location[start]]
        while index != start + 1:
            here, index, stops = location[index], successors[index], stops + 1
            there, use = location[index], data.use[layer, here, location[index]]
            total, busy = waited(rules, r, there, max(total + use, data.opens[r, there])), busy + use
            own, missed = own + late_cost(rules, r, there, total), max(missed, total - data.closes[r, there])
        rules.work[0] += 20 + 3 * stops
        if excess and missed > 0:
            return late, min(excess, missed)
        late, excess = own, max(total - span - begin, 0.0)
        if not excess or busy > span:
            return late, max(busy - span, 0.0) if excess else 0.0
        begin = waited(rules, r, location[start], total - span)
    return late, excess
