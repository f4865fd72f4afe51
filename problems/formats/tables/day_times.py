"""Times of day whose meaning depends on the other cells: those without a colon, and those after midnight."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError, warn
from ...presentation import DAY, Times
from ..cells.clock import Timebase
from ..cells.headers import ENDS, LIMIT, subject_keys
from ..cells.table import Table
from ..cells.times import Stamp, parse_time, with_colon, with_dots
from ..cells.values import cell_text, parse_list

_HOUR = 3600
_EVENING = 18 * _HOUR  # a route that starts this late is likely to run into the night
_NIGHT = 12 * _HOUR  # how long such a route is taken to last, if nothing says
_RULES = {**ENDS, **LIMIT, "windows": "windows", "due": "due"}
_MARK_OF_TIMES = re.compile(r":|[ap]\.? ?m", re.IGNORECASE)
_DIGITS = re.compile(r"(?<![\d:])(?<!\d[.,])\d+(?![\d:]|[.,]\d)")
_DATED_OR_WORDED = re.compile(r"[a-zA-Z/]|\d[-.]\d\d?[-.]\d")
_shown = Times("seconds").moment

Columns = list[tuple[Table, dict[str, str]]]
"""For each table, the column of each rule on one resource."""


def settle_times(clock: Timebase, nodes: Table | None, vehicles: Table | None, source: object = None) -> None:
    """Rewrite such cells so that each can be read on its own. Columns have their own names by now: `time_min`."""
    found: dict[str, Columns] = defaultdict(list)
    for table in (table for table in (nodes, vehicles) if table is not None):
        rules: dict[str, dict[str, str]] = defaultdict(dict)
        for name in (name for name in table.columns if not table.has_unsaved_formula(name)):
            for word, rule in _RULES.items():
                for key in subject_keys(name, [word]):
                    rules[key][rule] = name
        for key, own in rules.items():
            found[key].append((table, own))
    depots = {cell_text(source)} if vehicles is None else set(vehicles.text("start"))
    for key, columns in found.items():
        if clock.reader(key, "moment"):
            _add_colons(clock, key, columns)
        if any(_MARK_OF_TIMES.search("".join(table.text(name))) for table, own in columns for name in own.values()):
            for table, own in columns:
                _add_dots(table, own.get("windows"))
                _warn_of_bare_dates(table, own)
            _pass_midnight(clock, key, [span for table, own in columns for span in _spans(table, own)], depots)


def _add_colons(clock: Timebase, key: str, columns: Columns) -> None:
    """A leading zero shows that 0850 is a time of day, provided that all the plain numbers can be."""
    written = [(table, name, table.text(name)) for table, own in columns for name in own.values()]
    plain = {text for text in set().union(*(own for *_, own in written)) if not _DATED_OR_WORDED.search(text)}
    cells = ((table, row, name, text) for table, name, own in written for row, text in enumerate(own) if text in plain)
    numbers = {number for text in plain for number in _DIGITS.findall(text)}
    padded = {number for number in numbers if number[0] == "0" and len(number) in (4, 6) and int(number)}
    if not numbers or not all(with_colon(number.zfill(3)) for number in numbers):
        return
    if padded:
        clock.colonless.add(key)
        for table, row, name, text in cells:
            table.put(row, name, _DIGITS.sub(lambda number: with_colon(number[0].zfill(3)) or "", text))
    elif not clock.stated and _look_like_times({int(number) for number in numbers} - {0}):
        table, row, name, text = next(cell for cell in cells if any(map(int, _DIGITS.findall(cell[3]))))
        cause = f"{text} is read as a plain number; if it is a time of day, write it like {with_colon(text) or '08:50'}"
        warn(f"{table.place(row, name)}: {cause}")


def _look_like_times(numbers: set[int]) -> bool:
    """A spreadsheet drops the zero of 0850. Minutes from midnight would be whole quarters of an hour within a day."""
    of_day = len(numbers) > 2 and all(500 <= number <= 2400 and number % 5 == 0 for number in numbers)
    return of_day and any(number % 15 or number > 1440 for number in numbers)


def _add_dots(table: Table, name: str | None) -> None:
    """In a column of windows, the dash of `2027-03-04 08:00-10:00` begins no zone."""
    for row, text in enumerate(table.text(name)) if name else ():
        entries = parse_list(text)
        if name and (dotted := [with_dots(entry, is_range=True) for entry in entries]) != entries:
            table.put(row, name, "|".join(dotted))


def _warn_of_bare_dates(table: Table, own: dict[str, str]) -> None:
    """A DataFrame or a Parquet file holds a date as its first moment."""
    for name in (own[rule] for rule in ("max", "due") if rule in own):
        cells = [(row, text) for row, text in enumerate(table.text(name)) if text]
        if cells and all((stamp := _stamp(text)) and stamp.day and not stamp.seconds for _, text in cells):
            row, text = cells[0]
            warn(f"{table.place(row, name)}: {text!r} is the start of that day; for its end, give the time 23:59")


def _stamp(text: str) -> Stamp | None:
    with suppress(InputError):  # its cell reports it
        return parse_time(text, day_first=True)
    return None


class _Span(NamedTuple):
    """A shift or a window in seconds, with infinity for an open end, and NaN for one that is no time of day.

    `names` are the columns of its ends, which are the same for an entry of a list of windows. `texts` are as written.
    """

    table: Table
    row: int
    names: tuple[str | None, str | None]
    texts: tuple[str, str]
    opens: float
    closes: float

    @property
    def wraps(self) -> bool:
        """From the afternoon to the morning, or to midnight. 9:00 to 5:00 more likely lacks a PM, and is refused."""
        is_night = self.opens >= 13 * _HOUR and self.closes < 12 * _HOUR
        return self.closes < self.opens < DAY and (is_night or self.closes == 0)

    @property
    def end(self) -> float:
        return self.closes + DAY * self.wraps

    @property
    def place(self) -> str:
        return self.table.place(self.row, self.names[0] if self.texts[0] else self.names[1])


def _spans(table: Table, own: dict[str, str]) -> Iterator[_Span]:
    def seconds(text: str, empty: float) -> float:
        stamp = _stamp(text)
        return stamp.seconds if stamp and stamp.form in ("clock", "twelve hours") else math.nan if text else empty

    def span(row: int, names: tuple[str | None, str | None], opens: str, closes: str) -> _Span:
        return _Span(table, row, names, (opens, closes), seconds(opens, -math.inf), seconds(closes, math.inf))

    texts = {rule: table.text(own.get(rule, "")) for rule in ("min", "max", "due", "windows")}
    for row in range(len(table)):
        yield span(row, (own.get("min"), own.get("max")), texts["min"][row], texts["max"][row])
        if texts["due"][row]:
            yield span(row, (None, own["due"]), "", texts["due"][row])
        for entry in parse_list(texts["windows"][row]):
            opens, _, closes = entry.partition("..")
            yield span(row, (own["windows"],) * 2, opens.strip(), closes.strip() if ".." in entry else "?")


def _pass_midnight(clock: Timebase, key: str, spans: list[_Span], depots: set[str]) -> None:
    """Put each shift and window on the day on which the routes can meet it."""
    if any(stamp and stamp.day for span in spans for stamp in map(_stamp, span.texts)):
        return
    shifts = _shifts(spans, depots)
    first, last = _horizon(shifts) if shifts else (_first_opening(spans), math.inf)
    is_stated = any(shift.wraps for shift in shifts)
    is_night = is_stated or _EVENING <= first < DAY or any(span.wraps for span in spans)
    if not is_night:
        return
    moved = {}
    for at, span in enumerate(spans):
        if math.isnan(span.opens) or math.isnan(span.closes) or span.opens > span.end or not any(span.texts):
            continue
        if span.wraps and span.closes and span.end - span.opens > _NIGHT:
            cause = f"{span.texts[0]} to {span.texts[1]} is read as ending on the next day; check that it is so meant"
            warn(f"{span.place}: {cause}")
        if span.table.schema.kind == "vehicles" and span.texts[0]:
            later = DAY * (span.opens < first)
            moved[at] = (span.opens + later, span.end + later)
        else:
            moved[at] = _on_its_day(span, first, last)
    guessed = [spans[at] for at, (opens, closes) in moved.items() if opens > spans[at].opens or closes > spans[at].end]
    for span in guessed[:1] if not is_stated else ():
        cause = f"{span.texts[0] or span.texts[1]} is read as on the next day, since work begins at {_shown(first)}"
        warn(f"{span.place}: {cause} ({len(guessed)} such in all); to say so, write 02:00 as 26:00, or give dates")
    if is_stated or guessed:
        clock.nights[key] = first
    _rewrite(spans, moved)


def _shifts(spans: list[_Span], depots: set[str]) -> list[_Span]:
    """When routes run: the vehicles' shifts, or else the depots' windows. Empty if some route may start at any time."""
    of_vehicles = [span for span in spans if span.table.schema.kind == "vehicles"]
    names = next((span.table.text("node") for span in spans if span.table.schema.kind != "vehicles"), [])
    of_depots = [span for span in spans if span.table.schema.kind != "vehicles" and names[span.row] in depots]
    for own in (of_vehicles, of_depots):
        known = [span for span in own if math.isfinite(span.opens)]
        if known and (any(span.wraps for span in known) or {s.row for s in known} == {s.row for s in own}):
            return known
    return []


def _horizon(shifts: Sequence[_Span]) -> tuple[float, float]:
    """From the earliest start that does not fall into the morning of a night shift, to the last end."""
    morning = max((shift.closes for shift in shifts if shift.wraps), default=0.0)
    starts = [shift.opens for shift in shifts]
    first = min([start for start in starts if start >= morning] or starts)
    ends = [shift.end + DAY * (shift.opens < first) for shift in shifts]
    return first, math.inf if any(map(math.isnan, ends)) else max(ends)


def _first_opening(spans: list[_Span]) -> float:
    """With no shift to go by, and some window across midnight, work begins after the longest time without opening."""
    opens = sorted({span.opens for span in spans if 0 <= span.opens < DAY})
    if not any(span.wraps for span in spans):
        return 0.0
    return max(zip(opens, [opens[-1] - DAY, *opens]), key=lambda pair: pair[0] - pair[1])[0]


def _on_its_day(span: _Span, first: float, last: float) -> tuple[float, float]:
    """A window comes back each day. Of those that work from `first` to `last` meets, it is the one met longest."""
    opens, closes, end = span.opens, span.end, first + _NIGHT if last == math.inf else last
    if max(opens, span.closes if math.isfinite(closes) else 0) > DAY:  # it says its day itself
        return opens, closes
    if not math.isfinite(closes - opens):
        own = opens if math.isfinite(opens) else closes
        later = DAY * (own < first and (own + DAY <= end or (own == closes and DAY < last < math.inf)))
        return opens + later, closes + later
    if closes - opens >= DAY - 60 and not span.wraps:  # open all day
        return opens, closes + DAY * (end > DAY)
    met = {
        later: min(closes + later, last if later <= 0 else end) - max(opens + later, first)
        for later in (0, DAY, *[-DAY] * span.wraps)
    }
    later = max(met, key=met.__getitem__) if max(met.values()) >= 0 else 0
    opens, closes = max(opens + later, 0.0), closes + later
    if sum(length > 0 for length in met.values()) > 1:
        cause = f"the routes can meet this window on two days, and only {_shown(opens)} to {_shown(closes)} is used"
        warn(f"{span.place}: {cause}; to give both, list them as in 22:00..23:00|28:00..30:00 under 'time_windows'")
    return opens, closes


def _rewrite(spans: list[_Span], moved: dict[int, tuple[float, float]]) -> None:
    lists: dict[tuple[int, str], list[tuple[float, str]]] = defaultdict(list)
    for at, span in enumerate(spans):
        ends = moved.get(at, (span.opens, span.closes))
        pairs = zip(span.texts, ends, (span.opens, span.closes))
        texts = [_shown(new) if at in moved and new != old else text for text, new, old in pairs]
        if span.names[0] and span.names[0] == span.names[1]:
            entries = lists[span.row, span.names[0]]
            entries.append((ends[0], "..".join(texts).removesuffix("..?")))
            span.table.put(span.row, span.names[0], "|".join(text for _, text in sorted(entries)))
            continue
        for name, text, old in zip(span.names, texts, span.texts):
            if name and text != old:
                span.table.put(span.row, name, text)
