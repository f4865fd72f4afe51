"""A model's plain data: its blocks of variables, and the whole as arrays."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..problems.numerics.arrays import Bools, Floats, Ints
from .expression import Expression

Labels = Callable[[], Sequence[str]]


class VariableBlock(NamedTuple):
    """A named block of variables."""

    variables: Expression
    lower: Floats
    upper: Floats
    integer: bool
    priority: int
    labels: Labels | None


class Matrix(NamedTuple):
    """A model as arrays: minimise `cost @ x + offset` with `row_lower <= rows @ x <= row_upper`."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    priority: Ints
    rows: Any
    row_lower: Floats
    row_upper: Floats
