"""The arcs that pickups and deliveries rule out together with windows (Dumas, Desrosiers and Soumis)."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..pairs import Pair, simple_pairs

MOST_NODES = 600
"""For work on the shortest paths between all nodes."""


def too_late(
    pairs: Sequence[Pair], tail: Ints, head: Ints, use: Floats, apart: Floats, least: Floats, most: Floats
) -> Bools:
    """The arcs for which no order of their ends' partners keeps each total in `least..most`, even on shortest paths."""
    pickup, delivery = np.arange(len(apart)), np.arange(len(apart))
    for first, then, _ in simple_pairs(pairs):
        pickup[then], delivery[first] = first, then

    def along(total: Floats, *nodes: Ints) -> Floats:
        for here, there in zip(nodes, nodes[1:]):
            total = arrive(total + apart[here, there], there)
        return total

    def arrive(total: Floats, node: Ints) -> Floats:
        total = np.maximum(total, least[node])
        return np.where(total <= most[node], total, np.inf)

    # An end of the arc stands in for a partner that is missing, and is no distance from itself.
    own = delivery[tail] == head
    a, b = pickup[tail], np.where(own | (pickup[head] == head), tail, pickup[head])
    c, d = delivery[head], np.where(own | (delivery[tail] == tail), head, delivery[tail])
    total = np.minimum(along(least[a], a, b, tail), along(least[b], b, a, tail))
    total = arrive(total + use, head)
    return np.minimum(along(total, head, c, d), along(total, head, d, c)) == np.inf
