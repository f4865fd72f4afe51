"""A square matrix in a table file, with the nodes' names along its top, its side, both or neither."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from ...errors import InputError, located, warn
from ...numerics.arrays import Floats
from ...numerics.sizes import check_size
from ..cells.clock import Timebase
from ..cells.grid import Grid
from ..cells.margins import is_total
from ..cells.schema import Schema
from ..cells.table import TEXT, Cells, Table, failed, unsaved
from ..cells.times import is_time
from ..cells.values import ERRORS, MISSING, UnsavedFormula, cell_text, parse_any_number
from ..draft import Draft, complete_graph
from ..labels import label_key, matched
from ..stops import has_coordinates
from .columns import amounts

Matrix = tuple[list[str], Floats]
ENDS_OF_ARCS = {"from": ("from", "source", "tail", "origin"), "to": ("to", "target", "head", "destination")}
_TOP = 12  # rows that show the layout
_FAR = 999  # from which a number on the diagonal stands for no arc


class _Shape(NamedTuple):
    """The values begin below `above` rows. `header` names the columns, and the column `side` names the rows.

    Each row has `width` cells. If `by_name`, each row goes with the column of its name, and else with that of its rank.
    """

    delimiter: str
    above: int
    header: list[str] | None
    side: int | None
    width: int
    by_name: bool = False


def parse_matrix(grid: Grid, clock: Timebase, options: Mapping[str, Any] | None = None) -> Draft | None:
    """The draft, or None if the grid is no matrix. An empty cell or `inf` is no arc."""
    if (found := read_matrix(grid, clock, "cost")) is None:
        return None
    names, cost = found
    meaning = "the cost from its row's node to its column's"
    if options is not None and _is_both_ways(grid.origin, cost, options):
        cost, meaning = np.fmin(cost, cost.T), meaning + ", and back"
    tail, head = complete_graph(len(names))
    cost[np.isnan(cost)] = np.inf
    understood = {f"{grid.origin} (matrix)": {"each cell": meaning}}
    return Draft(grid.origin, names, tail, head, cost[tail, head], clock=clock, understood=understood)


def filled_half(values: Floats, empty: float = np.nan) -> float:
    """The share of one side of the diagonal that is filled, if all of the other is `empty`; else 0."""
    filled = ~np.isnan(values) if np.isnan(empty) else values != empty
    fewer, more = sorted(np.count_nonzero(np.triu(side, 1)) for side in (filled, filled.T))
    return 0.0 if fewer else 2 * more / (len(values) * (len(values) - 1))


def _is_both_ways(origin: str, cost: Floats, options: Mapping[str, Any]) -> bool:
    """Half a matrix may be one-way arcs with no cycle. No route could return on those, so a tour settles it."""
    if not (share := filled_half(cost)) or options.get("undirected"):
        return False
    source, target = (cell_text(options.get(end)) for end in ("source", "target"))
    if source and source == target:
        return True
    if options.get("vehicles") is not None and share == 1:
        warn(f"{origin}: half of the matrix is empty, so each cost holds both ways; for no arc, write inf")
        return True
    if share > 0.5 and len(cost) > 2:
        cause = "half of the matrix is empty, so each arc goes one way; for both ways give --undirected"
        warn(f"{origin}: {cause}, and for no arc write inf")
    return False


def read_matrix(grid: Grid, clock: Timebase, resource: str, spare: bool = False) -> Matrix | None:
    """The nodes and the values, with NaN for an empty cell. With `spare`, a node may have only a row or a column."""
    for delimiter in sorted(grid.delimiters, key=lambda delimiter: delimiter == ","):  # a comma may be a decimal mark
        layout = None
        with suppress(InputError):
            layout = _layout(grid, delimiter)
        if layout is not None:
            names, values = _read(grid, layout, clock, resource, spare)
            if len(names) > 3 and filled_half(np.nan_to_num(values), 0.0) == 1 and not filled_half(values):
                cause = "half of the matrix is 0, and is read so; if the other half holds both ways, leave it empty"
                warn(f"{grid.origin}: {cause}")
            return names, values
    return None


def _layout(grid: Grid, delimiter: str) -> _Shape | None:
    rows = (cells for _, cells in islice(grid.rows(delimiter), _TOP))
    top = [cells if grid.typed else [cell.strip() for cell in cells] for cells in rows]
    for above, header in enumerate(top[:-1]):
        below, filled = top[above + 1 :], [cell for cell in header if cell]
        if len(header) > 2 and header[1] and _same(below[0][0], header[1]) and not _is_value(header[0] or "?"):
            return _Shape(delimiter, above + 1, header, 0, len(header), by_name=True)
        if has_coordinates(header) or (len(set(filled)) > 2 and len(Schema("arcs", ENDS_OF_ARCS).find(header)) == 2):
            break
        if len(filled) > 1 and (layout := _named_twice(delimiter, above + 1, header, below)):
            return layout
        if layout := _by_rank(grid, delimiter, above, top[above:]):
            return layout
        if len(filled) > 1 and len(set(filled)) >= len(header):  # no title, and no row of groups above the header
            break
    return None


def _same(label: str, name: str) -> bool:
    is_unknown = isinstance(label, UnsavedFormula) or isinstance(name, UnsavedFormula)
    return is_unknown or normalize("NFC", label) == normalize("NFC", name)


def _is_value(cell: str) -> bool:
    if not cell or isinstance(cell, UnsavedFormula) or cell in MISSING or cell in ERRORS:
        return True
    return parse_any_number(cell) is not None or is_time(cell)


def _named_twice(delimiter: str, above: int, header: list[str], below: list[list[str]]) -> _Shape | None:
    """Most rows have a name that is also in the header, in a column near the left or in the last."""
    if all(len(row) == len(header) + 1 for row in below) and header[0]:
        header = ["", *header]  # R writes no corner
    for side in dict.fromkeys([0, 1, 2, len(header) - 1]):
        if side >= len(header) or (header[side] and _is_value(header[side])):
            continue
        names = {label_key(name) for at, name in enumerate(header) if name and at != side}
        labels = [label_key(row[side]) for row in below if side < len(row) and row[side]]
        known = [label for label in labels if label in names]
        if side and all(map(_is_value, known)) and any(any(row[:side]) for row in below):
            continue
        if len(set(known)) == len(known) >= 2 and 2 * len(known) > len(labels):
            return _Shape(delimiter, above, header, side, len(header), by_name=True)
    return None


def _by_rank(grid: Grid, delimiter: str, above: int, top: list[list[str]]) -> _Shape | None:
    """Names on one side or none. Only the shape and the diagonal tell names from values."""
    for down, across in ((1, 1), (1, 0), (0, 1), (0, 0)):
        body = [row[across:] for row in top[down:]]
        if not any(body[0] if down + across == 0 else map(any, body)) or not all(map(_is_value, body[0])):
            continue
        header = _trimmed(top[0])[across:] if down else []
        labels = [row[0] for row in top[down:]] if across else []
        if down + across and not _are_names(header, labels, body):
            continue
        if down and across and ((top[0][0] and _is_value(top[0][0])) or not (_counts(header) or _counts(labels))):
            continue
        rows = (cells for _, cells in islice(grid.rows(delimiter), above + down, None))
        shapes = [(len(_trimmed(cells)), len(cells)) for cells in rows]
        (least, most), size = map(max, zip(*shapes)), len(shapes)
        if size > 1 and least <= size + across <= max(most, len(top[0])) and (not down or len(header) == size):
            return _Shape(delimiter, above + down, top[0] if down else None, 0 if across else None, size + across)
    return None


def _are_names(header: list[str], labels: list[str], body: list[list[str]]) -> bool:
    """They are distinct, and the diagonal beside them holds nothing, 0 or one large number."""
    diagonal = {"".join(row[at : at + 1]) for at, row in enumerate(body)}
    numbers = {parse_any_number(cell) or 0.0 for cell in diagonal}
    if len(numbers) > 1 or 0 < abs(numbers.pop()) < _FAR or not all(map(_is_value, diagonal)):
        return False
    if labels and not header and all(map(_is_value, labels)) and not any(diagonal):
        return False
    return all(all(names) and len(set(names)) == len(names) for names in (header, labels))


def _counts(labels: Sequence[str]) -> bool:
    """Whether they are what pandas or R writes where there are no names."""
    numbers = [re.sub(r"^[VX]", "", label) for label in labels]
    return any(numbers == [str(first + at) for at in range(len(labels))] for first in (0, 1))


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _read(grid: Grid, layout: _Shape, clock: Timebase, resource: str, spare: bool) -> Matrix:
    def rows() -> Iterator[tuple[int, list[str]]]:
        return islice(grid.rows(layout.delimiter), layout.above, None)

    side, header = layout.side, layout.header or []
    for name in header + ([cells[side] for _, cells in rows()] if grid.typed and side is not None else []):
        if isinstance(name, UnsavedFormula):
            raise InputError(f"{grid.origin}: {unsaved(name)}")
    with located(grid.origin):
        size = len(_trimmed(header)) - 1 if layout.by_name else layout.width - (side is not None)
        check_size(size, size * (size - 1))
    lines, cells = grid.columns(rows(), layout.width)
    labels = [] if side is None else [normalize("NFC", label) for label in cells.pop(side).cells.tolist()]
    header = [normalize("NFC", str(name)) for at, name in enumerate(header[: layout.width]) if at != side]
    for name in (name for name in header + labels if name in ERRORS):
        raise InputError(f"{grid.origin}: among the matrix's names, {failed(name)}")
    if layout.by_name:
        places = _places(grid, lines, header, labels, cells, spare)
    else:
        names = labels if labels and (not header or _counts(header)) else header or list(map(str, range(size)))
        _require_distinct(grid.origin, names, "nodes")
        places = {name: (at, at) for at, name in enumerate(names)}
    table = Table(grid.origin, Schema("matrix", {}), {}, lines, grid.unit, grid.decimal, layout.delimiter)
    for name, (row, column) in places.items():
        table.add(name, cells[column], name)
        table.put(row, name, "")
    if len(places) < len(table):
        table.take([row for row, _ in places.values()])
    try:
        values = [amounts(table, name, np.nan, clock, resource) for name in places]
    except InputError:  # few matrices need this, and it takes as long as the rest
        tidy = {name: Cells(own).without_currency().without_missing().cells for name, own in table.columns.items()}
        table = replace(table, columns=tidy)
        values = [amounts(table, name, np.nan, clock, resource) for name in places]
    return list(places), np.column_stack(values)


def _places(
    grid: Grid, lines: Any, header: list[str], labels: list[str], cells: list[Cells], spare: bool
) -> dict[str, tuple[int, int]]:
    """The row and the column of each node, in the order of the rows and as those spell it."""
    _require_distinct(grid.origin, header, "columns")
    _require_distinct(grid.origin, labels, "rows")
    found = matched(header, labels)
    places = {labels[row]: (row, column) for column, row in enumerate(found) if row is not None}
    places = dict(sorted(places.items(), key=lambda item: item[1]))
    columns = [at for at, row in enumerate(found) if row is None and (header[at] or cells[at].filled.any())]
    rows = {
        row: np.array([cells[column].cells[row] for _, column in places.values()], TEXT)
        for row in sorted(set(range(len(labels))).difference(found))
    }
    lone_columns = [at for at in columns if not (is_total(header[at]) or cells[at].is_text and cells[at].filled.any())]
    lone_rows = [row for row, own in rows.items() if not is_total(labels[row]) and not Cells(own).is_text]
    if lone_rows and (not spare or len(places) < 2):
        cause = f"row {labels[lone_rows[0]]!r} has no column of that name"
        other = f", and column {header[lone_columns[0]]!r} has no row" if lone_columns else ""
        raise InputError(f"{grid.origin}, {grid.unit} {lines[lone_rows[0]]}: {cause}{other}")
    if lone_columns and (not spare or len(places) < 2):
        cause = f"the matrix has {len(places) + len(lone_columns)} columns but {len(places)} rows"
        raise InputError(f"{grid.origin}: {cause}, and none for {header[lone_columns[0]]!r}; is it cut short?")
    for at in columns[:1]:
        column = f"column {header[at]!r}" if header[at] else "a column with no name"
        warn(f"{grid.origin}: {column} is not read, as no row has its name ({len(columns)} such in all)")
    for row in (stray := [row for row, own in rows.items() if labels[row] or set(own) - {"", *MISSING}])[:1]:
        cause = f"this row is not read, as no column has its name ({len(stray)} such in all)"
        warn(f"{grid.origin}, {grid.unit} {lines[row]}: {cause}")
    return places


def _require_distinct(origin: str, names: list[str], what: str) -> None:
    seen: set[str] = set()
    for name in filter(None, names):
        if name in seen:
            raise InputError(f"{origin}: two {what} of the matrix have the same name, {name!r}")
        seen.add(name)
