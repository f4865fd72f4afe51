"""Nodes of which no two can share a route, and that outnumber the vehicles that can serve them."""

from collections.abc import Sequence

import numpy as np

from ...problems.numerics.arrays import Bools, Floats, Ints
from ...problems.problem import Problem
from .obstacles import Obstacles

_MOST_CANDIDATES = 300
_MOST_SEEDS, _MOST_SETS = 30, 8  # that a clique is grown from, and of lanes that it is sought for


def conflict_clique(obstacles: Sequence[Obstacles], needed: Bools, most_nodes: int) -> tuple[list[int], Bools] | None:
    """Such nodes, and by lane whether it can serve any of them. Only the `most_nodes` tightest are looked at."""
    problem, counts = obstacles[0].problem, np.array([own.lane.count for own in obstacles])
    able: Bools = np.array([~own.blocked for own in obstacles])
    nodes = np.flatnonzero(needed & able.any(axis=0))
    nodes = np.sort(nodes[np.argsort(_room(problem)[nodes], kind="stable")[: min(most_nodes, _MOST_CANDIDATES)]])
    able = able[:, nodes]
    if not len(nodes) or (counts @ able).min() >= len(nodes):
        return None
    apart = ~np.eye(len(nodes), dtype=bool)
    for own, serves in zip(obstacles, able):
        never = np.array([own.never_after(node)[nodes] for node in nodes.tolist()])
        apart &= (never & never.T) | ~serves | ~serves[:, None]
    sets = sorted(np.unique(able.T, axis=0), key=counts.__matmul__)[:_MOST_SETS]
    for lanes in [*sets, able.any(axis=1)]:
        clique = _clique(apart, able[~lanes].sum(axis=0) == 0, int(counts @ lanes) + 1)
        if clique is not None:
            return nodes[clique].tolist(), able[:, clique].sum(axis=1) > 0
    return None


def _room(problem: Problem) -> Floats:
    """By node, a low rank if it has a narrow window or a large use."""
    keys = [item.latest - item.earliest.clip(min=0) for item in problem.resources if item.has_windows]
    keys += [-item.node_use for item in problem.measures if np.ptp(item.node_use)]
    return np.min([key.argsort().argsort() for key in keys], axis=0) if keys else np.zeros(problem.num_nodes)


def _clique(apart: Bools, among: Bools, size: int) -> Ints | None:
    """Grown greedily, by the node with the most conflicts among those that are left."""
    degree = apart[:, among].sum(axis=1) * among
    for seed in np.argsort(-degree, kind="stable")[:_MOST_SEEDS].tolist():
        members, left = [seed], np.flatnonzero(apart[seed] & among & among[seed])
        while len(members) < size <= len(members) + len(left):
            members.append(left[apart[np.ix_(left, left)].sum(axis=1).argmax()])
            left = left[apart[members[-1], left]]
        if len(members) == size:
            return np.sort(members)
    return None
