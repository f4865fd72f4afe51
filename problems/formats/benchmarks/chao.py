"""Chao, Golden and Wasil's team orienteering problems."""

import re

import numpy as np

from ...errors import warn
from ...limits import Limit, show
from ..draft import Draft, draft_of_points
from .words import Block, Lines


def recognises(head: str) -> bool:
    return re.match(r"\s*n[ \t;]+[\d.-]+[ \t;]*(\n\s*(m|tmax)[ \t;]+[^\s;]+[ \t;]*(\n|$)|\s*$)", head, re.I) is not None


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    """`n`, `m` vehicles and `tmax`, then n rows of `x y score`. Routes run from the first node to the last."""
    lines = Lines(text.replace(";", " "), origin)
    size, count = _value(lines, "n").whole(2), _value(lines, "m").whole(1)
    longest = _value(lines, "tmax").number(signed=False)
    block = lines.take("the nodes", size)
    table = block.table(3)
    lines.finish()
    draft = draft_of_points(origin, [str(node + 1) for node in range(size)], table[:, :2], rounding or "none")
    draft.add_resource("length", draft.cost)
    draft.limits["length"] = Limit(upper=longest)
    draft.cost, draft.node_cost, draft.required = np.zeros(len(draft.tail)), 0.0 - table[:, 2], np.zeros(size)
    for end in (end for end in (0, size - 1) if table[end, 2]):
        warn(f"{origin}, line {block.rows[end][0]}: the score {show(table[end, 2])} of a route's end is not collected")
        draft.node_cost[end] = 0.0
    draft.source, draft.target, draft.fleet = 0, size - 1, count
    return draft


def _value(lines: Lines, title: str) -> Block:
    block = lines.take(title)
    word, *rest = block.rows[0][1].split()
    if word.lower() != title:
        raise block.error(f"a line `{title} NUMBER` is due here, not {block.rows[0][1][:30]!r}")
    block.value = " ".join(rest)
    return block
