"""A batch's results file: appended to as jobs finish, and put in order at the end."""

import csv
import io
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..csv_lines import csv_line
from ..files import PathLike, replacing
from ..problems import InputError
from ..problems.errors import warn
from .agreement import Agreement
from .job import Job
from .results_file import read_own_rows, row_of_cells, write_rows
from .rows import LEADING, TRAILING, Row, columns_for, relabelled, swept

_SYNC_EVERY = 1.0  # seconds. A row is safe from a killed process at once, and from a power cut after this.


class Store:
    """Keeps the earlier rows whose jobs have not changed. Rows stay on disk; memory holds only where each one is."""

    def __init__(self, path: PathLike, jobs: Sequence[Job]) -> None:
        self.path, self.jobs, self.columns = Path(path), jobs, columns_for(jobs)
        self._spans: dict[str, tuple[int, int]] = {}
        self._agreement, self._synced = Agreement(), time.monotonic()
        with replacing(path) as file:
            self._end = len(csv_line(self.columns).encode())
            file.write(csv_line(self.columns))
            for row in self._reusable():
                file.write(self._note(row).decode())
        self._file = open(path, "r+b", buffering=0)  # noqa: SIM115
        self._file.seek(self._end)

    def __contains__(self, job: Job) -> bool:
        return job.key in self._spans

    def append(self, row: Row) -> None:
        line = memoryview(self._note(row))
        while line:
            line = line[self._file.write(line) :]
        if time.monotonic() > self._synced + _SYNC_EVERY:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def finish(self) -> Iterator[Row]:
        """Write the file anew in the order of the jobs, yielding each row."""
        with replacing(self.path) as file:
            file.write(csv_line(self.columns))
            for job in self.jobs:
                start, length = self._spans[job.key]
                self._file.seek(start)
                cells = next(csv.reader(io.StringIO(self._file.read(length).decode(), newline="")))
                row = self._agreement.annotate(row_of_cells(self.columns, cells))
                file.write(csv_line(row[name] for name in self.columns))
                yield row
            self.close()

    def close(self) -> None:
        self._file.close()

    def _note(self, row: Row) -> bytes:
        line = csv_line(row[name] for name in self.columns).encode()
        self._spans[row["job_key"]], self._end = (self._end, len(line)), self._end + len(line)
        self._agreement.add(row)
        return line

    def _reusable(self) -> Iterator[Row]:
        """The stored rows that still answer a job. Other results move to a file of their own; errors are dropped."""
        if not self.path.exists() or not self.path.stat().st_size:
            return
        by_key, columns = {job.key: job for job in self.jobs}, set(self.columns)
        names = {job.instance for job in self.jobs} | {job.problem_key for job in self.jobs}
        names |= {job.swept.instance for job in self.jobs if job.swept}
        orphans, related = [], False
        for row in read_own_rows(self.path):
            instance = point.instance if (point := swept(row)) else row["instance"]
            related |= bool(row["job_key"]) and (instance in names or row["problem_key"] in names)
            if row["status"] == "error" or row["job_key"] in self._spans:
                continue
            if row["job_key"] in by_key:
                yield relabelled(row, by_key[row["job_key"]])
            if row["job_key"] not in by_key or any(row[name] for name in row.keys() - columns):
                orphans.append(row)
        if orphans and not related:
            raise InputError(f"{self.path} holds the results of other jobs; choose another name, or delete it")
        if orphans:
            self._set_aside(orphans)

    def _set_aside(self, rows: list[Row]) -> None:
        names = (self.path.with_name(f"{self.path.stem}.earlier{number or ''}.csv") for number in range(10**6))
        path = next(name for name in names if not name.exists())
        columns = [*LEADING, *(name for name in rows[0] if name not in (*LEADING, *TRAILING)), *TRAILING]
        write_rows(path, columns, rows)
        warn(f"{self.path}: the jobs or columns of {len(rows)} rows have changed; those rows are kept in {path}")
