"""Rounded capacity cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import inline, kernel
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..expression import Rows
from ..model import Point
from .demand import Demand
from .flow import Flow
from .support import Support, components

_VIOLATION = 1e-2
_MOST_SETS = 60
_MOST_SEEDS = 300


@dataclass(frozen=True)
class CapacityCuts:
    """A set S with demand d(S) needs k = ⌈d(S) / Q⌉ visits, less what is saved by leaving nodes out.

        entries(S) ≥ k − Σ min(1, d(v) / r)·(1 − y(v))      over v in S, with r = d(S) − (k − 1)·Q

    This is the mixed-integer rounding of Q·entries(S) ≥ Σ d(v)·y(v). Where all nodes are required it is the rounded
    capacity inequality. Integer points are separated exactly, by their routes; fractional ones by growing sets.
    """

    flow: Flow
    demand: Demand

    def separate(self, point: Point) -> Rows | None:
        support, capacity = self.flow.support(point), self.demand.capacity
        amount = self.demand.amount[support.vertex]
        label = components(support, np.ones(len(support.head), bool))
        sets = _violated(support, amount, capacity, label, not point.integral)
        if not len(sets):
            return None
        total = sets @ amount
        visits = np.ceil(total / capacity - 1e-12)
        saving = sets * np.minimum(1.0, amount / (total - (visits - 1) * capacity)[:, None])
        return self.flow.entries(point, sets) - self.flow.visits(point, saving) >= visits - saving.sum(axis=1)


@inline
def _shortfall(
    members: Ints, count: int, total: float, entries: float, amount: Floats, absent: Floats, q: float
) -> float:
    """By how much the set `members[:count]` breaks its cut."""
    visits = np.ceil(total / q - 1e-12)
    shortfall, rest = visits - entries, total - (visits - 1) * q
    for position in range(count):
        if shortfall <= 0:
            break
        shortfall -= min(1.0, amount[members[position]] / rest) * absent[members[position]]
    return shortfall


@kernel
def _violated(support: Support, amount: Floats, capacity: float, label: Ints, grow: bool) -> Bools:
    """The broken sets among the components, and the best that greedy growth from each vertex finds."""
    size = len(support.vertex) - 1
    found = np.zeros((size + 2 * _MOST_SEEDS + 1 if size < 2000 else 2000, size + 1), np.bool_)
    scores, absent = np.zeros(len(found)), 1.0 - support.visit
    members, count = np.empty(size, np.int64), 0
    for root in range(size):
        if label[root] != root or count == len(found) - 1:
            continue
        taken, total, entries = 0, 0.0, 0.0
        for v in range(root, size):
            if label[v] == root:
                members[taken] = v
                taken, total = taken + 1, total + amount[v]
                for slot in range(support.first[v], support.first[v + 1]):
                    entries += 0.5 * support.weight[slot] * (support.head[slot] == size)
        count = _record(
            found, scores, count, members[:taken], _shortfall(members, taken, total, entries, amount, absent, capacity)
        )
    if grow:
        for seed in range(0, size, 1 + size // _MOST_SEEDS):
            for pull in (0.0, 1.0):
                taken, shortfall = _grow(support, amount, capacity, seed, pull, members)
                count = _record(found, scores, count, members[:taken], shortfall)
    sets = np.zeros((min(count, _MOST_SETS), size + 1), np.bool_)
    for row in range(len(sets)):
        best = scores.argmax()
        scores[best] = 0.0
        for v in range(size):
            sets[row, v] = found[best, v]
    return sets


@kernel
def _record(found: Bools, scores: Floats, count: int, members: Ints, shortfall: float) -> int:
    """Add a set to the list unless it holds or is there already, and return the list's length."""
    if shortfall < _VIOLATION or count == len(found) or not len(members):
        return count
    for other in range(count):
        if abs(scores[other] - shortfall / len(members) ** 0.5) < 1e-9:
            same = True
            for v in members:
                same &= found[other, v]
            if same:
                return count
    for v in members:
        found[count, v] = True
    scores[count] = shortfall / len(members) ** 0.5
    return count + 1


@kernel
def _grow(
    support: Support, amount: Floats, capacity: float, seed: int, pull: float, members: Ints
) -> tuple[int, float]:
    """Grow a set by the neighbour that adds the fewest entries, less `pull` times the load that it brings.

    `members` gets the order of growth. Returns the size at which the cut was broken most, and by how much.
    """
    size = len(support.vertex) - 1
    attached, inside, absent = np.zeros(size + 1), np.zeros(size + 1, np.bool_), 1.0 - support.visit
    border, border_size = np.empty(size + 1, np.int64), 0
    v, total, entries, best_count, best = seed, 0.0, 0.0, 0, 0.0
    for count in range(1, size + 1):
        members[count - 1], inside[v] = v, True
        total, entries = total + amount[v], entries + support.visit[v] - attached[v]
        shortfall = _shortfall(members, count, total, entries, amount, absent, capacity)
        if shortfall > best + 1e-6 and total > capacity:
            best_count, best = count, shortfall
        for slot in range(support.first[v], support.first[v + 1]):
            w = support.head[slot]
            if w < size and not inside[w]:
                if attached[w] == 0:
                    border[border_size] = w
                    border_size += 1
                attached[w] += support.weight[slot]
        if not border_size:
            break
        chosen, top = 0, -np.inf
        for position in range(border_size):
            w = border[position]
            gain = attached[w] - support.visit[w] + (pull + 1e-3) * amount[w] * support.visit[w] / capacity
            gain -= (1 - pull) * absent[w] * min(1.0, 4 * amount[w] / capacity)
            if gain > top:
                chosen, top = position, gain
        v, border_size = border[chosen], border_size - 1
        border[chosen] = border[border_size]
    return best_count, best
