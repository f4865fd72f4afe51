"""The links on which a model's routing variables live, and the way from their values back to routes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..problems.assignment import Walk
from ..problems.lane import Lane, lanes_of
from ..problems.numerics.arrays import Bools, Floats, Ints
from ..problems.problem import Problem
from ..problems.rules.rule import Trait


class Network:
    """The links of all lanes.

    A lane is a set of identical vehicles, and a link is an arc that a lane may drive. In an undirected network a
    link is an edge: `arc` in one direction and `back` in the other. Links are ordered by lane.

    The transit nodes in play are the vertices 0..size-1, with `transit` as their node numbers. All depots together
    are the vertex `size`. `tail` and `head` hold vertices. A stop is a lane's visit to a vertex, numbered
    `lane * size + vertex`.
    """

    def __init__(self, problem: Problem, lanes: Sequence[Lane], partners: Sequence[Ints] | None = None) -> None:
        self.problem, self.lanes, self.undirected = problem, tuple(lanes), partners is not None
        arcs = [lane.arcs for lane in lanes]
        backs = [np.full(len(lane.arcs), -1) for lane in lanes]
        for number, partner in enumerate(partners or ()):
            lane = lanes[number]
            forward = (
                (partner < 0) | (lane.tail == lane.source) | ((lane.tail < lane.head) & (lane.head != lane.target))
            )
            arcs[number], backs[number] = lane.arcs[forward], np.where(partner < 0, -1, lane.arcs[partner])[forward]
        self.arc, self.back = np.concatenate(arcs), np.concatenate(backs)
        self.lane = np.repeat(np.arange(len(lanes)), [len(part) for part in arcs])
        self._first = np.cumsum([0, *map(len, arcs)])

        in_play = problem.required.copy()
        in_play[problem.tail[self.arc]] = in_play[problem.head[self.arc]] = True
        self.transit = np.flatnonzero(in_play & ~problem.is_depot)
        self.size = len(self.transit)
        self.vertex = np.full(problem.num_nodes + 1, self.size)
        """The vertex of each node of a lane."""
        self.vertex[self.transit] = np.arange(self.size)
        self.tail, self.head = self.vertex[problem.tail[self.arc]], self.vertex[problem.head[self.arc]]

    def __len__(self) -> int:
        return len(self.arc)

    def links_of(self, lane: int) -> Ints:
        return np.arange(self._first[lane], self._first[lane + 1])

    def stops_of(self, lane: int) -> Ints:
        return np.arange(lane * self.size, (lane + 1) * self.size)

    def stop(self, vertex: Ints) -> Ints:
        """Given a vertex for each link, that link's stop there; -1 at a depot."""
        return np.where(vertex < self.size, self.lane * self.size + vertex, -1)

    @cached_property
    def inner(self) -> Bools:
        """The links between two transit nodes."""
        return (self.tail < self.size) & (self.head < self.size)

    @cached_property
    def shared(self) -> Bools:
        """The vertices that several routes may touch: the nodes that repeat, and the depots."""
        return np.append(self.problem.repeats[self.transit], True)

    @cached_property
    def most(self) -> Floats:
        """How often a link can be driven: twice for an edge that can be a whole tour, out and back.

        In a flow, each vehicle may drive one between shared vertices.
        """
        if self.problem.repeat is not None:
            ends = self.shared[self.tail] & self.shared[self.head]
            return np.where(ends, np.array([lane.count for lane in self.lanes], float)[self.lane], 1.0)
        alone = self.problem.fleet or self.problem.required.sum() < 2
        return 1.0 + ((self.back >= 0) & ~self.inner & alone)

    def link_labels(self, links: Ints | slice = slice(None)) -> list[str]:
        names, problem, arcs = self.problem.names, self.problem, self.arc[links]
        ends = zip(self.lane[links].tolist(), problem.tail[arcs].tolist(), problem.head[arcs].tolist())
        return [f"{self._lane_label(lane)}{names[tail]}_{names[head]}" for lane, tail, head in ends]

    def resource_label(self, resource: str, lane: int) -> str:
        """A name for the blocks that concern one resource on one lane."""
        return resource if len(self.lanes) == 1 else f"{resource}_{self.lanes[lane].vehicle.name}"

    def vertex_labels(self) -> list[str]:
        return [self.problem.names[node] for node in self.transit]

    def stop_labels(self) -> list[str]:
        return [self._lane_label(lane) + name for lane in range(len(self.lanes)) for name in self.vertex_labels()]

    def _lane_label(self, lane: int) -> str:
        return f"{self.lanes[lane].vehicle.name}_" if len(self.lanes) > 1 else ""

    def decode(self, counts: Ints) -> tuple[list[Walk], list[list[int]], Ints]:
        """Follow whole link counts from each start.

        Returns the routes, the links of each, and the links left over, which form cycles.
        """
        left = {int(link): int(counts[link]) for link in np.flatnonzero(counts)}
        leaving: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for link in left:
            for arc in (int(self.arc[link]), int(self.back[link])):
                if arc >= 0:
                    leaving[int(self.lane[link]), int(self.problem.tail[arc])].append((link, arc))
        walks: list[Walk] = []
        trails: list[list[int]] = []
        for number, lane in enumerate(self.lanes):
            for driver in lane.drivers:
                node, steps = lane.source, list[tuple[int, int]]()
                while not (steps and self.problem.is_depot[node]):
                    step = next((step for step in leaving[number, node] if left[step[0]]), None)
                    if step is None:
                        break
                    left[step[0]] -= 1
                    steps.append(step)
                    node = int(self.problem.head[step[1]])
                if steps:
                    walks.append((driver, [arc for _, arc in steps]))
                    trails.append([link for link, _ in steps])
        return walks, trails, np.array([link for link, count in left.items() if count], np.int64)

    def encode(self, walks: Iterable[Walk]) -> Floats | None:
        """The link counts of some routes, or None if they drive an arc that has no link."""
        counts = np.zeros(len(self))
        for driver, arcs in walks:
            links = self.links_of(next(number for number, lane in enumerate(self.lanes) if driver in lane.drivers))
            counts[links] += np.isin(self.arc[links], arcs).astype(float) + np.isin(self.back[links], arcs)
            if np.isin(arcs, self.arc[links]).sum() + np.isin(arcs, self.back[links]).sum() != len(arcs):
                return None
        return counts


def is_flow(problem: Problem) -> bool:
    """Whether a fleet passes nodes that repeat, and every way to split a whole flow on its arcs gives feasible routes.

    That takes lanes without cycles, and nothing that is followed along a route.
    """
    if problem.repeat is None or not problem.fleet or problem.penalty is not None:
        return False
    if replace(problem, repeat=None).lacking(Trait.IN_LANE):
        return False
    return not any(lane.tracked or lane.loads or lane.order is None for lane in lanes_of(problem))


def reverse_partners(lane: Lane) -> Ints | None:
    """For each arc of a lane, the position of its equal in the other direction; None if the lane is not symmetric.

    On a path, arcs at its two ends need no partner and get -1.
    """
    problem, vehicle = lane.problem, lane.vehicle
    if (not vehicle.closed and lane.count > 1) or any(resource.has_windows for resource in problem.resources):
        return None  # several undirected paths could join start to start, and a window depends on the direction
    if problem.lacking(Trait.STATELESS):
        return None
    tail, head = problem.tail[lane.arcs], problem.head[lane.arcs]
    at_depot = problem.is_depot[tail] | problem.is_depot[head]
    paired = vehicle.closed | ~at_depot
    up, down = np.flatnonzero(paired & (tail < head)), np.flatnonzero(paired & (tail > head))
    if len(up) != len(down) or not len(up):
        return None
    if vehicle.closed and 2 * len(np.unique((tail + head)[at_depot])) != at_depot.sum():
        return None  # with parallel edges at the depot, one linear row cannot exclude one out-and-back tour
    keys = [problem.cost[lane.arcs], *(resource.arc_use[lane.arcs] for resource in problem.resources)]
    keys.append(np.minimum(tail, head).astype(np.int64) * problem.num_nodes + np.maximum(tail, head))
    up, down = (side[np.lexsort([key[side] for key in keys])] for side in (up, down))
    if not all(np.array_equal(key[up], key[down]) for key in keys):
        return None
    partner = np.full(len(tail), -1)
    partner[up], partner[down] = down, up
    return partner


def both_ways(lane: Lane, partner: Ints, kept: Lane) -> tuple[Lane, Ints]:
    """A symmetric lane cut down to the edges of which `kept` has either direction, and its partners."""
    keep = lane.among(kept.arcs)
    keep[partner[keep & (partner >= 0)]] = True
    return lane.keep(keep), np.where(partner < 0, -1, (np.cumsum(keep) - 1)[partner])[keep]
