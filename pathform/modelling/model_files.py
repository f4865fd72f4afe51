"""A model's matrix as the lines of an LP or a free MPS file, with every digit of its numbers.

Only what HiGHS, CBC and GLPK all read alike is written. They differ on a constant in the objective, on the short
keywords for integers, on ranges in LP files, on default bounds, and on bounds that cross.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..formulations.matrix import Matrix
from ..formulations.names import distinct
from ..problems.formats.cells.values import cell_text

_TERMS_A_LINE = 5


class _Column(NamedTuple):
    name: str
    cost: float
    lower: float
    upper: float
    integer: bool


class _Row(NamedTuple):
    """`sense` is "=", "<=" or ">=". With a `width`, the row also stays within that much above its `value`."""

    name: str
    sense: str
    value: float
    width: float = 0.0


def lp_lines(matrix: Matrix, columns: list[str], rows: list[str]) -> Iterator[str]:
    variables, conditions, terms = _portable(matrix, columns, rows, ranges=False)
    yield "Minimize"
    yield from _sum("obj", [(item.cost, item.name) for item in variables], "")
    yield "Subject To"
    for row, entries in zip(conditions, _entries(terms.tocsr(), [item.name for item in variables])):
        yield from _sum(row.name, entries or [(0.0, variables[0].name)], f" {row.sense} {cell_text(row.value)}")
    yield "Bounds"
    for name, _, lower, upper, _ in variables:
        if lower == upper:
            yield f" {name} = {cell_text(lower)}"
        elif upper == math.inf:
            yield f" {name} free" if lower == -math.inf else f" {name} >= {cell_text(lower)}"
        else:
            yield f" {cell_text(lower)} <= {name} <= {cell_text(upper)}"
    if integers := [f" {item.name}" for item in variables if item.integer]:
        yield "Generals"
        yield from integers
    yield "End"


def mps_lines(matrix: Matrix, columns: list[str], rows: list[str], title: str) -> Iterator[str]:
    variables, conditions, terms = _portable(matrix, columns, rows, ranges=True)
    yield f"NAME {title or 'model'} FREE"
    yield "ROWS"
    yield " N obj"
    kinds = {"=": "E", "<=": "L", ">=": "G"}
    yield from (f" {kinds[row.sense]} {row.name}" for row in conditions)
    yield "COLUMNS"
    among_integers = False
    for item, entries in zip(variables, _entries(terms.tocsc(), [row.name for row in conditions])):
        if item.integer != among_integers:
            among_integers = item.integer
            yield f" MARKER 'MARKER' '{'INTORG' if among_integers else 'INTEND'}'"
        yield from (f" {item.name} {row} {cell_text(value)}" for value, row in [(item.cost, "obj"), *entries])
    if among_integers:
        yield " MARKER 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" RHS {row.name} {cell_text(row.value)}" for row in conditions if row.value)
    if ranges := [f" RANGE {row.name} {cell_text(row.width)}" for row in conditions if row.width]:
        yield "RANGES"
        yield from ranges
    yield "BOUNDS"
    for name, _, lower, upper, _ in variables:
        if lower == upper:
            yield f" FX BOUND {name} {cell_text(lower)}"
        elif (lower, upper) == (-math.inf, math.inf):
            yield f" FR BOUND {name}"
        else:
            yield f" MI BOUND {name}" if lower == -math.inf else f" LO BOUND {name} {cell_text(lower)}"
            yield f" PL BOUND {name}" if upper == math.inf else f" UP BOUND {name} {cell_text(upper)}"
    yield "ENDATA"


def _portable(
    matrix: Matrix, columns: list[str], rows: list[str], ranges: bool
) -> tuple[list[_Column], list[_Row], Any]:
    """The variables, rows and terms of an equal model that has no constant, no free row and no crossed bounds."""
    crossed = np.flatnonzero(matrix.lower > matrix.upper)
    upper = np.maximum(matrix.lower, matrix.upper)
    data = (matrix.cost, matrix.lower, upper, matrix.integer)
    variables = list(map(_Column, columns, *(values.tolist() for values in data)))
    if matrix.offset or not variables:
        variables.append(_Column("constant", matrix.offset, 1.0, 1.0, False))
    conditions, kept = [], []
    bounds = [*zip(rows, matrix.row_lower.tolist(), matrix.row_upper.tolist())]
    bounds += [(f"bound_{columns[column]}", -math.inf, float(matrix.upper[column])) for column in crossed]
    for position, (name, low, high) in enumerate(bounds):
        sides = _sides(name, low, high, ranges)
        conditions += sides
        kept += [position] * len(sides)
    if not conditions:  # GLPK wants a row
        return variables, [_Row("nothing", ">=", 0.0)], sparse.csr_array((1, len(variables)))
    own = sparse.csr_array((np.ones(len(crossed)), (np.arange(len(crossed)), crossed)), (len(crossed), len(columns)))
    terms = sparse.vstack([matrix.rows, own], format="csr")[np.array(kept)]
    terms.resize((len(kept), len(variables)))
    names = distinct(row.name for row in conditions)
    return variables, [row._replace(name=name) for row, name in zip(conditions, names)], terms


def _sides(name: str, low: float, high: float, ranges: bool) -> list[_Row]:
    if low == high:
        return [_Row(name, "=", low)]
    if math.isinf(low) or math.isinf(high):
        return [_Row(name, sense, value) for sense, value in ((">=", low), ("<=", high)) if math.isfinite(value)]
    if ranges and low < high and low + (high - low) == high:
        return [_Row(name, ">=", low, high - low)]
    return [_Row(f"{name}_low", ">=", low), _Row(f"{name}_high", "<=", high)]


def _entries(terms: Any, names: list[str]) -> Iterator[list[tuple[float, str]]]:
    """For each line of a compressed matrix, its coefficients with the names of their places."""
    first = terms.indptr.tolist()
    for start, end in zip(first, first[1:]):
        yield list(zip(terms.data[start:end].tolist(), [names[at] for at in terms.indices[start:end].tolist()]))


def _sum(label: str, entries: Iterable[tuple[float, str]], end: str) -> Iterator[str]:
    terms = [f"{'-' if value < 0 else '+'} {cell_text(abs(value))} {name}" for value, name in entries]
    for start in range(0, len(terms), _TERMS_A_LINE):
        text = " ".join(terms[start : start + _TERMS_A_LINE])
        yield (f"   {text}" if start else f" {label}: {text}") + end * (start + _TERMS_A_LINE >= len(terms))
