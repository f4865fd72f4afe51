"""`auto`: a table of steps. Each hands its solutions, bounds and removed arcs to the next."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from ..problems.errors import Unsupported
from ..problems.kernels.kernel import TINY, in_python_first
from ..problems.kernels.machine import TooLarge
from ..problems.lane import Lane, lanes_of
from ..solvers.common.clock import Stopped
from ..solvers.common.min_served import with_min_served
from ..solvers.common.ranking import Ranking
from ..solvers.common.run import NoProof, Run
from ..solvers.labeling.bounds.waypoints import MOST_WAYPOINTS
from .auto_fleet import solve_fleet, start_tree
from .methods import FEATURES, METHODS, formulation
from .warming import expect

if TYPE_CHECKING:
    from ..solvers.labeling.method import Labeling
    from ..solvers.tree.search import Tree

_SMALL = 20_000  # arcs up to which labeling's set-up is the cheaper one
_FEW_LABELS = 4000  # with more than these, the Lagrangian bounds of filter-dive pay
_FEW_REQUIRED = 6  # with negative cycles, labeling has no bound that tells the subsets of required nodes apart
_LONG = 40  # arcs of a route among negative cycles, from which labeling has no chance; half under a length
_FIRST_TURN = 0.5  # seconds
_ARCS_A_TURN = 100_000  # that filter-dive gets through in a first turn
_GROWTH = 3.0  # of the turns
_ARCS_A_SECOND = 100_000  # at which a model of a large fleet is worth starting on


class Shape:
    """What `auto` asks about a problem. Each answer is worked out once, and only if a step needs it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.free = run.settings.solver is None and not run.settings.root_only  # those ask for a formulation

    @cached_property
    def lane(self) -> Lane:
        return self.run.lanes[0]

    def suits(self, method: str) -> bool:
        return self.free and METHODS[method].obstacle(self.run) is None

    @property
    def large_fleet(self) -> bool:
        if not (self.free and self.run.problem.fleet):
            return False
        with self.run.clock.paused():
            from ..solvers.heuristic.regions import is_large_fleet
        return is_large_fleet(self.run.problem)

    @cached_property
    def shortest_path(self) -> bool:
        return self.suits("filter-dive")

    @cached_property
    def can_label(self) -> bool:
        required = self.run.problem.required.sum()
        if required > MOST_WAYPOINTS or not self.suits("labeling"):
            return False
        return required <= _FEW_REQUIRED or not self.lane.has_negative_cycle

    @property
    def small(self) -> bool:
        if (arcs := self.run.problem.num_arcs) <= TINY:
            return in_python_first(0, lambda: self.can_label)
        return arcs <= _SMALL and self.shortest_path and self.can_label

    @property
    def windows(self) -> bool:
        return any(resource.has_windows for resource in self.lane.tracked)

    @property
    def timed_tour(self) -> bool:
        """A ranking needs the routes that others dominate."""
        problem = self.run.problem
        most = 2 * problem.required.sum() >= problem.num_nodes
        if not (most and self.suits("tour-labeling")) or isinstance(self.run, Ranking):
            return False
        return self.windows or bool(problem.own_rules)

    @property
    def lower_limit(self) -> bool:
        return any(limit.lower > -math.inf for limit in self.lane.vehicle.limits.values())

    @cached_property
    def unbounded_totals(self) -> bool:
        """On a graph with cycles, filter-dive has no bounds for a lower limit or for negative use."""
        return (self.lower_limit or FEATURES["negative use"](self.run)) and self.lane.order is None


class Step(NamedTuple):
    """`when` and `runs` say in words what `applies` and `work` do. No other step follows, unless it is a mere `trial`.

    When the steps end in a kind of trouble, the one that `mends` it takes over.
    """

    when: str
    runs: str
    applies: Callable[[Shape], bool]
    work: Callable[[Run, Shape], None]
    trial: Callable[[Shape], bool] = lambda _: False
    mends: type[Exception] | None = None


STEPS = (
    Step(
        "a fleet whose model would have over 4 million arcs",
        "the heuristic alone",
        lambda has: has.large_fleet,
        lambda run, _: _until_a_model_pays(run),
        trial=lambda _: True,
    ),
    Step(
        "a fleet",
        "`arc-flow` and `set-partitioning` in turns",
        lambda has: has.run.problem.fleet and has.run.settings.accept is None and has.suits("set-partitioning"),
        lambda run, _: solve_fleet(run),
    ),
    Step(
        "one route on a small graph",
        "`labeling`, for 4,000 labels",
        lambda has: has.small,
        lambda run, _: _few_labels(run),
        trial=lambda _: True,
    ),
    Step(
        "a shortest path: no required node and no negative cycle",
        "`filter-dive`",
        lambda has: has.shortest_path,
        lambda run, has: _shortest_path(run, has),
        trial=lambda has: has.unbounded_totals,
    ),
    Step(
        "one route with few required nodes, which limits or costs keep short",
        "`labeling` for half a second, then `labeling` and `arc-flow` together",
        lambda has: (
            has.can_label and (any(map(has.lane.is_limited, has.lane.tracked)) or not has.lane.has_negative_cycle)
        ),
        lambda run, _: _labeling_and_tree(run),
    ),
    Step(
        "one route with windows or a rule of your own that must visit most nodes",
        "`tour-labeling`",
        lambda has: has.timed_tour,
        lambda run, _: _turn(run, "tour-labeling"),
        trial=lambda _: True,
    ),
    Step(
        "no other method suits the problem, or none has proven it",
        "`arc-flow`",
        lambda _: True,
        lambda run, _: _branch_and_cut(run),
        mends=NoProof,  # the tree allows for rounding in every bound
    ),
    Step(
        "the methods have run out of memory",
        "the heuristic",
        lambda _: False,
        lambda run, _: _heuristic(run, lambda: run.verdict is not None or run.settings.time_limit is None),
        mends=MemoryError,
    ),
)


def steps_for(shape: Shape) -> Iterator[Step]:
    """The steps that `auto` takes on a problem, in order, until one proves it."""
    for step in STEPS:
        if step.applies(shape):
            yield step
            if not step.trial(shape):
                return


def solve_auto(run: Run) -> None:
    """Each method's code is imported, and so compiled, only when its turn comes."""
    shape = Shape(run)
    trouble = _take(shape, steps_for(shape), None)
    while trouble is not None:
        trouble = _take(shape, (step for step in STEPS if step.mends is trouble), trouble)


def _take(shape: Shape, steps: Iterator[Step], mending: type[Exception] | None) -> type[Exception] | None:
    """Returns the kind of trouble in which the steps end, if another step may mend it."""
    run = shape.run
    last = mending is MemoryError or run.settings.root_only
    try:
        for step in steps:
            step.work(run, shape)
            if run.proven:
                return None
    except NoProof:
        if mending or run.stats.get("ran") == ["arc-flow"]:
            raise
        run.lanes = lanes_of(run.problem)
        return NoProof
    except TooLarge as obstacle:
        if last:
            raise
        run.note_out_of_memory(f"arc-flow cannot take {obstacle}")
    except MemoryError:
        run.note_out_of_memory()
    except Stopped:  # a method that reaches its cap may stop so too
        if mending is MemoryError:
            raise
        if run.clock.remaining <= 0.05 or run.within_gap or not run.stats.get("out_of_memory"):
            run.stats.pop("out_of_memory", None)  # some method had room to the end
            raise
    return MemoryError if run.stats.get("out_of_memory") and not (run.proven or last) else None


def _until_a_model_pays(run: Run) -> None:
    from ..solvers.heuristic.regions import model_arcs

    seconds = model_arcs(run.problem) / _ARCS_A_SECOND
    _heuristic(run, lambda: run.clock.remaining > seconds, until_solved=True)


def _heuristic(run: Run, may_end: Callable[[], bool], until_solved: bool = False) -> None:
    with run.clock.paused():
        from ..solvers.heuristic.alone import search_alone
    run.announce("heuristic")
    search_alone(run, may_end, until_solved)


def _shortest_path(run: Run, has: Shape) -> None:
    """Under a lower limit, filter-dive's bounds are weak, so labeling has turns too."""
    turn = _FIRST_TURN * max(1.0, len(has.lane.arcs) / _ARCS_A_TURN)
    if has.unbounded_totals or not (has.lower_limit and has.can_label):
        _turn(run, "filter-dive", turn if has.unbounded_totals else math.inf)
        return
    if not has.windows:
        _turn(run, "filter-dive", turn)
    if not run.proven:
        _in_turns(run, _start_labeling(run), partial(_turn, run, "filter-dive"), turn)


def _few_labels(run: Run) -> None:
    with run.clock.share(_FIRST_TURN):
        in_python_first(run.problem.num_arcs, lambda: _start_labeling(run).search(most_labels=_FEW_LABELS))


def _branch_and_cut(run: Run) -> None:
    """A rule with a cost and without rows is left to `set-partitioning`."""
    with run.clock.paused():
        from ..solvers.milp import solve_formulation
    run.announce("arc-flow")
    expect("cuts")
    try:
        solve_formulation(run, with_min_served(formulation("arc-flow"), run.min_served))
    except Unsupported as obstacle:
        if isinstance(obstacle, TooLarge) or not Shape(run).suits("set-partitioning"):
            raise
        run.announce("set-partitioning")
        solve_formulation(run, with_min_served(formulation("set-partitioning"), run.min_served))


def _turn(run: Run, name: str, seconds: float = math.inf) -> None:
    """For a method that cannot pause: each turn starts again from the run's best solution and arcs."""
    run.check()
    with run.clock.paused():
        method = METHODS[name].function()
    run.announce(name)
    with run.clock.share(seconds):
        method(run)
    if not run.proven:
        run.check()


def _labeling_and_tree(run: Run) -> None:
    """Labeling is quickest on short routes and the LP on long ones. Labeling has the first turn, then both work."""
    labeling = _start_labeling(run)
    limited = [item for item in labeling.lane.tracked if labeling.lane.is_limited(item)]
    by_length = all(item.arc_use.any() and not item.has_windows for item in limited)
    long = _LONG // 2 if by_length else _LONG
    if by_length:  # no labels but those of the first beam
        with run.clock.share(_FIRST_TURN):
            labeling.search(most_labels=-1)
    if not (by_length and _is_long(run, labeling.lane, long)):
        _turn_of_labeling(run, labeling, _FIRST_TURN)
    if run.proven:
        return
    if _is_long(run, labeling.lane, long):
        _branch_and_cut(run)
        return
    expect("cuts")
    tree = start_tree(run, "arc-flow")
    if tree is None:
        _turn_of_labeling(run, labeling, math.inf)
    elif run.settings.threads > 1 and labeling.has_room:
        _side_by_side(run, labeling, tree)
    else:
        _turn_of_tree(tree, run, _FIRST_TURN)
        _in_turns(run, labeling, partial(_turn_of_tree, tree, run), _GROWTH * _FIRST_TURN)


def _is_long(run: Run, lane: Lane, arcs: int) -> bool:
    return run.verdict is not None and len(run.verdict.routes[0].arcs) > arcs and lane.has_negative_cycle


def _start_labeling(run: Run) -> "Labeling":
    with run.clock.paused():
        from ..solvers.labeling.labeler import Tactics
        from ..solvers.labeling.method import Labeling
    run.announce("labeling")
    expect("joins")
    return Labeling(run, Tactics())


def _turn_of_labeling(run: Run, labeling: "Labeling", seconds: float) -> None:
    if labeling.has_room:
        with run.clock.share(seconds):
            labeling.search()
    if not run.proven:
        run.check()


def _turn_of_tree(tree: "Tree", run: Run, seconds: float) -> None:
    tree.search(until=run.clock.seconds + seconds)
    if not run.proven:
        run.lanes = tree.open_lanes()


def _in_turns(run: Run, labeling: "Labeling", other: Callable[[float], None], turn: float) -> None:
    """Once labeling has reached the memory cap, the other method goes on alone."""
    while not run.proven:
        _turn_of_labeling(run, labeling, turn)
        if not run.proven:
            other(turn if labeling.has_room else math.inf)
        turn *= _GROWTH


def _side_by_side(run: Run, labeling: "Labeling", tree: "Tree") -> None:
    clock = run.clock.fork()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(labeling.search, clock)
        try:
            while not run.proven:
                _turn_of_tree(tree, run, _FIRST_TURN)
        finally:
            clock.interrupted = True
    with suppress(Stopped):
        other.result()
