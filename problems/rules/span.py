"""A span: the most from a route's start to its end, waiting included. The route may start as late as helps."""

import math
from collections.abc import Iterator

from ..data import ProblemData
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Itinerary, typed
from ..limits import Limit, show
from ..resource import Resource
from ..vehicle import Vehicle
from .rule import Rule, Trait, VehicleColumn


class Span(Rule):
    """Without windows nothing waits, and it is a limit on the total."""

    name, traits = "a span", Trait.IN_LANE
    columns = (VehicleColumn("span", "the most {!r} from start to end", ("span",), is_duration=True),)

    def resources(self, problem: ProblemData) -> list[Resource]:
        return problem.named_in("span")

    def check(self, day: Itinerary) -> None:
        """No start before `end - span` can keep the span, as a later start never ends earlier."""
        for resource, own in list(day.schedules.items()):
            span = day.vehicle.span.get(resource.name, math.inf)
            while not own.faults and day.exceeds(resource, own.total[-1] - own.begin[0], span):
                busy = sum(own.travel) + sum(own.total) - sum(own.begin)
                own = day.schedule(resource, own.total[-1] - typed(span))
                if (too_long := day.exceeds(resource, busy, span)) or own.faults:
                    taken, allowed = day.shown(resource, busy, span, durations=True)
                    cause = f"at {taken}" if too_long else "with its waiting, whenever it starts"
                    day.faults.append(f"{resource.name} from start to end is above its span of {allowed}, {cause}")
                    break
                day.schedules[resource] = own

    def notes(self, day: Itinerary) -> Iterator[tuple[str, str]]:
        for name, span in day.vehicle.span.items():
            own, times = day.schedules[day.problem.resource(name)], day.problem.presentation.times.get(name)
            moment, duration = (times.moment, times.duration) if times else (show, show)
            starting = "" if times and times.clock else f"starting at {moment(float(own.begin[0]))}, "
            yield name, f"{starting}a span of {duration(float(own.total[-1] - own.begin[0]))} of {duration(span)}"

    def limit(self, vehicle: Vehicle, resource: Resource) -> Limit:
        if resource.has_windows:
            return Limit()
        return Limit(upper=vehicle.earliest_start(resource.name) + vehicle.span.get(resource.name, math.inf))


class WaitingSpan(Rule):
    name, traits = "a span with windows", Trait.MONOTONE | Trait.ONLY_FORBIDS | Trait.BACKWARD

    def resources(self, problem: ProblemData) -> list[Resource]:
        return [item for item in problem.named_in("span") if item.has_windows]


class LateSpan(WaitingSpan):
    """A route starts at the earliest time that keeps its span. That can raise its lateness, and its end."""

    name, traits = "a span together with several windows or lateness", Trait.MONOTONE | Trait.ONLY_FORBIDS

    def resources(self, problem: ProblemData) -> list[Resource]:
        return [item for item in super().resources(problem) if item.windows or item.due is not None]

    changes = resources


def longest(lane: LaneGraph, resource: Resource) -> float:
    """The most by which the total at the end may exceed that after the start's own use; inf without windows."""
    span = lane.vehicle.span.get(resource.name, math.inf) if resource.has_windows else math.inf
    return float(lane.problem.precision(resource).most(span) - resource.node_use[lane.source])


def stated_length(lane: LaneGraph, resource: Resource) -> float:
    """`longest` without the tolerance."""
    return min(
        longest(lane, resource), float(lane.vehicle.span.get(resource.name, math.inf) - resource.node_use[lane.source])
    )
