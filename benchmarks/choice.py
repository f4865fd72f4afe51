"""How well `auto` chooses: its time over that of the best single method, on a sample of every family."""

from pathform.reports.summary import shifted_mean

from .harness import Harness, Task
from .tables import contradictions, figure, table

_LIMIT = 10.0
_PATH = ["labeling", "filter-dive", "arc-flow"]
_TOUR = ["labeling", "arc-flow"]
_EVERY_NODE = ["tour-labeling", "arc-flow"]
_FLEET = ["set-partitioning", "arc-flow"]
_FAMILIES = {
    "rcsp": (["rcsp/rcsp3", "rcsp/rcsp8", "rcsp/rcsp23"], _PATH),
    "crew": (["crew/1/500", "crew/2/4000"], _PATH[:2]),
    "grid": (["grid/1/2000", "grid/2/20000"], _PATH[:2]),
    "streets": (["streets/1/500", "streets/2/5000"], _PATH[:2]),
    "spprclib": ([f"spprclib/{name}" for name in ("A-n63-k10-44", "B-n45-k6-54", "P-n101-k4-174")], _TOUR),
    "roberti": (["roberti/E-n76-k7_a", "roberti/F-n72-k4_a", "roberti/M-n151-k12_a"], _TOUR),
    "oplib": (["oplib/eil51-gen2-50", "oplib/kroA100-gen2-50", "tours/oplib/kroA150-gen1-50"], _TOUR),
    "tsplib": (["tsplib/gr17", "tsplib/ftv70", "tours/tsplib/pr264"], _EVERY_NODE),
    "tsptw": ([f"tours/tsptw/{name}" for name in ("rbg086a", "n100w40.001", "n40w200.001")], _EVERY_NODE),
    "sop": (["rules/sop/ESC25", "rules/sop/ft53.4"], _EVERY_NODE),
    "cvrplib": (["cvrplib/A-n32-k5", "fleets/cvrplib/A-n53-k7", "fleets/cvrplib/B-n52-k7"], _FLEET),
    "solomon": (["fleets/solomon/C101", "fleets/solomon/R102"], _FLEET),
    "mixed-fleet": (["fleets/mixed-fleet/c50_13fsmfd"], _FLEET),
    "cordeau": (["fleets/cordeau/p01"], _FLEET),
    "chao": (["fleets/chao/p4.3.f"], _FLEET),
    "li-lim": (["rules/li-lim/lc101"], _FLEET),
}


def against_single_methods(harness: Harness) -> str:
    rows = harness.measure(
        Task(name, f"pair:{method}", _LIMIT)
        for names, methods in _FAMILIES.values()
        for name in names
        for method in ("auto", *methods)
    )
    body, every = [], []
    for family, (names, methods) in _FAMILIES.items():
        best = [
            min((rows[name, f"pair:{method}"] for method in methods), key=lambda row: row.charged) for name in names
        ]
        ratios = [rows[row.instance, "pair:auto"].charged / row.charged for row in best]
        winners = ", ".join(f"`{name}`" for name in dict.fromkeys(row.solver.removeprefix("pair:") for row in best))
        body.append([f"`{family}`", winners, len(names), figure(shifted_mean(ratios, 0)), figure(max(ratios))])
        every += ratios
    body.append(["all", "", len(every), figure(shifted_mean(every, 0)), figure(max(every))])
    header = ["family", "the best method", "instances", "`auto`'s time over the best", "at most"]
    return "\n\n".join([table(header, body, 2), contradictions(rows.values())])
