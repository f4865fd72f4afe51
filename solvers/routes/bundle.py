"""One step of the ascent: the best move of the prices for a smooth model of the bound, by projected L-BFGS.

SciPy's would hold the GIL beside the heuristic, and sets the threads of its BLAS spinning.
"""

from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Floats, Ints
from ..columns.store import Sparse

_EVALUATIONS, _MEMORY = 40, 8


class Bundle(NamedTuple):
    """After a move x, route r costs `cost[r] - terms[r] @ x`. The model is

        gain @ x + Σ over lanes of used·softmin(the costs of its routes) - pull·|x|² / 2

    for x from `lowest` to `highest`, where softmin(c) = -log Σ exp(-c).
    """

    terms: Sparse
    cost: Floats
    lane: Ints
    used: Floats
    gain: Floats
    pull: float
    lowest: Floats
    highest: Floats


@kernel
def best_move(model: Bundle) -> Floats:
    size = len(model.gain)
    move, trial, heading = np.zeros(size), np.zeros(size), np.zeros(size)
    steps, turns, shares = np.zeros((_MEMORY, size)), np.zeros((_MEMORY, size)), np.zeros(_MEMORY)
    (value, slope), known, length, scale = _evaluate(model, move), 0, 1.0, 0.1
    for _ in range(_EVALUATIONS):
        if length == 1.0:
            for at in range(size):
                heading[at] = slope[at]
            for age in range(min(known, _MEMORY)):
                old = (known - 1 - age) % _MEMORY
                shares[old] = _dot(steps[old], heading) / _dot(steps[old], turns[old])
                _add(heading, -shares[old], turns[old])
            _add(heading, scale - 1, heading)
            for age in range(min(known, _MEMORY) - 1, -1, -1):
                old = (known - 1 - age) % _MEMORY
                _add(heading, shares[old] - _dot(turns[old], heading) / _dot(steps[old], turns[old]), steps[old])
        for at in range(size):
            trial[at] = min(max(move[at] + length * heading[at], model.lowest[at]), model.highest[at])
        reached, new_slope = _evaluate(model, trial)
        if not reached > value:
            length, known = (1.0, 0) if length < 0.05 and known else (0.3 * length, known)
            continue
        new = known % _MEMORY
        for at in range(size):
            steps[new, at], turns[new, at], move[at] = trial[at] - move[at], slope[at] - new_slope[at], trial[at]
        value, slope, length, curve = reached, new_slope, 1.0, _dot(steps[new], turns[new])
        if curve > 1e-100:
            known, scale = known + 1, curve / _dot(turns[new], turns[new])
        else:
            known = 0
    return move


@kernel
def _evaluate(model: Bundle, move: Floats) -> tuple[float, Floats]:
    """The model's value, and its slope as far as the limits let a move follow it."""
    terms, lane, cost = model.terms, model.lane, model.cost.copy()
    least, sums, slope = np.full(len(model.used), np.inf), np.zeros(len(model.used)), model.gain.copy()
    for route in range(len(cost)):
        for term in range(terms.first[route], terms.first[route + 1]):
            cost[route] -= terms.value[term] * move[terms.place[term]]
        least[lane[route]] = min(least[lane[route]], cost[route])
    for route in range(len(cost)):
        excess = cost[route] - least[lane[route]]
        cost[route] = np.exp(-excess) if excess < 25 else 0.0
        sums[lane[route]] += cost[route]
    for route in range(len(cost)):
        if cost[route] > 0:
            weight = cost[route] * model.used[lane[route]] / sums[lane[route]]
            for term in range(terms.first[route], terms.first[route + 1]):
                slope[terms.place[term]] -= weight * terms.value[term]
    value = _dot(model.gain, move) - model.pull * _dot(move, move) / 2
    for at in range(len(sums)):
        value += model.used[at] * (least[at] - np.log(sums[at])) if sums[at] > 0 else 0.0
    for at in range(len(move)):
        slope[at] -= model.pull * move[at]
        if move[at] >= model.highest[at] if slope[at] > 0 else move[at] <= model.lowest[at]:
            slope[at] = 0.0
    return value, slope


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@kernel
def _add(target: Floats, factor: float, source: Floats) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]
