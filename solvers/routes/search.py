"""The routes of one lane under some prices: the cheapest, the links on those within a gap, and all within a gap."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...formulations.network import Network
from ...problems.graphs.paths import Adjacency
from ...problems.kernels.kernel import kernel
from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.rules.rule import Trait
from ..columns.pricing import Prices
from ..columns.store import NO_COLUMNS, Columns
from ..common.curve import penalty_of
from ..labeling.direction import Costs, Direction
from ..labeling.kernels.agenda import NO_AGENDA, Agenda
from ..labeling.kernels.drive import RULES
from ..labeling.kernels.join import Opposite, no_joins
from ..labeling.memories import Memories
from ..labeling.set_search import SetSearch
from ..rules import lateness
from .deliveries import Deliveries
from .spaces import links_of_arcs, relaxed, route_space

Stop = Callable[[], bool]
Together = Callable[[list[Callable[[Stop], None]]], None]
"""Runs tasks, perhaps side by side, and gives each a function that says when to stop."""


class Stage(NamedTuple):
    """How a search saves work, and may so miss routes: by `loose` dominance, by a beam of some `width`, or by keeping
    only so many cheap `arcs_a_node` beside those of the routes that whole searches found."""

    loose: bool = False
    arcs_a_node: int = 0
    width: int = 0


class TooHeavy(Exception):
    """A search has used up the work that it was given."""


class LaneSearch:
    """Its resources beyond the first, and rules that only forbid, are followed only once their bit in `kept` is set, as
    many never bind."""

    def __init__(
        self, network: Network, number: int, lane: Lane, both_ways: bool, memory: float, swapped: bool = False
    ) -> None:
        self.lane, self.link, self._memory = lane, links_of_arcs(network, number), memory
        self.whole = whole = route_space(network, number, lane, both_ways, swapped)
        self.mirrored, self._may_go_back = len(whole.mirror) > 0, both_ways
        self._vertex = network.vertex[whole.head].astype(np.int32)
        self._exact = Direction(whole, False, memory)
        self.fits = whole.feasible_arcs()
        if self.mirrored:
            self.fits &= self.fits[whole.mirror]
        self.deliveries = Deliveries(lane, whole, self.fits)
        self._half, self.work, self.labels = 0.5, 0, 0
        inner = (whole.tail != whole.source) & (whole.head != whole.target) & self.fits
        self.has_cheap_arcs = bool((whole.usages[0].use[inner] < self._exact.cheap).any())
        self.most_work, self._proven = math.inf, np.zeros(len(network), bool)
        timed = bool(whole.resources) and whole.resources[0].has_windows
        stateful = (rule for rule, own in lane.problem.traits.items() if Trait.STATELESS not in own)
        ruled = {
            item
            for rule in stateful
            for item in rule.resources(lane.problem)
            if item.has_windows or item.due is not None
        }
        self._ruled = _bits(r for r, item in enumerate(whole.resources) if item in ruled)
        always = (r for r, usage in enumerate(whole.usages) if not timed or r in (0, whole.penalised) or usage.floor)
        at_once = bool(lane.problem.pairs or lane.problem.lacking(Trait.ONLY_FORBIDS))
        self.follow(_bits(always) | RULES * at_once)

    def follow(self, kept: int) -> None:
        self.kept = kept | self._ruled if kept & RULES else kept
        space = relaxed(self.whole, self.kept)
        self._both_ways = self._may_go_back and not space.one_way
        self._bounded = self._may_go_back and space.one_way
        self.forward = Direction(space, False, self._memory)
        self.backward = self.forward if self.mirrored else Direction(space, True, self._memory)

    def cheapest(
        self, prices: Prices, memories: Memories, count: int, stage: Stage, together: Together
    ) -> tuple[Columns, float]:
        """Up to `count` routes that cost less than 0, and the least cost met, or 0."""
        loose, arcs_a_node, width = stage
        cost, usable = prices.link[self.link], prices.allowed[self.link] & self.fits
        shifted, skippable = self.deliveries.shifted(cost, usable) if self.kept & RULES else (cost, None)
        if arcs_a_node:
            cheap = _sparse(self.lane.forward, self.lane.backward, cost, usable, arcs_a_node, self.lane.source)
            usable &= cheap | self._proven[self.link]
        self._costs, self._arcs = Costs(shifted, prices.cut_duals, prices.penalised, skippable), np.flatnonzero(usable)
        forward, backward = self.forward, self.backward
        half = forward.room[0] * self._half if self._both_ways else math.inf
        self._reach = {backward: forward.room[0] - half, forward: half}
        swept = [direction for direction, reach in self._reach.items() if reach >= 0]
        for direction in self._reach:
            direction.reset(self._costs, self._arcs)
        while True:
            policy = {
                direction: direction.policy(memories, self._reach[direction], width, True, loose) for direction in swept
            }
            together([partial(self._sweep, direction, policy[direction], 0.0, None) for direction in swept])
            if not [direction for direction in swept if direction.rule_out_cheap_cycles(memories)]:
                break
        if not self._both_ways:
            backward.start(len(memories.required))
        elif not (self.mirrored or loose or arcs_a_node) and max(forward.work, backward.work) > 1.2 * min(
            forward.work, backward.work
        ):
            self._half = min(max(self._half + (0.015 if forward.work < backward.work else -0.015), 0.1), 0.9)
        self._far, found = backward.as_opposite(forward, self._reach[backward]), []
        joins = no_joins(count * (1 + self.mirrored), one_each=True)
        together([lambda stop: found.append(forward.join(backward, self._far, policy[forward], 0.0, joins, stop))])
        self.work = sum(direction.work for direction in swept)
        paths = found[0]
        self._proven[self.link[paths.arcs]] |= not arcs_a_node
        columns = self.columns(paths.first, paths.arcs)
        if self.lane.problem.pairs and not self.kept & RULES and columns.size:  # nothing has tested their pairs
            columns.flaw[:] |= RULES
        return columns, float(paths.cost.min(initial=0.0))

    def balance(self) -> None:
        """Move the half-way point towards the direction that had the more work in the last search."""
        if self._both_ways and not self.mirrored:
            excess = math.log((self.backward.work + 1) / (self.forward.work + 1))
            self._half = min(max(self._half + 0.01 * min(max(excess, -2.0), 2.0), 0.05), 0.95)

    def useful_links(self, gap: float, memories: Memories, together: Together) -> Ints | None:
        """After an exact search: the links on routes that cost at most `gap`, or None if that cannot be told.

        Of the two parts of a route beside any arc, one is within the half that its direction has swept. Where only
        forward labels are exact, those of one whole sweep bound the rest.
        """
        forward, backward = self.forward, self.backward
        if self._bounded:
            return np.unique(self.link[self._useful_arcs(gap, memories, together)])
        if not self._both_ways:
            return None
        far = {backward: forward.as_opposite(backward, self._reach[forward]), forward: self._far}
        together([partial(self._sweep, d, d.policy(memories, math.inf, 0, True), gap, far[d]) for d in far])
        self.work = sum(direction.work for direction in far)
        if [direction for direction in far if direction.rule_out_cheap_cycles(memories)]:
            return None
        return np.unique(self.link[forward.buckets.useful | backward.buckets.useful])

    def _useful_arcs(self, gap: float, memories: Memories, together: Together) -> Bools:
        """One whole sweep bounds the other. It is the forward one if that can skip deliveries, as it is far lighter."""
        whole, within, costs = self.backward, self.forward, self._costs._replace(skippable=None)
        if self._costs.skippable is not None and not self.whole.waits:
            whole, within, costs = within, whole, self._costs._replace(bounding=True)
        for direction in (whole, within):
            direction.reset(costs, self._arcs)
        while True:
            together([partial(self._sweep, whole, whole.policy(memories, math.inf, 0, True), math.inf, None)])
            if whole.rule_out_cheap_cycles(memories):
                continue
            policy = within.policy(memories, math.inf, 0, True)
            together([partial(self._sweep, within, policy, gap, whole.as_opposite(within))])
            if not within.rule_out_cheap_cycles(memories):
                self.work = whole.work + within.work
                return self.deliveries.with_ways_round(within.buckets.useful, self._arcs)

    def all_within(
        self, gap: float, memories: Memories, allowed: Bools, key: Floats | None, noise: float, most: int, stop: Stop
    ) -> Columns | None:
        """After `useful_links`: every elementary route that costs at most `gap`; None if it takes over `most` labels.

        Given the links' `key`, only the best route through each set of nodes is kept.
        """
        search = self.set_search(memories, allowed, key, noise)
        found = search.run(gap, self.completions(), stop, most_labels=most, most_work=self.most_work, foresee=True)
        self.work, self.labels = search.work, search.made
        if found is None:
            return None
        routes = self.columns(found.first, found.arcs)
        return routes if key is not None else routes.take(np.unique(routes.fingerprints(), return_index=True)[1])

    def set_search(
        self, memories: Memories, allowed: Bools, key: Floats | None, noise: float, agenda: Agenda = NO_AGENDA
    ) -> SetSearch:
        """One for elementary routes, under the last prices."""
        self._exact.reset(self._costs._replace(skippable=None), self._arcs[allowed[self.link[self._arcs]]])
        return SetSearch(self._exact, memories, None if key is None else key[self.link], noise, agenda)

    def completions(self) -> Opposite:
        """After `useful_links`: labels that bound the rest of every route within its gap."""
        return self.backward.as_opposite(self.forward)

    def columns(self, first: Ints, arcs: Ints) -> Columns:
        """Paths of the lane's arcs as columns."""
        if len(first) == 1:
            return NO_COLUMNS
        columns, whole, exact = Columns.of(first, self.link[arcs], self._vertex[arcs]), self.whole, self._exact
        if whole.penalised >= 0 or exact.rules is not None or ~self.kept & _bits(range(len(whole.usages))):
            columns.extra[:], columns.flaw[:] = exact.drive(first, arcs)
        return columns

    def dearest_extra(self) -> float:
        """The size of the penalty, or of one node's lateness, at totals that no elementary route exceeds."""
        whole, r, late = self.whole, self.whole.penalised, lateness.dearest(self.lane)
        if r < 0 or not len(whole.head):
            return late
        reach = max(self._exact.opens[:, r].max(), 0.0) + len(self._exact.opens) * whole.use[:, r].max()
        total = min(reach, self._exact.closes[self.lane.target, r])
        return max(
            late, abs(penalty_of(whole.curve, float(whole.penalty_start + total))) if np.isfinite(total) else 0.0
        )

    def _sweep(self, direction: Direction, policy: object, cutoff: float, far: Opposite | None, stop: Stop) -> None:
        def must_stop() -> bool:
            if direction.work > self.most_work:
                raise TooHeavy
            return stop()

        direction.sweep(policy, cutoff, must_stop, *([far] if far else []))  # type: ignore[arg-type]


def _bits(resources: Iterable[int]) -> int:
    return sum({1 << min(r, 61) for r in resources})


@kernel
def _sparse(forward: Adjacency, backward: Adjacency, cost: Floats, usable: Bools, count: int, source: int) -> Bools:
    """The usable arcs that are among the `count` cheapest out of or into a node, and all at the two ends."""
    kept, lowest = np.zeros(len(cost), np.bool_), np.empty(count)
    for graph in (forward, backward):
        for node in range(len(graph.first) - 1):
            lowest[:] = np.inf
            for arc in graph.arc[graph.first[node] : graph.first[node + 1]]:
                if usable[arc] and cost[arc] < lowest[-1] and node != source and node != len(graph.first) - 2:
                    place = count - 1
                    while place and cost[arc] < lowest[place - 1]:
                        lowest[place], place = lowest[place - 1], place - 1
                    lowest[place] = cost[arc]
            for arc in graph.arc[graph.first[node] : graph.first[node + 1]]:
                kept[arc] |= usable[arc] and cost[arc] <= lowest[-1]
    return kept
