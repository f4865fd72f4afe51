"""A translated fleet as PyVRP's objects."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyvrp
import pyvrp.search

from ....problems.numerics.arrays import Floats, Ints
from .translation import Tour, Translation

_NEIGHBOURS = 25
_UNAFFORDABLE = 2**56  # the fixed cost of a vehicle type that a mix lacks, as PyVRP has no count of 0
_WAITING = 0.2  # what waiting counts in the nearness of two clients, where lateness counts 1


class PyvrpModel:
    """`data` has a vehicle type for each of the usable `groups`. `typical` is the cost of a short arc in its units.

    A transit location is one end of a shipment, or has a client for each of its windows, of which one is visited.
    """

    def __init__(self, translation: Translation) -> None:
        self.translation = translation
        places, limits, costs = translation
        self.groups: list[int] = np.flatnonzero(limits.usable).tolist()
        count = len(places.node)
        self._required, (examples, self._profile) = places.required, translation.profiles()
        self._activities: list[list[Any]] = [[] for _ in range(places.size)]
        clients, choices = self._clients()
        shipments = [self._shipment(number, *ends) for number, ends in enumerate(places.shipments.tolist())]
        self._location = {(item.type, item.idx): at for at, own in enumerate(self._activities) for item in own}
        timeless = np.zeros((count, count), np.int64)
        self.data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * count,
            clients,
            [self._depot(location) for location in range(places.size, count)],
            [self._vehicle_type(group) for group in self.groups],
            [self._distances(group) for group in examples],
            [limits.duration.uses[limits.duration.pace[group]] if limits.duration else timeless for group in examples],
            choices,
            shipments,
        )
        self.counts: Ints = np.array([item.num_available for item in self.data.vehicle_types()])
        self._length = self._lengths()
        short = np.sort(self._length, axis=1)[:, :3]
        short = short[np.isfinite(short) & (short > 0)]
        prizes = costs.prize[costs.prize > 0]
        self.typical = float(short.mean() if len(short) else max(1, costs.fixed.max(), costs.prize.max()))
        if costs.steer and len(prizes):
            self.typical = float(prizes.mean())

    def local_search(self, random: Any, most_removed: int, mix: Ints) -> Any:
        """With no more vehicles of each type than the `mix` has."""
        data = self.data
        if (mix != self.counts).any():
            types = [
                item.replace(num_available=count) if count else item.replace(1, fixed_cost=_UNAFFORDABLE)
                for item, count in zip(data.vehicle_types(), mix.tolist())
            ]
            data = data.replace(vehicle_types=types)
        perturbation = pyvrp.search.PerturbationManager(pyvrp.search.PerturbationParams(1, most_removed))
        search = pyvrp.search.LocalSearch(data, random, self._neighbours, perturbation)
        for operator in pyvrp.search.OPERATORS:
            if operator.supports(data):
                search.add_operator(operator(data))
        return search

    @cached_property
    def _neighbours(self) -> dict[Any, list[Any]]:
        return {
            activity: [other for at in near for other in self._activities[at]]
            for own, near in zip(self._activities, self._nearest())
            for activity in own
            if not activity.is_delivery()
        }

    def reassigned(self, solution: Any, mix: Ints, evaluator: Any) -> Any:
        """The routes on the vehicles of a mix that suit them best. With too few vehicles, short routes are left out."""
        from scipy.optimize import linear_sum_assignment

        routes, kinds = [self.activities(route) for route in solution.routes()], np.flatnonzero(mix).tolist()
        driven = [[pyvrp.Route(self.data, route, kind) for kind in kinds] for route in routes]
        cost = np.array([[_driving_cost(route, evaluator) for route in own] for own in driven], float)
        stops = np.array([len(route) for route in routes])
        cost -= 2 * np.median(cost.min(axis=1) / stops) * stops[:, None]  # what a route saves by being kept
        vehicles = np.repeat(np.arange(len(kinds)), mix[kinds])
        chosen = zip(*linear_sum_assignment(cost[:, vehicles]))
        return pyvrp.Solution(self.data, [driven[route][vehicles[vehicle]] for route, vehicle in chosen])

    def solution(self, tours: Sequence[Tour]) -> Any:
        routes = [
            pyvrp.Route(self.data, self._scheduled(group, visits), self.groups.index(group))
            for group, visits in tours
            if visits and group in self.groups
        ]
        return pyvrp.Solution(self.data, routes)

    def tours(self, solution: Any) -> list[Tour]:
        return [
            (self.groups[route.vehicle_type()], [self._location[stop.type, stop.idx] for stop in list(route)[1:-1]])
            for route in solution.routes()
        ]

    def on_each_type(self, route: Any) -> list[Tour]:
        """A route's tours on the types of vehicle whose limits it keeps."""
        activities = self.activities(route)
        visits = [self._location[stop.type, stop.idx] for stop in activities]
        groups = enumerate(self.groups)
        return [(group, visits) for kind, group in groups if pyvrp.Route(self.data, activities, kind).is_feasible()]

    @staticmethod
    def activities(route: Any) -> list[Any]:
        return [pyvrp.Activity(stop.type, stop.idx) for stop in route][1:-1]

    def _scheduled(self, group: int, visits: list[int]) -> list[Any]:
        """The activities of a tour, each in the first window that has not closed."""
        places, duration = self.translation.places, self.translation.limits.duration
        if duration is None or not duration.windows:
            return [self._activities[at][0] for at in visits]
        use, total, activities = duration.uses[duration.pace[group]], duration.first[group], []
        for here, there in zip([places.size + 2 * group, *visits], visits):
            windows, total = self._windows(there), total + use[here, there]
            chosen = sum(total > window["tw_late"] for window in windows[:-1])
            total = max(total, windows[chosen]["tw_early"])
            activities.append(self._activities[there][chosen])
        return activities

    def _windows(self, location: int) -> list[dict[str, int]]:
        """Rounding may leave a window closing before it opens. The vehicle then comes by the one and stays."""
        if (duration := self.translation.limits.duration) is None:
            return [{}]
        windows = duration.windows.get(location) or [[int(duration.opens[location]), int(duration.closes[location])]]
        return [
            {"tw_early": min(opens, closes), "tw_late": closes, "service_duration": max(0, opens - closes)}
            for opens, closes in np.maximum(windows, 0).tolist()
        ]

    def _clients(self) -> tuple[list[Any], list[Any]]:
        """Also gives a group for each location with a choice of windows."""
        (places, limits, costs), clients, choices = self.translation, list[Any](), list[Any]()
        for location in np.setdiff1d(np.arange(places.size), places.shipments).tolist():
            windows, required = self._windows(location), bool(self._required[location])
            numbers = list(range(len(clients), len(clients) + len(windows)))
            self._activities[location] = [pyvrp.Activity(pyvrp.ActivityType.CLIENT, number) for number in numbers]
            fields: dict[str, Any] = {
                "delivery": [int(load.use[location]) for load in limits.loads],
                "pickup": self._taken(location),
                "prize": int(costs.prize[location]),
                "required": required,
            }
            if len(windows) > 1:
                fields |= {"required": False, "group": len(choices)}
                choices.append(pyvrp.ClientGroup(numbers, required))
            clients += [pyvrp.Client(location, **fields | window) for window in windows]
        return clients, choices

    def _shipment(self, number: int, pickup: int, delivery: int) -> Any:
        self._activities[pickup] = [pyvrp.Activity(pyvrp.ActivityType.PICKUP, number)]
        self._activities[delivery] = [pyvrp.Activity(pyvrp.ActivityType.DELIVERY, number)]
        windows: dict[str, Any] = {f"pickup_{key}": value for key, value in self._windows(pickup)[0].items()}
        windows |= {f"delivery_{key}": value for key, value in self._windows(delivery)[0].items()}
        # PyVRP refuses a pickup that opens after its delivery closes. With the wait as service it is only infeasible.
        wait = max(0, windows["pickup_tw_early"] - windows["delivery_tw_late"]) if windows else 0
        if wait:
            windows["pickup_tw_early"] -= wait
            windows["pickup_service_duration"] += wait
        prize, required = int(self.translation.costs.prize[[pickup, delivery]].sum()), bool(self._required[pickup])
        return pyvrp.Shipment(pickup, delivery, amount=self._taken(pickup), prize=prize, required=required, **windows)

    def _taken(self, location: int) -> list[int]:
        return [0 if load.taken is None else int(load.taken[location]) for load in self.translation.limits.loads]

    def _depot(self, location: int) -> Any:
        """Waiting for a depot to open matters only to a span."""
        duration = self.translation.limits.duration
        return pyvrp.Depot(location, 0 if duration is None or duration.span is None else int(duration.opens[location]))

    def _distances(self, group: int) -> Ints:
        places, _, costs = self.translation
        distances, barred = costs.distances[costs.profile[group]], places.barred[group, : places.size]
        if barred.any():
            distances = distances.copy()
            distances[:, np.flatnonzero(barred)] = costs.absent
            np.fill_diagonal(distances, 0)
        return distances

    def _vehicle_type(self, group: int) -> Any:
        places, limits, costs = self.translation
        end, rate, rules = places.size + 2 * group + 1, int(costs.rate[group]), {}
        if limits.duration is not None:
            rules = {"tw_early": int(limits.duration.first[group]), "tw_late": int(limits.duration.closes[end])}
            if limits.duration.span is not None:
                latest = max(rules["tw_early"], min(rules["tw_late"], int(limits.duration.closes[end - 1])))
                rules |= {"shift_duration": int(limits.duration.span[group]), "start_late": latest}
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
            profile=int(self._profile[group]),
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


def _driving_cost(route: Any, evaluator: Any) -> int:
    loads = sum(evaluator.load_penalty(excess, 0, at) for at, excess in enumerate(route.excess_load()))
    late, far = evaluator.tw_penalty(route.time_warp()), evaluator.dist_penalty(route.excess_distance(), 0)
    return int(route.distance_cost() + loads + late + far)
