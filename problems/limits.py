"""Limits on a resource's total, and the widest tolerance with which totals are compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .errors import InputError

TOLERANCE = 1e-9
"""A total may pass a limit, a window or a step by at most TOLERANCE × max(1, |that value|); see `Precision`."""


def tolerance(bound: Any) -> Any:
    size = abs(bound)
    return TOLERANCE * (size.clip(1.0, 1e300) if getattr(size, "ndim", 0) else min(max(size, 1.0), 1e300))


def widened(upper: Any) -> Any:
    """No total above this fits under `upper`, whatever the resource. For a number or an array."""
    return upper + tolerance(upper)


def show(value: float) -> str:
    """A number for people: no trailing zeros and no rounding noise, but every digit of a typed number."""
    value = float(value) + 0.0
    short = f"{value:.12g}"
    if abs(float(short) - value) > 1e-15 * abs(value) and (abs(value) >= 1e6 or float(f"{value:.15g}") == value):
        return f"{value:.{15 if abs(value) < 1e15 else 17}g}"
    return short if "e+" not in short or abs(value) >= 1e15 else f"{value:.15g}"


@dataclass(frozen=True)
class Limit:
    """Bounds on a resource's total at the end of a route."""

    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if math.isnan(self.lower) or math.isnan(self.upper):
            raise InputError("a limit must be a number, not NaN")
        if self.lower == math.inf or self.upper == -math.inf:
            raise InputError("a lower limit cannot be inf, nor an upper limit -inf")

    @classmethod
    def of(cls, value: "Limit | float | str | Sequence[float | str | None]") -> "Limit":
        """Read `10`, `(2, 9)`, `(2, None)`, `"10"`, `"2..9"`, `"2.."` or `"..9"`. One number is an upper limit."""
        if isinstance(value, Limit):
            return value
        sides = value.split("..") if isinstance(value, str) else value if isinstance(value, tuple | list) else [value]
        try:
            if len(sides) not in (1, 2) or all(_absent(side) for side in sides):
                raise ValueError
            low, high = list[Any]([None, *sides])[-2:]
            lower = -math.inf if _absent(low) else float(low)
            upper = math.inf if _absent(high) else float(high)
        except (TypeError, ValueError):
            raise InputError(f"{value!r} is not a limit; write a number (10) or a range (2..9, 2..)") from None
        if lower > upper:
            raise InputError(f"the limit {value!r} has its lower end above its upper end")
        return cls(lower, upper)

    def __and__(self, other: "Limit") -> "Limit":
        return Limit(max(self.lower, other.lower), min(self.upper, other.upper))

    def __str__(self) -> str:
        if self.lower == -math.inf:
            return show(self.upper)
        return f"{show(self.lower)}..{'' if self.upper == math.inf else show(self.upper)}"


def _absent(side: Any) -> bool:
    return side is None or (isinstance(side, str) and not side.strip())
