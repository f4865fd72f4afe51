"""The field's own headers, such as `service_time` and `tw_start`, as the columns that they stand for."""

import re
from collections.abc import Collection, Iterable, Mapping

from ..errors import InputError, warn
from ..names import name_key
from .draft import Draft
from .headers import ENDS, rule_headers, subject_keys
from .table import Table

LOADS = ("demand", "load")
_TIMES = ("time", "traveltime", "drivetime", "drivingtime", "duration", "minutes")
_SERVICE = ("servicetime", "service", "serviceduration")
_MINUTES = ("(min)", "(mins)", "(minutes)", "[min]", "mins", "minutes")
_OF_BOTH = {
    "min": ("twstart", "twearly", "twopen", "windowstart", "timewindowstart", "readytime", "earliest"),
    "max": ("twend", "twlate", "twclose", "windowend", "timewindowend", "duetime", "latest"),
}
_OF_NODES = {"min": (*_OF_BOTH["min"], "lower"), "max": (*_OF_BOTH["max"], "upper")}
_OF_VEHICLES = {"min": (*_OF_BOTH["min"], "shiftstart"), "max": (*_OF_BOTH["max"], "shiftend")}
_VAGUE = ("service", "earliest", "latest", "lower", "upper")
"""A column of text under one of these is a note."""
_LABEL = re.compile(
    r"(address|street|city|customer|client|name|notes?|comments?|remarks?|(tele)?phone|zip|postcode|postalcode|id"
    r"|(customer|client|order|stop|house|phone|zip)(id|no|nr|number|name|code))"
)
_ON_TIME = {**ENDS, "windows": "windows", "due": "due"}


def is_label(name: str) -> bool:
    """Whether a column names or describes a node, even if it holds numbers."""
    return _LABEL.fullmatch(name_key(name)) is not None


def bare_load(names: Iterable[str]) -> str | None:
    """Of resources or headers, the load that a capacity with no name bounds."""
    keys = {name_key(name).removesuffix("drop") for name in names}
    if len(loads := [load for load in LOADS if load in keys]) > 1:
        raise InputError("a bare capacity may bound 'demand' or 'load'; write 'capacity_demand' or 'capacity_load'")
    return loads[0] if loads else None


def name_capacity(vehicles: Table, resources: Iterable[str]) -> None:
    if "capacity" not in vehicles:
        return
    try:
        load = bare_load(resources)
    except InputError as error:
        raise InputError(f"{vehicles.origin}, column {vehicles.spelling['capacity']!r}: {error}") from None
    if load and not _has(vehicles, rule_headers([load], {"capacity": "capacity"})):
        vehicles.rename("capacity", f"capacity_{load}")


def name_times(draft: Draft, nodes: Table | None, vehicles: Table | None, named: Collection[str]) -> None:
    """Rename the columns of service, windows and shifts. One that is on the arcs or `named` by a rule stays."""
    on_arcs = {name_key(resource.name): resource.name for resource in draft.resources}
    headers = list(nodes.columns) if nodes is not None else []
    kept = {*on_arcs, *named, *(key for header in headers for key in subject_keys(header, _ON_TIME))}
    free = {key: header for key, header in _candidates(nodes).items() if key not in kept}
    key = "time" if "time" in headers else next((key for key in _TIMES if key in on_arcs), "time")
    units = _MINUTES if draft.speed and draft.clock.unit == "minutes" else ()  # only then is the arcs' unit known
    words = (word + unit for word in _SERVICE for unit in ("", *units))
    time, service = on_arcs.get(key, key), next((free[word] for word in words if word in free), None)
    if nodes is not None:
        if _has(nodes, rule_headers([time], {"late cost": ""})):
            free.pop(name_key(f"due {time}"), None)
        ends = _ends(nodes, time, free, _OF_NODES)
        if "min" in ends and "max" not in ends:
            ends |= _ends(nodes, time, free, {"max": ("duedate",)})  # Solomon's header, beside `ready time`
        timed = bool(ends) or _has(nodes, rule_headers([time], _ON_TIME))
        if draft.of_stops and key not in on_arcs and timed:
            cause = "the stops have times, but no arc takes any; give --speed, or --use time=FILE"
            raise InputError(f"{nodes.origin}: {cause}")
        if service and not _has(nodes, [key]) and (timed or (key == "time" and (key in on_arcs or key in named))):
            nodes.rename(service, time)
            if key not in on_arcs:
                warn(f"{nodes.origin}: service counts as 'time', but no arc takes any; give --speed or --use time=FILE")
        for end, header in ends.items() if key in on_arcs or _has(nodes, [key]) else ():
            nodes.rename(header, f"{time}_{end}")
    if vehicles is not None and (key in on_arcs or (nodes is not None and _has(nodes, [key]))):
        for end, header in _ends(vehicles, time, _candidates(vehicles), _OF_VEHICLES).items():
            vehicles.rename(header, f"{time}_{end}")


def _candidates(table: Table | None) -> dict[str, str]:
    """The columns that may stand for another, by their keys."""
    if table is None:
        return {}
    keys = {name_key(name): name for name in table.columns}
    notes = [
        key for key in _VAGUE if key in keys and table.numeric_share(keys[key]) + table.time_share(keys[key]) < 0.5
    ]
    return {key: name for key, name in keys.items() if key not in notes}


def _ends(table: Table, time: str, free: dict[str, str], words: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    """The header that stands for each end of a window, unless the table has that end under our name for it."""
    own = rule_headers([time], ENDS)
    given = {own[name_key(name)][1] for name in table.columns if name_key(name) in own}
    found: dict[str, str] = {}
    for end in sorted(words.keys() - given):
        headers = [free[word] for word in words[end] if word in free]
        if len(headers) > 1:
            raise table.clash(*headers[:2])
        if headers:
            found[end] = headers[0]
    return found


def _has(table: Table, keys: Collection[str]) -> bool:
    return any(name_key(name) in keys for name in table.columns)
