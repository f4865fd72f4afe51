"""Solve the MIP, cut off what is wrong with its solutions, and solve again."""

import math
from typing import NamedTuple, Protocol

from ...formulations.expression import Rows
from ...problems.numerics.arrays import Floats
from ..common.clock import Stopped
from ..common.log import listed
from ..common.run import NoProof, Run, relative_gap

Cuts = list[tuple[str, Rows]]
"""Blocks of rows, each with the name of its family."""
_MOST_REPAIRS = 10  # of a solver's solutions by the checker, which show that its tolerances hide a limit


class MipRound(NamedTuple):
    """One MIP solve: a valid bound (inf if infeasible), and the integer points met, the best last.

    One that is not `finished` was stopped by a limit, or has `failed`.
    """

    finished: bool
    bound: float
    points: list[Floats]
    failed: bool = False


class BackEnd(Protocol):
    def add_rows(self, rows: Rows) -> None: ...

    def solve(self) -> MipRound: ...


class Handler(Protocol):
    """Knows what a back end's points are worth."""

    run: Run

    @property
    def is_tame(self) -> bool: ...

    def examine(self, values: Floats) -> Cuts: ...

    def exclude(self, values: Floats) -> Cuts: ...


def noise(run: Run, bound: float) -> float:
    """How far a MIP solver's tolerances can move its bound."""
    return 1e-6 * run.unit + 1e-11 * abs(bound)


def suffices(run: Run, bound: float) -> bool:
    return bound > run.cutoff or relative_gap(run.objective, bound) <= run.settings.gap


def solve_in_rounds(back_end: BackEnd, handler: Handler, added: list[Rows]) -> None:
    """Go on until the run is proven or stopped. The cuts that hold for every solution are appended to `added`.

    Where the numbers are not tame, the solver only finds solutions: this returns once it claims to be done,
    or keeps breaking limits.
    """
    run, known = handler.run, set[tuple[float, ...]]()

    def add(cuts: Cuts, record: list[Rows]) -> bool:
        before = len(known)
        for family, rows in cuts:
            fresh = {key: row for row, key in enumerate(rows.fingerprints()) if key not in known}
            if fresh:
                known.update(fresh)
                record.append(rows[list(fresh.values())])
                back_end.add_rows(record[-1])
                run.cuts[family] += len(fresh)
        return len(known) > before

    while handler.is_tame or run.cuts["checker"] < _MOST_REPAIRS:
        run.check()
        finished, bound, points, failed = back_end.solve()
        run.count("rounds")
        found = [handler.examine(values) for values in points]
        if finished and math.isfinite(bound):
            bound = math.inf if bound + noise(run, bound) >= run.objective else bound - noise(run, bound)
        if handler.is_tame:
            run.raise_bound(bound)
        if run.log:
            broken = listed({family: len(rows) for family, rows in found[-1]}) if found else ""
            detail = f"solutions {len(points)}" + f"; the last breaks cuts: {broken}" * bool(broken)
            run.log.line(f"MIP {run.stats['rounds']}", detail)
        if run.proven or (not handler.is_tame and (failed or bound == math.inf or suffices(run, bound))):
            return
        if not finished:
            raise Stopped
        if not add(found[-1], added) and not add(handler.exclude(points[-1]), []):
            raise NoProof("the solver returned a point that breaks a row of its own model")
        for cuts in found[:-1]:
            add(cuts, added)
