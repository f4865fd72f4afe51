"""Solves a formulation: on our tree, or in rounds of a MIP solver."""

import math
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from ..formulations.expression import Rows
from ..formulations.formulation import Formulation
from ..formulations.model import Model
from ..problems.errors import Unsupported
from ..problems.rules.rule import Trait
from .backends import thread_pool
from .backends.highs_mip import HighsMip
from .backends.rounds import BackEnd, solve_in_rounds
from .bounds.degree_bound import degree_bound
from .common.clock import Stopped
from .common.run import NoProof, Run
from .heuristic.background import Background
from .tree.cutting import ROOT, Cutter
from .tree.handler import ConstraintHandler
from .tree.primal import Primal
from .tree.relaxation import Relaxation
from .tree.search import Tree
from .tree.setup import build, prepare, start_heuristic
from .tree.thinning import thinned

_COMPLETING = 1.0  # the least seconds for the values of a start's variables, and the most for a last solution's


def solve_formulation(
    run: Run,
    formulation: Formulation,
    search: str = "auto",
    heuristic: bool = True,
    reduce: bool = True,
    filter: bool = False,
) -> None:
    model = build(run, formulation, reduce, filter)
    if not run.proven:
        solve_model(run, model, search, heuristic, formulation if reduce and search != "resolve" else None)
    elif model.users_variables:
        _keep_values(ConstraintHandler(model, model.matrix(), run))


def solve_model(
    run: Run, model: Model, search: str = "auto", heuristic: bool = True, formulation: Formulation | None = None
) -> None:
    """`search` is "tree", "resolve", or "auto": HiGHS's MIP solver for a compact model, else the tree.

    Where a MIP solver fails, or the numbers are not tame enough to take its word, the proof is the tree's. Given
    the model's `formulation`, the tree may build it again on fewer arcs.
    """
    handler = prepare(run, model)
    try:
        complete = partial(handler.complete, seconds=max(_COMPLETING, run.clock.remaining))
        run.take_start(complete if model.restricted else None)
        _search(handler, search, heuristic and not run.settings.root_only, formulation)
    except (Stopped, NoProof):
        _keep_values(handler)
        raise
    _keep_values(handler)


def _keep_values(handler: ConstraintHandler) -> None:
    """Those of the user's own variables. A solution that came from no point of the model gets them now."""
    run, names = handler.run, handler.model.users_variables
    if not names or run.assignment is None:
        return
    values = run.values
    if values is None and (scaled := handler.complete(run.assignment.walks(), _COMPLETING)) is not None:
        values = handler.point(scaled, integral=True).values
    if values is None:
        run.notes.append("no values of the formulation's own variables were found for this solution")
    else:
        run.variables = {name: handler.model.variables[name].variables.evaluate(values) + 0.0 for name in names}


def _search(handler: ConstraintHandler, search: str, aided: bool, formulation: Formulation | None) -> None:
    run, model = handler.run, handler.model
    elementary = not run.problem.lacking(Trait.NEVER_CHEAPER)
    aided &= elementary
    if run.problem.fleet and elementary and not (model.restricted or run.settings.root_only or run.settings.solver):
        run.raise_bound(degree_bound(run))
    background = Background(run, handler.complete if model.restricted else None, deferred=model.restricted)
    with ExitStack() as stack:
        beside = stack.enter_context(background) if aided and run.problem.fleet else None
        if (primal := start_heuristic(handler, beside) if aided else None) is not None:
            stack.enter_context(primal.beside())
            handler = handler if formulation is None else thinned(primal, formulation)
            if run.proven and run.root_bound is not None:
                return
        lp = relaxation_of(handler, search, primal)
        if run.settings.root_only:
            run.root_bound = Cutter(lp, handler).exhaust().bound
            return
        if search == "auto":
            compact = not (model.lazy or model.route_columns)
            search = "resolve" if run.settings.solver is not None or (compact and handler.is_tame) else "tree"
        run.stats["search"] = search
        if search == "resolve":
            with suppress(NoProof):
                _solve_again(lp, handler, primal)
            if run.proven:
                return
            run.stats["search"] = "resolve, then tree"
            lp = Relaxation(handler.matrix, run)
        Tree(lp, handler, primal.improve if primal else None).search()


def start_tree(run: Run, formulation: Formulation, background: Background | None = None) -> Tree:
    """A tree with all aids, for a caller that wants to search in turns."""
    handler = prepare(run, build(run, formulation))
    primal = start_heuristic(handler, background)
    handler = handler if primal is None else thinned(primal, formulation)
    return Tree(relaxation_of(handler, "tree", primal), handler, primal.improve if primal else None)


def relaxation_of(handler: ConstraintHandler, search: str, primal: Primal | None) -> Relaxation:
    """A master of routes starts from the best solution's, and takes up the heuristic's while it is at the root."""
    run = handler.run
    if handler.model.route_columns is None:
        lp = Relaxation(handler.matrix, run)
        if handler.known_cuts is not None:
            lp.add_rows(np.unique(lp.pool.add(handler.known_cuts)[0]))
        return lp
    with run.clock.paused():
        from .routes.master import RouteMaster
    if search == "resolve" or run.settings.solver is not None:
        raise Unsupported("a MIP solver's search, as it generates its columns")
    master = RouteMaster(handler)
    if primal is not None and primal.background is not None:
        background = primal.background
        master.routing.second_thread = lambda: run.settings.threads > 1 + background.busy
        master.more_routes = background.routes
    return master


def cuts_of_a_solve(run: Run, model: Model) -> list[Rows]:
    """Solve, and return cuts with which the model's listed rows have the true optimum if the run ends proven."""
    handler = prepare(run, model)
    lp, cuts = Relaxation(handler.matrix, run), list[Rows]()
    with suppress(Stopped, NoProof), thread_pool.released():
        Cutter(lp, handler).exhaust()
        solve_in_rounds(_with_root_cuts(lp, handler, cuts), handler, cuts)
    return [handler.scaling.stated(rows) for rows in cuts]


def _solve_again(lp: Relaxation, handler: ConstraintHandler, primal: Primal | None) -> None:
    run = handler.run
    if run.settings.solver is None:
        cutter = Cutter(lp, handler)
        root = cutter.tighten(ROOT, at_root=True)
        run.root_bound = min(root.bound, cutter.unrepaired, run.objective)
        if primal and not run.proven:
            primal.improve(root.values, 0)
        if not run.proven:
            solve_in_rounds(_with_root_cuts(lp, handler, []), handler, [])
        return
    # The user asked for that solver's proof, so the root lends it cuts, and its bound counts only afterwards.
    run.root_bound, run.bound = Cutter(lp, handler).exhaust().bound, -math.inf
    try:
        solve_in_rounds(_with_root_cuts(lp, handler, []), handler, [])
    finally:
        run.raise_bound(run.root_bound)


def _with_root_cuts(lp: Relaxation, handler: ConstraintHandler, cuts: list[Rows]) -> BackEnd:
    """The MIP solver, given the cuts that bind at the root. They are appended to `cuts` too."""
    run = handler.run
    back_end: BackEnd
    if run.settings.solver is None:
        back_end = mip = HighsMip(
            handler.matrix, run, handler if handler.model.is_compact and handler.is_tame else None
        )
        mip.start = handler.complete(run.assignment.walks()) if run.assignment else None
    else:
        from .backends.pulp_solver import PulpMip

        back_end = PulpMip(handler.matrix, run)
    if len(lp.rows) > lp.pool.model_rows:
        cuts.append(lp.pool.rows(lp.rows.binding_cuts()))
        back_end.add_rows(cuts[-1])
    return back_end
