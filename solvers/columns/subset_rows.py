"""Subset-row cuts: of the paths of one route, at most one leaves two of any three nodes."""

import numpy as np

from ...problems.arrays import Floats, Ints

_VIOLATION = 0.02
_MOST_VERTICES, _MOST_SHARED = 60, 3


def subset_coefficients(tails: Ints, subset: Ints) -> Floats:
    """For each path, given as the tails of its arcs, ⌊(tails in the subset) / 2⌋."""
    return (((tails == subset[0]) | (tails == subset[1]) | (tails == subset[2])).sum(axis=1) // 2).astype(float)


def broken_subsets(tails: Ints, weights: Floats, size: int, most: int) -> list[Ints]:
    """Up to `most` triples of vertices below `size` whose cut the weighted paths break, the worst first."""
    holds = np.zeros((len(tails), size + 1))
    holds[np.arange(len(tails))[:, None], np.minimum(tails, size)] = 1.0
    visits = weights @ holds[:, :size]
    vertices = np.argsort(-visits, kind="stable")[: min(_MOST_VERTICES, int((visits > 1e-6).sum()))]
    holds, count = holds[:, vertices], len(vertices)
    both = (holds[:, :, None] * holds[:, None, :]).reshape(len(holds), count * count)
    pairs, triples = (weights @ both).reshape(count, count), ((holds.T * weights) @ both).reshape((count,) * 3)
    left = pairs[:, :, None] + pairs[:, None, :] + pairs[None, :, :] - 2 * triples
    found = np.argwhere(left > 1 + _VIOLATION)
    found = found[(found[:, 0] < found[:, 1]) & (found[:, 1] < found[:, 2])]
    chosen: list[Ints] = []
    uses = np.zeros(count, np.int64)
    for triple in found[np.argsort(-left[tuple(found.T)], kind="stable")]:
        if len(chosen) < most and (uses[triple] < _MOST_SHARED).all():
            uses[triple] += 1
            chosen.append(vertices[triple])
    return chosen
