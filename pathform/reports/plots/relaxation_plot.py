"""Draws the fractional solution of an LP."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ...output.files import PathLike
from ...problems import Problem
from ...problems.numerics.arrays import Floats
from .figures import COLOURS, check_figure_path, figure, save_figure
from .layout import positions

_MOST_LABELS = 60  # of nodes, and of values
_SHORT = 0.09  # of the picture's span
_BENDS = (0.18, 0.6)  # of a long and a short arc whose opposite is drawn too
_WHOLE, _FRACTIONAL = COLOURS[:2]
Flows = dict[tuple[int, int], float]


def plot_relaxation(problem: Problem, links: Any, edges: bool, title: str, path: PathLike | None) -> Any:
    """`links` has the columns `arc` and `value`. Those between the same two nodes are added up."""
    if path is not None:
        check_figure_path(path)
    arcs = links["arc"].to_numpy()
    ends = np.array([problem.tail[arcs], problem.head[arcs]])
    flows = links["value"].groupby(list(np.sort(ends, axis=0) if edges else ends)).sum().to_dict()
    nodes = np.union1d(ends, np.flatnonzero(problem.is_depot))
    points, others, _ = positions(problem, nodes)
    with figure(7, 5.5) as axes:
        axes.scatter(*others.T, s=9, color="#bbbbbb")
        _draw_nodes(axes, problem, flows, at := dict(zip(nodes.tolist(), points)))
        _draw_links(axes, flows, at, edges)
        axes.set_title(title)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.08)
        axes.axis("off")
        if path is not None:
            save_figure(axes, path)
    return axes.figure


def _draw_links(axes: Any, flows: Flows, at: dict[int, Floats], edges: bool) -> None:
    """A short or a bent link has its value beside it, where that hides neither the link nor its opposite."""
    fractional = {pair for pair, value in flows.items() if abs(value - round(value)) > 1e-6}
    span = max(axes.dataLim.width, axes.dataLim.height)
    for (tail, head), value in flows.items():
        (dx, dy), partly = at[head] - at[tail], (tail, head) in fractional
        short, right = np.hypot(dx, dy) < _SHORT * span, np.array([dy, -dx])
        bend = _BENDS[int(short)] * ((head, tail) in flows)
        style = {"color": _FRACTIONAL if partly else _WHOLE, "linewidth": 0.5 + 1.5 * min(value, 2)}
        shape = {"arrowstyle": "-" if edges else "-|>", "connectionstyle": f"arc3,rad={bend}"}
        ends = {"shrinkA": 3, "shrinkB": 3, "mutation_scale": 5 if short else 9}
        axes.add_patch(FancyArrowPatch(at[tail], at[head], **style, **shape, **ends))
        if (partly or value > 1.5) and len(fractional) <= _MOST_LABELS:
            text, middle = f"{value:.{2 if value < 0.99 else 3}g}", (at[tail] + at[head] + bend * right) / 2
            beside = bool(short or bend)
            box = None if beside else {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            _label(axes, text, middle, right * beside, color=style["color"], fontsize=7, bbox=box)
    keys = [Line2D([], [], color=_WHOLE, linewidth=2), Line2D([], [], color=_FRACTIONAL, linewidth=1.2)]
    keys.append(Line2D([], [], marker="o", linestyle="", color="black", markerfacecolor="white", markersize=5))
    labels = ["whole", "fractional", "visited in part"]
    axes.figure.legend(keys, labels, frameon=False, fontsize=8, loc="outside lower center", ncols=3)


def _draw_nodes(axes: Any, problem: Problem, flows: Flows, at: dict[int, Floats]) -> None:
    """A name stands in the widest angle between its node's links."""
    nodes, points = list(at), np.array(list(at.values()))
    visits, angles = dict.fromkeys(nodes, 0.0), {node: list[float]() for node in nodes}
    for pair, value in flows.items():
        for node, other in (pair, pair[::-1]):
            visits[node] += value / 2
            angles[node].append(np.arctan2(*(at[other] - at[node])[::-1]))
    depot, few = problem.is_depot[nodes], len(nodes) <= _MOST_LABELS
    fill = np.where(np.array(list(visits.values()))[~depot] < 1 - 1e-6, "white", "black")
    axes.scatter(*points[~depot].T, s=24 if few else 8, c=fill, edgecolors="black", linewidths=0.8, zorder=3)
    axes.scatter(*points[depot].T, s=40, marker="s", color="black", zorder=3)
    for node in nodes if few else ():
        taken = np.sort(angles[node] or [-np.pi / 2])
        gaps = np.diff(taken, append=taken[0] + 2 * np.pi)
        free = (taken + gaps / 2)[gaps.argmax()]
        _label(axes, problem.names[node][:24], at[node], np.array([np.cos(free), np.sin(free)]), fontsize=7.5)


def _label(axes: Any, text: str, point: Floats, side: Floats, **style: Any) -> None:
    """Beside a point in the direction `side`, or on it if that is 0."""
    x, y = side / (np.hypot(*side) or 1.0)
    across = "left" if x > 0.4 else "right" if x < -0.4 else "center"
    up = "bottom" if y > 0.4 else "top" if y < -0.4 else "center"
    axes.annotate(text, point, xytext=(5 * x, 5 * y), textcoords="offset points", ha=across, va=up, **style)
