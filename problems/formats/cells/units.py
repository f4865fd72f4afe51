"""Units in headers, such as `Weight (kg)` and `service_min`."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...names import name_key
from .headers import words_of
from .table import Cells, Table
from .values import Number, parse_number


class Unit(NamedTuple):
    """`size` is in seconds, kg, litres or metres."""

    measure: str
    size: Fraction


_SIZES = {
    "time": {"s sec secs second seconds": "1", "min mins minute minutes": "60", "h hr hrs hour hours": "3600"},
    "mass": {"g": "0.001", "kg kgs kilos": "1", "t tonne tonnes": "1000", "lb lbs": "0.45359237"},
    "volume": {"l litres liters": "1", "m3 cbm": "1000", "ft3 cuft": "28.316846592"},
    "length": {"m metres meters": "1", "km kms": "1000", "mi mile miles": "1609.344"},
}
KNOWN_UNITS = {
    word: Unit(measure, Fraction(size))
    for measure, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
_BRACKETS = re.compile(r"(.*\S)\s*[(\[](?:in )?([^()\[\]]*)[)\]]")


def stem(header: str) -> str:
    """A header without its unit, which is in brackets or is its last word."""
    if (match := _BRACKETS.fullmatch(header)) and not {"max", "maximum", "minimum"} & set(words_of(match[2])):
        return match[1]
    *rest, last = words_of(header) or [""]
    return "_".join(rest[:-1] if rest[-1:] == ["in"] else rest) if rest and name_key(last) in KNOWN_UNITS else header


def stem_key(header: str) -> str:
    return name_key(stem(header))


def header_unit(header: str) -> Unit | None:
    """None for a rate, such as `Cost per km`. `Hours per day` has one."""
    if match := _BRACKETS.fullmatch(header):
        return KNOWN_UNITS.get(name_key(match[2]))
    words = words_of(header)
    words = words[: words.index("per")] if "per" in words else words
    return KNOWN_UNITS.get(name_key(words[-1])) if words else None


def convert(table: Table, name: str, unit: Unit | None) -> None:
    """Put the plain numbers of a column into `unit`, if its header states another of that measure."""
    own = header_unit(table.spelling[name])
    if own is None or unit is None or own == unit or own.measure != unit.measure:
        return
    ratio, cells = own.size / unit.size, table.text(name)
    for row, text in enumerate(cells):
        if text and (number := parse_number(text, table.mark(row, name))) is not None and np.isfinite(number):
            cells[row] = Number(float(Fraction(repr(number)) * ratio))
    table.kinds.pop(name, None)
    table.add(name, Cells.typed(cells), table.spelling[name])
