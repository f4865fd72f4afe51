"""Finds broken rank-1 cuts, and the least memory with which each is still broken."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints, offsets
from .rank_one import RankOne
from .store import Columns

# The divisors and weights that Pecin, Pessoa, Poggi, Uchoa and Santos (2017) show to suffice on up to five rows.
_PLANS: dict[int, Sequence[tuple[int, tuple[int, ...]]]] = {
    4: [(3, (2, 1, 1, 1))],
    5: [
        (3, (1, 1, 1, 1, 1)),
        (4, (2, 2, 1, 1, 1)),
        (4, (3, 1, 1, 1, 1)),
        (5, (3, 2, 2, 1, 1)),
        (2, (1, 1, 1, 1, 1)),
        (3, (2, 2, 1, 1, 1)),
        (4, (3, 3, 2, 2, 1)),
    ],
}
_VIOLATION = 0.02
_MOST_TRIPLES = 20_000


class PathSupport(NamedTuple):
    """The paths with a value: those through vertex v are `path[first[v]:first[v + 1]]`, once for each visit.

    `together[u, v]` is the value of the paths through both, and `split` marks the vertices on fractional paths.
    """

    first: Ints
    path: Ints
    value: Floats
    together: Floats
    split: Bools


def broken_cuts(paths: Columns, values: Floats, size: int, rows: int, most: int, seed: int) -> list[RankOne]:
    """Up to `most` cuts on up to `rows` of the vertices below `size`, with whole memory; small and deep ones first."""
    inner, path = paths.vertex < size, np.repeat(np.arange(paths.size), np.diff(paths.first))
    vertex, path = paths.vertex[inner], path[inner]
    visits = np.zeros((paths.size, size))
    np.add.at(visits, (path, vertex), 1.0)
    split = (values * (values < 1 - 1e-6)) @ visits > 1e-6
    support = PathSupport(offsets(vertex, size), path[np.argsort(vertex)], values, (visits.T * values) @ visits, split)

    twice = values @ (visits // 2)
    found = [(twice[v] + 1, RankOne((v,), (1,), 2)) for v in np.flatnonzero(twice > _VIOLATION).tolist()]
    found += _as_cuts(*_triples(support), 2, (1, 1, 1), 4 * most)
    for count in range(4, rows + 1):
        for divisor, weights in _PLANS[count]:
            sets, excess = _local_search(support, np.array(weights), divisor, seed)
            found += _as_cuts(sets, excess * 3 / count, divisor, weights, most)

    chosen: dict[RankOne, None] = {}
    uses, share = [0] * size, max(3, 6 * most // max(1, int(split.sum())))
    for _, cut in sorted(found, key=lambda item: -item[0]):
        if len(chosen) < most and cut not in chosen and max(uses[v] for v in cut.vertices) < share:
            chosen[cut] = None
            for v in cut.vertices:
                uses[v] += 1
    return list(chosen)


def _as_cuts(
    sets: Ints, scores: Floats, divisor: int, weights: tuple[int, ...], most: int
) -> list[tuple[float, RankOne]]:
    cuts = []
    for at in np.argsort(-scores, kind="stable")[: min(most, int((scores > 0).sum()))].tolist():
        vertices, own = zip(*sorted(zip(sets[at].tolist(), weights)))
        cuts.append((float(scores[at]), RankOne(vertices, own, divisor)))
    return cuts


def with_memory(
    cut: RankOne, paths: Columns, always: Bools, on_nodes: bool, both_ways: bool, known: Ints | None
) -> RankOne:
    """The cut with the memory under which these paths keep their coefficients, on top of a `known` one.

    `always` marks, among all vertices, those that it remembers in any case.
    """
    weights = np.zeros(len(always), np.int64)
    weights[list(cut.vertices)] = cut.weights
    steps = _needed_steps(paths, weights, cut.divisor)
    if known is not None:
        steps.ravel()[known] = True
    own = always | (weights > 0) | (steps.any(axis=0) | steps.any(axis=1)) & on_nodes
    steps |= own[:, None] & own
    return cut._replace(memory=np.flatnonzero(steps | steps.T if both_ways else steps))


@kernel
def _needed_steps(paths: Columns, weights: Ints, divisor: int) -> Bools:
    """The steps between the visits that add up to each overflow."""
    steps = np.zeros((len(weights), len(weights)), np.bool_)
    for path in range(len(paths.extra)):
        count, since = 0, paths.first[path]
        for step in range(paths.first[path], paths.first[path + 1]):
            since = since if count else step
            count += weights[paths.vertex[step]]
            if count >= divisor:
                for between in range(since, step):
                    steps[paths.vertex[between], paths.vertex[between + 1]] = True
                count, since = count - divisor, step
    return steps


@kernel
def _place(support: PathSupport, counts: Ints, vertex: Any, weight: int, divisor: int) -> float:
    """Add a weight at a vertex to its paths' counts, and return by how much the cut's left side grows."""
    change = 0.0
    for at in range(support.first[vertex], support.first[vertex + 1]):
        path = support.path[at]
        change += support.value[path] * ((counts[path] + weight) // divisor - counts[path] // divisor)
        counts[path] += weight
    return change


@kernel
def _triples(support: PathSupport) -> tuple[Ints, Floats]:
    """All broken cuts on three rows. The paths through two of the vertices bound the left side, and save tests."""
    vertices, together = np.flatnonzero(support.split), support.together
    sets, excess, count = np.empty((_MOST_TRIPLES, 3), np.int64), np.empty(_MOST_TRIPLES), 0
    counts = np.zeros(len(support.value), np.int64)
    for first, u in enumerate(vertices):
        for second in range(first + 1, len(vertices)):
            v = vertices[second]
            if together[u, v] <= 0:
                continue
            left = _place(support, counts, u, 1, 2) + _place(support, counts, v, 1, 2)
            for w in vertices[second + 1 :]:
                if together[u, v] + together[u, w] + together[v, w] > 1 + _VIOLATION and count < _MOST_TRIPLES:
                    excess[count] = left + _place(support, counts, w, 1, 2) - 1
                    _place(support, counts, w, -1, 2)
                    sets[count, 0], sets[count, 1], sets[count, 2] = u, v, w
                    count += excess[count] > _VIOLATION
            _place(support, counts, u, -1, 2)
            _place(support, counts, v, -1, 2)
    return sets[:count], excess[:count]


@kernel
def _local_search(support: PathSupport, weights: Ints, divisor: int, seed: int) -> tuple[Ints, Floats]:
    """From each vertex, draw a set along shared paths, and replace one vertex at a time while the left side grows."""
    np.random.seed(seed)
    vertices, size = np.flatnonzero(support.split), len(weights)
    sets, excess = np.zeros((2 * len(vertices) * (len(vertices) >= size), size), np.int64), np.zeros(2 * len(vertices))
    counts, inside = np.zeros(len(support.value), np.int64), np.zeros(len(support.split), np.bool_)
    for start in range(len(sets)):
        chosen, left, shift = sets[start], 0.0, np.random.randint(size)
        for step in range(size):
            place, best, most = (step + shift) % size, vertices[start // 2], -1.0
            for v in vertices[: len(vertices) * (step > 0)]:
                shared = support.together[chosen[(shift + np.random.randint(step)) % size], v]
                pull = shared * (1.001 - min(shared, 1.0)) * np.random.random()
                best, most = (v, pull) if pull > most and not inside[v] else (best, most)
            chosen[place], inside[best] = best, True
            left += _place(support, counts, best, weights[place], divisor)
        unchanged = 0
        for move in range(5 * size):
            place = move % size
            old, weight = chosen[place], weights[place]
            most = -_place(support, counts, old, -weight, divisor)
            left, best = left - most, old
            for v in vertices:
                gain = 0.0
                for at in range(support.first[v], support.first[v + 1] * (not inside[v])):
                    gain += support.value[support.path[at]] * _overflows(counts[support.path[at]], weight, divisor)
                best, most = (v, gain) if gain > most + 1e-6 else (best, most)
            gain = _place(support, counts, best, weight, divisor)
            inside[old], inside[best], chosen[place], left = False, True, best, left + gain
            unchanged = unchanged + 1 if best == old else 1
            if unchanged == size:
                break
        excess[start] = left - weights.sum() // divisor if left - weights.sum() // divisor > _VIOLATION else 0.0
        for place in range(size):
            _place(support, counts, chosen[place], -weights[place], divisor)
            inside[chosen[place]] = False
    return sets, excess[: len(sets)]


@kernel
def _overflows(count: int, weight: int, divisor: int) -> bool:
    while count >= divisor:
        count -= divisor
    return count + weight >= divisor
