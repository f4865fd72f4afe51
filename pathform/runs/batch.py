"""`batch`: a jobs table in, a results table out, going on where an earlier run stopped."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from ..output.files import Outputs, PathLike, locked
from ..output.stop_files import check_stops_path
from ..problems import InputError
from ..problems.limits import show
from .jobs.job import Job, try_reading
from .routes_file import STOP_COLUMNS, write_routes
from .rows import Row, best_known_gap, make_row, repairs, stated, trouble_of, warnings_of
from .runner import run_jobs
from .store import Store

_MOST_TROUBLES = 20


@dataclass
class Gaps:
    """The gaps of a batch's solutions to their best known values. `better` describes the first that beat theirs."""

    jobs: int = 0
    solved: int = 0
    total: float = 0.0
    worst: tuple[float, str] = (-math.inf, "")
    better: list[str] = field(default_factory=list)

    def add(self, row: Row) -> None:
        if not (known := stated(row, "best_known")):
            return
        self.jobs += 1
        if (gap := best_known_gap(row)) is not None:
            self.solved, self.total = self.solved + 1, self.total + gap
            job = f"job {row['id']} ({row['method']})"
            self.worst = max(self.worst, (gap, job))
            if row["verdict"] == "better" and len(self.better) < _MOST_TROUBLES:
                self.better.append(f"{job} found {show(row['objective'])}, against {known}")

    def lines(self) -> list[str]:
        figures = []
        if self.solved:
            figures.append(f"mean {self.total / self.solved:.2%}, worst {self.worst[0]:.2%}")
            figures[0] += f" in {self.worst[1]}" * (self.worst[0] > 0)
        if self.solved < self.jobs:
            figures.append(f"no solution in {self.jobs - self.solved} of {self.jobs} jobs")
        summary = [f"Gap to the best known: {'; '.join(figures)}"] if figures else []
        return summary + [f"Better than the best known: {text}" for text in self.better]


@dataclass
class Tally:
    """How a batch ended. `troubles` describes the first of the `troubled` rows, which make its exit code 1.

    `repairs` has, by method, the count of each run in which the checker cut off solutions. `warnings` has those of
    the jobs, each once. `rows` reads the results again, and `outputs` knows the files that could not be written.
    """

    statuses: Counter[str] = field(default_factory=Counter)
    verdicts: Counter[str] = field(default_factory=Counter)
    gaps: Gaps = field(default_factory=Gaps)
    reused: int = 0
    troubled: int = 0
    troubles: list[str] = field(default_factory=list)
    repairs: dict[str, list[int]] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    rows: Callable[[], Iterable[Row]] = tuple
    outputs: Outputs = field(default_factory=Outputs)

    def add(self, row: Row) -> None:
        self.warnings |= dict.fromkeys(warnings_of([row]))
        self.statuses[row["status"]] += 1
        self.verdicts[row["verdict"]] += 1
        self.gaps.add(row)
        if count := repairs(row):
            self.repairs.setdefault(row["method"], []).append(count)
        if trouble := trouble_of(row):
            self.troubled += 1
            self.troubles += [trouble] * (self.troubled <= _MOST_TROUBLES)


def run_batch(
    jobs: Sequence[Job],
    out: PathLike,
    workers: int | None = None,
    scheduler: str | None = None,
    routes: PathLike | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Tally:
    """Solve the jobs that `out` does not answer yet. `progress` gets the jobs done and the jobs to do."""
    if routes is not None:
        check_stops_path(routes, STOP_COLUMNS)
        if Path(routes).resolve() == Path(out).resolve():
            raise InputError(f"{routes}: the routes need a file of their own")
    with locked(out), closing(Store(out, jobs)) as store:
        waiting = try_reading([job for job in jobs if job not in store])
        for error in dict.fromkeys(job.error for job in waiting if job.error):
            logging.getLogger("pathform").warning("bad row: %s", error)
        progress(0, len(waiting))
        with closing(run_jobs(waiting, workers, scheduler)) as finished:
            for done, (job, outcome) in enumerate(finished, 1):
                store.append(make_row(job, outcome))
                progress(done, len(waiting))
        tally = Tally(reused=len(jobs) - len(waiting), rows=store.rows)
        for row in store.rows():
            tally.add(row)
        with tally.outputs.writing(out):
            store.finish()
        if routes is not None:
            with tally.outputs.writing(routes):
                write_routes(routes, zip(jobs, store.rows(), strict=True))
    return tally
