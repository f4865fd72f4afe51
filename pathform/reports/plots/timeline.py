"""Draws each vehicle's day: driving, waiting, service and windows."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ...output.visits import Visit, due_at, visits, windows_at
from ...problems import Problem, Resource, Route
from ...problems.presentation import UNITS, Times
from .figures import ALARM, COLOURS
from .labels import shortened

_MOST_ROWS = 90  # beyond these, a vehicle's stops share one row
_MOST_NAMED = 60  # vehicles
_MOST_TICKS = 8
_STEPS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)  # seconds
_LOOKS: dict[str, dict[str, Any]] = {
    "window": {"facecolor": "#dfe6ec", "linewidth": 0},
    "driving": {"facecolor": "#777777", "linewidth": 0},
    "waiting": {"facecolor": "white", "edgecolor": "#777777", "hatch": "//////", "linewidth": 0.4},
    "service": {"facecolor": "#222222", "edgecolor": "#222222", "linewidth": 0},
    "late": {"facecolor": ALARM, "linewidth": 0},
}


def timeline_height(routes: Sequence[Route], unserved: Sequence[str]) -> float:
    """The inches that its rows need."""
    rows = _rows(routes, unserved)
    return 1.3 + (0.135 * rows if rows <= _MOST_ROWS else 0.25 * min(len(routes) + 1, 45))


def draw_timeline(
    axes: Any, problem: Problem, time: Resource, routes: Sequence[Route], unserved: Sequence[str] = ()
) -> None:
    """A row for each stop under its vehicle's name; in a large plan, one for each vehicle, above its stops' windows."""
    days = [visits(problem, route, time) for route in routes]
    left_out = [problem.node(name) for name in unserved]
    moments = [moment for day in days for moment in (day[0].start, day[-1].departure)]
    moments += [side for node in left_out for own in windows_at(time, node) for side in own if math.isfinite(side)]
    margin = 0.03 * (max(moments) - min(moments)) or 1.0
    chart = _Chart(time, max(0.0, min(moments) - margin), max(moments) + margin)
    roomy, top = _rows(routes, unserved) <= _MOST_ROWS, 0
    groups = [(route.vehicle, [visit.node for visit in day], day) for route, day in zip(routes, days)]
    labels: list[tuple[float, str, str | None]] = []
    for number, (title, nodes, day) in enumerate(groups + [("unserved", left_out, [])] * bool(left_out)):
        colour = COLOURS[number % len(COLOURS)] if day else ALARM
        if (problem.fleet or not day) and (not day or number % math.ceil(len(routes) / _MOST_NAMED) == 0):
            labels.append((top, title, colour))
        for stop, node in enumerate(nodes):
            if roomy:
                labels.append((top + stop + 1, problem.names[node], None))
                chart.add_windows(node, top + stop + 1, 0.86)
            elif not problem.is_depot[node]:
                chart.add_windows(node, top + 0.22 + 0.5 * (stop + 0.5) / len(nodes), 0.5 / len(nodes))
            if day:
                place = (top + stop + 1, 0.5) if roomy else (top, 0.4)
                chart.add_visit(day[stop], day[stop - 1].departure, colour, *place)
        top += len(nodes) + 1 if roomy else 1
    chart.draw(axes, roomy)
    axes.set_ylim(top - 0.2, -0.6)
    axes.set_yticks([place for place, _, _ in labels], [shortened(text) for _, text, _ in labels], fontsize=7.5)
    for label, (_, _, tint) in zip(axes.get_yticklabels(), labels):
        label.set(**({"color": tint, "fontweight": "bold"} if tint else {}))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color="#cccccc", linewidth=0.4)
    axes.set_axisbelow(True)
    if times := problem.presentation.times.get(time.name):
        _clock_axis(axes, times)
    else:
        axes.set_xlabel(time.name)


def _rows(routes: Sequence[Route], unserved: Sequence[str]) -> int:
    return sum(len(route.nodes) + 1 for route in routes) + len(unserved) + bool(unserved)


class _Chart:
    """Collects bars by kind, cut to the time from `first` to `last`."""

    def __init__(self, time: Resource, first: float, last: float) -> None:
        self.time, self.first, self.last = time, first, last
        self.bars: dict[str, list[Any]] = defaultdict(list)
        self.colours: list[str] = []  # of the driving

    def add_windows(self, node: int, place: float, height: float) -> None:
        for opens, closes in windows_at(self.time, node):
            self._add("window", opens, closes, place, height)

    def add_visit(self, visit: Visit, left: float, colour: str, place: float, height: float) -> None:
        """`left` is when the vehicle left the stop before."""
        if visit.arrival is not None:
            self._add("driving", left, visit.arrival, place, 0.6 * height)
            self.colours.append(colour)
            if visit.wait:
                self._add("waiting", visit.arrival, visit.start, place, height)
        self._add("service", visit.start, visit.departure, place, height)
        if visit.late:
            self._add("late", due_at(self.time, visit.node) or 0.0, visit.start, place - 0.65 * height, 0.3 * height)

    def _add(self, kind: str, begin: float, end: float, place: float, height: float) -> None:
        begin, end = (min(max(side, self.first), self.last) for side in (begin, end))
        low, high = place - height / 2, place + height / 2
        self.bars[kind].append([(begin, low), (end, low), (end, high), (begin, high)])

    def draw(self, axes: Any, roomy: bool) -> None:
        """Windows that are mere lines need a darker tint, and a service of no length needs an edge."""
        kinds = [kind for kind in _LOOKS if kind in self.bars]
        looks = _LOOKS if roomy else _LOOKS | {"window": {"facecolor": "#8296a8", "linewidth": 0}}
        brief = [bar[1][0] - bar[0][0] < 0.002 * (self.last - self.first) for bar in self.bars["service"]]
        edges = [0.7 * is_brief for is_brief in brief]
        own: dict[str, Any] = {"driving": {"facecolor": self.colours}, "service": {"linewidth": edges}}
        for kind in kinds:
            axes.add_collection(PolyCollection(self.bars[kind], label=kind, **looks[kind] | own.get(kind, {})))
        axes.set_xlim(self.first - 0.003 * (self.last - self.first), self.last)
        line = Line2D([], [], color=self.colours[0] if len(set(self.colours)) == 1 else "#777777", linewidth=3)
        keys = [line if kind == "driving" else Patch(**looks[kind]) for kind in kinds]
        axes.legend(keys, kinds, frameon=False, fontsize=7.5, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))


def _clock_axis(axes: Any, times: Times) -> None:
    """Ticks at round times. A date, and any zone, stands under the first tick that has it."""
    first, last = axes.get_xlim()
    least = (last - first) * UNITS[times.unit] / _MOST_TICKS
    step = next((step for step in _STEPS if step >= least), math.ceil(least / _STEPS[-1]) * _STEPS[-1])
    step /= UNITS[times.unit]

    def parts(value: float) -> tuple[str, str]:
        day, _, clock = times.moment(value).partition(" ")
        return (clock[:-6], f"{day}\nUTC{clock[-6:]}") if times.zones else (clock, day)

    def label(value: float, _: Any) -> str:
        if times.origin is None:
            return times.moment(value)
        (clock, day), (_, before) = parts(value), parts(value - step)
        return clock if value - step >= first and day == before else f"{clock}\n{day}"

    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(label))
