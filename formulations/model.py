"""The declarative model: named blocks of variables and rows, an objective, and families of lazy cuts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..problems.errors import InputError
from ..problems.kernels.machine import GIB, TooLarge, memory_cap
from ..problems.numerics.arrays import Bools, Floats
from ..problems.resource import Resource
from .expression import Expression, Rows
from .matrix import Labels, Matrix, VariableBlock
from .names import names_of, safe
from .network import Network

if TYPE_CHECKING:
    from pulp import LpProblem

_BYTES_PER_TERM, _BYTES_PER_LINE = 200, 600  # ours and HiGHS's together; a line is a variable or a row


@dataclass(eq=False)
class Point:
    """Values for a model's variables, as a cut family sees them.

    `integral` says that every integer variable is whole. `open` marks the variables that can still be other than 0
    in a better solution; a cut may leave the rest out. `cutoff` is the cost that a solution must not pass to matter.
    """

    model: "Model"
    values: Floats
    integral: bool
    open: Bools
    cutoff: float = np.inf
    cache: dict[object, Any] = field(default_factory=dict)

    def value(self, expression: Expression) -> Floats:
        return expression.evaluate(self.values)

    def cuts(self, skip: frozenset[str] = frozenset()) -> Iterator[tuple[str, Rows]]:
        """What each family that is not skipped finds here. At an integral point, optional ones are not asked."""
        for name, (family, optional) in self.model.lazy.items():
            if name in skip or (optional and self.integral):
                continue
            rows = family.separate(self)
            if rows is not None and not isinstance(rows, Rows):
                raise TypeError(f"the cut family {name!r} must return rows or None, not {type(rows).__name__}")
            if rows is not None:
                yield name, rows


class CutFamily(Protocol):
    """Rows too many to list, found as they are needed."""

    def separate(self, point: Point) -> Rows | None:
        """Rows of the family that `point` breaks. At an integral point, None means that it breaks none."""


class Lazy(NamedTuple):
    family: CutFamily
    optional: bool


class Sums(NamedTuple):
    """`variables` equal `sums`, which stay within `most` of their own accord."""

    variables: Expression
    sums: Expression
    most: Floats


def is_built_in(part: object) -> bool:
    return type(part).__module__.startswith(f"{__package__}.")


class Model:
    """A formulation built for one problem. Parts fill it; it knows no solver.

    `restricted` tells solvers that it may rule out or reprice solutions that the problem alone allows.
    """

    def __init__(self, network: Network, name: str = "model", memory: float | None = None) -> None:
        self.network, self.problem, self.name = network, network.problem, name
        self.variables: dict[str, VariableBlock] = {}
        self.rows: dict[str, Rows] = {}
        self.row_labels: dict[str, Labels | None] = {}
        self.lazy: dict[str, Lazy] = {}
        self.sums: dict[str, Sums] = {}
        self.route_columns: Any = None
        """The part `RouteColumns`, if the links are sums of routes."""
        self.objective = self.surcharge = Expression.of(0.0)
        self.shared: dict[Any, Any] = {}
        """What one part leaves for another, so that nothing is built twice."""
        self.num_variables = self._terms = self._lines = 0
        self.restricted = False
        self.own: set[tuple[str, str]] = set()
        """The `("variables", name)`, `("rows", name)` and `("lazy", name)` that do not follow from the problem."""
        self.parts: list[Any] = []
        self.listed = 0
        """How many of `parts` its formulation lists. The others are for the rules and the penalty."""
        self.owners: dict[tuple[str, str], Any] = {}
        """For each block, keyed as in `own`, the part that declared it. One that was added later has none."""
        self._memory = memory_cap(memory)
        self._routing: tuple[Expression, Expression, Expression] | None = None
        self._implied = False

    def add_variables(
        self,
        name: str,
        size: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
        priority: int = 0,
        labels: Labels | None = None,
    ) -> Expression:
        """Declare `size` variables. The tree branches on higher `priority` first; `labels()` names them on export."""
        self._declare("variables", name, 0, size)
        columns = np.arange(self.num_variables, self.num_variables + size)
        variables = Expression(np.arange(size), columns, np.ones(size), np.zeros(size))
        lower, upper = (np.broadcast_to(np.asarray(bound, dtype=float), size) for bound in (lower, upper))
        if np.isnan(lower).any() or np.isnan(upper).any():
            raise InputError(f"the variables {name!r} have NaN as a bound")
        if integer:
            lower, upper = np.ceil(lower - 1e-9), np.floor(upper + 1e-9)
        self.variables[name] = VariableBlock(variables, lower, upper, integer, priority, labels)
        self.num_variables += size
        return variables

    def add_rows(self, name: str, rows: Rows, labels: Labels | None = None) -> None:
        """Declare a block of rows, such as `x.sum_by(keys, size) <= 1`."""
        if not isinstance(rows, Rows):
            raise TypeError(f"the rows {name!r} must come from comparing expressions, not be {type(rows).__name__}")
        if not np.isfinite(rows.coefficient).all() or np.isnan(rows.lower).any() or np.isnan(rows.upper).any():
            raise InputError(f"the rows {name!r} hold NaN or an infinite coefficient")
        self._declare("rows", name, len(rows.column), len(rows))
        self.rows[name], self.row_labels[name] = rows, labels

    def add_sums(
        self,
        name: str,
        sums: Expression,
        lower: ArrayLike,
        upper: ArrayLike,
        implied: bool,
        priority: int = 0,
        labels: Labels | None = None,
    ) -> Expression:
        """Declare integer variables that equal some sums of links. `implied` says that other rows keep their bounds.

        Column generation works them out from its paths, so they cost it nothing until the tree branches on one.
        """
        variables = self.add_variables(name, len(sums), lower, upper, True, priority, labels)
        self.add_rows(f"{name}_sum", variables == sums, labels)
        self.sums[name] = Sums(variables, sums, self.variables[name].upper if implied else np.full(len(sums), np.inf))
        return variables

    def add_lazy(self, name: str, family: CutFamily, optional: bool = False) -> None:
        """Declare a family of lazy cuts. An `optional` one only tightens the LP: no integer solution breaks it."""
        self._declare("lazy", name, 0, 0)
        self.lazy[name] = Lazy(family, optional)

    def add_cost(self, cost: Expression, surcharge: bool = True) -> None:
        """Add the sum of `cost` to the objective.

        A surcharge comes on top of the problem's own costs, and a result's objective includes it. Pass False for a
        term that states one of the problem's own costs, which the checker recomputes.
        """
        self.restricted |= not self._implied
        self.objective = self.objective + cost.sum()
        if surcharge:
            self.surcharge = self.surcharge + cost.sum()

    def set_routing(self, links: Expression, stops: Expression, used: Expression) -> None:
        """Say how often each link is driven, whether each stop is made, and how many vehicles each lane uses."""
        self._routing = (links, stops, used)

    def reserve(self, terms: float, lines: float) -> None:
        """Refuse, before building them, non-zeros and variables or rows that would not fit in memory."""
        terms, lines = terms + self._terms, lines + self._lines
        size = terms * _BYTES_PER_TERM + lines * _BYTES_PER_LINE
        if size > self._memory:
            raise TooLarge(
                f"a model this large: about {lines:,.0f} variables and rows and {terms:,.0f} non-zeros, "
                f"an estimated {size / GIB:,.1f} GiB against {self._memory / GIB:,.1f} GiB of memory"
            )

    @property
    def links(self) -> Expression:
        """For each link of `network`, how often it is driven."""
        return self._routed()[0]

    @property
    def stops(self) -> Expression:
        """For each stop of `network`, whether it is made."""
        return self._routed()[1]

    @property
    def used(self) -> Expression:
        """For each lane, the number of vehicles that drive."""
        return self._routed()[2]

    @cached_property
    def arcs(self) -> Expression:
        """For each arc of the problem, how often it is driven."""
        if self.network.undirected:
            raise InputError("this model has edge variables, which have no direction; build it with edges=False")
        return self.links.sum_by(self.network.arc, self.problem.num_arcs)

    @cached_property
    def visits(self) -> Expression:
        """For each node of the problem, the number of routes that touch it; of passes, if it repeats."""
        network, size = self.network, self.problem.num_nodes
        starts = np.array([lane.vehicle.start for lane in network.lanes])
        ends = np.array([-1 if lane.vehicle.closed else lane.vehicle.end for lane in network.lanes])
        transit = self.stops.sum_by(np.tile(network.transit, len(network.lanes)), size)
        return transit + self.used.sum_by(starts, size) + self.used.sum_by(ends, size)

    def total(self, resource: str | Resource, lane: int | None = None) -> Expression:
        """The use of a resource, without waiting, summed over all routes or over those of one lane."""
        network, item = self.network, resource if isinstance(resource, Resource) else self.problem.resource(resource)
        counted = np.array([lane is None or lane == number for number in range(len(network.lanes))], float)
        at_depots = [item.node_use[own.source] + own.on_arrival(item.node_use)[own.target] for own in network.lanes]
        use = np.concatenate(
            [own.arc_use(item)[network.arc[network.links_of(k)]] for k, own in enumerate(network.lanes)]
        )
        on_links = (use * counted[network.lane]) @ self.links
        on_stops = np.outer(counted, item.node_use[network.transit]).ravel() @ self.stops
        return on_links + on_stops + (counted * at_depots) @ self.used

    @property
    def is_compact(self) -> bool:
        """Whether the listed rows are the whole model."""
        return all(lazy.optional for lazy in self.lazy.values())

    @property
    def users_variables(self) -> list[str]:
        """The blocks of variables that none of our parts declared."""
        blocks = (name for name, block in self.variables.items() if len(block.variables))
        return [name for name in blocks if not is_built_in(self.owners.get(("variables", name)))]

    def matrix(self) -> Matrix:
        blocks = list(self.variables.values())
        sizes = [len(block.variables) for block in blocks]
        rows = Rows.join(self.rows.values())
        return Matrix(
            cost=np.bincount(self.objective.column, self.objective.coefficient, self.num_variables).astype(float),
            offset=float(self.objective.constant[0]),
            lower=np.concatenate([block.lower for block in blocks]),
            upper=np.concatenate([block.upper for block in blocks]),
            integer=np.repeat([block.integer for block in blocks], sizes),
            priority=np.repeat([block.priority for block in blocks], sizes),
            rows=rows.matrix(self.num_variables),
            row_lower=rows.lower,
            row_upper=rows.upper,
        )

    def to_pulp(self) -> "LpProblem":
        """The model as a PuLP `LpProblem`. Add rows to it and pass it to `pathform.solve`, which adds the lazy cuts."""
        from .pulp_problem import add_rows, build_problem

        matrix = self.matrix()
        problem, variables = build_problem(safe(self.name), matrix, self.variable_names())
        add_rows(problem, variables, Rows.of(matrix.rows, matrix.row_lower, matrix.row_upper), self.row_names())
        problem.pathform_source = (self, variables)
        return problem

    def variable_names(self) -> list[str]:
        """Such as `arc_s_a` and `visit_a`. Parallel arcs get `arc_s_a`, `arc_s_a_2`, …"""
        return names_of((name, len(block.variables), block.labels) for name, block in self.variables.items())

    def row_names(self) -> list[str]:
        return names_of((name, len(rows), self.row_labels[name]) for name, rows in self.rows.items())

    @contextmanager
    def implied(self, implied: bool = True) -> Iterator[None]:
        """Within this context, what is added follows from the problem and so does not make the model `restricted`."""
        before, self._implied = self._implied, implied
        try:
            yield
        finally:
            self._implied = before

    def credit(self, part: object) -> None:
        """Record that a part has declared the blocks that have no owner yet."""
        self.parts.append(part)
        for kind in ("variables", "rows", "lazy"):
            for name in getattr(self, kind):
                self.owners.setdefault((kind, name), part)

    def __repr__(self) -> str:
        rows = sum(map(len, self.rows.values()))
        return (
            f"<Model {self.name}: {self.num_variables} variables, {rows} rows, lazy: {', '.join(self.lazy) or 'none'}>"
        )

    def _routed(self) -> tuple[Expression, Expression, Expression]:
        if self._routing is None:
            raise InputError(f"formulation {self.name!r} has no routing variables yet: put ArcFlow() first")
        return self._routing

    def _declare(self, kind: str, name: str, terms: int, lines: int) -> None:
        if name in getattr(self, kind):
            raise InputError(f"formulation {self.name!r} declares {name!r} twice")
        self.reserve(terms, lines)
        self._terms, self._lines = self._terms + terms, self._lines + lines
        if not self._implied:
            self.restricted = True
            self.own.add((kind, name))
