"""Charts along a sweep: the objective and the bounds, and the time."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from ...problems.formats.cells.values import parse_any_number
from ...runs.rows import Row, swept
from ..measures import SECONDS
from .charts import MARKERS, side_legend


@dataclass
class Course:
    """The rows of one problem along the option `name`, at one point (`suffix`) of any other sweeps.

    `series` has them by method and value. A method that does not take the option has its rows under "".
    """

    family: str
    suffix: str
    name: str
    values: dict[str, None] = field(default_factory=dict)
    series: dict[str, dict[str, list[Row]]] = field(default_factory=dict)

    def along(self, method: str, fold: Callable[[list[Row]], float]) -> Any:
        own = self.series[method]
        return np.array([fold(own.get(value) or own.get("", [])) for value in self.values])


def courses(rows: Sequence[Row]) -> list[Course]:
    """Each runs along the first of the swept options that its problem takes."""
    points = [(row, point) for row in rows if (point := swept(row))]
    taken = {(point.family, name) for _, point in points for name, text in point.values.items() if text}
    found: dict[tuple[str, str], Course] = {}
    for row, point in points:
        if name := next((name for name in point.values if (point.family, name) in taken), ""):
            key = (point.family, point.suffix(without=name))
            course, value = found.setdefault(key, Course(*key, name)), point.values.get(name, "")
            course.values |= {value: None} if value else {}
            method = point.method_name(without=name) if point.options else row["method"]
            course.series.setdefault(method, {}).setdefault(value, []).append(row)
    return [course for course in found.values() if len(course.values) > 1]


def draw_sweep(axes: Any, course: Course, colours: dict[str, str]) -> None:
    """The means over the seeds. Methods that agree on the objective share one line for it."""
    x, order = _axis(axes, course)
    objectives, bounds, roots = (
        {method: course.along(method, _mean_of(column))[order] for method in course.series}
        for column in ("objective", "bound", "root_bound")
    )
    best = np.fmin.reduce(list(objectives.values()))
    shared = all(_same(own, np.where(np.isnan(own), own, best)) for own in objectives.values())
    if shared and np.isfinite(best).any():
        axes.plot(x, best, "-o", color="black", markersize=4, linewidth=1.6, label=" objective", zorder=3)
    styles = {}
    for at, method in enumerate(course.series):
        lines = [("objective", objectives[method], "-")] * (not shared)
        lines += [("bound", bounds[method], "--")] * (not _same(bounds[method], objectives[method]))
        lines += [("root bound", roots[method], ":")]
        look = {"color": colours[method], "marker": MARKERS[at % len(MARKERS)], "markersize": 5, "fillstyle": "none"}
        drawn = [line for line in lines if np.isfinite(line[1]).any()]
        for what, values, style in drawn:
            axes.plot(x, values, linestyle=style, linewidth=1.2, **look)
            styles[what] = style
        if drawn:
            axes.plot([], [], linestyle="none", label=f" {method}", **look)
    for what, style in styles.items():
        axes.plot([], [], style, color="#555555", linewidth=1.2, label=f" {what}")
    ruled_out = np.any([course.along(method, _is_infeasible)[order] for method in course.series], axis=0)
    if (marked := x[ruled_out & np.isnan(best)]).size:
        on_top = {"transform": axes.get_xaxis_transform(), "clip_on": False, "scaley": False}
        axes.plot(marked, np.ones(len(marked)), "x", color="#c62828", label=" infeasible", **on_top)
    axes.set_ylabel("objective and bounds")
    side_legend(axes)


def draw_sweep_times(axes: Any, course: Course, colours: dict[str, str]) -> None:
    x, order = _axis(axes, course)
    for at, method in enumerate(course.series):
        seconds = course.along(method, lambda rows: score.value if (score := SECONDS.score(rows)) else math.nan)[order]
        if np.isfinite(seconds).any():
            look = {"color": colours[method], "marker": MARKERS[at % len(MARKERS)], "fillstyle": "none"}
            axes.plot(x, seconds.clip(min=1e-4), markersize=5, linewidth=1.2, label=f" {method}", **look)
    low, high = axes.dataLim.intervaly
    if high > 20 * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    else:
        axes.set_ylim(0, 1.08 * high if high > 0 else 1)
    axes.set_ylabel("seconds")
    side_legend(axes)


def _axis(axes: Any, course: Course) -> tuple[Any, Any]:
    """The values' places from left to right, and their order. Numbers are to scale, also after a shared `time:…:`."""
    shared = os.path.commonprefix(list(course.values))
    shared = shared[: max(shared.rfind(":"), shared.rfind("/")) + 1]
    texts = [value.removeprefix(shared) for value in course.values]
    x = np.array([parse_any_number(text) for text in texts], float)
    if are_words := not np.isfinite(x).all():
        x = np.arange(len(texts), dtype=float)
    elif x.max() >= 50 * x.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    places = np.sort(axes.xaxis.get_transform().transform(x))
    if are_words or np.diff(places).min() >= np.ptp(places) / 12:
        crowded = len(texts) * max(map(len, texts)) > 36
        axes.set_xticks(x, texts, **({"rotation": 30, "ha": "right"} if crowded else {}))
    axes.update_datalim(np.column_stack([x, x]), updatey=False)
    axes.set_xlabel(course.name + f" ({shared}…)" * (":" in shared))
    return np.sort(x), np.argsort(x)


def _mean_of(column: str) -> Callable[[list[Row]], float]:
    return lambda rows: fmean([row[column] for row in rows if row[column] is not None] or [math.nan])


def _is_infeasible(rows: list[Row]) -> bool:
    return any(row["status"] == "infeasible" for row in rows)


def _same(first: Any, second: Any) -> bool:
    return np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
