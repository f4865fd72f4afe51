"""The heuristic as the only work, with a bound that needs no model: for a huge fleet, or where memory is short."""

import math
import time
from collections.abc import Callable

from ..common.clock import Stopped
from ..common.degree_bound import degree_bound
from ..common.run import Run
from ..diagnosis.reasons import listed_nodes, out_of_reach, overloaded
from .background import Background
from .regions import RegionSearch, is_huge_fleet

_NAP = 0.005  # seconds


def search_alone(run: Run, may_end: Callable[[], bool]) -> None:
    """Until it has stagnated and `may_end`."""
    huge, background, examined = is_huge_fleet(run.problem), Background(run), False
    run.raise_bound(math.inf if huge and overloaded(run.stated) else degree_bound(run, on_lanes=not huge))
    portfolio = background.portfolio
    if not run.problem.fleet:  # the time may be up already, and a first route comes at once
        portfolio.step()
        if portfolio.searcher and portfolio.searcher.step(0.0) and (walks := portfolio.news()):
            run.offer(walks)
    try:
        with background:
            background.insist()
            background.share = 1.0
            while not (run.proven or portfolio.over or (portfolio.staleness >= 1 and may_end())):
                run.check()
                time.sleep(_NAP)
                if not examined and _left_out(background):
                    examined = True
                    if (run.problem.required & out_of_reach(run.stated)).any():
                        run.raise_bound(math.inf)
    except Stopped:
        if run.verdict is None and (missing := _left_out(background)):
            run.notes.append(f"the search found no place for {listed_nodes(run.stated, missing)}")
        raise


def _left_out(background: Background) -> list[int]:
    """The required nodes that are still without a place once all regions have been planned."""
    search = background.portfolio.searcher
    return search.missing.tolist() if isinstance(search, RegionSearch) and search.idle and not search.solved else []
