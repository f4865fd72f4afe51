"""What arcs use, where their own table does not say: from a second matrix, or from a speed."""

import math
import os
from typing import Any

import numpy as np

from ..errors import InputError, suggest, warn
from ..limits import show
from ..names import name_key
from ..numerics.arrays import Floats
from ..numerics.floats import as_double
from ..numerics.sizes import LARGEST_NUMBER
from ..presentation import UNITS
from .cells.bulk import as_frame
from .cells.grid import open_grid, read_table
from .cells.headers import header_name
from .cells.schema import Schema
from .cells.table import Table
from .cells.units import KNOWN_UNITS, header_unit, stem_key
from .cells.values import cell_text, float_or_nan
from .draft import Draft
from .labels import Nodes, floats_of, matched
from .tables.columns import amounts
from .tables.matrix import ENDS_OF_ARCS, filled_half, read_matrix
from .text import read_bytes, reading


def speed_of(value: Any) -> float:
    if not 0 < (speed := float_or_nan(as_double(value))) < math.inf:
        raise InputError(f"--speed takes a number above 0, in distance an hour, not {value!r}")
    return speed


def add_speed(draft: Draft, speed: float) -> None:
    """The distance is the resource of that name, or else the cost. One that says it is in metres counts in km."""
    resources = {name_key(resource.name): resource.arc_use for resource in draft.resources}
    for own in draft.resources:
        if "distance" not in resources and stem_key(own.name) == "distance":
            resources["distance"] = own.arc_use / (1000 if header_unit(own.name) == KNOWN_UNITS["m"] else 1)
    if "time" in resources:
        raise InputError("--speed gives each arc its 'time', and these arcs have one already; drop one of the two")
    if "distance" not in resources and (draft.cost < 0).any():
        raise InputError("--speed needs distances, and these costs can be negative; give the arcs a 'distance'")
    use = resources.get("distance", draft.cost) * (3600 / UNITS[draft.clock.unit])
    use /= speed
    draft.speed = speed
    source = "distance" if "distance" in resources else "cost"
    _add(draft, "time", use, "computed", f"{draft.clock.unit} on each arc, from its {source} at {show(speed)} an hour")


def add_use(draft: Draft, name: str, source: Any, undirected: bool, encoding: str | None, decimal: str | None) -> None:
    """A resource from a matrix or a table of arcs, each a path or a DataFrame, whose nodes are matched by name."""
    if any(name_key(resource.name) == name_key(name) for resource in draft.resources):
        raise InputError(f"{draft.origin}: --use gives each arc its {name!r}, and these arcs have one already")
    origin, names, values = _read(draft, name, as_frame(source), encoding, decimal)
    numbers = matched(draft.names, names)
    others = sorted(names[at] for at in set(range(len(names))).difference(numbers))
    for node in [node for node, at in zip(draft.names, numbers) if at is None][:1]:
        raise InputError(f"{origin}: node {node!r} of {draft.origin} is missing{suggest(node, others) * bool(others)}")
    if others:
        warn(f"{origin}: {others[0]!r} is left out, as it is no node of {draft.origin} ({len(others)} such in all)")
    number = np.array(numbers, np.int32)
    tail, head = number[draft.tail], number[draft.head]
    present = (draft.cost < LARGEST_NUMBER) & (draft.tail != draft.head)
    use = values(tail, head)

    def refuse(faulty: Any, cause: str) -> None:
        for arc in np.flatnonzero(faulty & present)[:1]:
            raise InputError(f"{origin}: the {name!r} from {names[tail[arc]]!r} to {names[head[arc]]!r} {cause}")

    if undirected:
        back = values(head, tail)
        use = np.where(use == np.inf, back, use)
        refuse((back != use) & (back != np.inf) & (not draft.of_stops), "differs from the way back; drop --undirected")
    refuse(~(np.abs(use) < LARGEST_NUMBER), f"is empty or infinite, but {draft.origin} has this arc")
    use[~present] = 0.0
    _add(draft, name, use, origin, "what each arc uses of it, matched by the names of the nodes")


def _add(draft: Draft, name: str, use: Floats, origin: str, meaning: str) -> None:
    use[draft.cost >= LARGEST_NUMBER] = 0.0
    use.flags.writeable = False
    draft.add_resource(name, use)
    draft.understood.setdefault(origin, {})[name] = meaning


def _read(
    draft: Draft, name: str, source: Any, encoding: str | None, decimal: str | None
) -> tuple[str, list[str], Any]:
    """The origin, its nodes, and a function from tails and heads to values, which are inf where it has none."""
    schema = Schema(name, {**ENDS_OF_ARCS, "value": (header_name(name), "cost", "weight")}, names=("from", "to"))
    if isinstance(source, str | os.PathLike):
        with reading(source):
            grid = open_grid(read_bytes(source), str(source), encoding, decimal, sheets=[name])
            if grid.find_header(schema, 3):
                return _of_arcs(draft, name, grid.table(schema))
            found = read_matrix(grid, draft.clock, name, spare=True)
        if found is None:
            forms = f"a matrix with the nodes along its top and left, or a table of 'from', 'to' and {name!r}"
            raise InputError(f"{grid.origin}: --use takes {forms}, and this is neither")
        origin, (names, matrix) = grid.origin, found
    elif hasattr(source, "columns") and len(schema.find(source.columns)) == 3:
        return _of_arcs(draft, name, read_table(source, schema, decimal=decimal))
    else:
        origin = f"the matrix of {name!r}"
        source = _squared(source, origin)
        labels = Nodes(source, len(source), None)
        matrix = labels.arranged(source, floats_of(draft.clock.durations(name, source), origin), origin)
        names = labels.names
    matrix = np.fmin(matrix, matrix.T) if len(matrix) > 2 and filled_half(matrix) else matrix
    matrix = np.where(np.isnan(matrix), np.inf, matrix)
    return origin, names, lambda tail, head: matrix[tail, head]


def _squared(frame: Any, origin: str) -> Any:
    """A DataFrame with the nodes as its columns, spelt as its rows have them if those are named."""
    if hasattr(frame, "columns"):
        rows, columns = ([cell_text(label) for label in axis] for axis in frame.axes)
        counting, found = list(map(str, range(len(rows)))), matched(rows, columns)
        if None not in found:
            for extra in [columns[at] for at in sorted(set(range(len(columns))).difference(found))][:1]:
                warn(f"{origin}: column {extra!r} is not read, as no row has its name")
            return frame.iloc[:, found].set_axis(frame.index, axis=1)
        if len(rows) == len(columns):
            return frame.set_axis(frame.index, axis=1) if columns == counting else frame
    raise InputError(f"{origin} must be a path, or a square DataFrame with the nodes as its labels")


def _of_arcs(draft: Draft, name: str, table: Table) -> tuple[str, list[str], Any]:
    if not len(table):
        raise InputError(f"{table.origin}: the table has no rows")
    names, ends = np.unique(np.array(table.names("from") + table.names("to"), object), return_inverse=True)
    keys = ends[: len(table)] * len(names) + ends[len(table) :]
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], amounts(table, "value", np.inf, draft.clock, name)[order]
    for at in np.flatnonzero(keys[1:] == keys[:-1])[:1]:
        raise table.error(order[at + 1], None, f"this arc is also on {table.unit} {table.lines[order[at]]}")

    def look_up(tail: Any, head: Any) -> Floats:
        wanted = tail.astype(np.int64) * len(names) + head
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[at] == wanted, values[at], np.inf)

    return table.origin, names.tolist(), look_up
