"""Cut families that no solution needs, but that tighten the LP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...problems.covers import Cover, covers_of
from ...problems.lane import Lane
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


def fleet_covers(model: Model, resource: Resource) -> list[Cover]:
    """The exact covers of a resource that rounded capacity cuts miss, as the lanes' rooms differ."""
    lanes = model.network.lanes
    if len(lanes) == 1:
        return []
    if "covers" not in model.shared:
        model.shared["covers"] = covers_of(lanes)
    covers: list[Cover] = model.shared["covers"]
    return [own for own in covers if own.resource is resource and own.exact and own.room.min() < own.room.max()]


def _add_fleet_cuts(model: Model, resource: Resource) -> None:
    least, most = np.array([(lane.least, lane.count) for lane in model.network.lanes]).T
    for at, cover in enumerate(own for own in fleet_covers(model, resource) if own.room.max() > 1):
        family = FleetCuts(model.used, least, most, cover.room, cover.needed)
        model.add_lazy(f"fleet:{resource.name}" + f":{at}" * bool(at), family, optional=True)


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
