"""Pricing for column generation: one graph, and many searches for cheap routes under changing costs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .problems import InputError, Problem, Route, Unsupported
from .problems.checker import check
from .problems.lane import lanes_of
from .problems.numerics.arrays import Floats, Ints
from .problems.numerics.conditioning import condition
from .problems.rules.rule import Trait
from .problems.unfolding import Unfolding
from .solvers.common.clock import Clock, Stopped
from .solvers.common.run import Run
from .solvers.labeling.collector import Collector, RankingCollector
from .solvers.labeling.direction import Costs
from .solvers.labeling.labeler import Labeler, Tactics
from .solvers.labeling.memories import OutOfRoom
from .solvers.labeling.ranker import Ranker
from .solvers.labeling.space import PathSpace
from .solving.methods import FEATURES, METHODS
from .solving.options import read_settings

__all__ = ["Column", "Priced", "Pricer"]


class Column(NamedTuple):
    """A checked route. `reduced_cost` is its cost under the prices; `route.cost` that under the problem's own."""

    reduced_cost: float
    nodes: Ints
    arcs: Ints
    route: Route


class Priced(NamedTuple):
    """Columns by reduced cost, and a lower `bound` on the reduced cost of every route.

    If `proven`, the first column is a cheapest route or, with no column, no route is below the threshold. After
    a `ranked` search it also says that no route which is left out is cheaper than a column, and that with fewer than k
    columns none is below the threshold.
    """

    columns: list[Column]
    bound: float
    proven: bool


class _Repricing(RankingCollector):
    """A listing leaves out what rules charge, so each path's `cost_of` is taken from the checker."""

    def __init__(
        self, count: int, threshold: float, feasible: Callable[[Ints], bool], cost_of: Callable[[Ints], float]
    ) -> None:
        super().__init__(count, threshold, feasible)
        self._cost_of = cost_of

    def take(self, arcs: Ints, cost: float) -> None:
        if (cost := self._cost_of(arcs)) <= self.cutoff:
            super().take(arcs, cost)


class Pricer:
    """Finds cheap routes of one vehicle by labeling. What it learns about cycles carries over between calls.

    For a fleet, `vehicle` is a position in `problem.vehicles`, and every node is optional: covering them is the
    master problem's business. `threads` and `memory` are as for `solve`. Raises Unsupported for negative use or a
    callable penalty.
    """

    def __init__(self, problem: Problem, vehicle: int = 0, *, threads: int = 1, memory: float | None = None) -> None:
        if not 0 <= vehicle < len(problem.vehicles):
            raise InputError(f"vehicle {vehicle} is outside 0..{len(problem.vehicles) - 1}")
        if problem.fleet:
            vehicles = tuple(replace(item, min_count=0) for item in problem.vehicles)
            problem = replace(problem, required=np.zeros(problem.num_nodes), vehicles=vehicles)
        self.problem, self._unfolding = problem, None if problem.repeat is None else Unfolding.of(problem, routes=1)
        self._driver = sum(problem.copies[:vehicle])
        problem = self._unfolding.problem if self._unfolding else problem
        run = Run(problem, read_settings(threads=threads, memory=memory))
        for feature in ("negative use", "a callable penalty"):
            if FEATURES[feature](run):
                raise Unsupported(feature)
        if rule := problem.lacking(METHODS["labeling"].needs):
            raise Unsupported(rule)
        conditioned = condition(problem, scale_costs=False).problem
        wanted = conditioned.vehicles[vehicle].kind
        self._lane = next(lane for lane in lanes_of(conditioned) if lane.vehicle.kind == wanted)
        self._arcs = self._unfolding.arcs[self._lane.arcs] if self._unfolding else self._lane.arcs
        self._allowed = np.ones(self.problem.num_arcs, bool)
        settings = run.settings
        self._labeler = Labeler(PathSpace.of(self._lane), Tactics(), Clock(), settings.bytes, settings.threads)

    def forbid(self, arcs: ArrayLike) -> None:
        """Keep these arcs, given by number or as a mask, out of all later routes."""
        self._allowed[self._arc_numbers(arcs)] = False

    def allow(self, arcs: ArrayLike | None = None) -> None:
        """Undo `forbid` for these arcs, or for all."""
        self._allowed[slice(None) if arcs is None else self._arc_numbers(arcs)] = True

    def price(
        self,
        node_cost: ArrayLike | None = None,
        arc_cost: ArrayLike | None = None,
        *,
        k: int = 1,
        threshold: float = -1e-6,
        exact: bool = True,
        ranked: bool = False,
        time_limit: float | None = None,
    ) -> Priced:
        """Up to `k` distinct routes that cost less than `threshold`.

        `node_cost` and `arc_cost` replace the problem's own for this call, the vehicle's `factor_cost` included;
        fixed cost, penalty and lateness stay. Without `exact` only a beam search runs, which proves nothing. With
        `ranked` the routes are the `k` cheapest; otherwise only the first is sure to be.
        """
        problem, lane, labeler = self.problem, self._lane, self._labeler
        on_nodes = _prices(node_cost, problem.node_cost, "node_cost")
        on_arcs = _prices(arc_cost, problem.cost * lane.vehicle.factor_cost, "arc_cost")
        if k < 1 or math.isnan(threshold):
            raise InputError("k must be 1 or more, and threshold a number")
        if ranked and not exact:
            raise InputError("a beam search cannot rank routes; drop ranked=True or exact=False")
        on_nodes = on_nodes[self._unfolding.nodes] if self._unfolding else on_nodes
        offset = lane.vehicle.fixed_cost + lane.extra_start_cost + on_nodes[lane.source]
        route_of, prices = cache(self._route), on_arcs[self._arcs] + lane.on_arrival(on_nodes)[lane.head]

        def feasible(arcs: Ints) -> bool:
            return not route_of(tuple(arcs.tolist())).faults

        def charged(arcs: Ints) -> float:
            return route_of(tuple(arcs.tolist())).cost - lane.start_cost + (prices - lane.cost)[arcs].sum()

        goal = RankingCollector(k, threshold - offset, feasible) if ranked else Collector(k, threshold - offset)
        if ranked and lane.problem.lacking(Trait.ONLY_FORBIDS):
            goal = _Repricing(k, threshold - offset, feasible, charged)
        labeler.clock, labeler.tactics = (
            Clock(time_limit),
            Tactics(paths=Tactics.paths if ranked else max(Tactics.paths, k)),
        )
        with suppress(Stopped, OutOfRoom):
            labeler.reset(Costs(prices), self._allowed[self._arcs])
            if exact:
                (Ranker(labeler) if ranked else labeler).search(goal)
            else:
                labeler.beam(goal, 2)
        problem.raise_failures()
        columns = [self._column(route_of(arcs), cost + offset) for cost, arcs in goal.paths]
        proven = goal.done and not (columns and columns[0].route.faults)
        return Priced([column for column in columns if not column.route.faults], goal.bound + offset, proven)

    def _route(self, path: tuple[int, ...]) -> Route:
        """A path of the lane, checked. It has faults only if it misses a limit by less than doubles can tell."""
        return check(self.problem, [(self._driver, self._arcs[list(path)].tolist())]).routes[0]

    def _column(self, route: Route, reduced_cost: float) -> Column:
        arcs = np.array(route.arcs, np.int64)
        return Column(float(reduced_cost), np.append(self._lane.source, self.problem.head[arcs]), arcs, route)

    def _arc_numbers(self, arcs: ArrayLike) -> Ints:
        given, count = np.asarray(arcs), self.problem.num_arcs
        if given.dtype == bool and given.shape == (count,):
            return np.flatnonzero(given)
        if given.size and (given.dtype.kind not in "iu" or given.ndim > 1 or given.min() < 0 or given.max() >= count):
            raise InputError(f"give arcs as numbers in 0..{count - 1} or as a mask; see Problem.arcs_between")
        return given.astype(np.int64)


def _prices(given: ArrayLike | None, own: Floats, name: str) -> Floats:
    prices = own if given is None else np.asarray(given, dtype=float)
    if prices.shape != own.shape or not np.isfinite(prices).all():
        raise InputError(f"{name} needs {len(own)} finite numbers; use forbid to rule arcs out")
    return prices
