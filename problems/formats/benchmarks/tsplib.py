"""The TSPLIB family: TSP, ATSP, SOP, CVRPLIB and its dialects, OPLib, SPPRCLIB and Roberti's pricing instances."""

import re

import numpy as np

from ...errors import warn
from ...limits import Limit
from ...numerics.arrays import Floats
from ..distances import LAYOUT, METRICS, ROUNDINGS, entries, unfold
from ..draft import Draft, complete_graph
from .salesmen import KEYWORDS, add_salesmen
from .sections import by_id, depots_of, first_word
from .sop import add_orders
from .vrplib import add_routing
from .vrplib_fleet import BY_VEHICLE
from .words import Blocks, warn_if_unfinished

_COMMON = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "DEPOT_SECTION"),
}
_CVRP = {"CAPACITY", "DEMAND_SECTION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "PROFIT_SECTION"}
_VRPTW = {"CAPACITY", "DEMAND_SECTION", "VEHICLES", "SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION"}
_DIALECT = _VRPTW | BY_VEHICLE | {"VEHICLES_MAX_DURATION", "PRIZE_SECTION"}
_KEYWORDS = {
    "TSP": KEYWORDS,
    "ATSP": KEYWORDS,
    "SOP": set(),
    "CVRP": _CVRP,
    "ACVRP": _CVRP,
    "DCVRP": _CVRP,
    "VRPTW": _VRPTW,
    "CVRPTW": _VRPTW,
    **dict.fromkeys(("PCVRPTW", "SDVRPTW", "MDVRP", "MDVRPTW", "HFVRP"), _DIALECT),
    "VRPB": _DIALECT | {"BACKHAUL_SECTION"},
    "OP": {"COST_LIMIT", "NODE_SCORE_SECTION", "TSPSOL"},
    "SPPCC": {"CAPACITY", "DEMAND_SECTION", "NODE_WEIGHT_SECTION"},
}
_CUSTOMS = {
    **dict.fromkeys(("VRPTW", "CVRPTW", "PCVRPTW"), "dimacs"),
    **dict.fromkeys(("SDVRPTW", "MDVRP", "MDVRPTW", "HFVRP"), "none"),
}
"""How the published solutions of a type round EUC_2D, where that is not to the nearest whole number."""


def recognises(head: str) -> bool:
    return (
        re.search(r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*[:\s]\s*\w+\s*$", head, re.IGNORECASE | re.MULTILINE) is not None
    )


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    blocks = Blocks(text, origin)
    kind = first_word(blocks["TYPE"])
    if kind not in _KEYWORDS:
        raise blocks["TYPE"].error(f"TYPE {kind} is not supported; known: {', '.join(_KEYWORDS)}")
    blocks.allow(
        (_COMMON - {"DEPOT_SECTION"} if kind == "SOP" else _COMMON) | _KEYWORDS[kind], f"a file of TYPE {kind}"
    )
    size = blocks["DIMENSION"].whole(2)
    blocks["DIMENSION"].check_size(size, size * (size - 1))
    metric = first_word(blocks["EDGE_WEIGHT_TYPE"])
    if rounding is None and metric == "EUC_2D":
        rounding = _CUSTOMS.get(kind)
    if kind == "SOP" and (metric != "EXPLICIT" or first_word(blocks["EDGE_WEIGHT_FORMAT"]) != "FULL_MATRIX"):
        raise blocks["TYPE"].error("TYPE SOP needs EXPLICIT weights in a FULL_MATRIX, which holds its precedences")
    matrix, coordinates = _distances(blocks, size, metric, rounding, counted=kind == "SOP")
    tail, head = complete_graph(size)
    distance, depots = matrix[tail, head], depots_of(blocks, size, several=_KEYWORDS[kind] >= _DIALECT)
    names = [str(node + 1) for node in range(size)]
    draft = Draft(origin, names, tail, head, distance, source=depots[0], target=depots[0], coordinates=coordinates)
    draft.computed = metric in METRICS
    draft.required = np.full(size, float(kind not in ("OP", "SPPCC") and "PROFIT_SECTION" not in blocks))
    if kind == "OP":
        draft.cost, draft.node_cost = np.zeros(len(tail)), -by_id(blocks["NODE_SCORE_SECTION"], size)[:, 0]
        draft.add_resource("length", distance)
        draft.limits["length"] = Limit(upper=blocks["COST_LIMIT"].number())
    elif kind == "SOP":
        add_orders(draft, matrix, blocks["EDGE_WEIGHT_SECTION"])
    elif kind in ("TSP", "ATSP"):
        add_salesmen(draft, blocks, depots[0], directed=kind == "ATSP")
    else:
        add_routing(draft, blocks, kind, depots)
    if "EOF" not in blocks.closed and _KEYWORDS[kind] >= _VRPTW:
        warn(f"{origin}: there is no EOF; check that the file is not cut short")
    elif "EOF" not in blocks.closed and draft.fleet is not None:
        warn(f"{origin}: there is no EOF, so it is read as a CVRP; check that no PROFIT_SECTION was cut off")
    elif "EOF" not in blocks.closed and list(blocks)[-1] not in ("DEPOT_SECTION", "FIXED_EDGES_SECTION"):
        warn_if_unfinished(text, origin)
    return draft


def _distances(
    blocks: Blocks, size: int, metric: str, rounding: str | None, counted: bool
) -> tuple[Floats, Floats | None]:
    """The matrix, and the points to draw. A `counted` matrix may follow its own size."""
    if metric in METRICS:
        if "EDGE_WEIGHT_SECTION" in blocks:
            raise blocks["EDGE_WEIGHT_SECTION"].error(f"EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {metric}")
        points = by_id(blocks["NODE_COORD_SECTION"], size, 3 if metric.endswith("3D") else 2)
        exact, custom = METRICS[metric]
        matrix = (custom if rounding is None else ROUNDINGS[rounding])(exact(points))
        return matrix, points[:, ::-1] if metric == "GEO" else points[:, :2]
    if metric != "EXPLICIT":
        known = ", ".join([*METRICS, "EXPLICIT"])
        raise blocks["EDGE_WEIGHT_TYPE"].error(f"EDGE_WEIGHT_TYPE {metric} is not supported; known: {known}")
    layout = first_word(blocks["EDGE_WEIGHT_FORMAT"])
    if not LAYOUT.fullmatch(layout):
        raise blocks["EDGE_WEIGHT_FORMAT"].error(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    weights, count = blocks["EDGE_WEIGHT_SECTION"], entries(layout, size)
    counted = counted and bool(weights.rows) and weights.rows[0][1].split()[0] == str(size)
    matrix = unfold(layout, size, weights.numbers(count + counted)[-count:])
    drawn = blocks.get("DISPLAY_DATA_SECTION") or blocks.get("NODE_COORD_SECTION")
    return matrix, None if drawn is None else by_id(drawn, size, 2)
