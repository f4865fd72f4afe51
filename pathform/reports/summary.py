"""Figures that sum up many results."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import TypeVar

from ..problems.names import name_key
from ..runs.agreement import problem_of
from ..runs.rows import Row, details, repairs, repairs_note, swept

Item = TypeVar("Item")
Test = Callable[[Row], bool]
SHIFT = 1.0  # seconds


def shifted_mean(values: Iterable[float], shift: float = SHIFT) -> float:
    """The shifted geometric mean, on which neither the easiest nor the hardest instances dominate."""
    return math.exp(fmean(math.log(value + shift) for value in values)) - shift


def is_proven(row: Row) -> bool:
    return row["status"] in ("optimal", "infeasible")


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row["method"])


def by_problem(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, problem_key)


def problem_key(row: Row) -> str:
    """Each point of a sweep counts as a problem, even where only a time limit differs."""
    return problem_of(row) + (point.suffix() if (point := swept(row)) else "")


def grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def common_runs(rows: Sequence[Row], counts: Test, takes_part: Test | None = None) -> dict[str, list[Row]]:
    """For each method, and in one order, its rows of the runs in which the row of every method `counts`.

    A run is a problem with a seed. Seeds that not all methods have, and repeats, are paired in their order. A method is
    left out if it has no row that `takes_part`, which by default is one that counts.
    """
    common = {method: list[Row]() for method, own in by_method(rows).items() if any(map(takes_part or counts, own))}
    seed = next((name for name in (rows[0] if rows else ()) if name_key(name) == "seed"), "")
    for own in by_problem([row for row in rows if row["method"] in common]).values():
        runs, copies = [], Counter[tuple[str, str]]()
        for row in own:
            copies[row["method"], row.get(seed) or "0"] += 1
            runs.append((row.get(seed) or "0", copies[row["method"], row.get(seed) or "0"]))
        shared = Counter(runs)
        ordered = by_method([own[at] for at in sorted(range(len(own)), key=lambda at: (-shared[runs[at]], runs[at]))])
        for paired in zip(*(ordered.get(method, ()) for method in common)):
            for row in paired if all(map(counts, paired)) else ():
                common[row["method"]].append(row)
    return common


def has_time(row: Row) -> bool:
    """A run that was stopped or failed counts with its whole time limit. An unsupported one has no time."""
    failed_in_no_time = row["status"] == "error" and "time_limit" not in details(row)
    return row["status"] != "unsupported" and row["seconds"] is not None and not failed_in_no_time


def timed_runs(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return common_runs(rows, has_time, lambda row: row["status"] != "error" and has_time(row))


def root_gap_runs(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return common_runs(rows, lambda row: row["root_gap"] is not None)


def profile_runs(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """A profile counts any run that is not proven, for whatever cause, against its method."""
    return common_runs(rows, lambda _: True, lambda row: row["status"] != "error")


def mean_seconds(rows: Sequence[Row]) -> dict[str, float]:
    return {method: shifted_mean(map(charged, own)) for method, own in timed_runs(rows).items() if own}


def mean_root_gaps(rows: Sequence[Row]) -> dict[str, float]:
    return {method: fmean(row["root_gap"] for row in own) for method, own in root_gap_runs(rows).items() if own}


def summary_note(rows: Sequence[Row]) -> str:
    """Says over how many runs each mean is taken, if that is not all of them."""
    groups, notes = by_method(rows), []
    for what, common in (("time", timed_runs(rows)), ("root gap", root_gap_runs(rows))):
        count, most = min(map(len, common.values()), default=0), max((len(groups[name]) for name in common), default=0)
        if 0 < count < most:
            notes.append(f"The mean {what} is over the {count} of {most} runs in which the methods all have one.")
        elif count < most:
            notes.append(f"There is no mean {what}, as there is no run in which the methods all have one.")
    return " ".join(notes)


def repair_notes(rows: Sequence[Row]) -> list[str]:
    """A sentence for each method whose solutions the checker had to cut off."""
    counts = {method: list(filter(None, map(repairs, own))) for method, own in by_method(rows).items()}
    return [repairs_note(method, sum(own), len(own)) for method, own in counts.items() if own]


def is_finished(row: Row) -> bool:
    """Whether a run did all that it was asked to."""
    return is_proven(row) or "root bound only" in row["message"] or "within the gap" in row["message"]


def charged(row: Row) -> float:
    return row["seconds"] if is_finished(row) else max(row["seconds"], details(row).get("time_limit", 0.0))
