"""2-matching cuts."""

from dataclasses import dataclass

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints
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
    as_tooth = np.empty(len(support.head))
    for slot in range(len(as_tooth)):
        at_depot = max(support.head[slot], support.head[support.twin[slot]]) == size - 1
        as_tooth[slot] = np.inf if at_depot else 1 - support.weight[slot]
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
            for v in range(size):
                handles[count, v] = label[v] == root
            found, violation = odd_teeth(support, as_tooth, handles[count], slots[teeth:])
            if found >= 3 and violation > 2 * _VIOLATION:
                rows[teeth : teeth + found] = count
                count, teeth = count + 1, teeth + found
    return handles[:count], rows[:teeth], slots[:teeth]


@kernel
def odd_teeth(graph: Support, as_tooth: Floats, handle: Bools, slots: Ints) -> tuple[int, float]:
    """Write the best odd set of teeth into `slots`. Returns its size, and the violation of the doubled cut.

    That reads x(across H but not in T) + Σ over T of `as_tooth` ≥ 1.
    """
    count, cost, flip, flip_cost = 0, 0.0, -1, np.inf
    for v in range(len(handle)):
        for slot in range(graph.first[v], graph.first[v + 1] * handle[v]):
            if not handle[graph.head[slot]]:
                cost += min(as_tooth[slot], graph.weight[slot])
                if as_tooth[slot] < graph.weight[slot]:
                    slots[count], count = slot, count + 1
                if abs(as_tooth[slot] - graph.weight[slot]) < flip_cost:
                    flip, flip_cost = slot, abs(as_tooth[slot] - graph.weight[slot])
    if count % 2 == 0 and flip >= 0:
        cost, place = cost + flip_cost, count
        for position in range(count):
            place = position if slots[position] == flip else place
        slots[place], count = (flip, count + 1) if place == count else (slots[count - 1], count - 1)
    return count, 1 - cost
