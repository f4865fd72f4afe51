"""From a run and a formulation to what a search needs: the model, its constraint handler and the heuristic."""

from dataclasses import replace

import numpy as np

from ...formulations.formulation import Formulation
from ...formulations.model import Model
from ...problems.numerics.divisors import gcd
from ..common.run import Run
from ..heuristic.background import Background
from .handler import ConstraintHandler
from .primal import Primal


def build(run: Run, formulation: Formulation, reduce: bool = True, filter: bool = False) -> Model:
    """The model on the run's arcs, less those that resource bounds (`reduce`) or filter-dive's filters rule out."""
    began = run.clock.seconds
    if filter:
        from ..dive.method import presolve

        presolve(run, by_cost=formulation.is_implied)  # a path that our filters find may break a user's rows
    elif reduce:
        run.reduce()
    if run.settings.accept is not None:
        formulation = replace(formulation, edges=False)  # a side constraint may depend on the direction
    model = formulation.build(run.problem, run.lanes, run.settings.bytes)
    run.count("build_seconds", run.clock.seconds - began)
    return model


def prepare(run: Run, model: Model) -> ConstraintHandler:
    """Record the model's size, and set up the handler of its points."""
    began, matrix = run.clock.seconds, model.matrix()
    run.count("build_seconds", run.clock.seconds - began)
    run.stats |= {"variables": len(matrix.cost), "rows": len(matrix.row_lower), "nonzeros": matrix.rows.nnz}
    run.stats["edges"] = model.network.undirected
    if run.log:
        run.log.model(model.name)
    if len(model.surcharge.column) or model.surcharge.constant.any():
        extra, precision = model.surcharge, run.precision
        stepped = precision.gcd and matrix.integer[extra.column].all()
        sizes = np.abs(extra.coefficient) * np.maximum(-matrix.lower, matrix.upper)[extra.column].clip(max=1e6)
        relief = sizes[(extra.coefficient < 0) | (matrix.lower[extra.column] < 0)].sum() - extra.constant.clip(max=0)[0]
        whole = gcd([precision.gcd], extra.coefficient, extra.constant) if stepped else 0.0
        run.precision = precision._replace(gcd=whole, relief=precision.relief + float(relief))
    run.check()
    return ConstraintHandler(model, matrix, run)


def start_heuristic(handler: ConstraintHandler, background: Background | None = None) -> Primal | None:
    primal = Primal(handler, background)
    if primal.heuristic is None and background is None:
        return None
    primal.start()
    return primal
