"""Which table a problem's own file holds: arcs, a matrix or stops, and in a workbook the others beside it."""

from typing import Any, NamedTuple

from ...errors import InputError, nearest, warn
from ..cells.bulk import as_frame, is_parquet
from ..cells.clock import Timebase
from ..cells.grid import Grid, open_grid, read_table, sheet_grid
from ..cells.schema import Schema, column_meanings
from ..cells.table import Table
from ..cells.workbook import Workbook
from ..distances import rounding_of
from ..draft import Draft
from ..stops import draft_of_stops, has_coordinates
from .arcs import ARCS, arcs_schema, draft_of_arcs
from .matrix import parse_matrix
from .nodes import NODES, STOPS
from .pairs import PAIRS
from .vehicles import VEHICLES, name_depots

_BESIDE = {"nodes": NODES, "vehicles": VEHICLES, "pairs": PAIRS}


class Reading(NamedTuple):
    """The options that bear on the first table."""

    clock: Timebase
    columns: dict[str, str]
    cost_column: str | None = None
    decimal: str | None = None
    rounding: str | None = None

    @classmethod
    def take(cls, options: dict[str, Any]) -> "Reading":
        """Take them out of the options of `read`. `rounding` and `columns` stay there too, for the later steps."""
        rounding = None if options.get("rounding") is None else rounding_of(options["rounding"])
        clock = Timebase(options.pop("time_unit", None))
        columns = column_meanings(options.get("columns"))
        return cls(clock, columns, options.pop("cost_column", None), options.pop("decimal", None), rounding)

    @property
    def arcs(self) -> Schema:
        return arcs_schema(self.cost_column, self.columns)

    @property
    def stops(self) -> Schema:
        return STOPS.told(self.columns)

    def has_ends(self, headers: list[Any]) -> bool:
        """Stops have a `From` and a `To` for their windows, and arcs have no `lat` of their own."""
        found = self.arcs.find(headers).keys()
        return {"from", "to"} <= found and ("cost" in found or not self.has_coordinates(headers))

    def has_coordinates(self, headers: list[Any]) -> bool:
        return has_coordinates(self.stops.names_of(headers))

    def are_stops(self, headers: list[Any]) -> bool:
        return self.has_coordinates(headers) and not self.has_ends(headers)


def parse_tables(content: bytes | str, origin: str, how: Reading, options: dict[str, Any]) -> Draft:
    """The draft of a file of text, Parquet or a workbook. Any further tables in it are put among the `options`."""
    if isinstance(content, str) or is_parquet(content):
        return _of_grid(open_grid(content, origin, decimal=how.decimal), origin, how, options)
    book = Workbook(content, origin)
    sheets = {option: sheet for option, schema in _BESIDE.items() if (sheet := book.find(schema.sheets))}
    main = book.find(ARCS.sheets) or next((name for name in book.names[:1] if name not in sheets.values()), None)
    if "nodes" in sheets and not book.find(ARCS.sheets):
        if main is None or not _has_arcs(sheet_grid(book, main, how.decimal), how):
            main = sheets.pop("nodes")
    elif main is None:
        main = next((name for name in book.names if name not in sheets.values()), book.names[0])
    for name in (name for name in book.names if name != main and name not in sheets.values()):
        _warn_if_like_a_table(sheet_grid(book, name, how.decimal), name, how, options)
    for option, name in sheets.items():
        grid, schema = sheet_grid(book, name, how.decimal), _BESIDE[option].told(how.columns)
        given = [rival for rival in _rivals(option, grid, schema) if options.get(rival) is not None]
        if not given:
            if next(grid.rows(","), None):
                options[option] = grid.table(schema)
        elif given != [option] or str(options[option]) != origin:
            lost = ", so none of its capacities, shifts and costs holds" * (given[0] != option)
            warn(f"{origin}: the sheet {name!r} is not read, as --{given[0]} takes its place{lost}")
    return _of_grid(sheet_grid(book, main, how.decimal, len(book.names) > 1), origin, how, options)


def _rivals(option: str, grid: Grid, schema: Schema) -> list[str]:
    """The options that take a sheet's place. A source and a target complete vehicles that have no depot."""
    if option != "vehicles":
        return [option]
    try:
        table = grid.table(schema)
    except InputError:
        return [option, "fleet", "source", "target"]
    name_depots(table)
    return [option, "fleet", *(own for end, own in (("start", "source"), ("end", "target")) if end in table)]


def parse_frame(source: Any, how: Reading, options: dict[str, Any]) -> Draft:
    """The draft of a DataFrame of arcs or of stops. With none, the nodes among the `options` are the stops."""
    source = as_frame(source)
    if source is None and options.get("nodes") is not None:
        source, alone = options.pop("nodes"), True
    else:
        alone = hasattr(source, "columns") and how.are_stops(list(source.columns))
    if not alone:
        return draft_of_arcs(read_table(source, how.arcs, decimal=how.decimal), how.clock)
    stops = read_table(source, how.stops, decimal=how.decimal)
    return _of_stops(stops, stops.origin, how, options)


def _of_grid(grid: Grid, origin: str, how: Reading, options: dict[str, Any]) -> Draft:
    schema = how.arcs
    if grid.find_header(schema, len(schema.keys)):
        draft = draft_of_arcs(grid.table(schema), how.clock)
    elif matrix := parse_matrix(grid, how.clock, options):
        draft = matrix
    elif not grid.find(how.has_ends) and ((found := grid.find(how.has_coordinates)) or grid.find_header(NODES, 1)):
        draft = _of_stops(grid.table(how.stops, found), origin, how, options)
    else:
        draft = draft_of_arcs(grid.table(schema), how.clock)
    draft.origin = origin
    return draft


def _of_stops(stops: Table, origin: str, how: Reading, options: dict[str, Any]) -> Draft:
    if options.get("nodes") is not None or how.cost_column is not None:
        raise InputError(f"{stops.origin}: --nodes and --cost-column go with an arcs table, and this is one of stops")
    options["nodes"] = stops
    return draft_of_stops(stops, origin, how.rounding, how.clock)


def _has_arcs(grid: Grid, how: Reading) -> bool:
    return bool(grid.find(how.has_ends) or parse_matrix(grid, Timebase(how.clock.unit)))


def _warn_if_like_a_table(grid: Grid, name: str, how: Reading, options: dict[str, Any]) -> None:
    for option, schema in {"arcs": ARCS, **_BESIDE}.items():
        fits = grid.find(how.are_stops) if schema is NODES else grid.find_header(schema, len(schema.keys))
        if options.get(option) is None and (fits or nearest(name, schema.sheets, 0.8)):
            warn(f"{grid.origin}: this sheet is not read; only one named {schema.sheets[0]!r} holds the {option}")
            return
