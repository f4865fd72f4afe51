"""The heuristic for one long route: kicks and local search on neighbour lists, for graphs of any size and density."""

import math
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ....formulations.network import reverse_partners
from ....problems.assignment import Walk
from ....problems.graphs.paths import Adjacency, adjacency
from ....problems.kernels.kernel import lean, pace
from ....problems.lane import Lane, lanes_of
from ....problems.numerics.arrays import Bools, Floats, Ints, int64, offsets
from ....problems.problem import Problem
from ..searcher import Guide, Searcher
from .choosing import Choices, add, bridge, drop, force
from .circuit import (
    COUNT,
    END,
    START,
    WORK,
    Circuit,
    Roads,
    at,
    beside,
    copy,
    empty_circuit,
    evaluate,
    insert,
    remove_after,
    slot_of,
)
from .reordering import DEPTH, kick, reorder

LONG = 50
"""The stops of a route from which it does better than insertions under annealing."""
_NEAR, _MOST_NEAR = 8, 14  # a vertex's nearest, and with those that have it among theirs
_SLICE = 10_000_000  # steps between looks at the clock
_STEPS_A_VERTEX = 100_000  # of a search with an effort of 1
_MOST_TURNS = 8  # of reordering, dropping and adding after a kick
_HEAT = 0.3  # of what a vertex of the route adds to its cost
_EFFORTS = (0.3, 1.0, 0.3, 3.0)  # of its own steps, in turn


class Trials(NamedTuple):
    """The circuit that is `kept` and the `best` one, and in `least` their costs with a charge for any excess.

    `steps` and `values` are room for `reorder`.
    """

    kept: Circuit
    best: Circuit
    least: Floats
    steps: Ints
    values: Floats


class LongRoute(Searcher):
    """Of parallel arcs it knows the cheapest. Its own steps follow `guide`, which another thread may set."""

    name = "neighbour lists"

    def __init__(self, problem: Problem, transit: Ints, seed: int, stop: Callable[[], bool]) -> None:
        super().__init__(patience=60)
        self.guide, self.solved, self.ready = Guide(), True, True
        self.lane = lane = lanes_of(problem)[0]
        self._random, self._stop, self._size = np.random.default_rng(seed), stop, len(transit) + 2
        self._roads, self._arc = _roads_of(lane, np.append([lane.source, lane.target], transit))
        self._best, self._least, self._pressure = empty_circuit(self._size), math.inf, 0.0
        self._weigh(0.02 if self._roads.cost[self._arc >= 0].any() else 1.0)

    @staticmethod
    def suits(problem: Problem) -> bool:
        """One route on which the order matters only through sums: of costs, and of uses under upper limits."""
        if problem.fleet or problem.rules or problem.penalty is not None:
            return False
        lane = lanes_of(problem)[0]
        plain = (not (r.has_windows or r.has_negative_use) and lane.floor(r) == -math.inf for r in lane.tracked)
        return all(plain)

    def _schedule(self) -> Iterator[bool]:
        self.idle = 0
        for step, effort in enumerate(cycle(_EFFORTS)):
            yield self.step(effort, self.guide._replace(links=None) if step % 5 == 4 else self.guide)

    def _search(self, effort: float, guide: Guide) -> list[Walk] | None:
        """Start along the guide's links; else from the best route so far, or from scratch."""
        circuit, choices, nothing = empty_circuit(self._size), self._choices(guide.allowed), np.empty(0, np.int64)
        if guide.links is None and self._best.counter[COUNT]:
            circuit = Circuit(*(item.copy() for item in self._best))
        else:
            self._along(circuit, choices, *(guide.links or (nothing, nothing, np.empty(0))))
        return self._anneal(circuit, choices, effort)

    def _along(self, circuit: Circuit, choices: Choices, tail: Ints, head: Ints, value: Floats) -> None:
        own, roads = np.arange(2, self._size), self._roads
        tail, head = np.append(own, START)[tail], np.append(own, END)[head]
        visits = np.bincount(np.append(tail, head), np.tile(value, 2), self._size) / 2
        wanted = roads.required | (
            visits * self._random.uniform(0.7, 1.3, self._size) >= self._random.uniform(0.3, 0.7)
        )
        if roads.symmetric:
            tail, head, value = np.append(tail, head), np.append(head, tail), np.tile(value, 2)
        pull = value * self._random.uniform(0.8, 1.2, len(value))
        _construct(roads, circuit, choices, adjacency(self._size, tail, head), pull, wanted)

    def _choices(self, allowed: Bools | None) -> Choices:
        size = self._size
        may = np.zeros(size, bool)
        may[2:] = True if allowed is None else allowed
        stamp = np.append(np.zeros(size, np.int64), 1)
        totals = np.zeros(self._roads.use.shape[1])
        return Choices(may, stamp, totals, np.full(size, np.inf), *np.empty((2, size), np.int32))

    def _anneal(self, circuit: Circuit, choices: Choices, effort: float) -> list[Walk] | None:
        best, least, steps = empty_circuit(self._size), np.full(2, np.inf), np.zeros((DEPTH + 1, 4), np.int64)
        trials = Trials(empty_circuit(self._size), best, least, steps, np.zeros((DEPTH + 1, 2)))
        budget = int(effort * pace() * _STEPS_A_VERTEX * min(self._size, 4 * circuit.counter[COUNT] + 200))
        while circuit.counter[WORK] <= budget:
            seed = int(self._random.integers(2**31))
            _iterate(self._roads, circuit, choices, trials, budget, seed)
            if self._stop():
                break
        if least[1] >= self._roads.cost[-1] / 2 and self._least == math.inf and len(choices.totals):
            self._weigh(min(4 * self._pressure, 1e3))
        if least[1] >= min(self._least, self._roads.cost[-1] / 2):
            return None
        self._least, self._best = least[1], best
        order = np.roll(best.order[: best.counter[COUNT]], -best.place[START])
        order = np.append(START, order[:0:-1]) if order[1] == END else order
        slots = [_slot(self._roads, tail, head) for tail, head in zip(order.tolist(), order[1:].tolist())]
        return [(self.lane.drivers[0], self._arc[slots].tolist())]

    def _weigh(self, pressure: float) -> None:
        """Charge for uses `pressure` times what a typical step costs or wins, and list the nearest by that."""
        roads, size, real = self._roads, self._size, self._arc >= 0
        strain, self._pressure = roads.use.sum(axis=1), pressure
        worth = np.abs(roads.cost[real]).mean() + np.abs(roads.node_cost).mean() if real.any() else 0.0
        rate = pressure * (worth or 1.0) / strain[real].mean() if strain[real].any() else 0.0
        weight = roads.cost + rate * strain
        missing = roads.cost == roads.cost[-1]
        weight[missing] = 10 * size * (np.abs(weight[~missing]).max() + 1e-300)
        noise = 1e-13 * float(max(weight[-1], roads.cost[-1]))
        self._roads = roads._replace(weight=weight, near=_nearest(roads, weight, missing), noise=noise)


def _roads_of(lane: Lane, nodes: Ints) -> tuple[Roads, Ints]:
    """And each slot's arc, or -1. The weights and neighbours are still to come."""
    problem, size, symmetric = lane.problem, len(nodes), reverse_partners(lane) is not None
    vertex = np.full(lane.size, -1)
    vertex[nodes] = np.arange(size)
    tail, head = vertex[lane.tail], vertex[lane.head]
    inside = (tail >= 0) & (head >= 0) & (tail + head != START + END)
    tail, head, arcs = tail[inside], head[inside], lane.arcs[inside]
    mirrored = ((tail == START) | (head == END)) & symmetric
    key = np.concatenate([tail * size + head, (head * size + tail)[mirrored], [END * size + START, END]])
    arcs = np.concatenate([arcs, arcs[mirrored], [-1, -1]])
    cost = np.where(arcs < 0, 0.0, lane.vehicle.factor_cost * problem.cost[arcs])
    by_key = np.lexsort((cost, key))
    by_key = by_key[np.append(True, np.diff(key[by_key]) > 0)]
    key, arcs, cost, dense = key[by_key], arcs[by_key], cost[by_key], 4 * len(by_key) >= size * size
    slots, every = (key, np.arange(size * size)) if dense else (np.arange(len(key)), key)
    node_cost = np.append([0.0, 0.0], problem.node_cost[nodes[2:]])
    arc, costs = np.full(len(every) + 1, -1), np.empty(len(every) + 1)
    costs[:] = 10 * size * (np.abs(cost).max() + np.abs(node_cost).max() + 1e-300)
    arc[slots], costs[slots] = arcs, cost
    use, node_use = np.zeros((len(costs), len(lane.tracked))), np.zeros((size, len(lane.tracked)))
    for r, resource in enumerate(lane.tracked):
        start, _, _, closes = lane.profile(resource)
        room = max(
            (closes[lane.target] - start - lane.on_arrival(resource.node_use)[lane.target]) * (1 + 1e-13), 1e-300
        )
        use[slots, r] = np.where(arcs < 0, 0.0, np.minimum(lane.arc_use(resource)[arcs], 10 * room) / room)
        node_use[2:, r] = np.minimum(resource.node_use[nodes[2:]], 10 * room) / room
    required, none = np.append([True, True], problem.required[nodes[2:]]), adjacency(size, arc[:0], arc[:0])
    graph = offsets(every // size, size), (every % size).astype(np.int32), costs, costs, use
    return Roads(*graph, node_cost, node_use, required, none, bool(dense), symmetric, 0.0), arc


def _nearest(roads: Roads, weight: Floats, missing: Bools) -> Adjacency:
    """Each vertex's lightest steps, and those that are among the lightest into their heads, by weight."""
    size, slots = len(roads.required), np.flatnonzero(~missing)
    tail = np.repeat(np.arange(size), np.diff(roads.first))[slots]
    inner = tail + roads.head[slots] != START + END
    slots, tail = slots[inner], tail[inner]
    if roads.dense and size > 4 * _MOST_NEAR:  # spares the sorting of all steps
        matrix = weight[:-1].reshape(size, size)
        out, into = (np.partition(own, _MOST_NEAR, axis=1)[:, _MOST_NEAR] for own in (matrix, matrix.T))
        close = weight[slots] <= np.maximum(out[tail], into[roads.head[slots]])
        slots, tail = slots[close], tail[close]
    by_weight = np.argsort(weight[slots], kind="stable")
    slots, tail, head = slots[by_weight], tail[by_weight], roads.head[slots[by_weight]]

    def ranks(ends: Ints) -> Ints:
        first, order, _ = adjacency(size, ends, ends)
        rank = np.empty(len(ends), np.int64)
        rank[order] = np.arange(len(ends)) - first[ends[order]]
        return rank

    kept = np.flatnonzero((ranks(tail) < _NEAR) | (ranks(head) < _NEAR))
    kept = kept[ranks(tail[kept]) < _MOST_NEAR]
    near = adjacency(size, tail[kept], head[kept])
    return near._replace(arc=slots[kept][near.arc].astype(np.int32))


@lean
def _slot(roads: Roads, tail: int, head: int) -> int:
    return slot_of(roads, tail, head)


@lean
def _construct(roads: Roads, circuit: Circuit, choices: Choices, liked: Adjacency, pull: Floats, wanted: Bools) -> None:
    """Walk from the start through the wanted vertices: along the strongest link, or else to the nearest."""
    for end in (START, END):
        circuit.order[end] = circuit.place[end] = end
    circuit.counter[COUNT], here, unseen = 2, int64(START), 0
    while True:
        there, most = -1, 0.0
        for entry in range(liked.first[here], liked.first[here + 1]):
            other = int64(liked.head[entry])
            if wanted[other] and circuit.place[other] < 0 and pull[liked.arc[entry]] > most:
                there, most = other, pull[liked.arc[entry]]
        most = roads.weight[-1]
        for slot in range(roads.first[here], roads.first[here + 1] * (there < 0)):
            other = int64(roads.head[slot])
            if wanted[other] and circuit.place[other] < 0 and roads.weight[slot] < most:
                there, most = other, roads.weight[slot]
        while unseen < len(wanted) and (circuit.place[unseen] >= 0 or not wanted[unseen]):
            unseen += 1
        if unseen == len(wanted):
            break
        last = bridge(roads, circuit, choices, here, int64(-1), wanted) if there < 0 and not roads.dense else -1
        if last < 0:
            last = there if there >= 0 else unseen
            insert(circuit, last, here)
        here = last
    if circuit.counter[COUNT] == 2 and bridge(roads, circuit, choices, here, int64(-1), choices.allowed) < 0:
        insert(circuit, 2, START)
    circuit.counter[WORK] = 0


@lean
def _iterate(roads: Roads, circuit: Circuit, choices: Choices, trials: Trials, budget: int, seed: int) -> None:
    """A slice of the annealing."""
    kept, best, least, steps, values = trials
    np.random.seed(seed)
    counter, optional = circuit.counter, not roads.required.all()
    pause = min(counter[WORK] + _SLICE, budget)
    while counter[WORK] <= pause:
        choices.stamp[-1] += 1
        if least[0] < np.inf:
            _disturb(roads, circuit, choices, steps[0], optional)
        for position in range(counter[COUNT] * optional * (not roads.dense)):
            tail, head = at(circuit, position), at(circuit, position + 1)
            if roads.cost[slot_of(roads, tail, head)] == roads.cost[-1]:
                bridge(roads, circuit, choices, tail, head, choices.allowed)
        cost = _descend(roads, circuit, choices, steps, values, optional)
        if cost < least[1]:
            least[1] = cost
            copy(circuit, best)
        scale = abs(least[1]) / counter[COUNT] if abs(least[1]) < roads.cost[-1] / 2 else 0.0
        heat = _HEAT * scale * 0.1 ** (counter[WORK] / (budget + 1))
        for total in choices.totals:  # of two routes that win as much, the one with more room is the better start
            cost += 0.5 * optional * scale * counter[COUNT] * total
        source, target = circuit, kept
        if cost <= least[0] - heat * np.log(np.random.random() + 1e-300):
            least[0] = cost
        else:
            source, target = kept, circuit
        copy(source, target)


@lean
def _disturb(roads: Roads, circuit: Circuit, choices: Choices, scratch: Ints, optional: bool) -> None:
    """Kick the order; or take in a vertex with some around it; or leave a stretch out."""
    count, draw, size = circuit.counter[COUNT], np.random.random(), 1 + int(25 * np.random.random() ** 3)
    if not optional or draw < 0.2:
        kick(roads, circuit, scratch)
        return
    vertex = at(circuit, np.random.randint(count))
    if draw < 0.6:
        for step in range(20):
            degree = roads.near.first[vertex + 1] - roads.near.first[vertex]
            if roads.dense or not degree:
                vertex = np.random.randint(len(roads.required))
            else:
                vertex = int64(roads.near.head[roads.near.first[vertex] + np.random.randint(degree)])
            if circuit.place[vertex] < 0 and choices.allowed[vertex] and (roads.dense or step >= size // 2):
                force(roads, circuit, choices, vertex)
                add(roads, circuit, choices, vertex, size - 1)
                return
    vertex, length = at(circuit, np.random.randint(count)), 0
    while length < min(size, count - 3) and not roads.required[beside(circuit, vertex, length + 1)]:
        length += 1
        choices.stamp[beside(circuit, vertex, length)] = choices.stamp[-1]
    remove_after(circuit, vertex, length)


@lean
def _descend(roads: Roads, circuit: Circuit, choices: Choices, steps: Ints, values: Floats, optional: bool) -> float:
    """Reorder, drop and add until none helps. Returns the cost."""
    cost = 0.0
    for turn in range(_MOST_TURNS + 1):
        reorder(roads, circuit, steps, values)
        cost, dropped = evaluate(roads, circuit, choices.totals), False
        if not optional or turn == _MOST_TURNS:
            break
        while drop(roads, circuit, choices):
            cost, dropped = evaluate(roads, circuit, choices.totals), True
        over = False
        for total in choices.totals:
            over |= total > 1
        choices.stamp[-1] += over
        if not (dropped or (over and turn < 2) or add(roads, circuit, choices, int64(-1), len(roads.required))):
            break
    for total in choices.totals:
        cost += roads.cost[-1] * total * (total > 1)
    return cost
