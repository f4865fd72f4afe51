"""Reads a problem file, telling its format by its content."""

import os
from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta
from typing import Any, TypeAlias

from ..errors import InputError, located
from ..limits import Limit
from ..penalty import Penalty
from ..problem import Problem, TableLike
from .assembly import Assembled, assemble
from .benchmarks import chao, cordeau, dimacs, li_lim, mixed_fleet, orlib, pathwyse, solomon, tsplib, tsptw
from .cells.bulk import is_parquet
from .cells.workbook import is_workbook
from .draft import Draft
from .tables.arcs import add_tables
from .tables.files import Reading, parse_tables
from .text import decode, read_bytes, reading
from .vehicle_options import by_resource

Value: TypeAlias = float | str | time | datetime | timedelta
_FORMATS = (tsplib, pathwyse, solomon, chao, cordeau, mixed_fleet, li_lim, orlib, dimacs)
_WITH_POINTS = (tsplib, solomon, chao, cordeau, mixed_fleet, li_lim)
"""The formats that may compute distances, whose `parse` takes the rounding."""


def read(
    path: str | os.PathLike[str],
    *,
    nodes: "TableLike | None" = None,
    vehicles: "TableLike | None" = None,
    pairs: "TableLike | None" = None,
    source: str | int | None = None,
    target: str | int | None = None,
    limits: Mapping[str, Value | Limit | tuple[Value | None, Value | None]] | None = None,
    capacity: Mapping[str, float | str] | float | None = None,
    span: Mapping[str, float | str | timedelta] | None = None,
    penalty: str | Penalty | tuple[str, str | Callable[[float], float]] | None = None,
    undirected: bool = False,
    fleet: int | None = None,
    first: int | None = None,
    uses: "Mapping[str, TableLike] | None" = None,
    cost_column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rounding: str | None = None,
    speed: float | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | str | None = None,
    visit: str | None = None,
    strict: bool = False,
    rule: Callable[[Problem], Problem] | None = None,
) -> Problem:
    """Read a problem from an arcs table, a cost matrix, a table of stops, a workbook or a benchmark file.

    Parameters
    ----------
    nodes, vehicles, pairs
        The nodes, vehicles and pairs tables, each a path or a DataFrame.
    source, target
        The names of the route's ends; the same name for a closed tour.
    limits
        By resource, an upper limit (`10`) or a range (`(2, 9)` or `"2..9"`). It replaces a benchmark file's limit,
        and holds beside those of a vehicles table. A time may be `"17:00"`, a `time`, `datetime` or `timedelta`.
    capacity, span
        By resource, the most on board at any stop, and the most from a route's start to its end. Like `limits`, they
        replace those of a benchmark file, and hold beside those of a vehicles table. A capacity that is one number
        bounds `demand` or `load`.
    penalty
        `"time:quadratic:0.5"`, or a resource and a non-decreasing callable.
    undirected
        Whether every arc can be driven both ways.
    fleet
        Allow up to this many identical vehicles.
    first
        Keep the depots and only this many transit nodes.
    uses
        By resource name, a matrix or a table of what the arcs use, whose nodes are matched by name. With a DIMACS
        file of costs, a DIMACS file.
    cost_column, decimal, encoding
        The header of the cost column, the decimal mark, and the text encoding, where the file leaves them open.
    rounding
        For distances that are computed from coordinates: `"none"`, `"nearest"` (whole number) or `"dimacs"` (cut to
        one decimal). By default, the custom of the file's format.
    speed
        In distance an hour. It gives each arc its `time`.
    time_unit
        That of plain numbers beside clock times, and of the resource: `"seconds"`, `"minutes"` (default) or `"hours"`.
    columns
        By header, what a column is: `{"Weight (kg)": "demand"}`. A `"label"` is only carried along. A header stands
        for that column in every table, and `"vehicles.Weight"` for that in one. As text, `"Weight=demand|zone=label"`.
    visit
        `"all"` or `"any"`: whether the transit nodes that no `required` cell decides are required, or optional.
        `"listed"` requires those of the nodes table, and leaves the others out of a matrix.
    rule
        A function from `Problem` to `Problem` that is applied last, such as one that calls `with_rule`.
    strict
        Whether to refuse input that draws a warning.

    Raises
    ------
    InputError
        With the file, the place and the cause.
    """
    options = dict(locals())
    return Problem._of(lambda: assemble_file(options.pop("path"), options), options)


def assemble_file(path: str | os.PathLike[str], given: Mapping[str, Any]) -> Assembled:
    """All that `read` does with its options, but for making the problem."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes a path, not {type(path).__name__}; see Problem.from_frames")
    options = dict(given)
    encoding = options.pop("encoding", None)
    with located(str(path)):
        how = Reading.take(options)
    with reading(path):
        draft = _parse_file(path, how, options, encoding)
        add_tables(draft, options, encoding, how.decimal)
        return assemble(draft, options)


def _parse_file(path: str | os.PathLike[str], how: Reading, options: dict[str, Any], encoding: str | None) -> Draft:
    origin = str(path)
    data = read_bytes(path)
    content = data if is_workbook(data) or is_parquet(data) else decode(data, origin, encoding)
    del data
    form = _format_of(content) if isinstance(content, str) else None
    if form is None:
        return parse_tables(content, origin, how, options)
    if options.get("nodes") is not None or how.cost_column is not None:
        raise InputError(f"{origin}: --nodes and --cost-column go with an arcs table, and this is a benchmark file")
    draft = form.parse(content, origin, how.rounding) if form in _WITH_POINTS else form.parse(content, origin)
    del content
    draft.own_meaning, draft.clock = True, how.clock
    if options.get("visit") is not None:
        draft.required = None
    for name, file in by_resource("uses", options.pop("uses", None)).items() if form is dimacs else ():
        dimacs.add_resource(draft, name, decode(read_bytes(file), str(file), encoding), str(file))
    return draft


def _format_of(text: str) -> Any:
    return tsptw if tsptw.recognises(text) else next((form for form in _FORMATS if form.recognises(text[:8192])), None)
