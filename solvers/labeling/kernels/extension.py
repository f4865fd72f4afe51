"""Extension: labels are taken in order of the first resource, settled, and extended along every arc."""

import numpy as np

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline, lean
from ...common.bits import ONE
from ...common.curve import penalty_at
from ..bounds.deadlines import rest_from
from ..bounds.waypoints import least_through
from .buckets import CAPACITY, COUNT, CURRENT, CYCLES, FRONT_END, SIZE, START, WORK, Buckets
from .cut_duals import carry
from .dominance import admit, admit_to_beam, is_dominated, settle
from .join import Opposite, best_join
from .labels import (
    ARC,
    BUCKET,
    CHEAP_RUN,
    COST,
    DEAD,
    MEMORY,
    NEXT_QUEUED,
    NODE,
    PARENT,
    PENDING,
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
from .rules import follow, may_enter, with_orders

FINISHED, PAUSED, NEEDS_LABELS, NEEDS_FRONT = range(4)


@lean
def sweep(
    graph: Graph, policy: Policy, bounds: Bounds, labels: Labels, buckets: Buckets, far: Opposite, budget: int
) -> int:
    """Go on until the queue is empty, about `budget` steps are done, or an array must grow.

    If `far` has labels, an arc is `useful` only where it joins a label to one of them within the cutoff.
    """
    counter, link = buckets.counter, labels.link
    pause = counter[WORK] + budget
    while counter[CURRENT] < len(buckets.queue) and counter[CYCLES] < len(buckets.cycles):
        label = buckets.queue[counter[CURRENT], 0]
        if label < 0:
            counter[CURRENT] += 1
            continue
        node = link[label, NODE]
        if counter[WORK] > pause:
            return PAUSED
        if counter[COUNT] + graph.first[node + 1] - graph.first[node] >= len(link):
            return NEEDS_LABELS
        if counter[FRONT_END] + 2 * buckets.extent[node, CAPACITY] + 4 > len(buckets.front.label):
            return NEEDS_FRONT
        buckets.queue[counter[CURRENT], 0] = link[label, NEXT_QUEUED]
        if link[label, STATE] == DEAD:
            continue
        link[label, STATE] = DEAD
        if labels.real[label, TOTAL] <= graph.floor[0] and buckets.extent[node, SIZE]:
            settled = buckets.front.label[buckets.extent[node, START]]
            if link[settled, BUCKET] < link[label, BUCKET]:  # under a lower limit, less dominates nothing
                buckets.extent[node, SIZE] = 0
        if policy.width:
            _stamp_path(labels, buckets, label)
        elif is_dominated(graph, policy, labels, buckets, label) or _closes_cheap_cycle(labels, buckets, label):
            continue
        else:
            settle(graph, policy, labels, buckets, label)
        link[label, STATE] = SETTLED
        extend(graph, policy, bounds, labels, buckets, far, label)
    return FINISHED


@inline
def extend(
    graph: Graph, policy: Policy, bounds: Bounds, labels: Labels, buckets: Buckets, far: Opposite, label: int
) -> None:
    """Extend a label along each arc. The cheap tests come first: the first resource, its bound, and the ng-memory."""
    real, node = labels.real, labels.link[label, NODE]
    cost, total, table = real[label, COST], real[label, TOTAL], bounds.table
    room, scale, cutoff, half = graph.room[0], bounds.scale[0], bounds.cutoff, policy.half
    buckets.counter[WORK] += graph.first[node + 1] - graph.first[node]
    for slot in range(graph.first[node], graph.first[node + 1]):
        head = graph.head[slot]
        if not may_enter(graph.rules, labels.bits, label, head):
            continue
        arrival = arrive(total, graph.use[slot, 0], graph.opens[head, 0])
        if arrival > min(graph.closes[head, 0], half):
            continue
        completion = table[0, head, bucket_of(room - arrival, scale, table.shape[2])]
        if cost + graph.cost[slot] + completion > cutoff:
            continue
        if len(far.label) and not _may_complete(graph, policy, bounds, labels, buckets, far, label, slot, arrival):
            continue
        if head == graph.goal:
            continue
        bit = policy.bit[head]
        if policy.width:
            if buckets.stamp[head] == label:
                continue
        elif bit >= 0 and labels.bits[label, MEMORY + (bit >> 6)] >> np.uint64(bit & 63) & ONE:
            continue
        new = buckets.counter[COUNT]
        real[new, COST], real[new, TOTAL] = cost + graph.cost[slot], arrival
        if not _survives(graph, policy, bounds, labels, buckets, label, slot, new, completion):
            continue
        buckets.useful[graph.arc[slot]] |= not len(far.label)
        _describe(graph, policy, labels, buckets, label, slot, new)
        if policy.width:
            admit_to_beam(policy, labels, buckets, new)
        elif total < arrival <= graph.floor[0] or not is_dominated(graph, policy, labels, buckets, new):
            admit(graph, policy, labels, buckets, new)


@inline
def _may_complete(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    labels: Labels,
    buckets: Buckets,
    far: Opposite,
    label: int,
    slot: int,
    arrival: float,
) -> bool:
    """Where the room left is within what `far` covers, every completion is dominated by one of its labels."""
    covered = graph.room[0] - arrival <= far.complete
    if not covered and buckets.useful[graph.arc[slot]]:
        return True
    _, other, steps = best_join(graph, policy, bounds, labels, label, slot, far, bounds.cutoff, True)
    buckets.counter[WORK] += steps
    buckets.useful[graph.arc[slot]] |= other >= 0
    return other >= 0 or not covered


@inline
def count_visit(graph: Graph, policy: Policy, labels: Labels, label: int, slot: int, new: int) -> float:
    """Fill in a new label's counters, and return what the step is charged."""
    cut_duals, first, cost = graph.cut_duals, MEMORY + len(policy.required), 0.0
    for word in range(len(cut_duals.guard)):
        kept = labels.bits[label, first + word] & cut_duals.keep[graph.pair[slot], word]
        labels.bits[new, first + word], charge = carry(cut_duals, word, kept + cut_duals.add[graph.counted[slot], word])
        cost += charge
    return cost


@inline
def _survives(
    graph: Graph,
    policy: Policy,
    bounds: Bounds,
    labels: Labels,
    buckets: Buckets,
    label: int,
    slot: int,
    new: int,
    completion: float,
) -> bool:
    """Fill in the other resources, and test them and the remaining bounds."""
    real, head = labels.real, graph.head[slot]
    linear = bounds.rest[head]
    if len(bounds.waypoints.after) > 1:
        linear = max(linear, least_through(bounds.waypoints, head, labels.bits[label, MEMORY]))
    linear += bounds.weights[0] * real[new, TOTAL]
    for r in range(1, len(graph.room)):
        total = real[new, TOTAL + r] = reached(graph, real, label, slot, r)
        if total > graph.closes[head, r]:
            return False
        linear += bounds.weights[r] * total
        if r < len(bounds.table):
            bucket = bucket_of(graph.room[r] - total, bounds.scale[r], bounds.table.shape[2])
            completion = max(completion, bounds.table[r, head, bucket])
    if len(bounds.deadlines.first):
        linear += rest_from(bounds.deadlines, head, real[new, TOTAL + bounds.deadlines.resource])
    real[new, COST] += follow(graph.rules, graph, labels, label, slot, new)
    real[new, COST] += count_visit(graph, policy, labels, label, slot, new)
    if bounds.penalised >= 0:  # the penalty does not decrease, so its value at the least final total is a bound
        penalty = penalty_at(bounds.curve, real[new, TOTAL + bounds.penalised] + bounds.penalty_rest[head])
        completion, linear = completion + penalty, linear + (0.0 if bounds.rest_has_penalty else penalty)
    if real[new, COST] + linear > bounds.cutoff:
        buckets.least_dropped[0] = min(buckets.least_dropped[0], real[new, COST] + linear)
        return False
    return real[new, COST] + completion <= bounds.cutoff


@inline
def _describe(graph: Graph, policy: Policy, labels: Labels, buckets: Buckets, label: int, slot: int, new: int) -> None:
    """Fill in a new label's memory and links. In a beam, the signature is a hash of all its nodes."""
    bits, link, head = labels.bits, labels.link, graph.head[slot]
    bit, signature = policy.bit[head], np.uint64(0)
    for word in range(len(policy.required)):
        memory = bits[label, MEMORY + word] & policy.remembered[head, word]
        if bit >> 6 == word:
            memory |= ONE << np.uint64(bit & 63)
        bits[new, MEMORY + word], signature = memory, signature | memory
    if policy.width:
        mixed = np.uint64(head + 1) * np.uint64(0x1E3779B97F4A7C15)
        signature = bits[label, SIGNATURE] + mixed * (mixed >> np.uint64(29))
    signature = np.uint64(0) if policy.loose else signature
    bits[new, SIGNATURE] = signature if policy.width else with_orders(graph.rules, bits, new, signature)
    link[new, NODE], link[new, PARENT], link[new, ARC], link[new, STATE] = head, label, graph.arc[slot], PENDING
    link[new, BUCKET] = bucket_of(labels.real[new, TOTAL], policy.queue_scale, len(buckets.queue))
    link[new, CHEAP_RUN] = link[label, CHEAP_RUN] + 1 if graph.use[slot, 0] < policy.cheap else 0


@inline
def _stamp_path(labels: Labels, buckets: Buckets, label: int) -> None:
    step = label
    while step >= 0:
        buckets.stamp[labels.link[step, NODE]], step = label, labels.link[step, PARENT]
        buckets.counter[WORK] += 1


@inline
def _closes_cheap_cycle(labels: Labels, buckets: Buckets, label: int) -> bool:
    """A cycle that pays and uses next to nothing could be driven without end, so it is reported instead."""
    step = label
    for _ in range(labels.link[label, CHEAP_RUN]):
        step = labels.link[step, PARENT]
        if labels.link[step, NODE] == labels.link[label, NODE]:
            buckets.cycles[buckets.counter[CYCLES]] = label
            buckets.counter[CYCLES] += 1
            return True
    return False
