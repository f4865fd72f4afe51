"""The sections that the files of the TSPLIB family share."""

import numpy as np

from ...numerics.arrays import Floats, Ints
from .words import Block, Blocks


def first_word(block: Block) -> str:
    return (block.value.split() or ["(empty)"])[0].upper()


def by_id(block: Block, size: int, width: int = 1, what: str = "node") -> Floats:
    """A section with one line for each node or vehicle, in the order of their numbers."""
    table = block.table(width + 1)
    return table[line_order(block, table[:, 0], size, [width + 1] * len(table), what), 1:]


def line_order(block: Block, ids: Floats, size: int, widths: list[int], what: str) -> Ints:
    """The line of each of 1..size, from the `ids` with which lines of `widths` numbers begin."""
    starts = np.cumsum([0, *widths]).tolist()
    for row in np.flatnonzero(~np.isin(ids, np.arange(1, size + 1)))[:1]:
        block.ids(ids[row : row + 1], 1, size, 0, starts[row], what)
    counts = np.bincount(ids.astype(np.int64) - 1, minlength=size)
    for twice in np.flatnonzero(counts > 1)[:1] + 1:
        raise block.error(f"{block.title} has {what} {twice} twice", starts[np.flatnonzero(ids == twice)[1]])
    for absent in np.flatnonzero(counts == 0)[:1] + 1:
        cause = f"{block.title} has no line for {what} {absent} of {size}; is the file cut short?"
        raise block.error(cause, starts[-1])
    return np.argsort(ids)


def amounts(block: Block, size: int, amount: str, what: str = "node") -> Floats:
    """A section with one number of 0 or more for each node or vehicle."""
    block.require(block.table(2), 1, amount)
    return by_id(block, size, 1, what)[:, 0]


def depots_of(blocks: Blocks, size: int, several: bool) -> list[int]:
    if "DEPOT_SECTION" not in blocks:
        return [0]
    block = blocks["DEPOT_SECTION"]
    values = block.numbers()
    if len(values) and values[-1] == -1:
        values = values[:-1]
    elif "EOF" not in blocks.closed and list(blocks)[-1] == "DEPOT_SECTION":
        raise block.error("DEPOT_SECTION does not end with -1; is the file cut short?")
    if len(values) != 1 and not (several and len(values)):
        hint = "use TYPE MDVRP or a vehicles table"
        raise block.error(f"a DEPOT_SECTION with {len(values)} depots is not supported in this TYPE; {hint}")
    return list(dict.fromkeys(block.ids(values, 1, size, 1).tolist()))
