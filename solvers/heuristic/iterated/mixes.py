"""Which mix of vehicles to try next. Fixed costs make that a knapsack, which moves of single stops do not solve."""

from typing import Any

import numpy as np

from ....problems.covers import covers_of
from ....problems.lane import bare_lanes
from ....problems.numerics.arrays import Floats, Ints
from .pyvrp_model import PyvrpModel

_MOVES, _MOST_CHANGED = 300, 3  # random changes of a mix, and the vehicles that one takes away or adds
_BEAM, _DEPTH = 8, 6
_DOUBT = 0.04  # the share of the driving costs by which a mix's estimate is typically off
_HASTE, _EASE = 0.85, 1.3  # times a plan's working time: what another needs at least, and what surely does
_SMALLER, _TIGHTER = 0.25, 0.7  # on a mix's chance, for each failed one with more of all room, or of the scarcest


class Mixes:
    """A mix is a count for each of the model's vehicle types. Only those that cover the demand are proposed."""

    def __init__(self, model: PyvrpModel, seed: int) -> None:
        places, types = model.translation.places, model.data.vehicle_types()
        groups, lanes = [places.groups[group] for group in model.groups], bare_lanes(places.problem)
        lane_of = {driver: number for number, lane in enumerate(lanes) for driver in lane.drivers}
        own, covers = [lane_of[group.drivers[0]] for group in groups], covers_of(lanes, bare=True)
        self._shares = np.array([cover.room[own] / cover.needed for cover in covers]).reshape(-1, len(groups))
        self._amounts = np.array([cover.resource is not None for cover in covers] + [True])
        self._most = model.counts
        self._least = self._most * [group.must for group in groups]
        self._fixed = np.array([item.fixed_cost for item in types], float)
        self._factor = np.array([group.vehicle.factor_cost for group in groups], float)
        self._hours = np.array([min(item.shift_duration, item.tw_late - item.tw_early) for item in types], float)
        self._random, self._tried = np.random.default_rng(seed), list[Ints]()

    def of(self, solution: Any) -> Ints:
        return np.bincount([route.vehicle_type() for route in solution.routes()], minlength=len(self._most))

    def propose(self, best: Any, worth: float) -> tuple[Ints, int] | None:
        """The mix that is expected to gain most on a feasible solution, and how often it has been proposed before.

        None if that gain is under the share `worth` of the driving costs. A mix counts as failed once it is proposed.
        """
        used, driving = self.of(best), float(best.distance_cost())
        doubt = _DOUBT * driving + 1
        worked = sum(route.duration() - route.wait_duration() for route in best.routes())
        shares = np.vstack([self._shares, self._hours / (_HASTE * worked + 1e-9)])

        def gain(mixes: Ints) -> Floats:
            """More routes are each shorter, but longer in all."""
            dearer = (mixes @ self._factor + 1e-9) / (used @ self._factor + 1e-9)
            return (used - mixes) @ self._fixed + driving * (1 - dearer * np.sqrt(used.sum() / mixes.sum(1)))

        def prospect(mixes: Ints) -> Floats:
            room = mixes @ shares.T
            chance = ((room[:, -1] - 1) / (_EASE / _HASTE - 1)).clip(0.1, 1.0)
            for failed in (shares @ mix for mix in self._tried[-100:]):
                chance[(room <= failed).all(axis=1)] *= _SMALLER
                chance[room[:, self._amounts].min(axis=1) <= failed[self._amounts].min()] *= _TIGHTER
            return chance * doubt * np.logaddexp(0, gain(mixes) / doubt)

        beam, moves = used[None], self._moves(used)
        for _ in range(_DEPTH):
            mixes = (beam[:, None] + moves).reshape(-1, len(used))
            within = ((self._least <= mixes) & (mixes <= self._most)).all(axis=1) & (mixes != used).any(axis=1)
            mixes = np.unique(mixes[within & (mixes @ shares.T >= 1 - 1e-9).all(axis=1) & mixes.any(axis=1)], axis=0)
            beam = mixes[np.argsort(-prospect(mixes), kind="stable")[:_BEAM]]
        if not len(beam) or prospect(beam)[0] <= worth * driving:
            return None
        self._tried.append(beam[0])
        return beam[0], sum(np.array_equal(mix, beam[0]) for mix in self._tried) - 1

    def _moves(self, used: Ints) -> Ints:
        """One of them changes nothing."""
        taken, added = self._random.integers(_MOST_CHANGED + 1, size=(2, _MOVES))
        taken = self._random.multinomial(taken, (used + 0.5) / (used + 0.5).sum())
        added = self._random.multinomial(added, np.full(len(used), 1 / len(used)))
        return np.unique(np.vstack([added - taken, 0 * used]), axis=0)
