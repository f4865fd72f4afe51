"""Which tables a set of results has, and those tables as a Markdown or LaTeX file."""

from collections.abc import Sequence

from ..output.files import MARK
from ..runs.rows import Row
from .latex import as_latex, latex_text
from .measures import MEASURES, measures_of
from .names import short_names
from .paper_tables import instances_table, pairs_table, table_name
from .summary import problem_key, repair_notes, summary_note
from .tables import TitledTable, as_markdown, markdown_text, results_sheet, summary_sheet

DOCUMENT = f"(<!--|%) {MARK}"
"""How a file that `as_document` made begins."""
TABLE_NAMES = {"summary", "runs", *(table_name(measure, pairs) for measure in MEASURES for pairs in (False, True))}


def instances_tables(rows: Sequence[Row]) -> list[TitledTable]:
    return [instances_table(rows, measure) for measure in measures_of(rows)]


def pairs_tables(rows: Sequence[Row]) -> list[TitledTable]:
    return [table for measure in measures_of(rows) if (table := pairs_table(rows, measure))]


def tables_of(rows: Sequence[Row]) -> list[TitledTable]:
    names = short_names(rows, endings=True)
    runs = results_sheet([row | {"instance": names[problem_key(row)]} for row in rows])
    summary = TitledTable("summary", "Summary", summary_sheet(rows), summary_note(rows))
    return [*instances_tables(rows), summary, *pairs_tables(rows), TitledTable("runs", "All runs", runs, "")]


def document(rows: Sequence[Row], suffix: str) -> str:
    """All the tables as a `.md` or `.tex` file."""
    return as_document(tables_of(rows), repair_notes(rows), suffix)


def as_document(tables: Sequence[TitledTable], warnings: Sequence[str], suffix: str, bare: bool = False) -> str:
    """In `bare` LaTeX all words are comments, so that the file can stand in a float with a caption of its own."""
    if suffix == ".md":
        blocks = [f"<!-- {MARK} -->", *map(markdown_text, warnings)]
        for table in tables:
            blocks += [f"**{table.title}.** {markdown_text(table.note)}".strip(), as_markdown(table.sheet)]
        return "\n\n".join(blocks) + "\n"
    blocks = [f"% {MARK}; needs booktabs", *("% " * bare + latex_text(warning) for warning in warnings)]
    for table in tables:
        if bare:
            blocks += [f"% {table.title}. {latex_text(table.note)}".strip(), as_latex(table.sheet)]
        else:
            words = rf"\textbf{{{table.title}.}} {latex_text(table.note)}".strip()
            words = rf"\bigskip\noindent\parbox{{\linewidth}}{{\raggedright {words}}}"
            blocks += ["", words + r"\par\nopagebreak\smallskip\noindent", as_latex(table.sheet)]
    return "\n".join(blocks) + "\n"
