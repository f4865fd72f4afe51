"""A limited resource seen as demands at the nodes and a capacity, which is what cuts on sets of nodes need."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...problems.numerics.arrays import Bools, Floats
from ...problems.numerics.divisors import is_exact, round_down
from ...problems.resource import Resource
from ..model import Model


class Demand(NamedTuple):
    """The `amount`s of the vertices on one route add up to at most `capacity`. The depot's is 0.

    `over` marks the transit nodes that exceed the capacity alone; their amounts are cut down to it.
    """

    amount: Floats
    capacity: float
    over: Bools
    is_most_of_the_use: bool


def demand_of(model: Model, resource: Resource, lanes: Iterable[int]) -> Demand | None:
    """A demand that holds on all the given lanes, or None if no set of nodes can exceed the capacity.

    The resource has no negative use. A node's amount is its own use, and the least that an arc into it uses.
    """
    network = model.network
    amount, capacity, uses = np.full(network.size + 1, np.inf), -np.inf, []
    for lane in (network.lanes[number] for number in lanes):
        profile, last = lane.profile(resource), lane.head == lane.target
        np.minimum.at(amount, network.vertex[lane.head], profile.use)
        if last.any():
            capacity = max(capacity, profile.closes[lane.target] - profile.start - profile.use[last].min())
        uses.append(profile.use[~last])
    amount[-1] = 0.0
    amount[np.isinf(amount)] = 0.0
    step = model.problem.precision(resource).step
    capacity = float(round_down(capacity, step))
    if not -np.inf < capacity < amount.sum():
        return None
    capacity += 1e-11 * abs(capacity) * (not is_exact(step))  # room for rounding in sums of amounts
    over = amount[:-1] > capacity
    capacity = capacity if capacity > 0 else 1.0  # then every node with a demand is over, and any capacity is true
    every_use = np.concatenate(uses)
    most = len(every_use) > 0 and amount[:-1].mean() >= 0.5 * every_use.mean()
    return Demand(np.minimum(amount, capacity), capacity, over, bool(most))
