"""Distances: how they are rounded, and the functions and matrix layouts of TSPLIB (Reinelt, TSPLIB 95)."""

import re
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats

LAYOUT = re.compile("FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)")


def entries(layout: str, size: int) -> int:
    """How many numbers a matrix in this layout has."""
    return size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2


def unfold(layout: str, size: int, values: Floats) -> Floats:
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    # A triangle read column by column is the other triangle read row by row.
    upper, diagonal = layout.startswith("UPPER") == layout.endswith("ROW"), "DIAG" in layout
    rows, columns = np.triu_indices(size, 1 - diagonal) if upper else np.tril_indices(size, diagonal - 1)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda values: values,
    "nearest": _nearest,
    "dimacs": lambda values: np.floor(10 * values + 1e-9) / 10,  # so that a computed 0.29999999999999993 is 0.3
}


def rounding_of(value: object) -> str:
    """A user's rounding, as a key of `ROUNDINGS`."""
    if not isinstance(value, str) or value.strip().lower() not in ROUNDINGS:
        raise InputError(f"{value!r} is no rounding; choose from {', '.join(map(repr, ROUNDINGS))}")
    return value.strip().lower()


def _gaps(points: Floats) -> list[Floats]:
    return [np.abs(axis[:, None] - axis[None, :]) for axis in points.T]


def _squared(points: Floats) -> Floats:
    return np.sum([gap * gap for gap in _gaps(points)], axis=0)


def euclidean(points: Floats) -> Floats:
    return np.sqrt(_squared(points))


def _geographical(points: Floats) -> Floats:
    """Coordinates are DDD.MM. The published optima rest on this value of π and on truncated degrees."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    return 6378.388 * np.arccos(np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1))


Metric = tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]
"""What gives the matrix of distances between points, and how TSPLIB rounds it."""
_NORMS: dict[str, Metric] = {
    "EUC": (euclidean, _nearest),
    "MAN": (lambda points: np.sum(_gaps(points), axis=0), _nearest),
    "MAX": (lambda points: np.max(_gaps(points), axis=0), _nearest),
    "CEIL": (euclidean, np.ceil),
    "EXACT": (euclidean, ROUNDINGS["none"]),
}
METRICS: dict[str, Metric] = {
    **{f"{name}_{dimensions}D": norm for name, norm in _NORMS.items() for dimensions in (2, 3)},
    "ATT": (lambda points: np.sqrt(_squared(points) / 10), np.ceil),
    "GEO": (_geographical, lambda values: np.trunc(values + 1)),
}
