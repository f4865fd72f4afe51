"""Lines of CSV that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from ..problems.formats.cells.values import cell_text
from .files import PathLike, replacing

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def write_csv(path: PathLike, header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path, for_excel=True) as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_cell, cells))
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        is_formula = value.startswith(_FORMULA) and not re.fullmatch(r"-\d+([.,]\d+)?([eE][+-]?\d+)?", value)
        return "'" + value if is_formula else value
    return cell_text(value)


def unguarded(cell: str) -> str:
    """A cell without the apostrophe that `csv_line` put in front."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell
