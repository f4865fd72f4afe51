"""The Lagrangian relaxation that keeps one column's windows: its lightest paths are those that are in time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...problems.graphs.paths import Adjacency, adjacency, earliest_arrivals
from ...problems.kernels.kernel import lean
from ...problems.numerics.arrays import Floats, Ints
from ...problems.numerics.divisors import is_exact
from ..common.curve import NO_CURVE
from ..common.heap import pop, push
from ..common.run import Run
from ..labeling.bounds.deadlines import Deadlines
from ..labeling.memories import OutOfRoom
from .dual import Lagrangian
from .subgraph import Subgraph

COUNT, WAITING, SETTLED = range(3)  # entries of `Sweep.counter`
NODE, PARENT, ARC = range(3)  # columns of `Sweep.link`
HASTE, TIE, WEIGHT = range(3)  # columns of `Sweep.real`; the first is minus the latest total
_SLICE = 1_000_000  # labels between looks at the clock
_BYTES = 100  # for a label, while the arrays grow
_MOST_ENDS = 1000  # steps under a penalty
_COARSE = 0.1  # of the spread of the arcs' weights


class Timetable(NamedTuple):
    """The arcs into each node, their `use`, and each node's range of totals. If `acyclic`, nodes are in order."""

    into: Adjacency
    use: Floats
    least: Floats
    most: Floats
    acyclic: bool


class Sweep(NamedTuple):
    """A label is the rest of a path, with the latest total at which it can begin. `settled` lists those that are kept,
    and `lightest` has the weight of each node's last."""

    counter: Ints
    real: Floats
    link: Ints
    heap: Ints
    settled: Ints
    lightest: Floats


class TimedLagrangian(Lagrangian):
    """While it is `coarse` it passes over small gains, so its values guide the multipliers and are no bounds.

    A penalty on the timed column gets no multiplier, which would not see waiting: paths pay it where they end.
    """

    def __init__(self, graph: Subgraph, meet: Callable[[Ints], float], run: Run) -> None:
        self.coarse, self._run, self._most_labels = True, run, min(run.settings.bytes / _BYTES, 2**31 - 2)
        self.column = r = int(np.isfinite(graph.closes).sum(axis=0).argmax())
        use, opens = np.ascontiguousarray(graph.use[:, r]), np.ascontiguousarray(graph.opens[:, r])
        noise = 0.0 if is_exact(graph.gcd[r]) else 1e-11 * abs(graph.cap[r])
        most = np.minimum(graph.closes[:, r], graph.cap[r]) + noise
        least = earliest_arrivals(graph.forward, use, graph.source, 0.0, opens, most)
        self.has_a_path, self._ends = least[graph.target] < np.inf, [(most[graph.target], 0.0)]
        if graph.penalised == r and self.has_a_path:
            self._ends = _steps_under(graph, least[graph.target] - noise, most[graph.target])
            graph = replace(graph, curve=NO_CURVE, penalised=-1)
        self._timetable = Timetable(graph.backward, use, least, most, graph.acyclic)
        self._room = 4 * graph.size + len(self._ends)
        super().__init__(graph, meet)

    def lightest(self, weight: Floats) -> tuple[float, Ints, float]:
        graph, sweep = self.graph, self._sweep(weight, _COARSE * float(weight.std()) * self.coarse)
        self._last, settled = sweep, sweep.settled[: sweep.counter[SETTLED]]
        arcs, label = [], settled[sweep.link[settled, NODE] == graph.source][-1]
        while sweep.link[label, PARENT] >= 0:
            arcs.append(sweep.link[label, ARC])
            label = sweep.link[label, PARENT]
        return float(sweep.lightest[graph.source]), np.array(arcs, np.int64), float(sweep.real[label, WEIGHT])

    def deadlines(self) -> Deadlines:
        """Those of the last sweep."""
        sweep = self._last
        settled = sweep.settled[: sweep.counter[SETTLED]]
        first, order, _ = adjacency(self.graph.size, sweep.link[settled, NODE], settled)
        return Deadlines(first, -sweep.real[settled[order], HASTE], sweep.real[settled[order], WEIGHT], self.column)

    def _sweep(self, weight: Floats, margin: float) -> Sweep:
        timetable, target = self._timetable, self.graph.target
        count, (latest, penalty) = len(self._ends), np.array(self._ends[::-1]).T
        sweep = Sweep(np.array([count, count, 0]), *_arrays(self._room), np.full(self.graph.size, np.inf))
        sweep.real[:count] = np.column_stack([-latest, np.zeros(count), penalty])
        sweep.link[:count], sweep.heap[:count] = (target, -1, -1), np.arange(count)
        while sweep.counter[WAITING]:
            self._run.check()
            if not _go_on(timetable, weight, margin, sweep):
                if self._room >= self._most_labels:
                    raise OutOfRoom
                self._room = int(min(3 * self._room, self._most_labels + 1))
                grown = _arrays(self._room)
                for old, new in zip(sweep[1:-1], grown):
                    new[: len(old)] = old
                sweep = Sweep(sweep.counter, *grown, sweep.lightest)
        return sweep


def _steps_under(graph: Subgraph, least: float, most: float) -> list[tuple[float, float]]:
    """Rising totals, each with a penalty that no total up to it and above the one before falls short of."""
    gcd = graph.gcd[graph.penalised]
    if is_exact(gcd):
        starts, gap = np.arange(least, most + 1, gcd * ((most - least) // (gcd * _MOST_ENDS) + 1)), gcd
    else:
        starts, gap = np.unique(np.linspace(least, most, _MOST_ENDS, endpoint=False)), 0.0
    return list(zip([*(starts[1:] - gap).tolist(), most], map(graph.penalty, starts.tolist())))


def _arrays(room: int) -> tuple[Floats, Ints, Ints, Ints]:
    return np.empty((room, 3)), np.empty((room, 3), np.int32), np.empty(room, np.int32), np.empty(room, np.int32)


@lean
def _go_on(timetable: Timetable, weight: Floats, margin: float, sweep: Sweep) -> bool:
    """Take labels from the latest to the earliest, so that one is kept only if it is its node's lightest so far.

    False if the arrays must grow.
    """
    into, counter, real, link = timetable.into, sweep.counter, sweep.real, sweep.link
    for _ in range(_SLICE):
        if not counter[WAITING]:
            break
        label = sweep.heap[0]
        node = link[label, NODE]
        if counter[COUNT] + into.first[node + 1] - into.first[node] > len(link):
            return False
        counter[WAITING] = pop(sweep.heap, counter[WAITING], real)
        if real[label, WEIGHT] + margin >= sweep.lightest[node]:
            continue
        sweep.lightest[node], sweep.settled[counter[SETTLED]] = real[label, WEIGHT], label
        counter[SETTLED] += 1
        for slot in range(into.first[node], into.first[node + 1]):
            tail, arc, new = into.head[slot], into.arc[slot], counter[COUNT]
            latest, whole = (
                min(-real[label, HASTE] - timetable.use[arc], timetable.most[tail]),
                real[label, WEIGHT] + weight[arc],
            )
            if latest >= timetable.least[tail] and whole + margin < sweep.lightest[tail]:
                real[new, HASTE], real[new, WEIGHT] = -latest, whole
                real[new, TIE] = -np.float64(tail) if timetable.acyclic else whole
                link[new, NODE], link[new, PARENT], link[new, ARC] = tail, label, arc
                counter[COUNT] += 1
                counter[WAITING] = push(sweep.heap, counter[WAITING], real, new)
    return True
