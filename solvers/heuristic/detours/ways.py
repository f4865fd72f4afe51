"""A few promising ways between each two nodes that do not repeat, and the best of them along an order of stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ....problems.kernels.kernel import inline, lean
from ....problems.lane import Lane
from ....problems.numerics.arrays import Bools, Floats, Ints
from ...rules.step import COST, TOTAL, StepData, advance
from ...rules.tables import Frame, Prepared, steps_of
from ..annealing.matrices import followed

WIDTH = 6  # labels at a stop
DIRECT, NO_WAY = -1, -2
_SINGLES, _NEAREST = 3, 2  # the ways through one node; the first and the last nodes of longer ones
WAYS = 2 + _SINGLES + _NEAREST**2
OPENS, CLOSES, FLOOR = 0, 1, 2


class Ways(NamedTuple):
    """All is by lane first, and on lane nodes. The arcs of all lanes are numbered together, as in `steps`.

    `arc` is the cheapest between two nodes, or -1. `ends[lane, a, b]` holds the first and the last repeating node of
    each way from a to b, between which it goes from `hop` to hop. `near` is the cost of the cheapest way. `windows` are
    by node and resource. `first` is a route's first label, at its `source`.
    """

    arc: Ints
    cost: Floats
    ends: Ints
    hop: Ints
    near: Floats
    windows: Floats
    first: Floats
    source: Ints
    steps: StepData


def ways_of(lanes: Sequence[Lane], repeats: Bools) -> tuple[Ways, Prepared]:
    """The `lanes` are those of the problem in which no node repeats."""
    size, resources = lanes[0].size, followed(lanes)
    arc, windows = np.full((len(lanes), size, size), -1), np.full((len(lanes), size, len(resources), 3), -np.inf)
    cost, offsets = np.concatenate([lane.cost for lane in lanes]), np.cumsum([0, *(len(lane.arcs) for lane in lanes)])
    use = np.zeros((len(cost), max(len(resources), 1)))
    for k, lane in enumerate(lanes):
        order = np.argsort(-lane.cost, kind="stable")  # of parallel arcs, the cheapest is written last
        arc[k, lane.tail[order], lane.head[order]] = offsets[k] + order
        for r, resource in enumerate(resources):
            _, use[offsets[k] : offsets[k + 1], r], *window = lane.profile(resource)
            windows[k, :, r, OPENS], windows[k, :, r, CLOSES] = window
            windows[k, lane.target, r, FLOOR] = lane.floor(resource)
    places, arcs = [(k, np.arange(size)) for k in range(len(lanes))], np.concatenate([lane.arcs for lane in lanes])
    prepared = steps_of(Frame(lanes, places, resources, use, arcs, lambda _, item: resources.index(item), whole=False))
    totals = [[lane.start_cost, *(lane.profile(item).start for item in resources)] for lane in lanes]
    found = [_promising(np.append(cost, np.inf)[own], np.append(repeats, False)) for own in arc]
    ends, hop, near = map(np.array, zip(*found))
    first, source = np.hstack([totals, prepared.steps.start]), np.array([lane.source for lane in lanes])
    return Ways(arc, cost, ends, hop, near, windows, first, source, prepared.steps), prepared


def _promising(cost: Floats, repeats: Bools) -> tuple[Ints, Ints, Floats]:
    """The arc, the cheapest way, the cheapest through one node, and those between the nodes nearest to the two ends."""
    size, own, every = len(cost), np.flatnonzero(repeats), np.arange(len(cost))
    between = csgraph_from_dense(cost[np.ix_(own, own)].clip(min=0).T, null_value=np.inf)
    apart, before = (item.T for item in dijkstra(between, return_predecessors=True))
    hop, ends, near = np.zeros((size, size), np.int32), np.full((size, size, WAYS, 2), NO_WAY, np.int16), cost.copy()
    hop[np.ix_(own, own)], into = own[before.clip(min=0)], cost[own].T
    lasts = np.argsort(into, axis=1)[:, :_NEAREST].T
    for node in np.flatnonzero(~repeats):
        out = cost[node, own]
        through = out[:, None] + apart
        last = (through.min(axis=0) + into).argmin(axis=1)
        pairs = [(through.argmin(axis=0)[last], last)]
        pairs += [(single, single) for single in np.argsort(out + into, axis=1)[:, :_SINGLES].T]
        pairs += [(np.full(size, first), last) for first in np.argsort(out)[:_NEAREST] for last in lasts]
        ends[node, cost[node] < np.inf, 0] = DIRECT
        for at, (first, last) in enumerate(pairs, 1):
            total, pair = through[first, last] + into[every, last], np.column_stack([own[first], own[last]])
            new = (total < np.inf) & ~(ends[node] == pair[:, None]).all(axis=2).any(axis=1)
            ends[node, new, at], near[node] = pair[new], np.minimum(near[node], total)
    return ends, hop, near


@inline
def following(ways: Ways, lane: int, tail: int, head: int, way: int, node: int) -> int:
    """The next node on a way."""
    first, last = ways.ends[lane, tail, head, way, 0], ways.ends[lane, tail, head, way, 1]
    if first == DIRECT or node == last:
        return head
    return first if node == tail else ways.hop[lane, node, last]


@lean
def drive(ways: Ways, lane: int, stops: Ints, count: int, limit: float, rows: Floats, trail: Ints) -> float:
    """The least cost under `limit` of a route along the first `count` stops, its two ends among them; else inf.

    The labels of a stop are the `WIDTH` rows from `stop * WIDTH` on, the cheapest first, and the last row is spare.
    `trail` gets each label's parent and way.
    """
    rest, labels, spare = 0.0, 1, len(rows) - 1
    for at in range(1, count):
        rest += ways.near[lane, stops[at - 1], stops[at]]
    for column in range(rows.shape[1]):
        rows[0, column] = ways.first[lane, column]
    for at in range(1, count if rest < np.inf else 0):
        tail, head, made = stops[at - 1], stops[at], 0
        rest -= ways.near[lane, tail, head]
        for label in range((at - 1) * WIDTH, (at - 1) * WIDTH + labels):
            for way in range(WAYS):
                if ways.ends[lane, tail, head, way, 0] == NO_WAY:
                    continue
                if _extend(ways, lane, tail, head, way, rows, label) and rows[spare, COST] + rest < limit:
                    trail[spare, 0], trail[spare, 1] = label, way
                    made = _keep(rows, trail, at * WIDTH, made)
        labels = made
        if not labels:
            return np.inf
    return rows[(count - 1) * WIDTH, COST] if rest < np.inf else np.inf


@inline
def _extend(ways: Ways, lane: int, tail: int, head: int, way: int, rows: Floats, label: int) -> bool:
    """Into the spare row."""
    spare, node, size, windows = len(rows) - 1, tail, ways.arc.shape[1], ways.windows
    for column in range(rows.shape[1]):
        rows[spare, column] = rows[label, column]
    while node != head:
        there = following(ways, lane, tail, head, way, node)
        arc, node = ways.arc[lane, node, there], there
        for r in range(windows.shape[2]):
            rows[spare, TOTAL + r] = max(rows[spare, TOTAL + r] + ways.steps.use[arc, r], windows[lane, node, r, OPENS])
        cost, excess = advance(ways.steps, lane, rows, spare, spare, arc, lane * size + node, node == size - 1)
        rows[spare, COST] += ways.cost[arc] + cost
        for r in range(windows.shape[2]):
            if not windows[lane, node, r, FLOOR] <= rows[spare, TOTAL + r] <= windows[lane, node, r, CLOSES]:
                return False
        if excess > 0:
            return False
    return True


@inline
def _keep(rows: Floats, trail: Ints, first: int, count: int) -> int:
    """Put the spare row among so many labels, unless one is no worse. Returns their new count.

    Where they are too many, one from the middle goes, as the dearest is likely to have the best state.
    """
    spare, kept = len(rows) - 1, first
    for label in range(first, first + count):
        if _no_worse(rows, label, spare):
            return count
    for label in range(first, first + count):
        if not (_no_worse(rows, spare, label) or (count == WIDTH and label == kept == first + WIDTH - 2)):
            _move(rows, trail, label, kept)
            kept += 1
    place = kept
    while place > first and rows[place - 1, COST] > rows[spare, COST]:
        _move(rows, trail, place - 1, place)
        place -= 1
    _move(rows, trail, spare, place)
    return kept - first + 1


@inline
def _no_worse(rows: Floats, one: int, other: int) -> bool:
    holds = True
    for column in range(rows.shape[1]):
        holds &= rows[one, column] <= rows[other, column]
    return holds


@inline
def _move(rows: Floats, trail: Ints, old: int, new: int) -> None:
    for column in range(rows.shape[1]):
        rows[new, column] = rows[old, column]
    trail[new, 0], trail[new, 1] = trail[old, 0], trail[old, 1]
