"""`compare`: instances × methods, on equal terms."""

import glob
import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import starmap
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..output.files import PathLike
from ..problems import InputError, Problem
from ..problems.errors import suggest, warn
from ..solving.dispatch import MethodLike, as_method
from ..solving.methods import AIDS, METHODS, aids_off
from ..solving.options import read_settings
from ..solving.plugins import plugin_method
from .agreement import annotated
from .jobs.job import LABEL, CommonOptions, Job, Swept, digest, file_digest, problem_digest, try_reading
from .jobs.sweep import OptionSweep
from .rows import COUNTS, LEADING, REALS, TRAILING, Row, make_row, warnings_of
from .runner import run_jobs

if TYPE_CHECKING:
    from pandas import DataFrame
    from pulp import LpSolver

Problems = Problem | PathLike | Iterable[Problem | PathLike] | Mapping[Any, Problem | PathLike]
Rows = Generator[Row, None, None]
_COMPANIONS = ("jobs.csv", "nodes.csv", "vehicles.csv", "desktop.ini", "thumbs.db")
_LOCK = "~$"  # begins the name of the file that Excel keeps beside an open workbook
_NO_INSTANCES = (".sol", ".json", ".html", ".md", ".tex", ".png", ".svg", ".mps", ".lp", ".py")


def compare(
    problems: Problems,
    methods: "Sequence[MethodLike] | MethodLike | None" = None,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int = 1,
    seeds: int | Sequence[int] = 1,
    aids: bool | Sequence[str] = True,
    root_only: bool = False,
    solver: "str | LpSolver | None" = None,
    jobs: int = 1,
    sweep: Mapping[str, Iterable[object]] | None = None,
) -> "DataFrame":
    """Solve each problem with each method, and return a DataFrame with one row for each solve.

    Parameters
    ----------
    problems
        A `Problem`, a file, a folder or a glob pattern, or a list of these. In a dict of problems or files, each key
        is a label for the column `instance`; if all are numbers, the report charts the results along them.
    methods
        Names, `Formulation`s or built models. By default, all the built-in formulations, with `set-partitioning`
        for fleets only.
    seeds
        How many random seeds to run, or which.
    aids
        True for all of "heuristic" and "reduce", False for none, or the names of those to use.
    jobs
        The number of worker processes. With 1, everything runs in this process.
    sweep
        Values by option, as for `--sweep`: `{"time_limit": [1, 10]}`. Each option gets a column.

    The other parameters are those of `solve`, and hold for every method. Results that contradict each other are
    described in the column `conflict`, and draw a warning. `pathform.reports.report` takes the table.
    """
    import pandas as pd

    if not isinstance(sweep, Mapping | None):
        raise InputError('a sweep is a dict of values by option, such as {"time_limit": [1, 10]}')
    solving: dict[str, Any] = {"time_limit": time_limit, "solver": solver}
    for name, value, default in (("gap", gap, 0), ("threads", threads, 1), ("root_only", root_only, False)):
        solving[name] = None if value == default else value
    planned = plan(problems, methods, CommonOptions({}, solving), seeds, aids, (sweep or {}).items())
    rows = in_order(run_comparison(planned, jobs, here=jobs == 1))
    for text in warnings_of(row for job, row in zip(planned, rows) if not isinstance(job.source, Problem)):
        warn(text)
    for row in [row for row in rows if row["conflict"]][:1]:
        warn(f"{row['instance']}: {row['method']} disagrees with another method: {row['conflict']}")
    further = [name for name in rows[0] if name not in (*LEADING, *TRAILING)]
    frame = pd.DataFrame(rows, columns=[*(name for name in LEADING if name != "verdict"), *further, *TRAILING])
    for name in further:
        with suppress(ValueError):
            frame[name] = pd.to_numeric(frame[name])
    return frame.astype(dict.fromkeys(REALS, float) | dict.fromkeys(COUNTS, "Int64"))


def plan(
    problems: Problems,
    methods: "Sequence[MethodLike] | MethodLike | None",
    common: CommonOptions,
    seeds: int | Sequence[int] = 1,
    aids: bool | Sequence[str] = True,
    sweeps: Iterable[tuple[str, Iterable[Any]]] = (),
) -> list[Job]:
    """The jobs of a comparison. Raises InputError for a bad method, option or instance."""
    reading, solving = common.reading, {name: value for name, value in common.solving.items() if value is not None}
    read_settings(**solving)
    sweep = OptionSweep(sweeps, reading, [*solving, *["seed"] * (seeds != 1)])
    seeds = range(seeds) if isinstance(seeds, int) else seeds
    chosen = AIDS if aids is True else () if aids is False else aids
    for aid in set(chosen) - set(AIDS):
        raise InputError(f"unknown aid {aid!r}{suggest(aid, AIDS)}")
    if not len(seeds):
        raise InputError("a comparison needs at least one seed")
    if not isinstance(methods, Iterable) or isinstance(methods, str):
        methods = [] if methods is None else [methods]
    compared = [as_method(method) for method in methods]
    jobs: list[Job] = []
    for name, source in _named(problems):
        content = problem_digest(source) if isinstance(source, Problem) else ""
        base, own = Job("", name, source, "", reading, problem_key=content), []
        for method in compared or _default_methods(source, sweep.first_reading(reading)):
            options, row = solving | aids_off(method, chosen), plugin_method(method)
            job = replace(base, method=method, plugin=row.pickled if row else b"")
            own += [replace(job, solving=options | {"seed": seed}, cells={"seed": str(seed)}) for seed in seeds]
        for job in sweep.expand(own):
            files = job.with_files(file_digest)
            jobs.append(
                replace(job, id=str(len(jobs) + 1), problem_key=digest(name, content or files.source, files.reading))
            )
    sweep.check()
    for job in try_reading([job for job in jobs if not isinstance(job.source, Problem)]):
        if job.error:
            raise InputError(job.error.partition(": ")[2] + (job.swept.suffix() if job.swept else ""))
    if isinstance(problems, Mapping) and not sweep.axes and all(isinstance(label, Real) for label in problems):
        family = digest([job.problem_key for job in jobs])
        return [replace(job, swept=Swept(family, "", job.label, {LABEL: job.instance}, [])) for job in jobs]
    return jobs


def _default_methods(source: Any, reading: dict[str, Any]) -> list[str]:
    """The built-in formulations. On a single route, routes as columns would only repeat `labeling`."""
    fleet = False
    with suppress(InputError, MemoryError):  # the jobs report these themselves
        fleet = Job("", "", source, "", reading).load_quietly().fleet
    left_out = ["resource-indexed", *["set-partitioning"] * (not fleet)]  # the first is slow on all but few levels
    return [name for name, method in METHODS.items() if method.is_formulation and name not in left_out]


def run_comparison(jobs: Sequence[Job], workers: int, scheduler: str | None = None, here: bool = False) -> Rows:
    """Each row as its job finishes. Closing the generator stops the work."""
    with closing(run_jobs(jobs, workers, scheduler, here)) as finished:
        yield from starmap(make_row, finished)


def in_order(rows: Iterable[Row]) -> list[Row]:
    """The rows of a comparison in the order of its jobs, each with what the others say of it."""
    return annotated(sorted(rows, key=lambda row: int(row["id"])))


def _named(given: Any) -> Iterator[tuple[str, Any]]:
    """Each problem or file, after its label or its own name."""
    if not isinstance(given, Mapping) or not given:
        yield from ((source.name if isinstance(source, Problem) else source, source) for source in _instances(given))
        return
    labels = [str(label).strip() for label in given]
    for label, item in zip(labels, given.values()):
        if not label or labels.count(label) > 1:
            raise InputError(f"each problem needs a label of its own, and {label!r} is none")
        source, *more = _instances([item])
        if more:
            raise InputError(f"the label {label!r} needs one problem, and {item} holds {1 + len(more)}")
        yield label, source


def _instances(given: Any) -> Iterable[Any]:
    items = [given] if isinstance(given, Problem | str | os.PathLike) else list(given)
    items = [item for item in items if not (isinstance(item, str) and Path(item).name.startswith(_LOCK))] or items
    if not items:
        raise InputError("there is nothing to compare: give at least one problem")
    for item in items:
        if isinstance(item, Problem):
            yield item
        elif not isinstance(item, str | os.PathLike):
            raise InputError(f"compare takes problems or paths, not {type(item).__name__}")
        elif Path(item).is_file():
            yield str(item)
        else:
            found = Path(item).iterdir() if Path(item).is_dir() else map(Path, glob.glob(str(item), recursive=True))
            files = sorted(str(path) for path in found if path.is_file() and _may_be_an_instance(path))
            if not files:
                raise InputError(f"{item}: no such file, and no instance matches it")
            yield from files


def _may_be_an_instance(path: Path) -> bool:
    name = path.name.lower()
    return not (
        name.startswith((".", _LOCK, "readme", "results")) or name in _COMPANIONS or name.endswith(_NO_INSTANCES)
    )
