"""The sheets of an `.xlsx` workbook, as rows of text in which numbers and unsaved formulas are marked."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from itertools import product
from typing import Any

from ...errors import InputError
from ...names import name_key
from ..text import MOST_BYTES, parsing
from .values import UnsavedFormula, parse_number, typed_text

_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_DAYS_ZERO = (datetime(1899, 12, 31), datetime(1904, 1, 1))
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # a control character
_COLON_FORMAT = re.compile(r"""[0#]?0(\\:|":"|:)00""")  # which shows 850 as 08:50
_HIDDEN = """hidden=["'](?:1|true)"""


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """`names` are those of its sheets in order, but with the hidden ones last."""

    def __init__(self, data: bytes, origin: str) -> None:
        self.data, self.origin, self._books = data, origin, dict[bool, Any]()
        if not data.startswith(b"PK"):
            raise InputError(f"{origin}: old .xls workbooks are not read; save it as .xlsx or CSV")
        try:
            import openpyxl  # noqa: F401
        except ImportError:
            raise InputError(f"{origin}: reading a workbook needs openpyxl, which the `excel` extra installs") from None
        with parsing(self.origin, "workbook"):
            if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
                raise ValueError("it unpacks to more than 2 GiB")
            self.data = _transitional(data)
            sheets = self._book(saved=False).worksheets
            self._hidden = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]
            self.names: list[str] = [sheet.title for sheet in sheets if sheet.title not in self._hidden] + self._hidden
            if not self.names:
                raise ValueError("it has no sheet")

    def find(self, names: Collection[str]) -> str | None:
        """The sheet that has one of these names, in any letter case."""
        found = [name for name in self.names if name_key(name) in map(name_key, names)]
        found = [name for name in found if name not in self._hidden] or found
        if len(found) > 1:
            raise InputError(f"{self.origin}: the two sheets {found[0]!r} and {found[1]!r} mean the same; keep one")
        return found[0] if found else None

    def sheet(self, name: str) -> tuple[list[tuple[int, list[str]]], list[str]]:
        """The rows that are not empty, numbered and all of one length, and what their reader should be told."""
        from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

        with parsing(self.origin, "workbook"):
            sheet = self._sheet(name, saved=False)
            rows = [list(map(_value, row)) for row in sheet.iter_rows()]
            formulas = [
                (row, column)
                for row, values in enumerate(rows)
                for column, value in enumerate(values)
                if isinstance(value, ArrayFormula | DataTableFormula) or (isinstance(value, str) and value[:1] == "=")
            ]
            if formulas:
                _put_saved_values(self.data, list(self._sheet(name, saved=True).iter_rows()), rows, formulas)
            with sheet._get_source() as source:  # a sheet that is read row by row tells nothing of its layout
                layout = source.read()
            texts = {number: list(map(typed_text, row)) for number, row in enumerate(rows, 1)}
            texts = {number: row for number, row in texts.items() if any(row)}
            used = {column for row in texts.values() for column, text in enumerate(row) if text}
            width = max(used, default=0) + 1
            texts = {number: row[:width] + [""] * (width - len(row)) for number, row in texts.items()}
            caveats = ["this sheet is hidden, and is read all the same"] * (name in self._hidden)
            caveats += [*_hidden_cells(layout, texts, used), *_fill_merged(layout, texts, used)[:1]]
        return list(texts.items()), caveats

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


def _transitional(data: bytes) -> bytes:
    """A workbook that was saved as Strict Open XML, with the usual namespaces, which alone openpyxl knows."""
    archive, changed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if "_rels/.rels" not in archive.namelist() or b"purl.oclc.org/ooxml" not in archive.read("_rels/.rels"):
        return data
    with zipfile.ZipFile(changed, "w") as target:
        for name in archive.namelist():
            target.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return changed.getvalue()


def _value(cell: Any) -> Any:
    """What a cell shows, where that is not what openpyxl gives."""
    value = cell.value
    if isinstance(value, str):
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)).strip("\0\r"), value) if "_x" in value else value
    if isinstance(value, time) and value.microsecond >= 999_000:  # Strict XML has 08:29:59.9999999 for 08:30
        return (datetime.combine(date.min, value.replace(microsecond=0)) + timedelta(seconds=1)).time()
    if isinstance(value, datetime):
        if value.microsecond >= 999_000:
            value = value.replace(microsecond=0) + timedelta(seconds=1)
        for zero in _DAYS_ZERO:  # a time of 24:00 or more is stored as one of the calendar's first days
            if zero <= value < zero + timedelta(days=32):
                return value - zero
        shows_hours = "h" in re.sub(r'"[^"]*"|\[[^]]{3,}]', "", cell.number_format).lower()
        return value if shows_hours or value.time() != time() else value.date()
    if type(value) is int and 0 <= value <= 2400 and _COLON_FORMAT.fullmatch(cell.number_format):
        return f"{value // 100:02}:{value % 100:02}"
    return value


def _elements(layout: bytes, tag: str, marked: str = "") -> Iterator[dict[str, str]]:
    """The attributes of each element with this tag, in which the pattern `marked` occurs."""
    for found in re.finditer(rf"<(?:\w+:)?{tag}(\s[^>]*{marked}[^>]*)>".encode(), layout):
        yield dict(re.findall(r"""(\w+)=["']([^"']*)""", found[1].decode()))


def _hidden_cells(layout: bytes, rows: Collection[int], columns: Collection[int]) -> Iterator[str]:
    """A warning for the rows, and one for the columns, that hold something and are hidden or filtered out."""
    from openpyxl.utils import get_column_letter

    numbers = [own["r"] for own in _elements(layout, "row", _HIDDEN) if int(own.get("r", 0)) in rows]
    spans = [range(int(own["min"]) - 1, int(own["max"])) for own in _elements(layout, "col", _HIDDEN)]
    letters = [get_column_letter(at + 1) for at in sorted(columns) if any(at in span for span in spans)]
    for kind, places in (("rows", numbers), ("columns", letters)):
        if places:
            listed = ", ".join(places[:5]) + ", …" * (len(places) > 5)
            yield f"hidden {kind} are read like the others ({listed}); delete those that should not count"


def _fill_merged(layout: bytes, rows: dict[int, list[str]], columns: Collection[int]) -> list[str]:
    """Give a merged range's value to each of its cells whose row and column hold something of their own.

    A title stays one cell. Gives a warning for each number that is repeated, as it may be meant as a sum.
    """
    from openpyxl.utils import range_boundaries

    caveats = []
    for merged in _elements(layout, "mergeCell") if b"mergeCell" in layout else ():
        left, top, right, bottom = range_boundaries(merged["ref"])
        if top not in rows or left - 1 not in columns or not (text := rows[top][left - 1]):
            continue
        across = [at for at in columns if left <= at + 1 <= right] if sum(map(bool, rows[top])) > 1 else [left - 1]
        down = [rows[number] for number in range(top, bottom + 1) if number in rows]
        for row, at in product(down, across):
            row[at] = text
        if len(down) * len(across) > 1 and parse_number(text) is not None:
            caveats.append(f"the merged cells {merged['ref']} are read as {text} each; unmerge them if that is a sum")
    return caveats


def _put_saved_values(data: bytes, saved: list[Any], rows: list[list[Any]], formulas: list[tuple[int, int]]) -> None:
    """A library that writes formulas cannot calculate them. It saves no value, or 0 for all and asks for a new run."""
    cells = [saved[row][column] for row, column in formulas]
    archive = zipfile.ZipFile(io.BytesIO(data))
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    computed = [cell for cell, (row, column) in zip(cells, formulas) if _value(cell) != rows[row][column]]
    placeholders = _NEVER_CALCULATED.search(settings) and not any(cell.value for cell in computed)
    for cell, (row, column) in zip(cells, formulas):
        empty_text = cell.value is None and cell.data_type == "str"
        if not empty_text and (cell.value is None or (placeholders and cell.value == 0)):
            rows[row][column] = UnsavedFormula(f"the formula in cell {cell.coordinate}")
        else:
            rows[row][column] = _value(cell)
