"""Why a plan leaves a node out: no route can serve it, or what would break if one of the plan's routes did."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...problems.checker import Route, itinerary
from ...problems.graphs.paths import adjacency
from ...problems.kernels.kernel import in_python_first
from ...problems.numerics.arrays import Ints
from ...problems.problem import Problem
from ...problems.vehicle import Vehicle
from .obstacles import listed, listed_nodes, row_of
from .reasons import by_vehicle, obstacles_of

_MOST_NAMED = 3  # routes with their faults
_MOST_CHECKED = 60_000  # stops of the routes that the checker drives for one plan
_FULL = "no place was found for it in this plan"


def why_left_out(problem: Problem, routes: Sequence[Route], unserved: Sequence[str]) -> dict[str, str]:
    """A reason for each unserved node, by name."""

    def reasons() -> dict[str, str]:
        plan = _Plan(problem, routes)
        return {name: plan.impossible(node := problem.node(name)) or plan.no_room(node) for name in unserved}

    return in_python_first(problem.num_arcs, reasons) if unserved else {}


class _Plan:
    def __init__(self, problem: Problem, routes: Sequence[Route]) -> None:
        self.problem, self.obstacles, self.checked = problem, obstacles_of(problem), 0
        self.routes = {route.vehicle: route for route in routes}
        self.nodes = {route.vehicle: np.array([*map(problem.node, route.nodes)]) for route in routes}
        self.out = adjacency(problem.num_nodes, problem.tail, problem.head)
        self.into = adjacency(problem.num_nodes, problem.head, problem.tail)

    def impossible(self, node: int) -> str:
        """Why no plan at all serves it."""
        lanes, names = [own.lane for own in self.obstacles], self.problem.names
        if lanes and all(reasons := [own.to_node(node) for own in self.obstacles]):
            return f"it fits on no route{by_vehicle(lanes, reasons)}"
        for first, then, together in self.problem.pairs_at.get(node, ()) if self._affords(len(lanes)) else ():
            if together and lanes and lanes[0].problem is self.problem:
                self.checked += self.problem.num_arcs // 1000 * len(lanes)
                if all(reasons := [own.to_pair(first, then) for own in self.obstacles]):
                    return f"no route serves {names[first]} and then {names[then]}{by_vehicle(lanes, reasons)}"
        return ""

    def no_room(self, node: int) -> str:
        """The faults of the routes that come nearest to taking it."""
        problem, able = self.problem, [own.lane for own in self.obstacles if not own.blocked[node]]
        only = (
            f"only {listed([*map(row_of, able)], _MOST_NAMED)} can serve it, and "
            if 0 < len(able) < len(self.obstacles)
            else ""
        )
        if partners := [a + b - node for a, b, together in problem.pairs_at.get(node, ()) if together]:
            return f"{only}no place was found in this plan for it together with {listed_nodes(problem, partners)}"
        vehicles = []
        for lane in able if self._affords(1) else ():
            own = [problem.routes[driver] for driver in lane.drivers]
            vehicles += [item for item in own if item.name in self.routes]
            vehicles += [item for item in own if item.name not in self.routes][:1]
        cheapest = self._arcs_at(node) if vehicles else ()
        places = [place for vehicle in vehicles for place in self._best_place(vehicle, node, *cheapest)]
        faults = []
        for _, vehicle, arcs, before in sorted(places, key=lambda place: place[0])[:_MOST_NAMED]:
            self.checked += len(arcs)
            where = f"{f'on {vehicle.name} ' * problem.fleet}after {problem.names[before]}"
            day = itinerary(problem, vehicle, arcs)
            if not (found := [fault for own in day.schedules.values() for fault in own.faults] or day.faults):
                return f"it would fit {where}, but the search did not place it"
            faults.append(f"{where}, {found[0]}")
        return only + _FULL + f": {'; '.join(faults)}" * bool(faults)

    def _affords(self, stops: int) -> bool:
        return self.checked + stops <= _MOST_CHECKED

    def _arcs_at(self, node: int) -> tuple[Ints, Ints]:
        """By node, the cheapest arc from there to this one, and that the other way; -1 for none."""
        found = np.full((2, self.problem.num_nodes), -1)
        for own, graph, other in zip(found, (self.into, self.out), (self.problem.tail, self.problem.head)):
            arcs = graph.arc[graph.first[node] : graph.first[node + 1]]
            arcs = arcs[np.argsort(-self.problem.cost[arcs], kind="stable")]
            own[other[arcs]] = arcs
        return found[0], found[1]

    def _best_place(
        self, vehicle: Vehicle, node: int, into: Ints, out: Ints
    ) -> Iterator[tuple[tuple[float, float], Vehicle, list[int], int]]:
        """Where it and the next stop are least late, and then cheapest: that rank, the arcs and the stop before."""
        problem, route = self.problem, self.routes.get(vehicle.name)
        nodes = self.nodes.get(vehicle.name, np.array([vehicle.start, vehicle.end]))
        arcs, there, on = list(route.arcs if route else ()), into[nodes[:-1]], out[nodes[1:]]
        self.checked += 3
        late = np.where((there < 0) | (on < 0), math.inf, 0.0)
        for item in (item for item in problem.resources if item.has_windows):
            left = np.array(route.cumulative[item.name][:-1] if route else [vehicle.earliest_start(item.name)])
            factor = vehicle.factor.get(item.name, 1.0)
            begin = np.maximum(left + factor * item.arc_use[there], item.earliest[node])
            following = begin + item.node_use[node] + factor * item.arc_use[on]
            late += (begin - item.latest[node]).clip(min=0) + (following - item.latest[nodes[1:]]).clip(min=0)
        detour = problem.cost[there] + problem.cost[on] - (problem.cost[arcs] if arcs else 0.0)
        if late[at := int(np.lexsort((detour, late))[0])] < math.inf:
            yield (late[at], detour[at]), vehicle, [*arcs[:at], int(there[at]), int(on[at]), *arcs[at + 1 :]], nodes[at]
