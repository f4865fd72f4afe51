"""DIMACS shortest-path graphs (`.gr`): one file for the costs, and one with the same arcs for each resource."""

import re

import numpy as np

from ...errors import InputError
from ..draft import Draft
from .words import Block, numbered_lines, warn_if_unfinished


def recognises(head: str) -> bool:
    return re.search(r"^\s*p\s+sp\s+\S+\s+\S+\s*$", head, re.IGNORECASE | re.MULTILINE) is not None


def parse(text: str, origin: str) -> Draft:
    return _parse(text, origin)[0]


def add_resource(draft: Draft, name: str, text: str, origin: str) -> None:
    other, arcs = _parse(text, origin)
    if (len(other.names), len(other.tail)) != (len(draft.names), len(draft.tail)):
        sizes = f"{len(other.names)} nodes and {len(other.tail)} arcs, but {draft.origin} has"
        raise arcs.error(f"{sizes} {len(draft.names)} and {len(draft.tail)}")
    for arc in np.flatnonzero((other.tail != draft.tail) | (other.head != draft.head))[:1]:
        raise arcs.error(f"arc {arc + 1} joins other nodes than in {draft.origin}; the order must be the same", 3 * arc)
    draft.add_resource(name, other.cost)


def _parse(text: str, origin: str) -> tuple[Draft, Block]:
    header, rows = None, []
    for line, content in numbered_lines(text):
        kind = content[0].lower()
        if kind == "a" and header is not None:
            rows.append((line, content[1:]))
        elif kind == "p" and header is None and content.lower().split()[1:2] == ["sp"]:
            header = Block(origin, "the problem line", line, rows=[(line, " ".join(content.split()[2:]))])
        elif kind != "c":
            raise InputError(
                f"{origin}, line {line}: {content[:30]!r} is no comment, first `p sp` line or arc after it"
            )
    if header is None:
        raise InputError(f"{origin}: there is no line `p sp NODES ARCS`")
    size, count = (int(value) for value in header.numbers(2))
    header.check_size(size, count)
    arcs = Block(origin, "the arcs", header.line, rows=rows)
    table = arcs.table(3)
    if len(table) != count:
        raise header.error(f"{count:,} arcs are declared, but the file has {len(table):,}; is it cut short?")
    warn_if_unfinished(text, origin)
    tail, head = (arcs.ids(table[:, side], 1, size, 3, side) for side in (0, 1))
    return Draft(origin, [str(node + 1) for node in range(size)], tail, head, table[:, 2]), arcs
