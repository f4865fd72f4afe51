"""How a result stands to its job's `expected` and `best_known` values."""

import math
from typing import NamedTuple

from .jobs.job import Job


class Value(NamedTuple):
    """A number, and how far from it the exact one may be."""

    number: float
    error: float = 0.0

    def exceeds(self, other: "Value") -> bool:
        return self.number > other.number and self.number - other.number > max(self.error, other.error)


def verdict(job: Job, best: Value, bound: Value) -> str:
    """`missed` for a contradiction; else `better` than the best known value, `met`, or `open` if it stopped short."""
    found = []
    if job.expected is not None:
        against = _against(job.expected, job.tolerance, best, bound)
        found.append("missed" if against == "better" else against)
    if job.best_known is not None:
        found.append(_against(job.best_known, job.best_known_tolerance, best, bound))
    return next((word for word in ("missed", "better") if word in found), found[0])


def _against(number: float, tolerance: float, best: Value, bound: Value) -> str:
    value = Value(number)
    best, bound = (Value(side.number, side.error + tolerance) for side in (best, bound))
    if bound.exceeds(value):
        return "missed"
    if value.exceeds(best):
        return "better"
    return "open" if best.exceeds(value) or (number == math.inf > bound.number) else "met"


def gap_of(job: Job, best: Value) -> float | None:
    """The gap to the job's best known value, if there is one and a solution."""
    if job.best_known is None or best.number == math.inf:
        return None
    return gap_to(job.best_known, best.number, job.best_known_tolerance + best.error)


def gap_to(known: float, objective: float, tolerance: float) -> float:
    """(objective − known) over the size of the known value, or over its own if that is 0. Within `tolerance`, 0."""
    return 0.0 if abs(objective - known) <= tolerance else (objective - known) / abs(known or objective)
