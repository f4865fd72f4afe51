"""Which columns of the nodes and vehicles tables hold windows and limits."""

from collections.abc import Mapping

from ..errors import suggest, warn
from ..names import name_key
from .headers import ENDS, LIMIT, rule_headers, subject
from .table import Table

Rule = tuple[str, str]
"""A resource, and "min", "max" or "limit"."""
_VEHICLE_WORDS = LIMIT | {word: end for word, end in ENDS.items() if end == "max"}


def window_columns(nodes: Table, further: list[str], on_arcs: list[str], named: set[str]) -> dict[Rule, str]:
    """The column of each end of a window, with resources given by their keys.

    `time_max` is always a window. Another spelling among the `further` columns is one if there is such a resource,
    unless the column is itself `named` as a resource by some rule.
    """
    found = {name: (name_key(name[:-4]), name[-3:]) for name in nodes.columns if name.endswith(("_min", "_max"))}
    named = named | {resource for resource, _ in found.values()}
    others = [name for name in further if name not in found]
    on_nodes = [name for name in others if nodes.numeric_share(name) >= 0.5]
    rules = rule_headers([*on_nodes, *on_arcs], ENDS)
    for name in others:
        if name_key(name) in rules and name_key(name) not in named:
            resource, end = rules[name_key(name)]
            found[name] = (name_key(resource), end)
    return _one_each(nodes, found)


def warn_if_like_a_window(nodes: Table, name: str, resources: list[str]) -> None:
    """For a column that no rule uses."""
    header = nodes.spelling[name]
    if limited := rule_headers(resources, LIMIT).get(name_key(name)):
        warn(f"{nodes.origin}: column {header!r} limits nothing; for a window, name it '{limited[0]}_max'")
    elif (resource := subject(header, ENDS)) and nodes.numeric_share(name) > 0:
        hint = suggest(resource, resources)
        warn(f"{nodes.origin}: column {header!r} is no window, as {resource!r} is no resource{hint}")


def limit_columns(vehicles: Table, resources: list[str]) -> dict[Rule, str]:
    """The column of each limit. Any other that has no meaning, and is more than a note, draws a warning."""
    rules, found, schema = rule_headers(resources, _VEHICLE_WORDS), {}, vehicles.schema
    for name, header in vehicles.spelling.items():
        if name_key(name) in rules:
            found[name] = rules[name_key(name)]
        elif name.startswith("limit_"):
            found[name] = (name[6:], "limit")
        elif name in (*schema.keys, *schema.optional):
            continue
        elif subject(header, ["factor"]):
            warn(f"{vehicles.origin}: column {name!r} is ignored; a vehicle's only factor is 'factor_cost'")
        elif vehicles.numeric_share(name) > 0 or vehicles.has_unsaved_formula(name) or subject(header, LIMIT):
            options = [*schema.optional, *(f"limit_{resource}" for resource in resources)]
            warn(f"{vehicles.origin}: column {name!r} is ignored{suggest(name, options)}")
    return _one_each(vehicles, found)


def _one_each(table: Table, rules: Mapping[str, Rule]) -> dict[Rule, str]:
    """The column of each rule, from the rule of each column."""
    columns: dict[Rule, str] = {}
    for name, rule in rules.items():
        if columns.setdefault(rule, name) != name:
            raise table.clash(columns[rule], name)
    return columns
