"""Problems from Python objects: DataFrames, matrices and networkx graphs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..problem import Problem, Resource
from .assembly import assemble
from .cells import cell_text
from .draft import Draft, complete_graph
from .grid import read_table
from .problem_tables import NODES, VEHICLES, add_nodes, add_vehicles, arcs_schema, draft_of_arcs


def from_frames(
    arcs: Any, nodes: Any, vehicles: Any, cost_column: str | None = None, decimal: str | None = None, **options: Any
) -> Problem:
    draft = draft_of_arcs(read_table(arcs, arcs_schema(cost_column), decimal=decimal))
    if nodes is not None:
        add_nodes(draft, read_table(nodes, NODES, decimal=decimal))
    if vehicles is not None:
        add_vehicles(draft, read_table(vehicles, VEHICLES, decimal=decimal))
    return assemble(draft, **options)


def from_matrix(
    cost: Any,
    resources: Mapping[str, Any],
    names: Sequence[Any] | None = None,
    node_cost: Any = None,
    required: Any = None,
    vehicles: Any = None,
    **options: Any,
) -> Problem:
    if names is None and hasattr(cost, "columns"):
        names = list(cost.columns)
    matrix = _floats(cost, "the cost matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the cost matrix must be square, not of shape {matrix.shape}")
    size = len(matrix)
    tail, head = complete_graph(size)
    labels = [cell_text(name) for name in (range(size) if names is None else names)]
    if len(labels) != size:
        raise InputError(f"the cost matrix has {size} rows, but there are {len(labels)} names")
    for arc in np.flatnonzero(np.isnan(matrix[tail, head]))[:1]:
        raise InputError(f"the cost matrix, row {tail[arc]}, column {head[arc]}: NaN is no cost; write inf for no arc")
    draft = Draft("the cost matrix", labels, tail, head, matrix[tail, head])
    for name, values in resources.items():
        use = _floats(values, f"resource {name!r}")
        if use.shape not in ((size,), (size, size)):
            raise InputError(f"resource {name!r} must have the shape ({size},) or ({size}, {size}), not {use.shape}")
        arc_use, node_use = (use[tail, head], np.zeros(size)) if use.ndim == 2 else (np.zeros(len(tail)), use)
        draft.resources.append(Resource(name.lower(), arc_use, node_use))
    if node_cost is not None:
        draft.node_cost = _floats(node_cost, "node_cost")
    if required is not None:
        flags = _floats(required, "required")
        draft.required = np.full(size, flags) if flags.ndim == 0 else flags
    if vehicles is not None:
        add_vehicles(draft, read_table(vehicles, VEHICLES))
    return assemble(draft, **options)


def from_networkx(
    graph: Any,
    vehicles: Any = None,
    max_res: Sequence[float] | None = None,
    min_res: Sequence[float] | None = None,
    **options: Any,
) -> Problem:
    import pandas as pd

    if len({cell_text(node) for node in graph}) != len(graph):
        raise InputError("two nodes of the graph have the same name as text, such as 7 and '7'")
    rows = [{**_spread(data), "from": cell_text(u), "to": cell_text(v)} for u, v, data in graph.edges(data=True)]
    arcs = pd.DataFrame(rows, index=[f"({row['from']}, {row['to']})" for row in rows])
    nodes = pd.DataFrame([{**data, "node": cell_text(node)} for node, data in graph.nodes(data=True)])
    if vehicles is None and "Source" in graph and "Sink" in graph:
        options = {"source": "Source", "target": "Sink"} | options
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
    return from_frames(arcs, nodes, vehicles, **options)


def _spread(data: Mapping[str, Any]) -> dict[str, Any]:
    """An edge's attributes, with cspy's vector `res_cost` as the resources `res_0`, `res_1`, …"""
    plain = {key: value for key, value in data.items() if key != "res_cost"}
    return plain | {f"res_{k}": use for k, use in enumerate(data.get("res_cost", ()))}


def _floats(values: Any, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers only ({error})") from None
