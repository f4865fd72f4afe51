"""The method `labeling`."""

import math
from contextlib import suppress
from dataclasses import dataclass

from ...problems.kernels.kernel import in_python_first
from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints
from ..common.clock import Clock, Stopped
from ..common.ranking import Ranking
from ..common.run import Run
from .direction import Costs
from .labeler import Labeler, Tactics
from .memories import OutOfRoom
from .ranker import Ranker
from .space import PathSpace
from .visits import VisitBeam

_PATIENCE = 30_000  # labels, after which a search with no route yet gets one from a beam over visited sets
_WIDTHS, _BEAM_WORK = (16, 128, 1024), 5_000_000  # of the beams for a first route; the steps after which no wider runs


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
        self.run.require_exact_sums(bound + self.offset)
        self.run.raise_bound(bound + self.offset)


class Labeling:
    """Labeling on a run's lane. `search` can be called again after other methods have worked on the run."""

    def __init__(self, run: Run, tactics: Tactics) -> None:
        self.run, self.lane, self.tactics = run, run.lanes[0], tactics
        self.has_room = True
        """False once the memory cap has ended the search."""
        self._labeler: Labeler | None = None
        self._ranker: Ranker | None = None
        self._may_lack_a_route = tactics.beam and len(self.lane.required) > 0 and VisitBeam.suits(self.lane)

    def search(self, clock: Clock | None = None, most_labels: float = math.inf) -> None:
        """Raises Stopped after about `most_labels` too. With a `clock` of its own, it keeps to one thread."""
        run, lane = self.run, self.lane
        try:
            if self._labeler is None:
                self._labeler = Labeler(PathSpace.of(lane), self.tactics, run.clock, run.settings.bytes)
                self._labeler.reset(Costs(lane.cost))
                self._ranker = Ranker(self._labeler) if isinstance(run, Ranking) else None
            self._labeler.clock, self._labeler.threads = clock or run.clock, 1 if clock else run.settings.threads
            if self._may_lack_a_route and most_labels > _PATIENCE and clock is None:
                with suppress(Stopped):
                    self._label(self._labeler, _PATIENCE)
                self._find_a_route()
            self._label(self._labeler, most_labels)
        except OutOfRoom:
            run.note_memory_cap("labeling")
            self.has_room = False
        finally:
            self._hand_over()
        if not self.has_room:
            self._labeler = self._ranker = None  # frees the labels for the next method

    def _label(self, labeler: Labeler, most_labels: float) -> None:
        labeler.most_labels = most_labels
        (self._ranker or labeler).search(RunGoal(self.run, self.lane, self.lane.start_cost), self._follow_lane)

    def _find_a_route(self) -> None:
        """The labeler's own beam keeps the cheapest labels, and those have left the required nodes out."""
        run = self.run
        if run.verdict is None and not run.proven:
            run.check()
            beam = VisitBeam(run, self.lane)
            for width in _WIDTHS:
                if run.verdict is None and beam.search.work <= _BEAM_WORK:
                    beam.sweep(width, proving=False)
        self._may_lack_a_route = False

    def _hand_over(self) -> None:
        """Tell the run how much was done, and which arcs the completion bounds have left."""
        run, labeler = self.run, self._labeler
        if labeler is not None:
            run.stats |= {"labels": labeler.labels, "rounds": labeler.rounds}
            if not run.proven and self._ranker is None:  # a ranker's arcs serve its trial cutoff only
                lane = run.lanes[0]
                run.lanes = (lane.keep(lane.among(self.lane.arcs[labeler.arcs])),)

    def _follow_lane(self) -> None:
        """Drop the arcs that another method has removed from the run's lane."""
        if self._labeler is not None and self.run.lanes[0] is not self.lane:
            self._labeler.restrict(self.lane.among(self.run.lanes[0].arcs))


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
    in_python_first(run.problem.num_arcs, lambda: Labeling(run, tactics).search())
