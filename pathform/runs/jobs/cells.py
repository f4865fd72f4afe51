"""The value of a job's option from its text, in a cell of a jobs table or in a sweep."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...problems import InputError, Penalty
from ...problems.formats.cells.clock import Timebase, penalty_points, unit_of
from ...problems.formats.cells.schema import column_meanings
from ...problems.formats.cells.times import ends_of, is_time, with_dots
from ...problems.formats.cells.values import decimals_of, parse_any_number, parse_flag, parse_limit
from ...problems.formats.distances import rounding_of
from ...problems.formats.tables.required import visit_of
from ...problems.formats.travel import speed_of
from ...problems.names import name_key
from ...solving.methods import parse_method
from ...solving.options import read_settings
from ...solving.shared_options import READING, SOLVING
from .job import file_digest

PLAIN_READING = {name: option for name, option in READING.items() if not option.each}
"""The options of `read` that take one value. The others have a column for each resource."""
_WORDS = {"rounding": rounding_of, "columns": column_meanings, "visit": visit_of, "time_unit": unit_of}


def reading_with(given: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """The options of `read`: a row's `values`, and those `given` for which it has none."""
    reading = given | {name: values[name] for name in PLAIN_READING if name in values}
    if "columns" in values:
        keys = set(map(name_key, values["columns"]))
        kept = {header: meaning for header, meaning in given.get("columns", {}).items() if name_key(header) not in keys}
        reading["columns"] = kept | values["columns"]
    for option, prefix in ((name, f"{option.each}_") for name, option in READING.items() if option.each):
        own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        if own:
            keys = set(map(name_key, own))
            reading[option] = {name: item for name, item in given.get(option, {}).items() if name_key(name) not in keys}
            reading[option] |= own
    return reading


def parse_cell(name: str, text: str, folder: Path, mark: Callable[[], str]) -> Any:
    """`mark` gives the decimal mark. It is asked only for a number, as it can be in doubt."""
    option = (PLAIN_READING | SOLVING).get(name)
    kind = Path if name == "instance" or name.startswith("use_") else option and option.kind
    if kind is Path:
        if not text:
            raise InputError("the cell is empty")
        path = folder / text if (folder / text).exists() else folder / text.replace("\\", "/")
        file_digest(path)
        return str(path)
    if name.startswith(("limit_", "span_")) and any(map(is_time, ends_of(text))):
        return _with_times(text, "duration" if name.startswith("span_") else "total", mark)
    if name.startswith("limit_"):
        limit = parse_limit(text, mark())
        return (limit.lower, limit.upper)
    if name.startswith(("capacity_", "span_")):
        return _number(text, mark())
    if name in _WORDS:
        return _WORDS[name](text)
    if name == "speed":
        return speed_of(_number(text, mark()))
    if name == "expected":
        return (math.inf, 0.0) if text.lower() == "infeasible" else _expected(text, mark())
    if name == "best_known":
        if not math.isfinite(_number(text, mark())):
            raise InputError(f"{text!r} is not the cost of a solution; leave the cell empty if none is known")
        return _expected(text, mark())
    if name == "tolerance":
        if not 0 <= _number(text, mark()) < math.inf:
            raise InputError(f"{text!r} is not a finite number of 0 or more")
        return _number(text, mark())
    value: Any = parse_flag(text) if kind is bool else _number(text, mark()) if kind in (float, int) else text
    if option and kind is int:
        if not value.is_integer() or value < option.least:
            raise InputError(f"{text!r} is not a whole number of {option.least} or more")
        value = int(value)
    if name == "method" and text.partition(":")[0].strip().lower().endswith(".py"):
        raise InputError(f"{text!r} is no method; name a formulation here, and its file with --plugin")
    if name == "method":
        parse_method(text)
    elif name == "penalty":
        clock = Timebase()
        clock.expect(*penalty_points(text))
        Penalty.of(clock.penalty(text))
    elif name in SOLVING and kind is not bool:
        read_settings(**{name: value})
    return value


def _with_times(text: str, role: str, mark: Callable[[], str]) -> str:
    """Times stay text, as their numbers depend on the problem's unit and its first day. Their form is checked here."""
    ends = with_dots(text).split("..")
    text = "..".join(end if parse_any_number(end) is None else repr(_number(end, mark())) for end in ends)
    clock = Timebase()
    clock.expect("time", [text])
    clock.option("time", role, text)
    return text


def _expected(text: str, decimal: str) -> tuple[float, float]:
    """A value and its tolerance: half a unit of its last decimal. A whole number shows no rounding, and is exact."""
    decimals = decimals_of(text, decimal)
    return _number(text, decimal), 0.5 * 10.0**-decimals if decimals else 0.0


def _number(text: str, decimal: str) -> float:
    number = parse_any_number(text, decimal)
    if number is None:
        raise InputError(f"{text!r} is not a number")
    return number
