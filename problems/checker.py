"""The independent checker.

It recomputes cost and feasibility from the problem's data in plain Python. It shares no code with any solver or
formulation, nor with the index layer, so that a fault there cannot hide here.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .limits import TOLERANCE, show
from .problem import Problem, Resource, Vehicle


@dataclass(frozen=True)
class Route:
    """One vehicle's checked route.

    `arcs` are positions in the problem's arc arrays. `cost` holds arcs, nodes, fixed cost and `penalty`.
    `cumulative` gives each resource's running total at each of `nodes`, and `faults` says what the route breaks.
    """

    vehicle: str
    nodes: tuple[str, ...]
    arcs: tuple[int, ...]
    cost: float
    penalty: float
    cumulative: dict[str, tuple[float, ...]]
    faults: tuple[str, ...] = ()

    @property
    def totals(self) -> dict[str, float]:
        """Each resource's total at the end of the route."""
        return {name: values[-1] for name, values in self.cumulative.items()}


@dataclass(frozen=True)
class Verdict:
    """What the checker found: the routes with their true costs, and every fault."""

    routes: tuple[Route, ...]
    faults: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.faults

    @property
    def objective(self) -> float:
        return math.fsum(route.cost for route in self.routes)


def check(problem: Problem, walks: Iterable[tuple[int, Sequence[int]]]) -> Verdict:
    """Check routes, each given as a vehicle's position in `problem.routes` and its arcs in driving order."""
    routes: list[Route] = []
    faults: list[str] = []
    drivers: set[int] = set()
    visited: set[int] = set()
    for number, arcs in walks:
        if not 0 <= number < len(problem.routes):
            faults.append(f"there is no vehicle number {number}")
            continue
        vehicle = problem.routes[number]
        who = f"vehicle {vehicle.name}: " if problem.fleet else ""
        if number in drivers:
            faults.append(f"{who}one vehicle has two routes")
        drivers.add(number)
        if not all(0 <= arc < problem.num_arcs for arc in arcs):
            faults.append(f"{who}the route uses an arc that does not exist")
        elif len(arcs):
            route = _check_route(problem, vehicle, [int(arc) for arc in arcs], visited)
            faults.extend(who + fault for fault in route.faults)
            if len(arcs) > 1 or not problem.fleet:
                routes.append(route)
    if not problem.fleet and not routes and not faults:
        faults.append("there is no route")
    missed = [problem.names[node] for node in problem.required.nonzero()[0].tolist() if node not in visited]
    if missed:
        faults.append(f"required nodes are not visited: {', '.join(missed[:10])}{', …' if len(missed) > 10 else ''}")
    return Verdict(tuple(routes), tuple(faults))


def _check_route(problem: Problem, vehicle: Vehicle, arcs: list[int], visited: set[int]) -> Route:
    names = problem.names
    tails = problem.tail[arcs].tolist()
    nodes = [tails[0], *problem.head[arcs].tolist()]
    faults = [f"arc {arc} does not leave {names[node]}" for arc, tail, node in zip(arcs, tails, nodes) if tail != node]
    if (nodes[0], nodes[-1]) != (vehicle.start, vehicle.end):
        faults.append(f"the route must run from {names[vehicle.start]} to {names[vehicle.end]}")
    if len(arcs) == 1 and nodes[0] == nodes[1]:
        faults.append("a tour must visit another node")
    for node in nodes[1:-1]:
        if problem.is_depot[node]:
            faults.append(f"the route passes through the depot {names[node]}")
        elif node in visited:
            faults.append(f"node {names[node]} is visited twice")
        visited.add(node)
    cumulative = {}
    if len(arcs) > 1 or not problem.fleet:
        cumulative = {item.name: _drive(problem, vehicle, item, nodes, arcs, faults) for item in problem.resources}
    penalty = 0.0
    if problem.penalty is not None and cumulative:
        penalty = float(problem.penalty.function(cumulative[problem.penalty.resource][-1]))
    touched = nodes[:-1] if nodes[0] == nodes[-1] else nodes
    cost = math.fsum([*problem.cost[arcs].tolist(), *problem.node_cost[touched].tolist(), vehicle.fixed_cost, penalty])
    stops = tuple(names[node] for node in nodes)
    return Route(vehicle.name, stops, tuple(arcs), cost, penalty, cumulative, tuple(faults))


def _drive(
    problem: Problem, vehicle: Vehicle, resource: Resource, nodes: list[int], arcs: list[int], faults: list[str]
) -> tuple[float, ...]:
    """A resource's running totals along a route. Missed windows and broken limits are added to `faults`."""
    travel = [0.0, *resource.arc_use[arcs].tolist()]
    service = resource.node_use[nodes].tolist()
    if nodes[0] == nodes[-1]:
        service[-1] = 0.0
    opens, closes = resource.earliest[nodes].tolist(), resource.latest[nodes].tolist()
    total, totals = 0.0, []
    for stop, node in enumerate(nodes):
        total = max(total + travel[stop], opens[stop])
        if _exceeds(total, closes[stop]):
            late = f"{show(total)} on arrival at {problem.names[node]}"
            faults.append(f"{resource.name} is {late}, after its window closes at {show(closes[stop])}")
        total += service[stop]
        totals.append(total)
    limit = vehicle.limit(resource.name)
    if _exceeds(total, limit.upper):
        faults.append(f"{resource.name} totals {show(total)}, above its limit of {show(limit.upper)}")
    if _exceeds(-total, -limit.lower):
        faults.append(f"{resource.name} totals {show(total)}, below its lower limit of {show(limit.lower)}")
    return tuple(totals)


def _exceeds(value: float, bound: float) -> bool:
    return value > bound + TOLERANCE * max(1.0, abs(bound))
