"""What methods are ranked by, with the seeds of a problem folded into one score."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ..runs.rows import Row
from .summary import by_method, by_problem, charged, has_time, is_finished, shifted_mean

QUICKEST = 1e-3  # seconds; times below this are too noisy to rank
_TIME_TIE = math.log(1.05)
_VALUE_TIE = 1e-6


class Score(NamedTuple):
    """A mean, and how many of its `runs` were `done`: finished, for a time, and else had a value."""

    value: float
    done: int
    runs: int

    @property
    def share(self) -> float:
        return self.done / self.runs


class Criterion(NamedTuple):
    """`column` holds a run's value. With `sign` -1, more is better. `tie` is the largest `lead` that is none."""

    column: str
    title: str
    note: str
    tie_note: str
    sign: int = 1
    tie: float = _VALUE_TIE

    def score(self, rows: Sequence[Row]) -> Score | None:
        if self.column == "seconds":
            timed = list(filter(has_time, rows)) if any(row["status"] != "error" for row in rows) else []
            return Score(shifted_mean(map(charged, timed)), sum(map(is_finished, timed)), len(rows)) if timed else None
        values = [row[self.column] for row in rows if row[self.column] is not None]
        if not values and self.column == "objective" and any(row["status"] == "unknown" for row in rows):
            return Score(math.inf, 0, len(rows))  # having found nothing loses to any solution
        return Score(values[0] if len(set(values)) == 1 else fmean(values), len(values), len(rows)) if values else None

    def lead(self, first: Score, second: Score) -> float:
        """By how much the first is better, on a scale that all problems share; 0 for a tie.

        The one that is done in more of its runs leads, whatever the values.
        """
        if self.column == "seconds":
            lead = math.log(max(second.value, QUICKEST) / max(first.value, QUICKEST))
        elif not (first.done and second.done):
            lead = 2.0 * (bool(first.done) - bool(second.done))  # no relative difference is larger
        else:
            scale = 1.0 if self.column == "root_gap" else max(abs(first.value), abs(second.value)) or 1.0
            lead = self.sign * (second.value - first.value) / scale
        if first.share != second.share:
            side = math.copysign(1, first.share - second.share)
            return side * max(side * lead, self.tie)
        return lead if first.done and abs(lead) > self.tie else 0.0


SECONDS = Criterion(
    "seconds",
    "Seconds",
    "The geometric mean over the seeds, shifted by 1 s. A stopped run counts with its whole time limit.",
    "Times within 5% tie, and so do two methods that never finish.",
    tie=_TIME_TIE,
)
ROOT_GAP = Criterion("root_gap", "Root gap", "The mean over the seeds, against the best solution of any run.", "")
ROOT_BOUND = Criterion("root_bound", "Root bound", "The mean over the seeds.", "", sign=-1)
OBJECTIVE = Criterion("objective", "Objective", "The mean over the seeds.", "", tie=1e-12)
MEASURES = (SECONDS, ROOT_GAP, ROOT_BOUND, OBJECTIVE)


def measures_of(rows: Sequence[Row]) -> list[Criterion]:
    """Those that say something: root bounds where gaps are missing, and objectives where some are not proven."""
    says = {
        SECONDS: any(map(has_time, rows)),
        ROOT_GAP: any(row["root_gap"] is not None for row in rows),
        ROOT_BOUND: any(
            row["root_bound"] is not None and row["root_gap"] is None and row["status"] != "infeasible" for row in rows
        ),
        OBJECTIVE: any(row["status"] == "feasible" for row in rows)
        or any(len({row["objective"] for row in own} - {None}) > 1 for own in by_problem(rows).values()),
    }
    return [measure for measure in MEASURES if says[measure]]


def scores(groups: Sequence[Sequence[Row]], measure: Criterion) -> list[dict[str, Score]]:
    """For each group of rows, the score of each method that has one."""
    return [
        {method: score for method, own in by_method(group).items() if (score := measure.score(own))} for group in groups
    ]
