"""The problem: an immutable, array-backed graph with resources and vehicles."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Bools, Floats, Ints, frozen
from .errors import InputError, located, suggest
from .gauge import CostGauge, Gauge
from .limits import show
from .names import name_key, spellings
from .penalty import Penalty, Piecewise, Steps
from .resource import Resource
from .sizes import LARGEST_NUMBER, check_size
from .vehicle import Vehicle

if TYPE_CHECKING:
    from .formats.assembly import Assembled


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A routing problem, validated once. Make one with `pathform.read` or a `from_…` method.

    Nodes and arcs are numbered from 0. `names`, `node_cost`, `required` and `coordinates` are indexed by node;
    `tail`, `head` and `cost` by arc. Without `fleet` there is one vehicle, and it must drive. In a fleet, a vehicle
    that visits no transit node is unused and costs nothing.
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

    def __post_init__(self) -> None:
        for key, dtype in [("tail", np.int32), ("head", np.int32), ("cost", float), ("node_cost", float)]:
            object.__setattr__(self, key, frozen(getattr(self, key), dtype))
        for key in ("names", "resources", "vehicles"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        if self.coordinates is not None:
            object.__setattr__(self, "coordinates", frozen(self.coordinates, float))
        self._validate_graph()
        self._validate_vehicles()
        for resource in self.resources:
            self._validate_resource(resource)
        object.__setattr__(self, "required", frozen(np.asarray(self.required, bool) & ~self.is_depot, bool))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, item.name) for item in fields(self))

    @classmethod
    def from_frames(cls, arcs: Any, nodes: Any = None, vehicles: Any = None, **options: Any) -> "Problem":
        """Build from DataFrames with the columns of the CSV tables. `options` are those of `pathform.read`."""
        from .formats.objects import from_frames

        return cls._of(from_frames(arcs, nodes, vehicles, **options))

    @classmethod
    def from_matrix(cls, cost: Any, resources: Mapping[str, Any] | None = None, **options: Any) -> "Problem":
        """Build from a square cost matrix, in which `inf` means no arc and the diagonal is ignored.

        `resources` maps each name to a matrix of arc uses or a vector of node uses. `options` are `names`,
        `node_cost`, `required` and those of `pathform.read`. DataFrames and Series are matched to the nodes by
        their labels, and refused if those differ; arrays and lists are taken by position.
        """
        from .formats.objects import from_matrix

        return cls._of(from_matrix(cost, resources or {}, **options))

    @classmethod
    def from_networkx(cls, graph: Any, **options: Any) -> "Problem":
        """Build from a networkx graph whose attributes are named like the columns of the CSV tables.

        Graphs in cspy's form (`weight`, `res_cost`, "Source", "Sink") work as they are, with `max_res` and
        `min_res` for their limits. Other `options` are those of `pathform.read`.
        """
        from .formats.objects import from_networkx

        return cls._of(from_networkx(graph, **options))

    @classmethod
    def _of(cls, assembled: "Assembled") -> "Problem":
        with located(assembled.origin):
            problem = cls(**assembled.fields)
            return problem if assembled.first is None else problem._first_nodes(assembled.first)

    def _first_nodes(self, count: int) -> "Problem":
        """The problem on its depots and its first `count` transit nodes."""
        transit = np.cumsum(~self.is_depot)
        if count > transit[-1]:
            raise InputError(f"--first {count} asks for more than the {transit[-1]} transit nodes that there are")
        nodes = self.is_depot | (transit <= count)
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
            resources=tuple(
                Resource(item.name, item.arc_use[arcs], item.node_use[nodes], item.earliest[nodes], item.latest[nodes])
                for item in self.resources
            ),
            vehicles=tuple(replace(v, start=int(number[v.start]), end=int(number[v.end])) for v in self.vehicles),
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
        )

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

    def gauge(self, resource: Resource) -> Gauge:
        """How finely the totals of a resource can differ, and the tolerance with which they are compared."""
        if resource.name not in self._gauges:
            limits = [vehicle.limit(resource.name) for vehicle in self.vehicles]
            bounds = [side for limit in limits for side in (limit.lower, limit.upper)]
            if self.penalty and self.penalty.resource == resource.name and isinstance(self.penalty.function, Steps):
                bounds += self.penalty.function.at
            uses = np.append(resource.arc_use, resource.node_use)
            self._gauges[resource.name] = Gauge.of(uses, resource.earliest, np.append(resource.latest, bounds))
        return self._gauges[resource.name]

    @cached_property
    def _gauges(self) -> dict[str, Gauge]:
        return {}

    @cached_property
    def cost_gauge(self) -> CostGauge:
        """How finely the costs of solutions can differ."""
        function = self.penalty.function if self.penalty else None
        values = function.value if isinstance(function, Steps | Piecewise) else ()
        fixed = np.array([vehicle.fixed_cost for vehicle in self.routes], float)
        smooth = function is not None and not isinstance(function, Steps)
        factors = np.array([vehicle.factor_cost for vehicle in self.vehicles], float)
        return CostGauge.of(self.cost[self.tail != self.head], factors, self.node_cost, fixed, values, smooth)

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

    def _validate_graph(self) -> None:
        n, m = self.num_nodes, self.num_arcs
        check_size(n, m, len(self.resources))
        if len(set(self.names)) != n or not all(isinstance(name, str) for name in self.names):
            raise InputError("node names must be distinct texts")
        _check_numbers("the arc costs", self.cost, m)
        _check_numbers("the node costs", self.node_cost, n)
        if self.head.shape != (m,) or np.shape(self.required) != (n,):
            raise InputError("`head` needs one entry for each arc, and `required` one for each node")
        if m and (min(self.tail.min(), self.head.min()) < 0 or max(self.tail.max(), self.head.max()) >= n):
            raise InputError(f"an arc ends at a node outside 0..{n - 1}")
        if self.coordinates is not None and self.coordinates.shape != (n, 2):
            raise InputError("coordinates need an x and a y for each node")
        if len({resource.name.lower() for resource in self.resources}) != len(self.resources):
            raise InputError("two resources have the same name")
        if self.penalty is not None:
            penalty = Penalty.of(self.penalty)
            object.__setattr__(self, "penalty", replace(penalty, resource=self.resource(penalty.resource).name))

    def _validate_vehicles(self) -> None:
        if not self.vehicles or (not self.fleet and sum(vehicle.count for vehicle in self.vehicles) != 1):
            raise InputError("a problem needs one vehicle, or a fleet of one or more")
        for vehicle in self.vehicles:
            if not (0 <= vehicle.start < self.num_nodes and 0 <= vehicle.end < self.num_nodes):
                raise InputError(f"vehicle {vehicle.name!r} starts or ends at a node that does not exist")
            if vehicle.count < 1 or not abs(vehicle.fixed_cost) < LARGEST_NUMBER:
                raise InputError(f"vehicle {vehicle.name!r} needs a count of 1 or more and a finite fixed cost")
            if not 0 <= vehicle.factor_cost < LARGEST_NUMBER:
                raise InputError(f"vehicle {vehicle.name!r} needs a finite factor_cost of 0 or more")
            if not (0 <= vehicle.min_count <= vehicle.count and float(vehicle.min_count).is_integer()):
                raise InputError(
                    f"vehicle {vehicle.name!r} needs a whole min_count from 0 to its count of {vehicle.count}"
                )
        vehicles = tuple(
            replace(vehicle, limits={self.resource(name).name: limit for name, limit in vehicle.limits.items()})
            for vehicle in self.vehicles
        )
        object.__setattr__(self, "vehicles", vehicles)
        name, times = Counter(vehicle.name for vehicle in self.routes).most_common(1)[0]
        if times > 1:
            raise InputError(f"two vehicles are named {name!r}")

    def _validate_resource(self, resource: Resource) -> None:
        name = resource.name
        _check_numbers(f"the arcs' uses of {name!r}", resource.arc_use, self.num_arcs)
        _check_numbers(f"the nodes' uses of {name!r}", resource.node_use, self.num_nodes)
        if not resource.earliest.shape == resource.latest.shape == (self.num_nodes,):
            raise InputError(f"the windows of {name!r} need one entry for each node")
        valid = (resource.earliest <= resource.latest) & (resource.earliest < np.inf) & (resource.latest > -np.inf)
        for node in np.flatnonzero(~valid)[:1]:
            window = f"{show(resource.earliest[node])}..{show(resource.latest[node])}"
            raise InputError(f"the window {window} of {name!r} at node {self.names[node]!r} is empty")
        if resource.has_windows and resource.has_negative_use:
            raise InputError(f"{name!r} has windows, so its uses cannot be negative")
        if resource.has_windows and any(vehicle.limit(name).lower > -math.inf for vehicle in self.vehicles):
            raise InputError(f"{name!r} has windows, so it takes no lower limit")


def _check_numbers(what: str, values: Floats, size: int) -> None:
    if values.shape != (size,):
        raise InputError(f"{what} need {size} entries, not an array of shape {values.shape}")
    for position in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
        raise InputError(f"{what} must be numbers below 1e15 in size, but entry {position} is {values[position]}")
