"""The join: a label of one direction, an arc and a label of the other make a whole path."""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline, kernel, lean
from ....problems.numerics.arrays import Floats, Ints
from ...common.curve import penalty_at
from .cut_duals import carry, cost_of, overflows
from .labels import COST, MEMORY, NODE, SETTLED, STATE, TOTAL, Bounds, Graph, Labels, Policy, bucket_of, reached
from .rules import cross, crossed, meets, pairs_meet


class Opposite(NamedTuple):
    """A copy of the other direction's settled labels, by node, then by bucket of the first resource, then by cost.

    Those at v in bucket k are the rows `first[i]:first[i + 1]` with i = v·buckets + k, and `label` holds their
    numbers. `least[v, k]` is the least cost up to that bucket. None is missing up to the total `complete`.
    """

    real: Floats
    bits: Ints
    label: Ints
    first: Ints
    least: Floats
    scale: float
    complete: float
    counters: Ints


class Joins(NamedTuple):
    """The cheapest joins so far, unsorted: each one's cost, and its near label, arc and far label.

    With `one_each`, a near label gives one join at most, so that the paths differ more.
    """

    cost: Floats
    parts: Ints
    one_each: bool


def no_joins(count: int, one_each: bool = False) -> Joins:
    return Joins(np.full(count, np.inf), np.zeros((count, 3), np.int64), one_each)


class Slots(NamedTuple):
    """The slots that lead from v to a node with opposite labels are `slot[first[v]:first[v + 1]]`."""

    first: Ints
    slot: Ints


@lean
def join(
    graph: Graph, policy: Policy, bounds: Bounds, near: Labels, far: Opposite, slots: Slots, joins: Joins, span: Ints
) -> int:
    """Join the near labels in `span[0]:span[1]` across each arc that passes the half-way point or ends the path.

    Every path has exactly one such first arc. Stops after about `span[2]` steps, and returns the label to go on with.
    """
    worst = _worst(joins)
    for label in range(span[0], span[1]):
        if span[2] < 0:
            return label
        if near.link[label, STATE] != SETTLED:
            continue
        node, place = near.link[label, NODE], worst
        for position in range(slots.first[node], slots.first[node + 1]):
            slot = slots.slot[position]
            head = graph.head[slot]
            arrival = reached(graph, near.real, label, slot, 0)
            span[2] -= 1
            if (arrival <= policy.half and head != graph.goal) or arrival > graph.closes[head, 0]:
                continue
            most = min(bounds.cutoff, joins.cost[place])
            cost, other, steps = best_join(graph, policy, bounds, near, label, slot, far, most, False)
            span[2] -= steps
            if other >= 0 and cost < joins.cost[place]:
                joins.cost[place], joins.parts[place, 0] = cost, label
                joins.parts[place, 1], joins.parts[place, 2] = graph.arc[slot], far.label[other]
                worst = _worst(joins)
                place = place if joins.one_each else worst
    return span[1]


@inline
def _worst(joins: Joins) -> int:
    worst = 0
    for place in range(len(joins.cost)):
        worst = place if joins.cost[place] > joins.cost[worst] else worst
    return worst


@inline
def best_join(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    near: Labels,
    label: int,
    slot: int,
    far: Opposite,
    most: float,
    any: bool,
) -> tuple[float, int, int]:
    """The cheapest path, or `any`, of a label, an arc and an opposite label that costs at most `most`.

    Returns its cost, the opposite label's row or -1, and the steps taken.
    """
    head, buckets = graph.head[slot], far.least.shape[1]
    left = graph.room[0] - reached(graph, near.real, label, slot, 0)
    cost, top = near.real[label, COST] + graph.cost[slot], bucket_of(left, far.scale, buckets)
    best, steps = -1, 0
    if cost + far.least[head, top] + bounds.curve.base > most:
        return most, best, steps
    cost += _count(graph, policy, near, label, slot, far) + cross(graph.rules, graph, near, label, slot)
    for bucket in range(top, -1, -1):
        if cost + far.least[head, bucket] + bounds.curve.base > most:
            break
        for other in range(far.first[head * buckets + bucket], far.first[head * buckets + bucket + 1]):
            if cost + far.real[other, COST] + bounds.curve.base > most:
                break
            steps += 1
            whole = _joined_cost(graph, policy, bounds, near, label, slot, far, other, cost, most)
            if whole <= most:
                if any:
                    return whole, other, steps
                most, best = whole, other
    return most, best, steps + top


@inline
def _count(graph: Graph, policy: Policy, near: Labels, label: int, slot: int, far: Opposite) -> float:
    """Put in `far.counters` a label's counters at the far end of an arc, and return what the arc is charged."""
    cut_duals, first, cost = graph.cut_duals, MEMORY + len(policy.required), 0.0
    for word in range(len(cut_duals.guard)):
        counters = near.bits[label, first + word] & cut_duals.keep[graph.pair[slot], word]
        if graph.arcs_count:
            counters, charge = carry(cut_duals, word, counters + cut_duals.add[graph.counted[slot], word])
            cost += charge
        far.counters[word] = counters
    return cost


@inline
def _joined_cost(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    near: Labels,
    label: int,
    slot: int,
    far: Opposite,
    other: int,
    cost: float,
    most: float,
) -> float:
    """The whole cost, given that up to the arc's head, or at least more than `most`; inf if the halves do not fit."""
    cost, words = cost + far.real[other, COST], len(policy.required)
    if not pairs_meet(graph.rules, near.bits, label, far.bits, other):
        return np.inf
    for word in range(words):
        mine, theirs = near.bits[label, MEMORY + word], far.bits[other, MEMORY + word]
        if mine & theirs or policy.required[word] & ~(mine | theirs):
            return np.inf
    for r in range(len(graph.room)):
        arrival = crossed(graph.rules, graph, near.real, label, slot, r)
        total = arrival + far.real[other, TOTAL + r]
        if total > graph.room[r] or total < graph.floor[r]:
            return np.inf
        if r == bounds.penalised:
            cost += penalty_at(bounds.curve, (arrival if bounds.waits else total) + bounds.penalty_rest[graph.goal])
    if not meets(graph.rules, near.real, far.real, other):
        return np.inf
    for word in range(len(graph.cut_duals.guard)):
        over = overflows(graph.cut_duals, word, far.counters[word] + far.bits[other, MEMORY + words + word])
        cost = cost_of(graph.cut_duals, word, over, cost, most)
    return cost


@kernel
def slots_into(graph_first: Ints, head: Ints, least: Floats) -> Slots:
    first, slots, count = np.zeros(len(graph_first), np.int64), np.empty(len(head), np.int64), 0
    for node in range(len(graph_first) - 1):
        for slot in range(graph_first[node], graph_first[node + 1]):
            if least[head[slot], -1] < np.inf:
                slots[count], count = slot, count + 1
        first[node + 1] = count
    return Slots(first, slots)


@kernel
def sort_opposite(labels: Labels, by_cost: Ints, origin: int, far: Opposite) -> None:
    """Fill `far` with some labels, given in order of cost. The label at the origin is put at the node `origin`."""
    buckets = far.least.shape[1]
    key = np.empty(len(by_cost), np.int64)
    for at, label in enumerate(by_cost):
        node = labels.link[label, NODE] if label else origin
        bucket = bucket_of(labels.real[label, TOTAL], far.scale, buckets)
        key[at] = node * buckets + bucket
        far.first[key[at] + 1] += 1
        far.least[node, bucket] = min(far.least[node, bucket], labels.real[label, COST])
    for cell in range(len(far.first) - 1):
        far.first[cell + 1] += far.first[cell]
    for node in range(len(far.least)):
        for bucket in range(1, buckets):
            far.least[node, bucket] = min(far.least[node, bucket], far.least[node, bucket - 1])
    free = far.first.copy()
    for at, label in enumerate(by_cost):
        row = free[key[at]]
        far.label[row], free[key[at]] = label, row + 1
        for column in range(labels.real.shape[1]):
            far.real[row, column] = labels.real[label, column]
        for column in range(labels.bits.shape[1]):
            far.bits[row, column] = labels.bits[label, column]
