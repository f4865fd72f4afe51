"""Gives the columns of the nodes and vehicles tables the names and the units under which they are read."""

from typing import Any

from ...errors import located
from ...names import name_key
from ..cells.headers import rule_headers
from ..cells.table import Table
from ..cells.units import KNOWN_UNITS, Unit, convert, header_unit, stem
from ..draft import Draft
from ..stops import degree_columns
from ..vehicle_options import by_resource
from .field_words import full_name, name_costs, name_times, name_units, time_on_arcs
from .loads import name_capacities, named_capacity, share_capacities
from .rule_columns import NODE_WORDS, VEHICLE_WORDS, Named, is_amount
from .vehicles import name_depots

BOUNDS = ("limits", "capacity", "span")
"""The options that bound a resource for all vehicles."""


def name_columns(
    draft: Draft, nodes: Table | None, fleet: Table | None, options: dict[str, Any], penalised: str
) -> None:
    """The resources that the `options` name get their full names too."""
    on_arcs = [resource.name for resource in draft.resources]
    with located(draft.origin):
        others = [penalised, *(name for key in ("limits", "span") for name in by_resource(key, options.get(key)))]
    if fleet is not None:
        name_depots(fleet)
    if nodes is not None:
        share_capacities(nodes, fleet, options.get("capacity"), set(map(name_key, others)))
        name_units(nodes, {name: None for name in on_arcs if stem(name) != name}, NODE_WORDS)
    units = _units(draft, nodes)
    with located(draft.origin):
        options["capacity"] = named_capacity(options.get("capacity"), nodes, on_arcs)
        for key in BOUNDS:
            given = by_resource(key, options.get(key))
            if len(full := {full_name(name, units): value for name, value in given.items()}) == len(given):
                options[key] = full
    if fleet is not None:
        name_capacities(fleet, nodes, on_arcs)
        name_units(fleet, units, VEHICLE_WORDS)
    named = Named.by(fleet, [*others, *(name for key in BOUNDS for name in options[key])], ()).resources
    if nodes is not None:
        name_costs(nodes, named)
    name_times(draft, nodes, fleet, named)
    units = _units(draft, nodes)
    for table, words in ((nodes, NODE_WORDS), (fleet, VEHICLE_WORDS)):
        rules = rule_headers(units, words) | {name_key(name): (name, "") for name in units}
        for name, header in list(table.spelling.items()) if table is not None else ():
            resource, rule = rules.get(name_key(name), ("", "factor"))
            if table is not None and name_key(name) != name_key(header) and rule not in ("factor", "late_cost"):
                convert(table, name, units[resource])


def _units(draft: Draft, nodes: Table | None) -> dict[str, Unit | None]:
    """The unit of each resource, and of each column of the nodes that may become one."""
    spelling = {} if nodes is None else {n: h for n, h in nodes.spelling.items() if is_amount(nodes, n)}
    units = {name: header_unit(header) for name, header in spelling.items() if not name.endswith(("_min", "_max"))}
    units = {name.removesuffix("_drop"): unit for name, unit in sorted(units.items(), reverse=True)}
    units |= {resource.name: header_unit(resource.name) for resource in draft.resources}
    if nodes is not None and draft.of_stops and degree_columns(nodes):
        units["distance"] = KNOWN_UNITS["km"]
    if (time := time_on_arcs(draft) or "time") in units:
        units[time] = KNOWN_UNITS[draft.clock.unit]
    return units
