"""A model's routing variables seen as a flow on a graph, in which cuts on sets of nodes are written."""

import numpy as np

from ...problems.graphs.paths import Adjacency, adjacency
from ...problems.kernels.kernel import kernel
from ...problems.lane import Lane
from ...problems.numerics.arrays import Bools, Floats, Ints, ranges
from ..expression import Expression
from ..model import Model, Point
from .support import Support, build_support


def lane_variables(model: Model, number: int) -> tuple[Lane, Expression, Expression]:
    """A lane, whether it drives each of its links, and whether it stops at each of its nodes."""
    network, lane = model.network, model.network.lanes[number]
    stops = model.stops[network.stops_of(number)].sum_by(network.transit, lane.size)
    return lane, model.links[network.links_of(number)], stops


class Flow:
    """Links x between vertices, and for each vertex y, half the value of the links at it. The depot is the last.

    A batch of sets is a boolean matrix with one row for each set and one column for each vertex of the support.
    """

    def __init__(self, tail: Ints, head: Ints, x: Expression, y: Expression) -> None:
        self.tail, self.head, self.x, self.y = tail, head, x, y
        self._open: Bools | None = None

    @staticmethod
    def of(model: Model, lane: int | None = None) -> "Flow":
        """The flow of one lane, or of all together."""
        network = model.network
        lane = 0 if len(network.lanes) == 1 else lane
        if ("flow", lane) not in model.shared:
            if lane is None:
                y = Expression.join([model.visits[network.transit], model.used.sum()])
                flow = Flow(network.tail, network.head, model.links, y)
            else:
                links = network.links_of(lane)
                y = Expression.join([model.stops[network.stops_of(lane)], model.used[lane]])
                flow = Flow(network.tail[links], network.head[links], model.links[links], y)
            model.shared["flow", lane] = flow
        return model.shared["flow", lane]

    def support(self, point: Point) -> Support:
        if self not in point.cache:
            point.cache[self] = build_support(self.tail, self.head, point.value(self.x), point.value(self.y))
        return point.cache[self]

    def entries(self, point: Point, sets: Bools) -> Expression:
        """How often the routes enter each set S, in whichever of three equal forms has the fewest terms.

        x(across S) / 2  =  y(S) − x(within S)  =  y(outside S) − x(outside S)
        """
        graph, vertex = self._open_links(point), self.support(point).vertex
        links, vertices = _entry_terms(graph, self._ends, sets, vertex)
        return self._sum(self.x, *links, len(sets)) + self._sum(self.y, *vertices, len(sets))

    def visits(self, point: Point, weights: Floats) -> Expression:
        """For each row of weights on the support's vertices, Σ weight·y."""
        rows, columns = np.nonzero(weights)
        return self._sum(self.y, rows, self.support(point).vertex[columns], weights[rows, columns], len(weights))

    def towards(self, point: Point, sets: Bools, weights: Floats) -> Expression:
        """For each set S and its row of weights on all vertices, Σ weight(j)·x(between S and j) over j outside S."""
        terms = _outward_terms(self._open_links(point), sets, self.support(point).vertex, weights)
        return self._sum(self.x, *terms, len(sets))

    def between(self, point: Point, ends: Ints, other_ends: Ints) -> Expression:
        """For each pair of the support's vertices, the links between them in either direction."""
        graph, vertex = self._open_links(point), self.support(point).vertex
        count = np.diff(graph.first)[vertex[ends]]
        rows, slots = np.repeat(np.arange(len(ends)), count), ranges(graph.first[vertex[ends]], count)
        found = graph.head[slots] == vertex[other_ends][rows]
        return self.x[graph.arc[slots[found]]].sum_by(rows[found], len(ends))

    @staticmethod
    def _sum(variables: Expression, rows: Ints, picked: Ints, weights: Floats, size: int) -> Expression:
        return (variables[picked] * weights).sum_by(rows, size)

    def _open_links(self, point: Point) -> Adjacency:
        """The open links at each vertex, whatever their direction."""
        if self._open is not point.open:
            is_open = self.x.constant != 0
            is_open[self.x.entry[point.open[self.x.column]]] = True
            links = np.flatnonzero(is_open)
            tail, head = self.tail[links], self.head[links]
            graph = adjacency(len(self.y), np.append(tail, head), np.append(head, tail))
            self._open, self._ends = point.open, np.column_stack([links, tail, head])
            self._graph = graph._replace(arc=np.tile(links, 2)[graph.arc])
        return self._graph


Terms = tuple[Ints, Ints, Floats]


@kernel
def _entry_terms(graph: Adjacency, ends: Ints, sets: Bools, vertex: Ints) -> tuple[Terms, Terms]:
    size = len(graph.first) - 1
    inside = np.zeros(size, np.bool_)
    counts = np.zeros((len(sets), 3), np.int64)  # links within, across and outside
    form = np.zeros(len(sets), np.int64)
    link_count = vertex_count = 0
    for row in range(len(sets)):
        members = _mark(inside, sets[row], vertex)
        for v in members:
            for slot in range(graph.first[v], graph.first[v + 1]):
                counts[row, 0 if inside[graph.head[slot]] else 1] += 1
        counts[row, 0] //= 2
        counts[row, 2] = len(ends) - counts[row, 0] - counts[row, 1]
        vertices = (len(members), 0, size - len(members))
        for other in (1, 2):
            if counts[row, other] + vertices[other] < counts[row, form[row]] + vertices[form[row]]:
                form[row] = other
        link_count += counts[row, form[row]]
        vertex_count += vertices[form[row]]
        _unmark(inside, members)

    rows, links, weights = np.empty(link_count, np.int64), np.empty(link_count, np.int64), np.empty(link_count)
    vertex_rows, visited = np.empty(vertex_count, np.int64), np.empty(vertex_count, np.int64)
    link_count = vertex_count = 0
    for row in range(len(sets)):
        members = _mark(inside, sets[row], vertex)
        if form[row] == 2:
            for link in range(len(ends)):
                if not (inside[ends[link, 1]] or inside[ends[link, 2]]):
                    rows[link_count], links[link_count], weights[link_count] = row, ends[link, 0], -1.0
                    link_count += 1
            for v in range(size):
                if not inside[v]:
                    vertex_rows[vertex_count], visited[vertex_count] = row, v
                    vertex_count += 1
        else:
            for v in members:
                for slot in range(graph.first[v], graph.first[v + 1]):
                    w = graph.head[slot]
                    if (inside[w] and v < w) if form[row] == 0 else not inside[w]:
                        rows[link_count], links[link_count] = row, graph.arc[slot]
                        weights[link_count] = -1.0 if form[row] == 0 else 0.5
                        link_count += 1
                if form[row] == 0:
                    vertex_rows[vertex_count], visited[vertex_count] = row, v
                    vertex_count += 1
        _unmark(inside, members)
    return (rows, links, weights), (vertex_rows, visited, np.full(vertex_count, 1.0))


@kernel
def _outward_terms(graph: Adjacency, sets: Bools, vertex: Ints, weight_of: Floats) -> Terms:
    inside = np.zeros(len(graph.first) - 1, np.bool_)
    room = 0
    for row in range(len(sets)):
        for v in range(len(vertex)):
            room += sets[row, v] * (graph.first[vertex[v] + 1] - graph.first[vertex[v]])
    rows, links, weights = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    count = 0
    for row in range(len(sets)):
        members = _mark(inside, sets[row], vertex)
        for v in members:
            for slot in range(graph.first[v], graph.first[v + 1]):
                if not inside[graph.head[slot]] and weight_of[row, graph.head[slot]] != 0:
                    rows[count], links[count], weights[count] = row, graph.arc[slot], weight_of[row, graph.head[slot]]
                    count += 1
        _unmark(inside, members)
    return rows[:count], links[:count], weights[:count]


@kernel
def _mark(inside: Bools, chosen: Bools, vertex: Ints) -> Ints:
    members = np.empty(len(vertex), np.int64)
    count = 0
    for v in range(len(vertex)):
        if chosen[v]:
            members[count], inside[vertex[v]] = vertex[v], True
            count += 1
    return members[:count]


@kernel
def _unmark(inside: Bools, members: Ints) -> None:
    for v in members:
        inside[v] = False
