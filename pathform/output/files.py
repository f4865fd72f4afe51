"""Writes output files whole or not at all, one writer at a time, and never over a file of another kind."""

import codecs
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..problems.errors import InputError

PathLike = str | os.PathLike[str]
MARK = "Written by Pathform"
_FORMATS = {
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".feather", ".sqlite", ".pkl"),
    *(".json", ".jsonl", ".geojson", ".xml", ".yaml", ".yml", ".toml", ".kml", ".gpx", ".sol", ".tour"),
    *(".lp", ".mps"),
    *(".html", ".htm", ".md", ".tex", ".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx"),
    *(".png", ".svg", ".jpg", ".jpeg", ".gif", ".eps", ".gz", ".bz2", ".xz", ".zst", ".zip"),
}
_IN_USE = "it is read-only, or open in another program such as Excel"


class NotWritten(OSError):
    """Files that could not be written. The message has one line for each, with its name and the cause."""

    def __str__(self) -> str:
        return str(self.strerror)

    @staticmethod
    def of(number: int | None, text: str) -> "NotWritten":
        """It is also the system's kind of error, so that `except PermissionError` catches it."""
        return type("NotWritten", (NotWritten, type(OSError(number, text))), {})(number, text)


class Outputs:
    """Several files, of which each is written even if another fails. The failures are raised together at the end.

    with Outputs() as outputs:
        for path in paths:
            with outputs.writing(path):
                save(path)
    """

    def __init__(self) -> None:
        self.failures: list[NotWritten | InputError] = []

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self.failures and error is None:
            lines = list(map(str, self.failures))
            numbers = [failure.errno for failure in self.failures if isinstance(failure, NotWritten)]
            raise NotWritten.of(numbers[0], "\n".join(lines)) if numbers else InputError("; ".join(lines))

    @contextmanager
    def writing(self, path: PathLike) -> Iterator[None]:
        try:
            with naming(path):
                yield
        except (NotWritten, InputError) as failure:
            self.failures.append(failure)
        except MemoryError:
            self.failures.append(NotWritten(None, f"{path} was not written: there is not enough memory"))


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Turn a failure of the system into one line that names `path`."""
    try:
        yield
    except NotWritten:
        raise
    except OSError as error:
        in_use = sys.platform == "win32" and isinstance(error, PermissionError) and os.path.isfile(path)
        cause = _IN_USE if in_use else error.strerror or str(error)
        raise NotWritten.of(error.errno, f"{path} was not written: {cause[:1].lower()}{cause[1:]}") from error


def format_of(path: PathLike, what: str, endings: Sequence[str]) -> str:
    """Which of `endings` to write `what` as: the path's own, or the first if its ending names no format."""
    ending = Path(path).suffix.lower()
    if names_a_format(path) and ending not in endings:
        choices = " or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]]))
        raise InputError(f"{path}: {what} cannot be written as {ending}; choose a name that ends in {choices}")
    return ending if ending in endings else endings[0]


def names_a_format(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _FORMATS


def check_writable(path: PathLike, beginning: str | None = None) -> None:
    """Refuse a path that cannot be written, or an existing file that does not match the pattern `beginning`."""
    target = Path(path)
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise InputError(f"{path}: cannot write there: {'it is a folder' if target.is_dir() else 'no such folder'}")
    if not os.access(target.resolve().parent, os.W_OK):
        raise InputError(f"{path}: cannot write there: permission denied")
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write there: it is not a regular file")
    if sys.platform == "win32" and target.exists():  # where a file that is open cannot be replaced
        try:
            open(target, "r+b").close()
        except PermissionError:
            raise InputError(f"{path}: cannot write there: {_IN_USE}") from None
    if beginning is not None and target.exists():
        with naming(path), open(target, "rb") as file:
            head = file.read(4096).removeprefix(codecs.BOM_UTF8)
        if head.strip() and not re.match(beginning.encode("latin-1"), head, re.DOTALL):
            raise InputError(f"{path} exists and is not such a file of Pathform's; choose another name, or delete it")


@contextmanager
def draft_of(path: PathLike) -> Iterator[Path]:
    """A path beside `path` to write to, which takes its place once the block has ended well."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.stem}.pathform-draft{target.suffix}")
    try:
        with naming(path):
            yield draft
            draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing(path: PathLike, *, for_excel: bool = False) -> Iterator[IO[Any]]:
    """A text file that takes the place of `path` once it is written and on disk.

    With `for_excel`, text that is not ASCII gets a byte order mark, without which Excel does not see UTF-8.
    """
    with draft_of(path) as draft, open(draft, "w+", encoding="utf-8", newline="") as file:
        yield file
        file.flush()
        if for_excel:
            _mark_unless_ascii(file.buffer)
        os.fsync(file.fileno())


def _mark_unless_ascii(file: Any) -> None:
    file.seek(0)
    if not (data := file.read()).isascii():
        file.seek(0)
        file.writelines([codecs.BOM_UTF8, data])
        file.flush()


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Hold the right to write a results file. The system releases it when the process ends, however it ends."""
    check_writable(path)
    target = Path(path).resolve()
    name = target.with_name(f".{target.name}.lock")
    while True:
        with naming(path):
            file = open(name, "a")  # noqa: SIM115
        with file:
            try:
                _lock(file.fileno())
            except OSError:
                raise InputError(f"{path} is being written by another Pathform run") from None
            if name.exists() and os.path.samestat(os.fstat(file.fileno()), name.stat()):  # else its holder just left
                try:
                    yield
                finally:
                    if sys.platform == "win32":  # which deletes no file that is open, here or in the next holder
                        file.close()
                    with suppress(OSError):
                        name.unlink()
                return


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
