"""Short names for problems: no folders or endings, but for what it takes to tell them apart."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import PureWindowsPath

from ..problems.names import name_key
from ..runs.agreement import problem_of
from ..runs.rows import Row, swept
from ..solving.shared_options import READING
from .summary import by_problem, grouped

_ENDING = re.compile(r"(?<=[^/\\])\.[A-Za-z][A-Za-z0-9]{0,5}(\.gz)?$")
_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:[/\\]")
_GENERIC = ("arcs", "edges")  # such a file is known by its folder
_OPTIONS = {name_key(name) for name in READING}


def short_names(rows: Sequence[Row], endings: bool = False) -> dict[str, str]:
    """A distinct name for each key of `by_problem`."""
    families, names = family_names(rows, endings), {}
    for key, (row, *_) in by_problem(rows).items():
        point = swept(row)
        names[key] = families[_family(row)] + point.suffix() or row["instance"] if point else families[_family(row)]
    return _told_apart(names, lambda keys: None)


def family_names(rows: Sequence[Row], endings: bool = False) -> dict[str, str]:
    """A distinct name for each problem as it was before any sweep."""
    firsts = {family: own[0] for family, own in grouped(rows, _family).items()}
    paths = {key: point.instance if (point := swept(row)) else row["instance"] for key, row in firsts.items()}
    short = _shortened(set(paths.values()), endings)
    names = {key: short[path] for key, path in paths.items()}
    return _told_apart(names, lambda keys: _marks([firsts[key] for key in keys]))


def _family(row: Row) -> str:
    return point.family if (point := swept(row)) else problem_of(row)


def _shortened(paths: Iterable[str], endings: bool) -> dict[str, str]:
    """Each path in the shortest of its forms that no other path takes."""
    forms = {path: _forms(path, endings) for path in paths}
    while True:
        takers = grouped(forms, lambda path: forms[path][0])
        longer = [path for shared in takers.values() for path in shared if len(shared) > 1 and len(forms[path]) > 1]
        if not longer:
            return {path: own[0] for path, own in forms.items()}
        for path in longer:
            name = _ENDING.sub("", path)
            twins = [other for other in takers[forms[path][0]] if other != path and _ENDING.sub("", other) == name]
            forms[path] = _forms(path, True) if twins and not _ENDING.search(forms[path][0]) else forms[path][1:]


def _forms(path: str, endings: bool) -> list[str]:
    """From the shortest to the longest. A label that is no path has one form."""
    if not _ENDING.search(path) and not _ABSOLUTE.match(path):
        return [path]
    parts = [part for part in re.split(r"[/\\]", path if endings else _ENDING.sub("", path)) if part.strip(".")]
    forms = ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)] or [path]
    if len(parts) > 1 and _ENDING.sub("", parts[-1]).lower() in _GENERIC:
        return forms[1:] if endings else [*("/".join(parts[at:-1]) for at in range(len(parts) - 2, -1, -1)), forms[-1]]
    return forms


def _told_apart(names: dict[str, str], marks: Callable[[list[str]], list[str] | None]) -> dict[str, str]:
    """Equal names get their `marks`, or else numbers."""
    for name, keys in grouped(names, names.__getitem__).items():
        for key, mark in zip(keys, marks(keys) or range(1, len(keys) + 1)) if name and len(keys) > 1 else ():
            names[key] = f"{name} ({mark})"
    return names


def _marks(rows: list[Row]) -> list[str] | None:
    """What tells problems from one file apart: their jobs' own ids, or the options in which they differ."""
    ids = [row["id"].partition(" [")[0] for row in rows]
    if len(set(ids)) == len(ids) and not any(name.isdigit() or not name for name in ids):
        return ids
    varied = {name for row in rows if (point := swept(row)) for name in map(name_key, point.values)}
    keys = {name: key for name in rows[0] if (key := name_key(name)) not in varied}
    options = [name for name, key in keys.items() if key in _OPTIONS or key.startswith("limit")]
    differing = [name for name in options if len({row.get(name) for row in rows}) > 1]
    marks = [", ".join(f"{name}={PureWindowsPath(row[name]).name}" for name in differing if row[name]) for row in rows]
    return [mark or "as it is" for mark in marks] if max(Counter(marks).values()) == 1 else None
