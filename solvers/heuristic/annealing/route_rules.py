"""The rules that the annealing follows beyond totals within windows.

Without such rules `rules` is None, and numba compiles all that concerns them away.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....problems.lane import Lane, lacks_skills
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.pairs import simple_pairs
from ....problems.problem import Problem
from ....problems.resource import Resource
from ....problems.rules import CAPACITY, SHIFTS, SPAN
from .matrices import Matrices, followed, layers_of

_IN_MATRICES = {SHIFTS, CAPACITY, SPAN}


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))  # fields are attributes in Python too


_NODE = _record(first=int, last=int, prize=float, ordered=bool, spot=int, behind=int, absence=float)
_STOP = _record(drop=float, due=float, rate=float)
_PAUSE = _record(closes=float, reopens=float)
_DUTY = _record(layer=int, least=float, most=float, span=float, late=bool, unit=float)


class Rules(NamedTuple):
    """Most fields are arrays of records, as each array more makes every kernel slower to compile.

    `nodes`: a node's party, the nodes that are served together with it, is `members[first:last]`, in an order that
    their pairs allow. `prize` is what the later members take off a route's cost. `before[a, b]` says that no route
    visits b and later a, and only `ordered` nodes have such an entry. `barred` is by route and node.

    `stops`, by resource and location: the `drop`, and the `rate` that each unit above `due` costs. In each of the
    `pauses` there, a total above `closes` rises to `reopens`.

    `duties`, by route and resource: the `layer` of the matrices' `use`, the `least` and `most` on board, the `span`,
    and whether service can be `late`. Routes are `strained` if some have one of the last three. To pass a bound by a
    `unit` is as bad as to leave a required node out.

    The search writes the `spot` after which a node was found to fit, the member `behind` which it is on trial, the
    charge for its `absence`, and the `work` that the rules have caused.
    """

    nodes: NDArray[Any]
    members: Ints
    before: Bools
    barred: Bools
    stops: NDArray[Any]
    pauses: NDArray[Any]
    duties: NDArray[Any]
    strained: bool
    work: Floats


def rules_of(lanes: Sequence[Lane], transit: Ints, data: Matrices) -> Rules | None:
    problem, resources = lanes[0].problem, followed(lanes)
    if _IN_MATRICES.issuperset(problem.rules):
        return None
    nodes, members, before = _parties(problem, transit, data.required)
    barred = np.array([lacks_skills(problem, lane.vehicle)[transit] for lane in lanes])
    for node in np.flatnonzero(barred.any(axis=0)).tolist():
        barred[:, members[nodes["first"][node] : nodes["last"][node]]] |= barred[:, [node]]
    stops, pauses = _stops(lanes, transit, resources)
    duties, counts = _duties(lanes, resources), [lane.count for lane in lanes]
    duties["unit"] = [np.abs(use).mean() + drop.mean() or 1.0 for use, drop in zip(data.use, stops["drop"])]
    strained = bool((duties["late"] | (duties["span"] < np.inf) | (duties["most"] < np.inf)).any())
    barred, duties = barred.repeat(counts, axis=0), duties.repeat(counts, axis=0)
    return Rules(nodes, members, before, barred, stops, pauses, duties, strained, np.zeros(1))


def _parties(problem: Problem, transit: Ints, required: Bools) -> tuple[NDArray[Any], Ints, Bools]:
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


def _stops(lanes: Sequence[Lane], transit: Ints, resources: Sequence[Resource]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Also gives the pauses."""
    size, most = len(transit), max((len(own) - 1 for item in resources for own in item.windows.values()), default=0)
    stops = np.zeros((len(resources), size + 2 * len(lanes)), _STOP)
    pauses = np.full((*stops.shape, most), np.inf, _PAUSE)
    for number, lane in enumerate(lanes):
        nodes = np.append(transit, [lane.source, lane.target])
        own, location = np.append(np.arange(size), size + 2 * number + np.arange(2)), np.full(lane.size, -1)
        location[nodes] = own
        for r, resource in enumerate(resources):
            stops["due"][r, own], stops["rate"][r, own] = (item[nodes] for item in lane.lateness(resource))
            if resource.drop is not None:
                stops["drop"][r, own] = lane.on_arrival(resource.drop)[nodes]
            for node, windows in resource.windows.items():
                begins, ends = np.array(windows).T
                for at in [node] + [lane.target] * (node == lane.vehicle.end):
                    if location[at] >= 0:
                        service, pause = (
                            lane.on_arrival(resource.node_use)[at],
                            pauses[r, location[at], : len(ends) - 1],
                        )
                        pause["closes"] = lane.problem.precision(resource).most(ends[:-1]) + service
                        pause["reopens"] = begins[1:] + service
    return stops, pauses


def _duties(lanes: Sequence[Lane], resources: Sequence[Resource]) -> NDArray[Any]:
    duties, layers = np.zeros((len(lanes), len(resources)), _DUTY), layers_of(lanes, resources)
    for number, lane in enumerate(lanes):
        for r, resource in enumerate(resources):
            layer = layers.index((resource, lane.vehicle.factor.get(resource.name, 1.0)))
            room = lane.room(resource) if resource in lane.loads else (-np.inf, np.inf)
            duties[number, r] = (layer, *room, lane.span(resource), resource.due is not None, 1.0)
    return duties
