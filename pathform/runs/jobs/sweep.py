"""Sweeps: each job again for each value of an option, or for each combination of several."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from ...problems import InputError, Problem
from ...problems.errors import located, suggest
from ...problems.names import name_key
from ...solving.methods import METHODS, SEARCH_OPTIONS, parse_method
from ...solving.options import read_options
from ...solving.shared_options import READING, SOLVING
from .cells import PLAIN_READING, parse_cell, reading_with
from .job import Job, Swept, digest, with_options

_PREFIXES = {f"{option.each}_": name for name, option in READING.items() if option.each}


@dataclass(frozen=True)
class Axis:
    """An option with its values by their texts. `kind` says whose it is: "problem", "solve" or "method"."""

    name: str
    kind: str
    values: dict[str, Any]


def parse_sweeps(texts: Iterable[str]) -> list[tuple[str, list[str]]]:
    """From `NAME=V1,V2`. Semicolons can part the values instead, where these hold commas."""
    sweeps = []
    for text in texts:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals or not name:
            raise InputError(f"--sweep {text}: write an option and its values, as in --sweep limit_time=20,25,30")
        between = ";" if ";" in values else ",(?=[^,]*:)" if name.lower() == "penalty" else ","
        sweeps.append((name, re.split(between, values)))
    return sweeps


class OptionSweep:
    """`expand` the jobs of each problem, then `check` that no option was swept in vain.

    `reading` and `solving` are the options given for all jobs, none of which can be swept too.
    """

    def __init__(
        self, sweeps: Iterable[tuple[str, Iterable[Any]]], reading: Mapping[str, Any], solving: Collection[str]
    ) -> None:
        self.axes: list[Axis] = []
        self._taken: set[str] = set()
        each = [prefix + resource for prefix, option in _PREFIXES.items() for resource in reading.get(option, ())]
        given = set(map(name_key, [*reading, *solving, *each]))
        for name, values in sweeps:
            with located(f"sweep of {name}"):
                axis = _axis(name, values)
                if any(name_key(axis.name) == name_key(other.name) for other in self.axes):
                    raise InputError("it is swept twice; list all its values at once")
                if name_key(axis.name) in given:
                    raise InputError("it is also given on its own; drop one of the two")
            self.axes.append(axis)

    def first_reading(self, reading: dict[str, Any]) -> dict[str, Any]:
        """The options of `read` at the sweep's first point."""
        return reading_with(reading, {a.name: next(iter(a.values.values())) for a in self.axes if a.kind == "problem"})

    def expand(self, jobs: Sequence[Job], own: Collection[str] = ()) -> Iterator[Job]:
        """The jobs of one problem at each point. They keep the options that are their `own`, and are not keyed anew."""
        if not self.axes:
            yield from jobs
            return
        kept = set(map(name_key, own))
        axes = [axis for axis in self.axes if name_key(axis.name) not in kept and not jobs[0].error]
        self._taken |= {axis.name for axis in self.axes if jobs[0].error}  # a bad row says enough
        for point in _points(axis for axis in axes if axis.kind != "method"):
            for job in jobs:
                for options in _points(axis for axis in axes if axis.kind == "method" and _takes(job, axis.name)):
                    yield self._at(job, point | options)

    def check(self) -> None:
        for axis in self.axes:
            if axis.name not in self._taken:
                owners = [name for name, method in METHODS.items() if axis.name in method.all_options]
                cause = "every row of the jobs table has its own value, and a sweep fills only empty cells"
                if axis.kind == "method":
                    cause = f"no method here leaves this option open; it is one of {', '.join(owners)}"
                raise InputError(f"sweep of {axis.name}: {cause}")

    def _at(self, job: Job, point: dict[str, str]) -> Job:
        self._taken |= point.keys()
        values = {
            kind: {a.name: a.values[point[a.name]] for a in self.axes if a.kind == kind and a.name in point}
            for kind in ("problem", "solve", "method")
        }
        if values["problem"] and isinstance(job.source, Problem):
            advice = 'make one for each value, and label them: compare({"tight": p1, "loose": p2}, ...)'
            raise InputError(f"sweep of {next(iter(values['problem']))}: a Problem is read already; {advice}")
        swept = Swept(
            digest(job.instance, job.problem_key, job.reading),
            job.instance,
            job.label,
            {axis.name: point.get(axis.name, "") for axis in self.axes},
            [axis.name for axis in self.axes if axis.kind == "method"],
        )
        method, solving = job.method, job.solving | values["solve"]
        with located(f"sweep of {', '.join(values['method'])}"):
            if isinstance(method, str) and values["method"]:
                method = with_options(method, values["method"])
                parse_method(method)
                solving = {name: value for name, value in solving.items() if name not in values["method"]}
            else:
                solving |= read_options(job.label, SEARCH_OPTIONS, values["method"])
        headers = {name_key(header): header for header in job.cells}
        cells = job.cells | {
            (header := headers.get(name_key(name), name)): text or job.cells.get(header, "")
            for name, text in swept.values.items()
        }
        reading = reading_with(job.reading, values["problem"])
        instance = job.instance + swept.suffix()
        return replace(
            job, instance=instance, method=method, reading=reading, solving=solving, cells=cells, swept=swept
        )


def _axis(spelt: str, given: Iterable[Any]) -> Axis:
    name = re.sub("[- ]+", "_", spelt.strip().lower().lstrip("-"))
    of_methods = [option for method in METHODS.values() for option in method.all_options]
    if name in PLAIN_READING or name.startswith(tuple(_PREFIXES)):
        kind = "problem"
    elif name in SOLVING or name in of_methods:
        kind = "solve" if name in SOLVING else "method"
    elif name in ("method", "instance"):
        raise InputError(f"{name}s need no sweep; " + ("repeat -m" if name == "method" else "list them"))
    else:
        hint = suggest(name, [*(f"{prefix}<resource>" for prefix in _PREFIXES), *SOLVING, *PLAIN_READING, *of_methods])
        raise InputError(f"no job has such an option{hint} (the limit on a resource is limit_{name})")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"its values must be a list, not {given!r}")
    values: dict[str, Any] = {}
    for text in (str(value).strip() for value in given):
        if not text:
            raise InputError("one of its values is empty")
        value = text if kind == "method" else parse_cell(name, text, Path(), lambda: ".")
        if value in values.values():
            raise InputError(f"the value {text} is there twice")
        values[text] = value
    if not values:
        raise InputError("it has no values")
    return Axis(name, kind, values)


def _points(axes: Iterable[Axis]) -> Iterator[dict[str, str]]:
    return map(dict, product(*([(axis.name, text) for text in axis.values] for axis in axes)))


def _takes(job: Job, option: str) -> bool:
    """Whether the job's method has the option, and its name does not set it."""
    if not isinstance(job.method, str):
        return option in SEARCH_OPTIONS
    method, given = parse_method(job.method)
    return option in method.all_options and option not in given
