"""Kernels on finished sweeps: joining two halves, reading paths back, and completion bounds."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Floats, Ints
from ...problems.kernel import inline, kernel, lean
from ..curve import penalty_at
from .labels import (
    ARC,
    COST,
    MEMORY,
    NODE,
    PARENT,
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


class FarSide(NamedTuple):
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
    far: FarSide,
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


@kernel
def read_paths(near: Ints, far: Ints, parts: Ints) -> tuple[Ints, Ints]:
    """The arcs of each join from the near origin on, as offsets and arcs. With arc -1 it is the near label alone."""
    first = np.zeros(len(parts) + 1, np.int64)
    for path in range(len(parts)):
        rest = 0 if parts[path, 1] < 0 else 1 + _depth(far, parts[path, 2])
        first[path + 1] = first[path] + _depth(near, parts[path, 0]) + rest
    arcs = np.empty(first[-1], np.int64)
    for path in range(len(parts)):
        label = parts[path, 0]
        middle = first[path] + _depth(near, label)
        for place in range(middle - 1, first[path] - 1, -1):
            arcs[place], label = near[label, ARC], near[label, PARENT]
        if parts[path, 1] >= 0:
            arcs[middle], label = parts[path, 1], parts[path, 2]
            for place in range(middle + 1, first[path + 1]):
                arcs[place], label = far[label, ARC], far[label, PARENT]
    return first, arcs


@inline
def _depth(link: Ints, label: int) -> int:
    depth = 0
    while link[label, PARENT] >= 0:
        depth, label = depth + 1, link[label, PARENT]
    return depth


@kernel
def find_cycles(first: Ints, nodes: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """For each visit inside a cycle of a path: the path, the node visited, and the node that the cycle repeats."""
    last_seen = np.full(size, -1)
    paths, inside, repeated = [np.int64(0)], [np.int64(0)], [np.int64(0)]
    for path in range(len(first) - 1):
        for place in range(first[path], first[path + 1]):
            if last_seen[nodes[place]] >= first[path]:
                for between in range(last_seen[nodes[place]] + 1, place):
                    paths.append(np.int64(path))
                    inside.append(np.int64(nodes[between]))
                    repeated.append(np.int64(nodes[place]))
            last_seen[nodes[place]] = place
    return np.array(paths)[1:], np.array(inside)[1:], np.array(repeated)[1:]


@kernel
def raise_table(table: Floats, scale: Floats, labels: Labels, count: int, trusted: int) -> None:
    """Raise the bounds for the other direction to the cheapest label that uses no more of the resource.

    Any half of a path that matters is dominated by a settled label. After a half sweep only the first `trusted`
    buckets of the first resource are complete.
    """
    buckets = table.shape[2]
    for r in range(len(table) if trusted >= buckets else 1):
        least = np.full((table.shape[1], buckets), np.inf)
        for label in range(count):
            if labels.link[label, STATE] == SETTLED:
                node, bucket = labels.link[label, NODE], bucket_of(labels.real[label, TOTAL + r], scale[r], buckets)
                least[node, bucket] = min(least[node, bucket], labels.real[label, COST])
        for node in range(table.shape[1]):
            so_far = np.inf
            for bucket in range(min(trusted, buckets)):
                so_far = min(so_far, least[node, bucket])
                table[r, node, bucket] = max(table[r, node, bucket], so_far)
