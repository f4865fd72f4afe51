"""`batch`: a jobs table in, a results table out, going on where an earlier run stopped."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from ..output.files import Outputs, PathLike, locked
from ..output.stop_files import check_stops_path
from ..problems import InputError
from ..problems.limits import show
from .jobs.job import Job, try_reading
from .routes_file import STOP_COLUMNS, write_routes
from .rows import Row, best_known_gap, make_row, repairs, repairs_note, stated, trouble_of, warnings_of
from .runner import run_jobs
from .store import ResultsStore

_MOST_TROUBLES = 20


class BatchSummary:
    """How a batch ended. `troubles` describes the first of the `troubled` rows, which make its exit code 1.

    `gaps` has each solution's gap to its best known value, of which `known` jobs have one, and `better` describes the
    first that beat theirs. `repairs` has, by method, the count of each run in which the checker cut off solutions.
    `warnings` has those of the jobs, each once. `rows` reads the results again, and `outputs` knows the files that
    could not be written.
    """

    def __init__(self, rows: Callable[[], Iterable[Row]], reused: int) -> None:
        self.rows, self.reused, self.outputs = rows, reused, Outputs()
        self.statuses, self.verdicts = Counter[str](), Counter[str]()
        self.known, self.gaps, self.better = 0, list[tuple[float, str]](), list[str]()
        self.troubled, self.troubles = 0, list[str]()
        self.repairs: dict[str, list[int]] = {}
        self.warnings: dict[str, None] = {}
        for row in rows():
            self._add(row)

    def _add(self, row: Row) -> None:
        self.warnings |= dict.fromkeys(warnings_of([row]))
        self.statuses[row["status"]] += 1
        self.verdicts[row["verdict"]] += 1
        self.known += bool(known := stated(row, "best_known"))
        if (gap := best_known_gap(row)) is not None:
            self.gaps.append((gap, job := f"job {row['id']} ({row['method']})"))
            if row["verdict"] == "better" and len(self.better) < _MOST_TROUBLES:
                self.better.append(f"{job} found {show(row['objective'])}, against {known}")
        if count := repairs(row):
            self.repairs.setdefault(row["method"], []).append(count)
        if trouble := trouble_of(row):
            self.troubled += 1
            self.troubles += [trouble] * (self.troubled <= _MOST_TROUBLES)

    def lines(self) -> Iterator[str]:
        statuses = ", ".join(f"{count} {status}" for status, count in self.statuses.most_common())
        yield f"{self.statuses.total()} jobs: {statuses}" + f" ({self.reused} from an earlier run)" * bool(self.reused)
        if verdicts := ", ".join(f"{count} {verdict}" for verdict, count in self.verdicts.most_common() if verdict):
            yield f"Expected values: {verdicts}"
        figures = []
        if self.gaps:
            mean, (worst, job) = sum(gap for gap, _ in self.gaps) / len(self.gaps), max(self.gaps)
            figures.append(f"mean {mean:.2%}, worst {worst:.2%}" + f" in {job}" * (worst > 0))
        if unsolved := self.known - len(self.gaps):
            figures.append(f"no solution in {unsolved} of {self.known} jobs")
        if figures:
            yield f"Gap to the best known: {'; '.join(figures)}"
        yield from (f"Better than the best known: {text}" for text in self.better)
        yield from (repairs_note(name, sum(counts), len(counts)) for name, counts in self.repairs.items())


def run_batch(
    jobs: Sequence[Job],
    out: PathLike,
    workers: int | None = None,
    scheduler: str | None = None,
    routes: PathLike | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> BatchSummary:
    """Solve the jobs that `out` does not answer yet. `progress` gets the jobs done and the jobs to do."""
    if routes is not None:
        check_stops_path(routes, STOP_COLUMNS)
        if Path(routes).resolve() == Path(out).resolve():
            raise InputError(f"{routes}: the routes need a file of their own")
    with locked(out), closing(ResultsStore(out, jobs)) as store:
        waiting = try_reading([job for job in jobs if job not in store])
        for error in dict.fromkeys(job.error for job in waiting if job.error):
            logging.getLogger("pathform").warning("bad row: %s", error)
        progress(0, len(waiting))
        with closing(run_jobs(waiting, workers, scheduler)) as finished:
            for done, (job, outcome) in enumerate(finished, 1):
                store.append(make_row(job, outcome))
                progress(done, len(waiting))
        tally = BatchSummary(store.rows, len(jobs) - len(waiting))
        with tally.outputs.writing(out):
            store.finish()
        if routes is not None:
            with tally.outputs.writing(routes):
                write_routes(routes, zip(jobs, store.rows(), strict=True))
    return tally
