"""Cut families that no solution needs, but that tighten the LP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints
from ...problems.numerics.divisors import gcd
from ...problems.resource import Resource
from ..cuts.capacity import CapacityCuts
from ..cuts.combs import CombCuts
from ..cuts.cover import CoverCuts
from ..cuts.demand import demand_of
from ..cuts.fleet import FleetCuts
from ..cuts.flow import Flow
from ..cuts.matching import MatchingCuts
from ..cuts.multistar import MultistarCuts
from ..model import Model
from .tracking import limit_range

_LONG = 100  # nodes in the LP's support, under which combs cost more time than they save
_MOST_STEPS = 1000  # of a capacity


@dataclass(frozen=True)
class StrongCuts:
    """Rounded capacity cuts, multistar cuts, knapsack covers, 2-matching cuts and combs, each where it applies.

    By default rounded capacity cuts are for fleets only: on a single route they cost more time than they save.
    Vehicles of several capacities get cuts on their counts with them.
    Combs come with the 2-matching cuts on a single route, if that is long.
    """

    capacity: bool | None = None
    multistar: bool = True
    covers: bool = True
    matching: bool = True
    combs: bool | None = None
    implied = True

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return True

    def build(self, model: Model) -> None:
        lanes = model.network.lanes
        for resource in model.problem.measures:
            if resource.has_negative_use:
                continue
            self._on_sets(model, resource)
            for number, lane in enumerate(lanes):
                if self.covers and lane.count == 1 and limit_range(lane, resource)[1] < np.inf:
                    _add_covers(model, resource, number)
        if self.matching:
            model.add_lazy("matching", MatchingCuts(Flow.of(model)), optional=True)
        if self.combs or (self.combs is None and self.matching and len(model.problem.routes) == 1):
            model.add_lazy("comb", CombCuts(Flow.of(model), 0 if self.combs else _LONG), optional=True)

    def _on_sets(self, model: Model, resource: Resource) -> None:
        demand = demand_of(model, resource, range(len(model.network.lanes)))
        if demand is None or not demand.is_most_of_the_use:
            return
        rounded = len(model.problem.routes) > 1 if self.capacity is None else self.capacity
        if rounded and f"capacity:{resource.name}" not in model.lazy:
            model.add_lazy(f"capacity:{resource.name}", CapacityCuts(Flow.of(model), demand), optional=True)
            _add_fleet_cuts(model, resource)
        if self.multistar:
            model.add_lazy(f"multistar:{resource.name}", MultistarCuts(Flow.of(model), demand), optional=True)


def fleet_capacity(model: Model, resource: Resource) -> tuple[Ints, int] | None:
    """Each lane's capacity and the required demand, in whole steps; None unless the capacities differ."""
    network = model.network
    room = np.array([limit_range(lane, resource)[1] for lane in network.lanes])
    if resource.has_negative_use or not (np.isfinite(room).all() and 0 <= room.min() < room.max()):
        return None
    demand, step = demand_of(model, resource, range(len(room))), gcd(room)
    if demand is None or not step or room.max() > _MOST_STEPS * step:
        return None
    needed = demand.amount[:-1] @ model.problem.required[network.transit]
    return np.rint(room / step).astype(np.int64), int(np.ceil(needed / step * (1 - 1e-9)))


def _add_fleet_cuts(model: Model, resource: Resource) -> None:
    if (row := fleet_capacity(model, resource)) and row[0].max() > 1 and row[1] > 0:
        least, most = np.array([(lane.least, lane.count) for lane in model.network.lanes]).T
        model.add_lazy(f"fleet:{resource.name}", FleetCuts(model.used, least, most, *row), optional=True)


def _add_covers(model: Model, resource: Resource, number: int) -> None:
    """Covers on the nodes where they carry the use, else on the links."""
    network, demand = model.network, demand_of(model, resource, [number])
    if demand is not None and demand.is_most_of_the_use:
        family = CoverCuts(model.stops[network.stops_of(number)], demand.amount[:-1], demand.capacity)
    else:
        links = network.links_of(number)
        links = links[network.most[links] == 1]
        capacity = limit_range(network.lanes[number], resource)[1]
        family = CoverCuts(model.links[links], network.lanes[number].arc_use(resource)[network.arc[links]], capacity)
    model.add_lazy(f"cover:{resource.name}_{number}", family, optional=True)
