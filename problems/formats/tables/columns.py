"""What the tables of a problem ask of their columns."""

from collections.abc import Collection, Iterable
from unicodedata import normalize

import numpy as np

from ...errors import InputError, warn
from ...limits import show
from ...names import name_key
from ...numerics.arrays import Floats
from ...numerics.sizes import LARGEST_NUMBER
from ...vehicle import skill_set
from ..cells.clock import Timebase
from ..cells.table import Table
from ..cells.values import TimeReader, parse_any_number, parse_list
from ..draft import Draft


def numeric_columns(table: Table, names: Iterable[str], draft: Draft, timed: Collection[str] = ()) -> list[str]:
    """Of these columns, the resources: those in which at least half of the filled cells are numbers.

    In the columns `timed`, a time counts as a number.
    """
    numeric = []
    for name in names:
        share = table.numeric_share(name)
        if share >= 0.5 or (name in timed and share + table.time_share(name) >= 0.5):
            numeric.append(name)
        else:
            holds_numbers(table, name, draft, None)
    return numeric


def holds_numbers(table: Table, name: str, draft: Draft, empty: float | None) -> bool:
    """Whether a column can be a resource. If it cannot, the draft keeps the cause, for a rule that names it."""
    try:
        require_finite(table, name, table.numbers(name, empty))
    except InputError as error:
        draft.not_resources[name] = str(error)
        return False
    return True


def time_reader(table: Table, name: str, clock: Timebase, resource: str, role: str) -> TimeReader | None:
    """What reads the times in a column about a resource; see `Timebase.reader`."""
    return clock.reader(resource, role) or clock.reader(resource, role, table.time_share(name) >= 0.5)


def amounts(table: Table, name: str, empty: float | None, clock: Timebase, resource: str) -> Floats:
    """A column of what is used of a resource: numbers, or durations."""
    try:
        return table.numbers(name, empty, clock.reader(resource, "duration"))
    except InputError:
        return table.numbers(name, empty, time_reader(table, name, clock, resource, "duration"))


def warn_of_bare_hours(table: Table, name: str, clock: Timebase, resource: str) -> None:
    """Among times of day, 8 or 8.30 is more likely an hour, and 0.5 a spreadsheet's noon, than so many minutes."""
    times = clock.times.get(name_key(resource))
    for row, text in enumerate(table.text(name)) if times and times.clock and not clock.stated else ():
        if times and 0 < (number := parse_any_number(text) or 0) <= 24:
            cause = f"{text} is read as minutes, which is {times.moment(number)}; write a time of day like 08:30"
            warn(f"{table.place(row, name)}: {cause}")
            return


def require_finite(table: Table, name: str, values: Floats) -> Floats:
    for row in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
        raise table.error(row, name, f"{show(values[row])} is too large; numbers must stay below 1e15 in size")
    return values


def finite_numbers(table: Table, name: str, empty: float, time: TimeReader | None = None) -> Floats:
    """A column in which only `empty`, the value of an empty cell, may be infinite or NaN.

    Where that is an open end, so is a number beyond all others, such as the largest integer.
    """
    values = table.numbers(name, empty, time)
    if np.isinf(empty):
        values[values * np.sign(empty) >= LARGEST_NUMBER] = empty
    require_finite(table, name, np.where(np.isnan(values) | (values == empty), 0.0, values))
    return values


def sizes(table: Table, name: str, empty: float, what: str, time: TimeReader | None = None) -> Floats:
    """Like `finite_numbers`, with none below 0."""
    values = finite_numbers(table, name, empty, time)
    for row in np.flatnonzero(values < 0)[:1]:
        raise table.error(row, name, f"{show(values[row])} is negative; {what} is 0 or more")
    return values


def require_distinct(table: Table, column: str, names: list[str]) -> None:
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        if seen.setdefault(name, row) != row:
            raise table.error(row, column, f"{name!r} is also on {table.unit} {table.lines[seen[name]]}")


def skills_by_row(table: Table, column: str) -> list[frozenset[str]]:
    found = [skill_set(parse_list(normalize("NFKC", text))) for text in table.text(column)]
    joined = [(row, skill) for row, own in enumerate(found) for skill in sorted(own) if set(skill) & set(",;")]
    for row, skill in joined[:1]:
        warn(f"{table.place(row, column)}: {skill!r} is read as one skill; put bars between several, as in gas|cold")
    return found
