"""The commands on one problem."""

import json
import os
import sys
from typing import Annotated, Any

import typer

from .progress import solve_progress

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A table of arcs or stops, a workbook, a matrix or a benchmark file.")
]
Best = Annotated[int | None, typer.Option(metavar="K", help="List the K cheapest routes.")]
Front = Annotated[
    str | None, typer.Option(metavar="RESOURCE", help="List each best trade-off between cost and this resource.")
]
MethodName = Annotated[str, typer.Option("--method", "-m", metavar="METHOD", help="See `pathform methods`.")]


def solve(
    reading: dict[str, Any],
    solving: dict[str, Any],
    file: File,
    method: MethodName = "auto",
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    out: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="Save the solution as .json, .sol or .tour, or its stops as .csv, .xlsx or .geojson. Repeatable.",
        ),
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the routes and their timeline as .png, .svg or .pdf.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="FILE", help="Start from this .json, .sol or .tour solution.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Print each round and the tree's progress.")] = False,
    best: Best = None,
    front: Front = None,
) -> None:
    """Solve one problem."""
    from .. import InputError, read
    from ..output import solution_files
    from ..output.files import Outputs
    from ..solving.methods import parse_method
    from ..solving.solve import solve as solve_problem

    parse_method(method)
    out = list(dict.fromkeys(out or []))
    if plot is not None:
        from ..reports.plots import route_plot

        route_plot.check_figure_path(plot)
    if best is not None or front is not None:
        from .ranked import Request, solve_ranked

        solving |= {"start": start, "log": log}
        if solving.pop("allow_unserved", False):
            raise InputError("--best and --front list routes that serve every required node; drop --allow-unserved")
        solve_ranked(file, reading, solving, method, Request(best, front, as_json, out, plot))
        return
    for path in out:
        solution_files.check_output(path)
    problem = read(file, **reading)
    endings = {path: solution_files.check_output(path, problem) for path in out}
    if start is not None and reading.get("strict"):
        from ..solving.starting import read_start
        from ..solving.unserved import nothing_required

        if faults := read_start(nothing_required(problem) if solving.get("allow_unserved") else problem, start)[1]:
            raise InputError(f"{start}: the start cannot be used: {'; '.join(faults)} (refused by --strict)")
    with solve_progress() as progress:
        result = solve_problem(problem, method, progress=None if log else progress, start=start, log=log, **solving)
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    if result.status == "unsupported":
        print(f"unsupported: {result.message}", file=sys.stderr)
        raise typer.Exit(2)
    if not as_json:
        print(result)
    with Outputs() as outputs:
        for path, ending in endings.items():
            if result.objective is None and ending != ".json":
                stale = ", and still holds an earlier one" * os.path.exists(path)
                print(f"warning: there is no solution, so {path} was not written{stale}", file=sys.stderr)
                continue
            with outputs.writing(path):
                solution_files.write_solution(result, path, reading)
        if plot is not None:
            with outputs.writing(plot):
                route_plot.plot_solution(result, plot)


def check(
    reading: dict[str, Any],
    file: File,
    solution: Annotated[str, typer.Argument(metavar="SOLUTION", help="A .json, .sol or .tour file.")],
) -> None:
    """Check a solution file against a problem.

    Options that are not given are taken from a JSON solution, which records those it was solved with. The nodes that
    it lists as unserved are excused.
    """

    from .. import InputError, checking, read
    from ..output import solution_files
    from ..problems.limits import show
    from ..result import aligned, describe_route

    claim = solution_files.read_solution(solution)
    recorded = {name: value for name, value in claim.options.items() if name not in reading}
    if names := recorded.pop("rule", None):
        flags = " ".join(f"--rule {name}" for name in names.split())
        raise InputError(f"{solution} was solved under rules of your own; check it with --plugin FILE {flags}")
    problem = read(file, **recorded, **reading)
    verdict = checking.check(problem, claim)
    lines = [
        ("solution", "feasible" if verdict.feasible else "REJECTED"),
        *(("fault", text) for text in verdict.faults),
    ]
    lines += [("objective", show(verdict.objective))] if verdict.routes or verdict.feasible else []
    lines += [("unserved", f"{', '.join(claim.unserved)} (excused, as the file lists them)")] * bool(claim.unserved)
    lines += [("read with", ", ".join(f"{name} {value}" for name, value in recorded.items()))] if recorded else []
    print(aligned(lines + [line for route in verdict.routes for line in describe_route(problem, route)]))
    raise typer.Exit(0 if verdict.feasible else 1)


def export(
    reading: dict[str, Any],
    file: File,
    out: Annotated[str, typer.Option(metavar="FILE", help="The model file: .mps or .lp.")],
    method: MethodName = "arc-flow",
    cuts: Annotated[bool, typer.Option("--cuts", help="Solve first, and include the lazy cuts found.")] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="The most seconds for that solve.")] = None,
) -> None:
    """Write a formulation's model as MPS or LP."""
    from .. import read
    from ..modelling import exporting

    statement = exporting.export(read(file, **reading), method, out, cuts=cuts, time_limit=time_limit)
    print(f"Wrote {out}. {statement}")


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="crew, day, grid, pricing or streets.")],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="Where to write the tables.")],
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed.")] = 0,
    size: Annotated[int | None, typer.Option(metavar="N", help="About how many nodes.")] = None,
) -> None:
    """Write a seeded random problem as CSV tables, with a jobs table that holds its options."""
    from ..output.generating import write_generated

    print(write_generated(kind, seed, size, out))


def warm_up(
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes at a time; by default the cores.")
    ] = None,
) -> None:
    """Compile every method's inner loops now, so that no solve waits for them: for images and clusters."""
    from ..solving import warming

    for done, stage in enumerate(warming.warm_up(jobs), 1):
        print(f"{done} of {len(warming.STAGES)} compiled: {stage}", flush=True)


def methods() -> None:
    """List the methods, what each cannot take, and their options."""
    from ..problems.rules import RULES
    from ..solving.methods import METHODS, SEARCH_OPTIONS

    def print_options(options: Any) -> None:
        for name, item in options.items():
            print(f"    {item.usage(name):<28}{item.meaning}")

    for method in METHODS.values():
        print(f"{method.name}\n    {method.summary}.")
        not_taken = ", ".join(method.not_taken)
        print(f"    Cannot take {not_taken}." if not_taken else "    Takes every kind of problem.")
        print_options(method.options)
        print()
    for rule in (rule for rule in RULES if METHODS["auto"].needs not in rule.traits):
        print(f"No method takes {rule.name}.")
    print("Every formulation also has these options. Write options after the name: -m partial-path:layers=4,on=load")
    print_options(SEARCH_OPTIONS)
