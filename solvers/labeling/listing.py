"""Lists elementary paths in order of cost, guided by the labels of a forward sweep."""

import math

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from .direction import SLICE
from .kernels.labels import ARC, NODE, PARENT
from .kernels.paths import find_cycles, read_paths
from .kernels.suffixes import (
    BOUND,
    COUNT,
    EXPANDED,
    FINISHED,
    FOUND,
    NEEDS_ROOM,
    PREFIX,
    WAITING,
    WORK,
    Inward,
    Suffixes,
    grow_suffixes,
)
from .labeler import Goal, Labeler
from .memories import OutOfRoom

_BATCH = 32  # the most paths between two looks at the goal
_LESSONS = 300  # waiting suffixes whose cycles are ruled out at a time


class Listing:
    """Searches over suffixes, on a labeler that has just covered the paths that cost less than `reach`.

    A search gives up once `patience` steps have gone into suffixes that are on no path.
    """

    def __init__(self, labeler: Labeler, reach: float, patience: float) -> None:
        self.labeler, self.reach, self.patience = labeler, reach, patience
        space, forward, memories, cost = labeler.space, labeler.forward, labeler.memories, labeler.costs.arc
        first, into, _ = labeler.backward.adjacency
        self._graph = Inward(
            *(first, into, np.array(space.tail, np.int32), np.array(cost, float), space.use),
            *(forward.opens, forward.closes.copy(), forward.floor, memories.bit, memories.required),
            *(space.curve, space.penalised, float(space.penalty_start), space.source),
            noise=0.0 if (cost == np.rint(cost)).all() else 4e-15,
        )
        self._prefixes = forward.as_opposite(labeler.backward)
        self._suffixes = Suffixes(
            np.zeros(5, np.int64),
            np.zeros((1024, 2)),
            np.zeros((1024, PREFIX + 1), np.int32),
            np.zeros(1024, np.int32),
            np.empty(_BATCH, np.int32),
            stamp=np.full(space.size, -1, np.int32),
            memory=np.zeros(len(memories.required), np.uint64),
            shape=np.empty((3, len(space.usages))),
        )

    def hand_over(self, goal: Goal, caps: Floats | float = math.inf) -> bool:
        """Give the goal each path within its cutoff whose totals are within `caps`. False if it gave up."""
        self._start(caps)
        listed, batch, patience = 0, 1, self.patience
        while not goal.done:
            self.labeler.clock.check()
            suffixes = self._suffixes._replace(found=self._suffixes.found[:batch])
            batch, cutoff = min(4 * batch, _BATCH), min(goal.cutoff, math.nextafter(self.reach, -math.inf), 1e300)
            status = grow_suffixes(self._graph, self._prefixes, suffixes, cutoff, int(min(SLICE, patience)))
            counter, found = suffixes.counter, suffixes.found[: suffixes.counter[FOUND]]
            first, arcs = self._walks(found)
            for start, end, cost in zip(first.tolist(), first[1:].tolist(), suffixes.key[found, BOUND].tolist()):
                if cost <= goal.cutoff:
                    goal.take(arcs[start:end], cost)
            if status == FINISHED:
                goal.raise_bound(self.reach if self.reach <= goal.cutoff else math.inf)
                break
            goal.raise_bound(float(suffixes.key[suffixes.heap[0], BOUND]))
            listed += len(arcs)
            if status == NEEDS_ROOM:
                self._grow()
            elif counter[WORK] * (1 - listed / counter[EXPANDED]) > patience:
                return False
        return True

    def rule_out_cycles(self) -> None:
        """A suffix leads nowhere when its cheapest label repeats a node. Make the memories forbid the nearest such."""
        suffixes, space = self._suffixes, self.labeler.space
        waiting = suffixes.heap[: suffixes.counter[WAITING]]
        first, arcs = self._walks(waiting[np.argsort(suffixes.key[waiting, BOUND], kind="stable")[:_LESSONS]])
        self.labeler.memories.remember(*find_cycles(first, space.head[arcs], space.size)[1:])

    def _start(self, caps: Floats | float) -> None:
        """Leave only the empty suffix."""
        suffixes, target = self._suffixes, self.labeler.space.target
        self._graph.most[target] = np.minimum(self.labeler.forward.closes[target], caps)
        suffixes.counter[:], suffixes.stamp[:], suffixes.key[0, BOUND], suffixes.heap[0] = 0, -1, -math.inf, 0
        suffixes.counter[[COUNT, WAITING]] = 1
        suffixes.link[0, [NODE, PARENT, ARC]] = target, -1, -1

    def _walks(self, suffixes: Ints) -> tuple[Ints, Ints]:
        """Each suffix after its cheapest label, as offsets and arcs."""
        link = self._suffixes.link
        parts = np.array(link[suffixes][:, [PREFIX, ARC, PARENT]], np.int64, order="C")
        return read_paths(self.labeler.forward.labels.link, link, parts, np.empty(0, np.int64))

    def _grow(self) -> None:
        old = {name: getattr(self._suffixes, name) for name in ("key", "link", "heap")}
        if 3 * sum(array.nbytes for array in old.values()) > self.labeler.memory / 4:
            raise OutOfRoom
        self._suffixes = self._suffixes._replace(**{name: np.concatenate([own, own]) for name, own in old.items()})
