"""`solve --best K` and `solve --front RESOURCE`: several routes, as a table, as JSON, and in files."""

import json
import sys
from typing import Any, NamedTuple

import typer

from ..output.csv_lines import write_csv
from ..output.files import Outputs, check_writable, format_of, replacing
from ..problems import InputError, Problem, Unsupported
from ..problems.formats.reader import read
from ..problems.limits import show
from ..result import Result, aligned
from ..solving.fronts import trace_front
from ..solving.ranking import Ranked, rank
from .progress import solve_progress

_OURS = r'\{\s*"format": "pathform-routes/|rank,cost,'
FORMAT = "pathform-routes/1"


class Request(NamedTuple):
    """Which routes to list, by one of `best` and `front`, and where."""

    best: int | None
    front: str | None
    as_json: bool
    out: list[str]
    plot: str | None


def solve_ranked(file: str, reading: dict[str, Any], solving: dict[str, Any], method: str, request: Request) -> None:
    """A stop is an answer, with the status and a mark on each unproven row."""
    best, front, as_json, out, plot = request
    if best is not None and front is not None:
        raise InputError("give --best or --front, not both")
    for path in out:
        format_of(path, "a list of routes", (".json", ".csv"))
        check_writable(path, _OURS)
    problem = read(file, **reading)
    try:
        with solve_progress() as progress:
            if best is not None:
                ranked = rank(problem, best, method, progress=progress, **solving)
            else:
                ranked = trace_front(problem, str(front), method, progress=progress, **solving)
    except Unsupported as obstacle:
        if as_json:
            print(json.dumps(Result("unsupported", method, message=str(obstacle)).to_dict()))
        print(f"unsupported: {obstacle}", file=sys.stderr)
        raise typer.Exit(2) from None
    resource = None if front is None else problem.resource(front).name
    data = _as_data(ranked, method) | ({"best": best} if resource is None else {"front": resource})
    data["warnings"] = list(problem.presentation.warnings)
    print(json.dumps(data, allow_nan=False) if as_json else _as_text(problem, ranked, method, best))
    with Outputs() as outputs:
        for path in out:
            with outputs.writing(path):
                _save(path, data, problem, ranked)
        if plot is not None:
            with outputs.writing(plot):
                from ..reports.plots.ranked_plot import plot_ranked

                plot_ranked(problem, ranked, resource, plot)


def _as_data(ranked: Ranked, method: str) -> dict[str, Any]:
    """The routes are as in a result, and the first `proven` of them are final."""
    result = Result(ranked.status, method, seconds=ranked.seconds, routes=tuple(ranked.routes), message=ranked.message)
    data = result.to_dict()
    return {key: data[key] for key in ("status", "method", "seconds", "message", "routes")} | {"proven": ranked.proven}


def _rows(problem: Problem, ranked: Ranked) -> tuple[list[str], list[list[str]]]:

    names = [resource.name for resource in problem.resources]
    body = [
        [
            *map(show, (place, route.cost, *(route.totals[name] for name in names))),
            "yes" if place <= ranked.proven else "no",
            " -> ".join(route.nodes),
            " ".join(map(str, route.arcs)),
        ]
        for place, route in enumerate(ranked.routes, 1)
    ]
    return ["rank", "cost", *names, "proven", "route", "arcs"], body


def _as_text(problem: Problem, ranked: Ranked, method: str, wanted: int | None) -> str:
    """`proven` shows only after a stop, and `arcs` only where the nodes do not tell two routes apart."""
    from ..reports.tables import TextTable, as_text

    count = len(ranked.routes)
    note = ", and there are no more" if ranked.complete and wanted and 0 < count < wanted else ""
    lines = [
        ("status", ranked.status + (f" ({ranked.message})" if ranked.message else "")),
        ("routes", f"{count}{note}" if ranked.complete else f"{count} so far, {ranked.proven} of them proven"),
        ("method", method),
        ("seconds", f"{ranked.seconds:.3f}"),
    ]
    header, body = _rows(problem, ranked)
    numbers, parallel = len(header) - 3, len({route.nodes for route in ranked.routes}) < count
    shown = [at for at, needed in enumerate([*[True] * numbers, not ranked.complete, True, parallel]) if needed]
    header, *body = ([row[at] for at in shown] for row in (header, *body))
    return aligned(lines) + (f"\n\n{as_text(TextTable(header, body, [at < numbers for at in shown]))}" if body else "")


def _save(path: str, data: dict[str, Any], problem: Problem, ranked: Ranked) -> None:
    """A table has no room for the status, so there a last row without a route says that the list is not complete."""
    if path.lower().endswith(".csv"):
        header, body = _rows(problem, ranked)
        rest = [] if ranked.complete else [[*[""] * (len(header) - 3), "no", f"incomplete: {ranked.message}", ""]]
        write_csv(path, header, [*body, *rest])
    else:
        with replacing(path) as file:
            file.write(json.dumps({"format": FORMAT, **data}, indent=1, ensure_ascii=False) + "\n")
