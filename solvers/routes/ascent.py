"""Lagrangian bounds on a fleet from relaxed routes, for where the master would take long to converge.

Each node has a price. Under any prices, a solution with u[k] vehicles of each lane k costs at least their sum plus
Σ u[k]·z[k], where z[k] is the least reduced cost of a route of that lane. So each exact round bounds all counts u, and
the prices are moved for the counts whose bound is lowest. A resource that labels do not follow has a price too.

The prices move by a proximal bundle method on the routes met so far, with the minimum over those smoothed. That keeps
them central, and takes a few dozen rounds where the duals of the master's LP take hundreds.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...formulations.parts.routes import starts_of
from ...problems.numerics.arrays import Bools, Floats
from ...problems.numerics.divisors import ULP
from ..bounds.counts import Counts
from ..columns.pricing import Prices
from ..columns.store import NO_COLUMNS, Columns, Sparse
from ..common.curve import curve_of
from ..labeling.kernels.cut_duals import NO_CUT_DUALS
from .bundle import Bundle, best_move
from .pricing import RoutePricer
from .search import Stage

_FIRST_NEIGHBOURS = 4
_MOST_STEPS, _MOST_ROUNDS = 30, 12  # at one stage of pricing; and exact ones on one relaxation
_CLOSE = 0.03  # the share of the gap that is not worth more steps
_HEAT = 0.1  # the smoothing, in what the model was wrong by for each vehicle
_MARGIN, _FAR = (
    3.0,
    100.0,
)  # in typical costs of a node: how much dearer than the best a new route may be; a long stride
_ROUTES_A_NODE, _FEWEST_ROUTES = 15, 3000  # that are kept


class Ascent:
    """A route costs its links' `cost`, and a solution `offset` more than its routes.

    `prices` are those of the nodes, and then those of the resources that are not followed.
    """

    def __init__(self, pricer: RoutePricer, cost: Floats, offset: float, allowed: Bools) -> None:
        self.pricer, self.run, self.network = pricer, pricer.run, pricer.network
        self._cost, self._offset, self._allowed, self._starts = cost, offset, allowed, starts_of(pricer.network)
        network, size = self.network, self.network.size
        self.counts, self.bound = Counts(network.lanes), -math.inf
        self._optional = ~network.problem.required[network.transit]
        near = np.full(size + 1, np.inf)
        for ends in (network.tail, network.head):
            np.minimum.at(near, ends, cost)
        near = np.nan_to_num(near[:-1], posinf=0.0)
        self.prices = np.where(self._optional, near.clip(max=0), near)
        self.typical = float(np.abs(near).sum() / max(size, 1) or np.abs(cost).max(initial=0.0) or self.run.unit)
        self._used = self._guess_counts()
        self._sides: list[tuple[int, int]] = []
        self.routes, self._penalised = NO_COLUMNS, False

    def steps(self) -> Iterator[None]:
        """One call of the pricing for each item: first with next to nothing followed, then on the master's routes."""
        with self.pricer.relaxed(_FIRST_NEIGHBOURS):
            yield from self._settle_counts()
        self._penalised = True
        yield from self._settle_counts()

    def binding(self) -> list[tuple[int, int]]:
        """The resources that have a price, each as a lane and its number there."""
        return [side for side, price in zip(self._sides, self.prices[self.network.size :]) if price > 0]

    def best_routes(self, count: int) -> Columns:
        """Of those that pricing would give now, the nearest to the cheapest of their lanes."""
        excess = self._reduced_costs(self.prices) - self._least(self.prices)[self._lane]
        order = np.argsort(excess, kind="stable")
        return self.routes.take(order[~self.pricer.ruled_out(self.routes)[order]][:count])

    def _guess_counts(self) -> Floats:
        guess = Counts(self.network.lanes)
        guess.add(0.0, np.array([max(lane.start_cost, 0.0) + self.typical for lane in self.network.lanes]))
        return guess.cheapest()[1]

    def _settle_counts(self) -> Iterator[None]:
        """Until the counts with the lowest bound are some whose prices have converged."""
        self._price_resources()
        *stages, exact = self.pricer.tactics
        settled, met = set[bytes](), set[bytes]()
        for _ in range(_MOST_ROUNDS):
            if (key := self._used.astype(np.int64).tobytes()) in settled or self.run.proven:
                return
            if key not in met:
                self._stride, self._heat = self.typical * (5 if self.routes.size else 1), _HEAT * self.typical
                met.add(key)
            for stage in stages:
                yield from self._climb(stage)
            stages, hoped = stages[-1:], self._value(self.prices)
            self._prove(exact)
            if self._value(self.prices) >= hoped - self._tolerance(hoped):
                settled.add(key)
            bound, self._used = self.counts.cheapest()
            self.bound = max(self.bound, bound)
            yield

    def _climb(self, stage: Stage) -> Iterator[None]:
        self._price(self.prices, stage)
        for _ in range(_MOST_STEPS):
            yield
            trial = self._propose()
            promised, known = self._value(trial), self._value(self.prices)
            if not promised - known > self._tolerance(known) or known > self.run.cutoff + 3 * self.typical:
                if self._heat * self._used.sum() < self._tolerance(known) or known > self.run.cutoff:
                    return
                self._heat /= 3
                continue
            self._price(trial, stage)
            reached, known = self._value(trial), self._value(self.prices)
            if reached > known:
                self.prices = trial
            growth = 0.9 if reached <= known else 1.3 if reached - known > (promised - known) / 2 else 1.0
            self._stride = min(growth * self._stride, _FAR * self.typical)
            wrong = max(promised - min(reached, known), 0.0) / max(self._used.sum(), 1.0)
            self._heat = max(0.7 * self._heat + 0.3 * _HEAT * wrong, 1e-3 * self.typical)

    def _tolerance(self, value: float) -> float:
        return _CLOSE * min(max(self.run.objective - value, self.typical), self.network.size * self.typical)

    def _prove(self, exact: Stage) -> None:
        least, nodes = self._price(self.prices, exact), self.prices[: self.network.size]
        constant = math.fsum([self._offset, *nodes]) - ULP * (abs(self._offset) + np.abs(nodes).sum())
        self.counts.add(constant, least - ULP * np.abs(least))

    # The routes met so far

    def _price_resources(self) -> None:
        """Give a price to each resource that labels leave out: a route uses no more of it than there is room for."""
        network, size, old = self.network, self.network.size, dict(zip(self._sides, self.prices[self.network.size :]))
        self._sides, self._excess = [], list[Floats]()
        for number, search in enumerate(self.pricer.searches):
            links = network.links_of(number)
            for r, usage in enumerate(search.whole.usages):
                room = usage.most[search.whole.target]
                if not search.kept >> min(r, 61) & 1 and usage.use.any() and 0 <= room < math.inf:
                    excess = usage.use - room * (1 + 1e-9) * self._starts[links]
                    self._sides.append((number, r))
                    self._excess.append(excess * (0.3 / usage.use.mean()))
        self.prices = np.append(self.prices[:size], [old.get(side, 0.0) for side in self._sides])
        self._is_node = np.arange(len(self.prices)) < size
        kept = self.routes.take(~self.pricer.ruled_out(self.routes)) if self.routes.size else NO_COLUMNS
        self.routes, self._marks, self._lane = NO_COLUMNS, NO_COLUMNS.fingerprints(), np.empty(0, np.int64)
        self._terms, self._costs = sparse.csr_array((0, len(self.prices))), np.empty(0)
        self._take(kept)

    def _take(self, found: Columns) -> None:
        """Add those that are new, and drop the dearest if there are many."""
        network, size = self.network, self.network.size
        marks, first = np.unique(found.fingerprints(), return_index=True)
        new = ~np.isin(marks, self._marks)
        found = found.take(first[new])
        lane = network.lane[found.link[found.first[:-1]]]
        visits = sparse.csr_array((np.ones(len(found.link)), found.vertex, found.first), (found.size, size + 1))
        spare, route = np.zeros((found.size, len(self._sides))), np.repeat(np.arange(found.size), np.diff(found.first))
        for at, ((number, _), excess) in enumerate(zip(self._sides, self._excess)):
            own = lane[route] == number
            steps = found.link[own] - np.searchsorted(network.lane, number)
            spare[:, at] = -np.bincount(route[own], excess[steps], found.size)
        self._terms = sparse.vstack([self._terms, sparse.hstack([visits[:, :size], sparse.csr_array(spare)])], "csr")
        self._costs = np.append(self._costs, found.summed(self._cost) + self._penalised * found.extra)
        self.routes, self._lane = Columns.join([self.routes, found]), np.append(self._lane, lane)
        self._marks, most = np.append(self._marks, marks[new]), max(_FEWEST_ROUTES, _ROUTES_A_NODE * size)
        if self.routes.size > 1.3 * most:
            kept = np.argpartition(self._reduced_costs(self.prices) - self._least(self.prices)[self._lane], most)[:most]
            self.routes, self._terms, self._costs = self.routes.take(kept), self._terms[kept], self._costs[kept]
            self._marks, self._lane = self._marks[kept], self._lane[kept]

    def _reduced_costs(self, prices: Floats) -> Floats:
        return self._costs - self._terms @ prices

    def _least(self, prices: Floats) -> Floats:
        """By lane; inf where no route is known."""
        least = np.full(len(self._used), np.inf)
        np.minimum.at(least, self._lane, self._reduced_costs(prices))
        return least

    def _value(self, prices: Floats) -> float:
        """The bound on the counts in hand, if no route is cheaper than those met."""
        least = np.nan_to_num(self._least(prices), posinf=0.0) + self._base
        return self._offset + float(prices[self._is_node].sum() + self._used @ least)

    @property
    def _base(self) -> float:
        """What a route pays at least for a penalty that is left out."""
        return 0.0 if self._penalised else curve_of(self.network.problem).base

    def _propose(self) -> Floats:
        """The best prices for the smoothed model, less a charge on the square of the move."""
        heat, prices = self._heat, self.prices
        lowest, highest = np.where(self._is_node, -np.inf, 0.0), np.full(len(prices), np.inf)
        highest[np.flatnonzero(self._optional)] = 0.0
        routes = Sparse.of(self._terms), self._reduced_costs(prices) / heat, self._lane
        limits = (lowest - prices) / heat, (highest - prices) / heat
        move = best_move(Bundle(*routes, self._used + 0.0, self._is_node + 0.0, heat / self._stride, *limits))
        return (prices + heat * move).clip(lowest, highest)

    def _price(self, prices: Floats, stage: Stage) -> Floats:
        """Take up the cheapest routes. Returns each lane's least reduced cost, which is a bound if `stage` is exact."""
        network, size, least = self.network, self.network.size, self._least(prices)
        far = [abs(lane.start_cost) + _FAR * size * self.typical for lane in network.lanes]
        toll = np.where(least < np.inf, least + _MARGIN * self.typical, far)
        half = np.append(prices[:size], 0.0) / 2
        terms = self._cost, -half[network.tail], -half[network.head], -self._starts * toll[network.lane]
        link, sizes = sum(terms[1:], terms[0]), sum(map(np.abs, terms[1:]), np.abs(terms[0]))
        for (number, _), excess, price in zip(self._sides, self._excess, prices[size:]):
            own = slice(first := np.searchsorted(network.lane, number), first + len(excess))
            link[own] += price * excess
            sizes[own] += price * np.abs(excess)
        offered = Prices(link - ULP * (size + 8) * sizes, self._allowed, NO_CUT_DUALS, self._penalised)
        found, below, _ = self.pricer.cheapest(offered, min(30 + size // 6, 150), stage)
        for search in self.pricer.searches:
            search.balance()
        self.run.count("ascent_rounds")
        self._take(found)
        return toll + below + self._base - ULP * (np.abs(toll) + np.abs(below) + abs(self._base))
