"""A span with windows (Savelsbergh). The state is the least `DURATION` so far, and the `HASTE`: minus the latest start.

From the end of a route time runs backward, and the same step holds.

With several windows or lateness the span is `late`: a later start then moves a stop to another window, or costs more.
A label stands for one linear piece of that (Ioachim and others). Its starts reach each stop in one window, and cost
`SLOPE` for each unit by which they pass minus `EARLY`. Local search has whole routes, and `postponed` their start.
"""

import numpy as np

from ...problems.graphs.paths import shortest_tree
from ...problems.kernels.kernel import inline, lean
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints, Records, record
from ...problems.resource import Resource
from ...problems.rules.span import LateSpan, longest, stated_length
from . import windows

DURATION, HASTE, SLOPE, EARLY = range(4)
STOP = {"opens": float, "closes": float, "longest": float}
"""Its window, and the most duration with which the route can still keep its span."""
SPAN = record(total=int, use=int, state=int, most=float, length=float, late=bool, weight=float)
"""The resource's number among the totals, its column of the uses, the first of its state, and the span with and without
the tolerance."""
_NEVER = 1e300


def can_bind(lane: Lane, resource: Resource) -> bool:
    """Whether a route can take longer than its span, between its earliest start and its latest end."""
    start, _, _, closes = lane.profile(resource)
    return longest(lane, resource) < closes[lane.target] - start


def fill_span(span: Records, lane: Lane, resource: Resource, backward: bool) -> None:
    span["most"], span["length"] = longest(lane, resource), stated_length(lane, resource)
    span["late"] = _is_late(lane, resource) and not backward


def fill(stops: Records, lane: Lane, nodes: Ints, resource: Resource, backward: bool, whole: bool) -> list[float]:
    """Returns the state at the start. If routes are `whole` paths of the lane, the way still to go counts."""
    start, use, opens, closes = lane.profile(resource)
    opens, goal = np.where(np.arange(lane.size) == lane.source, start, opens), (lane.target, lane.source)[backward]
    most = np.where(np.arange(lane.size) == goal, longest(lane, resource), np.inf)
    first = opens[lane.target] if backward else -closes[lane.source]
    if whole and most[goal] < np.inf:
        most = most[goal] - shortest_tree(lane.forward if backward else lane.backward, use, goal, None).value
        first = max(first, _no_haste(lane, resource, backward))
    opens, closes, first = opens - start * whole, closes - start * whole, first + (start, -start)[backward] * whole
    opens, closes = (-closes, -opens) if backward else (opens, closes)
    stops["opens"], stops["closes"], stops["longest"] = opens[nodes], closes[nodes], most[nodes]
    return [0.0, first] + [0.0, -_NEVER] * _is_late(lane, resource)


def _is_late(lane: Lane, resource: Resource) -> bool:
    return resource in LateSpan().resources(lane.problem)


def _no_haste(lane: Lane, resource: Resource, backward: bool) -> float:
    """A route that starts one span before the day ends keeps the span, so a later start is no better, and labels that
    allow one are all alike. Likewise, no route needs to end within the first span of the day."""
    (start, _, _, closes), length = lane.profile(resource), stated_length(lane, resource)
    end, exact = closes[lane.target], lane.problem.precision(resource).step == 1
    if backward:
        return min(end, start + length) - (0.0 if exact else 1e-12 * (abs(start) + abs(length)))
    latest = max(start, end - length) + (0.0 if exact else 1e-12 * (abs(end) + abs(length)))
    return -windows.next_open(lane, resource, lane.source, latest)


@inline
def step(span: Records, stop: Records, use: float, total: float, rows: Floats, old: int, new: int) -> float:
    """Returns the excess. `total` is the new one."""
    busy, haste = rows[old, span["state"] + DURATION] + use, rows[old, span["state"] + HASTE]
    duration = rows[new, span["state"] + DURATION] = max(busy, haste + (total if span["late"] else stop["opens"]))
    rows[new, span["state"] + HASTE] = max(haste, busy - stop["closes"])
    if span["late"]:
        for column in range(span["state"] + SLOPE, span["state"] + EARLY + 1):
            rows[new, column] = rows[old, column]
        if total > stop["closes"]:
            return total - stop["closes"]
    return duration - stop["longest"] if duration > stop["longest"] else 0.0


def pieces(stops: Records) -> Ints:
    """By stop: one for each window, and twice that with a deadline."""
    return (stops["last"] - stops["first"] + 1) * (1 + (stops["rate"] > 0))


def narrow(span: Records, stop: Records, pauses: Records, row: Floats, column: int, piece: int) -> float:
    """After `step`, keep one `piece` of the starts; -1 is all, for the end. `column` is the total's in the row.

    Returns what the row's earliest start then costs more, or inf if the piece is empty or another one covers it.
    """
    state, total, due, rate = span["state"], row[column], stop["due"], stop["rate"]
    duration, haste, slope, free = row[state + DURATION], row[state + HASTE], row[state + SLOPE], -row[state + EARLY]
    cost = 0.0
    if piece >= 0:
        skipped, tardy, at = piece // 2 if rate > 0 else piece, rate > 0 and piece % 2 == 1, stop["first"]
        while at < stop["last"] and total > pauses[at]["closes"]:
            at += 1
        at += skipped
        if skipped:
            if at > stop["last"] or duration - haste <= pauses[at - 1]["closes"]:
                return np.inf
            cost = rate * (max(pauses[at - 1]["reopens"] - due, 0.0) - max(total - due, 0.0))
            total = pauses[at - 1]["reopens"]
            duration = max(duration, total + haste)
        closes, edge = pauses[at]["closes"] if at < stop["last"] else np.inf, max(total, due)
        bends = rate > 0 and min(duration - haste, closes) > edge
        if bends and tardy:
            cost += slope * max(edge - duration - free, 0.0)
            total, slope, free = edge, slope + rate, edge - duration
        elif tardy or (bends and total >= due and edge - duration <= free):
            return np.inf
        elif bends:
            closes = edge
        haste = max(haste, duration - closes)
    if total - span["length"] > free:
        cost, free = cost + slope * (total - span["length"] - free), total - span["length"]
    row[column], row[state + DURATION], row[state + HASTE] = total, duration, haste
    row[state + SLOPE], row[state + EARLY] = slope, -free
    return cost if duration <= stop["longest"] and total <= stop["closes"] else np.inf


narrowed = lean(narrow)


@inline
def postponed(span: Records, stop: Records, pauses: Records, start: float, end: float) -> float:
    """No start before the result keeps the span, as a later start never ends earlier. `stop` is the first."""
    if not span["late"] or end - start <= span["most"]:
        return start
    start = windows.waited(pauses, stop, end - span["length"])
    return start if start <= stop["closes"] else _NEVER


@inline
def joins(span: Records, near: Floats, one: int, far: Floats, other: int) -> bool:
    """The route takes both durations, and at least from its latest start to its earliest end."""
    duration, haste = span["state"] + DURATION, span["state"] + HASTE
    return max(near[one, duration] + far[other, duration], near[one, haste] + far[other, haste]) <= span["most"]
