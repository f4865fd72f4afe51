"""A fleet's graph as a square of locations, with one arc between any two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....problems.lane import Lane
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.problem import Problem
from ....problems.vehicle import Vehicle


class Group(NamedTuple):
    """Vehicles of the lane numbered `lane`: those that `must` be used, or the others."""

    lane: int
    vehicle: Vehicle
    drivers: tuple[int, ...]
    must: bool


class Locations(NamedTuple):
    """The `size` transit nodes, then a start and an end for each group.

    `node` is the node of each location, and `arc` the arc from one to another, or -1. `missing` marks where there is
    none although a route might want one. `parallel` says whether there was a choice between arcs. Each row of
    `shipments` has the two locations of a pair. `barred` marks, by group, the locations that it may not serve.
    """

    problem: Problem
    groups: list[Group]
    size: int
    node: Ints
    arc: Ints
    missing: Bools
    parallel: bool
    shipments: Ints
    barred: Bools

    @property
    def required(self) -> Bools:
        """By transit location. Either end of a shipment requires the other."""
        required = self.problem.required[self.node[: self.size]]
        required[self.shipments] = required[self.shipments].any(axis=1, keepdims=True)
        return required

    @property
    def starts(self) -> slice:
        return slice(self.size, None, 2)

    @property
    def ends(self) -> slice:
        return slice(self.size + 1, None, 2)

    def on_arcs(self, values: Floats) -> Floats:
        """Arc costs or uses as a matrix, with 0 where there is no arc."""
        return np.append(values, 0.0)[self.arc]

    def on_nodes(self, values: Floats) -> Floats:
        """Node costs or uses by location. The end of a closed tour has none, as its start has counted it."""
        values = values[self.node]
        values[self.ends] *= [not group.vehicle.closed for group in self.groups]
        return values


def groups_of(lanes: Sequence[Lane]) -> list[Group]:
    return [
        Group(number, lane.vehicle, drivers, must)
        for number, lane in enumerate(lanes)
        for drivers, must in ((lane.drivers[: lane.least], True), (lane.drivers[lane.least :], False))
        if drivers
    ]


def locations_of(problem: Problem, groups: list[Group], frugal: bool) -> Locations:
    """Of parallel arcs it takes the cheapest or, if `frugal`, the one that uses least."""
    transit, count = np.flatnonzero(~problem.is_depot), problem.num_nodes
    size, arcs = len(transit), np.arange(problem.num_arcs, dtype=np.int32)
    between = np.full((count, count), -1, np.int32)
    between[problem.tail, problem.head] = arcs
    if parallel := bool(np.count_nonzero(between >= 0) < len(arcs)):
        use = np.zeros(len(arcs))
        for resource in problem.resources:
            if resource.has_windows or any(problem.limit(group.vehicle, resource).upper < np.inf for group in groups):
                use += resource.arc_use / (np.abs(resource.arc_use).mean() or 1.0)
        arcs = arcs[np.lexsort((problem.cost, use) if frugal else (use, problem.cost))]
        arcs = arcs[np.unique(problem.tail[arcs].astype(np.int64) * count + problem.head[arcs], return_index=True)[1]]
        between[problem.tail[arcs], problem.head[arcs]] = arcs
    node = np.append(transit, [(group.vehicle.start, group.vehicle.end) for group in groups])
    wanted = ~np.eye(len(node), dtype=bool)
    wanted[size:, size:] = wanted[:, size::2] = wanted[size + 1 :: 2] = False
    arc = np.where(wanted, between[np.ix_(node, node)], -1)
    shipments = np.searchsorted(transit, [pair[:2] for pair in problem.pairs]).reshape(-1, 2)
    barred = np.array([problem.barred(group.vehicle)[node] for group in groups])
    return Locations(problem, groups, size, node, arc, wanted & (arc < 0), parallel, shipments, barred)
