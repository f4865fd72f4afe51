"""A resource: something that adds up along a route."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Floats, frozen


@dataclass(frozen=True, eq=False)
class Resource:
    """What each arc and node uses of one resource, and the window on arrival at each node (±inf for none)."""

    name: str
    arc_use: Floats
    node_use: Floats
    earliest: Floats
    latest: Floats

    def __init__(self, name: str, arc_use: Any, node_use: Any, earliest: Any = None, latest: Any = None) -> None:
        open_end = np.full(len(node_use), np.inf)
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "arc_use", frozen(arc_use, np.float64))
        object.__setattr__(self, "node_use", frozen(node_use, np.float64))
        object.__setattr__(self, "earliest", frozen(-open_end if earliest is None else earliest, np.float64))
        object.__setattr__(self, "latest", frozen(open_end if latest is None else latest, np.float64))

    def __reduce__(self) -> tuple[Any, ...]:
        return Resource, (self.name, self.arc_use, self.node_use, self.earliest, self.latest)

    @cached_property
    def has_windows(self) -> bool:
        return bool(np.isfinite(self.earliest).any() or np.isfinite(self.latest).any())

    @cached_property
    def has_negative_use(self) -> bool:
        return bool((self.arc_use < 0).any() or (self.node_use < 0).any())
