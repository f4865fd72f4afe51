"""One sweep of labels, from which the cheapest route under any limit on one resource can be read."""

from collections.abc import Sequence

import numpy as np

from ...problems.checker import check
from ..common.ranking import Ranking
from ..common.run import NoProof, Run
from .direction import Costs
from .labeler import Labeler, Tactics
from .memories import OutOfRoom
from .method import RunGoal
from .ranker import Ranker
from .space import PathSpace


class FrontSweep:
    """`whole` is a conditioned run in which the resource has the highest of the limits."""

    def __init__(self, whole: Run, name: str) -> None:
        self.whole, self.lane, self.resource = whole, whole.lanes[0], whole.problem.resource(name)
        labeler = Labeler(PathSpace.of(self.lane), Tactics(), whole.clock, whole.settings.bytes)
        labeler.reset(Costs(self.lane.cost))
        self.ranker = Ranker(labeler)

    @staticmethod
    def of(whole: Run, name: str) -> "FrontSweep | None":
        """None where labels need a cutoff to stay few: with a negative cycle, a lower limit or many required nodes."""
        if whole.problem.resource(name) not in whole.problem.measures:
            return None
        try:
            sweep = FrontSweep(whole, name)
        except OutOfRoom:
            return None
        return None if sweep.ranker.labeler.guide is None else sweep

    def search(self, run: Ranking, last: Sequence[int], drop: float) -> None:
        """Offer the cheapest routes that use at least `drop` less than the route `last`, in the stated units."""
        whole, labeler, name = self.whole, self.ranker.labeler, self.resource.name
        run.bound_by(whole)
        total = check(whole.problem, [(0, last)]).routes[0].totals[name] - self.lane.profile(self.resource).start
        cap = total - drop * whole.scales[name]
        caps = np.array([cap if item is self.resource else np.inf for item in labeler.space.resources])
        labeler.clock = run.clock
        try:
            self.ranker.list_under(RunGoal(run, self.lane, self.lane.start_cost), caps)
        except OutOfRoom:
            raise NoProof("the labels reached their memory cap") from None
