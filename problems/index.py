"""The routing index layer: the auxiliary graph in which every vehicle has its own start and end."""

import operator
from collections.abc import Sequence
from typing import SupportsIndex

import numpy as np

from .numerics.arrays import Ints, frozen
from .problem import Problem


class RoutingIndexError(ValueError):
    """A misuse of the index layer. The message names the call to use."""


class _Numbered(int):
    def __repr__(self) -> str:
        return f"{type(self).__name__}({int(self)})"

    __str__ = int.__repr__


class NodeIndex(_Numbered):
    """The number of a node of the problem."""


class Index(_Numbered):
    """The number of a node of the auxiliary graph: a transit node, or one vehicle's start or end."""


class RoutingIndex:
    """Maps between nodes and indices.

    Transit nodes and the first use of each start depot are numbered in node order, then the further copies of start
    depots, then the further `passes` of nodes that repeat, then one end for each vehicle. The indices below `size` are
    those that have a successor.

    Parameters: the number of nodes, each vehicle's start node and end node, and the node of each further pass.
    """

    def __init__(self, num_nodes: int, starts: Sequence[int], ends: Sequence[int], passes: Sequence[int] = ()) -> None:
        if len(starts) != len(ends) or not len(starts):
            raise RoutingIndexError("give one start and one end for each vehicle, and at least one vehicle")
        self.num_nodes, self.num_vehicles = num_nodes, len(starts)
        starts, ends = [self._node(node) for node in starts], [self._node(node) for node in ends]

        has_index = np.ones(num_nodes, bool)
        has_index[ends] = False
        has_index[starts] = True
        self._index_of = np.where(has_index, np.cumsum(has_index) - 1, -1)
        originals = np.flatnonzero(has_index)
        self._starts: list[int] = []
        copies: list[int] = []
        taken: set[int] = set()
        for node in starts:
            self._starts.append(len(originals) + len(copies) if node in taken else int(self._index_of[node]))
            if node in taken:
                copies.append(node)
            taken.add(node)
        self._start_set = frozenset(self._starts)
        copies += map(self._node, passes)
        self.size = len(originals) + len(copies)
        self.passes = range(self.size - len(passes), self.size)
        """The indices of the further passes."""
        self.nodes: Ints = frozen(np.concatenate([originals, copies, ends]), np.int64)
        """The node of every index."""

    @classmethod
    def of(cls, problem: Problem, passes: Sequence[int] = ()) -> "RoutingIndex":
        """The layer for a problem. Vehicles are numbered as in `problem.routes`."""
        starts, ends = [item.start for item in problem.routes], [item.end for item in problem.routes]
        return cls(problem.num_nodes, starts, ends, passes)

    @property
    def num_indices(self) -> int:
        return self.size + self.num_vehicles

    def start(self, vehicle: int) -> Index:
        return Index(self._starts[self._vehicle(vehicle)])

    def end(self, vehicle: int) -> Index:
        return Index(self.size + self._vehicle(vehicle))

    def is_start(self, index: int) -> bool:
        return self.checked(index) in self._start_set

    def is_end(self, index: int) -> bool:
        return self.checked(index) >= self.size

    def index_to_node(self, index: int) -> NodeIndex:
        return NodeIndex(self.nodes[self.checked(index)])

    def node_to_index(self, node: int) -> Index:
        """The index of a transit node, or of its first pass. A start depot gives its first vehicle's start."""
        index = self._index_of[self._node(node)]
        if index < 0:
            raise RoutingIndexError(f"node {node} is an end depot, with one index for each vehicle: use end(vehicle)")
        return Index(index)

    def checked(self, index: SupportsIndex) -> int:
        """`index` as a plain int, once it is known to be an index of this graph."""
        if isinstance(index, NodeIndex):
            raise RoutingIndexError(
                f"{index!r} is a node, not an index: use node_to_index(node), or start(vehicle) or end(vehicle)"
            )
        return _within(index, self.num_indices, "index")

    def _node(self, node: SupportsIndex) -> int:
        if isinstance(node, Index):
            raise RoutingIndexError(f"{node!r} is an index, not a node: use index_to_node(index)")
        if isinstance(node, str):
            raise RoutingIndexError(f"{node!r} is a name, not a node number: use problem.node(name)")
        return _within(node, self.num_nodes, "node")

    def _vehicle(self, vehicle: SupportsIndex) -> int:
        if isinstance(vehicle, Index | NodeIndex):
            raise RoutingIndexError(f"{vehicle!r} is not a vehicle: use vehicle(index) on a solution")
        return _within(vehicle, self.num_vehicles, "vehicle")


def _within(value: SupportsIndex, count: int, what: str) -> int:
    number = operator.index(value)
    if not 0 <= number < count:
        raise RoutingIndexError(f"{what} {number} is outside 0..{count - 1}")
    return number
