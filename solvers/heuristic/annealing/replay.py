"""The annealing's rules along one route: pauses between windows, lateness, load on board and spans."""

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Ints
from .matrices import Matrices
from .route_rules import Rules

_MOST_DELAYS = 20  # of a start, to keep a span. Each but the first is due to a pause between windows.


@inline
def layer_of(rules: Rules | None, route: int, r: int) -> int:
    if rules is None:
        return r
    return rules.duties[route, r].layer


@inline
def waited(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return total
    for pause in range(rules.pauses.shape[2]):
        if total > rules.pauses[r, location, pause].closes:
            total = max(total, rules.pauses[r, location, pause].reopens)
    return total


@inline
def hurried(rules: Rules | None, r: int, location: int, latest: float) -> float:
    """The most that a total may be for `waited` to keep it within `latest`."""
    if rules is None:
        return latest
    for pause in range(rules.pauses.shape[2]):
        if latest < rules.pauses[r, location, pause].reopens:
            latest = min(latest, rules.pauses[r, location, pause].closes)
    return latest


@inline
def late_cost(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return 0.0
    return rules.stops[r, location].rate * max(total - rules.stops[r, location].due, 0.0)


@lean
def replay(data: Matrices, rules: Rules, successors: Ints, route: int) -> tuple[float, float]:
    """What a route pays for lateness, and for passing its capacities and spans: the more, the farther."""
    late = breach = 0.0
    for r in range(len(rules.stops)):
        duty, excess = rules.duties[route, r], 0.0
        if duty.most < np.inf:
            excess = _overload(data, rules, successors, route, r)
        elif duty.late or duty.span < np.inf:
            own, excess = _overtime(data, rules, successors, route, r)
            late += own
        breach += data.big * (1 + excess / duty.unit) if excess > 0 else 0.0
    return late, breach


@inline
def _overload(data: Matrices, rules: Rules, successors: Ints, route: int, r: int) -> float:
    """A node's drop was on board all the way to it, so it raises both the peak and the low so far."""
    location, uses, own, duty = data.location, data.use, rules.stops[r], rules.duties[route, r]
    start = index = len(data.required) + 2 * route
    taken, stops = data.first[r, location[start]], 0
    low, peak = min(own[location[start]].drop, taken), max(own[location[start]].drop, taken)
    while index != start + 1:
        here, index, stops = location[index], successors[index], stops + 1
        taken += uses[duty.layer, here, location[index]]
        low, peak = min(low + own[location[index]].drop, taken), max(peak + own[location[index]].drop, taken)
    rules.work[0] += 20 + 2 * stops
    return max(peak - duty.most, 0.0) + max(duty.least - low, 0.0)


@inline
def _overtime(data: Matrices, rules: Rules, successors: Ints, route: int, r: int) -> tuple[float, float]:
    """The cost of lateness from the earliest start that keeps the span, and the excess if there is no such start.

    No start before `end - span` can keep the span, as a later start never ends earlier.
    """
    location, layer, span = data.location, rules.duties[route, r].layer, rules.duties[route, r].span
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
