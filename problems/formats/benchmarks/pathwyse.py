"""The instance format of PathWyse."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats, Ints
from ...resource import Resource
from ..draft import Draft
from .words import Block, Blocks

_VALUES = {"NAME", "COMMENT", "SIZE", "DIRECTED", "CYCLIC", "ORIGIN", "DESTINATION", "RESOURCES", "RES_NAMES"}
_LISTS = {"RES_TYPE", "RES_BOUND", "RES_NODE_BOUND", "EDGE_COST", "EDGE_CONSUMPTION", "NODE_COST", "NODE_CONSUMPTION"}
_NEEDS = {"CAP": "NODE_CONSUMPTION", "TIME": "EDGE_CONSUMPTION", "TW": "EDGE_CONSUMPTION", "NODELIM": "RES_BOUND"}


def recognises(head: str) -> bool:
    return re.search(r"^\s*SIZE\s*:\s*\S+\s*$", head, re.IGNORECASE | re.MULTILINE) is not None


def parse(text: str, origin: str) -> Draft:
    """With no DESTINATION the route is a closed tour. Resource k is named `rk`."""
    blocks = Blocks(text, origin)
    blocks.allow(_VALUES | _LISTS, "a PathWyse file")
    for title in sorted(_LISTS & blocks.keys() - blocks.closed):
        raise blocks[title].error(f"{title} has no END; is the file cut short?")
    size, count = blocks["SIZE"].whole(1), blocks["RESOURCES"].whole() if "RESOURCES" in blocks else 0
    blocks["SIZE"].check_size(size, 0, count)
    sizes = {"node": size, "resource": count}
    (tail, head), cost = _read_list(blocks["EDGE_COST"], ["node", "node"], 1, sizes)
    draft = Draft(origin, [str(node) for node in range(size)], tail, head, cost[:, 0], node_cost=np.zeros(size))
    draft.source = _node(blocks["ORIGIN"], size) if "ORIGIN" in blocks else 0
    draft.target = _node(blocks["DESTINATION"], size) if "DESTINATION" in blocks else draft.source
    if "NODE_COST" in blocks:
        (nodes,), values = _read_list(blocks["NODE_COST"], ["node"], 1, sizes)
        draft.node_cost = np.bincount(nodes, values[:, 0], size)
    directed = "DIRECTED" not in blocks or blocks["DIRECTED"].whole() > 0
    if count:
        _add_resources(draft, blocks, sizes, directed)
    if not directed:
        one_way = np.flatnonzero(~np.isin(head * size + tail, tail * size + head))
        draft.take_arcs(np.append(np.arange(len(tail)), one_way))
        draft.tail[len(tail) :], draft.head[len(tail) :] = head[one_way], tail[one_way]
    return draft


def _node(block: Block, size: int) -> int:
    if block.whole() >= size:
        raise block.error(f"{block.title} {block.value} is outside 0..{size - 1}")
    return block.whole()


def _read_list(block: Block, keys: list[str], values: int, sizes: dict[str, int]) -> tuple[list[Ints], Floats]:
    """A list whose lines hold the numbers of nodes or resources, then values."""
    width = len(keys) + values
    table = block.table(width)
    ids = [block.ids(table[:, at], 0, sizes[key], width, at, key) for at, key in enumerate(keys)]
    _, firsts = np.unique(np.column_stack(ids), axis=0, return_index=True)
    for row in np.setdiff1d(np.arange(len(table)), firsts)[:1]:
        raise block.error(f"{block.title} has this entry twice", row * width)
    return ids, table[:, len(keys) :]


def _kinds(block: Block, count: int) -> list[str]:
    kinds = {}
    for line, content in block.rows:
        number, _, kind = " ".join(content.upper().split()).partition(" ")
        if kind not in _NEEDS:
            raise InputError(f"{block.origin}, line {line}: the resource type {kind!r} is not supported")
        kinds[number] = kind
    if set(kinds) != {str(k) for k in range(count)}:
        raise block.error(f"RES_TYPE needs one line for each of the resources 0..{count - 1}")
    return [kinds[str(k)] for k in range(count)]


def _add_resources(draft: Draft, blocks: Blocks, sizes: dict[str, int], directed: bool) -> None:
    size, count = sizes["node"], sizes["resource"]

    def entries(title: str, keys: list[str], values: int) -> tuple[list[Ints], Floats]:
        return _read_list(blocks.get(title) or Block(draft.origin, title, 0), ["resource", *keys], values, sizes)

    kinds = _kinds(blocks["RES_TYPE"], count)
    for kind in kinds:
        blocks[_NEEDS[kind]]  # raises if a cut has taken the list that this kind of resource lives on
    (on_nodes, nodes), node_uses = entries("NODE_CONSUMPTION", ["node"], 1)
    (on_arcs, tails, heads), arc_uses = entries("EDGE_CONSUMPTION", ["node", "node"], 1)
    (in_windows, window_nodes), windows = entries("RES_NODE_BOUND", ["node"], 2)
    for k, kind in enumerate(kinds):
        node_use: Floats = np.bincount(nodes[on_nodes == k], node_uses[on_nodes == k, 0], size)
        pairs = zip(tails[on_arcs == k].tolist(), heads[on_arcs == k].tolist())
        use = dict(zip(pairs, arc_uses[on_arcs == k, 0].tolist()))
        if not directed:
            use = {(head, tail): value for (tail, head), value in use.items()} | use
        if kind in ("CAP", "NODELIM") and any(use.values()):
            raise blocks["EDGE_CONSUMPTION"].error(f"EDGE_CONSUMPTION is not supported for resource {k}, a {kind}")
        if kind == "NODELIM":
            node_use = np.ones(size)
            node_use[draft.source] += draft.source == draft.target  # a tour's origin counts at both its ends
        arc_use = [use.get(pair, 0.0) for pair in zip(draft.tail.tolist(), draft.head.tolist())]
        resource = Resource(f"r{k}", arc_use, node_use)
        if (in_windows == k).any():
            if kind != "TW":
                raise blocks["RES_NODE_BOUND"].error(f"RES_NODE_BOUND is not supported for resource {k}, a {kind}")
            earliest, latest = resource.earliest.copy(), resource.latest.copy()
            earliest[window_nodes[in_windows == k]], latest[window_nodes[in_windows == k]] = windows[in_windows == k].T
            resource = replace(resource, earliest=earliest, latest=latest)
        draft.resources.append(resource)
    (limited,), bounds = entries("RES_BOUND", [], 2)
    for k, (lower, upper) in zip(limited, bounds.tolist()):
        draft.set_range(draft.resources[k], lower, upper)
