"""A box around the duals (Marsten, Hogan and Blankenship), which keeps them from swinging while columns are few."""

from typing import Any

import numpy as np

from ...problems.numerics.arrays import Floats, Ints
from ..backends import highs as hs

_MOST_GROWTH = 50


class DualBox:
    """Each of `rows` gets two columns that let it be missed, at its dual's `centre` plus or minus `width`.

    They are the LP's columns from `first` on, and are shut until `around` is called.
    """

    def __init__(self, highs: Any, rows: Ints, first: int) -> None:
        self._highs, self.rows, self.is_open, self.width = highs, rows, False, 0.0
        self._columns, count = first + np.arange(2 * len(rows)), 2 * len(rows)
        nothing, signs = np.zeros(count), np.repeat([1.0, -1.0], len(rows))
        hs.checked(
            highs.addCols(count, nothing, nothing, nothing, count, np.arange(count), np.tile(rows, 2), signs),
            "add columns",
        )

    def __len__(self) -> int:
        return len(self._columns)

    def around(self, centre: Floats, width: float) -> None:
        """Open it. `centre` has an entry for each of `rows`."""
        self.width, self._widest = width, _MOST_GROWTH * width
        self.move(centre)

    def widen(self, centre: Floats, factor: float) -> None:
        """A box that keeps holding the duals back is shut, as it may hide that the LP is infeasible."""
        self.width *= factor
        return self.move(centre) if self.width <= self._widest else self.shut()

    def move(self, centre: Floats) -> None:
        cost = np.concatenate([centre + self.width, self.width - centre])
        hs.checked(self._highs.changeColsCost(len(self), self._columns, cost), "set costs")
        self._bound(1.0)

    def binds(self, values: Floats) -> bool:
        return self.is_open and bool(values[self._columns].max(initial=0.0) > 1e-9)

    def shut(self) -> None:
        if self.is_open:
            self._bound(0.0)

    def _bound(self, most: float) -> None:
        self.is_open = most > 0
        status = self._highs.changeColsBounds(len(self), self._columns, np.zeros(len(self)), np.full(len(self), most))
        hs.checked(status, "change bounds")
