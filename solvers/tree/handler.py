"""The constraint handler: separates cuts at a point of a model, and checks whether an integer one is a solution."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...formulations.model import Model, Point
from ...formulations.rules.forbidden import all_of
from ...problems.assignment import Walk
from ...problems.checker import check
from ...problems.limits import show
from ...problems.numerics.arrays import Floats, Ints
from ..backends import highs as hs
from ..backends.rounds import Cuts
from ..backends.trust import is_tame
from ..common.run import NoProof, Run
from .own_rows import OwnRows, broken
from .scaling import Scaling

WHOLE = 1e-6
"""A value this close to an integer is one."""
BROKEN = 2e-6
"""A scaled cut must be broken by more than this, or a solver's own tolerance would let the point stay."""
CHECKER = "checker"
_COMPLETION_ROUNDS = 20


class ConstraintHandler:
    """The model's cut families come first. The independent checker has the last word on every integer point.

    `matrix` is the `stated` one, scaled. So are all the values that it takes, and the cuts that it gives.
    """

    def __init__(self, model: Model, matrix: Matrix, run: Run) -> None:
        self.model, self.stated, self.run, self.scaling = model, matrix, run, Scaling(model, matrix)
        self.matrix, self._own = self.scaling.matrix(matrix), OwnRows(model, matrix, run)
        self.between_rounds: Callable[[], None] = lambda: None
        self.witness: Callable[[str, Rows, Rows], None] | None = None
        """Is shown each family's broken cuts, as they were stated and as they are scaled."""
        self.known_cuts: Rows | None = None
        """Those that an earlier search has found, scaled."""
        self.open = (matrix.lower != 0) | (matrix.upper != 0)

    @cached_property
    def is_tame(self) -> bool:
        return is_tame(self.model, self.matrix)

    def fractional(self, values: Floats) -> Ints:
        """The integer columns whose values are not whole."""
        moved = np.flatnonzero(values)
        moved = moved[self.matrix.integer[moved]]
        return moved[np.abs(values[moved] - np.rint(values[moved])) > WHOLE]

    def point(self, values: Floats, integral: bool) -> Point:
        if integral:
            values = np.where(self.matrix.integer, np.rint(values), values)
        return Point(self.model, self.scaling.values(values), integral, self.open, self.run.cutoff)

    def separate(self, point: Point, skip: frozenset[str] = frozenset()) -> Cuts:
        """The broken cuts of every family that is not skipped, by family."""
        cuts, values = [], self.scaling.scaled(point.values)
        for name, rows in point.cuts(skip):
            own = ("lazy", name) in self.model.own
            scaled = self.scaling.rows(rows, trusted=not own and self.model.problem.penalty is None)
            bites = scaled.violation(values) > BROKEN
            if own and point.integral:
                bites |= broken(rows, point.values, self.matrix.integer)
            if bites.any():
                cuts.append((name.partition(":")[0], scaled if bites.all() else scaled[bites]))
                if self.witness:
                    self.witness(name, rows[bites], cuts[-1][1])
        return cuts

    def examine(self, values: Floats) -> Cuts:
        """The cuts that an integer point breaks. With none, its routes have been offered, if they are allowed."""
        point = self.point(values, integral=True)
        cuts = self.separate(point)
        if cuts and self.model.restricted:
            return cuts
        walks, trails, stray = self.model.network.decode(self._counts(point.values))
        if len(stray) and not cuts:
            self._note_rejection(point, "a cycle apart from the routes")
            cuts = [(CHECKER, self.model.links[stray].sum() <= len(stray) - 1)]
            if self.model.restricted:
                return cuts
        if self.model.restricted and not self._holds(point):
            self._settle(point)
            return []
        # Without side constraints, routes are worth keeping even if cycles lie beside them.
        verdict = self.run.offer(walks, float(point.value(self.model.surcharge)[0]), None if cuts else point.values)
        if cuts or verdict.feasible:
            return cuts
        if faults := verdict.faults if self.run.settings.accept is None else check(self.run.stated, walks).faults:
            self._note_rejection(point, faults[0])
        faulty = [trail for trail, route in zip(trails, verdict.routes) if route.faults and len(trail) > 1]
        if not faulty or len(trails) != len(verdict.routes):
            return self._against(point.values)
        return [(CHECKER, Rows.join(all_of(self.model, np.array(trail)) <= -1 for trail in faulty))]

    def is_foreign(self, family: str) -> bool:
        """Whether a family's cuts are no part of the formulation.

        Routes as columns are feasible by definition: there the checker only stands in for pricing that was relaxed.
        """
        return family == CHECKER and (self.model.route_columns is None or self.run.settings.accept is not None)

    def exclude(self, values: Floats) -> Cuts:
        """A cut against exactly these routes, for a point that was examined and still stands in the way of a proof."""
        point = self.point(values, integral=True)
        if self.model.restricted and (len(self.model.surcharge.column) or self.separate(point)):
            self._settle(point)  # the same routes may come with other values of the user's variables
        self._note_if_underpriced(point)
        return self._against(values)

    def _note_if_underpriced(self, point: Point) -> None:
        """Record an integer point whose routes cost more than the model says, by more than rounding explains."""
        model, run = self.model, self.run
        verdict = check(run.stated, model.network.decode(self._counts(point.values))[0])
        if not verdict.feasible or (model.route_columns is not None and run.stated.penalty is not None):
            return
        priced = float(point.value(model.objective - model.surcharge)[0])
        size = run.unit + np.abs(self.stated.cost) @ np.abs(point.values)
        if verdict.objective * run.cost_scale > priced + 1e-4 * size and not self.separate(point):
            true = show(verdict.objective)
            self._note_repair(point, f"routes that cost {true} are priced at {priced / run.cost_scale:.9g}")

    def _note_rejection(self, point: Point, reason: str) -> None:
        if self.model.route_columns is None:
            self._note_repair(point, reason)

    def _note_repair(self, point: Point, reason: str) -> None:
        counts = self._counts(point.values)
        self.run.repairs.setdefault(np.repeat(np.arange(len(counts)), counts.clip(min=0)).tobytes(), reason)

    def _against(self, values: Floats) -> Cuts:
        if self.model.problem.repeat is not None:
            raise NoProof("rounding leaves a flow in doubt, and no one row cuts off a flow whose routes share arcs")
        counts, used = self._counts(values), self.model.used.sum()
        others = used - np.rint(used.evaluate(values))
        links = np.repeat(np.arange(len(counts)), counts)
        # Each route less loses two ends, and each route more counts against the left side.
        return [(CHECKER, all_of(self.model, links) - others <= -1)]

    def complete(self, walks: list[Walk], seconds: float | None = None) -> Floats | None:
        """The cheapest values of all variables that drive these routes, examined; None if none are found soon."""
        counts, run = self.model.network.encode(walks), self.run
        if counts is None:
            return None
        highs = hs.new_highs(mip_rel_gap=0.0, time_limit=seconds or min(0.5, run.clock.remaining))
        hs.load(highs, self.matrix, hs.unit_for(self.matrix.cost, run.unit))
        rows = self.model.links == counts
        for _ in range(_COMPLETION_ROUNDS):
            hs.add_rows(highs, rows)
            if hs.run(highs) != hs.Status.kOptimal:
                return None
            values = np.array(highs.getSolution().col_value)
            cuts = self.examine(values)
            if not cuts:
                return values
            rows = Rows.join(found for _, found in cuts)
        return None

    def _holds(self, point: Point) -> bool:
        """Whether the user's rows hold at an integer point, beyond doubt."""
        return (self._own.are_whole or self.is_tame) and self._own.hold(point)

    def _settle(self, point: Point) -> None:
        walks, _, stray = self.model.network.decode(self._counts(point.values))
        if len(stray):
            return
        if not (faults := check(self.run.stated, walks).faults):
            self._own.settle(point, walks)
        elif self._own.hold(point) and not self.separate(point):
            self._note_rejection(point, faults[0])

    def offer_if_whole(self, values: Floats) -> None:
        """Keep the routes of a point whose links are whole, though other variables are not."""
        links = self.model.links.evaluate(values)
        if not self.model.restricted and np.abs(links - np.rint(links)).max(initial=0.0) <= WHOLE:
            self.run.offer(self.model.network.decode(np.rint(links).astype(np.int64))[0])

    def _counts(self, values: Floats) -> Ints:
        return np.rint(self.model.links.evaluate(values)).astype(np.int64)
