"""A kind of vehicle."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .errors import InputError
from .limits import Limit
from .mappings import FrozenMap

SIZES = ("capacity", "span", "drive")
"""The fields that give the most of something, by resource and in its unit."""
BY_RESOURCE = ("limits", "shift", "factor", *SIZES)
"""The fields that map resource names to values."""


@dataclass(frozen=True)
class Vehicle:
    """`count` identical vehicles. `start` and `end` are node numbers; `limits` maps resource names to limits.

    `factor_cost` multiplies the costs of the arcs that they drive. At least `min_count` of them are used. By resource,
    `capacity` bounds what is on board at each stop, `shift` is the earliest start and the latest end, `span` the most
    from start to end, and `factor` multiplies the arcs' uses. They serve only nodes whose skills are among `skills`.
    A route has at most `max_stops` transit nodes, and its arcs alone use at most `drive` of a resource.
    """

    name: str
    start: int
    end: int
    limits: Mapping[str, Limit] = field(default_factory=dict)
    fixed_cost: float = 0.0
    count: int = 1
    factor_cost: float = 1.0
    min_count: int = 0
    capacity: Mapping[str, float] = field(default_factory=dict)
    shift: Mapping[str, Limit] = field(default_factory=dict)
    span: Mapping[str, float] = field(default_factory=dict)
    factor: Mapping[str, float] = field(default_factory=dict)
    skills: Collection[str] = frozenset()
    max_stops: float | None = field(default=None, kw_only=True)
    drive: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    rule_rows: tuple[int, ...] = field(default=(), kw_only=True, repr=False)
    """For each of a problem's own rules, the `vehicle` that its `start` is given. The problem fills this in."""

    def __post_init__(self) -> None:
        for key in ("limits", "shift"):
            object.__setattr__(self, key, FrozenMap({name: Limit.of(own) for name, own in getattr(self, key).items()}))
        for key, idle in (*((key, math.inf) for key in SIZES), ("factor", 1.0)):
            numbers = {name: self._size(key, name, own) for name, own in getattr(self, key).items()}
            object.__setattr__(self, key, FrozenMap({name: own for name, own in numbers.items() if own != idle}))
        object.__setattr__(self, "skills", skill_set(self.skills))

    def limit(self, resource: str) -> Limit:
        """The limit on a resource's total at the end, the end of the shift included; open where there is none."""
        limit = self.limits.get(resource, _NO_LIMIT)
        return limit & Limit(upper=self.shift[resource].upper) if resource in self.shift else limit

    def earliest_start(self, resource: str) -> float:
        """When its shift begins, or 0."""
        return max(0.0, self.shift.get(resource, _NO_LIMIT).lower)

    @property
    def kind(self) -> "Vehicle":
        """What vehicles share that can drive the same routes at the same costs."""
        return replace(self, name="", count=1, min_count=0)

    @property
    def closed(self) -> bool:
        return self.start == self.end

    def _size(self, key: str, resource: str, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not number >= 0 or (key == "factor" and number == math.inf):
            raise InputError(f"vehicle {self.name!r}: its {key} of {resource!r} must be 0 or more, not {value!r}")
        return number


def skill_set(skills: str | Collection[str]) -> frozenset[str]:
    """Names, or a text with bars between them. Letter case does not count."""
    names = skills.split("|") if isinstance(skills, str) else skills
    return frozenset(filter(None, (" ".join(str(name).split()).casefold() for name in names)))


_NO_LIMIT = Limit()
