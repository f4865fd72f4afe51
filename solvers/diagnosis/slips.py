"""Slips of units and of midnight, which make a sound problem infeasible.

A slip is named on two grounds. The numbers look like one: a typical stop, not a single one, is far out of scale, or
the times gather around midnight. And the problem has a checked plan once the slip is mended.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from ...problems.errors import InputError
from ...problems.graphs.paths import adjacency, shortest_tree
from ...problems.kernels.kernel import in_python_first
from ...problems.limits import Limit, show
from ...problems.numerics.arrays import Floats
from ...problems.presentation import UNITS, Times
from ...problems.problem import Problem
from ...problems.resource import Resource
from ...problems.vehicle import Vehicle

_TIME = re.compile("time|duration|minutes|hours|seconds", re.IGNORECASE)
_DISTANCE = re.compile("dist|length|km|met(er|re)s", re.IGNORECASE)
_LOAD = re.compile("weight|load|demand|mass|kg", re.IGNORECASE)
_MANY = 120  # a typical use from which a count of seconds, metres or grams is plausible
_HOURS, _TWO_DAYS = 24, 2880  # the largest bounds that are taken for hours, and for minutes
_WORKING_DAY = 480  # minutes
_MOST_STARTS = 8  # from which the ways to the stops are measured

Move = Callable[[float, float], tuple[float, float]]
"""Gives a window, a shift or a limit new ends."""


class Slip(NamedTuple):
    """What may have been meant, in words and as a change to the problem."""

    words: str
    mend: Callable[[Problem], Problem]


class Overload(NamedTuple):
    """A typical use, and by what factor a typical stop exceeds its room: `alone`, and `together` with all others."""

    typical: float
    alone: float
    together: float
    room: float


def find_slip(problem: Problem, has_plan: Callable[[Problem], bool]) -> str:
    """For a problem that is infeasible: the slip or slips that make it so, or "" if none is found."""
    resources = [item for item in problem.resources if not item.has_negative_use]
    kinds = in_python_first(
        problem.num_arcs,
        lambda: [own for item in resources for find in (_of_units, _of_midnight) if (own := [*find(problem, item)])],
    )
    together = product(*kinds) if len(kinds) > 1 else ()
    for slips in chain(((slip,) for own in kinds for slip in own), together):
        with suppress(InputError):  # the mended bounds contradict each other
            if has_plan(reduce(lambda mended, slip: slip.mend(mended), slips, problem)):
                return "a plan exists " + ", and ".join(f"if {slip.words}" for slip in slips)
    return ""


def _is_time(problem: Problem, resource: Resource) -> bool:
    return resource.name in problem.presentation.times or bool(_TIME.search(resource.name))


def _begins(resource: Resource, vehicle: Vehicle) -> float:
    return max(vehicle.earliest_start(resource.name), float(resource.earliest[vehicle.start]))


def _of_midnight(problem: Problem, resource: Resource) -> Iterator[Slip]:
    """A day of work begins after the longest pause round the clock. If that is by day, earlier times are the next's."""
    if not _is_time(problem, resource):
        return
    given, starts = problem.presentation.times.get(resource.name), [_begins(resource, v) for v in problem.vehicles]
    day = 86_400 / UNITS[(given or Times()).unit]
    ends = [vehicle.limit(resource.name).upper for vehicle in problem.vehicles]
    several = [end for own in resource.windows.values() for window in own for end in window]
    moments = np.concatenate([resource.earliest, resource.latest, starts, ends, several])
    moments = np.unique(moments[np.isfinite(moments) & (moments > 0)])
    if not len(moments) or not (given and given.clock) and (moments[-1] > day or max(starts) < 0.75 * day):
        return
    moments = np.unique(moments % day)
    pauses = np.diff(moments, append=moments[0] + day)
    if (last := int(pauses.argmax())) == len(moments) - 1:
        return
    cut = float(moments[last])
    if cut > day / 2 or any(0 < start <= cut for start in starts):
        return

    def move(opens: float, closes: float) -> tuple[float, float]:
        return (
            (opens + day, closes + day) if closes <= cut or 0 < opens <= cut < closes == math.inf else (opens, closes)
        )

    at = given.moment if given else show
    words = f"the times up to {at(cut)} are on the next day (write {at(cut + day)} for {at(cut)}, and so on)"
    yield Slip(words, partial(_with_bounds, resource.name, move, False))


def _of_units(problem: Problem, resource: Resource) -> Iterator[Slip]:
    name, is_time = resource.name, _is_time(problem, resource)
    driving, standing = bool(resource.arc_use.any()), bool(resource.node_use.any() or resource.drop is not None)
    whole = _overload(problem, resource, driving, standing)
    if max(whole.alone, whole.together) <= 1:
        return
    if is_time and whole.room <= _HOURS and whole.typical < _MANY and max(whole.alone, whole.together) >= 8:
        yield from _in_hours(problem, resource)
    parts = [(True, False, " on the arcs"), (False, True, " at the stops")] if driving and standing else []
    for arcs, stops, where in [*parts, (driving, standing, "")]:
        own = _overload(problem, resource, arcs, stops) if where else whole
        if is_time:
            leeway = max(1.0, _WORKING_DAY / own.room) if stops and own.room > _HOURS else 1.0  # service may be long
            alone, together = (1.5 if arcs else 1.0) * leeway, (2.5 if own.room <= _TWO_DAYS else 30) * leeway
            suspect = own.typical >= _MANY and (own.alone > alone or own.together >= together)
            causes = _causes_in_time(problem, resource, own.room, only_arcs=not stops)
        else:
            suspect = own.alone >= 30 or own.typical >= _MANY and (own.alone >= 2 or own.together >= 30)
            units = "metres to kilometres" if _DISTANCE.search(name) else "grams to kilograms, or kilograms to tonnes"
            causes = {1000: f", as from {units}" * bool(_DISTANCE.search(name) or _LOAD.search(name))}
        for factor, cause in causes.items() if suspect else ():
            yield Slip(
                f"{name}{where} is divided by {factor} (a slip of units{cause})",
                partial(_with_uses, name, factor if arcs else 1, factor if stops else 1),
            )


def _in_hours(problem: Problem, resource: Resource) -> Iterator[Slip]:
    unit = problem.presentation.times.get(resource.name, Times()).unit
    if (factor := 3600 // UNITS[unit]) == 1:
        return

    def move(opens: float, closes: float) -> tuple[float, float]:
        return opens * (factor if opens <= _HOURS else 1), closes * (factor if closes <= _HOURS else 1)

    words = f"the bounds on {resource.name} of up to {_HOURS} are multiplied by {factor}"
    yield Slip(f"{words} (a slip of units, as from hours to {unit})", partial(_with_bounds, resource.name, move, True))


def _causes_in_time(problem: Problem, time: Resource, room: float, only_arcs: bool) -> dict[int, str]:
    """By factor, the likelier first. Where the times follow from the distances, it is the speed that has slipped."""
    for distance in (item.arc_use for item in problem.resources if only_arcs and _DISTANCE.search(item.name)):
        speed = distance.sum() / time.arc_use.sum()
        if speed and np.allclose(distance, speed * time.arc_use):
            causes = {
                1000: ", as when distances are in metres and the speed is in km/h or m/s",
                60: ", as when the speed is by the minute and not by the hour",
                3600: ", as when the speed is by the second and not by the hour",
            }
            hourly = speed * 3600 / UNITS[problem.presentation.times.get(time.name, Times()).unit]
            return causes if 3 <= hourly <= 150 else {factor: causes[factor] for factor in (60, 3600)}
    if room > _TWO_DAYS:
        return {1000: ", as from milliseconds to seconds"}
    if room <= _HOURS:
        return {60: ", as from minutes to hours, or seconds to minutes", 3600: ", as from seconds to hours"}
    return {60: ", as from seconds to minutes"}


def _overload(problem: Problem, resource: Resource, arcs: bool, stops: bool) -> Overload:
    """Of what the arcs use, or the stops, or both. It rests on medians, which no single wrong cell moves."""
    nodes = np.flatnonzero(problem.required)
    rooms = np.array([_room(problem, resource, vehicle) for vehicle in problem.vehicles])
    if not 0 < (room := float(rooms.max())) < math.inf:
        return Overload(0.0, 0.0, 0.0, room)
    is_path = not len(nodes)
    if is_path:
        nodes = np.flatnonzero(~problem.is_depot) if problem.vehicles[0].closed else np.array([problem.vehicles[0].end])
    use = np.maximum(resource.node_use, 0.0 if resource.drop is None else resource.drop) * stops
    way, leg = np.zeros((2, problem.num_nodes))
    if arcs:
        graph = adjacency(problem.num_nodes, problem.tail, problem.head)
        starts = sorted({vehicle.start for vehicle in problem.vehicles})[:_MOST_STARTS]
        way = np.min([shortest_tree(graph, resource.arc_use, start, None).value for start in starts], axis=0)
        leg += math.inf
        np.minimum.at(leg, problem.head, np.where(problem.tail == problem.head, math.inf, resource.arc_use))
        nodes = nodes[np.isfinite(way[nodes] + leg[nodes])]
    trip = _lower_median((way * (1 + all(vehicle.closed for vehicle in problem.vehicles)) + use)[nodes])
    each = _lower_median((leg + use)[nodes])
    together = 0.0 if is_path else each * len(nodes) / float(rooms @ problem.copies)
    return Overload(max(each, _lower_median((way + use)[nodes])), trip / room, together, room)


def _lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


def _room(problem: Problem, resource: Resource, vehicle: Vehicle) -> float:
    """The most that a route can use."""
    name, closing = resource.name, resource.latest[problem.required]
    last = min(vehicle.limit(name).upper, resource.latest[vehicle.end], closing.max() if len(closing) else math.inf)
    most = min(vehicle.span.get(name, math.inf), vehicle.capacity.get(name, math.inf))
    return max(0.0, min(last - _begins(resource, vehicle), most))


def _with_uses(name: str, by_arc: float, by_stop: float, problem: Problem) -> Problem:
    resource = problem.resource(name)
    drop = None if resource.drop is None else resource.drop / by_stop
    mended = replace(resource, arc_use=resource.arc_use / by_arc, node_use=resource.node_use / by_stop, drop=drop)
    return replace(problem, resources=tuple(mended if item is resource else item for item in problem.resources))


def _with_bounds(name: str, move: Move, spans: bool, problem: Problem) -> Problem:
    resource = problem.resource(name)
    earliest, latest = np.array(list(map(move, resource.earliest, resource.latest))).T
    earliest[list(resource.windows)], latest[list(resource.windows)] = -math.inf, math.inf
    windows = {node: tuple(move(*window) for window in own) for node, own in resource.windows.items()}
    mended = replace(resource, earliest=earliest, latest=latest, windows=windows)

    def moved(vehicle: Vehicle) -> Vehicle:
        limits, shift = (
            {key: Limit(*move(own.lower, own.upper)) if key == name else own for key, own in bounds.items()}
            for bounds in (vehicle.limits, vehicle.shift)
        )
        span = {key: move(0.0, own)[1] if spans and key == name else own for key, own in vehicle.span.items()}
        return replace(vehicle, limits=limits, shift=shift, span=span)

    resources = tuple(mended if item is resource else item for item in problem.resources)
    return replace(problem, resources=resources, vehicles=tuple(map(moved, problem.vehicles)))
