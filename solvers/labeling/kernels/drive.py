"""Drives whole paths again, under all resources and rules."""

from typing import NamedTuple

import numpy as np

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import kernel
from ....problems.numerics.arrays import Floats, Ints
from ...common.curve import Curve, penalty_at
from ...rules.step import advance, most_starts, postpone
from .labels import COST, TOTAL, LabelRules

RULES = 1 << 62
"""Among the bits of the resources that are followed, or that a path breaks, this one stands for the rules' steps."""


class Road(NamedTuple):
    """The fields are those of a path space and its forward direction."""

    use: Floats
    opens: Floats
    closes: Floats
    head: Ints
    source: int
    curve: Curve
    penalised: int
    penalty_start: float


@kernel
def drive(first: Ints, arcs: Ints, road: Road, rules: LabelRules | None, start: Floats) -> tuple[Floats, Ints]:
    """Each path's penalty with what the rules charge, and the bits of what it breaks. Pairs are not tested.

    `start` is the row of a label at the source.
    """
    extra, flaw, rows = np.zeros(len(first) - 1), np.zeros(len(first) - 1, np.int64), np.empty((2, len(start)))
    for path in range(len(extra)):
        for column in range(len(start)):
            rows[1, column] = start[column]
        for _ in range(1 if rules is None else most_starts(rules.steps)):
            for column in range(len(start)):
                rows[0, column] = rows[1, column]
            for at in range(first[path], first[path + 1]):
                arc, head = arcs[at], road.head[arcs[at]]
                for r in range(road.use.shape[1]):
                    rows[0, TOTAL + r] = arrive(rows[0, TOTAL + r], road.use[arc, r], road.opens[head, r])
                if rules is not None:
                    cost, excess = advance(rules.steps, 0, rows, 0, 0, arc, head, at + 1 == first[path + 1])
                    rows[0, COST] += cost
                    flaw[path] |= RULES * (excess > 0)
                for r in range(road.use.shape[1]):
                    if rows[0, TOTAL + r] > road.closes[head, r]:
                        flaw[path] |= 1 << min(r, 61)
                        if rules is not None and r < rules.steps.stops.shape[1] and rules.steps.stops[head, r].paused:
                            flaw[path] |= RULES
            if rules is not None and (flaw[path] or not postpone(rules.steps, 0, rows, road.source)):
                break
        extra[path] = rows[0, COST]
        if road.penalised >= 0:
            extra[path] += penalty_at(road.curve, road.penalty_start + rows[0, TOTAL + road.penalised])
    return extra, flaw
