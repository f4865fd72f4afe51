"""The meaning of the vehicles table."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...errors import InputError, located, warn
from ...limits import Limit, show
from ...names import name_key
from ...numerics.sizes import LARGEST_NUMBER
from ...resource import Resource
from ...rules import VEHICLE_COLUMNS
from ...vehicle import BY_RESOURCE, Vehicle
from ..cells.schema import Schema
from ..cells.table import Cells, Table
from ..cells.values import TimeReader, parse_any_number, parse_limit
from ..draft import Draft
from .columns import finite_numbers, require_distinct, sizes, skills_by_row, time_reader, warn_of_bare_hours
from .rule_columns import Rule, vehicle_rules

VEHICLES = Schema(
    "vehicles",
    {
        "vehicle": (
            *("vehicle", "name", "id", "vehicle id", "vehicle name", "van", "van id", "truck", "truck id", "driver"),
            *("plate", "reg", "registration", "vehicle type", "type"),
        ),
        "start": ("start", "source", "origin", "start depot", "start location", "start node"),
        "end": ("end", "target", "destination", "end depot", "end location", "end node"),
    },
    names=("vehicle", "start", "end"),
    optional=("count", "fixed_cost", "factor_cost", "min_count", "skills"),
    sheets=("vehicles",),
    may_lack=("vehicle", "start", "end"),
    bare=("fixed_cost",),
)
_DEPOTS = ("depot", "base", "homedepot")
_MEANINGS = {
    "vehicle": "the vehicle's name",
    "start": "the node where it starts",
    "end": "the node where it ends",
    "count": "how many there are",
    "min_count": "how many must be used",
    "fixed_cost": "the cost of using one",
    "factor_cost": "the factor on the costs of its arcs",
    "skills": "its skills",
}
_RULE_MEANINGS = {
    "min": "the earliest start, in {!r}",
    "max": "the most {!r} at the end of a route",
    "limit": "the limit on {!r} at the end of a route",
    **{field: column.meaning for field, column in VEHICLE_COLUMNS.items()},
}


def name_depots(table: Table) -> None:
    """A `Start` or an `End` that holds times of day is a shift's. A `Depot` stands for those that are missing."""
    for end in (end for end in ("start", "end") if end in table and table.time_share(end) == 1):
        if all(":" in text for text in table.text(end) if text) and f"shift_{end}" not in table:
            table.rename(end, f"shift_{end}")
    depot = next((name for name in table.columns if name_key(name) in _DEPOTS), None)
    if depot and (missing := [end for end in ("start", "end") if end not in table]):
        table.rename(depot, missing[0])
        for end in missing[1:]:
            table.add(end, Cells(table.columns["start"]), table.spelling["start"])


def _ends(draft: Draft, table: Table, options: dict[str, Any]) -> Iterator[list[int]]:
    """The node where each row starts, then where each ends. An option stands for a missing column, and is taken."""
    for end, option in (("start", "source"), ("end", "target")):
        if end in table:
            nodes = []
            for row, name in enumerate(table.names(end)):
                with located(table.place(row)):
                    nodes.append(draft.node(name, end))
            yield nodes
        elif options.get(option) is not None:
            with located(draft.origin):
                yield [draft.node(options.pop(option), option)] * len(table)
        else:
            cause = table.schema.lacks(end, list(table.spelling.values()))
            raise InputError(f"{table.origin}: {cause}, or give --{option} for all vehicles")


def add_vehicles(draft: Draft, table: Table, options: dict[str, Any]) -> list[str]:
    """Gives the columns that have no effect."""
    names = table.names("vehicle") if "vehicle" in table else [f"vehicle {row + 1}" for row in range(len(table))]
    starts, ends = _ends(draft, table, options)
    counts, least = _counts(table, "count", 1), _counts(table, "min_count", 0)
    factors = sizes(table, "factor_cost", 1.0, "a factor").tolist()
    fixed_costs = finite_numbers(table, "fixed_cost", 0.0).tolist()
    columns = vehicle_rules(table, [resource.name for resource in draft.resources])
    rules = _rules(draft, table, columns)
    meanings = _MEANINGS | {own: _RULE_MEANINGS[rule].format(name) for (name, rule), own in columns.items()}
    if table.spelling.get("start", "") == table.spelling.get("end"):
        meanings |= dict.fromkeys(("start", "end"), "the node where it starts and ends")
    draft.explain(table, meanings)
    skills = skills_by_row(table, "skills") if "skills" in table else [frozenset[str]()] * len(table)
    require_distinct(table, "vehicle", names)
    draft.vehicles = []
    for row, name in enumerate(names):
        if least[row] > counts[row]:
            raise table.error(row, "min_count", f"{least[row]} is more than this row's count of {counts[row]}")
        start, end = starts[row], ends[row]
        own = {"fixed_cost": fixed_costs[row], "factor_cost": factors[row], "skills": skills[row], **rules[row]}
        if counts[row]:
            draft.vehicles.append(Vehicle(name, start, end, count=counts[row], min_count=least[row], **own))
        else:
            draft.idle_depots += [start, end]
    if not draft.vehicles:
        raise InputError(f"{table.origin}: the vehicles table has no vehicle")
    if any(skills) and not draft.skills:
        warn(f"{table.origin}: column {table.spelling['skills']!r} has no effect, as no node needs a skill")
    return [name for name in table.columns if name not in meanings]


def _rules(draft: Draft, table: Table, columns: dict[Rule, str]) -> list[dict[str, Any]]:
    """For each row, the fields of its vehicle that the rules' columns give."""
    rows: list[dict[str, Any]] = [{key: {} for key in BY_RESOURCE} for _ in range(len(table))]
    resources = {resource.name: resource for resource in draft.resources}
    for (name, rule), column in sorted(columns.items(), key=lambda item: item[0][1] != "min"):
        if size := VEHICLE_COLUMNS.get(rule):
            time = time_reader(table, column, draft.clock, name, "duration") if size.is_duration else None
            values = sizes(table, column, size.idle, f"a {rule}", time)
            for row, (own, value) in enumerate(zip(rows, values.tolist())):
                if not name and value % 1 > 0:
                    raise table.error(row, column, f"{show(value)} is not a whole number")
                own[rule] = {**own[rule], name: value} if name else value
            if size.on_arcs and (values != size.idle).any() and not resources[name].arc_use.any():
                cause = f"{size.on_arcs} what arcs use, and none uses {name!r}"
                warn(f"{table.origin}: column {table.spelling[column]!r} has no effect, as {cause}")
            continue
        time = time_reader(table, column, draft.clock, name, "moment" if rule == "min" else "total")
        if rule == "min":
            for own, start in zip(rows, _starts(table, column, resources[name], time)):
                own["shift"] |= {name: Limit(lower=start)} if start > -math.inf else {}
        else:
            for row, text in enumerate(table.text(column)):
                if text and not (parse_any_number(text) or 0) >= LARGEST_NUMBER:
                    decimal = table.mark(row, column)
                    with located(table.place(row, column)):
                        resource, limit = draft.resource(name, "a limit"), parse_limit(text, decimal, time)
                        _add_limit(rows[row], resource, rule, limit, draft.clock.shown(name))
    for (name, rule), column in columns.items():
        if rule in ("min", "max"):
            warn_of_bare_hours(table, column, draft.clock, name)
    return rows


def _add_limit(own: dict[str, Any], resource: str, rule: str, limit: Limit, shown: Callable[[float], str]) -> None:
    """A maximum ends the shift, where one begins. Either way it bounds the total at the end."""
    if rule == "max" and limit.lower > -math.inf:
        raise InputError(f"a maximum is one number; put a range in a column 'limit_{resource}'")
    bounds = own["shift" if rule == "max" and resource in own["shift"] else "limits"]
    bounds[resource] = both = bounds.get(resource, limit) & limit
    if bounds is own["shift"] and both.lower > both.upper:
        raise InputError(f"the shift ends at {shown(both.upper)}, before it begins at {shown(both.lower)}")


def _starts(table: Table, column: str, resource: Resource, time: TimeReader | None) -> list[float]:
    starts = finite_numbers(table, column, -math.inf, time)
    for row in np.flatnonzero((starts < 0) & (starts > -math.inf))[:1]:
        warn(f"{table.place(row, column)}: {show(starts[row])} has no effect, as no route starts before 0")
    if not (resource.arc_use.any() or resource.has_windows or resource.due is not None):
        for row in np.flatnonzero(starts > 0)[:1]:
            start, name = show(starts[row]), resource.name
            cause = f"this begins a shift, so {name!r} counts from {start}"
            warn(f"{table.place(row, column)}: {cause}; for a least total, write {start}.. under 'limit_{name}'")
    return starts.tolist()


def _counts(table: Table, column: str, empty: int) -> list[int]:
    counts = table.numbers(column, float(empty)).tolist()
    for row, count in enumerate(counts):
        if not (count >= 0 and count.is_integer()):
            raise table.error(row, column, f"{show(count)} is not a whole number of vehicles")
    return list(map(int, counts))
