"""Turns the times of one problem into numbers, and remembers how they were given."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np

from ...errors import InputError
from ...limits import show
from ...names import name_key
from ...presentation import DAY, UNITS, Times
from .times import Stamp, ends_of, is_day_first, is_time, parse_time, with_colon, with_dots
from .values import TimeReader, cell_text

_TIMELIKE = re.compile("time|duration|minutes|hours|seconds")


def unit_of(value: object) -> str:
    """A user's unit of time, as a key of `UNITS`."""
    if not isinstance(value, str) or (unit := value.strip().lower().removesuffix("s") + "s") not in UNITS:
        raise InputError(f"{value!r} is no unit of time; choose from {', '.join(map(repr, UNITS))}")
    return unit


class Calendar:
    """What all the moments of one resource say together: the order of day and month, the first midnight, the zones."""

    def __init__(self, texts: Iterable[str]) -> None:
        ends = {end for text in set(texts) for end in ends_of(text)}
        orders = set(map(is_day_first, ends)) - {None}
        self.day_first = orders.pop() if len(orders) == 1 else None
        dated = []
        for end in ends:
            with suppress(InputError):  # its cell reports it
                if (stamp := parse_time(end, self.day_first)) and stamp.day:
                    dated.append(stamp)
        self.days = sorted({stamp.day for stamp in dated if stamp.day})
        self.offset = min(dated, key=_instant).offset if dated else None
        zoned = [stamp for stamp in dated if stamp.offset is not None and self.offset is not None]
        zones = sorted({(self.seconds(stamp, ""), stamp.offset or 0.0) for stamp in zoned})
        self.zones = tuple(zones) if len({offset for _, offset in zones}) > 1 else ()

    def seconds(self, stamp: Stamp, text: str) -> float:
        """Since the first midnight, in the zone of the first moment."""
        if stamp.day is None:
            if len(self.days) > 1 and stamp.form != "duration":
                raise InputError(f"{text!r} has no date, and others run from {self.days[0]} to {self.days[-1]}")
            return stamp.seconds
        if (stamp.offset is None) != (self.offset is None):
            raise InputError(f"{text!r} has {'no' if stamp.offset is None else 'a'} time zone, unlike the first time")
        return 86_400 * (stamp.day - self.days[0]).days + stamp.seconds - (stamp.offset or 0) + (self.offset or 0)


def _instant(stamp: Stamp) -> tuple[float, bool, float]:
    """Orders moments with dates, and those that are the same by their zones."""
    ahead = stamp.offset or 0.0
    return 86_400 * (stamp.day or date.min).toordinal() + stamp.seconds - ahead, stamp.offset is None, ahead


class Timebase:
    """Plain numbers are in `unit`. Resources are known by the keys of their names.

    The tables write the times of those in `colonless` like 0850. Those in `nights` run past midnight from the second
    given there, so that a limit at an earlier time of day is on the next.
    """

    def __init__(self, unit: object = None) -> None:
        self.stated, self.unit = unit is not None, "minutes" if unit is None else unit_of(unit)
        self.times: dict[str, Times] = {}
        self.colonless: set[str] = set()
        self.nights: dict[str, float] = {}
        self._moments: dict[str, list[Iterable[str]]] = defaultdict(list)
        self._calendars: dict[str, Calendar] = {}

    def expect(self, resource: str, texts: Iterable[str]) -> None:
        """Announce texts that may hold moments. All come before any is read, as dates count from the first."""
        self._moments[name_key(resource)].append(texts)

    def reader(self, resource: str, role: str, timed: bool = False) -> TimeReader | None:
        """What reads a "moment", a "duration", or a "total", which is either.

        None if neither its name nor its cells say that the resource is `timed`, so that a load of 8:00 is an error.
        """
        key = name_key(resource)
        if not (timed or key in self.times or _TIMELIKE.search(key)):
            return None
        return cache(lambda text: self._read(key, role, text))

    def _read(self, key: str, role: str, text: str) -> float | None:
        if not is_time(text):
            return None
        if role != "duration" and key not in self._calendars:
            self._calendars[key] = Calendar(text for texts in self._moments[key] for text in texts)
        calendar = None if role == "duration" else self._calendars[key]
        stamp = parse_time(text, calendar.day_first if calendar else True)
        assert stamp is not None
        of_day = stamp.form in ("twelve hours", "date")
        if calendar is None and of_day:
            raise InputError(f"{text!r} is a moment, and a duration belongs here, such as 0:30 or 30 min")
        known = self.times.get(key, Times(self.unit, clock=False))
        self.times[key] = replace(
            known,
            origin=datetime.combine(calendar.days[0], time()) if calendar and calendar.days else known.origin,
            twelve_hours=known.twelve_hours or stamp.form == "twelve hours",
            clock=known.clock or of_day or (role, stamp.form) == ("moment", "clock"),
            zones=calendar.zones if calendar else known.zones,
        )
        if role == "total" and stamp.form != "duration" and not stamp.day and stamp.seconds < self.nights.get(key, 0):
            stamp = stamp._replace(seconds=stamp.seconds + DAY)
        return (calendar.seconds(stamp, text) if calendar else stamp.seconds) / UNITS[self.unit]

    def shown(self, resource: str) -> Callable[[float], str]:
        """What writes a moment of a resource in a message."""
        times = self.times.get(name_key(resource))
        return show if times is None else times.moment

    def option(self, resource: str, role: str, value: Any) -> Any:
        """An option's value or range, with numbers in place of its times."""
        if isinstance(value, tuple | list):
            return tuple(self.option(resource, role, end) for end in value)
        if role == "total" and name_key(resource) in self.colonless:
            value = with_colon(cell_text(value).removesuffix(".0")) or value
        typed = isinstance(value, date | time | timedelta | np.datetime64 | np.timedelta64)
        if not (typed or isinstance(value, str)) or (read := self.reader(resource, role, typed)) is None:
            return value
        ends = [(end, read(end)) for end in with_dots(option_text(value)).split("..")]
        if len(ends) == 2 and None not in (ends[0][1], ends[1][1]) and ends[0][1] > ends[1][1]:  # type: ignore[operator]
            raise InputError(f"the limit {value!r} has its lower end above its upper end")
        return "..".join(end if number is None else repr(number) for end, number in ends)

    def penalty(self, value: Any) -> Any:
        """A penalty, with numbers in place of the times at which it steps or bends."""
        resource, points = penalty_points(value)
        read = self.reader(resource, "total")
        if read is None or not any(map(is_time, points)):
            return value
        kind, _, values = (value.split(":", 1) if isinstance(value, str) else value)[1].partition(":")
        pairs = [pair.partition("=") for pair in values.split(",")]
        return resource, f"{kind}:" + ",".join(f"{at if read(at) is None else read(at)}={f}" for at, _, f in pairs)

    def durations(self, resource: str, data: Any) -> Any:
        """An array, Series or DataFrame of timedeltas as one of numbers. Any other data stays."""
        kinds = {dtype.kind for dtype in np.ravel(getattr(data, "dtypes", getattr(data, "dtype", np.dtype(object))))}
        if not kinds & set("mO"):
            return data
        with suppress(ValueError, TypeError):
            array = np.asarray(data)
            if array.dtype.kind == "m" or (array.size and all(isinstance(item, timedelta) for item in array.flat)):
                self.times.setdefault(name_key(resource), Times(self.unit, clock=False))
                return array.astype("timedelta64[us]") / np.timedelta64(UNITS[self.unit], "s")
        return data


def option_text(value: Any) -> str:
    """An option's value, or the two ends of its range, as one text."""
    if isinstance(value, tuple | list):
        return "..".join(map(option_text, value))
    return str(value.astype("m8[us]").item() if isinstance(value, np.timedelta64) else value)


def penalty_points(value: Any) -> tuple[str, list[str]]:
    """The resource of a penalty as a user gives it, and the texts of the totals at which it steps or bends."""
    pair = value.split(":", 1) if isinstance(value, str) else value
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return getattr(value, "resource", ""), []
    values = pair[1].partition(":")[2] if isinstance(pair[1], str) else ""
    return str(pair[0]).strip(), [point.partition("=")[0] for point in values.split(",") if "=" in point]
