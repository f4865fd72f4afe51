"""A table with named columns, wherever it came from, that can name the place of any bad cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, suggest
from .cells import cell_text, decimal_evidence, parse_any_number, parse_number

TEXT = np.dtypes.StringDType()
_SAMPLE = 2000


@dataclass(frozen=True)
class Schema:
    """What marks a kind of table.

    `keys` maps each column that must exist to the headers that can stand for it, best first. `names` are the
    columns that hold text even where it looks like a number. If `rows_stand_alone`, one bad row spoils no other.
    """

    kind: str
    keys: Mapping[str, Sequence[str]]
    names: Sequence[str] = ()
    rows_stand_alone: bool = False

    def find(self, headers: Sequence[str]) -> dict[str, str]:
        """For each key that `headers` has, the header that stands for it."""
        found = {key: next((name for name in aliases if name in headers), "") for key, aliases in self.keys.items()}
        return {key: header for key, header in found.items() if header}


def header_name(cell: object) -> str:
    return " ".join(str(cell).split()).lower()


@dataclass
class Table:
    """Columns by lower-case header. A column holds stripped text, or floats with NaN for an empty cell.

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

    @classmethod
    def of(
        cls, origin: str, schema: Schema, headers: Sequence[Any], cells: Sequence[NDArray[Any]], top: str, **rest: Any
    ) -> "Table":
        """Name the columns, dropping an index column and empty nameless ones. `top` is the header's place."""
        names = [header_name(header) for header in headers]
        keys = {header: key for key, header in schema.find(names).items()}
        for key, aliases in schema.keys.items():
            if key not in keys.values():
                found = ", ".join(name for name in names[:20] if name) or "nothing"
                hint = "; name the cost column with --cost-column" if key == "cost" else ""
                raise InputError(
                    f"{top}: the {schema.kind} table has no column {aliases[0]!r} (its header has: {found}){hint}"
                )
        columns: dict[str, NDArray[Any]] = {}
        spelling: dict[str, str] = {}
        for position, (name, column) in enumerate(zip(names, cells)):
            if not name or name.startswith("unnamed: "):
                if columns and _filled(column).any():
                    raise InputError(f"{top}: column {position + 1} has values but no name")
                continue
            name = keys.get(name, f"{name} column" if name in schema.keys else name)
            if name in columns:
                raise InputError(f"{top}: two columns are named {name!r}")
            columns[name], spelling[name] = column, str(headers[position]).strip()
        return cls(origin, schema, columns, spelling=spelling, **rest)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def place(self, row: int, column: str | None = None) -> str:
        where = f"{self.origin}, {self.unit} {self.lines[row]}"
        return where if column is None else f"{where}, column {self.spelling[column]!r}"

    def error(self, row: int, column: str | None, cause: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def text(self, name: str) -> list[str]:
        """A column as text, with "" for an empty cell or a missing column."""
        column = self.columns.get(name)
        if column is None:
            return [""] * len(self)
        return column.tolist() if column.dtype == TEXT else [cell_text(value) for value in column.tolist()]

    def names(self, name: str) -> list[str]:
        """A column of names, none empty. An accent can be saved as one character or two, and becomes one here."""
        for row in np.flatnonzero(~_filled(self.columns[name]))[:1]:
            raise self.error(row, name, "the cell is empty")
        names = self.text(name)
        return names if all(map(str.isascii, names)) else [normalize("NFC", text) for text in names]

    def numbers(self, name: str, empty: float | None = None) -> Floats:
        """A column as floats. An empty cell, or a missing column, gives `empty`; without one it is an error."""
        if name not in self.columns and empty is not None:
            return np.full(len(self), empty)
        if name not in self.columns:
            raise InputError(f"{self.origin}: there is no column {name!r}{suggest(name, self.columns)}")
        column = self.columns[name]
        filled = _filled(column)
        values = np.full(len(self), np.nan if empty is None else empty)
        values[filled] = self._parse(column if filled.all() else column[filled])
        for row in np.flatnonzero(np.isnan(values) & (filled | (empty is None)))[:1]:
            cause = f"{column[row]!r} is not a number" if filled[row] else "the cell is empty or NaN"
            if filled[row] and parse_any_number(column[row]) is not None:
                cause += f" with {self.decimal!r} as the decimal mark, which --decimal or other cells set"
            raise self.error(row, name, cause)
        return values

    def numeric_share(self, name: str) -> float:
        """The share of a column's filled cells that are numbers; 0 if it is empty."""
        cells = self.columns[name][_filled(self.columns[name])]
        if cells.dtype != TEXT or not len(cells):
            return float(len(cells) > 0)
        sample = cells[:: max(1, len(cells) // _SAMPLE)].tolist()
        return sum(parse_any_number(cell) is not None for cell in sample) / len(sample)

    def _parse(self, cells: NDArray[Any]) -> Floats:
        """Floats, with NaN for what is no number."""
        if cells.dtype != TEXT:
            return cells
        other = "," if self.decimal == "." else "."
        if not (_holds(cells, other).any() or _holds(cells, "_").any()):
            try:
                return (cells if self.decimal == "." else np.strings.replace(cells, ",", ".")).astype(float)
            except ValueError:
                pass
        return np.array([parse_number(cell, self.decimal) for cell in cells.tolist()], float)

    @cached_property
    def decimal(self) -> str:
        """The decimal mark: as given, or as the first cell that leaves no doubt has it."""
        if self.given_decimal is not None:
            return self.given_decimal
        texts = {name: cells for name, cells in self.columns.items() if cells.dtype == TEXT}
        texts = {name: cells for name, cells in texts.items() if name not in self.schema.names}
        commas = {name for name, cells in texts.items() if _holds(cells, ",").any()}
        if not commas and self.delimiter != ";":
            return "."
        doubt = None
        for name, cells in texts.items():
            marked = np.flatnonzero(_holds(cells, ",") | _holds(cells, "."))
            if len(marked) and self.numeric_share(name) >= 0.5:
                for row in marked:
                    evidence = decimal_evidence(cells[row])
                    if evidence in (".", ","):
                        return evidence
                    if evidence and doubt is None and ("," in cells[row] or self.delimiter == ";"):
                        doubt = (int(row), name)
        if doubt is not None:
            cell = texts[doubt[1]][doubt[0]]
            raise self.error(
                *doubt,
                f"{cell!r} may hold a decimal mark or a thousands mark; settle it with --decimal , or --decimal .",
            )
        return "."


def _filled(column: NDArray[Any]) -> NDArray[Any]:
    return column != "" if column.dtype == TEXT else ~np.isnan(column)


def _holds(cells: NDArray[Any], character: str) -> NDArray[Any]:
    return np.strings.find(cells, character) >= 0
