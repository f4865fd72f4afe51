"""The commands on many solves."""

import sys
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from .progress import jobs_progress

Methods = Annotated[
    list[str] | None, typer.Option("--method", "-m", metavar="METHOD", help="See `pathform methods`. Repeatable.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Report = Annotated[str | None, typer.Option("--report", metavar="FILE", help="Write a report too: .html, .md or .tex.")]
Figures = Annotated[str | None, typer.Option(metavar="DIR", help="Save each figure and LaTeX table in this folder.")]
FigureFormat = Annotated[str | None, typer.Option(metavar="LIST", help="Some of pdf,svg,png; by default pdf.")]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=V1,V2", help="Solve for each value of an option: limit_time=20,30. Repeatable."),
]
INTERRUPTED = 130
_MOST_WARNINGS = 20


def compare(
    reading: dict[str, Any],
    solving: dict[str, Any],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or glob patterns.")],
    method: Methods = None,
    out: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Save as .csv, .md or .tex. Repeatable.")
    ] = None,
    report_path: Report = None,
    figures: Figures = None,
    figure_format: FigureFormat = None,
    sweep: Sweeps = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run each solve with N random seeds.")] = 1,
    aids: Annotated[str, typer.Option(metavar="LIST", help="all, none, or some of heuristic,reduce.")] = "all",
    jobs: Annotated[int, typer.Option(metavar="N", help="Solves at a time.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Solve each instance with each method (by default, every formulation) and print a table."""
    from ..output.files import Outputs
    from ..reports import saving
    from ..reports.writing import Wanted
    from ..runs import comparison
    from ..runs.jobs.job import CommonOptions
    from ..runs.jobs.sweep import parse_sweeps
    from ..runs.rows import trouble_of, warnings_of

    chosen: Any = {"all": True, "none": False}.get(aids.lower(), [aid.strip() for aid in aids.lower().split(",")])
    planned = comparison.plan(files, method, CommonOptions(reading, solving), seeds, chosen, parse_sweeps(sweep or []))
    done: list[Any] = []
    with saving.reserved(out or []), Outputs() as outputs:
        wanted = Wanted(report_path, figures, figure_format)
        try:
            with jobs_progress() as progress, closing(comparison.run_comparison(planned, jobs, scheduler)) as finished:
                progress(0, len(planned))
                for row in finished:
                    done.append(row)
                    progress(len(done), len(planned))
        except KeyboardInterrupt:
            print(f"Interrupted after {len(done)} of {len(planned)} solves.", file=sys.stderr)
        if rows := comparison.in_order(done):
            _print_warnings(warnings_of(rows))
            print(saving.terminal_text(rows))
            is_kept = False
            for path in dict.fromkeys(out or []):
                with outputs.writing(path):
                    saving.save(rows, path)
                    print(f"Results: {path}")
                    is_kept |= path.lower().endswith(".csv")
            _announce(wanted.write(rows, outputs), report_path, figures)
            if outputs.failures and not is_kept and (rescued := saving.rescue(rows, (out or ["results"])[0])):
                print(f"Results: {rescued}")
        troubles = list(filter(None, map(trouble_of, rows)))
        for trouble in troubles:
            print(f"error: run {trouble}", file=sys.stderr)
    raise typer.Exit(INTERRUPTED if len(rows) < len(planned) else 1 if troubles else 0)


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
    routes: Annotated[str | None, typer.Option(metavar="FILE", help="Write all stops too: .csv or .xlsx.")] = None,
    report_path: Report = None,
    figures: Figures = None,
    figure_format: FigureFormat = None,
    sweep: Sweeps = None,
) -> None:
    """Solve a table of jobs. The options here fill the table's empty cells."""
    from ..output.files import format_of
    from ..reports.writing import Wanted
    from ..runs.batch import run_batch
    from ..runs.jobs.sweep import parse_sweeps
    from ..runs.jobs.table import read_jobs
    from ..solving.methods import parse_method
    from ..solving.options import read_settings

    for name in method or []:
        parse_method(name)
    read_settings(**solving)
    format_of(out, "a batch's results", [".csv"])
    if routes is not None:
        format_of(routes, "routes", [".csv", ".xlsx"])
    wanted = Wanted(report_path, figures, figure_format)
    again = "The same command goes on from there."
    try:
        with jobs_progress() as progress:
            planned = read_jobs(table, method or [], reading, solving, parse_sweeps(sweep or []))
            tally = run_batch(planned, out, jobs, scheduler, routes, progress)
    except KeyboardInterrupt:
        print(f"Interrupted. The finished jobs are in {out}. {again}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except OSError as error:
        kept = f" The finished jobs are in {out}. {again}" * Path(out).exists()
        print(f"error: {error.strerror or error}.{kept}", file=sys.stderr)
        raise typer.Exit(1) from None
    _print_warnings(tally.warnings)
    print("\n".join(tally.lines()))
    print(f"Results: {out}")
    with tally.outputs as outputs:
        if report_path is not None or figures is not None:
            _announce(wanted.write(list(tally.rows()), outputs), report_path, figures)
        for trouble in tally.troubles:
            print(f"error: job {trouble}", file=sys.stderr)
        if tally.troubled > len(tally.troubles):
            print(f"error: and {tally.troubled - len(tally.troubles)} more; see {out}", file=sys.stderr)
    raise typer.Exit(1 if tally.troubled else 0)


def report(
    results: Annotated[str, typer.Argument(metavar="RESULTS", help="A results table from compare or batch.")],
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="The report: .html, or its tables as .md or .tex.")
    ] = None,
    figures: Figures = None,
    figure_format: FigureFormat = None,
) -> None:
    """Write one self-contained report from a results table, or its figures and tables for a paper."""
    from ..output.files import Outputs
    from ..reports.writing import Wanted

    with Outputs() as outputs:
        _announce(Wanted(out, figures, figure_format).write_from(results, outputs), out, figures)


def _print_warnings(texts: Collection[str]) -> None:
    for text in list(texts)[:_MOST_WARNINGS]:
        print(f"warning: {text}", file=sys.stderr)
    if len(texts) > _MOST_WARNINGS:
        print(f"warning: and {len(texts) - _MOST_WARNINGS} more, in the results' column `warnings`", file=sys.stderr)


def _announce(written: list[Path], report_path: str | None, figures: str | None) -> None:
    if report_path is not None and Path(report_path) in written:
        print(f"Report: {Path(report_path).resolve()}")
        written = written[1:]
    if figures is not None and written:
        print(f"Figures and tables: {len(written)} files in {Path(figures).resolve()}")
