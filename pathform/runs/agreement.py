"""What the rows on one problem say together: its best known value, and whether they contradict each other."""

import math
from dataclasses import dataclass

from ..problems.formats.cells.values import cell_text
from .rows import Row, from_an_lp, interval, unserved
from .verdicts import Value


@dataclass(slots=True)
class _Known:
    best: Value = Value(math.inf)
    finder: str = ""
    bound: Value = Value(-math.inf)
    prover: str = ""


class Agreement:
    """`add` every row, then `annotate` each with its `root_gap` and any `conflict`."""

    def __init__(self) -> None:
        self._problems: dict[str, _Known] = {}

    def add(self, row: Row) -> None:
        known, (best, bound) = self._problems.setdefault(problem_of(row), _Known()), interval(row)
        if best.number < known.best.number:
            known.best, known.finder = best, row["method"]
        if bound.number - bound.error > known.bound.number - known.bound.error:
            known.bound, known.prover = bound, row["method"]

    def annotate(self, row: Row) -> Row:
        known, (best, bound), conflict = self._problems[problem_of(row)], interval(row), ""
        least = known.best.number
        if bound.exceeds(known.best):
            conflict = f"{known.finder} found {cell_text(least)}, against {_claim(bound)} here"
        elif known.bound.exceeds(best):
            claim = _claim(known.bound)
            conflict = f"{known.prover} claims {claim}, against a solution of {cell_text(best.number)} here"
        root_gap = None
        if row["root_bound"] is not None and least < math.inf:
            short = least - row["root_bound"] if known.best.exceeds(from_an_lp(row["root_bound"])) else 0.0
            root_gap = short and short / max(abs(least), abs(row["root_bound"]))
        return row | {"conflict": conflict, "root_gap": root_gap}


def problem_of(row: Row) -> str:
    """A plan that leaves nodes unserved answers an easier problem, and compares only with those that leave as many."""
    left_out = len(unserved(row))
    return (row["problem_key"] or row["instance"]) + f" less {left_out}" * bool(left_out)


def annotated(rows: list[Row]) -> list[Row]:
    agreement = Agreement()
    for row in rows:
        agreement.add(row)
    return [agreement.annotate(row) for row in rows]


def _claim(bound: Value) -> str:
    return "infeasibility" if bound.number == math.inf else f"a bound of {cell_text(bound.number)}"
