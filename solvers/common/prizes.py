"""Required nodes made optional, each with a prize that outweighs the costs."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...problems.checker import ARITHMETIC
from ...problems.numerics.arrays import Bools
from ...problems.problem import Problem
from ...problems.rules.rule import Trait

_MOST_STEPS = 1e12  # in all prizes together, up to which they leave the costs' last digit alone
_MOST_PRIZE = 1e14


class Prizes(NamedTuple):
    """`problem` pays `prize` for each of the nodes. Without that, a solution costs from `least` to `most`; they are
    infinite where a penalty or a rule has a say. If `exact`, two solutions differ as visibly as they did."""

    problem: Problem
    prize: Decimal
    least: float
    most: float
    exact: bool


def with_prizes(problem: Problem, nodes: Bools) -> Prizes | None:
    """None if the prizes would drown the costs. The `nodes` become optional."""
    precision, (least, most) = problem.cost_precision, _range_of_costs(problem)
    step = Decimal(repr(precision.step or precision.unit))
    prize = (math.floor(1.01 * (most - least) / float(step)) + 2) * step
    total = float(prize) * max(1, int(nodes.sum()))
    if prize > _MOST_PRIZE or total > _MOST_STEPS * (precision.step or precision.small / 1e3):
        return None
    node_cost = problem.node_cost.copy()
    node_cost[nodes] = [float(ARITHMETIC.subtract(Decimal(repr(own)), prize)) for own in node_cost[nodes].tolist()]
    prized = replace(problem, node_cost=node_cost, required=problem.required & ~nodes)
    if problem.penalty is not None or problem.lacking(Trait.ONLY_FORBIDS):
        least, most = -math.inf, math.inf
    stepped = precision.gcd and not (problem.penalty and problem.penalty.is_callable)
    exact = stepped and max(total, precision.relief) <= _MOST_STEPS * precision.gcd and prized.cost_precision.gcd
    return Prizes(prized, prize, least, most, bool(exact))


def _range_of_costs(problem: Problem) -> tuple[float, float]:
    """Of arcs, nodes and vehicles. Routes enter a transit node once, and each has one start and one end."""
    factor, transit = max(vehicle.factor_cost for vehicle in problem.vehicles), ~problem.is_depot
    ends = []
    for further in (np.minimum, np.maximum):
        entering, own = np.zeros(problem.num_nodes), further(problem.node_cost, 0.0)
        further.at(entering, problem.head, problem.cost)
        terms = [
            further(item.fixed_cost, 0.0) + own[item.start] + own[item.end] + factor * entering[item.end]
            for item in problem.routes
        ]
        total = math.fsum([*terms, *(factor * entering + own)[transit]])
        ends.append(total * (1 + 1e-12))
    return ends[0], ends[1]
