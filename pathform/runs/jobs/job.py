"""A job: one problem, one method, and their options."""

import hashlib
import json
import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...problems import InputError, InputWarning, Problem
from ...problems.formats.reader import read
from ...problems.formats.text import out_of_memory, read_bytes, reading
from ...problems.rules.own import Program
from ...solving.shared_options import with_paths

LABEL = "label"
"""Stands for the swept option where problems are labelled by numbers."""
_SMALL = 256_000  # bytes of input up to which a job's problem is read once in advance


class CommonOptions(NamedTuple):
    """Those of `read` and of `solve` that are given for all jobs."""

    reading: dict[str, Any]
    solving: dict[str, Any]


class Swept(NamedTuple):
    """Where a job lies in a sweep. `family`, `instance` and `method` are its problem's key and its names before.

    `values` has the text of each swept option, which is empty if the job does not take it. `options` names those that
    belong to methods.
    """

    family: str
    instance: str
    method: str
    values: dict[str, str]
    options: list[str]

    def suffix(self, without: str = "", seed: bool = False) -> str:
        """What follows the instance's name. A method's options go into its own name, and a seed has its column."""
        hidden = [without, LABEL, *self.options, *["seed"] * (not seed)]
        shown = ", ".join(f"{name}={text}" for name, text in self.values.items() if text and name not in hidden)
        return f" [{shown}]" if shown else ""

    def method_name(self, without: str = "") -> str:
        return with_options(self.method, {n: self.values[n] for n in self.options if self.values[n] and n != without})


def with_options(method: str, options: Mapping[str, str]) -> str:
    """A method's name with further options."""
    listed = ",".join(f"{name}={text}" for name, text in options.items())
    return f"{method}{',' if ':' in method else ':'}{listed}" if listed else method


@dataclass(frozen=True, slots=True)
class Job:
    """`source` is a path with the `reading` options of `read`, or a problem. `solving` holds the options of `solve`.

    A result may differ from `expected` by `tolerance`, and from `best_known` by `best_known_tolerance`. `cells` are
    carried into the results. A job with an `error` is reported and not run. `problem_key` changes whenever the
    problem's files or options do, and `key` whenever anything does that bears on the result. `plugin` is the
    pickled row of a method from a plugin. `warnings` are those of its row of the jobs table.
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
    plugin: bytes = b""
    swept: Swept | None = None
    warnings: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        if isinstance(self.method, str):
            return self.method
        return self.swept.method_name() if self.swept else self.method.name

    def load(self) -> Problem:
        return self.source if isinstance(self.source, Problem) else read(self.source, **self.reading)

    def load_quietly(self) -> Problem:
        """Without issuing the warnings, which the problem keeps and the job's result will carry."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return self.load()

    def with_files(self, change: Callable[[Any], Any]) -> "Job":
        """The job with `change(path)` in place of each of its paths."""
        if isinstance(self.source, Problem):
            return self
        return replace(self, source=change(self.source), reading=with_paths(self.reading, change))

    @property
    def files(self) -> list[str]:
        self.with_files((paths := list[str]()).append)
        return paths


def digest(*parts: Any) -> str:
    """A short fingerprint of plain data. It begins with a letter, so that no spreadsheet takes it for a number."""
    return "k" + hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:15]


def problem_digest(problem: Problem) -> str:
    """The same for equal problems, so that tables from separate comparisons can be joined."""
    from ...problems.kernels.fingerprint import fingerprint

    def spelt(value: Any) -> Any:
        if isinstance(value, Program):
            return spelt([value.code.ways, value.code.members])
        if is_dataclass(value):
            # A keyword-only field is newer than stored digests, so it counts only where it is set.
            known = (one for one in fields(value) if not one.kw_only or getattr(value, one.name) not in (None, {}, ()))
            names = [item.name for item in known if item.name != "presentation"]
            return [type(value).__name__, *(spelt(getattr(value, name)) for name in names)]
        if isinstance(value, Mapping):
            return spelt(list(value.items()))
        return list(map(spelt, value)) if isinstance(value, tuple | list) else value

    try:
        return fingerprint(spelt(problem))
    except Exception:  # a user's penalty may hold anything; such a problem is then like no other
        return uuid.uuid4().hex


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


def cause_of(error: InputError | MemoryError) -> str:
    """Why a job has no answer."""
    return out_of_memory(error, "the job") if isinstance(error, MemoryError) else str(error)


def try_reading(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, with an error on those whose files are small and do not make a problem."""
    errors: dict[str, str] = {}

    def tried(job: Job) -> Job:
        if job.problem_key not in errors:
            errors[job.problem_key] = _reading_error(job)
        return replace(job, error=f"job {job.id}: {error}") if (error := errors[job.problem_key]) else job

    return [job if job.error else tried(job) for job in jobs]


def _reading_error(job: Job) -> str:
    try:
        if sum(Path(path).stat().st_size for path in job.files) <= _SMALL:
            job.load_quietly()
    except InputError as error:
        return str(error)
    except MemoryError:
        pass  # its worker has memory of its own, and reports it if that runs out too
    return ""
