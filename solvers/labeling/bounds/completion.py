"""Completion bounds: what one direction's labels tell the other about the rest of a path."""

import numpy as np

from ....problems.kernels.kernel import kernel
from ....problems.numerics.arrays import Floats
from ..kernels.labels import COST, NODE, SETTLED, STATE, TOTAL, Labels, bucket_of


@kernel
def raise_completion_bounds(table: Floats, scale: Floats, labels: Labels, count: int, trusted: int) -> None:
    """Raise the bounds for the other direction to the cheapest label that uses no more of the resource.

    Any half of a path that matters is dominated by a settled label. After a half sweep only the first `trusted`
    buckets of the first resource are complete.
    """
    bucket_count = table.shape[2]
    for r in range(len(table) if trusted >= bucket_count else 1):
        least = np.full((table.shape[1], bucket_count), np.inf)
        for label in range(count):
            if labels.link[label, STATE] == SETTLED:
                node, bucket = (
                    labels.link[label, NODE],
                    bucket_of(labels.real[label, TOTAL + r], scale[r], bucket_count),
                )
                least[node, bucket] = min(least[node, bucket], labels.real[label, COST])
        for node in range(table.shape[1]):
            so_far = np.inf
            for bucket in range(min(trusted, bucket_count)):
                so_far = min(so_far, least[node, bucket])
                table[r, node, bucket] = max(table[r, node, bucket], so_far)
