"""`batch`: a jobs table in, a results table out, going on where an earlier run stopped."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from ..files import PathLike, check_writable, locked, replacing
from ..problems import InputError
from .job import Job, try_reading
from .results_file import csv_line, read_rows
from .rows import Row, details, make_row, trouble_of
from .runner import run_jobs
from .store import Store

_STOP_COLUMNS = ["job", "method", "vehicle", "stop", "node"]
_MOST_TROUBLES = 20


@dataclass
class Tally:
    """How a batch ended. `troubles` describes the first of the `troubled` rows, which make its exit code 1."""

    statuses: Counter[str] = field(default_factory=Counter)
    verdicts: Counter[str] = field(default_factory=Counter)
    reused: int = 0
    troubled: int = 0
    troubles: list[str] = field(default_factory=list)

    def add(self, row: Row) -> None:
        self.statuses[row["status"]] += 1
        self.verdicts[row["verdict"]] += 1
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
        check_writable(routes, ",".join(_STOP_COLUMNS))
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
        tally, resources = Tally(reused=len(jobs) - len(waiting)), dict[str, None]()
        for row in store.finish():
            tally.add(row)
            for route in details(row).get("routes", ()) if routes is not None else ():
                resources |= dict.fromkeys(route["cumulative"])
        if routes is not None:
            with replacing(routes) as file:
                file.writelines(map(csv_line, _stops(read_rows(out), list(resources))))
    return tally


def _stops(rows: Iterator[Row], resources: list[str]) -> Iterator[list[object]]:
    """The long table of routes: one line for each stop, with each resource's running total."""
    yield [*_STOP_COLUMNS, *(f"resource_{name}" if name in _STOP_COLUMNS else name for name in resources)]
    for row in rows:
        for route in details(row).get("routes", ()):
            for stop, node in enumerate(route["nodes"]):
                totals = [
                    route["cumulative"][name][stop] if name in route["cumulative"] else None for name in resources
                ]
                yield [row["id"], row["method"], route["vehicle"], stop, node, *totals]
