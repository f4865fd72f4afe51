"""Writes `round.xlsx`: a morning's deliveries from a bakery. The shops, streets and orders are made up.

Solve it with `pathform solve examples/bakery/round.xlsx --speed 25`.
"""

import random
from datetime import time
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font

SHOPS = ["Café", "Hotel", "Canteen", "Kiosk", "Grocer"]
PLACES = ["Mill", "Linden", "Station", "Meadow", "Tower", "Brook", "Market", "Orchard"]
WAYS = ["Road", "Lane", "Street", "Square", "Way"]
NOTES = ["", "", "", "Back door", "Ring twice", "Take back empty crates", "No parking in front"]


def clock(minutes: int) -> time:
    return time(*divmod(minutes, 60))


def stops() -> list[list[Any]]:
    draw = random.Random(5)
    rows: list[list[Any]] = [
        ["Stop", "Address", "Latitude", "Longitude", "Ready time", "Due time", "Service time", "Demand", "Notes"],
        ["Bakery", "1 Oven Yard", 48.137, 11.575, time(5, 30), time(12), None, None, None],
    ]
    for place in PLACES:
        for shop, way in zip(SHOPS, WAYS):
            opens = draw.randrange(6 * 60, 10 * 60, 30)
            where = [round(48.137 + draw.uniform(-0.07, 0.07), 4), round(11.575 + draw.uniform(-0.1, 0.1), 4)]
            window = [clock(opens), clock(opens + draw.choice([30, 30, 60]))]
            order = [draw.choice([10, 15, 20]), draw.randint(2, 9), draw.choice(NOTES) or None]
            rows.append([f"{place} {shop}", f"{draw.randint(1, 80)} {place} {way}", *where, *window, *order])
    return rows


VEHICLES: list[list[Any]] = [
    ["Vehicle", "Start", "End", "Count", "Capacity", "Fixed cost", "Shift start", "Shift end"],
    ["small van", "Bakery", "Bakery", 5, 30, 10, time(5, 30), time(11)],
    ["large van", "Bakery", "Bakery", 2, 60, 15, time(6), time(12)],
]

if __name__ == "__main__":
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in (("stops", stops()), ("vehicles", VEHICLES)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.freeze_panes = "B2"
        for header, *cells in sheet.columns:
            header.font = Font(bold=True)
            width = max(len(str(cell.value)) for cell in (header, *cells))
            sheet.column_dimensions[header.column_letter].width = width + 2
            for cell in cells:
                cell.number_format = "hh:mm" if isinstance(cell.value, time) else "General"
    book.save(Path(__file__).with_name("round.xlsx"))
