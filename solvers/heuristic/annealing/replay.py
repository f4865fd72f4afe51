"""The rules' steps along one route of the annealing. Each helper does nothing where `rules` is None."""

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Ints
from ...common.curve import penalty_at
from ...rules import lateness, windows
from ...rules.step import COST, TOTAL, advance, most_starts, postpone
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
    location, rows, steps, count = data.location, rules.row, rules.steps, len(data.opens)
    start = len(data.required) + 2 * route
    kind, worst, rows[1, COST] = (location[start] - len(data.required)) // 2, 0.0, 0.0
    for r in range(count):
        rows[1, TOTAL + r] = data.first[r, location[start]]
    for column in range(steps.start.shape[1]):
        rows[1, TOTAL + count + column] = steps.start[kind, column]
    cost = first_penalty = 0.0
    for attempt in range(most_starts(steps)):
        for column in range(rows.shape[1]):
            rows[0, column] = rows[1, column]
        index, stops = start, 0
        while index != start + 1:
            here, index, stops = location[index], successors[index], stops + 1
            there = location[index]
            for r in range(count):
                use = data.use[layer_of(rules, route, r), here, there]
                rows[0, TOTAL + r] = arrive(rows[0, TOTAL + r], use, data.opens[r, there])
            more, excess = advance(steps, kind, rows, 0, 0, here * len(data.cost) + there, there, index == start + 1)
            rows[0, COST], worst = rows[0, COST] + more, max(worst, excess)
        rules.work[0] += 20 + 3 * stops
        if attempt and worst:
            break
        # The caller charges the penalty of the earliest start.
        penalty = penalty_at(data.curve, rows[0, TOTAL + data.penalised]) if data.penalised >= 0 else 0.0
        first_penalty = first_penalty if attempt else penalty
        cost = rows[0, COST] + (penalty - first_penalty)
        if worst or not postpone(steps, kind, rows, location[start]):
            break
    return cost, data.big * (1 + min(worst, 1e6)) if worst > 0 else 0.0
