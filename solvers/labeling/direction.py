"""One direction of the search: its graph, its bounds, and the labels of its last sweep."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problems.graphs.paths import Adjacency, adjacency, earliest_arrivals
from ...problems.numerics.arrays import Bools, Floats, Ints, by_column, ranges
from ...problems.numerics.divisors import padded
from ..common.clock import Stopped
from ..common.curve import NO_CURVE
from ..rules.tables import first_rows, pieces, without_costs, without_loads
from .bounds.completion import raise_completion_bounds
from .bounds.deadlines import NO_DEADLINES, Deadlines
from .bounds.waypoints import NO_WAYPOINTS, Waypoints
from .kernels.buckets import COUNT, CYCLES, WORK, Buckets, Front
from .kernels.cut_duals import NO_CUT_DUALS, CutDuals
from .kernels.drive import Road, drive
from .kernels.extension import FINISHED, NEEDS_FRONT, NEEDS_LABELS, sweep
from .kernels.join import Joins, Opposite, join, slots_into, sort_opposite
from .kernels.labels import COST, NEXT_QUEUED, NODE, PARENT, SETTLED, STATE, Bounds, Graph, LabelRules, Labels, Policy
from .kernels.paths import find_cycles, read_paths
from .memories import Memories, OutOfRoom
from .space import PathSpace

SLICE = 10_000_000  # steps of a kernel between looks at the clock
_MOST_BUCKETS, _MOST_CELLS, _QUEUE_BUCKETS = 512, 2_000_000, 2048
_BEAM_CELLS = 40
_MOST_CYCLES = 200
_NO_ARCS = np.empty(0, np.int64)
NO_OPPOSITE = Opposite(
    np.empty((0, 0)),
    np.empty((0, 0), np.uint64),
    _NO_ARCS,
    _NO_ARCS,
    np.empty((0, 0)),
    0.0,
    0.0,
    np.empty(0, np.uint64),
)


class Costs(NamedTuple):
    """Each arc's cost, and the duals of rank-1 cuts. Unless `penalised`, no penalty counts, nor what rules charge.

    `skippable` has the bits of the pairs whose delivery a path can leave out at no more cost.
    Labels that are `bounding` may also come to such a delivery without its pickup. They then make no routes, but one of
    them dominates each beginning of a route.
    """

    arc: Floats
    cut_duals: CutDuals = NO_CUT_DUALS
    penalised: bool = True
    skippable: Ints | None = None
    bounding: bool = False


class Paths(NamedTuple):
    """Paths by cost: path p has the arcs `arcs[first[p]:first[p + 1]]`."""

    cost: Floats
    first: Ints
    arcs: Ints


class Linear(NamedTuple):
    """A label at v costs at least its own cost, `weights @ totals` and `rest[v]` by the end of its path."""

    weights: Floats
    rest: Floats
    has_penalty: bool = False
    waypoints: Waypoints = NO_WAYPOINTS
    deadlines: Deadlines = NO_DEADLINES


class Direction:
    def __init__(self, space: PathSpace, backward: bool, memory: float) -> None:
        self.space, self.backward, self.memory = space, backward, memory
        self.tail, self.head = (space.head, space.tail) if backward else (space.tail, space.head)
        self.origin, self.goal = (space.target, space.source) if backward else (space.source, space.target)
        self.room = np.array([max(usage.most[space.target], 0.0) for usage in space.usages])
        self.floor = np.array([usage.floor for usage in space.usages])
        self.bucket_count, self.scale = self._grid(min(_MOST_BUCKETS, max(1, _MOST_CELLS // space.size)))
        self.cheap = max(self.room[0] / (space.laps * space.size), 1e-300)
        self.rules = space.rules[backward]
        self.splits = self.rules is not None and bool(self.rules.steps.spans["late"].any())
        """Whether a label stands for some of its path's starts, so that it can cost more than the path."""
        self.linear: Linear | None = None
        self.labels = Labels(np.empty((0, 0)), np.empty((0, 0), np.uint64), np.empty((0, 8), np.int32))
        self.count = self.work = 0
        self._front_room = 4096
        self._table: Floats | None = None
        self._graph: Graph | None = None
        self._at_origin: tuple[tuple[float, ...], Opposite] | None = None

    def reset(self, costs: Costs, arcs: Ints) -> None:
        """Take new costs, which void the bounds."""
        self.costs, self._table, self.linear = costs, None, None
        self.restrict(arcs)

    def restrict(self, arcs: Ints) -> None:
        self.arcs, self._graph = arcs, None

    @property
    def adjacency(self) -> Adjacency:
        first, order, head = adjacency(self.space.size, self.tail[self.arcs], self.head[self.arcs])
        return Adjacency(first, self.arcs[order].astype(np.int32), head)

    @cached_property
    def opens(self) -> Floats:
        if not self.backward:
            return by_column([usage.least for usage in self.space.usages])
        opens = np.column_stack(
            [-padded(-room, usage.gcd) - usage.most for room, usage in zip(self.room, self.space.usages)]
        )
        # Without windows these totals are plain sums, which lower limits and penalties need exactly.
        opens[:, (self.floor > 0) | (np.arange(len(self.room)) == self.space.penalised) & (not self.space.waits)] = 0.0
        return opens

    @cached_property
    def closes(self) -> Floats:
        space = self.space
        if not self.backward:
            return by_column([usage.most for usage in space.usages])
        graph, always = adjacency(space.size, space.tail, space.head), np.full(space.size, np.inf)
        least = [earliest_arrivals(graph, usage.use, space.source, 0.0, usage.least, always) for usage in space.usages]
        return self.room - np.column_stack(least)

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            (first, arc, head), space, rules = self.adjacency, self.space, self._priced_rules()
            if rules is not None and self.splits:
                count = np.where(head == self.goal, 1, pieces(rules.steps)[head])
                first = np.append(0, count.cumsum())[first].astype(first.dtype)
                piece = ranges(np.where(head == self.goal, -1, 0), count).astype(np.int64)
                arc, head, rules = arc.repeat(count), head.repeat(count), rules._replace(piece=piece)
            pair = counted = arc[:0]
            if space.visits is not None:
                pair, counted = space.visits.pair[arc], space.visits.counted[self.backward][arc]
            arcs_count = space.visits is not None and space.visits.counted[0] is space.visits.counted[1]
            arcs = (first, head, arc, self.costs.arc[arc], space.use.take(arc, axis=0), pair, counted)
            ends = (self.opens, self.closes, self.room, self.floor, self.costs.cut_duals, arcs_count)
            self._graph = Graph(*arcs, *ends, self.origin, self.goal, rules)
        return self._graph

    def _priced_rules(self) -> LabelRules | None:
        rules, costs = self.rules, self.costs
        if rules is not None and not costs.penalised:
            rules = rules._replace(steps=without_costs(rules.steps))
        if rules is None or costs.skippable is None:
            return rules
        steps, orders, kept = rules.steps, rules.orders, ~costs.skippable
        if self.backward:
            return rules._replace(orders=orders._replace(matched=orders.matched & kept))
        if costs.bounding:
            steps, orders = without_loads(steps), orders._replace(needs=orders.needs & kept)
        return rules._replace(steps=steps, orders=orders._replace(exact=orders.exact & kept))

    def policy(self, memories: Memories, half: float, width: int, cyclic: bool, loose: bool = False) -> Policy:
        queue_buckets, queue_scale = self._queue
        gone = np.zeros((1, len(memories.required) + 1), np.uint64)
        if len(memories.nodes) and not (width or loose):
            starts = (np.arange(queue_buckets) - 2e-6) / queue_scale if queue_scale else np.zeros(1)
            gone = memories.gone(self._last_chance, starts)
            gone[:, -1] <<= np.uint64(self.rules.orders.count if self.rules else 0)
        cell_scale = self._grid(min(_BEAM_CELLS, self.bucket_count))[1][0] if width else self.scale[0]
        return Policy(
            memories.bit,
            memories.remembered,
            memories.required,
            gone,
            queue_scale,
            float(cell_scale),
            half,
            self.cheap if cyclic else -1.0,
            width,
            loose,
        )

    def bounds(self, cutoff: float) -> Bounds:
        space = self.space
        table = self._unknown.reshape(1, -1, 1) if self._table is None else self._table
        linear = self.linear or Linear(np.zeros(len(self.room)), self._unknown)
        penalty = (space.curve, space.penalised) if self.costs.penalised else (NO_CURVE, -1)
        return Bounds(min(cutoff, 1e300), table, self.scale, *linear, *penalty, self._penalty_rest, space.waits)

    def sweep(self, policy: Policy, cutoff: float, stop: Callable[[], bool], far: Opposite = NO_OPPOSITE) -> None:
        """Label from the origin. Raises Stopped when `stop()`, and OutOfRoom at the memory cap."""
        self.start(len(policy.required))
        size, bounds, graph = self.space.size, self.bounds(cutoff), self.graph
        queue = np.full((self._queue[0], 2), -1, np.int32)
        queue[0] = 0, self.count - 1
        self.buckets = Buckets(
            np.array([self.count, 0, 0, 0, 0]),
            queue,
            np.full((size, min(_BEAM_CELLS, self.bucket_count) if policy.width else self.bucket_count), -1, np.int32),
            np.zeros((size, 3), np.int64),
            _new_front(self._front_room),
            cycles=np.empty(_MOST_CYCLES, np.int64),
            useful=np.zeros(len(self.tail), bool),
            stamp=np.full(size, -1, np.int32),
            least_dropped=np.full(1, np.inf),
        )
        while (status := sweep(graph, policy, bounds, self.labels, self.buckets, far, SLICE)) != FINISHED:
            self.count, self.work = int(self.buckets.counter[COUNT]), int(self.buckets.counter[WORK])
            if stop():
                raise Stopped
            if status in (NEEDS_LABELS, NEEDS_FRONT):
                self._grow(status)
        self.count, self.work = int(self.buckets.counter[COUNT]), int(self.buckets.counter[WORK])

    def start(self, words: int) -> None:
        """Leave only the label at the origin, or its pieces."""
        words += 1 + len(self.costs.cut_duals.guard) + (len(self.rules.orders.exact) if self.rules else 0)
        if self.labels.bits.shape[1] != words:
            self.labels = self.new_labels(max(len(self.labels.link), 4096), words)
        rules = self.graph.rules if self.splits else None
        rows = first_rows(rules.steps, self._first_row, self.origin) if rules else [self._first_row]
        self.count, self.work = len(rows), 0
        for label, row in enumerate(rows):
            self.labels.real[label], self.labels.bits[label], link = row, 0, self.labels.link[label]
            link[:] = 0
            link[NODE], link[PARENT], link[NEXT_QUEUED], link[STATE] = self.origin, -1, label + 1, SETTLED
        link[NEXT_QUEUED] = -1

    def drive(self, first: Ints, arcs: Ints) -> tuple[Floats, Ints]:
        """Of some forward paths: what each costs beyond its arcs, and the bits of what it breaks."""
        space = self.space
        penalty = space.curve, space.penalised, float(space.penalty_start)
        road = Road(space.use, self.opens, self.closes, space.head, int(space.source), *penalty)
        return drive(first.astype(np.int64), arcs.astype(np.int64), road, self.rules, self._first_row)

    def rule_out_cheap_cycles(self, memories: Memories) -> bool:
        """Make the memories forbid any that the last sweep closed. If there were some, that sweep proves nothing."""
        labels = self.buckets.cycles[: self.buckets.counter[CYCLES]]
        if len(labels):
            parts = np.column_stack([labels, np.full((len(labels), 2), -1)])
            first, arcs = read_paths(self.labels.link, self.labels.link, parts, _NO_ARCS)
            memories.insist(*find_cycles(first, self.head[arcs], self.space.size)[1:])
        return len(labels) > 0

    def learn_from(self, other: "Direction", half: float) -> None:
        """Raise the completion bounds from the other direction's sweep, which went up to `half`."""
        if self._table is None:
            self._table = np.full((min(2, len(self.room)), self.space.size, self.bucket_count), -np.inf)
        trusted = self.bucket_count if half == math.inf else min(self.bucket_count - 1, int(half * self.scale[0]))
        raise_completion_bounds(self._table, self.scale, other.labels, other.count, trusted)

    def useful_arcs(self) -> Bools:
        """After a whole sweep: the arcs that a label survived, and those into the goal."""
        return self.buckets.useful[self.arcs] | (self.head[self.arcs] == self.goal)

    def as_opposite(self, near: "Direction", complete: float = math.inf) -> Opposite:
        """The labels of the last sweep, which went up to the total `complete`, for `near` to join."""
        if self.count > 1:
            return self._opposite(near, complete)
        key = self.labels.bits.shape[1], len(self.costs.cut_duals.guard), complete
        if self._at_origin is None or self._at_origin[0] != key:
            self._at_origin = key, self._opposite(near, complete)
        return self._at_origin[1]

    def _opposite(self, near: "Direction", complete: float) -> Opposite:
        labels, size = self.labels, self.space.size
        settled = np.flatnonzero(labels.link[: self.count, STATE] == SETTLED)
        count, top = len(settled), min(complete, self.room[0])
        buckets = min(max(count // (8 * size), 1), 64)
        far = Opposite(
            np.empty((count, labels.real.shape[1])),
            np.empty((count, labels.bits.shape[1]), np.uint64),
            np.empty(count, np.int64),
            np.zeros(size * buckets + 1, np.int64),
            np.full((size, buckets), np.inf),
            float(buckets / top) if top > 0 else 0.0,
            float(complete),
            np.zeros(len(self.costs.cut_duals.guard), np.uint64),
        )
        sort_opposite(labels, settled[np.argsort(labels.real[settled, COST])], near.goal, far)
        if near.backward and near.rules is not None and (words := len(near.rules.orders.matched)):
            far.bits[:, -words:] &= np.bitwise_or.reduce(near.rules.orders.sets)  # only these does it follow
        return far

    def join(
        self, other: "Direction", far: Opposite, policy: Policy, cutoff: float, joins: Joins, stop: Callable[[], bool]
    ) -> Paths:
        """The cheapest paths of this direction's labels and `far`, which are those of `other`. Raises Stopped."""
        graph, bounds, label = self.graph, self.bounds(cutoff), 0
        slots = slots_into(graph.first, graph.head, far.least)
        while label < self.count:
            if label and stop():
                raise Stopped
            usage = np.array([label, self.count, SLICE])
            label = join(graph, policy, bounds, self.labels, far, slots, joins, usage)
            self.work += SLICE - int(usage[2])
        order = np.argsort(joins.cost)[: (joins.cost < np.inf).sum()]
        mirror = self.space.mirror if other is self else _NO_ARCS
        return Paths(joins.cost[order], *read_paths(self.labels.link, other.labels.link, joins.parts[order], mirror))

    def _grid(self, most: int) -> tuple[int, Floats]:
        """A number of buckets, and each resource's scale to them: a bucket for each possible total if they are few."""
        gcds = [usage.gcd for usage in self.space.usages]
        steps = [int(room / gcd + 1e-6) + 1 if gcd else math.inf for room, gcd in zip(self.room.tolist(), gcds)]
        count = int(min(most, max(steps[:2]))) if self.room[:2].any() else 1
        scales = [
            1 / gcd if own <= count else (count - 1e-3) / room if room else 0.0
            for own, gcd, room in zip(steps, gcds, self.room.tolist())
        ]
        return count, np.array(scales)

    @cached_property
    def _first_row(self) -> Floats:
        return np.append(np.zeros(1 + len(self.room)), self.rules.steps.start[0] if self.rules else [])

    @cached_property
    def _unknown(self) -> Floats:
        return np.full(self.space.size, -np.inf)

    @cached_property
    def _queue(self) -> tuple[int, float]:
        count, scales = self._grid(_QUEUE_BUCKETS)
        return count, float(scales[0])

    @cached_property
    def _last_chance(self) -> Floats:
        """The highest total of the first resource from which each node can still be entered."""
        least_use = np.full(self.space.size, np.inf)
        np.minimum.at(least_use, self.head, self.space.use[:, 0])
        return self.closes[:, 0] - least_use + 1e-9 * self.room[0]

    @cached_property
    def _penalty_rest(self) -> Floats:
        space, r = self.space, self.space.penalised
        if r < 0 or space.waits:
            return np.full(space.size, space.penalty_start)
        rest = (self.room[r] - self.closes[:, r] - 1e-11 * self.room[r]).clip(0.0, 1e300)
        rest[self.goal] = 0.0
        return space.penalty_start + rest

    def new_labels(self, count: int, words: int) -> Labels:
        return Labels(
            np.empty((count, 1 + len(self.room) + (self.rules.steps.start.shape[1] if self.rules else 0))),
            np.empty((count, words), np.uint64),
            np.empty((count, 8), np.int32),
        )

    def _grow(self, status: int) -> None:
        """Enlarge the labels or the fronts, as far as the old and the new arrays together fit under the cap."""
        old = tuple(self.labels) if status == NEEDS_LABELS else self.buckets.front
        length, each = len(old[0]), sum(array[:1].nbytes for array in old)
        held = sum(array.nbytes for array in (*self.labels, *self.buckets.front))
        wanted = int(min((4 if length < 10**6 else 2) * length, (self.memory - held) / each, 2**31 - 1))
        if wanted < 1.1 * length:
            raise OutOfRoom
        new = self.new_labels(wanted, self.labels.bits.shape[1]) if status == NEEDS_LABELS else _new_front(wanted)
        for source, target in zip(old, new):
            target[:length] = source
        if isinstance(new, Labels):
            self.labels = new
        else:
            self.buckets = self.buckets._replace(front=new)
            self._front_room = wanted


def _new_front(count: int) -> Front:
    return Front(np.empty(count), np.empty(count), np.empty(count, np.uint64), np.empty(count, np.int32))
