"""What marks a kind of table, and which column each of its headers stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..names import name_key
from .headers import header_name


@dataclass(frozen=True)
class Schema:
    """What marks a kind of table.

    `keys` maps each column that must exist to the headers that can stand for it, best first, and `optional` lists
    the other columns that have a meaning. `names` are the columns that hold text even where it looks like a number.
    If `rows_stand_alone`, one bad row spoils no other. A table with the column `signature` is one that Pathform
    wrote: its own headers are spelt exactly, and any that resemble them are a user's. In a workbook, it is on the
    sheet with one of the names `sheets`, or else on the first. The numbers of `degrees` hold no thousands mark. A
    `long` one can have millions of rows, and how its numbers are spelt does not matter.
    """

    kind: str
    keys: Mapping[str, Sequence[str]]
    names: Sequence[str] = ()
    rows_stand_alone: bool = False
    optional: Sequence[str] = ()
    signature: str | None = None
    sheets: Sequence[str] = ()
    degrees: Sequence[str] = ()
    long: bool = False

    def find(self, headers: Sequence[Any]) -> dict[str, str]:
        """For each key that `headers` has, the name of the header that stands for it."""
        names = [header_name(header) for header in headers]
        by_key = {name_key(name): name for name in names}
        found = {}
        for key, aliases in self.keys.items():
            matches = [alias if alias in names else by_key.get(name_key(alias)) for alias in aliases]
            if match := next(filter(None, matches), None):
                found[key] = match
        return found

    def columns(self, headers: Sequence[Any], top: str) -> dict[int, str]:
        """The name of each column that has a header, by position. `top` is the header's place."""
        names = [header_name(header) for header in headers]
        keys = {header: key for key, header in self.find(names).items()}
        for key, aliases in self.keys.items():
            if key not in keys.values():
                found = ", ".join(name for name in names[:20] if name) or "nothing"
                hint = "; name the cost column with --cost-column" if key == "cost" else ""
                raise InputError(
                    f"{top}: the {self.kind} table has no column {aliases[0]!r} (its header has: {found}){hint}"
                )
        identity = str if self.signature in names else name_key
        optional = {identity(name): name for name in self.optional}
        columns, seen = dict[int, str](), dict[str, int]()
        for position, name in enumerate(names):
            if not name or name.startswith("unnamed: "):
                continue
            key = identity(name)
            name = keys.get(name, f"{name} column" if name in self.keys else optional.get(key, name))
            if (first := seen.get(key, next((at for at, own in columns.items() if own == name), None))) is not None:
                one, other = (str(headers[at]).strip() for at in (first, position))
                both = f", as {one!r} and {other!r}" * (one != other)
                raise InputError(f"{top}: two columns are named {columns[first]!r}{both}")
            seen[key], columns[position] = position, name
        return columns
