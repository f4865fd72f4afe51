"""`arc-flow` beside other MILP and CP solvers, and what each of its components gains."""

from .harness import Harness, Task
from .instances import public
from .tables import contradictions, figure, mean_seconds, peak, proven, table

_SOLVERS = {
    "arc-flow": "Pathform `arc-flow`",
    "peer:cpsat": "CP-SAT, circuit constraint",
    "peer:scip": "SCIP, lazy subtour handler",
    "peer:pulp_mtz": "MTZ in PuLP on HiGHS",
}
_OTHER_SETS = ["tsplib", "oplib", "cvrplib", "solomon", "rcsp"]
_SAMPLES = {
    "tours with a capacity": [
        f"spprclib/{name}" for name in ("A-n63-k10-44", "B-n45-k6-54", "B-n66-k9-50", "E-n76-k7-44", "P-n50-k8-19")
    ],
    "orienteering": ["oplib/berlin52-gen2-50", "oplib/eil51-gen2-50", "oplib/st70-gen2-50"],
    "TSP": ["tsplib/a280", "tsplib/ch150", "tsplib/ftv70", "tsplib/kro124p"],
    "CVRP": ["cvrplib/A-n32-k5", "cvrplib/B-n31-k5", "cvrplib/P-n45-k5"],
    "windows": ["solomon/R201", "solomon/RC101"],
    "paths": ["rcsp/rcsp8", "rcsp/rcsp18", "rcsp/rcsp23"],
}
_SWITCHES = [
    "",
    "capacity=no",
    "capacity=yes",
    "multistar=no",
    "covers=no",
    "matching=no",
    "edges=no",
    "heuristic=no",
    "reduce=no",
    "search=resolve",
]
_COMPACT = ["mtz", "single-commodity", "resource-flow"]
_SMALL = ["tsplib/bays29", "tsplib/ftv33", "cvrplib/E-n13-k4", "solomon/R201", "rcsp/rcsp8", "pricing/1/20"]


def against_peers(harness: Harness) -> str:
    names = public("spprclib")
    tasks = [Task(name, solver, 60.0) for solver in _SOLVERS for name in names]
    rows = harness.measure(tasks + [Task(name, "arc-flow", 60.0) for name in public(*_OTHER_SETS)])
    by_solver = {solver: [rows[name, solver] for name in names] for solver in _SOLVERS}
    ours, body = by_solver["arc-flow"], []
    for solver, own in by_solver.items():
        mine, theirs = zip(*(pair for pair in zip(ours, own) if pair[1].proven))
        ratios = mean_seconds(own) / mean_seconds(ours), mean_seconds(theirs) / mean_seconds(mine)
        body.append([_SOLVERS[solver], proven(own), figure(mean_seconds(own)), *map(figure, ratios), peak(own)])
    header = ["solver on `spprclib`", "proven", "mean s", "relative time", "on those that it proves", "peak MB"]
    peers = table(header, body)
    sets = {family: [rows[name, "arc-flow"] for name in public(family)] for family in _OTHER_SETS}
    others = table(
        ["`arc-flow` on", "proven", "mean s", "longest s"],
        (
            [f"`{family}`", proven(own), figure(mean_seconds(own)), figure(max(row.charged for row in own))]
            for family, own in sets.items()
        ),
    )
    return "\n\n".join([peers, others, contradictions(rows.values())])


def components(harness: Harness) -> str:
    names = [name for sample in _SAMPLES.values() for name in sample]
    tasks = [Task(name, f"arc-flow:{switch}", 10.0) for switch in _SWITCHES for name in names]
    searches = [[f"{method}:search={search}" for search in ("resolve", "tree")] for method in _COMPACT]
    rows = harness.measure(
        tasks + [Task(name, solver, 10.0) for pair in searches for solver in pair for name in _SMALL]
    )

    def cell(solver: str, sample: list[str]) -> str:
        own = [rows[name, solver] for name in sample]
        return figure(mean_seconds(own)) + "†" * sum(not row.proven for row in own)

    switched = table(
        ["option", *(f"{kind} ({len(sample)})" for kind, sample in _SAMPLES.items())],
        ([f"`{s}`" if s else "default", *(cell(f"arc-flow:{s}", own) for own in _SAMPLES.values())] for s in _SWITCHES),
    )
    compact = table(
        [f"compact model, on {len(_SMALL)} small problems", "`search=resolve`", "`search=tree`"],
        ([f"`{method}`", *(cell(solver, _SMALL) for solver in pair)] for method, pair in zip(_COMPACT, searches)),
    )
    return "\n\n".join([switched, compact, contradictions(rows.values())])
