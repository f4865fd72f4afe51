"""The nodes that a path must still visit, and whether a label that remembers all its nodes can get to them."""

from typing import NamedTuple

import numpy as np

from ....problems.graphs.paths import adjacency, arrive, shortest_tree
from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.numerics.divisors import is_exact, padded
from ...common.bits import lowest, words_of
from ..memories import Memories
from ..space import PathSpace
from .labels import MEMORY

_LOOKED_AT, _PAIRED = 12, 4  # of the nodes that close first


class Agenda(NamedTuple):
    """By the bits of a label's memory, in which the `required` nodes stand in the order in which they close.

    A label at v has visited all that v `needs`. In the first resource, the `node` of bit k lies `apart[v, k]` from v,
    has the range `opens..closes`, and takes at least `way_in` to enter. With no required node, all are empty.
    """

    required: Ints
    needs: Ints
    node: Ints
    apart: Floats
    opens: Floats
    closes: Floats
    way_in: Floats


NO_AGENDA = Agenda(
    np.empty(0, np.uint64), np.empty((0, 0), np.uint64), np.empty(0, np.int64), np.empty((0, 0)), *np.empty((3, 0))
)


def agenda_of(space: PathSpace, memories: Memories, required: Ints, before: Bools | None = None) -> Agenda:
    """`before[a, b]` says that no path visits b and later a."""
    if not len(required):
        return NO_AGENDA
    (use, least, most, _, gcd), bits = space.usages[0], memories.bit[required]
    node = memories.nodes[: bits.max() + 1]
    backward, way_in = adjacency(space.size, space.head, space.tail), np.full(space.size, np.inf)
    np.minimum.at(way_in, space.head, use)
    shrink, apart = 1.0 if is_exact(gcd) else 1 - 1e-12, np.zeros((space.size, len(node)))
    for bit, root in zip(bits.tolist(), required.tolist()):
        apart[:, bit] = shortest_tree(backward, use, root, None).value * shrink
    # Totals count from the start, which may have cancelled digits of theirs.
    closes = padded(most[node], gcd) + (0.0 if is_exact(gcd) else 1e-12 * abs(most[space.target]))
    must = np.zeros(64 * len(memories.required), bool)
    must[bits] = True
    needs = np.zeros((space.size, len(must)), bool)
    needs[:, : len(node)] = least[:, None] + apart > closes
    if before is not None:
        needs[:, : len(node)] |= before[node].T
    needs[required, bits] = False
    return Agenda(words_of(must), words_of(needs & must), node, apart, least[node], closes, way_in[node] * shrink)


@inline
def is_due(agenda: Agenda, bits: Ints, label: int, head: int) -> bool:
    """Whether a label has visited all that must come before a node."""
    for word in range(len(agenda.required)):
        if agenda.needs[head, word] & ~bits[label, MEMORY + word]:
            return False
    return True


@inline
def is_in_time(agenda: Agenda, bits: Ints, label: int, node: int, total: float) -> bool:
    """Each of the nodes left that close first must be in reach: alone, after entering all before it, and in pairs."""
    count, queue = 0, total
    for word in range(len(agenda.required)):
        left = pending = agenda.required[word] & ~bits[label, MEMORY + word]
        while left and count < _LOOKED_AT:
            bit, left = lowest(left)
            k, count = 64 * word + bit, count + 1
            arrival, queue = arrive(total, agenda.apart[node, k], agenda.opens[k]), queue + agenda.way_in[k]
            if max(arrival, queue) > agenda.closes[k]:
                return False
            earlier = pending & ~left
            while earlier and count <= _PAIRED:
                bit, earlier = lowest(earlier)
                other = 64 * word + bit
                first = arrive(total, agenda.apart[node, other], agenda.opens[other])
                if (
                    first + agenda.apart[agenda.node[other], k] > agenda.closes[k]
                    and arrival + agenda.apart[agenda.node[k], other] > agenda.closes[other]
                ):
                    return False
    return True
