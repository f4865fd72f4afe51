"""Draws routes. `node_positions` and `draw_labels` serve any other picture of a problem too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..files import PathLike
from ..layout import lay_out, node_positions
from ..problems.limits import show
from ..result import Result
from ..runs.outcome import drawing
from .figures import COLOURS, check_figure_path, figure, save_figure
from .labels import draw_labels

__all__ = ["check_plot_path", "draw_labels", "draw_routes", "node_positions", "plot_solution"]

_MOST_LABELS = 60


def check_plot_path(path: PathLike) -> None:
    check_figure_path(path)


def plot_solution(result: Result, path: PathLike) -> None:
    """Draw a result's routes as PDF, PNG or SVG."""
    check_plot_path(path)
    with figure(7, 5.5) as axes:
        routes = [{"vehicle": route.vehicle, "nodes": route.nodes} for route in result.routes]
        draw_routes(axes, routes, drawing(result))
        value = "" if result.objective is None else f", objective {show(result.objective)}"
        axes.set_title(f"{result.problem.name if result.problem else ''}: {result.status}{value}")
        save_figure(axes, path)


def draw_routes(axes: Any, routes: Sequence[dict[str, Any]], places: dict[str, Any] | None) -> None:
    """`places` is a result's `drawing`. Without one, the routes' own shape places the stops."""
    lines = [np.array(points) for points in places["routes"]] if places else _by_shape(routes)
    if places and places["others"]:
        axes.scatter(*np.array(places["others"]).T, s=9, color="#bbbbbb")
    stops = {name: point for route, line in zip(routes, lines) for name, point in zip(route["nodes"], line)}
    few = len(stops) <= _MOST_LABELS
    for number, (route, points) in enumerate(zip(routes, lines)):
        colour = COLOURS[number % len(COLOURS)]
        axes.plot(
            *points.T, "-o", color=colour, markersize=4 if few else 2, linewidth=1.3, label=f" {route['vehicle']}"
        )
        axes.plot(*points[[0, -1]].T, "s", color="black", markersize=6)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
        axes.annotate("", points[:2].mean(axis=0), points[0], arrowprops=arrow)
    if few:
        draw_labels(axes, list(stops), list(stops.values()))
    if 1 < len(routes) <= len(COLOURS):
        axes.legend(frameon=False, fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1 if few else 0.03)
    axes.axis("off")


def _by_shape(routes: Sequence[dict[str, Any]]) -> list[Any]:
    """For stored results that have neither positions nor costs: every arc is as long as any other."""
    number = {name: at for at, name in enumerate(dict.fromkeys(name for route in routes for name in route["nodes"]))}
    lines = [[number[name] for name in route["nodes"]] for route in routes]
    tail, head = [node for line in lines for node in line[:-1]], [node for line in lines for node in line[1:]]
    points = lay_out(len(number), tail, head, np.ones(len(tail)))
    return [points[line] for line in lines]
