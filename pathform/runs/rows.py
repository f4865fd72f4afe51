"""A row of results: its columns, how a job's outcome fills them, and what it says."""

import json
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ..output.stops import free_name
from ..problems.formats.cells.values import cell_text, parse_any_number
from ..problems.names import name_key
from .jobs.job import Job, Swept
from .outcome import OUT_OF_MEMORY, Outcome
from .platform_facts import hardware, versions
from .verdicts import Value, gap_of, verdict

Row = dict[str, Any]
FORMAT = "pathform-results/1"
LEADING = (
    *("id", "instance", "method", "status", "objective", "bound", "gap", "root_bound", "seconds", "routes", "message"),
    *("variables", "rows", "nonzeros", "cuts", "tree_nodes", "versions"),
    *("lp_bound", "root_gap", "cuts_by_family", "build_seconds", "solve_seconds", "aids", "verdict", "conflict"),
)
TRAILING = ("hardware", "warnings", "details", "problem_key", "job_key", "format")
"""Further columns stand before these. So a `warnings` before `hardware` is a user's, from a release without ours."""
REALS = ("objective", "bound", "gap", "root_bound", "seconds", "lp_bound", "root_gap", "build_seconds", "solve_seconds")
GAP = "best_known_gap"
"""A further column, as text like the carried ones, which only the results of jobs with a `best_known` have."""
COUNTS = ("variables", "rows", "nonzeros", "cuts", "tree_nodes")
_SWEEP = '{"sweep":'  # how `details` begins in a sweep, so that this part outlasts a spreadsheet's cut
_ASCII = str.maketrans({"…": "...", "→": "->"})  # so that our own signs give no file a byte order mark
_OF_THE_TABLE = "in the jobs table "  # begins a warning that can come and go while the job stays the same


def make_row(job: Job, outcome: Outcome) -> Row:
    stats, routes = outcome["stats"], outcome["routes"]
    families, building = stats.get("cuts"), stats.get("build_seconds")
    details = {
        "routes": [{key: route[key] for key in ("vehicle", "nodes", "arcs", "cumulative")} for route in routes],
        "unserved": outcome.get("unserved"),
        "trace": outcome.get("trace"),
        "drawing": outcome.get("drawing"),
        "ran": stats.get("ran"),
        "repairs": stats.get("repairs"),
        "time_limit": job.solving.get("time_limit"),
        "rounding": float(f"{outcome.get('rounding', 0.0):.2g}"),
    }
    row = {
        **{key: outcome[key] for key in ("status", "objective", "bound", "gap", "root_bound")},
        "message": outcome["message"].translate(_ASCII),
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
        "warnings": "\n".join(" ".join(text.splitlines()) for text in outcome["warnings"]).translate(_ASCII),
        "details": _packed(details),
    }
    return relabelled(row, job)


def _packed(details: dict[str, Any]) -> str:
    return json.dumps({key: value for key, value in details.items() if value}, separators=(",", ":"))


def relabelled(row: Row, job: Job) -> Row:
    """A row with the job's own cells, which may change without the job being solved again."""
    own = {"id": job.id, "instance": job.instance, "method": job.label, "verdict": ""}
    own["warnings"] = "\n".join([*warnings_of([row]), *(_OF_THE_TABLE + text for text in job.warnings)])
    gap, is_judged = None, job.expected is not None or job.best_known is not None
    if is_judged and row["status"] not in ("unsupported", "error"):
        best, bound = interval(row)
        own["verdict"], gap = verdict(job, best, bound), gap_of(job, best)
    if job.swept or swept(row):
        rest = {key: value for key, value in details(row).items() if key != "sweep"}
        own["details"] = _packed({"sweep": job.swept and job.swept._asdict()} | rest)
    keys = {"problem_key": job.problem_key, "job_key": job.key, "format": FORMAT}
    return {key: row.get(key) for key in (*LEADING, *TRAILING)} | own | further(job, gap) | keys


def further(job: Job, gap: float | None = None) -> dict[str, str]:
    """The job's further cells, with `job_` before a name that is ours, and its gap to any `best_known`."""
    added = {} if stated(job.cells, "best_known") is None else {GAP: cell_text(gap)}
    ours = (*LEADING, *TRAILING, *added)
    return {carried_name(name, job.cells, ours): text for name, text in job.cells.items()} | added


def carried_name(header: str, headers: Collection[str], ours: Sequence[str] = (*LEADING, *TRAILING)) -> str:
    return free_name(header, [*ours, *headers], "job_") if header.lower() in ours else header


def warnings_of(rows: Iterable[Row]) -> list[str]:
    """Each once, without those of the jobs table, which reading it issues."""
    texts = dict.fromkeys(text for row in rows for text in (row.get("warnings") or "").splitlines())
    return [text for text in texts if not text.startswith(_OF_THE_TABLE)]


def columns_for(jobs: Sequence[Job]) -> list[str]:
    return [*LEADING, *(further(jobs[0]) if jobs else ()), *TRAILING]


def stated(row: Row, column: str) -> str | None:
    """A carried cell, however the jobs table spelt its header; None if there is no such column."""
    return next((text for name, text in row.items() if name_key(name) == name_key(column)), None)


def best_known_gap(row: Row) -> float | None:
    return parse_any_number(row[GAP]) if row.get(GAP) and stated(row, "best_known") else None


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


def swept(row: Row) -> Swept | None:
    """Where a row lies in a sweep, if it is from one."""
    if not (row.get("details") or "").startswith(_SWEEP):
        return None
    try:
        return Swept(**json.JSONDecoder().raw_decode(row["details"], len(_SWEEP))[0])
    except (ValueError, TypeError):
        return None


def unserved(row: Row) -> list[str]:
    """The required nodes that the row's solution leaves out."""
    nodes = details(row).get("unserved") if '"unserved":' in (row.get("details") or "") else []
    return nodes if isinstance(nodes, list) else []


def repairs(row: Row) -> int:
    """The solutions that the row's formulation let through, and that the checker had to cut off."""
    count = details(row).get("repairs") if '"repairs":' in (row.get("details") or "") else 0
    return count if isinstance(count, int) else 0


def repairs_note(method: str, count: int, runs: int) -> str:
    solutions = f"{count:,} infeasible solution{'s' * (count != 1)}"
    return (
        f"{method} is not a valid formulation on its own: in {runs} run{'s' * (runs != 1)} it let through {solutions}, "
        "which the checker had to cut off. Its results rest on those repairs."
    )


def has_failed(row: Row) -> bool:
    """Whether the job ended in an error or ran out of memory, whatever plan it had by then."""
    return (
        row["status"] == "error" or row["status"] not in ("optimal", "infeasible") and OUT_OF_MEMORY in row["message"]
    )


def trouble_of(row: Row) -> str:
    """What is wrong with a row: a failure, a missed value or a conflict. "" if nothing is."""
    found = "infeasible" if row["status"] == "infeasible" else f"objective {row['objective']}, bound {row['bound']}"
    missed = ""
    if row["verdict"] == "missed":
        values = [name.replace("_", " ") for name in ("expected", "best_known") if stated(row, name)]
        missed = f"missed its {' or '.join(values) or 'expected'} value: {found}"
    cause = row["message"] if has_failed(row) else missed or row["conflict"]
    return f"{row['id']} ({row['method']}): {cause}" if cause else ""
