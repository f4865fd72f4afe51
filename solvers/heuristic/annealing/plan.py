"""The routes that the annealing works on, as linked lists with their totals and costs."""

from typing import NamedTuple

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Floats, Ints
from ...common.curve import penalty_at
from .matrices import Matrices
from .replay import hurried, layer_of, replay, waited
from .route_rules import Rules

NEXT, PREVIOUS, ROUTE = range(3)
COST, STEERED, LATE, BREACH = range(4)


class Tours(NamedTuple):
    """`link[NEXT]`, `link[PREVIOUS]` and `link[ROUTE]` by index (route -1 for none), and by resource and index the
    running total and the most that it may be. `score` holds each route's true `COST` and `STEERED` cost and, under
    rules, the parts of both that `replay` gives."""

    link: Ints
    total: Floats
    latest: Floats
    score: Floats


class Scratch(NamedTuple):
    """Room for the kernels, which allocate nothing: the plan that is `kept`, the `best` links, and lists by index."""

    kept: Tours
    best: Ints
    indices: Ints
    marks: Floats


@lean
def copy(source: Tours, target: Tours) -> None:
    for index in range(source.link.shape[1]):
        for row in range(3):
            target.link[row, index] = source.link[row, index]
        for r in range(len(source.total)):
            target.total[r, index], target.latest[r, index] = source.total[r, index], source.latest[r, index]
    for route in range(len(source.score)):
        for column in range(4):
            target.score[route, column] = source.score[route, column]


@inline
def evaluate(data: Matrices, rules: Rules | None, plan: Tours) -> tuple[float, float]:
    cost = steered = 0.0
    for node in range(len(data.required)):
        if data.required[node] and plan.link[ROUTE, node] < 0:
            cost, steered = cost + data.big, steered + (data.big if rules is None else rules.nodes[node].absence)
    for route in range(len(plan.score)):
        cost, steered = cost + plan.score[route, COST], steered + plan.score[route, STEERED]
    return cost, steered


@lean
def refresh(data: Matrices, rules: Rules | None, plan: Tours, route: int) -> None:
    """Recompute a route's totals and costs."""
    location, link, start = data.location, plan.link, len(data.required) + 2 * route
    cost = steered = extra = 0.0
    index, stops, driven = start, 0, not data.fleet or link[NEXT, start] != start + 1
    while index != start + 1:
        here, there, stops = location[index], location[link[NEXT, index]], stops + 1
        cost, steered, index = cost + data.cost[here, there], steered + data.steer[here, there], link[NEXT, index]
        extra += data.surplus[route] * data.length[here, there] if data.surplus[route] else 0.0
    extra += data.big * (data.must[route] and link[NEXT, start] == start + 1)
    for r in range(len(plan.total)):
        index, total, broken, layer = start, data.first[r, location[start]], False, layer_of(rules, route, r)
        plan.total[r, start] = total
        while index != start + 1:
            here, index = location[index], link[NEXT, index]
            there = location[index]
            total = waited(rules, r, there, arrive(total, data.use[layer, here, there], data.opens[r, there]))
            plan.total[r, index] = total
            broken |= total > data.closes[r, there]
        latest = plan.latest[r, index] = hurried(rules, r, location[index], data.closes[r, location[index]])
        while index != start:
            there, index = location[index], link[PREVIOUS, index]
            here = location[index]
            latest = hurried(rules, r, here, min(latest - data.use[layer, here, there], data.closes[r, here]))
            plan.latest[r, index] = latest
        if driven:
            short = data.floor[r, location[start + 1]] - total
            extra += data.big * (broken + (1 + short / (abs(total) + short) if short > 0 else 0.0))
            extra += penalty_at(data.curve, total) if r == data.penalised else 0.0
    if rules is not None:
        late, breach = replay(data, rules, link[NEXT], route) if driven and rules.replayed else (0.0, 0.0)
        plan.score[route, LATE], plan.score[route, BREACH], extra = late, breach, extra + late + breach
        rules.work[0] += 20 + stops * (1 + 2 * len(plan.total))
    plan.score[route, COST], plan.score[route, STEERED] = cost + extra, steered + extra


@inline
def attach(link: Ints, node: int, after: int) -> None:
    link[NEXT, node], link[PREVIOUS, node], link[ROUTE, node] = link[NEXT, after], after, link[ROUTE, after]
    link[PREVIOUS, link[NEXT, after]] = node
    link[NEXT, after] = node


@inline
def detach(link: Ints, node: int) -> None:
    link[NEXT, link[PREVIOUS, node]], link[PREVIOUS, link[NEXT, node]] = link[NEXT, node], link[PREVIOUS, node]
    link[ROUTE, node] = -1
