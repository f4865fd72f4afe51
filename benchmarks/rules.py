"""`auto` on public instances with the rules of real operations."""

from .harness import Harness, Task
from .instances import rows_of
from .tables import contradictions, figure, mean_seconds, peak, proven, table


def tables(harness: Harness) -> str:
    rows = list(harness.measure(Task(name, "pair:auto", 60.0) for name in rows_of("rules")).values())
    body = []
    for family in dict.fromkeys(row.instance.split("/")[1] for row in rows):
        own = [row for row in rows if row.instance.split("/")[1] == family]
        gaps = [row.gap for row in own if row.gap is not None]
        solutions = [f"{len(gaps)} of {len(own)}", f"{max(gaps, default=0):.2%}"]
        body.append([f"`{family}`", proven(own), figure(mean_seconds(own)), *solutions, peak(own)])
    header = ["set", "proven", "mean s", "with a solution", "worst gap to the listed value", "peak MB"]
    return "\n\n".join([table(header, body), contradictions(rows)])
