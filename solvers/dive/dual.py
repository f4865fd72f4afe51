"""The Lagrangian relaxation of the caps and of the penalised total, and two ways to find good multipliers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from ..backends import highs as hs
from ..labeling.bounds.deadlines import Deadlines
from .diving import to_root
from .subgraph import Subgraph

_MOST_ITERATIONS = 200


class DualPoint(NamedTuple):
    """The relaxation under some multipliers, all ≥ 0: every path costs at least its `weight` plus `constant`.

    `path` is the lightest one, with its `totals`. `z` is the penalised total at which f(z) − βz is least.
    With `deadlines`, only paths that are in time count, and a weight may include a `toll` for the penalty.
    """

    bound: float
    multipliers: Floats
    constant: float
    path: Ints
    totals: Floats
    z: float
    toll: float = 0.0
    deadlines: Deadlines | None = None


class Lagrangian:
    """`meet` is shown each relaxed path, and returns the cost at which the search for multipliers can stop."""

    def __init__(self, graph: Subgraph, meet: Callable[[Ints], float]) -> None:
        self.graph, self.meet = graph, meet
        self.least_total = -math.inf
        if graph.penalised >= 0:
            use = graph.use[:, graph.penalised]
            bounded = graph.bounded[graph.penalised]
            self.least_total = graph.from_source(use).value[graph.target] if bounded else float(use.clip(max=0).sum())
        self.stop_at = math.inf
        self._relief = _relief(graph.cost, graph.size), np.array([_relief(use, graph.size) for use in graph.use.T])

    def relax(self, multipliers: Floats) -> DualPoint:
        graph, p = self.graph, self.graph.penalised
        weight, path, toll = self.lightest(graph.weight(multipliers))
        terms, z = -multipliers * graph.cap, 0.0
        if p >= 0:
            terms[p], z = min((graph.penalty(z) - multipliers[p] * z, z) for z in self.corners(multipliers[p]))
        constant = graph.offset + float(terms.sum())
        # The sums cancel, so allow for their rounding.
        sizes = (np.abs(terms).sum(), abs(weight), abs(graph.offset), abs(multipliers[p] * z))
        constant -= 1e-13 * float(sum(sizes) + self._relief[0] + multipliers @ self._relief[1])
        self.stop_at = self.meet(path)
        return DualPoint(weight + constant, multipliers, constant, path, graph.use[path].sum(axis=0), z, toll)

    def lightest(self, weight: Floats) -> tuple[float, Ints, float]:
        """The least weight, its path, and the part of that weight which is on no arc."""
        graph, tree = self.graph, self.graph.from_source(weight)
        return tree.value[graph.target], to_root(tree.via, graph.tail, graph.target)[::-1], 0.0

    def corners(self, beta: float) -> list[float]:
        """The totals among which f(z) − βz is least: the ends of the range, the breakpoints, a parabola's vertex."""
        graph = self.graph
        low, high = min(self.least_total, graph.cap[graph.penalised]), graph.cap[graph.penalised]
        inner = [
            *(graph.curve.at - 2e-16 * np.abs(graph.curve.at)),
            *([beta / (2 * graph.curve.square)] if graph.curve.square else []),
        ]
        return [low, high, *(min(max(z - graph.penalty_start, low), high) for z in inner)]

    def slack(self, relaxed: DualPoint) -> Floats:
        """The subgradient: each total less what it may be."""
        allowed = self.graph.cap.copy()
        if self.graph.penalised >= 0:
            allowed[self.graph.penalised] = relaxed.z
        return (relaxed.totals - allowed) * self.graph.bounded

    def scales(self, first: DualPoint) -> tuple[float, Floats]:
        """The sizes of a path's cost and of each column's total."""
        graph = self.graph
        sample = slice(None, None, 1 + len(graph.cost) // 2000)
        sizes = np.abs(graph.use[first.path]).sum(axis=0) + np.abs(graph.use[sample]).mean(axis=0)
        cost = np.abs(graph.cost[first.path]).sum() + np.abs(graph.cost[sample]).mean()
        return float(cost + abs(graph.penalty(first.totals[graph.penalised]))) or 1.0, np.where(sizes > 0, sizes, 1.0)


def _relief(values: Floats, nodes: int) -> float:
    """The most that the negative values on a path add up to."""
    least = float(values.min(initial=0.0))
    return -max(float(values.clip(max=0).sum()), least * nodes) if least < 0 else 0.0


def by_subgradient(dual: Lagrangian, start: Floats) -> DualPoint:
    """Polyak's steps towards a target above the best bound, on columns scaled alike."""
    best = now = dual.relax(start)
    (cost_size, sizes), factor, stalled = dual.scales(best), 1.0, 0
    for _ in range(_MOST_ITERATIONS):
        direction = dual.slack(now) / sizes
        direction[(now.multipliers <= 0) & (direction < 0)] = 0.0
        if best.bound > dual.stop_at or not direction.any() or factor < 1e-3:
            break
        step = factor * (min(dual.stop_at, best.bound + 0.2 * cost_size) - now.bound) / (direction @ direction)
        now = dual.relax((now.multipliers + step * direction / sizes).clip(min=0))
        best, stalled = (now, 0) if now.bound > best.bound else (best, stalled + 1)
        if stalled >= 5:
            now, factor, stalled = best, factor / 2, 0
    return best


def by_cutting_planes(dual: Lagrangian, start: Floats) -> DualPoint:
    """Kelley's method in a box that grows: an LP over the paths met so far proposes the next multipliers."""
    graph, best = dual.graph, dual.relax(start)
    (cost_size, sizes), count, p = dual.scales(best), len(graph.cap), graph.penalised
    # Variables: the scaled multipliers, the least path weight, and the least of f(z) − βz.
    highs, unit = hs.new_highs(presolve="off"), cost_size / sizes
    box = np.where(graph.bounded, np.maximum(1.0, 2 * start / unit), 0.0)
    gain = np.append(np.where(np.arange(count) == p, 0.0, -graph.cap / sizes), [1.0, float(p >= 0)])
    hs.checked(
        highs.addVars(count + 2, np.append(np.zeros(count), [-np.inf] * 2), np.append(box, [np.inf] * 2)), "add columns"
    )
    hs.checked(highs.changeColsCost(count + 2, np.arange(count + 2), -gain), "set costs")
    for z in dual.corners(0.0) if p >= 0 else ():
        _add_plane(highs, [p, count + 1], [z / sizes[p], 1.0], graph.penalty(z) / cost_size)
    now = best
    for _ in range(_MOST_ITERATIONS):
        path_cost = graph.offset + graph.cost[now.path].sum() + now.toll
        _add_plane(highs, range(count + 1), [*(-now.totals / sizes), 1.0], path_cost / cost_size)
        if graph.curve.square:
            _add_plane(highs, [p, count + 1], [now.z / sizes[p], 1.0], graph.penalty(now.z) / cost_size)
        if best.bound > dual.stop_at or hs.run(highs) != hs.Status.kOptimal:
            break
        proposal = np.array(highs.getSolution().col_value[:count]).clip(0, box)
        ceiling = -highs.getObjectiveValue() * cost_size
        pressed = (proposal >= box * (1 - 1e-9)) & graph.bounded & (box < 1e7)
        close = ceiling - best.bound <= max(1e-7 * cost_size, 2e-3 * min(dual.stop_at - best.bound, 1e-2 * cost_size))
        if close and not pressed.any():
            break
        if pressed.any() and ceiling - best.bound <= 0.05 * cost_size:
            box[pressed] *= 4
            hs.checked(highs.changeColsBounds(count, np.arange(count), np.zeros(count), box), "widen the box")
        now = dual.relax(proposal * unit)
        best = now if now.bound > best.bound else best
    return best


def _add_plane(highs: Any, columns: Any, values: Any, upper: float) -> None:
    status = highs.addRow(-np.inf, upper, len(values), np.array(columns, np.int32), np.array(values, float))
    hs.checked(status, "add a row")
