"""A model in whole numbers only, for a solver that knows no others, such as CP-SAT."""

import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...problems.errors import Unsupported
from ...problems.numerics.arrays import Floats

_VALUE_BITS = 24  # a continuous variable takes up to 2²⁴ steps from zero
_SUM_BITS = 50  # every sum stays exact in doubles, in which PuLP carries it


class IntegerGrid:
    """Continuous variables count small steps, and rows and costs are scaled by powers of two and rounded.

    Each row is widened by the most that this rounding can move it. So every solution has a neighbour on the grid, which
    costs at most `cost_error` more, and the solver's bounds and its "infeasible" hold for the model itself.
    """

    def __init__(self, matrix: Matrix, solver: str) -> None:
        size = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
        if not (size[matrix.integer] <= 1e12).all() or not np.isfinite(size).all():
            raise Unsupported(f"a variable without bounds, or with bounds over 1e12, to {solver}")
        self.step = np.where(matrix.integer, 1.0, _power_above(size) / 2**_VALUE_BITS)
        lower = np.where(matrix.integer, np.ceil(matrix.lower - 1e-9), np.floor(matrix.lower / self.step))
        upper = np.where(matrix.integer, np.floor(matrix.upper + 1e-9), np.ceil(matrix.upper / self.step))
        self._most = np.maximum(np.abs(lower), np.abs(upper)).clip(1)
        self._rounding = np.where(matrix.integer, 0.0, 0.5)
        columns = np.arange(len(size))
        cost, scale, error = self._rounded(np.zeros_like(columns), columns, matrix.cost, 1)
        self.cost_scale, self.cost_error = float(scale[0]), float(error[0] / scale[0])
        self.matrix = matrix._replace(cost=cost, lower=lower, upper=upper, integer=np.ones(len(size), bool))

    def rows(self, rows: Rows) -> Rows:
        terms, scale, error = self._rounded(rows.entry, rows.column, rows.coefficient, len(rows))
        reach = np.bincount(rows.entry, np.abs(terms) * self._most[rows.column], len(rows))
        # The data are rounded too: 0.1 + 0.2 is above 0.3 in doubles.
        lower = np.ceil((rows.lower - 1e-9 * np.abs(rows.lower)) * scale - error - 1e-13 * reach)
        upper = np.floor((rows.upper + 1e-9 * np.abs(rows.upper)) * scale + error + 1e-13 * reach)
        lower, upper = np.where(lower < -reach, -np.inf, lower), np.where(upper > reach, np.inf, upper)
        return Rows(rows.entry, rows.column, terms, np.minimum(lower, reach + 1), np.maximum(upper, -reach - 1))

    def _rounded(self, entry: np.ndarray, column: np.ndarray, values: Floats, count: int) -> tuple[Floats, ...]:
        """Whole coefficients for sums of terms, each sum's factor, and the most by which each can then be off."""
        exact, most = values * self.step[column], self._most[column]
        scale = 2.0**_SUM_BITS / _power_above(np.bincount(entry, np.abs(exact) * most, count))
        exact = exact * scale[entry]
        whole = np.rint(exact)
        error = np.bincount(entry, np.abs(whole - exact) * most + np.abs(exact) * self._rounding[column], count)
        common = np.zeros(count, np.int64)
        np.gcd.at(common, entry, whole.astype(np.int64))
        common = common.clip(1)
        return whole / common[entry], scale / common, error / common


def _power_above(sizes: Floats) -> Floats:
    return 2.0 ** np.ceil(np.log2(np.where(sizes > 0, sizes, 1.0)))
