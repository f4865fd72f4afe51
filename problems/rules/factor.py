"""Factors: a vehicle multiplies what the arcs use of a resource. Each lane has its own uses."""

from ..data import ProblemData
from ..resource import Resource
from .rule import Rule, Trait, VehicleColumn


class Factors(Rule):
    name, traits = "factors on resources", Trait.IN_LANE
    columns = (
        VehicleColumn(
            "factor", "the factor on what its arcs use of {!r}", ("factor",), idle=1.0, on_arcs="a factor multiplies"
        ),
    )

    def resources(self, problem: ProblemData) -> list[Resource]:
        return problem.named_in("factor")
