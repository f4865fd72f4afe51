"""Sets as words of bits."""

from typing import Any

import numpy as np

from ...problems.kernels.kernel import inline, trailing_zeros
from ...problems.numerics.arrays import Ints

ONE = np.uint64(1)


@inline
def lowest(bits: Any) -> tuple[Any, Any]:
    """The place of the lowest bit, and the other bits."""
    return np.int64(trailing_zeros(bits)), bits & (bits - ONE)


def words_of(flags: np.ndarray) -> Ints:
    """Flags along the last axis, whose length is a multiple of 64, as words."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view("<u8").astype(np.uint64)
