"""The jobs table: checked whole, with every bad row reported, before anything is solved."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files import PathLike
from ..methods import parse_method
from ..options import read_settings
from ..problems import InputError, Penalty
from ..problems.errors import located, nearest, warn
from ..problems.formats.cells import parse_any_number, parse_flag, parse_limit
from ..problems.formats.grid import read_table
from ..problems.formats.table import Schema, Table
from .job import Job, digest, file_digest

_READING = {
    **dict.fromkeys(["nodes", "vehicles"], "path"),
    **dict.fromkeys(["source", "target", "penalty", "cost_column", "decimal", "encoding"], "text"),
    **dict.fromkeys(["fleet", "first"], "whole"),
    "undirected": "flag",
}
_SOLVING = {
    **dict.fromkeys(["time_limit", "gap", "memory"], "number"),
    **dict.fromkeys(["threads", "seed"], "whole"),
    "solver": "text",
    "root_only": "flag",
}
_KNOWN = ["instance", "id", "expected", "method", *_READING, *_SOLVING]
_JOBS = Schema(
    "jobs",
    {"instance": ("instance",)},
    names=("id", "instance", "source", "target", "method", "penalty"),
    rows_stand_alone=True,
)


def read_jobs(path: PathLike, methods: Sequence[str], reading: dict[str, Any], solving: dict[str, Any]) -> list[Job]:
    """One job for each row or, where its method is empty, for each of `methods`. The dicts fill empty cells."""
    table = read_table(path, _JOBS, reading.get("encoding"), reading.get("decimal"))
    if not len(table):
        raise InputError(f"{path}: the jobs table has no rows")
    columns = {name: table.text(name) for name in table.columns}
    _warn_of_near_misses(table)
    jobs, copies = [], Counter[str]()
    for row in range(len(table)):
        cells = {name: column[row] for name, column in columns.items()}
        for job in _jobs_of_row(table, row, cells, methods or ["auto"], reading, solving):
            copies[job.key] += 1  # the same job twice is two rows of results
            jobs.append(job if copies[job.key] == 1 else replace(job, key=digest(job.key, copies[job.key])))
    return jobs


def _option(name: str) -> str:
    return name if name.startswith(("limit_", "use_")) else name.replace("-", "_").replace(" ", "_")


def _warn_of_near_misses(table: Table) -> None:
    for name in table.columns:
        if _option(name) in _KNOWN or name.startswith(("limit_", "use_")):
            continue
        match = nearest(name, _KNOWN, 0.75) if name not in ("note", "notes") else None
        if nearest(name[:6], ["limit_"], 0.75):
            match = "limit_<resource>"
        if match:
            warn(f"{table.origin}: column {name!r} is no option, so it is only carried along; did you mean {match!r}?")


def _jobs_of_row(
    table: Table,
    row: int,
    cells: dict[str, str],
    methods: Sequence[str],
    reading: dict[str, Any],
    solving: dict[str, Any],
) -> Iterator[Job]:
    folder, overfull = Path(table.origin).parent, table.overfull.get(table.lines[row])
    faults = [f"{table.place(row)}: {overfull}"] if overfull else []
    values: dict[str, Any] = {}
    for name, text in cells.items():
        try:
            if text or name == "instance":
                with located(table.place(row, name)):
                    values[_option(name)] = _parse_cell(table, _option(name), text, folder)
        except InputError as error:
            faults.append(str(error))
    reading = reading | {name: values[name] for name in _READING if name in values}
    for option, prefix in (("limits", "limit_"), ("uses", "use_")):
        own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        if own:
            reading[option] = reading.get(option, {}) | own
    solving = solving | {name: values[name] for name in _SOLVING if name in values}
    carried = {table.spelling[name]: text for name, text in cells.items() if name not in ("id", "instance", "method")}
    base = Job(
        id=cells.get("id") or str(row + 1),
        instance=cells["instance"],
        source=values.get("instance", ""),
        method="",
        reading=reading,
        solving=solving,
        expected=values.get("expected"),
        cells=carried,
        error="; ".join(faults),
    )
    try:
        content = base if faults else base.with_files(file_digest)
    except InputError as error:
        content = base = replace(base, error=f"{table.place(row)}: {error}")
    problem_key = digest(content.source, content.reading)
    for method in [cells["method"]] if cells.get("method") else methods:
        yield replace(
            base, method=method, problem_key=problem_key, key=digest(problem_key, method, solving, base.error)
        )


def _parse_cell(table: Table, name: str, text: str, folder: Path) -> Any:
    kind = "path" if name == "instance" or name.startswith("use_") else (_READING | _SOLVING).get(name)
    if kind == "path":
        if not text:
            raise InputError("the cell is empty")
        path = folder / text if (folder / text).exists() else folder / text.replace("\\", "/")
        file_digest(path)
        return str(path)
    if name.startswith("limit_"):
        limit = parse_limit(text, table.decimal)
        return (limit.lower, limit.upper)
    if name == "expected":
        return math.inf if text.lower() == "infeasible" else _number(table, text)
    value: Any = parse_flag(text) if kind == "flag" else _number(table, text) if kind in ("number", "whole") else text
    if kind == "whole":
        if not value.is_integer() or value < (name != "seed"):
            raise InputError(f"{text!r} is not a whole number of {int(name != 'seed')} or more")
        value = int(value)
    if name in ("method", "penalty"):
        (parse_method if name == "method" else Penalty.of)(text)
    elif name in _SOLVING and kind != "flag":
        read_settings(**{name: value})
    return value


def _number(table: Table, text: str) -> float:
    number = parse_any_number(text, table.decimal)
    if number is None:
        raise InputError(f"{text!r} is not a number")
    return number
