"""Decides what a point of a model is worth: which cuts it breaks, and whether it is a solution."""

import numpy as np

from ..formulations.expression import Expression, Rows
from ..formulations.model import Matrix, Model, Point
from ..problems.arrays import Floats, Ints
from ..problems.assignment import Walk
from . import highs as hs
from .run import Run

Cuts = list[tuple[str, Rows]]
WHOLE = 1e-6
"""A value this close to an integer is one."""
BROKEN = 2e-6
"""A cut must be broken by more than this, or a solver's own tolerance would let the point stay."""
_COMPLETION_ROUNDS = 20


class Judge:
    """The model's cut families come first. The independent checker has the last word on every integer point."""

    def __init__(self, model: Model, matrix: Matrix, run: Run) -> None:
        self.model, self.matrix, self.run = model, matrix, run
        self.integers = np.flatnonzero(matrix.integer)
        self.open = (matrix.lower != 0) | (matrix.upper != 0)

    def fractional(self, values: Floats) -> Ints:
        """The integer columns whose values are not whole."""
        moved = np.flatnonzero(values)
        moved = moved[self.matrix.integer[moved]]
        return moved[np.abs(values[moved] - np.rint(values[moved])) > WHOLE]

    def point(self, values: Floats, integral: bool) -> Point:
        if integral:
            values = np.where(self.matrix.integer, np.rint(values), values)
        return Point(self.model, values, integral, self.open, self.run.cutoff)

    def separate(self, point: Point, skip: frozenset[str] = frozenset()) -> Cuts:
        """The broken cuts of every family that is not skipped, by family."""
        cuts = []
        for name, (family, optional) in self.model.lazy.items():
            if name in skip or (optional and point.integral):
                continue
            rows = family.separate(point)
            if rows is None:
                continue
            if not isinstance(rows, Rows):
                raise TypeError(f"the cut family {name!r} must return rows or None, not {type(rows).__name__}")
            broken = rows.violation(point.values) > BROKEN
            if broken.any():
                cuts.append((name.partition(":")[0], rows if broken.all() else rows[broken]))
        return cuts

    def examine(self, values: Floats) -> Cuts:
        """The cuts that an integer point breaks. With none, it is a solution, and the run has been offered it."""
        point = self.point(values, integral=True)
        cuts = self.separate(point)
        if cuts and self.model.restricted:
            return cuts
        walks, trails, stray = self.model.network.decode(self._counts(point.values))
        if len(stray) and not cuts:
            cuts = [("checker", self.model.links[stray].sum() <= len(stray) - 1)]
            if self.model.restricted:
                return cuts
        # Without side constraints, routes are worth keeping even if cycles lie beside them.
        verdict = self.run.offer(walks, float(point.value(self.model.surcharge)[0]))
        if cuts or verdict.feasible:
            return cuts
        faulty = [trail for trail, route in zip(trails, verdict.routes) if route.faults and len(trail) > 1]
        if not faulty or len(trails) != len(verdict.routes):
            return self._against(point.values)
        return [("checker", Rows.join(self._all_of(np.array(trail)) <= -1 for trail in faulty))]

    def exclude(self, values: Floats) -> Cuts:
        """A cut against exactly these routes, for a point that was examined and still stands in the way of a proof."""
        if len(self.model.surcharge.column):  # the same routes may come with a lower surcharge
            self.complete(self.model.network.decode(self._counts(values))[0])
        return self._against(values)

    def _against(self, values: Floats) -> Cuts:
        counts, used = self._counts(values), self.model.used.sum()
        others = used - np.rint(used.evaluate(values))
        links = np.repeat(np.arange(len(counts)), counts)
        # Each route less loses two ends, and each route more counts against the left side.
        return [("checker", self._all_of(links) - others <= -1)]

    def complete(self, walks: list[Walk]) -> Floats | None:
        """The cheapest values of all variables that drive these routes, offered to the run; None if there are none."""
        counts, run = self.model.network.encode(walks), self.run
        if counts is None:
            return None
        highs = hs.new_highs(run.settings.threads, mip_rel_gap=0.0, time_limit=min(0.5, run.clock.remaining))
        hs.load(highs, self.matrix, run.unit)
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

    def offer_if_whole(self, values: Floats) -> None:
        """Keep the routes of a point whose links are whole, though other variables are not."""
        links = self.model.links.evaluate(values)
        if not self.model.restricted and np.abs(links - np.rint(links)).max(initial=0.0) <= WHOLE:
            self.run.offer(self.model.network.decode(np.rint(links).astype(np.int64))[0])

    def _counts(self, values: Floats) -> Ints:
        return np.rint(self.model.links.evaluate(values)).astype(np.int64)

    def _all_of(self, trail: Ints) -> Expression:
        """0 where all these links are driven as often as listed, and -1 or less elsewhere.

        Inner links weigh 3, since giving one up can free two depot edges to be driven twice.
        """
        links, times = np.unique(trail, return_counts=True)
        weights = np.where(self.model.network.inner[links], 3.0, 1.0)
        return weights @ self.model.links[links] - weights @ times
