"""`--figures`: each figure and each LaTeX table of the report as a file of its own."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from ..output.files import Outputs, PathLike, check_writable, names_a_format
from ..problems import InputError
from ..problems.errors import suggest
from ..runs.agreement import annotated
from ..runs.rows import Row
from .documents import DOCUMENT, TABLE_NAMES, tables_of, write_document
from .gallery import KINDS, MOST_PROBLEMS, SIZE, Gallery
from .plots.figures import ENDINGS, check_figure_path, figure, save_figure
from .summary import by_problem


def endings_of(formats: str | Sequence[str]) -> list[str]:
    words = formats.split(",") if isinstance(formats, str) else formats
    endings = list(dict.fromkeys("." + str(word).strip().lower().lstrip(".") for word in words))
    for ending in endings or ["."]:
        if ending not in ENDINGS:
            known = (name[1:] for name in ENDINGS)
            raise InputError(f"figures cannot be saved as {ending[1:]!r}{suggest(ending[1:], known)}")
    return endings


def check_folder(folder: PathLike, endings: Sequence[str]) -> None:
    """Refuse a folder that cannot be made, or in which someone else's file has a name that one of ours may get."""
    target = Path(folder)
    if names_a_format(target) and not target.is_dir():
        raise InputError(f"{folder}: the figures go into a folder; choose a name without that ending")
    existing = next(path for path in (target.resolve(), *target.resolve().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        cause = "permission denied" if existing.is_dir() else f"{existing.name} is a file"
        raise InputError(f"{folder}: cannot write there: {cause}")
    for path in sorted(target.iterdir()) if target.is_dir() else ():
        if path.suffix in endings and any(map(Path(path.stem).match, KINDS)):
            check_figure_path(path)
        elif path.suffix == ".tex" and path.stem in TABLE_NAMES:
            check_writable(path, DOCUMENT)


def write_folder(rows: Sequence[Row], folder: PathLike, endings: Sequence[str], outputs: Outputs) -> list[Path]:
    """The files that were written. `outputs` learns of the others."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    rows, written = annotated(list(rows)), []
    for picture in Gallery(rows, alone=True).pictures():
        with figure(*SIZE) as axes:
            picture.draw(axes)
            for ending in endings:
                with outputs.writing(path := Path(folder) / f"{picture.name}{ending}"):
                    save_figure(axes, path, dpi=300)
                    written.append(path)
    for table in tables_of(rows):
        with outputs.writing(path := Path(folder) / f"{table.name}.tex"):
            write_document(rows, path, only=table)
            written.append(path)
    if len(by_problem(rows)) > MOST_PROBLEMS:
        logging.getLogger("pathform").warning("Only the first %d problems have figures of their own.", MOST_PROBLEMS)
    return written
