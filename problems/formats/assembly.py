"""Completes a `Draft` with the user's options into the fields of a `Problem`."""

import re
from collections.abc import Mapping
from itertools import chain
from numbers import Integral
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, located, suggest, warn
from ..names import name_key
from ..numerics.arrays import Bools, Floats
from ..numerics.sizes import LARGEST_NUMBER
from ..penalty import Penalty
from ..presentation import Presentation
from .draft import Draft
from .tables.required import required_nodes
from .vehicle_options import Allowance, vehicles_of, warn_of_early_limits, warn_of_unbounded_loads

_OPTIONS = "source target limits capacity span penalty undirected fleet first rounding visit"
_WIDEST_RANGE = 1e9
_BLOCK = 1 << 20  # arcs looked at in one go
_WHOLE_WITH_DECIMALS = re.compile(r"(-?\d+)[.,]0+")


class Assembled(NamedTuple):
    """The arguments of `Problem`, where they came from, and how many transit nodes to keep of it.

    `understood` says, by table and header, how each column was read. Nodes that are not `kept` are left out.
    """

    fields: dict[str, Any]
    origin: str
    first: int | None
    understood: dict[str, dict[str, str]]
    kept: Bools


def assemble(draft: Draft, options: Mapping[str, Any]) -> Assembled:
    """Apply the options of `pathform.read` to a draft. Its reader has applied `rounding`, if it could."""
    for name in (name for name in options if name not in _OPTIONS.split()):
        known = [*_OPTIONS.split(), "speed", "time_unit", "uses", "columns", "strict"]
        raise InputError(f"there is no option {name!r}{suggest(name, known)}")
    penalty, fleet, first, visit = map(options.get, ("penalty", "fleet", "first", "visit"))
    with located(draft.origin):
        if options.get("rounding") is not None and not draft.computed:
            raise InputError("--rounding goes with distances that are computed from coordinates, and these are given")
        _drop_missing_arcs(draft)
        if options.get("undirected") and not draft.of_stops:
            count = len(draft.tail)
            draft.take_arcs(np.tile(np.arange(count), 2))
            draft.tail[count:], draft.head[count:] = draft.head[:count], draft.tail[:count]
        given = Allowance.read(draft, options)
        if penalty is not None:
            penalty = Penalty.of(draft.clock.penalty(penalty))
            draft.resource(penalty.resource, "a penalty")
        is_fleet = bool(draft.vehicles or draft.own_vehicles) or draft.fleet is not None or fleet is not None
        vehicles = vehicles_of(draft, options, None if fleet is None else _count(fleet, "--fleet"), given)
        size = len(draft.names)
        required, kept = required_nodes(draft, vehicles, is_fleet, visit)
        fields: dict[str, Any] = dict(  # noqa: C408
            names=tuple(draft.names),
            tail=draft.tail,
            head=draft.head,
            cost=draft.cost,
            node_cost=np.zeros(size) if draft.node_cost is None else draft.node_cost,
            required=required,
            repeat=draft.repeat,
            resources=tuple(draft.resources),
            vehicles=tuple(vehicles),
            fleet=is_fleet,
            penalty=penalty,
            coordinates=draft.coordinates,
            name=PurePath(draft.origin).name,
            pairs=(*draft.pairs, *(draft.implied_pairs if is_fleet or first is not None or visit else ())),
            skills=draft.skills,
            presentation=_presentation(draft),
        )
        _warn_of_range(draft, fields["node_cost"])
        _warn_of_twins(draft.names, draft.origin)
        warn_of_unbounded_loads(draft, vehicles)
        warn_of_early_limits(draft, vehicles)
        first = None if first is None else _count(first, "--first")
    depots = {*draft.idle_depots, *(node for item in vehicles for node in (item.start, item.end))}
    for depot in sorted(draft.paired_at.keys() & depots)[:1]:
        cause = f"a route starts or ends at {draft.names[depot]!r}, and a pair takes two transit nodes"
        raise InputError(f"{draft.paired_at[depot]}: {cause}")
    for doubt in draft.doubts:
        warn(doubt)
    return Assembled(fields, draft.origin, first, draft.understood, kept)


def _presentation(draft: Draft) -> Presentation:
    clock = draft.clock
    if clock.stated and not clock.times and draft.speed is None:
        warn(f"{draft.origin}: --time-unit has no effect, as there is no --speed, and all times are plain numbers")
    times = {item.name: clock.times[key] for item in draft.resources if (key := name_key(item.name)) in clock.times}
    return Presentation(draft.carried, draft.geographic, times)


def _count(value: Any, flag: str) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{flag} takes a whole number of 1 or more, not {value!r}")
    return int(value)


def _drop_missing_arcs(draft: Draft) -> None:
    missing = draft.cost >= LARGEST_NUMBER
    if missing.any():
        if huge := int(np.isfinite(draft.cost[missing]).sum()):
            warn(f"{draft.origin}: {huge} arcs cost 1e15 or more, which is read as no arc")
        draft.take_arcs(~missing)


def _warn_of_range(draft: Draft, node_cost: Floats) -> None:
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(draft.cost), _BLOCK))
    least, most = np.inf, 0.0
    for costs in chain([node_cost], (draft.cost[own][draft.tail[own] != draft.head[own]] for own in blocks)):
        sizes = np.abs(costs)
        sizes = sizes[(sizes > 0) & (sizes < LARGEST_NUMBER)]
        least, most = sizes.min(initial=least), sizes.max(initial=most)
    if most > _WIDEST_RANGE * least:
        warn(
            f"{draft.origin}: costs range from {least:g} to {most:g} in size; if the largest stands for "
            "no arc, write inf or leave the arc out, which is quicker to solve"
        )


def _warn_of_twins(names: list[str], origin: str) -> None:
    """`2` becomes `2.0` when a column passes through floats, so the two are most likely meant as one node."""
    if ".0" not in (joined := "".join(names)) and ",0" not in joined:
        return
    matches = filter(None, map(_WHOLE_WITH_DECIMALS.fullmatch, [name for name in names if name.endswith("0")]))
    spelt: dict[str, list[str]] = {}
    for match in matches:
        spelt.setdefault(match[1], []).append(match[0])
    for name in spelt.keys() & names if spelt else ():
        spelt[name].insert(0, name)
    if twins := [forms for forms in spelt.values() if len(forms) > 1]:
        more = f" (and so with {len(twins) - 1} more)" * (len(twins) > 1)
        warn(f"{origin}: {twins[0][0]!r} and {twins[0][1]!r} are two nodes{more}; if they are one, write it one way")
