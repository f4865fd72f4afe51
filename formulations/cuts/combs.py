"""Comb cuts, found as 2-matching cuts on graphs in which nearly tight sets are shrunk to single vertices."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...problems.kernels.kernel import inline, kernel
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..expression import Rows
from ..model import Point
from .flow import Flow
from .matching import odd_teeth
from .support import ZERO, Support, merge_links, push_flow

_VIOLATION = 0.04  # of the doubled cut
_MOST_HANDLES, _MOST_CUTS = 30, 30  # on one graph, and in all
_SLACKS = (1e-4, 0.3, 0.7)  # that a shrunk set may have, in one series of graphs after another
_ANY_PAIR = 0.25  # the chance that a vertex is merged for no new tooth
_ENOUGH = 25  # cuts, after which no further series is tried


class Shrunk(NamedTuple):
    """Each vertex of `graph` is the set of the support's vertices that have it as their `label`.

    Its `visit` is that of its most visited member, the `leader`. Its border is crossed `slack` more than twice that.
    """

    graph: Support
    label: Ints
    leader: Ints
    slack: Floats


class Comb(NamedTuple):
    """On the support's vertices. A tooth has one of its two `leaders` in the handle, and one outside."""

    violation: float
    handle: Bools
    teeth: Bools
    leaders: Ints


@dataclass(frozen=True)
class CombCuts:
    """A handle H, and an odd number t of teeth T, each with a node a in H and a node b outside:

        entries(H) + Σ entries(T) ≥ Σ (y(a) + y(b)) − (t − 1) / 2

    Routes that visit a and b enter T twice, or cross the border of H within T; and they cross each border an even
    number of times. No tooth holds a depot, and no edge across that border lies in two teeth.
    None is sought on a support of fewer than `least` vertices.
    """

    flow: Flow
    least: int = 0
    _random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0), repr=False, compare=False)

    def separate(self, point: Point) -> Rows | None:
        support, found = self.flow.support(point), dict[bytes, Comb]()
        if len(support.vertex) < self.least:
            return None
        undecided = np.zeros(len(support.vertex), bool)
        undecided[support.head[support.weight < 1 - 1e-4]] = True
        for number, slack in enumerate(_SLACKS):
            for shrunk in _series(support, slack, self._random, from_whole=not number):
                for comb in _combs(shrunk):
                    key = comb.handle[undecided].tobytes()
                    if key not in found or found[key].violation < comb.violation - 1e-6:
                        found[key] = comb
            if len(found) >= _ENOUGH:
                break
        if not found:
            return None
        combs = sorted(found.values(), key=lambda comb: -comb.violation)[:_MOST_CUTS]
        _, handles, teeth, leaders = zip(*combs)
        counts = np.array(list(map(len, teeth)))
        rows = np.repeat(np.arange(len(combs)), counts)
        entries = self.flow.entries(point, np.vstack([*handles, *teeth]))
        visits = self.flow.y[support.vertex[np.concatenate(leaders).ravel()]].sum_by(np.repeat(rows, 2), len(combs))
        return entries.sum_by(np.append(np.arange(len(combs)), rows), len(combs)) >= visits - (counts - 1) / 2


def _series(support: Support, most_slack: float, random: np.random.Generator, from_whole: bool) -> Iterator[Shrunk]:
    """Ever smaller graphs, in each of which some pairs of the last one's vertices are merged."""
    size, misses = len(support.vertex), 0
    shrunk = _shrunk(support, np.arange(size), np.arange(size))
    if from_whole:
        yield shrunk
    while len(shrunk.leader) > 6:
        draws = random.random(len(shrunk.leader))
        number, leading, decided = _pairs(shrunk.graph, shrunk.slack, most_slack, draws, np.argsort(draws))
        if len(leading) == len(shrunk.leader):
            if (misses := misses + 1) > 1:
                return
            continue
        shrunk = _shrunk(support, number[shrunk.label], shrunk.leader[leading])
        if not decided:
            yield shrunk


def _shrunk(support: Support, label: Ints, leader: Ints) -> Shrunk:
    once = np.flatnonzero(np.arange(len(support.head)) < support.twin)
    tail, head = label[support.head[once]], label[support.head[support.twin[once]]]
    graph = Support(leader, support.visit[leader], *merge_links(len(leader), tail, head, support.weight[once]))
    border = np.bincount(graph.head[: graph.first[-1]], graph.weight, len(leader))
    return Shrunk(graph, label, leader, border - 2 * graph.visit)


def _combs(shrunk: Shrunk) -> Iterator[Comb]:
    graph, label = shrunk.graph, shrunk.label
    handles, violations, first, slots = _odd_cuts(graph, shrunk.slack)
    for row, violation in enumerate(violations.tolist()):
        own = slots[first[row] : first[row + 1]]
        ends = np.column_stack([graph.head[own], graph.head[graph.twin[own]]])
        yield Comb(violation, handles[row, label], (label == ends[:, :1]) | (label == ends[:, 1:]), shrunk.leader[ends])


@kernel
def _pairs(graph: Support, slack: Floats, most: float, draws: Floats, order: Ints) -> tuple[Ints, Ints, bool]:
    """Each vertex's new number, the most visited vertex of each new one, and whether only the insides of paths merged.

    Those come first: a vertex between two whole edges joins one of its neighbours, which changes no cut's violation.
    """
    size = len(order)
    partner, inner = np.full(size, -1), np.zeros(size, np.bool_)
    for v in range(size - 1):
        inner[v] = graph.first[v + 1] - graph.first[v] == 2 and slack[v] < 1e-4
        inner[v] &= max(graph.head[graph.first[v]], graph.head[graph.first[v + 1] - 1]) < size - 1
    on_paths = inner.sum() > size // 10
    for v in order:
        if v == size - 1 or partner[v] >= 0 or (not inner[v] if on_paths else draws[v] > 0.5):
            continue
        best, least = -1, most
        for slot in range(graph.first[v], graph.first[v + 1]):
            w = graph.head[slot]
            joint = slack[v] + slack[w] + 2 * (min(graph.visit[v], graph.visit[w]) - graph.weight[slot])
            if w == size - 1 or partner[w] >= 0 or joint + 1e-6 * draws[w] >= least:
                continue
            if on_paths or draws[v] < _ANY_PAIR or _makes_a_tooth(graph, v, w):
                best, least = w, joint + 1e-6 * draws[w]
        if best >= 0:
            partner[v], partner[best] = best, v
    number, leading, count = np.empty(size, np.int64), np.empty(size, np.int64), 0
    for v in range(size):
        if 0 <= partner[v] < v:
            number[v] = number[partner[v]]
            leading[number[v]] = v if graph.visit[v] > graph.visit[partner[v]] else partner[v]
        else:
            number[v], leading[count], count = count, v, count + 1
    return number, leading[:count], on_paths and inner.sum() > size // 5


@inline
def _makes_a_tooth(graph: Support, one: int, other: int) -> bool:
    """Whether two vertices together have a heavy edge to a third, which neither has alone."""
    for slot in range(graph.first[one], graph.first[one + 1]):
        for twin in range(graph.first[other], graph.first[other + 1]):
            if graph.head[slot] == graph.head[twin] and graph.weight[slot] + graph.weight[twin] > 0.7:
                return True
    return False


@kernel
def _odd_cuts(graph: Support, slack: Floats) -> tuple[Bools, Floats, Ints, Ints]:
    """Handles, their violations, and their teeth as offsets and slots (Letchford, Reinelt and Theis).

    Doubled, the cut reads: x on the edges across H that are no teeth, plus 1 − x and the ends' slack on the teeth, is
    at least 1. So the handles are minimum cuts under the less of the two, one for each edge of Gusfield's tree.
    """
    size = len(slack)
    as_tooth, least, parent = np.empty(len(graph.head)), np.empty(len(graph.head)), np.full(size, -1)
    root = -1
    for v in range(size):
        for slot in range(graph.first[v], graph.first[v + 1]):
            w = graph.head[slot]
            as_tooth[slot] = np.inf if max(v, w) == size - 1 else 1 - graph.weight[slot] + slack[v] + slack[w]
            least[slot] = max(0.0, min(graph.weight[slot], as_tooth[slot]))
            if least[slot] > 100 * ZERO:
                root = v if root < 0 else root
                parent[v] = root
    handles, violations = np.zeros((_MOST_HANDLES + 1, size), np.bool_), np.empty(_MOST_HANDLES + 1)
    first, slots = np.zeros(_MOST_HANDLES + 2, np.int64), np.empty((_MOST_HANDLES + 1) * len(least), np.int64)
    residual, room, count = least.copy(), np.zeros(size), 0
    joined = np.arange(size)  # no cut that matters parts a vertex from this one, so it serves as that sink too
    for v in range(size):
        if parent[v] < 0 or count == _MOST_HANDLES:
            continue
        for slot in range(len(least)):
            residual[slot] = least[slot]
        side, sink = handles[count], parent[v]
        for w in range(size):
            room[w] = np.inf if joined[w] == sink != v else 0.0
        pushed = push_flow(graph, residual, v, room, 1 - _VIOLATION if sink != v else 1e-3, side)
        if pushed >= 1 - _VIOLATION - ZERO:
            joined[v] = sink
            continue
        turned = side[size - 1]
        for w in range(size):
            parent[w] = v if w > v and side[w] and parent[w] == sink else parent[w]
            side[w] ^= turned
        teeth, violations[count] = odd_teeth(graph, as_tooth, side, slots[first[count] :])
        if teeth >= 3 and violations[count] > _VIOLATION:
            first[count + 1], count = first[count] + teeth, count + 1
    return handles[:count], violations[:count], first, slots
