"""Draws the fractional solution of an LP."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ..files import MARK, PathLike, check_writable, draft_of
from ..problems import InputError, Problem, Route
from ..problems.arrays import Floats, Ints
from ..result import Result
from ..runs.outcome import drawing
from .figures import COLOURS, figure

_MOST_LABELS = 60  # of nodes, and of values
_BEND = 0.18  # of an arc whose opposite is drawn too
_WHOLE, _FRACTIONAL = COLOURS[:2]


def plot_relaxation(problem: Problem, links: Any, edges: bool, title: str, path: PathLike | None) -> Any:
    """`links` has the columns `arc` and `value`. Those between the same two nodes are added up."""
    if path is not None:
        if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
        check_writable(path, f"(\x89PNG|<.xml).*{MARK}|%PDF")
    arcs = links["arc"].to_numpy()
    ends = np.array([problem.tail[arcs], problem.head[arcs]])
    flows = links["value"].groupby(list(np.sort(ends, axis=0) if edges else ends)).sum().to_dict()
    nodes = np.union1d(ends, np.flatnonzero(problem.is_depot))
    points, others = _positions(problem, nodes)
    with figure(7, 5.5) as axes:
        axes.scatter(*others.T, s=9, color="#bbbbbb")
        _draw_links(axes, flows, dict(zip(nodes.tolist(), points)), edges)
        visits = np.bincount(ends.ravel(), np.tile(links["value"].to_numpy(), 2), problem.num_nodes) / 2
        _draw_nodes(axes, problem, nodes, points, visits[nodes])
        axes.set_title(title)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.08)
        axes.axis("off")
        if path is not None:
            with draft_of(path) as draft:
                key = "Software" if draft.suffix.lower() == ".png" else "Creator"
                axes.figure.savefig(draft, dpi=130, metadata={key: MARK})
    return axes.figure


def _positions(problem: Problem, nodes: Ints) -> tuple[Floats, Floats]:
    """Where a plot of a route through these nodes has them, and the other nodes. If it has no map, on a circle."""
    through = Route("", tuple(problem.names[node] for node in nodes), (), 0.0, 0.0, {})
    if places := drawing(Result("unknown", "", routes=(through,), problem=problem)):
        return np.array(places["routes"][0], float), np.array(places["others"], float).reshape(-1, 2)
    angle = np.linspace(np.pi, -np.pi, len(nodes), endpoint=False)
    return np.column_stack([np.cos(angle), np.sin(angle)]), np.empty((0, 2))


def _draw_links(axes: Any, flows: dict[tuple[int, int], float], at: dict[int, Floats], edges: bool) -> None:
    fractional = {pair for pair, value in flows.items() if abs(value - round(value)) > 1e-6}
    for (tail, head), value in flows.items():
        partly, bend = (tail, head) in fractional, _BEND * ((head, tail) in flows)
        style = {"color": _FRACTIONAL if partly else _WHOLE, "linewidth": 0.5 + 1.5 * min(value, 2), "shrinkB": 4}
        shape = {"arrowstyle": "-" if edges else "-|>", "connectionstyle": f"arc3,rad={bend}", "mutation_scale": 9}
        axes.add_patch(FancyArrowPatch(at[tail], at[head], shrinkA=4, **style, **shape))
        if (partly or value > 1.5) and len(fractional) <= _MOST_LABELS:
            (dx, dy), box = at[head] - at[tail], {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            middle = (at[tail] + at[head]) / 2 + bend / 2 * np.array([dy, -dx])
            axes.text(*middle, f"{value:.2g}", color=style["color"], fontsize=7, ha="center", va="center", bbox=box)
    keys = [Line2D([], [], color=_WHOLE, linewidth=2), Line2D([], [], color=_FRACTIONAL, linewidth=1.2)]
    keys.append(Line2D([], [], marker="o", linestyle="", color="black", markerfacecolor="white", markersize=5))
    labels = ["whole", "fractional", "visited in part"]
    axes.figure.legend(keys, labels, frameon=False, fontsize=8, loc="outside lower center", ncols=3)


def _draw_nodes(axes: Any, problem: Problem, nodes: Ints, points: Floats, visits: Floats) -> None:
    depot, few = problem.is_depot[nodes], len(nodes) <= _MOST_LABELS
    fill = np.where(visits[~depot] < 1 - 1e-6, "white", "black")
    axes.scatter(*points[~depot].T, s=24 if few else 8, c=fill, edgecolors="black", linewidths=0.8, zorder=3)
    axes.scatter(*points[depot].T, s=40, marker="s", color="black", zorder=3)
    for node, point in zip(nodes if few else (), points):
        axes.annotate(problem.names[node][:24], point, xytext=(4, 5), textcoords="offset points", fontsize=7.5)
