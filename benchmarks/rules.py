"""`auto` on public instances with the rules of real operations."""

from .harness import Harness, Task
from .instances import rows_of
from .tables import by_family, contradictions


def tables(harness: Harness) -> str:
    rows = list(harness.measure(Task(name, "pair:auto", 60.0) for name in rows_of("rules")).values())
    return "\n\n".join([by_family(rows), contradictions(rows)])
