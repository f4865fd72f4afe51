"""Which load a capacity bounds, where the headers leave it open: `Capacity`, `Weight (kg)`, `delivery`, `pickup`."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...names import name_key
from ..cells.headers import rule_headers, subject_keys, words_of
from ..cells.table import Table
from ..cells.units import header_unit, stem, stem_key
from ..cells.values import parse_any_number
from .field_words import LOADS

AMOUNT_WORDS = (
    "demand load weight volume quantity qty amount units pallets pallet boxes crates cases cartons parcels packages "
    "pieces items cages passengers seats pupils students kg lbs tonnes litres liters m3 cbm"
)
DROP_WORDS = "delivery deliveries deliver delivered dropoff drop unload linehaul"
PICKUP_WORDS = "pickup pickups collect collection collections collected returns backhaul"
_ALONE = [[word] for word in f"{DROP_WORDS} {PICKUP_WORDS}".split()]
_CAPACITIES = ("capacity", "payload", "maxpayload", "maxcapacity", "loadcapacity", "vehiclecapacity")


def load_words(header: str) -> list[str]:
    return " ".join(words_of(stem(header))).replace("pick up", "pickup").replace("drop off", "dropoff").split()


def is_load(header: str) -> bool:
    return not set(AMOUNT_WORDS.split()).isdisjoint(load_words(header)) or _measure(header) in ("mass", "volume")


def _measure(header: str) -> str | None:
    return unit.measure if (unit := header_unit(header)) else None


def _numbers(nodes: Table | None) -> list[str]:
    """The columns that may hold a load."""
    if nodes is None:
        return []
    return [name for name in nodes.columns if nodes.numeric_share(name) >= 0.5 and _measure(name) != "time"]


def bare_load(resources: Iterable[str], nodes: Table | None, header: str = "") -> str | None:
    """The load that a capacity with no name bounds: the one in the `header`'s unit, or else the only one."""
    spelt = {name: nodes.spelling[name] for name in _numbers(nodes) if nodes is not None}
    if measure := _measure(header):
        alike = [name for name, own in spelt.items() if _measure(own) == measure]
        spelt = {name: own for name, own in spelt.items() if _measure(own) in (None, measure)}
        resources = [name for name in resources if _measure(name) in (None, measure)]
        if len(alike) == 1:
            return alike[0]
    for key in (name_key, stem_key):
        names = {key(name).removesuffix("drop"): name for name in (*spelt, *resources)}
        if len(loads := [load for load in LOADS if load in names]) > 1:
            raise InputError("a bare capacity may bound 'demand' or 'load'; write 'capacity_demand' or 'capacity_load'")
        if loads:
            return loads[0] if name_key(names[loads[0]]).endswith("drop") else names[loads[0]]
    amounts = [name for name in spelt if is_load(name) or load_words(name) in _ALONE]
    return amounts[0] if len(amounts) == 1 and not name_key(amounts[0]).endswith("drop") else None


def name_capacities(vehicles: Table, nodes: Table | None, on_arcs: Collection[str]) -> None:
    """Rename the vehicles' `Capacity`, and each column that is named like a load of the nodes."""
    own = {stem_key(name): name for name in _numbers(nodes) if name_key(name) not in map(name_key, on_arcs)}
    exact = rule_headers([*own.values(), *on_arcs], {"capacity": "capacity"})
    for name, header in list(vehicles.spelling.items()):
        if name_key(name) in exact or _measure(name) == "time":
            continue
        if stem_key(name) in _CAPACITIES:
            try:
                load = bare_load(on_arcs, nodes, header)
            except InputError as error:
                raise InputError(f"{vehicles.origin}, column {header!r}: {error}") from None
        else:
            load = own.get(stem_key(name)) if is_load(name) and vehicles.numeric_share(name) >= 0.5 else None
            if load and nodes is not None and len({_measure(header), _measure(nodes.spelling[load])} - {None}) > 1:
                load = None
        if load and not rule_headers([load], {"capacity": ""}).keys() & map(name_key, vehicles.columns):
            vehicles.rename(name, f"capacity_{load}")


def named_capacity(given: Any, nodes: Table | None, on_arcs: Collection[str]) -> Any:
    """The option `capacity`, with a name for the one that has none, which a flag gives under ""."""
    if given is None or (hasattr(given, "items") and "" not in given):
        return given
    load = bare_load(on_arcs, nodes)
    if not hasattr(given, "items"):
        return given if load is None else {load: given}
    if load is None or load in given:
        cause = "there is no 'demand' or 'load'" if load is None else f"{load!r} has one already"
        raise InputError(f"--capacity {given['']} names no resource, and {cause}; write it as in --capacity load=10")
    return {name or load: value for name, value in given.items()}


def share_capacities(nodes: Table, vehicles: Table | None, capacity: Any, ruled: Collection[str]) -> None:
    """Rename deliveries and pickups that one capacity bounds, as the drops and the uses of its load.

    `Delivery weight` and `Pickup weight` go with a capacity of 'weight'. `ruled` are the keys that other rules name.
    """
    headers = [*(vehicles.columns if vehicles is not None else ())]
    if capacity is not None:
        headers += [f"capacity_{name}".rstrip("_") for name in (capacity if hasattr(capacity, "items") else [""])]
    loads = {stem_key(name): name for name in headers if is_load(name)}
    loads |= {key: name for name in headers for key in subject_keys(stem(name), ["max", "capacity"])}
    is_bare = any(stem_key(name) in _CAPACITIES for name in headers)
    free = {stem_key(name): name for name in _numbers(nodes) if stem_key(name) not in ruled}
    ways: dict[str, dict[str, str]] = {}
    for name in (name for key, name in free.items() if key not in loads):
        words = load_words(name)
        for way, own in (("drop", DROP_WORDS.split()), ("pickup", PICKUP_WORDS.split())):
            if len(others := [word for word in words if word not in own]) == len(words) - 1:
                ways.setdefault("".join(others), {})[way] = name
    for rest, columns in ways.items():
        load = rest if rest in loads else None
        if load is None and len(ways) == 1 and (not rest or rest in AMOUNT_WORDS.split()):
            load = next((key for key in LOADS if key in loads or (is_bare and key in free)), "load" * is_bare)
        is_shared = load and load not in ruled and _share(nodes, load, columns, free)
        if is_shared and vehicles is not None and (header := loads.get(load or "", "")) in vehicles:
            vehicles.rename(header, f"capacity_{load}")


def _share(nodes: Table, load: str, columns: dict[str, str], free: Mapping[str, str]) -> bool:
    """Whether it could. Beside a pickup, `demand` is what is delivered; but a 0 or 1 may only mark a kind of stop."""
    if load != "load" and load in free and list(columns) == ["pickup"] and f"{load}drop" not in free:
        demands, pickups = (set(map(parse_any_number, nodes.text(name))) for name in (free[load], columns["pickup"]))
        if min(demands - {None}) < 0 or pickups <= {None, 0, 1}:  # type: ignore[type-var, operator]
            return False
        columns = columns | {"drop": free[load]}
    elif load in free or len(columns) < 2:
        return False
    nodes.rename(columns["drop"], f"{load}_drop")
    nodes.rename(columns["pickup"], load)
    return True
