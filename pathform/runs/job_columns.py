"""What each column of a jobs table stands for."""

import os
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..problems import InputError, InputWarning
from ..problems.errors import nearest, warn
from ..problems.formats.headers import ENDS, LIMIT, rule_headers, subject
from ..problems.formats.table import Table
from ..problems.names import name_key
from .job import Job, digest

_PREFIXES = ("limit_", "use_")


class Columns:
    """`options` gives the option that a column sets: one of `known`, `limit_<resource>` or `use_<resource>`.

    A header such as `Speed Limit` may be a mere note, so it sets a limit only where the job has such a resource.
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
            elif name_key(name).startswith("limit") or name_key(name).endswith("limit"):
                self._maybe_limits.append(name)
            else:
                self._warn_if_near(name, known)
        limits: dict[str, str] = {}
        for name in [
            *(name for name, option in self.options.items() if option.startswith("limit_")),
            *self._maybe_limits,
        ]:
            key = name_key(name)
            resource = key.removeprefix("limit") if key.startswith("limit") else key.removesuffix("limit")
            if limits.setdefault(resource, name) != name:
                raise table.clash(limits[resource], name)

    def further_limits(self, job: Job, cells: dict[str, str]) -> dict[str, str]:
        """The resource of the job's problem that each of a row's other cells sets a limit on."""
        filled = [name for name in self._maybe_limits if cells[name]]
        resources = self._resources_of(job) if filled else None
        if resources is None:
            return {}
        rules = rule_headers(resources, LIMIT)
        for name in filled:
            if name_key(name) not in rules and name not in self._doubted:
                self._doubted.add(name)
                self._warn(name, f"names no resource of {job.instance}", "")
        return {name: rules[name_key(name)][0] for name in filled if name_key(name) in rules}

    def _resources_of(self, job: Job) -> list[str] | None:
        """None if the problem cannot be read, which its job will report."""
        reading = {name: value for name, value in job.reading.items() if name != "limits"}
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
