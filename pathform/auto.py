"""`auto`: chooses methods from a problem's structure, and hands bounds and removed arcs from each to the next."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from .methods import FEATURES, METHODS
from .problems import Unsupported
from .problems.lane import lanes_of
from .solvers.clock import Stopped
from .solvers.labeling.waypoints import MOST_WAYPOINTS
from .solvers.run import NoProof, Run

if TYPE_CHECKING:
    from .solvers.labeling.method import Labeling
    from .solvers.tree import Tree

_SMALL = 20_000  # arcs up to which labeling's set-up is the cheaper one
_FEW_LABELS = 4000  # with more than these, the Lagrangian bounds of filter-dive pay
_FEW_REQUIRED = 6  # with negative cycles, labeling has no bound that tells the subsets of required nodes apart
_FIRST_TURN = 0.5  # seconds
_ARCS_A_TURN = 100_000  # that filter-dive gets through in a first turn
_GROWTH = 3.0  # of the turns


def solve_auto(run: Run) -> None:
    """Each method's code is imported, and so compiled, only when its turn comes."""
    if run.settings.solver is not None or run.settings.root_only or run.problem.fleet:
        return _branch_and_cut(run)
    try:
        return _single_route(run)
    except NoProof:  # the tree allows for rounding in every bound, and leaves near ties to the checker
        run.lanes = lanes_of(run.problem)
        return _branch_and_cut(run)


def _single_route(run: Run) -> None:
    if METHODS["filter-dive"].obstacle(run) is None:
        _shortest_path(run)
        if run.proven:
            return None
    lane = run.lanes[0]
    if _can_label(run) and (any(map(lane.is_limited, lane.tracked)) or not lane.has_negative_cycle):
        return _labeling_and_tree(run)
    return _branch_and_cut(run)


def _shortest_path(run: Run) -> None:
    """Where no cycle pays, filter-dive is the method. It shares the time where its bounds can be weak."""
    lane, can_label = run.lanes[0], _can_label(run)
    windows = any(resource.has_windows for resource in lane.tracked)
    lower_limits = any(limit.lower > -math.inf for limit in lane.vehicle.limits.values())
    if can_label and len(lane.arcs) <= _SMALL and not windows:
        with run.clock.share(_FIRST_TURN):
            _start_labeling(run).search(most_labels=_FEW_LABELS)
        if run.proven:
            return
    turn = _FIRST_TURN * max(1.0, len(lane.arcs) / _ARCS_A_TURN)
    if (lower_limits or FEATURES["negative use"](run)) and lane.order is None:
        _turn_of_filter_dive(run, turn)  # on a graph with cycles it has no bounds for these
    elif can_label and (windows or lower_limits):
        if not windows:
            _turn_of_filter_dive(run, turn)
        if not run.proven:
            _in_turns(run, _start_labeling(run), _turn_of_filter_dive, turn)
    else:
        _turn_of_filter_dive(run, math.inf)


def _can_label(run: Run) -> bool:
    required = run.problem.required.sum()
    few = required <= _FEW_REQUIRED or (required <= MOST_WAYPOINTS and not run.lanes[0].has_negative_cycle)
    return few and METHODS["labeling"].obstacle(run) is None


def _announce(run: Run, name: str) -> None:
    ran = run.stats.setdefault("ran", [])
    ran += [name] * (name not in ran)


def _branch_and_cut(run: Run) -> None:
    with run.clock.paused():
        from .formulations.built_in import arc_flow
        from .solvers.milp import solve_formulation
    _announce(run, "arc-flow")
    solve_formulation(run, arc_flow())


def _labeling_and_tree(run: Run) -> None:
    """Labeling is quickest on short routes and the LP on long ones. Labeling has the first turn, then both work."""
    labeling = _start_labeling(run)
    _turn_of_labeling(run, labeling, _FIRST_TURN)
    if run.proven:
        return
    tree = _start_tree(run)
    if tree is None:
        _turn_of_labeling(run, labeling, math.inf)
    elif run.settings.threads > 1 and labeling.has_room:
        _side_by_side(run, labeling, tree)
    else:
        _turn_of_tree(tree, run, _FIRST_TURN)
        _in_turns(run, labeling, partial(_turn_of_tree, tree), _GROWTH * _FIRST_TURN)


def _start_labeling(run: Run) -> "Labeling":
    with run.clock.paused():
        from .solvers.labeling.labeler import Tactics
        from .solvers.labeling.method import Labeling
    _announce(run, "labeling")
    return Labeling(run, Tactics())


def _start_tree(run: Run) -> "Tree | None":
    with run.clock.paused():
        from .formulations.built_in import arc_flow
        from .solvers.milp import start_tree
    try:
        tree = start_tree(run, arc_flow())
    except Unsupported as obstacle:
        run.notes.append(f"arc-flow cannot take {obstacle}")
        return None
    _announce(run, "arc-flow")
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
        from .solvers.dive.method import solve_filter_dive
    _announce(run, "filter-dive")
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
