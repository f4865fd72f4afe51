"""What a file says, before the user's options complete it into a `Problem`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, located, suggest
from ..limits import Limit
from ..names import name_key, spellings
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.floats import as_double
from ..numerics.sizes import check_size
from ..pairs import Pair
from ..resource import Resource
from ..vehicle import Vehicle
from .cells.clock import Timebase
from .cells.table import Table
from .cells.values import cell_text
from .distances import ROUNDINGS, euclidean


@dataclass
class Draft:
    """A problem's parts. `required` is NaN where the default holds; `fleet` counts identical vehicles.

    `own_vehicles` are those of a file that states several kinds, and `vehicles` those of a table, which replace them.
    `computed` says that the distances come from coordinates. `not_resources` explains, by name, why a column did not
    become a resource. `limits`, `capacity` and `span` hold for every vehicle. `implied_pairs` follow from `pairs`
    as long as one route visits every node. `paired_at` is the place where a table pairs a node. `own_meaning` says
    that the format defines what its limits mean. `of_stops` says that a table of stops gave the arcs. `carried` and
    `geographic` go to the presentation. `understood` says, by table and header, how each column was read.
    `headers` has those of all tables, by each key that `--column` may name them by. `doubts` are warnings that wait
    until the problem is whole. The nodes table has the first `listed` nodes, and `choosing` gives its headers for
    `prize`, `cost` and `required`. `idle_depots` are those of vehicles with a count of 0. `aliases` are further names
    of nodes. `gaps` are the arcs' columns of numbers that could not be read whole.
    """

    origin: str
    names: list[str]
    tail: Ints
    head: Ints
    cost: Floats
    node_cost: Floats | None = None
    required: Floats | None = None
    repeat: Floats | None = None
    resources: list[Resource] = field(default_factory=list)
    source: int | None = None
    target: int | None = None
    limits: dict[str, Limit] = field(default_factory=dict)
    capacity: dict[str, float] = field(default_factory=dict)
    span: dict[str, float] = field(default_factory=dict)
    fleet: int | None = None
    vehicles: list[Vehicle] | None = None
    own_vehicles: list[Vehicle] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    implied_pairs: list[Pair] = field(default_factory=list)
    paired_at: dict[int, str] = field(default_factory=dict)
    skills: dict[int, Collection[str]] = field(default_factory=dict)
    coordinates: Floats | None = None
    computed: bool = False
    fixed_edges: bool = False
    own_meaning: bool = False
    not_resources: dict[str, str] = field(default_factory=dict)
    of_stops: bool = False
    clock: Timebase = field(default_factory=Timebase)
    carried: dict[str, list[str]] = field(default_factory=dict)
    geographic: bool = False
    speed: float | None = None
    understood: dict[str, dict[str, str]] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    listed: int | None = None
    choosing: dict[str, str] = field(default_factory=dict)
    idle_depots: list[int] = field(default_factory=list)
    aliases: dict[str, int] = field(default_factory=dict)

    def explain(self, table: Table, meanings: Mapping[str, str]) -> None:
        """Note what the columns of a table mean. Those without a meaning have no effect."""
        own = {header: meanings.get(name, "ignored") for name, header in table.spelling.items()}
        self.understood[f"{table.origin} ({table.schema.kind})"] = own
        self.headers |= {key: header for header in own for key in table.schema.ways_to_name(header)}

    def column_flag(self, table: Table, header: str, meaning: str) -> str:
        """The option that gives a column a meaning, and leaves alone one of the same name in another table."""
        tables = sum(name_key(header) in map(name_key, own) for own in self.understood.values())
        return f'--column "{f"{table.schema.kind}." * (tables > 1)}{header}={meaning}"'

    def node(self, name: Any, role: str) -> int:
        text = cell_text(name)
        for form in spellings(text):
            if form in self.names:
                return self.names.index(form)
            if form in self.aliases:
                return self.aliases[form]
        raise InputError(f"the {role} {text!r} is not a node{suggest(text, self.names)}")

    def resource(self, name: str, role: str) -> str:
        """The resource's own spelling of a name."""
        known, name = [resource.name for resource in self.resources], str(name).strip().lower()
        for resource in known:
            if name_key(resource) == name_key(name):
                return resource
        for column, cause in self.not_resources.items():
            if name_key(column) == name_key(name):
                raise InputError(f"{role} on {name!r} needs a numeric column, but {cause}")
        raise InputError(f"{role} on {name!r}, which is not a resource{suggest(name, known)}")

    def add_resource(self, name: str, arc_use: Floats | None, node_use: Floats | None = None, *windows: Floats) -> None:
        """A use that is not given is 0."""
        for resource in self.resources:
            if name_key(resource.name) == name_key(name):
                raise InputError(f"two resources have the same name: {resource.name!r} and {name!r}")
        arc_use = np.zeros(len(self.tail)) if arc_use is None else arc_use
        node_use = np.zeros(len(self.names)) if node_use is None else node_use
        self.resources.append(Resource(name.strip().lower(), arc_use, node_use, *windows))

    def read_limits(self, limits: Mapping[str, Any]) -> dict[str, Limit]:
        """A user's limits, under the resources' own names."""
        own: dict[str, Limit] = {}
        for name, limit in limits.items():
            resource = self.resource(name, "a limit")
            if resource in own:
                raise InputError(f"two limits name {resource!r}; write both ends as one range, 2..9")
            own[resource] = Limit.of(self.clock.option(resource, "total", as_double(limit)))
        return own

    def set_range(self, resource: Resource, lower: float, upper: float) -> None:
        """A limit from a format that always states both ends. A lower end that cannot bind would bar some methods."""
        binds = lower > 0 or resource.has_negative_use
        self.limits[resource.name] = Limit(float(lower) if binds else -np.inf, float(upper))

    def take_arcs(self, arcs: Ints | Bools) -> None:
        self.tail, self.head, self.cost = self.tail[arcs], self.head[arcs], self.cost[arcs]
        self.resources = [replace(resource, arc_use=resource.arc_use[arcs]) for resource in self.resources]


def complete_graph(size: int) -> tuple[Ints, Ints]:
    """The tails and heads of all arcs between distinct nodes, row by row."""
    check_size(size, size * (size - 1))
    nodes = np.arange(size, dtype=np.int32)
    tail, head = np.repeat(nodes, max(size - 1, 0)), np.tile(nodes[:-1], size)
    return tail, head + (head >= tail)


def draft_of_points(origin: str, names: list[str], points: Floats, rounding: str) -> Draft:
    """The complete graph on points, with Euclidean distances as its costs."""
    with located(origin):
        tail, head = complete_graph(len(names))
    distance = ROUNDINGS[rounding](euclidean(points)[tail, head])
    return Draft(origin, names, tail, head, distance, coordinates=points, computed=True)
