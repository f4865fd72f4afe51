"""What each column of a jobs table stands for."""

import os
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..problems import InputError, InputWarning
from ..problems.errors import nearest, warn
from ..problems.formats.field_words import LOADS
from ..problems.formats.headers import AMOUNTS, ENDS, LIMIT, rule_headers, subject, subject_keys
from ..problems.formats.table import Table
from ..problems.names import name_key
from .job import Job, digest

_PREFIXES = ("limit_", "use_")
_BOUNDS = LIMIT | AMOUNTS


class Columns:
    """`options` gives the option that a column sets: one of `known`, `limit_<resource>` or `use_<resource>`.

    A header such as `Speed Limit` may be a mere note, so it sets a limit only where the job has such a resource.
    The same goes for every spelling of `capacity_<resource>` and `span_<resource>`.
    """

    def __init__(self, table: Table, known: Collection[str]) -> None:
        self.table, self.options = table, dict[str, str]()
        self._maybe_limits: list[str] = []
        self._resources: dict[str, list[str] | None] = {}
        self._doubted: set[str] = set()
        for name in table.columns:
            option = name if name.startswith(_PREFIXES) else re.sub("[- ]+", "_", name)
            if name in known or option.startswith(_PREFIXES):
                self.options[name] = option
            elif (resource := subject(table.spelling[name], ["use"])) and self._names_a_file(name):
                self.options[name] = f"use_{resource}"
            elif name_key(name) in _BOUNDS or subject_keys(name, _BOUNDS):
                self._maybe_limits.append(name)
            else:
                self._warn_if_near(name, known)
        limits: dict[str, str] = {}
        for name in [
            *(name for name, option in self.options.items() if option.startswith("limit_")),
            *self._maybe_limits,
        ]:
            key = name_key(name)
            word = next(word for word in _BOUNDS if key.startswith(word) or key.endswith(word))
            resource = f"{word} {key.removeprefix(word) if key.startswith(word) else key.removesuffix(word)}"
            if limits.setdefault(resource, name) != name:
                raise table.clash(limits[resource], name)

    def further_limits(self, job: Job, cells: dict[str, str]) -> dict[str, str]:
        """The option, such as `limit_load`, that each of a row's other cells sets on a resource of its problem."""
        filled = [name for name in self._maybe_limits if cells[name]]
        resources = self._resources_of(job) if filled else None
        if resources is None:
            return {}
        rules = rule_headers(resources, _BOUNDS)
        rules |= rule_headers(filter(None, (subject(name, ["drop"]) for name in resources)), {"capacity": "capacity"})
        loads = [load for load in LOADS if load in resources or f"{load}_drop" in resources]
        if len(loads) == 1 and not any(rules.get(name_key(name)) == (loads[0], "capacity") for name in filled):
            rules["capacity"] = (loads[0], "capacity")
        for name in filled:
            worded = subject_keys(name, LIMIT) or name in _BOUNDS or subject(self.table.spelling[name], AMOUNTS)
            if name_key(name) not in rules and name not in self._doubted and worded:
                self._doubted.add(name)
                self._warn(name, f"names no resource of {job.instance}", "")
        return {name: "{1}_{0}".format(*rules[name_key(name)]) for name in filled if name_key(name) in rules}

    def _resources_of(self, job: Job) -> list[str] | None:
        """None if the problem cannot be read, which its job will report."""
        reading = job.reading | {"limits": dict.fromkeys(job.reading.get("limits", ()), "inf")}  # only names count
        key = digest(job.source, reading)
        if key not in self._resources:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", InputWarning)
                    self._resources[key] = [item.name for item in replace(job, reading=reading).load().resources]
            except InputError:
                self._resources[key] = None
        return self._resources[key]

    def _names_a_file(self, name: str) -> bool:
        folder = Path(self.table.origin).parent
        return any(os.path.isfile(folder / text.replace("\\", "/")) for text in self.table.text(name))

    def _warn_if_near(self, name: str, known: Collection[str]) -> None:
        match = nearest(name, known, 0.75) if name not in ("note", "notes") else None
        if name in ("plugin", "plugins"):
            self._warn(name, "cannot name code to run", "--plugin on the command line")
        elif nearest(name[:6], ["limit_"], 0.75):
            self._warn(name, "is no option", "'limit_<resource>'")
        elif resource := subject(self.table.spelling[name], ENDS):
            self._warn(name, "is no option", f"'limit_{resource}'" + " or 'time_limit'" * (resource == "time"))
        elif match:
            self._warn(name, "is no option", repr(match))

    def _warn(self, name: str, cause: str, meant: str) -> None:
        hint = f"; did you mean {meant}?" if meant else ""
        warn(f"{self.table.origin}: column {name!r} {cause}, so it is only carried along{hint}")
