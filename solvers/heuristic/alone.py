"""The heuristic as the only work, with a bound that needs no model: the answer when memory allows no proof."""

import time

import numpy as np

from ...problems.lane import lanes_of
from ..common.degree_bound import degree_bound
from ..common.run import Run
from .annealing.search import Heuristic
from .background import Background
from .long_route.follower import Follower
from .long_route.search import LONG, LongRoute
from .regions import is_huge_fleet
from .searcher import Searcher

_NAP = 0.005  # seconds


def search_without_a_model(run: Run) -> None:
    """Until it stagnates. With no solution yet, it uses up a time limit."""
    run.raise_bound(degree_bound(run, on_lanes=not is_huge_fleet(run.problem)))
    with Background(run, searcher=_for_a_long_route(run)) as background:
        background.insist()
        background.share = 1.0
        while not run.proven and not background.portfolio.over:
            if background.portfolio.staleness >= 1 and (run.verdict is not None or run.settings.time_limit is None):
                return
            run.check()
            time.sleep(_NAP)


def _for_a_long_route(run: Run) -> Searcher | None:
    problem, transit = run.problem, np.flatnonzero(~run.problem.is_depot)
    if not len(transit) or not LongRoute.suits(problem):
        return None
    if problem.required.sum() < LONG and Heuristic.suits(lanes_of(problem), transit):
        return None
    clock = run.clock.fork()
    heuristic = LongRoute(problem, transit, run.settings.seed, lambda: run.clock.interrupted or clock.poll())
    if (walks := heuristic.search(effort=0.0)) is not None:  # the time may be up already
        run.offer(walks)
    return Follower(heuristic)
