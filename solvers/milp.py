"""Solves a formulation: the aids, the model, and the choice between our tree and solving again."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..formulations.expression import Rows
from ..formulations.formulation import Formulation
from ..formulations.model import Model
from ..problems.grain import grain
from . import thread_pool
from .clock import Stopped
from .cutting import ROOT, Cutter
from .heuristic.primal import Primal
from .heuristic.search import Heuristic
from .judge import Judge
from .relaxation import Relaxation
from .resolve import BackEnd, HighsMip, resolve
from .run import NoProof, Run
from .tree import Tree


def build(run: Run, formulation: Formulation, reduce: bool = True, filter: bool = False) -> Model:
    """The model on the run's arcs, less those that resource bounds (`reduce`) or filter-dive's filters rule out."""
    began = run.clock.seconds
    if filter:
        from .dive.method import presolve

        presolve(run, by_cost=formulation.is_implied)  # a path that our filters find may break a user's rows
    elif reduce:
        run.reduce()
    if run.settings.accept is not None:
        formulation = replace(formulation, edges=False)  # a side constraint may depend on the direction
    model = formulation.build(run.problem, run.lanes, run.settings.bytes)
    run.count("build_seconds", run.clock.seconds - began)
    return model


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
        solve_model(run, model, search, heuristic)


def solve_model(run: Run, model: Model, search: str = "auto", heuristic: bool = True) -> None:
    """`search` is "tree", "resolve", or "auto": HiGHS's MIP solver for a compact model, else the tree.

    Where a MIP solver fails, or the numbers are not tame enough to take its word, the proof is the tree's.
    """
    judge = prepare(run, model)
    primal = start_heuristic(judge) if heuristic and not run.settings.root_only else None
    lp = Relaxation(judge.matrix, run)
    if run.settings.root_only:
        run.root_bound = Cutter(lp, judge).exhaust().bound
        return
    if search == "auto":
        search = "resolve" if run.settings.solver is not None or (not model.lazy and judge.is_tame) else "tree"
    run.stats["search"] = search
    if search == "resolve":
        with suppress(NoProof):
            _solve_again(lp, judge, primal)
        if run.proven:
            return
        run.stats["search"] = "resolve, then tree"
        lp = Relaxation(judge.matrix, run)
    Tree(lp, judge, primal.improve if primal else None).search()


def start_tree(run: Run, formulation: Formulation) -> Tree:
    """A tree with all aids, for a caller that wants to search in turns."""
    judge = prepare(run, build(run, formulation))
    primal = start_heuristic(judge)
    return Tree(Relaxation(judge.matrix, run), judge, primal.improve if primal else None)


def prepare(run: Run, model: Model) -> Judge:
    """Record the model's size, and set up the judge of its points."""
    began, matrix = run.clock.seconds, model.matrix()
    run.count("build_seconds", run.clock.seconds - began)
    run.stats |= {"variables": len(matrix.cost), "rows": len(matrix.row_lower), "nonzeros": matrix.rows.nnz}
    run.stats["edges"] = model.network.undirected
    if len(model.surcharge.column) or model.surcharge.constant.any():
        extra, gauge = model.surcharge, run.gauge
        stepped = gauge.grain and matrix.integer[extra.column].all()
        sizes = np.abs(extra.coefficient) * np.maximum(-matrix.lower, matrix.upper)[extra.column].clip(max=1e6)
        relief = sizes[(extra.coefficient < 0) | (matrix.lower[extra.column] < 0)].sum() - extra.constant.clip(max=0)[0]
        whole = grain([gauge.grain], extra.coefficient, extra.constant) if stepped else 0.0
        run.gauge = gauge._replace(grain=whole, relief=gauge.relief + float(relief))
    run.check()
    return Judge(model, matrix, run)


def start_heuristic(judge: Judge) -> Primal | None:
    network = judge.model.network
    if not Heuristic.suits(network.lanes, network.transit):
        return None
    judge.run.aids.append("heuristic")
    primal = Primal(judge)
    primal.start()
    return primal


def cuts_of_a_solve(run: Run, model: Model) -> list[Rows]:
    """Solve, and return cuts with which the model's listed rows have the true optimum if the run ends proven."""
    judge = prepare(run, model)
    lp, cuts = Relaxation(judge.matrix, run), list[Rows]()
    with suppress(Stopped, NoProof), thread_pool.released():
        Cutter(lp, judge).exhaust()
        resolve(_with_root_cuts(lp, judge, cuts), judge, cuts)
    return [judge.scaling.stated(rows) for rows in cuts]


def _solve_again(lp: Relaxation, judge: Judge, primal: Primal | None) -> None:
    run = judge.run
    if run.settings.solver is None:
        root = Cutter(lp, judge).tighten(ROOT, at_root=True)
        run.root_bound = min(root.bound, run.objective)
        if primal and not run.proven:
            primal.improve(root.values, 0)
        if not run.proven:
            resolve(_with_root_cuts(lp, judge, []), judge, [])
        return
    # The user asked for that solver's proof, so the root lends it cuts, and its bound counts only afterwards.
    run.root_bound, run.bound = Cutter(lp, judge).exhaust().bound, -math.inf
    try:
        resolve(_with_root_cuts(lp, judge, []), judge, [])
    finally:
        run.raise_bound(run.root_bound)


def _with_root_cuts(lp: Relaxation, judge: Judge, cuts: list[Rows]) -> BackEnd:
    """The MIP solver, given the cuts that bind at the root. They are appended to `cuts` too."""
    run = judge.run
    back_end: BackEnd
    if run.settings.solver is None:
        back_end = mip = HighsMip(judge.matrix, run, judge if judge.model.is_compact and judge.is_tame else None)
        mip.start = judge.complete(run.assignment.walks()) if run.assignment else None
    else:
        from .pulp_solver import PulpMip

        back_end = PulpMip(judge.matrix, run)
    if len(lp.rows) > lp.pool.model_rows:
        cuts.append(lp.pool.rows(lp.binding_cuts()))
        back_end.add_rows(cuts[-1])
    return back_end
