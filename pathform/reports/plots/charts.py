"""Charts that compare methods: performance profiles, root gaps, and progress over time."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...runs.rows import Row, details
from ..measures import QUICKEST
from ..summary import is_proven, profile_runs, root_gap_runs

MARKERS = "os^Dv<>ph*P"
_DASHES = ("-", "--", "-.", ":")  # tell lines apart where they overlap, and in grey


def side_legend(axes: Any) -> None:
    """Beside the axes, with a method's options on lines of their own where its name is long."""
    handles, labels = axes.get_legend_handles_labels()
    labels = [re.sub("([:,])", "\\1\n   ", label) if len(label) > 20 else label for label in labels]
    if handles:
        size = 8 if sum(1 + label.count("\n") for label in labels) <= 14 else 6
        axes.legend(handles, labels, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=size)


def draw_profiles(axes: Any, rows: Sequence[Row], colours: dict[str, str]) -> None:
    """Dolan and Moré's profile: the share of the common runs that a method proves within a factor of the quickest.

    A run is set against those of the other methods with the same problem and seed.
    """
    times = {
        method: [max(row["seconds"] or 0.0, QUICKEST) if is_proven(row) else np.inf for row in own]
        for method, own in profile_runs(rows).items()
    }
    quickest = np.min(list(times.values()), axis=0)
    ratios = {
        method: (sorted(time / least for time, least in zip(own, quickest) if time < np.inf), len(own))
        for method, own in times.items()
    }
    end = 1.5 * max([2.0, *(values[-1] for values, _ in ratios.values() if values)])
    for at, (method, (values, runs)) in enumerate(ratios.items()):
        shares = 100 * np.array([0, *range(1, len(values) + 1), len(values)]) / runs
        dashes = _DASHES[at % len(_DASHES)]
        axes.step([1, *values, end], shares, dashes, where="post", color=colours[method], label=f" {method}")
    axes.set(
        xscale="log", xlim=(0.95, end), ylim=(-2, 103), xlabel="time over the quickest method's", ylabel="proven, %"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if end < 30 and f"{x:g}"[0] in "25" else "")
    side_legend(axes)


def draw_root_gaps(axes: Any, rows: Sequence[Row], colours: dict[str, str]) -> None:
    gaps = {method: [100 * row["root_gap"] for row in own] for method, own in root_gap_runs(rows).items()}
    for position, (method, values) in enumerate(gaps.items()):
        axes.barh(position, np.mean(values), color=colours[method], alpha=0.35, height=0.6)
        axes.plot(values, [position] * len(values), "o", color=colours[method], markersize=3.5, clip_on=False)
    axes.set_yticks(range(len(gaps)), list(gaps))
    axes.set(xlim=(0, None), xlabel="root gap, % (dots: the common runs; bar: their mean)")
    axes.invert_yaxis()


def draw_progress(axes: Any, rows: Sequence[Row], colours: dict[str, str], legend: bool = False) -> None:
    """Each run's best value (solid) and bound (dashed) over time."""
    for row in rows:
        trace = np.array(details(row).get("trace") or [[0, None, None]], dtype=float)
        seconds = np.append(trace[:, 0], max(row["seconds"] or 0, trace[-1, 0])).clip(min=QUICKEST / 10)
        for column, style in ((2, "-"), (1, "--")):
            values = np.append(trace[:, column], trace[-1, column])
            axes.step(seconds, values, style, where="post", color=colours[row["method"]], linewidth=1.2)
        axes.plot(seconds[-1], trace[-1, 2], "o", color=colours[row["method"]], markersize=4)
    axes.set(xscale="log", xlabel="seconds", ylabel="best value and bound")
    axes.xaxis.set_major_formatter("{x:g}")
    low, high = axes.get_xlim()
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if high < 30 * low and f"{x:e}"[0] in "25" else "")
    if legend:
        for method in dict.fromkeys(row["method"] for row in rows if details(row).get("trace")):
            axes.plot([], [], color=colours[method], label=f" {method}")
        for what, style in (("best value", "-"), ("bound", "--")):
            axes.plot([], [], style, color="#555555", linewidth=1.2, label=f" {what}")
        side_legend(axes)
