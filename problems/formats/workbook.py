"""The first sheet of an `.xlsx` workbook, as rows of text."""

import io
import zipfile
from typing import Any

from ..errors import InputError
from .cells import cell_text
from .text import MOST_BYTES


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(data: bytes, origin: str, decimal: str) -> list[tuple[int, list[str]]]:
    if not data.startswith(b"PK"):
        raise InputError(f"{origin}: old .xls workbooks are not read; save it as .xlsx or CSV")
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{origin}: reading a workbook needs openpyxl, which the `excel` extra installs") from None
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
            raise ValueError("it unpacks to more than 2 GiB")
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()
        rows = [[_cell(value, decimal) for value in row] for row in sheet.iter_rows(values_only=True)]
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{origin}: cannot read the workbook ({error})") from None
    return [(number, row) for number, row in enumerate(rows, 1) if any(row)]


def _cell(value: Any, decimal: str) -> str:
    return cell_text(value).replace(".", decimal) if isinstance(value, float) else cell_text(value)
