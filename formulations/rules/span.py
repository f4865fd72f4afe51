"""Parts on when a route is where: its span, several windows, and lateness."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints, offsets, ranges
from ...problems.numerics.divisors import padded, round_down
from ...problems.resource import Resource
from ...problems.rules import LATENESS, SEVERAL_WINDOWS, WAITING_SPAN
from ..model import Model
from ..parts.tracking import carried_on_arcs, totals_at


def _each(model: Model) -> Iterator[tuple[Resource, int, Lane, str]]:
    for resource in model.problem.resources:
        for number, lane in enumerate(model.network.lanes):
            yield resource, number, lane, model.network.resource_label(resource.name, number)


class Spans:
    """A span with windows, for each lane. On a driven arc a, f(a) is the time at its head, after any waiting.

    began_*:         s(a) ≥ 0                       when the route that drives arc a began
    keep_start_*:    s(out of v) = s(into v)        for each transit node v
    start_*:         s(a) ≤ f(a) − use(a)·x(a)      for each arc a out of the start
    latest_start_*:  s(a) ≤ latest·x(a)             for each arc a
    span_*:          f(a) − s(a) ≤ span·x(a)        for each arc a
    """

    implied = True
    enforces = (WAITING_SPAN,)

    def build(self, model: Model) -> None:
        network = model.network
        for resource, number, lane, name in _each(model):
            if (span := lane.span(resource)) == math.inf:
                continue
            links, profile, step = (
                network.links_of(number),
                lane.profile(resource),
                model.problem.precision(resource).step,
            )
            x, time, labels = (
                model.links[links],
                carried_on_arcs(model, resource, number),
                partial(network.link_labels, links),
            )
            horizon = float(lane.reach(resource)[1][lane.target])
            latest = min(profile.closes[lane.source], horizon)
            latest, span = max(round_down(latest, step), 0.0), min(round_down(span, step), max(0.0, horizon))
            began = model.add_variables(f"began_{name}", len(x), upper=latest, labels=labels)
            leaving, arriving = (began.sum_by(ends[links], network.size) for ends in (network.tail, network.head))
            model.add_rows(f"keep_start_{name}", leaving == arriving, network.vertex_labels)
            model.add_rows(f"start_{name}", (began <= time - profile.use * x)[lane.tail == lane.source])
            model.add_rows(f"latest_start_{name}", began <= latest * x, labels)
            model.add_rows(f"span_{name}", time - began <= span * x, labels)


class SeveralWindows:
    """Several windows, for each lane. t is the time at a node, and y says that the lane visits it.

    after_pause_*:  b ∈ {0, 1}                       whether service begins after a pause between two windows
    pause_*:        b ≤ y                            for each pause
    reopen_*:       t ≥ least·(y − b) + reopens·b    for each pause
    close_*:        t ≤ closes·(y − b) + most·b      for each pause
    """

    implied = True
    enforces = (SEVERAL_WINDOWS,)

    def build(self, model: Model) -> None:
        for resource, number, lane, name in _each(model):
            node, closes, reopens = lane.gaps(resource)
            if not len(node):
                continue
            at, (time, driven, least, most) = totals_at(model, resource, number)
            (pause, place), step = _matches(node, at, lane.size), model.problem.precision(resource).step
            time, driven, least, most = time[place], driven[place], least[place], most[place]
            closes = np.minimum(round_down(closes[pause], step), most)
            possible = reopens[pause] <= padded(most, step)
            later = model.add_variables(f"after_pause_{name}", len(place), 0, possible, integer=True, priority=-1)
            model.add_rows(f"pause_{name}", later <= driven)
            model.add_rows(
                f"reopen_{name}", time >= least * driven + (reopens[pause] - least).clip(min=0) * possible * later
            )
            model.add_rows(f"close_{name}", time <= closes * driven + (most - closes) * later)


def _matches(keys: Ints, places: Ints, size: int) -> tuple[Ints, Ints]:
    """All positions in `keys` and in `places` at which the two are equal."""
    first = offsets(places, size)
    count = np.diff(first)[keys]
    return np.repeat(np.arange(len(keys)), count), np.argsort(places, kind="stable")[ranges(first[keys], count)]


class Lateness:
    """Lateness, for each lane. t is the time at a node, and y says that the lane visits it.

    objective:   + Σ (late cost)·z
    lateness_*:  z ≥ t − due·y    for each node with a due value
    late_*:      z ≥ 0            by how much service is late
    """

    implied = True
    enforces = (LATENESS,)

    def build(self, model: Model) -> None:
        for resource, number, lane, name in _each(model):
            if resource.due is None:
                continue
            at, (time, driven, _, most) = totals_at(model, resource, number)
            due, rate = (values[at] for values in lane.lateness(resource))
            can = np.flatnonzero((most > due) & (rate > 0))
            late = model.add_variables(f"late_{name}", len(can), upper=(most - due)[can] * (1 + 1e-12))
            model.add_rows(f"lateness_{name}", late >= time[can] - due[can] * driven[can])
            model.add_cost(rate[can] * late, surcharge=False)
