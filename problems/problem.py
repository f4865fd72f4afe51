"""The problem: an immutable, array-backed graph with resources and vehicles."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import validation
from .errors import InputError, located, recorded_warnings, suggest, warn
from .limits import Limit
from .mappings import FrozenMap
from .names import name_key, spellings
from .numerics.arrays import Bools, Floats, Ints, frozen
from .numerics.precision import CostPrecision, Precision, bounds_of, late_gcd, terms_of, unit_precision
from .numerics.sizes import check_size
from .pairs import Pair, Precedences
from .penalty import Penalty, Piecewise, Steps
from .presentation import Presentation
from .resource import Resource
from .rules import rules_of
from .vehicle import BY_RESOURCE, Vehicle, skill_set

if TYPE_CHECKING:
    from .formats.assembly import Assembled


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A routing problem, validated once. Make one with `pathform.read` or a `from_…` method.

    Nodes and arcs are numbered from 0. `names`, `node_cost`, `required` and `coordinates` are indexed by node;
    `tail`, `head` and `cost` by arc. Without `fleet` there is one vehicle, and it must drive. In a fleet, a vehicle
    that visits no transit node is unused and costs nothing. `skills` gives, by node number, what a vehicle needs to
    serve that node. `presentation` says how to show a plan in the terms of the input.
    """

    names: tuple[str, ...]
    tail: Ints
    head: Ints
    cost: Floats
    node_cost: Floats
    required: Bools
    resources: tuple[Resource, ...]
    vehicles: tuple[Vehicle, ...]
    fleet: bool = False
    penalty: Penalty | None = None
    coordinates: Floats | None = None
    name: str = "problem"
    pairs: tuple[Pair, ...] = ()
    skills: Mapping[int, Collection[str]] = field(default_factory=dict)
    presentation: Presentation = field(default_factory=Presentation)

    def __post_init__(self) -> None:
        for key, dtype in [("tail", np.int32), ("head", np.int32), ("cost", float), ("node_cost", float)]:
            object.__setattr__(self, key, frozen(getattr(self, key), dtype))
        for key in ("names", "resources", "vehicles"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        if self.coordinates is not None:
            object.__setattr__(self, "coordinates", frozen(self.coordinates, float))
        object.__setattr__(self, "pairs", tuple(Pair(int(a), int(b), *map(bool, rest)) for a, b, *rest in self.pairs))
        skills = {int(node): own for node, names in self.skills.items() if (own := skill_set(names))}
        object.__setattr__(self, "skills", FrozenMap(skills))
        self._check_graph()
        if self.penalty is not None:
            penalty = Penalty.of(self.penalty)
            object.__setattr__(self, "penalty", replace(penalty, resource=self.resource(penalty.resource).name))
        validation.check_vehicles(self.vehicles, self.num_nodes, self.fleet)
        object.__setattr__(self, "vehicles", tuple(map(self._with_own_names, self.vehicles)))
        validation.check_routes(self.routes)
        for resource in self.resources:
            validation.check_resource(resource, self.names, self.num_arcs, self.vehicles)
        validation.check_pairs(self.pairs, self.names, self.is_depot)
        validation.check_skills(self.skills, self.names, self.vehicles)
        object.__setattr__(self, "required", frozen(np.asarray(self.required, bool) & ~self.is_depot, bool))

    def _with_own_names(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle with each resource under that resource's own spelling of its name."""
        rules: dict[str, Any] = {
            key: {self.resource(name).name: value for name, value in getattr(vehicle, key).items()}
            for key in BY_RESOURCE
        }
        return replace(vehicle, **rules)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, item.name) for item in fields(self))

    @classmethod
    def from_frames(
        cls, arcs: Any = None, nodes: Any = None, vehicles: Any = None, pairs: Any = None, **options: Any
    ) -> "Problem":
        """Build from DataFrames with the columns of the CSV tables. `options` are those of `pathform.read`.

        A table of stops with coordinates needs no arcs: give it first, or as `nodes`.
        """
        from .formats.objects import from_frames

        return cls._of(lambda: from_frames(arcs, nodes, vehicles, pairs, options), options)

    @classmethod
    def from_matrix(cls, cost: Any, resources: Mapping[str, Any] | None = None, **options: Any) -> "Problem":
        """Build from a square cost matrix, in which `inf` means no arc and the diagonal is ignored.

        `resources` maps each name to a matrix of arc uses or a vector of node uses. `options` are `names`,
        `node_cost`, `required` and those of `pathform.read`. DataFrames and Series are matched to the nodes by
        their labels, and refused if those differ; arrays and lists are taken by position. A `nodes` table adds
        windows, drops and skills, and puts its nodes first.
        """
        from .formats.objects import from_matrix

        return cls._of(lambda: from_matrix(cost, resources or {}, **options), options)

    @classmethod
    def from_networkx(cls, graph: Any, **options: Any) -> "Problem":
        """Build from a networkx graph whose attributes are named like the columns of the CSV tables.

        Graphs in cspy's form (`weight`, `res_cost`, "Source", "Sink") work as they are, with `max_res` and
        `min_res` for their limits. So do vrpy's (`lower`, `upper`, `service_time`, `demand`), with `fleet` and
        `capacity`. Skills and several windows may be lists. Other `options`, such as `vehicles` and `pairs`, are
        those of `pathform.read`.
        """
        from .formats.objects import from_networkx

        return cls._of(lambda: from_networkx(graph, **options), options)

    @classmethod
    def _of(cls, assemble: Callable[[], "Assembled"], options: dict[str, Any]) -> "Problem":
        """The problem, with the warnings that it drew. `strict` is taken out of the `options` first."""
        with recorded_warnings(bool(options.pop("strict", False))) as warnings:
            assembled = assemble()
            with located(assembled.origin):
                problem = cls(**assembled.fields)
                problem = problem if assembled.kept.all() else problem.on_nodes(assembled.kept)
                problem = problem if assembled.first is None else problem._first_nodes(assembled.first)
        object.__setattr__(problem, "presentation", replace(problem.presentation, warnings=tuple(warnings)))
        return problem

    def _first_nodes(self, count: int) -> "Problem":
        """The problem on its depots and its first `count` transit nodes, less those paired with a later one."""
        transit = np.cumsum(~self.is_depot)
        if count > transit[-1]:
            raise InputError(f"--first {count} asks for more than the {transit[-1]} transit nodes that there are")
        nodes, order = self.is_depot | (transit <= count), Precedences.of(self.pairs, np.zeros(self.num_nodes, bool))
        if len(parted := order.nodes[nodes[order.nodes] & order.needs[:, ~nodes[order.nodes]].any(axis=1)]):
            warn(f"--first {count} also leaves out {len(parted)} nodes that are paired with later ones")
            nodes[parted] = False
        return self.on_nodes(nodes)

    def on_nodes(self, nodes: Bools) -> "Problem":
        """The problem on the nodes of a mask, which holds the depots. A pair that loses a node is dropped."""
        arcs = nodes[self.tail] & nodes[self.head]
        number = np.cumsum(nodes) - 1
        return replace(
            self,
            names=tuple(name for name, kept in zip(self.names, nodes) if kept),
            tail=number[self.tail[arcs]],
            head=number[self.head[arcs]],
            cost=self.cost[arcs],
            node_cost=self.node_cost[nodes],
            required=self.required[nodes],
            resources=tuple(item.on(nodes, arcs) for item in self.resources),
            pairs=tuple(Pair(number[a], number[b], both) for a, b, both in self.pairs if nodes[a] and nodes[b]),
            skills={number[node]: skills for node, skills in self.skills.items() if nodes[node]},
            vehicles=tuple(replace(v, start=int(number[v.start]), end=int(number[v.end])) for v in self.vehicles),
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
            presentation=self.presentation.on_nodes(nodes),
        )

    def on_arcs(self, arcs: Ints | Bools) -> "Problem":
        """The problem on some of its arcs, given by number or as a mask."""
        resources = tuple(replace(item, arc_use=item.arc_use[arcs]) for item in self.resources)
        return replace(self, tail=self.tail[arcs], head=self.head[arcs], cost=self.cost[arcs], resources=resources)

    @property
    def num_nodes(self) -> int:
        return len(self.names)

    @property
    def num_arcs(self) -> int:
        return len(self.tail)

    @cached_property
    def is_depot(self) -> Bools:
        """For each node, whether a route starts or ends there. The others are transit nodes."""
        depot = np.zeros(self.num_nodes, bool)
        depot[[node for vehicle in self.vehicles for node in (vehicle.start, vehicle.end)]] = True
        return frozen(depot, bool)

    @cached_property
    def routes(self) -> tuple[Vehicle, ...]:
        """The vehicles one by one: a `count` of 3 gives `van#1` to `van#3`, but never more than could be used.

        A `min_count` of 2 becomes one of 1 on the first two.
        """
        return tuple(
            vehicle
            if vehicle.count == 1
            else replace(vehicle, name=f"{vehicle.name}#{copy + 1}", count=1, min_count=int(copy < vehicle.min_count))
            for vehicle, copies in zip(self.vehicles, self.copies)
            for copy in range(copies)
        )

    @cached_property
    def copies(self) -> tuple[int, ...]:
        """For each of `vehicles`, how many of `routes` it gives."""
        most = max(1, int((~self.is_depot).sum()))
        return tuple(min(vehicle.count, most) for vehicle in self.vehicles)

    @cached_property
    def penalised(self) -> Resource | None:
        """The resource on whose total the penalty depends."""
        return None if self.penalty is None else self.resource(self.penalty.resource)

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that it has beyond limits and windows."""
        return rules_of(self.resources, self.vehicles, bool(self.pairs), bool(self.skills))

    @cached_property
    def precedences(self) -> Precedences:
        return Precedences.of(self.pairs, self.required & (len(self.routes) == 1))

    @cached_property
    def pairs_at(self) -> Mapping[int, list[Pair]]:
        """The pairs of each node that has some."""
        found: dict[int, list[Pair]] = {}
        for pair in self.pairs:
            for node in pair[:2]:
                found.setdefault(node, []).append(pair)
        return found

    @cached_property
    def measures(self) -> tuple[Resource, ...]:
        """What adds up along a route: the resources, and the drops of each that has some, which a capacity limits."""
        return (*self.resources, *self._drops)

    @cached_property
    def _drops(self) -> dict[Resource, Resource]:
        """The resource of each measure of drops."""
        loads = [item for item in self.resources if item.drop is not None]
        return {Resource(f"{item.name}:drop", np.zeros(self.num_arcs), item.drop): item for item in loads}

    def limit(self, vehicle: Vehicle, measure: Resource) -> Limit:
        """The limit on a measure's total at the end of a route, with what a capacity or a span implies for it."""
        if measure in self._drops:
            return Limit(upper=vehicle.capacity.get(self._drops[measure].name, math.inf))
        name, limit = measure.name, vehicle.limit(measure.name)
        if name in vehicle.capacity and not measure.has_negative_use:
            limit &= Limit(upper=vehicle.capacity[name])
        if name in vehicle.span and not measure.has_windows:
            limit &= Limit(upper=vehicle.earliest_start(name) + vehicle.span[name])
        return limit

    def precision(self, resource: Resource) -> Precision:
        """How finely the totals of a measure can differ, and the tolerance with which they are compared."""
        resource = self._drops.get(resource, resource)
        if (name := resource.name) not in self._precisions:
            if not (self.rules or self.penalty) and (precision := unit_precision(resource, self.vehicles)):
                return self._precisions.setdefault(name, precision)
            bounds = bounds_of(resource, self.vehicles)
            if self.penalty and self.penalty.resource == name and isinstance(self.penalty.function, Steps):
                bounds = np.append(bounds, self.penalty.function.at)
            self._precisions[name] = Precision.of(*terms_of(resource, self.vehicles), bounds)
        return self._precisions[name]

    @cached_property
    def _precisions(self) -> dict[str, Precision]:
        return {}

    @cached_property
    def cost_precision(self) -> CostPrecision:
        """How finely the costs of solutions can differ."""
        function = self.penalty.function if self.penalty else None
        values = function.value if isinstance(function, Steps | Piecewise) else ()
        fixed = np.array([vehicle.fixed_cost for vehicle in self.routes], float)
        smooth = function is not None and not isinstance(function, Steps)
        late = [late_gcd(item, self.precision(item).step) for item in self.resources if item.due is not None]
        values, smooth = (*values, *late), smooth or not all(late)
        factors = np.array([vehicle.factor_cost for vehicle in self.vehicles], float)
        return CostPrecision.of(self.cost[self.tail != self.head], factors, self.node_cost, fixed, values, smooth)

    gauge, cost_gauge = precision, property(lambda self: self.cost_precision)  # their names in version 0.2

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def node(self, name: str) -> int:
        """The number of the node with this name. Raises InputError if there is none."""
        for form in spellings(str(name)):
            if form in self._numbers:
                return self._numbers[form]
        raise InputError(f"there is no node {name!r}{suggest(str(name), self.names)}")

    def resource(self, name: str) -> Resource:
        """The resource with this name, in any letter case and however its words are joined.

        Raises InputError if there is none.
        """
        for form in (str.lower, name_key):
            for resource in self.resources:
                if form(resource.name) == form(name):
                    return resource
        raise InputError(f"there is no resource {name!r}{suggest(name, (item.name for item in self.resources))}")

    def arcs_between(self, tail: str, head: str) -> Ints:
        """The numbers of all arcs from one named node to another."""
        return np.flatnonzero((self.tail == self.node(tail)) & (self.head == self.node(head)))

    def __repr__(self) -> str:
        first = self.vehicles[0]
        kind = f"{len(self.routes)} vehicles" if self.fleet else f"{self.names[first.start]} → {self.names[first.end]}"
        resources = ", ".join(resource.name for resource in self.resources) or "none"
        return f"<Problem {self.name}: {self.num_nodes} nodes, {self.num_arcs} arcs, {kind}, resources: {resources}>"

    def _check_graph(self) -> None:
        n, m, tail, head = self.num_nodes, self.num_arcs, self.tail, self.head
        check_size(n, m, len(self.resources))
        if len(set(self.names)) != n or not all(issubclass(kind, str) for kind in set(map(type, self.names))):
            raise InputError("node names must be distinct texts")
        validation.check_numbers("the arc costs", self.cost, m)
        validation.check_numbers("the node costs", self.node_cost, n)
        if head.shape != (m,) or np.shape(self.required) != (n,):
            raise InputError("`head` needs one entry for each arc, and `required` one for each node")
        if m and (min(tail.min(), head.min()) < 0 or max(tail.max(), head.max()) >= n):
            raise InputError(f"an arc ends at a node outside 0..{n - 1}")
        if self.coordinates is not None and self.coordinates.shape != (n, 2):
            raise InputError("coordinates need an x and a y for each node")
        if any(len(texts) != n for texts in self.presentation.columns.values()):
            raise InputError("a carried column needs a text for each node")
        if len({resource.name.lower() for resource in self.resources}) != len(self.resources):
            raise InputError("two resources have the same name")
