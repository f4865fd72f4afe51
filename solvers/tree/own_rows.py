"""A user's own rows, cuts and costs at an integer point. The checker knows nothing of them, so they are tested here."""

from functools import cached_property

import numpy as np

from ...formulations.expression import Expression, Rows
from ...formulations.matrix import Matrix
from ...formulations.model import Model, Point
from ...problems.assignment import Walk
from ...problems.numerics.arrays import Bools, Floats
from ...problems.numerics.divisors import ULP
from ..backends import highs as hs
from ..common.run import NoProof, Run
from .scaling import Scaling

_MOST_ROUNDS = 1000


def broken(rows: Rows, values: Floats, whole: Bools) -> Bools:
    """The rows that `values` break. A row on `whole` columns alone may be off by rounding only."""
    sizes = np.abs(rows.coefficient)
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.entry, sizes)
    terms = np.bincount(rows.entry, sizes * np.abs(values[rows.column]), len(rows))
    loose = np.bincount(rows.entry, ~whole[rows.column], len(rows)) > 0
    floor = np.where(loose, 2e-6 * largest.clip(max=1), np.where(largest > 0, 1e-14 * largest.clip(max=1e3), 1e-9))
    return rows.violation(values) > floor + 1e-14 * terms


class OwnRows:
    """Everything here is in the model's own units: `matrix` is not scaled."""

    def __init__(self, model: Model, matrix: Matrix, run: Run) -> None:
        self.model, self.matrix, self.run = model, matrix, run

    @cached_property
    def rows(self) -> Rows:
        return Rows.join(rows for name, rows in self.model.rows.items() if ("rows", name) in self.model.own)

    @cached_property
    def _touched(self) -> Bools:
        """The columns that the user's rows or costs hold."""
        touched = np.zeros(len(self.matrix.cost), bool)
        touched[self.rows.column] = touched[self.model.surcharge.column] = True
        return touched

    @property
    def are_whole(self) -> bool:
        """Whether they hold integer columns alone, so that no solver's tolerance enters their test."""
        return bool(self.matrix.integer[self._touched].all())

    def hold(self, point: Point) -> bool:
        return not broken(self.rows, point.values, self.matrix.integer).any()

    def settle(self, point: Point, walks: list[Walk]) -> None:
        """Offer a point's routes with the cheapest values of the other variables, if there are any.

        The routes are put in as constants, which rids the rest of big-M terms, and nothing is scaled down.
        """
        model, matrix, run = self.model, self.matrix, self.run
        fixed, apart = self._fixed()
        lower, upper = (np.where(fixed, point.values, bound) for bound in (matrix.lower, matrix.upper))
        bare = matrix._replace(rows=matrix.rows[:0], row_lower=np.empty(0), row_upper=np.empty(0), offset=0.0)
        scaling = Scaling(model, matrix, shrink=False)
        bare = scaling.matrix(bare._replace(cost=np.where(fixed, 0.0, matrix.cost), lower=lower, upper=upper))
        highs = hs.new_highs(mip_rel_gap=0.0, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-7, presolve="off")
        hs.load(highs, bare, hs.unit_for(bare.cost, run.unit))
        blocks = [(("rows", name) in model.own, rows) for name, rows in model.rows.items()]
        blocks = [(own, rows) for own, rows in blocks if own or not apart]
        for _ in range(_MOST_ROUNDS):
            for own, rows in blocks:
                rest, has_terms = self._substituted(rows, point.values, fixed)
                if own and (broken(rows, point.values, fixed) & ~has_terms).any():
                    return
                hs.add_rows(highs, scaling.rows(rest[has_terms]))
            hs.set_options(highs, time_limit=highs.getRunTime() + run.clock.remaining)
            status = hs.run(highs)
            run.clock.check()
            if status == hs.Status.kInfeasible:
                return
            if status != hs.Status.kOptimal:
                break
            values = scaling.values(np.array(highs.getSolution().col_value))
            point = Point(model, np.where(matrix.integer, np.rint(values), values), True, point.open, run.cutoff)
            found = [(("lazy", name) in model.own, rows) for name, rows in ([] if apart else point.cuts())]
            blocks = [(own, rows[broken(rows, point.values, matrix.integer)]) for own, rows in found]
            if not any(len(rows) for _, rows in blocks):
                if not self.hold(point):
                    break
                run.offer(walks, float(point.value(model.surcharge)[0]), point.values)
                return
        raise NoProof("HiGHS found no values for the formulation's own variables that hold beyond doubt")

    def _fixed(self) -> tuple[Bools, bool]:
        """The columns to keep at their values, and whether the user's parts stand apart from all of ours but those.

        Then our parts have no say: they hold for any routes that pass the checker.
        """
        model, blocks = self.model, self.model.variables.values()
        routing = np.zeros(len(self.matrix.cost), bool)
        routing[Expression.join([model.links, model.stops, model.used]).column] = True
        ours = np.repeat(
            [("variables", name) not in model.own for name in model.variables], [len(b.lower) for b in blocks]
        )
        apart = not (any(kind == "lazy" for kind, _ in model.own) or (ours & ~routing & self._touched).any())
        return routing | (ours & apart), apart

    def _substituted(self, rows: Rows, values: Floats, fixed: Bools) -> tuple[Rows, Bools]:
        """The rows with the `fixed` columns moved to their sides, with room for rounding; and which keep a term."""
        free, reach = ~fixed[rows.column], np.maximum(-self.matrix.lower, self.matrix.upper)[rows.column]
        constant = np.bincount(rows.entry, rows.coefficient * np.where(free, 0.0, values[rows.column]), len(rows))
        sizes = np.where(free, np.nan_to_num(reach, posinf=0.0), np.abs(values[rows.column]))
        room = 4 * ULP * np.bincount(rows.entry, np.abs(rows.coefficient) * sizes, len(rows))
        sides = rows.lower - constant - room, rows.upper - constant + room
        rest = Rows(rows.entry[free], rows.column[free], rows.coefficient[free], *sides)
        return rest, np.bincount(rest.entry, minlength=len(rows)) > 0
