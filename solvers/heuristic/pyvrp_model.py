"""A translated fleet as PyVRP's objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvrp
import pyvrp.search

from ...problems.arrays import Floats
from .translation import Tour, Translation

_NEIGHBOURS = 50
_WAITING = 0.2  # what waiting counts in the nearness of two clients, where lateness counts 1


class PyvrpModel:
    """`data` has a vehicle type for each of the usable `groups`. `typical` is the cost of a short arc in its units."""

    def __init__(self, translation: Translation) -> None:
        self.translation = translation
        places, limits, costs = translation
        self.groups: list[int] = np.flatnonzero(limits.usable).tolist()
        count = len(places.node)
        duration = np.zeros((count, count), np.int64) if limits.duration is None else limits.duration.use
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * count,
            [self._client(location) for location in range(places.size)],
            [pyvrp.Depot(location) for location in range(places.size, count)],
            [self._vehicle_type(group) for group in self.groups],
            costs.distances,
            [duration] * len(costs.distances),
        )
        self._length = self._lengths()
        short = np.sort(self._length, axis=1)[:, :3]
        short = short[np.isfinite(short) & (short > 0)]
        prizes = costs.prize[costs.prize > 0]
        self.typical = float(short.mean() if len(short) else max(1, costs.fixed.max(), costs.prize.max()))
        if costs.steer and len(prizes):
            self.typical = float(prizes.mean())

    def local_search(self, random: Any, most_removed: int) -> Any:
        clients = [pyvrp.Activity(pyvrp.ActivityType.CLIENT, at) for at in range(self.data.num_clients)]
        neighbours = {client: [clients[at] for at in near] for client, near in zip(clients, self._nearest())}
        perturbation = pyvrp.search.PerturbationManager(pyvrp.search.PerturbationParams(1, most_removed))
        search = pyvrp.search.LocalSearch(self.data, random, neighbours, perturbation)
        for operator in pyvrp.search.OPERATORS:
            if operator.supports(self.data):
                search.add_operator(operator(self.data))
        return search

    def solution(self, tours: Sequence[Tour]) -> Any:
        routes = [(visits, self.groups.index(group)) for group, visits in tours if visits and group in self.groups]
        return pyvrp.Solution(self.data, [pyvrp.Route(self.data, *route) for route in routes])

    def tours(self, solution: Any) -> list[Tour]:
        return [(self.groups[route.vehicle_type()], self.visits(route)) for route in solution.routes()]

    @staticmethod
    def visits(route: Any) -> list[int]:
        return [stop.idx for stop in route][1:-1]

    def _client(self, location: int) -> Any:
        places, limits, costs = self.translation
        window = {}
        if limits.duration is not None:
            # Rounding may leave a window closing before it opens. The vehicle then comes by the one and stays.
            opens, closes = int(limits.duration.opens[location]), max(0, int(limits.duration.closes[location]))
            window = {"tw_early": min(opens, closes), "tw_late": closes, "service_duration": max(0, opens - closes)}
        return pyvrp.Client(
            location,
            delivery=[int(load.use[location]) for load in limits.loads],
            prize=int(costs.prize[location]),
            required=bool(places.problem.required[places.node[location]]),
            **window,
        )

    def _vehicle_type(self, group: int) -> Any:
        places, limits, costs = self.translation
        end, rate, rules = places.size + 2 * group + 1, int(costs.rate[group]), {}
        if limits.duration is not None:
            rules = {"tw_early": int(limits.duration.first[group]), "tw_late": int(limits.duration.closes[end])}
        if limits.distance is not None:
            rules["max_distance"] = int(limits.distance.closes[end] - limits.distance.first[group])
            rate += costs.steer
        else:
            rules["unit_duration_cost"] = costs.steer
        return pyvrp.VehicleType(
            len(places.groups[group].drivers),
            [int(load.closes[end] - load.first[group] - load.use[end]) for load in limits.loads],
            start_depot=2 * group,
            end_depot=2 * group + 1,
            fixed_cost=int(costs.fixed[group]),
            unit_distance_cost=rate,
            profile=int(costs.profile[group]),
            **rules,
        )

    def _lengths(self) -> Floats:
        """What it costs to drive between two clients, or what the search is charged for it; inf with no arc."""
        places, limits, costs = self.translation
        clients = np.s_[: places.size, : places.size]
        length = costs.length
        if not length.any() and (steered := limits.distance or limits.duration) is not None:
            length = steered.use[clients] * float(max(costs.steer, 1))
        length = np.where(places.arc[clients] >= 0, length, np.inf)
        return length - length.min(axis=0).clip(max=0)

    def _nearest(self) -> list[list[int]]:
        """For each client, those that it is most likely to be next to.

        PyVRP's own lists take prizes into account, and a unit of time for a unit of cost. Neither suits these scales.
        """
        apart, duration, size = self._length, self.translation.limits.duration, len(self._length)
        if duration is not None and (present := np.isfinite(apart)).any():
            use, opens, closes = duration.use[:size, :size], duration.opens[:size], duration.closes[:size]
            service = np.where(present, use, duration.horizon).min(axis=0)
            worth = apart[present].mean() / max(1.0, (use - service)[present].mean())
            waiting, late = (opens - use - closes[:, None]).clip(min=0), (opens[:, None] + use - closes).clip(min=0)
            apart = apart + worth * (_WAITING * waiting + late)
        apart = np.minimum(apart, apart.T).clip(max=np.finfo(float).max)
        np.fill_diagonal(apart, np.inf)
        return np.argsort(apart, axis=1, kind="stable")[:, : min(_NEIGHBOURS, size - 1)].tolist()
