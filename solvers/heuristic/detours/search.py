"""Ruin and recreate on the order of the nodes that do not repeat, under annealing. The checker judges what it finds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....problems.assignment import Walk
from ....problems.kernels.kernel import kernel, lean, pace
from ....problems.lane import bare_lanes, lanes_of
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.problem import Problem
from ....problems.rules.rule import Trait
from ...common.run import Run
from ...rules.step import TOTAL
from .ways import CLOSES, OPENS, WIDTH, Ways, drive, following, ways_of

_FEWEST_STOPS, _MOST_CELLS = 8, 1_000_000  # with fewer, the exact methods need no help; pairs of nodes in all lanes
_ROUNDS, _ROUNDS_A_CALL = 4, 10  # for each pair of stops; between two looks at the clock
_HOT, _COLD = 1.0, 0.03  # in typical arcs
_STRINGS, _LONGEST_STRING, _TRIES, _BLINK = 3, 8, 6, 0.02


class Plan(NamedTuple):
    """By route: its `stops` with both ends, their count as `size`, and its `cost`. By node: its `route`, or -1."""

    stops: Ints
    size: Ints
    cost: Floats
    route: Ints


class Task(NamedTuple):
    """The `lane` of each route. The `nodes` to place and, for each, all of them by nearness. What each costs if it is
    `absent`. An `idle` route costs nothing in a fleet. `rows` and `trail` are for `drive`."""

    lane: Ints
    nodes: Ints
    nearest: Ints
    absent: Floats
    idle: Bools
    rows: Floats
    trail: Ints


def suits(problem: Problem) -> bool:
    plain = replace(problem, repeat=None)
    small = len(bare_lanes(plain)) * problem.num_nodes**2 <= _MOST_CELLS
    many = (~problem.is_depot & ~problem.repeats).sum() >= _FEWEST_STOPS
    return bool(small and many and not problem.pairs and not plain.lacking(Trait.STEPWISE))


def search(run: Run, seconds: float) -> None:
    """Offer routes for a problem with nodes that repeat. It cools down within so many seconds."""
    problem, random = run.stated, np.random.default_rng(run.settings.seed)
    lanes = lanes_of(replace(problem, repeat=None))
    nodes = np.flatnonzero(~problem.is_depot & ~problem.repeats)
    ways, _steps_alive = ways_of(lanes, problem.repeats)
    drivers = [(k, own.name) for k, lane in enumerate(lanes) for own in (lane.problem.routes[d] for d in lane.drivers)]
    near = ways.near.min(axis=0)[np.ix_(nodes, nodes)] - problem.node_cost[nodes]
    np.fill_diagonal(near, np.inf)
    typical = float(np.median(np.abs(near.min(axis=1))))
    typical = typical if 0 < typical < np.inf else 1.0
    np.fill_diagonal(near, -np.inf)
    big = 1e3 * (typical + np.abs(ways.cost).max(initial=0.0) * problem.num_nodes + np.abs(ways.first[:, 0]).max())
    lane, labels = np.array([k for k, _ in drivers]), WIDTH * (len(nodes) + 2) + 1
    task = Task(
        *(lane, nodes, nodes[np.argsort(np.minimum(near, near.T), axis=1)], big * problem.required),
        idle=np.array([problem.fleet and place >= own.least for own in lanes for place in range(own.count)]),
        rows=np.zeros((labels, ways.first.shape[1])),
        trail=np.zeros((labels, 2), np.int64),
    )
    stops = np.full((len(lane), len(nodes) + 2), problem.num_nodes)
    stops[:, 0] = ways.source[lane]
    plan = Plan(stops, np.full(len(lane), 2), np.where(task.idle, 0.0, big), np.full(problem.num_nodes, -1))
    best, trial = (Plan(*(item.copy() for item in plan)) for _ in range(2))
    calls, began = 1 + int(pace() * _ROUNDS * len(nodes) ** 2 / _ROUNDS_A_CALL), run.clock.seconds
    try:
        for call in range(calls):
            run.check()
            if (done := max(call / calls, (run.clock.seconds - began) / seconds)) >= 1:
                break
            heat = typical * _HOT * (_COLD / _HOT) ** done
            _anneal(ways, task, (plan, trial, best), heat, big, int(random.integers(2**31)))
    finally:
        numbers = {vehicle.name: number for number, vehicle in enumerate(problem.routes)}
        run.offer((numbers[drivers[route][1]], arcs) for route, arcs in _walks(ways, task, best))


def _walks(ways: Ways, task: Task, plan: Plan) -> Iterator[Walk]:
    for route, (lane, stops, count) in enumerate(zip(task.lane.tolist(), plan.stops, plan.size.tolist())):
        arcs = np.empty(count * ways.arc.shape[1], np.int64)
        if count > 2 and (length := _arcs(ways, task, lane, stops, count, plan.cost[route], arcs)):
            yield route, arcs[-length:].tolist()


@kernel
def _arcs(ways: Ways, task: Task, lane: int, stops: Ints, count: int, cost: float, arcs: Ints) -> int:
    """Write a route's arcs at the end of `arcs`, and return how many they are."""
    rows, trail = task.rows, task.trail
    found = drive(ways, lane, stops, count, cost + 1e-9 * (1 + abs(cost)), rows, trail)
    if found == np.inf and drive(ways, lane, stops, count, np.inf, rows, trail) == np.inf:
        return 0
    label, first = (count - 1) * WIDTH, len(arcs)
    for at in range(count - 1, 0, -1):
        tail, head, way, length = stops[at - 1], stops[at], trail[label, 1], 0
        node = tail
        while node != head:
            there = following(ways, lane, tail, head, way, node)
            arcs[length], node, length = ways.steps.arc[ways.arc[lane, node, there]], there, length + 1
        for leg in range(length - 1, -1, -1):
            first -= 1
            arcs[first] = arcs[leg]
        label = trail[label, 0]
    return len(arcs) - first


@kernel
def _anneal(ways: Ways, task: Task, plans: tuple[Plan, Plan, Plan], heat: float, big: float, seed: int) -> None:
    """The plans are the present one, one for trials, and the best."""
    np.random.seed(seed)
    plan, trial, best = plans
    spare = np.empty(plan.stops.shape[1], np.int64)
    latest, bounds = np.empty((len(spare) + 1, ways.windows.shape[2])), np.empty(plan.stops.shape)
    for _ in range(_ROUNDS_A_CALL):
        _copy(plan, trial)
        _ruin(ways, task, trial, big)
        for at in np.random.permutation(len(task.nodes)):
            if trial.route[task.nodes[at]] < 0:
                _bound_places(ways, task, trial, task.nodes[at], bounds, latest)
                _insert(ways, task, trial, task.nodes[at], bounds, spare)
        value = _value(task, trial)
        if value < _value(task, best):
            _copy(trial, best)
        if value < _value(task, plan) - heat * np.log(1 - np.random.random()):
            _copy(trial, plan)


@lean
def _value(task: Task, plan: Plan) -> float:
    value = 0.0
    for cost in plan.cost:
        value += cost
    for node in task.nodes:
        value += task.absent[node] * (plan.route[node] < 0)
    return value


@lean
def _copy(plan: Plan, to: Plan) -> None:
    for route in range(len(plan.size)):
        to.size[route], to.cost[route] = plan.size[route], plan.cost[route]
        for at in range(plan.size[route]):
            to.stops[route, at] = plan.stops[route, at]
    for node in range(len(plan.route)):
        to.route[node] = plan.route[node]


@lean
def _ruin(ways: Ways, task: Task, plan: Plan, big: float) -> None:
    """Take out strings of stops near one. A route that cannot be driven without its string loses all."""
    left, last = 1 + np.random.randint(_STRINGS), -1
    for node in task.nearest[np.random.randint(len(task.nodes))]:
        route = plan.route[node]
        if route < 0 or not left or (route == last and len(plan.size) > 1):
            continue
        stops, count, place, left, last = plan.stops[route], plan.size[route], 1, left - 1, route
        while stops[place] != node:
            place += 1
        length = 1 + np.random.randint(min(count - 2, _LONGEST_STRING))
        first = min(max(place - np.random.randint(length), 1), count - 1 - length)
        while length:
            for at in range(first, first + length):
                plan.route[stops[at]] = -1
            count -= length
            for at in range(first, count):
                stops[at] = stops[at + length]
            cost = 0.0 if task.idle[route] else big
            if count > 2:
                cost = drive(ways, task.lane[route], stops, count, np.inf, task.rows, task.trail)
            plan.size[route], plan.cost[route] = count, cost
            first, length = 1, (count - 2) * (cost == np.inf)


@lean
def _bound_places(ways: Ways, task: Task, plan: Plan, node: int, bounds: Floats, latest: Floats) -> None:
    """By route and place, the least that a node adds there; inf where even the direct arcs miss a window."""
    windows, total, tried = ways.windows, latest[len(latest) - 1], -1
    for route in range(len(plan.size)):
        lane, stops, count = task.lane[route], plan.stops[route], plan.size[route]
        near, cost = ways.near[lane], ways.first[lane, 0] - plan.cost[route]
        if count == 2 and lane == tried:
            bounds[route, 1] = np.inf
            continue
        tried = lane if count == 2 else tried
        for at in range(1, count if count > 2 else 0):
            cost += near[stops[at - 1], stops[at]]
        for r in range(len(total)):
            total[r], latest[count - 1, r] = ways.first[lane, TOTAL + r], windows[lane, stops[count - 1], r, CLOSES]
            for at in range(count - 2, 0, -1):
                use = _direct_use(ways, lane, stops[at], stops[at + 1], r)
                latest[at, r] = min(windows[lane, stops[at], r, CLOSES], latest[at + 1, r] - use)
        for at in range(1, count):
            tail, head = stops[at - 1], stops[at]
            bound = cost + near[tail, node] + near[node, head] - (near[tail, head] if count > 2 else 0.0)
            for r in range(len(total)):
                there = max(total[r] + _direct_use(ways, lane, tail, node, r), windows[lane, node, r, OPENS])
                if there > min(windows[lane, node, r, CLOSES], latest[at, r] - _direct_use(ways, lane, node, head, r)):
                    bound = np.inf
                total[r] = max(total[r] + _direct_use(ways, lane, tail, head, r), windows[lane, head, r, OPENS])
            bounds[route, at] = bound


@lean
def _direct_use(ways: Ways, lane: int, tail: int, head: int, r: int) -> float:
    arc = ways.arc[lane, tail, head]
    return ways.steps.use[arc, r] if arc >= 0 else 0.0


@lean
def _insert(ways: Ways, task: Task, plan: Plan, node: int, bounds: Floats, spare: Ints) -> None:
    """Drive the places with the lowest bounds, until `_TRIES` have failed to beat one that fits."""
    least, best, where, tries, after = task.absent[node], -1, 0, 0, 0.0
    while tries < _TRIES:
        bound, route, place = least, -1, 0
        for other in range(len(plan.size)):
            for at in range(1, plan.size[other]):
                if bounds[other, at] < bound:
                    bound, route, place = bounds[other, at], other, at
        if route < 0:
            break
        bounds[route, place], count, tries = np.inf, plan.size[route], tries + (best >= 0)
        if np.random.random() < _BLINK:
            continue
        for at in range(count):
            spare[at + (at >= place)] = plan.stops[route, at]
        spare[place], before = node, plan.cost[route]
        cost = drive(ways, task.lane[route], spare, count + 1, before + least, task.rows, task.trail)
        if cost - before < least:
            least, best, where, after = cost - before, route, place, cost
    if best >= 0:
        for at in range(plan.size[best], where, -1):
            plan.stops[best, at] = plan.stops[best, at - 1]
        plan.stops[best, where], plan.route[node], plan.cost[best] = node, best, after
        plan.size[best] += 1
