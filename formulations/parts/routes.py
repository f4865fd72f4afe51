"""Routes as columns: the set-partitioning formulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...problems.errors import InputError, Unsupported, suggest
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats
from ...problems.rules import RULES
from ...problems.rules.rule import Trait
from ..expression import Expression
from ..model import Model
from ..network import Network
from .arc_flow import add_route_costs
from .strengthening import StrongCuts, fleet_covers

MEMORIES = ("auto", "node", "arc", "full")


@dataclass(frozen=True)
class RouteColumns:
    """A weight λ(r) ≥ 0 for each feasible route r of each lane, generated as it is needed.

        objective:       minimise Σ cost(r)·λ(r)                   over all feasible routes r
        arc, edge:       x(a) = Σ over r on a of λ(r)              how often link a is driven
        once:            Σ over lanes of y(v) ≤ 1                  with equality where v is required
        visit_sum:       y(v) = Σ over r through v of λ(r)         for each lane and transit node v
        used_sum:        u = Σ over the lane's r of λ(r)           for each lane
        fleet_sum:       U = Σ over lanes of u
        served_sum:      Y(v) = Σ over lanes of y(v)               for each optional node v
        pair_sum:        X(i,j) = x(i,j) + x(j,i)                  over all lanes
        capacity_*_sum:  K = Σ over lanes of capacity·u            in the common step of the capacities
        visit:           y(v)                                      whether the lane visits v
        used:            min_count ≤ u ≤ count                     the lane's vehicles in use
        fleet:           U                                         all vehicles in use, to branch on
        served:          Y(v)                                      whether any lane visits v, to branch on
        pair:            X(i,j)                                    the links between two nodes, to branch on
        capacity_*:      K ≥ ⌈required demand⌉                     the capacity in use, to branch on

    It stands in place of `ArcFlow`, and needs no part for subtours, resources or rules. Other parts write their
    rows and cuts on `arcs`, `visits` and `used` as ever. The fields are the options of the method `set-partitioning`.
    """

    neighbours: int = 8
    ng_growth: bool | None = None
    stages: bool = True
    both_ways: bool = True
    box: bool = True
    smoothing: float = 0.6
    capacity: bool = True
    rank_one: bool = True
    cut_rows: int = 5
    cut_memory: str = "auto"
    fixing: bool = True
    enumeration: bool = True
    mip: bool = True
    strong_branching: bool = False
    ascent: bool = True
    implied = True
    enforces = tuple(rule.name for rule in RULES if Trait.STEPWISE in rule.traits)

    def __post_init__(self) -> None:
        if not 0 <= self.smoothing < 1:
            raise InputError("smoothing must be 0 or more, and below 1")
        if self.cut_rows not in (3, 4, 5) or self.neighbours < 0:
            raise InputError("cut_rows must be 3, 4 or 5, and neighbours 0 or more")
        if self.cut_memory not in MEMORIES:
            raise InputError(f"unknown cut_memory {self.cut_memory!r}{suggest(self.cut_memory, MEMORIES)}")

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return True

    def build(self, model: Model) -> None:
        network, problem, lanes, n = model.network, model.problem, model.network.lanes, model.network.size
        if rule := problem.lacking(Trait.STEPWISE):
            raise Unsupported(rule)
        if any(resource.has_negative_use for lane in lanes for resource in lane.tracked):
            raise Unsupported("negative use")
        if model.num_variables:
            raise InputError(f"formulation {model.name!r}: RouteColumns() stands first, in place of ArcFlow()")
        model.route_columns, pooled = self, len(lanes) > 1 or not network.undirected
        name = "edge" if network.undirected else "arc"
        x = model.add_variables(name, len(network), 0, network.most, True, int(not pooled), network.link_labels)

        stops = len(lanes) * n
        ends = x.sum_by(network.stop(network.tail), stops) + x.sum_by(network.stop(network.head), stops)
        y = model.add_sums("visit", ends / 2, 0, 1, True, 1, network.stop_labels)
        starts = (starts_of(network) * x).sum_by(np.where(network.tail == n, network.lane, -1), len(lanes))
        least = [lane.least if problem.fleet else 1 for lane in lanes]
        names = [lane.vehicle.name for lane in lanes]
        used = model.add_sums("used", starts, least, [lane.count for lane in lanes], False, 2, names.copy)
        model.set_routing(x, y, used)
        visits = y.sum_by(np.tile(np.arange(n), len(lanes)), n)
        required = problem.required[network.transit]
        model.add_rows("once", visits.between(np.where(required, 1.0, -np.inf), 1.0), network.vertex_labels)
        add_route_costs(model)

        # Branching on what all lanes and both directions do together splits the solutions more evenly.
        if len(lanes) > 1:
            model.add_sums("fleet", starts.sum(), 0, len(problem.routes), True, 2)
            optional = (ends / 2).sum_by(np.tile(np.arange(n), len(lanes)), n)[~required]
            model.add_sums("served", optional, 0, 1, True, 1)
            _add_fleet_capacity(model)
        if pooled:
            keys = np.minimum(network.tail, network.head) * (n + 1) + np.maximum(network.tail, network.head)
            pairs, pair = np.unique(keys, return_inverse=True)
            model.add_sums("pair", x.sum_by(pair, len(pairs)), 0, 1 + (pairs % (n + 1) == n), True, 1)
        if self.capacity:
            StrongCuts(capacity=True, multistar=False, covers=False, matching=False).build(model)


def _add_fleet_capacity(model: Model) -> None:
    """The capacity of the vehicles in use, in their common step, is whole and covers the required demand.

    So it is for any group of lanes that is alone in serving some nodes, as with a skill.
    """
    network = model.network
    for resource in model.problem.measures:
        if covers := fleet_covers(model, resource):
            in_use = Expression.join([(own.room[network.lane] * starts_of(network)) @ model.links for own in covers])
            most = [own.room @ [lane.count for lane in network.lanes] for own in covers]
            model.add_sums(f"capacity_{resource.name}", in_use, [own.needed for own in covers], most, True, 2)


def starts_of(network: Network) -> Floats:
    """For each link, the vehicles that one unit of it sets going."""
    twice = np.array([network.undirected and lane.vehicle.closed for lane in network.lanes])
    return (network.tail == network.size) / (1 + twice[network.lane])
