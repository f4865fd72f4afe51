"""A job: one problem, one method, and their options."""

import hashlib
import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..problems import InputError, InputWarning, Problem
from ..problems.formats.reader import read
from ..problems.formats.text import Parcel, read_bytes, reading
from ..shared_options import with_paths

_SMALL = 256_000  # bytes of input up to which a job's problem is read once in advance


@dataclass(frozen=True, slots=True)
class Job:
    """`source` is a path with the `reading` options of `read`, or a problem. `solving` holds the options of `solve`.

    A result may differ from `expected` by `tolerance`, and from `best_known` by `best_known_tolerance`. `cells` are
    carried into the results. A job with an `error` is reported and not run. `problem_key` changes whenever the
    problem's files or options do, and `key` whenever anything does that bears on the result.
    """

    id: str
    instance: str
    source: Any
    method: Any
    reading: dict[str, Any] = field(default_factory=dict)
    solving: dict[str, Any] = field(default_factory=dict)
    expected: float | None = None
    cells: dict[str, str] = field(default_factory=dict)
    error: str = ""
    problem_key: str = ""
    key: str = ""
    tolerance: float = 0.0
    best_known: float | None = None
    best_known_tolerance: float = 0.0

    @property
    def label(self) -> str:
        return self.method if isinstance(self.method, str) else self.method.name

    def load(self) -> Problem:
        return self.source if isinstance(self.source, Problem) else read(self.source, **self.reading)

    def with_files(self, change: Callable[[Any], Any]) -> "Job":
        """The job with `change(path)` in place of each of its paths."""
        if isinstance(self.source, Problem):
            return self
        return replace(self, source=change(self.source), reading=with_paths(self.reading, change))

    def packed(self) -> "Job":
        """The job with its files inside it."""
        return self.with_files(lambda path: Parcel(str(path), read_bytes(path)))


def digest(*parts: Any) -> str:
    """A short fingerprint of plain data. It begins with a letter, so that no spreadsheet takes it for a number."""
    return "k" + hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:15]


def file_digest(path: Any) -> str:
    try:
        state = Path(path).stat()
    except (OSError, ValueError):
        read_bytes(path)  # raises the error that names the cause
        raise
    return _file_digest(str(path), state.st_mtime_ns, state.st_ctime_ns, state.st_size)


@lru_cache(maxsize=256)
def _file_digest(path: str, *_: int) -> str:
    with reading(path):
        return hashlib.sha256(read_bytes(path)).hexdigest()


def try_reading(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, with an error on those whose files are small and do not make a problem."""
    errors: dict[str, str] = {}
    for job in jobs:
        if not job.error and job.problem_key not in errors:
            sizes: list[int] = []
            job.with_files(lambda path, sizes=sizes: sizes.append(Path(path).stat().st_size))  # type: ignore[misc]
            errors[job.problem_key] = _reading_error(job) if sum(sizes) <= _SMALL else ""
    return [
        replace(job, error=f"job {job.id}: {errors[job.problem_key]}")
        if not job.error and errors[job.problem_key]
        else job
        for job in jobs
    ]


def _reading_error(job: Job) -> str:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the job's own message will carry them
            job.load()
    except InputError as error:
        return str(error)
    except MemoryError:
        pass  # its worker has memory of its own, and reports it if that runs out too
    return ""
