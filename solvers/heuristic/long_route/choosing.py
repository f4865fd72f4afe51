"""Which optional vertices a circuit visits: adding, dropping, and bridging steps that the graph does not have."""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Bools, Floats, Ints, int64
from .circuit import COUNT, WORK, Circuit, Roads, at, beside, closes, insert, remove_after, slot_of

_LONGEST_DROP = 12


class Choices(NamedTuple):
    """Only `allowed` vertices are added. One whose `stamp` is `stamp[-1]` has just been moved, and stays as it is.

    `totals` are the circuit's shares of the limits. The other arrays, by vertex, are scratch space; `value` is inf.
    """

    allowed: Bools
    stamp: Ints
    totals: Floats
    value: Floats
    listed: Ints
    via: Ints


@inline
def _detour(roads: Roads, choices: Choices, vertex: int, tail: int, head: int, limited: bool) -> tuple[float, float]:
    """What a vertex between two others adds to the cost, or inf if it does not fit; and to the shares of the limits."""
    there, on, direct = slot_of(roads, tail, vertex), slot_of(roads, vertex, head), slot_of(roads, tail, head)
    cost, share = roads.cost[there] + roads.cost[on] - roads.cost[direct] + roads.node_cost[vertex], 0.0
    for r in range(len(choices.totals)):
        more = roads.use[there, r] + roads.use[on, r] - roads.use[direct, r] + roads.node_use[vertex, r]
        cost, share = np.inf if limited and choices.totals[r] + more > 1 else cost, share + more
    return np.inf if closes(tail, head) else cost, share


@inline
def _best_place(roads: Roads, circuit: Circuit, choices: Choices, vertex: int, limited: bool) -> tuple[int, float]:
    """After which vertex it gains the most for its use, or -1; and that ratio, negated."""
    near, after, least = roads.near, -1, 0.0
    for entry in range(near.first[vertex], near.first[vertex + 1]):
        for side in range(2 * (circuit.place[near.head[entry]] >= 0)):
            tail = beside(circuit, near.head[entry], -side)
            cost, share = _detour(roads, choices, vertex, tail, beside(circuit, tail, 1), limited)
            circuit.counter[WORK] += 4
            if cost < -roads.noise and cost / (max(share, 0.0) + 1e-4) < least:
                after, least = tail, cost / (max(share, 0.0) + 1e-4)
    return after, least


@inline
def _list_near(
    roads: Roads, circuit: Circuit, choices: Choices, vertex: int, count: int, limited: bool, again: bool
) -> int:
    """Add a vertex's free neighbours to the `count` that are listed, with their values. Returns the new count."""
    for entry in range(roads.near.first[vertex], roads.near.first[vertex + 1]):
        other = int64(roads.near.head[entry])
        if circuit.place[other] >= 0 or not choices.allowed[other] or choices.stamp[other] == choices.stamp[-1]:
            continue
        if choices.value[other] == np.inf:
            choices.listed[count], count = other, count + 1
        elif not again:
            continue
        choices.value[other] = _best_place(roads, circuit, choices, other, limited)[1] * (
            0.8 + 0.4 * np.random.random()
        )
    return count


@lean
def add(roads: Roads, circuit: Circuit, choices: Choices, around: int, most: int) -> int:
    """Add up to `most` vertices that pay: anywhere within the limits, or `around` one whatever the limits."""
    count, added, limited = 0, 0, around < 0
    for position in range(circuit.counter[COUNT] if limited else 1):
        count = _list_near(roads, circuit, choices, at(circuit, position) if limited else around, count, limited, False)
    while added < most:
        vertex, least = -1, 0.0
        for other in choices.listed[:count]:
            vertex, least = (int64(other), choices.value[other]) if choices.value[other] < least else (vertex, least)
        circuit.counter[WORK] += count // 4
        if vertex < 0:
            break
        after, value = _best_place(roads, circuit, choices, vertex, limited)
        choices.value[vertex] = value if value > 0.6 * least else 0.0
        if value <= 0.6 * least:
            head = beside(circuit, after, 1)
            there, on, direct = slot_of(roads, after, vertex), slot_of(roads, vertex, head), slot_of(roads, after, head)
            for r in range(len(choices.totals)):
                choices.totals[r] += (
                    roads.use[there, r] + roads.use[on, r] - roads.use[direct, r] + roads.node_use[vertex, r]
                )
            insert(circuit, vertex, after)
            choices.stamp[vertex] = choices.stamp[vertex] if limited else choices.stamp[-1]
            count, added = _list_near(roads, circuit, choices, vertex, count, limited, True), added + 1
    for other in choices.listed[:count]:
        choices.value[other] = np.inf
    return added


@lean
def force(roads: Roads, circuit: Circuit, choices: Choices, vertex: int) -> None:
    """Put a vertex where it weighs the least."""
    after, least = -1, np.inf
    for position in range(circuit.counter[COUNT]):
        tail, head = at(circuit, position), at(circuit, position + 1)
        more = roads.weight[slot_of(roads, tail, vertex)] + roads.weight[slot_of(roads, vertex, head)]
        more -= roads.weight[slot_of(roads, tail, head)]
        after, least = (tail, more) if more < least and not closes(tail, head) else (after, least)
    circuit.counter[WORK] += 2 * circuit.counter[COUNT]
    insert(circuit, vertex, after)
    choices.stamp[vertex] = choices.stamp[-1]


@lean
def drop(roads: Roads, circuit: Circuit, choices: Choices) -> bool:
    """Drop the stretch that loses the least for what it takes off the excess; without excess, one that costs."""
    count, totals, excess, worst = circuit.counter[COUNT], choices.totals, 0.0, -1
    for r in range(len(totals)):
        excess, worst = (totals[r] - 1, r) if totals[r] - 1 > excess else (excess, worst)
    after, length, least = -1, 0, np.inf if excess else -roads.noise
    for position in range(count):
        tail, last = at(circuit, position), at(circuit, position + 1)
        slot = slot_of(roads, tail, last)
        cost, use = roads.cost[slot], roads.use[slot, worst] if excess else 0.0
        for size in range(1, min(_LONGEST_DROP, count - 3) + 1):
            if roads.required[last] or choices.stamp[last] == choices.stamp[-1]:
                break
            head = at(circuit, position + size + 1)
            slot, direct = slot_of(roads, last, head), slot_of(roads, tail, head)
            cost += roads.node_cost[last] + roads.cost[slot]
            loss = roads.cost[direct] - cost
            if excess:
                use += roads.node_use[last, worst] + roads.use[slot, worst]
                relief = min(use - roads.use[direct, worst], 1.5 * excess + 0.003)
                loss = loss / relief if relief > 0 and roads.cost[direct] < roads.cost[-1] else np.inf
            after, length, least = (tail, size, loss) if loss < least else (after, length, least)
            circuit.counter[WORK] += 2
            last = head
    if after >= 0:
        remove_after(circuit, after, length)
    return after >= 0


@lean
def bridge(roads: Roads, circuit: Circuit, choices: Choices, tail: int, head: int, wanted: Bools) -> int:
    """Insert after `tail` the lightest path of free vertices to `head` or, if that is -1, up to a `wanted` one.

    Returns the last vertex inserted, or -1. `listed` is a queue, in which a vertex stands once.
    """
    value, listed, via, count, done = choices.value, choices.listed, choices.via, 1, 0
    value[tail], listed[0], last, least = 0.0, tail, -1, np.inf
    while done < count:
        vertex, done = int64(listed[done]), done + 1
        for slot in range(roads.first[vertex], roads.first[vertex + 1] * (value[vertex] < least)):
            other = int64(roads.head[slot])
            there = value[vertex] + max(roads.weight[slot] + roads.node_cost[other], 0.0) * (
                0.9 + 0.2 * np.random.random()
            )
            circuit.counter[WORK] += 2
            if other == head and there < least:
                last, least = vertex, there
            if circuit.place[other] >= 0 or there >= value[other]:
                continue
            if value[other] == np.inf:
                listed[count], count = other, count + 1
            value[other], via[other] = there, vertex
            if head < 0 and wanted[other] and there < least:
                last, least = other, there
    for other in listed[:count]:
        value[other] = np.inf
    vertex = last
    while vertex >= 0 and vertex != tail:
        insert(circuit, vertex, tail)
        vertex = int64(via[vertex])
    return last
