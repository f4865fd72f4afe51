"""Generated working days: the gap that `auto` leaves, and its plans beside those of PyVRP alone."""

from collections.abc import Sequence
from statistics import fmean

from pathform.solvers.common.run import relative_gap

from .harness import Harness, Row, Task
from .tables import contradictions, peak, proven, table

_DAYS = {40: 6, 60: 3, 120: 3, 400: 2}  # by the number of stops
_FIRST_SEED, _SECONDS = 100, 30.0
_OURS, _PEER, _PEER_FROM = "pair:auto", "peer:pyvrp_alone", 60


def against_pyvrp(harness: Harness) -> str:
    names = {stops: [f"day/{_FIRST_SEED + day}/{stops + 1}" for day in range(days)] for stops, days in _DAYS.items()}
    tasks = [Task(name, _OURS, _SECONDS) for own in names.values() for name in own]
    tasks += [Task(name, _PEER, _SECONDS) for stops, own in names.items() if stops >= _PEER_FROM for name in own]
    rows, body = harness.measure(tasks), []
    for stops, own in names.items():
        ours, theirs = ([rows[name, solver] for name in own if (name, solver) in rows] for solver in (_OURS, _PEER))
        body.append([stops, proven(ours), *_mean_and_worst([*map(_gap, ours)]), *_against(ours, theirs), peak(ours)])
    header = ["stops", "proven", "mean gap", "worst gap", "cost against PyVRP's, mean", "worst", "peak MB"]
    return "\n\n".join([table(header, body), contradictions(rows.values())])


def _gap(row: Row) -> float:
    """A run without a plan or a bound counts as 100%."""
    return 1.0 if row.objective is None or row.bound is None else relative_gap(row.objective, row.bound)


def _against(ours: Sequence[Row], theirs: Sequence[Row]) -> list[str]:
    shares = [
        own.objective / other.objective - 1 for own, other in zip(ours, theirs) if own.objective and other.objective
    ]
    mean, worst = _mean_and_worst(shares, "+") if shares else ("", "")
    return [mean + f" ({len(shares)} of {len(theirs)} with two plans)" * (len(shares) < len(theirs)), worst]


def _mean_and_worst(shares: Sequence[float], sign: str = "") -> tuple[str, str]:
    return f"{fmean(shares):{sign}.2%}", f"{max(shares):{sign}.2%}"
