"""Beams over the visited sets of a run's route, with bounds that cost next to nothing."""

import math

import numpy as np

from ...problems.graphs.paths import adjacency, shortest
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints
from ...problems.rules.pairs import stated_order
from ..common.run import Run
from .bounds.waypoints import NO_WAYPOINTS, waypoints_of
from .direction import NO_OPPOSITE, Costs, Direction, Linear, Paths
from .kernels.agenda import Agenda, agenda_of
from .memories import Memories, OutOfRoom
from .set_search import SetSearch
from .space import PathSpace

_MOST_NODES, _MOST_CELLS = 20_000, 2_000_000  # and of nodes by required nodes


class VisitBeam:
    """A beam that has room for every label is an exact search, and proves its result."""

    def __init__(self, run: Run, lane: Lane) -> None:
        self.run, self.lane, space = run, lane, PathSpace.of(lane)
        memories, direction = Memories(space, math.inf), Direction(space, False, run.settings.bytes)
        memories.remember_everywhere(np.setdiff1d(space.head, [space.target]))
        backward, cost, self._offset = adjacency(space.size, space.head, space.tail), lane.cost, lane.start_cost
        rest = shortest(backward, cost, space.target)
        waypoints = NO_WAYPOINTS if rest is None else waypoints_of(backward, cost, space.required, rest)
        if waypoints is NO_WAYPOINTS:
            cost, taken = _less_the_cheapest(space, cost)
            rest, self._offset = shortest(backward, cost, space.target), self._offset + taken
        direction.reset(Costs(cost), np.flatnonzero(space.feasible_arcs()))
        direction.linear = None if rest is None else Linear(np.zeros(len(direction.room)), rest, waypoints=waypoints)
        self._bounded = rest is not None
        self.search = SetSearch(direction, memories, true_keys(lane), 0.0, agenda_for(lane, space, memories))

    @staticmethod
    def suits(lane: Lane) -> bool:
        return len(lane.required) * lane.size <= _MOST_CELLS and lane.size <= _MOST_NODES

    def sweep(self, width: int, proving: bool = True) -> None:
        """Raises OutOfRoom at the memory cap. Unless it is `proving`, the run only gets a solution."""
        run, search = self.run, self.search
        cutoff = run.cutoff + run.precision.noise(run.cutoff) * self.lane.size - self._offset
        if (paths := search.run(cutoff, NO_OPPOSITE, run.clock.poll, width)) is None:
            raise OutOfRoom
        run.count("labels", search.made)
        exact = search.least_dropped == math.inf
        offer_best(run, self.lane, paths, proving)
        if proving and (exact or self._bounded):
            bound = search.least_dropped + self._offset
            run.require_exact_sums(bound)
            run.raise_bound(bound if exact else bound - run.precision.noise(bound) * self.lane.size)


def true_keys(lane: Lane) -> Floats:
    return np.column_stack([lane.cost, np.zeros(len(lane.arcs))])


def agenda_for(lane: Lane, space: PathSpace, memories: Memories) -> Agenda:
    return agenda_of(space, memories, lane.required, stated_order(lane) if lane.problem.pairs else None)


def offer_best(run: Run, lane: Lane, paths: Paths, proving: bool) -> None:
    """`paths` have their true costs. If a proof is to rest on the best, it must pass the checker."""
    for best in np.argsort(paths.cost)[:1].tolist():
        walks = [(lane.drivers[0], lane.arcs[paths.arcs[paths.first[best] : paths.first[best + 1]]].tolist())]
        if proving:
            run.confirm(walks, float(paths.cost[best]) + lane.start_cost)
        else:
            run.offer(walks)


def _less_the_cheapest(space: PathSpace, cost: Floats) -> tuple[Floats, float]:
    """Costs less the cheapest way into each node that all paths enter, then out of each they leave; and that sum."""
    taken = 0.0
    for ends, certain in ((space.head, space.target), (space.tail, space.source)):
        least, shift = np.full(space.size, np.inf), np.zeros(space.size)
        np.minimum.at(least, ends, cost)
        nodes: Ints = np.append(space.required, certain)
        shift[nodes] = np.where(least[nodes] < np.inf, least[nodes], 0.0)
        cost, taken = cost - shift[ends], taken + float(shift.sum())
    return cost, taken
