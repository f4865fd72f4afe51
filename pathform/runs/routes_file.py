"""`batch --routes`: the tables of stops of all jobs, as one."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..checking import check
from ..output.files import PathLike
from ..output.stop_files import write_stops
from ..output.stops import LEADING, Stop, StopTable, free_name, stop_table
from ..problems import InputError, Problem
from ..problems.errors import warn
from .jobs.job import Job
from .rows import Row, details

STOP_COLUMNS = ("job", "method", *LEADING)


def write_routes(path: PathLike, answered: Iterable[tuple[Job, Row]]) -> None:
    """First come each stop's running totals, which the results hold. The further columns need the job's problem."""
    stops: list[tuple[Stop, Stop, Stop]] = []
    problems: dict[str, Problem] = {}
    for job, row in answered:
        stored = details(row)
        if not (own := _stored_stops(stored)):
            if row["routes"]:
                warn(f"{path} lacks job {row['id']}, whose `details` were cut short; delete its row to solve it again")
            continue
        try:
            further = _table(job, stored, problems).rows
        except (InputError, MemoryError) as error:
            warn(f"{path} has only the running totals of job {row['id']}: {error or 'ran out of memory'}")
            further = [{}] * len(own)
        labels: Stop = {"job": row["id"], "method": row["method"]}
        stops += [(labels | place, totals, cells) for (place, totals), cells in zip(own, further, strict=True)]
    resources = {name: f"resource_{name}" if name in STOP_COLUMNS else name for stop in stops for name in stop[1]}
    columns, others = [*STOP_COLUMNS, *resources.values()], {}
    for name in dict.fromkeys(name for stop in stops for name in stop[2] if name not in LEADING):
        others[name] = free_name(name, columns, "stop_")
        columns.append(others[name])
    for place, totals, cells in stops:
        place |= {resources[name]: total for name, total in totals.items()}
        place |= {others[name]: cell for name, cell in cells.items() if name in others}
    write_stops(StopTable(columns, [stop[0] for stop in stops]), path)


def _stored_stops(stored: dict[str, Any]) -> list[tuple[Stop, Stop]]:
    """For each row of the table of stops: its leading cells, and its running totals."""
    served: list[tuple[Stop, Stop]] = [
        (
            dict(zip(LEADING, (route["vehicle"], stop, node))),
            {name: totals[stop] for name, totals in route["cumulative"].items()},
        )
        for route in stored.get("routes", ())
        for stop, node in enumerate(route["nodes"])
    ]
    return served + [(dict(zip(LEADING, (None, None, node))), {}) for node in stored.get("unserved", ())]


def _table(job: Job, stored: dict[str, Any], problems: dict[str, Problem]) -> StopTable:
    """The stored routes, checked anew. `problems` keeps the last problem, which the next job often shares."""
    if job.problem_key not in problems:
        problems.clear()
        problems[job.problem_key] = job.load_quietly()
    unserved: Sequence[str] = stored.get("unserved", [])
    verdict = check(problems[job.problem_key], {"routes": stored.get("routes", []), "unserved": unserved})
    if not verdict.feasible:
        raise InputError(f"its routes no longer fit its problem ({verdict.faults[0]})")
    return stop_table(problems[job.problem_key], verdict.routes, unserved)
