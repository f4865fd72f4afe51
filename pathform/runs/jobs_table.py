"""The jobs table: checked whole, with every bad row reported, before anything is solved."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..files import PathLike
from ..methods import parse_method
from ..options import read_settings
from ..problems import InputError, Penalty
from ..problems.errors import located
from ..problems.formats.cells import decimals_of, parse_any_number, parse_flag, parse_limit
from ..problems.formats.distances import rounding_of
from ..problems.formats.grid import read_table
from ..problems.formats.table import Schema, Table
from ..problems.formats.text import out_of_memory
from ..problems.names import name_key
from ..shared_options import READING, SOLVING
from .job import Job, digest, file_digest
from .job_columns import Columns

_READING = {name: option for name, option in READING.items() if not option.each}
_KNOWN = ["instance", "id", "expected", "best_known", "tolerance", "method", *_READING, *SOLVING]
_JOBS = Schema(
    "jobs",
    {"instance": ("instance",)},
    names=("id", "instance", "source", "target", "method", "penalty"),
    rows_stand_alone=True,
    optional=_KNOWN,
)


def read_jobs(path: PathLike, methods: Sequence[str], reading: dict[str, Any], solving: dict[str, Any]) -> list[Job]:
    """One job for each row or, where its method is empty, for each of `methods`. The dicts fill empty cells."""
    table = read_table(path, _JOBS, reading.get("encoding"), reading.get("decimal"))
    if not len(table):
        raise InputError(f"{path}: the jobs table has no rows")
    columns = {name: table.text(name) for name in table.columns}
    meanings = Columns(table, _KNOWN)
    jobs, copies = [], Counter[str]()
    for row in range(len(table)):
        cells = {name: column[row] for name, column in columns.items()}
        for job in _jobs_of_row(meanings, row, cells, methods or ["auto"], reading, solving):
            copies[job.key] += 1  # the same job twice is two rows of results
            jobs.append(job if copies[job.key] == 1 else replace(job, key=digest(job.key, copies[job.key])))
    return jobs


def _jobs_of_row(
    columns: Columns,
    row: int,
    cells: dict[str, str],
    methods: Sequence[str],
    reading: dict[str, Any],
    solving: dict[str, Any],
) -> Iterator[Job]:
    table = columns.table
    overfull = table.overfull.get(table.lines[row])
    faults = [f"{table.place(row)}: {overfull}"] if overfull else []
    options = {name: option for name, option in columns.options.items() if cells[name] or name == "instance"}
    if "expected" not in options and "best_known" not in options:
        options.pop("tolerance", None)
    values = _parse_cells(table, row, cells, options, faults)
    carried = {table.spelling[name]: text for name, text in cells.items() if name not in ("id", "instance", "method")}
    expected, written = values.get("expected", (None, 0.0))
    best_known, best_written = values.get("best_known", (None, 0.0))
    base = Job(
        id=cells.get("id") or str(row + 1),
        instance=cells["instance"],
        source=values.get("instance", ""),
        method="",
        reading=_reading(reading, values),
        solving=solving | {name: values[name] for name in SOLVING if name in values},
        expected=expected,
        tolerance=values.get("tolerance", written),
        best_known=best_known,
        best_known_tolerance=values.get("tolerance", best_written),
        cells=carried,
    )
    content = base
    try:
        further = {} if faults else columns.further_limits(base, cells)
        options = {name: f"limit_{resource}" for name, resource in further.items()}
        base = content = replace(
            base, reading=_reading(reading, values | _parse_cells(table, row, cells, options, faults))
        )
        content = base if faults else base.with_files(file_digest)
    except InputError as error:
        faults.append(f"{table.place(row)}: {error}")
    except MemoryError as error:
        faults.append(f"{table.place(row)}: {out_of_memory(error, 'the job')}")
    base, problem_key = replace(base, error="; ".join(faults)), digest(content.source, content.reading)
    for method in [cells["method"]] if cells.get("method") else methods:
        yield replace(
            base, method=method, problem_key=problem_key, key=digest(problem_key, method, base.solving, base.error)
        )


def _reading(given: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """The options of `read`: a row's `values`, and those `given` for which it has none."""
    reading = given | {name: values[name] for name in _READING if name in values}
    for option, prefix in ((name, f"{option.each}_") for name, option in READING.items() if option.each):
        own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        if own:
            keys = set(map(name_key, own))
            reading[option] = {name: item for name, item in given.get(option, {}).items() if name_key(name) not in keys}
            reading[option] |= own
    return reading


def _parse_cells(
    table: Table, row: int, cells: dict[str, str], options: dict[str, str], faults: list[str]
) -> dict[str, Any]:
    """The value of each of `options`, which are given by column. What is wrong is added to `faults`."""
    values = {}
    for name, option in options.items():
        try:
            with located(table.place(row, name)):
                values[option] = _parse_cell(
                    option, cells[name], Path(table.origin).parent, partial(table.mark, row, name)
                )
        except InputError as error:
            faults.append(str(error))
        except MemoryError as error:
            faults.append(f"{table.place(row, name)}: {out_of_memory(error, 'the job')}")
    return values


def _parse_cell(name: str, text: str, folder: Path, mark: Callable[[], str]) -> Any:
    """`mark` gives the decimal mark. It is asked only for a number, as it can be in doubt."""
    option = (_READING | SOLVING).get(name)
    kind = Path if name == "instance" or name.startswith("use_") else option and option.kind
    if kind is Path:
        if not text:
            raise InputError("the cell is empty")
        path = folder / text if (folder / text).exists() else folder / text.replace("\\", "/")
        file_digest(path)
        return str(path)
    if name.startswith("limit_"):
        limit = parse_limit(text, mark())
        return (limit.lower, limit.upper)
    if name == "rounding":
        return rounding_of(text)
    if name == "expected":
        return (math.inf, 0.0) if text.lower() == "infeasible" else _expected(text, mark())
    if name == "best_known":
        if not math.isfinite(_number(text, mark())):
            raise InputError(f"{text!r} is not the cost of a solution; leave the cell empty if none is known")
        return _expected(text, mark())
    if name == "tolerance":
        if not 0 <= _number(text, mark()) < math.inf:
            raise InputError(f"{text!r} is not a finite number of 0 or more")
        return _number(text, mark())
    value: Any = parse_flag(text) if kind is bool else _number(text, mark()) if kind in (float, int) else text
    if option and kind is int:
        if not value.is_integer() or value < option.least:
            raise InputError(f"{text!r} is not a whole number of {option.least} or more")
        value = int(value)
    if name in ("method", "penalty"):
        (parse_method if name == "method" else Penalty.of)(text)
    elif name in SOLVING and kind is not bool:
        read_settings(**{name: value})
    return value


def _expected(text: str, decimal: str) -> tuple[float, float]:
    """A value and its tolerance: half a unit of its last decimal. A whole number shows no rounding, and is exact."""
    decimals = decimals_of(text, decimal)
    return _number(text, decimal), 0.5 * 10.0**-decimals if decimals else 0.0


def _number(text: str, decimal: str) -> float:
    number = parse_any_number(text, decimal)
    if number is None:
        raise InputError(f"{text!r} is not a number")
    return number
