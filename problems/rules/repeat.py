"""Nodes that repeat: any number of routes may pass one, each any number of times, and none has to."""

from collections import Counter

import numpy as np

from ..data import ProblemData
from ..errors import InputError
from ..itinerary import Itinerary
from .rule import Rule, Trait


class Repeats(Rule):
    """It allows routes that are not elementary, or that share nodes, so no bound that leaves it out holds.

    Every method therefore declines it, and is given the problem of `problems/unfolding.py` in its place.
    """

    name, traits = "nodes that repeat", Trait.TOTALS_NEVER_FALL

    def holds(self, problem: ProblemData) -> bool:
        return problem.repeat is not None

    def validate(self, problem: ProblemData) -> None:
        if problem.repeat is None:
            return
        for node in np.flatnonzero(problem.repeat & problem.is_depot)[:1]:
            cause = f"the depot {problem.names[node]!r} cannot repeat, as no route passes through a depot"
            raise InputError(f"{cause}; add a node at the same place")
        for node in (node for node in problem.pairs_at if 0 <= node < problem.num_nodes and problem.repeat[node]):
            raise InputError(f"node {problem.names[node]!r} repeats, so it cannot be in a pair")

    def check(self, day: Itinerary) -> None:
        repeats, passes = day.problem.repeats, Counter[int]()
        for node in day.nodes[1:-1]:
            if not repeats[node]:
                passes.clear()
            passes[node] += 1
            if passes[node] == 2:
                name = day.problem.names[node]
                day.faults.append(f"node {name} is passed twice with only nodes that repeat in between")
