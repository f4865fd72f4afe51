"""The method `labeling`."""

from dataclasses import dataclass

import numpy as np

from ...problems.arrays import Ints
from ...problems.lane import Lane
from ...problems.machine import GIB
from ..run import Run
from .labeler import Labeler, Tactics
from .side import Costs, OutOfRoom
from .space import PathSpace


@dataclass(frozen=True)
class RunGoal:
    """A run as the goal of a search on one lane, whose paths cost `offset` more than their arcs and penalty."""

    run: Run
    lane: Lane
    offset: float

    @property
    def cutoff(self) -> float:
        return self.run.cutoff - self.offset

    @property
    def done(self) -> bool:
        return self.run.proven or self.run.within_gap

    def take(self, arcs: Ints, cost: float) -> None:
        self.run.confirm([(self.lane.drivers[0], self.lane.arcs[arcs].tolist())], cost + self.offset)

    def raise_bound(self, bound: float) -> None:
        self.run.raise_bound(bound + self.offset)


class Labeling:
    """Labeling on a run's lane. `search` can be called again after other methods have worked on the run."""

    def __init__(self, run: Run, tactics: Tactics) -> None:
        self.run, self.lane = run, run.lanes[0]
        self.labeler = Labeler(PathSpace.of(self.lane), tactics, run.clock, run.settings.bytes, run.settings.threads)
        self.labeler.reset(Costs(self.lane.cost))

    def search(self) -> bool:
        """Returns False if the memory cap ended the search."""
        run, lane, labeler = self.run, self.lane, self.labeler
        try:
            labeler.search(RunGoal(run, lane, lane.start_cost), self._follow_lane)
        except OutOfRoom:
            run.notes.append(f"labeling reached its memory cap of {run.settings.bytes / GIB:.3g} GiB")
            return False
        finally:
            run.stats |= {"labels": labeler.labels, "rounds": labeler.rounds}
            if not run.proven:
                run.lanes = (lane.keep(np.bincount(labeler.arcs, minlength=len(lane.arcs)) > 0),)
        return True

    def _follow_lane(self) -> None:
        """Drop the arcs that another method has removed from the run's lane."""
        if self.run.lanes[0] is not self.lane:
            self.labeler.restrict(np.isin(self.lane.arcs, self.run.lanes[0].arcs, kind="table"))


def solve_labeling(
    run: Run,
    ng: bool = True,
    neighbours: int = Tactics.neighbours,
    bounds: bool = True,
    beam: bool = True,
    direction: str = "auto",
    textbook: bool = False,
) -> None:
    tactics = Tactics(False, 0, False, False, "both") if textbook else Tactics(ng, neighbours, bounds, beam, direction)
    Labeling(run, tactics).search()
