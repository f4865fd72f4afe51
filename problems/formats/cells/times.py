"""What a text says as a time: a duration, a time of day, or a date with a time of day."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple
from unicodedata import normalize

from ...errors import InputError
from .values import parse_list

_CLOCK = re.compile(r"(\d{1,9})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?(?: ?([ap])\.? ?m\.?)?", re.ASCII)
_COLONLESS = re.compile(r"([0-3]?\d)([0-5]\d)((?<=\d{4})[0-5]\d)?", re.ASCII)
_DAYS = re.compile(r"(\d{1,6}) days?,? (\d+:.*)", re.ASCII)
_UNITS = {"d|days?": 86_400, "h|hrs?|hours?": 3600, "mins?|minutes?": 60, "s|secs?|seconds?": 1}
_AMOUNTS = re.compile(
    "".join(rf"(?:(\d{{1,9}}(?:[.,]\d\d?|\.\d{{4,}})?) ?(?:{unit})\.? ?)?" for unit in _UNITS), re.ASCII
)
_ISO_DURATION = re.compile(r"p(?:(\d{1,9})d)?(?:t(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9}(?:\.\d+)?)s)?)?", re.ASCII)
_DATED = re.compile(
    r"(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[ -][a-z]{3,9}[ -]\d{4}|[a-z]{3,9} \d\d?,? \d{4})"
    r"(?:(?:t|,? )(?P<clock>\d.*?) ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_DASH = re.compile(r"[-\u2010-\u2015]| to ")


class Stamp(NamedTuple):
    """`seconds` count from midnight, if it is a time of day. `offset` is the seconds by which it is ahead of UTC.

    `form` is "duration" (`90 min`), "clock" (`1:30`, which can be a duration too), "twelve hours" or "date".
    """

    seconds: float
    form: str
    day: date | None = None
    offset: float | None = None


def parse_time(text: str, day_first: bool | None = None) -> Stamp | None:
    """None if the text is nothing like a time. `day_first` settles 03/04/2027."""
    tidy = _tidy(text)
    if dated := _DATED.fullmatch(tidy):
        day, clock = _day(dated["day"], text, day_first), _clock(dated["clock"] or "", text)
        if clock is None:
            raise InputError(f"{text!r} has no time of day; write it like {day} 17:00")
        zone = dated["zone"] and dated["zone"].replace(":", "").replace("utc", "+00").replace("z", "+00")
        offset = int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0)) if zone else None
        return Stamp(clock.seconds, "date", day, offset)
    if (days := _DAYS.fullmatch(tidy)) and (clock := _clock(days[2], text)):
        return Stamp(86_400 * int(days[1]) + clock.seconds, "duration")
    spelt = re.sub(r"(?<=\dh) ?(\d\d?) ?m?$", r"\1min", tidy)
    if (amounts := _AMOUNTS.fullmatch(spelt) or _ISO_DURATION.fullmatch(tidy)) and any(amounts.groups()):
        parts = zip(amounts.groups("0"), _UNITS.values())
        return Stamp(sum(float(amount.replace(",", ".")) * seconds for amount, seconds in parts), "duration")
    return _clock(tidy, text)


def is_time(text: str) -> bool:
    """Whether a text is meant as a time, be it a faulty one."""
    try:
        return parse_time(text) is not None
    except InputError:
        return True


def is_day_first(text: str) -> bool | None:
    """What a date such as 25/03/2027 says of the order of day and month; None if nothing."""
    parts = re.match(r"(\d\d?)[-/](\d\d?)[-/]\d", _tidy(text), re.ASCII)
    return None if parts is None or (int(parts[1]) > 12) == (int(parts[2]) > 12) else int(parts[1]) > 12


def with_dots(entry: str, is_range: bool = False) -> str:
    """A range of times such as `08:00-10:00` as `08:00..10:00`. Any other text stays.

    `2027-03-04 08:00-10:00` is one moment west of Greenwich, unless the entry `is_range` for certain.
    """
    dated = None if is_range else _DATED.fullmatch(_tidy(entry))
    if dated and dated["zone"] and _CLOCK.fullmatch(dated["clock"]):
        return entry
    for dash in _DASH.finditer(entry) if ".." not in entry and len(entry) < 100 else ():
        opens, closes = entry[: dash.start()], entry[dash.end() :]
        if is_time(opens) and is_time(closes):
            return f"{opens}..{closes}"
    return entry


def with_colon(text: str) -> str | None:
    """`0850`, `850` or `085000` as `08:50`; None if the text cannot be such a time of day."""
    parts = _COLONLESS.fullmatch(text)
    return parts and ":".join(filter(None, [parts[1].zfill(2), parts[2], parts[3]]))


def ends_of(text: str) -> list[str]:
    """Each single value in a cell, which may hold ranges."""
    return [end.strip() for entry in parse_list(text) for end in with_dots(entry).split("..") if end.strip()]


def _tidy(text: str) -> str:
    return " ".join(normalize("NFKC", text).lower().replace("\u2212", "-").split())


def _clock(tidy: str, text: str) -> Stamp | None:
    match = _CLOCK.fullmatch(tidy)
    if match is None or not (match[2] or match[4]):
        return None
    hours, minutes, seconds = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60:
        raise InputError(f"{text!r} is no time, as minutes and seconds go up to 59")
    if match[4] and (hours > 12 or (hours, match[4]) == (0, "p")):
        raise InputError(f"{text!r} is no time, as hours go from 1 to 12 with AM and PM")
    hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
    return Stamp(3600 * hours + 60 * minutes + seconds, "twelve hours" if match[4] else "clock")


def _day(written: str, text: str, day_first: bool | None) -> date:
    parts = re.split("[-/., ]+", written)
    if not all(map(str.isdigit, parts)):
        orders = ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"]
    elif len(parts[0]) == 4:
        orders = ["%Y %m %d"]
    elif len(parts[2]) == 2 and "-" in written:
        raise InputError(f"{text!r} leaves open which part is the year; write dates like 2027-04-03")
    else:
        own = True if "." in written else is_day_first(written)
        first, year = day_first if own is None else own, "%Y" if len(parts[2]) == 4 else "%y"
        orders = [f"%d %m {year}"] * (first is not False) + [f"%m %d {year}"] * (not first)
    days = set()
    for order in orders:
        with suppress(ValueError):
            days.add(datetime.strptime(" ".join(parts), order).date())
    if len(days) > 1:
        both = " or ".join(map(str, sorted(days)))
        raise InputError(f"{text!r} may be on {both}, as day and month can be either way; write it in that form")
    if not days:
        raise InputError(f"{text!r} is no date of the calendar")
    return days.pop()
