"""Lets a label with fewer open pickups dominate one with more (Ropke and Cordeau).

That is sound for a delivery which any route can leave out at no more cost and use. Duals break the first, so part of
each pair's price is moved from the pickup to the delivery, which changes no route's cost.
"""

import numpy as np

from ...problems.graphs.pair_windows import MOST_NODES
from ...problems.graphs.paths import arrive
from ...problems.kernels.kernel import kernel
from ...problems.lane import Lane, lanes_of
from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.numerics.divisors import ULP
from ...problems.pairs import simple_pairs
from ...problems.rules.rule import Trait
from ..common.bits import words_of
from ..labeling.space import PathSpace
from ..rules.capacity import is_paired
from ..rules.pairs import open_bits


class Deliveries:
    """`nodes` are the deliveries that a feasible route stays feasible without, once their pickups go too."""

    def __init__(self, lane: Lane, space: PathSpace, fits: Bools) -> None:
        self._lane, self._first = lane, space.usages[0]
        pairs = _removable(lane) if not any(usage.floor for usage in space.usages) else []
        self._pickups, self.nodes = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        opened = open_bits(lane)
        self._bits = [opened[pair] for pair in pairs]
        self._arc = _matrix(lane, np.flatnonzero(fits)) if pairs else np.empty((0, 0), np.int64)
        self._words = 0 if (rules := space.rules[0]) is None else len(rules.orders.exact)

    def shifted(self, cost: Floats, usable: Bools) -> tuple[Floats, Ints | None]:
        """The arcs' costs with the prices moved, and the bits of the pairs whose delivery can then be left out."""
        if not len(self.nodes):
            return cost, None
        use, least, most, _, _ = self._first
        gain = _most_gained(self._arc, self._pickups, self.nodes, cost, usable, use, least, most)
        flags, shift, sound = np.zeros(64 * self._words, bool), np.zeros(self._lane.size), gain < np.inf
        flags[self._bits], gain = sound, np.where(np.isfinite(gain), gain, 0.0)
        rounding = ULP * self._lane.size * np.abs(gain)  # of each sum along a path that has the pair open
        shift[self.nodes], shift[self._pickups] = gain, -gain - rounding
        return cost + shift[self._lane.head], words_of(flags)

    def with_ways_round(self, useful: Bools, arcs: Ints) -> Bools:
        """Some of the `arcs`, and those others that they need for each delivery to stay skippable."""
        kept, usable, count = np.append(useful, False), np.bincount(arcs, minlength=len(useful) + 1) > 0, -1
        arc, (use, least, most, _, _) = self._arc, self._first
        while count < (count := kept.sum()):
            for node in self.nodes.tolist():
                tails, heads = np.flatnonzero(kept[arc[:, node]]), np.flatnonzero(kept[arc[node]])
                total = np.maximum(least[tails] + use[arc[tails, node]], least[node])
                past = arc[np.ix_(tails, heads)][total[:, None] + use[arc[node, heads]] <= most[heads]]
                kept[past] |= usable[past]
        return kept[:-1]


def _removable(lane: Lane) -> list[tuple[int, int]]:
    """Only in a fleet do a lane's arcs serve every feasible route, whichever of the required nodes it has."""
    problem = lane.problem
    if not problem.pairs or len(problem.routes) < 2 or lane.size > MOST_NODES or problem.lacking(Trait.STOPS_REMOVABLE):
        return []
    whole = next(own for own in lanes_of(problem) if own.drivers == lane.drivers)
    arc = _matrix(whole, np.arange(len(whole.arcs)))
    if (arc >= 0).sum() < len(whole.arcs) or not all(is_paired(lane, resource) for resource in lane.loads):
        return []
    uses = [np.append(whole.profile(item).use, np.inf)[arc] for item in lane.tracked] + [np.where(arc < 0, np.inf, 0)]

    def is_a_detour(node: int) -> bool:
        longer = np.any([use > use[:, node, None] + use[node] for use in uses], axis=0)
        longer[lane.source, lane.target] = False
        np.fill_diagonal(longer, False)
        return not longer.any()

    return [pair[:2] for pair in simple_pairs(problem.pairs) if is_a_detour(pair.first) and is_a_detour(pair.then)]


def _matrix(lane: Lane, arcs: Ints) -> Ints:
    matrix = np.full((lane.size, lane.size), -1)
    matrix[lane.tail[arcs], lane.head[arcs]] = arcs
    return matrix


@kernel
def _most_gained(
    arc: Ints, pickups: Ints, deliveries: Ints, cost: Floats, usable: Bools, use: Floats, least: Floats, most: Floats
) -> Floats:
    """The most that a path saves by passing each delivery; inf where the way round it is closed.

    A way round that is not in `arc` is on no feasible route, and so no feasible route passes the delivery there.
    """
    gain = np.full(len(deliveries), -np.inf)
    for at, node in enumerate(deliveries):
        for tail in range(len(arc)):
            into = arc[tail, node]
            if into < 0 or not usable[into] or tail == pickups[at]:
                continue
            total = arrive(least[tail], use[into], least[node])
            for head in range(len(arc)):
                out, past = arc[node, head], arc[tail, head]
                if min(out, past) >= 0 and usable[out] and total + use[out] <= most[head]:
                    gain[at] = max(gain[at], cost[past] - cost[into] - cost[out] if usable[past] else np.inf)
    return gain
