"""Arrays of linear expressions, and the blocks of rows that comparing them gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..problems.numerics.arrays import Floats, Ints, offsets, ranges

Operand: TypeAlias = "Expression | ArrayLike"
Key: TypeAlias = int | slice | list[int] | list[bool] | Ints
_NO_INTS, _NO_FLOATS = np.empty(0, np.int64), np.empty(0)


def _sum(left: Any, right: Floats) -> Floats:
    """Where the two nearly cancel, the sum keeps only their 15 digits: 2.000000014 − 2.000000002 is 1.2e-8 exactly.

    Else their rounding would make up a large part of it, and move a row's side by far more than any solver allows for.
    """
    total = left + right
    if right.any() and (lost := (np.abs(total) < 1e-3 * np.abs(right)) & (total != np.rint(total))).any():
        digits = 14 - np.floor(np.log10(np.abs(right[lost] if right.shape == lost.shape else right)))
        total[lost] = np.rint(total[lost] * 10.0**digits) / 10.0**digits
    return total


class Expression:
    """A one-dimensional array of linear expressions in a model's variables.

    It adds, scales, indexes and broadcasts like a numpy array. `weights @ x` and `x.sum()` give one expression,
    `x.sum_by(keys, size)` one for each key, and `<=`, `>=` and `==` a block of rows.

    Term t adds `coefficient[t]` times variable `column[t]` to entry `entry[t]`. Terms may repeat.
    """

    __array_ufunc__ = None  # so that numpy leaves `array * expression` to us
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, entry: Ints, column: Ints, coefficient: Floats, constant: Floats) -> None:
        self.entry, self.column, self.coefficient, self.constant = entry, column, coefficient, constant

    @staticmethod
    def of(value: Operand) -> "Expression":
        """An expression as it is, or numbers as constant expressions."""
        if isinstance(value, Expression):
            return value
        return Expression(_NO_INTS, _NO_INTS, _NO_FLOATS, np.array(value, dtype=float).ravel())

    @staticmethod
    def join(parts: Iterable[Operand]) -> "Expression":
        """Expressions or numbers, one after another."""
        items = [Expression.of(part) for part in parts] or [Expression.of([])]
        if len(items) == 1:
            return items[0]
        entry, first_term, first_entry = np.concatenate([item.entry for item in items]), 0, 0
        for item in items:
            entry[first_term : first_term + len(item.entry)] += first_entry
            first_term, first_entry = first_term + len(item.entry), first_entry + len(item)
        return Expression(
            entry,
            np.concatenate([item.column for item in items]),
            np.concatenate([item.coefficient for item in items]),
            np.concatenate([item.constant for item in items]),
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __repr__(self) -> str:
        return f"<{len(self)} linear expressions with {len(self.column)} terms>"

    def __getitem__(self, key: Key) -> "Expression":
        if isinstance(key, np.ndarray) and key.dtype.kind == "i":
            picked = key.ravel()
        else:
            picked = np.ravel(np.arange(len(self))[key])
        constant = self.constant[picked]
        if self._one_term_each:
            return Expression(np.arange(len(picked)), self.column[picked], self.coefficient[picked], constant)
        order, first, count = self._by_entry
        terms = order[ranges(first[picked], count[picked])]
        entry = np.repeat(np.arange(len(picked)), count[picked])
        return Expression(entry, self.column[terms], self.coefficient[terms], constant)

    def sum_by(self, keys: Ints, size: int) -> "Expression":
        """Entry k of the result is the sum of the entries whose key is k. Keys outside 0..size-1 are left out."""
        keys = np.asarray(keys, dtype=np.int64)
        if keys.shape != (len(self),):
            raise ValueError(f"sum_by needs one key for each of the {len(self)} entries, not {keys.shape}")
        if len(keys) and (keys.min() < 0 or keys.max() >= size):
            inside = np.flatnonzero((keys >= 0) & (keys < size))
            return self[inside].sum_by(keys[inside], size)
        constant = np.bincount(keys, self.constant, size).astype(float, copy=False)
        return Expression(keys[self.entry], self.column, self.coefficient, constant)

    def sum(self) -> "Expression":
        return Expression(np.zeros(len(self.entry), np.int64), self.column, self.coefficient, self.constant.sum()[None])

    def __add__(self, other: Operand) -> "Expression":
        left, right = self, Expression.of(other)
        if len(left) != len(right):
            left, right = left._spread(len(right)), right._spread(len(left))
        if not len(right.entry):
            return Expression(left.entry, left.column, left.coefficient, _sum(left.constant, right.constant))
        return Expression(
            np.concatenate((left.entry, right.entry)),
            np.concatenate((left.column, right.column)),
            np.concatenate((left.coefficient, right.coefficient)),
            _sum(left.constant, right.constant),
        )

    def __mul__(self, factor: ArrayLike) -> "Expression":
        if isinstance(factor, Expression):
            raise TypeError("the product of two expressions is not linear")
        factor = np.asarray(factor, dtype=float)
        if factor.size == 1:
            return Expression(self.entry, self.column, self.coefficient * factor.item(), self.constant * factor.item())
        if factor.ndim != 1:
            raise ValueError(f"a factor must be a number or a vector, not an array of shape {factor.shape}")
        base = self._spread(len(factor))
        return Expression(base.entry, base.column, base.coefficient * factor[base.entry], base.constant * factor)

    def __rmatmul__(self, weights: ArrayLike) -> "Expression":
        weights = np.atleast_2d(np.asarray(weights, dtype=float))
        if weights.ndim != 2 or weights.shape[1] != len(self):
            raise ValueError(f"weights of shape {weights.shape} do not fit {len(self)} expressions")
        if len(weights) == 1:
            factor = weights[0][self.entry]
            terms = slice(None) if factor.all() else np.flatnonzero(factor)
            column, coefficient = self.column[terms], self.coefficient[terms] * factor[terms]
            return Expression(np.zeros(len(column), np.int64), column, coefficient, weights @ self.constant)
        rows, entries = np.nonzero(weights)
        return (self[entries] * weights[rows, entries]).sum_by(rows, len(weights))

    def __matmul__(self, weights: ArrayLike) -> "Expression":
        return self.__rmatmul__(np.transpose(weights))

    def __neg__(self) -> "Expression":
        return Expression(self.entry, self.column, -self.coefficient, -self.constant)

    def __sub__(self, other: Operand) -> "Expression":
        return self + -Expression.of(other)

    def __rsub__(self, other: Operand) -> "Expression":
        return -self + other

    def __truediv__(self, divisor: ArrayLike) -> "Expression":
        return self * (1 / np.asarray(divisor, dtype=float))

    __radd__ = __add__
    __rmul__ = __mul__

    def between(self, lower: ArrayLike, upper: ArrayLike) -> "Rows":
        """The rows `lower <= self <= upper`, for numbers or arrays."""
        return Rows(self.entry, self.column, self.coefficient, _sum(lower, -self.constant), _sum(upper, -self.constant))

    def __le__(self, other: Operand) -> "Rows":
        return (self - other).between(-np.inf, 0.0)

    def __ge__(self, other: Operand) -> "Rows":
        return (self - other).between(0.0, np.inf)

    def __eq__(self, other: Operand) -> "Rows":  # type: ignore[override]
        return (self - other).between(0.0, 0.0)

    def evaluate(self, values: Floats) -> Floats:
        """The value of each entry, given the value of every variable."""
        terms = self.coefficient * values[self.column]
        return (terms if self._one_term_each else np.bincount(self.entry, terms, len(self))) + self.constant

    def _spread(self, size: int) -> "Expression":
        """A single expression repeated to `size`. Any other must have that size, or meet a single one."""
        if len(self) == size or size == 1:
            return self
        if len(self) != 1:
            raise ValueError(f"arrays of {len(self)} and {size} entries do not fit together")
        return self[np.zeros(size, np.int64)]

    @cached_property
    def _one_term_each(self) -> bool:
        return len(self.entry) == len(self) and bool((self.entry == np.arange(len(self))).all())

    @cached_property
    def _by_entry(self) -> tuple[Ints, Ints, Ints]:
        first = offsets(self.entry, len(self))
        return np.argsort(self.entry, kind="stable"), first[:-1], np.diff(first)


@dataclass(frozen=True, eq=False)
class Rows:
    """A block of rows `lower <= terms <= upper`. Make one by comparing expressions."""

    entry: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats

    @staticmethod
    def of(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Rows":
        """The rows of a scipy CSR array."""
        entry = np.repeat(np.arange(len(lower)), np.diff(matrix.indptr))
        return Rows(entry, matrix.indices.astype(np.int64), matrix.data, lower, upper)

    @staticmethod
    def join(blocks: Iterable["Rows"]) -> "Rows":
        """Blocks of rows, one after another."""
        items = list(blocks)
        if len(items) == 1:
            return items[0]
        terms = Expression.join(Expression(b.entry, b.column, b.coefficient, np.zeros(len(b))) for b in items)
        lower = np.concatenate([_NO_FLOATS, *(block.lower for block in items)])
        upper = np.concatenate([_NO_FLOATS, *(block.upper for block in items)])
        return Rows(terms.entry, terms.column, terms.coefficient, lower, upper)

    def __len__(self) -> int:
        return len(self.lower)

    def __bool__(self) -> bool:
        raise TypeError("rows have no truth value; for a <= x <= b write x.between(a, b)")

    def __getitem__(self, key: Key) -> "Rows":
        terms = Expression(self.entry, self.column, self.coefficient, np.zeros(len(self)))[key]
        return terms.between(np.ravel(self.lower[key]), np.ravel(self.upper[key]))

    def violation(self, values: Floats) -> Floats:
        """By how much each row is broken; not positive where it holds."""
        activity = np.bincount(self.entry, self.coefficient * values[self.column], len(self))
        return np.maximum(self.lower - activity, activity - self.upper)

    def fingerprints(self) -> list[tuple[float, float, float]]:
        """For each row, a key that equal rows share, whatever the order of their terms, and others next to never do."""
        mixed = (self.column.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        salt = 1 + (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB) / 2.0**64
        marks = np.bincount(self.entry, self.coefficient * salt, len(self)).round(9)
        return list(zip(marks.tolist(), self.lower.tolist(), self.upper.tolist()))

    def matrix(self, columns: int) -> sparse.csr_array:
        """The terms as a scipy CSR array, with repeats added up and zeros dropped."""
        places = (self.entry.astype(np.int32), self.column.astype(np.int32))
        matrix = sparse.csr_array((self.coefficient, places), shape=(len(self), columns))
        matrix.eliminate_zeros()
        return matrix
