"""Searches over visited sets: all paths within a cutoff, the best through each set, or those of a beam."""

import math
from collections.abc import Callable

import numpy as np

from ...problems.numerics.arrays import Floats
from ..common.clock import Stopped
from .direction import SLICE, Direction, Paths
from .kernels.agenda import NO_AGENDA, Agenda
from .kernels.join import Opposite
from .kernels.labels import COST, NODE, Labels
from .kernels.paths import read_paths
from .kernels.sets import (
    CELLS,
    COUNT,
    FINISHED,
    LAYER_END,
    LENGTH,
    MADE,
    NEEDS_LABELS,
    RANKED,
    TRUE,
    WORK,
    SetTable,
    grow_sets,
)
from .memories import Memories

_FIRST_ROOM = 2**14  # labels


class SetSearch:
    """Works in a forward direction that has been reset, with `memories` that have a bit for each inner node.

    Given each arc's `key`, which is its true cost and a tie number, only the best path through each set is kept.
    """

    def __init__(
        self, direction: Direction, memories: Memories, key: Floats | None, noise: float, agenda: Agenda = NO_AGENDA
    ) -> None:
        self.direction, self.memories, self.key, self.noise, self.agenda = direction, memories, key, noise, agenda
        self.work = self.made = self.length = 0
        self.least_dropped = math.inf
        """The lowest rank that the last beam had no room for; inf if it was exact."""

    def run(
        self,
        cutoff: float,
        far: Opposite,
        stop: Callable[[], bool],
        width: int = 0,
        most_labels: float = math.inf,
        most_work: float = math.inf,
        foresee: bool = False,
    ) -> Paths | None:
        """The paths, with their keys as costs; None if they take, or can be foreseen to take, too much work or memory.

        Raises Stopped when `stop()`.
        """
        direction = self.direction
        policy, bounds = direction.policy(self.memories, math.inf, width, False, True), direction.bounds(cutoff)
        labels, table = self._start(len(policy.required))
        counter, until = (
            table.counter,
            np.array([min(SLICE, most_work + 1), most_labels // 50 if foresee else 2**62], np.int64),
        )
        while (
            status := grow_sets(direction.graph, policy, bounds, labels, far, self.agenda, table, until)
        ) != FINISHED:
            self._observe(table)
            if stop():
                raise Stopped
            ended = foresee and self.length > 2 and self.made == table.made[self.length] > until[1]
            if (_forecast(table.made[: self.length + 1]) if ended else self.made) > most_labels:
                return None
            if self.work > most_work:
                return None
            if status == NEEDS_LABELS:
                if (grown := self._grow(labels, table)) is None:
                    return None
                labels, table = grown
        self._observe(table)
        ends = np.flatnonzero(labels.link[: counter[COUNT], NODE] == direction.goal)
        parts = np.column_stack([ends, np.full((len(ends), 2), -1)])
        return Paths(table.key[ends, TRUE], *read_paths(labels.link, labels.link, parts, ends[:0]))

    def _observe(self, table: SetTable) -> None:
        self.work, self.made, self.length = table.counter[[WORK, MADE, LENGTH]].tolist()
        self.least_dropped = float(table.least_dropped[0])

    def _start(self, words: int) -> tuple[Labels, SetTable]:
        direction, counter = self.direction, np.zeros(8, np.int64)
        direction.start(words)
        labels = direction.new_labels(_FIRST_ROOM, direction.labels.bits.shape[1])
        for array, first in zip(labels, direction.labels):
            array[: direction.count] = first[: direction.count]
        cell = np.full(0 if self.key is None else _FIRST_ROOM, -1, np.int32)
        counter[[COUNT, RANKED, LAYER_END, MADE, CELLS]] = *[direction.count] * 4, len(cell)
        arc_key = np.zeros((len(direction.tail), 2)) if self.key is None else self.key
        made, key = np.full(direction.space.size + 2, direction.count, np.int64), np.zeros((_FIRST_ROOM, 3))
        key[: direction.count, TRUE] = labels.real[: direction.count, COST]
        return labels, SetTable(counter, cell, key, arc_key, self.noise, np.full(1, np.inf), made)

    def _grow(self, labels: Labels, table: SetTable) -> tuple[Labels, SetTable] | None:
        """Longer arrays, as far as the old and the new together fit under the cap."""
        old, length = (*labels, table.key), len(labels.link)
        each = sum(array[:1].nbytes for array in old) + 4
        wanted = int(min((4 if length < 10**6 else 2) * length, self.direction.memory / each - length, 2**31 - 1))
        if wanted < 1.1 * length:
            return None
        new = [np.empty((wanted, array.shape[1]), array.dtype) for array in old]
        for source, target in zip(old, new):
            target[:length] = source
        cell = np.resize(table.cell, 1 << wanted.bit_length() - 1) if len(table.cell) else table.cell
        return Labels(*new[:3]), table._replace(key=new[3], cell=cell)


def _forecast(made: Floats) -> float:
    """About how many labels there will be, from the numbers up to each length so far. Their growth slows steadily."""
    earlier, before, count = np.diff(made[-4:]).astype(float).tolist()
    total, growth = float(made[-1]), count / before
    slowing = min(0.9, growth / (before / earlier))
    while count > 1e-3 * total:
        growth *= slowing
        count *= growth
        total += count
    return total
