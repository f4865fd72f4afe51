"""The results table: its columns, a job's outcome as a row, and rows to and from CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..files import PathLike
from ..problems import InputError
from ..problems.formats.grid import open_grid
from ..problems.formats.table import Schema
from ..problems.formats.text import read_bytes
from ..result import STATUSES
from .job import Job, Outcome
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
_RESULTS = Schema(
    "results",
    {name: (name,) for name in ("instance", "method", "status")},
    names=("id", "instance", "method", "routes", "message", "details", "versions"),
)
_OWN = Schema("results", {name: (name,) for name in ("status", "job_key", "format")})
_WHOLE_ROW = re.compile(rb".*," + FORMAT.encode() + rb"\n", re.DOTALL)
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def make_row(job: Job, outcome: Outcome) -> Row:
    stats, routes = outcome["stats"], outcome["routes"]
    families, building = stats.get("cuts"), stats.get("build_seconds")
    details = {
        "routes": [{key: route[key] for key in ("vehicle", "nodes", "cumulative")} for route in routes],
        "trace": outcome.get("trace"),
        "drawing": outcome.get("drawing"),
        "ran": stats.get("ran"),
        "time_limit": job.solving.get("time_limit"),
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
    own = {"id": job.id, "instance": job.instance, "method": job.label, "verdict": verdict(row, job.expected)}
    keys = {"problem_key": job.problem_key, "job_key": job.key, "format": FORMAT}
    return {key: row.get(key) for key in (*LEADING, *TRAILING)} | own | carried(job) | keys


def carried(job: Job) -> dict[str, str]:
    """The job's further cells. One that is named like a column of ours gets `job_` in front."""
    return {f"job_{name}" if name.lower() in (*LEADING, *TRAILING) else name: text for name, text in job.cells.items()}


def columns_for(jobs: Sequence[Job]) -> list[str]:
    return [*LEADING, *(carried(jobs[0]) if jobs else ()), *TRAILING]


def verdict(row: Row, expected: float | None) -> str:
    """`met`, `missed` if the result contradicts the expected value, `open` if it does neither, or "" with none."""
    if expected is None or row["status"] in ("unsupported", "error"):
        return ""
    best, bound = interval(row)
    if beyond(expected, best) or beyond(bound, expected):
        return "missed"
    return "open" if beyond(best, expected) or (expected == math.inf > bound) else "met"


def interval(row: Row) -> tuple[float, float]:
    """The best value and the bound, between which the optimum lies; both inf for a proof of infeasibility."""
    best = math.inf if row["objective"] is None else row["objective"]
    return best, math.inf if row["status"] == "infeasible" else -math.inf if row["bound"] is None else row["bound"]


def beyond(high: float, low: float) -> bool:
    """Whether `high` exceeds `low` by more than rounding."""
    return high > low and not math.isclose(high, low, rel_tol=1e-7, abs_tol=1e-9)


def details(row: Row) -> dict[str, Any]:
    """The routes, trace and drawing of a row; nothing if a spreadsheet has cut the cell short."""
    try:
        found = json.loads(row.get("details") or "{}")
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_cell, cells))
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        is_formula = value.startswith(_FORMULA) and not re.fullmatch(r"-\d+([.,]\d+)?([eE][+-]?\d+)?", value)
        return "'" + value if is_formula else value
    return "" if value is None else f"{value:.15g}"


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell


def row_of_cells(columns: Sequence[str], cells: Sequence[str]) -> Row:
    """A row from the cells of a line that `csv_line` wrote."""
    row: Row = {name: _text(cell) for name, cell in zip(columns, cells, strict=True)}
    return row | {name: (int if name in COUNTS else float)(row[name]) if row[name] else None for name in REALS + COUNTS}


def read_rows(path: PathLike) -> Iterator[Row]:
    """The rows of a results file, however it was saved since. A last row that a crash cut short is left out."""
    data = read_bytes(path)
    header = data[: data.find(b"\n") + 1]
    if header.startswith(b"id,instance,") and header.endswith(b",format\n"):
        whole = _WHOLE_ROW.match(data)
        end = whole.end() if whole else len(header)
        if FORMAT.partition("/")[0].encode() + b"/" not in data[end:] or not data.endswith(b"\n"):
            data = data if data.endswith(FORMAT.encode()) else data[:end]
    table = open_grid(data, str(path)).table(_RESULTS)
    del data
    numbers = {name: table.numbers(name, math.nan) for name in (*REALS, *COUNTS)}
    names = {name: name if name in (*LEADING, *TRAILING) else _text(table.spelling[name]) for name in table.columns}
    for position in range(len(table)):
        row: Row = dict.fromkeys((*LEADING, *TRAILING), "")
        row |= {names[name]: _text(column[position]) for name, column in table.columns.items()}
        for name, values in numbers.items():
            value = float(values[position])
            row[name] = None if not math.isfinite(value) else int(value) if name in COUNTS else value
        row["status"] = row["status"].lower()
        if row["format"] not in ("", FORMAT):
            raise table.error(position, "format", f"{row['format']!r} is not {FORMAT!r}; is it from a newer Pathform?")
        if row["status"] not in STATUSES:
            raise table.error(position, "status", f"{row['status']!r} is not a status")
        yield row


def read_own_rows(path: PathLike) -> Iterator[Row]:
    """Like `read_rows`, for a file about to be replaced: anything but Pathform's own results is refused."""
    refusal = f"{path} exists and holds no results of Pathform's; choose another name, or delete it"
    try:
        if not open_grid(read_bytes(path), str(path)).find_header(_OWN, len(_OWN.keys)):
            raise InputError(refusal)
    except InputError:
        raise InputError(refusal) from None
    for row in read_rows(path):
        if row["format"] != FORMAT:
            raise InputError(f"{path} has a row that Pathform did not write; choose another name, or delete the row")
        yield row
