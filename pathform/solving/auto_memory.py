"""What `auto` does when memory runs short, at whichever step: it still ends with a plan and a bound."""

from collections.abc import Callable

from ..problems.kernels.machine import TooLarge
from ..solvers.common.clock import Stopped
from ..solvers.common.run import Run


def or_the_heuristic(run: Run, steps: Callable[[Run], None]) -> None:
    """Take the steps. If they end for want of memory, the heuristic has the rest of the time."""
    try:
        steps(run)
    except TooLarge as obstacle:
        if run.settings.root_only:
            raise
        run.note_out_of_memory(f"arc-flow cannot take {obstacle}")
    except MemoryError:
        run.note_out_of_memory()
    except Stopped:  # a method that reaches its cap may stop so too
        if run.clock.remaining <= 0.05 or run.within_gap or not run.stats.get("out_of_memory"):
            run.stats.pop("out_of_memory", None)  # some method had room to the end
            raise
    if run.stats.get("out_of_memory") and not run.proven and not run.settings.root_only:
        with run.clock.paused():
            from ..solvers.heuristic.alone import search_without_a_model
        run.announce("heuristic")
        search_without_a_model(run)
