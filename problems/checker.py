"""The independent checker.

It recomputes cost and feasibility from the problem's data in plain Python, in decimal arithmetic without rounding. It
shares no code with any solver or formulation, nor with the index layer, so that a fault there cannot hide here.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from itertools import accumulate
from typing import NamedTuple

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
    totals, late_cost = dict[str, list[_Exact]](), Decimal(0)
    if len(arcs) > 1 or not problem.fleet:
        faults += _broken_pairs(problem, nodes[1:-1]) if problem.pairs else []
        faults += _missing_skills(problem, vehicle, nodes) if problem.skills else []
        for resource in problem.resources:
            drive = _drive(problem, vehicle, resource, nodes, arcs)
            totals[resource.name], late_cost = drive.totals, late_cost + drive.late_cost
            faults += drive.faults
    penalty = _penalty(problem, totals[problem.penalty.resource][-1]) if problem.penalty and totals else 0
    touched = nodes[:-1] if nodes[0] == nodes[-1] else nodes
    driving = _typed(vehicle.factor_cost) * sum(map(_typed, problem.cost[arcs].tolist()))
    cost = driving + sum(map(_typed, [*problem.node_cost[touched].tolist(), vehicle.fixed_cost])) + penalty + late_cost
    stops = tuple(names[node] for node in nodes)
    cumulative = {name: tuple(map(float, values)) for name, values in totals.items()}
    costs = float(cost), float(penalty)
    return Route(vehicle.name, stops, tuple(arcs), *costs, cumulative, tuple(faults), float(late_cost)), cost


def running_totals(problem: Problem, vehicle: Vehicle, resource: Resource, arcs: Sequence[int]) -> list[float]:
    """A resource's running total after each node of a route, whether that is feasible or not."""
    with localcontext(ARITHMETIC):
        nodes = [vehicle.start, *problem.head[list(arcs)].tolist()]
        return list(map(float, _drive(problem, vehicle, resource, nodes, list(arcs)).totals))


def _broken_pairs(problem: Problem, stops: list[int]) -> list[str]:
    names, place, faults = problem.names, {node: at for at, node in enumerate(stops)}, []
    for node in place:
        for first, then, together in problem.pairs_at.get(node, ()):
            other = first + then - node
            if together and other not in place:
                faults.append(f"{names[node]} is served without its pair {names[other]} on the same route")
            elif node == first and place.get(then, math.inf) < place[first]:
                faults.append(f"{names[then]} comes before {names[first]}, against the order of their pair")
    return faults


def _missing_skills(problem: Problem, vehicle: Vehicle, nodes: list[int]) -> list[str]:
    lacking = {node: sorted(set(problem.skills.get(node, ())) - set(vehicle.skills)) for node in nodes}
    return [f"{problem.names[node]} needs the skill {skill}" for node, skills in lacking.items() for skill in skills]


class _Drive(NamedTuple):
    """One resource along a route."""

    totals: list[_Exact]
    late_cost: _Exact
    faults: list[str]


def _drive(problem: Problem, vehicle: Vehicle, resource: Resource, nodes: list[int], arcs: list[int]) -> _Drive:
    name, closed = resource.name, nodes[0] == nodes[-1]
    factor, start = _typed(vehicle.factor.get(name, 1.0)), _typed(vehicle.earliest_start(name))
    travel = [0, *(factor * _typed(use) for use in resource.arc_use[arcs].tolist())]
    service = list(map(_typed, resource.node_use[nodes].tolist()))
    service[-1] *= not closed
    totals, late_cost, faults = _schedule(problem, resource, nodes, travel, service, start)
    if name in vehicle.span and not faults:
        # No start before `end - span` can keep the span, as a later start never ends earlier.
        span, least = vehicle.span[name], sum(travel) + sum(service)
        while _exceeds(problem, resource, totals[-1] - totals[0] + service[0], span):
            later = _schedule(problem, resource, nodes, travel, service, totals[-1] - _typed(span))
            if later.faults or _exceeds(problem, resource, least, span):
                taken, allowed = _shown(problem, name, least, span, durations=True)
                cause = "with its waiting, whenever it starts"
                cause = f"at {taken}" if _exceeds(problem, resource, least, span) else cause
                faults.append(f"{name} from start to end is above its span of {allowed}, {cause}")
                break
            totals, late_cost, _ = later
    limit, total = vehicle.limit(name), totals[-1]
    if _exceeds(problem, resource, total, limit.upper):
        reached, allowed = _shown(problem, name, total, limit.upper)
        faults.append(f"{name} totals {reached}, above its limit of {allowed}")
    if _exceeds(problem, resource, -total, -limit.lower):
        reached, allowed = _shown(problem, name, total, limit.lower)
        faults.append(f"{name} totals {reached}, below its lower limit of {allowed}")
    if resource.drop is not None or name in vehicle.capacity:
        totals = _on_board(problem, vehicle, resource, nodes, totals, faults)
    return _Drive(totals, late_cost, faults)


def _schedule(
    problem: Problem, resource: Resource, nodes: list[int], travel: list[_Exact], service: list[_Exact], total: _Exact
) -> _Drive:
    """Start at `total`, and wait only for windows."""
    opens, closes = resource.earliest[nodes].tolist(), resource.latest[nodes].tolist()
    totals, faults, late_cost = [], [], Decimal(0)
    for stop, node in enumerate(nodes):
        total += travel[stop]
        if opens[stop] > -math.inf:
            total = max(total, _typed(opens[stop]))
        for begins, ends in resource.windows.get(node, ()) if resource.windows else ():
            if not _exceeds(problem, resource, total, ends):
                total = max(total, _typed(begins)) if begins > -math.inf else total
                break
        if closes[stop] < math.inf and _exceeds(problem, resource, total, closes[stop]):
            arrival, closing = _shown(problem, resource.name, total, closes[stop])
            late = f"{arrival} on arrival at {problem.names[node]}"
            faults.append(f"{resource.name} is {late}, after its window closes at {closing}")
        if resource.due is not None and resource.late_cost is not None and resource.due[node] < math.inf:
            late_cost += _typed(resource.late_cost[node]) * max(0, total - _typed(resource.due[node]))
        total += service[stop]
        totals.append(total)
    return _Drive(totals, late_cost, faults)


def _on_board(
    problem: Problem, vehicle: Vehicle, resource: Resource, nodes: list[int], totals: list[_Exact], faults: list[str]
) -> list[_Exact]:
    """The totals with the drops that are still to be left. The first breach of the capacity is added to `faults`."""
    drops: list[_Exact] = (
        [0] * len(nodes) if resource.drop is None else list(map(_typed, resource.drop[nodes].tolist()))
    )
    drops[-1] *= nodes[0] != nodes[-1]
    loaded, name = sum(drops), resource.name
    loads = [total + loaded - left for total, left in zip(totals, accumulate(drops))]
    places = ["at the start", *(f"after {problem.names[node]}" for node in nodes)]
    for load, place in zip([loaded, *loads], places) if name in vehicle.capacity else ():
        if _exceeds(problem, resource, load, vehicle.capacity[name]) or _exceeds(problem, resource, -load, 0.0):
            bound = f"above its capacity of {show(vehicle.capacity[name])}" if load > 0 else "which is below 0"
            faults.append(f"{name} on board is {show(float(load))} {place}, {bound}")
            break
    return loads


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


def _shown(problem: Problem, name: str, total: _Exact, bound: float, *, durations: bool = False) -> tuple[str, str]:
    """A total and its bound, as times if the resource was given in times and whole seconds tell the two apart."""
    times = problem.presentation.times.get(name)
    if times is not None:
        as_time = times.duration if durations else times.moment
        if as_time(float(total)) != as_time(bound):
            return as_time(float(total)), as_time(bound)
    return show(float(total)), show(bound)


def _typed(value: float) -> _Exact:
    """A number as it was typed: the shortest decimal that reads as this double."""
    value = float(value)
    return int(value) if value.is_integer() else Decimal(repr(value))


def _exceeds(problem: Problem, resource: Resource, total: _Exact, bound: float) -> bool:
    if bound == math.inf:
        return False
    excess = total - _typed(bound)
    return excess > 0 and float(excess) > problem.precision(resource).tolerance(bound)
