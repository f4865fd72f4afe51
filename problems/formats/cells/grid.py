"""The one reader of tables: delimited text, workbooks, Parquet and DataFrames become a `Table`."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, warn
from ..text import decode, read_bytes, reading
from .bulk import as_frame, clean_columns, frame_column, frame_texts, is_parquet, read_parquet
from .headers import header_name
from .margins import trim
from .schema import Schema
from .table import TEXT, Cells, Table
from .workbook import Workbook, is_workbook

Rows = Iterator[tuple[int, list[str]]]
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows
_CHUNK = 100  # rows held as Python objects at a time; few, so that the garbage collector has little to scan
csv.field_size_limit(max(csv.field_size_limit(), 2**27))  # a results table can hold a long route in one cell


@dataclass(frozen=True)
class Grid:
    """Rows of cells whose header has not been found yet. `rows(delimiter)` yields those that are not empty.

    The cells of a `typed` grid are as `typed_text` gives them. `bulk(schema, delimiter, line, headers)` may have a
    quicker way to the columns under the header on a line, if they fill the lines that follow it. `caveats`
    are the warnings that are due if its cells are read.
    """

    origin: str
    rows: Callable[[str], Rows]
    delimiters: str
    unit: str = "line"
    decimal: str | None = None
    typed: bool = False
    bulk: Callable[[Schema, str, int, list[str]], list[Cells] | None] = lambda *_: None
    caveats: Sequence[str] = ()

    def find(self, fits: Callable[[list[str]], bool]) -> tuple[str, int] | None:
        """The delimiter with which one of the first rows fits, and the number of rows above that one."""
        for delimiter in self.delimiters:
            try:
                for above, (_, cells) in enumerate(islice(self.rows(delimiter), _HEADER_WITHIN)):
                    if fits(cells):
                        return delimiter, above
            except InputError:
                continue
        return None

    def find_header(self, schema: Schema, least: int) -> tuple[str, int] | None:
        """Like `find`, for a row that has at least `least` of the schema's keys."""
        return self.find(lambda cells: len(schema.find(cells)) >= least)

    def table(self, schema: Schema, found: tuple[str, int] | None = None) -> Table:
        """The table under the row that was `found`, or else that looks most like this schema's header."""
        fitting = (self.find_header(schema, least) for least in range(len(schema.keys), 0, -1))
        found = found or next(filter(None, fitting), None)
        delimiter, above = found or self.find(lambda cells: len(cells) > 1) or (self.delimiters[0], 0)
        rows = islice(self.rows(delimiter), above, None)
        line, headers = next(rows, (0, []))
        if not headers:
            raise InputError(f"{self.origin}: the file is empty")
        if self.typed and (below := next(islice(self.rows(delimiter), above + 1, None), None)):
            keys = schema.find(headers).values()
            if keys and all(one == other for one, other in zip(headers, below[1]) if header_name(one) in keys):
                line, headers = next(rows)  # a header of two rows, with the cells of the keys merged
        overfull: dict[int, str] = {}
        if cells := self.bulk(schema, delimiter, line, headers):
            lines = line + 1 + np.arange(len(cells[0].cells))
        else:
            lines, cells = self.columns(rows, len(headers), overfull if schema.rows_stand_alone else None)
        table = Table(self.origin, schema, {}, lines, self.unit, self.decimal, delimiter, overfull=overfull)
        table.fill(headers, cells, f"{self.origin}, {self.unit} {line}")
        if table.of_problem:
            trim(table)
        return table

    def columns(
        self, rows: Rows, width: int, overfull: dict[int, str] | None = None
    ) -> tuple[NDArray[Any], list[Cells]]:
        """The line of each row, and the stripped cells by column.

        A row with too many cells is an error, unless there is `overfull` to note it in, by its line.
        """
        for caveat in self.caveats:
            warn(f"{self.origin}: {caveat}")
        # Until the end, plain text is kept in long pieces with NUL between the cells, which no cell can hold.
        lines, columns = [np.empty(0, np.int64)], [list[str]() for _ in range(width)]
        while chunk := list(islice(rows, _CHUNK)):
            numbers, cells = zip(*chunk)
            if set(map(len, cells)) != {width}:
                cells = tuple(self._fit(line, row, width, overfull) for line, row in chunk)
            lines.append(np.array(numbers))
            for texts, column in zip(columns, zip(*cells)):
                texts.extend(column if self.typed else ["\0".join(map(str.strip, column))])
        return np.concatenate(lines), [
            Cells.typed(texts) if self.typed or not texts else Cells(np.array("\0".join(texts).split("\0"), TEXT))
            for texts in columns
        ]

    def _fit(self, line: int, row: list[str], width: int, overfull: dict[int, str] | None) -> list[str]:
        if "".join(row[width:]).strip():
            cause = f"{len(row)} cells under a header of {width}; put a cell that holds the delimiter in quotes"
            if overfull is None:
                raise InputError(f"{self.origin}, {self.unit} {line}: {cause}")
            overfull[line] = cause
        return (row + [""] * width)[:width]


def sheet_grid(book: Workbook, name: str, decimal: str | None, named: bool = True) -> Grid:
    """The grid of a sheet, which messages name if it is `named`."""
    _check_decimal(decimal)
    (rows, caveats), origin = book.sheet(name), book.origin + f", sheet {name!r}" * named
    return Grid(origin, lambda _: iter(rows), ",", "row", decimal, typed=True, caveats=caveats)


def _check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal takes . or , and not {decimal!r}")


def open_grid(
    data: bytes | str, origin: str, encoding: str | None = None, decimal: str | None = None, sheets: Sequence[str] = ()
) -> Grid:
    """The grid of delimited text, as bytes or decoded; of Parquet; or of a workbook's `sheets`, or else its first."""
    if isinstance(data, bytes) and is_workbook(data):
        book = Workbook(data, origin)
        name = book.find(sheets)
        return sheet_grid(book, name or book.names[0], decimal, bool(name and book.names[1:]))
    _check_decimal(decimal)
    if isinstance(data, bytes) and is_parquet(data):
        return _parquet_grid(read_parquet(data, origin), origin, decimal)
    text = data if isinstance(data, str) else decode(data, origin, encoding)
    if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL):  # as copied from a page of Markdown
        text = fenced[1]
    declared = re.match(r'\s*"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    skipped = declared.group().count("\n") if declared else 0
    delimiters = declared.group(1) if declared else _DELIMITERS

    def rows(delimiter: str) -> Rows:
        return _text_rows(text, origin, delimiter, skipped)

    def bulk(schema: Schema, delimiter: str, line: int, headers: list[str]) -> list[Cells] | None:
        if not schema.long:
            return None
        below, first_row = next((row for row in rows(delimiter) if row[0] > line), (0, []))
        named = {header for key, header in schema.find(headers).items() if key in schema.names}
        names = [header_name(header) in named for header in headers]
        return clean_columns(text, line, delimiter, first_row, names, decimal) if below == line + 1 else None

    return Grid(origin, rows, delimiters, "line", decimal, bulk=bulk)


def _parquet_grid(frame: Any, origin: str, decimal: str | None) -> Grid:
    """Its header is row 0."""

    def rows(_: str) -> Rows:
        yield 0, list(map(str, frame.columns))
        for start in range(0, len(frame), _CHUNK):
            columns = [frame_texts(column) for _, column in frame.iloc[start : start + _CHUNK].items()]
            for number, cells in enumerate(zip(*columns), start + 1):
                if any(cells):
                    yield number, list(cells)

    def bulk(schema: Schema, _: str, line: int, headers: list[str]) -> list[Cells] | None:
        return [frame_column(frame.iloc[:, at]) for at in range(len(headers))] if schema.long and not line else None

    return Grid(origin, rows, ",", "row", decimal, typed=True, bulk=bulk)


def read_table(source: Any, schema: Schema, encoding: str | None = None, decimal: str | None = None) -> Table:
    """Read a table from a path or a DataFrame. One that is read already stays."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        with reading(source):
            return open_grid(read_bytes(source), str(source), encoding, decimal, schema.sheets).table(schema)
    source = as_frame(source)
    if not hasattr(source, "iloc") or not hasattr(source, "columns"):
        raise InputError(f"the {schema.kind} table must be a path or a DataFrame, not {type(source).__name__}")
    origin = f"the {schema.kind} DataFrame"
    if schema.find(source.index.names).keys() - schema.find(source.columns).keys():
        source = source.reset_index()
    cells = [frame_column(source.iloc[:, position]) for position in range(source.shape[1])]
    table = Table(origin, schema, {}, source.index, "row", decimal)
    table.fill(list(source.columns), cells, origin)
    return table


def _lines(text: str) -> Iterator[str]:
    """The lines of a text, a block at a time, so that looking at the first few is cheap."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 65536) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _text_rows(text: str, origin: str, delimiter: str, skipped: int) -> Rows:
    if delimiter in '"\n':
        raise InputError(f"{origin}, line 1: {delimiter!r} cannot be the delimiter")
    reader = csv.reader(islice(_lines(text), skipped, None), delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = skipped + 1
    try:
        for cells in reader:
            start, line = line, skipped + reader.line_num + 1
            if line > start + 1 and text.count('"') % 2:
                raise InputError(f"{origin}, line {start}: a quote opens here and is not closed")
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield start, cells
    except csv.Error as error:
        raise InputError(f"{origin}, line {line}: {error}; is a quote left open?") from None
