"""The meaning of the nodes table."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, located, nearest, suggest, warn
from ...limits import show
from ...names import name_key
from ...numerics.arrays import Floats
from ...presentation import UNITS
from ...resource import Resource, Window
from ...validation import fault_of_windows
from ..cells.headers import subject, words_of
from ..cells.schema import Schema
from ..cells.table import Table
from ..cells.times import with_dots
from ..cells.values import TimeReader, parse_flag, parse_list, parse_windows
from ..draft import Draft
from ..stops import DEGREES, NAMES, degree_columns, read_degrees
from .advice import SERVICE_WORDS
from .columns import (
    finite_numbers,
    holds_numbers,
    numeric_columns,
    require_distinct,
    sizes,
    skills_by_row,
    time_reader,
    warn_of_bare_hours,
)
from .idle_columns import is_label_column
from .rule_columns import Named, Rule, half_of_lateness, node_rules

NODES = Schema(
    "nodes",
    {"node": NAMES},
    names=("node",),
    sheets=("nodes", "stops"),
    degrees=(*DEGREES["lat"], *DEGREES["lon"]),
    bare=("x", "y", *DEGREES["lat"], *DEGREES["lon"]),
)
STOPS = replace(NODES, kind="stops", may_lack=("node",))
_OWN_COLUMNS = {
    "node": "the node's name",
    "cost": "the cost of a visit",
    "prize": "the prize for a visit",
    "required": "whether it must be visited",
    "repeat": "whether routes may pass it any number of times",
    "x": "a coordinate",
    "y": "a coordinate",
}
_RULE_MEANINGS = {
    "min": "when the window on {!r} opens",
    "max": "when the window on {!r} closes",
    "windows": "the windows on {!r}",
    "drop": "the {!r} that is brought from the start and left here",
    "due": "the {!r} after which service is late",
    "late_cost": "the cost of each unit of {!r} that service is late",
}
_LONG_SERVICE = 5 * 3600  # seconds
_SERIAL_DAYS = (36_526, 73_051)  # the years 2000 to 2099, as a spreadsheet counts
_NEXT_DAY = "; for a time after noon write 14:00 or 2:00 PM, and for one on the next day 26:00 or a date"


def add_nodes(draft: Draft, nodes: Table, named: Named) -> list[str]:
    """The table's nodes come first, in its order. Gives the columns that have an effect only if a rule bounds them."""
    _reorder(draft, nodes)
    _add_own_columns(draft, nodes)
    meanings = {key: text for key, text in _OWN_COLUMNS.items() if key != "repeat" or _add_repeat(draft, nodes, named)}
    given = {resource.name: resource for resource in draft.resources}
    on_arcs = set(map(name_key, given))
    further = [name for name in nodes.columns if name not in meanings and name_key(name) not in on_arcs]
    rules = node_rules(nodes, further, list(given), named)
    in_use = named.resources | {resource for resource, _ in rules}
    meanings |= _add_degrees(draft, nodes, in_use | on_arcs)
    further = [name for name in further if name not in rules.values() and name not in meanings]
    labels = [name for name in further if is_label_column(nodes, name) and name_key(name) not in in_use]
    further = [name for name in further if name not in labels]
    if "skills" in further and not ("skills" in in_use and nodes.numeric_share("skills") >= 0.5):
        further.remove("skills")
        meanings["skills"] = "the skills that it needs"
        draft.skills = {node: own for node, own in enumerate(skills_by_row(nodes, "skills")) if own}
    timed = [name for name in further if name == "time" or name_key(name) in in_use]
    names = [*given]
    for name in numeric_columns(nodes, further, draft, timed):
        names += [name] if name in timed or holds_numbers(nodes, name, draft, 0.0) else []
    for (resource, rule), name in list(rules.items()):
        if resource in map(name_key, names) or name_key(name) in on_arcs:
            continue
        if rule == "drop":
            header = name if name_key(name) != name_key(nodes.spelling[name]) else nodes.spelling[name]
            names.append(subject(header, ["drop"]) or resource)
        elif _is_in_minutes(nodes, name):
            del rules[resource, rule]
        elif name.endswith(("_min", "_max")) and any(nodes.text(name)):
            cause = f"a window on {name[:-4]!r}, which is no resource{suggest(name[:-4], names)}"
            raise InputError(f"{nodes.origin}, column {name!r}: {cause} (if it is no window, --column says what it is)")
    draft.resources = [_resource(draft, nodes, name, given.get(name), rules) for name in names]
    spelt = {name_key(name): name for name in names}
    for (resource, rule), name in rules.items():
        meanings |= {name: _RULE_MEANINGS[rule].format(spelt[resource])} if resource in spelt else {}
    others = [name for name in nodes.columns if name not in meanings and name_key(name) not in on_arcs]
    for name in (name for name in nodes.columns if name not in meanings):
        if name_key(name) in spelt:
            idle = ", which no rule bounds" * (name_key(name) not in in_use | on_arcs)
            meanings[name] = f"what a visit uses of {spelt[name_key(name)]!r}{idle}"
        elif not nodes.has_unsaved_formula(name) and any(texts := nodes.text(name)):
            meanings[name] = "text, carried to the plan"
            draft.carried[nodes.spelling[name]] = texts + [""] * (len(draft.names) - len(texts))
    draft.explain(nodes, meanings)
    return others


def _is_in_minutes(nodes: Table, name: str) -> bool:
    """`unload_min` is no window."""
    lasts = not {"time", *SERVICE_WORDS.split()}.isdisjoint(words_of(name[:-4])) and name != "time_min"
    return lasts and name.endswith("_min") and f"{name[:-4]}_max" not in nodes


def _add_degrees(draft: Draft, nodes: Table, resources: set[str]) -> dict[str, str]:
    """Latitudes are the coordinates, unless there are others or a rule names them. Gives the columns' meanings."""
    columns = degree_columns(nodes)
    if not columns or resources.intersection(columns):
        return {}
    if draft.coordinates is not None:
        both = " and ".join(repr(nodes.spelling[name]) for name in columns)
        warn(f"{nodes.origin}: the columns {both} have no effect, as 'x' and 'y' are the coordinates")
        return dict.fromkeys(columns, "ignored")
    try:
        points = read_degrees(nodes, *columns)
    except InputError as error:  # beside arcs, no cost depends on them
        warn(f"{error} (the latitudes and longitudes are ignored)")
        return dict.fromkeys(columns, "ignored")
    draft.coordinates = np.column_stack([_padded(axis, np.nan, len(draft.names)) for axis in points.T])
    draft.geographic = True
    return dict(zip(columns, ("longitude", "latitude")))


def _add_repeat(draft: Draft, nodes: Table, named: Named) -> bool:
    """False for a column of that name which says something else: more than yes and no, or what a rule bounds."""
    try:
        flags = [bool(text) and parse_flag(text) for text in nodes.text("repeat")]
    except InputError:
        return False
    if "repeat" not in nodes or "repeat" in named.resources:
        return False
    for row in (row for row, flag in enumerate(flags) if flag and np.asarray(draft.required)[row] > 0):
        raise nodes.error(row, "repeat", "no route has to pass a node that repeats, so it cannot be required too")
    draft.repeat = _padded(np.array(flags, float), 0.0, len(draft.names))
    return True


def _add_own_columns(draft: Draft, nodes: Table) -> None:
    size = len(draft.names)
    for what, columns, given in (
        ("node_cost", ("cost", "prize"), draft.node_cost),
        ("required", ("required",), draft.required),
    ):
        for name in (name for name in columns if name in nodes and given is not None):
            raise InputError(f"{nodes.origin}: column {name!r} says what `{what}` does too; keep one")
    if draft.node_cost is None:
        draft.node_cost = _column(nodes, "cost", 0.0, size) - _column(nodes, "prize", 0.0, size)
    if draft.required is None:
        draft.required = np.full(size, np.nan)
    draft.choosing = {name: nodes.spelling[name] for name in ("prize", "cost", "required") if name in nodes}
    for row, text in enumerate(nodes.text("required")):
        if text:
            with located(nodes.place(row, "required")):
                draft.required[row] = parse_flag(text)
    if "x" in nodes and "y" in nodes:
        draft.coordinates = np.column_stack([_column(nodes, axis, np.nan, size) for axis in "xy"])
    elif "x" in nodes or "y" in nodes:
        warn(f"{nodes.origin}: column {'x' if 'x' in nodes else 'y'!r} has no effect, as coordinates need 'x' and 'y'")


def _resource(draft: Draft, nodes: Table, name: str, given: Resource | None, rules: dict[Rule, str]) -> Resource:
    size, key = len(draft.names), name_key(name)
    own = {rule: column for (resource, rule), column in rules.items() if resource == key}
    taken = _OWN_COLUMNS.keys() - ({"repeat"} if draft.repeat is None else set())
    column = next((other for other in nodes.columns if other not in taken and name_key(other) == key), None)

    def time(column: str | None, role: str = "moment") -> TimeReader | None:
        return None if column is None else time_reader(nodes, column, draft.clock, name, role)

    use = _column(nodes, column, 0.0, size, time(column, "duration"))
    if given is not None and given.node_use.any():
        if column is not None:
            raise InputError(f"{nodes.origin}: column {column!r} says what `resources` does too; keep one")
        use = given.node_use
    earliest = _column(nodes, own.get("min"), -np.inf, size, time(own.get("min")))
    latest = _column(nodes, own.get("max"), np.inf, size, time(own.get("max")))
    shown = draft.clock.shown(name)
    for row in np.flatnonzero(earliest > latest)[:1]:
        cause = f"the window opens at {shown(earliest[row])}, after it closes at {shown(latest[row])}"
        raise nodes.error(row, own["min"], cause + _NEXT_DAY * (key in draft.clock.times))
    more: dict[str, Any] = {}
    if "drop" in own:
        more["drop"] = _padded(sizes(nodes, own["drop"], 0.0, "a drop"), 0.0, size)
    if "windows" in own:
        more["windows"] = _windows(nodes, own["windows"], earliest, latest, time(own["windows"]))
    if "due" in own:
        more["due"], more["late_cost"] = _lateness(nodes, name, own["due"], own["late_cost"], size, time(own["due"]))
    for rule in own.keys() & {"min", "max", "due"}:
        warn_of_bare_hours(nodes, own[rule], draft.clock, name)
    arc_use = np.zeros(len(draft.tail)) if given is None else given.arc_use
    arc_use.flags.writeable = False  # so that it is not copied, and zeros take no memory
    resource = Resource(name, arc_use, use, earliest, latest, **more)
    _warn_of_misread_times(draft, nodes, resource, column, own.get("max"))
    if resource.due is not None and (resource.due >= resource.latest).all():
        header = nodes.spelling[own["due"]]
        warn(f"{nodes.origin}: column {header!r} has no effect, as each window closes no later than its due value")
    return resource


def _warn_of_misread_times(draft: Draft, nodes: Table, resource: Resource, use: str | None, closes: str | None) -> None:
    """A bare `time` of 09:00 is more likely an appointment. And a time cell that lost its format counts days."""
    times = draft.clock.times.get(name_key(resource.name))
    if times and use and nodes.spelling[use].lower() == "time":
        for row in np.flatnonzero(resource.node_use * UNITS[times.unit] >= _LONG_SERVICE)[:1]:
            cause = f"this is read as {times.duration(resource.node_use[row])} hours of service"
            warn(f"{nodes.place(row, use)}: {cause}; name the column 'service_time', or for a window 'time_max'")
    ends = resource.latest[np.isfinite(resource.latest)]
    if closes and not (times and times.clock) and resource.name == "time" and (ends % 1).any():
        serial = _SERIAL_DAYS[0] < ends.min() and ends.max() < min(_SERIAL_DAYS[1], ends.min() + 31)
        if serial or (ends.max() <= 1 and resource.arc_use.size and ends.max() < resource.arc_use.mean()):
            cause = "these look like a spreadsheet's times as counts of days, but are read as plain numbers"
            row = int(np.isfinite(resource.latest).argmax())
            warn(f"{nodes.place(row, closes)}: {cause}; format the cells as times, and save again")


def _windows(
    nodes: Table, column: str, earliest: Floats, latest: Floats, time: TimeReader | None
) -> dict[int, tuple[Window, ...]]:
    found, mark = {}, nodes.mark_of_ranges(column)
    for row, text in enumerate(nodes.text(column)):
        with located(nodes.place(row, column)):
            if time and (entries := parse_list(text)) != (dotted := list(map(with_dots, entries))):
                text = "|".join(dotted)
            found[row] = windows = parse_windows(text, mark, time)
            for entry, (opens, closes) in zip(parse_list(text), windows):
                if opens > closes and time and time(entry.partition("..")[0]) is not None:
                    raise InputError(f"the window {entry!r} closes before it opens{_NEXT_DAY}")
            if cause := fault_of_windows(windows):
                raise InputError(cause)
            if windows and not any(opens <= latest[row] and earliest[row] <= closes for opens, closes in windows):
                both = f"{show(earliest[row])}..{show(latest[row])}"
                raise InputError(f"no window meets {both}, which this node's minimum and maximum ask for too")
    return found


def _lateness(
    nodes: Table, resource: str, due_column: str, cost_column: str, size: int, time: TimeReader | None
) -> tuple[Floats, Floats]:
    """A late cost of 0 needs no due value."""
    due, cost = finite_numbers(nodes, due_column, np.inf, time), sizes(nodes, cost_column, np.nan, "a late cost")
    for row in np.flatnonzero((due < np.inf) & np.isnan(cost))[:1]:
        raise half_of_lateness(nodes, row, due_column, resource, "due")
    for row in np.flatnonzero((np.array(nodes.text(due_column)) == "") & (cost > 0))[:1]:
        raise half_of_lateness(nodes, row, cost_column, resource, "late_cost")
    return _padded(due, np.inf, size), _padded(np.nan_to_num(cost), 0.0, size)


def _column(nodes: Table, name: str | None, empty: float, size: int, time: TimeReader | None = None) -> Floats:
    return np.full(size, empty) if name is None else _padded(finite_numbers(nodes, name, empty, time), empty, size)


def _padded(values: Floats, empty: float, size: int) -> Floats:
    """With `empty` for the nodes that only arcs name."""
    return np.append(values, np.full(size - len(values), empty))


def _reorder(draft: Draft, nodes: Table) -> None:
    listed, draft.listed = nodes.names("node"), len(nodes)
    require_distinct(nodes, "node", listed)
    if listed == draft.names:
        return
    on_arcs = set(draft.names)
    numbers = {name: number for number, name in enumerate(listed)}
    unlisted = [name for name in draft.names if name not in numbers]
    for row in [row for row, name in enumerate(listed) if name not in on_arcs][:3]:
        match = nearest(listed[row], unlisted)
        hint = f"; did you mean {match!r}?" if match else ""
        warn(f"{nodes.place(row)}: no arc touches node {listed[row]!r}{hint}")
    renumber = np.array([numbers.setdefault(name, len(numbers)) for name in draft.names])

    def moved(values: Floats, empty: float) -> Floats:
        by_number = np.full(len(numbers), empty)
        by_number[renumber] = values
        return by_number

    draft.names, draft.tail, draft.head = list(numbers), renumber[draft.tail], renumber[draft.head]
    draft.resources = [Resource(item.name, item.arc_use, moved(item.node_use, 0.0)) for item in draft.resources]
    draft.node_cost = None if draft.node_cost is None else moved(draft.node_cost, 0.0)
    draft.required = None if draft.required is None else moved(draft.required, np.nan)
