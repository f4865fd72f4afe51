"""What a problem states, and what follows from that whatever its rules are."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .errors import InputError, suggest
from .names import name_key, spellings
from .numerics.arrays import Bools, Floats, Ints, frozen
from .numerics.precision import Precision, bounds_of, terms_of, unit_precision
from .pairs import Pair, Precedences
from .penalty import Penalty, Steps
from .presentation import Presentation
from .resource import Resource
from .vehicle import BY_RESOURCE, Vehicle


@dataclass(frozen=True, eq=False, repr=False)
class ProblemData:
    """The fields of a `Problem`, which is what its rules see of it."""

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
    repeat: Bools | None = field(default=None, kw_only=True)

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
    def repeats(self) -> Bools:
        """For each node, whether it repeats."""
        return frozen(np.zeros(self.num_nodes, bool), bool) if self.repeat is None else self.repeat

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
        if self.repeat is not None:  # routes may share all their nodes
            return tuple(vehicle.count for vehicle in self.vehicles)
        most = max(1, int((~self.is_depot).sum()))
        return tuple(min(vehicle.count, most) for vehicle in self.vehicles)

    @cached_property
    def penalised(self) -> Resource | None:
        """The resource on whose total the penalty depends."""
        return None if self.penalty is None else self.resource(self.penalty.resource)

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

    def named_in(self, rule: str) -> list[Resource]:
        """The resources that some vehicle names in a field, such as `capacity`."""
        return [item for item in self.resources if any(item.name in getattr(own, rule) for own in self.vehicles)]

    def is_plain(self, resource: Resource) -> bool:
        """Whether nothing but limits and single windows is stated of a resource."""
        on_vehicles = (getattr(vehicle, key) for vehicle in self.vehicles for key in BY_RESOURCE[1:])
        on_nodes = resource.windows or resource.drop is not None or resource.due is not None
        return not (on_nodes or any(resource.name in rule for rule in on_vehicles))

    def precision(self, resource: Resource) -> Precision:
        """How finely the totals of a resource can differ, and the tolerance with which they are compared."""
        if (name := resource.name) not in self._precisions:
            if not self.penalty and self.is_plain(resource) and (unit := unit_precision(resource, self.vehicles)):
                return self._precisions.setdefault(name, unit)
            bounds = bounds_of(resource, self.vehicles)
            if self.penalty and self.penalty.resource == name and isinstance(self.penalty.function, Steps):
                bounds = np.append(bounds, self.penalty.function.at)
            self._precisions[name] = Precision.of(*terms_of(resource, self.vehicles), bounds)
        return self._precisions[name]

    @cached_property
    def _precisions(self) -> dict[str, Precision]:
        return {}

    @property
    def stated(self) -> "tuple[ProblemData, float]":
        """The problem in the user's numbers, and the factor by which this one's costs exceed that one's."""
        return vars(self).get("_stated", (self, 1.0))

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
