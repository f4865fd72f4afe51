"""What windows say about a route that must visit some nodes: an order, narrower windows, and arcs that it cannot use.

All arrays are by lane node. `least..most` is the range of a running total, and `apart` the least use between two nodes.
"""

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.divisors import padded

_CELLS, _MOST_CELLS = 1_000_000, 20_000_000  # of arcs by nodes: at a time, and in all


def narrow(
    required: Ints,
    tail: Ints,
    head: Ints,
    use: Floats,
    apart: Floats,
    least: Floats,
    most: Floats,
    stated: Bools,
    step: float,
    never_later: bool,
) -> tuple[Ints, Floats, Floats]:
    """The arcs that stay, and the new ranges. Totals are multiples of `step`.

    In an order, such as the `stated` one, entry (a, b) says that no route visits b and later a.
    """
    way_out, way_in = np.full((2, len(least)), np.inf)
    np.minimum.at(way_out, tail, use)
    np.minimum.at(way_in, head, use)
    if (least > most)[required].any():
        return required[:0], least, most
    before = (-padded(-least, step)[:, None] + apart > padded(most, step)).T | stated
    np.fill_diagonal(before, False)
    least = -padded(-_earliest(before, required, apart, least, way_out), step)
    most = padded(-_earliest(before.T, required, apart.T, -most, way_in), step)
    if (least > most)[required].any():
        return required[:0], least, most
    if never_later:  # a route waits only for `least`, and else is no later than its latest arc makes it
        arrival = least.copy()
        np.maximum.at(arrival, head, most[tail] + use)
        most = np.minimum(most, padded(padded(arrival, step), step))
    kept = np.flatnonzero(~_skips(before, required, tail, head))
    if len(kept) * len(required) <= _MOST_CELLS:
        kept = kept[~_crowds_out(required, tail[kept], head[kept], use[kept], apart, least, most)]
    return kept, least, most


def _earliest(before: Bools, required: Ints, apart: Floats, least: Floats, way_out: Floats) -> Floats:
    """The least totals, given the required nodes that come first. `way_out` is the least use of an arc from each node.

    Turned round and negated, the same arguments give the most.
    """
    first = required[np.argsort(-least[required], kind="stable")]
    earlier = before[first]
    # Those that open no sooner than some node must all be left after it opens.
    queue = np.cumsum(np.where(earlier, way_out[first, None], 0.0), axis=0)
    after = np.where(earlier, least[first, None] + np.maximum(apart[first], queue), -np.inf)
    return np.maximum(least, after.max(axis=0, initial=-np.inf))


def _skips(before: Bools, required: Ints, tail: Ints, head: Ints) -> Bools:
    """The arcs that run against the order, or past a required node."""
    between = before[:, required].astype(np.float32) @ before[required].astype(np.float32) > 0
    return (between | before.T)[tail, head]


def _crowds_out(
    required: Ints, tail: Ints, head: Ints, use: Floats, apart: Floats, least: Floats, most: Floats
) -> Bools:
    """The arcs with a required node that fits neither before nor after them."""
    result = np.zeros(len(tail), bool)
    soonest, latest = least[required] + apart[required].T, most[required] - apart[:, required]
    for start in range(0, len(tail), step := max(1, _CELLS // len(required))):
        i, j, leg = (own[start : start + step] for own in (tail, head, use))
        fits_before = soonest[i] <= np.minimum(most[i], most[j] - leg)[:, None]
        fits_after = np.maximum(least[i] + leg, least[j])[:, None] <= latest[j]
        result[start : start + step] = ~(fits_before | fits_after).all(axis=1)
    return result
