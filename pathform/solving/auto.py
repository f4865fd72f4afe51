"""`auto`: a table of steps. Each hands its solutions, bounds and removed arcs to the next."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from ..problems.kernels.kernel import TINY, in_python_first
from ..problems.kernels.machine import TooLarge
from ..problems.lane import Lane, lanes_of
from ..solvers.common.clock import Stopped
from ..solvers.common.min_served import with_min_served
from ..solvers.common.ranking import Ranking
from ..solvers.common.run import NoProof, Run
from ..solvers.labeling.bounds.waypoints import MOST_WAYPOINTS
from .auto_fleet import is_huge_fleet, search_huge_fleet, solve_fleet
from .auto_memory import or_the_heuristic
from .methods import FEATURES, METHODS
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


class Traits:
    """What `auto` asks about a problem. Each answer is worked out once, and only if a step needs it."""

    def __init__(self, run: Run) -> None:
        self.run = run

    @cached_property
    def lane(self) -> Lane:
        return self.run.lanes[0]

    @property
    def needs_a_formulation(self) -> bool:
        problem, settings = self.run.problem, self.run.settings
        unpriced = problem.fleet and (
            settings.accept is not None or bool(METHODS["set-partitioning"].obstacle(self.run))
        )
        return unpriced or settings.solver is not None or settings.root_only

    @cached_property
    def shortest_path(self) -> bool:
        return METHODS["filter-dive"].obstacle(self.run) is None

    @cached_property
    def can_label(self) -> bool:
        required = self.run.problem.required.sum()
        few = required <= _FEW_REQUIRED or (required <= MOST_WAYPOINTS and not self.lane.has_negative_cycle)
        return few and METHODS["labeling"].obstacle(self.run) is None

    @property
    def windows(self) -> bool:
        return any(resource.has_windows for resource in self.lane.tracked)

    @property
    def timed_tour(self) -> bool:
        """A ranking needs the routes that others dominate."""
        problem = self.run.problem
        if not self.windows or 2 * problem.required.sum() < problem.num_nodes or isinstance(self.run, Ranking):
            return False
        return METHODS["tour-labeling"].obstacle(self.run) is None

    @property
    def lower_limit(self) -> bool:
        return any(limit.lower > -math.inf for limit in self.lane.vehicle.limits.values())

    @cached_property
    def unbounded_totals(self) -> bool:
        """On a graph with cycles, filter-dive has no bounds for a lower limit or for negative use."""
        return (self.lower_limit or FEATURES["negative use"](self.run)) and self.lane.order is None

    @property
    def turn(self) -> float:
        """The seconds of filter-dive's first turn."""
        return _FIRST_TURN * max(1.0, len(self.lane.arcs) / _ARCS_A_TURN)


class Step(NamedTuple):
    """`when` and `runs` say in words what `applies` and `work` do. After a `final` step no other is tried."""

    when: str
    runs: str
    applies: Callable[[Traits], bool]
    work: Callable[[Run, Traits], None]
    final: bool = True


STEPS = (
    Step(
        "a fleet on over 4 million arcs, without `--solver` or `--root-only`",
        "the heuristic, by regions, until it stagnates",
        lambda has: has.run.settings.solver is None and not has.run.settings.root_only and is_huge_fleet(has.run),
        lambda run, _: search_huge_fleet(run),
        final=False,
    ),
    Step(
        "`--solver`, `--root-only`, or a fleet with negative use or a side constraint",
        "`arc-flow`",
        lambda has: has.needs_a_formulation,
        lambda run, _: _branch_and_cut(run),
    ),
    Step(
        "any other fleet",
        "`arc-flow` and `set-partitioning` in turns",
        lambda has: has.run.problem.fleet,
        lambda run, _: solve_fleet(run),
    ),
    Step(
        "a route on up to 150 arcs that can be labelled",
        "`labeling`, for 4,000 labels",
        lambda has: has.run.problem.num_arcs <= TINY and in_python_first(0, lambda: has.can_label),
        lambda run, _: _few_labels(run),
        final=False,
    ),
    Step(
        "a larger shortest path that can be labelled, on up to 20,000 arcs",
        "`labeling`, for 4,000 labels",
        lambda has: TINY < has.run.problem.num_arcs <= _SMALL and has.shortest_path and has.can_label,
        lambda run, _: _few_labels(run),
        final=False,
    ),
    Step(
        "a shortest path with a lower limit and no windows, or with it or negative use on a graph with cycles",
        "`filter-dive`, for one turn",
        lambda has: (
            has.shortest_path and (has.unbounded_totals or (has.can_label and has.lower_limit and not has.windows))
        ),
        lambda run, has: _turn_of_filter_dive(run, has.turn),
        final=False,
    ),
    Step(
        "a shortest path that can be labelled, with a lower limit on an acyclic graph",
        "`labeling` and `filter-dive` in turns",
        lambda has: has.shortest_path and has.can_label and has.lower_limit and not has.unbounded_totals,
        lambda run, has: _in_turns(run, _start_labeling(run), _turn_of_filter_dive, has.turn),
    ),
    Step(
        "a shortest path, unless it has a lower limit or negative use on a graph with cycles",
        "`filter-dive`",
        lambda has: has.shortest_path and not has.unbounded_totals,
        lambda run, _: _turn_of_filter_dive(run, math.inf),
    ),
    Step(
        "a route that can be labelled, with a limit, a window or no negative cycle",
        "`labeling` for half a second, then `labeling` and `arc-flow` together",
        lambda has: (
            has.can_label and (any(map(has.lane.is_limited, has.lane.tracked)) or not has.lane.has_negative_cycle)
        ),
        lambda run, _: _labeling_and_tree(run),
    ),
    Step(
        "a route with windows that must visit over half of the nodes, and has no negative use or side constraint",
        "`tour-labeling`, and `arc-flow` if that runs out of memory",
        lambda has: has.timed_tour,
        lambda run, _: _tour(run),
    ),
    Step("any other", "`arc-flow`", lambda _: True, lambda run, _: _branch_and_cut(run)),
)


def steps_for(traits: Traits) -> Iterator[Step]:
    """The steps that `auto` takes on a problem, in order, until one proves it."""
    for step in STEPS:
        if step.applies(traits):
            yield step
            if step.final:
                return


def solve_auto(run: Run) -> None:
    or_the_heuristic(run, _take_steps)


def _take_steps(run: Run) -> None:
    """Each method's code is imported, and so compiled, only when its turn comes."""
    traits = Traits(run)
    try:
        for step in steps_for(traits):
            step.work(run, traits)
            if run.proven:
                return
    except NoProof:
        if run.stats.get("ran") == ["arc-flow"]:
            raise
        run.lanes = lanes_of(run.problem)  # the tree allows for rounding in every bound, and so may still find a proof
        _branch_and_cut(run)


def _few_labels(run: Run) -> None:
    with run.clock.share(_FIRST_TURN):
        in_python_first(run.problem.num_arcs, lambda: _start_labeling(run).search(most_labels=_FEW_LABELS))


def _branch_and_cut(run: Run) -> None:
    with run.clock.paused():
        from ..formulations.built_in import arc_flow
        from ..solvers.milp import solve_formulation
    run.announce("arc-flow")
    expect("cuts")
    solve_formulation(run, with_min_served(arc_flow(), run.min_served))


def _tour(run: Run) -> None:
    with run.clock.paused():
        from ..solvers.routes.tours import solve_tour_labeling
    run.announce("tour-labeling")
    solve_tour_labeling(run)
    if not run.proven:
        _branch_and_cut(run)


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
    tree = _start_tree(run)
    if tree is None:
        _turn_of_labeling(run, labeling, math.inf)
    elif run.settings.threads > 1 and labeling.has_room:
        _side_by_side(run, labeling, tree)
    else:
        _turn_of_tree(tree, run, _FIRST_TURN)
        _in_turns(run, labeling, partial(_turn_of_tree, tree), _GROWTH * _FIRST_TURN)


def _is_long(run: Run, lane: Lane, arcs: int) -> bool:
    return run.verdict is not None and len(run.verdict.routes[0].arcs) > arcs and lane.has_negative_cycle


def _start_labeling(run: Run) -> "Labeling":
    with run.clock.paused():
        from ..solvers.labeling.labeler import Tactics
        from ..solvers.labeling.method import Labeling
    run.announce("labeling")
    expect("joins")
    return Labeling(run, Tactics())


def _start_tree(run: Run) -> "Tree | None":
    with run.clock.paused():
        from ..formulations.built_in import arc_flow
        from ..solvers.milp import start_tree
    expect("cuts")
    try:
        tree = start_tree(run, arc_flow())
    except TooLarge as obstacle:
        run.note_out_of_memory(f"arc-flow cannot take {obstacle}")
        return None
    run.announce("arc-flow")
    return tree


def _turn_of_labeling(run: Run, labeling: "Labeling", seconds: float) -> None:
    if labeling.has_room:
        with run.clock.share(seconds):
            labeling.search()
    if not run.proven:
        run.check()


def _turn_of_filter_dive(run: Run, seconds: float) -> None:
    """It cannot pause, so each turn starts again from the run's best solution and arcs."""
    run.check()
    with run.clock.paused():
        from ..solvers.dive.method import solve_filter_dive
    run.announce("filter-dive")
    with run.clock.share(seconds):
        solve_filter_dive(run)
    if not run.proven:
        run.check()


def _turn_of_tree(tree: "Tree", run: Run, seconds: float) -> None:
    tree.search(until=run.clock.seconds + seconds)
    if not run.proven:
        run.lanes = tree.open_lanes()


def _in_turns(run: Run, labeling: "Labeling", other: Callable[[Run, float], None], turn: float) -> None:
    """Once labeling has reached the memory cap, the other method goes on alone."""
    while not run.proven:
        _turn_of_labeling(run, labeling, turn)
        if not run.proven:
            other(run, turn if labeling.has_room else math.inf)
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
