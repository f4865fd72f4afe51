"""The report: one HTML file that needs no network, or its tables as Markdown or LaTeX."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from ..output.files import MARK, PathLike, check_writable, format_of, replacing
from ..runs.agreement import annotated
from ..runs.rows import Row, trouble_of
from .documents import DOCUMENT, instances_tables, pairs_tables, write_document
from .gallery import SIZE, Gallery, Picture
from .plots.figures import figure, svg
from .summary import by_problem, repair_notes
from .tables import results_sheet, summary_sheet


def check_report_path(path: PathLike) -> None:
    check_writable(path, f"<!DOCTYPE html>.{{,200}}{MARK}" if _is_page(path) else DOCUMENT)


def write_report(rows: Sequence[Row], path: PathLike) -> None:
    rows = annotated(list(rows))
    if _is_page(path):
        check_report_path(path)
        with replacing(path) as file:
            file.write(_page(rows))
    else:
        write_document(rows, path)


def _is_page(path: PathLike) -> bool:
    return format_of(path, "a report", (".html", ".htm", ".md", ".tex")).startswith(".htm")


def _page(rows: list[Row]) -> str:
    gallery = Gallery(rows)
    template = Environment(loader=PackageLoader("pathform"), autoescape=True).get_template("report.html")
    return template.render(
        mark=MARK,
        runs=len(rows),
        count=len(by_problem(rows)),
        gallery=gallery,
        drawn=_drawn,
        repairs=repair_notes(rows),
        troubles=list(filter(None, map(trouble_of, rows))),
        summary=summary_sheet(rows),
        instances=instances_tables(rows),
        pairs=pairs_tables(rows),
        results=results_sheet(rows),
        ids=[(row["id"], row["message"]) for row in rows],
        facts={name: sorted({row[name] or "none" for row in rows}) for name in ("aids", "versions", "hardware")},
    )


def _drawn(picture: Picture) -> Markup:
    with figure(*SIZE) as axes:
        picture.draw(axes)
        return Markup(svg(axes))  # matplotlib has escaped all text in it
