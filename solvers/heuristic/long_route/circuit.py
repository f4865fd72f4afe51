"""One long route as an array that closes into a circle, on a graph with neighbour lists."""

from typing import NamedTuple

import numpy as np

from ....problems.graphs.paths import Adjacency
from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Bools, Floats, Ints, int64

START, END = 0, 1  # vertices; the step between them closes the circle, and is never removed
COUNT, WAITING, WORK = range(3)  # entries of `Circuit.counter`


class Roads(NamedTuple):
    """The steps out of v are the slots `first[v]:first[v + 1]`, sorted by `head`; if `dense`, one for each vertex.

    The last slot stands for any missing step, at a cost that no route reaches. Reordering lowers the `weight`, which is
    the cost plus a charge for the `use` of resources. Uses are shares of their limits, and `node_use` includes
    nothing of the two ends. `near` lists each vertex's nearest, with slots as its arcs. Gains under `noise` are none.
    """

    first: Ints
    head: Ints
    weight: Floats
    cost: Floats
    use: Floats
    node_cost: Floats
    node_use: Floats
    required: Bools
    near: Adjacency
    dense: bool
    symmetric: bool
    noise: float


class Circuit(NamedTuple):
    """`place` is each vertex's position in `order`, or -1. The vertices that are `queued` wait in `waiting`."""

    counter: Ints
    order: Ints
    place: Ints
    waiting: Ints
    queued: Bools


def empty_circuit(size: int) -> Circuit:
    order, place, waiting = np.full((3, size), -1, np.int32)
    return Circuit(np.zeros(3, np.int64), order, place, waiting, np.zeros(size, bool))


@inline
def slot_of(roads: Roads, tail: int, head: int) -> int:
    if roads.dense:
        return tail * len(roads.required) + head
    low, high = roads.first[tail], roads.first[tail + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if roads.head[middle] < head else (low, middle)
    return low if low < roads.first[tail + 1] and roads.head[low] == head else len(roads.weight) - 1


@inline
def weight_of(roads: Roads, tail: int, head: int) -> float:
    return roads.weight[slot_of(roads, tail, head)]


@inline
def closes(one: int, other: int) -> bool:
    return one + other == START + END


@inline
def at(circuit: Circuit, position: int) -> int:
    """The vertex at a position that is less than one round off."""
    count = circuit.counter[COUNT]
    return int64(circuit.order[position + count * (int(position < 0) - int(position >= count))])


@inline
def beside(circuit: Circuit, vertex: int, step: int) -> int:
    return at(circuit, circuit.place[vertex] + step)


@inline
def ahead(circuit: Circuit, origin: int, vertex: int) -> int:
    """The steps from one vertex forward to another."""
    steps = int64(circuit.place[vertex] - circuit.place[origin])
    return steps + circuit.counter[COUNT] * (steps < 0)


@inline
def wake(circuit: Circuit, vertex: int) -> None:
    if not circuit.queued[vertex]:
        circuit.queued[vertex], circuit.waiting[circuit.counter[WAITING]] = True, vertex
        circuit.counter[WAITING] += 1


@inline
def reverse(circuit: Circuit, position: int, length: int) -> None:
    order, place, count = circuit.order, circuit.place, circuit.counter[COUNT]
    left, right = position % count, (position + length - 1) % count
    for _ in range(length // 2):
        one, other = order[right], order[left]
        order[left], order[right], place[one], place[other] = one, other, left, right
        left, right = left + 1 if left + 1 < count else 0, right - 1 if right else count - 1
    circuit.counter[WORK] += length // 8


@inline
def insert(circuit: Circuit, vertex: int, after: int) -> None:
    order, position = circuit.order, circuit.place[after] + 1
    for later in range(circuit.counter[COUNT], position, -1):
        order[later] = order[later - 1]
        circuit.place[order[later]] = later
    order[position], circuit.place[vertex] = vertex, position
    circuit.counter[COUNT] += 1
    circuit.counter[WORK] += circuit.counter[COUNT] // 16
    for step in range(-1, 2):
        wake(circuit, beside(circuit, vertex, step))


@inline
def remove_after(circuit: Circuit, vertex: int, length: int) -> None:
    order, count, kept = circuit.order, circuit.counter[COUNT], 0
    position = circuit.place[vertex]
    for step in range(1, length + 1):
        circuit.place[at(circuit, position + step)] = -1
    for old in range(count):
        if circuit.place[order[old]] >= 0:
            order[kept], circuit.place[order[old]], kept = order[old], kept, kept + 1
    circuit.counter[COUNT] = kept
    circuit.counter[WORK] += count // 4
    wake(circuit, vertex)
    wake(circuit, beside(circuit, vertex, 1))


@inline
def copy(source: Circuit, target: Circuit) -> None:
    for position in range(target.counter[COUNT]):
        target.place[target.order[position]] = -1
    for position in range(source.counter[COUNT]):
        target.order[position], target.place[source.order[position]] = source.order[position], position
    target.counter[COUNT] = source.counter[COUNT]


@inline
def evaluate(roads: Roads, circuit: Circuit, totals: Floats) -> float:
    """The cost. `totals` gets the share of each limit that is used."""
    cost, tail = 0.0, at(circuit, -1)
    for r in range(len(totals)):
        totals[r] = 0.0
    for position in range(circuit.counter[COUNT]):
        head = int64(circuit.order[position])
        slot, tail = slot_of(roads, tail, head), head
        cost += roads.cost[slot] + roads.node_cost[head]
        for r in range(len(totals)):
            totals[r] += roads.use[slot, r] + roads.node_use[head, r]
    circuit.counter[WORK] += circuit.counter[COUNT] // 2
    return cost
