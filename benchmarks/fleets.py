"""Whole fleets: `auto` beside VRPSolverEasy and PyVRP, and what each part of `set-partitioning` gains."""

from collections.abc import Sequence
from itertools import product
from statistics import fmean

from .harness import Harness, Row, Task
from .instances import rows_of
from .tables import contradictions, figure, mean_seconds, peak, proven, table

_SWITCHES = [
    "ng_growth=no",
    "ng_growth=yes",
    "stages=no",
    "both_ways=no",
    "box=no",
    "smoothing=0",
    "capacity=no",
    "rank_one=no",
    "cut_rows=3",
    "cut_memory=full",
    "fixing=no",
    "enumeration=no",
    "mip=no",
    "strong_branching=yes",
]
_SAMPLE = {
    "cvrplib": ["A-n54-k7", "E-n76-k14", "P-n70-k10"],
    "x": ["X-n110-k13"],
    "solomon": ["R105", "R201", "RC102"],
    "mixed-fleet": ["c50_13fsmfd", "c50_16hd"],
    "cordeau": ["p01", "pr01"],
    "chao": ["p4.3.f"],
}
_TWO, _ONE, _EXACT_PEER, _HEURISTIC_PEER = "pair:auto", "auto", "peer:vrpsolvereasy", "peer:pyvrp_alone"
_SOLVERS = {
    _TWO: "Pathform, two threads",
    _ONE: "Pathform, one thread",
    _EXACT_PEER: "VRPSolverEasy",
    _HEURISTIC_PEER: "PyVRP alone",
}
_LARGE, _HARDEST = "formats/C1_10_1", "x"


def against_peers(harness: Harness) -> str:
    names, on_large = rows_of("fleets"), (_TWO, _ONE, _HEURISTIC_PEER)
    hardest = [name for name in names if name.split("/")[1] == _HARDEST]
    own = {solver: hardest if solver == _HEURISTIC_PEER else names for solver in _SOLVERS}
    tasks = [Task(name, solver, 60.0) for solver in _SOLVERS for name in own[solver]]
    rows = harness.measure(tasks + [Task(_LARGE, solver, 60.0) for solver in on_large])
    by_solver = {solver: [rows[name, solver] for name in own[solver]] for solver in _SOLVERS}
    large = [rows[_LARGE, solver] for solver in on_large]
    tables = [_proofs(by_solver), _speed(by_solver), _solutions(by_solver), _large(large)]
    return "\n\n".join([*tables, contradictions(rows.values())])


def parts(harness: Harness) -> str:
    names = [f"fleets/{family}/{name}" for family, sample in _SAMPLE.items() for name in sample]
    solvers = {"default": "set-partitioning"} | {f"`{switch}`": f"set-partitioning:{switch}" for switch in _SWITCHES}
    rows = harness.measure(Task(name, solver, 20.0) for solver in solvers.values() for name in names)
    runs = {label: [rows[name, solver] for name in names] for label, solver in solvers.items()}
    default = mean_seconds(runs["default"])
    switched = table(
        ["option", "proven", "mean s", "relative time"],
        (
            [name, proven(own), figure(mean_seconds(own)), figure(mean_seconds(own) / default)]
            for name, own in runs.items()
        ),
    )
    return "\n\n".join([switched, contradictions(rows.values())])


def _proofs(by_solver: dict[str, list[Row]]) -> str:
    exact = [by_solver[solver] for solver in (_TWO, _ONE, _EXACT_PEER)]
    body = [
        [f"`{family}`", *(proven([row for row in own if _family(row) == family]) for own in exact)]
        for family in dict.fromkeys(map(_family, exact[0]))
    ]
    totals = [["all", *map(proven, exact)], ["peak MB", *map(peak, exact)]]
    return table(["proven", *(_SOLVERS[own[0].solver] for own in exact)], body + totals)


def _speed(by_solver: dict[str, list[Row]]) -> str:
    body = []
    for solver, (title, counts) in product((_TWO, _ONE), {"either proves": any, "both prove": all}.items()):
        pairs = [pair for pair in zip(by_solver[solver], by_solver[_EXACT_PEER]) if counts(row.proven for row in pair)]
        if pairs:
            ours, theirs = map(mean_seconds, zip(*pairs))
            body.append([_SOLVERS[solver], title, len(pairs), figure(ours), figure(theirs), figure(theirs / ours)])
    return table(["", "on the files that", "files", "mean s", "VRPSolverEasy's mean s", "times as fast"], body, 2)


def _solutions(by_solver: dict[str, list[Row]]) -> str:
    def cells(own: Sequence[Row], of: int) -> list[str]:
        gaps = [row.gap for row in own if row.gap is not None]
        if len(own) < of or not gaps:
            return [""] * 3
        return [f"{len(gaps)} of {len(own)}", _share(fmean(gaps)), _share(max(gaps))]

    body = []
    for solver, own in by_solver.items():
        hardest = [row for row in own if _family(row) == _HARDEST]
        body.append([_SOLVERS[solver], *cells(own, len(by_solver[_TWO])), *cells(hardest, 1)])
    header = ["with a solution", "mean", "worst"]
    return table(["gap to the listed value", *header, f"on `{_HARDEST}`, {header[0]}", *header[1:]], body)


def _large(rows: Sequence[Row]) -> str:
    def value(number: float | None) -> str:
        return "none" if number is None else f"{number:,.1f}"

    return table(
        [f"`{_LARGE.partition('/')[2]}`", "solution", "gap to the best known", "bound", "seconds", "peak MB"],
        (
            [
                _SOLVERS[row.solver],
                value(row.objective),
                _share(row.gap),
                value(row.bound),
                figure(row.seconds),
                peak([row]),
            ]
            for row in rows
        ),
    )


def _family(row: Row) -> str:
    return row.instance.split("/")[1]


def _share(gap: float | None) -> str:
    return "" if gap is None else f"{gap:.2%}"
