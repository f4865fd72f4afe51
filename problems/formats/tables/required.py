"""Which transit nodes are required where no cell says so, and where that default may surprise."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools
from ...vehicle import Vehicle
from ..draft import Draft

_VISITS = ("all", "any", "listed")


def visit_of(value: object) -> str:
    if (word := str(value).strip().lower()) not in _VISITS:
        raise InputError(f"--visit takes all, any or listed, not {value!r}")
    return word


def required_nodes(draft: Draft, vehicles: Sequence[Vehicle], is_fleet: bool, visit: object) -> tuple[Bools, Bools]:
    """The nodes that are required, and those that are part of the problem at all."""
    size = len(draft.names)
    said = np.full(size, np.nan) if draft.required is None else draft.required
    transit = np.ones(size, bool)
    transit[[node for item in vehicles for node in (item.start, item.end)]] = False
    kept = ~(transit & np.isin(np.arange(size), draft.idle_depots) & (said != 0))
    open_ = np.isnan(said) & transit & kept & (True if draft.repeat is None else draft.repeat == 0)
    unlisted = open_ & (np.arange(size) >= (size if draft.listed is None else draft.listed))
    unlisted[list(draft.paired_at)] = False
    default = is_fleet or (draft.of_stops and not draft.choosing)
    if visit is None:
        if not draft.own_meaning and open_.any():
            doubt = (
                _if_required(draft, open_, unlisted) if default else _if_optional(draft, vehicles[0], open_, unlisted)
            )
            if doubt := doubt or _if_cells_are_idle(draft, said[transit], default):
                draft.doubts.insert(0, f"{draft.origin}: {doubt}")
        return np.where(open_, default, said > 0), kept
    word = visit_of(visit)
    if word != "listed":
        return np.where(open_, word == "all", said > 0), kept
    if draft.listed is None:
        raise InputError("--visit listed needs the list; give it with --nodes")
    return np.where(open_, ~unlisted, said > 0), kept & ~(unlisted & _is_matrix(draft))


def _is_matrix(draft: Draft) -> bool:
    """Whether there are arcs between nearly all nodes, so that none is needed as a crossing."""
    size = len(draft.names)
    return size > 3 and len(draft.tail) >= 0.8 * size * (size - 1)


def _if_required(draft: Draft, open_: Bools, unlisted: Bools) -> str:
    if unlisted.any() and _is_matrix(draft):
        names = [repr(draft.names[node]) for node in np.flatnonzero(unlisted)]
        some = ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)
        return (
            f"the nodes table does not list {some}, but a fleet is required to visit every node; "
            "give --visit listed to leave those out, or --visit all to keep them"
        )
    if "prize" in draft.choosing and draft.node_cost is not None and (draft.node_cost[open_] < 0).any():
        return (
            f"a fleet is required to visit every node, so column {draft.choosing['prize']!r} chooses none; "
            "give --visit any to serve only those that pay, or --visit all to serve all"
        )
    return ""


def _if_optional(draft: Draft, vehicle: Vehicle, open_: Bools, unlisted: Bools) -> str:
    """Nothing draws the route to an optional node, unless some cost is negative or a total has a lower limit."""
    pays = (draft.cost < 0).any() or (draft.node_cost is not None and (draft.node_cost < 0).any())
    if pays or any(limit.lower > 0 for limit in vehicle.limits.values()):
        return ""
    listed = " --visit listed for those of the nodes table," * bool(unlisted.any())
    advice = f"give --visit all to visit them all,{listed} or --visit any to leave it so"
    if draft.of_stops and "required" not in draft.choosing:
        header = next(iter(draft.choosing.values()))
        return f"column {header!r} makes the stops optional, and no visit gains anything; {advice}"
    if open_.sum() < 2 or (draft.required is not None and (draft.required > 0).any()):
        return ""
    if vehicle.closed:
        return f"the nodes are optional on a single route, so this tour visits as few as it can; {advice}"
    if draft.listed is not None and _is_matrix(draft) and vehicle.capacity:
        return f"the nodes are optional on a single route, so it need not serve any of them; {advice}"
    return ""


def _if_cells_are_idle(draft: Draft, said: np.ndarray, default: bool) -> str:
    """Marks on some rows are meant to set them apart from the rest."""
    if "required" not in draft.choosing or set(said[~np.isnan(said)]) != {float(default)}:
        return ""
    state, other = ("required", "any") if default else ("optional", "all")
    return (
        f"column {draft.choosing['required']!r} has no effect, as the other nodes are {state} too; "
        f"fill its empty cells, or give --visit {other}"
    )
