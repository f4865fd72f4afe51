"""Adjacency lists and shortest paths."""

import heapq
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .kernel import kernel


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


@kernel
def earliest_arrivals(
    graph: Adjacency, weight: Floats, source: int, start: float, opens: Floats, closes: Floats
) -> Floats:
    """Dijkstra's algorithm with waiting: the least value at each node, inf where none lies within its window.

    `weight` is indexed by arc and not negative. The value at `source` is `start`.
    """
    value = np.full(len(graph.first) - 1, np.inf)
    value[source] = start
    heap = [(start, np.int64(source))]
    while heap:
        here, node = heapq.heappop(heap)
        if here > value[node]:
            continue
        for slot in range(graph.first[node], graph.first[node + 1]):
            head = graph.head[slot]
            there = max(here + weight[graph.arc[slot]], opens[head])
            if there < value[head] and there <= closes[head]:
                value[head] = there
                heapq.heappush(heap, (there, np.int64(head)))
    return value
