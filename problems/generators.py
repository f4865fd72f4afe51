"""Seeded random problems in which cost and resources pull against each other, and the limits bind."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np

from .errors import InputError, suggest
from .formats.draft import complete_graph
from .graphs.paths import Adjacency, adjacency, shortest_tree
from .lane import lanes_of
from .limits import Limit
from .numerics.arrays import Floats, Ints, ranges
from .numerics.sizes import check_size
from .penalty import Penalty, Quadratic, Steps
from .presentation import Presentation, Times
from .problem import Problem
from .resource import Resource
from .vehicle import Vehicle


def crew(seed: int, size: int = 4000) -> Problem:
    """A driver's duty through a day's bus trips, priced as in column generation, with allowances for long duties.

    Trips are nodes, and an arc links a trip to one that can follow it. The costs are pay less each trip's dual price.
    """
    random, trips = np.random.default_rng([seed, 1]), size - 2
    check_size(size, 36 * size)
    begins = np.sort(random.integers(300, 1380, trips))
    lasts, route = random.integers(15, 50, trips), random.integers(0, 40, trips)
    places = random.uniform(0, 14, (12, 2))
    origin, destination = random.integers(0, 12, (2, trips))
    transfer = np.rint(np.hypot(*(places[:, None] - places).transpose(2, 0, 1)))
    strain = np.rint(lasts * random.uniform(0.3, 1.7, trips))
    dual = np.rint((1.1 * lasts + 0.5 * strain + 12) * random.uniform(0.8, 1.2, trips))

    soonest, latest = (np.searchsorted(begins, begins + lasts + wait) for wait in (2, 100))
    tail, head = np.repeat(np.arange(trips), latest - soonest), ranges(soonest, latest - soonest)
    gap, travel = begins[head] - (begins + lasts)[tail], transfer[destination[tail], origin[head]]
    possible = np.flatnonzero(gap >= travel + 2)
    kept = np.sort(random.choice(possible, min(len(possible), round(32.6 * trips)), replace=False))
    tail, head, gap, travel = tail[kept], head[kept], gap[kept], travel[kept]

    every, depot = np.arange(trips), transfer[0]
    early = every[: max(2, np.searchsorted(begins, 510))]  # a duty signs on by half past eight
    source, target = np.full(len(early), trips), np.full(trips, trips + 1)
    nothing = np.zeros(trips)

    def resource(name: str, links: Floats, first: Floats = nothing, last: Floats = nothing) -> Resource:
        return Resource(name, np.concatenate([links, first[early], last]), np.zeros(size))

    idle, unpaid = gap - travel, np.where(gap - travel >= 30, gap - travel, 0)
    work = resource("work", gap - unpaid + lasts[head], depot[origin] + lasts, depot[destination])
    resources = (
        work,
        resource("spread", gap + lasts[head], depot[origin] + lasts, depot[destination]),
        resource("driving", lasts[head], lasts),
        resource("strain", strain[head], strain),
        resource("transfer", travel, depot[origin], depot[destination]),
        resource("rushed", np.maximum(0, 12 - idle)),
        resource("changes", (route[tail] != route[head]) * (1.0 + (route[tail] // 8 != route[head] // 8))),
    )
    problem = Problem(
        names=(*(f"trip{trip + 1}" for trip in every), "sign-on", "sign-off"),
        tail=np.concatenate([tail, source, every]),
        head=np.concatenate([head, early, target]),
        cost=work.arc_use + np.concatenate([np.rint(0.1 * unpaid) - dual[head], 120 - dual[early], nothing]),
        node_cost=np.zeros(size),
        required=np.zeros(size, bool),
        resources=resources,
        vehicles=(Vehicle("driver", trips, trips + 1),),
        penalty=Penalty("work", Steps((360.0, 400.0, 440.0, 480.0), (15.0, 40.0, 80.0, 140.0))),
        name=f"crew-{seed}",
    )
    limits = {"work": 520, "spread": 600, "driving": 400, "strain": 470, "transfer": 45, "rushed": 40, "changes": 17}
    return _binding(problem, limits)


def grid(seed: int, size: int = 20_000) -> Problem:
    """Layers of nodes, each with four arcs into the next. Cheap arcs are slow or thirsty; time costs its square."""
    random, width = np.random.default_rng([seed, 2]), max(4, round((size / 2) ** 0.5))
    inner = max(2, size // width) * width
    check_size(inner + 2, 4 * inner)
    tail = np.repeat(np.arange(inner - width), 4)
    head = (tail // width + 1) * width + (tail + np.tile([-1, 0, 1, 2], inner - width)) % width
    tail = np.concatenate([np.full(width, inner), tail, np.arange(inner - width, inner)])
    head = np.concatenate([np.arange(width), head, np.full(width, inner + 1)])
    time, fuel = random.integers(1, 101, (2, len(tail))).astype(float)
    cost = np.rint((201 - time - fuel) * random.uniform(0.25, 0.75, len(tail))) + 1
    problem = Problem(
        names=(*map(str, range(inner)), "s", "t"),
        tail=tail,
        head=head,
        cost=cost,
        node_cost=np.zeros(inner + 2),
        required=np.zeros(inner + 2, bool),
        resources=(Resource("time", time, np.zeros(inner + 2)), Resource("fuel", fuel, np.zeros(inner + 2))),
        vehicles=(Vehicle("vehicle", inner, inner + 1),),
        penalty=Penalty("time", Quadratic(float(f"{0.006 * width / inner:.2g}"))),
        name=f"grid-{seed}",
    )
    return _binding(problem, {"fuel": 40 * (inner // width + 1)})


def pricing(seed: int, size: int = 60) -> Problem:
    """A tour from a depot that collects dual prices under a capacity. Heavy and distant customers pay the most."""
    random = np.random.default_rng([seed, 3])
    tail, head = complete_graph(size)
    points, demand = random.integers(0, 101, (size, 2)).astype(float), random.integers(3, 26, size).astype(float)
    points[0], demand[0] = 50, 0
    capacity = min(150.0, demand.sum() // 2 + 13)
    reach = np.hypot(*(points - points[0]).T)
    prize = np.rint((2 * reach * demand / capacity + 70 / size**0.5) * random.uniform(0.8, 1.5, size)) * (demand > 0)
    return Problem(
        names=("depot", *(f"c{node}" for node in range(1, size))),
        tail=tail,
        head=head,
        cost=np.rint(np.hypot(*(points[tail] - points[head]).T)),
        node_cost=0.0 - prize,
        required=np.zeros(size, bool),
        resources=(Resource("load", np.zeros(len(tail)), demand),),
        vehicles=(Vehicle("vehicle", 0, 0, {"load": Limit(upper=float(capacity))}),),
        coordinates=points,
        name=f"pricing-{seed}",
    )


def streets(seed: int, size: int = 20_000) -> Problem:
    """From corner to corner of a town twice as long as it is wide, on two-way streets. Cheap ones are slow or thirsty.

    Each crossing is open for a while around the time at which a steady drive would pass it, and fuel is limited.
    """
    random, width = np.random.default_rng([seed, 4]), max(2, round((size / 2.08) ** 0.5))
    nodes = np.arange(size // width * width).reshape(-1, width)
    check_size(nodes.size, 4 * nodes.size)
    one, other = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    tail, head, nothing = np.append(one, other), np.append(other, one), np.zeros(nodes.size)
    time, fuel = random.integers(1, 101, (2, len(tail))).astype(float)
    cost = np.rint((201 - time - fuel) * random.uniform(0.25, 0.75, len(tail))) + 1
    row, column = np.divmod(nodes.ravel(), width)
    opens, closes = 44.0 * (row + column) + np.array([[-1], [1]]) * random.integers(0, 400, (2, nodes.size))
    # One frugal route is made to fit, and the limit lies between its fuel and that of the cheapest route.
    graph = adjacency(nodes.size, tail, head)
    frugal, cheapest = (_path(graph, tail, weight, 0, nodes.size - 1) for weight in (time + fuel, cost))
    now = opens[0] = 0.0
    for arc in frugal.tolist():
        now = max(now + time[arc], opens[head[arc]])
        closes[head[arc]] = max(closes[head[arc]], now)
    limit = fuel[frugal].sum() + max(0.0, fuel[cheapest].sum() - fuel[frugal].sum()) // 3
    return Problem(
        names=tuple(f"{down}-{across}" for down, across in zip(row.tolist(), column.tolist())),
        tail=tail,
        head=head,
        cost=cost,
        node_cost=nothing,
        required=np.zeros(nodes.size, bool),
        resources=(Resource("time", time, nothing, opens.clip(min=0), closes), Resource("fuel", fuel, nothing)),
        vehicles=(Vehicle("vehicle", 0, nodes.size - 1, {"fuel": Limit(upper=float(limit))}),),
        coordinates=np.column_stack([row, column]).astype(float),
        name=f"streets-{seed}",
    )


_WINDOWS = [(7, 9), (8, 10), (10, 12), (12, 14), (14, 16), (8, 12), (9, 13), (12, 16), (13, 17), (9, 17), (7, 18)]
_VANS = {  # capacity, fixed cost, cost of a kilometre, hours of the shift, hours of the span
    "small": (700, 70, 0.35, (7, 15), 7.5),
    "large": (1300, 110, 0.55, (7, 18), 9),
    "fridge": (900, 120, 0.6, (6.5, 18), 8.5),
}


def day(seed: int, size: int = 61) -> Problem:
    """A distributor's day: drops at clustered stops with windows, by kinds of van with shifts and spans.

    Distances are in kilometres, driven at 30 an hour, and times in minutes. Only the fridge vans serve chilled stops.
    One day in four has no small vans. The fleet holds a plan that is made on the way, and has some room to spare.
    """
    random = np.random.default_rng([seed, 5])
    tail, head = complete_graph(size)
    towns = random.uniform(-11, 11, (random.integers(4, 8), 2))
    points = towns[random.integers(0, len(towns), size)] + random.normal(0, 2, (size, 2))
    points = np.where(random.random((size, 1)) < 0.2, random.uniform(-14, 14, (size, 2)), points).clip(-14, 14).round(2)
    service, drop = random.choice([5.0, 6, 8, 10, 12, 15], size), random.integers(10, 111, size).astype(float)
    opens, closes = 60.0 * random.choice(_WINDOWS, size, p=np.array([1] * 5 + [2] * 4 + [4, 3]) / 20).T
    chilled = 1 + random.choice(size - 1, round(size * random.uniform(0.08, 0.16)), replace=False)
    points[0], service[0], drop[0], opens[0], closes[0] = 0, 0, 0, 360, 1200
    distance = np.ceil(1000 * np.hypot(*(points[tail] - points[head]).T)) / 1000  # upwards, so no detour is shorter
    vans = [
        Vehicle(
            name,
            0,
            0,
            fixed_cost=float(fixed + 5 * random.integers(-2, 3)),
            factor_cost=rate,
            capacity={"load": float(capacity + 50 * random.integers(-2, 3))},
            shift={"time": Limit(lower=60.0 * shift[0], upper=60.0 * shift[1])},
            span={"time": 60 * span},
            skills={"fridge"} & {name},
        )
        for name, (capacity, fixed, rate, shift, span) in _VANS.items()
    ]
    problem = Problem(
        names=("depot", *(f"c{node}" for node in range(1, size))),
        tail=tail,
        head=head,
        cost=distance,
        node_cost=np.zeros(size),
        required=np.arange(size) > 0,
        resources=(
            Resource("time", 2 * distance, service, opens, closes),
            Resource("load", np.zeros(len(tail)), np.zeros(size), drop=drop),
        ),
        vehicles=tuple(vans[int(random.random() < 0.25) :]),
        fleet=True,
        skills=dict.fromkeys(chilled.tolist(), ("fridge",)),
        coordinates=points,
        presentation=Presentation(times={"time": Times()}),
        name=f"day-{seed}",
    )
    return _with_enough_vans(problem)


KINDS: dict[str, Callable[..., Problem]] = {kind.__name__: kind for kind in (crew, day, grid, pricing, streets)}


def generate(kind: str, seed: int = 0, size: int | None = None) -> Problem:
    """A problem of a kind in `KINDS`, with about `size` nodes."""
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}{suggest(kind, KINDS)}")
    if seed < 0 or (size is not None and size < 10):
        raise InputError("the seed must be 0 or more, and the size 10 or more")
    return KINDS[kind](seed) if size is None else KINDS[kind](seed, size)


def _path(graph: Adjacency, tail: Ints, weight: Floats, source: int, target: int, order: Ints | None = None) -> Ints:
    via, node, arcs = shortest_tree(graph, weight, source, order).via, target, list[Ints]()
    while node != source:
        arcs.append(via[node])
        node = tail[via[node]]
    return np.array(arcs[::-1])


def _binding(problem: Problem, wanted: dict[str, int]) -> Problem:
    """An acyclic problem with the wanted limits, moved so that some path fits and the cheapest does not."""
    lane = lanes_of(problem)[0]
    use = np.stack([lane.profile(problem.resource(name)).use for name in wanted], axis=1)
    limits = np.array(list(wanted.values()), float)

    def totals(weight: Floats) -> Floats:
        return use[_path(lane.forward, lane.tail, weight, lane.source, lane.target, lane.order)].sum(axis=0)

    cheapest, leanest = totals(lane.cost), totals(use @ (1 / limits))
    if (cheapest <= limits).all():
        limits = np.floor((cheapest + leanest) / 2)
    limits = np.maximum(limits, leanest)
    vehicle = replace(
        problem.vehicles[0], limits={name: Limit(upper=limit) for name, limit in zip(wanted, limits.tolist())}
    )
    return replace(problem, vehicles=(vehicle,))


def _with_enough_vans(problem: Problem) -> Problem:
    """A day with the vans of a greedy plan, in which each takes next the stop that it can serve soonest.

    The kinds take turns, after the last has served the stops that need it. Then vans are added until a quarter of the
    room is spare.
    """
    (time, load), vans, left = problem.resources, problem.vehicles, problem.required.copy()
    assert load.drop is not None
    travel, counts = np.zeros((problem.num_nodes,) * 2), np.zeros(len(vans), int)
    travel[problem.tail, problem.head] = time.arc_use
    plain, rooms = ~problem.barred(vans[0]), np.array([van.capacity["load"] for van in vans])
    turns = cycle(range(len(vans) - 1))
    while left.any():
        kind = next(turns) if plain[left].all() else -1
        shift, span = vans[kind].shift["time"], vans[kind].span["time"]
        now = min(
            max(shift.lower, (time.earliest - travel[0])[left & (~plain | (kind >= 0))].min()), shift.upper - span
        )
        at, room, end = 0, rooms[kind], now + span - 1
        while True:
            begin = np.maximum(now + travel[at], time.earliest)
            fits = left & (load.drop <= room) & (begin < time.latest) & (begin + time.node_use + travel[:, 0] < end)
            if not fits.any():
                break
            fits &= ~plain | plain[fits].all()
            at = int(np.where(fits, begin + travel[at] + 0.1 * time.latest, np.inf).argmin())
            now, room, left[at] = begin[at] + time.node_use[at], room - load.drop[at], False
        counts[kind] += at > 0
    while counts @ rooms < load.drop.sum() / 0.75 or not counts.all():
        counts[counts.argmin()] += 1
    return replace(problem, vehicles=tuple(replace(van, count=int(count)) for van, count in zip(vans, counts)))
