"""Live progress on standard error, where that is a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET = 0.5  # seconds for which a solve shows nothing


@contextmanager
def solve_progress() -> Iterator[Callable[[float, float, float], None] | None]:
    """One line with the time, bound, best value and gap, rewritten in place and erased at the end."""
    from ..solvers.common.run import relative_gap

    def show(seconds: float, bound: float, best: float) -> None:
        if seconds > _QUIET:
            values = [("bound", bound, ".9g"), ("best", best, ".9g"), ("gap", relative_gap(best, bound), ".2%")]
            texts = [f"{name} {format(value, style) if math.isfinite(value) else '-'}" for name, value, style in values]
            print(f"\r{seconds:6.1f} s  " + "  ".join(texts) + "\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def jobs_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar with the jobs done and the time left."""
    from rich import progress
    from rich.console import Console

    columns = [progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()]
    columns += [progress.TextColumn("so far,"), progress.TimeRemainingColumn(), progress.TextColumn("left")]
    console, off = Console(stderr=True), not sys.stderr.isatty()
    with progress.Progress(*columns, console=console, transient=True, disable=off, speed_estimate_period=3600) as bar:
        task = bar.add_task("jobs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
