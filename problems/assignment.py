"""A solution on the index layer: a successor for each index, and what follows from it."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .checker import itinerary
from .index import Index, RoutingIndex, RoutingIndexError
from .numerics.arrays import Ints
from .problem import Problem

Walk = tuple[int, Sequence[int]]
"""A route as a solver states it: the vehicle's position in `problem.routes`, and the arcs in driving order."""


class Assignment:
    """Successors on a `RoutingIndex`.

    An inactive index is its own successor, and the start of an unused vehicle is followed by its end. `arcs[i]` is
    the arc that leaves index i, or -1: successors alone cannot tell parallel arcs apart.

    Raises RoutingIndexError if the successors hold a cycle, merge, or take a vehicle to another's end.
    """

    def __init__(self, problem: Problem, index: RoutingIndex, successors: Ints, arcs: Ints) -> None:
        self.problem, self.index = problem, index
        self._next, self._arc = np.array(successors, np.int64), np.array(arcs, np.int64)
        if not self._next.shape == self._arc.shape == (index.size,):
            raise RoutingIndexError(f"give a successor and an arc for each of the {index.size} indices below size")
        if self._next.min() < 0 or self._next.max() >= index.num_indices:
            raise RoutingIndexError(f"a successor is outside 0..{index.num_indices - 1}")
        self._vehicle = np.full(index.num_indices, -1, np.int32)
        self._routes = [self._follow(vehicle) for vehicle in range(index.num_vehicles)]
        stray = np.flatnonzero((self._vehicle[: index.size] < 0) & (self._next != np.arange(index.size)))
        if len(stray):
            raise RoutingIndexError(f"index {stray[0]} is on a cycle or chain that no vehicle drives")

    @classmethod
    def from_walks(cls, problem: Problem, walks: Iterable[Walk], index: RoutingIndex | None = None) -> "Assignment":
        """Place routes, each a vehicle and its arcs, on the index layer.

        If they pass a node that repeats more than once, the layer is a new one with an index for each pass.
        """
        further: dict[tuple[int, int], int] = {}  # the node of each further pass, by vehicle and position
        if problem.repeat is not None:
            walks, seen = sorted(walks, key=lambda walk: walk[0]), set[int]()
            for vehicle, arcs in walks:
                for position, node in enumerate(problem.head[list(arcs[:-1])].tolist(), 1):
                    if node in seen and problem.repeat[node]:
                        further[vehicle, position] = node
                    seen.add(node)
        if further or index is None:
            index = RoutingIndex.of(problem, list(further.values()))
        passes = dict(zip(further, map(Index, index.passes)))
        successors, leaving = np.arange(index.size), np.full(index.size, -1)
        for vehicle in range(index.num_vehicles):
            successors[index.start(vehicle)] = index.end(vehicle)
        for vehicle, arcs in walks:
            here = index.start(vehicle)
            for position, arc in enumerate(arcs, 1):
                if leaving[here] >= 0:
                    raise RoutingIndexError(f"node {problem.names[problem.tail[arc]]!r} is left twice")
                there = index.end(vehicle) if position == len(arcs) else index.node_to_index(problem.head[arc])
                there = passes.get((vehicle, position), there)
                successors[here], leaving[here], here = there, arc, there
        return cls(problem, index, successors, leaving)

    def next(self, index: int) -> Index:
        """The index after this one."""
        return Index(self._next[self._not_an_end(index)])

    def arc(self, index: int) -> int | None:
        """The number of the arc that leaves this index, if one does."""
        arc = int(self._arc[self._not_an_end(index)])
        return arc if arc >= 0 else None

    def active(self, index: int) -> bool:
        """Whether a vehicle in use visits this index."""
        vehicle = int(self._vehicle[self.index.checked(index)])
        return vehicle >= 0 and self.is_used(vehicle)

    def vehicle(self, index: int) -> int:
        """The vehicle to which this index belongs."""
        vehicle = int(self._vehicle[self.index.checked(index)])
        if vehicle < 0:
            raise RoutingIndexError(f"no vehicle visits index {index}: test active(index) first")
        return vehicle

    def is_used(self, vehicle: int) -> bool:
        return bool(self._arc[self.index.start(vehicle)] >= 0)

    def route(self, vehicle: int) -> list[Index]:
        """A vehicle's indices from start to end."""
        return [Index(index) for index in self._routes[self._vehicle[self.index.start(vehicle)]]]

    def cumul(self, resource: str, index: int) -> float:
        """A resource's running total at an index: after waiting, with the node's own use and the drops on board."""
        if not self.active(index):
            raise RoutingIndexError(f"no vehicle in use visits index {index}: test active(index) first")
        return self._cumuls[self.problem.resource(resource).name][int(index)]

    def walks(self) -> list[Walk]:
        """The routes of the vehicles in use."""
        routes = enumerate(self._routes)
        return [(vehicle, self._arc[route[:-1]].tolist()) for vehicle, route in routes if self.is_used(vehicle)]

    def _not_an_end(self, index: int) -> int:
        if self.index.is_end(index):
            raise RoutingIndexError(f"index {index} ends a route, so nothing follows it: test is_end(index) first")
        return int(index)

    def _follow(self, vehicle: int) -> list[int]:
        route = [int(self.index.start(vehicle))]
        while True:
            here = route[-1]
            if self._vehicle[here] >= 0 or (len(route) > 1 and self.index.is_start(here)):
                raise RoutingIndexError(f"vehicle {vehicle} runs into index {here}, which is taken: a cycle or a merge")
            self._vehicle[here] = vehicle
            if here >= self.index.size:
                break
            route.append(int(self._next[here]))
        if here != self.index.end(vehicle):
            raise RoutingIndexError(f"vehicle {vehicle} stops at index {here}, not at end({vehicle})")
        return route

    @cached_property
    def _cumuls(self) -> dict[str, dict[int, float]]:
        cumuls: dict[str, dict[int, float]] = {resource.name: {} for resource in self.problem.resources}
        for resource in self.problem.resources:
            for vehicle, arcs in self.walks():
                totals = itinerary(self.problem, self.problem.routes[vehicle], arcs).on_board(resource)
                cumuls[resource.name] |= zip(self._routes[vehicle], map(float, totals))
        return cumuls
