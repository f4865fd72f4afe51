"""A resource: something that adds up along a route."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .errors import InputError
from .mappings import FrozenMap
from .numerics.arrays import Bools, Floats, Ints, frozen
from .numerics.divisors import is_whole

Vector = Floats | Sequence[float]
Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Resource:
    """What each arc and node uses of one resource, and the window on arrival at each node (±inf for none).

    `drop` is what a route loads at its start and leaves at each node. `windows` gives some nodes, by number, several
    windows, which hold beside `earliest..latest`. Service that begins after a node's `due` costs its `late_cost` for
    each unit. An array that says nothing is None.
    """

    name: str
    arc_use: Floats
    node_use: Floats
    earliest: Floats
    latest: Floats
    drop: Floats | None
    windows: Mapping[int, tuple[Window, ...]]
    due: Floats | None
    late_cost: Floats | None

    def __init__(
        self,
        name: str,
        arc_use: Vector,
        node_use: Vector,
        earliest: Vector | None = None,
        latest: Vector | None = None,
        *,
        drop: Vector | None = None,
        windows: Mapping[int, Sequence[Window]] | None = None,
        due: Vector | None = None,
        late_cost: Vector | None = None,
    ) -> None:
        open_end = np.full(len(node_use), np.inf)
        earliest, latest = -open_end if earliest is None else earliest, open_end if latest is None else latest
        listed = {
            int(node): tuple(sorted((float(opens), float(closes)) for opens, closes in own))
            for node, own in (windows or {}).items()
            if len(own)
        }
        if listed:
            earliest, latest = np.array(frozen(earliest, float)), np.array(frozen(latest, float))
        for node, own in listed.items():
            if not 0 <= node < min(len(earliest), len(latest)):
                raise InputError(f"the windows of {name!r} name node number {node}, which does not exist")
            earliest[node], latest[node] = max(earliest[node], own[0][0]), min(latest[node], own[-1][1])  # type: ignore[index]
        if (due is None) != (late_cost is None):
            raise InputError(f"lateness in {name!r} needs both `due` and `late_cost`")
        arrays = {"drop": drop, "due": due, "late_cost": late_cost}
        arrays |= {"arc_use": arc_use, "node_use": node_use, "earliest": earliest, "latest": latest}
        own_fields = {key: None if value is None else frozen(value, np.float64) for key, value in arrays.items()}
        vars(self).update(own_fields, name=name, windows=FrozenMap({v: own for v, own in listed.items() if own[1:]}))
        if self.drop is not None and not self.drop.any():
            vars(self).update(drop=None)
        if self.due is not None and self.late_cost is not None and self.due.shape == self.late_cost.shape:
            idle = (self.due == np.inf) | (self.late_cost == 0)
            vars(self).update({"due": None, "late_cost": None} if idle.all() else {})

    def __reduce__(self) -> tuple[Any, ...]:
        rules: dict[str, Any] = {
            "drop": self.drop,
            "windows": self.windows,
            "due": self.due,
            "late_cost": self.late_cost,
        }
        return partial(Resource, **rules), (self.name, self.arc_use, self.node_use, self.earliest, self.latest)

    @cached_property
    def has_windows(self) -> bool:
        return bool(self.windows or np.isfinite(self.earliest).any() or np.isfinite(self.latest).any())

    @cached_property
    def has_negative_use(self) -> bool:
        return self.extremes[0] < 0

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the largest of 0 and all uses."""
        parts = self.arc_use, self.node_use
        return min(float(own.min(initial=0.0)) for own in parts), max(float(own.max(initial=0.0)) for own in parts)

    @cached_property
    def rises_and_falls(self) -> bool:
        """Whether the most on board along a route depends on the order of its stops."""
        return self.has_negative_use or (self.drop is not None and bool(self.node_use.any() or self.arc_use.any()))

    @cached_property
    def gaps(self) -> tuple[Ints, Floats, Floats]:
        """Each pause between two windows, by node and in order: the node, when it closes and when it opens again."""
        rows = [(v, a[1], b[0]) for v, own in sorted(self.windows.items()) for a, b in zip(own, own[1:])]
        node, closes, reopens = np.array(rows, float).reshape(-1, 3).T
        return node.astype(np.int64), closes, reopens

    def driven(self, factor: float) -> Floats:
        """What the arcs use of it when driven by a vehicle with this factor."""
        if factor in (0, 1):
            return self.arc_use if factor else np.zeros(len(self.arc_use))
        return np.where(is_whole(self.arc_use, factor), np.rint(self.arc_use * factor), self.arc_use * factor)

    def on(self, nodes: Bools, arcs: Bools) -> "Resource":
        """The resource on some of the nodes and arcs."""
        number, by_node = np.cumsum(nodes) - 1, ("node_use", "earliest", "latest", "drop", "due", "late_cost")
        return replace(
            self,
            arc_use=self.arc_use[arcs],
            windows={int(number[node]): own for node, own in self.windows.items() if nodes[node]},
            **{key: values[nodes] for key in by_node if (values := getattr(self, key)) is not None},
        )
