"""What each column of a jobs table stands for."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...problems import InputError, Problem
from ...problems.formats.cells.headers import AMOUNTS, LIMIT, rule_headers, subject, subject_keys
from ...problems.formats.cells.schema import LABEL, Schema
from ...problems.formats.cells.table import Table
from ...problems.formats.tables.field_words import LOADS
from ...problems.names import name_key
from .cells import parse_cell
from .idle_columns import advice, bounded, is_plain_label, meant, names_a_file
from .job import Job, digest, problem_digest

_PREFIXES = ("limit_", "use_")
_BOUNDS = LIMIT | AMOUNTS
_EVERYDAY = ("columns", "visit", "strict")
"""Options whose names may head a user's own column, in a table written for a release without them."""


def told(schema: Schema, columns: Mapping[str, str]) -> Schema:
    """A column that is an option stays one, as `--column speed=label` may mean the arcs'; `jobs.speed` names it."""
    options = {name_key(name) for name in schema.optional if name not in _EVERYDAY}
    return schema.told({header: meaning for header, meaning in columns.items() if name_key(header) not in options})


class JobColumns:
    """`options` gives the option that a column sets: one of the schema's, `limit_<resource>` or `use_<resource>`.

    A header such as `Speed Limit` may be a mere note, so it sets a limit only where the job has such a resource.
    The same goes for every spelling of `capacity_<resource>` and `span_<resource>`. Any other column is a label, or
    draws a warning.
    """

    def __init__(self, table: Table, schema: Schema) -> None:
        self.table, self.options = table, dict[str, str]()
        self._schema = schema
        self._known = known = schema.optional
        self._maybe_limits: list[str] = []
        self._idle: list[str] = []
        self._resources: dict[str, list[str] | None] = {}
        self._bears: dict[str, bool] = {}
        self._warnings: dict[str, str] = {}
        for name in (name for name in table.columns if schema.meaning(table.spelling[name]) != LABEL):
            option = name if name.startswith(_PREFIXES) else re.sub("[- ]+", "_", name)
            if name in known and (name not in _EVERYDAY or self._holds_values(name)) or option.startswith(_PREFIXES):
                self.options[name] = option
            elif (resource := subject(table.spelling[name], ["use"])) and names_a_file(table, name):
                self.options[name] = f"use_{resource}"
            else:
                self._maybe_limits += [name] * bool(name_key(name) in _BOUNDS or subject_keys(name, _BOUNDS))
                self._idle += [name] * (not is_plain_label(table, name, known))
        self._misspelt = [name for name in self._idle if meant(name, known) and not any(table.text(name))]
        limits: dict[str, str] = {}
        stated = [name for name, option in self.options.items() if option.startswith("limit_")]
        for name in stated + self._maybe_limits:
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
        return {name: "{1}_{0}".format(*rules[name_key(name)]) for name in filled if name_key(name) in rules}

    def warnings(self, job: Job, cells: dict[str, str], applied: Collection[str]) -> tuple[str, ...]:
        """For the cells of a row that do nothing. A column has one warning, whatever the row."""
        schema, spelling = told(self._schema, job.reading.get("columns", {})), self.table.spelling
        idle = [name for name in self._idle if (cells[name] or name in self._misspelt) and name not in applied]
        idle = [name for name in idle if schema.meaning(spelling[name]) != LABEL]
        for name in (name for name in idle if name not in self._warnings):
            resources = self._resources_of(job) if bounded(spelling[name]) or name in self._maybe_limits else ()
            if name not in self._maybe_limits or not cells[name]:
                cause = "cannot name code to run" if name in ("plugin", "plugins") else "is no option"
                hint = advice(name, spelling[name], self._known, resources or ())
            elif resources is not None:
                cause, hint = f"names no resource of {job.instance}", f"it has {', '.join(resources) or 'none'}"
            else:
                continue
            silence = f'--column "{spelling[name]}={LABEL}" says that it is a label'
            self._warnings[name] = (
                f"{self.table.origin}: column {spelling[name]!r} {cause}, so it is only carried along; "
                f"{hint} ({silence})"
            )
        return tuple(self._warnings[name] for name in idle if name in self._warnings)

    def of_the_problem(self, job: Job) -> dict[str, str]:
        """The job's `columns`, less those that name only a column of this table, and so must not change its key."""
        meanings = job.reading.get("columns", {})
        ways = [self._schema.ways_to_name(header) for header in self.table.spelling.values()]
        qualified, bare = {way[0] for way in ways}, {way[-1] for way in ways}
        bare -= {name_key(name) for name in self._known if name not in _EVERYDAY}
        kept = {header: meaning for header, meaning in meanings.items() if name_key(header) not in qualified}
        for header in [header for header in kept if name_key(header) in bare]:
            rest = {other: meaning for other, meaning in kept.items() if other != header}
            if (key := digest(job.files, kept, header)) not in self._bears:
                self._bears[key] = _differ(_probe(job, kept), _probe(job, rest))
            kept = kept if self._bears[key] else rest
        return kept

    def _resources_of(self, job: Job) -> list[str] | None:
        """None if the problem cannot be read, which its job will report."""
        limits = dict.fromkeys(job.reading.get("limits", ()), "inf")  # only names count
        job = replace(job, reading=job.reading | {"limits": limits})
        if (key := digest(job.source, job.reading)) not in self._resources:
            problem = _probe(job, job.reading.get("columns", {}))
            self._resources[key] = None if problem is None else [item.name for item in problem.resources]
        return self._resources[key]

    def _holds_values(self, name: str) -> bool:
        texts = set(self.table.text(name)) - {""}
        for text in texts:
            with suppress(InputError):
                parse_cell(name, text, Path(), lambda: ".")
                return True
        return not texts


def _probe(job: Job, columns: Mapping[str, str]) -> Problem | None:
    with suppress(InputError):
        return replace(job, reading=job.reading | {"columns": columns, "strict": False}).load_quietly()
    return None


def _differ(said: Problem | None, unsaid: Problem | None) -> bool:
    """Whether saying what a column is changes the problem, or spares it a warning."""
    if said is None or unsaid is None:
        return True
    spared = set(unsaid.presentation.warnings) - set(said.presentation.warnings)
    return bool(spared) or problem_digest(said) != problem_digest(unsaid)
