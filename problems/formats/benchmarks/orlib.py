"""OR-Library's resource-constrained shortest paths (Beasley and Christofides)."""

import re

from ...resource import Resource
from ..draft import Draft
from .words import Block, numbered_lines, warn_if_unfinished


def recognises(head: str) -> bool:
    """Three whole numbers on the first line, and a second that cannot be the next row of a 3 × 3 matrix."""
    lines = [content.split() for _, content in numbered_lines(head)[:5]]
    if not re.match(r"\s*[1-9]\d*[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)", head):
        return False
    return [len(words) for words in lines] != [3, 3, 3]


def parse(text: str, origin: str) -> Draft:
    """`n m K`, K lower limits, K upper limits, n rows of K node uses, m rows of `tail head cost` and K uses."""
    rows = numbered_lines(text)
    header = Block(origin, "the header", rows[0][0], rows=rows[:1])
    size, arcs, count = (int(value) for value in header.numbers(3))
    header.check_size(size, arcs, count)
    block = Block(origin, "the file", rows[0][0], rows=rows)
    first_arc, width = 3 + count * (2 + size), 3 + count
    values = block.numbers(first_arc + arcs * width)
    warn_if_unfinished(text, origin)
    lower, upper = values[3 : 3 + 2 * count].reshape(2, count)
    node_use = values[3 + 2 * count : first_arc].reshape(size, count)
    table = values[first_arc:].reshape(arcs, width)
    tail, head = (block.ids(table[:, side], 1, size, width, first_arc + side) for side in (0, 1))
    draft = Draft(origin, [str(node + 1) for node in range(size)], tail, head, table[:, 2], source=0, target=size - 1)
    for k in range(count):
        resource = Resource(f"r{k + 1}", table[:, 3 + k], node_use[:, k])
        draft.resources.append(resource)
        draft.set_range(resource, lower[k], upper[k])
    return draft
