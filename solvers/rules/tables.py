"""Builds the data on which the rules take their steps."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints, Records
from ...problems.resource import Resource
from ...problems.rules.rule import CompiledStep
from ...problems.rules.span import longest
from . import capacity, lateness, span, windows
from .step import OWN, STOP, TOTAL, StepData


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
    lanes, totals, problem = frame.lanes, frame.totals, frame.lanes[0].problem
    spanned = [r for r, item in enumerate(totals) if any(span.can_bind(lane, item) for lane in lanes)]
    loaded = [item for item in problem.measures if any(item in lane.loads for lane in lanes)]
    spans, loads = np.zeros((len(lanes), len(spanned)), span.SPAN), np.zeros((len(lanes), len(loaded)), capacity.LOAD)
    stops, pauses, starts = [], [np.empty(0, windows.PAUSE)], dict[tuple[int, int], list[float]]()
    for kind, nodes in frame.places:
        stops.append(own := np.zeros((len(nodes), len(totals)), STOP))
        for r, resource in enumerate(totals):
            origin = lanes[kind].start(resource) * frame.whole
            pauses.append(windows.fill(own[:, r], lanes[kind], nodes, resource, origin, sum(map(len, pauses))))
            lateness.fill(own[:, r], lanes[kind], nodes, resource, origin)
            if r in spanned:
                starts[kind, r] = span.fill(own[:, r], lanes[kind], nodes, resource, backward, frame.whole)

    (stated, scale), first = problem.stated, TOTAL + max(len(totals), frame.whole)
    compiled = [
        [step for rule in problem.traits if (step := rule.step(stated, stated.routes[lane.drivers[0]]))]
        for lane in lanes
    ]
    slots, states = np.zeros((len(lanes), len(compiled[0])), OWN), [list[float]() for _ in lanes]
    for kind, (lane, state) in enumerate(zip(lanes, states)):
        for k, r in enumerate(spanned):
            use, most = frame.column(lane, totals[r]), longest(lane, totals[r])
            spans[kind, k] = r, use, first + len(state), most, _weight(frame, use)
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


def without_costs(steps: StepData) -> StepData:
    stops, own = steps.stops.copy(), steps.own.copy()
    stops["rate"] = own["scale"] = 0.0
    return steps._replace(stops=stops, own=own)
