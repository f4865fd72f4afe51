"""A comparison on the terminal and in files."""

import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..output.files import check_writable, locked
from ..problems import InputError
from ..runs.results_file import read_own_rows, write_aside, write_rows
from ..runs.rows import Row
from .documents import DOCUMENT, pairs_tables, write_document
from .summary import by_problem, repair_notes, summary_note
from .tables import as_text, results_sheet, summary_sheet


@contextmanager
def reserved(paths: Sequence[str]) -> Iterator[None]:
    """Make sure, before any solve, that these files can be written and that nothing of value is in their place."""
    with ExitStack() as stack:
        for path in dict.fromkeys(paths):
            suffix = Path(path).suffix.lower()
            if suffix not in (".csv", ".md", ".tex"):
                raise InputError(f"{path}: the name must end in .csv, .md or .tex")
            stack.enter_context(locked(path))
            if suffix != ".csv":
                check_writable(path, DOCUMENT)
            elif any(row["job_key"] for row in read_own_rows(path)):
                raise InputError(f"{path} holds a batch's results; choose another name, or delete it")
        yield


def save(rows: Sequence[Row], path: str) -> None:
    if Path(path).suffix.lower() == ".csv":
        write_rows(path, rows)
    else:
        write_document(rows, path)


def rescue(rows: Sequence[Row], wanted: str) -> Path | None:
    """Save results that are in no file yet: beside the file that was wanted, or else in the temporary folder."""
    for folder in (lambda: Path(wanted).parent, lambda: Path(tempfile.mkdtemp(prefix="pathform-"))):
        with suppress(OSError):
            return write_aside(rows, folder() / Path(wanted).name, "rescued")
    return None


def terminal_text(rows: Sequence[Row]) -> str:
    """A table for each instance with its messages, the methods pair by pair, then the summary by method."""
    blocks = []
    for own in by_problem(rows).values():
        notes = [f"{row['method']}: {row['message']}" for row in own if row["status"] in ("unsupported", "infeasible")]
        notes = [note for note in notes if not note.endswith(": ")]
        blocks.append("\n".join([own[0]["instance"], as_text(results_sheet(own, without=["instance"])), *notes]))
    blocks += [f"{table.title}\n{as_text(table)}\n{textwrap.fill(table.note, 100)}" for table in pairs_tables(rows)]
    aids = sorted({aid for row in rows for aid in row["aids"].split()})
    blocks += [as_text(summary_sheet(rows)), summary_note(rows), *repair_notes(rows)]
    blocks += [f"Aids used: {', '.join(aids) or 'none'}"]
    return "\n\n".join(filter(None, blocks))
