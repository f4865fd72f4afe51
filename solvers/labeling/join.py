"""The join: a label of one direction, an arc and a label of the other make a whole path."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Floats, Ints
from ...problems.kernel import inline, kernel, lean
from ..common.curve import penalty_at
from .labels import (
    COST,
    MEMORY,
    NODE,
    PARITY,
    SETTLED,
    STATE,
    TOTAL,
    Bounds,
    Graph,
    Labels,
    Rules,
    bucket_of,
    rows_cost,
)


class Opposite(NamedTuple):
    """The other direction's settled labels: those at v are `label[first[v]:first[v + 1]]`, by cost.

    The slots of the near graph that lead from v to a node with any are `slot[first_slot[v]:first_slot[v + 1]]`.
    """

    labels: Labels
    first: Ints
    label: Ints
    first_slot: Ints
    slot: Ints


class Joins(NamedTuple):
    """The cheapest joins so far, unsorted: each one's cost, and its near label, arc and far label."""

    cost: Floats
    parts: Ints


@lean
def join(
    graph: Graph,
    rules: Rules,
    bounds: Bounds,
    near: Labels,
    far: Opposite,
    joins: Joins,
    start: int,
    count: int,
    budget: int,
) -> int:
    """Join the near labels from `start` on, across each arc that passes the half-way point or ends the path.

    Every path has exactly one such first arc. Returns the label at which to go on once `budget` is spent.
    """
    worst = _worst(joins)
    for label in range(start, count):
        if budget < 0:
            return label
        if near.link[label, STATE] != SETTLED:
            continue
        node = near.link[label, NODE]
        for position in range(far.first_slot[node], far.first_slot[node + 1]):
            slot = far.slot[position]
            head, cost = graph.head[slot], near.real[label, COST] + graph.cost[slot]
            arrival = max(near.real[label, TOTAL] + graph.use[slot, 0], graph.opens[head, 0])
            budget -= 1
            if (arrival <= rules.half and head != graph.goal) or arrival > graph.closes[head, 0]:
                continue
            bucket = bucket_of(graph.room[0] - arrival, bounds.scale[0], bounds.table.shape[2])
            least_penalty = bounds.curve.base
            if cost + bounds.table[0, head, bucket] + least_penalty > min(bounds.cutoff, joins.cost[worst]):
                continue
            for place in range(far.first[head], far.first[head + 1]):
                other = far.label[place]
                if cost + far.labels.real[other, COST] + least_penalty > min(bounds.cutoff, joins.cost[worst]):
                    break
                budget -= 2
                whole = _joined_cost(graph, rules, bounds, near, label, slot, far.labels, other)
                if whole <= bounds.cutoff and whole < joins.cost[worst]:
                    joins.cost[worst] = whole
                    joins.parts[worst, 0], joins.parts[worst, 1], joins.parts[worst, 2] = label, graph.arc[slot], other
                    worst = _worst(joins)
    return count


@inline
def _worst(joins: Joins) -> int:
    worst = 0
    for place in range(len(joins.cost)):
        worst = place if joins.cost[place] > joins.cost[worst] else worst
    return worst


@inline
def _joined_cost(
    graph: Graph, rules: Rules, bounds: Bounds, near: Labels, label: int, slot: int, far: Labels, other: int
) -> float:
    """The cost of a label, an arc and a far label together; inf if they do not fit."""
    head, cost = graph.head[slot], near.real[label, COST] + graph.cost[slot] + far.real[other, COST]
    for word in range(len(rules.required)):
        mine, theirs = near.bits[label, MEMORY + word], far.bits[other, MEMORY + word]
        if mine & theirs or rules.required[word] & ~(mine | theirs):
            return np.inf
    for r in range(len(graph.room)):
        total = max(near.real[label, TOTAL + r] + graph.use[slot, r], graph.opens[head, r]) + far.real[other, TOTAL + r]
        if total > graph.room[r] or total < graph.floor[r]:
            return np.inf
        if r == bounds.penalised:
            cost += penalty_at(bounds.curve, total + bounds.penalty_rest[graph.goal])
    parity = near.bits[label, PARITY]
    twice = parity & graph.rows[slot] | (parity ^ graph.rows[slot]) & far.bits[other, PARITY]
    return cost + rows_cost(graph, twice)


@kernel
def slots_into(graph_first: Ints, head: Ints, first: Ints) -> tuple[Ints, Ints]:
    """For each node, the slots whose head has far labels."""
    first_slot, slots, count = np.zeros(len(graph_first), np.int64), np.empty(len(head), np.int64), 0
    for node in range(len(graph_first) - 1):
        for slot in range(graph_first[node], graph_first[node + 1]):
            if first[head[slot] + 1] > first[head[slot]]:
                slots[count], count = slot, count + 1
        first_slot[node + 1] = count
    return first_slot, slots
