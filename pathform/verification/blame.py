"""The rows, cuts and bounds that together rule a solution out, by Chinneck's deletion filter."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..formulations import ArcFlow, Rows
from ..formulations.model import is_built_in
from ..modelling.notation import between, row_texts
from ..solvers.backends import highs as hs
from .fault import Culprit
from .pinned import PinnedModel

_SUSPICION = ("variables", "rows", "lazy")  # rising


class _Item(NamedTuple):
    """A row or a column of HiGHS. `key` is that of its block in `model.owners`."""

    key: tuple[str, str]
    kind: str
    text: str
    change: Callable[[int, float, float], Any]
    place: int
    lower: float
    upper: float


def culprits(lp: PinnedModel) -> list[Culprit]:
    """For a pinned model with no solution: a set that has none either, but has one without any of its members.

    The least suspect are let go first: ours before a user's, and bounds before rows before cuts. The rows of
    `ArcFlow`, which only say what the solution visits, are left out beside any other.
    """
    owners = lp.model.owners
    items = sorted(_items(lp), key=lambda one: (not is_built_in(owners.get(one.key)), _SUSPICION.index(one.key[0])))
    needed = []
    with lp.minimising(np.zeros(lp.model.num_variables)):
        for item in items:
            hs.checked(item.change(item.place, -np.inf, np.inf), "change bounds")
            if lp.whole() is not None:
                hs.checked(item.change(item.place, item.lower, item.upper), "change bounds")
                needed.append(item)
    needed = [item for item in needed if type(owners[item.key]) is not ArcFlow] or needed
    return [Culprit(item.kind, item.key[1], type(owners[item.key]).__name__, item.text) for item in reversed(needed)]


def _items(lp: PinnedModel) -> list[_Item]:
    model, matrix, names = lp.model, lp.matrix, lp.model.variable_names()
    items = []
    for name, block in model.variables.items():
        for column in block.variables.column.tolist():
            sides = matrix.lower[column], matrix.upper[column]
            text = between(names[column], *sides)
            items.append(_Item(("variables", name), "bound", text, lp.highs.changeColBounds, column, *sides))

    def add_rows(place: int, blocks: list[tuple[tuple[str, str], str, Rows]]) -> None:
        for key, kind, rows in blocks:
            for text, lower, upper in zip(row_texts(rows, names), rows.lower, rows.upper):
                items.append(_Item(key, kind, text, lp.highs.changeRowBounds, place, lower, upper))
                place += 1

    add_rows(0, [(("rows", name), "row", rows) for name, rows in model.rows.items()])
    kinds = ("cut at a fractional point", "cut at an integer point")
    add_rows(lp.first_cut, [(("lazy", cut.family), kinds[cut.integral], cut.rows) for cut in lp.active])
    return items
