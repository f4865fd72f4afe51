"""What makes a problem's data consistent. Each function raises InputError with the cause."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .errors import InputError
from .limits import show
from .numerics.arrays import Bools, Floats
from .numerics.sizes import LARGEST_NUMBER
from .pairs import Pair, circle_of
from .resource import Resource
from .vehicle import Vehicle


def check_vehicles(vehicles: Sequence[Vehicle], size: int, fleet: bool) -> None:
    if not vehicles or (not fleet and sum(vehicle.count for vehicle in vehicles) != 1):
        raise InputError("a problem needs one vehicle, or a fleet of one or more")
    for vehicle in vehicles:
        if not (0 <= vehicle.start < size and 0 <= vehicle.end < size):
            raise InputError(f"vehicle {vehicle.name!r} starts or ends at a node that does not exist")
        if vehicle.count < 1 or not abs(vehicle.fixed_cost) < LARGEST_NUMBER:
            raise InputError(f"vehicle {vehicle.name!r} needs a count of 1 or more and a finite fixed cost")
        if not 0 <= vehicle.factor_cost < LARGEST_NUMBER:
            raise InputError(f"vehicle {vehicle.name!r} needs a finite factor_cost of 0 or more")
        if not (0 <= vehicle.min_count <= vehicle.count and float(vehicle.min_count).is_integer()):
            raise InputError(f"vehicle {vehicle.name!r} needs a whole min_count from 0 to its count of {vehicle.count}")


def check_routes(routes: Sequence[Vehicle]) -> None:
    name, times = Counter(vehicle.name for vehicle in routes).most_common(1)[0]
    if times > 1:
        raise InputError(f"two vehicles are named {name!r}")


def check_resource(resource: Resource, names: Sequence[str], arcs: int, vehicles: Sequence[Vehicle]) -> None:
    name, size = resource.name, len(names)
    check_numbers(f"the arcs' uses of {name!r}", resource.arc_use, arcs)
    check_numbers(f"the nodes' uses of {name!r}", resource.node_use, size)
    _check_windows(resource, names)
    for what, values in (("drops", resource.drop), ("late costs", resource.late_cost)):
        if values is not None:
            check_numbers(f"the {what} of {name!r}", values, size)
            for node in np.flatnonzero(values < 0)[:1]:
                cause = f"{names[node]!r} has {show(values[node])}"
                raise InputError(f"the {what} of {name!r} must be 0 or more, but node {cause}")
    if resource.due is not None:
        check_numbers(f"the due values of {name!r}", np.where(resource.due == np.inf, 0.0, resource.due), size)

    def some_have(field: str) -> bool:
        return any(name in getattr(vehicle, field) for vehicle in vehicles)

    starts = any(vehicle.earliest_start(name) for vehicle in vehicles)
    timed = {"windows": resource.has_windows, "lateness": resource.due is not None}
    for rule in (rule for rule, holds in (timed | {"a span": some_have("span"), "a shift": starts}).items() if holds):
        if resource.has_negative_use:
            raise InputError(f"{name!r} has {rule}, so its uses cannot be negative")
        if resource.drop is not None or some_have("capacity"):
            raise InputError(f"{name!r} has {rule}, so it is no load: it takes no capacity and no drops")
    if resource.has_windows and any(vehicle.limit(name).lower > -math.inf for vehicle in vehicles):
        raise InputError(f"{name!r} has windows, so it takes no lower limit")


def _check_windows(resource: Resource, names: Sequence[str]) -> None:
    name, earliest, latest = resource.name, resource.earliest, resource.latest
    if not earliest.shape == latest.shape == (len(names),):
        raise InputError(f"the windows of {name!r} need one entry for each node")
    for node, windows in resource.windows.items():
        if cause := fault_of_windows(windows):
            raise InputError(f"{name!r} at node {names[node]!r}: {cause}")
    for node in np.flatnonzero(~((earliest <= latest) & (earliest < np.inf) & (latest > -np.inf)))[:1]:
        window = f"{show(earliest[node])}..{show(latest[node])}"
        raise InputError(f"the window {window} of {name!r} at node {names[node]!r} is empty")


def fault_of_windows(windows: Sequence[tuple[float, float]]) -> str:
    """What is wrong with one node's windows, or ""."""
    windows = tuple(sorted(windows))
    texts = [f"{show(opens)}..{show(closes)}" for opens, closes in windows]
    for at, (opens, closes) in enumerate(windows):
        if not opens <= closes:
            return f"the window {texts[at]} closes before it opens"
        if at and not windows[at - 1][1] < opens:
            return f"the windows {texts[at - 1]} and {texts[at]} overlap; write them as one"
    return ""


def check_pairs(pairs: Sequence[Pair], names: Sequence[str], is_depot: Bools) -> None:
    seen = set[tuple[int, int]]()
    for first, then, _ in pairs:
        if not (0 <= first < len(names) and 0 <= then < len(names)):
            raise InputError(f"the pair ({first}, {then}) has a node outside 0..{len(names) - 1}")
        pair = f"the pair of {names[first]!r} and {names[then]!r}"
        if first == then:
            raise InputError(f"{pair} has the same node twice")
        if (first, then) in seen:
            raise InputError(f"{pair} is given twice")
        for node in (node for node in (first, then) if is_depot[node]):
            raise InputError(f"{pair} has the depot {names[node]!r}; a pair takes two transit nodes")
        seen.add((first, then))
    if circle := circle_of(pairs):
        raise InputError(f"the pairs form a circle: {' before '.join(names[node] for node in circle)}")


def check_skills(needed: Mapping[int, Collection[str]], names: Sequence[str], vehicles: Sequence[Vehicle]) -> None:
    known = {skill for vehicle in vehicles for skill in vehicle.skills}
    for node, skills in needed.items():
        if not 0 <= node < len(names):
            raise InputError(f"the skills name node number {node}, which does not exist")
        for skill in sorted(set(skills) - known)[:1]:
            raise InputError(f"node {names[node]!r} needs the skill {skill!r}, which no vehicle has")


def check_numbers(what: str, values: Floats, size: int) -> None:
    if values.shape != (size,):
        raise InputError(f"{what} need {size} entries, not an array of shape {values.shape}")
    for position in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
        raise InputError(f"{what} must be numbers below 1e15 in size, but entry {position} is {values[position]}")
