"""A load that rises and falls.

The state holds the total `TAKEN` on, the `PEAK` on board were no more drops to come, and the `DEBT` that drops yet to
come must cover. Where a load can fall below 0, less is not better, and `LACKED` is minus the total. From the end of a
route, drops and pickups change places.
"""

import math
from collections.abc import Callable

from ...problems.kernels.kernel import inline
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Records, record
from ...problems.pairs import simple_pairs
from ...problems.resource import Resource
from ...problems.rules.capacity import drops_name, room

TAKEN, LACKED, PEAK, DEBT, WIDTH = range(5)
LOAD = record(use=int, drop=int, state=int, least=float, most=float, relief=float, below=float, weight=float)
"""Its columns of the uses (-1 for no drops), the first of its state, and what may be on board. `relief` is the sum of
all drops, and `below` is 1 if it can fall below 0."""


def fill(
    load: Records, lane: Lane, resource: Resource, column: Callable[[Resource], int], backward: bool
) -> list[float]:
    """Returns the state at the start."""
    drops = next((item for item in lane.problem.measures if item.name == drops_name(resource)), None)
    load["use"], load["drop"] = column(resource), -1 if drops is None else column(drops)
    load["least"], load["most"] = room(lane, resource) if resource in lane.loads else (-math.inf, math.inf)
    load["relief"] = 0.0 if drops is None else lane.on_arrival(drops.node_use).sum() * (1 + 1e-12)
    load["below"] = below = resource.has_negative_use and not is_paired(lane, resource)
    if backward:
        load["use"], load["drop"] = load["drop"], load["use"]
        return [0.0] * WIDTH
    taken = lane.start(resource)
    peak = taken if drops is None else max(taken, lane.start(drops))
    return [taken if peak <= load["most"] else 1e300, -taken * below, peak, max(0.0, -taken) * below]


def is_paired(lane: Lane, resource: Resource) -> bool:
    """Whether all that is taken on at a pickup is left at its delivery, and nothing else is on board."""
    use = resource.node_use.copy()
    for first, then, _ in simple_pairs(lane.problem.pairs):
        if use[first] == -use[then] >= 0:
            use[first] = use[then] = 0.0
    return resource.drop is None and not (use.any() or resource.arc_use.any())


@inline
def step(load: Records, use: Floats, arc: int, rows: Floats, old: int, new: int, ends: bool) -> float:
    """Returns the excess."""
    state, drop = load["state"], use[arc, load["drop"]] if load["drop"] >= 0 else 0.0
    taken = rows[old, state + TAKEN] + use[arc, load["use"]]
    peak = max(rows[old, state + PEAK] + drop, taken) if load["drop"] >= 0 else taken
    debt = max(rows[old, state + DEBT] - drop, -taken, 0.0) * load["below"]
    rows[new, state + TAKEN], rows[new, state + LACKED] = taken, -taken * load["below"]
    rows[new, state + PEAK], rows[new, state + DEBT] = peak, debt
    return max(peak - load["most"], load["least"] - ((0.0 if ends else load["relief"]) - debt), 0.0)


@inline
def joins(load: Records, near: Floats, one: int, far: Floats, other: int) -> bool:
    """Each half's peak bears what the other half carries past it."""
    taken, peak = load["state"] + TAKEN, load["state"] + PEAK
    return max(near[one, peak] + far[other, taken], near[one, taken] + far[other, peak]) <= load["most"]
