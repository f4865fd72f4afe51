"""Comparison tables as plain text, Markdown and LaTeX. Users' text is escaped in each."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..files import MARK
from ..problems.formats.cells import cell_text
from ..runs.rows import GAP, Row, best_known_gap
from .summary import summarise, summary_note


class Sheet(NamedTuple):
    """A table of text. `numeric` says which columns align right."""

    header: list[str]
    body: list[list[str]]
    numeric: list[bool]


_FORMATS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "value": lambda value: f"{value + 0.0:.15g}" if abs(value) < 1e12 else cell_text(value),
    "bound": lambda value: f"{round(value, 9) + 0.0:.7g}" if abs(value) < 1e6 else cell_text(round(value, 1)),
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
    ("build_seconds", "build s", "time"),
    ("solve_seconds", "solve s", "time"),
    ("cuts_by_family", "cuts", "text"),
]


def _cell(value: Any, kind: str) -> str:
    return "" if value is None else _FORMATS[kind](value)


def results_sheet(rows: Sequence[Row], without: Sequence[str] = ()) -> Sheet:
    """The rows' main columns, less any that would say nothing."""
    rows = [row | {GAP: best_known_gap(row)} if GAP in row else row for row in rows]
    idle = {key for key, _, _ in _COLUMNS if all(row.get(key) in (None, "") for row in rows)} | set(without)
    idle |= {"seed"} if len({row.get("seed") for row in rows}) < 2 else set()
    idle |= {"bound"} if all(row["bound"] == row["objective"] for row in rows) else set()
    columns = [column for column in _COLUMNS if column[0] not in idle]
    body = [[_cell(row.get(key), kind) for key, _, kind in columns] for row in rows]
    return Sheet([title for _, title, _ in columns], body, [kind != "text" for _, _, kind in columns])


def summary_sheet(rows: Sequence[Row]) -> Sheet:
    body = [
        [
            item.method,
            f"{item.proven} of {item.runs}",
            _cell(item.mean_seconds, "time"),
            _cell(item.mean_root_gap, "share"),
        ]
        for item in summarise(rows)
    ]
    return Sheet(["method", "proven", "shifted geometric mean s", "mean root gap"], body, [False, True, True, True])


def as_text(sheet: Sheet) -> str:
    lines = [[re.sub(r"[\x00-\x1f\x7f]", " ", text) for text in line] for line in [sheet.header, *sheet.body]]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        [text.rjust(w) if right else text.ljust(w) for text, w, right in zip(line, widths, sheet.numeric)]
        for line in lines
    )
    return "\n".join("  ".join(line).rstrip() for line in padded)


def as_markdown(sheet: Sheet, escape: bool = True) -> str:
    def line(cells: Sequence[str]) -> str:
        safe = (re.sub(r"([\\`*_\[\]|$~])", r"\\\1", " ".join(text.split())) for text in cells)
        safe = (text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;") for text in safe)
        return "| " + " | ".join(safe if escape else cells) + " |"

    rule = "| " + " | ".join("---:" if right else "---" for right in sheet.numeric) + " |"
    return "\n".join([line(sheet.header), rule, *map(line, sheet.body)])


_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}


def as_latex(sheet: Sheet) -> str:
    """A `tabular` for the booktabs package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(text.translate(str.maketrans(_LATEX)) for text in cells) + r" \\"

    begin = r"\begin{tabular}{" + "".join("r" if right else "l" for right in sheet.numeric) + "}"
    return "\n".join(
        [begin, r"\toprule", line(sheet.header), r"\midrule", *map(line, sheet.body), r"\bottomrule", r"\end{tabular}"]
    )


DOCUMENT = f"(<!--|%) {MARK}"
"""How a file that `document` made begins."""


def document(rows: Sequence[Row], suffix: str) -> str:
    """The results and their summary as a `.md` or `.tex` file."""
    mark, render = (f"<!-- {MARK} -->", as_markdown) if suffix == ".md" else (f"% {MARK}; needs booktabs", as_latex)
    blocks = [mark, render(results_sheet(rows)), render(summary_sheet(rows)), summary_note(rows)]  # type: ignore[operator]
    return "\n\n".join(filter(None, blocks)) + "\n"
