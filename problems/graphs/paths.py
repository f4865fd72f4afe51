"""Adjacency lists and shortest paths."""

from typing import NamedTuple

import numpy as np

from ..kernels.kernel import inline, kernel
from ..numerics.arrays import Floats, Ints


class Adjacency(NamedTuple):
    """The arcs out of node v are `arc[first[v]:first[v + 1]]`, and `head` holds their far ends in the same order."""

    first: Ints
    arc: Ints
    head: Ints


def adjacency(size: int, tail: Ints, head: Ints) -> Adjacency:
    """Group arcs by tail. Swap `tail` and `head` for the reversed graph."""
    return Adjacency(*_group(size, np.array(tail, np.int32), np.array(head, np.int32)))


@kernel
def _group(size: int, tail: Ints, head: Ints) -> tuple[Ints, Ints, Ints]:
    first = np.zeros(size + 1, np.int64)
    for node in tail:
        first[node + 1] += 1
    for node in range(size):
        first[node + 1] += first[node]
    free = first.copy()
    arcs, heads = np.empty(len(tail), np.int32), np.empty(len(tail), np.int32)
    for arc in range(len(tail)):
        slot = free[tail[arc]]
        arcs[slot], heads[slot] = arc, head[arc]
        free[tail[arc]] += 1
    return first, arcs, heads


@kernel
def topological_order(graph: Adjacency) -> Ints:
    """The nodes, each before its successors. Nodes on or behind a cycle are left out."""
    size = len(graph.first) - 1
    waiting = np.zeros(size, np.int32)
    for head in graph.head:
        waiting[head] += 1
    order = np.empty(size, np.int32)
    done = count = 0
    for node in range(size):
        if waiting[node] == 0:
            order[count] = node
            count += 1
    while done < count:
        for slot in range(graph.first[order[done]], graph.first[order[done] + 1]):
            waiting[graph.head[slot]] -= 1
            if waiting[graph.head[slot]] == 0:
                order[count] = graph.head[slot]
                count += 1
        done += 1
    return order[:count]


class PathTree(NamedTuple):
    """Shortest paths from a root: each node's `value`, the arc `via` which it is reached (-1 for none), and an
    `order` in which each reached node follows its parent."""

    value: Floats
    via: Ints
    order: Ints


def earliest_arrivals(
    graph: Adjacency, weight: Floats, source: int, start: float, opens: Floats, closes: Floats
) -> Floats:
    """The least value at each node when a path waits for `opens`; inf where none arrives by `closes`.

    `weight` is indexed by arc and not negative. The value at `source` is `start`.
    """
    return _dijkstra(graph, weight, source, start, opens, closes)[0]


def shortest_tree(graph: Adjacency, weight: Floats, root: int, order: Ints | None) -> PathTree:
    """In one pass if the graph's topological `order` is given. Otherwise the weights must not be negative."""
    if order is not None:
        return PathTree(*_in_order(graph, weight, root, order), order)
    size = len(graph.first) - 1
    return PathTree(*_dijkstra(graph, weight, root, 0.0, np.zeros(size), np.full(size, np.inf)))


def all_shortest(graph: Adjacency, weight: Floats) -> Floats:
    """The shortest distance from each node to each, under weights that are not negative."""
    return np.array([shortest_tree(graph, weight, root, None).value for root in range(len(graph.first) - 1)])


def shortest(graph: Adjacency, weight: Floats, source: int) -> Floats | None:
    """Shortest distances from `source` under weights of any sign; None if a negative cycle is in reach."""
    if weight.min(initial=0.0) >= 0:
        return shortest_tree(graph, weight, source, None).value
    order = topological_order(graph)
    if len(order) == len(graph.first) - 1:
        return shortest_tree(graph, weight, source, order).value
    value = _label_correcting(graph, weight, source, 0.0 if (weight == np.rint(weight)).all() else 1e-15)
    return value if len(value) else None


@inline
def arrive(total: float, use: float, opens: float) -> float:
    """A running total at the head of an arc: it waits there for the window to open."""
    return max(total + use, opens)


@kernel
def _dijkstra(
    graph: Adjacency, weight: Floats, source: int, start: float, opens: Floats, closes: Floats
) -> tuple[Floats, Ints, Ints]:
    size = len(graph.first) - 1
    value, via, order, count = np.full(size, np.inf), np.full(size, -1, np.int32), np.empty(size, np.int32), 0
    # A heap with four children to a parent, in which each node stands once and knows its place.
    heap, keys, place, waiting = np.empty(size, np.int32), np.empty(size), np.full(size, -1, np.int32), 1
    value[source], heap[0], keys[0] = start, source, start
    while waiting:
        node, here, waiting, hole = heap[0], keys[0], waiting - 1, 0
        order[count], count, last, key = node, count + 1, heap[waiting], keys[waiting]
        while 4 * hole + 1 < waiting:
            least = 4 * hole + 1
            for child in range(least + 1, min(least + 4, waiting)):
                least = child if keys[child] < keys[least] else least
            if keys[least] >= key:
                break
            heap[hole], keys[hole], place[heap[least]], hole = heap[least], keys[least], hole, least
        heap[hole], keys[hole], place[last] = last, key, hole
        for slot in range(graph.first[node], graph.first[node + 1]):
            head = graph.head[slot]
            there = max(arrive(here, weight[graph.arc[slot]], opens[head]), here)
            if there < value[head] and there <= closes[head]:
                hole, waiting = (place[head], waiting) if value[head] < np.inf else (waiting, waiting + 1)
                value[head], via[head] = there, graph.arc[slot]
                while hole and keys[(hole - 1) // 4] > there:
                    above = (hole - 1) // 4
                    heap[hole], keys[hole], place[heap[above]], hole = heap[above], keys[above], hole, above
                heap[hole], keys[hole], place[head] = head, there, hole
    return value, via, order[:count]


@kernel
def _in_order(graph: Adjacency, weight: Floats, source: int, order: Ints) -> tuple[Floats, Ints]:
    value, via = np.full(len(graph.first) - 1, np.inf), np.full(len(graph.first) - 1, -1, np.int32)
    value[source] = 0.0
    for node in order:
        here = value[node]
        for slot in range(graph.first[node], graph.first[node + 1]):
            there = here + weight[graph.arc[slot]]
            if there < value[graph.head[slot]]:
                value[graph.head[slot]], via[graph.head[slot]] = there, graph.arc[slot]
    return value, via


@kernel
def _label_correcting(graph: Adjacency, weight: Floats, source: int, rounding: float) -> Floats:
    """Bellman and Ford's distances; empty if a negative cycle is in reach. Gains within `rounding` do not count."""
    size = len(graph.first) - 1
    value, parent = np.full(size, np.inf), np.full(size, -1)
    queue, queued = np.empty(size + 1, np.int64), np.zeros(size, np.bool_)
    value[source], queue[0], front, back, changes = 0.0, source, 0, 1, 0
    while front != back:
        node, front = queue[front], (front + 1) % (size + 1)
        queued[node] = False
        for slot in range(graph.first[node], graph.first[node + 1]):
            head, there = graph.head[slot], value[node] + weight[graph.arc[slot]]
            if there < value[head] - rounding * (abs(there) + abs(value[node])):
                value[head], parent[head], changes = there, node, changes + 1
                if not queued[head]:
                    queue[back], queued[head], back = head, True, (back + 1) % (size + 1)
        if changes > 2 * size:
            changes = 0
            if _has_cycle(parent):  # parents form a cycle only along a negative one
                return value[:0]
    return value


@kernel
def _has_cycle(parent: Ints) -> bool:
    seen_from = np.full(len(parent), -1)
    for start in range(len(parent)):
        node = start
        while node >= 0 and seen_from[node] < 0:
            seen_from[node], node = start, parent[node]
        if node >= 0 and seen_from[node] == start:
            return True
    return False
