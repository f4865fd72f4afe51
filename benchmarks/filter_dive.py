"""`filter-dive` on generated crew graphs, in the table of Gualandi and Malucelli, and on grids of growing size."""

import math
from collections.abc import Callable
from statistics import fmean, median

from pathform.reports.summary import shifted_mean

from .harness import Harness, Row, Task
from .instances import load, public
from .tables import contradictions, figure, peak, proven, table

_CREWS = [f"crew/{seed}" for seed in range(16)]
_GRID_SIZES, _GRID_SEEDS = [5_000, 20_000, 80_000, 320_000], range(3)
_SUMMARIES: dict[str, Callable[..., float]] = {"least": min, "median": median, "most": max}
_VARIANTS = ["filter-dive:dual=subgradient", "filter-dive:split=no"]


def tables(harness: Harness) -> str:
    grids = {size: [f"grid/{seed}/{size}" for seed in _GRID_SEEDS] for size in _GRID_SIZES}
    tasks = [Task(name, solver, 60.0) for name in _CREWS for solver in ("filter-dive", "peer:plain_milp")]
    tasks += [Task(name, solver, 10.0) for name in _CREWS for solver in _VARIANTS]
    rows = harness.measure(
        tasks + [Task(name, "filter-dive", 60.0) for name in [*sum(grids.values(), []), *public("rcsp")]]
    )

    pairs = [(rows[name, "filter-dive"], rows[name, "peer:plain_milp"]) for name in _CREWS]
    stages = [_stages(ours) for ours, _ in pairs]
    body = [[title, *_shown(list(map(pick, zip(*stages))))] for title, pick in _SUMMARIES.items()]
    header = [
        f"of {len(_CREWS)} crew graphs",
        "nodes",
        "arcs",
        "resource s",
        "removed",
        "cost s",
        "removed",
        "gap",
        "exact s",
    ]
    clashes = sum(not _consistent(*pair) for pair in pairs)
    medians = ", ".join(
        f"{figure(median(rows[name, v].charged for name in _CREWS))} s with `{v.partition(':')[2]}`" for v in _VARIANTS
    )
    verdict = (
        f"The median time to a proof is {figure(median(ours.charged for ours, _ in pairs))} s ({medians}). The plain "
        f"MILP proves {proven([milp for _, milp in pairs])}, and takes at least "
        f"{figure(shifted_mean((milp.charged / ours.charged for ours, milp in pairs), 0))} times as long in geometric "
        f"mean. The two contradict each other on {clashes} graphs."
    )
    grid_rows = []
    for names in grids.values():
        own, problem = [rows[name, "filter-dive"] for name in names], load(names[0])
        times = [row.charged for row in own]
        grid_rows.append(
            [
                f"{problem.num_nodes:,}",
                f"{problem.num_arcs:,}",
                proven(own),
                figure(fmean(times)),
                figure(max(times)),
                peak(own),
            ]
        )
    grid_table = table(["grid nodes", "arcs", "proven", "mean s", "longest s", "peak MB"], grid_rows, 0)
    rcsp = f"On `rcsp` it proves {proven([rows[name, 'filter-dive'] for name in public('rcsp')])}. "
    return "\n\n".join([table(header, body), verdict, grid_table, rcsp + contradictions(rows.values())])


def _stages(row: Row) -> list[float]:
    problem, resource, cost = load(row.instance), row.stats["stages"]["resource"], row.stats["stages"]["cost"]
    gap = (
        math.inf
        if cost["objective"] is None or not row.objective
        else (cost["objective"] - row.objective) / abs(row.objective)
    )
    return [
        problem.num_nodes,
        problem.num_arcs,
        resource["seconds"],
        resource["removed"],
        cost["seconds"],
        cost["removed"],
        gap,
        row.charged,
    ]


def _shown(values: list[float]) -> list[str]:
    return [f"{value:.1%}" if column in (3, 5, 6) else figure(value) for column, value in enumerate(values)]


def _consistent(ours: Row, milp: Row) -> bool:
    if ours.objective is None:
        return milp.objective is None
    return (milp.objective is None or milp.objective > ours.objective - 1e-4) and (
        milp.bound is None or milp.bound < ours.objective + 1e-4
    )
