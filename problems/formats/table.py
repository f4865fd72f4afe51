"""A table with named columns, wherever it came from, that can name the place of any bad cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats
from ..errors import InputError, located, suggest
from .cells import Number, TimeReader, UnsavedFormula, cell_text, decimal_evidence, parse_any_number, parse_number
from .schema import Schema
from .times import ends_of, is_time

TEXT = np.dtypes.StringDType()
_SAMPLE = 2000
_KINDS: dict[type[str], int] = {Number: 1, UnsavedFormula: 2}


class Column(NamedTuple):
    """Stripped text, or floats with NaN for an empty cell; the names of a `long` table may be ASCII bytes.

    `kinds` keeps the types of text that had any.
    """

    cells: NDArray[Any]
    kinds: NDArray[Any] | None = None

    @classmethod
    def typed(cls, texts: Sequence[str]) -> "Column":
        """From cells as `typed_text` gives them."""
        kinds = np.array([_KINDS.get(type(text), 0) for text in texts], np.int8)
        return cls(np.array([text.strip() for text in texts], TEXT), kinds if kinds.any() else None)


@dataclass
class Table:
    """Columns by their name in the schema, or else by lower-case header, each as the `cells` of a `Column`.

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

    @classmethod
    def of(
        cls, origin: str, schema: Schema, headers: Sequence[Any], cells: Sequence[Column], top: str, **rest: Any
    ) -> "Table":
        """Name the columns, dropping an index column and empty nameless ones. `top` is the header's place."""
        for header in headers:
            if isinstance(header, UnsavedFormula):
                raise InputError(f"{top}: {unsaved(header)}")
        table, names = cls(origin, schema, {}, **rest), schema.columns(headers, top)
        for position, column in enumerate(cells):
            if position in names:
                table.add(names[position], column, str(headers[position]).strip())
            elif table.columns and _filled(column.cells).any():
                raise InputError(f"{top}: column {position + 1} has values but no name")
        return table

    def add(self, name: str, column: Column, spelling: str) -> None:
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
            if filled[row] and parse_any_number(column[row]) is not None:
                cause += f" with {self.decimal!r} as the decimal mark, which --decimal or other cells set"
            elif filled[row] and time:
                cause += ", nor a time such as 08:30"
            raise self.error(row, name, cause)
        return values

    def numeric_share(self, name: str) -> float:
        """The share of a column's filled cells that are numbers; 0 if it is empty."""
        if self.columns[name].dtype != TEXT:
            return float(_filled(self.columns[name]).any())
        if not len(cells := self.columns[name][_filled(self.columns[name])]):
            return 0.0
        sample = cells[:: max(1, len(cells) // _SAMPLE)].tolist()
        return sum(parse_any_number(cell) is not None for cell in sample) / len(sample)

    def time_share(self, name: str) -> float:
        """The share of a column's filled cells that hold times, or ranges of them."""
        cells = self.columns[name][_filled(self.columns[name])]
        if cells.dtype != TEXT or not len(cells):
            return 0.0
        sample = cells[:: max(1, len(cells) // _SAMPLE)].tolist()
        return sum(any(map(is_time, ends_of(cell))) for cell in sample) / len(sample)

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
        for row in np.flatnonzero(~_filled(self.columns[name]))[:1]:
            raise self.error(row, name, "the cell is empty")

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


def _filled(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind == "S":
        return column.view(np.uint8)[:: column.itemsize] > 0
    return column != "" if column.dtype == TEXT else ~np.isnan(column)


def _holds(cells: NDArray[Any], character: str) -> NDArray[Any]:
    return np.strings.find(cells, character) >= 0
