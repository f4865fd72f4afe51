"""One step of all rules along an arc, for labels and local search alike.

A row holds a cost, the totals, and then each rule's state. In all of the state less is better, and each step keeps that
order. So a row that is no worse than another stays so along any completion.
"""

from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import call_step, inline
from ...problems.numerics.arrays import Floats, Ints, Records, record
from . import capacity, lateness, span, windows

COST, TOTAL = 0, 1
STOP = record(**windows.STOP, **lateness.STOP, **span.STOP)
OWN = record(function=int, data=int, state=int, width=int, scale=float)
"""A `CompiledStep`: the addresses of its function and data, its columns of the state, and the factor on its costs."""


class StepData(NamedTuple):
    """The fields are few, and arrays of records, as each array more makes every kernel slower to compile.

    `use` is by arc and column, and `arc` has the problem's number of each arc, or -1. `stops` are by place and total.
    `spans`, `loads`, the rules' `own` steps and the state at the `start` are by kind of vehicle.
    """

    use: Floats
    arc: Ints
    stops: Records
    pauses: Records
    spans: Records
    loads: Records
    own: Records
    start: Floats


@inline
def advance(
    steps: StepData, kind: int, rows: Floats, old: int, new: int, arc: int, head: int, ends: bool
) -> tuple[float, float]:
    """Given the totals with which the row `new` arrives, fill in the rest of it. It may be the row `old`.

    Returns what the rules charge, and by how much they are broken.
    """
    cost = excess = 0.0
    for r in range(steps.stops.shape[1]):
        total = rows[new, TOTAL + r] = windows.waited(steps.pauses, steps.stops[head, r], rows[new, TOTAL + r])
        cost += lateness.late_cost(steps.stops[head, r], total)
    for k in range(steps.spans.shape[1]):
        own = steps.spans[kind, k]
        excess += own["weight"] * span.step(
            own, steps.stops[head, own["total"]], steps.use[arc, own["use"]], rows, old, new
        )
    for k in range(steps.loads.shape[1]):
        load = steps.loads[kind, k]
        excess += load["weight"] * capacity.step(load, steps.use, arc, rows, old, new, ends)
    for k in range(steps.own.shape[1]):
        slot = steps.own[kind, k]
        for column in range(slot["state"], slot["state"] + slot["width"]):
            rows[new, column] = rows[old, column]
        if steps.arc[arc] >= 0:
            more = call_step(slot["function"], rows, new * rows.shape[1] + slot["state"], steps.arc[arc], slot["data"])
            cost, excess = (cost + more * slot["scale"], excess) if more < np.inf else (cost, excess + 1.0)
    return cost, excess


@inline
def joins(steps: StepData, near: Floats, one: int, far: Floats, other: int) -> bool:
    """Whether two halves that meet at a node keep the rules together, all of which can be followed backward."""
    for k in range(steps.spans.shape[1]):
        if not span.joins(steps.spans[0, k], near, one, far, other):
            return False
    for k in range(steps.loads.shape[1]):
        if not capacity.joins(steps.loads[0, k], near, one, far, other):
            return False
    return True
