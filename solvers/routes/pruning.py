"""Completion bounds within exact pricing, from labels that follow time alone and pay a price for the load."""

import math
from functools import cached_property, partial

import numpy as np

from ...formulations.network import Network
from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.numerics.divisors import ULP
from ..columns.pricing import Prices
from ..columns.store import Columns
from ..labeling.bounds.deadlines import NO_DEADLINES, Deadlines
from ..labeling.direction import Costs, Direction, Linear
from ..labeling.kernels.join import Opposite
from ..labeling.kernels.labels import ARC, COST, NODE, PARENT, SETTLED, STATE, TOTAL
from ..labeling.memories import Memories
from .search import LaneSearch, Stage, Stop, Together
from .spaces import relaxed, route_space

_HEAVY = 3_000_000  # steps of an exact search from which bounds are tried
_FIRST_TRIES, _TRIES = 6, 2  # of the load's price


class PrunedSearch(LaneSearch):
    """For a lane whose first two resources are time and a load, in either order.

    A route that keeps the load's limit costs no less with `price·(load - limit)` added. Labels that follow time alone
    find the least such cost for the rest of any route in a small share of the steps. They leave the rules out too.
    """

    def __init__(
        self, network: Network, number: int, lane: Lane, both_ways: bool, memory: float, swapped: bool = False
    ) -> None:
        super().__init__(network, number, lane, both_ways, memory, swapped)
        timed = [r for r, item in enumerate(self.whole.resources[:2]) if item.has_windows]
        self._suits = network.problem.fleet and not lane.problem.pairs and len(timed) == 1 < len(self.whole.usages)
        self._time = timed[0] if timed else 0
        self._by_time = partial(route_space, network, number, lane, False, swapped != bool(self._time))
        self._linear: dict[bool, Linear] = {}
        self._price, self._stride, self._sign = 0.0, 0.0, 0.0
        self._unpruned, self._worth, self._rough_work = 0, _HEAVY, 0  # steps

    @cached_property
    def _rough(self) -> tuple[Direction, Direction]:
        space = relaxed(self._by_time(), 1)
        return Direction(space, False, self._memory), Direction(space, True, self._memory)

    def cheapest(
        self, prices: Prices, memories: Memories, count: int, stage: Stage, together: Together
    ) -> tuple[Columns, float]:
        self._linear, self._rough_work, exact = {}, 0, stage == Stage()
        pruned = self._suits and self._both_ways and self.kept > 1 and self._unpruned > self._worth
        if exact and pruned:
            cost, usable = prices.link[self.link], prices.allowed[self.link] & self.fits
            together([partial(self._bound, cost, np.flatnonzero(usable), memories, 0.0)])
        found = super().cheapest(prices, memories, count, stage, together)
        if not (stage.loose or self._linear):  # a search on few arcs tells that the exact one will be heavy
            self._unpruned = self.work if exact else max(self._unpruned, 5 * self.work)
        self.work += self._rough_work
        if self._linear and self.work > self._unpruned:
            self._worth = 2 * self.work
        return found

    def useful_links(self, gap: float, memories: Memories, together: Together) -> Ints | None:
        """The labels of a pruned search serve only routes under 0, so both halves are swept again."""
        if self._linear:
            together([partial(self._bound, self._costs.arc, self._arcs, memories, gap)])
            halves = {d: d.policy(memories, reach, 0, True) for d, reach in self._reach.items() if reach >= 0}
            together([partial(self._sweep, direction, policy, gap, None) for direction, policy in halves.items()])
            if [direction for direction in halves if direction.rule_out_cheap_cycles(memories)]:
                return None
            self._far = self.backward.as_opposite(self.forward, self._reach[self.backward])
        return super().useful_links(gap, memories, together)

    def _sweep(self, direction: Direction, policy: object, cutoff: float, far: Opposite | None, stop: Stop) -> None:
        direction.linear = self._linear.get(direction.backward)
        super()._sweep(direction, policy, cutoff, far, stop)

    def _bound(self, cost: Floats, arcs: Ints, memories: Memories, cutoff: float, stop: Stop) -> None:
        """Find bounds for the routes that cost at most `cutoff`, unless the rough labels can drive cheap cycles."""
        self._linear, (forward, backward), load = {}, self._rough, self.whole.usages[1 - self._time]
        if not (load.use[arcs].any() and load.most[self.whole.target] < math.inf) or self._has_cheap(forward, arcs):
            return

        def sweep(direction: Direction, price: float, linear: Linear | None, most: float) -> None:
            direction.reset(Costs(cost + price * load.use, penalised=False), arcs)
            direction.linear = linear
            LaneSearch._sweep(self, direction, direction.policy(memories, math.inf, 0, False), most, None, stop)
            self._rough_work += direction.work

        room = load.most[self.whole.target]
        tries, best = _TRIES if self._stride else _FIRST_TRIES, (-math.inf, 0.0, NO_DEADLINES)
        self._stride = max(self._stride, (0.02 if self._stride else 0.2) * np.abs(cost[arcs]).mean() / load.use.mean())
        for _ in range(tries):
            price = self._price
            sweep(backward, price, None, math.inf)
            value, route = _best_route(backward, arcs)
            if value - price * room >= best[0]:
                best = value - price * room, price, _staircase(backward)
            sign = 1.0 if load.use[route].sum() > room else -1.0
            self._stride *= 1.5 if sign == self._sign and price else 0.5 if sign == -self._sign else 1.0
            self._price, self._sign = max(0.0, price + sign * self._stride), sign
            if self._price == price or value - price * room > cutoff:
                break
        _, price, ahead = best
        size, weights = self.lane.size, np.eye(1, len(self.whole.usages), 1 - self._time)[0] * price
        noise = 1e3 * ULP * size * (np.abs(cost[arcs]).max() + price * room)
        rest = np.full(size, -price * room - noise)
        sweep(forward, price, Linear(0 * weights, rest, deadlines=ahead), cutoff)
        for is_backward, deadlines in ((False, ahead), (True, _staircase(forward))):
            self._linear[is_backward] = Linear(weights, rest, deadlines=deadlines._replace(resource=self._time))

    def _has_cheap(self, direction: Direction, arcs: Ints) -> bool:
        space = direction.space
        inner: Bools = (space.tail[arcs] != space.source) & (space.head[arcs] != space.target)
        return bool((space.usages[0].use[arcs[inner]] < direction.cheap / 20).any())


def _staircase(direction: Direction) -> Deadlines:
    """What a whole sweep's labels tell those of the other direction."""
    labels, room = direction.labels, direction.room[0]
    settled = np.flatnonzero(labels.link[: direction.count, STATE] == SETTLED)
    node, total, cost = labels.link[settled, NODE], labels.real[settled, TOTAL], labels.real[settled, COST]
    order = np.lexsort((cost, total, node))
    node, total, cost = node[order], total[order], cost[order]
    rank = np.argsort(np.argsort(cost)) - node.astype(np.int64) * len(cost)
    kept = rank == np.minimum.accumulate(rank)
    first = np.searchsorted(node[kept], np.arange(direction.space.size + 1))
    return Deadlines(first, room * (1 + 1e-9) - total[kept], cost[kept], 0)


def _best_route(backward: Direction, arcs: Ints) -> tuple[float, list[int]]:
    """About the cheapest of a whole backward sweep: its cost, and its arcs."""
    labels, space, start = backward.labels, backward.space, np.full(backward.space.size, np.inf)
    first = arcs[space.tail[arcs] == space.source]
    np.minimum.at(start, space.head[first], backward.costs.arc[first])
    link = labels.link[: backward.count]
    costs = np.where(link[:, STATE] == SETTLED, labels.real[: backward.count, COST] + start[link[:, NODE]], np.inf)
    label = int(costs.argmin())
    route = first[space.head[first] == link[label, NODE]][:1].tolist()
    while label > 0:
        route.append(int(link[label, ARC]))
        label = int(link[label, PARENT])
    return float(costs.min()), route
