"""Lists elementary paths in order of cost, guided by the labels of a forward sweep."""

import math

import numpy as np

from ...problems.arrays import Ints
from .direction import SLICE
from .labeler import Goal, Labeler
from .labels import ARC, NODE, PARENT
from .memories import OutOfRoom
from .paths import find_cycles, read_paths
from .suffixes import (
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

_BATCH = 32  # paths between two looks at the goal
_LESSONS = 300  # waiting suffixes whose cycles are ruled out at a time


class Listing:
    """One search over suffixes, on a labeler that has just covered the paths that cost less than `reach`."""

    def __init__(self, labeler: Labeler, reach: float) -> None:
        self.labeler, self.reach = labeler, reach
        space, forward, memories, cost = labeler.space, labeler.forward, labeler.memories, labeler.costs.arc
        first, into, _ = labeler.backward.adjacency
        self._graph = Inward(
            *(first, into, np.array(space.tail, np.int32), np.array(cost, float), space.use),
            *(forward.opens, forward.closes, forward.floor, memories.bit, memories.required),
            *(space.curve, space.penalised, float(space.penalty_start), space.source),
            noise=0.0 if (cost == np.rint(cost)).all() else 4e-15,
        )
        self._prefixes = forward.as_opposite(labeler.backward)
        self._suffixes = Suffixes(
            np.array([1, 1, 0, 0, 0]),
            np.full(1024, -np.inf),
            np.zeros((1024, PREFIX + 1), np.int32),
            np.zeros(1024, np.int32),
            np.empty(_BATCH, np.int32),
            stamp=np.full(space.size, -1, np.int32),
            memory=np.zeros(len(memories.required), np.uint64),
            shape=np.empty((3, len(space.spans))),
        )
        self._suffixes.link[0, [NODE, PARENT, ARC]] = space.target, -1, -1

    def hand_over(self, goal: Goal, patience: float) -> bool:
        """Give the goal each path within its cutoff. False once `patience` steps have gone into suffixes on none."""
        listed = 0
        while not goal.done:
            self.labeler.clock.check()
            suffixes, cutoff = self._suffixes, min(goal.cutoff, math.nextafter(self.reach, -math.inf), 1e300)
            status = grow_suffixes(self._graph, self._prefixes, suffixes, cutoff, int(min(SLICE, patience)))
            counter, found = suffixes.counter, suffixes.found[: suffixes.counter[FOUND]]
            first, arcs = self._walks(found)
            for start, end, cost in zip(first.tolist(), first[1:].tolist(), suffixes.bound[found].tolist()):
                if cost <= goal.cutoff:
                    goal.take(arcs[start:end], cost)
            if status == FINISHED:
                goal.raise_bound(self.reach if self.reach <= goal.cutoff else math.inf)
                break
            goal.raise_bound(float(suffixes.bound[suffixes.heap[0]]))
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
        first, arcs = self._walks(waiting[np.argsort(suffixes.bound[waiting], kind="stable")[:_LESSONS]])
        self.labeler.memories.remember(*find_cycles(first, space.head[arcs], space.size)[1:])

    def _walks(self, suffixes: Ints) -> tuple[Ints, Ints]:
        """Each suffix after its cheapest label, as offsets and arcs."""
        link = self._suffixes.link
        parts = np.array(link[suffixes][:, [PREFIX, ARC, PARENT]], np.int64, order="C")
        return read_paths(self.labeler.forward.labels.link, link, parts, np.empty(0, np.int64))

    def _grow(self) -> None:
        old = {name: getattr(self._suffixes, name) for name in ("bound", "link", "heap")}
        if 3 * sum(array.nbytes for array in old.values()) > self.labeler.memory / 4:
            raise OutOfRoom
        self._suffixes = self._suffixes._replace(**{name: np.concatenate([own, own]) for name, own in old.items()})
