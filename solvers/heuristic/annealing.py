"""Ruin and recreate with 2-opt, under simulated annealing: the kernels of the primal heuristic."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.kernel import inline, kernel, lean
from ..common.curve import penalty_at
from .matrices import Matrices

NEXT, PREVIOUS, ROUTE = 0, 1, 2


class Plan(NamedTuple):
    """`link[NEXT]`, `link[PREVIOUS]` and `link[ROUTE]` by index (route -1 for none), and by resource and index the
    running total and the most that it may be. `score` holds each route's true cost and steered cost."""

    link: Ints
    total: Floats
    latest: Floats
    score: Floats


@kernel
def anneal(
    data: Matrices, plan: Plan, best: Ints, allowed: Bools, heat: float, rounds: int, budget: float, seed: int
) -> float:
    """Improve `plan` for `rounds` or until `budget` is spent. Returns the least cost met; `best` gets its links."""
    np.random.seed(seed)
    kept = Plan(plan.link.copy(), plan.total.copy(), plan.latest.copy(), plan.score.copy())
    least, current = np.inf, np.inf
    work = polishing = 0.0
    for step in range(rounds):
        progress = max(step / rounds, work / budget)
        if progress >= 1:
            break
        if step:
            work += _recreate(data, plan, allowed, _ruin(data, plan, allowed), heat)
        cost, steered = _evaluate(data, plan)
        if steered < current - heat * 0.02**progress * np.log(np.random.random() + 1e-300):
            if polishing <= 0.3 * work and steered != current:
                polishing += _two_opt(data, plan, kept)
                cost, steered = _evaluate(data, plan)
            current = steered
            _copy(plan, kept)
        if cost < least:
            least = cost
            for index in range(len(best)):
                best[index] = plan.link[NEXT, index]
        _copy(kept, plan)
        work += 4 * len(best)
    return least


@kernel
def construct(data: Matrices, plan: Plan, order: Ints) -> None:
    """Insert the locations of `order` one by one, each where it is cheapest, if it fits anywhere."""
    for route in range(len(plan.score)):
        _refresh(data, plan, route)
    for node in order:
        after, _ = _cheapest(data, plan, node, 0.0, np.inf)
        if after >= 0:
            _insert(data, plan, node, after)


@lean
def _copy(source: Plan, target: Plan) -> None:
    for index in range(source.link.shape[1]):
        for row in range(3):
            target.link[row, index] = source.link[row, index]
        for r in range(len(source.total)):
            target.total[r, index], target.latest[r, index] = source.total[r, index], source.latest[r, index]
    for route in range(len(source.score)):
        target.score[route, 0], target.score[route, 1] = source.score[route, 0], source.score[route, 1]


@lean
def _evaluate(data: Matrices, plan: Plan) -> tuple[float, float]:
    cost = steered = 0.0
    for node in range(len(data.required)):
        if data.required[node] and plan.link[ROUTE, node] < 0:
            cost, steered = cost + data.big, steered + data.big
    for route in range(len(plan.score)):
        cost, steered = cost + plan.score[route, 0], steered + plan.score[route, 1]
    return cost, steered


@lean
def _refresh(data: Matrices, plan: Plan, route: int) -> None:
    """Recompute a route's totals and costs."""
    location, link, start = data.location, plan.link, len(data.required) + 2 * route
    cost = steered = extra = 0.0
    index = start
    while index != start + 1:
        here, there = location[index], location[link[NEXT, index]]
        cost, steered, index = cost + data.cost[here, there], steered + data.steer[here, there], link[NEXT, index]
        extra += data.surplus[route] * data.length[here, there] if data.surplus[route] else 0.0
    extra += data.big * (data.must[route] and link[NEXT, start] == start + 1)
    for r in range(len(data.use)):
        index, total, broken = start, data.first[r, location[start]], False
        plan.total[r, start] = total
        while index != start + 1:
            here, index = location[index], link[NEXT, index]
            total = max(total + data.use[r, here, location[index]], data.opens[r, location[index]])
            plan.total[r, index] = total
            broken |= total > data.closes[r, location[index]]
        latest = plan.latest[r, index] = data.closes[r, location[index]]
        while index != start:
            there, index = location[index], link[PREVIOUS, index]
            latest = plan.latest[r, index] = min(
                latest - data.use[r, location[index], there], data.closes[r, location[index]]
            )
        if not data.fleet or link[NEXT, start] != start + 1:
            short = data.floor[r, location[start + 1]] - total
            extra += data.big * (broken + (1 + short / (abs(total) + short) if short > 0 else 0.0))
            extra += penalty_at(data.curve, total) if r == data.penalised else 0.0
    plan.score[route, 0], plan.score[route, 1] = cost + extra, steered + extra


@lean
def _insert(data: Matrices, plan: Plan, node: int, after: int) -> None:
    link = plan.link
    link[NEXT, node], link[PREVIOUS, node], link[ROUTE, node] = link[NEXT, after], after, link[ROUTE, after]
    link[PREVIOUS, link[NEXT, after]] = node
    link[NEXT, after] = node
    _refresh(data, plan, link[ROUTE, node])


@inline
def _cheapest(data: Matrices, plan: Plan, node: int, blink: float, least: float) -> tuple[int, float]:
    """The index after which `node` fits for less than `least`, or -1, and its cost. Places are overlooked by chance."""
    location, link, steer, use, best, tried_empty = data.location, plan.link, data.steer, data.use, -1, -1
    for route in range(len(plan.score)):
        start = index = len(data.required) + 2 * route
        empty = link[NEXT, start] == start + 1
        if empty and location[start] == tried_empty:
            continue
        tried_empty = location[start] if empty else tried_empty
        while index != start + 1:
            before, index = index, link[NEXT, index]
            here, there = location[before], location[index]
            change = steer[here, node] + steer[node, there] - steer[here, there]
            if data.surplus[route]:
                change += data.surplus[route] * (
                    data.length[here, node] + data.length[node, there] - data.length[here, there]
                )
            change -= data.big * (empty and data.must[route])
            if change >= least:
                continue
            for r in range(len(use)):
                total = max(plan.total[r, before] + use[r, here, node], data.opens[r, node])
                if total > data.closes[r, node] or total + use[r, node, there] > plan.latest[r, index]:
                    change = np.inf
                    break
                if r == data.penalised:
                    end, more = plan.total[r, start + 1], use[r, here, node] + use[r, node, there] - use[r, here, there]
                    change += penalty_at(data.curve, end + more) - penalty_at(data.curve, end) * (
                        not (empty and data.fleet)
                    )
            if change < least and (blink == 0 or np.random.random() > blink):
                best, least = before, change
    return best, least


@lean
def _ruin(data: Matrices, plan: Plan, allowed: Bools) -> int:
    """Remove a few strings of nodes near a random one, which is returned."""
    link, size = plan.link, len(data.required)
    seed = np.random.randint(size)
    for _ in range(20):
        seed = seed if allowed[seed] else np.random.randint(size)
    strings = 1 + np.random.randint(3)
    longest = 10 if np.random.random() < 0.9 else 30
    for node in data.near[seed]:
        route = link[ROUTE, node]
        if route < 0 or (node != seed and np.random.random() < 0.3):
            continue
        length = 1 + int(longest * np.random.random() ** 1.5)
        for _ in range(np.random.randint(length)):
            node = link[PREVIOUS, node] if link[PREVIOUS, node] < size else node
        before = link[PREVIOUS, node]
        while length and node < size:
            link[ROUTE, node], node, length = -1, link[NEXT, node], length - 1
        link[NEXT, before], link[PREVIOUS, node] = node, before
        _refresh(data, plan, route)
        strings -= 1
        if not strings:
            break
    return seed


@kernel
def _recreate(data: Matrices, plan: Plan, allowed: Bools, seed: int, heat: float) -> float:
    """Insert the required nodes in random order, then optional ones while they pay. Returns the work done."""
    link, size = plan.link, len(data.required)
    waiting, count, placed = np.empty(size, np.int64), 0, len(plan.score) + 10
    for node in range(size):
        placed += link[ROUTE, node] >= 0
        forced = data.required[node] or (node == seed and np.random.random() < 0.7)
        if link[ROUTE, node] < 0 and forced:
            other = np.random.randint(count + 1)
            waiting[count], waiting[other], count = waiting[other], node, count + 1
    heavy_first, work = np.random.random() < 0.4, 0.0
    while count:
        chosen = count - 1
        for position in range(count if heavy_first else 0):
            chosen = position if data.weight[waiting[position]] > data.weight[waiting[chosen]] else chosen
        node, waiting[chosen], count = waiting[chosen], waiting[count - 1], count - 1
        after, _ = _cheapest(data, plan, node, 0.02, np.inf)
        if after >= 0:
            _insert(data, plan, node, after)
        work += 2 * placed
    return work + placed * _collect(data, plan, allowed, waiting, heat)


@kernel
def _collect(data: Matrices, plan: Plan, allowed: Bools, waiting: Ints, heat: float) -> int:
    """Insert optional nodes by gain over weight, with noise; a small loss may pay later. Returns the nodes tried."""
    loss, power = heat * np.random.random() ** 2 * (np.random.random() < 0.5), np.random.random()
    gain, tried = np.empty(len(waiting)), 0
    for _ in range(3):
        count = 0
        for node in range(len(waiting)):
            if allowed[node] and not data.required[node] and plan.link[ROUTE, node] < 0:
                after, change = _cheapest(data, plan, node, 0.0, loss)
                tried += 1
                if after >= 0:
                    gain[count] = (loss - change) * (0.5 + np.random.random()) / data.weight[node] ** power
                    waiting[count], count = node, count + 1
        if not count:
            break
        for _ in range(min(count, 40)):
            chosen = gain[:count].argmax()
            after, _ = _cheapest(data, plan, waiting[chosen], 0.0, loss)
            gain[chosen], tried = -1.0, tried + 1
            if after >= 0:
                _insert(data, plan, waiting[chosen], after)
    return tried


@kernel
def _two_opt(data: Matrices, plan: Plan, spare: Plan) -> float:
    """Reverse stretches of each route while that shortens it; undo it if a rule breaks. Returns the work done."""
    steer, location, link, work = data.steer, data.location, plan.link, 0.0
    before = _evaluate(data, plan)[1]
    _copy(plan, spare)
    tour = np.empty(link.shape[1], np.int64)
    for route in range(len(plan.score)):
        tour[0], length, improved = len(data.required) + 2 * route, 1, True
        while tour[length - 1] != tour[0] + 1:
            tour[length], length = link[NEXT, tour[length - 1]], length + 1
        for _ in range(50):
            if not improved:
                break
            improved, work = False, work + length * length / 2
            for i in range(1, length - 2):
                a, inside = location[tour[i - 1]], 0.0
                for j in range(i + 1, length - 1):
                    b, c, d = tour[i], tour[j], location[tour[j + 1]]
                    inside += steer[c, tour[j - 1]] - steer[tour[j - 1], c]
                    if steer[a, c] + steer[b, d] + inside < steer[a, b] + steer[c, d] - 1e-14 * data.big:
                        for step in range((j - i + 1) // 2):
                            tour[i + step], tour[j - step] = tour[j - step], tour[i + step]
                        improved, inside = True, -inside
        for position in range(1, length):
            link[NEXT, tour[position - 1]], link[PREVIOUS, tour[position]] = tour[position], tour[position - 1]
        _refresh(data, plan, route)
    if _evaluate(data, plan)[1] > before:
        _copy(spare, plan)
    return work
