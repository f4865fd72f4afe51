"""`auto` and `labeling` beside PathWyse and cspy."""

import math
from collections.abc import Sequence

from pathform.reports.summary import shifted_mean

from .harness import Harness, Row, Task
from .instances import load, public
from .tables import contradictions, figure, peak, proven, table

_SMALLEST = 14
_CHANGED = [
    "A-n54-k7-149",
    "A-n65-k9-10",
    "B-n50-k8-40",
    "E-n76-k10-72",
    "P-n50-k7-92",
    "P-n55-k7-116",
    "P-n60-k10-24",
    "P-n70-k10-12",
]


def against_peers(harness: Harness) -> str:
    pricing = public("spprclib", "roberti")
    contests = [
        ("`spprclib` and `roberti`", pricing, "auto", "pathwyse"),
        (f"the {_SMALLEST} smallest `roberti`", sorted(public("roberti"), key=_nodes)[:_SMALLEST], "auto", "pathwyse"),
        (
            "`spprclib` sample, asymmetric costs",
            [f"spprclib/{name}+skewed" for name in _CHANGED],
            "labeling",
            "pathwyse",
        ),
        ("`spprclib` sample, two resources", [f"spprclib/{name}+twice" for name in _CHANGED], "labeling", "pathwyse"),
        ("`rcsp`", public("rcsp"), "auto", "cspy_labeling"),
    ]
    rows = harness.measure(
        task
        for _, names, method, peer in contests
        for name in names
        for task in (Task(name, f"pair:{method}", 60.0), Task(name, f"peer:{peer}", 30.0))
    )
    body = []
    for title, names, method, peer in contests:
        ours, theirs = [rows[name, f"pair:{method}"] for name in names], [rows[name, f"peer:{peer}"] for name in names]
        both = [(mine, other) for mine, other in zip(ours, theirs) if other.proven]
        ratios = [other.seconds / mine.charged for mine, other in both]
        agree = f"{sum(_agree(*pair) for pair in both)} of {len(both)}"
        peer_name = "PathWyse" if peer == "pathwyse" else "cspy"
        body.append(
            [
                title,
                f"`{method}`",
                peer_name,
                proven(ours),
                proven(theirs),
                figure(shifted_mean(ratios, 0)),
                figure(min(ratios)),
                agree,
            ]
        )
    header = [
        "instances",
        "ours",
        "peer",
        "we prove",
        "peer finishes",
        "peer's time over ours",
        "least ratio",
        "same value",
    ]
    pairs = [(rows[name, "pair:auto"], rows[name, "peer:cspy_labeling"]) for name in public("rcsp")]
    bare = shifted_mean((other.stats["search_seconds"] / mine.charged for mine, other in pairs if other.proven), 0)
    search = f"Against cspy's `run()` alone, without setting it up, the ratio on `rcsp` is {figure(bare)}."
    spread = _spread([rows[name, "pair:auto"] for name in pricing])
    return "\n\n".join([table(header, body, 3), f"{spread} {search}", contradictions(rows.values())])


def _nodes(name: str) -> int:
    return load(name).num_nodes


def _agree(mine: Row, other: Row) -> bool:
    if mine.objective is None or other.objective is None:
        return mine.status == other.status
    return math.isclose(mine.objective, other.objective, abs_tol=1e-6)


def _spread(rows: Sequence[Row]) -> str:
    slowest = max(rows, key=lambda row: row.charged)
    within = ", ".join(
        f"{sum(row.proven and row.seconds <= limit for row in rows)} within {limit:g} s" for limit in (0.1, 1, 10)
    )
    return (
        f"Of the {len(rows)} pricing instances `auto` proves {within}. The slowest is {slowest.instance}, at "
        f"{figure(slowest.charged)} s. The peak memory is {peak(rows)} MB."
    )
