"""The limits that are left over when a part follows some resources in its own way."""

from collections.abc import Collection

import numpy as np

from ...problems.resource import Resource
from ..model import Model
from .resources import each_limited
from .tracking import limit_range, route_totals


def limited_on(model: Model, number: int) -> list[Resource]:
    return [resource for resource, lane, _ in each_limited(model) if lane == number]


def hold_other_limits(model: Model, number: int, followed: Collection[Resource]) -> None:
    """One row for each limit of a lane with one vehicle. Windows and shared limits are carried on the arcs.

    most_*:   Σ use·x + Σ use·y ≤ upper·u
    least_*:  Σ use·x + Σ use·y ≥ lower·u
    """
    lane = model.network.lanes[number]
    for resource in limited_on(model, number):
        if lane.count == 1 and not resource.has_windows:
            name, (lower, upper) = model.network.resource_label(resource.name, number), limit_range(lane, resource)
            total, driven, _, _ = route_totals(model, resource, number)
            if upper < np.inf:
                model.add_rows(f"most_{name}", total <= upper * driven)
            if lower > -np.inf:
                model.add_rows(f"least_{name}", total >= lower * driven)
        elif resource not in followed:
            route_totals(model, resource, number)  # the bounds of its flow hold the limits and windows
