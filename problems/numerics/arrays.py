"""Array types, and small array operations that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .floats import as_floats

# The aliases tell a reader the element type. To the type checker they are alike, as numpy's stubs lose it too often.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Records = Any
"""An array with named fields, or one entry of it."""
int64: Any = np.int64
"""For kernels, which are compiled again for each type of integer that they are given."""


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only array that no one else can write to. One that is so already is shared, not copied."""
    if isinstance(values, np.ndarray) and values.dtype == dtype and not values.flags.writeable and values.base is None:
        return values
    array = np.array(as_floats(values) if np.dtype(dtype) == float else values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def by_column(columns: list[Floats]) -> Floats:
    """As `np.column_stack`, in a fraction of its time on short columns."""
    table = np.empty((len(columns[0]), len(columns)))
    for at, column in enumerate(columns):
        table[:, at] = column
    return table


def offsets(keys: Ints, size: int) -> Ints:
    """Where each of the keys 0..size-1 begins once `keys` is sorted, and the total at the end."""
    first = np.zeros(size + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=size), out=first[1:])
    return first


def ranges(first: Ints, count: Ints) -> Ints:
    """The concatenation of `arange(first[i], first[i] + count[i])` over all i."""
    ends = np.cumsum(count)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(first - ends + count, count)


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))  # fields are attributes in Python too
