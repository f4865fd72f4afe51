"""What the numbers of vehicles in use must cover: the required nodes' use of each limited resource."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .lane import Lane
from .numerics.arrays import Bools, Floats, Ints
from .numerics.divisors import gcd, round_down
from .resource import Resource

_MOST_STEPS = 1000  # of a vehicle's room
_MOST_GROUPS = 40


class Cover(NamedTuple):
    """Σ room·u ≥ `needed`, where u counts a lane's vehicles in use. All are whole numbers of some step.

    It is `exact` if that step divides each lane's room. Without a `resource`, it says that some vehicle must come.
    """

    resource: Resource | None
    room: Ints
    needed: int
    exact: bool


def covers_of(lanes: Sequence[Lane], bare: bool = False) -> list[Cover]:
    """For all lanes, and for each group of them that is alone in serving some required nodes.

    Lanes that are `bare` have no arcs yet, and only the nodes' own uses count.
    """
    problem = lanes[0].problem
    required = np.flatnonzero(problem.required & ~problem.is_depot)
    serves = np.array([_serves(lane, bare)[required] for lane in lanes])
    required, serves = required[serves.any(axis=0)], serves[:, serves.any(axis=0)]
    if not len(required):
        return []
    groups = [(group, ~serves[~group].any(axis=0)) for group in _groups(serves)]
    covers = [Cover(None, group.astype(np.int64), 1, True) for group, _ in groups]
    for resource in problem.measures:
        if resource.has_negative_use or not any(lane.is_limited(resource) for lane in lanes):
            continue
        uses = np.array([_least_uses(lane, resource, bare) for lane in lanes])
        room = np.array([_room(lane, resource, own[-1]) for lane, own in zip(lanes, uses)])
        amounts = np.where(serves, uses[:, required], np.inf).min(axis=0)
        found = (_in_steps(resource, np.where(group, room, 0.0), math.fsum(amounts[own])) for group, own in groups)
        covers += [cover for cover in found if cover is not None]
    return covers


def _serves(lane: Lane, bare: bool) -> Bools:
    return ~lane.problem.barred(lane.vehicle) if bare else np.bincount(lane.head, minlength=lane.size) > 0


def _groups(serves: Bools) -> Iterator[Bools]:
    """All lanes that serve a node; those that serve each node, the commonest first; and the unions of two of these."""
    patterns, counts = np.unique(serves.T, axis=0, return_counts=True)
    patterns = patterns[np.argsort(-counts, kind="stable")[:_MOST_GROUPS]]
    unions = (one | other for at, one in enumerate(patterns) for other in patterns[:at])
    distinct = {group.tobytes(): group for group in np.array([serves.any(axis=1), *patterns, *unions])}
    yield from list(distinct.values())[:_MOST_GROUPS]


def _least_uses(lane: Lane, resource: Resource, bare: bool) -> Floats:
    """By node of the lane, its own use and the least of an arc into it."""
    if bare:
        return lane.on_arrival(resource.node_use)
    least = np.full(lane.size, np.inf)
    np.minimum.at(least, lane.head, lane.profile(resource).use)
    return least


def _room(lane: Lane, resource: Resource, last: float) -> float:
    """The most that a route uses before its `last` arc."""
    if last == math.inf:
        return 0.0
    profile, step = lane.profile(resource), lane.problem.precision(resource).step
    most = profile.closes[lane.target]
    noise = 0.0 if step else 1e-12 * (abs(most) + abs(profile.start))
    return max(0.0, float(round_down(most - profile.start - last + noise, step)))


def _in_steps(resource: Resource, room: Floats, amount: float) -> Cover | None:
    """None if it says no more than that some vehicle must come. Rounding only weakens it."""
    limited = room[(room > 0) & (room < np.inf)]
    if not len(limited) or amount <= limited.min():
        return None
    step = gcd(limited)
    exact = bool(step) and limited.max() <= _MOST_STEPS * step
    step = step if exact else limited.max() / _MOST_STEPS
    needed = math.ceil(min(amount / step * (1 - 1e-9), 1e9))
    steps = np.rint(room / step) if exact else np.ceil(room / step)
    return Cover(resource, np.minimum(steps, needed).astype(np.int64), needed, exact)
