"""Where a sweep keeps its labels: the queue, the cells of pending labels, and each node's front of settled ones."""

from typing import NamedTuple

import numpy as np

from ...problems.arrays import Bools, Floats, Ints
from ...problems.kernel import inline
from .labels import (
    BUCKET,
    COST,
    DEAD,
    NEXT_IN_CELL,
    NEXT_QUEUED,
    NODE,
    PENDING,
    SIGNATURE,
    STATE,
    TOTAL,
    Graph,
    Labels,
    Rules,
    bucket_of,
    copy_label,
    dominates,
)

COUNT, CURRENT, FRONT_END, CYCLES, WORK = range(5)  # entries of `Shelves.counter`
START, SIZE, CAPACITY = range(3)  # columns of `Shelves.extent`
BLOCK = 32  # entries of a front that are tested at once


class Front(NamedTuple):
    """Settled labels with what the quick tests need: cost, the second resource's total, and signature."""

    cost: Floats
    second: Floats
    signature: Ints
    label: Ints


class Shelves(NamedTuple):
    """`queue[k]` holds the first and last pending label of bucket k. `cell[v, k]` starts a list of the labels at v with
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


@inline
def _unknown_to(rules: Rules, labels: Labels, label: int) -> int:
    """The signature bits that a label which dominates this one cannot have."""
    gone = rules.gone[min(labels.link[label, BUCKET], len(rules.gone) - 1), len(rules.required)]
    return ~(labels.bits[label, SIGNATURE] | gone)


@inline
def _second(graph: Graph, labels: Labels, label: int) -> float:
    return labels.real[label, TOTAL + 1] if len(graph.room) > 1 else 0.0


@inline
def front_dominates(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, label: int) -> bool:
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
def join_front(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, label: int) -> None:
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
def admit(graph: Graph, rules: Rules, labels: Labels, shelves: Shelves, new: int) -> None:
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
def admit_to_beam(rules: Rules, labels: Labels, shelves: Shelves, new: int) -> None:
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
