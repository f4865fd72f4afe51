"""The problem: an immutable, array-backed graph with resources and vehicles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial, reduce
from operator import and_, or_
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import validation
from .data import ProblemData
from .errors import InputError, located, recorded_warnings, warn
from .limits import Limit
from .mappings import FrozenMap
from .numerics.arrays import Bools, Ints, frozen
from .numerics.precision import CostPrecision, Precision
from .numerics.sizes import check_size
from .pairs import Pair, Precedences
from .penalty import Penalty, Piecewise, Steps
from .resource import Resource
from .rules import RULES, user
from .rules.own import OwnRule
from .rules.rule import Rule, Sum, Trait
from .vehicle import BY_RESOURCE, Vehicle, skill_set

if TYPE_CHECKING:
    from networkx import Graph
    from pandas import DataFrame

    from .formats.assembly import Assembled

TableLike: TypeAlias = "str | PathLike[str] | DataFrame"


@dataclass(frozen=True, eq=False, repr=False)
class Problem(ProblemData):
    """A routing problem, validated once. Make one with `pathform.read` or a `from_…` method.

    Nodes and arcs are numbered from 0. `names`, `node_cost`, `required` and `coordinates` are indexed by node;
    `tail`, `head` and `cost` by arc. Without `fleet` there is one vehicle, and it must drive. In a fleet, a vehicle
    that visits no transit node is unused and costs nothing. `skills` gives, by node number, what a vehicle needs to
    serve that node. `presentation` says how to show a plan in the terms of the input. `own_rules` are those that
    `with_rule` has added. `repeat` marks the nodes that routes may pass any number of times, and that are therefore
    never required; it is None if there are none.
    """

    own_rules: tuple[OwnRule, ...] = field(default=(), kw_only=True)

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
        if self.repeat is not None:
            validation.check_repeat(repeat := frozen(self.repeat, bool), self.num_nodes, self.vehicles)
            object.__setattr__(self, "repeat", repeat if repeat.any() else None)
        object.__setattr__(self, "vehicles", tuple(map(self._with_own_names, self.vehicles)))
        validation.check_routes(self.routes)
        for resource in self.resources:
            validation.check_resource(resource, self.names, self.num_arcs, self.vehicles)
        for rule in (*RULES, *self.own_rules):
            rule.validate(self)
        if any(len(vehicle.rule_rows) != len(self.own_rules) for vehicle in self.vehicles):
            rows = zip(self.vehicles, *(rule.rows(self) for rule in self.own_rules))
            vehicles = (replace(v, rule_rows=(*v.rule_rows, *own[len(v.rule_rows) :])[: len(own)]) for v, *own in rows)
            object.__setattr__(self, "vehicles", tuple(vehicles))
            vars(self).pop("routes", None)
        free = self.is_depot if self.repeat is None else self.is_depot | self.repeat
        object.__setattr__(self, "required", frozen(np.asarray(self.required, bool) & ~free, bool))

    def _with_own_names(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle with each resource under that resource's own spelling of its name."""
        rules: dict[str, Any] = {
            key: {self.resource(name).name: value for name, value in getattr(vehicle, key).items()}
            for key in BY_RESOURCE
        }
        return replace(vehicle, **rules)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, **{item.name: getattr(self, item.name) for item in fields(self)}), ()

    def with_rule(self, rule: user.Rule) -> "Problem":
        """The problem with one more rule of your own, a `pathform.Rule`, which is copied and compiled.

        One that numba refuses draws an `InputWarning`, and runs as plain Python.
        """
        own = OwnRule.of(rule, self, len(self.own_rules))
        problem = replace(self, own_rules=(*self.own_rules, own))
        with recorded_warnings() as warnings:
            own.prepare(problem)
        kept = (*self.presentation.warnings, *warnings)
        object.__setattr__(problem, "presentation", replace(self.presentation, warnings=kept))
        return problem

    def raise_failures(self) -> None:
        """Raise InputError if the step of an own rule has failed in a search."""
        for rule in self.own_rules:
            rule.raise_failure()

    @classmethod
    def from_frames(
        cls,
        arcs: "TableLike | None" = None,
        nodes: "TableLike | None" = None,
        vehicles: "TableLike | None" = None,
        pairs: "TableLike | None" = None,
        **options: Any,
    ) -> "Problem":
        """Build from DataFrames with the columns of the CSV tables. `options` are those of `pathform.read`.

        A table of stops with coordinates needs no arcs: give it first, or as `nodes`.
        """
        from .formats.objects import from_frames

        return cls._of(lambda: from_frames(arcs, nodes, vehicles, pairs, options), options)

    @classmethod
    def from_matrix(
        cls, cost: ArrayLike, resources: Mapping[str, ArrayLike] | None = None, **options: Any
    ) -> "Problem":
        """Build from a square cost matrix, in which `inf` means no arc and the diagonal is ignored.

        `resources` maps each name to a matrix of arc uses or a vector of node uses. `options` are `names`,
        `node_cost`, `required` and those of `pathform.read`. DataFrames and Series are matched to the nodes by
        their labels, and refused if those differ; arrays and lists are taken by position. A `nodes` table adds
        windows, drops and skills, and puts its nodes first.
        """
        from .formats.objects import from_matrix

        return cls._of(lambda: from_matrix(cost, resources or {}, **options), options)

    @classmethod
    def from_networkx(cls, graph: "Graph", **options: Any) -> "Problem":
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
        """The problem, with the warnings that it drew. `strict` and `rule` are taken out of the `options` first."""
        change = options.pop("rule", None)
        with recorded_warnings(bool(options.pop("strict", False))) as warnings:
            assembled = assemble()
            with located(assembled.origin):
                problem = cls(**assembled.fields)
                problem = problem if assembled.kept.all() else problem.on_nodes(assembled.kept)
                problem = problem if assembled.first is None else problem._first_nodes(assembled.first)
            if change is not None and not isinstance(problem := change(problem), Problem):
                raise InputError(f"`rule` must return a Problem, not {type(problem).__name__}; see Problem.with_rule")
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
            repeat=None if self.repeat is None else self.repeat[nodes],
            resources=tuple(item.on(nodes, arcs) for item in self.resources),
            pairs=tuple(Pair(number[a], number[b], both) for a, b, both in self.pairs if nodes[a] and nodes[b]),
            skills={number[node]: skills for node, skills in self.skills.items() if nodes[node]},
            vehicles=tuple(replace(v, start=int(number[v.start]), end=int(number[v.end])) for v in self.vehicles),
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
            presentation=self.presentation.on_nodes(nodes),
            own_rules=tuple(rule.on(nodes, arcs) for rule in self.own_rules),
        )

    def on_arcs(self, arcs: Ints | Bools) -> "Problem":
        """The problem on some of its arcs, given by number or as a mask."""
        resources = tuple(replace(item, arc_use=item.arc_use[arcs]) for item in self.resources)
        own_rules = tuple(rule.on(slice(None), arcs) for rule in self.own_rules)
        tail, head, cost = self.tail[arcs], self.head[arcs], self.cost[arcs]
        return replace(self, tail=tail, head=head, cost=cost, resources=resources, own_rules=own_rules)

    @cached_property
    def traits(self) -> Mapping[Rule, Trait]:
        """The rules that it has beyond limits and windows, each with its traits."""
        return {rule: rule.traits_in(self) for rule in (*RULES, *self.own_rules) if rule.holds(self)}

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The names of those rules."""
        return tuple(rule.name for rule in self.traits)

    def lacking(self, traits: Trait) -> str | None:
        """The name of a rule that lacks one of these traits, or None if all its rules have them all."""
        return next((rule.name for rule, own in self.traits.items() if traits not in own), None)

    @cached_property
    def measures(self) -> tuple[Resource, ...]:
        """What adds up along a route: the resources whose totals no rule lets fall, and the sums that rules bound.

        Bounds, filters and cuts reason on these alone.
        """
        falling = (rule for rule, own in self.traits.items() if Trait.TOTALS_NEVER_FALL not in own)
        lost = {resource for rule in falling for resource in rule.changes(self)}
        return tuple(item for item in (*self.resources, *self.sums) if self.owner(item) not in lost)

    @cached_property
    def sums(self) -> Mapping[Resource, Sum]:
        """The measures that are no resources."""
        return {own.measure: own for rule in self.traits for own in rule.sums(self)}

    def owner(self, measure: Resource) -> Resource:
        """The resource whose unit, tolerance and factor a measure has."""
        return self.sums[measure].owner if measure in self.sums else measure

    def factor(self, vehicle: Vehicle, measure: Resource) -> float:
        """By how much a vehicle multiplies what the arcs use."""
        return vehicle.factor.get(self.owner(measure).name, 1.0)

    def limit(self, vehicle: Vehicle, measure: Resource) -> Limit:
        """The limit on a measure's total at the end of a route, with what the rules imply for it."""
        if measure in self.sums:
            return Limit(self.sums[measure].least, self.sums[measure].most(vehicle))
        return reduce(and_, (rule.limit(vehicle, measure) for rule in self.traits), vehicle.limit(measure.name))

    def barred(self, vehicle: Vehicle) -> Bools:
        """By node, whether a rule keeps the vehicle from it."""
        return reduce(or_, (rule.barred(self, vehicle) for rule in self.traits), np.zeros(self.num_nodes, bool))

    def precision(self, resource: Resource) -> Precision:
        return super().precision(self.owner(resource))

    @cached_property
    def cost_precision(self) -> CostPrecision:
        """How finely the costs of solutions can differ."""
        function = self.penalty.function if self.penalty else None
        values = function.value if isinstance(function, Steps | Piecewise) else ()
        fixed = np.array([vehicle.fixed_cost for vehicle in self.routes], float)
        steps = [step for rule in self.traits for step in rule.cost_steps(self)]
        smooth = (function is not None and not isinstance(function, Steps)) or not all(steps)
        factors = np.array([vehicle.factor_cost for vehicle in self.vehicles], float)
        arcs = self.cost[self.tail != self.head]
        own = CostPrecision.of(arcs, factors, self.node_cost, fixed, (*values, *steps), smooth)
        return own if self.repeat is None else own._replace(relief=own.relief * len(fixed))

    gauge, cost_gauge = precision, property(lambda self: self.cost_precision)  # their names in version 0.2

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
