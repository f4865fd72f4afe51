"""Dominance: the rule itself, and its use among a node's settled labels and among those that wait in a bucket."""

import numpy as np

from ....problems.kernels.kernel import inline
from .buckets import CAPACITY, FRONT_END, SIZE, START, WORK, Buckets, Front, enqueue
from .cut_duals import ahead, cost_of
from .labels import (
    BUCKET,
    COST,
    DEAD,
    MEMORY,
    NEXT_IN_CELL,
    NODE,
    PENDING,
    SIGNATURE,
    STATE,
    TOTAL,
    Graph,
    Labels,
    Policy,
    bucket_of,
    copy_label,
)
from .rules import is_no_worse

BLOCK = 32  # entries of a front that are tested at once


@inline
def dominates(graph: Graph, policy: Policy, labels: Labels, one: int, other: int, first_resource: int) -> bool:
    """Whether every completion of `other` completes `one` too, at no more cost. Both are at the same node."""
    real, bits = labels.real, labels.bits
    if real[one, COST] > real[other, COST]:
        return False
    for r in range(first_resource, len(graph.room)):
        mine, theirs = real[one, TOTAL + r], real[other, TOTAL + r]
        if mine > theirs or (mine < theirs and mine < graph.floor[r]):  # under a lower limit, less is not better
            return False
    if not is_no_worse(graph.rules, labels, one, other):
        return False
    if policy.loose:
        return True
    bucket = min(labels.link[other, BUCKET], len(policy.gone) - 1)
    for word in range(len(policy.required)):
        memory, known = bits[one, MEMORY + word], bits[other, MEMORY + word]
        if memory & ~(known | policy.gone[bucket, word]) or (memory ^ known) & policy.required[word]:
            return False
    first, cost, most = MEMORY + len(policy.required), real[one, COST], real[other, COST]
    for word in range(len(graph.cut_duals.guard)):
        guards = ahead(graph.cut_duals, word, bits[one, first + word], bits[other, first + word])
        cost = cost_of(graph.cut_duals, word, guards, cost, most)
        if cost > most:
            return False
    return True


@inline
def unknown_to(policy: Policy, labels: Labels, label: int) -> int:
    """The signature bits that a label which dominates this one cannot have."""
    gone = policy.gone[min(labels.link[label, BUCKET], len(policy.gone) - 1), len(policy.required)]
    return ~(labels.bits[label, SIGNATURE] | gone)


@inline
def _second(graph: Graph, labels: Labels, label: int) -> float:
    return labels.real[label, TOTAL + 1] if len(graph.room) > 1 else 0.0


@inline
def is_dominated(graph: Graph, policy: Policy, labels: Labels, buckets: Buckets, label: int) -> bool:
    """Whether a settled label at its node dominates this one."""
    node, cost, front = labels.link[label, NODE], labels.real[label, COST], buckets.front
    unknown, second = unknown_to(policy, labels, label), _second(graph, labels, label)
    start, end = buckets.extent[node, START], buckets.extent[node, START] + buckets.extent[node, SIZE]
    for block in range(start, end, BLOCK):
        buckets.counter[WORK] += 4
        if front.cost[block] > cost:
            break
        if end - block >= BLOCK and not _any_within(front, block, unknown, second):
            continue
        for place in range(block, min(block + BLOCK, end)):
            likely = (front.signature[place] & unknown == 0) & (front.second[place] <= second)
            if likely & (front.cost[place] <= cost) and dominates(graph, policy, labels, front.label[place], label, 0):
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
def settle(graph: Graph, policy: Policy, labels: Labels, buckets: Buckets, label: int) -> None:
    """Put a label in its node's front, and drop those that it makes useless: later ones use no less of resource 0."""
    node, cost, front, extent = labels.link[label, NODE], labels.real[label, COST], buckets.front, buckets.extent
    start, size = extent[node, START], extent[node, SIZE]
    if size == extent[node, CAPACITY]:
        _move(front, start, buckets.counter[FRONT_END], size)
        start = extent[node, START] = buckets.counter[FRONT_END]
        extent[node, CAPACITY] = 2 * size + 4
        buckets.counter[FRONT_END] += 2 * size + 4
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
            if not dominates(graph, policy, labels, label, front.label[old], 1 if earlier else 0):
                continue
        _move(front, run, run + shift, old - run)
        run, shift = old + 1, shift - 1
    front.cost[place], front.second[place], front.signature[place], front.label[place] = cost, second, signature, label
    extent[node, SIZE] = size + shift + 1
    buckets.counter[WORK] += (end - place) // 2


@inline
def _move(front: Front, source: int, target: int, count: int) -> None:
    """Move a stretch of entries, which may overlap its new place."""
    for step in range(count if source != target else 0):
        step = count - 1 - step if target > source else step
        old, new = np.uint64(source + step), np.uint64(target + step)
        front.cost[new], front.second[new] = front.cost[old], front.second[old]
        front.signature[new], front.label[new] = front.signature[old], front.label[old]


@inline
def admit(graph: Graph, policy: Policy, labels: Labels, buckets: Buckets, new: int) -> None:
    """Queue a label unless one pending in its cell dominates it, and retire those there that it dominates."""
    link, bits, node = labels.link, labels.bits, labels.link[new, NODE]
    cell = bucket_of(labels.real[new, TOTAL], policy.cell_scale, buckets.cell.shape[1])
    unknown, signature = unknown_to(policy, labels, new), bits[new, SIGNATURE]
    before, other, vacant = -1, buckets.cell[node, cell], -1
    while other >= 0:
        buckets.counter[WORK] += 2
        if link[other, STATE] == PENDING:
            if vacant < 0 and not bits[other, SIGNATURE] & unknown and dominates(graph, policy, labels, other, new, 0):
                return
            if not signature & ~bits[other, SIGNATURE] and dominates(graph, policy, labels, new, other, 0):
                if vacant < 0 and link[other, BUCKET] == link[new, BUCKET]:
                    vacant = other
                else:
                    link[other, STATE] = DEAD
        if link[other, STATE] == PENDING:
            before = other
        elif before < 0:
            buckets.cell[node, cell] = link[other, NEXT_IN_CELL]
        else:
            link[before, NEXT_IN_CELL] = link[other, NEXT_IN_CELL]
        other = link[other, NEXT_IN_CELL]
    if vacant >= 0:
        copy_label(labels, new, vacant)
    else:
        enqueue(labels, buckets, new, cell)


@inline
def admit_to_beam(policy: Policy, labels: Labels, buckets: Buckets, new: int) -> None:
    """A cell keeps its `width` cheapest labels, and one for each set of nodes."""
    link, real = labels.link, labels.real
    cell = bucket_of(real[new, TOTAL], policy.cell_scale, buckets.cell.shape[1])
    other, worst, count = buckets.cell[link[new, NODE], cell], -1, 0
    while other >= 0:
        if labels.bits[other, SIGNATURE] == labels.bits[new, SIGNATURE]:
            worst, count = other if link[other, STATE] == PENDING else -1, policy.width
            break
        if link[other, STATE] == PENDING and (worst < 0 or real[other, COST] > real[worst, COST]):
            worst = other
        count, other = count + 1, link[other, NEXT_IN_CELL]
    buckets.counter[WORK] += count
    if count < policy.width:
        enqueue(labels, buckets, new, cell)
    elif worst >= 0 and real[new, COST] < real[worst, COST]:
        copy_label(labels, new, worst)
