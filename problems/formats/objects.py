"""Problems from Python objects: DataFrames, matrices and networkx graphs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..numerics.floats import as_double
from .assembly import Assembled, assemble
from .cells.clock import Timebase
from .cells.values import cell_text
from .draft import Draft, complete_graph
from .labels import Nodes, floats_of
from .tables.arcs import add_tables
from .tables.files import Reading, parse_frame


def from_frames(
    arcs: Any, nodes: Any, vehicles: Any, pairs: Any, options: dict[str, Any], cspy: bool = False
) -> Assembled:
    options |= {"nodes": nodes, "vehicles": vehicles, "pairs": pairs}
    how = Reading.take(options)
    draft = parse_frame(arcs, how, options)
    draft.own_meaning = cspy
    add_tables(draft, options, decimal=how.decimal)
    return assemble(draft, options)


def from_matrix(
    cost: Any,
    resources: Mapping[str, Any],
    names: Sequence[Any] | None = None,
    node_cost: Any = None,
    required: Any = None,
    **options: Any,
) -> Assembled:
    clock = Timebase(options.pop("time_unit", None))
    matrix = floats_of(clock.durations("cost", cost), "the cost matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the cost matrix must be square, not of shape {matrix.shape}")
    size = len(matrix)
    tail, head = complete_graph(size)
    labels = Nodes(cost, size, names)
    matrix = labels.arranged(cost, matrix, "the cost matrix")
    for arc in np.flatnonzero(np.isnan(matrix[tail, head]))[:1]:
        place = f"row {labels.names[tail[arc]]}, column {labels.names[head[arc]]}"
        raise InputError(f"the cost matrix, {place}: NaN is no cost; write inf for no arc")
    draft = Draft("the cost matrix", labels.names, tail, head, matrix[tail, head], clock=clock)

    def by_node(data: Any, what: str, *shapes: tuple[int, ...], resource: str = "") -> Any:
        numbers = clock.durations(resource, data) if resource else data
        values = labels.arranged(data, floats_of(numbers, what), what)
        if values.shape not in shapes:
            raise InputError(f"{what} must have the shape {' or '.join(map(str, shapes))}, not {values.shape}")
        return values

    for name, data in resources.items():
        use = by_node(data, f"resource {name!r}", (size,), (size, size), resource=name)
        draft.add_resource(name, *((use[tail, head], np.zeros(size)) if use.ndim == 2 else (np.zeros(len(tail)), use)))
    if node_cost is not None:
        draft.node_cost = by_node(node_cost, "node_cost", (size,))
    if required is not None:
        draft.required = np.broadcast_to(by_node(required, "required", (size,), ()), size)
    add_tables(draft, options)
    return assemble(draft, options)


def from_networkx(
    graph: Any,
    vehicles: Any = None,
    pairs: Any = None,
    max_res: Sequence[float] | None = None,
    min_res: Sequence[float] | None = None,
    **options: Any,
) -> Assembled:
    import pandas as pd

    if len({cell_text(node) for node in graph}) != len(graph):
        raise InputError("two nodes of the graph have the same name as text, such as 7 and '7'")
    rows = [{**_spread(data), "from": cell_text(u), "to": cell_text(v)} for u, v, data in graph.edges(data=True)]
    arcs = pd.DataFrame(rows, index=[f"({row['from']}, {row['to']})" for row in rows])
    nodes = pd.DataFrame([{**_doubles(data), "node": cell_text(node)} for node, data in graph.nodes(data=True)])
    if vehicles is None and "Source" in graph and "Sink" in graph:
        options = {"source": "Source", "target": "Sink"} | options
        _warn_if_meant_for_a_fleet(nodes, options)
    if "Sink" in graph and graph.nodes["Sink"].get("upper") == 0:
        nodes.loc[nodes["node"] == "Sink", "upper"] = None  # vrpy's way to leave it open
    if max_res is not None or min_res is not None:
        count = sum(str(name).startswith("res_") for name in arcs.columns)
        if any(bounds is not None and len(bounds) != count for bounds in (min_res, max_res)):
            raise InputError(f"max_res and min_res need one entry for each of the {count} entries of res_cost")
        limits = {}
        for k in range(count):
            lower = None if min_res is None else min_res[k]
            if lower is not None and lower <= 0 and (arcs[f"res_{k}"] >= 0).all():
                lower = None  # it cannot bind, and without it every method applies
            limits[f"res_{k}"] = (lower, np.inf if max_res is None else max_res[k])
        options["limits"] = limits | dict(options.get("limits") or {})
    options.setdefault("undirected", not graph.is_directed())
    cspy = any("res_cost" in data for _, _, data in graph.edges(data=True))
    return from_frames(arcs, nodes, vehicles, pairs, options, cspy)


def _warn_if_meant_for_a_fleet(nodes: Any, options: Mapping[str, Any]) -> None:
    """vrpy serves every node with as many vehicles as it takes."""
    chosen = {"required", "prize", "cost"}.intersection(nodes.columns) or options.keys() & {"fleet", "limits"}
    if "demand" in nodes and not chosen:
        warn("the graph is read as one route that may skip nodes; to serve every demand, give `fleet` or `vehicles`")


def _spread(data: Mapping[str, Any]) -> dict[str, Any]:
    """An edge's attributes, with cspy's vector `res_cost` as the resources `res_0`, `res_1`, …"""
    plain = {key: value for key, value in data.items() if key != "res_cost"}
    return _doubles(plain | {f"res_{k}": use for k, use in enumerate(data.get("res_cost", ()))})


def _doubles(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: as_double(value) for key, value in data.items()}
