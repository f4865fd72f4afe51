"""The limits that are left over when a part follows some resources in its own way."""

from collections.abc import Collection

import numpy as np

from ...problems.resource import Resource
from ..model import Model
from .tracking import carry_on_arcs, limit_range


def hold_other_limits(model: Model, number: int, followed: Collection[Resource]) -> None:
    """One row for each limit of a lane with one vehicle. Windows and shared limits are carried on the arcs."""
    lane = model.network.lanes[number]
    for resource in filter(lane.is_limited, model.problem.resources):
        if lane.count == 1 and not resource.has_windows:
            name, (lower, upper) = model.network.resource_label(resource.name, number), limit_range(lane, resource)
            total, used = model.total(resource.name, number), model.used[number]
            if upper < np.inf:
                model.add_rows(f"most_{name}", total <= upper * used)
            if lower > -np.inf:
                model.add_rows(f"least_{name}", total >= lower * used)
        elif resource not in followed:
            carry_on_arcs(model, resource, number)
