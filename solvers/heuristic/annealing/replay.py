"""The rules' steps along one route of the annealing. Each helper does nothing where `rules` is None."""

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Ints
from ...rules import lateness, windows
from ...rules.step import TOTAL, advance
from .matrices import Matrices
from .route_rules import Rules


@inline
def layer_of(rules: Rules | None, route: int, r: int) -> int:
    if rules is None:
        return r
    return rules.routes[route, r].layer


@inline
def waited(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return total
    return windows.waited(rules.steps.pauses, rules.steps.stops[location, r], total)


@inline
def hurried(rules: Rules | None, r: int, location: int, latest: float) -> float:
    if rules is None:
        return latest
    return windows.hurried(rules.steps.pauses, rules.steps.stops[location, r], latest)


@inline
def late_cost(rules: Rules | None, r: int, location: int, total: float) -> float:
    if rules is None:
        return 0.0
    return lateness.late_cost(rules.steps.stops[location, r], total)


@lean
def replay(data: Matrices, rules: Rules, successors: Ints, route: int) -> tuple[float, float]:
    """What the rules charge a route, and what it pays for breaking them: the more, the farther."""
    location, row, steps, count = data.location, rules.row, rules.steps, len(data.opens)
    start = index = len(data.required) + 2 * route
    kind, cost, worst, stops = (location[start] - len(data.required)) // 2, 0.0, 0.0, 0
    for r in range(count):
        row[0, TOTAL + r] = data.first[r, location[start]]
    for column in range(steps.start.shape[1]):
        row[0, TOTAL + count + column] = steps.start[kind, column]
    while index != start + 1:
        here, index, stops = location[index], successors[index], stops + 1
        there = location[index]
        for r in range(count):
            row[0, TOTAL + r] = arrive(
                row[0, TOTAL + r], data.use[layer_of(rules, route, r), here, there], data.opens[r, there]
            )
        more, excess = advance(steps, kind, row, 0, 0, here * len(data.cost) + there, there, index == start + 1)
        cost, worst = cost + more, max(worst, excess)
    rules.work[0] += 20 + 3 * stops
    return cost, data.big * (1 + min(worst, 1e6)) if worst > 0 else 0.0
