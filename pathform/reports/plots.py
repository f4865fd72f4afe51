"""Figures: routes, performance profiles, root gaps, and progress over time."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..files import MARK, PathLike, check_writable, draft_of
from ..problems import InputError
from ..problems.limits import show
from ..result import Result
from ..runs.agreement import problem_of
from ..runs.job import drawing
from ..runs.rows import Row, details
from .summary import by_method, is_proven

COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#6a3d9a",
    "#555555",
    "#8c564b",
    "#999933",
    "#000000",
]
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "pathform",
    "text.parse_math": False,  # a name with dollar signs stays text
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MOST_LABELS = 60
_QUICKEST = 1e-3  # seconds; times below this are too noisy to rank


@contextmanager
def figure(width: float, height: float) -> Iterator[Any]:
    """The axes of a new figure, in the report's style. Save it inside the block."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width, height), layout="constrained").subplots()


def svg(axes: Any) -> str:
    """The figure as an element for an HTML page."""
    text = io.StringIO()
    axes.figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", text.getvalue()[text.getvalue().index("<svg") :], count=2)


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


def draw_profiles(axes: Any, rows: Sequence[Row], colours: dict[str, str]) -> None:
    """Dolan and Moré's profile: the share of its runs that a method proves within a factor of the quickest."""
    quickest: dict[str, float] = {}
    for row in filter(is_proven, rows):
        quickest[problem_of(row)] = min(_time(row), quickest.get(problem_of(row), np.inf))
    ratios = {
        method: (sorted(_time(row) / quickest[problem_of(row)] for row in own if is_proven(row)), len(own))
        for method, own in by_method(rows).items()
    }
    end = 1.5 * max([2.0, *(values[-1] for values, _ in ratios.values() if values)])
    for method, (values, runs) in ratios.items():
        shares = 100 * np.array([0, *range(1, len(values) + 1), len(values)]) / runs
        axes.step([1, *values, end], shares, where="post", color=colours[method], label=f" {method}")
    axes.set(
        xscale="log", xlim=(0.95, end), ylim=(-2, 103), xlabel="time over the quickest method's", ylabel="proven, %"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if end < 30 and f"{x:g}"[0] in "25" else "")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def draw_root_gaps(axes: Any, rows: Sequence[Row], colours: dict[str, str]) -> None:
    gaps = {
        method: [100 * row["root_gap"] for row in own if row["root_gap"] is not None]
        for method, own in by_method(rows).items()
    }
    gaps = {method: values for method, values in gaps.items() if values}
    for position, (method, values) in enumerate(gaps.items()):
        axes.barh(position, np.mean(values), color=colours[method], alpha=0.35, height=0.6)
        axes.plot(values, [position] * len(values), "o", color=colours[method], markersize=3.5, clip_on=False)
    axes.set_yticks(range(len(gaps)), list(gaps))
    axes.set(xlim=(0, None), xlabel="root gap, % (a dot for each run, a bar for their mean)")
    axes.invert_yaxis()


def draw_progress(axes: Any, rows: Sequence[Row], colours: dict[str, str]) -> None:
    """Each run's best value (solid) and bound (dashed) over time."""
    for row in rows:
        trace = np.array(details(row).get("trace") or [[0, None, None]], dtype=float)
        seconds = np.append(trace[:, 0], max(row["seconds"] or 0, trace[-1, 0])).clip(min=_QUICKEST / 10)
        for column, style in ((2, "-"), (1, "--")):
            values = np.append(trace[:, column], trace[-1, column])
            axes.step(seconds, values, style, where="post", color=colours[row["method"]], linewidth=1.2)
        axes.plot(seconds[-1], trace[-1, 2], "o", color=colours[row["method"]], markersize=4)
    axes.set(xscale="log", xlabel="seconds", ylabel="best value and bound")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def _time(row: Row) -> float:
    return max(row["seconds"] or 0.0, _QUICKEST)
