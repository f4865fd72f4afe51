"""The TSPLIB family: TSP, ATSP, CVRPLIB with or without windows, OPLib, SPPRCLIB and Roberti's pricing instances."""

import re

import numpy as np

from ..arrays import Floats
from ..errors import located, warn
from ..limits import Limit
from ..resource import Resource
from ..sizes import check_size
from .distances import LAYOUTS, METRICS, entries, unfold
from .draft import Draft, complete_graph
from .words import Block, Blocks, warn_if_unfinished

_COMMON = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "DEPOT_SECTION"),
}
_CVRP = {"CAPACITY", "DEMAND_SECTION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "PROFIT_SECTION"}
_VRPTW = {"CAPACITY", "DEMAND_SECTION", "VEHICLES", "SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION"}
_KEYWORDS = {
    "TSP": set(),
    "ATSP": set(),
    "CVRP": _CVRP,
    "ACVRP": _CVRP,
    "DCVRP": _CVRP,
    "VRPTW": _VRPTW,
    "CVRPTW": _VRPTW,
    "OP": {"COST_LIMIT", "NODE_SCORE_SECTION", "TSPSOL"},
    "SPPCC": {"CAPACITY", "DEMAND_SECTION", "NODE_WEIGHT_SECTION"},
}


def recognises(head: str) -> bool:
    return (
        re.search(r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*[:\s]\s*\w+\s*$", head, re.IGNORECASE | re.MULTILINE) is not None
    )


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    blocks = Blocks(text, origin)
    kind = _word(blocks["TYPE"])
    if kind not in _KEYWORDS:
        raise blocks["TYPE"].error(f"TYPE {kind} is not supported; known: {', '.join(_KEYWORDS)}")
    blocks.allow(_COMMON | _KEYWORDS[kind], f"a file of TYPE {kind}")
    size = blocks["DIMENSION"].whole(2)
    with located(f"{origin}, line {blocks['DIMENSION'].line}"):
        check_size(size, size * (size - 1))
    metric, timed = _word(blocks["EDGE_WEIGHT_TYPE"]), _KEYWORDS[kind] is _VRPTW
    if rounding is None and timed and metric == "EUC_2D":
        rounding = "dimacs"  # as in the solutions that CVRPLIB and PyVRP publish for these files
    matrix, coordinates = _distances(blocks, size, metric, rounding)
    tail, head = complete_graph(size)
    distance, depot = matrix[tail, head], _depot(blocks, size)
    names = [str(node + 1) for node in range(size)]
    draft = Draft(origin, names, tail, head, distance, source=depot, target=depot, coordinates=coordinates)
    draft.computed = metric in METRICS
    draft.required = np.full(size, float(kind not in ("OP", "SPPCC") and "PROFIT_SECTION" not in blocks))
    if kind == "OP":
        draft.cost, draft.node_cost = np.zeros(len(tail)), -_by_node(blocks["NODE_SCORE_SECTION"], size)[:, 0]
        draft.resources.append(Resource("length", distance, np.zeros(size)))
        draft.limits["length"] = Limit(upper=blocks["COST_LIMIT"].number())
    elif kind not in ("TSP", "ATSP"):
        _add_capacity(draft, blocks, kind, depot)
    if timed:
        _add_time(draft, blocks, depot)
    if "EOF" not in blocks.closed and timed:
        warn(f"{origin}: there is no EOF; check that the file is not cut short")
    elif "EOF" not in blocks.closed and draft.fleet is not None:
        warn(f"{origin}: there is no EOF, so it is read as a CVRP; check that no PROFIT_SECTION was cut off")
    elif "EOF" not in blocks.closed and list(blocks)[-1] != "DEPOT_SECTION":
        warn_if_unfinished(text, origin)
    return draft


def _add_capacity(draft: Draft, blocks: Blocks, kind: str, depot: int) -> None:
    size = len(draft.names)
    demand = _by_node(blocks["DEMAND_SECTION"], size)[:, 0]
    draft.resources.append(Resource("load", np.zeros(len(draft.tail)), demand))
    draft.limits["load"] = Limit(upper=blocks["CAPACITY"].number())
    if "DISTANCE" in blocks:
        draft.resources.append(Resource("length", draft.cost, _service(blocks, size, depot)))
        draft.limits["length"] = Limit(upper=blocks["DISTANCE"].number())
    if kind == "SPPCC":
        draft.node_cost = blocks["NODE_WEIGHT_SECTION"].numbers(size)
    elif "PROFIT_SECTION" in blocks:
        draft.node_cost = -_by_node(blocks["PROFIT_SECTION"], size)[:, 0]
    else:
        draft.fleet = blocks["VEHICLES"].whole(1) if "VEHICLES" in blocks else size - 1


def _add_time(draft: Draft, blocks: Blocks, depot: int) -> None:
    """Travel time is distance, and a window bounds the start of service."""
    size, block = len(draft.names), blocks["TIME_WINDOW_SECTION"]
    block.windows(block.table(3), 1)
    opens, closes = _by_node(block, size, 2).T
    draft.resources.append(Resource("time", draft.cost, _service(blocks, size, depot), opens, closes))


def _service(blocks: Blocks, size: int, depot: int) -> Floats:
    """One SERVICE_TIME holds for the customers, and not for the depot."""
    if block := blocks.get("SERVICE_TIME_SECTION"):
        if "SERVICE_TIME" in blocks:
            raise block.error(f"{block.title} contradicts SERVICE_TIME on line {blocks['SERVICE_TIME'].line}; keep one")
        block.require(block.table(2), 1, "a service time")
        return _by_node(block, size)[:, 0]
    service = np.full(size, blocks["SERVICE_TIME"].number() if "SERVICE_TIME" in blocks else 0.0)
    service[depot] = 0.0
    return service


def _word(block: Block) -> str:
    return (block.value.split() or ["(empty)"])[0].upper()


def _distances(blocks: Blocks, size: int, metric: str, rounding: str | None) -> tuple[Floats, Floats | None]:
    if metric in METRICS:
        if "EDGE_WEIGHT_SECTION" in blocks:
            raise blocks["EDGE_WEIGHT_SECTION"].error(f"EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {metric}")
        points = _by_node(blocks["NODE_COORD_SECTION"], size, 3 if metric.endswith("3D") else 2)
        return METRICS[metric].matrix(points, rounding), points[:, ::-1] if metric == "GEO" else points[:, :2]
    if metric != "EXPLICIT":
        known = ", ".join([*METRICS, "EXPLICIT"])
        raise blocks["EDGE_WEIGHT_TYPE"].error(f"EDGE_WEIGHT_TYPE {metric} is not supported; known: {known}")
    layout = _word(blocks["EDGE_WEIGHT_FORMAT"])
    if layout != "FULL_MATRIX" and layout not in LAYOUTS:
        raise blocks["EDGE_WEIGHT_FORMAT"].error(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    matrix = unfold(layout, size, blocks["EDGE_WEIGHT_SECTION"].numbers(entries(layout, size)))
    drawn = blocks.get("DISPLAY_DATA_SECTION") or blocks.get("NODE_COORD_SECTION")
    return matrix, None if drawn is None else _by_node(drawn, size, 2)


def _by_node(block: Block, size: int, width: int = 1) -> Floats:
    """A section with one line for each node, in node order."""
    table = block.table(width + 1)
    nodes = block.ids(table[:, 0], 1, size, width + 1)
    counts = np.bincount(nodes, minlength=size)
    for node in np.flatnonzero(counts > 1)[:1]:
        raise block.error(f"{block.title} has node {node + 1} twice", np.flatnonzero(nodes == node)[1] * (width + 1))
    for node in np.flatnonzero(counts == 0)[:1]:
        raise block.error(
            f"{block.title} has no line for node {node + 1} of {size}; is the file cut short?", table.size
        )
    return table[np.argsort(nodes), 1:]


def _depot(blocks: Blocks, size: int) -> int:
    if "DEPOT_SECTION" not in blocks:
        return 0
    block = blocks["DEPOT_SECTION"]
    values = block.numbers()
    if len(values) and values[-1] == -1:
        values = values[:-1]
    elif "EOF" not in blocks.closed and list(blocks)[-1] == "DEPOT_SECTION":
        raise block.error("DEPOT_SECTION does not end with -1; is the file cut short?")
    if len(values) != 1:
        raise block.error(f"a DEPOT_SECTION with {len(values)} depots is not supported; use a vehicles table")
    return int(block.ids(values, 1, size, 1)[0])
