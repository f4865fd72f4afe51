"""A square cost matrix in a table file, with the node names along its top and left, or with numbers alone."""

from itertools import islice
from unicodedata import normalize

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from ..sizes import check_size
from .cells import UnsavedFormula, parse_any_number
from .clock import Clock
from .columns import amounts
from .draft import Draft, complete_graph
from .grid import Grid
from .schema import Schema
from .table import Table, unsaved

Matrix = tuple[list[str], Floats]


def parse_matrix(grid: Grid, clock: Clock) -> Draft | None:
    """The draft, or None if the grid is no matrix. An empty cell or `inf` is no arc."""
    if (found := read_matrix(grid, clock, "cost")) is None:
        return None
    names, cost = found
    tail, head = complete_graph(len(names))
    understood = {f"{grid.origin} (matrix)": {"each cell": "the cost from its row's node to its column's"}}
    return Draft(grid.origin, names, tail, head, cost[tail, head], clock=clock, understood=understood)


def read_matrix(grid: Grid, clock: Clock, resource: str, any_order: bool = False) -> Matrix | None:
    """The nodes and the values, with inf for an empty cell. With `any_order`, the rows need not follow the header."""
    for delimiter in sorted(grid.delimiters, key=lambda delimiter: delimiter == ","):  # a comma may be a decimal mark
        try:
            rows = (cells for _, cells in islice(grid.rows(delimiter), 12))
            top = [cells if grid.typed else [cell.strip() for cell in cells] for cells in rows]
        except InputError:
            continue
        for above, (header, below) in enumerate(zip(top, top[1:])):
            firsts = header[1:] if any_order else header[1:2]
            labelled = len(header) > 2 and header[1] and any(_same(below[0], name) for name in firsts)
            if labelled and not _numeric(header[:1]):
                return _read(grid, delimiter, above + 1, header[1:], clock, resource, any_order)
            if len(header) > 1 and _numeric(header):
                found = _read(grid, delimiter, above, None, clock, resource, any_order)
                if found is not None:
                    return found
            if len(header) > 1 and any(header[1:]):
                break
    return None


def _same(label: str, name: str) -> bool:
    return (
        normalize("NFC", label) == normalize("NFC", name)
        or isinstance(label, UnsavedFormula)
        or isinstance(name, UnsavedFormula)
    )


def _numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(
        isinstance(cell, UnsavedFormula) or parse_any_number(cell) is not None for cell in filled
    )


def _read(
    grid: Grid, delimiter: str, above: int, header: list[str] | None, clock: Clock, resource: str, any_order: bool
) -> Matrix | None:
    if header is None:
        size = len(next(islice(grid.rows(delimiter), above, None))[1])
        names = [str(number) for number in range(size)]
    else:
        names = header[: max(position for position, name in enumerate(header) if name) + 1]
        size = len(names)
        left = [cells[0] for _, cells in islice(grid.rows(delimiter), above, None)] if grid.typed else []
        for name in names + left:
            if isinstance(name, UnsavedFormula):
                raise InputError(f"{grid.origin}: {unsaved(name)}")
        names = [normalize("NFC", str(name)) for name in names]
    with located(grid.origin):
        check_size(size, size * (size - 1))
    lines, cells = grid.columns(islice(grid.rows(delimiter), above, None), size + (header is not None))
    if header is None and len(lines) != size:
        return None
    if len(lines) != size:
        raise InputError(f"{grid.origin}: the matrix has {size} columns but {len(lines)} rows; is it cut short?")
    labels = names if header is None else [normalize("NFC", label) for label in cells.pop(0).cells.tolist()]
    rows = {label: row for row, label in enumerate(labels)}
    for line, label, name in zip(lines, labels, names):
        if label != name and not (any_order and rows.keys() == set(names)):
            raise InputError(f"{grid.origin}, {grid.unit} {line}: row {label!r} stands where the header has {name!r}")
    if len(set(names)) != size:
        raise InputError(f"{grid.origin}: two columns of the matrix have the same name")
    table = Table(grid.origin, Schema("matrix", {}), {}, lines, grid.unit, grid.decimal, delimiter)
    for name, column in zip(names, cells):
        column.cells[rows[name]] = ""
        if column.kinds is not None:
            column.kinds[rows[name]] = 0
        table.add(name, column, name)
    order = [rows[name] for name in names]
    values = np.column_stack([amounts(table, name, np.inf, clock, resource)[order] for name in names])
    return names, values
