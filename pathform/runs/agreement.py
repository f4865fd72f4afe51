"""What the rows on one problem say together: its best known value, and whether they contradict each other."""

import math
from dataclasses import dataclass

from ..problems.limits import show
from .rows import Row, beyond, interval


@dataclass(slots=True)
class _Known:
    best: float = math.inf
    finder: str = ""
    bound: float = -math.inf
    prover: str = ""


class Agreement:
    """`add` every row, then `annotate` each with its `root_gap` and any `conflict`."""

    def __init__(self) -> None:
        self._problems: dict[str, _Known] = {}

    def add(self, row: Row) -> None:
        known, (best, bound) = self._problems.setdefault(problem_of(row), _Known()), interval(row)
        if best < known.best:
            known.best, known.finder = best, row["method"]
        if bound > known.bound:
            known.bound, known.prover = bound, row["method"]

    def annotate(self, row: Row) -> Row:
        known, (best, bound), conflict = self._problems[problem_of(row)], interval(row), ""
        if beyond(bound, known.best):
            conflict = f"{known.finder} found {show(known.best)}, against {_claim(bound)} here"
        elif beyond(known.bound, best):
            conflict = f"{known.prover} claims {_claim(known.bound)}, against a solution of {show(best)} here"
        root_gap = None
        if row["root_bound"] is not None and known.best < math.inf:
            short = known.best - row["root_bound"] if beyond(known.best, row["root_bound"]) else 0.0
            root_gap = short and short / max(abs(known.best), abs(row["root_bound"]))
        return row | {"conflict": conflict, "root_gap": root_gap}


def problem_of(row: Row) -> str:
    return row["problem_key"] or row["instance"]


def annotated(rows: list[Row]) -> list[Row]:
    agreement = Agreement()
    for row in rows:
        agreement.add(row)
    return [agreement.annotate(row) for row in rows]


def _claim(bound: float) -> str:
    return "infeasibility" if bound == math.inf else f"a bound of {show(bound)}"
