"""Figures that sum up many results."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..runs.agreement import problem_of
from ..runs.rows import Row, details

SHIFT = 1.0  # seconds


class MethodSummary(NamedTuple):
    method: str
    runs: int
    proven: int
    mean_seconds: float | None
    mean_root_gap: float | None


def shifted_mean(values: Iterable[float], shift: float = SHIFT) -> float:
    """The shifted geometric mean, on which neither the easiest nor the hardest instances dominate."""
    logs = [math.log(value + shift) for value in values]
    return math.exp(math.fsum(logs) / len(logs)) - shift


def is_proven(row: Row) -> bool:
    return row["status"] in ("optimal", "infeasible")


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return _grouped(rows, lambda row: row["method"])


def by_problem(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return _grouped(rows, problem_of)


def _grouped(rows: Sequence[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def summarise(rows: Sequence[Row]) -> list[MethodSummary]:
    """A run that was stopped or failed counts with its whole time limit. An unsupported one has no time."""
    summaries = []
    for method, own in by_method(rows).items():
        ran = [row for row in own if row["status"] != "unsupported" and row["seconds"] is not None]
        seconds = [row["seconds"] if is_proven(row) else _charged(row) for row in ran]
        gaps = [row["root_gap"] for row in own if row["root_gap"] is not None]
        mean_gap = sum(gaps) / len(gaps) if gaps else None
        summaries.append(
            MethodSummary(
                method, len(own), sum(map(is_proven, own)), shifted_mean(seconds) if seconds else None, mean_gap
            )
        )
    return summaries


def _charged(row: Row) -> float:
    finished_early = "root bound only" in row["message"] or "within the gap" in row["message"]
    return row["seconds"] if finished_early else max(row["seconds"], details(row).get("time_limit", 0.0))
