"""A table with named columns, wherever it came from, that can name the place of any bad cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, located, suggest, warn
from ...numerics.arrays import Bools, Floats
from .schema import Schema
from .times import ends_of, is_time
from .values import (
    ERRORS,
    MISSING,
    UNKNOWN,
    Number,
    TimeReader,
    UnsavedFormula,
    cell_text,
    decimal_evidence,
    parse_any_number,
    parse_number,
)

TEXT = np.dtypes.StringDType()
_SAMPLE = 2000
_CURRENCY = re.compile("[$€£¥₹]")
_KINDS: dict[type[str], int] = {Number: 1, UnsavedFormula: 2}


class Cells(NamedTuple):
    """Stripped text, or floats with NaN for an empty cell; the names of a `long` table may be ASCII bytes.

    `kinds` keeps the types of text that had any.
    """

    cells: NDArray[Any]
    kinds: NDArray[Any] | None = None

    @classmethod
    def typed(cls, texts: Sequence[str]) -> "Cells":
        """From cells as `typed_text` gives them."""
        kinds = np.array([_KINDS.get(type(text), 0) for text in texts], np.int8)
        return cls(np.array([text.strip() for text in texts], TEXT), kinds if kinds.any() else None)

    @property
    def filled(self) -> Bools:
        return _filled(self.cells)

    @property
    def is_text(self) -> bool:
        """Whether no cell is a number or a time."""
        texts = self.cells[self.filled].tolist()
        return self.cells.dtype == TEXT and not any(parse_any_number(t) is not None or is_time(t) for t in texts)

    def without_missing(self) -> "Cells":
        """With empty cells for `null` and its kin. Among words, `NA` is one too, such as a country's code."""
        if self.cells.dtype != TEXT:
            return self
        missing = _among(self.cells, MISSING)
        if missing.any() and (others := Cells(self.cells[~missing])).filled.any() and others.is_text:
            missing &= self.cells != "NA"
        return self._replace(cells=np.where(missing, "", self.cells)) if missing.any() else self

    def without_currency(self) -> "Cells":
        """Amounts of money as a spreadsheet saves them, if all are in one currency."""
        sample = "".join(self.cells[:_SAMPLE].tolist()) if self.cells.dtype == TEXT else ""
        if sign := _CURRENCY.search(sample):
            return self._replace(cells=np.strings.strip(np.strings.replace(self.cells, sign[0], ""), " \xa0\u202f"))
        return self


@dataclass
class Table:
    """Columns by their name in the schema, or else by lower-case header, each as the `cells` of a `Cells`.

    `lines` gives each row's place in its file. `spelling` keeps the headers as they were written. `overfull`
    describes, by line, the rows that had more cells than the header.
    """

    origin: str
    schema: Schema
    columns: dict[str, NDArray[Any]]
    lines: Any
    unit: str = "line"
    given_decimal: str | None = None
    delimiter: str = ","
    spelling: dict[str, str] = field(default_factory=dict)
    overfull: dict[Any, str] = field(default_factory=dict)
    kinds: dict[str, NDArray[Any]] = field(default_factory=dict)

    def fill(self, headers: Sequence[Any], cells: Sequence[Cells], top: str) -> None:
        """Name the columns, dropping an index column, and nameless ones that are empty or hold notes.

        `top` is the header's place.
        """
        for header in headers:
            if isinstance(header, UnsavedFormula):
                raise InputError(f"{top}: {unsaved(header)}")
        names, is_apart = self.schema.columns(headers, top), False
        for position, column in enumerate(cells):
            if (name := names.get(position)) is not None:
                self.add(name, column, str(headers[position]).strip())
                if self.of_problem and name not in self.schema.names:
                    self._tidy(name, column)
            elif self.columns and not column.filled.any():
                is_apart = position > max(names)
            elif self.columns and (is_apart or column.is_text):
                warn(f"{top}: column {position + 1} has no name, so it is taken for notes and is not read")
            elif self.columns:
                raise InputError(f"{top}: column {position + 1} has values but no name")

    def _tidy(self, name: str, given: Cells) -> None:
        """Leave out the signs of currency, and the words for no value. An arc needs each of its values."""
        column = given.without_currency() if "cost" in name or "prize" in name else given
        emptied = column if self.schema.long else column.without_missing()
        self.columns[name] = emptied.cells
        if emptied is not column and self.numeric_share(name) >= 0.5:
            for row in np.flatnonzero(_among(given.cells, UNKNOWN))[:1]:
                warn(f"{self.place(row, name)}: {given.cells[row]!r} is read as an empty cell")

    @property
    def of_problem(self) -> bool:
        """Not one of jobs or results, in which every row counts and `none` is a word."""
        return not (self.schema.rows_stand_alone or self.schema.signature)

    def take(self, rows: Any) -> None:
        """Keep only these rows."""
        self.columns = {name: cells[rows] for name, cells in self.columns.items()}
        self.kinds = {name: kinds[rows] for name, kinds in self.kinds.items()}
        self.lines = self.lines[rows]

    def put(self, row: int, name: str, text: str) -> None:
        """Replace a cell."""
        if self.columns[name].dtype != TEXT:
            self.add(name, Cells.typed([cell and Number(cell) for cell in self.text(name)]), self.spelling[name])
        self.columns[name][row] = text
        if name in self.kinds:
            self.kinds[name][row] = 0

    def add(self, name: str, column: Cells, spelling: str) -> None:
        self.columns[name], self.spelling[name] = column.cells, spelling
        if column.kinds is not None:
            self.kinds[name] = column.kinds

    def rename(self, old: str, new: str) -> None:
        """Messages still name the header as it was written."""
        for field_name in ("columns", "spelling", "kinds"):
            items = getattr(self, field_name).items()
            setattr(self, field_name, {new if name == old else name: value for name, value in items})

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def place(self, row: int, column: str | None = None) -> str:
        where = f"{self.origin}, {self.unit} {self.lines[row]}"
        return where if column is None else f"{where}, column {self.spelling[column]!r}"

    def error(self, row: int, column: str | None, cause: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def clash(self, first: str, second: str) -> InputError:
        both = f"{self.spelling[first]!r} and {self.spelling[second]!r}"
        return InputError(f"{self.origin}: the two columns {both} mean the same; keep one")

    def text(self, name: str) -> list[str]:
        """A column as text, with "" for an empty cell or a missing column."""
        column = self.columns.get(name)
        if column is None:
            return [""] * len(self)
        self.require_saved(name)
        if column.dtype.kind == "S":
            column = column.astype(TEXT)
        return column.tolist() if column.dtype == TEXT else [cell_text(value) for value in column.tolist()]

    def names(self, name: str) -> list[str]:
        """A column of names, none empty. An accent can be saved as one character or two, and becomes one here."""
        self.require_filled(name)
        names = self.text(name)
        return names if all(map(str.isascii, names)) else [normalize("NFC", text) for text in names]

    def numbers(self, name: str, empty: float | None = None, time: TimeReader | None = None) -> Floats:
        """A column as floats. An empty cell, or a missing column, gives `empty`; without one it is an error.

        `time` reads the cells that are no numbers.
        """
        if name not in self.columns and empty is not None:
            return np.full(len(self), empty)
        if name not in self.columns:
            raise InputError(f"{self.origin}: there is no column {name!r}{suggest(name, self.columns)}")
        self.require_saved(name)
        column, stored = self.columns[name], self._are(name, Number)
        filled = _filled(column)
        if column.dtype != TEXT and filled.all():
            return column.copy()
        values = np.full(len(self), np.nan if empty is None else empty)
        written = filled & ~stored
        values[written] = self._parse(column if written.all() else column[written])
        values[stored] = column[stored].astype(float)
        for row in np.flatnonzero(np.isnan(values) & filled).tolist() if time else ():
            with located(self.place(row, name)):
                if time is None or (value := time(column[row])) is None:
                    break
            values[row] = value
        for row in np.flatnonzero(np.isnan(values) & (filled | (empty is None)))[:1]:
            cause = f"{column[row]!r} is not a number" if filled[row] else "the cell is empty or NaN"
            if filled[row] and column[row] in ERRORS:
                cause = failed(column[row])
            elif filled[row] and parse_any_number(column[row]) is not None:
                cause += f" with {self.decimal!r} as the decimal mark, which --decimal or other cells set"
            elif filled[row] and time:
                cause += ", nor a time such as 08:30"
            raise self.error(row, name, cause)
        return values

    def numeric_share(self, name: str) -> float:
        """The share of a column's filled cells that are numbers; 0 if it is empty."""
        if self.columns[name].dtype != TEXT:
            return float(_filled(self.columns[name]).any())
        sample = self._sample(name)
        return sum(parse_any_number(cell) is not None for cell in sample) / max(1, len(sample))

    def time_share(self, name: str) -> float:
        """The share of a column's filled cells that hold times, or ranges of them."""
        sample = self._sample(name) if self.columns[name].dtype == TEXT else []
        return sum(any(map(is_time, ends_of(cell))) for cell in sample) / max(1, len(sample))

    def _sample(self, name: str) -> list[str]:
        """Filled cells. A failed formula says nothing of what its column holds."""
        cells = self.columns[name][_filled(self.columns[name])]
        return [cell for cell in cells[:: max(1, len(cells) // _SAMPLE)].tolist() if cell not in ERRORS]

    def has_unsaved_formula(self, name: str) -> bool:
        return bool(self._are(name, UnsavedFormula).any())

    def mark(self, row: int, name: str) -> str:
        """The decimal mark in the text of one cell."""
        stored = self.columns[name].dtype != TEXT or (name in self.kinds and self.kinds[name][row] == _KINDS[Number])
        return "." if stored else self.decimal

    def mark_of_ranges(self, name: str) -> str:
        """The decimal mark, with the ends of the ranges in one column as further evidence."""

        def telling(text: str) -> str:
            ends = [end.strip() for entry in text.split("|") for end in entry.split("..")]
            return max(ends, key=lambda end: [None, "?", ".", ","].index(decimal_evidence(end)))

        ends = np.array([telling(text) if ".." in text else "" for text in self.text(name)], TEXT)
        others = {other: cells for other, cells in self.columns.items() if other != name}
        return replace(self, columns=others | {name: ends}).decimal

    def _are(self, name: str, kind: type[str]) -> Bools:
        return self.kinds[name] == _KINDS[kind] if name in self.kinds else np.zeros(len(self), bool)

    def require_filled(self, name: str) -> None:
        """Each cell has a value, which that of a failed formula has not."""
        cells = self.columns[name]
        for row in np.flatnonzero(~_filled(cells))[:1]:
            raise self.error(row, name, "the cell is empty")
        if cells.dtype.kind != "f":
            marked = np.flatnonzero(np.strings.startswith(cells, "#" if cells.dtype == TEXT else b"#"))
            texts = cells[marked].astype(TEXT)
            for at in np.flatnonzero(_among(texts, ERRORS))[:1]:
                raise self.error(marked[at], name, failed(texts[at]))

    def require_saved(self, name: str) -> None:
        for row in np.flatnonzero(self._are(name, UnsavedFormula))[:1]:
            raise self.error(row, name, unsaved(self.columns[name][row]))

    def _parse(self, cells: NDArray[Any]) -> Floats:
        """Floats, with NaN for what is no number."""
        if cells.dtype != TEXT or not len(cells):
            return cells.astype(float, copy=False)
        other = "," if self.decimal == "." else "."
        if not (_holds(cells, other).any() or _holds(cells, "_").any()):
            try:
                return (cells if self.decimal == "." else np.strings.replace(cells, ",", ".")).astype(float)
            except ValueError:
                pass
        return np.array([parse_number(cell, self.decimal) for cell in cells.tolist()], float)

    @cached_property
    def decimal(self) -> str:
        """The decimal mark: as given, or as the first cell of text that leaves no doubt has it."""
        if self.given_decimal is not None:
            return self.given_decimal
        texts = {name: cells for name, cells in self.columns.items() if cells.dtype == TEXT}
        texts = {name: cells for name, cells in texts.items() if name not in self.schema.names}
        commas = {name for name, cells in texts.items() if _holds(cells, ",").any()}
        if not commas and self.delimiter != ";":
            return "."
        doubt = None
        for name, cells in texts.items():
            marked = np.flatnonzero((_holds(cells, ",") | _holds(cells, ".")) & ~self._are(name, Number))
            if len(marked) and self.numeric_share(name) >= 0.5:
                for row in marked:
                    evidence = decimal_evidence(cells[row])
                    if evidence in (".", ","):
                        return evidence
                    if evidence and name in self.schema.degrees:
                        return "," if "," in cells[row] else "."
                    if evidence and doubt is None and ("," in cells[row] or self.delimiter == ";"):
                        doubt = (int(row), name)
        if doubt is not None:
            cell = texts[doubt[1]][doubt[0]]
            raise self.error(
                *doubt,
                f"{cell!r} may hold a decimal mark or a thousands mark; settle it with --decimal , or --decimal .",
            )
        return "."


def unsaved(formula: str) -> str:
    return f"{formula} has no saved value; recalculate the workbook in a spreadsheet program and save it there"


def failed(error: str) -> str:
    return f"{error!r} is a spreadsheet's error value; mend the formula that gave it"


def _among(cells: NDArray[Any], texts: Sequence[str]) -> Bools:
    return np.fromiter(map(frozenset(texts).__contains__, cells.tolist()), bool, len(cells))


def _filled(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind == "S":
        return column.view(np.uint8)[:: column.itemsize] > 0
    return column != "" if column.dtype == TEXT else ~np.isnan(column)


def _holds(cells: NDArray[Any], character: str) -> NDArray[Any]:
    return np.strings.find(cells, character) >= 0
