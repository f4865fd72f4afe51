"""The method `tour-labeling`: labels over visited sets, pruned by ng-tours with node penalties."""

import math
from itertools import count

from ..common.run import Run
from ..heuristic.portfolio import Scope, choose
from ..labeling.direction import NO_OPPOSITE
from ..labeling.memories import OutOfRoom
from ..labeling.visits import VisitBeam, agenda_for, offer_best, true_keys
from .penalties import Penalties

_FIRST_WIDTH, _WIDER = 16, 8  # of the beams without penalties
_PLAIN_WORK = 30_000_000  # steps up to which those go on
_SHARE = 2.0  # the steps of the beams under penalties, for each of pricing
_CALL = 50_000  # steps that a call of the pricing is worth beyond its own


def solve_tour_labeling(run: Run, penalties: bool = True, neighbours: int = 4) -> None:
    try:
        widen_beams(run, _PLAIN_WORK if penalties else math.inf)
        if not run.proven:
            TourSearch(run, neighbours).search()
    except OutOfRoom:
        run.note_memory_cap("labeling")


def widen_beams(run: Run, most_work: float) -> None:
    """Until one has room for all labels, or the next would take more steps. Raises OutOfRoom."""
    run.reduce()
    beam, width = VisitBeam(run, run.lanes[0]), _FIRST_WIDTH
    while not run.proven and (width == _FIRST_WIDTH or beam.search.work * _WIDER <= most_work):
        run.check()
        beam.sweep(width)
        width *= _WIDER


class TourSearch:
    """Each round moves the penalties, closes arcs, and searches the sets: by a beam when one is due, else in full for
    as long as the round has taken so far. `search` can be called again after it was stopped."""

    def __init__(self, run: Run, neighbours: int = 4) -> None:
        self.run, self.penalties = run, Penalties(run, neighbours)
        self._routes, self._memories = self.penalties.pricer.searches[0], self.penalties.pricer.memories
        self._agenda = agenda_for(self._routes.lane, self._routes.whole, self._memories)
        self._heuristic = next(choose(run, Scope(run.lanes, self.penalties.network.transit, run.clock.poll)), None)
        self._rounds, self._width, self._owed, self._due = count(), 4 * _FIRST_WIDTH, 0.0, 0.0

    def search(self) -> None:
        """Raises Stopped or OutOfRoom before the run is proven."""
        run, penalties = self.run, self.penalties
        while not run.proven:
            number, before = next(self._rounds), self._priced
            if self._heuristic and (number < 3 or number % 3 == 0):
                self._heuristic.step(2.0)
                if walks := self._heuristic.news():
                    run.offer(walks)
            penalties.ascend()
            run.check()
            self._owed += _SHARE * (self._priced - before)
            if number >= 2 and not run.proven:
                self._label(self._priced - before)

    @property
    def _priced(self) -> float:
        return self.run.stats.get("pricing_steps", 0) + _CALL * self.run.stats.get("pricing_rounds", 0)

    def _label(self, steps: float) -> None:
        run, penalties, routes = self.run, self.penalties, self._routes
        useless, far = penalties.pricer.useless_links(penalties.prices, penalties.gap), NO_OPPOSITE
        if useless is not None:
            penalties.allowed, far = penalties.allowed & ~useless, routes.completions()
        sets = routes.set_search(self._memories, penalties.allowed, true_keys(routes.lane), 0.0, self._agenda)
        width, most_work = (self._width, math.inf) if self._owed >= self._due else (0, steps / 2)
        paths = sets.run(penalties.gap, far, run.clock.poll, width, most_work=most_work)
        run.count("labels", sets.made)
        if paths is None and width:
            raise OutOfRoom
        if paths is None:
            return
        best = run.assignment
        offer_best(run, routes.lane, paths, proving=True)
        if self._heuristic and run.assignment is not None and run.assignment is not best:
            self._heuristic.adopt(run.assignment.walks())
        if useless is not None or sets.least_dropped == math.inf:
            run.require_exact_sums()
            run.raise_bound(penalties.bound_from(sets.least_dropped))
        self._owed, self._due, self._width = self._owed - sets.work, 2 * sets.work, 3 * self._width
