"""A lane's rules as the duties of its labels."""

import math
from collections.abc import Sequence

import numpy as np

from ...problems.graphs.pair_windows import MOST_NODES
from ...problems.graphs.paths import shortest_tree
from ...problems.lane import Lane
from ...problems.numerics.arrays import Floats, Ints, offsets
from ...problems.pairs import simple_pairs
from ...problems.resource import Resource
from .step import Duties, Loads, Orders, Times


def duties_of(lane: Lane, resources: Sequence[Resource]) -> Duties | None:
    """`resources` are those that labels follow."""
    if not (lane.problem.pairs or lane.loads or any(is_timed(lane, resource) for resource in resources)):
        return None
    times, start = _times(lane, resources), list[float]()
    for resource in (resources[r] for r in times.spanned):
        profile = lane.profile(resource)
        start += [0.0, profile.start - profile.closes[lane.source]]
    loads = _loads(lane)
    for k, resource in enumerate(lane.loads):
        taken, below = lane.profile(resource).start, loads.below[k]
        peak = max(taken, loads.drop[lane.source, k])
        fits = peak <= loads.most[k]
        start += [taken if fits else math.inf, -taken * below, peak, max(0.0, -taken) * below]
    return Duties(_orders(lane, resources), loads, times, np.array(start, float))


def is_timed(lane: Lane, resource: Resource) -> bool:
    """Whether a resource has a duty of its own."""
    return bool(resource.windows) or resource.due is not None or lane.span(resource) < math.inf


def is_paired(lane: Lane, resource: Resource) -> bool:
    """Whether all that is taken on at a pickup is left at its delivery, and nothing else is on board."""
    use = resource.node_use.copy()
    for first, then, _ in simple_pairs(lane.problem.pairs):
        if use[first] == -use[then] >= 0:
            use[first] = use[then] = 0.0
    return resource.drop is None and not (use.any() or resource.arc_use.any())


def open_bits(lane: Lane) -> dict[tuple[int, int], int]:
    """The bit that is set between the two nodes of each `together` pair."""
    return {pair[:2]: bit for bit, pair in enumerate(pair for pair in lane.problem.pairs if pair.together)}


def words_of(flags: np.ndarray) -> Ints:
    """Flags along the last axis, whose length is a multiple of 64, as words."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view("<u8").astype(np.uint64)


def _orders(lane: Lane, resources: Sequence[Resource]) -> Orders:
    """For an order alone, a bit says that `first` was seen if the route must have it, and else that `then` was."""
    order, opened = lane.problem.precedences, open_bits(lane)
    needed = {(a, b): order.needs[order.place[b], order.place[a]] for a, b, both in lane.problem.pairs if not both}
    watched = dict.fromkeys((a, True) if must else (b, False) for (a, b), must in needed.items())
    seen = {key: bit for bit, key in enumerate(watched, len(opened))}
    width = -(-(len(opened) + len(seen)) // 64) * 64
    needs, bars, sets, clears = np.zeros((4, lane.size, width), bool)
    exact = np.arange(width) < len(opened)
    for (first, then), bit in opened.items():
        sets[first, bit] = bars[first, bit] = needs[then, bit] = clears[then, bit] = bars[lane.target, bit] = True
    for (node, must), bit in seen.items():
        sets[node, bit], exact[bit] = True, must
    for (first, then), must in needed.items():
        if must:
            needs[then, seen[first, True]] = True
        else:
            bars[first, seen[then, False]] = True
    due, delivery, apart = np.zeros(width, bool), np.zeros(width, np.int64), np.empty((0, 0))
    if opened and resources and lane.size <= MOST_NODES:
        delivery[: len(opened)] = [then for _, then in opened]
        due[np.unique(delivery[: len(opened)], return_index=True)[1]] = True
        apart = lane.apart(resources[0]).take(delivery, axis=1)
    return Orders._make([*map(words_of, (needs, bars, sets, clears, exact, due)), delivery, apart])


def _loads(lane: Lane) -> Loads:
    use, drop = np.zeros((len(lane.arcs), len(lane.loads))), np.zeros((lane.size, len(lane.loads)))
    least, most, below = np.zeros((3, len(lane.loads)))
    for k, resource in enumerate(lane.loads):
        use[:, k], (least[k], most[k]) = lane.profile(resource).use, lane.room(resource)
        drop[:, k] = 0.0 if resource.drop is None else lane.on_arrival(resource.drop)
        below[k] = resource.has_negative_use and not is_paired(lane, resource)
    return Loads(use, drop, least, most, drop.sum(axis=0) * (1 + 1e-12), below)


def _times(lane: Lane, resources: Sequence[Resource]) -> Times:
    count = max(len(resources), 1)
    due, rate = np.full((lane.size, count), np.inf), np.zeros((lane.size, count))
    pauses, spanned, longest = [np.empty((3, 0))], list[int](), list[Floats]()
    for r, resource in enumerate(resources):
        start, use, _, _ = lane.profile(resource)
        node, closes, reopens = lane.gaps(resource)
        pauses.append(np.array([node * (count + 1) + r, closes - start, reopens - start]))
        due[:, r], rate[:, r] = lane.lateness(resource)
        due[:, r] -= start
        if (span := lane.span(resource)) < math.inf:
            spanned.append(r)
            longest.append(span - shortest_tree(lane.backward, use, lane.target, None).value)
    key, closes, reopens = np.hstack(pauses)
    order = np.argsort(key, kind="stable")
    first = offsets(key.astype(np.int64), lane.size * (count + 1))[:-1].reshape(lane.size, count + 1)
    by_node = np.array(longest, float).reshape(len(spanned), lane.size).T.copy()
    return Times(first, closes[order], reopens[order], due, rate, np.array(spanned, np.int64), by_node)
