"""A user's rule as one of ours. The checker runs its Python, and the solvers call a C function of the same code."""

import ctypes
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..data import ProblemData
from ..errors import InputError, warn
from ..graphs.lane_graph import LaneGraph
from ..graphs.paths import Adjacency
from ..itinerary import Itinerary, typed
from ..kernels.kernel import Kernel, call_step, kernel
from ..limits import show
from ..numerics.arrays import Bools, Floats, Ints
from ..resource import Resource
from ..vehicle import Vehicle
from . import user
from .rule import CompiledStep, Rule, Sum, Trait
from .user import Interpreter, Values

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _DOUBLES, ctypes.c_int64, ctypes.POINTER(ctypes.c_int64))
_MOST_PASSES, _MOST_STEPS = 30, 30_000_000  # over a lane's arcs, in the search for the best states


class Program:
    """A user's rule on the problem that it was added to, whose `names`, `tail` and `head` these are.

    A step that fails inside a kernel forbids everything from then on, and leaves its arc and state in `failure`.
    """

    def __init__(self, code: Interpreter, names: Sequence[str], tail: Ints, head: Ints) -> None:
        self.code, self.names, self.tail, self.head = code, names, tail, head
        self.failure = np.zeros(2 + len(code.columns))
        self.refusal = ""
        """Why numba does not compile it."""
        self._interrupt: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.code, self.names, self.tail, self.head)

    def start(self, node: int, row: int) -> Values:
        zeros = (0.0,) * len(self.code.ways)
        return self.code.call("start", zeros, (node, row), lambda: f"at node {self.names[node]} for vehicle {row}")[1]

    def step(self, values: Values, arc: int, ends: bool) -> tuple[float, Values]:
        """Along an arc, and through `finish` if the route `ends` with it."""
        cost, after = self.code.call("step", values, (arc, int(self.tail[arc]), int(self.head[arc])), self._on(arc))
        if not ends or cost == math.inf:
            return cost, after
        last, after = self.code.call("finish", after, (), self._on(arc))
        return cost + last, after

    def _on(self, arc: int) -> Any:
        return lambda: f"on {self.arc_name(arc)}"

    def arc_name(self, arc: int) -> str:
        return f"arc {arc} from {self.names[self.tail[arc]]} to {self.names[self.head[arc]]}"

    def shown(self, values: Values) -> str:
        return ", ".join(f"{name} {show(value)}" for name, value in zip(self.code.ways, values))

    @cached_property
    def compiled(self) -> tuple[Any, list[int]]:
        """A C function, and the words of the data that hold the rule's attributes."""
        function, words = Kernel(self.step, self._compile).dispatcher
        if function is None:
            callback = _CALLBACK(self._interpret)
            function = SimpleNamespace(address=ctypes.cast(callback, ctypes.c_void_p).value, callback=callback)
        return function, words

    def _compile(self, _: object) -> tuple[Any, list[int]]:
        from ..kernels.user_step import Refused, compile_step

        code = self.code
        try:
            return compile_step(code.members, list(code.ways), code.columns)
        except Refused as refused:
            reason, line = refused.args
            place = f"the rule {code.title}, line {line}" if line else code.place("step")
            self.refusal = f"{place}: numba cannot compile this ({reason}), so it runs as plain Python, far slower"
            return None, []

    def _interpret(self, state: Any, arc: int, data: Any) -> float:
        """The twin of the compiled function. No exception may leave it, as its caller is a kernel."""
        width, failure = len(self.code.columns), ctypes.cast(data[0], _DOUBLES)
        columns, number = state[:width], ctypes.cast(data[1], ctypes.POINTER(ctypes.c_int32))[3 * arc]
        if failure[0] or (width and math.isnan(columns[0])):
            return math.inf
        try:
            cost, after = self.step(self.code.from_columns(columns), number, self.head[number] == data[2])
        except BaseException as error:
            self._interrupt = None if isinstance(error, InputError) else error
            for at, value in reversed(list(enumerate([1.0, number, *columns]))):
                failure[at] = value
            cost = math.inf
        for at, value in enumerate(self.code.to_columns(after) if cost < math.inf else [math.nan] * width):
            state[at] = value
        return cost

    def raise_failure(self) -> None:
        """Take the step that failed again in Python, which tells the line."""
        if self.failure[0]:
            if self._interrupt is not None:
                interrupt, self._interrupt, self.failure[0] = self._interrupt, None, 0.0  # Ctrl-C is no fault of its
                raise interrupt
            arc, values = int(self.failure[1]), self.code.from_columns(self.failure[2:].tolist())
            self.step(values, arc, ends=True)
            raise InputError(f"{self.code.place('step')}, on {self.arc_name(arc)}: it fails when it is compiled")


@dataclass(frozen=True, eq=False)
class OwnRule(Rule):
    """The `position`-th own rule of a problem. `nodes` and `arcs` hold the program's number of each node and arc."""

    program: Program
    position: int
    nodes: Ints
    arcs: Ints

    @staticmethod
    def of(rule: user.Rule, problem: ProblemData, position: int) -> "OwnRule":
        program = Program(Interpreter(rule), problem.names, problem.tail, problem.head)
        return OwnRule(program, position, np.arange(problem.num_nodes), np.arange(problem.num_arcs, dtype=np.int32))

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnRule, (self.program, self.position, self.nodes, self.arcs)

    def on(self, nodes: Bools | Ints | slice, arcs: Bools | Ints) -> "OwnRule":
        return replace(self, nodes=self.nodes[nodes], arcs=self.arcs[arcs])

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"the rule {self.program.code.title}"

    @cached_property
    def traits(self) -> Trait:  # type: ignore[override]
        forbids = Trait.ONLY_FORBIDS if self.program.code.only_forbids else Trait.NEVER_CHEAPER
        return forbids | Trait.TOTALS_NEVER_FALL | Trait.STEPWISE

    def holds(self, problem: ProblemData) -> bool:
        return True

    def validate(self, problem: ProblemData) -> None:
        ends = ((self.program.tail, problem.tail), (self.program.head, problem.head))
        fits = len(self.nodes) == problem.num_nodes
        if not (fits and all(np.array_equal(given[self.arcs], self.nodes[own]) for given, own in ends)):
            raise InputError(f"{self.name} knows nodes and arcs by number, so add it after they have been changed")

    def rows(self, problem: ProblemData) -> Iterator[int]:
        """For each vehicle, the first row that starts in the same state, so that equal vehicles stay one kind."""
        first: dict[tuple[int, Values], int] = {}
        for row, vehicle in enumerate(problem.vehicles):
            node = int(self.nodes[vehicle.start])
            yield first.setdefault((node, self.program.start(node, row)), row)

    def start(self, vehicle: Vehicle) -> Values:
        return self.program.start(int(self.nodes[vehicle.start]), vehicle.rule_rows[self.position])

    def prepare(self, problem: ProblemData) -> None:
        """Compile it. If numba refuses, a fault on a route's first arc is likely to be the cause, and is raised."""
        if self.program.compiled and self.program.refusal:
            for vehicle in problem.vehicles:
                for arc in np.flatnonzero((problem.tail == vehicle.start) & ~problem.is_depot[problem.head])[:20]:
                    self.program.step(self.start(vehicle), int(self.arcs[arc]), ends=False)
            warn(self.program.refusal)

    def _drive(self, vehicle: Vehicle, arcs: Sequence[int]) -> Iterator[tuple[float, Values]]:
        """For each node of a route, what reaching it costs and the state there, up to one that is forbidden."""
        cost, values = 0.0, self.start(vehicle)
        yield cost, values
        for at, arc in enumerate(arcs, 1):
            if cost < math.inf:
                cost, values = self.program.step(values, int(self.arcs[arc]), at == len(arcs))
                yield cost, values

    def check(self, day: Itinerary) -> None:
        steps = list(self._drive(day.vehicle, day.arcs))
        day.cost += sum(typed(cost) for cost, _ in steps if cost < math.inf)
        if steps[-1][0] == math.inf:
            tail, head = (day.problem.names[node] for node in day.nodes[len(steps) - 2 : len(steps)])
            state = self.program.shown(steps[-2][1])
            day.faults.append(f"{self.name} forbids the step from {tail} to {head}" + f", with {state}" * bool(state))

    def notes(self, day: Itinerary) -> list[tuple[str, str]]:
        steps = list(self._drive(day.vehicle, day.arcs))
        cost, state = math.fsum(own for own, _ in steps), self.program.shown(steps[-1][1])
        notes = [f"ends with {state}"] * bool(state) + [f"costs {show(cost)}"] * (cost > 0)
        return [(self.program.code.title, note) for note in notes if cost < math.inf]

    def states(self, vehicle: Vehicle, arcs: Sequence[int]) -> dict[str, list[float]]:
        steps = [values for cost, values in self._drive(vehicle, arcs) if cost < math.inf]
        return {name: [values[at] for values in steps] for at, name in enumerate(self.program.code.ways)}

    def step(self, problem: ProblemData, vehicle: Vehicle) -> CompiledStep:
        return self._step(vehicle, self.program.failure)

    def _step(self, vehicle: Vehicle, failure: Floats) -> CompiledStep:
        function, words = self.program.compiled
        data = np.array([failure.ctypes.data, self._table.ctypes.data, self.nodes[vehicle.end], *words], np.int64)
        return CompiledStep(function, data.view(float), self.program.code.to_columns(self.start(vehicle)))

    @cached_property
    def _table(self) -> Ints:
        return np.column_stack([self.arcs, self.program.tail[self.arcs], self.program.head[self.arcs]]).astype(np.int32)

    def sums(self, problem: ProblemData) -> Iterator[Sum]:
        """Labels need a total that orders them and ends their cycles. Without another, it is the count of stops."""
        transit, required = int((~problem.is_depot).sum()), int((problem.required & ~problem.is_depot).sum())
        bounded = (
            item.has_windows or min(own.limit(item.name).upper, own.capacity.get(item.name, math.inf)) < math.inf
            for item in problem.resources
            for own in problem.vehicles
        )
        if self.position == 0 and (required or problem.fleet) and not any(bounded):
            stops = Resource("stops:order", np.zeros(problem.num_arcs), ~problem.is_depot)
            least = required if required == transit and not problem.fleet else -math.inf
            yield Sum(stops, stops, lambda _: transit, "the count of stops", "room", least)

    def raise_failure(self) -> None:
        self.program.raise_failure()

    def least_charges(self, lane: LaneGraph) -> Floats | None:
        """Those from a state that is as good in each number as any route's. No route may have it, so it may fail."""
        if "equal" in self.program.code.ways.values():
            return None
        failure, charges = np.zeros_like(self.program.failure), np.full(len(lane.arcs), np.inf)
        function, data, start = self._step(lane.vehicle, failure)
        best = np.full((lane.size + 1, len(start)), np.inf)
        best[lane.source] = list(start)
        slot = np.array([function.address, data.ctypes.data, lane.source], np.int64)
        budget = min(_MOST_PASSES * len(charges), max(_MOST_STEPS, 3 * len(charges)))
        settled = _best_states(lane.forward, lane.arcs.astype(np.int64), slot, best, charges, budget)
        return charges if settled and not failure[0] else None


@kernel
def _best_states(graph: Adjacency, arcs: Ints, slot: Ints, best: Floats, charges: Floats, budget: int) -> bool:
    """Lower each node's row of `best` until no step does, which takes the last row. False if the budget ends first."""
    size, width = len(best) - 1, best.shape[1]
    queue, waits, reached = np.empty(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    queue[0], first, last = slot[2], 0, 1
    while first < last and budget >= 0:
        node = queue[first % size]
        waits[node], first = False, first + 1
        for place in range(graph.first[node], graph.first[node + 1]):
            arc, head, budget = graph.arc[place], graph.head[place], budget - 1
            for column in range(width):
                best[size, column] = best[node, column]
            charges[arc] = call_step(slot[0], best, size * width, arcs[arc], slot[1])
            if charges[arc] < np.inf:
                gains, reached[head] = not reached[head], True
                for column in range(width):
                    gains |= best[size, column] < best[head, column]
                    best[head, column] = min(best[head, column], best[size, column])
                if gains and not waits[head]:
                    queue[last % size], waits[head], last = head, True, last + 1
    return first == last
