"""The most stops on a route. Its two ends are none."""

import math
from collections.abc import Iterator

import numpy as np

from ..data import ProblemData
from ..errors import InputError
from ..itinerary import Itinerary
from ..resource import Resource
from ..vehicle import Vehicle
from .rule import Rule, Sum, Trait, VehicleColumn

_WORDS = tuple(f"max {word}" for word in ("stops", "visits", "tasks", "jobs", "customers"))


class MaxStops(Rule):
    name, traits = "a limit on stops", Trait.IN_LANE
    columns = (VehicleColumn("max_stops", "the most stops on its route", _WORDS, by_resource=False),)

    def holds(self, problem: ProblemData) -> bool:
        return any(_most(vehicle) < math.inf for vehicle in problem.vehicles)

    def validate(self, problem: ProblemData) -> None:
        for vehicle in problem.vehicles:
            if not isinstance(most := _most(vehicle), int | float | np.number) or not most >= 0 or most % 1 > 0:
                raise InputError(f"vehicle {vehicle.name!r} needs a whole max_stops of 0 or more, not {most!r}")

    def check(self, day: Itinerary) -> None:
        if (stops := len(day.nodes) - 2) > _most(day.vehicle):
            day.faults.append(f"the route has {stops} stops, above its max_stops of {_most(day.vehicle):.0f}")

    def notes(self, day: Itinerary) -> list[tuple[str, str]]:
        return [("stops", f"{len(day.nodes) - 2} of {_most(day.vehicle):.0f}")] * (_most(day.vehicle) < math.inf)

    def sums(self, problem: ProblemData) -> Iterator[Sum]:
        stops = Resource("stops:count", np.zeros(problem.num_arcs), ~problem.is_depot)
        yield Sum(stops, stops, _most, "the count of stops", "a max_stops")


def _most(vehicle: Vehicle) -> float:
    return math.inf if vehicle.max_stops is None else vehicle.max_stops
