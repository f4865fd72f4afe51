"""Labeling for a goal that wants every path within its cutoff: labels only give bounds, and a listing the paths."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from .labeler import Goal, Labeler
from .listing import Listing

_PATIENCE = 200_000  # the least steps that a listing may waste before the memories grow
_FIRST_MARGIN = 0.1  # of an arc's mean cost
_FEW_LABELS = 5000


class Ranker:
    """Ranks paths on a labeler that has just been reset.

    Labels cover the paths up to a trial cutoff, which rises until the goal is done.
    """

    def __init__(self, labeler: Labeler) -> None:
        self.labeler = labeler
        self._allowed = np.zeros(len(labeler.space.tail), bool)
        self._allowed[labeler.arcs] = True
        self._trial: _Trial | None = None
        self._whole: Listing | None = None

    def search(self, goal: Goal, between_rounds: Callable[[], None] = lambda: None) -> None:
        """Raises Stopped or OutOfRoom before the goal is done, and can then be called again."""
        labeler = self.labeler
        if labeler.guide is not None:
            return labeler.deepen(goal, labeler.guide, partial(self.list_within, goal))
        costs = np.abs(labeler.costs.arc[labeler.arcs])
        self._trial = self._trial or _Trial(goal, _FIRST_MARGIN * (float(costs.mean()) if costs.any() else 1.0))
        while not goal.done:
            trial, before = self._trial, labeler.labels
            labeler.search(trial, between_rounds)
            self.list_within(goal, trial.cutoff, learn=True)
            if not goal.done:  # the completion bounds hold within the trial's cutoff only
                labeler.forget()
                labeler.reset(labeler.costs, self._allowed)
                margin = trial.margin * (30 if labeler.labels - before < _FEW_LABELS else 3)
                self._trial = _Trial(goal, margin if margin < costs.sum() else math.inf, trial.best)
        return None

    def exhaust(self, goal: Goal) -> None:
        """Like `search`, for a goal whose cutoff is tight already."""
        self.list_within(goal, goal.cutoff)

    def list_within(self, goal: Goal, cutoff: float, learn: bool = False) -> float:
        """Give the goal each path that costs `cutoff` or less. Returns the cost below which it has seen them all."""
        listing = self._cover(min(cutoff, goal.cutoff), learn)
        while not listing.hand_over(goal):
            listing = self._cover(min(cutoff, goal.cutoff), learn, after=listing)
        return listing.reach

    def list_under(self, goal: Goal, caps: Floats) -> None:
        """Give the goal its paths among those whose totals are within `caps`. One sweep serves all calls."""
        self._whole = self._whole or self._cover(math.inf)
        while not self._whole.hand_over(goal, caps):
            failed, self._whole = self._whole, None
            self._whole = self._cover(math.inf, after=failed)

    def _cover(self, cutoff: float, learn: bool = False, after: Listing | None = None) -> Listing:
        """A listing on new labels, which avoid the cycles that misled the one they come `after`."""
        if after is not None:
            after.rule_out_cycles()
        reach = self.labeler.cover(cutoff, learn)
        return Listing(
            self.labeler, reach, max(1.5 * after.patience if after else _PATIENCE, self.labeler.forward.work)
        )


class _Trial:
    """Has the cheapest path proven, with bounds that hold for all paths within `margin` of it."""

    def __init__(self, goal: Goal, margin: float, best: float = math.inf) -> None:
        self.goal, self.margin, self.best, self._bound = goal, margin, best, -math.inf

    @property
    def cutoff(self) -> float:
        return min(self.goal.cutoff, self.best + self.margin)

    @property
    def done(self) -> bool:
        return self._bound >= self.best or self.goal.done

    def take(self, arcs: Ints, cost: float) -> None:
        self.best = min(self.best, cost)
        self.goal.take(arcs, cost)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        self.goal.raise_bound(min(bound, self.best))
