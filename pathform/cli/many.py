"""The commands on many solves."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import with_shared_options
from .progress import jobs_progress

Methods = Annotated[
    list[str] | None, typer.Option("--method", "-m", metavar="METHOD", help="See `pathform methods`. Repeatable.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Report = Annotated[str | None, typer.Option("--report", metavar="FILE", help="Write a report too: .html, .md or .tex.")]
INTERRUPTED = 130


@with_shared_options
def compare(
    reading: dict[str, Any],
    solving: dict[str, Any],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or glob patterns.")],
    method: Methods = None,
    out: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Save as .csv, .md or .tex. Repeatable.")
    ] = None,
    report_path: Report = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run each solve with N random seeds.")] = 1,
    aids: Annotated[str, typer.Option(metavar="LIST", help="all, none, or some of heuristic,reduce.")] = "all",
    jobs: Annotated[int, typer.Option(metavar="N", help="Solves at a time.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Solve each instance with each method (by default, every formulation) and print a table."""
    from ..reports import saving
    from ..runs import comparison
    from ..runs.agreement import annotated
    from ..runs.rows import trouble_of

    chosen: Any = {"all": True, "none": False}.get(aids.lower(), [aid.strip() for aid in aids.lower().split(",")])
    planned = comparison.plan(files, method, reading, solving, seeds, chosen)
    done: list[Any] = []
    with saving.reserved(out or []):
        if report_path is not None:
            from ..reports.page import check_report_path

            check_report_path(report_path)
        try:
            with jobs_progress() as progress:
                progress(0, len(planned))

                def finished(row: Any) -> None:
                    done.append(row)
                    progress(len(done), len(planned))

                rows = comparison.run_comparison(planned, jobs, scheduler=scheduler, finished=finished)
        except KeyboardInterrupt:
            rows = annotated(sorted(done, key=lambda row: int(row["id"])))
            print(f"Interrupted after {len(rows)} of {len(planned)} solves.", file=sys.stderr)
        if rows:
            print(saving.terminal_text(rows))
            for path in out or []:
                saving.save(rows, path)
                print(f"Results: {path}")
    _report_if_wanted(rows, report_path)
    troubles = list(filter(None, map(trouble_of, rows)))
    for trouble in troubles:
        print(f"error: run {trouble}", file=sys.stderr)
    raise typer.Exit(INTERRUPTED if len(rows) < len(planned) else 1 if troubles else 0)


@with_shared_options
def batch(
    reading: dict[str, Any],
    solving: dict[str, Any],
    table: Annotated[str, typer.Argument(metavar="JOBS", help="The jobs table.")],
    out: Annotated[str, typer.Option(metavar="FILE", help="The results table. The batch goes on from what it holds.")],
    method: Methods = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Solves at a time; by default, one for each core.")
    ] = None,
    scheduler: Scheduler = None,
    routes: Annotated[str | None, typer.Option(metavar="FILE", help="Write the routes as a long table too.")] = None,
    report_path: Report = None,
) -> None:
    """Solve a table of jobs. The options here fill the table's empty cells."""
    from ..files import format_of
    from ..methods import parse_method
    from ..options import read_settings
    from ..runs.batch import run_batch
    from ..runs.jobs_table import read_jobs
    from ..runs.results_file import read_rows

    for name in method or []:
        parse_method(name)
    read_settings(**solving)
    format_of(out, "a batch's results", [".csv"])
    if routes is not None:
        format_of(routes, "routes", [".csv"])
    if report_path is not None:
        from ..reports.page import check_report_path

        check_report_path(report_path)
    again = "The same command goes on from there."
    try:
        with jobs_progress() as progress:
            tally = run_batch(read_jobs(table, method or [], reading, solving), out, jobs, scheduler, routes, progress)
    except KeyboardInterrupt:
        print(f"Interrupted. The finished jobs are in {out}. {again}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except OSError as error:
        print(f"error: {error.strerror or error}. The finished jobs are in {out}. {again}", file=sys.stderr)
        raise typer.Exit(1) from None
    statuses = ", ".join(f"{count} {status}" for status, count in tally.statuses.most_common())
    print(f"{tally.statuses.total()} jobs: {statuses}" + f" ({tally.reused} from an earlier run)" * bool(tally.reused))
    if verdicts := ", ".join(f"{count} {verdict}" for verdict, count in tally.verdicts.most_common() if verdict):
        print(f"Expected values: {verdicts}")
    for line in tally.gaps.lines():
        print(line)
    print(f"Results: {out}")
    _report_if_wanted(list(read_rows(out)) if report_path else [], report_path)
    for trouble in tally.troubles:
        print(f"error: job {trouble}", file=sys.stderr)
    if tally.troubled > len(tally.troubles):
        print(f"error: and {tally.troubled - len(tally.troubles)} more; see {out}", file=sys.stderr)
    raise typer.Exit(1 if tally.troubled else 0)


def report(
    results: Annotated[str, typer.Argument(metavar="RESULTS", help="A results table from compare or batch.")],
    out: Annotated[str, typer.Option(metavar="FILE", help="The report: .html, or its tables as .md or .tex.")],
) -> None:
    """Write one self-contained report from a results table."""
    from .. import InputError
    from ..runs.results_file import read_rows

    rows = list(read_rows(results))
    if not rows:
        raise InputError(f"{results}: the results table has no rows")
    _report_if_wanted(rows, out)


def _report_if_wanted(rows: list[Any], path: str | None) -> None:
    if path is not None and rows:
        from ..reports.page import write_report

        write_report(rows, path)
        print(f"Report: {Path(path).resolve()}")
