"""A kind of vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .limits import Limit


@dataclass(frozen=True)
class Vehicle:
    """`count` identical vehicles. `start` and `end` are node numbers; `limits` maps resource names to limits.

    `factor_cost` multiplies the costs of the arcs that they drive. At least `min_count` of them are used.
    """

    name: str
    start: int
    end: int
    limits: Mapping[str, Limit] = field(default_factory=dict)
    fixed_cost: float = 0.0
    count: int = 1
    factor_cost: float = 1.0
    min_count: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "limits", _Limits({name: Limit.of(limit) for name, limit in self.limits.items()}))

    def limit(self, resource: str) -> Limit:
        """The limit on a resource; open at both ends if there is none."""
        return self.limits.get(resource, _NO_LIMIT)

    @property
    def kind(self) -> "Vehicle":
        """What vehicles share that can drive the same routes at the same costs."""
        return replace(self, name="", count=1, min_count=0)

    @property
    def closed(self) -> bool:
        return self.start == self.end


class _Limits(Mapping[str, Limit]):
    """A read-only mapping that, unlike MappingProxyType, can be pickled and hashed."""

    def __init__(self, limits: dict[str, Limit]) -> None:
        self._limits = limits

    def __getitem__(self, name: str) -> Limit:
        return self._limits[name]

    def __iter__(self) -> Any:
        return iter(self._limits)

    def __len__(self) -> int:
        return len(self._limits)

    def __hash__(self) -> int:
        return hash(frozenset(self._limits.items()))

    def __repr__(self) -> str:
        return repr(self._limits)


_NO_LIMIT = Limit()
