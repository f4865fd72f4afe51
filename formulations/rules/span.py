"""A span with windows."""

import math
from functools import partial

import numpy as np

from ...problems.numerics.divisors import round_down
from ...problems.rules import lateness, windows
from ...problems.rules.span import LateSpan, WaitingSpan, longest
from ..model import Model
from ..parts.tracking import carried_on_arcs, each_measure


class Spans:
    """A span with windows, for each lane. On a driven arc a, f(a) is the time at its head, after any waiting.

    began_*:         s(a) ≥ 0                       when the route that drives arc a began
    keep_start_*:    s(out of v) = s(into v)        for each transit node v
    start_*:         s(a) ≤ f(a) − use(a)·x(a)      for each arc a out of the start
    latest_start_*:  s(a) ≤ latest·x(a)             for each arc a
    span_*:          f(a) − s(a) ≤ span·x(a)        for each arc a

    A route that starts later for its span also keeps the start's own windows, and pays for its lateness.

    after_break_*:   b(a) ∈ {0, 1}                  for each arc a out of the start, and each pause there
    resume_*:        s(a) ≥ reopens·b(a)
    break_off_*:     s(a) ≤ closes·x(a) + (latest − closes)·b(a)
    start_late_*:    z(a) ≥ 0, at the late cost     for each arc a out of a start with a due value
    start_due_*:     z(a) ≥ s(a) − due·x(a)
    """

    implied = True
    enforces = (WaitingSpan.name, LateSpan.name)

    def build(self, model: Model) -> None:
        if Spans in model.shared:  # it is asked for by each of its rules
            return
        network, model.shared[Spans] = model.network, True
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
            first = np.flatnonzero(lane.tail == lane.source)
            began, x = began[first], x[first]
            for node, closes, reopens in zip(*windows.pauses(lane, resource)):
                if node == lane.source and (closes := round_down(closes, step)) < latest and reopens > profile.start:
                    own = f"{name}_{reopens:.15g}"
                    later = model.add_variables(f"after_break_{own}", len(x), 0, reopens <= latest, integer=True)
                    model.add_rows(f"resume_{own}", began >= min(reopens, latest) * later)
                    model.add_rows(f"break_off_{own}", began <= closes * x + (latest - closes) * later)
            due, rate = (values[lane.source] for values in lateness.deadlines(lane, resource))
            if rate > 0 and (due := max(due, profile.start)) < latest:
                late = model.add_variables(f"start_late_{name}", len(x), upper=(latest - due) * (1 + 1e-12))
                model.add_rows(f"start_due_{name}", late >= began - due * x)
                model.add_cost(rate * late, surcharge=False)
