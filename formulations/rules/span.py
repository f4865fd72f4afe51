"""A span with windows."""

import math
from functools import partial

from ...problems.numerics.divisors import round_down
from ...problems.rules.span import WaitingSpan, longest
from ..model import Model
from ..parts.tracking import carried_on_arcs, each_measure


class Spans:
    """A span with windows, for each lane. On a driven arc a, f(a) is the time at its head, after any waiting.

    began_*:         s(a) ≥ 0                       when the route that drives arc a began
    keep_start_*:    s(out of v) = s(into v)        for each transit node v
    start_*:         s(a) ≤ f(a) − use(a)·x(a)      for each arc a out of the start
    latest_start_*:  s(a) ≤ latest·x(a)             for each arc a
    span_*:          f(a) − s(a) ≤ span·x(a)        for each arc a
    """

    implied = True
    enforces = (WaitingSpan.name,)

    def build(self, model: Model) -> None:
        network = model.network
        for resource, number, lane, name in each_measure(model):
            if (span := longest(lane, resource)) == math.inf:
                continue
            links, profile = network.links_of(number), lane.profile(resource)
            x, time = model.links[links], carried_on_arcs(model, resource, number)
            labels, step = partial(network.link_labels, links), model.problem.precision(resource).step
            horizon = float(lane.reach(resource)[1][lane.target])
            latest = min(profile.closes[lane.source], horizon)
            latest, span = max(round_down(latest, step), 0.0), min(round_down(span, step), max(0.0, horizon))
            began = model.add_variables(f"began_{name}", len(x), upper=latest, labels=labels)
            leaving, arriving = (began.sum_by(ends[links], network.size) for ends in (network.tail, network.head))
            model.add_rows(f"keep_start_{name}", leaving == arriving, network.vertex_labels)
            model.add_rows(f"start_{name}", (began <= time - profile.use * x)[lane.tail == lane.source])
            model.add_rows(f"latest_start_{name}", began <= latest * x, labels)
            model.add_rows(f"span_{name}", time - began <= span * x, labels)
