"""Names beside points, placed so that none covers another."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)], float)
_REACHES = (4.5, 12.0, 22.0, 34.0)  # points from a node to its label. All but the first have a line between them.
_MOST_SAMPLES = 20_000


def draw_labels(axes: Any, names: Sequence[str], points: Any, size: float = 7.5) -> None:
    """Each name goes to a free side of its point, off the lines if it can. One with no room anywhere is left out."""
    leader = {"arrowstyle": "-", "color": "#888888", "linewidth": 0.5, "shrinkA": 0.5, "shrinkB": 2}
    look = {"textcoords": "offset points", "fontsize": size, "ha": "center", "va": "center", "zorder": 5}
    labels = [
        axes.annotate(shortened(name), point, (0, 0), arrowprops=leader, **look) for name, point in zip(names, points)
    ]
    for label in labels:
        label.set_in_layout(False)
    if labels:
        axes.add_artist(_Placer(labels))


def shortened(name: str) -> str:
    """A name without control characters, which SVG cannot hold, and of a length that a picture has room for."""
    name = "".join(" " if unicodedata.category(letter) == "Cc" and letter != "\n" else letter for letter in name)
    return name if len(name) <= 24 else f"{name[:23]}…"


class _Placer(Artist):
    """Draws nothing. It moves the labels just before they are drawn, when the figure's layout is final."""

    def __init__(self, labels: list[Any]) -> None:
        super().__init__()
        self.labels = labels
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        axes, point = self.axes, renderer.points_to_pixels(1.0)
        nodes = axes.transData.transform([label.xy for label in self.labels]) / point
        frame = axes.bbox.get_points() / point
        ink = _along_lines(axes, point)
        crowding = (np.linalg.norm(nodes[:, None] - nodes, axis=2) < 30).sum(axis=1)
        centres, halves = nodes, np.full(nodes.shape, 2.5)  # the boxes that are taken: at first, the nodes' markers
        for at in np.argsort(-crowding, kind="stable"):
            label = self.labels[at]
            width = renderer.get_text_width_height_descent(label.get_text(), label.get_fontproperties(), False)[0]
            half = np.array([width / point / 2 + 1, 0.55 * label.get_fontsize() * (1 + label.get_text().count("\n"))])
            steps = _SIDES / np.linalg.norm(_SIDES, axis=1, keepdims=True)
            offsets = np.concatenate([reach * steps + _SIDES * half for reach in _REACHES])
            places = nodes[at] + offsets
            blocked = (np.abs(places[:, None] - centres) < half + halves).all(axis=2).any(axis=1)
            blocked |= ((places - half < frame[0]) | (places + half > frame[1])).any(axis=1)
            crossed = (np.abs(places[:, None] - ink) < half).all(axis=2).sum(axis=1)
            costs = np.repeat(3.0 * np.arange(len(_REACHES)), len(_SIDES)) + np.minimum(crossed, 5) + 3 * (crossed > 0)
            choice = np.where(blocked, np.inf, costs).argmin()
            label.set_visible(not blocked[choice])
            label.xyann = tuple(offsets[choice])
            label.arrow_patch.set_visible(choice >= len(_SIDES))
            if not blocked[choice]:
                centres, halves = np.vstack([centres, places[choice]]), np.vstack([halves, half])


def _along_lines(axes: Any, point: float) -> Any:
    """Points about 2 apart on all the lines of the axes, and its scattered dots."""
    samples = [np.empty((0, 2)), *(axes.transData.transform(item.get_offsets()) / point for item in axes.collections)]
    for line in axes.lines:
        corners = axes.transData.transform(line.get_xydata()) / point
        if len(corners) > 1 and line.get_linestyle() != "None" and np.isfinite(corners).all():
            way = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
            steps = np.arange(0, way[-1], 2.0)
            samples.append(np.column_stack([np.interp(steps, way, side) for side in corners.T]))
    ink = np.concatenate(samples)
    return ink[:: 1 + len(ink) // _MOST_SAMPLES]
