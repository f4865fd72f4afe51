"""One model against the enumeration of its problem."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import chain, zip_longest

import numpy as np
from numpy.random import Generator

from ..formulations import Model, Rows
from ..problems.limits import show
from ..problems.numerics.arrays import Bools, Floats
from ..solvers.common.run import Run
from ..solvers.milp import relaxation_of
from ..solvers.tree.handler import BROKEN
from ..solvers.tree.relaxation import Relaxation
from ..solvers.tree.setup import prepare
from .blame import culprits
from .enumeration import Candidate
from .fault import Fault
from .pinned import PinnedModel, Unbounded
from .shape import misshapen, random_costs

_OBJECTIVES, _ROUNDS, _MIDPOINTS = 4, 5, 4
_DEARER = 3  # times as long as a model's, a master's LP takes


class Trial:
    """Rows and cuts on the routing variables alone are tested on all candidates at once. The rest takes an LP or a
    MIP for each, so it is tested on `sample` solutions and as many near misses."""

    def __init__(self, model: Model, candidates: list[Candidate], sample: int, random: Generator) -> None:
        self.model, self.candidates, self.random = model, candidates, random
        self.sample = sample if model.route_columns is None else sample // _DEARER
        self.lp = PinnedModel(model)
        self.feasible = np.array([not candidate.faults for candidate in candidates], bool)
        self.counts = self._link_counts()
        self.values, self.known = self._routing_values()
        self._completed: dict[int, Floats] = {}

    def fault(self) -> Fault | None:
        return next(filter(None, self._outcomes()), None)

    def _outcomes(self) -> Iterator[Fault | None]:
        lp, ruled_out = self.lp, self._breaking(Rows.join(self.model.rows.values()))
        for at in np.flatnonzero(self.feasible & ruled_out).tolist() + self._solutions():
            lp.drop_cuts()
            yield self._of_solution(at)
        for at in self._near_misses(~self.feasible & ~ruled_out):
            lp.drop_cuts()
            yield self._of_near_miss(at)
        if self.model.route_columns is None:  # whose columns are routes
            yield misshapen(lp, self.random)
        self._separate_fractional_points()
        cuts = Rows.join(cut.rows for cut in lp.found)
        suspects = [at for at, values in self._completed.items() if (cuts.violation(values) > BROKEN).any()]
        for at in np.flatnonzero(self.feasible & self._breaking(cuts)).tolist() + suspects:
            lp.drop_cuts()
            lp.add(lp.found.copy())
            yield self._of_solution(at)

    def _of_solution(self, at: int) -> Fault | None:
        model, candidate = self.model, self.candidates[at]
        fault = partial(Fault, problem=model.problem, routes=candidate.nodes(model.problem))
        passed, cost = f"the checker passes it, at a cost of {show(candidate.cost)}", candidate.cost
        if np.isnan(self.counts[at]).any():
            return fault("removes", reason=f"{passed}, but one of its arcs has no variable")
        self.lp.pin(self.counts[at])
        try:
            values = self.lp.completed()
        except Unbounded:
            return fault("misprices", reason=f"{passed}, but the model's cost has no bound", block="objective")
        if values is None:
            return fault("removes", reason=passed, blame=partial(culprits, self.lp))
        self._completed[at] = values
        priced = float((model.objective - model.surcharge).evaluate(values)[0])
        if model.route_columns is not None:
            if (by_columns := self._by_columns(at)) == math.inf:
                return fault("removes", reason=f"{passed}, but pricing does not find its routes", block="pricing")
            late_starts = model.used.evaluate(values) @ [lane.extra_start_cost for lane in model.network.lanes]
            priced = priced + candidate.extra - late_starts if self.has_surcharge else by_columns
        if abs(priced - cost) <= 1e-5 * max(1.0, abs(cost)):
            return None
        hint = "; add_cost needs surcharge=False for a cost of the problem's own" * self.has_surcharge
        return fault("misprices", reason=f"{passed}, but the model's cost is {priced:.7g}{hint}", block="objective")

    def _of_near_miss(self, at: int) -> Fault | None:
        model, candidate = self.model, self.candidates[at]
        self.lp.pin(self.counts[at])
        with suppress(Unbounded):
            if self.lp.completed() is None or (model.route_columns is not None and self._by_columns(at) == math.inf):
                return None
        asked = ", ".join(name for name, lazy in model.lazy.items() if not lazy.optional)
        reason = f"{candidate.faults[0]}, but every row holds" + f", and no cut comes from {asked}" * bool(asked)
        return Fault("admits", model.problem, reason, candidate.nodes(model.problem))

    def _separate_fractional_points(self) -> None:
        """The LP's vertices under its own and random costs, as cuts move them on, and midpoints of two solutions."""
        lp, solutions = self.lp, list(self._completed.values())
        lp.pin(None)
        for turn in range(_OBJECTIVES if self.model.lazy else 0):
            lp.drop_cuts()
            with lp.minimising(random_costs(self.model, self.random) if turn else lp.matrix.cost), suppress(Unbounded):
                for _ in range(_ROUNDS):
                    if (values := lp.relaxed()) is None or not (cuts := lp.separate(values)):
                        break
                    lp.add(cuts)
        for one, other in list(zip(solutions, solutions[1:]))[:_MIDPOINTS]:
            lp.separate((one + other) / 2)

    @property
    def has_surcharge(self) -> bool:
        return bool(len(self.model.surcharge.column) or self.model.surcharge.constant.any())

    @cached_property
    def _master(self) -> Relaxation:
        return relaxation_of(prepare(Run(self.model.problem), self.model), "tree", None)

    def _by_columns(self, at: int) -> float:
        """The cost at which generated routes drive a candidate's links, or inf."""
        master, links = self._master, self.model.links.column
        lower, upper = master.matrix.lower.copy(), master.matrix.upper.copy()
        lower[links] = upper[links] = self.counts[at]
        master.set_bounds(lower, upper)
        while (bound := master.solve(math.inf).bound) < math.inf and master.strengthen(0):
            pass  # pricing follows some resources only once a route has broken them
        return bound

    def _solutions(self) -> list[int]:
        """The cheapest, the longest and the shortest, then any."""
        every = self.random.permutation(np.flatnonzero(self.feasible)).tolist()
        if not every:
            return []
        length = self.counts.sum(axis=1).__getitem__
        first = [min(every, key=lambda at: self.candidates[at].cost), max(every, key=length), min(every, key=length)]
        return list(dict.fromkeys(first + every))[: self.sample]

    def _near_misses(self, among: Bools) -> list[int]:
        """Each sort of fault gets its share, and those with a single fault come first."""
        sorts = defaultdict(list)
        shuffled = self.random.permutation(np.flatnonzero(among)).tolist()
        for at in sorted(shuffled, key=lambda at: len(self.candidates[at].faults)):
            candidate = self.candidates[at]
            lengths = tuple(sorted(len(arcs) for _, arcs in candidate.cycles))
            sorts[re.sub(r"[-\d.]+", "", candidate.faults[0]), lengths].append(at)
        return [at for at in chain(*zip_longest(*sorts.values())) if at is not None][: self.sample]

    def _link_counts(self) -> Floats:
        """Candidates by links. One that drives an arc with no link has NaN."""
        network = self.model.network

        @cache
        def encoded(driver: int, arcs: tuple[int, ...]) -> Floats:
            if len(arcs) > 1:
                return encoded(driver, arcs[:-1]) + encoded(driver, arcs[-1:])
            counts = network.encode([(driver, list(arcs))])
            return np.full(max(1, len(network)), np.nan) if counts is None else counts

        zero = np.zeros(len(network))
        counts = [sum((encoded(*walk) for walk in one.walks + one.cycles), zero) for one in self.candidates]
        return np.array(counts).reshape(len(counts), len(network))

    def _routing_values(self) -> tuple[Floats, Bools]:
        """Candidates by variables, and the variables that are a link, a stop or a count of vehicles, and so known."""
        model, network = self.model, self.model.network
        ends = (network.stop(end)[:, None] == np.arange(len(model.stops)) for end in (network.tail, network.head))
        at_depot = (network.tail == network.size) * 1.0 + (network.head == network.size)
        stops = self.counts @ sum(end / 2 for end in ends)
        used = self.counts * at_depot / 2 @ (network.lane[:, None] == np.arange(len(network.lanes)))
        values, known = np.zeros((len(self.counts), model.num_variables)), np.zeros(model.num_variables, bool)
        for expression, wanted in ((model.used, used), (model.stops, stops), (model.links, self.counts)):
            alone = (np.bincount(expression.entry)[expression.entry] == 1) & (expression.coefficient == 1)
            columns, entries = expression.column[alone], expression.entry[alone]
            values[:, columns], known[columns] = wanted[:, entries] - expression.constant[entries], True
        return values, known

    def _breaking(self, rows: Rows) -> Bools:
        """The candidates that break a bound of a known variable, or one of the rows that hold no other."""
        rows, matrix = rows[np.bincount(rows.entry, ~self.known[rows.column], len(rows)) == 0], self.lp.matrix
        activity = (rows.matrix(len(self.known)) @ self.values.T).T
        holds = ((activity >= rows.lower - BROKEN) & (activity <= rows.upper + BROKEN)).all(axis=1)
        within = ((self.values >= matrix.lower) & (self.values <= matrix.upper))[:, self.known].all(axis=1)
        return ~(holds & within) | np.isnan(self.counts).any(axis=1)
