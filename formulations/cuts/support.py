"""The support graph of a point, and minimum cuts on it."""

from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints

ZERO = 1e-7
"""Values below this are noise."""


class Support(NamedTuple):
    """The undirected graph of the links with a value, on the vertices that they touch. The depot is the last.

    `vertex` gives each one's number in the flow, and `visit` its value y. Links between the same two vertices are
    merged. The edges at v are the slots `first[v]:first[v + 1]`, and `twin` is the same edge's slot at its other end.
    """

    vertex: Ints
    visit: Floats
    first: Ints
    head: Ints
    weight: Floats
    twin: Ints


def build_support(tail: Ints, head: Ints, x: Floats, y: Floats) -> Support:
    links = np.flatnonzero(x > ZERO)
    tail, head = tail[links], head[links]
    touched = np.zeros(len(y), bool)
    touched[tail] = touched[head] = touched[-1] = True
    vertex = np.flatnonzero(touched)
    return Support(
        vertex, y[vertex], *merge_links(len(vertex), vertex.searchsorted(tail), vertex.searchsorted(head), x[links])
    )


@kernel
def merge_links(size: int, tail: Ints, head: Ints, x: Floats) -> tuple[Ints, Ints, Floats, Ints]:
    first = np.zeros(size + 1, np.int64)
    latest, earlier = np.full(size, -1), np.full(len(x), -1)  # the edges at their lower end, as linked lists
    for link in range(len(x)):
        tail[link], head[link] = min(tail[link], head[link]), max(tail[link], head[link])
        same = latest[tail[link]]
        while same >= 0 and head[same] != head[link]:
            same = earlier[same]
        if same >= 0:
            x[same] += x[link]
            head[link] = tail[link]
        elif tail[link] != head[link]:
            earlier[link], latest[tail[link]] = latest[tail[link]], link
            first[tail[link] + 1] += 1
            first[head[link] + 1] += 1
    for v in range(size):
        first[v + 1] += first[v]
    free = first.copy()
    far, weight, twin = np.empty(first[-1], np.int64), np.empty(first[-1]), np.empty(first[-1], np.int64)
    for link in range(len(x)):
        if tail[link] != head[link]:
            here, there = free[tail[link]], free[head[link]]
            far[here], far[there], twin[here], twin[there] = head[link], tail[link], there, here
            weight[here] = weight[there] = x[link]
            free[tail[link]] += 1
            free[head[link]] += 1
    return first, far, weight, twin


@kernel
def push_flow(support: Support, residual: Floats, source: int, room: Floats, wanted: float, side: Bools) -> float:
    """Push up to `wanted` from `source` to vertices with `room`, by shortest augmenting paths; return how much went.

    `residual` and `room` are used up. If less than `wanted` went, `side` marks the source's side of a minimum cut.
    """
    queue, came_by = np.empty(len(room), np.int64), np.empty(len(room), np.int64)
    pushed = 0.0
    side[:] = False
    while pushed < wanted - ZERO:
        queue[0], side[source] = source, True
        done, count = 0, 1
        while done < count and room[queue[done]] <= ZERO:
            for slot in range(support.first[queue[done]], support.first[queue[done] + 1]):
                if residual[slot] > ZERO and not side[support.head[slot]]:
                    queue[count] = support.head[slot]
                    side[queue[count]], came_by[queue[count]] = True, slot
                    count += 1
            done += 1
        if done == count:
            break
        sink = v = queue[done]
        amount = min(wanted - pushed, room[sink])
        while v != source:
            amount = min(amount, residual[came_by[v]])
            v = support.head[support.twin[came_by[v]]]
        room[sink] -= amount
        v = sink
        while v != source:
            residual[came_by[v]] -= amount
            residual[support.twin[came_by[v]]] += amount
            v = support.head[support.twin[came_by[v]]]
        pushed += amount
        for position in range(count):
            side[queue[position]] = False
    return pushed


@kernel
def components(support: Support, usable: Bools) -> Ints:
    """For each vertex, the least vertex that it reaches over usable slots without passing the depot."""
    depot = len(support.vertex) - 1
    label, stack = np.full(depot + 1, -1), np.empty(depot + 1, np.int64)
    label[depot] = depot
    for root in range(depot):
        if label[root] >= 0:
            continue
        label[root], stack[0], height = root, root, 1
        while height:
            height -= 1
            v = stack[height]
            for slot in range(support.first[v], support.first[v + 1]):
                if usable[slot] and label[support.head[slot]] < 0:
                    label[support.head[slot]], stack[height] = root, support.head[slot]
                    height += 1
    return label


@kernel
def descending(values: Floats) -> Ints:
    """The positions of the values from largest to smallest: a Shell sort, as it compiles in a fraction of the time."""
    order = np.arange(len(values))
    gap = len(values)
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for position in range(gap, len(values)):
            item, hole = order[position], position
            while hole >= gap and values[order[hole - gap]] < values[item]:
                order[hole] = order[hole - gap]
                hole -= gap
            order[hole] = item
    return order
