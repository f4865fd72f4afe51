"""Turns measured rows into the tables of docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pathform.reports.summary import shifted_mean
from pathform.reports.tables import TextTable, as_markdown

from .harness import ROOT, Row


def table(header: Sequence[str], body: Iterable[Sequence[Any]], text_columns: int = 1) -> str:
    numeric = [column >= text_columns for column in range(len(header))]
    return as_markdown(TextTable(list(header), [list(map(str, line)) for line in body], numeric), escape=False)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" if abs(value) >= 1e-3 else "0"


def seconds(row: Row) -> str:
    return figure(row.seconds) if row.proven else f"> {row.limit:g}"


def proven(rows: Sequence[Row]) -> str:
    return f"{sum(row.proven for row in rows)} of {len(rows)}"


def mean_seconds(rows: Sequence[Row]) -> float:
    return shifted_mean(row.charged for row in rows)


def peak(rows: Sequence[Row]) -> str:
    return figure(max(row.megabytes or 0 for row in rows))


def by_family(rows: Sequence[Row]) -> str:
    """For rows of one jobs table, such as `rules/sop/ESC07`."""
    body = []
    for family in dict.fromkeys(row.instance.split("/")[1] for row in rows):
        own = [row for row in rows if row.instance.split("/")[1] == family]
        gaps = [row.gap for row in own if row.gap is not None]
        solutions = [f"{len(gaps)} of {len(own)}", f"{max(gaps, default=0):.2%}"]
        body.append([f"`{family}`", proven(own), figure(mean_seconds(own)), *solutions, peak(own)])
    return table(["set", "proven", "mean s", "with a solution", "worst gap to the listed value", "peak MB"], body)


def contradictions(rows: Iterable[Row]) -> str:
    wrong = [f"{row.solver} on {row.instance}" for row in rows if row.contradicts or row.status == "error"]
    return f"Failed, or at odds with a published optimum: {', '.join(wrong) or 'no run'}."


def publish(name: str, text: str) -> None:
    """Replace what stands between the benchmark's two marks in the docs."""
    page = ROOT / "docs" / "benchmarks.md"
    marks = re.compile(f"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    content, found = marks.subn(lambda match: f"{match[1]}{text}\n{match[2]}", page.read_text(encoding="utf-8"))
    if found != 1:
        raise SystemExit(f"{page} has no marks for {name}")
    page.write_text(content, encoding="utf-8")
