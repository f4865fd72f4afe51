"""The two-commodity flow of Baldacci, Hadjiconstantinou and Mingozzi (2004)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats
from ..cuts.demand import demand_of
from ..model import Model
from .resources import ResourceLimits, hold_other_limits, is_load, limited_on


class TwoCommodity:
    """Each link carries the load on board in the direction of travel, and the free room against it.

        forth*:       f(i, j) ≥ 0                                      along each link
        back*:        f(j, i) ≥ 0                                      against it
        full*:        f(i, j) + f(j, i) = Q·x(i, j)                    for each link, with Q the capacity
        balance*:     Σ over j of (f(j, v) − f(v, j)) = 2·q(v)·y(v)    for each transit node v, with q its demand
        serve_head*:  f(i, j) ≥ q(j)·x(i, j)                           for each link
        serve_tail*:  f(j, i) ≥ q(i)·x(i, j)                           for each link
        over_*:       y(v) = 0                                         where q(v) is above Q

    No row asks which of the two is the load, so the links may be edges. Along a route f(i, j) − f(j, i) falls by 2·q
    at each stop and stays within ±Q, which holds the capacity without the paper's copy of the depot.

    Each plain capacity gets such a flow. A cycle with a demand cannot carry one; where none rules out every cycle, a
    flow with q = 1 is added. Other limits and windows are held as by `ResourceLimits("flow")`.
    """

    implied = True

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return ResourceLimits().takes_edges(lanes)

    def build(self, model: Model) -> None:
        network, n = model.network, model.network.size
        for number, lane in enumerate(network.lanes):
            links = network.links_of(number)
            inner, cyclic = links[network.inner[links]], lane.order is None
            loads = [item for item in limited_on(model, number) if is_load(lane, item)]
            for resource in loads:
                if (demand := demand_of(model, resource, [number])) is not None:
                    name, amount = network.resource_label(resource.name, number), demand.amount
                    _add_flows(model, number, f"_{name}", amount, demand.capacity)
                    model.add_rows(f"over_{name}", model.stops[network.stops_of(number)][demand.over] <= 0)
                    at_ends = amount[network.tail[inner]] + amount[network.head[inner]]
                    cyclic &= bool((at_ends <= 1e-4 * demand.capacity).any())  # less would hide in the tolerances
            if cyclic:
                _add_flows(model, number, network.resource_label("", number), np.append(np.ones(n), 0.0), n)
            hold_other_limits(model, number, loads)


def _add_flows(model: Model, number: int, suffix: str, demand: Floats, capacity: float) -> None:
    """`demand` is by vertex."""
    network, links, n = model.network, model.network.links_of(number), model.network.size
    x, tail, head = model.links[links], network.tail[links], network.head[links]
    labels, most = partial(network.link_labels, links), capacity * network.most[links]
    forth = model.add_variables(f"forth{suffix}", len(x), upper=most, labels=labels)
    back = model.add_variables(f"back{suffix}", len(x), upper=most, labels=labels)
    net, served = forth - back, demand[:n] * model.stops[network.stops_of(number)]
    model.add_rows(f"full{suffix}", forth + back == capacity * x, labels)
    model.add_rows(f"balance{suffix}", net.sum_by(head, n) - net.sum_by(tail, n) == 2 * served, network.vertex_labels)
    model.add_rows(f"serve_head{suffix}", forth >= demand[head] * x, labels)
    model.add_rows(f"serve_tail{suffix}", back >= demand[tail] * x, labels)
