"""A least number of nodes to visit among some, which no rule of a `Problem` states for a whole fleet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...problems.assignment import Walk
from ...problems.lane import Lane
from ...problems.limits import Limit
from ...problems.numerics.arrays import Bools
from ...problems.problem import Problem
from ...problems.resource import Resource

if TYPE_CHECKING:
    from ...formulations.formulation import Formulation
    from ...formulations.model import Model


@dataclass(frozen=True, eq=False)
class MinServed:
    """At least `least` of `nodes` are visited. It is also the part that says so in a formulation."""

    nodes: Bools
    least: int

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return True

    def build(self, model: "Model") -> None:
        model.add_rows("nodes_to_serve", self.nodes.astype(float) @ model.visits >= self.least)

    def as_limit(self, problem: Problem) -> Problem:
        """A single route can count the nodes in a resource. No column's name has a colon, so this one is free."""
        counter = Resource("nodes:served", np.zeros(problem.num_arcs), self.nodes)
        (vehicle,) = problem.vehicles
        vehicle = replace(vehicle, limits={**vehicle.limits, counter.name: Limit(lower=self.least)})
        return replace(problem, resources=(*problem.resources, counter), vehicles=(vehicle,))


def with_min_served(formulation: "Formulation", min_served: MinServed | None) -> "Formulation":
    return formulation if min_served is None else replace(formulation, parts=(*formulation.parts, min_served))


def visited(problem: Problem, walks: Iterable[Walk]) -> Bools:
    """By node, whether a route enters it."""
    nodes = np.zeros(problem.num_nodes, bool)
    nodes[problem.head[[arc for _, arcs in walks for arc in arcs]]] = True
    return nodes
