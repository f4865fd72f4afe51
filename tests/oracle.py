"""Seeded random problems, and their optima by enumeration in fractions. None of it is the package's own route logic."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from types import SimpleNamespace

import numpy as np

from pathform.problems import Limit, Penalty, Problem, Resource, Vehicle
from pathform.problems.penalty import Piecewise, Quadratic, Steps

SINGLE_KINDS = [
    *("plain", "negative", "tour", "symmetric", "symmetric-path", "lower", "negative-use", "zero-use", "parallel"),
    *("decimal", "quadratic", "steps", "piecewise", "windows", "windows-penalty", "required", "acyclic", "mixed"),
]
FLEET_KINDS = [
    "fleet",
    "fleet-symmetric",
    "fleet-depots",
    "fleet-windows",
    "fleet-penalty",
    "fleet-lower",
    "fleet-mixed",
    "fleet-types",
]
KINDS = SINGLE_KINDS + FLEET_KINDS


@cache
def random_problem(kind, seed, size=None):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    traits = set(kind.split("-")) if kind.startswith("fleet") or kind == "windows-penalty" else {kind}
    if "mixed" in traits:
        pool = ["tour", "symmetric", "lower", "negative-use", "zero-use", "parallel", "decimal", "penalty", "windows"]
        traits |= {trait for trait in [*pool, "required", "depots"] if random.random() < 0.3}
    fleet = "fleet" in traits
    n = size or int(random.integers(5, 8 if fleet else 9))
    symmetric = bool(traits & {"symmetric", "symmetric-path"}) or ("types" in traits and seed % 2 == 0)

    pairs = [(i, j) for i in range(n) for j in range(n) if i < j or (i != j and not symmetric and kind != "acyclic")]
    density = 0.85 if fleet or symmetric else 0.65
    pairs = [pair for pair in pairs if random.random() < density] or [(0, 1)]
    if "parallel" in traits:
        pairs += [pairs[at] for at in random.integers(len(pairs), size=4)] + [(1, 1)]
    scale = 0.1 if "decimal" in traits else 1.0

    def draw(low, high, count):
        return (random.integers(low, high + 1, count) * scale).round(1)

    def on_arcs(low, high):
        values = draw(low, high, len(pairs))
        return np.tile(values, 2) if symmetric else values

    tail, head = np.array(pairs + ([(j, i) for i, j in pairs] if symmetric else [])).T
    positive = kind == "plain" or (fleet and random.random() < 0.6)
    cost = on_arcs(1, 20) if positive else on_arcs(-12, 15)
    node_cost = np.zeros(n) if kind == "plain" else draw(-10, 4, n)
    windows = "windows" in traits
    low = -4 if "negative-use" in traits and not windows else 0 if "zero-use" in traits else 1
    time = Resource("time", on_arcs(low, 1 if "zero-use" in traits else 6), draw(0, 0 if low < 1 else 2, n))
    if windows:
        earliest = np.where(random.random(n) < 0.6, draw(0, 12, n), -np.inf)
        latest = np.where(random.random(n) < 0.7, np.maximum(earliest, 0) + draw(2, 14, n), np.inf).round(1)
        latest[[0, n - 1]] += 12 * scale
        time = replace(time, earliest=earliest, latest=latest)
    load = Resource("load", np.zeros(len(tail)), draw(0, 5, n))

    def limits():
        most = draw(1, 3, 1)[0] if "zero-use" in traits else draw(20, 40, 1)[0] if windows else draw(8, 22, 1)[0]
        chosen = {"time": Limit(upper=most), "load": Limit(upper=draw(6, 16, 1)[0])}
        if "lower" in traits:
            name = "load" if windows or random.random() < 0.3 else "time"
            chosen[name] = Limit(round(chosen[name].upper - draw(0, 6, 1)[0], 1), chosen[name].upper)
        elif random.random() < (0.7 if fleet else 0.3):
            del chosen["time" if fleet else str(random.choice(["time", "load"]))]
        return chosen

    end = 0 if traits & {"tour", "symmetric"} or (fleet and random.random() < 0.5) else n - 1
    vehicles = [Vehicle("a", 0, end, limits())]
    required = random.random(n) < (0.3 if "required" in traits else 0.0)
    if fleet:
        vehicles = [Vehicle("a", 0, end, limits(), draw(0, 8, 1)[0], int(random.integers(2, 5)))]
        if "depots" in traits:
            vehicles.append(
                Vehicle("b", int(random.integers(2)), int(random.choice([0, 1, n - 1])), limits(), 3 * scale)
            )
        if "types" in traits:
            vehicles = [
                Vehicle(name, 0, end, limits(), draw(0, 8, 1)[0], 2, factor, int(random.choice([0, 0, 1])))
                for name, factor in zip("abc", random.choice([0.7, 1.0, 1.1, 2.5], 3).tolist())
            ]
        required = random.random(n) < random.choice([1.0, 1.0, 0.5])
    shapes = {
        "quadratic": "quadratic:0.25",
        "steps": f"steps:{5 * scale:g}=4,{9 * scale:g}=5,{14 * scale:g}=17",
        "piecewise": f"piecewise:{2 * scale:g}=1,{6 * scale:g}=9,{10 * scale:g}=10,{12 * scale:g}=15",
    }
    shape = str(random.choice(list(shapes))) if "penalty" in traits else next(iter(traits & shapes.keys()), None)
    return Problem(
        names=tuple(f"n{node}" for node in range(n)),
        tail=tail,
        head=head,
        cost=cost,
        node_cost=node_cost,
        required=required,
        resources=(time, load),
        vehicles=tuple(vehicles),
        fleet=fleet,
        penalty=shape and Penalty.of(f"time:{shapes[shape]}"),
        name=f"{kind}-{seed}",
    )


def feasible_routes(problem, vehicle):
    """Every feasible route of a vehicle as (cost, set of transit nodes, arcs)."""
    return [(float(cost), seen, arcs) for cost, seen, arcs in _exact_routes(problem, vehicle)]


def _exact_routes(problem, vehicle):
    depots = {node for item in problem.vehicles for node in (item.start, item.end)}
    leaving = [[] for _ in problem.names]
    for arc, (tail, head) in enumerate(zip(problem.tail.tolist(), problem.head.tolist())):
        if tail != head:
            leaving[tail].append((arc, head))
    found = []
    # Routes far above a plain limit are not extended, so that fleets with short routes can be larger.
    plain = [item for item in problem.resources if not item.has_negative_use and not item.has_windows]
    rooms = [(item.node_use.tolist(), vehicle.limits[item.name].upper) for item in plain if item.name in vehicle.limits]

    def extend(node, seen, arcs):
        if any(sum(use[stop] for stop in seen) > 1.01 * abs(room) + 0.01 for use, room in rooms):
            return
        for arc, head in leaving[node]:
            if head == vehicle.end and (seen or not problem.fleet):
                cost = exact_cost(problem, vehicle, [*arcs, arc])
                if cost is not None:
                    found.append((cost, seen, (*arcs, arc)))
            elif head not in depots and head not in seen:
                extend(head, seen | {head}, [*arcs, arc])

    extend(vehicle.start, frozenset(), [])
    return found


def typed(value):
    """A number as the decimal that it was typed as."""
    value = float(value)
    return value if math.isinf(value) else int(value) if value.is_integer() else Fraction(repr(value))


@lru_cache(8)
def _numbers(problem):
    def exact(owner, *names):
        return SimpleNamespace(**{name: list(map(typed, getattr(owner, name))) for name in names})

    numbers = exact(problem, "cost", "node_cost", "head")
    numbers.resources = {r.name: exact(r, "arc_use", "node_use", "earliest", "latest") for r in problem.resources}
    for item, own in zip(problem.resources, numbers.resources.values()):
        own.windows = {node: [tuple(map(typed, window)) for window in listed] for node, listed in item.windows.items()}
        for name, empty in (("drop", 0), ("due", math.inf), ("late_cost", 0)):
            values = getattr(item, name)
            setattr(own, name, [empty] * problem.num_nodes if values is None else list(map(typed, values)))
    return numbers


def exact_cost(problem, vehicle, arcs):
    """A route's cost, or None if it is infeasible. There is no tolerance."""
    numbers = _numbers(problem)
    nodes, penalty = [vehicle.start, *(numbers.head[arc] for arc in arcs)], 0
    if not all(set(problem.skills.get(node, ())) <= set(vehicle.skills) for node in nodes):
        return None
    if vehicle.max_stops is not None and len(arcs) - 1 > vehicle.max_stops:
        return None
    for first, then, together in problem.pairs:
        if together and (first in nodes) != (then in nodes):
            return None
        if first in nodes and then in nodes[: nodes.index(first)]:
            return None
    for name, resource in numbers.resources.items():
        legs = [0, *(typed(vehicle.factor.get(name, 1)) * resource.arc_use[arc] for arc in arcs)]
        stays = [resource.node_use[node] * (not at or node != vehicle.start) for at, node in enumerate(nodes)]
        if sum(legs) > typed(vehicle.drive.get(name, math.inf)):
            return None
        start = typed(max(0, vehicle.shift[name].lower)) if name in vehicle.shift else 0
        span = typed(vehicle.span.get(name, math.inf))
        if (begins := _earliest_schedule(resource, nodes, legs, stays, start, span)) is None:
            return None
        total = begins[-1] + stays[-1]
        if not typed(vehicle.limit(name).lower) <= total <= typed(vehicle.limit(name).upper):
            return None
        if name in vehicle.capacity:
            drops = [resource.drop[node] * (not at or node != vehicle.start) for at, node in enumerate(nodes)]
            loads = [sum(drops), *(begins[at] + stays[at] + sum(drops[at + 1 :]) for at in range(len(nodes)))]
            if min(loads) < 0 or max(loads) > typed(vehicle.capacity[name]):
                return None
        penalty += sum(
            resource.late_cost[v] * (at - resource.due[v]) for v, at in zip(nodes, begins) if at > resource.due[v]
        )
        if problem.penalty and problem.penalty.resource == name:
            penalty += _penalty(problem.penalty.function, total)
    on_nodes = sum(numbers.node_cost[node] for node in set(nodes))
    return (
        typed(vehicle.fixed_cost)
        + typed(vehicle.factor_cost) * sum(numbers.cost[arc] for arc in arcs)
        + on_nodes
        + penalty
    )


def _begins(resource, nodes, legs, stays, total):
    """When service begins at each node, or None if a window is missed."""
    begins = []
    for node, leg, stay in zip(nodes, legs, stays):
        total = max(total + leg, resource.earliest[node])
        total = min(
            (max(total, a) for a, b in resource.windows.get(node, [(total, total)]) if total <= b), default=None
        )
        if total is None or total > resource.latest[node]:
            return None
        begins.append(total)
        total += stay
    return begins


def _earliest_schedule(resource, nodes, legs, stays, start, span):
    """The first that keeps the span, or None. It starts at once, or one span before an end that an opening sets."""
    begins, starts = _begins(resource, nodes, legs, stays, start), []
    if begins is None or begins[-1] + stays[-1] - begins[0] <= span:
        return begins
    for at, node in enumerate(nodes if sum(legs) + sum(stays) <= span else ()):
        openings = [resource.earliest[node], *(opens for opens, _ in resource.windows.get(node, ()))]
        starts += [opens + sum(stays[at:]) + sum(legs[at + 1 :]) - span for opens in openings]
    schedules = (_begins(resource, nodes, legs, stays, own) for own in sorted(starts) if own > start)
    return next((begins for begins in schedules if begins and begins[-1] + stays[-1] - begins[0] <= span), None)


def _penalty(function, total):
    if isinstance(function, Quadratic):
        return typed(function.factor) * total * total
    if not isinstance(function, Steps | Piecewise):
        return typed(function(float(total)))
    points = [(typed(at), typed(value)) for at, value in zip(function.at, function.value)]
    if isinstance(function, Steps):
        return max([0, *(value for at, value in points if total > at)])
    if total <= points[0][0]:
        return points[0][1]
    (left, low), (right, high) = next((pair for pair in zip(points, points[1:]) if total <= pair[1][0]), points[-2:])
    return low + Fraction(high - low) * (total - left) / (right - left)


def solutions(problem):
    """Every feasible solution as (cost, walks), with identical vehicles in one order only."""
    required = set(np.flatnonzero(problem.required).tolist())
    options = [feasible_routes(problem, vehicle) for vehicle in problem.routes]

    def assign(number, first, taken):
        if number == len(options):
            if required <= taken:
                yield 0.0, []
            return
        twin = number + 1 < len(options) and problem.routes[number + 1].name[0] == problem.routes[number].name[0]
        if problem.fleet and not problem.routes[number].min_count:
            yield from assign(number + 1, len(options[number]) if twin else 0, taken)
        for at, (cost, seen, arcs) in enumerate(options[number][first:], first):
            if not seen & taken:
                for rest, walks in assign(number + 1, at + 1 if twin else 0, taken | seen):
                    yield cost + rest, [(number, arcs), *walks]

    return assign(0, 0, frozenset())


def optimum(problem):
    """The least cost, or inf."""
    return float(exact_optimum(problem))


@lru_cache(5000)
def exact_optimum(problem):
    required, best = set(np.flatnonzero(problem.required).tolist()), {frozenset(): 0}
    for vehicle in problem.routes:
        cheapest = {}
        for cost, seen, _ in _exact_routes(problem, vehicle):
            cheapest[seen] = min(cost, cheapest.get(seen, math.inf))
        after = dict(best) if problem.fleet and not vehicle.min_count else {}
        for taken, before in best.items():
            for seen, cost in cheapest.items():
                if not seen & taken:
                    after[seen | taken] = min(before + cost, after.get(seen | taken, math.inf))
        best = after
    return min((cost for taken, cost in best.items() if required <= taken), default=math.inf)


def assert_optimal(result, expected):
    where = f"{result.problem} by {result.method}: {result.status} {result.objective}, expected {expected}"
    if expected == math.inf:
        assert result.status == "infeasible", where
    else:
        assert result.status == "optimal", where
        assert math.isclose(result.objective, expected, rel_tol=1e-9, abs_tol=1e-7), where
        assert result.bound == result.objective, where
