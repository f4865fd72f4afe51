"""A problem's vehicles, from those of its files and the user's options."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import InputError, warn
from ..limits import Limit, show
from ..names import name_key
from ..numerics.floats import as_double
from ..numerics.sizes import LARGEST_NUMBER
from ..resource import Resource
from ..vehicle import Vehicle
from .cells.values import float_or_nan
from .draft import Draft


class Allowance(NamedTuple):
    """What holds for every vehicle, under the resources' own names."""

    limits: Mapping[str, Limit]
    capacity: Mapping[str, float]
    span: Mapping[str, float]

    @classmethod
    def read(cls, draft: Draft, options: Mapping[str, Any]) -> "Allowance":
        """From the options of `read`."""
        sizes = _sizes(draft, "capacity", options.get("capacity")), _sizes(draft, "span", options.get("span"))
        return cls(draft.read_limits(options.get("limits") or {}), *sizes)

    def replacing(self, own: "Draft | Vehicle") -> "Allowance":
        """These in place of a benchmark file's own. Where that file limits a load, the limit is its capacity."""
        kept = {name: limit for name, limit in own.limits.items() if name not in self.capacity or limit.lower > 0}
        return Allowance({**kept, **self.limits}, {**own.capacity, **self.capacity}, {**own.span, **self.span})

    def beside(self, own: Vehicle) -> "Allowance":
        """These and a vehicle's own, of which the tighter counts."""
        limits = {name: own.limits.get(name, limit) & limit for name, limit in self.limits.items()}
        capacity = {name: min(most, own.capacity.get(name, most)) for name, most in self.capacity.items()}
        span = {name: min(most, own.span.get(name, most)) for name, most in self.span.items()}
        return Allowance({**own.limits, **limits}, {**own.capacity, **capacity}, {**own.span, **span})


def _sizes(draft: Draft, option: str, given: Any) -> dict[str, float]:
    sizes: dict[str, float] = {}
    for name, value in by_resource(option, given).items():
        resource = draft.resource(name, f"a {option}")
        if resource in sizes:
            raise InputError(f"--{option} names {resource!r} twice")
        number = as_double(value)
        size = float_or_nan(draft.clock.option(resource, "duration", number) if option == "span" else number)
        if not (0 <= size < LARGEST_NUMBER or size == math.inf):
            raise InputError(f"the {option} of {resource!r} must be one number from 0 to below 1e15, not {value!r}")
        sizes[resource] = size
    return sizes


def by_resource(option: str, given: Any) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(
            f"`{option}` maps the names of resources to values, as in {{'load': 10}}, and is not {given!r}"
        )
    return {} if given is None else {str(name): value for name, value in given.items()}


def vehicles_of(draft: Draft, options: Mapping[str, Any], fleet: int | None, given: Allowance) -> list[Vehicle]:
    shared, source, target = given.replacing(draft), options.get("source"), options.get("target")
    if draft.fixed_edges and not (source is target is draft.vehicles is None):
        raise InputError("its fixed edges are kept on tours from its own depot; drop --source, --target and --vehicles")
    if draft.vehicles is not None:
        if source is not None or target is not None or fleet is not None:
            raise InputError("the vehicles table sets starts, ends and counts; drop --source, --target and --fleet")
        vehicles = [replace(item, **shared.beside(item)._asdict()) for item in draft.vehicles]
        _warn_of_lost_limits(draft, vehicles)
        _warn_of_looser_options(draft, draft.vehicles, given)
        return vehicles
    if draft.own_vehicles:
        by_flag = {"--source": source, "--target": target, "--fleet": fleet}
        if flags := " and ".join(flag for flag, value in by_flag.items() if value is not None):
            cause = "the file states its vehicles, with their depots and counts"
            raise InputError(f"{cause}; drop {flags}, or replace them all with --vehicles")
        return [replace(item, **given.replacing(item)._asdict()) for item in draft.own_vehicles]
    start = draft.source if source is None else draft.node(source, "source")
    end = draft.target if target is None else draft.node(target, "target")
    if target is None and draft.source is not None and draft.source == draft.target:
        end = start
    if start is None or end is None:
        raise InputError("say where the route runs: --source and --target (the same node for a tour), or --vehicles")
    return [Vehicle("vehicle", start, end, count=fleet or draft.fleet or 1, **shared._asdict())]


def _warn_of_looser_options(draft: Draft, vehicles: list[Vehicle], given: Allowance) -> None:
    limits = {name: limit.upper for name, limit in given.limits.items() if limit.upper < math.inf}
    for word, bounds in (("limit", limits), ("capacity", given.capacity), ("span", given.span)):
        for name, most in bounds.items():
            for item in vehicles:
                own = item.limit(name).upper if word == "limit" else getattr(item, word).get(name, math.inf)
                if own < most:
                    times = draft.clock.times.get(name_key(name))
                    shown = show if times is None else times.moment if word == "limit" else times.duration
                    warn(
                        f"{draft.origin}: the option {word}_{name} of {shown(most)} does not raise the {shown(own)} "
                        f"of vehicle {item.name!r}, as the tighter one holds; change it in the vehicles table"
                    )
                    break


def _warn_of_lost_limits(draft: Draft, vehicles: list[Vehicle]) -> None:
    def columns(own: list[Vehicle]) -> set[tuple[str, str]]:
        fields = {"limit": "limits", "capacity": "capacity", "span": "span"}
        return {(word, name) for item in own for word, field in fields.items() for name in getattr(item, field)}

    now = columns(vehicles)
    for word, name in sorted(columns(draft.own_vehicles) - now):
        if ("capacity", name) not in now:
            lost = f"has no '{word}_{name}' as they do"
            warn(f"{draft.origin}: the vehicles table replaces the file's vehicles, and {lost}")


def warn_of_unbounded_loads(draft: Draft, vehicles: list[Vehicle]) -> None:
    """A limit bounds only the total at the end, which says little of a load that also falls."""
    for resource in draft.resources:
        name, without = resource.name, [item for item in vehicles if resource.name not in item.capacity]
        if resource.drop is not None and len(without) == len(vehicles):
            cause = f"no vehicle has a capacity of {name!r}; give 'capacity_{name}' or --capacity {name}=…"
            warn(f"{draft.origin}: what the nodes drop has no effect, as {cause}")
        if len(without) < len(vehicles) and not draft.own_meaning and _refills(resource):
            warn(
                f"{draft.origin}: {name!r} is held between 0 and its capacity after each stop, but not on arrival, so "
                "a stop can make up for the arc before it; to bound it on arrival too, move what a node adds to a "
                "further node behind it"
            )
        limited = any(item.limit(name).upper < math.inf for item in without)
        if limited and resource.has_negative_use and not draft.own_meaning:
            warn(
                f"{draft.origin}: {name!r} has negative uses, and its limit bounds only the total at the end; to bound "
                f"what is on board at every stop, give 'capacity_{name}' or --capacity {name}=…"
            )


def _refills(resource: Resource) -> bool:
    """Whether arcs take what nodes give, as with a battery, or the other way round."""
    arcs, nodes = resource.arc_use, resource.node_use
    return bool(((nodes > 0).any() and (arcs < 0).any()) or ((nodes < 0).any() and (arcs > 0).any()))


def warn_of_early_limits(draft: Draft, vehicles: list[Vehicle]) -> None:
    """Beside times of day a limit is one too, though 8:00 may be meant as eight hours."""
    for resource in draft.resources:
        name, times = resource.name, draft.clock.times.get(name_key(resource.name))
        for item in vehicles if times and times.clock else ():
            openings = resource.earliest[resource.earliest > 0]
            first = max(item.earliest_start(name), openings.min() if len(openings) else 0.0)
            if times and name in item.limits and item.limits[name].upper <= first:
                cause = f"the limit on {name!r} ends each route by {times.moment(item.limits[name].upper)}"
                warn(f"{draft.origin}: {cause}; for the length of a route, give 'span_{name}' or --span {name}=…")
                break
