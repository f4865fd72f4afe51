"""The load on board."""

from functools import partial

import numpy as np

from ...problems.numerics.divisors import round_down
from ...problems.resource import Resource
from ...problems.rules import capacity
from ..expression import Expression
from ..model import Model
from ..parts.tracking import carried_on_arcs


class OnBoard:
    """A load that rises and falls, for each lane. On a driven arc a, f(a) is the total taken on up to its head.

    to_drop_*:         g(a) ≥ 0                     the drops on board after the head of a; 0 into the end
    drop_driven_*:     g(a) ≤ capacity·x(a)         for each arc a
    drop_*:            g(into v) = g(out of v) + Σ drop(head)·x(out of v)    for each transit node v
    capacity_start_*:  g(a) + drop(head)·x(a) ≤ (capacity − start)·x(a)      for each arc a out of the start
    capacity_*:        f(a) + g(a) ≤ capacity·x(a)  for each arc a
    empty_start_*:     g(a) + drop(head)·x(a) ≥ −start·x(a)                  for each arc a out of the start
    empty_*:           f(a) + g(a) ≥ 0              for each arc a
    """

    implied = True
    enforces = (capacity.RisingAndFalling.name,)

    def build(self, model: Model) -> None:
        for number, lane in enumerate(model.network.lanes):
            for resource in lane.loads:
                _add_load(model, resource, number)


def _add_load(model: Model, resource: Resource, number: int) -> None:
    network, name = model.network, model.network.resource_label(resource.name, number)
    lane, links, step = network.lanes[number], network.links_of(number), model.problem.precision(resource).step
    x, labels, (least, most) = model.links[links], partial(network.link_labels, links), capacity.room(lane, resource)
    least, most = -round_down(-least, step), round_down(most, step)
    drop, to_drop = np.zeros(lane.size), Expression.of(np.zeros(len(x)))
    if resource.drop is not None:
        drop = lane.on_arrival(resource.drop)
        room = np.where(lane.head == lane.target, 0.0, min(most, drop.sum()))
        to_drop = model.add_variables(f"to_drop_{name}", len(x), upper=room, labels=labels)
        leaving = (to_drop + drop[lane.head] * x).sum_by(network.tail[links], network.size)
        model.add_rows(f"drop_{name}", to_drop.sum_by(network.head[links], network.size) == leaving)
        model.add_rows(f"drop_driven_{name}", to_drop <= room * x, labels)
    load = carried_on_arcs(model, resource, number) + to_drop
    model.add_rows(f"capacity_{name}", load <= most * x, labels)
    first, start = lane.tail == lane.source, lane.profile(resource).start
    loaded = (to_drop + drop[lane.head] * x)[first]
    model.add_rows(f"capacity_start_{name}", loaded <= (most - max(start, drop[lane.source])) * x[first])
    if resource.has_negative_use:
        model.add_rows(f"empty_{name}", load >= least * x, labels)
        model.add_rows(f"empty_start_{name}", loaded >= (least - start) * x[first])
