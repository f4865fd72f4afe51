"""Builds the data on which the rules take their steps."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints, Records
from ...problems.resource import Resource
from ...problems.rules.rule import CompiledStep
from . import capacity, lateness, span, windows
from .step import COST, OWN, STOP, TOTAL, StepData


class Frame(NamedTuple):
    """How a search numbers things. Its kinds of vehicle are `lanes`, and its places these nodes of some of them.

    It follows `totals` itself. `use` and `arc` are as in `StepData`, and `column` finds a measure in `use`. If its
    routes are `whole` paths of one lane, its totals count from 0 at the source.
    """

    lanes: Sequence[Lane]
    places: Sequence[tuple[int, Ints]]
    totals: Sequence[Resource]
    use: Floats
    arc: Ints
    column: Callable[[Lane, Resource], int]
    whole: bool


class Prepared(NamedTuple):
    """`steps` holds addresses within the `compiled` steps, so it must not outlive those."""

    steps: StepData
    compiled: list[list[CompiledStep]]


def steps_of(frame: Frame, backward: bool = False) -> Prepared:
    """From the end of a route, only spans and loads that stay above 0 are followed. Their state comes first."""
    lanes, totals, problem = frame.lanes, frame.totals, frame.lanes[0].problem
    spanned = [r for r, item in enumerate(totals) if any(span.can_bind(lane, item) for lane in lanes)]
    loaded = [item for item in problem.measures if any(item in lane.loads for lane in lanes)]
    loaded = sorted(loaded, key=lambda item: item.has_negative_use)
    loaded = [item for item in loaded if not (backward and item.has_negative_use)]
    spans, loads = np.zeros((len(lanes), len(spanned)), span.SPAN), np.zeros((len(lanes), len(loaded)), capacity.LOAD)
    stops, pauses, starts = [], [np.empty(0, windows.PAUSE)], dict[tuple[int, int], list[float]]()
    for kind, nodes in frame.places:
        stops.append(own := np.zeros((len(nodes), len(totals)), STOP))
        for r, resource in enumerate(totals):
            origin = lanes[kind].start(resource) * frame.whole
            if not backward:
                pauses.append(windows.fill(own[:, r], lanes[kind], nodes, resource, origin, sum(map(len, pauses))))
                lateness.fill(own[:, r], lanes[kind], nodes, resource, origin)
            if r in spanned:
                starts[kind, r] = span.fill(own[:, r], lanes[kind], nodes, resource, backward, frame.whole)

    (stated, scale), first = problem.stated, TOTAL + max(len(totals), frame.whole)
    compiled = [
        [
            step
            for rule in problem.traits
            if not backward and (step := rule.step(stated, stated.routes[lane.drivers[0]]))
        ]
        for lane in lanes
    ]
    slots, states = np.zeros((len(lanes), len(compiled[0])), OWN), [list[float]() for _ in lanes]
    for kind, (lane, state) in enumerate(zip(lanes, states)):
        for k, r in enumerate(spanned):
            record, use = spans[kind, k], frame.column(lane, totals[r])
            record["total"], record["use"], record["state"] = r, use, first + len(state)
            record["weight"] = _weight(frame, use)
            span.fill_span(record, lane, totals[r], backward)
            state += starts[kind, r]
        for load, resource in zip(loads[kind], loaded):
            load["state"] = first + len(state)
            state += capacity.fill(load, lane, resource, partial(frame.column, lane), backward)
            load["weight"] = _weight(frame, load["use"], load["drop"])
        for k, (function, data, start) in enumerate(compiled[kind]):
            slots[kind, k] = function.address, data.ctypes.data, first + len(state), len(start), scale
            state += start
    rules: tuple[Records, ...] = np.concatenate(stops), np.concatenate(pauses), spans, loads, slots
    return Prepared(StepData(frame.use, frame.arc, *rules, np.array(states, float)), compiled)  # type: ignore[call-arg]


def _weight(frame: Frame, *columns: int) -> float:
    """To local search, an excess of a usual arc's use is as bad as to leave a required node out."""
    return 1.0 if frame.whole else 1 / (sum(np.abs(frame.use[:, at]).mean() for at in columns if at >= 0) or 1.0)


def has_steps(steps: StepData) -> bool:
    """Whether a rule has a state or a cost, so that a route must be driven from its start to be judged."""
    return bool(steps.start.size or steps.own.size or steps.stops["rate"].any())


def pieces(steps: StepData) -> Ints:
    """By place, into how many pieces of its starts a label that comes there is split; see `span`."""
    late = steps.spans[0]["total"][steps.spans[0]["late"]]
    return span.pieces(steps.stops[:, late]).prod(axis=1)


def first_rows(steps: StepData, row: Floats, source: int) -> list[Floats]:
    """The pieces of a label at the source, whose `row` has all starts."""
    rows = [row]
    for own in steps.spans[0][steps.spans[0]["late"]]:
        stop = steps.stops[source, own["total"]]
        split = [(row.copy(), piece) for row in rows for piece in range(int(span.pieces(stop)))]
        for row, piece in split:
            row[COST] += span.narrow(own, stop, steps.pauses, row, TOTAL + own["total"], piece)
        rows = [row for row, _ in split if row[COST] < np.inf] or rows
    return rows


def without_costs(steps: StepData) -> StepData:
    stops, own = steps.stops.copy(), steps.own.copy()
    stops["rate"] = own["scale"] = 0.0
    return steps._replace(stops=stops, own=own)


def without_loads(steps: StepData) -> StepData:
    """Nothing is taken on or dropped."""
    loads = steps.loads.copy()
    loads["use"], loads["drop"] = steps.use.shape[1], -1
    return steps._replace(use=np.pad(steps.use, ((0, 0), (0, 1))), loads=loads)
