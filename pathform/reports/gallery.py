"""Which figures a set of results has. The report shows them, and `--figures` saves them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from anyascii import anyascii

from ..problems.limits import show
from ..runs.rows import Row, details
from .names import family_names, short_names
from .plots.charts import draw_profiles, draw_progress, draw_root_gaps
from .plots.figures import COLOURS
from .plots.route_plot import draw_routes
from .plots.sweep_charts import courses, draw_sweep, draw_sweep_times
from .summary import by_method, by_problem, is_proven, profile_runs, root_gap_runs

MOST_PROBLEMS = 40  # with figures of their own
KINDS = ("profiles", "root-gaps", "sweep-*", "sweep-seconds-*", "progress-*", "routes-*")
"""The patterns of the pictures' names."""
SIZE = (5.2, 3.2)  # inches


class Picture(NamedTuple):
    name: str
    caption: str
    draw: Callable[[Any], None]


class Gallery:
    """The `overview`, and the pictures of `sweeps` and of `problems` under their titles.

    A picture that stands `alone` has a legend where the report has one key for all.
    """

    def __init__(self, rows: Sequence[Row], alone: bool = False) -> None:
        self.colours = _colours(list(by_method(rows)))
        self._alone, self._stems = alone, Counter[str]()
        self.overview = self._overview(rows)
        self.sweeps = self._sweeps(rows)
        self._stems.clear()
        names = short_names(rows)
        drawn = islice(by_problem(rows).items(), MOST_PROBLEMS)
        self.problems = [(names[key], self._problem(own, self._stem(names[key]))) for key, own in drawn]

    def pictures(self) -> list[Picture]:
        return [*self.overview, *(item for _, own in (*self.sweeps, *self.problems) for item in own)]

    def _overview(self, rows: Sequence[Row]) -> list[Picture]:
        pictures = []
        data: dict[str, Any] = {"rows": rows, "colours": self.colours}
        if any(is_proven(row) for own in profile_runs(rows).values() for row in own):
            pictures.append(Picture("profiles", "Performance profiles", partial(draw_profiles, **data)))
        if any(root_gap_runs(rows).values()):
            pictures.append(Picture("root-gaps", "Root gaps", partial(draw_root_gaps, **data)))
        return pictures

    def _sweeps(self, rows: Sequence[Row]) -> list[tuple[str, list[Picture]]]:
        sections, names = [], family_names(rows)
        for course in courses(rows)[:MOST_PROBLEMS]:
            title = names[course.family] + course.suffix or "labelled problems"
            colours = _colours(list(course.series)) if course.series.keys() - self.colours.keys() else self.colours
            stem = self._stem(title)
            data: dict[str, Any] = {"course": course, "colours": colours}
            values = Picture(f"sweep-{stem}", f"Objective and bounds by {course.name}", partial(draw_sweep, **data))
            times = Picture(f"sweep-seconds-{stem}", f"Seconds by {course.name}", partial(draw_sweep_times, **data))
            sections.append((title, [values, times]))
        return sections

    def _problem(self, rows: list[Row], stem: str) -> list[Picture]:
        pictures = []
        if any(point[1] is not None or point[2] is not None for row in rows for point in details(row).get("trace", ())):
            draw = partial(draw_progress, rows=rows, colours=self.colours, legend=self._alone)
            pictures.append(Picture(f"progress-{stem}", "Best value (solid) and bound (dashed)", draw))
        solved = [row for row in rows if row["objective"] is not None and details(row).get("routes")]
        if solved:
            best = min(solved, key=lambda row: row["objective"])
            routes, places = details(best)["routes"], details(best).get("drawing")
            caption = f"Best solution: {show(best['objective'])}, by {best['method']}"
            caption += " (not to scale)" if not places else " (laid out from the costs)" * ("laid_out" in places)
            pictures.append(Picture(f"routes-{stem}", caption, partial(draw_routes, routes=routes, places=places)))
        return pictures

    def _stem(self, title: str) -> str:
        """A title as a part of a file's name that no other has, and that LaTeX and any file system take."""
        stem = re.sub(r"[^A-Za-z0-9]+", "-", anyascii(title)).strip("-")[:100] or "problem"
        while self._stems[stem.lower()]:
            self._stems[stem.lower()] += 1
            stem = f"{stem}-{self._stems[stem.lower()]}"
        self._stems[stem.lower()] = 1
        return stem


def _colours(methods: list[str]) -> dict[str, str]:
    return {method: COLOURS[at % len(COLOURS)] for at, method in enumerate(methods)}
