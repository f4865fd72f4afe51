"""The most that a route uses of a resource on its arcs alone, such as driving time without service and waiting."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..data import ProblemData
from ..itinerary import Itinerary
from ..resource import Resource
from ..vehicle import Vehicle
from .rule import Rule, Sum, Trait, VehicleColumn

_WORDS = ("drive", "max drive", "max driving", "max travel")


class Drive(Rule):
    name, traits = "a limit on driving", Trait.IN_LANE
    columns = (VehicleColumn("drive", "the most {!r} on arcs alone", _WORDS, is_duration=True, on_arcs="it bounds"),)

    def resources(self, problem: ProblemData) -> list[Resource]:
        return problem.named_in("drive")

    def check(self, day: Itinerary) -> None:
        for resource, own in day.schedules.items():
            if day.exceeds(resource, sum(own.travel), most := _most(resource, day.vehicle)):
                driven, allowed = day.shown(resource, sum(own.travel), most, durations=True)
                day.faults.append(f"driving takes {driven} of {resource.name}, above its limit of {allowed}")

    def notes(self, day: Itinerary) -> Iterator[tuple[str, str]]:
        for name, most in day.vehicle.drive.items():
            resource = day.problem.resource(name)
            yield (
                name,
                "drives {} of {}".format(
                    *day.shown(resource, sum(day.schedules[resource].travel), most, durations=True)
                ),
            )

    def sums(self, problem: ProblemData) -> Iterator[Sum]:
        for item in self.resources(problem):
            driven = Resource(f"{item.name}:drive", item.arc_use, np.zeros(problem.num_nodes))
            yield Sum(driven, item, partial(_most, item), f"driving {item.name}", "a limit")


def _most(resource: Resource, vehicle: Vehicle) -> float:
    return vehicle.drive.get(resource.name, math.inf)
