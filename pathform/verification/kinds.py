"""The kinds of small problem that `verify` tries. A kind is a list of traits, each of which changes a plain tour.

Numbers are small and whole, so that many routes meet a limit exactly and many pass it by one.
"""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..problems import Limit, Pair, Penalty, Problem, Resource, Vehicle

Trait = Callable[[Problem, Generator], Problem]
_DENSITY = {5: 1.0, 6: 0.7, 7: 0.5, 8: 1.0}  # by the number of nodes


def small_problem(kind: str, trial: int, seed: int = 0) -> Problem:
    """The sizes take turns. A kind's problems stay the same when other kinds are added."""
    random = np.random.default_rng([seed, trial, zlib.crc32(kind.encode())])
    sizes = (6, 5) if _fleet in KINDS[kind] else (6, 7, 5)
    problem = _plain_tour(sizes[trial % len(sizes)], random)
    for trait in KINDS[kind]:
        problem = trait(problem, random)
    return replace(problem, name=kind)


def _plain_tour(size: int, random: Generator) -> Problem:
    """Every node is optional, and `time` and `load` have no limit. A ring of arcs runs through all nodes."""
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    tail, head = np.nonzero((apart > 0) & ((random.random((size, size)) < _DENSITY[size]) | (apart % (size - 2) == 1)))
    time = Resource("time", random.integers(1, 5, len(tail)), random.integers(0, 2, size))
    load = Resource("load", np.zeros(len(tail)), random.integers(1, 5, size) * (np.arange(size) > 0))
    return Problem(
        names=("depot", *"abcdefgh"[: size - 1]),
        tail=tail,
        head=head,
        cost=random.integers(1, 10, len(tail)),
        node_cost=-random.integers(0, 9, size),
        required=np.zeros(size, bool),
        resources=(time, load),
        vehicles=(Vehicle("van", 0, 0),),
        coordinates=random.integers(0, 100, (size, 2)),
    )


def _with_resource(problem: Problem, name: str, **changes: Any) -> Problem:
    resources = (replace(item, **changes) if item.name == name else item for item in problem.resources)
    return replace(problem, resources=tuple(resources))


def _limit(name: str, least: int, most: int, width: int | None = None) -> Trait:
    """For each vehicle, an upper limit in `least..most`, and perhaps a lower one `width` below it."""

    def trait(problem: Problem, random: Generator) -> Problem:
        uppers = random.integers(least, most + 1, len(problem.vehicles)).tolist()
        limits = [Limit(-np.inf if width is None else upper - width, upper) for upper in uppers]
        vehicles = (replace(v, limits={**v.limits, name: limit}) for v, limit in zip(problem.vehicles, limits))
        return replace(problem, vehicles=tuple(vehicles))

    return trait


def _penalty(shape: str) -> Trait:
    return lambda problem, _: replace(problem, penalty=Penalty.of(f"time:{shape}"))


def _required(share: float) -> Trait:
    return lambda problem, random: replace(problem, required=random.random(problem.num_nodes) < share)


def _time_use(least: int, most: int) -> Trait:
    return lambda problem, random: _with_resource(
        problem, "time", arc_use=random.integers(least, most + 1, problem.num_arcs), node_use=0 * problem.node_cost
    )


def _path(problem: Problem, _: Generator) -> Problem:
    return replace(problem, vehicles=tuple(replace(item, end=problem.num_nodes - 1) for item in problem.vehicles))


def _symmetric(problem: Problem, _: Generator) -> Problem:
    """It follows the traits that draw numbers for arcs."""
    up = np.flatnonzero(problem.tail < problem.head)
    tail, head = problem.tail[up], problem.head[up]
    return replace(problem.on_arcs(np.tile(up, 2)), tail=np.append(tail, head), head=np.append(head, tail))


def _prism(_: Problem, random: Generator) -> Problem:
    """Two dear triangles joined by three cheap paths. The LP drives the triangles by halves, which combs cut off."""
    problem = _plain_tour(8, random)
    pairs = [f"{tail}-{head}" for tail, head in zip(problem.tail, problem.head)]
    dear = np.isin(pairs, ["1-2", "1-3", "2-3", "4-5", "4-6", "5-6"])
    cheap = np.isin(pairs, ["1-7", "0-7", "0-4", "2-5", "3-6"])
    return replace(problem, cost=problem.cost + 20 * dear).on_arcs(dear | cheap)


def _negative_costs(problem: Problem, _: Generator) -> Problem:
    return replace(problem, cost=problem.cost - 6)


def _parallel(problem: Problem, random: Generator) -> Problem:
    """Three more arcs beside others, and a loop."""
    more = problem.on_arcs(np.append(np.arange(problem.num_arcs), random.integers(problem.num_arcs, size=4)))
    more = replace(more, cost=random.integers(1, 10, more.num_arcs), head=np.append(more.head[:-1], more.tail[-1]))
    return _time_use(1, 5)(more, random)


def _windows(problem: Problem, random: Generator) -> Problem:
    opens = random.integers(0, 9, problem.num_nodes)
    closes = opens + random.integers(2, 9, problem.num_nodes) + 12 * problem.is_depot
    earliest = np.where(random.random(problem.num_nodes) < 0.7, np.where(problem.is_depot, opens % 3, opens), -np.inf)
    latest = np.where(random.random(problem.num_nodes) < 0.8, closes, np.inf)
    return _with_resource(problem, "time", earliest=earliest, latest=latest)


def _tenths(problem: Problem, _: Generator) -> Problem:
    """Costs, uses and limits as decimals, whose sums doubles do not give exactly."""
    for item in problem.resources:
        problem = _with_resource(problem, item.name, arc_use=item.arc_use / 10, node_use=item.node_use / 10)
    vehicles = (
        replace(item, limits={name: Limit(limit.lower / 10, limit.upper / 10) for name, limit in item.limits.items()})
        for item in problem.vehicles
    )
    return replace(problem, cost=problem.cost / 10, node_cost=problem.node_cost / 10, vehicles=tuple(vehicles))


def _fleet(problem: Problem, random: Generator) -> Problem:
    vans = replace(problem.vehicles[0], count=int(random.integers(2, 4)), fixed_cost=float(random.integers(0, 6)))
    return replace(problem, fleet=True, vehicles=(vans,))


def _types(problem: Problem, random: Generator) -> Problem:
    vans = replace(problem.vehicles[0], count=2)
    truck = replace(vans, name="truck", count=1, fixed_cost=7.0, factor_cost=1.5, min_count=int(random.integers(2)))
    return replace(problem, vehicles=(vans, truck))


def _depots(problem: Problem, random: Generator) -> Problem:
    last = problem.num_nodes - 1
    truck = Vehicle("truck", last, int(random.choice([0, last])), fixed_cost=3.0)
    return replace(problem, vehicles=(replace(problem.vehicles[0], count=2), truck))


def _pairs(together: bool) -> Trait:
    """Two pairs that may share a node."""

    def trait(problem: Problem, random: Generator) -> Problem:
        a, b, *rest = random.permutation(np.flatnonzero(~problem.is_depot)).tolist()
        return replace(
            problem, pairs=(Pair(a, b, together), Pair(int(random.choice([b, rest[0]])), rest[-1], together))
        )

    return trait


def _each_vehicle(problem: Problem, **draws: Callable[[], Any]) -> Problem:
    vehicles = (replace(item, **{key: draw() for key, draw in draws.items()}) for item in problem.vehicles)
    return replace(problem, vehicles=tuple(vehicles))


def _on_board(problem: Problem, random: Generator) -> Problem:
    use, drop = random.integers(-2, 5, problem.num_nodes), random.integers(0, 4, problem.num_nodes)
    problem = _with_resource(problem, "load", node_use=use * ~problem.is_depot, drop=drop * ~problem.is_depot)
    return _each_vehicle(problem, capacity=lambda: {"load": random.integers(5, 9)})


def _shifts(problem: Problem, random: Generator) -> Problem:
    """Each vehicle has a shift and a span. The truck is slower, and alone has the skill that one node needs."""
    van, truck = _each_vehicle(
        problem, shift=lambda: {"time": (random.integers(0, 4), 22)}, span=lambda: {"time": random.integers(9, 15)}
    ).vehicles
    return replace(problem, vehicles=(van, replace(truck, factor={"time": 2}, skills={"lift"})), skills={1: {"lift"}})


def _lateness(problem: Problem, random: Generator) -> Problem:
    """Each transit node has two windows, and a due value."""
    closes, transit = random.integers(2, 7, problem.num_nodes), np.flatnonzero(~problem.is_depot)
    windows = {node: [(0, closes[node]), (closes[node] + random.integers(2, 5), 18)] for node in transit}
    due, late_cost = np.where(problem.is_depot, np.inf, closes + 2), random.integers(0, 3, problem.num_nodes)
    return _with_resource(problem, "time", windows=windows, due=due, late_cost=late_cost)


_ALL, _SOME = _required(1.0), _required(0.3)
_CAPACITY, _DURATION = _limit("load", 6, 10), _limit("time", 9, 15)
_STEPS, _QUADRATIC = _penalty("steps:6=4,9=5,13=11"), _penalty("quadratic:0.25")

KINDS: dict[str, tuple[Trait, ...]] = {
    "tour": (_ALL,),
    "symmetric-tour": (_ALL, _symmetric),
    "prism": (_prism, _ALL, _symmetric),
    "prizes": (),
    "path": (_path, _negative_costs),
    "capacity": (_CAPACITY,),
    "duration": (_path, _DURATION),
    "required": (_SOME, _DURATION, _limit("load", 9, 13)),
    "symmetric": (_symmetric, _CAPACITY),
    "symmetric-path": (_path, _symmetric, _DURATION),
    "parallel": (_path, _parallel, _DURATION),
    "decimals": (_CAPACITY, _DURATION, _tenths),
    "lower-limit": (_limit("time", 10, 15, width=3),),
    "zero-use": (_time_use(0, 1), _limit("time", 1, 2)),
    "negative-use": (_path, _time_use(-3, 4), _limit("time", 1, 5)),
    "windows": (_windows, _limit("time", 14, 20)),
    "steps": (_path, _STEPS),
    "piecewise": (_CAPACITY, _penalty("piecewise:3=1,7=9,11=10,13=15")),
    "quadratic": (_path, _windows, _QUADRATIC),
    "order": (_SOME, _pairs(together=False)),
    "on-board": (_on_board,),
    "lateness": (_lateness,),
    "fleet": (_fleet, _ALL, _CAPACITY),
    "fleet-symmetric": (_fleet, _ALL, _symmetric, _CAPACITY),
    "fleet-optional": (_fleet, _SOME, _limit("load", 4, 7)),
    "fleet-duration": (_fleet, _ALL, _limit("time", 11, 15, width=6)),
    "fleet-windows": (_fleet, _ALL, _windows, _CAPACITY),
    "fleet-penalty": (_fleet, _path, _ALL, _STEPS),
    "fleet-types": (_fleet, _types, _ALL, _limit("load", 5, 8)),
    "fleet-depots": (_fleet, _depots, _ALL, _CAPACITY),
    "fleet-pairs": (_fleet, _SOME, _pairs(together=True), _CAPACITY),
    "fleet-shifts": (_fleet, _types, _SOME, _windows, _shifts),
}
