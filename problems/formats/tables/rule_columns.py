"""Which columns of the nodes and vehicles tables hold rules."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...errors import InputError
from ...names import name_key
from ...rules import VEHICLE_COLUMNS
from ..cells.headers import ENDS, LIMIT, rule_headers, subject_keys
from ..cells.table import Table

Rule = tuple[str, str]
"""A resource, and what a column says of it, such as "max" or "capacity"."""
SIZE_WORDS = {word: own.field for own in VEHICLE_COLUMNS.values() if own.by_resource for word in own.words}
_ALONE = {
    name_key(word): ("", own.field) for own in VEHICLE_COLUMNS.values() if not own.by_resource for word in own.words
}
_WINDOWS, _DROP, _LATENESS = {"windows": "windows"}, {"drop": "drop"}, {"due": "due", "late cost": "late_cost"}
VEHICLE_WORDS = LIMIT | ENDS | SIZE_WORDS
NODE_WORDS = ENDS | _WINDOWS | _DROP | _LATENESS
"""The words that make a rule of a resource's name in each table."""


class Named(NamedTuple):
    """The keys of the resources that options and vehicles have some rule on, and of those with a capacity."""

    resources: set[str]
    loads: set[str]

    @classmethod
    def by(cls, vehicles: Table | None, options: Collection[str], capacities: Collection[str]) -> "Named":
        headers = [name for name in vehicles.columns if name not in vehicles.schema.optional] if vehicles else []
        resources = {key for header in headers for key in subject_keys(header, VEHICLE_WORDS)}
        loads = {key for header in headers for key in subject_keys(header, ["capacity"])}
        return cls(resources | {name_key(str(name)) for name in options}, loads | set(map(name_key, capacities)))


def node_rules(nodes: Table, further: list[str], on_arcs: list[str], named: Named) -> dict[Rule, str]:
    """The column of each rule, with resources given by their keys.

    `time_max` is always a window. Any other of the `further` columns is a rule if there is such a resource, unless the
    column is itself named as a resource by some rule. A drop needs a capacity instead, and makes its resource.
    """
    found = {name: (name_key(name[:-4]), name[-3:]) for name in nodes.columns if name.endswith(("_min", "_max"))}
    resources = [*(name for name in further if name not in found and is_amount(nodes, name)), *on_arcs]
    for subjects, words in ((resources, ENDS), (resources, _WINDOWS), (resources, _LATENESS), (named.loads, _DROP)):
        rules, taken = rule_headers(subjects, words), named.resources | {resource for resource, _ in found.values()}
        for name in further:
            if name not in found and name_key(name) in rules and name_key(name) not in taken:
                resource, rule = rules[name_key(name)]
                found[name] = (name_key(resource), rule)
    for name, (resource, rule) in list(found.items()):
        other = (resource, "late_cost" if rule == "due" else "due")
        if rule in _LATENESS.values() and other not in found.values():
            del found[name]
            _refuse_half_of_lateness(nodes, name, next(own for own in resources if name_key(own) == resource), rule)
    return _one_each(nodes, found)


def is_amount(nodes: Table, name: str) -> bool:
    return nodes.numeric_share(name) >= 0.5 or (name == "time" and nodes.time_share(name) > 0)


def _refuse_half_of_lateness(nodes: Table, name: str, resource: str, rule: str) -> None:
    """`due_time` is the usual name of a window's end, so on its own it is no lateness."""
    if nodes.numeric_share(name) + nodes.time_share(name) == 0 or name_key(name) == name_key(f"due {resource}"):
        return
    row = next(row for row, text in enumerate(nodes.text(name)) if text)
    raise half_of_lateness(nodes, row, name, resource, rule)


def half_of_lateness(nodes: Table, row: int, name: str, resource: str, rule: str) -> InputError:
    if rule == "due":
        cause = f"a due value needs a '{resource}_late_cost'; for one that must be kept, use '{resource}_max'"
        return nodes.error(row, name, cause)
    return nodes.error(row, name, f"a late cost needs a '{resource}_due', from which it counts")


def vehicle_rules(vehicles: Table, resources: list[str]) -> dict[Rule, str]:
    """The column of each rule. One that is on no resource has the name `""`."""
    rules = _ALONE | rule_headers(resources, SIZE_WORDS) | rule_headers(resources, LIMIT | ENDS)
    found = {}
    for name in (name for name in vehicles.columns if name not in (*vehicles.schema.keys, *vehicles.schema.optional)):
        if name_key(name) in rules:
            found[name] = rules[name_key(name)]
        elif name.startswith("limit_"):
            found[name] = (name[6:], "limit")
    return _one_each(vehicles, found)


def _one_each(table: Table, rules: Mapping[str, Rule]) -> dict[Rule, str]:
    """The column of each rule, from the rule of each column."""
    columns: dict[Rule, str] = {}
    for name, rule in rules.items():
        if columns.setdefault(rule, name) != name:
            raise table.clash(columns[rule], name)
    return columns
