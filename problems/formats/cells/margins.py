"""The rows around a table that are no part of it: units under its header, and totals and notes below it."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ...names import name_key
from ...numerics.arrays import Ints
from .table import Cells, Table
from .times import is_time
from .values import MISSING, cell_text, parse_any_number

_MOST_NOTES = 20  # rows
_NOTE = re.compile(r"[#*]+ |\*|(notes?|source|remarks?|exported|updated)\b.*:|.*:$|(\S+ ){4}", re.IGNORECASE)
_TOTALS = ("total", "totals", "sum", "grandtotal", "summe", "gesamt", "totaal", "totale")


def is_total(text: str) -> bool:
    return name_key(text).rstrip(":") in _TOTALS


def trim(table: Table) -> None:
    """Drop such rows with a warning, and those that hold nothing but a note beside the table."""
    if not (counts := _filled_cells(table)).all():
        table.take(np.flatnonzero(counts))
    _drop_notes(table)
    if len(table) > 2 and _is_totals(table):
        warn(f"{table.place(len(table) - 1)}: this is a row of totals, and is not read")
        table.take(slice(-1))
    if len(table) > 1 and _is_units(table):
        if units := [text for text in _row(table, 0).values() if text not in MISSING]:
            cause = f"this row is taken for units ({', '.join(units)}) and is not read, so no number is converted"
            warn(f"{table.place(0)}: {cause}")
        table.take(slice(1, None))


def _filled_cells(table: Table) -> Ints:
    """How many each row has."""
    return sum((Cells(cells).filled for cells in table.columns.values()), np.zeros(len(table), np.int32))


def _row(table: Table, row: int) -> dict[str, str]:
    """The filled cells."""
    cells = {name: column[row] for name, column in table.columns.items()}
    texts = {name: cell.decode() if isinstance(cell, bytes) else cell_text(cell) for name, cell in cells.items()}
    return {name: text for name, text in texts.items() if text}


def _are_words(texts: Sequence[str]) -> bool:
    return not any(parse_any_number(text) is not None or is_time(text) for text in texts)


def _drop_notes(table: Table) -> None:
    """A note is a lone text below rows that all hold more. An empty row above it shows that, or its wording."""
    first = len(table)
    while first > max(1, len(table) - _MOST_NOTES):
        texts = list(_row(table, first - 1).values())
        if not _are_words(texts[:1]) or len(texts) > 1 + texts[0].endswith(":"):
            break
        first -= 1
    if first == len(table) or _filled_cells(table)[:first].min() < 2:
        return
    for row in range(first, len(table)):
        text = next(iter(_row(table, row).values()))
        if table.lines[row] > table.lines[row - 1] + 1 or _NOTE.match(text):
            rest = ", nor is anything below it" * (row + 1 < len(table))
            warn(f"{table.place(row)}: {text[:40]!r} is taken for a note, and is not read{rest}")
            table.take(slice(row))
            return


def _is_totals(table: Table) -> bool:
    """A stop may be called Total, so most of its numbers must be the sums of their columns."""
    last = _row(table, -1)
    if not any(map(is_total, last.values())):
        return False
    sums = []
    for name in (name for name, text in last.items() if parse_any_number(text)):
        *values, total = (parse_any_number(text, table.mark(0, name)) or 0.0 for text in table.text(name))
        sums.append(np.isclose(sum(values), total, rtol=1e-3))
    return bool(2 * sum(sums) > len(sums))


def _is_units(table: Table) -> bool:
    """It names nothing, and holds words only, some of them above numbers."""
    first = _row(table, 0)
    names = [first.pop(name) for name in table.schema.names if name in first]
    if not set(names) <= {"-"} or not _are_words(list(first.values())):
        return False
    return not first or any(table.numeric_share(name) + table.time_share(name) >= 0.5 for name in first)
