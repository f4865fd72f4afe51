"""A job: one problem, one method, and their options."""

import hashlib
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..problems import InputError, InputWarning, Problem
from ..problems.formats.reader import read
from ..problems.formats.text import Parcel, read_bytes
from ..result import Result, plain
from .platform_facts import hardware, versions

Outcome = dict[str, Any]
"""A result as plain data, which can cross to another process or machine."""
_MOST_DRAWN = 300  # nodes off the routes


@dataclass(frozen=True, slots=True)
class Job:
    """`source` is a path with the `reading` options of `read`, or a problem. `solving` holds the options of `solve`.

    `cells` are carried into the results. A job with an `error` is reported and not run. `problem_key` changes
    whenever the problem's files or options do, and `key` whenever anything does that bears on the result.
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

    @property
    def label(self) -> str:
        return self.method if isinstance(self.method, str) else self.method.name

    def load(self) -> Problem:
        return self.source if isinstance(self.source, Problem) else read(self.source, **self.reading)

    def with_files(self, change: Callable[[Any], Any]) -> "Job":
        """The job with `change(path)` in place of each of its paths."""
        if isinstance(self.source, Problem):
            return self
        reading = dict(self.reading)
        reading |= {key: change(reading[key]) for key in ("nodes", "vehicles") if key in reading}
        if "uses" in reading:
            reading["uses"] = {name: change(path) for name, path in reading["uses"].items()}
        return replace(self, source=change(self.source), reading=reading)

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
    return hashlib.sha256(read_bytes(path)).hexdigest()


def failure(message: str, seconds: float = 0.0) -> Outcome:
    return Result("error", "", seconds=seconds, message=message).to_dict()


def execute(job: Job, loaded: Callable[[], None] = lambda: None, catch_all: bool = True) -> Outcome:
    """Run a job here. Whatever goes wrong becomes an `error` outcome, unless it is a fault and not `catch_all`."""
    from ..solving import solve

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            problem = job.load()
        loaded()
        result = solve(problem, job.method, **job.solving)
    except InputError as error:
        return failure(str(error))
    except MemoryError:
        return failure("the job ran out of memory")
    except Exception as error:
        if not catch_all:
            raise
        return failure(f"a fault in Pathform: {type(error).__name__}: {error}")
    doubts = [str(warning.message) for warning in caught if warning.category is InputWarning]
    outcome = result.to_dict() | {"trace": plain(_thinned(result.trace)), "drawing": drawing(result)}
    return (
        outcome
        | {"versions": versions(), "hardware": hardware()}
        | {"message": "; ".join(filter(None, [result.message, *doubts]))}
    )


def drawing(result: Result) -> dict[str, Any] | None:
    """The coordinates of each route and of the other nodes, if every node on a route has some."""
    problem = result.problem
    if problem is None or problem.coordinates is None or not result.routes:
        return None
    routes = [[problem.node(name) for name in route.nodes] for route in result.routes]
    placed = np.isfinite(problem.coordinates.sum(axis=1))
    if not placed[np.concatenate(routes)].all():
        return None
    placed[np.concatenate(routes)] = False
    others = problem.coordinates[placed]
    others = others[:: 1 + len(others) // _MOST_DRAWN]
    return {"routes": [problem.coordinates[route].tolist() for route in routes], "others": others.tolist()}


def _thinned(trace: tuple[tuple[float, float, float], ...]) -> list[tuple[float, ...]]:
    kept = [*trace[: -1 : 1 + len(trace) // 40], *trace[-1:]]
    return [(round(seconds, 4), float(f"{bound:.9g}"), float(f"{best:.9g}")) for seconds, bound, best in kept]
