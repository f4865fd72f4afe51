"""The rows and columns that are in the LP now, how they age out of it, and bases that outlive such changes."""

from typing import Any, NamedTuple

import numpy as np

from ...problems.numerics.arrays import Bools, Floats, Ints
from ..backends import highs as hs
from .pool import Pool

_ROW_AGE, _COLUMN_AGE = 5, 30  # solves for which a slack cut, or a column at 0, stays in the LP
Terms = tuple[Ints, Ints, Floats]
"""Rows in CSR form, on the LP's columns."""


class RowSet:
    """`numbers` holds the pool's number of each row of the LP. The model's own rows come first, and never leave."""

    def __init__(self, highs: Any, pool: Pool, numbers: Ints) -> None:
        self._highs, self._pool, self.numbers = highs, pool, numbers
        self.observed: tuple[Ints, Floats] = (numbers[:0], np.empty(0))
        """The rows of the last LP that was solved to its end, and their duals."""
        self._age = np.zeros(len(numbers), np.int64)

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, rows: Ints, terms: Terms) -> None:
        store, (first, column, value) = self._pool.store, terms
        status = self._highs.addRows(len(rows), store.lower[rows], store.upper[rows], len(value), first, column, value)
        hs.checked(status, "add rows")
        self.numbers = np.concatenate([self.numbers, rows])
        self._age = np.concatenate([self._age, np.zeros(len(rows), np.int64)])

    def missing(self, rows: Ints) -> Ints:
        """Those of some rows of the pool that are not in the LP, each once and in order."""
        outside = np.zeros(self._pool.size, bool)
        outside[rows] = True
        outside[self.numbers] = False
        return np.flatnonzero(outside)

    def drop(self, dropped: Bools) -> None:
        if dropped.any():
            hs.checked(self._highs.deleteRows(int(dropped.sum()), np.flatnonzero(dropped)), "delete rows")
            self.numbers, self._age = self.numbers[~dropped], self._age[~dropped]

    def observe(self, duals: Floats) -> None:
        self._age, self.observed = np.where(duals == 0, self._age + 1, 0), (self.numbers, duals)

    def slack_cuts(self, solves: int = _ROW_AGE) -> Bools:
        """The cuts that have had no dual value for so many solves."""
        return (self._age >= solves) & (self.numbers >= self._pool.model_rows)

    def binding_cuts(self) -> Ints:
        """The pool's numbers of the cuts that had a dual value in one of the last solves."""
        return self.numbers[~self.slack_cuts() & (self.numbers >= self._pool.model_rows)]


class ColumnSet:
    """`numbers` holds the model's number of each column of the LP, and `place` the reverse, with -1 for one outside."""

    def __init__(self, highs: Any, size: int, numbers: Ints) -> None:
        self._highs, self.numbers = highs, numbers
        self.place = np.full(size, -1, np.int32)
        self.place[numbers] = np.arange(len(numbers))
        self._age = np.zeros(len(numbers), np.int64)

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, columns: Ints, cost: Floats, lower: Floats, upper: Floats, terms: Terms) -> None:
        """`cost` and the bounds are those of all the model's columns."""
        hs.add_columns(self._highs, cost[columns], lower[columns], upper[columns], terms)
        self.place[columns] = len(self) + np.arange(len(columns))
        self.numbers = np.concatenate([self.numbers, columns])
        self._age = np.concatenate([self._age, np.zeros(len(columns), np.int64)])

    def drop(self, dropped: Bools) -> None:
        if dropped.any() and not dropped.all():
            hs.checked(self._highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped)), "delete columns")
            self.place[self.numbers[dropped]] = -1
            self.numbers, self._age = self.numbers[~dropped], self._age[~dropped]
            self.place[self.numbers] = np.arange(len(self))

    def observe(self, reduced_cost: Floats) -> None:
        self._age = np.where(reduced_cost[self.numbers] > 1e-6, self._age + 1, 0)

    def idle(self, solves: int = _COLUMN_AGE) -> Bools:
        """The columns that have had a positive reduced cost for so many solves."""
        return self._age >= solves


class Basis(NamedTuple):
    """A basis by pool row and model column."""

    tight_rows: Ints
    row_at_upper: Bools
    basic_columns: Ints
    upper_columns: Ints
