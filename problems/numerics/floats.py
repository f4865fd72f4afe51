"""Arrays and DataFrames as doubles. A float32 or float16 is read as it prints, so that its 0.1 stays 0.1."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NARROW = (np.float32, np.float16)
_WIDE = {int, float, bool, np.int64, np.float64}


def as_floats(values: Any) -> NDArray[Any]:
    """Doubles from numbers in any container, with NaN for a missing one. Raises ValueError or TypeError for others."""
    if hasattr(values, "iloc") and values.ndim == 2:
        if len(set(values.dtypes)) > 1 or not all(isinstance(dtype, np.dtype) for dtype in values.dtypes):
            return np.column_stack([as_floats(column) for _, column in values.items()])
    elif hasattr(values, "iloc") and values.dtype.kind in "fiub":
        stored = getattr(values.dtype, "numpy_dtype", getattr(values.dtype, "subtype", values.dtype))
        values = values.to_numpy(dtype=stored if stored.kind == "f" else float, na_value=np.nan)
    elif isinstance(values, list | tuple) and not set(map(type, values)) <= _WIDE:
        return np.array([as_double(item) if np.isscalar(item) else as_floats(item) for item in values], float)
    array = np.asarray(values)
    if array.dtype == object:
        return np.array([as_double(item) for item in array.flat], float).reshape(array.shape)
    return _as_printed(array) if array.dtype.type in _NARROW else np.asarray(array, float)


def as_double(value: Any) -> Any:
    """A narrow float or a decimal, or each in a tuple or list, as a double. Anything else stays as it is."""
    if isinstance(value, tuple | list):
        return tuple(map(as_double, value)) if isinstance(value, tuple) else list(map(as_double, value))
    if isinstance(value, Decimal):
        return float(value)
    if not isinstance(value, _NARROW):
        return value
    return float(_as_printed(np.asarray(value)) if float(value).is_integer() and abs(value) > 999 else str(value))


def _as_printed(narrow: NDArray[Any]) -> NDArray[Any]:
    """Each number as the shortest decimal that is stored as it. A long whole number keeps its exact value."""
    stored, sure = narrow.ravel(), np.finfo(narrow.dtype).precision
    values = stored.astype(float)
    left = np.flatnonzero(np.isfinite(values) & (values != 0))
    for digits in range(1 if narrow.dtype == np.float16 else sure, sure + 4):  # a tiny float16 has fewer sure digits
        exact = values[left]
        decimals = digits - 1 - np.floor(np.log10(np.abs(exact)))
        scale = 10.0 ** np.abs(decimals)
        short = np.where(decimals < 0, np.rint(exact / scale) * scale, np.rint(exact * scale) / scale)
        with np.errstate(over="ignore"):
            fits = short.astype(narrow.dtype) == stored[left]
        values[left[fits]] = short[fits]
        left = left[~fits & ((digits < sure) | (exact != np.rint(exact)))]
    return values.reshape(narrow.shape)
