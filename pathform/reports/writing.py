"""`report`: from results to a page, tables and figures. The commands and Python both come through here."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..output.files import Outputs, PathLike
from ..problems import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def report(
    results: "DataFrame | PathLike",
    out: PathLike | None = None,
    *,
    figures: PathLike | None = None,
    figure_format: str | Sequence[str] | None = None,
) -> list[Path]:
    """Write what `pathform report` writes, and return the paths of the files.

    Parameters
    ----------
    results
        A table from `pathform.compare`, any selection or concatenation of such tables, or a results file.
    out
        The report as `.html`, or its tables as `.md` or `.tex`.
    figures
        A folder, which gets each figure and each LaTeX table as a file of its own.
    figure_format
        "pdf" (the default), "svg" or "png", or several of them.

    Raises
    ------
    OSError
        With a line for each file that could not be written, once all the others are.
    """
    with Outputs() as outputs:
        return Wanted(out, figures, figure_format).write_from(results, outputs)


class Wanted:
    """A report, a folder of figures with their endings, both or neither."""

    def __init__(self, out: PathLike | None, folder: PathLike | None, formats: str | Sequence[str] | None) -> None:
        """Raises InputError, before any solve, for what could not be written."""
        self.out, self.folder = out, folder
        if out is not None:
            from .page import check_report_path

            check_report_path(out)
        if folder is not None:
            from .folder import check_folder, endings_of

            self.endings = endings_of("pdf" if formats is None else formats)
            check_folder(folder, self.endings)
        elif formats is not None:
            raise InputError("a format for the figures needs a folder for them; name one with --figures")

    def write_from(self, results: "DataFrame | PathLike", outputs: Outputs) -> list[Path]:
        from ..runs.results_file import read_rows, rows_of_frame

        if self.out is None and self.folder is None:
            raise InputError("there is nothing to write: name a report (--out) or a folder for the figures (--figures)")
        is_file = isinstance(results, str | os.PathLike)
        rows = list(read_rows(results) if is_file else rows_of_frame(results))
        if not rows:
            raise InputError(f"{results}: " * is_file + "the results table has no rows")
        return self.write(rows, outputs)

    def write(self, rows: Sequence[Any], outputs: Outputs) -> list[Path]:
        """The files that were written. `outputs` learns of the others."""
        written = []
        if self.out is not None:
            from .page import write_report

            with outputs.writing(self.out):
                write_report(rows, self.out)
                written.append(Path(self.out))
        if self.folder is not None:
            from .folder import write_folder

            with outputs.writing(self.folder):
                written += write_folder(rows, self.folder, self.endings, outputs)
        return written
