"""Coordinates, and the graph of a table of stops that comes with no arcs."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError, located, warn
from ..limits import show
from ..names import name_key
from ..numerics.arrays import Floats
from ..numerics.sizes import check_stops
from ..resource import Resource
from .cells.clock import Timebase
from .cells.headers import header_name
from .cells.table import Cells, Table
from .distances import ROUNDINGS
from .draft import Draft, complete_graph
from .tables.columns import finite_numbers

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""
DEGREES = {"lat": ("lat", "latitude"), "lon": ("lon", "longitude", "lng", "long")}
_IDS = (
    *("id", "node id", "stop id", "order id", "order no", "order nr", "order number", "order #", "order", "job id"),
    *("job no", "job", "task id", "shipment id", "stop no", "stop #", "reference", "ref"),
)
NAMES = (
    *("node", "name", "id", "stop", "node id", "stop id", "customer id", "customer", "location", "address"),
    *("stop name", "customer name", "client", "site", "place", "store", "shop", "location id", *_IDS, "osmid"),
)
"""The headers that may hold the names of nodes, best first."""


def has_coordinates(headers: Iterable[Any]) -> bool:
    keys = {name_key(header_name(header)) for header in headers}
    return {"x", "y"} <= keys or all(keys.intersection(words) for words in DEGREES.values())


def degree_columns(nodes: Table) -> list[str]:
    """The columns of longitude and latitude, if there are both."""
    found = [[name for name in nodes.columns if name in DEGREES[axis]] for axis in ("lon", "lat")]
    for names in found if all(found) else ():
        if len(names) > 1:
            raise nodes.clash(*names[:2])
    return [names[0] for names in found] if all(found) else []


def read_degrees(nodes: Table, lon: str, lat: str) -> Floats:
    """Longitude and latitude by row, with NaN for an empty cell."""
    points = np.column_stack([finite_numbers(nodes, name, np.nan) for name in (lon, lat)])
    for name, values, what, most in ((lat, points[:, 1], "latitude", 90), (lon, points[:, 0], "longitude", 180)):
        for row in np.flatnonzero(np.abs(values) > most)[:1]:
            swapped = abs(values[row]) <= 180 and abs(points[row, 0]) <= 90
            hint = "are latitude and longitude swapped?" if swapped else "for a plane, name the columns 'x' and 'y'"
            raise nodes.error(row, name, f"{show(values[row])} is no {what}, which is from -{most} to {most}; {hint}")
    return points


def draft_of_stops(stops: Table, origin: str, rounding: str | None, clock: Timebase) -> Draft:
    """The complete graph. Each arc costs its length, and uses as much `distance`."""
    if len(stops) < 2:
        raise InputError(f"{stops.origin}: a table of stops needs two rows or more, and this has {len(stops)}")
    with located(stops.origin):
        check_stops(len(stops))
    degrees, plane = degree_columns(stops), "x" in stops and "y" in stops
    if degrees and plane:
        raise InputError(f"{stops.origin}: both x, y and latitudes could give the distances; rename one of the two")
    if not degrees and not plane:
        cause = "with no arcs table, the stops need the columns 'x' and 'y', or 'lat' and 'lon'"
        found = ", ".join(list(stops.spelling.values())[:20])
        hint = 'say which they are with --column "HEADER=lat", or give a cost matrix or arcs, and this as --nodes'
        raise InputError(f"{stops.origin}: {cause} (its header has: {found}); {hint}")
    axes = degrees or ["x", "y"]
    if "node" not in stops:
        if next(iter(stops.columns)) not in axes:  # the first column most likely holds names
            raise InputError(f"{stops.origin}: {stops.schema.lacks('node', list(stops.spelling.values()))}")
        stops.add("node", Cells.typed(list(map(str, range(len(stops))))), "(row)")
    _refuse_totals(stops, axes)
    points = (
        read_degrees(stops, *axes) if degrees else np.column_stack([finite_numbers(stops, a, np.nan) for a in axes])
    )
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        raise stops.error(row, axes[axis], "the cell is empty, and distances need the place of every stop")
    tail, head = complete_graph(len(stops))
    distance = _distances(points, bool(degrees), rounding or "none")
    for array in (tail, head, distance):
        array.flags.writeable = False  # so that the problem shares them, and copies none
    aliases = _tell_apart(stops)
    draft = Draft(origin, stops.names("node"), tail, head, distance, computed=True, of_stops=True, clock=clock)
    draft.aliases = aliases
    if not degrees and not any(stops.schema.meaning(stops.spelling[axis]) for axis in axes):
        _warn_of_degrees(stops, points)
    draft.resources.append(Resource("distance", distance, np.zeros(len(stops))))
    how = "great-circle km" if degrees else "Euclidean distances"
    draft.understood["computed"] = {"cost, distance": f"{how}, with rounding {rounding or 'none'}"}
    return draft


def _tell_apart(stops: Table) -> dict[str, int]:
    """Give each of a customer's orders a name of its own. Gives the rows of the names that this replaces."""
    names, header = stops.names("node"), stops.spelling["node"]
    counts = Counter(names)
    if len(counts) == len(names) or name_key(header) in ("node", *map(name_key, _IDS)):
        return {}
    columns = {name_key(name): name for name in stops.columns}
    stops.add(f"({header})", Cells(stops.columns["node"]), header)
    for column in (columns[key] for key in map(name_key, _IDS) if key in columns):
        if len(set(own := [text or name for text, name in zip(stops.text(column), names)])) == len(names):
            del stops.columns[column]
            stops.add("node", Cells.typed(own), stops.spelling.pop(column))
            return {name: row for row, name in enumerate(names) if counts[name] == 1}
    del stops.columns[f"({header})"], stops.spelling[f"({header})"]
    seen, own = Counter[str](), []
    for name in names:
        seen[name] += 1
        own.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    row = next(row for row, name in enumerate(names) if own[row] != name)
    cause = f"{names[row]!r} is also on {stops.unit} {stops.lines[names.index(names[row])]}"
    warn(
        f"{stops.place(row, 'node')}: {cause}, so this is a further stop, {own[row]!r}; a column 'order_id' names each"
    )
    stops.add("node", Cells.typed(own), header)
    return {}


def _warn_of_degrees(stops: Table, points: Floats) -> None:
    """Places on a map lie close together, far from 0, and between whole numbers."""
    reach, extent = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    if max(2, 4 * extent) < reach.max() <= 180 and reach.min() <= 90 and extent < 10 and (points % 1).any():
        x, y = ("lon", "lat") if reach[1] <= 90 else ("lat", "lon")
        flags = [f'--column "{stops.spelling[axis]}={meaning}"' for axis, meaning in (("x", x), ("y", y), ("x", "x"))]
        cause = "'x' and 'y' look like degrees, but are read as a plane, so distances are not in km"
        warn(f"{stops.origin}: {cause}; if x is the {x}, give {flags[0]} {flags[1]}, and for a plane {flags[2]}")


def _refuse_totals(stops: Table, axes: list[str]) -> None:
    """A last row of sums would be a stop far away."""
    if name_key(stops.text("node")[-1]).rstrip(":") in ("total", "totals", "sum", "grandtotal"):
        values = finite_numbers(stops, axes[0], np.nan)
        if np.isnan(values[-1]) or np.isclose(values[-1], values[:-1].sum()):
            raise stops.error(len(stops) - 1, None, "this is a row of totals, and no stop; remove it")


def _distances(points: Floats, geographic: bool, rounding: str) -> Floats:
    """In the order of `complete_graph`. A row at a time, so that nothing but the result takes memory."""
    axes, size = points.T.copy(), len(points)
    if geographic:
        lon, lat = np.radians(axes)
        axes = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    distance = np.empty(size * (size - 1))
    for node, own in enumerate(distance.reshape(size, -1)):
        row = np.sqrt(np.square(axes - axes[:, node, None]).sum(axis=0))
        if geographic:
            row = 2 * EARTH_RADIUS * np.arcsin(np.minimum(row / 2, 1))  # from the chord to the arc
        own[:] = ROUNDINGS[rounding](np.delete(row, node))
    return distance
