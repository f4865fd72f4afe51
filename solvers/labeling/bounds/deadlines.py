"""A completion bound that sees windows: by node, what the rest of a path costs from each latest total on."""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Floats, Ints


class Deadlines(NamedTuple):
    """Node v has the entries `first[v]:first[v + 1]`, in which both `latest` and `rest` fall.

    A label at v whose total of `resource` is within an entry's `latest` can be completed for its `rest`.
    """

    first: Ints
    latest: Floats
    rest: Floats
    resource: int


NO_DEADLINES = Deadlines(np.empty(0, np.int64), np.empty(0), np.empty(0), 0)


@inline
def rest_from(deadlines: Deadlines, node: int, total: float) -> float:
    low, high = deadlines.first[node], deadlines.first[node + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if deadlines.latest[middle] >= total else (low, middle)
    return deadlines.rest[low - 1] if low > deadlines.first[node] else np.inf
