"""What a TSP or ATSP file may add: edges that every solution has, and several salesmen."""

import numpy as np

from ...limits import Limit
from ...numerics.sizes import MOST_ARCS, MOST_RESOURCES
from ...vehicle import Vehicle
from ..draft import Draft
from .words import Block, Blocks

KEYWORDS = {"FIXED_EDGES_SECTION", "VEHICLES", "SALESMEN"}


def add_salesmen(draft: Draft, blocks: Blocks, depot: int, directed: bool) -> None:
    """As in LKH-3, `VEHICLES` or `SALESMEN` is the number of tours from the depot, each with at least one city."""
    count, size = 1, len(draft.names)
    if "VEHICLES" in blocks and "SALESMEN" in blocks:
        raise blocks["SALESMEN"].error(f"SALESMEN repeats VEHICLES on line {blocks['VEHICLES'].line}; keep one")
    if (block := blocks.get("VEHICLES") or blocks.get("SALESMEN")) and (count := block.whole(1)) >= size:
        raise block.error(f"each of the {count} {block.title} needs a city, and there are {size - 1}")
    if block := blocks.get("FIXED_EDGES_SECTION"):
        edges = _fixed_edges(block, size, directed, depot, count)
        draft.fixed_edges = bool(edges)
        if directed:
            _fix_arcs(draft, edges, depot)
        else:
            _fix_edges(draft, edges, depot, block)
    if count > 1:
        draft.own_vehicles = [Vehicle("vehicle", depot, depot, draft.limits, count=count, min_count=count)]


def _fixed_edges(block: Block, size: int, directed: bool, depot: int, tours: int) -> list[tuple[int, int]]:
    values = block.numbers()
    if not len(values) or values[-1] != -1:
        raise block.error(f"{block.title} does not end with -1; is the file cut short?", len(values))
    if len(values) % 2 == 0:
        raise block.error(f"the last edge of {block.title} has only one node", len(values) - 2)
    edges: dict[tuple[int, int], None] = {}
    degree = np.zeros((2, size), int)
    for row, (one, other) in enumerate(block.ids(values[:-1], 1, size, 1).reshape(-1, 2).tolist()):
        if one == other:
            raise block.error(f"{block.title} joins node {one + 1} to itself", 2 * row)
        if (edge := (one, other) if directed else (min(one, other), max(one, other))) in edges:
            continue
        edges[edge] = None
        for side, node in zip((0, int(directed)), edge):
            degree[side, node] += 1
            if degree[side, node] > (2 - directed) * (tours if node == depot else 1):
                raise block.error(f"{block.title} has more edges at node {node + 1} than a solution can", 2 * row)
    return list(edges)


def _fix_arcs(draft: Draft, arcs: list[tuple[int, int]], depot: int) -> None:
    """A city is left once and entered once, so its other arcs go."""
    after, before = np.full((2, len(draft.names)), -1)
    for tail, head in arcs:
        after[tail], before[head] = head, tail
    after[depot] = before[depot] = -1
    leaves, enters = after[draft.tail], before[draft.head]
    draft.take_arcs(((leaves < 0) | (leaves == draft.head)) & ((enters < 0) | (enters == draft.tail)))


def _fix_edges(draft: Draft, edges: list[tuple[int, int]], depot: int, block: Block) -> None:
    """A city has two edges on its route. So it has the fixed one just if it has at most one other, which is a limit."""
    if len(edges) > (most := min(MOST_RESOURCES, 4 * MOST_ARCS // len(draft.tail))):
        raise block.error(f"{block.title} has {len(edges):,} edges, and Pathform takes {most} in a file of this size")
    for one, other in edges:
        city, far = (one, other) if other == depot else (other, one)
        beside = ((draft.tail == city) & (draft.head != far)) | ((draft.head == city) & (draft.tail != far))
        name = f"beside_edge_{one + 1}_{other + 1}"
        draft.add_resource(name, beside)
        draft.limits[name] = Limit(upper=1.0)
