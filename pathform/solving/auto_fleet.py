"""`auto` on a fleet: `arc-flow` and `set-partitioning` take turns by their bounds, with the heuristic beside them."""

import math
from typing import TYPE_CHECKING

from ..problems.errors import Unsupported
from ..problems.kernels.machine import TooLarge
from ..problems.rules.rule import Trait
from ..solvers.bounds.degree_bound import degree_bound
from ..solvers.common.min_served import with_min_served
from ..solvers.common.run import Run, relative_gap
from .methods import formulation
from .warming import expect

if TYPE_CHECKING:
    from ..solvers.heuristic.background import Background
    from ..solvers.tree.search import Tree

_FIRST_TURN, _GROWTH = 0.3, 2.0  # seconds
_TINY, _LARGE = 15, 300  # transit nodes
_CLOSE, _FAR = 0.02, 0.05  # gaps: `arc-flow` is likely to close the first, and unlikely to close the second
_LONG_ROUTES = 15  # stops, from which pricing is slow
_PATIENCE = 5.0  # seconds for `set-partitioning` to find a first bound, or for either to come close


def solve_fleet(run: Run) -> None:
    with run.clock.paused():
        from ..solvers.heuristic.background import Background
    expect("routes")
    run.reduce()
    run.raise_bound(degree_bound(run))
    size = int((~run.problem.is_depot).sum())
    with Background(run) as background:
        if size >= _LARGE:
            background.insist()
        # With several vehicle types, optional nodes or rules with a state, the LP on arcs is seldom tight.
        plain = len(run.lanes) == 1 and run.problem.required.sum() == size and not run.problem.lacking(Trait.STATELESS)
        arcs = start_tree(run, "arc-flow", background) if plain or size <= _TINY else None
        _turn(run, arcs, _FIRST_TURN)
        if not run.proven and arcs is not None and _gap(run, arcs) <= _CLOSE:
            _turn(run, arcs, _FIRST_TURN * _weight(run))
        if not run.proven:
            _in_turns(run, arcs, background)


def _in_turns(run: Run, arcs: "Tree | None", background: "Background") -> None:
    routes, turn, began = start_tree(run, "set-partitioning", background), 2 * _FIRST_TURN, run.clock.seconds
    if routes is None and arcs is None:
        return
    while not run.proven:
        _turn(run, routes, 2 * turn)
        late = run.clock.seconds - began > _PATIENCE
        if late and routes is not None and not run.proven:
            _combine(routes, background)
        if routes is None or (_gap(run, arcs) <= 1.5 * _gap(run, routes) and (late or _gap(run, arcs) <= _CLOSE)):
            _turn(run, arcs, turn * (_weight(run) if routes is None or _gap(run, arcs) <= _FAR else 0.25))
        if late and run.settings.threads > 1 and relative_gap(run.objective, run.bound) > _CLOSE / 2:
            background.insist()
        turn = _GROWTH * turn + 0.01


def _combine(routes: "Tree", background: "Background") -> None:
    from ..solvers.routes.combining import RouteMaster, combine

    assert isinstance(routes.lp, RouteMaster)
    combine(routes.lp, searcher.met() if (searcher := background.portfolio.searcher) else [])


def start_tree(run: Run, name: str, background: "Background | None" = None) -> "Tree | None":
    """None if the method has no room, or no rows for a rule."""
    with run.clock.paused():
        from ..solvers import milp
    try:
        tree = milp.start_tree(run, with_min_served(formulation(name), run.min_served), background)
    except TooLarge as obstacle:
        run.note_out_of_memory(f"{name} cannot take {obstacle}")
        return None
    except Unsupported:
        if name != "arc-flow":
            raise
        return None
    run.announce(name)
    return tree


def _turn(run: Run, tree: "Tree | None", seconds: float) -> None:
    if tree is not None and not run.proven:
        tree.search(until=run.clock.seconds + seconds)


def _gap(run: Run, tree: "Tree | None") -> float:
    """That between the best solution and a tree's own bound."""
    return math.inf if tree is None else relative_gap(run.objective, tree.bound)


def _weight(run: Run) -> float:
    routes = run.verdict.routes if run.verdict else ()
    return 4.0 if routes and sum(len(route.arcs) - 1 for route in routes) >= _LONG_ROUTES * len(routes) else 1.0
