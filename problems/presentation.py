"""How a problem was given, so that its plan can be shown in the same terms. No solver reads any of it."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta, timezone
from itertools import compress

from .limits import show
from .mappings import FrozenMap
from .numerics.arrays import Bools

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
"""The seconds in each unit of time."""

DAY = 86_400
_LONGEST = 1000 * 365 * DAY  # a later moment stays a number


@dataclass(frozen=True)
class Times:
    """How the values of a resource were given as times.

    A value counts `unit`s from midnight: that of `origin` if dates were given, and else that of no particular day.
    `twelve_hours` says that AM and PM were used. `clock` is False if only durations were given, and no moment.
    Times are shown to the nearest second, and without seconds where those are 0.

    `zones` is filled if the moments had several offsets from UTC, as around a change of summer time. It holds each
    moment, in seconds from `origin`, with its offset, in order. `origin` is in the zone of the first, and any moment is
    shown in the zone of the nearest.
    """

    unit: str = "minutes"
    origin: datetime | None = None
    twelve_hours: bool = False
    clock: bool = True
    zones: tuple[tuple[float, float], ...] = ()

    def moment(self, value: float) -> str:
        """`08:30`, `8:30 AM` or `2027-03-04 08:30`. With no date, the next day goes on from `24:00`."""
        cell = self.moment_cell(value)
        if isinstance(cell, datetime):
            return cell.isoformat(" ", "seconds" if cell.second else "minutes")
        if isinstance(cell, time) and self.twelve_hours:
            seconds = f":{cell.second:02}" * bool(cell.second)
            return f"{cell.hour % 12 or 12}:{cell.minute:02}{seconds} {'AM' if cell.hour < 12 else 'PM'}"
        return self._hours(value, 2 if self.clock else 1)

    def duration(self, value: float) -> str:
        """Hours and minutes: `0:45`, `1:05:30`."""
        return self._hours(value, 1)

    def moment_cell(self, value: float) -> datetime | time | timedelta | float:
        """A moment for a spreadsheet or a frame. With no date, it is a timedelta from 24:00 on. Infinity stays."""
        since = self.duration_cell(value)
        if not isinstance(since, timedelta):
            return since
        if self.origin is not None and self.zones:
            first, own = (timezone(timedelta(seconds=self._offset(at))) for at in (-math.inf, since.total_seconds()))
            return (self.origin.replace(tzinfo=first) + since).astimezone(own)
        if self.origin is not None:
            return self.origin + since
        return (datetime.min + since).time() if self.clock and since.days == 0 else since

    def duration_cell(self, value: float) -> timedelta | float:
        """A duration for a spreadsheet or a frame. Infinity stays."""
        seconds = float(value) * UNITS[self.unit]
        return timedelta(seconds=round(seconds)) if abs(seconds) < _LONGEST else float(value)

    def _offset(self, seconds: float) -> float:
        after = bisect_left(self.zones, (seconds,))
        return min(self.zones[max(after - 1, 0) : after + 1], key=lambda zone: abs(zone[0] - seconds))[1]

    def _hours(self, value: float, digits: int) -> str:
        if not math.isfinite(value):
            return show(value)
        total = round(float(value) * UNITS[self.unit])
        minutes, seconds = divmod(abs(total), 60)
        return f"{'-' * (total < 0)}{minutes // 60:0{digits}}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


@dataclass(frozen=True)
class Presentation:
    """`columns` holds the carried columns of the nodes table: by header as it was written, a text for each node.

    `geographic` says that the coordinates are longitude and latitude, in that order. `times` has an entry for each
    resource that was given in times. `warnings` are those that reading the input drew.
    """

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    geographic: bool = False
    times: Mapping[str, Times] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", FrozenMap({name: tuple(own) for name, own in self.columns.items()}))
        object.__setattr__(self, "times", FrozenMap(self.times))

    def on_nodes(self, nodes: Bools) -> "Presentation":
        """The same for the nodes of a mask."""
        return replace(self, columns={name: tuple(compress(own, nodes)) for name, own in self.columns.items()})
