"""Buckets: where labels wait, by their first resource, to be extended; and each node's front of settled ones."""

from typing import NamedTuple

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Bools, Floats, Ints
from .labels import BUCKET, NEXT_IN_CELL, NEXT_QUEUED, NODE, Labels

COUNT, CURRENT, FRONT_END, CYCLES, WORK = range(5)  # entries of `Buckets.counter`
START, SIZE, CAPACITY = range(3)  # columns of `Buckets.extent`


class Front(NamedTuple):
    """Settled labels with what the quick tests need: cost, the second resource's total, and signature."""

    cost: Floats
    second: Floats
    signature: Ints
    label: Ints


class Buckets(NamedTuple):
    """`queue[k]` holds the first and last pending label of bucket k. `cell[v, k]` starts a list of the labels at v with
    about the same first resource. A node's `extent` in `front` holds, sorted by cost, its settled
    labels, less those that can dominate nothing new. `cycles` collects labels that close a cheap cycle, `useful`
    marks the arcs that some label survived, and `least_dropped[0]` is the lowest linear bound that was cut off.
    """

    counter: Ints
    queue: Ints
    cell: Ints
    extent: Ints
    front: Front
    cycles: Ints
    useful: Bools
    stamp: Ints
    least_dropped: Floats


@inline
def enqueue(labels: Labels, buckets: Buckets, new: int, cell: int) -> None:
    """Put a new label last in its bucket of the queue, and first in its node's cell."""
    link, queue, node = labels.link, buckets.queue, labels.link[new, NODE]
    bucket = max(link[new, BUCKET], buckets.counter[CURRENT])
    link[new, NEXT_IN_CELL], buckets.cell[node, cell], link[new, NEXT_QUEUED] = buckets.cell[node, cell], new, -1
    if queue[bucket, 0] < 0:
        queue[bucket, 0] = new
    else:
        link[queue[bucket, 1], NEXT_QUEUED] = new
    queue[bucket, 1] = new
    buckets.counter[COUNT] += 1
