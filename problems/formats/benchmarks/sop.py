"""TSPLIB's sequential ordering problems: a path through all nodes, of which some must come before others."""

import numpy as np

from ...numerics.arrays import Floats
from ...pairs import Pair, circle_of
from ..draft import Draft
from .words import Block


def add_orders(draft: Draft, matrix: Floats, block: Block) -> None:
    """The path runs from the first node to the last. -1 in row i and column j puts j before i, and is no arc."""
    size = len(matrix)
    before = (matrix.T == -1) & ~np.eye(size, dtype=bool)

    def position(first: int, then: int) -> int:
        return len(block.numbers()) - size * size + then * size + first

    for node in np.flatnonzero(before[:, 0])[:1]:
        raise block.error(f"node {node + 1} cannot come before node 1, where the path starts", position(node, 0))
    for node in np.flatnonzero(before[-1])[:1]:
        cause = f"node {node + 1} cannot come after node {size}, where the path ends"
        raise block.error(cause, position(size - 1, node))
    direct = (draft.tail == 0) & (draft.head == size - 1) & (size > 2)
    draft.take_arcs(~before[draft.head, draft.tail] & ~direct)
    draft.source, draft.target = 0, size - 1
    before[0] = before[:, -1] = False
    stated = [Pair(first, then, False) for first, then in np.argwhere(before).tolist()]
    if circle := circle_of(stated):
        order = " before ".join(draft.names[node] for node in circle)
        raise block.error(f"the precedences form a circle: {order}", position(*circle[:2]))
    for via in range(size):
        before[before[:, via]] |= before[via]
    steps = before.astype(np.float32)
    implied = steps @ steps > 0
    draft.pairs = [pair for pair in stated if not implied[pair[:2]]]
    draft.implied_pairs = [pair for pair in stated if implied[pair[:2]]]
