"""Enumeration of all elementary routes within a gap (Baldacci, Christofides and Mingozzi), one length at a time."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Floats, Ints
from ...problems.kernel import inline, lean
from ..common.curve import penalty_at
from ..labeling.duties import advance, is_no_worse, may_enter
from ..labeling.extension import count_visit
from ..labeling.join import Opposite, best_join
from ..labeling.labels import (
    ARC,
    COST,
    DEAD,
    MEMORY,
    NEXT_IN_CELL,
    NODE,
    ONE,
    PARENT,
    SETTLED,
    SIGNATURE,
    STATE,
    TOTAL,
    Bounds,
    Graph,
    Labels,
    Rules,
)

COUNT, CURRENT, WORK = range(3)  # entries of `Table.counter`
TRUE, TIE = 0, 1  # columns of `Table.key`


class Table(NamedTuple):
    """`cell` starts the list of the labels with each hash of their nodes, and is empty if none may dominate.

    A label's `key` is the sum of its arcs' `arc_key`: the true cost, and a random number that breaks ties. Costs
    within `noise` are ties.
    """

    counter: Ints
    cell: Ints
    key: Floats
    arc_key: Floats
    noise: float


def forecast(levels: list[int]) -> float:
    """About how many labels there will be, from the numbers of each length so far. Their growth slows steadily."""
    total, count, growth = float(sum(levels)), float(levels[-1]), levels[-1] / levels[-2]
    slowing = min(0.9, growth / (levels[-2] / levels[-3]))
    while count > 1e-3 * total:
        growth *= slowing
        count *= growth
        total += count
    return total


@lean
def enumerate_paths(
    graph: Graph, rules: Rules, bounds: Bounds, labels: Labels, far: Opposite, table: Table, until: int, budget: int
) -> None:
    """Extend labels, which remember all their nodes, up to the label `until`, or till the arrays or `budget` run out.

    A label is extended only where an opposite label completes it within the cutoff. Those at the goal are the routes.
    """
    counter, link = table.counter, labels.link
    pause = counter[WORK] + budget
    while counter[CURRENT] < until and counter[WORK] < pause:
        label = counter[CURRENT]
        node = link[label, NODE]
        if counter[COUNT] + graph.first[node + 1] - graph.first[node] >= len(link):
            return
        counter[CURRENT] += 1
        for slot in range(graph.first[node], graph.first[node + 1] * (link[label, STATE] != DEAD)):
            bit = rules.bit[graph.head[slot]]
            counter[WORK] += 1
            if bit >= 0 and labels.bits[label, MEMORY + (bit >> 6)] >> np.uint64(bit & 63) & ONE:
                continue
            if not may_enter(graph.duties, labels.bits, label, graph.head[slot]):
                continue
            _, other, steps = best_join(graph, rules, bounds, labels, label, slot, far, bounds.cutoff, True)
            counter[WORK] += steps
            if other >= 0 and _extend(graph, rules, bounds, labels, table, label, slot, counter[COUNT]):
                counter[COUNT] += _is_kept(graph, rules, labels, table, counter[COUNT])


@inline
def _extend(
    graph: Graph, rules: Rules, bounds: Bounds, labels: Labels, table: Table, label: int, slot: int, new: int
) -> bool:
    real, bits, link, head = labels.real, labels.bits, labels.link, graph.head[slot]
    for r in range(len(graph.room)):
        real[new, TOTAL + r] = max(real[label, TOTAL + r] + graph.use[slot, r], graph.opens[head, r])
        if real[new, TOTAL + r] > graph.closes[head, r]:
            return False
    late = advance(graph.duties, graph, real, bits, label, slot, new)
    if late == np.inf:
        return False
    real[new, COST] = real[label, COST] + graph.cost[slot] + late + count_visit(graph, rules, labels, label, slot, new)
    for word in range(len(rules.required)):
        bits[new, MEMORY + word] = bits[label, MEMORY + word]
    if rules.bit[head] >= 0:
        bits[new, MEMORY + (rules.bit[head] >> 6)] |= ONE << np.uint64(rules.bit[head] & 63)
    bits[new, SIGNATURE] = bits[label, SIGNATURE] + _mixed(head)
    link[new, NODE], link[new, PARENT], link[new, ARC], link[new, STATE] = head, label, graph.arc[slot], SETTLED
    for column in (TRUE, TIE):
        table.key[new, column] = table.key[label, column] + table.arc_key[graph.arc[slot], column]
    table.key[new, TRUE] += late
    if head == graph.goal and bounds.penalised >= 0:
        table.key[new, TRUE] += penalty_at(
            bounds.curve, real[new, TOTAL + bounds.penalised] + bounds.penalty_rest[head]
        )
    return True


@inline
def _mixed(node: int) -> np.uint64:
    mixed = np.uint64(node + 1) * np.uint64(0x1E3779B97F4A7C15)
    return mixed * (mixed >> np.uint64(29))


@inline
def _is_kept(graph: Graph, rules: Rules, labels: Labels, table: Table, new: int) -> bool:
    """Compare a label with those of the same nodes that end where it does. All of them are still to be extended."""
    if not len(table.cell):
        return True
    link, node = labels.link, labels.link[new, NODE]
    cell = np.int64((labels.bits[new, SIGNATURE] + np.uint64(3) * _mixed(node)) >> np.uint64(24)) & (
        len(table.cell) - 1
    )
    other = table.cell[cell]
    while other >= 0:
        same = link[other, NODE] == node and link[other, STATE] != DEAD
        for word in range(len(rules.required)):
            same = same and labels.bits[other, MEMORY + word] == labels.bits[new, MEMORY + word]
        if same and _beats(graph, labels, table, other, new):
            return False
        if same and _beats(graph, labels, table, new, other):
            link[other, STATE] = DEAD
        other = link[other, NEXT_IN_CELL]
    link[new, NEXT_IN_CELL], table.cell[cell] = table.cell[cell], new
    return True


@inline
def _beats(graph: Graph, labels: Labels, table: Table, one: int, other: int) -> bool:
    """The best solution of all, by true cost and then by the tie number, holds no path that another beats."""
    gain = table.key[other, TRUE] - table.key[one, TRUE]
    if gain < -table.noise or (gain <= table.noise and table.key[one, TIE] > table.key[other, TIE]):
        return False
    for r in range(len(graph.room) * (labels.link[one, NODE] != graph.goal)):
        mine, theirs = labels.real[one, TOTAL + r], labels.real[other, TOTAL + r]
        if mine > theirs or (mine < theirs and mine < graph.floor[r]):
            return False
    return labels.link[one, NODE] == graph.goal or is_no_worse(graph.duties, labels.real, labels.bits, one, other)
