"""A problem with nodes that repeat, as one without: the same solutions at the same costs, on copies of those nodes.

A route passes such a node at most once between two nodes that do not repeat. So each node that does not repeat gets a
layer of its own, with a copy of each repeating node that a route can reach before the next such node. A start depot
gets one for each route. Routes are then elementary and share no node, and every rule holds on a copy as on its node.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .assignment import Walk
from .checker import Route, check
from .kernels.machine import GIB, TooLarge, memory_cap
from .numerics.arrays import Ints
from .problem import Problem
from .resource import Resource

_BYTES_PER_ARC = 100  # and as many again for each resource


def useful_routes(problem: Problem) -> int | None:
    """The most routes that a cheapest solution needs; None if one through repeating nodes alone may gain something."""
    costs = problem.cost, problem.node_cost, np.array([vehicle.fixed_cost for vehicle in problem.vehicles])
    if problem.penalty is not None or any((own < 0).any() for own in costs[::2]):
        return None
    if (problem.node_cost[problem.repeats | problem.is_depot] < 0).any():
        return None
    return max(1, int((~problem.repeats & ~problem.is_depot).sum()) + sum(own.min_count for own in problem.vehicles))


@dataclass(frozen=True, eq=False)
class Unfolding:
    """`nodes` and `arcs` hold the `stated` number of each node and arc of `problem`.

    The stated nodes keep their numbers, and one that repeats is its own first copy. `layers` gives, for each node that
    does not repeat, the arcs of each of its layers.
    """

    stated: Problem
    problem: Problem
    nodes: Ints
    arcs: Ints
    layers: dict[int, list[range]]

    @staticmethod
    def of(
        stated: Problem, routes: int | None = None, memory: float | None = None, poll: Callable[[], object] = bool
    ) -> "Unfolding":
        """With `routes`, at most so many may begin with a node that repeats, at each depot.

        Raises TooLarge if the copies would need more than `memory` bytes. `poll` may end the work by raising.
        """
        repeats, size = stated.repeats, stated.num_nodes
        starting = Counter(vehicle.start for vehicle in stated.routes)
        direct = np.flatnonzero(~repeats[stated.tail] & ~repeats[stated.head])
        arcs, tails, heads = [direct], [stated.tail[direct]], [stated.head[direct]]
        nodes, unused, layers = [np.arange(size)], repeats.copy(), dict[int, list[range]]()
        count, most = len(direct), memory_cap(memory) / (_BYTES_PER_ARC * (1 + len(stated.resources)))
        for origin, reached, own in _layers(stated):
            poll()
            copies = min(starting[origin], routes or starting[origin]) if stated.is_depot[origin] else 1
            if count + copies * len(own) > most:
                room = f"{memory_cap(memory) / GIB:,.1f} GiB of memory"
                raise TooLarge(f"so many nodes that repeat: their copies have over {int(most):,} arcs, against {room}")
            for _ in range(copies):
                number, new = np.arange(stated.num_nodes), reached[~unused[reached]]
                number[new], unused[reached] = np.arange(size, size := size + len(new)), False
                nodes.append(new)
                arcs.append(own)
                tails.append(number[stated.tail[own]])
                heads.append(number[stated.head[own]])
                layers.setdefault(origin, []).append(range(count, count := count + len(own)))
        node, arc, tail, head = map(np.concatenate, (nodes, arcs, tails, heads))
        return Unfolding(stated, _copied(stated, node, arc, tail, head), node, arc, layers)

    def fold(self, routes: Iterable[Route]) -> list[Walk]:
        """Routes of `problem`, on the stated vehicles and arcs."""
        return [(self._drivers[route.vehicle], self.arcs[list(route.arcs)].tolist()) for route in routes]

    def route(self, route: Route) -> Route:
        return check(self.stated, self.fold([route])).routes[0]

    def accepting(self, accept: Callable[[Route], bool] | None) -> Callable[[Route], bool] | None:
        """A side constraint on stated routes, as one on those of `problem`."""
        return None if accept is None else lambda route: accept(self.route(route))

    def unfold(self, walks: Iterable[Walk]) -> list[Walk]:
        """Feasible stated routes, on `problem`. It must have a layer for each of them."""
        stated, tail, head = self.stated, self.problem.tail, self.problem.head
        rows = np.repeat(np.arange(len(stated.copies)), stated.copies)
        drivers = np.cumsum([0, *self.problem.copies]).tolist()  # the next free one of each row
        direct = range(min((own[0].start for own in self.layers.values()), default=len(self.arcs)))
        free, found = {origin: iter(own) for origin, own in self.layers.items()}, list[Walk]()
        for driver, arcs in walks:
            layer, own = direct, list[int]()
            for arc in arcs:
                if not stated.repeats[origin := int(stated.tail[arc])]:
                    layer = next(free[origin]) if stated.repeats[stated.head[arc]] else direct
                own.append(layer.start + int(np.searchsorted(self.arcs[layer.start : layer.stop], arc)))
            assert np.array_equal(head[own[:-1]], tail[own[1:]]) and np.array_equal(self.arcs[own], arcs)
            found.append((drivers[rows[driver]], own))
            drivers[rows[driver]] += 1
        return found

    @cached_property
    def _drivers(self) -> dict[str, int]:
        return {vehicle.name: number for number, vehicle in enumerate(self.stated.routes)}


def _layers(problem: Problem) -> Iterable[tuple[int, Ints, Ints]]:
    """Each node that does not repeat and leads to some that do: those nodes, and its layer's arcs in rising order."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    repeats, size = problem.repeats, problem.num_nodes
    arcs = np.flatnonzero((repeats[problem.tail] | repeats[problem.head]) & (problem.tail != problem.head))
    tail, head = problem.tail[arcs], problem.head[arcs]
    entering = repeats[head]
    graph = csr_array((np.ones(entering.sum()), (tail[entering], head[entering])), shape=(size, size))
    for origin in np.unique(tail[~repeats[tail]]).tolist():
        reached = np.isfinite(dijkstra(graph, indices=origin, unweighted=True))
        own = reached[tail] & ((head != origin) | problem.is_depot[origin])
        yield origin, np.flatnonzero(reached & repeats), arcs[own]


def _copied(problem: Problem, nodes: Ints, arcs: Ints, tail: Ints, head: Ints) -> Problem:
    numbers, shown = list(enumerate(nodes.tolist())), problem.presentation

    def resource(item: Resource) -> Resource:
        by_node = {key: getattr(item, key) for key in ("node_use", "earliest", "latest", "drop", "due", "late_cost")}
        windows = {copy: item.windows[node] for copy, node in numbers if node in item.windows}
        copied = {key: own[nodes] for key, own in by_node.items() if own is not None}
        return replace(item, arc_use=item.arc_use[arcs], windows=windows, **copied)

    names, count = dict.fromkeys(problem.names), Counter[int]()
    for _, node in numbers[problem.num_nodes :]:
        while (name := f"{problem.names[node]} (copy {count[node] + 2})") in names:
            count[node] += 1
        names[name] = None
    return replace(
        problem,
        names=tuple(names),
        tail=tail,
        head=head,
        cost=problem.cost[arcs],
        node_cost=problem.node_cost[nodes],
        required=problem.required[nodes],
        repeat=None,
        resources=tuple(map(resource, problem.resources)),
        skills={copy: problem.skills[node] for copy, node in numbers if node in problem.skills},
        coordinates=None if problem.coordinates is None else problem.coordinates[nodes],
        presentation=replace(shown, columns={}),
        own_rules=tuple(rule.on(nodes, arcs) for rule in problem.own_rules),
    )
