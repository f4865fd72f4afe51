"""What marks a kind of table, and which column each of its headers stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...errors import InputError
from ...names import name_key
from .headers import header_name

LABEL = "label"
_OTHER_WAYS = {
    "cost": ", or name the cost column with --cost-column",
    "from": "; a table of stops needs 'x' and 'y', or 'lat' and 'lon', instead",
}
_TABLES = {"nodes": ("nodes", "stops"), "stops": ("nodes", "stops")}


def column_meanings(given: Any) -> dict[str, str]:
    """The option `columns`, by header: from a mapping, a list of entries like `a=demand`, or those between bars."""
    if hasattr(given, "items"):
        entries = [(str(header), str(meaning or "")) for header, meaning in given.items()]
    elif isinstance(given, str | list | None):
        texts = given.split("|") if isinstance(given, str) else given or ()
        entries = [str(text).rpartition("=")[::2] for text in texts if str(text).strip()]
    else:
        raise InputError(f"`columns` maps headers to meanings, as in {{'Weight': 'demand'}}, and is not {given!r}")
    meanings: dict[str, str] = {}
    for header, meaning in entries:
        if not (header.strip() and meaning.strip()):
            entry = f"{header}={meaning}" if header else meaning
            raise InputError(f'--column {entry}: write a header and what it is, as in --column "Weight (kg)=demand"')
        if name_key(header) in map(name_key, meanings):
            raise InputError(f"--column names {header.strip()!r} twice")
        meanings[header.strip()] = header_name(meaning)
    return meanings


@dataclass(frozen=True)
class Schema:
    """What marks a kind of table.

    `keys` maps each column that must exist to the headers that can stand for it, best first, and `optional` lists
    the other columns that have a meaning. `names` are the columns that hold text even where it looks like a number.
    If `rows_stand_alone`, one bad row spoils no other. A table with the column `signature` is one that Pathform
    wrote: its own headers are spelt exactly, and any that resemble them are a user's. In a workbook, it is on the
    sheet with one of the names `sheets`, or else on the first. The numbers of `degrees` hold no thousands mark. A
    `long` one can have millions of rows, and how its numbers are spelt does not matter. `said` holds what the user
    says that columns are, by the keys of their headers; it is None for a table that `--column` does not bear on.
    The keys that it `may_lack` mark it, but need not exist. The columns `bare` may have a unit in brackets.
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
    may_lack: Sequence[str] = ()
    bare: Sequence[str] = ()
    said: Mapping[str, str] | None = field(default=None, compare=False)

    def told(self, columns: Mapping[str, str]) -> "Schema":
        """The schema with the user's `column_meanings`."""
        return replace(self, said={name_key(header): meaning for header, meaning in columns.items()})

    def ways_to_name(self, header: Any) -> list[str]:
        """The keys by which `--column` can name a header: with its table before it, or alone."""
        tables = _TABLES.get(self.kind, (self.kind,))
        return [*(name_key(f"{table}.{header}") for table in tables), name_key(str(header))]

    def meaning(self, header: Any) -> str | None:
        """What the user says that a column is."""
        said = self.said
        return next((said[key] for key in self.ways_to_name(header) if key in said), None) if said else None

    def name(self, header: Any) -> str:
        """What the user calls a column, or else its header. A label gets a name that no rule can take for its own."""
        meaning = self.meaning(header)
        return f"({header_name(header)}) {LABEL}" if meaning == LABEL else meaning or header_name(header)

    def names_of(self, headers: Sequence[Any]) -> list[str]:
        """The `name` of each header. A `bare` one loses its unit, unless that tells it from another."""
        names = [self.name(header) for header in headers]
        stems = [name_key(re.sub(r"(?<=.)[(\[].*[)\]]$", "", name)) for name in names] if self.bare else []
        bare = {name_key(name): name for name in self.bare}
        for at, key in enumerate(stems):
            if key in bare and key != name_key(names[at]) and stems.count(key) == 1:
                names[at] = bare[key]
        return names

    def find(self, headers: Sequence[Any]) -> dict[str, str]:
        """For each key that `headers` has, the name of the header that stands for it."""
        names = dict(zip(self.names_of(headers), map(header_name, headers)))
        by_key = {name_key(name): header for name, header in names.items()}
        found = {}
        for key, aliases in self.keys.items():
            matches = [names.get(alias) or by_key.get(name_key(alias)) for alias in aliases]
            if match := next(filter(None, matches), None):
                found[key] = match
        return found

    def lacks(self, key: str, headers: Sequence[str]) -> str:
        """The cause for refusing a table that has these headers, and not this key."""
        found = ", ".join(filter(None, headers[:20])) or "nothing"
        cause = f"the {self.kind} table has no column {self.keys[key][0]!r} (its header has: {found})"
        if self.said is None:
            return cause
        return f'{cause}; say which it is with --column "HEADER={key}"{_OTHER_WAYS.get(key, "")}'

    def columns(self, headers: Sequence[Any], top: str) -> dict[int, str]:
        """The name of each column that has a header, by position. `top` is the header's place."""
        names, found_keys = self.names_of(headers), {header: key for key, header in self.find(headers).items()}
        keys = {name: key for name, header in zip(names, headers) if (key := found_keys.get(header_name(header)))}
        for key in self.keys:
            if key not in keys.values() and key not in self.may_lack:
                raise InputError(f"{top}: {self.lacks(key, list(map(header_name, headers)))}")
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
