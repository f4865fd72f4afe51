"""The greatest common divisor of decimals: the largest step of which all are whole multiples, as people typed them."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .arrays import Bools, Floats

EXACT = 2.0**53
"""Doubles hold every whole number up to this, so sums of whole numbers that stay below it are exact."""
ULP = 2.0**-52
"""The most that two neighbouring doubles differ by, as a share of their size."""
BLOCK = 2**16
"""So many values of a long array are worked on at a time, which keeps them in the cache."""
_USUAL_DECIMALS, _MOST_DECIMALS = 9, 22
_LONG = 4_000_000  # values


def decimals(*arrays: Any) -> int | None:
    """The decimals that the finite values need; None if they look computed rather than typed.

    A typed number has at most 15 digits. Beyond nine decimals the largest value must have at most 13, since a
    spreadsheet writes any square root with 15.
    """
    values = np.concatenate(arrays, axis=None, dtype=float)
    left = values[values != np.rint(values)]
    for count in range(_MOST_DECIMALS + 1):
        if count and np.abs(left).max() * 10.0**count >= 1e15:
            return None
        if len(left) <= 64 or is_whole(left[:64], 10.0**count).all():
            left = left[~is_whole(left, 10.0**count)]
        if not len(left):
            usual = count <= _USUAL_DECIMALS or np.abs(values[np.isfinite(values)]).max() * 10.0**count < 1e13
            return count if usual else None
    return None


def is_whole(values: Floats, scale: float) -> Bools:
    """Whether values are whole once scaled, but for the rounding of a few operations, as in 0.1 + 0.2."""
    scaled = values * scale
    whole = np.rint(scaled)
    return (whole / scale == values) | (np.abs(scaled - whole) <= np.minimum(1e-15 * np.abs(scaled), 1e-3))


def gcd(*arrays: Any) -> float:
    """The gcd of all finite values, or 0 if they have none. Sums of them lie on it too."""
    values = np.concatenate(arrays, axis=None, dtype=float)
    sample = [int(value) for value in values[:16].tolist() if math.isfinite(value)]
    if math.gcd(*sample) == 1 and (values == np.rint(values)).all():  # the usual case
        return 1.0
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return 1.0
    if (count := decimals(values)) is None:
        return 0.0
    scaled = np.rint(values * 10.0**count)
    if np.abs(scaled).max() >= 1e15:
        return 1 / 10.0**count
    whole = scaled.astype(np.int64)
    return (1 if np.gcd.reduce(whole[:64]) == 1 else int(np.gcd.reduce(whole))) / 10.0**count


def digest(values: Floats) -> Floats:
    """For a long array, a short one with the same gcd, decimals and extremes, and a similar spread."""
    if len(values) <= _LONG:
        return values
    sample = values[np.random.default_rng(0).integers(len(values), size=2 * BLOCK)]
    least, most = values.min(), values.max()
    if least == most or decimals(sample) is None:  # more values cannot make computed ones look typed
        return np.append(sample, [least, most])
    distinct = np.unique(sample)
    for first in range(0, len(values), 4 * BLOCK):
        if len(distinct := np.union1d(distinct, values[first : first + 4 * BLOCK])) > 2 * BLOCK:
            return values
    return np.append(sample, distinct)


def is_exact(step: float) -> bool:
    """Whether sums of multiples of this step are free of rounding."""
    return step > 0 and float(step).is_integer()


def padded(value: Any, step: float) -> Any:
    """An upper bound on sums that are multiples of `step`, with room for their rounding if they have any."""
    return value if is_exact(step) else value * (1 + 1e-12 * np.sign(value))


def round_down(value: Any, step: float) -> Any:
    """An upper bound on something that is a multiple of `step`, tightened to that gcd."""
    if not step:
        return value
    if step == 1:
        return np.floor(value)
    if is_exact(step):
        return np.floor(np.floor(value) / step) * step
    steps, (above, below) = value / step, Fraction(repr(float(step))).as_integer_ratio()
    steps = np.floor(steps * (1 + 4 * ULP * np.sign(steps)))
    # With many steps, the rounding of a row's own terms is no longer lost in a solver's tolerance.
    return steps * above / below * (1 + 1e-13 * np.sign(steps) * (np.abs(steps) > 1e6))
