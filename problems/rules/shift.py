"""Shifts: a route starts no earlier than its vehicle's, and ends within it. `Vehicle` folds both into its limits."""

from ..data import ProblemData
from ..resource import Resource
from .rule import Rule, Trait


class Shifts(Rule):
    name, traits = "shifts", Trait.IN_LANE

    def resources(self, problem: ProblemData) -> list[Resource]:
        return problem.named_in("shift")
