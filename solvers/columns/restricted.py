"""The restricted master: a model's LP with its links, and the sums of those, replaced by the paths known so far."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...formulations.expression import Expression, Rows
from ...formulations.matrix import Matrix
from ...formulations.model import Model
from ...problems.numerics.arrays import Bools, Floats, Ints
from ..backends import highs as hs
from ..common.run import Run
from ..tree.pool import select_rows
from ..tree.relaxation import Relaxation
from ..tree.simplex import Simplex
from ..tree.working_set import ColumnSet, RowSet, Terms
from .box import DualBox
from .rank_one import CutTable, RankOne
from .store import NO_COLUMNS, Columns, Sparse, coefficients, nonzeros

# No path has a value above 1. With a bound, a new one keeps the basis dual feasible, for the quicker dual simplex.
_PATH_CAP = 2.0


class Snapshot(NamedTuple):
    """An LP's rows and paths, and its basis."""

    rows: Ints
    paths: Columns
    basis: Any


class _Layout(NamedTuple):
    """Some rows as paths need them: the terms by variable, and the rank-1 cuts with their places among the rows."""

    terms: Sparse
    table: CutTable
    cuts: Ints
    counts: Bools


class RestrictedMaster(Relaxation):
    """The LP has the model's other variables as its first columns, then those of the `box`, then the paths.

    `lift` gives what a link adds to each `generated` variable. A bound on one of those closes links or becomes a row.
    The pool's blank rows stand for those on paths alone: the rank-1 cuts, and `count_row`, which allows `count` paths.
    """

    allowed: Bools

    def __init__(self, model: Model, matrix: Matrix, run: Run, count: float | None = None) -> None:
        self.model, self.links, self._count = model, len(model.network), count
        sums = list(model.sums.values())
        variables = Expression.join([model.links, *(item.variables for item in sums)]).column
        definition = Expression.join([model.links, *(item.sums for item in sums)])
        shape = (self.links, len(matrix.cost))
        self.lift = sparse.csr_array((definition.coefficient, (definition.column, variables[definition.entry])), shape)
        self._lift, self.generated = Sparse.of(self.lift), np.zeros(len(matrix.cost), bool)
        self.generated[variables] = True
        self._most = np.full(len(matrix.cost), np.inf)
        self._most[variables] = np.concatenate([model.network.most, *(item.most for item in sums)])
        defining = {f"{name}_sum" for name in model.sums}
        kept = np.repeat([name not in defining for name in model.rows], [len(rows) for rows in model.rows.values()])
        names = np.repeat(list(model.rows), [len(rows) for rows in model.rows.values()])
        self._covering = np.flatnonzero(names[kept] == "once")
        rows = {"rows": matrix.rows[kept], "row_lower": matrix.row_lower[kept], "row_upper": matrix.row_upper[kept]}
        super().__init__(matrix._replace(**rows), run)

    def _load(self) -> None:
        self.simplex, own = Simplex(self.run, degenerate=True), np.flatnonzero(~self.generated)
        self.highs, self.link_cost = self.simplex.highs, self.lift @ self.cost
        hs.checked(self.highs.addVars(len(own), self.lower[own], self.upper[own]), "add columns")
        hs.checked(self.highs.changeColsCost(len(own), np.arange(len(own)), self.cost[own]), "set costs")
        self.rows, self.columns = RowSet(self.highs, self.pool, own[:0]), ColumnSet(self.highs, len(self.cost), own)
        self.paths, self._marks = NO_COLUMNS, NO_COLUMNS.fingerprints()
        self.rank_one: dict[int, RankOne] = {}
        self.count_row = -1 if self._count is None else self.pool.add_blank(-math.inf, self._count)
        self._bound_rows: dict[int, int] = {}
        self._laid_out: tuple[Ints, _Layout] | None = None
        self.pool.model_rows = self.pool.size
        self.add_rows(np.arange(self.pool.size))
        self.box = DualBox(self.highs, self._covering, len(own))
        self.first_path = len(own) + len(self.box)
        self._apply_bounds()

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._change_bounds(lower, upper)
        self._apply_bounds()

    def close_links(self, links: Bools) -> None:
        self.allowed = self.allowed & ~links
        self.drop_paths(self.paths.summed(~self.allowed) > 0)

    def add_paths(self, paths: Columns, duals: Floats | None = None, costed: bool = True) -> int:
        """Add those that are new and, if there are `duals`, that improve under them. Returns their number."""
        marks, first = np.unique(paths.fingerprints(), return_index=True)
        new = ~np.isin(marks, self._marks)
        paths = paths.take(first[new])
        terms = self.on_paths(self.layout, paths)
        if duals is not None and not (improving := self.cost_of(paths) * costed - terms @ duals < -2e-7).all():
            paths, terms = paths.take(improving), terms[improving]
        if paths.size:
            self._append(paths, terms)
        return paths.size

    def drop_paths(self, dropped: Bools) -> None:
        if dropped.any():
            numbers = self.first_path + np.flatnonzero(dropped)
            hs.checked(self.highs.deleteCols(len(numbers), numbers), "delete columns")
            self.paths, self._marks = self.paths.take(~dropped), self._marks[~dropped]

    def uncap_paths(self) -> None:
        """Take the paths' upper bounds away, so that a proof of infeasibility cannot rest on them."""
        numbers, count = self.first_path + np.arange(self.paths.size), self.paths.size
        hs.checked(
            self.highs.changeColsBounds(count, numbers, np.zeros(count), np.full(count, np.inf)), "change bounds"
        )

    def add_rank_one(self, cuts: list[RankOne]) -> Ints:
        rows = {self.pool.add_blank(-math.inf, cut.most): cut for cut in cuts}
        self.rank_one |= rows
        self.add_rows(numbers := np.array(list(rows), np.int64))
        return numbers

    def cost_of(self, paths: Columns) -> Floats:
        return paths.summed(self.link_cost) + paths.extra / self.unit

    @property
    def layout(self) -> _Layout:
        """That of the LP's rows."""
        if self._laid_out is None or self._laid_out[0] is not self.rows.numbers:
            self._laid_out = self.rows.numbers, self._lay_out(self.rows.numbers)
        return self._laid_out[1]

    def on_paths(self, layout: _Layout, paths: Columns) -> Floats:
        """A dense matrix of paths by rows."""
        terms = coefficients(paths, self._lift, layout.terms, len(layout.counts))
        if len(layout.cuts):
            terms[:, layout.cuts] = layout.table.coefficients(paths)
        if self.count_row >= 0:
            terms[:, layout.counts] = 1.0
        return terms

    def drop_slack_cuts(self, solves: int) -> None:
        slack = self.rows.slack_cuts(solves) & ~np.isin(self.rows.numbers, list(self._bound_rows.values()))
        if slack.any() and (basis := self.highs.getBasis()).valid:
            self.rows.drop(slack & (np.array(list(map(int, basis.row_status))) == hs.BASIC))

    def snapshot(self) -> Snapshot:
        return Snapshot(self.rows.numbers, self.paths, self.highs.getBasis())

    def go_back_to(self, snapshot: Snapshot) -> None:
        """Make the LP what it was, under the present bounds."""
        self.drop_paths(np.ones(self.paths.size, bool))
        self.rows.drop(self.rows.numbers >= self.pool.model_rows)
        cuts = snapshot.rows[self.pool.model_rows :]
        # A retired cut has lost its terms, so it comes back as a row that says nothing.
        gone = [row for row in cuts[~self.pool.alive[cuts]].tolist() if row not in self.rank_one]
        self.pool.store.lower[gone], self.pool.store.upper[gone] = -math.inf, math.inf
        self.add_rows(cuts)
        self._append(snapshot.paths, self.on_paths(self.layout, snapshot.paths))
        if snapshot.basis.valid:
            hs.checked(self.highs.setBasis(snapshot.basis), "restore a basis")
        self._apply_bounds()

    def bound_row(self, column: int, lower: float, upper: float) -> int:
        """Hold a generated variable within bounds, by a row whose place in the LP is returned."""
        row = self._bound_rows.get(column)
        if row is None:
            one = np.ones(1)
            row = int(
                self.pool.add(Rows(np.zeros(1, np.int64), np.array([column]), one, -np.inf * one, np.inf * one))[0][0]
            )
        self._bound_rows[column] = row
        self.pool.store.lower[row], self.pool.store.upper[row] = lower, upper
        if row not in self.rows.numbers:
            self.add_rows(np.array([row]))
        place = int(np.flatnonzero(self.rows.numbers == row)[0])
        hs.checked(self.highs.changeRowBounds(place, lower, upper), "change bounds")
        return place

    def release(self, column: int) -> None:
        """Give a generated variable the node's bounds again, and take its row out if they need none."""
        lower, upper = self.lower[column], self.upper[column]
        if lower > 0 or 0 < upper < self._most[column]:
            self.bound_row(column, lower if lower > 0 else -math.inf, upper if upper < self._most[column] else math.inf)
        elif (row := self._bound_rows.pop(column, None)) is not None:
            self.pool.store.lower[row], self.pool.store.upper[row] = -math.inf, math.inf
            self.rows.drop(self.rows.numbers == row)

    def _apply_bounds(self) -> None:
        bounded = self.generated & ((self.lower > 0) | ((self.upper > 0) & (self.upper < self._most)))
        for column in {*np.flatnonzero(bounded).tolist(), *self._bound_rows}:
            self.release(column)
        network, self.allowed = self.model.network, self.lift @ (self.upper <= 0).astype(float) == 0
        may_stop = np.append(self.model.stops.evaluate(self.upper) > 0, True)
        self.close_links(~(may_stop[network.stop(network.tail)] & may_stop[network.stop(network.head)]))

    def _append(self, paths: Columns, terms: Floats) -> None:
        first, row, value = nonzeros(terms)
        bounds = np.zeros(paths.size), np.full(paths.size, _PATH_CAP)
        hs.checked(
            self.highs.addCols(paths.size, self.cost_of(paths), *bounds, len(value), first, row, value), "add columns"
        )
        self.paths, self._marks = Columns.join([self.paths, paths]), np.append(self._marks, paths.fingerprints())

    def _lay_out(self, rows: Ints) -> _Layout:
        first, column, value = select_rows(self.pool.store, rows, np.arange(len(self.cost), dtype=np.int32))
        terms = sparse.csr_array((value, column, first), (len(rows), len(self.cost))).tocsc()
        cuts = {at: self.rank_one[row] for at, row in enumerate(rows.tolist()) if row in self.rank_one}
        table = CutTable(list(cuts.values()), self.model.network.size + 1)
        return _Layout(Sparse.of(terms), table, np.array(list(cuts), np.int64), rows == self.count_row)

    def _terms(self, rows: Ints) -> Terms:
        first, column, value = select_rows(self.pool.store, rows, self.columns.place)
        if not self.paths.size:
            return first, column, value
        dense = np.zeros((len(rows), self.first_path + self.paths.size))
        dense[:, self.first_path :] = self.on_paths(self._lay_out(rows), self.paths).T
        dense[np.repeat(np.arange(len(rows)), np.diff(first)), column] = value
        return nonzeros(dense)
