"""Draws routes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...output.files import PathLike
from ...output.visits import time_of
from ...problems.errors import warn
from ...problems.limits import show
from ...result import Result
from ...runs.outcome import drawing
from .figures import ALARM, COLOURS, check_figure_path, figure, save_figure
from .labels import draw_labels, shortened
from .layout import lay_out
from .timeline import draw_timeline, timeline_height

_MOST_LABELS = 60


def plot_solution(result: Result, path: PathLike) -> None:
    """Draw a result's routes as PDF, PNG or SVG, and beside them their timeline if the problem has a time."""
    check_figure_path(path)
    problem = result.problem
    time = time_of(problem) if problem is not None and result.routes else None
    height = max(5.5, timeline_height(result.routes, result.unserved))
    with figure(14, height, (1, 1)) if time else figure(7, 5.5) as panels:
        axes = panels[0] if time else panels
        routes = [{"vehicle": route.vehicle, "nodes": route.nodes} for route in result.routes]
        draw_routes(axes, routes, drawing(result))
        value = "" if result.objective is None else f", objective {show(result.objective)}"
        value += f", {len(result.unserved)} unserved" * bool(result.unserved)
        axes.set_title(f"{problem.name if problem else ''}: {result.status}{value}")
        if problem is not None and time:
            draw_timeline(panels[1], problem, time, result.routes, result.unserved)
        missing = save_figure(axes, path)
    if missing:
        warn(f"{path}: no installed font has {missing[:10]}{'…' * (len(missing) > 10)}; install one, or draw as .svg")


def draw_routes(axes: Any, routes: Sequence[dict[str, Any]], places: dict[str, Any] | None) -> None:
    """`places` is a result's `drawing`. Without one, the routes' own shape places the stops."""
    places = places or {"routes": _by_shape(routes), "others": []}
    lines, unserved = [np.array(points, float) for points in places["routes"]], places.get("unserved", {})
    others, missed = (np.array(own, float).reshape(-1, 2) for own in (places["others"], list(unserved.values())))
    aspect = _as_a_map([*lines, others, missed]) if places.get("geographic") else 1.0
    if len(others):
        axes.scatter(*others.T, s=9, color="#bbbbbb")
    stops = {name: point for route, line in zip(routes, lines) for name, point in zip(route["nodes"], line)}
    stops |= dict(zip(unserved, missed))
    few = len(stops) <= _MOST_LABELS
    for number, (route, points) in enumerate(zip(routes, lines)):
        colour = COLOURS[number % len(COLOURS)]
        label = f" {shortened(route['vehicle'])}"
        axes.plot(*points.T, "-o", color=colour, markersize=4 if few else 2, linewidth=1.3, label=label)
        axes.plot(*points[[0, -1]].T, "s", color="black", markersize=6)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
        axes.annotate("", points[:2].mean(axis=0), points[0], arrowprops=arrow)
    if unserved:
        axes.plot(*missed.T, "x", color=ALARM, markersize=6, markeredgewidth=1.6, label=" unserved")
    if few:
        draw_labels(axes, list(stops), list(stops.values()))
    if (len(routes) > 1 or unserved) and len(routes) <= len(COLOURS):
        axes.legend(frameon=False, fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_aspect(aspect, adjustable="datalim")
    axes.margins(0.1 if few else 0.03)
    axes.axis("off")


def _as_a_map(groups: list[Any]) -> float:
    """The aspect that makes a km east as long as a km north. Points across the antimeridian are moved together."""
    longitudes, latitudes = np.concatenate(groups).T
    if np.ptp(longitudes % 360) < min(np.ptp(longitudes), 180) - 1e-6:
        for points in groups:
            points[:, 0] %= 360
    return float(1 / max(np.cos(np.radians((latitudes.min() + latitudes.max()) / 2)), 0.01))


def _by_shape(routes: Sequence[dict[str, Any]]) -> list[Any]:
    """For stored results that have neither positions nor costs: every arc is as long as any other."""
    number = {name: at for at, name in enumerate(dict.fromkeys(name for route in routes for name in route["nodes"]))}
    lines = [[number[name] for name in route["nodes"]] for route in routes]
    tail, head = [node for line in lines for node in line[:-1]], [node for line in lines for node in line[1:]]
    points = lay_out(len(number), tail, head, np.ones(len(tail)))
    return [points[line] for line in lines]
