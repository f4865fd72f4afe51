"""The sheets of an `.xlsx` workbook, as rows of text in which numbers and unsaved formulas are marked."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from ..errors import InputError
from ..names import name_key
from .cells import UnsavedFormula, typed_text
from .text import MOST_BYTES

_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_DAY_ZERO = datetime(1899, 12, 31)


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """`names` are those of its sheets, in order."""

    def __init__(self, data: bytes, origin: str) -> None:
        self.data, self.origin, self._books = data, origin, dict[bool, Any]()
        if not data.startswith(b"PK"):
            raise InputError(f"{origin}: old .xls workbooks are not read; save it as .xlsx or CSV")
        try:
            import openpyxl  # noqa: F401
        except ImportError:
            raise InputError(f"{origin}: reading a workbook needs openpyxl, which the `excel` extra installs") from None
        with self._parsing():
            if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
                raise ValueError("it unpacks to more than 2 GiB")
            self.names: list[str] = [sheet.title for sheet in self._book(saved=False).worksheets]
            if not self.names:
                raise ValueError("it has no sheet")

    def find(self, names: Collection[str]) -> str | None:
        """The sheet that has one of these names, in any letter case."""
        found = [name for name in self.names if name_key(name) in map(name_key, names)]
        if len(found) > 1:
            raise InputError(f"{self.origin}: the two sheets {found[0]!r} and {found[1]!r} mean the same; keep one")
        return found[0] if found else None

    def rows(self, name: str) -> list[tuple[int, list[str]]]:
        """The rows of a sheet that are not empty, with their numbers."""
        from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

        with self._parsing():
            rows = [list(row) for row in self._sheet(name, saved=False).iter_rows(values_only=True)]
            formulas = [
                (row, column)
                for row, values in enumerate(rows)
                for column, value in enumerate(values)
                if isinstance(value, ArrayFormula | DataTableFormula) or (isinstance(value, str) and value[:1] == "=")
            ]
            if formulas:
                _put_saved_values(self.data, list(self._sheet(name, saved=True).iter_rows()), rows, formulas)
        texts = ([typed_text(_undated(value)) for value in row] for row in rows)
        return [(number, row) for number, row in enumerate(texts, 1) if any(row)]

    def _book(self, saved: bool) -> Any:
        """With formulas as they are written or as their `saved` values."""
        import openpyxl

        if saved not in self._books:
            self._books[saved] = openpyxl.load_workbook(io.BytesIO(self.data), read_only=True, data_only=saved)
        return self._books[saved]

    def _sheet(self, name: str, saved: bool) -> Any:
        sheet = self._book(saved)[name]
        sheet.reset_dimensions()
        return sheet

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"{self.origin}: cannot read the workbook ({error})") from None


def _undated(value: Any) -> Any:
    """A time cell of 24:00 or more is stored as a date in January 1900."""
    return value - _DAY_ZERO if isinstance(value, datetime) and (value.year, value.month) == (1900, 1) else value


def _put_saved_values(data: bytes, saved: list[Any], rows: list[list[Any]], formulas: list[tuple[int, int]]) -> None:
    """A library that writes formulas cannot calculate them. It saves no value, or 0 for all and asks for a new run."""
    cells = [saved[row][column] for row, column in formulas]
    archive = zipfile.ZipFile(io.BytesIO(data))
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    computed = [cell for cell, (row, column) in zip(cells, formulas) if cell.value != rows[row][column]]
    placeholders = _NEVER_CALCULATED.search(settings) and not any(cell.value for cell in computed)
    for cell, (row, column) in zip(cells, formulas):
        empty_text = cell.value is None and cell.data_type == "str"
        if not empty_text and (cell.value is None or (placeholders and cell.value == 0)):
            rows[row][column] = UnsavedFormula(f"the formula in cell {cell.coordinate}")
        else:
            rows[row][column] = cell.value
