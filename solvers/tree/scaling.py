"""A model's rows and continuous columns, scaled by powers of two to the sizes that solvers' tolerances are made for."""

from dataclasses import replace

import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...formulations.model import Model
from ...problems.numerics.arrays import Floats

_SMALLEST, _LARGEST, _SHRUNK = 2.0**-4, 2.0**14, 2.0**6


def reach(matrix: Matrix) -> Floats:
    """For each column, the largest value that it needs to balance the bounded rest of any one of its rows."""
    terms, sizes = matrix.rows, np.maximum(matrix.upper, -matrix.lower)
    sides = np.nan_to_num(np.abs([matrix.row_lower, matrix.row_upper]), posinf=0.0).max(axis=0)
    row = np.repeat(np.arange(len(sides)), np.diff(terms.indptr))
    own = np.abs(terms.data) * np.nan_to_num(sizes, posinf=0.0)[terms.indices]
    result = np.zeros(len(sizes))
    np.maximum.at(result, terms.indices, ((sides + np.bincount(row, own, len(sides)))[row] - own) / np.abs(terms.data))
    return result


class Scaling:
    """A model's value is `columns` times the solver's. Powers of two round nothing, and ordinary sizes are kept.

    Without `shrink` nothing is made smaller, so that a solver's tolerances hold in the model's own units too.
    """

    def __init__(self, model: Model, matrix: Matrix, shrink: bool = True) -> None:
        self._largest = _LARGEST if shrink else np.inf
        self.columns = np.ones(model.num_variables)
        sizes = np.maximum(matrix.upper, -matrix.lower)
        if any(kind == "variables" for kind, _ in model.own):  # a user's bounds need not tell the size of the values
            sizes = np.minimum(sizes, np.where((by_rows := reach(matrix)) > 0, by_rows, 1.0))
        for block in model.variables.values():
            if not block.integer and len(columns := block.variables.column):
                self.columns[columns] = self._divisors(np.nan_to_num(sizes[columns].max(keepdims=True), posinf=1.0))
        self._plain = bool((self.columns == 1).all())

    def matrix(self, matrix: Matrix) -> Matrix:
        terms, sizes = matrix.rows, np.abs(matrix.rows.data)
        if self._plain and sizes.min(initial=1.0) >= _SMALLEST and sizes.max(initial=1.0) <= self._largest:
            return matrix
        rows, terms = self.rows(Rows.of(terms, matrix.row_lower, matrix.row_upper)), terms.copy()
        terms.data = rows.coefficient
        return matrix._replace(
            cost=matrix.cost * self.columns,
            lower=matrix.lower / self.columns,
            upper=matrix.upper / self.columns,
            rows=terms,
            row_lower=rows.lower,
            row_upper=rows.upper,
        )

    def rows(self, rows: Rows, trusted: bool = False) -> Rows:
        """`trusted` says that no row has tiny coefficients alone, which saves looking at each."""
        if trusted and self._plain and np.abs(rows.coefficient).max(initial=0.0) <= self._largest:
            return rows
        coefficient = rows.coefficient * self.columns[rows.column]
        largest = np.zeros(len(rows))
        np.maximum.at(largest, rows.entry, np.abs(coefficient))
        by = self._divisors(largest)
        return Rows(rows.entry, rows.column, coefficient / by[rows.entry], rows.lower / by, rows.upper / by)

    def values(self, scaled: Floats) -> Floats:
        """A solver's values as the model's."""
        return scaled if self._plain else scaled * self.columns

    def scaled(self, values: Floats) -> Floats:
        """The model's values as a solver's."""
        return values if self._plain else values / self.columns

    def stated(self, rows: Rows) -> Rows:
        """Scaled rows on the model's own variables."""
        return replace(rows, coefficient=rows.coefficient / self.columns[rows.column])

    def _divisors(self, sizes: Floats) -> Floats:
        powers = np.ldexp(1.0, np.frexp(sizes)[1])
        return np.where(sizes > self._largest, powers / _SHRUNK, np.where(sizes < _SMALLEST, powers, 1.0))
