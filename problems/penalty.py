"""Penalties: a non-decreasing function of one resource's total, added to each route's cost."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from .errors import InputError, suggest
from .limits import show, widened


@dataclass(frozen=True)
class Quadratic:
    """f(t) = factor · t²."""

    factor: float

    def __post_init__(self) -> None:
        if not 0 <= self.factor < math.inf:
            raise InputError(f"a quadratic penalty needs a finite factor of 0 or more, not {show(self.factor)}")

    def __call__(self, total: float) -> float:
        return self.factor * total * total

    def __str__(self) -> str:
        return f"quadratic:{self.factor!r}"


@dataclass(frozen=True)
class _Points:
    at: tuple[float, ...]
    value: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.at or len(self.at) != len(self.value) or not all(map(math.isfinite, self.at + self.value)):
            raise InputError("a penalty needs pairs of finite numbers, as in 480=15,540=45")
        if any(left >= right for left, right in pairwise(self.at)):
            raise InputError("a penalty's thresholds must rise from left to right")
        if any(left > right for left, right in pairwise(self.value)):
            raise InputError("a penalty must not decrease as the total grows")

    def __str__(self) -> str:
        return type(self).__name__.lower() + ":" + ",".join(f"{t!r}={f!r}" for t, f in zip(self.at, self.value))


class Steps(_Points):
    """0 up to and including the first threshold, then the value of the last threshold passed."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.value[0] < 0:
            raise InputError("a step penalty starts at 0 and must not decrease, so its values cannot be negative")

    def __call__(self, total: float) -> float:
        passed = sum(total > min(widened(at), at + 1e-6 + 1e-15 * abs(at)) for at in self.at)
        return self.value[passed - 1] if passed else 0.0


class Piecewise(_Points):
    """Linear between the points, flat before the first, and on its last slope after the last."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.at) < 2:
            raise InputError("a piecewise penalty needs two points or more, as in 0=0,10=5")

    @cached_property
    def slopes(self) -> tuple[float, ...]:
        """From the numbers as they were typed, since the difference of two close doubles is mostly rounding."""
        at, value = ([Fraction(repr(float(number))) for number in numbers] for numbers in (self.at, self.value))
        return tuple(float((value[k + 1] - value[k]) / (at[k + 1] - at[k])) for k in range(len(at) - 1))

    def __call__(self, total: float) -> float:
        if total <= self.at[0]:
            return self.value[0]
        right = min(bisect_right(self.at, total), len(self.at) - 1)
        return self.value[right - 1] + self.slopes[right - 1] * (total - self.at[right - 1])


@dataclass(frozen=True)
class Penalty:
    """`function(total of resource)` is added to the cost of each route."""

    resource: str
    function: Callable[[float], float]

    @classmethod
    def of(cls, value: "Penalty | str | tuple[str, str | Callable[[float], float]]") -> "Penalty":
        """Read `"time:quadratic:0.5"`, `("time", "steps:480=15")` or `("time", any_callable)`."""
        if isinstance(value, Penalty):
            return value
        pair = value.split(":", 1) if isinstance(value, str) else value
        if not isinstance(pair, tuple | list) or len(pair) != 2 or not isinstance(pair[0], str):
            raise InputError(f"{value!r} is not a penalty; write RESOURCE:KIND:VALUES, as in time:quadratic:0.5")
        resource, function = pair
        return cls(resource.strip(), function if callable(function) else _parse(str(function)))

    @property
    def is_callable(self) -> bool:
        """Whether the function is the user's own, so that nothing is known of it but that it does not decrease."""
        return not isinstance(self.function, Quadratic | Steps | Piecewise)


def _parse(text: str) -> Callable[[float], float]:
    kind, _, values = (part.strip() for part in text.lower().partition(":"))
    examples = {"quadratic": "0.5", "steps": "480=15,540=45", "piecewise": "0=0,10=5,20=40"}
    if kind not in examples:
        raise InputError(f"unknown kind of penalty {kind!r}{suggest(kind, examples)}")
    try:
        if kind == "quadratic":
            return Quadratic(float(values))
        at, value = zip(*((float(t), float(f)) for t, f in (pair.split("=") for pair in values.split(","))))
        return Steps(at, value) if kind == "steps" else Piecewise(at, value)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"cannot read the penalty {text!r}; write it like {kind}:{examples[kind]}") from None
