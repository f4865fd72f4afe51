"""Which columns of the nodes and vehicles tables hold rules, and which only look as if they did."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..errors import InputError, nearest, suggest, warn
from ..names import name_key
from .headers import AMOUNTS, ENDS, LIMIT, rule_headers, subject, subject_keys, words_of
from .table import Table

Rule = tuple[str, str]
"""A resource, and what a column says of it, such as "max" or "capacity"."""
_OF_VEHICLES = AMOUNTS | {"factor": "factor"}
_WINDOWS, _DROP, _LATENESS = {"windows": "windows"}, {"drop": "drop"}, {"due": "due", "late cost": "late_cost"}
_NODE_WORDS = (*_WINDOWS, "window", *_DROP, *_LATENESS)
_LIKE_RULES = {
    "service is one column, 'service_time' or 'time', beside arcs that take 'time'": "service dwell unloading",
    "for a window, name its ends 'time_min' and 'time_max'": (
        "tw window ready due deadline earliest latest lower upper open opens opening close closes closing"
    ),
    "give the vehicles a 'capacity', or give --capacity": "demand capacity",
    "for what is left and taken on at one node, use 'load_drop' and 'load'": "collect",
    "give a pairs table": "request",
    "each node is visited once at most": "frequency",
    "for coordinates, name two columns 'lat' and 'lon'": "lat latitude lon longitude lng",
}
"""By the advice for it, the words that make a column of the nodes table look like a rule."""


class Named(NamedTuple):
    """The keys of the resources that options and vehicles have some rule on, and of those with a capacity."""

    resources: set[str]
    loads: set[str]

    @classmethod
    def by(cls, vehicles: Table | None, options: Collection[str], capacities: Collection[str]) -> "Named":
        headers = [name for name in vehicles.columns if name not in vehicles.schema.optional] if vehicles else []
        words = [*LIMIT, *_OF_VEHICLES, *ENDS]
        resources = {key for header in headers for key in subject_keys(header, words)}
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


def warn_if_like_a_rule(nodes: Table, name: str, resources: list[str]) -> None:
    """For a column of the nodes table that no rule uses."""
    header, numeric = nodes.spelling[name], nodes.numeric_share(name) > 0
    timed = nodes.time_share(name) >= 0.5
    numeric, words_in = numeric or timed, set(words_of(header))
    column = f"{nodes.origin}: column {header!r}"
    words = LIMIT | _OF_VEHICLES | _DROP | {"due": "due", "window": "window"}
    resource, rule = rule_headers(resources, words).get(name_key(name), ("", ""))
    if nodes.has_unsaved_formula(name) or not any(nodes.text(name)):
        return
    if rule in ("limit", "due"):
        warn(f"{column} limits nothing; for a window, name it '{resource}_max'")
    elif rule in _OF_VEHICLES:
        warn(f"{column} is no {rule} here; that belongs in the vehicles table")
    elif rule == "window":
        warn(f"{column} is ignored; did you mean '{resource}_windows'?")
    elif numeric and (load := resource or subject(header, _DROP)):
        warn(f"{column} {without_capacity(load)}")
    elif numeric and (other := subject(header, ENDS)):
        warn(f"{column} is no window, as {other!r} is no resource{suggest(other, resources)}")
    elif other := subject(header, _NODE_WORDS if numeric else _WINDOWS):
        warn(f"{column} is no rule, as {other!r} is no resource{suggest(other, resources)}")
    elif name != "skills" and nearest(name, ["skills"], 0.8):
        warn(f"{column} holds no skills; did you mean 'skills'?")
    elif numeric and (advice := [text for text, own in _LIKE_RULES.items() if words_in & set(own.split())]):
        warn(f"{column} has no effect; {advice[0]}")
    elif timed:
        warn(f"{column} holds times, but has no effect; see 'time_min', 'time_max', 'time_windows' and 'service_time'")


def without_capacity(load: str) -> str:
    return f"has no effect, as no vehicle has a capacity of {load!r}; give 'capacity_{load}' or --capacity {load}=…"


def vehicle_rules(vehicles: Table, resources: list[str]) -> dict[Rule, str]:
    """The column of each rule. Any other that has no meaning, and is more than a note, draws a warning."""
    rules = rule_headers(resources, _OF_VEHICLES) | rule_headers(resources, LIMIT | ENDS)
    found, schema = {}, vehicles.schema
    known = [*schema.optional, *(f"{word}_{resource}" for word in (*LIMIT, *_OF_VEHICLES) for resource in resources)]
    known += [f"{resource}_{end}" for resource in resources for end in ("min", "max")]
    for name, header in vehicles.spelling.items():
        ignored = f"{vehicles.origin}: column {name!r} is ignored"
        if name in (*schema.keys, *schema.optional):
            continue
        if name_key(name) in rules:
            found[name] = rules[name_key(name)]
        elif name.startswith("limit_"):
            found[name] = (name[6:], "limit")
        elif name_key(name) in rule_headers(resources, {word: word for word in _NODE_WORDS}):
            warn(f"{ignored}; it belongs in the nodes table")
        elif name_key(name) == "costfactor":
            warn(f"{ignored}; did you mean 'factor_cost'?")
        elif other := subject(header, _OF_VEHICLES):
            warn(f"{ignored}, as {other!r} is no resource{suggest(other, resources)}")
        elif (
            vehicles.numeric_share(name) > 0
            or vehicles.time_share(name) > 0
            or vehicles.has_unsaved_formula(name)
            or subject(header, LIMIT)
            or nearest(name, ["skills"], 0.8)
        ):
            warn(ignored + suggest(name, known))
    return _one_each(vehicles, found)


def _one_each(table: Table, rules: Mapping[str, Rule]) -> dict[Rule, str]:
    """The column of each rule, from the rule of each column."""
    columns: dict[Rule, str] = {}
    for name, rule in rules.items():
        if columns.setdefault(rule, name) != name:
            raise table.clash(columns[rule], name)
    return columns
