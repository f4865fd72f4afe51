"""A lane of a model's network as the space in which its routes are priced."""

from dataclasses import replace

import numpy as np

from ...formulations.network import Network
from ...problems.graphs.paths import earliest_arrivals
from ...problems.lane import Lane
from ...problems.numerics.arrays import Ints
from ...problems.numerics.conditioning import condition
from ...problems.numerics.divisors import is_exact
from ...problems.resource import Resource
from ..labeling.kernels.drive import RULES
from ..labeling.space import PathSpace, Usage, Visits


def links_of_arcs(network: Network, number: int) -> Ints:
    """The link of each arc of a lane."""
    lane, links = network.lanes[number], network.links_of(number)
    link = np.empty(len(lane.arcs), np.int32)
    backs = links[network.back[links] >= 0]
    link[np.searchsorted(lane.arcs, network.back[backs])] = backs
    link[np.searchsorted(lane.arcs, network.arc[links])] = links
    return link


def conditioned_lanes(network: Network) -> list[Lane]:
    """The network's lanes with conditioned resources, which a model with a user's parts does not have. Costs stay."""
    problem = condition(network.problem, scale_costs=False).problem
    return [
        replace(lane, problem=problem, vehicle=problem.routes[lane.drivers[0]], narrowed={}) for lane in network.lanes
    ]


def route_space(network: Network, number: int, lane: Lane, mirrored: bool, swapped: bool = False) -> PathSpace:
    """Every node is optional in it. If it may be `mirrored` and is symmetric, one sweep serves both directions.

    `lane` is the network's lane of that `number`, with its resources conditioned.
    """
    tail, head = network.vertex[lane.tail].astype(np.int32), network.vertex[lane.head].astype(np.int32)
    space = PathSpace.of(lane, swapped)
    space = replace(space, required=space.required[:0], visits=Visits(tail * (network.size + 1) + head, (head, tail)))
    if 2 * len(lane.required) > lane.size:  # its usual arcs are short, and memories against their cycles would be long
        space = replace(space, laps=40)
    plain = space.penalised < 0 and not any(usage.floor for usage in space.usages)
    if not (mirrored and plain and network.undirected and lane.vehicle.closed and space.resources):
        return space
    links = network.links_of(number)
    there, back = np.searchsorted(lane.arcs, network.arc[links]), np.searchsorted(lane.arcs, network.back[links])
    mirror = np.empty(len(lane.arcs), np.int64)
    mirror[there], mirror[back] = back, there
    usages = [_symmetric(lane, resource, usage) for resource, usage in zip(space.resources, space.usages)]
    return replace(space, usages=usages, mirror=mirror)


def relaxed(space: PathSpace, kept: int) -> PathSpace:
    """The space in which only the resources marked in the bits of `kept` are used up, and so with the `RULES`."""
    usages = [
        usage
        if kept >> min(r, 61) & 1
        else Usage(0 * usage.use, np.zeros(space.size), np.full(space.size, usage.most[space.target]))
        for r, usage in enumerate(space.usages)
    ]
    if kept & RULES:
        return replace(space, usages=usages)
    return replace(space, usages=usages, rules=(None, None), forward_rules=False, followers=space.followers[:0])


def _symmetric(lane: Lane, resource: Resource, usage: Usage) -> Usage:
    """Twice the use, with each node's split between the arcs in and out, so that an arc uses as much as its reverse."""
    service = np.append(resource.node_use, 0.0)
    service[lane.source] = 0.0
    use = 2 * lane.arc_use(resource)[lane.arcs] + (service[lane.tail] + service[lane.head])
    room = 2 * usage.most[lane.target] * (1 if is_exact(usage.gcd) else 1 + 1e-13)
    never, always = np.zeros(lane.size), np.full(lane.size, np.inf)
    home = earliest_arrivals(lane.backward, use, lane.target, 0.0, never, always)
    return Usage(use, never, room - home, 0.0, usage.gcd)
