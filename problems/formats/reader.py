"""Reads a problem file, telling its format by its content."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import InputError, located
from ..limits import Limit
from ..penalty import Penalty
from ..problem import Problem
from . import chao, cordeau, dimacs, li_lim, mixed_fleet, orlib, pathwyse, solomon, tsplib
from .assembly import assemble
from .distances import rounding_of
from .draft import Draft
from .grid import open_grid
from .matrix import parse_matrix
from .problem_tables import add_tables, arcs_schema, draft_of_arcs
from .text import decode, read_bytes, reading
from .workbook import is_workbook

if TYPE_CHECKING:
    from pandas import DataFrame

Table: TypeAlias = "str | os.PathLike[str] | DataFrame"
_FORMATS = (tsplib, pathwyse, solomon, chao, cordeau, mixed_fleet, li_lim, orlib, dimacs)
_WITH_POINTS = (tsplib, solomon, chao, cordeau, mixed_fleet, li_lim)
"""The formats that may compute distances, whose `parse` takes the rounding."""


def read(
    path: str | os.PathLike[str],
    *,
    nodes: "Table | None" = None,
    vehicles: "Table | None" = None,
    pairs: "Table | None" = None,
    source: str | int | None = None,
    target: str | int | None = None,
    limits: Mapping[str, float | str | Limit | tuple[float | None, float | None]] | None = None,
    capacity: Mapping[str, float | str] | None = None,
    span: Mapping[str, float | str] | None = None,
    penalty: str | Penalty | tuple[str, str | Callable[[float], float]] | None = None,
    undirected: bool = False,
    fleet: int | None = None,
    first: int | None = None,
    uses: Mapping[str, str | os.PathLike[str]] | None = None,
    cost_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rounding: str | None = None,
) -> Problem:
    """Read a problem from an arcs table, a cost matrix or a benchmark file.

    Parameters
    ----------
    nodes, vehicles, pairs
        The nodes, vehicles and pairs tables, each a path or a DataFrame.
    source, target
        The names of the route's ends; the same name for a closed tour.
    limits
        By resource, an upper limit (`10`) or a range (`(2, 9)` or `"2..9"`). It replaces a benchmark file's limit,
        and holds beside those of a vehicles table.
    capacity, span
        By resource, the most on board at any stop, and the most from a route's start to its end. Like `limits`, they
        replace those of a benchmark file, and hold beside those of a vehicles table.
    penalty
        `"time:quadratic:0.5"`, or a resource and a non-decreasing callable.
    undirected
        Whether every arc can be driven both ways.
    fleet
        Allow up to this many identical vehicles.
    first
        Keep the depots and only this many transit nodes.
    uses
        With a DIMACS file of costs: by resource name, the path of a DIMACS file of that resource's uses.
    cost_column, decimal, encoding
        The header of the cost column, the decimal mark, and the text encoding, where the file leaves them open.
    rounding
        For distances that are computed from coordinates: `"none"`, `"nearest"` (whole number) or `"dimacs"` (cut to
        one decimal). By default, the custom of the file's format.

    Raises
    ------
    InputError
        With the file, the place and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes a path, not {type(path).__name__}; see Problem.from_frames")
    with located(str(path)):
        rounding = None if rounding is None else rounding_of(rounding)
    with reading(path):
        draft = _parse_file(path, nodes is not None, uses or {}, cost_column, decimal, encoding, rounding)
        rules: dict[str, Any] = {"limits": limits, "capacity": capacity, "span": span, "penalty": penalty}
        add_tables(draft, nodes, vehicles, pairs, rules, encoding, decimal)
        assembled = assemble(
            draft,
            source=source,
            target=target,
            undirected=undirected,
            fleet=fleet,
            first=first,
            rounding=rounding,
            **rules,
        )
        return Problem._of(assembled)


def _parse_file(
    path: str | os.PathLike[str],
    has_nodes: bool,
    uses: Mapping[str, Any],
    cost_column: str | None,
    decimal: str | None,
    encoding: str | None,
    rounding: str | None,
) -> Draft:
    origin = str(path)
    data = read_bytes(path)
    content = data if is_workbook(data) else decode(data, origin, encoding)
    del data
    form = next((form for form in _FORMATS if isinstance(content, str) and form.recognises(content[:8192])), None)
    if form is None:
        draft = _parse_table(content, origin, cost_column, decimal)
    elif has_nodes or cost_column is not None:
        raise InputError(f"{origin}: --nodes and --cost-column go with an arcs table, and this is a benchmark file")
    else:
        draft = form.parse(content, origin, rounding) if form in _WITH_POINTS else form.parse(content, origin)
    del content
    draft.own_meaning = form is not None
    for name, file in uses.items():
        if form is not dimacs:
            raise InputError(f"{origin}: --use goes with a DIMACS file of costs, and this is none")
        dimacs.add_resource(draft, name, decode(read_bytes(file), str(file), encoding), str(file))
    return draft


def _parse_table(content: bytes | str, origin: str, cost_column: str | None, decimal: str | None) -> Draft:
    grid, schema = open_grid(content, origin, decimal=decimal), arcs_schema(cost_column)
    matrix = None if grid.find_header(schema, len(schema.keys)) else parse_matrix(grid)
    return matrix or draft_of_arcs(grid.table(schema))
