"""Rows of results to and from CSV."""

import codecs
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..output.csv_lines import csv_line, unguarded, write_csv
from ..output.files import PathLike
from ..problems import InputError
from ..problems.formats.cells.grid import open_grid
from ..problems.formats.cells.schema import Schema
from ..problems.formats.cells.table import Table
from ..problems.formats.text import read_bytes, reading
from ..result import STATUSES
from .rows import COUNTS, FORMAT, LEADING, REALS, TRAILING, Row, carried_name

_RESULTS = Schema(
    "results",
    {name: (name,) for name in ("instance", "method", "status")},
    names=("id", "instance", "method", "routes", "message", "details", "versions", "warnings"),
    optional=(*LEADING, *TRAILING),
    signature="job_key",
)
_OWN = Schema("results", {name: (name,) for name in ("status", "job_key", "format")})
_WHOLE_ROW = re.compile(rb".*," + FORMAT.encode() + rb"\n", re.DOTALL)


def write_rows(path: PathLike, rows: Sequence[Row]) -> None:
    columns = [*LEADING, *(name for name in rows[0] if name not in (*LEADING, *TRAILING)), *TRAILING]
    write_csv(path, columns, ([row[name] for name in columns] for row in rows))


def write_aside(rows: Sequence[Row], path: Path, mark: str) -> Path:
    """Write rows beside `path`, under the first free name of the form `<stem>.<mark><number>.csv`."""
    names = (path.parent / f"{path.stem}.{mark}{number or ''}.csv" for number in itertools.count())
    write_rows(free := next(name for name in names if not name.exists()), rows)
    return free


def row_of_cells(columns: Sequence[str], cells: Sequence[str]) -> Row:
    """A row from the cells of a line that `csv_line` wrote."""
    row: Row = {name: unguarded(cell) for name, cell in zip(columns, cells, strict=True)}
    return row | {name: (int if name in COUNTS else float)(row[name]) if row[name] else None for name in REALS + COUNTS}


def read_rows(path: PathLike) -> Iterator[Row]:
    """The rows of a results file, however it was saved since. A last row that a crash cut short is left out."""
    data = read_bytes(path).removeprefix(codecs.BOM_UTF8)
    header = data[: data.find(b"\n") + 1]
    if header.startswith(b"id,instance,") and header.endswith(b",format\n"):
        whole = _WHOLE_ROW.match(data)
        end = whole.end() if whole else len(header)
        if FORMAT.partition("/")[0].encode() + b"/" not in data[end:] or not data.endswith(b"\n"):
            data = data if data.endswith(FORMAT.encode()) else data[:end]
    with reading(path):
        table = open_grid(data, str(path)).table(_RESULTS)
    del data
    yield from _rows_of(table)


def rows_of_frame(frame: Any) -> Iterator[Row]:
    """The rows of a DataFrame of results, as if it had been saved and read."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"results are a DataFrame from pathform.compare, or a file, not {type(frame).__name__}")
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    lines = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    data = "".join(map(csv_line, [frame.columns, *lines])).encode()
    return _rows_of(open_grid(data, "the DataFrame", decimal=".").table(_RESULTS))


def _rows_of(table: Table) -> Iterator[Row]:
    numbers = {name: table.numbers(name, math.nan) for name in (*REALS, *COUNTS)}
    names = {name: name if name in (*LEADING, *TRAILING) else unguarded(table.spelling[name]) for name in table.columns}
    if "hardware" in names and "warnings" in itertools.takewhile(lambda name: name != "hardware", names):
        names["warnings"] = carried_name(table.spelling["warnings"], list(names.values()))
    for name in table.columns:
        table.require_saved(name)
    for position in range(len(table)):
        row: Row = dict.fromkeys((*LEADING, *TRAILING), "")
        row |= {names[name]: unguarded(column[position]) for name, column in table.columns.items()}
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
    """Like `read_rows`, for a file about to be replaced: anything but Pathform's own results is refused.

    A file that is missing or empty has none.
    """
    if not Path(path).exists() or not Path(path).stat().st_size:
        return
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
