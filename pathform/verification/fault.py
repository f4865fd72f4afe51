"""What is wrong with a formulation on one problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..problems import Problem

HEADLINES = {
    "removes": "it removes a feasible solution",
    "admits": "it admits a solution that is not feasible",
    "misprices": "it gives a solution the wrong cost",
    "fails": "it fails",
}


class Culprit(NamedTuple):
    """A row, a cut or a variable's bounds, written out, with its block and the part that declared that."""

    kind: str
    block: str
    part: str
    text: str


@dataclass(frozen=True)
class Fault:
    """`kind` is a key of `HEADLINES`. `routes` holds the nodes of the solution at issue, with any cycles last.

    `blame()` gives the culprits, the likeliest first. It is put off, as only the last of many faults needs it.
    """

    kind: str
    problem: Problem
    reason: str
    routes: tuple[tuple[str, ...], ...] = ()
    block: str | None = None
    blame: Callable[[], list[Culprit]] = list

    def is_like(self, other: "Fault") -> bool:
        return (self.kind, self.block) == (other.kind, other.block)
