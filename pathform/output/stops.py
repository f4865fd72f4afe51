"""The table of stops: a row for each stop of each route, and then for each node that is left unserved."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..problems import Problem, Resource, Route
from ..problems.itinerary import typed
from ..problems.limits import show
from ..problems.presentation import Times
from .visits import Visit, due_at, is_load, time_of, vehicle_of, visits, windows_at

if TYPE_CHECKING:
    import pandas as pd

LEADING = ("vehicle", "stop", "node")


class Timed(NamedTuple):
    """A cell that is shown as times were given: a moment, or else a duration."""

    value: float
    times: Times
    is_moment: bool

    @property
    def text(self) -> str:
        return (self.times.moment if self.is_moment else self.times.duration)(self.value)

    @property
    def typed(self) -> Any:
        """For a spreadsheet, which knows no zones: a moment that has one stays text."""
        return self.text if self.is_moment and self.times.zones else self.as_object

    @property
    def as_object(self) -> Any:
        return (self.times.moment_cell if self.is_moment else self.times.duration_cell)(self.value)


Cell = str | int | float | Timed | None
Stop = dict[str, Cell]


@dataclass(frozen=True)
class StopTable:
    """A cell that a row lacks is empty."""

    columns: Sequence[str]
    rows: Sequence[Stop]

    def texts(self) -> Iterator[list[Any]]:
        """Each row, with its times as text."""
        return ([cell.text if isinstance(cell, Timed) else cell for cell in row] for row in self.cells())

    def cells(self) -> Iterator[list[Cell]]:
        return ([row.get(name) for name in self.columns] for row in self.rows)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [[cell.as_object if isinstance(cell, Timed) else cell for cell in row] for row in self.cells()]
        return pd.DataFrame(rows, columns=list(self.columns)).astype({"stop": "Int64"})


def stop_table(
    problem: Problem, routes: Sequence[Route], unserved: Sequence[str] = (), reasons: Mapping[str, str] | None = None
) -> StopTable:
    """The columns depend on the problem alone, but for the `reasons` of unserved nodes.

    A carried column whose name is taken gets `node_` in front.
    """
    time = time_of(problem)
    others = [resource for resource in problem.resources if resource is not time]

    def row(node: int, route: Route | None = None, stop: int = 0, visit: Visit | None = None) -> Stop:
        cells: Stop = dict(zip(LEADING, (route.vehicle if route else None, stop if route else None, names[node])))
        is_return = route is not None and stop > 0 and route.nodes[0] == names[node]
        cells |= _time_cells(problem, time, node, visit, is_return) if time else {}
        for resource in others:
            total = route.cumulative[resource.name][stop] if route else None
            cells |= _resource_cells(problem, resource, node, total, is_return)
        if problem.presentation.geographic and problem.coordinates is not None:
            longitude, latitude = map(_finite, problem.coordinates[node].tolist())
            cells |= {"latitude": latitude, "longitude": longitude}
        return cells

    names = problem.names
    columns = list(row(0))
    numbers = {}
    for rule in problem.traits:
        for name in rule.states(problem.vehicles[0], ()):
            columns.append(free_name(name, columns, "rule_"))
            numbers[rule, name] = columns[-1]
    carried = {}
    for header, texts in problem.presentation.columns.items():
        columns.append(free_name(header, columns, "node_"))
        carried[columns[-1]] = texts
    rows = []
    for route in routes:
        timed = visits(problem, route, time) if time else [None] * len(route.nodes)
        rows += [row(problem.node(name), route, *at) for name, at in zip(route.nodes, enumerate(timed))]
        for rule in problem.traits if numbers else ():
            for name, values in rule.states(vehicle_of(problem, route), route.arcs).items():
                for cells, value in zip(rows[-len(route.nodes) :], values):
                    cells[numbers[rule, name]] = _finite(value)
    rows += [row(problem.node(name)) for name in unserved]
    if reasons:
        columns.append(free_name("reason", columns, "unserved_"))
        for cells in rows[len(rows) - len(unserved) :]:
            cells[columns[-1]] = reasons.get(str(cells["node"]))
    for cells in rows if carried else ():
        node = problem.node(str(cells["node"]))
        cells |= {name: str(texts[node]) or None for name, texts in carried.items()}
    return StopTable(columns, rows)


def free_name(name: str, taken: Sequence[str], prefix: str) -> str:
    while name.lower() in map(str.lower, taken):
        name = prefix + name
    return name


def _time_cells(problem: Problem, time: Resource, node: int, visit: Visit | None, is_return: bool) -> Stop:
    """The window is the one in which service starts; without a visit, from the first opening to the last closing."""
    times = problem.presentation.times.get(time.name)
    cells: Stop = dict.fromkeys(("arrival", "wait", "start", "departure"))
    if visit is not None:
        cells["arrival"], cells["wait"] = _shown(visit.arrival, times), _shown(visit.wait, times, is_moment=False)
        cells["start"] = _shown(visit.start, times)
        cells["departure"] = None if is_return else _shown(visit.departure, times)
    windows = windows_at(time, node)
    if time.has_windows:
        opens, closes = time.earliest[node], time.latest[node]
        if visit is not None and windows:
            opens, closes = min(windows, key=lambda own: max(own[0] - visit.start, visit.start - own[1]))
        cells |= {"window_opens": _shown(opens, times), "window_closes": _shown(closes, times)}
    if time.windows:
        cells["windows"] = "|".join("..".join(_side(side, times) for side in window) for window in windows) or None
    if time.due is not None:
        due = due_at(time, node)
        late = None if visit is None or due is None else visit.late
        cells |= {"due": _shown(due, times), "late": _shown(late, times, is_moment=False)}
    return cells


def _resource_cells(problem: Problem, resource: Resource, node: int, total: float | None, is_return: bool) -> Stop:
    name = resource.name
    if not is_load(problem, resource):
        return {f"{name}_total": _shown(total, problem.presentation.times.get(name))}
    change = typed(resource.node_use[node]) - typed(0.0 if resource.drop is None else resource.drop[node])
    return {f"{name}_change": 0.0 if is_return else float(change), f"{name}_on_board": total}


def _shown(value: float | None, times: Times | None, is_moment: bool = True) -> Cell:
    value = _finite(value)
    return value if value is None or times is None else Timed(value, times, is_moment)


def _side(value: float, times: Times | None) -> str:
    return "" if not math.isfinite(value) else times.moment(value) if times else show(value)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
