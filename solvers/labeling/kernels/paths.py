"""Reads paths back from their labels, and finds the cycles in them."""

import numpy as np

from ....problems.kernels.kernel import inline, kernel
from ....problems.numerics.arrays import Ints
from .labels import ARC, PARENT


@kernel
def read_paths(near: Ints, far: Ints, parts: Ints, mirror: Ints) -> tuple[Ints, Ints]:
    """The arcs of each join from the near origin on, as offsets and arcs. With arc -1 it is the near label alone.

    If there is a `mirror`, the far labels are of the near direction too, and it turns their arcs round.
    """
    first = np.zeros(len(parts) + 1, np.int64)
    for path in range(len(parts)):
        rest = 0 if parts[path, 1] < 0 else 1 + _depth(far, parts[path, 2])
        first[path + 1] = first[path] + _depth(near, parts[path, 0]) + rest
    arcs = np.empty(first[-1], np.int64)
    for path in range(len(parts)):
        label = parts[path, 0]
        middle = first[path] + _depth(near, label)
        for place in range(middle - 1, first[path] - 1, -1):
            arcs[place], label = near[label, ARC], near[label, PARENT]
        if parts[path, 1] >= 0:
            arcs[middle], label = parts[path, 1], parts[path, 2]
            for place in range(middle + 1, first[path + 1]):
                arcs[place], label = mirror[far[label, ARC]] if len(mirror) else far[label, ARC], far[label, PARENT]
    return first, arcs


@inline
def _depth(link: Ints, label: int) -> int:
    depth = 0
    while link[label, PARENT] >= 0:
        depth, label = depth + 1, link[label, PARENT]
    return depth


@kernel
def find_cycles(first: Ints, nodes: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """For each visit inside a cycle of a path: the path, the node visited, and the node that the cycle repeats."""
    last_seen = np.full(size, -1)
    paths, inside, repeated = [np.int64(0)], [np.int64(0)], [np.int64(0)]
    for path in range(len(first) - 1):
        for place in range(first[path], first[path + 1]):
            if last_seen[nodes[place]] >= first[path]:
                for between in range(last_seen[nodes[place]] + 1, place):
                    paths.append(np.int64(path))
                    inside.append(np.int64(nodes[between]))
                    repeated.append(np.int64(nodes[place]))
            last_seen[nodes[place]] = place
    return np.array(paths)[1:], np.array(inside)[1:], np.array(repeated)[1:]
