"""Puts labelled matrices and vectors (DataFrames and Series) in the order of a problem's nodes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from ..errors import InputError, warn
from ..names import name_key
from ..numerics.arrays import Floats, Ints
from ..numerics.floats import as_floats
from .cells.values import cell_text


class Nodes:
    """The nodes of a cost matrix: their `names`, and the labels by which other data may refer to them.

    `names` that are the matrix's own labels, in any order, put it in that order. Any others rename its columns.
    """

    def __init__(self, cost: Any, size: int, names: Sequence[Any] | None) -> None:
        rows, columns = cost.axes if _is_labelled(cost) else (range(size), range(size))
        self.names = [cell_text(name) for name in (columns if names is None else names)]
        if len(self.names) != size:
            raise InputError(f"the cost matrix has {size} rows, but there are {len(self.names)} names")
        self._counting = _texts(range(size))
        own = [labels for labels in (_texts(columns), _texts(rows)) if labels != self._counting]
        self._known = [_texts(self.names), *own[:1]]
        self._unlabelled = names is None and not _is_labelled(cost)
        self._renamed = names is not None and not (own and set(own[0]) == set(self._known[0]))
        if self._renamed:
            self._known.reverse()

    def arranged(self, data: Any, values: Floats, what: str) -> Floats:
        """`values`, which are those of `data`, with each axis that has labels in the order of the nodes."""
        if _is_labelled(data):
            sides = ["the rows of ", "the columns of "] if values.ndim == 2 else [""]
            for axis, (labels, side) in enumerate(zip(data.axes, sides)):
                order = self._order(_texts(labels), side + what)
                values = values if order is None else values.take(order, axis)
        return values

    def _order(self, labels: list[str], what: str) -> Ints | None:
        """Where each node is among `labels`; None for the nodes' own order."""
        for label, times in Counter(labels).most_common(1):
            if times > 1:
                raise InputError(f"{what}: the label {label!r} is there {times} times")
        known = next((known for known in self._known if set(known) == set(labels)), None)
        if labels == known or (labels == self._counting and (known is None or self._renamed)):
            return None  # 0, 1, 2, … is also what pandas writes where there are no labels
        if known is None and self._unlabelled and len(self._known) == 1 and len(labels) == len(self.names):
            self._known.append(labels)  # the first labels seen are all that there is to go by
            return None
        if known is None:
            raise InputError(f"{what}: {self._difference(labels)}; to take the values by position, pass .to_numpy()")
        if self._unlabelled and known is self._known[0]:
            warn(f"{what}: the labels are taken for the cost matrix's row numbers, and the values put in that order")
        position = {label: at for at, label in enumerate(labels)}
        return np.array([position[label] for label in known])

    def _difference(self, labels: list[str]) -> str:
        given = set(labels)
        known = max(reversed(self._known), key=lambda known: len(given.intersection(known)))
        nodes = set(known)
        extra = [f"{label!r} is no node" for label in labels if label not in nodes]
        missing = [f"{label!r} is missing" for label in known if label not in given]
        return "the labels differ from the nodes': " + " and ".join(extra[:1] + missing[:1])


def label_key(label: str) -> str:
    """What a node's name still shares with its copy in a header that some program has tidied."""
    return name_key(label.removesuffix(".0").upper())


def matched(names: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """Where each name is among `labels`: as it is spelt, or else by its key, if that leaves no doubt."""
    exact = {label: at for at, label in enumerate(labels) if label}
    taken = exact.keys() & names
    free = {label: label_key(label) for label in exact if label not in taken}
    counts = Counter([*free.values(), *(label_key(name) for name in names if name not in taken)])
    once = Counter(free.values())
    by_key = {key: exact[label] for label, key in free.items() if counts[key] == 2 and once[key] == 1}
    return [exact[name] if name in taken else by_key.get(label_key(name)) for name in names]


def floats_of(data: Any, what: str) -> Floats:
    try:
        return as_floats(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers only ({error})") from None


def _is_labelled(data: Any) -> bool:
    return hasattr(data, "iloc")


def _texts(labels: Any) -> list[str]:
    return [normalize("NFC", cell_text(label)) for label in labels]
