"""The resource-indexed flow: routes as paths through (node, level) states."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...problems.errors import Unsupported
from ...problems.graphs.paths import adjacency, earliest_arrivals
from ...problems.lane import Lane
from ...problems.limits import show
from ...problems.numerics.arrays import Floats, Ints
from ...problems.resource import Resource
from ..expression import Expression
from ..lengths import most_arcs
from ..model import Model
from .resources import hold_other_limits
from .subtours import SingleCommodity

_START, _END = 0, 1  # states


class _Levels(NamedTuple):
    """How a level moves on a lane: from `start`, by `max(level + use, opens)`, up to `most`, to `floor` or more.

    `number` is about how many levels there are; inf if they have no common divisor.
    """

    start: float
    use: Floats
    opens: Floats
    most: Floats
    floor: float
    number: float


class _Moves(NamedTuple):
    """Each move drives the lane's `arc` from the state `tail` to the state `head`. `level` is by state."""

    arc: Ints
    tail: Ints
    head: Ints
    level: Floats


@dataclass(frozen=True)
class ResourceIndexed:
    """z(a, t) says that arc a is entered with the running total t, which leads to max(t + use(a), the head's opening).

        indexed_*:  0 ≤ z(a, t) ≤ 1                                          for each arc a and level t
        levels_*:   Σ over t of z(a, t) = x(a)                               for each arc a
        states_*:   z(into the state (v, t)) = z(out of the state (v, t))    for each transit node v and level t

    Only states on a walk within the resource's limits and windows exist, so these need no rows, and the LP bound is
    that of such walks as columns. Whole x make z whole. A cycle cannot carry a level that rises on every arc; if this
    one does not, `SingleCommodity` is added. Other limits and windows are held as by `ResourceLimits("flow")`.

    `on` names the resource, or is "arcs" for the number of arcs so far. The default is the limited resource with the
    fewest levels, or "arcs" if there is none. Raises Unsupported for more than `max_size` variables z.
    """

    on: str | None = None
    max_size: int = 500_000
    implied = True

    def build(self, model: Model) -> None:
        network, resource = model.network, self._resource(model)
        on, room, rising = resource.name if resource else "arcs", self.max_size, True
        for number, lane in enumerate(network.lanes):
            moves = _explore(lane, _levels(lane, resource), room)
            if moves is None:
                raise Unsupported(self._too_large(model, resource))
            room -= len(moves.arc)
            moves = _without_dead_ends(moves)
            _add_flow(model, number, network.resource_label(on, number), moves)
            inner = (moves.tail != _START) & (moves.head != _END)
            rising &= lane.order is not None or bool((moves.level[moves.head] > moves.level[moves.tail])[inner].all())
            hold_other_limits(model, number, [resource] if resource else [])
        if not rising and "commodity" not in model.variables:
            SingleCommodity().build(model)

    def _resource(self, model: Model) -> Resource | None:
        lanes = model.network.lanes
        if self.on is not None:
            return None if self.on == "arcs" else model.problem.resource(self.on)
        limited = [item for item in model.problem.resources if any(lane.is_limited(item) for lane in lanes)]
        return min(limited, key=lambda item: max(_levels(lane, item).number for lane in lanes), default=None)

    def _too_large(self, model: Model, resource: Resource | None) -> str:
        arcs, count = len(model.network), max(_levels(lane, resource).number for lane in model.network.lanes)
        on = repr(resource.name) if resource else "the number of arcs"
        size = f"{arcs:,} arcs at up to {count:,.0f} levels of {on} give up to {arcs * count:,.0f}"
        if count == math.inf:
            size = f"the totals of {on} on {arcs:,} arcs lie on no common step"
        advice = " (round the uses, or choose another `on`)" if resource else ""
        return f"a model this large: more than max_size={self.max_size} variables, as {size}{advice}"


def _levels(lane: Lane, resource: Resource | None) -> _Levels:
    if resource is None:
        longest = float(most_arcs(lane))
        most = np.append(np.full(lane.target, longest - 1), longest)
        return _Levels(0.0, np.ones(len(lane.arcs)), np.zeros(lane.size), most, -math.inf, longest)
    (start, use, opens, _), (least, most) = lane.profile(resource), lane.reach(resource)
    step, spread = lane.problem.precision(resource).step, (most - least)[least <= most].max(initial=0.0)
    return _Levels(start, use, opens, most, lane.floor(resource), spread / step + 1 if step else math.inf)


def _explore(lane: Lane, levels: _Levels, room: int) -> _Moves | None:
    """The moves within as many arcs of the start as a route can have; None if they are more than `room`."""
    leaving: list[list[tuple[int, int, float, float, float]]] = [[] for _ in range(lane.size)]
    columns = (lane.head, levels.use, levels.opens[lane.head], levels.most[lane.head])
    for arc, (tail, *step) in enumerate(zip(lane.tail.tolist(), *(column.tolist() for column in columns))):
        leaving[tail].append((arc, *step))
    states = [(lane.source, levels.start), (lane.target, math.inf)]
    numbers: dict[tuple[int, float], int] = {}
    moves: list[tuple[int, int, int]] = []
    newest, target = range(1 if levels.start <= levels.most[lane.source] else 0), lane.target
    for _ in range(most_arcs(lane)):
        known = len(states)
        for state in newest:
            node, level = states[state]
            for arc, head, use, opens, most in leaving[node]:
                if (reached := max(level + use, opens)) > most or (head == target and reached < levels.floor):
                    continue
                following = _END if head == target else numbers.setdefault((head, reached), len(states))
                if following == len(states):
                    states.append((head, reached))
                moves.append((arc, state, following))
            if len(moves) > room:
                return None
        newest = range(known, len(states))
    arcs, tails, heads = np.array(moves, np.int64).reshape(-1, 3).T
    return _Moves(arcs, tails, heads, np.array([level for _, level in states]))


def _without_dead_ends(moves: _Moves) -> _Moves:
    size, always = len(moves.level), np.zeros(len(moves.level))
    backward = adjacency(size, moves.head, moves.tail)
    keep = (earliest_arrivals(backward, np.zeros(len(moves.arc)), _END, 0.0, always, always) == 0)[moves.head]
    return _Moves(moves.arc[keep], moves.tail[keep], moves.head[keep], moves.level)


def _add_flow(model: Model, number: int, name: str, moves: _Moves) -> None:
    network, links = model.network, model.network.links_of(number)

    def labels() -> list[str]:
        arcs = network.link_labels(links)
        return [f"{arcs[arc]}_{show(level)}" for arc, level in zip(moves.arc, moves.level[moves.tail])]

    z = model.add_variables(f"indexed_{name}", len(moves.arc), upper=1, labels=labels)
    # Half of each cost moves to z, as the dual simplex method stalls on so many variables that cost nothing. The other
    # half stays on the integer variables, by whose costs a MIP solver's proof is judged.
    cost = network.lanes[number].vehicle.factor_cost * model.problem.cost[network.arc[links]] / 2
    model.add_cost(Expression.join([cost[moves.arc] * z, -cost * model.links[links]]), surcharge=False)
    model.add_rows(f"levels_{name}", z.sum_by(moves.arc, len(links)) == model.links[links])
    net = z.sum_by(moves.head, len(moves.level)) - z.sum_by(moves.tail, len(moves.level))
    model.add_rows(f"states_{name}", net[np.unique(moves.tail[moves.tail != _START])] == 0)
