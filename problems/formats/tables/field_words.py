"""The field's own headers, such as `service_time` and `tw_start`, as the columns that they stand for."""

import re
from collections.abc import Collection, Mapping

from ...errors import InputError, warn
from ...names import name_key
from ..cells.headers import ENDS, rule_headers, subject_keys, words_of
from ..cells.table import Table
from ..cells.units import Unit, header_unit, stem, stem_key
from ..draft import Draft

LOADS = ("demand", "load")
_TIMES = ("time", "traveltime", "drivetime", "drivingtime", "duration", "minutes")
_SERVICE = ("servicetime", "service", "serviceduration")
_OF_BOTH = {
    "min": ("twstart", "twearly", "twopen", "windowstart", "timewindowstart", "readytime", "earliest"),
    "max": ("twend", "twlate", "twclose", "windowend", "timewindowend", "duetime", "latest"),
}
_OF_NODES = {"min": (*_OF_BOTH["min"], "lower"), "max": (*_OF_BOTH["max"], "upper")}
_OF_VEHICLES = {"min": (*_OF_BOTH["min"], "shiftstart"), "max": (*_OF_BOTH["max"], "shiftend")}
_VAGUE = ("service", "earliest", "latest", "lower", "upper")
"""A column of text under one of these is a note."""
_NOTES = (
    "address addr street city town postcode zip zipcode postalcode phone telephone tel mobile fax email mail website "
    "url note notes comment comments remark remarks description instruction instructions memo info contact"
)
_NAMES = (
    "name names id no nr num number code ref reference label title customer client company account recipient consignee "
    "invoice po postal post country county state province suburb village house building apartment road location place "
    "site store shop sku barcode tracking uuid geometry osmid wkt index unnamed"
)
_OF_NAMES = "order stop node job shipment delivery ship to first last full line person external purchase item e"
_OF_TABLES = {
    "vehicles": "vehicle driver plate registration reg licence license make model brand type vin colour color",
    "arcs": "arc edge link segment key",
    "pairs": "pair request order shipment job",
}
_ON_TIME = {**ENDS, "windows": "windows", "due": "due"}


def is_label(header: str, kind: str = "") -> bool:
    """Whether a header only names or describes a row of this kind of table, even above numbers: `Order no`, `Phone`."""
    words = _plain_words(header)
    names = ("#", *f"{_NOTES} {_NAMES} {_OF_TABLES.get(kind, '')}".split())
    known = "|".join([*names, *_OF_NAMES.split()])
    if len(words) > 1 and words[0] in ("no", "nr", "num", "number"):
        return False  # a count
    return all(re.fullmatch(f"({known}){{1,3}}", word) for word in words) and any(
        word.endswith(names) for word in words
    )


def is_note(header: str) -> bool:
    """Whether a header ends like `Driver notes` or `Billing address`."""
    return any(word in _NOTES.split() for word in _plain_words(header)[-1:])


def _plain_words(header: str) -> list[str]:
    return [word for part in words_of(header) for word in re.findall(r"[^\W\d]+|#", part)]


def is_travel_time(name: str) -> bool:
    return stem_key(name) in _TIMES


def time_on_arcs(draft: Draft) -> str | None:
    """The arcs' resource that holds their travel times."""
    stems = {stem_key(resource.name): resource.name for resource in reversed(draft.resources)}
    stems |= {name_key(resource.name): resource.name for resource in draft.resources}
    return next((stems[key] for key in _TIMES if key in stems), None)


def full_name(name: str, resources: Collection[str]) -> str:
    """The resource that a name stands for, with or without its unit: `time` for `time (min)`."""
    if name_key(name) in map(name_key, resources):
        return name
    found = [resource for resource in resources if stem_key(resource) == name_key(name)]
    return found[0] if len(found) == 1 else name


def name_units(table: Table, resources: Mapping[str, Unit | None], words: Mapping[str, str]) -> None:
    """Rename each rule that gives its resource with another unit, or none: `Max weight (t)` for `weight (kg)`."""
    exact = {*rule_headers(resources, words), *map(name_key, resources)}
    full = {stem_key(name): own for name in resources if (own := full_name(stem(name), resources)) in resources}
    rules = rule_headers(full, words)
    for name in (name for name in list(table.columns) if name_key(name) not in exact):
        unit = None if name_key(name) in rules else header_unit(name)
        key, rule = rules.get(name_key(name)) or rules.get(stem_key(name), ("", ""))
        if not key and table.schema.kind == "vehicles" and unit and stem_key(name) in ("max", "maximum", "capacity"):
            alike = [own for own, other in resources.items() if other and other.measure == unit.measure != "time"]
            key, rule = (stem_key(alike[0]), "max") if len(alike) == 1 else ("", "")
        if key not in full or (unit and (its := resources[full[key]]) and its.measure != unit.measure):
            continue
        if rule == "max" and unit and unit.measure == "time" and "span" in words:
            rule = "span"
        if not _has(table, rule_headers([full[key]], {word: rule for word in words if words[word] == rule})):
            table.rename(name, f"{full[key]}_{rule}")


def name_costs(nodes: Table, named: Collection[str]) -> None:
    """`Prize (EUR)` is the prize."""
    for name in list(nodes.columns):
        if (own := stem(name)) in ("cost", "prize") and not header_unit(name) and name_key(name) not in named:
            nodes.rename(name, name if own in nodes else own)


def name_times(draft: Draft, nodes: Table | None, vehicles: Table | None, named: Collection[str]) -> None:
    """Rename the columns of service, windows and shifts. One that is on the arcs or `named` by a rule stays."""
    on_arcs = {name_key(resource.name): resource.name for resource in draft.resources}
    headers = list(nodes.columns) if nodes is not None else []
    kept = {*on_arcs, *named, *(key for header in headers for key in subject_keys(header, _ON_TIME))}
    free = {key: header for key, header in _candidates(nodes).items() if name_key(header) not in kept}
    time = time_on_arcs(draft) or "time"
    if nodes is not None and "time" in headers and stem_key(time) == "time":
        nodes.rename("time", time)
    elif "time" in headers:
        time = "time"
    key, service = name_key(time), next((free[word] for word in _SERVICE if word in free), None)
    if service and service.endswith("_min") and (f"{service[:-4]}_max" in headers or service[:-4] in headers):
        service = None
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
        if (
            service
            and not _has(nodes, [key])
            and (timed or (stem_key(time) == "time" and (key in on_arcs or key in named)))
        ):
            nodes.rename(service, time)
            if key not in on_arcs:
                warn(f"{nodes.origin}: service counts as 'time', but no arc takes any; give --speed or --use time=FILE")
        for end, header in ends.items() if key in on_arcs or _has(nodes, [key]) else ():
            nodes.rename(header, f"{time}_{end}")
    if vehicles is not None and (key in on_arcs or (nodes is not None and _has(nodes, [key]))):
        for end, header in _ends(vehicles, time, _candidates(vehicles), _OF_VEHICLES).items():
            vehicles.rename(header, f"{time}_{end}")


def _candidates(table: Table | None) -> dict[str, str]:
    """The columns that may stand for another, by their keys, with and without a unit of time."""
    if table is None:
        return {}
    keys = {stem_key(name): name for name in table.columns if (unit := header_unit(name)) and unit.measure == "time"}
    keys |= {name_key(name): name for name in table.columns}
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
