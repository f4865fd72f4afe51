"""The jobs table: checked whole, with every bad row reported, before anything is solved."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...output.files import PathLike
from ...problems import InputError
from ...problems.errors import recorded_warnings, warn
from ...problems.formats.cells.grid import read_table
from ...problems.formats.cells.schema import Schema
from ...problems.formats.cells.table import Table
from ...problems.names import name_key
from ...solving.plugins import plugin_method
from ...solving.shared_options import SOLVING
from .cells import PLAIN_READING, parse_cell, reading_with
from .columns import JobColumns, told
from .job import CommonOptions, Job, cause_of, digest, file_digest
from .sweep import OptionSweep

_KNOWN = ["instance", "id", "expected", "best_known", "tolerance", "method", *PLAIN_READING, *SOLVING]
_JOBS = Schema(
    "jobs",
    {"instance": ("instance",)},
    names=("id", "instance", "source", "target", "method", "penalty"),
    rows_stand_alone=True,
    optional=_KNOWN,
)


def read_jobs(
    path: PathLike,
    methods: Sequence[str],
    reading: dict[str, Any],
    solving: dict[str, Any],
    sweeps: Iterable[tuple[str, Iterable[Any]]] = (),
) -> list[Job]:
    """One job for each row or, where its method is empty, for each of `methods`.

    The dicts fill empty cells, and so does each value of a sweep.
    """
    sweep = OptionSweep(sweeps, reading, solving)
    schema = told(_JOBS, reading.get("columns", {}))
    with recorded_warnings(strict=bool(reading.get("strict"))):
        table = read_table(path, schema, reading.get("encoding"), reading.get("decimal"))
    if not len(table):
        raise InputError(f"{path}: the jobs table has no rows")
    columns = {name: table.text(name) for name in table.columns}
    meanings = JobColumns(table, schema)
    jobs, copies = [], Counter[str]()
    for row in range(len(table)):
        cells = {name: column[row] for name, column in columns.items()}
        for job in _jobs_of_row(meanings, row, cells, methods or ["auto"], CommonOptions(reading, solving), sweep):
            copies[job.key] += 1  # the same job twice is two rows of results
            jobs.append(job if copies[job.key] == 1 else replace(job, key=digest(job.key, copies[job.key])))
    sweep.check()
    with recorded_warnings(strict=bool(reading.get("strict"))):
        for text in dict.fromkeys(text for job in jobs for text in job.warnings):
            warn(text)
    return jobs


def _jobs_of_row(
    columns: JobColumns,
    row: int,
    cells: dict[str, str],
    methods: Sequence[str],
    common: CommonOptions,
    sweep: OptionSweep,
) -> Iterator[Job]:
    table, (reading, solving) = columns.table, common
    overfull = table.overfull.get(table.lines[row])
    faults = [f"{table.place(row)}: {overfull}"] if overfull else []
    options = {name: option for name, option in columns.options.items() if cells[name] or name == "instance"}
    if "expected" not in options and "best_known" not in options:
        options.pop("tolerance", None)
    values = _parse_cells(table, row, cells, options, faults)
    carried = {table.spelling[name]: text for name, text in cells.items() if name not in ("id", "instance", "method")}
    expected, written = values.get("expected", (None, 0.0))
    best_known, best_written = values.get("best_known", (None, 0.0))
    base = Job(
        id=cells.get("id") or str(row + 1),
        instance=cells["instance"],
        source=values.get("instance", ""),
        method="",
        reading=reading_with(reading, values),
        solving=solving | {name: values[name] for name in SOLVING if name in values},
        expected=expected,
        tolerance=values.get("tolerance", written),
        best_known=best_known,
        best_known_tolerance=values.get("tolerance", best_written),
        cells=carried,
    )
    try:
        if faults:
            base = replace(base, warnings=columns.warnings(base, cells, ()))
        else:
            base.with_files(file_digest)
            first = replace(base, reading=sweep.first_reading(base.reading))
            options = columns.further_limits(first, cells)
            values |= _parse_cells(table, row, cells, options, faults)
            own = reading_with(reading, values) | {"columns": columns.of_the_problem(first)}
            own = {name: value for name, value in own.items() if name != "columns" or value}
            base = replace(base, reading=own, warnings=columns.warnings(first, cells, options))
    except (InputError, MemoryError) as error:
        faults.append(f"{table.place(row)}: {cause_of(error)}")
    named = [cells["method"]] if cells.get("method") else methods
    for job in sweep.expand([replace(base, method=method, error="; ".join(faults)) for method in named], values):
        if job.swept is not None:
            job = replace(job, id=job.id + job.swept.suffix(seed=True))
        job = job if job.reading == base.reading else _unjudged(job, table.origin)
        if job.warnings and job.reading.get("strict") and not job.error:
            job = replace(job, error=f"{table.place(row)}: refused as strict: {'; '.join(job.warnings)}")
        yield _keyed(job)


def _keyed(job: Job) -> Job:
    content = job if job.error else job.with_files(file_digest)
    problem_key, row = digest(content.source, content.reading), plugin_method(job.method)
    key = digest(problem_key, job.method, job.solving, job.error, *([row.plugin.digest] if row else []))
    return replace(job, problem_key=problem_key, key=key, plugin=row.pickled if row else b"")


def _unjudged(job: Job, origin: str) -> Job:
    """A job whose problem a sweep has changed, so that its row's values are not its own."""
    if job.expected is None and job.best_known is None:
        return job
    warning = f"{origin}: the sweep changes the problems, so it leaves out their expected and best_known values"
    judging = (name_key("expected"), name_key("best_known"))
    cells = {name: "" if name_key(name) in judging else text for name, text in job.cells.items()}
    return replace(job, expected=None, best_known=None, cells=cells, warnings=(*job.warnings, warning))


def _parse_cells(
    table: Table, row: int, cells: dict[str, str], options: dict[str, str], faults: list[str]
) -> dict[str, Any]:
    """The value of each of `options`, which are given by column. What is wrong is added to `faults`."""
    values, folder = {}, Path(table.origin).parent
    for name, option in options.items():
        try:
            values[option] = parse_cell(option, cells[name], folder, partial(table.mark, row, name))
        except (InputError, MemoryError) as error:
            place = table.place(row, name)
            faults.append(cause if (cause := cause_of(error)).startswith(place) else f"{place}: {cause}")
    return values
