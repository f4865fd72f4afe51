"""A comparison on the terminal and in files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..files import MARK, check_writable, replacing
from ..problems import InputError
from ..runs.agreement import problem_of
from ..runs.rows import LEADING, TRAILING, Row, csv_line, read_own_rows
from ..runs.store import locked
from .tables import as_text, document, results_sheet, summary_sheet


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
                check_writable(path, f"(<!--|%) {MARK}")
            elif (
                Path(path).exists() and Path(path).stat().st_size and any(row["job_key"] for row in read_own_rows(path))
            ):
                raise InputError(f"{path} holds a batch's results; choose another name, or delete it")
        yield


def save(rows: Sequence[Row], path: str) -> None:
    suffix, columns = Path(path).suffix.lower(), [*LEADING, "seed", *TRAILING]
    with replacing(path) as file:
        if suffix == ".csv":
            file.writelines(csv_line(cells) for cells in [columns, *([row[name] for name in columns] for row in rows)])
        else:
            file.write(document(rows, suffix))


def terminal_text(rows: Sequence[Row]) -> str:
    """A table for each instance with its messages, then the summary by method."""
    problems = defaultdict(list)
    for row in rows:
        problems[problem_of(row)].append(row)
    blocks = []
    for own in problems.values():
        notes = [f"{row['method']}: {row['message']}" for row in own if row["status"] in ("unsupported", "infeasible")]
        notes = [note for note in notes if not note.endswith(": ")]
        blocks.append("\n".join([own[0]["instance"], as_text(results_sheet(own, without=["instance"])), *notes]))
    aids = sorted({aid for row in rows for aid in row["aids"].split()})
    return "\n\n".join([*blocks, as_text(summary_sheet(rows)), f"Aids used: {', '.join(aids) or 'none'}"])
