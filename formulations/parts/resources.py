"""Parts that hold resources within their limits and windows."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problems.errors import InputError, suggest
from ...problems.lane import Lane
from ...problems.resource import Resource
from ..cuts.capacity import CapacityCuts
from ..cuts.demand import demand_of
from ..cuts.flow import Flow
from ..cuts.paths import InfeasiblePathCuts
from ..model import Model
from .subtours import MTZ, SingleCommodity
from .tracking import accumulate_at_nodes, carried_on_arcs, each_measure, limit_range, total_of

_TRACKERS: dict[str, Callable[[Model, Resource, int], Any]] = {"flow": carried_on_arcs, "cumul": accumulate_at_nodes}


def each_limited(model: Model) -> Iterator[tuple[Resource, int, Lane]]:
    """Each resource with each lane on which it is limited."""
    return ((item, number, lane) for item, number, lane, _ in each_measure(model) if lane.is_limited(item))


def is_load(lane: Lane, resource: Resource) -> bool:
    """Whether the limit is a plain capacity, which capacity cuts enforce on every route."""
    plain = not (resource.has_windows or resource.has_negative_use or resource.arc_use.any())
    return plain and lane.limit(resource).lower == -np.inf


@dataclass(frozen=True)
class ResourceLimits:
    """One row for each limit and lane, with u the number of the lane's vehicles in use.

        limit_*:        Σ use·x + Σ use·y ≤ upper·u
        lower_limit_*:  Σ use·x + Σ use·y ≥ lower·u
        too_large_*:    y(v) = 0                      for each node v that exceeds a capacity alone

    That is the whole of a limit on one vehicle. Windows, and limits on vehicles that share variables, need more,
    which `track` chooses: "cuts" (lazy capacity and infeasible-path cuts where they suffice, else as "flow"),
    "flow" (the resource carried on arcs) or "cumul" (a running total at each node).
    """

    track: str = "cuts"
    implied = True

    def __post_init__(self) -> None:
        if self.track not in ("cuts", *_TRACKERS):
            raise InputError(
                f"unknown way to track resources {self.track!r}{suggest(self.track, ['cuts', *_TRACKERS])}"
            )

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        shared = [(lane, item) for lane in lanes if lane.count > 1 for item in lane.problem.measures]
        return all(self.track == "cuts" and is_load(*pair) for pair in shared if pair[0].is_limited(pair[1]))

    def build(self, model: Model) -> None:
        for resource, number, lane in each_limited(model):
            name = model.network.resource_label(resource.name, number)
            _hold_total(model, resource, number, "limit", "lower_limit")
            if lane.count == 1 and not resource.has_windows:
                continue
            if self.track == "cuts" and resource.has_windows:
                model.add_lazy(f"path:{name}", InfeasiblePathCuts(model, resource, number))
            elif self.track == "cuts" and is_load(lane, resource):
                if (demand := demand_of(model, resource, [number])) is not None:
                    model.add_lazy(f"capacity:{name}", CapacityCuts(Flow.of(model, number), demand))
                    model.add_rows(f"too_large_{name}", model.stops[model.network.stops_of(number)][demand.over] <= 0)
            else:
                _TRACKERS.get(self.track, carried_on_arcs)(model, resource, number)


def limited_on(model: Model, number: int) -> list[Resource]:
    return [resource for resource, lane, _ in each_limited(model) if lane == number]


def hold_other_limits(model: Model, number: int, followed: Collection[Resource]) -> None:
    """For a part that follows some resources in its own way. Windows and shared limits are carried on the arcs.

    most_*:   Σ use·x + Σ use·y ≤ upper·u
    least_*:  Σ use·x + Σ use·y ≥ lower·u
    """
    for resource in limited_on(model, number):
        if model.network.lanes[number].count == 1 and not resource.has_windows:
            _hold_total(model, resource, number, "most", "least")
        elif resource not in followed:
            carried_on_arcs(model, resource, number)  # the bounds of its flow hold the limits and windows


def _hold_total(model: Model, resource: Resource, number: int, above: str, below: str) -> None:
    """A row for each end of a lane's limit, in blocks whose names begin with `above` and `below`."""
    lower, upper = limit_range(model.network.lanes[number], resource)
    total, name = total_of(model, resource, number), model.network.resource_label(resource.name, number)
    if upper < np.inf:
        model.add_rows(f"{above}_{name}", total <= upper * model.used[number])
    if lower > -np.inf:
        model.add_rows(f"{below}_{name}", total >= lower * model.used[number])


def _track_all(model: Model, track: str) -> bool:
    """Track every limited resource, and say whether that already rules out every cycle."""
    open_lanes = {number for number in range(len(model.network.lanes)) if model.network.lanes[number].order is None}
    for resource, number, lane in each_limited(model):
        _TRACKERS[track](model, resource, number)
        use = lane.profile(resource).use[(lane.tail != lane.source) & (lane.head != lane.target)]
        if not len(use) or use.min() > 1e-4 * max(1.0, use.sum() / lane.size):  # less would hide in the tolerances
            open_lanes.discard(number)
    return not open_lanes


class ResourceFlow:
    """Each limited resource carried on the arcs: f(a) is the running total at the head of a if a is driven.

        f(out of v) − Σ use·x(out of v) = f(into v)      for each transit node v; ≥ where a route may wait
        low(a)·x(a) ≤ f(a) ≤ high(a)·x(a)

    A cycle cannot carry a total that rises on every arc. If no resource does, `SingleCommodity` is added.
    """

    implied = True

    def build(self, model: Model) -> None:
        if not _track_all(model, "flow") and "commodity" not in model.variables:
            SingleCommodity().build(model)


class ResourceCumul:
    """Each limited resource as a running total t at each node, between the least and most possible there.

        t(j) ≥ t(i) + use(a) − (most(i) + use(a) − least(j))·(1 − x(a))      for each arc a from i to j

    A cycle cannot hold a total that rises on every arc. If no resource does, `MTZ` is added.
    """

    implied = True

    def build(self, model: Model) -> None:
        if not _track_all(model, "cumul") and "position" not in model.variables:
            MTZ().build(model)
