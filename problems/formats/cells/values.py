"""What a cell says, as people write it: text, yes or no, a limit, or a number with any decimal and thousands marks."""

import ast
import math
import re
from collections.abc import Callable
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from ...errors import InputError
from ...limits import Limit
from ...numerics.floats import as_double
from ...numerics.sizes import LARGEST_NUMBER

TimeReader = Callable[[str], float | None]
"""Gives the number that a text stands for as a time, or None if it is no time."""

UNKNOWN = ("NaN", "nan", "NA", "N/A", "n/a", "n.a.")
MISSING = (
    *UNKNOWN,
    *("null", "NULL", "Null", "(null)", "None", "none", "NONE", "nil", "NaT", "<NA>", "\\N"),
    *("-", "--", "\u2013", "\u2014"),
)
"""What programs and people write in a cell that has no value. The `UNKNOWN` may stand for one that is to come."""
ERRORS = (
    *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#NV", "#BEZUG!", "#WERT!", "#N/B", "#N/D", "#VERW!", "#WAARDE!", "#VALEUR!", "#¡REF!", "#¡VALOR!"),
)
"""What a spreadsheet shows, and saves to CSV in its own language, for a formula that failed."""

_PLAIN_SIGNS = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}  # the full-width forms
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SHAPES = {
    ".": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?", re.ASCII),
}
_INFINITIES = {"inf", "infinity", "∞"}
_ANSWERS = dict.fromkeys(["yes", "y", "true", "on", "1"], True) | dict.fromkeys(["no", "n", "false", "off", "0"], False)


class Number(str):
    """The text of a cell that a workbook or a DataFrame stores as a number. Its decimal mark is always a point."""

    __slots__ = ()


class UnsavedFormula(str):
    """Stands for a formula whose value is not in its workbook, and says which cell that is."""

    __slots__ = ()


def float_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _tidy(text: str) -> str:
    return _SPACES.sub("", (text if text.isascii() else text.translate(_PLAIN_SIGNS)).strip())


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number that `text` spells with this decimal mark, or None. NaN is no number."""
    text = _tidy(text)
    if text.lower().removeprefix("+").removeprefix("-") in _INFINITIES:
        return float("-inf" if text.startswith("-") else "inf")
    return float(_plain(text, decimal)) if _SHAPES[decimal].fullmatch(text) else None


def _plain(text: str, decimal: str) -> str:
    return text.replace(",", "") if decimal == "." else text.replace(".", "").replace(",", ".")


def decimals_of(text: str, decimal: str = ".") -> int:
    """The decimal place of the last digit that `parse_any_number` reads: 2 for `1.50`, and 0 for a whole number."""
    text = _tidy(text)
    for mark in (decimal, *_SHAPES):
        if _SHAPES[mark].fullmatch(text):
            digits, _, exponent = _plain(text, mark).lower().partition("e")
            return max(0, len(digits.partition(".")[2]) - int(exponent[:9] or 0))
    return 0


def decimal_evidence(text: str) -> str | None:
    """What a cell says of the decimal mark: "." or ",", "?" if it is a different number under each, or None."""
    text = _tidy(text)
    if _EITHER.fullmatch(text):
        return "?"
    marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def parse_any_number(text: str, decimal: str = ".") -> float | None:
    """Like `parse_number`, but a text that is no number with this decimal mark is tried with the other."""
    number = parse_number(text, decimal)
    return parse_number(text, "," if decimal == "." else ".") if number is None else number


def parse_value(text: str, decimal: str, time: TimeReader | None) -> float | None:
    number = parse_any_number(text, decimal)
    return time(text.strip()) if number is None and time else number


def parse_limit(text: str, decimal: str, time: TimeReader | None = None) -> Limit:
    numbers = [(side, parse_value(side, decimal, time)) for side in text.split("..")]
    return Limit.of("..".join(side if number is None else repr(number) for side, number in numbers))


def parse_list(text: str) -> list[str]:
    """The entries between bars, or those of a Python list as it prints. A pair among them becomes a range."""
    printed = re.fullmatch(r"(?:frozenset)?([\[({].*[\])}])|set\(\)", text, re.DOTALL)
    try:
        items = ast.literal_eval(_as_python(printed[1] or "[]")) if printed else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        items = None
    if not isinstance(items, list | tuple | set):
        return [entry.strip() for entry in text.split("|") if entry.strip()]
    return ["..".join(map(cell_text, item)) if isinstance(item, list | tuple) else cell_text(item) for item in items]


def _as_python(printed: str) -> str:
    """numpy names its types, and prints no commas: Python would join the texts of `['a' 'b']` into one."""
    plain = re.sub(r"np\.\w+", "", printed)
    return re.sub(r"""('[^']*'|"[^"]*")(\s+(?=['"]))?""", lambda item: item[1] + "," * bool(item[2]), plain)


def parse_windows(text: str, decimal: str, time: TimeReader | None = None) -> tuple[tuple[float, float], ...]:
    """Read `10..20|40..50`. An end that is left out is open."""
    windows = []
    for entry in parse_list(text):
        opens, dots, closes = (side.strip() for side in entry.partition(".."))
        mark = "." if text[0] in "[({" else decimal
        first = parse_value(opens, mark, time) if opens else -math.inf
        last = parse_value(closes, mark, time) if closes else math.inf
        if first is None or last is None or not dots or not (opens or closes) or closes.startswith("."):
            raise InputError(f"{entry!r} is not a window; write one as 10..20, and several as 10..20|40..50")
        if first >= LARGEST_NUMBER or last <= -LARGEST_NUMBER:
            raise InputError(f"{entry!r} is too large; numbers must stay below 1e15 in size")
        windows.append((first, last))
    return tuple(windows)


def parse_flag(text: str) -> bool:
    answer = _ANSWERS.get(text.strip().lower().removesuffix(".0"))
    if answer is None:
        raise InputError(f"{text!r} is neither yes nor no")
    return answer


def cell_text(value: Any) -> str:
    """A cell of a DataFrame or a workbook as text. A whole number loses its `.0`, so that node 7.0 is node 7."""
    if value is None or (isinstance(value, float | np.floating) and value != value):
        return ""
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return format(value.to_integral_value(), "f")
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    return str(value).strip()


def typed_text(value: Any) -> str:
    """Like `cell_text`, but a number or an unsaved formula can still be told by its type."""
    if isinstance(value, UnsavedFormula):
        return value
    text = cell_text(_plain_value(value))
    return Number(text) if text and isinstance(value, float | np.floating | Decimal) else text


def _plain_value(value: Any) -> Any:
    """A time or bytes as text, and an array as a list that prints as Python reads it."""
    if type(value) in (list, tuple) or (isinstance(value, np.ndarray) and value.ndim):
        items = [as_double(_plain_value(item)) for item in value]
        items = [item.item() if isinstance(item, np.generic) else item for item in items]
        return tuple(items) if isinstance(value, tuple) else items or None
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _plain_value(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value) if isinstance(value, date | time | timedelta) else value
