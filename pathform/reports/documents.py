"""Which tables a set of results has, and those tables as a Markdown or LaTeX file."""

from collections.abc import Sequence
from pathlib import Path

from ..output.files import MARK, PathLike, check_writable, replacing
from ..runs.rows import Row
from .latex import as_latex, latex_text
from .measures import MEASURES, measures_of
from .names import short_names
from .paper_tables import instances_table, pairs_table, table_name
from .summary import problem_key, repair_notes
from .tables import TextTable, as_markdown, markdown_text, results_sheet, summary_sheet

DOCUMENT = f"(<!--|%) {MARK}"
"""How a file that `document` made begins."""
TABLE_NAMES = {"summary", "runs", *(table_name(measure, pairs) for measure in MEASURES for pairs in (False, True))}


def instances_tables(rows: Sequence[Row]) -> list[TextTable]:
    return [instances_table(rows, measure) for measure in measures_of(rows)]


def pairs_tables(rows: Sequence[Row]) -> list[TextTable]:
    return [table for measure in measures_of(rows) if (table := pairs_table(rows, measure))]


def tables_of(rows: Sequence[Row]) -> list[TextTable]:
    names = short_names(rows, endings=True)
    runs = results_sheet([row | {"instance": names[problem_key(row)]} for row in rows])
    runs = runs._replace(name="runs", title="All runs")
    return [*instances_tables(rows), summary_sheet(rows), *pairs_tables(rows), runs]


def write_document(rows: Sequence[Row], path: PathLike, only: TextTable | None = None) -> None:
    check_writable(path, DOCUMENT)
    with replacing(path) as file:
        file.write(document(rows, Path(path).suffix.lower(), only))


def document(rows: Sequence[Row], suffix: str, only: TextTable | None = None) -> str:
    """All the tables as `.md` or `.tex`. For `only` one, LaTeX has all words as comments, so that it fits a float."""
    tables, warnings = [only] if only else tables_of(rows), repair_notes(rows)
    if suffix == ".md":
        blocks = [f"<!-- {MARK} -->", *map(markdown_text, warnings)]
        for table in tables:
            blocks += [f"**{table.title}.** {markdown_text(table.note)}".strip(), as_markdown(table)]
        return "\n\n".join(blocks) + "\n"
    blocks = [f"% {MARK}; needs booktabs", *("% " * bool(only) + latex_text(warning) for warning in warnings)]
    for table in tables:
        if only:
            blocks += [f"% {table.title}. {latex_text(table.note)}".strip(), as_latex(table)]
        else:
            words = rf"\textbf{{{table.title}.}} {latex_text(table.note)}".strip()
            words = rf"\bigskip\noindent\parbox{{\linewidth}}{{\raggedright {words}}}"
            blocks += ["", words + r"\par\nopagebreak\smallskip\noindent", as_latex(table)]
    return "\n".join(blocks) + "\n"
