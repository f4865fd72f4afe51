"""A capacity: what is on board stays from 0 to it at every stop. Drops are on board from the start."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..data import ProblemData
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Itinerary
from ..limits import Limit, show
from ..numerics.arrays import Bools, Floats
from ..resource import Resource
from ..validation import check_amounts
from ..vehicle import Vehicle
from .rule import Obstacle, Rule, Sum, Trait, VehicleColumn


class Capacity(Rule):
    """It bounds the sum of the drops, and that of the pickups. That is all, unless the load rises and falls."""

    name, traits = "a capacity", Trait.IN_LANE
    columns = (VehicleColumn("capacity", "the most {!r} on board", ("capacity",)),)

    def resources(self, problem: ProblemData) -> list[Resource]:
        return problem.named_in("capacity")

    def validate(self, problem: ProblemData) -> None:
        for load in problem.resources:
            check_amounts(f"the drops of {load.name!r}", load.drop, problem.names)

    def check(self, day: Itinerary) -> None:
        for load in (item for item in day.schedules if item.name in day.vehicle.capacity):
            most = day.vehicle.capacity[load.name]
            for stop, amount in enumerate([sum(day.drops(load)), *day.on_board(load)]):
                if day.exceeds(load, amount, most) or day.exceeds(load, -amount, 0.0):
                    place = f"after {day.problem.names[day.nodes[stop - 1]]}" if stop else "at the start"
                    bound = f"above its capacity of {show(most)}" if amount > 0 else "which is below 0"
                    day.faults.append(f"{load.name} on board is {show(float(amount))} {place}, {bound}")
                    break

    def notes(self, day: Itinerary) -> Iterator[tuple[str, str]]:
        for name, most in day.vehicle.capacity.items():
            peak = max(sum(day.drops(load := day.problem.resource(name))), *day.on_board(load))
            yield name, f"at most {show(float(peak))} on board of {show(most)}"

    def limit(self, vehicle: Vehicle, resource: Resource) -> Limit:
        return Limit(upper=math.inf if resource.has_negative_use else _capacity(resource, vehicle))

    def sums(self, problem: ProblemData) -> Iterator[Sum]:
        for load in (item for item in self.resources(problem) if item.drop is not None):
            drops = Resource(drops_name(load), np.zeros(problem.num_arcs), load.drop)  # type: ignore[arg-type]
            yield Sum(drops, load, partial(_capacity, load), f"{load.name} to drop", "a capacity")

    def obstacles(self, lane: LaneGraph) -> Iterator[Obstacle]:
        for load in map(lane.problem.resource, lane.vehicle.capacity):
            drop = np.zeros(lane.problem.num_nodes) if load.drop is None else load.drop
            yield _too_much(lane, load, drop, "drops")
            if not load.arc_use.any():  # what is on board before and after a stop then differs by that stop alone
                yield _too_much(lane, load, load.node_use - drop * load.has_negative_use, "takes on")
                yield _too_much(lane, load, drop - load.node_use, "leaves")

    def reasons(self, problem: ProblemData, needed: Bools) -> Iterator[str]:
        """What the nodes take on and leave in all is what the routes end with: from 0 to their capacities."""
        for load in self.resources(problem):
            name, use, total = load.name, load.node_use, sum(_capacity(load, vehicle) for vehicle in problem.routes)
            if not load.has_negative_use or load.arc_use.any() or use[problem.is_depot].any() or total == math.inf:
                continue
            least, most = (use[needed].sum() + part(use[~needed], 0.0).sum() for part in (np.minimum, np.maximum))
            slack = len(problem.routes) * problem.precision(load).tolerance(total) + 1e-12 * (np.abs(use).sum() + total)
            if most < -slack:
                cause = f"the required nodes leave {show(-most)} more of {name} than can be taken on"
                yield f"{cause}; state what comes from the depot as '{name}_drop'"
            if least > total + slack:
                yield f"at least {show(least)} of {name} stays on board, and the capacities allow {show(total)} in all"


class RisingAndFalling(Rule):
    name, traits = "a load that rises and falls", Trait.MONOTONE | Trait.ONLY_FORBIDS | Trait.BACKWARD

    def resources(self, problem: ProblemData) -> list[Resource]:
        return [item for item in problem.named_in("capacity") if item.rises_and_falls]

    def traits_in(self, problem: ProblemData) -> Trait:
        """From the end, a load that can fall below 0 cannot be told."""
        falls = any(item.has_negative_use for item in self.resources(problem))
        return self.traits & ~Trait.BACKWARD if falls else self.traits


def drops_name(load: Resource) -> str:
    return f"{load.name}:drop"


def room(lane: LaneGraph, load: Resource) -> tuple[float, float]:
    """The least and the most that may be on board, the tolerance included."""
    precision = lane.problem.precision(load)
    return float(precision.least(0.0)), float(precision.most(lane.vehicle.capacity[load.name]))


def is_on_board(lane: LaneGraph, resource: Resource) -> bool:
    """Whether a lane's capacity is more than a limit on sums."""
    return resource.name in lane.vehicle.capacity and resource.rises_and_falls


def _capacity(load: Resource, vehicle: Vehicle) -> float:
    return vehicle.capacity.get(load.name, math.inf)


def _too_much(lane: LaneGraph, load: Resource, amounts: Floats, verb: str) -> Obstacle:
    (least, most), capacity = room(lane, load), show(lane.vehicle.capacity[load.name])
    return Obstacle(
        amounts > most - least,
        lambda node: f"the stop {verb} {show(amounts[node])} of {load.name}, against a capacity of {capacity}",
    )
