"""The graph as one kind of vehicle sees it, with its start and end made separate nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..data import ProblemData
from ..numerics.arrays import Bools, Floats, Ints
from ..resource import Resource
from ..vehicle import Vehicle
from .paths import Adjacency, adjacency, earliest_arrivals, topological_order


@dataclass(frozen=True, eq=False)
class LaneGraph:
    """The arcs that identical vehicles may drive.

    Nodes keep the problem's numbers, and the vehicle's end becomes the extra node `target`. So a closed tour is a
    path too, and no arc enters `source` or leaves `target`. `arcs` holds the problem's number of each arc, and
    `drivers` the positions in `problem.routes` of the vehicles.
    """

    problem: ProblemData
    vehicle: Vehicle
    drivers: tuple[int, ...]
    arcs: Ints

    @property
    def count(self) -> int:
        return len(self.drivers)

    @cached_property
    def least(self) -> int:
        """How many of its vehicles must be used. They come first among `drivers`."""
        return sum(int(self.problem.routes[driver].min_count) for driver in self.drivers)

    @cached_property
    def size(self) -> int:
        return self.problem.num_nodes + 1

    @property
    def source(self) -> int:
        return int(self.vehicle.start)

    @cached_property
    def target(self) -> int:
        return self.problem.num_nodes

    @cached_property
    def tail(self) -> Ints:
        return self.problem.tail[self.arcs]

    @cached_property
    def head(self) -> Ints:
        head = self.problem.head[self.arcs]
        head[head == self.vehicle.end] = self.target
        return head

    @cached_property
    def forward(self) -> Adjacency:
        return adjacency(self.size, self.tail, self.head)

    @cached_property
    def backward(self) -> Adjacency:
        return adjacency(self.size, self.head, self.tail)

    @cached_property
    def order(self) -> Ints | None:
        """The nodes in topological order, or None if the lane has a cycle."""
        order = topological_order(self.forward)
        return order if len(order) == self.size else None

    def keep(self, mask: Bools) -> Self:
        """The lane with only some of its arcs."""
        return self if mask.all() else replace(self, arcs=self.arcs[mask])

    def among(self, arcs: Ints) -> Bools:
        """Which of its arcs are among these arcs of the problem."""
        return np.isin(self.arcs, arcs, kind="table")

    def on_arrival(self, values: Floats) -> Floats:
        """Node costs or uses by lane node. The end of a closed tour has none, as its start has counted it."""
        own = np.empty(self.size)
        own[:-1], own[-1] = values, 0.0 if self.vehicle.closed else values[self.vehicle.end]
        return own

    def connected(self) -> Self:
        """The lane without the arcs that lie on no walk from source to target."""
        free, always = np.zeros(len(self.arcs)), np.zeros(self.size)
        reached = earliest_arrivals(self.forward, free, self.source, 0.0, always, always) == 0
        reaching = earliest_arrivals(self.backward, free, self.target, 0.0, always, always) == 0
        return self.keep(reached[self.tail] & reaching[self.head])

    @cached_property
    def required(self) -> Ints:
        """The nodes that each of its routes visits between its ends."""
        problem = self.problem
        return np.flatnonzero(problem.required & ~problem.is_depot & (len(problem.routes) == 1))

    def start(self, resource: Resource) -> float:
        """The least total after the source's own use: in the shift, and in the first window that is still open."""
        start = max(self.vehicle.earliest_start(resource.name), resource.earliest[self.source])
        windows, most = resource.windows.get(self.source, ()), self.problem.precision(resource).most
        start = next((max(start, opens) for opens, closes in windows if start <= most(closes)), start)
        return float(start + resource.node_use[self.source])
