"""What makes a problem's data consistent. Each function raises InputError with the cause."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .errors import InputError
from .limits import show
from .numerics.arrays import Bools, Floats
from .numerics.sizes import LARGEST_NUMBER
from .resource import Resource
from .vehicle import Vehicle

_MOST_SHARING = 100_000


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


def check_repeat(repeat: Bools, size: int, vehicles: Sequence[Vehicle]) -> None:
    if repeat.shape != (size,):
        raise InputError("`repeat` needs one entry for each node")
    if repeat.any() and sum(vehicle.count for vehicle in vehicles) > _MOST_SHARING:
        raise InputError(f"with nodes that repeat, a fleet has at most {_MOST_SHARING:,} vehicles; lower its count")


def check_routes(routes: Sequence[Vehicle]) -> None:
    name, times = Counter(vehicle.name for vehicle in routes).most_common(1)[0]
    if times > 1:
        raise InputError(f"two vehicles are named {name!r}")


def check_resource(resource: Resource, names: Sequence[str], arcs: int, vehicles: Sequence[Vehicle]) -> None:
    name, size = resource.name, len(names)
    check_numbers(f"the arcs' uses of {name!r}", resource.arc_use, arcs)
    check_numbers(f"the nodes' uses of {name!r}", resource.node_use, size)
    _check_windows(resource, names)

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


def check_amounts(what: str, values: Floats | None, names: Sequence[str]) -> None:
    """Numbers of 0 or more, one for each node, if there are any."""
    if values is not None:
        check_numbers(what, values, len(names))
        for node in np.flatnonzero(values < 0)[:1]:
            raise InputError(f"{what} must be 0 or more, but node {names[node]!r} has {show(values[node])}")


def check_numbers(what: str, values: Floats, size: int) -> None:
    if values.shape != (size,):
        raise InputError(f"{what} need {size} entries, not an array of shape {values.shape}")
    for position in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
        raise InputError(f"{what} must be numbers below 1e15 in size, but entry {position} is {values[position]}")
