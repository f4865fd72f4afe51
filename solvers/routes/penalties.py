"""Bounds from ng-tours: the rule that a route visits each node once is priced, by a penalty for each node.

The penalties follow the volume algorithm (Barahona and Anbil). On one long route the master's LP needs several times
as many rounds of the same pricing, and each of its columns is dense.
"""

import math

import numpy as np

from ...formulations.network import Network
from ...formulations.parts.routes import RouteColumns
from ...problems.numerics.arrays import Floats
from ...problems.numerics.divisors import ULP
from ..columns.pricing import Prices
from ..columns.store import Columns
from ..common.run import Run
from ..labeling.kernels.cut_duals import NO_CUT_DUALS
from .pricing import RoutePricer
from .search import Stage

_QUICK, _EXACT = Stage(arcs_a_node=6), Stage()
_STEPS = 25  # on few arcs, between two exact rounds
_NEWEST = 0.1  # the weight of the last subgradient in the direction
_DAMPING = 0.8  # of the part that all nodes share, which swings the route between far too short and far too long
_PATIENCE = 8  # steps without gain, after which they shorten
_STRIDE = 0.3  # the most that a penalty moves, in typical reduced costs, unless long steps keep gaining
_FIRST_GROWTH, _GROWTH = 40, 3  # steps before the memories first grow, and between later times
_SHORT_CYCLE, _LONGER = 5, 50  # the nodes inside a cycle that is ruled out, and the steps after which it is one more


class Penalties:
    """Under the `prices` of the last exact round, a route that is better than the best costs at most `gap`."""

    def __init__(self, run: Run, neighbours: int) -> None:
        self.run, self.lane, self.network = run, run.lanes[0], Network(run.problem, run.lanes)
        self.pricer = RoutePricer(self.network, RouteColumns(neighbours, ng_growth=True), run)
        self.allowed, self._optional = np.ones(len(self.network), bool), ~run.problem.required[self.network.transit]
        self._centre, self._typical = self._first_guess()
        self._direction: Floats | None = None
        self._stride = _STRIDE
        self._factor, self._level, self._steps, self._idle, self._reach = 0.3, -math.inf, 0, 0, self._typical

    @property
    def gap(self) -> float:
        return self.run.cutoff - self._zero + self._noise

    def bound_from(self, cost: float) -> float:
        """What a route costs at least, given its cost under `prices`."""
        return self._zero + cost - self._noise

    def ascend(self) -> None:
        """Some steps on few arcs, and then an exact round at the best penalties, which raises the run's bound."""
        for _ in range(_STEPS * (self._direction is not None)):
            self.run.check()
            if not self._step():
                break
        self._level, tours = self._price(self._centre, _EXACT)
        self.run.raise_bound(self._level - self._noise)
        self._turn(tours)

    def _step(self) -> bool:
        """False if the few arcs hold no tour that is cheap enough."""
        assert self._direction is not None
        direction, run = self._direction, self.run
        aim = min(run.objective, self._level + self._typical * len(direction)) + 0.5 * self._typical
        step = self._factor * (aim - self._level) / max(float(direction @ direction), 1e-9) * direction
        trial = self._centre + step * min(
            1.0, self._stride * self._typical / max(np.abs(step).max(initial=0.0), 1e-300)
        )
        trial[self._optional] = trial[self._optional].clip(max=0)
        level, tours = self._price(trial, _QUICK)
        self.pricer.searches[0].balance()
        agrees, self._steps, self._idle = self._turn(tours), self._steps + 1, self._idle + 1
        if level > self._level:
            self._centre, self._level, self._idle = trial, level, 0
            self._stride *= 1.2 if agrees and self._factor == 2 else 1.0
            self._factor = min(2.0, self._factor * (1.1 if agrees else 1.0))
        else:
            self._stride = max(_STRIDE, 0.8 * self._stride)
        if self._idle >= _PATIENCE:
            self._factor, self._idle = max(1e-3, 0.66 * self._factor), 0
        if tours.size and self._steps > _FIRST_GROWTH and self._steps % _GROWTH == 0:
            self.pricer.tighten(tours.take(np.zeros(1, np.int64)), longest=_SHORT_CYCLE + self._steps // _LONGER)
        return tours.size > 0

    def _turn(self, tours: Columns) -> bool:
        """Mix the cheapest tour's subgradient into the direction. Returns whether the two agree."""
        size = self.network.size
        missed = 1.0 - np.bincount(tours.vertex[: tours.first[min(1, tours.size)]], minlength=size + 1)[:size]
        missed[self._optional & (self._centre >= 0) & (missed > 0)] = 0.0
        missed = (missed - _DAMPING * missed.mean()) if tours.size and size else np.zeros(size)
        old = missed if self._direction is None else self._direction
        self._direction = _NEWEST * missed + (1 - _NEWEST) * old
        return bool(missed @ self._direction > 0)

    def _price(self, penalties: Floats, stage: Stage) -> tuple[float, Columns]:
        """The Lagrangian value, and the tours that have it or come close. Pricing gives only those under `_zero`."""
        run, network, lane, half = self.run, self.network, self.lane, np.append(penalties, 0.0) / 2
        known = self._level if self._level > -math.inf else lane.start_cost + penalties.sum()
        self._zero = run.cutoff if run.cutoff < math.inf else known + self._reach
        toll = self._zero - lane.start_cost - penalties.sum()
        link = lane.cost - half[network.tail] - half[network.head] - toll * (network.tail == network.size)
        sizes = 2 * np.abs(penalties).sum() + abs(toll) + run.precision.size(self._zero)
        self.prices, self._noise = Prices(link, self.allowed, NO_CUT_DUALS), ULP * (network.size + 8) * sizes
        tours, least, _ = self.pricer.cheapest(self.prices, 30 if stage is _EXACT else 1, stage)
        run.count("pricing_rounds")
        self._reach *= 1 if tours.size else 4
        return self._zero + float(least[0]), tours

    def _first_guess(self) -> tuple[Floats, float]:
        """Each required node's cheapest way in and out; and what a node's fourth best way out then costs."""
        network, cost = self.network, self.lane.cost
        way_in, way_out = np.full((2, network.size + 1), np.inf)
        np.minimum.at(way_in, network.head, cost)
        np.minimum.at(way_out, network.tail, cost - way_in[network.head])
        guess = np.nan_to_num((way_in + way_out)[:-1], posinf=0.0)
        guess[self._optional] = guess[self._optional].clip(max=0)
        half = np.append(guess, 0.0) / 2
        spare = np.sort(np.abs(cost - half[network.tail] - half[network.head]))
        spare = spare[spare > 0]
        return guess, float(spare[min(3 * network.size, len(spare) // 2)]) if len(spare) else self.run.unit
