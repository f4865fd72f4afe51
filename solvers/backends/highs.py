"""A thin layer over highspy: arrays in bulk, and every return status checked."""

import math
from typing import Any

import highspy
import numpy as np

from ...formulations.expression import Rows
from ...formulations.matrix import Matrix
from ...problems.numerics.arrays import Floats, Ints, offsets
from ..common.clock import Clock
from ..common.run import NoProof
from . import thread_pool

Status, OK = highspy.HighsModelStatus, highspy.HighsStatus.kOk
LOWER, BASIC, UPPER = range(3)  # a row's or column's place in a basis
_PLACES = np.array([highspy.HighsBasisStatus(code) for code in (LOWER, BASIC, UPPER)], object)
_DEAREST = 2.0**32


def checked(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise NoProof(f"HiGHS failed to {action}")


def set_options(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        checked(highs.setOptionValue(name, value), f"set {name} to {value}")


def new_highs(threads: int = 1, seed: int = 0, **options: Any) -> Any:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=threads, random_seed=seed, **options)
    return highs


def run(highs: Any) -> Any:
    """Solve and return the model status."""
    thread_pool.take()
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
        thread_pool.reset()
        highs.run()
    return highs.getModelStatus()


def unit_for(cost: Floats, unit: float) -> float:
    """A power of two to divide costs by: `unit`, or a larger one if HiGHS could not take the largest cost then."""
    return max(unit, 2.0 ** math.frexp(np.abs(cost).max(initial=0.0) / _DEAREST + 1e-300)[1])


def load(highs: Any, matrix: Matrix, unit: float = 1.0, relax: bool = False) -> None:
    """Pass a whole model, with its costs divided by `unit`."""
    rows, integer = matrix.rows, (matrix.integer & (not relax)).astype(np.int32)
    sizes = rows.shape[1], rows.shape[0], rows.nnz
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    bounds = matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper
    terms = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
    status = highs.passModel(*sizes, *form, matrix.offset / unit, matrix.cost / unit, *bounds, *terms, integer)
    checked(status, "load the model; are its numbers below 1e15?")


def add_columns(highs: Any, cost: Floats, lower: Floats, upper: Floats, terms: tuple[Ints, Ints, Floats]) -> None:
    """Add columns whose terms are given row by row, in CSR form."""
    first, column, value = terms
    order = np.argsort(column, kind="stable")
    row = np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))
    starts = offsets(column, len(cost))
    checked(highs.addCols(len(cost), cost, lower, upper, len(value), starts, row[order], value[order]), "add columns")


def run_watched(highs: Any, clock: Clock, interrupts: Any) -> Any:
    """Like `run`, but stopped through the callback `interrupts` when the clock says so."""

    def interrupt(event: Any) -> None:
        if clock.flag[0]:
            event.interrupt()

    interrupts.subscribe(interrupt)
    status = clock.watch(lambda: run(highs), abandon=True)[0]
    interrupts.unsubscribe(interrupt)
    return status


def holds_when_empty(highs: Any) -> bool:
    """Whether the rows of a model with no columns hold."""
    lp = highs.getLp()
    return max(lp.row_lower_, default=0) <= 1e-7 and min(lp.row_upper_, default=0) >= -1e-7


def add_rows(highs: Any, rows: Rows) -> None:
    terms = rows.matrix(highs.getNumCol())
    checked(
        highs.addRows(len(rows), rows.lower, rows.upper, terms.nnz, terms.indptr, terms.indices, terms.data), "add rows"
    )


def set_basis(highs: Any, rows: Ints, columns: Ints) -> None:
    basis = highspy.HighsBasis()
    basis.row_status, basis.col_status = _PLACES[rows].tolist(), _PLACES[columns].tolist()
    basis.alien = bool((rows == BASIC).sum() + (columns == BASIC).sum() != len(rows))
    basis.valid = True
    checked(highs.setBasis(basis), "restore a basis")


def least_violation_duals(highs: Any) -> Floats:
    """The duals of the LP that breaks the rows of `highs` least in sum. If it must break any, they are a Farkas ray."""
    elastic, rows, columns = new_highs(presolve="off"), highs.getNumRow(), highs.getNumCol()
    checked(elastic.passModel(highs.getLp()), "copy an LP")
    checked(elastic.changeColsCost(columns, np.arange(columns), np.zeros(columns)), "set costs")
    for sign in (1.0, -1.0):
        slacks = np.arange(rows + 1), np.arange(rows), np.full(rows, sign)
        add_columns(elastic, np.ones(rows), np.zeros(rows), np.full(rows, np.inf), slacks)
    run(elastic)
    return np.array(elastic.getSolution().row_dual)
