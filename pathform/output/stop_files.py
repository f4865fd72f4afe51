"""Writes a table of stops as CSV, as a workbook or as GeoJSON."""

import io
import json
import math
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any
from unicodedata import east_asian_width

from ..problems import InputError, Route
from .csv_lines import write_csv
from .files import MARK, PathLike, check_writable, draft_of, replacing
from .stops import Cell, StopTable, Timed

ENDINGS = (".csv", ".xlsx", ".geojson")
_MOST_ROWS = 1_048_575  # of a sheet, below its header
_WIDEST = 50  # characters
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_stops_path(path: PathLike, leading: Sequence[str]) -> None:
    """Refuse to replace any file but such a table. `leading` are the columns with which its CSV begins."""
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        if find_spec("openpyxl") is None:
            raise InputError(f"{path}: writing a workbook needs openpyxl, which the `excel` extra installs")
        check_writable(path, "PK" if _is_our_workbook(path) else "(?!)")
    elif ending == ".geojson":
        check_writable(path, rf'\{{"type": "FeatureCollection", "generator": "{MARK}"')
    else:
        check_writable(path, ",".join(leading) + "[,\r\n]")


def write_stops(table: StopTable, path: PathLike, routes: Sequence[Route] = ()) -> None:
    """In the format that the name says, and else as CSV. A map also shows the `routes`."""
    ending = Path(path).suffix.lower()
    if ending == ".xlsx":
        with draft_of(path) as draft:
            draft.write_bytes(_workbook(table, path))
    elif ending == ".geojson":
        with replacing(path) as file:
            features = (json.dumps(item, ensure_ascii=False, allow_nan=False) for item in _features(table, routes))
            file.write(f'{{"type": "FeatureCollection", "generator": "{MARK}", "features": [\n')
            file.write(",\n".join(features) + "\n]}\n")
    else:
        write_csv(path, table.columns, table.texts())


def _is_our_workbook(path: PathLike) -> bool:
    """One that someone has saved since is theirs."""
    if not Path(path).is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return f">{MARK}</cp:lastModifiedBy>".encode() in archive.open("docProps/core.xml").read(10_000)
    except Exception:  # zipfile passes on whatever its decompressors raise
        return False


def _workbook(table: StopTable, path: PathLike) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter
    from openpyxl.writer.excel import ExcelWriter

    if len(table.rows) > _MOST_ROWS:
        raise InputError(f"{path}: a sheet has no room for {len(table.rows):,} stops; choose a name that ends in .csv")
    book = Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = MARK
    sheet = book.create_sheet("plan")
    columns = [[row.get(name) for row in table.rows] for name in table.columns]
    seconds = any(isinstance(cell, Timed) and cell.text.count(":") > 1 for cells in columns for cell in cells)
    shapes = [_number_format(name, cells) for name, cells in zip(table.columns, columns)]
    for number, (name, cells) in enumerate(zip(table.columns, columns), 1):
        width = max(_width(name) + 3, *(_width(cell, seconds) for cell in cells), 0)  # a header has a filter's button
        sheet.column_dimensions[get_column_letter(number)].width = 1.2 * min(width, _WIDEST) + 1
    sheet.freeze_panes = f"{get_column_letter(table.columns.index('node') + 2)}2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table.rows) + 1}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.print_title_rows = True, "1:1"

    def written(value: Cell, shape: str = "General", **style: Any) -> Any:
        cell = WriteOnlyCell(sheet)
        if isinstance(value, Timed):
            cell.value, cell.number_format = value.typed, _time_format(value, seconds)
        elif isinstance(value, str):
            cell.value = _UNWRITABLE.sub(lambda match: f"_x{ord(match.group()):04X}_", value)
            cell.data_type, cell.number_format, cell.alignment = "s", "@", indented  # never a formula, nor `#N/A`
        else:
            cell.value, cell.number_format = value, shape
        for key, look in style.items():
            setattr(cell, key, look)
        return cell

    indented, ruled = Alignment(horizontal="left", indent=1), {"border": Border(top=Side("thin"))}
    sheet.append([written(name, font=Font(name="Calibri", size=11, bold=True)) for name in table.columns])
    is_served = True
    for row, cells in zip(table.rows, table.cells()):
        begins = row["stop"] == 0 or (is_served and row["stop"] is None)
        try:
            sheet.append([written(cell, shape, **(ruled if begins else {})) for cell, shape in zip(cells, shapes)])
        except OSError:
            with suppress(Exception):
                sheet.close()  # or its temporary file fails once more, aloud, as Python exits
            raise
        is_served = row["stop"] is not None
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        ExcelWriter(book, archive).save()  # `book.save` leaves its archive open if a temporary file fails
    return packed.getvalue()


def _number_format(name: str, cells: Sequence[Cell]) -> str:
    """Computed numbers show two decimals, or three digits of a small column's largest. Each cell keeps all of them."""
    numbers = [abs(cell) for cell in cells if isinstance(cell, float)]
    if name in ("latitude", "longitude") or all(float(f"{number:.10g}") == number for number in numbers):
        return "General"
    return "0." + "0" * max(2, 2 - math.floor(math.log10(max(numbers))))


def _time_format(cell: Timed, seconds: bool) -> str:
    typed, rest = cell.typed, ":mm:ss" if seconds else ":mm"
    if isinstance(typed, timedelta):
        return f"[h]{rest}"
    clock = f"h{rest} AM/PM" if cell.times.twelve_hours else f"hh{rest}"
    return f"yyyy-mm-dd {clock}" if isinstance(typed, datetime) else clock if isinstance(typed, time) else "General"


def _width(cell: Cell, seconds: bool = False) -> int:
    """In characters. A time that is wider than its column would show as ####."""
    if isinstance(cell, Timed):
        return max(len(_time_format(cell, seconds)), len(cell.text))
    if isinstance(cell, str):
        return 1 + sum(1 + (east_asian_width(letter) in "WF") for letter in cell[:_WIDEST])
    return 0 if cell is None else max(len(f"{cell:.10g}"), len(f"{cell:.2f}"))


def _features(table: StopTable, routes: Sequence[Route]) -> list[dict[str, Any]]:
    """A line for each route, and a point for each row. A stop without coordinates has no geometry."""

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    stops = [dict(zip(table.columns, cells)) for cells in table.texts()]
    places = [[stop.pop("longitude"), stop.pop("latitude")] for stop in stops]
    points = [feature("Point", None if None in place else place, stop) for stop, place in zip(stops, places)]
    lines = []
    for route, (_, own) in zip(routes, groupby(zip(stops, places), lambda pair: pair[0]["vehicle"])):
        parts = _cut_at_the_antimeridian([place for _, place in own if None not in place])
        kind, shape = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        lines.append(feature(kind, shape, {"vehicle": route.vehicle, "cost": route.cost}))
    return lines + points


def _cut_at_the_antimeridian(places: list[list[float]]) -> list[list[list[float]]]:
    """As RFC 7946 asks, so that no map draws a short hop around the world."""
    parts = [places[:1]] if len(places) > 1 else []
    for (x, y), (next_x, next_y) in zip(places, places[1:]):
        if abs(next_x - x) > 180:
            edge = 180.0 if x > 0 else -180.0
            crossing = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x or 1.0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_x, next_y])
    return parts
