"""The two tables of Jepsen and Petersen, and their open question about the root bound."""

import math
from statistics import fmean, median

from pathform.reports.plots.figures import COLOURS
from pathform.reports.plots.figures import figure as drawing

from .harness import ROOT, Harness, Row, Task
from .instances import listed, public
from .tables import contradictions, figure, mean_seconds, peak, proven, table

_METHOD = "partial-path-price"
_LIMIT = 120.0  # seconds, with the default options
_PAPERS = ["spprclib/P-n50-k8-19", "spprclib/B-n45-k6-54"]
_DRAWN = [
    f"drawn/{name}" for name in ("E-n30-k3", "B-n31-k5", "A-n32-k5", "A-n33-k5", "B-n34-k5", "P-n45-k5", "E-n51-k5")
]
_SCHEMES = [
    *(f"on=load,layers={layers}" for layers in (4, 6, 10)),
    *(f"on=arcs,max={most}" for most in (3, 4, 5, 6)),
    *(f"on=arcs,min={least},max={most}" for least, most in ((2, 3), (2, 4), (3, 5))),
]
_TABLE_ONE = ["spprclib/P-n50-k8-19", "spprclib/B-n45-k6-54", "drawn/E-n30-k3"]
_RIVALS = {
    "branch and cut": "arc-flow",
    "labeling": "labeling:textbook=yes",
    "length": f"{_METHOD}:on=arcs,max=3",
    "capacity": _METHOD,
}
_LAYERS = [10, 3, 2, 1]
_SAME_CUTS = "root:arc-flow:capacity=no,multistar=no,covers=no,matching=no"


def paper_tables(harness: Harness) -> str:
    variants = [f"{_METHOD}:{scheme},subset_rows={rows}" for scheme in _SCHEMES for rows in ("no", "yes")]
    tasks = [Task(name, _METHOD, _LIMIT) for name in public("spprclib")]
    tasks += [
        Task(name, solver, _LIMIT if solver == _METHOD else 40.0)
        for name in _PAPERS + _DRAWN
        for solver in _RIVALS.values()
    ]
    rows = harness.measure(tasks + [Task(name, solver, 15.0) for name in _TABLE_ONE for solver in variants])

    def cells(names: list[str], solver: str) -> list[str]:
        return [
            proven([rows[name, solver] for name in names]),
            figure(mean_seconds([rows[name, solver] for name in names])),
        ]

    plain, with_rows = variants[0::2], variants[1::2]
    body = [
        [f"`{scheme}`", *cells(_TABLE_ONE, a), *cells(_TABLE_ONE, b)]
        for scheme, a, b in zip(_SCHEMES, plain, with_rows)
    ]
    bounds = [{_bound(rows[name, solver]) for solver in variants} - {""} for name in _TABLE_ONE]
    alike = sum(len(own) == 1 for own in bounds)
    blocks = [
        table(["scheme", "proven", "mean s", "proven with subset rows", "mean s"], body),
        f"All schemes have the same root bound on {alike} of the {len(bounds)} instances.",
        table(
            ["method", "proven", "mean s"], ([title, *cells(_PAPERS + _DRAWN, own)] for title, own in _RIVALS.items())
        ),
    ]
    own = [rows[name, _METHOD] for name in public("spprclib")]
    values = {
        name: {round(row.objective or 0) for row in rows.values() if row.instance == name and row.proven}
        for name in _DRAWN
    }
    return "\n\n".join(
        [
            *blocks,
            f"With its defaults it proves {proven(own)} `spprclib` instances within {_LIMIT:g} s each, in a mean of "
            f"{figure(mean_seconds(own))} s and at most {peak(own)} MB. The methods agree on "
            f"{sum(len(found) == 1 for found in values.values())} of the {len(_DRAWN)} drawn problems. "
            + contradictions(rows.values()),
        ]
    )


def _bound(row: Row) -> str:
    return "" if row.root_bound is None else f"{row.root_bound:,.0f}"


def root_gap(harness: Harness) -> str:
    """The share of arc-flow's root gap that pieces close, with subtour cuts alone and the same arcs on both sides."""
    solvers = {layers: f"root:{_METHOD}:on=load,layers={layers},capacity=no" for layers in _LAYERS}
    rows = harness.measure(
        Task(name, solver, 10.0) for solver in [_SAME_CUTS, *solvers.values()] for name in public("spprclib")
    )
    closed: dict[int, dict[str, float]] = {layers: {} for layers in _LAYERS}
    for name in public("spprclib"):
        base, known = rows[name, _SAME_CUTS].root_bound, listed(name)
        optimum = None if known is None else known.value
        for layers, solver in solvers.items():
            bound = rows[name, solver].root_bound
            if base is not None and optimum is not None and bound is not None and optimum - base > 1:
                closed[layers][name] = (bound - base) / (optimum - base)
    _plot(closed)
    body = [
        [f"1/{layers}", len(own), sum(share > 1e-3 for share in own.values())]
        + [f"{abs(measure(list(own.values()))):.1%}" for measure in (median, fmean, max)]
        for layers, own in closed.items()
    ]
    header = ["piece's share of the capacity", "roots finished", "better bound", "median gap closed", "mean", "most"]
    return table(header, body) + "\n\n" + contradictions(rows.values())


def _plot(closed: dict[int, dict[str, float]]) -> None:
    with drawing(6.4, 3.6) as axes:
        for name in closed[_LAYERS[0]]:
            points = [(1 / layers, 100 * own.get(name, math.nan)) for layers, own in closed.items()]
            axes.plot(*zip(*points), "-o", color=COLOURS[0], alpha=0.3, linewidth=0.8, markersize=2.5)
        means = [100 * fmean(own.values()) for own in closed.values()]
        axes.plot([1 / layers for layers in closed], means, "-o", color=COLOURS[1], linewidth=2, label="mean")
        axes.set_xticks([1 / layers for layers in closed], [f"1/{layers}" for layers in closed])
        axes.set(xlabel="a piece's share of the capacity, besides one more demand", ylabel="root gap closed, %")
        axes.legend(frameon=False)
        axes.figure.savefig(ROOT / "docs" / "root-gap.png", dpi=110)
