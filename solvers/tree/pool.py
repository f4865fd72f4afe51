"""Every row that a search knows: the model's own, then the cuts found so far."""

from typing import NamedTuple

import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Bools, Floats, Ints

_RETIRE_AFTER = 300  # scans in which a cut outside the LP was not broken


class Store(NamedTuple):
    """Row r has the terms `first[r]:first[r + 1]`. The arrays have room to grow."""

    first: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats


class Pool:
    """Rows by a number that never changes. A retired cut keeps its number but loses its terms and bounds."""

    def __init__(self, matrix: Matrix) -> None:
        rows = matrix.rows
        first, column = rows.indptr.astype(np.int64), rows.indices.astype(np.int32)
        self.store = Store(first, column, rows.data.copy(), matrix.row_lower.copy(), matrix.row_upper.copy())
        self.size = self.model_rows = rows.shape[0]
        self.columns = rows.shape[1]
        self.alive = np.ones(self.size, bool)
        self.idle = np.zeros(self.size, np.int64)
        self._sums = np.zeros(self.columns)
        self._known: dict[tuple[float, ...], int] = {}

    def add(self, rows: Rows) -> tuple[Ints, Bools]:
        """Store cuts. Returns each one's number, which is that of its twin if one is stored, and which are new."""
        numbers, fresh, size = np.empty(len(rows), np.int64), np.zeros(len(rows), bool), self.size
        for row, key in enumerate(rows.fingerprints()):
            twin = self._known.get(key, -1)
            if twin < 0 or (twin < self.size and not self.alive[twin]):
                twin = self._known[key] = size
                fresh[row], size = True, size + 1
            numbers[row] = twin
        self._make_room(size, self.store.first[self.size] + len(rows.column))
        _append(self.store, self.size, fresh, rows.entry, rows.column, rows.coefficient, self._sums)
        added = slice(self.size, size)
        self.store.lower[added], self.store.upper[added] = rows.lower[fresh], rows.upper[fresh]
        self.alive[added], self.idle[added], self.size = True, 0, size
        return numbers, fresh

    def add_blank(self, lower: float, upper: float) -> int:
        """The number of a new row with no terms, for a relaxation that supplies them itself."""
        self._make_room(self.size + 1, 0)
        row, self.size = self.size, self.size + 1
        self.store.first[row + 1], self.store.lower[row], self.store.upper[row] = self.store.first[row], lower, upper
        self.alive[row], self.idle[row] = True, 0
        return row

    def broken(self, values: Floats, in_lp: Ints, tolerance: float) -> Ints:
        """The cuts outside the LP that `values` breaks. The others age, and the oldest retire."""
        outside = self.alive[: self.size].copy()
        outside[in_lp] = False
        rows = np.flatnonzero(outside)
        broken = violations(self.store, rows, values) > tolerance
        self.idle[rows] = np.where(broken, 0, self.idle[rows] + 1)
        self.alive[rows[self.idle[rows] > _RETIRE_AFTER]] = False
        return rows[broken]

    def compact(self, is_open: Bools) -> None:
        """Free the terms of retired cuts, and of columns that are closed at 0."""
        _compact(self.store, self.size, self.alive, is_open)

    def rows(self, numbers: Ints) -> Rows:
        first, column, value = select_rows(self.store, numbers, np.arange(self.columns, dtype=np.int32))
        entry = np.repeat(np.arange(len(numbers)), np.diff(first))
        return Rows(entry, column.astype(np.int64), value, self.store.lower[numbers], self.store.upper[numbers])

    def _make_room(self, rows: int, terms: int) -> None:
        first, column, value, lower, upper = self.store
        if rows > len(lower):
            first = np.resize(first, 2 * rows + 1)
            lower, upper, self.alive, self.idle = (
                np.resize(a, 2 * rows) for a in (lower, upper, self.alive, self.idle)
            )
        if terms > len(column):
            column, value = np.resize(column, 2 * terms), np.resize(value, 2 * terms)
        self.store = Store(first, column, value, lower, upper)


@kernel
def _append(store: Store, size: int, fresh: Bools, entry: Ints, column: Ints, value: Floats, sums: Floats) -> None:
    """Write the fresh rows, adding up terms on the same column. `sums` is scratch space, all zero."""
    latest, earlier = np.full(len(fresh), -1), np.empty(len(entry), np.int64)
    for term in range(len(entry) - 1, -1, -1):
        earlier[term], latest[entry[term]] = latest[entry[term]], term
    end = store.first[size]
    for row in range(len(fresh)):
        if not fresh[row]:
            continue
        term = latest[row]
        while term >= 0:
            sums[column[term]] += value[term]
            term = earlier[term]
        term = latest[row]
        while term >= 0:
            if abs(sums[column[term]]) > 1e-14 * abs(value[term]):
                store.column[end], store.value[end] = column[term], sums[column[term]]
                end += 1
            sums[column[term]] = 0.0
            term = earlier[term]
        size += 1
        store.first[size] = end


@kernel
def _compact(store: Store, size: int, alive: Bools, is_open: Bools) -> None:
    end = begin = 0
    for row in range(size):
        stop = store.first[row + 1]
        for term in range(begin, stop if alive[row] else begin):
            if is_open[store.column[term]]:
                store.column[end], store.value[end] = store.column[term], store.value[term]
                end += 1
        begin, store.first[row + 1] = stop, end


@kernel
def violations(store: Store, rows: Ints, values: Floats) -> Floats:
    result = np.empty(len(rows))
    for position, row in enumerate(rows):
        activity = 0.0
        for term in range(store.first[row], store.first[row + 1]):
            activity += store.value[term] * values[store.column[term]]
        result[position] = max(store.lower[row] - activity, activity - store.upper[row])
    return result


@kernel
def norms(store: Store, rows: Ints, place: Ints) -> Floats:
    """The Euclidean length of each row on the columns that have a place."""
    result = np.full(len(rows), 1e-12)
    for position, row in enumerate(rows):
        for term in range(store.first[row], store.first[row + 1]):
            if place[store.column[term]] >= 0:
                result[position] += store.value[term] ** 2
        result[position] = result[position] ** 0.5
    return result


@kernel
def select_rows(store: Store, rows: Ints, place: Ints) -> tuple[Ints, Ints, Floats]:
    """The rows in CSR form, on the columns that have a place, numbered by that place."""
    room = 0
    for row in rows:
        room += store.first[row + 1] - store.first[row]
    first, column, value = np.zeros(len(rows) + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    end = 0
    for position, row in enumerate(rows):
        for term in range(store.first[row], store.first[row + 1]):
            if place[store.column[term]] >= 0:
                column[end], value[end] = place[store.column[term]], store.value[term]
                end += 1
        first[position + 1] = end
    return first, column[:end], value[:end]
