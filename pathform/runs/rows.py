"""A row of results: its columns, how a job's outcome fills them, and what it says."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .job import Job
from .outcome import Outcome
from .platform_facts import hardware, versions

Row = dict[str, Any]
FORMAT = "pathform-results/1"
LEADING = (
    *("id", "instance", "method", "status", "objective", "bound", "gap", "root_bound", "seconds", "routes", "message"),
    *("variables", "rows", "nonzeros", "cuts", "tree_nodes", "versions"),
    *("lp_bound", "root_gap", "cuts_by_family", "build_seconds", "solve_seconds", "aids", "verdict", "conflict"),
)
TRAILING = ("hardware", "details", "problem_key", "job_key", "format")
REALS = ("objective", "bound", "gap", "root_bound", "seconds", "lp_bound", "root_gap", "build_seconds", "solve_seconds")
COUNTS = ("variables", "rows", "nonzeros", "cuts", "tree_nodes")


class Value(NamedTuple):
    """A number, and how far from it the exact one may be."""

    number: float
    error: float = 0.0

    def exceeds(self, other: "Value") -> bool:
        return self.number > other.number and self.number - other.number > max(self.error, other.error)


def make_row(job: Job, outcome: Outcome) -> Row:
    stats, routes = outcome["stats"], outcome["routes"]
    families, building = stats.get("cuts"), stats.get("build_seconds")
    details = {
        "routes": [{key: route[key] for key in ("vehicle", "nodes", "cumulative")} for route in routes],
        "trace": outcome.get("trace"),
        "drawing": outcome.get("drawing"),
        "ran": stats.get("ran"),
        "time_limit": job.solving.get("time_limit"),
        "rounding": float(f"{outcome.get('rounding', 0.0):.2g}"),
    }
    row = {
        **{key: outcome[key] for key in ("status", "objective", "bound", "gap", "root_bound", "message")},
        **{key: stats.get(key) for key in ("variables", "rows", "nonzeros", "tree_nodes", "lp_bound")},
        "seconds": round(outcome["seconds"], 6),
        "routes": " | ".join(" -> ".join(route["nodes"]) for route in routes),
        "cuts": None if families is None else sum(families.values()),
        "cuts_by_family": " ".join(f"{family}:{count}" for family, count in (families or {}).items()),
        "build_seconds": None if building is None else round(building, 6),
        "solve_seconds": round(outcome["seconds"] - (building or 0.0), 6),
        "aids": " ".join(stats.get("aids", ())),
        "versions": outcome.get("versions") or versions(),
        "hardware": outcome.get("hardware") or hardware(),
        "details": json.dumps({key: value for key, value in details.items() if value}, separators=(",", ":")),
    }
    return relabelled(row, job)


def relabelled(row: Row, job: Job) -> Row:
    """A row with the job's own cells, which may change without the job being solved again."""
    own = {"id": job.id, "instance": job.instance, "method": job.label, "verdict": verdict(row, job)}
    keys = {"problem_key": job.problem_key, "job_key": job.key, "format": FORMAT}
    return {key: row.get(key) for key in (*LEADING, *TRAILING)} | own | carried(job) | keys


def carried(job: Job) -> dict[str, str]:
    """The job's further cells. One that is named like a column of ours gets `job_` in front."""
    return {f"job_{name}" if name.lower() in (*LEADING, *TRAILING) else name: text for name, text in job.cells.items()}


def columns_for(jobs: Sequence[Job]) -> list[str]:
    return [*LEADING, *(carried(jobs[0]) if jobs else ()), *TRAILING]


def verdict(row: Row, job: Job) -> str:
    """`met`, `missed` if the result contradicts the expected value, `open` if it does neither, or "" with none."""
    if job.expected is None or row["status"] in ("unsupported", "error"):
        return ""
    expected, (best, bound) = Value(job.expected), interval(row)
    best, bound = (Value(value.number, value.error + job.tolerance) for value in (best, bound))
    if expected.exceeds(best) or bound.exceeds(expected):
        return "missed"
    return "open" if best.exceeds(expected) or (job.expected == math.inf > bound.number) else "met"


def interval(row: Row) -> tuple[Value, Value]:
    """The best value and the bound, between which the optimum lies; both inf for a proof of infeasibility.

    The cost of a solution is exact but for the rounding of its sum. So is a bound that is such a cost, or a whole
    number. Any other bound is only as good as the LP that it came from.
    """
    best, bound = Value(math.inf), row["bound"]
    if row["objective"] is not None:
        rounding = details(row).get("rounding")
        known = isinstance(rounding, float) and 0 < rounding < math.inf
        best = Value(row["objective"], rounding if known else _stored_error(row["objective"]))  # type: ignore[arg-type]
    if row["status"] == "infeasible":
        return best, Value(math.inf)
    if bound is None:
        return best, best if row["status"] == "optimal" and best.number < math.inf else Value(-math.inf)
    if bound == best.number:
        return best, best
    return best, Value(bound, _stored_error(bound)) if float(bound).is_integer() else from_an_lp(bound)


def from_an_lp(bound: float) -> Value:
    return Value(bound, max(1e-9, 1e-7 * abs(bound)))


def _stored_error(value: float) -> float:
    """For a number of which nothing is known but that 15 digits of it were kept."""
    return min(max(1e-10, 1e-14 * abs(value)), 0.5 if abs(value) < 1e15 else math.inf)


def details(row: Row) -> dict[str, Any]:
    """The routes, trace and drawing of a row; nothing if a spreadsheet has cut the cell short."""
    try:
        found = json.loads(row.get("details") or "{}")
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def trouble_of(row: Row) -> str:
    """What is wrong with a row: an error, a missed expected value or a conflict. "" if nothing is."""
    found = "infeasible" if row["status"] == "infeasible" else f"objective {row['objective']}, bound {row['bound']}"
    missed = f"missed its expected value: {found}" if row["verdict"] == "missed" else ""
    cause = row["message"] if row["status"] == "error" else missed or row["conflict"]
    return f"{row['id']} ({row['method']}): {cause}" if cause else ""
