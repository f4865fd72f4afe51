"""A batch's results file: appended to as jobs finish, and put in order at the end."""

import codecs
import csv
import io
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..output.csv_lines import csv_line
from ..output.files import NotWritten, PathLike, naming, replacing
from ..problems import InputError
from ..problems.errors import warn
from .agreement import Agreement
from .jobs.job import Job
from .results_file import read_own_rows, read_rows, row_of_cells, write_aside
from .rows import Row, columns_for, has_failed, relabelled, swept

_SYNC_EVERY = 1.0  # seconds. A row is safe from a killed process at once, and from a power cut after this.
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class ResultsStore:
    """Keeps the earlier rows whose jobs have not changed. Rows stay on disk; memory holds only where each one is.

    The file has a byte order mark from its first letter that is not ASCII. One that has such letters and no mark stays
    so, as the programs that read it expect none.
    """

    def __init__(self, path: PathLike, jobs: Sequence[Job]) -> None:
        self.path, self.jobs, self.columns = Path(path), jobs, columns_for(jobs)
        self._spans: dict[str, tuple[int, int]] = {}
        self._agreement, self._synced = Agreement(), time.monotonic()
        self._finished = False
        with naming(path):
            earlier = self.path.read_bytes() if self.path.exists() else b""
        self._for_excel = earlier.isascii() or earlier.startswith(_MARKS)
        del earlier
        with replacing(path, for_excel=self._for_excel) as file:
            self._end = len(csv_line(self.columns).encode())
            file.write(csv_line(self.columns))
            for row in self._reusable():
                file.write(self._note(row).decode())
        self._open()

    def _open(self) -> None:
        with naming(self.path):
            self._file = open(self.path, "r+b", buffering=0)  # noqa: SIM115
            self._mark = len(codecs.BOM_UTF8) if self._file.read(3) == codecs.BOM_UTF8 else 0
            self._file.seek(0, os.SEEK_END)

    def __contains__(self, job: Job) -> bool:
        return job.key in self._spans

    def append(self, row: Row) -> None:
        line = memoryview(data := self._note(row))
        with naming(self.path):
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() > self._synced + _SYNC_EVERY:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        if self._for_excel and not self._mark and not data.isascii():
            self.close()
            with suppress(NotWritten), replacing(self.path, for_excel=True) as file:  # else `finish` adds the mark
                file.write(self.path.read_bytes().decode())
            self._open()

    def rows(self) -> Iterator[Row]:
        """All rows in the order of the jobs, whether or not the file could be finished."""
        if self._finished:
            yield from read_rows(self.path)
            return
        with open(self.path, "rb") as file:
            for job in self.jobs:
                start, length = self._spans[job.key]
                file.seek(self._mark + start)
                cells = next(csv.reader(io.StringIO(file.read(length).decode(), newline="")))
                yield self._agreement.annotate(row_of_cells(self.columns, cells))

    def finish(self) -> None:
        """Write the file anew in the order of the jobs. If that fails, it stays as it is."""
        self.close()
        with replacing(self.path, for_excel=self._for_excel) as file:
            file.write(csv_line(self.columns))
            file.writelines(csv_line(row[name] for name in self.columns) for row in self.rows())
        self._finished = True

    def close(self) -> None:
        self._file.close()

    def _note(self, row: Row) -> bytes:
        line = csv_line(row[name] for name in self.columns).encode()
        self._spans[row["job_key"]], self._end = (self._end, len(line)), self._end + len(line)
        self._agreement.add(row)
        return line

    def _reusable(self) -> Iterator[Row]:
        """The stored rows that still answer a job. Failures are dropped; others move to a file of their own."""
        by_key, columns = {job.key: job for job in self.jobs}, set(self.columns)
        names = {job.instance for job in self.jobs} | {job.problem_key for job in self.jobs}
        names |= {job.swept.instance for job in self.jobs if job.swept}
        orphans, related = [], False
        for row in read_own_rows(self.path):
            instance = point.instance if (point := swept(row)) else row["instance"]
            related |= bool(row["job_key"]) and (instance in names or row["problem_key"] in names)
            is_retried = row["status"] == "error" or row["job_key"] in by_key and has_failed(row)
            if is_retried or row["job_key"] in self._spans:
                continue
            if row["job_key"] in by_key:
                yield relabelled(row, by_key[row["job_key"]])
            if row["job_key"] not in by_key or any(row[name] for name in row.keys() - columns):
                orphans.append(row)
        if orphans and not related:
            raise InputError(f"{self.path} holds the results of other jobs; choose another name, or delete it")
        if orphans:
            path = write_aside(orphans, self.path, "earlier")
            warn(f"{self.path}: the jobs or columns of {len(orphans)} rows have changed; those rows are kept in {path}")
