"""The report: one HTML file that needs no network, or its tables as Markdown or LaTeX."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from ..files import MARK, PathLike, check_writable, format_of, replacing
from ..problems import InputError
from ..problems.limits import show
from ..runs.agreement import annotated
from ..runs.rows import Row, details, trouble_of
from .charts import draw_profiles, draw_progress, draw_root_gaps
from .figures import COLOURS, figure, svg
from .route_plot import draw_routes
from .summary import by_method, by_problem, is_proven, profile_runs, root_gap_runs, summary_note
from .tables import DOCUMENT, document, results_sheet, summary_sheet

_MOST_PROBLEMS = 40  # with figures of their own


def check_report_path(path: PathLike) -> None:
    check_writable(path, f"<!DOCTYPE html>.{{,200}}{MARK}" if _is_page(path) else DOCUMENT)


def write_report(rows: Sequence[Row], path: PathLike) -> None:
    check_report_path(path)
    if not rows:
        raise InputError("there are no results to report")
    rows = annotated(list(rows))
    text = _page(rows) if _is_page(path) else document(rows, Path(path).suffix.lower())
    with replacing(path) as file:
        file.write(text)


def _is_page(path: PathLike) -> bool:
    return format_of(path, "a report", (".html", ".htm", ".md", ".tex")).startswith(".htm")


def _page(rows: list[Row]) -> str:
    colours = {method: COLOURS[at % len(COLOURS)] for at, method in enumerate(by_method(rows))}
    problems = by_problem(rows)
    overview = []
    if any(is_proven(row) for own in profile_runs(rows).values() for row in own):
        overview.append(("Performance profiles", _drawn(5.2, 3.2, draw_profiles, rows, colours)))
    if any(root_gap_runs(rows).values()):
        overview.append(("Root gaps", _drawn(5.2, 3.2, draw_root_gaps, rows, colours)))
    template = Environment(loader=PackageLoader("pathform"), autoescape=True).get_template("report.html")
    return template.render(
        mark=MARK,
        runs=len(rows),
        count=len(problems),
        colours=colours,
        troubles=list(filter(None, map(trouble_of, rows))),
        summary=summary_sheet(rows),
        summary_note=summary_note(rows),
        overview=overview,
        problems=[_problem_section(own, colours) for own in list(problems.values())[:_MOST_PROBLEMS]],
        results=results_sheet(rows),
        ids=[(row["id"], row["message"]) for row in rows],
        facts={name: sorted({row[name] or "none" for row in rows}) for name in ("aids", "versions", "hardware")},
    )


def _problem_section(rows: list[Row], colours: dict[str, str]) -> dict[str, Any]:
    section: dict[str, Any] = {"name": rows[0]["instance"], "figures": []}
    if any(point[1] is not None or point[2] is not None for row in rows for point in details(row).get("trace", ())):
        drawn = _drawn(5.2, 3.0, draw_progress, rows, colours)
        section["figures"].append(("Best value (solid) and bound (dashed)", drawn))
    solved = [row for row in rows if row["objective"] is not None and details(row).get("routes")]
    if solved:
        best = min(solved, key=lambda row: row["objective"])
        drawn = _drawn(5.2, 3.0, draw_routes, details(best)["routes"], details(best).get("drawing"))
        section["figures"].append((f"Best solution: {show(best['objective'])}, by {best['method']}", drawn))
    return section


def _drawn(width: float, height: float, draw: Any, *data: Any) -> Markup:
    with figure(width, height) as axes:
        draw(axes, *data)
        return Markup(svg(axes))  # matplotlib has escaped all text in it
