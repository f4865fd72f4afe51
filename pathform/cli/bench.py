"""The commands that look into a formulation."""

from typing import Annotated, Any

import typer

from .single import File, MethodName


def show(
    reading: dict[str, Any],
    file: File,
    method: MethodName = "arc-flow",
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX document.")] = False,
) -> None:
    """Print a formulation's blocks of variables, rows and cuts, with their sizes and mathematics."""
    from .. import read
    from ..modelling import showing

    print(showing.show(read(file, **reading), method, latex=latex))


def verify(
    method: MethodName,
    kind: Annotated[
        list[str] | None, typer.Option("--kind", metavar="KIND", help="Try only this kind of problem. Repeatable.")
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", min=1, help="The problems of each kind.")] = 6,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed.")] = 0,
    out: Annotated[str | None, typer.Option(metavar="FOLDER", help="Write a counterexample as tables.")] = None,
) -> None:
    """Try a formulation on small problems, against the enumeration of their solutions.

    The exit code is 1 if a fault is found. A pass is evidence, and no proof.
    """
    from ..output.generating import check_folder
    from ..verification import verifying

    if out is not None:
        check_folder(out)
    report = verifying.verify(method, kinds=kind or None, trials=trials, seed=seed)
    print(report)
    if out is not None and not report.valid:
        print(f"\nWrote the problem to {out}. To solve:\n{report.write(out)}")
    raise typer.Exit(0 if report.valid else 1)
