"""The independent checker.

It recomputes cost and feasibility from the problem's data in plain Python, in decimal arithmetic without rounding. It
shares no code with any solver or formulation, nor with the index layer, so that a fault there cannot hide here.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext

from .limits import show
from .penalty import Piecewise, Quadratic, Steps
from .problem import Problem
from .resource import Resource
from .vehicle import Vehicle

ARITHMETIC = Context(prec=100)
"""Enough digits for any sum of doubles of sensible sizes, and for its square."""
_Exact = Decimal | int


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
    """What the checker found: the routes with their true costs, and every fault. `exact` is their unrounded sum."""

    routes: tuple[Route, ...]
    faults: tuple[str, ...]
    exact: Decimal | None = field(default=None, compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.faults

    @property
    def objective(self) -> float:
        return math.fsum(route.cost for route in self.routes) if self.exact is None else float(self.exact)


def check(problem: Problem, walks: Iterable[tuple[int, Sequence[int]]]) -> Verdict:
    """Check routes, each given as a vehicle's position in `problem.routes` and its arcs in driving order."""
    with localcontext(ARITHMETIC):
        return _check(problem, walks)


def _check(problem: Problem, walks: Iterable[tuple[int, Sequence[int]]]) -> Verdict:
    routes: list[Route] = []
    total = Decimal(0)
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
            route, cost = _check_route(problem, vehicle, [int(arc) for arc in arcs], visited)
            faults.extend(who + fault for fault in route.faults)
            if len(arcs) > 1 or not problem.fleet:
                routes.append(route)
                total += cost
    if not problem.fleet and not routes and not faults:
        faults.append("there is no route")
    used, first = {route.vehicle for route in routes}, 0
    for row, copies in zip(problem.vehicles, problem.copies):
        if (
            row.min_count
            and (count := sum(item.name in used for item in problem.routes[first : first + copies])) < row.min_count
        ):
            faults.append(f"{count} of the vehicles {row.name} are used, and its min_count is {row.min_count}")
        first += copies
    missed = [problem.names[node] for node in problem.required.nonzero()[0].tolist() if node not in visited]
    if missed:
        faults.append(f"required nodes are not visited: {', '.join(missed[:10])}{', …' if len(missed) > 10 else ''}")
    return Verdict(tuple(routes), tuple(faults), total)


def _check_route(problem: Problem, vehicle: Vehicle, arcs: list[int], visited: set[int]) -> tuple[Route, _Exact]:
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
    totals = {}
    if len(arcs) > 1 or not problem.fleet:
        totals = {item.name: _drive(problem, vehicle, item, nodes, arcs, faults) for item in problem.resources}
    penalty = _penalty(problem, totals[problem.penalty.resource][-1]) if problem.penalty and totals else 0
    touched = nodes[:-1] if nodes[0] == nodes[-1] else nodes
    driving = _typed(vehicle.factor_cost) * sum(map(_typed, problem.cost[arcs].tolist()))
    cost = driving + sum(map(_typed, [*problem.node_cost[touched].tolist(), vehicle.fixed_cost])) + penalty
    stops = tuple(names[node] for node in nodes)
    cumulative = {name: tuple(map(float, values)) for name, values in totals.items()}
    return Route(vehicle.name, stops, tuple(arcs), float(cost), float(penalty), cumulative, tuple(faults)), cost


def _drive(
    problem: Problem, vehicle: Vehicle, resource: Resource, nodes: list[int], arcs: list[int], faults: list[str]
) -> list[_Exact]:
    """A resource's running totals along a route. Missed windows and broken limits are added to `faults`."""
    travel = [0.0, *resource.arc_use[arcs].tolist()]
    service = resource.node_use[nodes].tolist()
    if nodes[0] == nodes[-1]:
        service[-1] = 0.0
    opens, closes = resource.earliest[nodes].tolist(), resource.latest[nodes].tolist()
    total: _Exact = 0
    totals = []
    for stop, node in enumerate(nodes):
        total += _typed(travel[stop])
        if opens[stop] > -math.inf:
            total = max(total, _typed(opens[stop]))
        if closes[stop] < math.inf and _exceeds(problem, resource, total, closes[stop]):
            late = f"{show(float(total))} on arrival at {problem.names[node]}"
            faults.append(f"{resource.name} is {late}, after its window closes at {show(closes[stop])}")
        total += _typed(service[stop])
        totals.append(total)
    limit = vehicle.limit(resource.name)
    if _exceeds(problem, resource, total, limit.upper):
        faults.append(f"{resource.name} totals {show(float(total))}, above its limit of {show(limit.upper)}")
    if _exceeds(problem, resource, -total, -limit.lower):
        faults.append(f"{resource.name} totals {show(float(total))}, below its lower limit of {show(limit.lower)}")
    return totals


def _penalty(problem: Problem, total: _Exact) -> _Exact:
    assert problem.penalty is not None and problem.penalised is not None
    function = problem.penalty.function
    if isinstance(function, Quadratic):
        return _typed(function.factor) * total * total
    if isinstance(function, Steps):
        passed = sum(_exceeds(problem, problem.penalised, total, threshold) for threshold in function.at)
        return _typed(function.value[passed - 1]) if passed else 0
    if isinstance(function, Piecewise):
        at, value = list(map(_typed, function.at)), list(map(_typed, function.value))
        left = min(bisect_right(at, total), len(at) - 1) - 1
        if left < 0:
            return value[0]
        return value[left] + Decimal((value[left + 1] - value[left]) * (total - at[left])) / (at[left + 1] - at[left])
    return _typed(function(float(total)))


def _typed(value: float) -> _Exact:
    """A number as it was typed: the shortest decimal that reads as this double."""
    value = float(value)
    return int(value) if value.is_integer() else Decimal(repr(value))


def _exceeds(problem: Problem, resource: Resource, total: _Exact, bound: float) -> bool:
    if bound == math.inf:
        return False
    excess = total - _typed(bound)
    return excess > 0 and float(excess) > problem.gauge(resource).tolerance(bound)
