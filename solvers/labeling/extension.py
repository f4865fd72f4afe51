"""The sweep kernel: labels are taken in order of the first resource, settled, and extended along every arc."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.kernel import inline, lean
from ..curve import penalty_at
from .labels import (
    ARC,
    BUCKET,
    CHEAP_RUN,
    COST,
    DEAD,
    MEMORY,
    NEXT_IN_CELL,
    NEXT_QUEUED,
    NODE,
    ONE,
    PARENT,
    PARITY,
    PENDING,
    SETTLED,
    SIGNATURE,
    STATE,
    TOTAL,
    Bounds,
    Graph,
    Labels,
    Rules,
    bucket_of,
    copy_label,
    dominates,
    rows_cost,
)

COUNT, CURRENT, FRONT_END, CYCLES, WORK = range(5)  # entries of `Shelves.counter`
START, SIZE, CAPACITY = range(3)  # columns of `Shelves.extent`
FINISHED, PAUSED, NEEDS_LABELS, NEEDS_FRONT = range(4)
BLOCK = 32  # entries of a front that are tested at once


class Front(NamedTuple):
    """Settled labels with what the quick tests need: cost, the second resource's total, and signature."""

    cost: Floats
    second: Floats
    signature: Ints
    label: Ints


class Shelves(NamedTuple):
    """Where a sweep keeps its labels.

    `queue[k]` holds the first and last pending label of bucket k. `cell[v, k]` starts a list of the labels at v with
    about the same first resource. A node's `extent` in `front` holds, sorted by cost, its settled
    labels, less those that can dominate nothing new. `cycles` collects labels that close a cheap cycle, `useful`
    marks the arcs that some label survived, and `least_dropped[0]` is the lowest linear bound that was cut off.
    """

    counter: Ints
    queue: Ints
    cell: Ints
    extent: Ints
    front: Front
    cycles: Ints
    useful: Bools
    stamp: Ints
    least_dropped: Floats


@lean
def sweep(graph: Graph, rules: Rules, bounds: Bounds, labels: Labels, shelves: Shelves, budget: int) -> int:
    """Go on until the queue is empty, about `budget` steps are done, or an array must grow."""
    counter, link = shelves.counter, labels.link
    pause = counter[WORK] + budget
    while counter[CURRENT] < len(shelves.queue) and counter[CYCLES] < len(shelves.cycles):
        label = shelves.queue[counter[CURRENT], 0]
        if label < 0:
            counter[CURRENT] += 1
            continue
        node = link[label, NODE]
        if counter[WORK] > pause:
            return PAUSED
        if counter[COUNT] + graph.first[node + 1] - graph.first[node] >= len(link):
            return NEEDS_LABELS
        if counter[FRONT_END] + 2 * shelves.extent[node, CAPACITY] + 4 > len(shelves.front.label):
            return NEEDS_FRONT
        shelves.queue[counter[CURRENT], 0] = link[label, NEXT_QUEUED]
        if link[label, STATE] == DEAD:
            continue
        link[label, STATE] = DEAD
        if rules.width:
            _stamp_path(labels, shelves, label)
        elif _front_dominates(graph, rules, labels, shelves, label) or _closes_cheap_cycle(labels, shelves, label):
            continue
        else:
            _join_front(graph, rules, labels, shelves, label)
        link[label, STATE] = SETTLED
        _extend(graph, rules, bounds, labels, shelves, label)
    return FINISHED


@inline
def _extend(graph: Graph, rules: Rules, bounds: Bounds, labels: Labels, shelves: Shelves, label: int) -> None:
    real, node = labels.real, labels.link[label, NODE]
    cost, total, table = real[label, COST], real[label, TOTAL], bounds.table
    room, scale, cutoff, half = graph.room[0], bounds.scale[0], bounds.cutoff, rules.half
    shelves.counter[WORK] += graph.first[node + 1] - graph.first[node]
    for slot in range(graph.first[node], graph.first[node + 1]):
        head = graph.head[slot]
        arrival = max(total + graph.use[slot, 0], graph.opens[head, 0])
        if arrival > min(graph.closes[head, 0], half):
            continue
        completion = table[0, head, bucket_of(room - arrival, scale, table.shape[2])]
        if cost + graph.cost[slot] + completion > cutoff or head == graph.goal:
            continue
        bit = rules.bit[head]
        if rules.width:
            if shelves.stamp[head] == label:
                continue
        elif bit >= 0 and labels.bits[label, MEMORY + (bit >> 6)] >> np.uint64(bit & 63) & ONE:
            continue
        new = shelves.counter[COUNT]
        real[new, COST], real[new, TOTAL] = cost + graph.cost[slot], arrival
        if not _survives(graph, bounds, labels, shelves, label, slot, new, completion):
            continue
        shelves.useful[graph.arc[slot]] = True
        _describe(graph, rules, labels, shelves, label, slot, new)
        if rules.width:
            _admit_to_beam(rules, labels, shelves, new)
        elif not _front_dominates(graph, rules, labels, shelves, new):
            _admit(graph, rules, labels, shelves, new)


@inline
def _survives(
    graph: Graph, bounds: Bounds, labels: Labels, shelves: Shelves, label: int, slot: int, new: int, completion: float
) -> bool:
    """Fill in the other resources, and test them and the remaining bounds."""
    real, head = labels.real, graph.head[slot]
    linear = bounds.rest[head] + bounds.weights[0] * real[new, TOTAL]
    for r in range(1, len(graph.room)):
        total = real[new, TOTAL + r] = max(real[label, TOTAL + r] + graph.use[slot, r], graph.opens[head, r])
        if total > graph.closes[head, r]:
            return False
        linear += bounds.weights[r] * total
        if r < len(bounds.table):
            bucket = bucket_of(graph.room[r] - total, bounds.scale[r], bounds.table.shape[2])
            completion = max(completion, bounds.table[r, head, bucket])
    if labels.bits[label, PARITY] & graph.rows[slot]:
        real[new, COST] += rows_cost(graph, labels.bits[label, PARITY] & graph.rows[slot])
    if bounds.penalised >= 0:  # the penalty does not decrease, so its value at the least final total is a bound
        penalty = penalty_at(bounds.curve, real[new, TOTAL + bounds.penalised] + bounds.penalty_rest[head])
        completion, linear = completion + penalty, linear + (0.0 if bounds.rest_has_penalty else penalty)
    if real[new, COST] + linear > bounds.cutoff:
        shelves.least_dropped[0] = min(shelves.least_dropped[0], real[new, COST] + linear)
        return False
    return real[new, COST] + completion <= bounds.cutoff


@inline
def _describe(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, label: int, slot: int, new: int) -> None:
    """Fill in a new label's memory and links. In a beam, the signature is a hash of all its nodes."""
    bits, link, head = labels.bits, labels.link, graph.head[slot]
    bit, signature = rules.bit[head], np.uint64(0)
    for word in range(len(rules.required)):
        memory = bits[label, MEMORY + word] & rules.remembered[head, word]
        if bit >> 6 == word:
            memory |= ONE << np.uint64(bit & 63)
        bits[new, MEMORY + word], signature = memory, signature | memory
    if rules.width:
        mixed = np.uint64(head + 1) * np.uint64(0x1E3779B97F4A7C15)
        signature = bits[label, SIGNATURE] + mixed * (mixed >> np.uint64(29))
    bits[new, SIGNATURE], bits[new, PARITY] = signature, bits[label, PARITY] ^ graph.rows[slot]
    link[new, NODE], link[new, PARENT], link[new, ARC], link[new, STATE] = head, label, graph.arc[slot], PENDING
    link[new, BUCKET] = bucket_of(labels.real[new, TOTAL], rules.queue_scale, len(shelves.queue))
    link[new, CHEAP_RUN] = link[label, CHEAP_RUN] + 1 if graph.use[slot, 0] < rules.cheap else 0


@inline
def _unknown_to(rules: Rules, labels: Labels, label: int) -> int:
    """The signature bits that a label which dominates this one cannot have."""
    gone = rules.gone[min(labels.link[label, BUCKET], len(rules.gone) - 1), len(rules.required)]
    return ~(labels.bits[label, SIGNATURE] | gone)


@inline
def _second(graph: Graph, labels: Labels, label: int) -> float:
    return labels.real[label, TOTAL + 1] if len(graph.room) > 1 else 0.0


@inline
def _front_dominates(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, label: int) -> bool:
    node, cost, front = labels.link[label, NODE], labels.real[label, COST], shelves.front
    unknown, second = _unknown_to(rules, labels, label), _second(graph, labels, label)
    start, end = shelves.extent[node, START], shelves.extent[node, START] + shelves.extent[node, SIZE]
    for block in range(start, end, BLOCK):
        shelves.counter[WORK] += 4
        if front.cost[block] > cost:
            break
        if end - block >= BLOCK and not _any_within(front, block, unknown, second):
            continue
        for place in range(block, min(block + BLOCK, end)):
            likely = (front.signature[place] & unknown == 0) & (front.second[place] <= second)
            if likely & (front.cost[place] <= cost) and dominates(graph, rules, labels, front.label[place], label, 0):
                return True
    return False


@inline
def _any_within(front: Front, block: int, unknown: int, second: float) -> bool:
    """The quick test on a whole block. With unsigned indices and no branch, it compiles to vector instructions."""
    found = 0
    for step in range(BLOCK):
        place = np.uint64(block) + np.uint64(step)
        found += (front.signature[place] & unknown == 0) & (front.second[place] <= second)
    return found > 0


@inline
def _join_front(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, label: int) -> None:
    """Insert a label by cost, and drop those that it makes useless, since later labels use no less of resource 0."""
    node, cost, front, extent = labels.link[label, NODE], labels.real[label, COST], shelves.front, shelves.extent
    start, size = extent[node, START], extent[node, SIZE]
    if size == extent[node, CAPACITY]:
        _move(front, start, shelves.counter[FRONT_END], size)
        start = extent[node, START] = shelves.counter[FRONT_END]
        extent[node, CAPACITY] = 2 * size + 4
        shelves.counter[FRONT_END] += 2 * size + 4
    place, end = start, start + size
    while place < end:
        middle = (place + end) // 2
        place, end = (middle + 1, end) if front.cost[middle] < cost else (place, middle)

    # The dearer entries move up by one place, as far as the first that is dropped; later ones close up.
    signature, second = labels.bits[label, SIGNATURE], _second(graph, labels, label)
    end, run, shift = start + size, place, 1
    for old in range(place, end + 1):
        if old < end:
            if signature & ~front.signature[old] or front.second[old] < second:
                continue
            earlier = labels.link[front.label[old], BUCKET] < labels.link[label, BUCKET]
            if not dominates(graph, rules, labels, label, front.label[old], 1 if earlier else 0):
                continue
        _move(front, run, run + shift, old - run)
        run, shift = old + 1, shift - 1
    front.cost[place], front.second[place], front.signature[place], front.label[place] = cost, second, signature, label
    extent[node, SIZE] = size + shift + 1
    shelves.counter[WORK] += (end - place) // 2


@inline
def _move(front: Front, source: int, target: int, count: int) -> None:
    """Move a stretch of entries, which may overlap its new place."""
    for step in range(count if source != target else 0):
        step = count - 1 - step if target > source else step
        old, new = np.uint64(source + step), np.uint64(target + step)
        front.cost[new], front.second[new] = front.cost[old], front.second[old]
        front.signature[new], front.label[new] = front.signature[old], front.label[old]


@inline
def _admit(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, new: int) -> None:
    """Queue a label unless one pending in its cell dominates it, and retire those there that it dominates."""
    link, bits, node = labels.link, labels.bits, labels.link[new, NODE]
    cell = bucket_of(labels.real[new, TOTAL], rules.cell_scale, shelves.cell.shape[1])
    unknown, signature = _unknown_to(rules, labels, new), bits[new, SIGNATURE]
    before, other, vacant = -1, shelves.cell[node, cell], -1
    while other >= 0:
        shelves.counter[WORK] += 2
        if link[other, STATE] == PENDING:
            if vacant < 0 and not bits[other, SIGNATURE] & unknown and dominates(graph, rules, labels, other, new, 0):
                return
            if not signature & ~bits[other, SIGNATURE] and dominates(graph, rules, labels, new, other, 0):
                if vacant < 0 and link[other, BUCKET] == link[new, BUCKET]:
                    vacant = other
                else:
                    link[other, STATE] = DEAD
        if link[other, STATE] == PENDING:
            before = other
        elif before < 0:
            shelves.cell[node, cell] = link[other, NEXT_IN_CELL]
        else:
            link[before, NEXT_IN_CELL] = link[other, NEXT_IN_CELL]
        other = link[other, NEXT_IN_CELL]
    if vacant >= 0:
        copy_label(labels, new, vacant)
    else:
        _enqueue(labels, shelves, new, cell)


@inline
def _admit_to_beam(rules: Rules, labels: Labels, shelves: Shelves, new: int) -> None:
    """A cell keeps its `width` cheapest labels, and one for each set of nodes."""
    link, real = labels.link, labels.real
    cell = bucket_of(real[new, TOTAL], rules.cell_scale, shelves.cell.shape[1])
    other, worst, count = shelves.cell[link[new, NODE], cell], -1, 0
    while other >= 0:
        if labels.bits[other, SIGNATURE] == labels.bits[new, SIGNATURE]:
            worst, count = other if link[other, STATE] == PENDING else -1, rules.width
            break
        if link[other, STATE] == PENDING and (worst < 0 or real[other, COST] > real[worst, COST]):
            worst = other
        count, other = count + 1, link[other, NEXT_IN_CELL]
    shelves.counter[WORK] += count
    if count < rules.width:
        _enqueue(labels, shelves, new, cell)
    elif worst >= 0 and real[new, COST] < real[worst, COST]:
        copy_label(labels, new, worst)


@inline
def _enqueue(labels: Labels, shelves: Shelves, new: int, cell: int) -> None:
    link, queue, node = labels.link, shelves.queue, labels.link[new, NODE]
    bucket = max(link[new, BUCKET], shelves.counter[CURRENT])
    link[new, NEXT_IN_CELL], shelves.cell[node, cell], link[new, NEXT_QUEUED] = shelves.cell[node, cell], new, -1
    if queue[bucket, 0] < 0:
        queue[bucket, 0] = new
    else:
        link[queue[bucket, 1], NEXT_QUEUED] = new
    queue[bucket, 1] = new
    shelves.counter[COUNT] += 1


@inline
def _stamp_path(labels: Labels, shelves: Shelves, label: int) -> None:
    step = label
    while step >= 0:
        shelves.stamp[labels.link[step, NODE]], step = label, labels.link[step, PARENT]
        shelves.counter[WORK] += 1


@inline
def _closes_cheap_cycle(labels: Labels, shelves: Shelves, label: int) -> bool:
    """A cycle that pays and uses next to nothing could be driven without end, so it is reported instead."""
    step = label
    for _ in range(labels.link[label, CHEAP_RUN]):
        step = labels.link[step, PARENT]
        if labels.link[step, NODE] == labels.link[label, NODE]:
            shelves.cycles[shelves.counter[CYCLES]] = label
            shelves.counter[CYCLES] += 1
            return True
    return False
