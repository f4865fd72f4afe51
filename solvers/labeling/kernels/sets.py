"""Labels that remember all their nodes, one length at a time (Baldacci, Christofides and Mingozzi).

Only labels of the same nodes can dominate each other, so they meet in a hash table.
"""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Floats, Ints, int64
from ...common.bits import ONE
from ...common.curve import penalty_at
from ..bounds.waypoints import least_through
from .agenda import Agenda, is_due, is_in_time
from .extension import count_visit
from .join import Opposite, best_join
from .labels import (
    ARC,
    BUCKET,
    COST,
    DEAD,
    MEMORY,
    NEXT_IN_CELL,
    NODE,
    PARENT,
    SETTLED,
    SIGNATURE,
    STATE,
    TOTAL,
    Bounds,
    Graph,
    Labels,
    Policy,
    bucket_of,
    reached,
)
from .rules import follow, is_no_worse, may_enter

COUNT, CURRENT, RANKED, LAYER_END, LENGTH, CELLS, MADE, WORK = range(8)  # entries of `SetTable.counter`
TRUE, TIE, RANK = range(3)  # columns of `SetTable.key`
SLOT = BUCKET  # the column of `Labels.link` that holds the slot of a label's last arc
FINISHED, PAUSED, NEEDS_LABELS = range(3)


class SetTable(NamedTuple):
    """`cell` starts the list of the newest layer's labels with each hash, and is empty if none may dominate.

    A label's `key` is the sum of its arcs' `arc_key`: the true cost, and a random number that breaks ties. Costs
    within `noise` are ties. Its third entry is the bound that ranks it in a beam, and `least_dropped[0]` the lowest of
    those that a beam had no room for. `made[k]` counts the labels made up to length k.
    """

    counter: Ints
    cell: Ints
    key: Floats
    arc_key: Floats
    noise: float
    least_dropped: Floats
    made: Ints


@lean
def grow_sets(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    labels: Labels,
    far: Opposite,
    agenda: Agenda,
    table: SetTable,
    until: Ints,
) -> int:
    """Go on for about `until[0]` steps, or to the end of the layer in which `until[1]` labels have been made.

    If `far` has labels, a label lives only where one of them completes it within the cutoff. A layer keeps the best
    `rules.width`, if that is above 0. Labels at the goal are the paths.
    """
    counter, link = table.counter, labels.link
    pause = counter[WORK] + until[0]
    while counter[WORK] < pause:
        if counter[CURRENT] < counter[LAYER_END]:
            node = link[counter[CURRENT], NODE]
            if counter[COUNT] + graph.first[node + 1] - graph.first[node] >= len(link):
                return NEEDS_LABELS
            _branch(graph, policy, bounds, labels, far, agenda, table, counter[CURRENT])
            counter[CURRENT] += 1
        elif (
            0 < policy.width < counter[COUNT] - counter[LAYER_END]
            and len(far.label)
            and counter[RANKED] < counter[COUNT]
        ):
            _rank(graph, policy, bounds, labels, far, table, counter[RANKED])
            counter[RANKED] += 1
        else:
            _close_layer(graph, policy, labels, table)
            if counter[CURRENT] == counter[COUNT]:
                return FINISHED
            if counter[MADE] > until[1]:
                break
    return PAUSED


@inline
def _branch(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    labels: Labels,
    far: Opposite,
    agenda: Agenda,
    table: SetTable,
    label: int,
) -> None:
    counter, bits, node = table.counter, labels.bits, labels.link[label, NODE]
    counter[WORK] += graph.first[node + 1] - graph.first[node]
    for slot in range(graph.first[node], graph.first[node + 1]):
        head, new = graph.head[slot], counter[COUNT]
        bit = policy.bit[head]
        if bit >= 0 and bits[label, MEMORY + (bit >> 6)] >> np.uint64(bit & 63) & ONE:
            continue
        if not (is_due(agenda, bits, label, head) and may_enter(graph.rules, bits, label, head)):
            continue
        bound = _least(graph, bounds, labels, far, label, slot)
        if bound > bounds.cutoff:
            continue
        if len(far.label):
            _, other, steps = best_join(graph, policy, bounds, labels, label, slot, far, bounds.cutoff, True)
            counter[WORK] += steps
            if other < 0:
                continue
        if _extend(graph, policy, bounds, labels, table, label, slot, new):
            counter[WORK] += 10 * (len(agenda.required) > 0)
            table.key[new, RANK] = bound if bound > -np.inf else labels.real[new, COST]
            if is_in_time(agenda, bits, new, head, labels.real[new, TOTAL]) and _is_kept(
                graph, policy, labels, table, new
            ):
                counter[COUNT] += 1
                counter[MADE] += 1


@inline
def _least(graph: Graph, bounds: Bounds, labels: Labels, far: Opposite, label: int, slot: int) -> float:
    """A quick bound on the paths that go on from a label along an arc; -inf if there is none."""
    head = graph.head[slot]
    rest = max(bounds.rest[head], -np.inf if head != graph.goal else 0.0)
    if len(bounds.waypoints.after) > 1:
        rest = max(rest, least_through(bounds.waypoints, head, labels.bits[label, MEMORY]))
    if len(far.label):
        left = graph.room[0] - reached(graph, labels.real, label, slot, 0)
        rest = max(rest, far.least[head, bucket_of(left, far.scale, far.least.shape[1])])
    return labels.real[label, COST] + graph.cost[slot] + rest + bounds.curve.base


@inline
def _rank(
    graph: Graph, policy: Policy, bounds: Bounds, labels: Labels, far: Opposite, table: SetTable, label: int
) -> None:
    link = labels.link
    if link[label, STATE] != DEAD:
        parent, slot = int64(link[label, PARENT]), int64(link[label, SLOT])
        cost, other, steps = best_join(graph, policy, bounds, labels, parent, slot, far, bounds.cutoff, False)
        table.key[label, RANK], link[label, STATE] = cost, DEAD if other < 0 else SETTLED
        table.counter[WORK] += steps


@inline
def _close_layer(graph: Graph, policy: Policy, labels: Labels, table: SetTable) -> None:
    """Close up the newest layer's living labels, which have no children yet, and empty the hash table."""
    counter, link, key = table.counter, labels.link, table.key
    start = end = counter[LAYER_END]
    worst, ties = _worst_rank(graph, labels, table, policy.width) if policy.width else (np.inf, 0)
    for label in range(start, counter[COUNT]):
        if link[label, STATE] == DEAD:
            continue
        if policy.width and link[label, NODE] != graph.goal and key[label, RANK] >= worst:
            ties -= key[label, RANK] == worst
            if key[label, RANK] > worst or ties < 0:
                table.least_dropped[0] = min(table.least_dropped[0], key[label, RANK])
                continue
        _move(labels.real, label, end)
        _move(labels.bits, label, end)
        _move(link, label, end)
        _move(key, label, end)
        end += 1
    counter[WORK] += counter[COUNT] - start
    counter[COUNT] = counter[LAYER_END] = counter[RANKED] = end
    counter[LENGTH] += 1
    table.made[counter[LENGTH]], counter[CELLS] = counter[MADE], min(len(table.cell), 256)
    while counter[CELLS] < min(len(table.cell), 8 * (end - start)):
        counter[CELLS] *= 2
    for cell in range(counter[CELLS]):
        table.cell[cell] = -1


@inline
def _move(rows: Floats, source: int, target: int) -> None:
    for column in range(rows.shape[1]):
        rows[target, column] = rows[source, column]


@inline
def _worst_rank(graph: Graph, labels: Labels, table: SetTable, width: int) -> tuple[float, int]:
    """The worst rank among the best `width` of the newest layer, and how many of that rank belong to them.

    Hoare's selection works on their numbers, in the column of the hash lists, which have done their work.
    """
    link, key, start = labels.link, table.key, table.counter[LAYER_END]
    end = start
    for label in range(start, table.counter[COUNT]):
        if link[label, STATE] != DEAD and link[label, NODE] != graph.goal:
            link[end, NEXT_IN_CELL], end = label, end + 1
    if end - start <= width:
        return np.inf, width
    low, high, place = start, end - 1, start + width - 1
    while low < high:
        pivot, left, right = key[link[(low + high) // 2, NEXT_IN_CELL], RANK], low, high
        while left <= right:
            while key[link[left, NEXT_IN_CELL], RANK] < pivot:
                left += 1
            while key[link[right, NEXT_IN_CELL], RANK] > pivot:
                right -= 1
            if left <= right:
                link[left, NEXT_IN_CELL], link[right, NEXT_IN_CELL] = (
                    link[right, NEXT_IN_CELL],
                    link[left, NEXT_IN_CELL],
                )
                left, right = left + 1, right - 1
        low, high = left if right < place else low, right if place < left else high
    worst, ties = key[link[place, NEXT_IN_CELL], RANK], 0
    for at in range(start, place + 1):
        ties += key[link[at, NEXT_IN_CELL], RANK] == worst
    return worst, ties


@inline
def _extend(
    graph: Graph, policy: Policy, bounds: Bounds, labels: Labels, table: SetTable, label: int, slot: int, new: int
) -> bool:
    real, bits, link, head = labels.real, labels.bits, labels.link, graph.head[slot]
    for r in range(len(graph.room)):
        real[new, TOTAL + r] = reached(graph, real, label, slot, r)
        if not (graph.floor[r] if head == graph.goal else -np.inf) <= real[new, TOTAL + r] <= graph.closes[head, r]:
            return False
    late = follow(graph.rules, graph, labels, label, slot, new)
    if late == np.inf:
        return False
    real[new, COST] = real[label, COST] + graph.cost[slot] + late + count_visit(graph, policy, labels, label, slot, new)
    for word in range(len(policy.required)):
        bits[new, MEMORY + word] = bits[label, MEMORY + word]
    if policy.bit[head] >= 0:
        bits[new, MEMORY + (policy.bit[head] >> 6)] |= ONE << np.uint64(policy.bit[head] & 63)
    bits[new, SIGNATURE] = bits[label, SIGNATURE] + _mixed(head)
    link[new, NODE], link[new, PARENT], link[new, ARC], link[new, STATE] = head, label, graph.arc[slot], SETTLED
    link[new, SLOT] = slot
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
def _is_kept(graph: Graph, policy: Policy, labels: Labels, table: SetTable, new: int) -> bool:
    """Compare a label with those of the same nodes that end where it does. All of them are still to be extended."""
    if not len(table.cell):
        return True
    link, node = labels.link, labels.link[new, NODE]
    mark = (labels.bits[new, SIGNATURE] + np.uint64(3) * _mixed(node)) >> np.uint64(24)
    cell = int64(mark) & (table.counter[CELLS] - 1)
    other = table.cell[cell]
    while other >= 0:
        same = link[other, NODE] == node and link[other, STATE] != DEAD
        for word in range(len(policy.required)):
            same = same and labels.bits[other, MEMORY + word] == labels.bits[new, MEMORY + word]
        if same and _beats(graph, labels, table, other, new):
            return False
        if same and _beats(graph, labels, table, new, other):
            link[other, STATE] = DEAD
        other = link[other, NEXT_IN_CELL]
    link[new, NEXT_IN_CELL], table.cell[cell] = table.cell[cell], new
    return True


@inline
def _beats(graph: Graph, labels: Labels, table: SetTable, one: int, other: int) -> bool:
    """The best solution of all, by true cost and then by the tie number, holds no path that another beats."""
    gain = table.key[other, TRUE] - table.key[one, TRUE]
    if gain < -table.noise or (gain <= table.noise and table.key[one, TIE] > table.key[other, TIE]):
        return False
    for r in range(len(graph.room) * (labels.link[one, NODE] != graph.goal)):
        mine, theirs = labels.real[one, TOTAL + r], labels.real[other, TOTAL + r]
        if mine > theirs or (mine < theirs and mine < graph.floor[r]):
            return False
    return labels.link[one, NODE] == graph.goal or is_no_worse(graph.rules, labels, one, other)
