"""The heuristic as the only work, with a bound that needs no model: for a large fleet, or where memory is short."""

import math
import time
from collections.abc import Callable

from ..bounds.degree_bound import degree_bound
from ..common.clock import Stopped
from ..common.run import Run
from ..diagnosis.reasons import listed_nodes, out_of_reach, overloaded
from .background import Background
from .regions import RegionSearch, is_huge_fleet, is_large_fleet

_NAP, _OVERDUE = 0.005, 5.0  # seconds


def search_alone(run: Run, may_end: Callable[[], bool], until_solved: bool = False) -> None:
    """Until it has stagnated and `may_end`. If `until_solved`, any plan will do, except one by regions."""
    large, background, examined = is_large_fleet(run.problem), Background(run), False
    run.raise_bound(math.inf if large and overloaded(run.stated) else degree_bound(run, on_lanes=not large))
    portfolio = background.portfolio
    if not run.problem.fleet:  # the time may be up already, and a first route comes at once
        portfolio.step()
        if portfolio.searcher and portfolio.searcher.step(0.0) and (walks := portfolio.news()):
            run.offer(walks)

    def is_through() -> bool:
        whole = run.verdict is not None and not isinstance(portfolio.searcher, RegionSearch)
        return portfolio.staleness >= 1 or (until_solved and whole)

    try:
        with background:
            background.insist()
            background.share = 1.0
            while not (run.proven or portfolio.over or (is_through() and may_end())):
                run.check()
                time.sleep(_NAP)
                if not examined and (_left_out(background) or (large and _has_no_plan(run))):
                    examined = True
                    if (run.problem.required & out_of_reach(run.stated)).any():
                        run.raise_bound(math.inf)
    except Stopped:
        if run.verdict is None and (missing := _left_out(background)):
            run.notes.append(f"the search found no place for {listed_nodes(run.stated, missing)}")
        raise


def _has_no_plan(run: Run) -> bool:
    return run.verdict is None and run.clock.elapsed() > _OVERDUE and not is_huge_fleet(run.problem)


def _left_out(background: Background) -> list[int]:
    """The required nodes that are still without a place once all regions have been planned."""
    search = background.portfolio.searcher
    return search.missing.tolist() if isinstance(search, RegionSearch) and search.idle and not search.solved else []
