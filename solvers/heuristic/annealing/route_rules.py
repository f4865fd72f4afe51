"""The rules that the annealing follows beyond totals within windows.

Without such rules `rules` is None, and numba compiles all that concerns them away.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....problems.lane import Lane
from ....problems.numerics.arrays import Bools, Floats, Ints, Records, record
from ....problems.pairs import simple_pairs
from ....problems.problem import Problem
from ....problems.resource import Resource
from ....problems.rules.capacity import room
from ....problems.rules.rule import Trait
from ...rules.step import TOTAL, StepData
from ...rules.tables import Frame, Prepared, has_steps, steps_of
from .matrices import Dense, followed, layers_of

_NODE = record(first=int, last=int, prize=float, ordered=bool, spot=int, behind=int, absence=float)
_ROUTE = record(layer=int, most=float)


class Rules(NamedTuple):
    """Most fields are arrays of records, as each array more makes every kernel slower to compile.

    `nodes`: a node's party, the nodes that are served together with it, is `members[first:last]`, in an order that
    their pairs allow. `prize` is what the later members take off a route's cost. `before[a, b]` says that no route
    visits b and later a, and only `ordered` nodes have such an entry. `barred` is by route and node.

    `routes`, by route and resource: the `layer` of the matrices' `use`, and the `most` on board. The places of the
    `steps` are the locations. If they must be `replayed` to judge a route, that is done in `row`.

    The search writes the `spot` after which a node was found to fit, the member `behind` which it is on trial, the
    charge for its `absence`, and the `work` that the rules have caused.
    """

    nodes: Records
    members: Ints
    before: Bools
    barred: Bools
    routes: Records
    steps: StepData
    replayed: bool
    row: Floats
    work: Floats


def rules_of(lanes: Sequence[Lane], transit: Ints, dense: Dense) -> tuple[Rules, Prepared] | tuple[None, None]:
    problem, resources, data = lanes[0].problem, followed(lanes), dense.data
    layers, barred = layers_of(lanes, resources), np.array([problem.barred(lane.vehicle)[transit] for lane in lanes])
    if not (problem.lacking(Trait.STATELESS) or barred.any() or len(layers) > len(resources)):
        return None, None
    nodes, members, before = _parties(problem, transit, data.required)
    for node in np.flatnonzero(barred.any(axis=0)).tolist():
        barred[:, members[nodes["first"][node] : nodes["last"][node]]] |= barred[:, [node]]

    def layer(lane: Lane, resource: Resource) -> int:
        return layers.index((resource, problem.factor(lane.vehicle, resource)))

    routes, counts = np.zeros((len(lanes), len(resources)), _ROUTE), [lane.count for lane in lanes]
    for own, lane in zip(routes, lanes):
        own[:] = [(layer(lane, item), room(lane, item)[1] if item in lane.loads else np.inf) for item in resources]
    places = [(0, transit), *((kind, np.array([lane.source, lane.target])) for kind, lane in enumerate(lanes))]
    use = data.use.reshape(len(layers), dense.arc.size).T.copy()
    prepared = steps_of(Frame(lanes, places, resources, use, dense.arc.ravel(), layer, whole=False))
    steps, barred, routes = prepared.steps, barred.repeat(counts, axis=0), routes.repeat(counts, axis=0)
    row = np.zeros((2, TOTAL + len(resources) + steps.start.shape[1]))
    return Rules(nodes, members, before, barred, routes, steps, has_steps(steps), row, np.zeros(1)), prepared


def _parties(problem: Problem, transit: Ints, required: Bools) -> tuple[Records, Ints, Bools]:
    order, nodes = problem.precedences, np.zeros(len(transit), _NODE)
    place = np.ix_(order.place[transit], order.place[transit])
    before, needs = np.pad(order.before, (0, 1))[place], np.pad(order.needs, (0, 1))[place]
    if len(problem.routes) == 1:  # required nodes are together anyway, and only a simple pair gains from being so
        needs[np.ix_(required, required)] = False
        for pair in simple_pairs(problem.pairs):
            both = np.isin(transit, pair[:2])
            needs[np.ix_(both, both)] = True
    party = (needs & needs.T | np.eye(len(transit), dtype=bool)).argmax(axis=1)
    members = np.lexsort(((before & (party[:, None] == party)).sum(axis=0), party))
    nodes["first"], nodes["last"] = party[members].searchsorted(party), party[members].searchsorted(party, "right")
    gained = np.cumsum(-problem.node_cost[transit[members]].clip(max=0))
    nodes["prize"][members] = gained[nodes["last"][members] - 1] - gained
    nodes["ordered"] = before.any(axis=0) | before.any(axis=1)
    return nodes, members, before
