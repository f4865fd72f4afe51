"""`auto`: chooses methods from a problem's structure, and hands bounds and removed arcs from each to the next."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING

from .methods import FEATURES, METHODS
from .problems import Unsupported
from .solvers.clock import Stopped
from .solvers.run import Run

if TYPE_CHECKING:
    from .solvers.labeling.method import Labeling
    from .solvers.tree import Tree

_LARGE = 20_000  # arcs from which filtering pays, where no cycle is negative
_FEW_REQUIRED = 6  # labeling keeps a label for each subset of the required nodes
_FIRST_TURN = 0.5  # seconds of labeling before the LP has a say
_GROWTH = 3.0  # of the turns


def solve_auto(run: Run) -> None:
    """Each method's code is imported, and so compiled, only when its turn comes."""
    problem = run.problem

    if run.settings.solver is not None or run.settings.root_only:
        return _branch_and_cut(run)
    labeling = METHODS["labeling"].obstacle(run) is None and problem.required.sum() <= _FEW_REQUIRED
    lane = run.lanes[0]
    if not problem.fleet and not problem.required.any() and (problem.num_arcs > _LARGE or not labeling):
        # On a graph with cycles, the filters have no bounds for negative use or lower limits.
        plain = not FEATURES["negative use"](run) and _upper_limits_only(run)
        if lane.order is not None or (plain and not lane.has_negative_cycle):
            return _filter_dive(run)
    bounded = any(lane.is_limited(resource) for resource in problem.resources)
    if labeling and (bounded or not lane.has_negative_cycle):
        return _labeling_and_tree(run)
    return _branch_and_cut(run)


def _upper_limits_only(run: Run) -> bool:
    return all(limit.lower == -math.inf for limit in run.problem.vehicles[0].limits.values())


def _announce(run: Run, name: str) -> None:
    ran = run.stats.setdefault("ran", [])
    ran += [name] * (name not in ran)


def _filter_dive(run: Run) -> None:
    with run.clock.paused():
        from .solvers.dive.method import solve_filter_dive
    _announce(run, "filter-dive")
    solve_filter_dive(run)


def _branch_and_cut(run: Run) -> None:
    with run.clock.paused():
        from .formulations.built_in import arc_flow
        from .solvers.milp import solve_formulation
    _announce(run, "arc-flow")
    solve_formulation(run, arc_flow())


def _labeling_and_tree(run: Run) -> None:
    """Labeling is quickest on short routes and the LP on long ones. Labeling has the first turn, then both work."""
    with run.clock.paused():
        from .solvers.labeling.labeler import Tactics
        from .solvers.labeling.method import Labeling
    _announce(run, "labeling")
    labeling, has_room = Labeling(run, Tactics()), True
    with run.clock.share(_FIRST_TURN):
        has_room = labeling.search()
    if run.proven:
        return
    run.check()
    tree = _start_tree(run)
    if tree is None:
        if has_room:
            labeling.search()
    elif not has_room:
        tree.search()
    elif run.settings.threads > 1:
        _side_by_side(run, labeling, tree)
    else:
        _in_turns(run, labeling, tree)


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


def _turn_of_tree(run: Run, tree: "Tree", seconds: float) -> None:
    tree.search(until=run.clock.seconds + seconds)
    if not run.proven:
        run.lanes = tree.open_lanes()


def _in_turns(run: Run, labeling: "Labeling", tree: "Tree") -> None:
    turn, has_room = _FIRST_TURN, True
    while not run.proven:
        _turn_of_tree(run, tree, turn if has_room else math.inf)
        turn *= _GROWTH
        if not run.proven:
            with run.clock.share(turn):
                has_room = labeling.search()


def _side_by_side(run: Run, labeling: "Labeling", tree: "Tree") -> None:
    clock = run.clock.fork()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(labeling.search, clock)
        try:
            while not run.proven:
                _turn_of_tree(run, tree, _FIRST_TURN)
        finally:
            clock.interrupted = True
    with suppress(Stopped):
        other.result()
