"""Reads and checks options: a method's own, and the settings that all methods share."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..problems.errors import InputError, nearest, suggest
from ..problems.formats.cells.values import float_or_nan, parse_flag
from ..problems.kernels.machine import machine_cores
from ..solvers.common.settings import Settings
from .shared_options import SOLVING

OptionValue = bool | int | float | str | None
"""Of a method's option."""


@dataclass(frozen=True)
class Option:
    """`kind` is bool, int, float, str, or a tuple of the words allowed."""

    kind: Any
    default: Any
    meaning: str

    def usage(self, name: str) -> str:
        """The option with its default, such as `layers=3`; the choices follow the default."""
        if isinstance(self.kind, tuple):
            return f"{name}={'|'.join(dict.fromkeys([self.default, *self.kind]))}"
        default = "…" if self.default is None else ("no", "yes")[self.default] if self.kind is bool else self.default
        return f"{name}={default}"

    def read(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.kind is bool:
            return parse_flag(str(value))
        if isinstance(self.kind, tuple):
            if str(value).lower() not in self.kind:
                raise InputError(f"{value!r} is not a choice of {name}{suggest(str(value), self.kind)}")
            return str(value).lower()
        if self.kind is str:
            return str(value)
        number = float_or_nan(value)
        if not 0 <= number < math.inf or (self.kind is int and not number.is_integer()):
            raise InputError(f"{name} takes a {'whole ' * (self.kind is int)}number of 0 or more, not {value!r}")
        return self.kind(number)


def read_options(owner: str, known: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    options = {}
    for name, value in given.items():
        if name not in known:
            if setting := nearest(name, (item.name for item in fields(Settings)), 0.8):
                hint = f"; did you mean {setting!r}, which is set apart from the method's name?"
            else:
                hint = suggest(name, known)
            raise InputError(f"method {owner!r} has no option {name!r}{hint}")
        try:
            options[name] = known[name].read(name, value)
        except InputError as error:
            raise InputError(f"method {owner!r}, option {name}: {error}") from None
    return options


def read_log(log: Any) -> Callable[[str], Any] | None:
    """What takes each line of the log."""
    if callable(log):
        return log
    if log not in (None, False, True):
        raise InputError(f"log takes True, or a function that gets each line, not {log!r}")
    return (lambda line: print(line, file=sys.stderr, flush=True)) if log else None


def read_settings(**given: Any) -> Settings:
    """Check the options that all methods share."""
    values = {name: value for name, value in given.items() if value is not None and value != math.inf}
    for name, option in SOLVING.items():
        if name in values and option.kind in (int, float):
            values[name] = Option(option.kind, 0, "").read(name, values[name])
    if values.get("threads") == 0 or values.get("memory") == 0 or values.get("seed", 0) >= 2**31:
        raise InputError("threads and memory must be above 0, and seed below 2147483648")
    if isinstance(values.get("solver"), str):
        from ..solvers.backends.pulp_solver import find_solver

        values["solver"] = find_solver(values["solver"])
    values.setdefault("threads", min(2, machine_cores()))
    return Settings(**values)
