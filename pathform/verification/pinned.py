"""A small model in HiGHS, whose links can be pinned to those of given routes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..formulations import Model, Point, Rows
from ..problems.numerics.arrays import Floats
from ..solvers.backends import highs as hs
from ..solvers.common.run import NoProof
from ..solvers.tree.handler import BROKEN, WHOLE

_MOST_ROUNDS = 500


class Cut(NamedTuple):
    family: str
    rows: Rows
    integral: bool


class Unbounded(Exception):
    """The model's cost has no lower bound."""


class PinnedModel:
    """HiGHS holds the model's rows, then one for each link, then the `active` cuts. `found` has every cut so far."""

    def __init__(self, model: Model) -> None:
        self.model, self.matrix = model, model.matrix()
        self.found: list[Cut] = []
        self.active: list[Cut] = []
        self.highs = hs.new_highs(presolve="off", mip_rel_gap=0.0, mip_abs_gap=1e-7)
        hs.load(self.highs, self.matrix, relax=True)
        hs.add_rows(self.highs, model.links.between(-np.inf, np.inf))
        self.first_cut = self.highs.getNumRow()
        self._pinned = np.full(len(model.links), np.nan)
        self._columns, self._open = np.arange(model.num_variables), np.ones(model.num_variables, bool)

    def pin(self, counts: Floats | None) -> None:
        """Drive each link so often, or with None as the model likes."""
        wanted = np.full(len(self._pinned), np.nan) if counts is None else counts - self.model.links.constant
        for link in np.flatnonzero(wanted != self._pinned).tolist():
            sides = (-np.inf, np.inf) if counts is None else (wanted[link], wanted[link])
            hs.checked(self.highs.changeRowBounds(len(self.matrix.row_lower) + link, *sides), "change bounds")
        self._pinned = wanted

    @contextmanager
    def minimising(self, cost: Floats) -> Iterator[None]:
        hs.checked(self.highs.changeColsCost(len(cost), self._columns, cost), "set costs")
        try:
            yield
        finally:
            hs.checked(self.highs.changeColsCost(len(cost), self._columns, self.matrix.cost), "set costs")

    def add(self, cuts: list[Cut]) -> None:
        if cuts:
            hs.add_rows(self.highs, Rows.join(cut.rows for cut in cuts))
            self.active += cuts

    def drop_cuts(self) -> None:
        if self.active:
            rows = np.arange(self.first_cut, self.highs.getNumRow())
            hs.checked(self.highs.deleteRows(len(rows), rows), "delete rows")
            self.active = []

    def is_whole(self, values: Floats) -> bool:
        return bool(np.abs(values - np.rint(values))[self.matrix.integer].max(initial=0.0) <= WHOLE)

    def relaxed(self) -> Floats | None:
        """The LP's optimum, or None if it has no solution."""
        status = hs.run(self.highs)
        if status == hs.Status.kModelEmpty:
            return np.empty(0) if hs.holds_when_empty(self.highs) else None
        if status in (hs.Status.kUnbounded, hs.Status.kUnboundedOrInfeasible):
            raise Unbounded
        if status not in (hs.Status.kOptimal, hs.Status.kInfeasible):
            raise NoProof(f"HiGHS could not solve the model ({self.highs.modelStatusToString(status)})")
        return np.array(self.highs.getSolution().col_value) if status == hs.Status.kOptimal else None

    def whole(self) -> Floats | None:
        """The cheapest integer point under the rows and the active cuts."""
        values = self.relaxed()
        if values is not None and not self.is_whole(values):
            self._set_integer(True)
            try:
                values = self.relaxed()
            finally:
                self._set_integer(False)
        return None if values is None else np.where(self.matrix.integer, np.rint(values), values)

    def completed(self) -> Floats | None:
        """The cheapest integer point that no family cuts off."""
        for _ in range(_MOST_ROUNDS):
            if (values := self.whole()) is None or not (cuts := self.separate(values)):
                return values
            self.add(cuts)
        raise NoProof(f"the cuts {cuts[0].family!r} were still not at an end after {_MOST_ROUNDS} rounds")

    def separate(self, values: Floats) -> list[Cut]:
        """The broken cuts. As in a solve, the others are dropped."""
        integral = self.is_whole(values)
        values = np.where(self.matrix.integer, np.rint(values), values) if integral else values
        cuts = [
            Cut(family, rows[bites], integral)
            for family, rows in Point(self.model, values, integral, self._open).cuts()
            if (bites := rows.violation(values) > BROKEN).any()
        ]
        self.found += cuts
        return cuts

    def _set_integer(self, integer: bool) -> None:
        kinds = (self.matrix.integer & integer).astype(np.uint8)
        hs.checked(self.highs.changeColsIntegrality(len(kinds), self._columns, kinds), "set integrality")
        hs.set_options(self.highs, presolve="on" if integer else "off")
