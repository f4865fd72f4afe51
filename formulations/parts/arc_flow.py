"""The routing variables and the rows that make them flow."""

from collections.abc import Sequence

import numpy as np

from ...problems.errors import InputError
from ...problems.lane import Lane
from ..expression import Expression
from ..model import Model


class ArcFlow:
    """A variable x for each link, y for each stop, and u for the vehicles that each lane uses.

        objective:  minimise Σ c·x + Σ (node cost)·y + Σ (fixed and depot costs)·u
        arc, edge:  x(a)                      how often link a is driven
        visit:      y(v)                      whether the lane visits v
        used:       min_count ≤ u ≤ count     the lane's vehicles in use
        leave:      x(out of v) = y(v)        for each lane and transit node v
        enter:      x(into v) = y(v)          for each lane and transit node v
        degree:     x(at v) = 2·y(v)          for each lane and transit node v
        start:      x(at the start) = u       twice that for a tour on edges; a single route has u = 1
        end:        x(at the end) = u         for each lane of paths on edges
        once:       Σ over lanes of y(v) ≤ 1  with equality where v is required

    These rows allow cycles apart from the routes, so a formulation needs another part against those.
    """

    implied = True

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return True

    def build(self, model: Model) -> None:
        network, problem, lanes = model.network, model.problem, model.network.lanes
        if model.route_columns is not None:
            raise InputError(f"formulation {model.name!r}: RouteColumns() stands in place of ArcFlow(); drop one")
        name = "edge" if network.undirected else "arc"
        x = model.add_variables(name, len(network), upper=network.most, integer=True, labels=network.link_labels)
        y, used = self._stops(model), Expression.of(1.0)
        if problem.fleet:
            counts, names = [lane.count for lane in lanes], [lane.vehicle.name for lane in lanes]
            used = model.add_variables(
                "used", len(lanes), [lane.least for lane in lanes], counts, integer=True, priority=2, labels=names.copy
            )
        model.set_routing(x, y, used)

        leaving, entering = x.sum_by(network.stop(network.tail), len(y)), x.sum_by(network.stop(network.head), len(y))
        starting = x.sum_by(np.where(network.tail == network.size, network.lane, -1), len(lanes))
        if network.undirected:
            model.add_rows("degree", leaving + entering == 2 * y, network.stop_labels)
            model.add_rows("start", starting == used * [1 + lane.vehicle.closed for lane in lanes])
            ending = x.sum_by(np.where(network.head == network.size, network.lane, -1), len(lanes))
            model.add_rows("end", (ending == used)[np.array([not lane.vehicle.closed for lane in lanes])])
        else:
            model.add_rows("leave", leaving == y, network.stop_labels)
            model.add_rows("enter", entering == y, network.stop_labels)
            model.add_rows("start", starting == used)
        if len(lanes) > 1:
            visits = y.sum_by(np.tile(np.arange(network.size), len(lanes)), network.size)
            most = np.where(network.shared[:-1], len(problem.routes), 1.0)
            model.add_rows("once", visits.between(problem.required[network.transit], most), network.vertex_labels)

        add_route_costs(model)

    @staticmethod
    def _stops(model: Model) -> Expression:
        """With a single lane, a required node's y is the constant 1."""
        network = model.network
        alone = len(network.lanes) == 1
        certain = (
            model.problem.required[network.transit] if alone else np.zeros(len(network.lanes) * network.size, bool)
        )
        free = np.flatnonzero(~certain)

        def labels() -> list[str]:
            return [label for label, fixed in zip(network.stop_labels(), certain) if not fixed]

        most = np.where(network.shared[:-1], [[lane.count] for lane in network.lanes], 1.0).ravel()
        y = model.add_variables("visit", len(free), upper=most[free], integer=True, priority=1, labels=labels)
        return y.sum_by(free, len(certain)) + certain


def add_route_costs(model: Model) -> None:
    """The problem's own costs, on the routing variables."""
    network, problem, vehicles = model.network, model.problem, [lane.vehicle for lane in model.network.lanes]
    factors = np.array([vehicle.factor_cost for vehicle in vehicles])
    model.add_cost(factors[network.lane] * problem.cost[network.arc] * model.links, surcharge=False)
    model.add_cost(problem.node_cost @ model.visits, surcharge=False)
    model.add_cost(
        model.used * [lane.vehicle.fixed_cost + lane.extra_start_cost for lane in network.lanes], surcharge=False
    )
