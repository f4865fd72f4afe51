"""Accounts for the columns that change neither the objective nor what is allowed: each is a label, or is warned of."""

import re
from collections.abc import Callable, Iterable

from ..cells.schema import LABEL
from ..cells.table import Table
from ..cells.values import parse_any_number
from ..draft import Draft
from .field_words import is_label, is_note

_SAMPLE = 200


def is_label_column(table: Table, name: str) -> bool:
    """Whether the user or the header says that a column only names or describes its row, even if it holds numbers."""
    if said := table.schema.meaning(table.spelling[name]):
        return said == LABEL
    header = table.spelling[name]
    return is_label(header, table.schema.kind) or (is_note(header) and table.numeric_share(name) < 0.5)


def sample(table: Table, name: str) -> list[str]:
    """The first filled cells of a column."""
    cells = table.columns[name]
    if cells.dtype.kind == "f":
        return [f"{value:g}" for value in cells[cells == cells][:_SAMPLE].tolist()]  # noqa: PLR0124
    return cells[cells != ""][:_SAMPLE].tolist()


def is_free_text(table: Table, name: str) -> bool:
    """Whether nearly every row has words of its own, as with addresses. A rule has few values, or few rows."""
    cells = sample(table, name)
    wordy = [cell for cell in cells if re.search(r"[^\W\d]{3}", cell) and re.search(r"\w\W* \W*\w|@", cell)]
    amounts = [cell for cell in wordy if len(parts := cell.split()) == 2 and parse_any_number(parts[0]) is not None]
    enough = max(3, 0.7 * min(len(table), _SAMPLE))
    return len(set(wordy) - set(amounts)) >= enough and table.time_share(name) < 0.5


def account(draft: Draft, table: Table, names: Iterable[str], advice: Callable[[str], str]) -> None:
    """Note a warning for these columns, which have no effect. Those with the same `advice` share one."""
    headers: dict[str, list[str]] = {}
    for name in names:
        if is_label_column(table, name) or not sample(table, name):
            continue
        if table.has_unsaved_formula(name):
            try:
                table.require_saved(name)
            except ValueError as error:
                draft.doubts.append(f"{error}. Until then the column is not read as a resource")
        elif (text := advice(name)) or not is_free_text(table, name):
            headers.setdefault(text, []).append(table.spelling[name])
    for text, own in headers.items():
        listed = ", ".join(map(repr, own))
        subject = f"column {listed} has" if len(own) == 1 else f"the columns {listed} have"
        text = text or f"say what it is with {draft.column_flag(table, own[0], 'MEANING')}"
        label = draft.column_flag(table, own[0], LABEL)
        draft.doubts.append(f"{table.origin}: {subject} no effect; {text} ({label} says that it is a label)")
