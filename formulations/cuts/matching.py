"""2-matching cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Ints
from ..expression import Rows
from ..model import Point
from .flow import Flow
from .support import Support, components

_VIOLATION = 2e-2
_MOST_SETS = 40


@dataclass(frozen=True)
class MatchingCuts:
    """Routes cross the border of a handle H an even number of times, so an odd set T of edges across it needs help.

        entries(H) ≥ x(T) − (|T| − 1) / 2

    The edges of T join transit nodes. Handles are the components of the edges that are far from whole.
    """

    flow: Flow

    def separate(self, point: Point) -> Rows | None:
        support = self.flow.support(point)
        handles, row, slot = _violated(support)
        if not len(handles):
            return None
        teeth = self.flow.between(point, support.head[slot], support.head[support.twin[slot]])
        spare = (np.bincount(row, minlength=len(handles)) - 1) / 2
        return self.flow.entries(point, handles) >= teeth.sum_by(row, len(handles)) - spare


@kernel
def _violated(support: Support) -> tuple[Bools, Ints, Ints]:
    """Handles, and their teeth as pairs of a handle's row and a slot."""
    size = len(support.vertex)
    handles = np.zeros((_MOST_SETS, size), np.bool_)
    rows, slots = np.empty(_MOST_SETS * len(support.head), np.int64), np.empty(_MOST_SETS * len(support.head), np.int64)
    count = teeth = 0
    usable, seen = np.empty(len(support.head), np.bool_), np.zeros(size)
    for margin in (1e-4, 0.1, 0.2, 0.3, 0.4):
        for slot in range(len(usable)):
            usable[slot] = margin < support.weight[slot] < 1 - margin
        label = components(support, usable)
        members = np.zeros(size, np.int64)
        for v in range(size):
            members[label[v]] += 1
        for root in range(size - 1):
            if members[root] < 3 or members[root] == seen[root] or count == _MOST_SETS:
                continue
            seen[root] = members[root]
            found = _teeth(support, label, root, slots[teeth:])
            if found:
                rows[teeth : teeth + found] = count
                for v in range(size):
                    handles[count, v] = label[v] == root
                count, teeth = count + 1, teeth + found
    return handles[:count], rows[:teeth], slots[:teeth]


@kernel
def _teeth(support: Support, label: Ints, root: int, slots: Ints) -> int:
    """Write the best odd set of teeth into `slots`, and return its size; 0 if the cut holds.

    Doubled, the cut reads x(across H but not in T) + Σ over T of (1 − x) ≥ 1.
    """
    depot = len(support.vertex) - 1
    weight = support.weight
    count, cost, flip, flip_cost = 0, 0.0, -1, np.inf
    for v in range(root, depot):
        if label[v] != root:
            continue
        for slot in range(support.first[v], support.first[v + 1]):
            w = support.head[slot]
            if label[w] == root:
                continue
            if w < depot and weight[slot] > 0.5:
                slots[count] = slot
                count, cost = count + 1, cost + 1 - weight[slot]
            else:
                cost += weight[slot]
            if w < depot and abs(1 - 2 * weight[slot]) < flip_cost:
                flip, flip_cost = slot, abs(1 - 2 * weight[slot])
    if count % 2 == 0:
        cost += flip_cost
        if flip >= 0 and weight[flip] <= 0.5:
            slots[count] = flip
            count += 1
        elif flip >= 0:
            count -= 1
            for position in range(count):
                if slots[position] == flip:
                    slots[position] = slots[count]
    return count if count >= 3 and cost < 1 - 2 * _VIOLATION else 0
