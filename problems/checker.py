"""The independent checker.

It recomputes cost and feasibility from the problem's data in plain Python, in decimal arithmetic without rounding. It
shares no code with any solver or formulation, nor with the index layer, so that a fault there cannot hide here.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from .itinerary import ARITHMETIC, Exact, Itinerary, typed
from .penalty import Piecewise, Quadratic, Steps
from .problem import Problem
from .vehicle import Vehicle


@dataclass(frozen=True)
class Route:
    """One vehicle's checked route.

    `arcs` are positions in the problem's arc arrays. `cost` holds arcs, nodes, fixed cost, `penalty` and `late_cost`.
    `cumulative` gives each resource's running total after each of `nodes`, the drops on board included; under a span,
    from the earliest start that keeps it. `faults` says what the route breaks.
    """

    vehicle: str
    nodes: tuple[str, ...]
    arcs: tuple[int, ...]
    cost: float
    penalty: float
    cumulative: dict[str, tuple[float, ...]]
    faults: tuple[str, ...] = ()
    late_cost: float = 0.0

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


def _check_route(problem: Problem, vehicle: Vehicle, arcs: list[int], visited: set[int]) -> tuple[Route, Exact]:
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
        elif node in visited and not problem.repeats[node]:
            faults.append(f"node {names[node]} is visited twice")
        visited.add(node)
    day = Itinerary(problem, vehicle, nodes, arcs, faults)
    if len(arcs) > 1 or not problem.fleet:
        day.drive(problem.traits)
    penalty = _penalty(day, day.schedules[problem.penalised].total[-1]) if problem.penalised and day.schedules else 0
    touched = nodes[:-1] if nodes[0] == nodes[-1] else nodes
    driving = typed(vehicle.factor_cost) * sum(map(typed, problem.cost[arcs].tolist()))
    cost = driving + sum(map(typed, [*problem.node_cost[touched].tolist(), vehicle.fixed_cost])) + penalty + day.cost
    stops = tuple(names[node] for node in nodes)
    cumulative = {item.name: tuple(map(float, day.on_board(item))) for item in day.schedules}
    costs = float(cost), float(penalty)
    return Route(vehicle.name, stops, tuple(arcs), *costs, cumulative, tuple(faults), float(day.late_cost)), cost


def itinerary(problem: Problem, vehicle: Vehicle, arcs: Sequence[int]) -> Itinerary:
    """A route as the checker drives it, whether that is feasible or not."""
    day = Itinerary(problem, vehicle, [int(problem.tail[arcs[0]]), *problem.head[list(arcs)].tolist()], list(arcs), [])
    with localcontext(ARITHMETIC):
        day.drive(problem.traits)
    return day


def _penalty(day: Itinerary, total: Exact) -> Exact:
    problem = day.problem
    assert problem.penalty is not None and problem.penalised is not None
    function = problem.penalty.function
    if isinstance(function, Quadratic):
        return typed(function.factor) * total * total
    if isinstance(function, Steps):
        passed = sum(day.exceeds(problem.penalised, total, threshold) for threshold in function.at)
        return typed(function.value[passed - 1]) if passed else 0
    if isinstance(function, Piecewise):
        at, value = list(map(typed, function.at)), list(map(typed, function.value))
        left = min(bisect_right(at, total), len(at) - 1) - 1
        if left < 0:
            return value[0]
        return value[left] + Decimal((value[left + 1] - value[left]) * (total - at[left])) / (at[left + 1] - at[left])
    return typed(function(float(total)))
