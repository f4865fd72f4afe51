"""Tours with time windows, in the layout that López-Ibáñez and Blum gave the public sets."""

import re

import numpy as np

from ...errors import located
from ..draft import Draft, complete_graph
from .words import Lines

_COMMENT = re.compile(r"^[ \t]*#.*$", re.MULTILINE)
_START = re.compile(r"(?:\s|#.*\n)*(\d{1,6})[ \t]*\n")


def recognises(text: str) -> bool:
    """Only the windows tell it from a cost matrix under a title, so it needs the whole text."""
    if (start := _START.match(text)) is None or (size := int(start[1])) < 2:
        return False
    rows = [row for row in _COMMENT.sub("", text[start.end() :]).split("\n") if row.strip()]
    return len(rows) > size and len(rows[0].split()) == size and len(rows[size].split()) <= 2


def parse(text: str, origin: str) -> Draft:
    """n; n rows of a matrix that is both cost and time, service included; n rows of `opens closes`.

    The tour starts at node 0 and visits every node.
    """
    lines = Lines(_COMMENT.sub(" ", text), origin)
    size = lines.count("the number of nodes")
    with located(origin):
        tail, head = complete_graph(size)
    rows, windows = lines.take("the matrix", size), lines.take("the windows", size)
    matrix, table = rows.table(size), windows.table(2)
    lines.finish()
    for arc in np.flatnonzero(matrix[tail, head] < 0)[:1]:
        raise rows.error(f"the time from node {tail[arc]} to node {head[arc]} is negative", int(tail[arc]) * size)
    draft = Draft(origin, list(map(str, range(size))), tail, head, matrix[tail, head], source=0, target=0)
    draft.add_resource("time", draft.cost, None, *windows.windows(table, 0))
    draft.required = np.ones(size)
    return draft
