"""The search by regions as the only work on a fleet that is too large for a model."""

import math
import time

from ..common.clock import Stopped
from ..common.degree_bound import degree_bound
from ..common.run import Run
from ..diagnosis.reasons import listed_nodes, out_of_reach, overloaded
from .background import Background
from .regions import RegionSearch

_ARCS_A_SECOND = 100_000  # at which a model is worth starting on
_NAP = 0.005  # seconds


def search_alone(run: Run) -> None:
    """Until it stagnates with time enough left for a model."""
    run.raise_bound(math.inf if overloaded(run.stated) else degree_bound(run, on_lanes=False))
    search, examined = None, False
    try:
        with Background(run) as background:
            background.insist()
            background.share = 1.0
            while not run.proven and not background.portfolio.over:
                run.check()
                time.sleep(_NAP)
                if not isinstance(searcher := background.portfolio.searcher, RegionSearch):
                    continue
                search = searcher
                if search.has_left_some_out and not examined:
                    examined = True
                    if (run.problem.required & out_of_reach(run.stated)).any():
                        run.raise_bound(math.inf)
                if search.idle >= search.patience and run.clock.remaining * _ARCS_A_SECOND > run.problem.num_arcs:
                    return
    except Stopped:
        if (
            search is not None
            and search.has_left_some_out
            and run.verdict is None
            and len(missing := search.missing.tolist())
        ):
            run.notes.append(f"the search found no place for {listed_nodes(run.stated, missing)}")
        raise
