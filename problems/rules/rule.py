"""What a rule says of itself. Every bound, filter, cut and method asks for traits, and for no rule by name."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from enum import Flag, auto
from typing import Any, NamedTuple

import numpy as np

from ..data import ProblemData
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Exact, Itinerary
from ..limits import Limit
from ..numerics.arrays import Bools, Floats
from ..resource import Resource
from ..vehicle import Vehicle


class Trait(Flag):
    """A promise that a rule makes. One that makes none is still checked, and every method declines it."""

    NONE = 0
    NEVER_CHEAPER = auto()
    """It forbids routes or adds to their cost, so a bound that leaves it out still holds.

    In particular routes stay elementary and share no node, which every method relies on.
    """
    NEVER_DEARER = auto()
    ONLY_FORBIDS = NEVER_CHEAPER | NEVER_DEARER
    TOTALS_NEVER_FALL = auto()
    """Without this, what it `changes` is no measure: no method reasons on those totals, so its step bounds them."""
    STOPS_REMOVABLE = auto()
    """A route that leaves out a detour keeps the rule, and pays no more for it."""
    STEPWISE = auto()
    """Labels and local search can follow it arc by arc: it has a step, or needs none."""
    BACKWARD = auto()
    """Its step also runs from the end of a route, and two halves can be joined."""
    STATELESS = auto()
    """Which arcs a lane has, and bounds on sums over them, say all of it. It needs neither a step nor rows."""

    MONOTONE = NEVER_CHEAPER | TOTALS_NEVER_FALL | STOPS_REMOVABLE | STEPWISE
    IN_LANE = MONOTONE | ONLY_FORBIDS | BACKWARD | STATELESS


class VehicleColumn(NamedTuple):
    """A column of the vehicles table that holds a number of 0 or more, for the `field` of `Vehicle`.

    One that goes `by_resource` has one of its `words` before or after a resource's name, and `{!r}` for that name in
    its `meaning`. Any other has one as its whole header, and holds a count. An empty cell stands for `idle`. If it
    bears on arcs alone, `on_arcs` says how, as in "a factor multiplies".
    """

    field: str
    meaning: str
    words: tuple[str, ...]
    by_resource: bool = True
    is_duration: bool = False
    idle: float = math.inf
    on_arcs: str = ""


class Sum(NamedTuple):
    """A `measure` of a rule's own, in the unit of `owner`, of which a vehicle may have the `most` at a route's end.

    Messages call it by its `title`, and its bound by `bound`, such as "a capacity". Every route has the `least`.
    """

    measure: Resource
    owner: Resource
    most: Callable[[Vehicle], float]
    title: str
    bound: str
    least: float = -math.inf


class Obstacle(NamedTuple):
    """The nodes that cannot be served, and why one of them cannot."""

    nodes: Bools
    reason: Callable[[int], str]


class CompiledStep(NamedTuple):
    """A step that our kernels call by its address, so that none is compiled again.

    `function` is a `numba.cfunc` of `(state: double*, arc: int64, data: double*) -> double`. It changes the state,
    which is `start` at first, and returns a cost of 0 or more, or inf to forbid. In all of the state less is better.
    """

    function: Any
    data: Floats
    start: Collection[float]


class Rule:
    """A rule overrides what concerns it. `name` stands in messages, in `Problem.rules` and in a part's `enforces`."""

    name = ""
    traits = Trait.NONE
    columns: tuple[VehicleColumn, ...] = ()

    def resources(self, problem: ProblemData) -> Collection[Resource]:
        """Those that it is stated for."""
        return ()

    def holds(self, problem: ProblemData) -> bool:
        return bool(self.resources(problem))

    def changes(self, problem: ProblemData) -> Collection[Resource]:
        """The resources whose totals `on_arrival` may change."""
        return () if Trait.TOTALS_NEVER_FALL in self.traits else problem.resources

    def traits_in(self, problem: ProblemData) -> Trait:
        """To change a total that has a price is to change costs."""
        if not any(item is problem.penalised or item.due is not None for item in self.changes(problem)):
            return self.traits
        return self.traits & ~(Trait.NEVER_DEARER if Trait.TOTALS_NEVER_FALL in self.traits else Trait.ONLY_FORBIDS)

    def validate(self, problem: ProblemData) -> None:
        """Raise InputError if its data do not fit together. This is asked whether or not it holds."""

    # The checker's lines, and the plan's

    def on_arrival(self, day: Itinerary, resource: Resource, node: int, total: Exact) -> Exact:
        """The running total when service begins at a node."""
        return total

    def check(self, day: Itinerary) -> None:
        """Add to the route's faults and to its cost."""

    def notes(self, day: Itinerary) -> Iterable[tuple[str, str]]:
        """For a printed route: the label of a line, such as a resource's name, and what to say there."""
        return ()

    def states(self, vehicle: Vehicle, arcs: Sequence[int]) -> dict[str, list[float]]:
        """For a plan: each number of its state, at each node of a route."""
        return {}

    # What the methods get

    def barred(self, problem: ProblemData, vehicle: Vehicle) -> Bools:
        """By node, whether it keeps the vehicle away."""
        return np.zeros(problem.num_nodes, bool)

    def limit(self, vehicle: Vehicle, resource: Resource) -> Limit:
        """What it implies for a resource's total at the end."""
        return Limit()

    def sums(self, problem: ProblemData) -> Iterable[Sum]:
        return ()

    def start_cost(self, lane: LaneGraph) -> float:
        """What each route pays at least before its first arc. Steps and rows count the rest."""
        return 0.0

    def cost_steps(self, problem: ProblemData) -> Iterable[float]:
        """Numbers of whose multiples its own costs are sums; 0 stands for costs without such a step."""
        return () if Trait.ONLY_FORBIDS in self.traits else (0.0,)

    def step(self, problem: ProblemData, vehicle: Vehicle) -> CompiledStep | None:
        """Its step, unless that is in `solvers/rules`. It gets the problem in the user's numbers."""
        return None

    def raise_failure(self) -> None:
        """Raise InputError if its step has failed. A kernel takes that for a forbidden step, so no bound holds."""

    def least_charges(self, lane: LaneGraph) -> Floats | None:
        """By arc of a lane, the least that its step charges, in the user's units; inf where no route can drive."""
        return None

    # Reasons for `infeasible`

    def obstacles(self, lane: LaneGraph) -> Iterable[Obstacle]:
        """The nodes that it keeps a lane's vehicles from serving."""
        return ()

    def reasons(self, problem: ProblemData, needed: Bools) -> Iterable[str]:
        """Why no plan can serve the `needed` nodes."""
        return ()

    def reserved(self, problem: ProblemData) -> Iterable[tuple[str, Bools, Callable[[Vehicle], bool]]]:
        """Sets of nodes that only some vehicles serve: words for the set, its nodes, and a test for those vehicles."""
        return ()
