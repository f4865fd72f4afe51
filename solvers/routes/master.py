"""The master over routes, and the order in which it tightens a tree node: memories, fixing, enumeration, cuts."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...problems.assignment import Walk
from ...problems.numerics.arrays import Floats
from ..backends.highs import Status
from ..columns.master import Master
from ..columns.separation import broken_cuts, with_memory
from ..common.clock import Stopped
from ..labeling.memories import OutOfRoom
from ..tree.handler import ConstraintHandler
from ..tree.relaxation import INFEASIBLE, Paused, Probing, Solution
from .ascent import Ascent
from .closing import close_by_mip
from .pricing import RoutePricer
from .search import TooHeavy

_CUTS_A_ROUND = 100
_SLOW_ROUND, _SLOW_LISTED = 0.02, 0.04  # the share of the gap that a round must close, before and after enumeration
_HEAVY, _TOO_HEAVY = 3e7, 3e8  # steps of exact pricing at which cutting stops, and at which the last cuts go again
_SLOW_SWEEP, _SLOW_START = 1e7, 60  # the ascent runs after a sweep of so many steps, or with no bound after either
_PAIR_PATIENCE = 30  # times as many with pairs, where prices from routes without them are a poor start
_BOX_WIDTH = 0.2  # of the mean dual
_NEAR_BOX = 0.3  # of a node's typical cost, around the prices of the ascent
_LONG = 12  # nodes for each route
_FIX_AGAIN, _ENUMERATE_AGAIN = 0.85, 0.85  # the share of the gap at the last try
_MOST_LABELS = 1_500_000  # of an enumeration
_MOST_VERTICES = 1500  # for rank-1 cuts, whose memories are tables over all pairs
_MIP_ROUTES, _MIP_NODES = 400, 200


class RouteMaster(Master):
    _before: float
    _slow_rounds: int
    _cutting: bool

    def __init__(self, handler: ConstraintHandler) -> None:
        model, run = handler.model, handler.run
        self.handler, self.options = handler, model.route_columns
        self.routing = RoutePricer(model.network, self.options, run)
        self.dearest_extra = max(search.dearest_extra() for search in self.routing.searches)
        super().__init__(model, handler.matrix, run, self.routing, self.options.smoothing)
        self._skipped = np.zeros(model.network.size + 1, bool)
        """The deliveries that labels may leave out. Each cut remembers them, so that leaving one out costs no more."""
        for search in self.routing.searches:
            self._skipped[model.network.vertex[search.deliveries.nodes]] = True
        self._skipped[-1] = False
        self._on_nodes = self.options.cut_memory in ("auto", "node")
        self._fixed_at = self._failed_at = math.inf
        self.more_routes: Callable[[], list[Walk]] = list
        self._has_start = False
        plain = model.problem.fleet and not (model.restricted or len(self.columns) or run.settings.root_only)
        self._ascent = self._ascend() if plain and self.options.ascent and self.links else None
        """Its steps, until it has ended or the master has converged without it."""
        self._ascending, self._rounds = False, 0
        self._patience = _PAIR_PATIENCE if len(self.routing.memories.space.followers) else 1
        self._enter_node()
        self._open_box()

    def _begin_anew(self) -> bool:
        """Start from the first solution's routes as soon as there is one."""
        self._rounds += 1
        slow = self._rounds > self._patience * _SLOW_START or self.routing.spent > self._patience * _SLOW_SWEEP
        if self._ascent is not None and slow and self.root_bound == -math.inf:
            raise TooHeavy
        if self._has_start or not self.at_root or self.run.assignment is None:
            return False
        self._has_start, walks = True, self.run.assignment.walks()
        self.take_up(walks)
        if self.box.is_open:
            self._guess_duals(walks)
        return True

    def _open_box(self) -> None:
        """Start the duals near what each node's cheap links cost. The box also keeps the first LPs feasible."""
        network, cheapest = self.model.network, np.full(self.model.network.size + 1, np.inf)
        if self.options.box and len(self.box.rows) == network.size and self.model.problem.required.any():
            for ends in (network.tail, network.head):
                np.minimum.at(cheapest, ends, self.link_cost)
            self._box_around(2 * np.where(cheapest < np.inf, cheapest, 0.0))

    def _box_around(self, centre: Floats) -> None:
        if width := _BOX_WIDTH * np.abs(centre).mean():
            self.box.around(centre[:-1], width)

    def _guess_duals(self, walks: list[Walk]) -> None:
        """Centre the box on what each node costs in a solution: half of its two links, and a share of the rest."""
        paths, centre = self.routing.columns_of(walks), np.zeros(self.model.network.size + 1)
        if not paths.size:
            return
        routes = (np.split(steps, paths.first[1:-1]) for steps in (paths.link, paths.vertex))
        for links, vertices, cost in zip(*routes, self.cost_of(paths), strict=True):
            inner = self.link_cost[links[1:-1]]
            own = (np.append(inner, 0.0) + np.append(0.0, inner)) / 2
            centre[vertices[:-1]] = own + (cost - own.sum()) / len(own)
        self._box_around(centre)

    def take_up(self, walks: list[Walk]) -> None:
        """Add some feasible routes as columns, as far as their links are open."""
        paths = self.routing.columns_of(walks)
        self.add_paths(paths.take(paths.summed(~self.allowed) == 0))

    @property
    def probing(self) -> Probing:  # type: ignore[override]
        return Probing(12, 8, math.inf, 1) if self.options.strong_branching else Probing(0)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        super().set_bounds(lower, upper)
        self._enter_node()

    def basis(self) -> Any:
        return super().basis(), self._fixed_at

    def restore(self, basis: Any) -> None:
        super().restore(basis[0])
        self._fixed_at = basis[1]

    def strengthen(self, cuts: int) -> bool:
        bound, (paths, values) = self._last.bound, self.support()
        gap = self.run.cutoff - self.last_round.bound
        if self._fix(gap):
            return True
        changed = self.routing.routes is None and self.routing.tighten(paths)
        if changed:
            self.drop_paths(self.routing.ruled_out(self.paths))
        scale = min(gap, 0.03 * abs(bound) + self.run.unit)
        slow, self._before = (
            bound - self._before < (_SLOW_ROUND if self.routing.routes is None else _SLOW_LISTED) * scale,
            bound,
        )
        if not self._cutting and (cuts or changed) and not slow:
            return changed
        self._slow_rounds += slow and self._cutting
        self._cutting = True
        heavy = self.routing.routes is None and self.routing.work > _HEAVY
        if (
            not self.options.rank_one
            or self.model.network.size > _MOST_VERTICES
            or heavy
            or self._slow_rounds >= (3 if self.at_root else 2)
        ):
            return changed and not slow
        return self._add_rank_one(paths, values) or changed

    def _boxes_again(self) -> bool:
        """With long routes, new rows leave the columns at hand few ways to fit together, or none."""
        long = self.model.network.size >= _LONG * self._routes
        return self.options.box and (long or self.simplex.run() == Status.kInfeasible)

    def _enter_node(self) -> None:
        self._before, self._slow_rounds, self._cutting, self._closed = -math.inf, 0, not self.at_root, False
        self._newest = np.empty(0, np.int64)

    def _solve(self, cutoff: float) -> Solution:
        """Until the LP's routes break no resource or rule that pricing leaves out."""
        while True:
            solution = self._solve_relaxed(cutoff) if self._ascent is None else self._solve_first(cutoff)
            if not len(solution.values) or not self.routing.follow_flaws(self.support()[0]):
                self._ascent = None
                return solution
            self.drop_paths(self.routing.ruled_out(self.paths))

    def _solve_first(self, cutoff: float) -> Solution:
        """If column generation is slow, the ascent gives a bound first, and then the duals to start from."""
        if not self._ascending:
            try:
                return self._solve_relaxed(cutoff)
            except TooHeavy:
                self._ascending = True
        for _ in self._ascent or ():
            self.run.check()
            if self.run.proven:
                return INFEASIBLE
            if self.run.clock.seconds > self.until:
                raise Paused
        self._ascent = None
        return self._solve_relaxed(cutoff)

    def _ascend(self) -> Iterator[None]:
        routing, size = self.routing, self.model.network.size
        ascent = Ascent(routing, self.link_cost * self.unit, self.matrix.offset, self.allowed)
        try:
            for _ in ascent.steps():
                self.root_bound = max(self.root_bound, ascent.bound)
                self.run.raise_bound(ascent.bound)
                yield
        except OutOfRoom:
            return
        for number, resource in ascent.binding():
            routing.searches[number].follow(routing.searches[number].kept | 1 << min(resource, 61))
        self.drop_paths(routing.ruled_out(self.paths))
        self.add_paths(ascent.best_routes(4 * size))
        self._has_start, self._centre = self.run.assignment is not None, np.zeros(0)
        self.take_up(self.run.assignment.walks() if self.run.assignment else [])
        if self.options.box and len(self.box.rows) == size:
            self.box.around(ascent.prices[:size] / self.unit, _NEAR_BOX * ascent.typical / self.unit)
        counts = ascent.counts
        counts.narrow(self.run.objective)
        routing.most = counts.most
        self.close_links(counts.most[self.model.network.lane] == 0)
        self.add_rows(self.pool.add(self.model.used.between(counts.least, counts.most))[0])

    def _solve_relaxed(self, cutoff: float) -> Solution:
        if self._closed:
            return INFEASIBLE
        if self.at_root and not self._cutting:
            self.take_up(self.more_routes())
        usual = math.inf if self._ascent is None else self._patience * _SLOW_SWEEP
        self.routing.limit_work(_TOO_HEAVY if len(self._newest) else usual)
        try:
            solution = super()._solve(cutoff)
        except (TooHeavy, OutOfRoom):
            if self._ascent is not None:
                raise TooHeavy from None
            if not len(self._newest):
                self.run.note_memory_cap("pricing")
                raise Stopped from None
            self.rows.drop(np.isin(self.rows.numbers, self._newest))
            self._newest, self._slow_rounds, self._on_nodes = self._newest[:0], 3, self.options.cut_memory == "node"
            self.run.count("rollbacks")
            return self._solve_relaxed(cutoff)
        finally:
            self.routing.limit_work(math.inf)
        self._newest = self._newest[:0]
        solution.reduced_cost[: self.links][~self.allowed[: len(solution.reduced_cost)]] = math.inf
        return solution

    def _fix(self, gap: float) -> bool:
        """Close the links and drop the routes that are in no better solution. Says whether to solve again."""
        routing, options = self.routing, self.options
        listed = routing.routes is not None
        if not (options.fixing or options.enumeration) or self.run.settings.root_only or gap == math.inf:
            return False
        if not listed and gap > _FIX_AGAIN * self._fixed_at:
            return False
        self._fixed_at, gap = gap, gap + self.run.precision.noise(self.run.cutoff)
        routing.limit_work(max(20 * routing.work, 2e7))
        useless = routing.useless_links(self.last_round.prices, gap)
        if useless is not None and (options.fixing or listed):
            self.close_links(useless)
            self._last.reduced_cost[: self.links][useless] = math.inf
        if useless is not None and not listed and options.enumeration and gap < _ENUMERATE_AGAIN * self._failed_at:
            routing.limit_work(200 * _MOST_LABELS)
            if routing.enumerate(gap, self.allowed & ~useless, *self._keys(), _MOST_LABELS):
                self.run.count("enumerations")
                self.drop_paths(routing.ruled_out(self.paths))
                self._slow_rounds = 0
            else:
                self._failed_at = gap
        routing.limit_work(math.inf)
        routes = routing.routes
        if routes is not None and routes.size <= _MIP_ROUTES and options.mip and self.takes_a_mip():
            self._closed = close_by_mip(self, routes, _MIP_NODES)
        return self._closed or (routes is not None and not listed)

    def takes_a_mip(self) -> bool:
        return not (self.model.restricted or len(self.columns) or self.run.settings.accept) and self.handler.is_tame

    def _keys(self) -> tuple[Floats | None, float]:
        """Each link's true cost and tie number, unless a user's rule can tell two orders of the same nodes apart."""
        if self.model.restricted or self.run.settings.accept is not None:
            return None, 0.0
        ties = np.random.default_rng(0).integers(0, 2**30, self.links)
        return np.column_stack([self.link_cost * self.unit, ties]), self.run.precision.resolution(self.run.cutoff) / 100

    def _add_rank_one(self, paths: Any, values: Floats) -> bool:
        size, seed, listed = self.model.network.size, self.run.stats["pricing_rounds"], self.routing.routes is not None
        counted = paths._replace(vertex=np.where(self._skipped[paths.vertex], size, paths.vertex))
        cuts = broken_cuts(counted, values, size, 3, _CUTS_A_ROUND, seed)
        if self.options.cut_rows > 3 and (self._slow_rounds or len(cuts) < _CUTS_A_ROUND // 2 or listed):
            cuts = broken_cuts(counted, values, size, self.options.cut_rows, _CUTS_A_ROUND, seed)
        if not cuts:
            return False
        if self.options.cut_memory == "auto" and self.routing.work > _HEAVY / 5:
            self._on_nodes = False
        self.drop_slack_cuts(1)
        known = {self.rank_one[row][:3]: row for row in self.rows.numbers.tolist() if row in self.rank_one}
        if not listed and self.options.cut_memory != "full":
            memories = [self.rank_one[known[cut[:3]]].memory if cut[:3] in known else None for cut in cuts]
            always, both_ways = self._skipped, self.model.network.undirected
            on_nodes = self._on_nodes or bool(always.any())
            cuts = [with_memory(cut, paths, always, on_nodes, both_ways, old) for cut, old in zip(cuts, memories)]
        self._newest = self.add_rank_one(cuts)
        self.run.cuts["rank-1"] += len(cuts)
        return True
