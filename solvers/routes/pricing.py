"""Prices the routes of all lanes: by labeling in stages or, once they are enumerated, by inspection."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...formulations.network import Network
from ...formulations.parts.routes import RouteColumns
from ...problems.assignment import Walk
from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..columns.pricing import PricedPaths, Prices
from ..columns.rank_one import reduced_costs
from ..columns.store import Columns
from ..common.bits import ONE
from ..common.run import Run
from ..labeling.kernels.paths import find_cycles
from ..labeling.memories import Memories, OutOfRoom
from .pruning import PrunedSearch
from .search import LaneSearch, Stage, Stop, TooHeavy
from .spaces import conditioned_lanes

_STAGES = (Stage(loose=True, arcs_a_node=8), Stage(arcs_a_node=10), Stage())
_PAIR_STAGES = (Stage(width=2), Stage(width=12), Stage())  # few labels with open pairs dominate, however loosely

_COLUMNS, _EXACT_COLUMNS = 60, 150
_LIGHT = 300_000  # steps of exact pricing under which the quick stages save nothing
_PARALLEL = 1_000_000  # steps from which a second thread pays
_SWAP = 2_000_000  # steps of a lane's search from which the other order of its resources is tried
_MOST_REMEMBERED = 20  # nodes in the memory of one


class RoutePricer:
    """`work` counts the steps of the last exact search, and `spent` those of all.

    `routes` holds all that can still matter, once enumerated.
    """

    def __init__(self, network: Network, options: RouteColumns, run: Run) -> None:
        self.network, self.options, self.run = network, options, run
        self._room = room = run.settings.bytes / (4 * len(network.lanes))
        lanes = network.lanes if run.scales else conditioned_lanes(network)
        self.searches = [PrunedSearch(network, at, lane, options.both_ways, room) for at, lane in enumerate(lanes)]
        self.most = np.array([lane.count for lane in network.lanes], float)
        self.memories = self._new_memories(options.neighbours, True)
        self._swapped, self._swap_at = [False] * len(lanes), [_SWAP] * len(lanes)
        self.routes: Columns | None = None
        self.work: float = math.inf
        self.spent = 0
        self.second_thread: Callable[[], bool] = lambda: run.settings.threads > 1
        self._stage_work = Counter[Stage]()

    def _new_memories(self, neighbours: int, ruled: bool) -> Memories:
        widest = max(self.searches, key=lambda search: search.fits.sum())
        space = widest.whole if ruled else replace(widest.whole, followers=widest.whole.followers[:0])
        memories = Memories(space, self._room)
        memories.remember(self.network.transit, self.network.transit)
        memories.remember_neighbours(_nearness(widest), np.flatnonzero(widest.fits), neighbours)
        return memories

    @contextmanager
    def relaxed(self, neighbours: int) -> Iterator[None]:
        """Meanwhile, labels remember few neighbours, follow no rule and, on arcs, only their first resource."""
        memories, kept = self.memories, [search.kept for search in self.searches]
        self.memories = self._new_memories(min(neighbours, self.options.neighbours), False)
        for search in () if self.network.undirected else self.searches:
            search.follow(1)
        try:
            yield
        finally:
            self.memories = memories
            for search, own in zip(self.searches, kept):
                search.follow(own)

    @property
    def tactics(self) -> tuple[Stage, ...]:
        """The stages of labeling. The last is exact."""
        return _PAIR_STAGES if len(self.memories.space.followers) else _STAGES

    @property
    def stages(self) -> int:
        light = self.work < _LIGHT * len(self.searches)
        return len(_STAGES) if self.options.stages and self.routes is None and not light else 1

    def state(self) -> Any:
        return self.routes

    def restore(self, state: Any) -> None:
        self.routes = state

    def price(self, prices: Prices, threshold: float, stage: int) -> PricedPaths:
        if self.routes is not None:
            return self._inspect(self.routes, prices)
        stage += len(_STAGES) - self.stages
        if stage == 1 and 3 * self._stage_work[self.tactics[1]] > self.work:  # it would save too little
            stage = 2
        count = max(15, (_EXACT_COLUMNS if stage else _COLUMNS) // len(self.searches))
        return self.cheapest(prices, count, self.tactics[stage])

    def cheapest(self, prices: Prices, count: int, stage: Stage) -> PricedPaths:
        """By labeling: up to `count` routes of each lane that cost less than 0."""
        task = partial(self._in_better_order, prices=prices, memories=self.memories, count=count, stage=stage)
        found, exact = self._each(task, self._stage_work[stage] > _PARALLEL), stage == Stage()
        self._stage_work[stage] = sum(search.work for search in self.searches)
        if exact:
            self.work = self._stage_work[stage]
        self.spent += self._stage_work[stage]
        self.run.count("pricing_steps", self._stage_work[stage])
        return PricedPaths(
            Columns.join([columns for columns, _ in found]), np.array([least for _, least in found]), exact
        )

    def _in_better_order(self, search: PrunedSearch, **task: Any) -> tuple[Columns, float]:
        """`search.cheapest`. Labels go in order of time, and meet at half of it. Where windows are wide and a load ends
        routes early, that load does far better. So a long search has to compete with the other order."""
        at, most, resources = self.searches.index(search), search.most_work, search.whole.resources
        if not (self.network.problem.fleet and search.kept & 2 and any(item.has_windows for item in resources[:2])):
            return search.cheapest(**task)
        while True:
            found, patience = _within(search, min(most, self._swap_at[at]), task), self._swap_at[at]
            if found is None and most <= patience:
                raise TooHeavy
            if found is not None and search.work <= patience:
                return found
            spent = max(patience, search.forward.work, search.work * (found is not None))
            rival = PrunedSearch(
                self.network, at, search.lane, self.options.both_ways, self._room, not self._swapped[at]
            )
            rival.follow(search.kept)
            rival.most_work, self._swap_at[at] = most, 4 * spent
            unsafe = rival.has_cheap_arcs and not self._may_grow_memories  # other lanes may be at work meanwhile
            other = None if unsafe else _within(rival, spent / 2, task)
            if other is not None and (found is None or rival.work < search.work / 2):
                self.searches[at], self._swapped[at] = rival, not self._swapped[at]
                self._swap_at[at] = max(patience, 4 * rival.work)
                self.run.count("swaps")
                return other
            if found is not None:
                return found

    def limit_work(self, most: float) -> None:
        """From now on, a sweep of more steps raises TooHeavy."""
        for search in self.searches:
            search.most_work = most

    def useless_links(self, prices: Prices, gap: float) -> Bools | None:
        """After exact pricing: the links on no route that costs `gap` or less; None if that cannot be told."""
        if self.routes is not None:
            self.routes = self.routes.take(self._reduced_costs(self.routes, prices, gap) <= gap)
            return np.bincount(self.routes.link, minlength=len(self.network)) == 0
        try:
            useful = self._each(
                partial(PrunedSearch.useful_links, gap=gap, memories=self.memories), self.work > _PARALLEL / 4
            )
        except (TooHeavy, OutOfRoom):
            return None
        if any(links is None for links in useful):
            return None
        return np.bincount(np.concatenate(useful), minlength=len(self.network)) == 0

    def enumerate(self, gap: float, allowed: Bools, key: Floats | None, noise: float, most: int) -> bool:
        """After `useless_links`: list all routes within `gap`, if that takes no more than `most` labels."""
        found = []
        for search in self.searches:
            routes = search.all_within(gap, self.memories, allowed, key, noise, most, self.run.clock.poll)
            if routes is None:
                return False
            found.append(routes)
            most -= search.labels
        self.routes = Columns.join(found)
        return True

    def follow_flaws(self, paths: Columns) -> bool:
        """From now on, follow the resources and rules that these paths break. Says whether any of them is new."""
        lanes, changed = self.network.lane[paths.link[paths.first[:-1]]], False
        for number in np.unique(lanes[paths.flaw > 0]).tolist():
            search, flaws = self.searches[number], int(np.bitwise_or.reduce(paths.flaw[lanes == number]))
            if flaws & ~search.kept:
                search.follow(search.kept | flaws)
                changed = True
        return changed

    def tighten(self, paths: Columns, longest: float = math.inf) -> bool:
        """Rule out some routes with flaws, or cycles through up to `longest` other nodes, as far as the memories may
        grow. Says whether any is ruled out."""
        changed = self.follow_flaws(paths)
        timed = any(item.has_windows for item in self.network.problem.measures)
        if timed if self.options.ng_growth is None else self.options.ng_growth:
            path, holders, repeated = find_cycles(paths.first, self._nodes(paths), len(self.memories.bit))
            full = np.bitwise_count(self.memories.remembered).sum(axis=1)[holders] >= _MOST_REMEMBERED
            cycle = path * len(self.memories.bit) + repeated
            _, number, length = np.unique(cycle, return_inverse=True, return_counts=True)
            open_to = ~np.isin(cycle, cycle[full]) & (length[number] <= longest)
            self.memories.remember(holders[open_to], repeated[open_to])
        return changed or bool(self.ruled_out(paths).any())

    def ruled_out(self, paths: Columns) -> Bools:
        """The paths that pricing would not give now."""
        memories, kept = self.memories, np.array([search.kept for search in self.searches])
        if self.routes is not None:
            return _repeats(paths.first, self._nodes(paths), memories.bit, memories.remembered | ~np.uint64(0)) | (
                paths.flaw > 0
            )
        flawed = paths.flaw & kept[self.network.lane[paths.link[paths.first[:-1]]]] > 0
        return _repeats(paths.first, self._nodes(paths), memories.bit, memories.remembered) | flawed

    def columns_of(self, walks: list[Walk]) -> Columns:
        """Those of some feasible routes whose arcs are all in the model."""
        found = []
        for search in self.searches:
            arcs = search.lane.arcs
            own = [np.array(route) for driver, route in walks if driver in search.lane.drivers and len(arcs)]
            own = [
                at for route in own if (arcs[at := np.searchsorted(arcs, route).clip(max=len(arcs) - 1)] == route).all()
            ]
            found += [search.columns(np.cumsum([0, *map(len, own)]), np.concatenate(own))] if own else []
        return Columns.join(found)

    def _nodes(self, paths: Columns) -> Ints:
        return np.append(self.network.transit, self.network.problem.num_nodes)[paths.vertex]

    def _each(self, task: Callable[..., Any], parallel: bool) -> list[Any]:
        """`task(search, together=…)` for each lane. A second thread takes other lanes, or else the other direction."""
        clock, parallel = self.run.clock, parallel and self.second_thread()

        def in_turn(stop: Stop, tasks: list[Callable[[Stop], None]]) -> None:
            for work in tasks:
                work(stop)

        def at_once(tasks: list[Callable[[Stop], None]]) -> None:
            if len(tasks) == 1:
                return tasks[0](clock.poll)
            clock.watch(*(partial(work, lambda: bool(clock.flag[0])) for work in tasks))
            return None

        if not parallel or len(self.searches) == 1 or self._may_grow_memories:
            together = at_once if parallel else partial(in_turn, clock.poll)
            return [task(search, together=together) for search in self.searches]
        waiting, results = iter(sorted(enumerate(self.searches), key=lambda own: -own[1].work)), {}

        def worker() -> None:
            for at, search in waiting:
                results[at] = task(search, together=partial(in_turn, lambda: bool(clock.flag[0])))

        clock.watch(worker, worker)
        return [results[at] for at in range(len(results))]

    @property
    def _may_grow_memories(self) -> bool:
        """Whether a sweep can meet a cheap cycle, and so change what the other lanes' sweeps read."""
        return any(search.has_cheap_arcs for search in self.searches)

    def _reduced_costs(self, routes: Columns, prices: Prices, most: float) -> Floats:
        link = np.where(prices.allowed, prices.link, np.inf)
        return reduced_costs(routes, link, prices.cut_duals, prices.penalised, most)

    def _inspect(self, routes: Columns, prices: Prices) -> PricedPaths:
        cost, least = self._reduced_costs(routes, prices, 0.0), np.zeros(len(self.most))
        cheap = np.flatnonzero(cost < 0)
        np.minimum.at(least, self.network.lane[routes.link[routes.first[cheap]]], cost[cheap])
        if len(cheap) > _EXACT_COLUMNS:
            cheap = cheap[np.argpartition(cost[cheap], _EXACT_COLUMNS)[:_EXACT_COLUMNS]]
        return PricedPaths(routes.take(cheap), least, True)


def _within(search: LaneSearch, steps: float, task: dict[str, Any]) -> tuple[Columns, float] | None:
    """`search.cheapest`, or None if a sweep takes more steps."""
    most, search.most_work = search.most_work, steps
    try:
        with suppress(TooHeavy):
            return search.cheapest(**task)
        return None
    finally:
        search.most_work = most


def _nearness(search: LaneSearch) -> Floats:
    """The arcs' costs or, where those are all alike, their use of the first resource."""
    cost = search.lane.problem.cost[search.lane.arcs]
    return cost if len(cost) and cost.min() < cost.max() else search.whole.usages[0].use


@kernel
def _repeats(first: Ints, nodes: Ints, bit: Ints, remembered: Ints) -> Bools:
    """The paths that come back to a node which they still remember."""
    result, memory = np.zeros(len(first) - 1, np.bool_), np.zeros(remembered.shape[1], np.uint64)
    for path in range(len(result)):
        memory[:] = 0
        for node in nodes[first[path] : first[path + 1]]:
            if bit[node] >= 0:
                own = ONE << np.uint64(bit[node] & 63)
                result[path] |= memory[bit[node] >> 6] & own > 0
                for word in range(len(memory)):
                    memory[word] &= remembered[node, word]
                memory[bit[node] >> 6] |= own
    return result
