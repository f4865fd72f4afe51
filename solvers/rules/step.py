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
        stop, total = steps.stops[head, own["total"]], rows[new, TOTAL + own["total"]]
        excess += own["weight"] * span.step(own, stop, steps.use[arc, own["use"]], total, rows, old, new)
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
def narrow(steps: StepData, row: Floats, head: int, piece: int) -> float:
    """After `advance`, keep one piece of a label's starts, of those that `span.pieces` counts; -1 is all, for the end.

    Returns what that costs, or inf if the piece is of no use.
    """
    cost = 0.0
    for k in range(steps.spans.shape[1]):
        own = steps.spans[0, k]
        if own["late"]:
            stop = steps.stops[head, own["total"]]
            count = (stop["last"] - stop["first"] + 1) * (1 + (stop["rate"] > 0))
            cost += span.narrowed(
                own, stop, steps.pauses, row, TOTAL + own["total"], piece % count if piece > 0 else piece
            )
            piece //= count
    return np.inf if piece > 0 else cost


@inline
def postpone(steps: StepData, kind: int, rows: Floats, source: int) -> bool:
    """Row 0 has come from row 1 to the end of a route, and broken no rule. Move the start where a span needs that.

    If it was moved, the route is to be driven again, up to `most_starts` times in all.
    """
    moved = False
    for k in range(steps.spans.shape[1]):
        own = steps.spans[kind, k]
        stop, column = steps.stops[source, own["total"]], TOTAL + own["total"]
        start = span.postponed(own, stop, steps.pauses, rows[1, column], rows[0, column])
        if start > rows[1, column]:
            paid = lateness.late_cost(stop, rows[1, column])
            rows[1, COST] += lateness.late_cost(stop, min(start, stop["closes"])) - paid
            rows[1, column], moved = start, True
    return moved


@inline
def most_starts(steps: StepData) -> int:
    """A second delay is needed only if the first has taken some stop past a pause."""
    return len(steps.pauses) + 2


@inline
def joins(steps: StepData, near: Floats, one: int, far: Floats, other: int) -> bool:
    """Whether two halves that meet at a node keep the rules together, as far as the far row has their state."""
    for k in range(steps.spans.shape[1]):
        if steps.spans[0, k].state < far.shape[1] and not span.joins(steps.spans[0, k], near, one, far, other):
            return False
    for k in range(steps.loads.shape[1]):
        if steps.loads[0, k].state < far.shape[1] and not capacity.joins(steps.loads[0, k], near, one, far, other):
            return False
    return True
