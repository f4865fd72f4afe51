"""Rules of a user's own: windows beside ours, a path beside cspy with a callback, and minimum latency."""

import math
import runpy
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

import pathform as pf
from pathform.problems import Problem

from .harness import ROOT, Harness, Task
from .instances import public
from .tables import figure, table

SOLOMON = ["C101", "C106", "C107", "C109", "C201", "C206", "R101", "R102", "R105", "RC101"]
EXAMPLES = runpy.run_path(str(ROOT / "examples" / "rules" / "own_rules.py"))


class Windows(pf.Rule):
    """One resource with windows. Its last node's `closes` holds its limit too."""

    state = {"clock": "less"}

    def __init__(self, problem: Problem, name: str) -> None:
        time, vehicle = problem.resource(name), problem.vehicles[0]
        self.travel, self.service, self.opens = time.arc_use, time.node_use, time.earliest
        self.closes = time.latest + 1e-7
        self.closes[vehicle.end] = min(self.closes[vehicle.end], vehicle.limit(name).upper + 1e-7)

    def step(self, state: Any, arc: int, tail: int, head: int) -> float:
        state.clock = max(state.clock + self.service[tail] + self.travel[arc], self.opens[head])
        return 0.0 if state.clock <= self.closes[head] else math.inf


def as_own_rule(problem: Problem, name: str) -> Problem:
    """The same problem, with a user's rule in place of a resource."""
    vehicles = [replace(v, limits={key: own for key, own in v.limits.items() if key != name}) for v in problem.vehicles]
    others = [item for item in problem.resources if item.name != name]
    return replace(problem, resources=tuple(others), vehicles=tuple(vehicles)).with_rule(Windows(problem, name))


def row_of(problem: Problem, seconds: float) -> dict[str, Any]:
    """The loading of libraries and kernels is left out, as for the peers."""
    town = pf.read(ROOT / "examples" / "town.vrp")
    pf.solve(EXAMPLES["rush_hour"](town) if problem.own_rules else town, time_limit=1, threads=1)
    pf.solve(problem, time_limit=0.05, threads=1)
    row = pf.solve(problem, time_limit=seconds, threads=1).to_dict()
    return {key: row[key] for key in ("status", "objective", "bound", "root_bound", "seconds", "stats")}


def tables(harness: Harness) -> str:
    fleets, paths = [f"fleets/solomon/{name}" for name in SOLOMON], public("rcsp")
    contests = [
        ("Solomon: windows as a user's rule, over ours", fleets, "peer:own_rule", "auto"),
        ("`rcsp`: cspy with a callback, over a user's rule", paths, "peer:cspy_callback", "peer:own_rule"),
        ("grids: the same", ["grid/0/100", "grid/1/100", "grid/0/200"], "peer:cspy_callback", "peer:own_rule"),
    ]
    tours = [Task(f"tsplib/{name}", "peer:own_latency", 60.0) for name in ("gr17", "bays29")]
    rows = harness.measure([*(Task(n, own, 60.0) for _, names, *two in contests for n in names for own in two), *tours])
    body = []
    for title, names, slow, quick in contests:
        pairs = [(rows[name, slow], rows[name, quick]) for name in names]
        ratios = [one.charged / other.charged for one, other in pairs]
        same = sum(np.isclose(one.objective or 0, other.objective or 0) and other.proven for one, other in pairs)
        body.append([title, f"{same} of {len(names)}", *map(figure, (min(ratios), median(ratios), max(ratios)))])
    latency = [[t.instance, (row := rows[t[:2]]).status, f"{row.objective}", figure(row.seconds)] for t in tours]
    ratio = table(["ratio of times", "same optimum", "least", "median", "most"], body)
    return "\n\n".join([ratio, table(["minimum latency", "status", "objective", "seconds"], latency)])
