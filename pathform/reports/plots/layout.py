"""Where to draw each node: at its coordinates, or so that distances on the page resemble costs."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...problems import Problem
from ...problems.numerics.arrays import Floats, Ints

_MOST_REFINED = 300  # nodes. Beyond these, the positions follow from the distances to a few pivots alone.
_PIVOTS, _ROUNDS, _SETTLED = 30, 80, 2e-3
_WIDTH = 100.0
_MOST_DRAWN = 300  # nodes beside the stops
_MOST_LAID_OUT = 100  # nodes, unless there are more stops


def positions(problem: Problem, stops: Ints) -> tuple[Floats, Floats, bool]:
    """An (x, y) for each of `stops`, which are rising node numbers, and for some other nodes; and if they are laid out.

    They are the problem's coordinates if all stops have some. Otherwise they are laid out from the costs, the same at
    each call, about 100 wide and with the first vehicle's start on the left.
    """
    if problem.coordinates is not None and np.isfinite(problem.coordinates[stops]).all():
        others = np.delete(problem.coordinates, stops, axis=0)
        others = others[np.isfinite(others.sum(axis=1))]
        return problem.coordinates[stops], others[:: 1 + len(others) // _MOST_DRAWN], False
    nodes, number = surroundings(problem, stops, _MOST_LAID_OUT), np.full(problem.num_nodes, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    tail, head = number[problem.tail], number[problem.head]
    among, left = (tail >= 0) & (head >= 0), max(0, number[problem.vehicles[0].start])
    points = lay_out(len(nodes), tail[among], head[among], problem.cost[among], left).round(1)
    return points[number[stops]], np.delete(points, number[stops], axis=0), True


def surroundings(problem: Problem, nodes: Ints, most: int) -> Ints:
    """In rising order: all nodes if there are at most `most`, else `nodes` and their cheapest neighbours up to that."""
    if problem.num_nodes <= most:
        return np.arange(problem.num_nodes)
    inside = np.zeros(problem.num_nodes, bool)
    inside[nodes] = True
    arcs = np.flatnonzero(inside[problem.tail] != inside[problem.head])
    arcs = arcs[np.argsort(problem.cost[arcs], kind="stable")]
    outer = np.where(inside[problem.tail[arcs]], problem.head[arcs], problem.tail[arcs])
    first_seen = np.sort(np.unique(outer, return_index=True)[1])
    return np.union1d(nodes, outer[first_seen[: max(0, most - len(nodes))]])


def lay_out(size: int, tail: Any, head: Any, cost: Any, left: int = 0) -> Floats:
    """Positions whose distances resemble those of the cheapest paths, in either direction."""
    arcs = np.array([tail, head, cost], float)
    return (_remembered if size <= _MOST_REFINED else _positions)(size, arcs.tobytes(), int(left)).copy()


def _positions(size: int, arcs: bytes, left: int) -> Floats:
    if size < 2:
        return np.zeros((size, 2))
    pivots = np.arange(size) if size <= _MOST_REFINED else np.linspace(0, size - 1, _PIVOTS).astype(int)
    tail, head, cost = np.frombuffer(arcs).reshape(3, -1)
    distances = _distances(size, tail, head, cost, pivots)
    points = _scaled(distances)
    if size <= _MOST_REFINED:
        points = _refined(points, distances)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side lies flat
    points *= np.where(points[left] > 0, -1, 1)
    return points * _WIDTH / np.ptp(points[:, 0])


_remembered = lru_cache(maxsize=8)(_positions)  # the jobs of a batch often share a graph


def _distances(size: int, tail: Floats, head: Floats, cost: Floats, pivots: Ints) -> Floats:
    """From each pivot to each node. Lengths are kept within a range, so that no nodes coincide or leave the page."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    lengths = cost - cost.min(initial=0.0)
    typical = np.median(lengths[lengths > 0]) if lengths.any() else 1.0
    lengths = (lengths / typical).clip(0.1, 8.0)
    order = np.argsort(lengths)
    cheapest = order[np.unique((tail * size + head)[order], return_index=True)[1]]  # of parallel arcs
    ends = tail[cheapest].astype(np.int32), head[cheapest].astype(np.int32)
    distances = dijkstra(csr_array((lengths[cheapest], ends), (size, size)), directed=False, indices=pivots)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max() or 1.0
    return distances


def _scaled(distances: Floats) -> Floats:
    """Classical scaling, in Brandes and Pich's form for pivots."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, weights, directions = np.linalg.svd(centred, full_matrices=False)
    return directions[:2].T * np.sqrt(weights[:2] / 2)


def _refined(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, with each pair weighted by 1/distance², so that near nodes matter most."""
    size = len(points)
    nearness = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag((nearness**2).sum(axis=1)) - nearness**2 + 1 / size)
    shaken = points + np.random.default_rng(0).normal(0, 0.01 * distances.mean(), points.shape)  # parts twins
    places = shaken[:, 0] + 1j * shaken[:, 1]
    for _ in range(_ROUNDS):
        pull = nearness / np.maximum(np.abs(places[:, None] - places), 1e-9)
        forces = pull.sum(axis=1) * places - np.einsum("ij,j", pull, places)  # `@` would wake BLAS's threads
        places, before = np.einsum("ij,j", inverse, forces), places
        if np.abs(places - before).max() < _SETTLED * distances.mean():
            break
    return np.column_stack([places.real, places.imag])
