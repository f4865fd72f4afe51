"""The first sheet of an `.xlsx` workbook, as rows of text in which numbers and unsaved formulas are marked."""

import io
import re
import zipfile
from typing import Any

from ..errors import InputError
from .cells import UnsavedFormula, typed_text
from .text import MOST_BYTES

_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(data: bytes, origin: str) -> list[tuple[int, list[str]]]:
    if not data.startswith(b"PK"):
        raise InputError(f"{origin}: old .xls workbooks are not read; save it as .xlsx or CSV")
    try:
        from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula
    except ImportError:
        raise InputError(f"{origin}: reading a workbook needs openpyxl, which the `excel` extra installs") from None
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
            raise ValueError("it unpacks to more than 2 GiB")
        rows = [list(row) for row in _sheet(data, saved=False).iter_rows(values_only=True)]
        formulas = [
            (row, column)
            for row, values in enumerate(rows)
            for column, value in enumerate(values)
            if isinstance(value, ArrayFormula | DataTableFormula) or (isinstance(value, str) and value.startswith("="))
        ]
        if formulas:
            _put_saved_values(data, rows, formulas)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{origin}: cannot read the workbook ({error})") from None
    texts = ([typed_text(value) for value in row] for row in rows)
    return [(number, row) for number, row in enumerate(texts, 1) if any(row)]


def _sheet(data: bytes, saved: bool) -> Any:
    """The first sheet, with formulas as they are written or as their `saved` values."""
    import openpyxl

    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved).worksheets[0]
    sheet.reset_dimensions()
    return sheet


def _put_saved_values(data: bytes, rows: list[list[Any]], formulas: list[tuple[int, int]]) -> None:
    """A library that writes formulas cannot calculate them. It saves no value, or 0 for all and asks for a new run."""
    saved = list(_sheet(data, saved=True).iter_rows())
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
