"""`report`: from results to a page, tables and figures. The commands and Python both come through here."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import PathLike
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
    """
    from ..runs.results_file import read_rows, rows_of_frame

    if out is None and figures is None:
        raise InputError("there is nothing to write: name a report (--out) or a folder for the figures (--figures)")
    wanted = Wanted.checked(out, figures, figure_format)
    is_file = isinstance(results, str | os.PathLike)
    rows = list(read_rows(results) if is_file else rows_of_frame(results))
    if not rows:
        raise InputError(f"{results}: " * is_file + "the results table has no rows")
    return wanted.write(rows)


@dataclass(frozen=True)
class Wanted:
    """A report, a folder of figures with their endings, both or neither."""

    out: PathLike | None
    folder: PathLike | None
    endings: Sequence[str]

    @classmethod
    def checked(cls, out: PathLike | None, folder: PathLike | None, formats: str | Sequence[str] | None) -> "Wanted":
        """Raises InputError, before any solve, for what could not be written."""
        endings: list[str] = []
        if out is not None:
            from .page import check_report_path

            check_report_path(out)
        if folder is not None:
            from .folder import check_folder, endings_of

            endings = endings_of("pdf" if formats is None else formats)
            check_folder(folder, endings)
        elif formats is not None:
            raise InputError("a format for the figures needs a folder for them; name one with --figures")
        return cls(out, folder, endings)

    def write(self, rows: Sequence[Any]) -> list[Path]:
        written = []
        if self.out is not None:
            from .page import write_report

            write_report(rows, self.out)
            written.append(Path(self.out))
        if self.folder is not None:
            from .folder import write_folder

            written += write_folder(rows, self.folder, self.endings)
        return written
