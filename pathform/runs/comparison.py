"""`compare`: instances × methods, on equal terms."""

import glob
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import PathLike
from ..methods import AIDS, METHODS, aids_off
from ..options import read_settings
from ..plans import MethodLike, as_method
from ..problems import InputError, InputWarning, Problem
from ..problems.errors import suggest, warn
from .agreement import annotated
from .job import Job, digest, try_reading
from .rows import COUNTS, LEADING, REALS, Row, make_row
from .runner import run_jobs

if TYPE_CHECKING:
    from pandas import DataFrame
    from pulp import LpSolver

Problems = Problem | PathLike | Iterable[Problem | PathLike]
_COMPANIONS = ("jobs.csv", "nodes.csv", "vehicles.csv")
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
) -> "DataFrame":
    """Solve each problem with each method, and return a DataFrame with one row for each solve.

    Parameters
    ----------
    problems
        A `Problem`, a file, a folder or a glob pattern, or a list of these.
    methods
        Names, `Formulation`s or built models. By default, all the built-in formulations, with `set-partitioning`
        for fleets only.
    seeds
        How many random seeds to run, or which.
    aids
        True for all of "heuristic" and "reduce", False for none, or the names of those to use.
    jobs
        The number of worker processes. With 1, everything runs in this process.

    The other parameters are those of `solve`, and hold for every method. Results that contradict each other are
    described in the column `conflict`, and draw a warning.
    """
    import pandas as pd

    solving = {"time_limit": time_limit, "gap": gap, "threads": threads, "root_only": root_only, "solver": solver}
    planned = plan(problems, methods, {}, solving, seeds, aids)
    rows = run_comparison(planned, jobs, here=jobs == 1)
    for row in [row for row in rows if row["conflict"]][:1]:
        warn(f"{row['instance']}: {row['method']} disagrees with another method: {row['conflict']}")
    frame = pd.DataFrame(rows, columns=[*(name for name in LEADING if name != "verdict"), "seed"])
    return frame.astype(dict.fromkeys(REALS, float) | dict.fromkeys(COUNTS, "Int64") | {"seed": int})


def plan(
    problems: Problems,
    methods: "Sequence[MethodLike] | MethodLike | None",
    reading: dict[str, Any],
    solving: dict[str, Any],
    seeds: int | Sequence[int] = 1,
    aids: bool | Sequence[str] = True,
) -> list[Job]:
    """The jobs of a comparison. Raises InputError for a bad method, option or instance."""
    solving = {name: value for name, value in solving.items() if value is not None}
    read_settings(**solving)
    seeds = range(seeds) if isinstance(seeds, int) else seeds
    chosen = AIDS if aids is True else () if aids is False else aids
    for aid in set(chosen) - set(AIDS):
        raise InputError(f"unknown aid {aid!r}{suggest(aid, AIDS)}")
    if not len(seeds):
        raise InputError("a comparison needs at least one seed")
    listed = (
        methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods] * (methods is not None)
    )
    compared = [as_method(method) for method in listed]
    jobs: list[Job] = []
    for number, source in enumerate(_instances(problems)):
        name = source.name if isinstance(source, Problem) else source
        for method in compared or _default_methods(source, reading):
            off = aids_off(method, chosen)
            for seed in seeds:
                options_now, cells = solving | off | {"seed": seed}, {"seed": str(seed)}
                key = digest(number, name, reading)
                jobs.append(Job(str(len(jobs) + 1), name, source, method, reading, options_now, None, cells, "", key))
    for job in try_reading([job for job in jobs if not isinstance(job.source, Problem)]):
        if job.error:
            raise InputError(job.error.partition(": ")[2])
    return jobs


def _default_methods(source: Any, reading: dict[str, Any]) -> list[str]:
    """The built-in formulations. On a single route, routes as columns would only repeat `labeling`."""
    fleet = False
    with suppress(InputError, MemoryError), warnings.catch_warnings():  # the jobs report these themselves
        warnings.simplefilter("ignore", InputWarning)
        fleet = Job("", "", source, "", reading).load().fleet
    return [name for name, method in METHODS.items() if method.is_formulation and (fleet or name != "set-partitioning")]


def run_comparison(
    jobs: Sequence[Job],
    workers: int,
    here: bool = False,
    scheduler: str | None = None,
    finished: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """The rows in the order of the jobs. `finished` sees each as soon as it is there."""
    rows = {}
    with closing(run_jobs(jobs, workers, scheduler, here)) as outcomes:
        for job, outcome in outcomes:
            rows[job.id] = make_row(job, outcome)
            finished(rows[job.id])
    return annotated([rows[job.id] for job in jobs])


def _instances(given: Any) -> Iterable[Any]:
    items = [given] if isinstance(given, Problem | str | os.PathLike) else list(given)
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
    return (
        not name.startswith((".", "readme", "results")) and name not in _COMPANIONS and path.suffix not in _NO_INSTANCES
    )
