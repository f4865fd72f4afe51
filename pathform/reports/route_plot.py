"""Draws routes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files import MARK, PathLike, check_writable, draft_of
from ..problems import InputError
from ..problems.limits import show
from ..result import Result
from ..runs.outcome import drawing
from .figures import COLOURS, figure

_MOST_LABELS = 60


def check_plot_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{path}: a plot's name must end in .png or .svg")
    check_writable(path, f"(\x89PNG|<.xml).*{MARK}")


def plot_solution(result: Result, path: PathLike) -> None:
    """Draw a result's routes as PNG or SVG."""
    check_plot_path(path)
    with figure(7, 5.5) as axes, draft_of(path) as draft:
        routes = [{"vehicle": route.vehicle, "nodes": route.nodes} for route in result.routes]
        draw_routes(axes, routes, drawing(result))
        value = "" if result.objective is None else f", objective {show(result.objective)}"
        axes.set_title(f"{result.problem.name if result.problem else ''}: {result.status}{value}")
        axes.figure.savefig(
            draft, dpi=130, metadata={"Software" if draft.suffix.lower() == ".png" else "Creator": MARK}
        )


def draw_routes(axes: Any, routes: Sequence[dict[str, Any]], places: dict[str, Any] | None) -> None:
    """On the map if there are coordinates, else each route as rows of stops."""
    lines = [np.array(points) for points in places["routes"]] if places else _in_rows(routes)
    if places and places["others"]:
        axes.scatter(*np.array(places["others"]).T, s=9, color="#bbbbbb")
    few = sum(map(len, lines)) <= _MOST_LABELS
    for number, (route, points) in enumerate(zip(routes, lines)):
        colour = COLOURS[number % len(COLOURS)]
        axes.plot(
            *points.T, "-o", color=colour, markersize=4 if few else 2, linewidth=1.3, label=f" {route['vehicle']}"
        )
        axes.plot(*points[[0, -1]].T, "s", color="black", markersize=6)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
        axes.annotate("", points[:2].mean(axis=0), points[0], arrowprops=arrow)
        for name, point in dict(zip(route["nodes"] if few else (), points)).items():
            axes.annotate(name[:24], point, xytext=(3, 5), textcoords="offset points", fontsize=7.5)
    if 1 < len(routes) <= len(COLOURS):
        axes.legend(frameon=False, fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_aspect("equal" if places else "auto", adjustable="datalim")
    axes.margins(0.08 if places else 0.15)
    axes.axis("off")


def _in_rows(routes: Sequence[dict[str, Any]]) -> list[Any]:
    """Each route snakes through rows of its own."""
    lines, top = [], 0.0
    width = max(6, int(1.5 * sum(len(route["nodes"]) for route in routes) ** 0.5))
    for route in routes:
        row, column = np.divmod(np.arange(len(route["nodes"])), width)
        lines.append(np.column_stack([np.where(row % 2, width - 1 - column, column), top - row]).astype(float))
        top -= row[-1] + 1.5
    return lines
