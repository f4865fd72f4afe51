"""Tables of results, and their form as plain text and as Markdown, in which users' text is escaped."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..problems.formats.cells.values import cell_text
from ..runs.rows import GAP, Row, best_known_gap, repairs
from .summary import by_method, is_proven, mean_root_gaps, mean_seconds, summary_note


class TextTable(NamedTuple):
    """A table of text. `numeric` says which columns align right, and `bold` which (line, column) stand out.

    The first `keys` columns name a line. In a report it has a `title` and a `note`, and its file the stem `name`.
    """

    header: list[str]
    body: list[list[str]]
    numeric: list[bool]
    bold: frozenset[tuple[int, int]] = frozenset()
    keys: int = 1
    name: str = ""
    title: str = ""
    note: str = ""


_FORMATS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "value": lambda value: f"{value + 0.0:.15g}" if abs(value) < 1e12 else cell_text(value),
    "bound": lambda value: f"{round(value, 9) + 0.0:.7g}" if abs(value) < 1e6 else cell_text(round(value, 1)),
    "mean": lambda value: f"{value + 0.0:.8g}" if abs(value) < 1e6 else cell_text(round(value, 2)),
    "count": lambda value: f"{value:,}",
    "share": lambda value: f"{value:.1%}",
    "fine share": lambda value: f"{value:.2%}",
    "time": lambda value: f"{value:.3f}",
}
_COLUMNS = [
    ("instance", "instance", "text"),
    ("method", "method", "text"),
    ("seed", "seed", "text"),
    ("status", "status", "text"),
    ("objective", "objective", "value"),
    ("bound", "bound", "value"),
    (GAP, "to best known", "fine share"),
    ("variables", "variables", "count"),
    ("rows", "rows", "count"),
    ("nonzeros", "non-zeros", "count"),
    ("lp_bound", "LP bound", "bound"),
    ("root_bound", "root bound", "bound"),
    ("root_gap", "root gap", "share"),
    ("tree_nodes", "nodes", "count"),
    ("repairs", "repairs", "count"),
    ("build_seconds", "build s", "time"),
    ("solve_seconds", "solve s", "time"),
    ("cuts_by_family", "cuts", "text"),
]


def cell(value: Any, kind: str) -> str:
    return "" if value is None else _FORMATS[kind](value)


def results_sheet(rows: Sequence[Row], without: Sequence[str] = ()) -> TextTable:
    """The rows' main columns, less any that would say nothing."""
    rows = [row | {GAP: best_known_gap(row)} if GAP in row else row for row in rows]
    rows = [row | {"repairs": repairs(row) or None} for row in rows]
    idle = {key for key, _, _ in _COLUMNS if all(row.get(key) in (None, "") for row in rows)} | set(without)
    idle |= {"seed"} if len({row.get("seed") for row in rows}) < 2 else set()
    idle |= {"bound"} if all(row["bound"] == row["objective"] for row in rows) else set()
    columns = [column for column in _COLUMNS if column[0] not in idle]
    body = [[cell(row.get(key), kind) for key, _, kind in columns] for row in rows]
    keys = sum(key in ("instance", "method", "seed") for key, _, _ in columns)
    return TextTable([title for _, title, _ in columns], body, [kind != "text" for _, _, kind in columns], keys=keys)


def summary_sheet(rows: Sequence[Row]) -> TextTable:
    header = ["method", "proven", "shifted geometric mean s", "mean root gap", "repairs"]
    seconds, gaps, body = mean_seconds(rows), mean_root_gaps(rows), []
    for method, own in by_method(rows).items():
        proven, repaired = f"{sum(map(is_proven, own))} of {len(own)}", cell(sum(map(repairs, own)), "count")
        body.append([method, proven, cell(seconds.get(method), "time"), cell(gaps.get(method), "share"), repaired])
    if not any(map(repairs, rows)):
        header, body = header[:-1], [line[:-1] for line in body]
    numeric = [title != "method" for title in header]
    return TextTable(header, body, numeric, name="summary", title="Summary", note=summary_note(rows))


def as_text(sheet: TextTable) -> str:
    lines = [[re.sub(r"[\x00-\x1f\x7f]", " ", text) for text in line] for line in [sheet.header, *sheet.body]]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        [text.rjust(w) if right else text.ljust(w) for text, w, right in zip(line, widths, sheet.numeric)]
        for line in lines
    )
    return "\n".join("  ".join(line).rstrip() for line in padded)


def markdown_text(text: str) -> str:
    safe = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", " ".join(text.split()))
    return safe.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(sheet: TextTable, escape: bool = True) -> str:
    def line(number: int, cells: Sequence[str]) -> str:
        safe = enumerate(map(markdown_text, cells) if escape else cells)
        return "| " + " | ".join(f"**{text}**" if (number, at) in sheet.bold else text for at, text in safe) + " |"

    rule = "| " + " | ".join("---:" if right else "---" for right in sheet.numeric) + " |"
    return "\n".join([line(-1, sheet.header), rule, *(line(*item) for item in enumerate(sheet.body))])
