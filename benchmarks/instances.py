"""The benchmarks' problems by name.

`spprclib/B-n45-k6-54` is a public instance, and `…+skewed` or `…+twice` a changed copy. `grid/SEED/SIZE` is
generated. `drawn/A-n32-k5` is a pricing problem from column generation on that CVRP.
"""

import csv
import math
import os
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import pathform as pf
from pathform.problems import Limit, Problem, Resource
from pathform.problems.generators import KINDS, generate

FOLDER = Path(os.environ.get("PATHFORM_INSTANCES", Path(__file__).resolve().parents[2] / "shared" / "instances"))


@cache
def _jobs() -> dict[str, dict[str, str]]:
    if not (FOLDER / "jobs.csv").exists():
        raise SystemExit(f"no jobs.csv in {FOLDER}; set PATHFORM_INSTANCES to the folder of the public instances")
    with open(FOLDER / "jobs.csv", encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def public(*sets: str) -> list[str]:
    return [name for name in _jobs() if name.split("/")[0] in sets]


def expected(name: str) -> float | None:
    """The published optimum, inf for an infeasible instance, or None for a problem of our own making."""
    text = _jobs()[name]["expected"] if "/" in name and name in _jobs() else None
    return None if text is None else math.inf if text == "infeasible" else float(text)


def load(name: str) -> Problem:
    name, _, change = name.partition("+")
    family, _, rest = name.partition("/")
    if family in KINDS:
        return generate(family, *map(int, rest.split("/")))
    if family == "drawn":
        return _drawn(load(f"cvrplib/{rest}"))
    job = _jobs()[name]
    fleet, first = (int(job[key]) if job[key] else None for key in ("fleet", "first"))
    problem = pf.read(FOLDER / job["instance"], fleet=fleet, first=first)
    return {"": lambda same: same, "skewed": _skewed, "twice": _twice}[change](problem)


def _skewed(problem: Problem) -> Problem:
    """Each arc's cost times its own random factor in 0.8..1.2, so that costs are asymmetric."""
    factor = np.random.default_rng(0).uniform(0.8, 1.2, problem.num_arcs)
    return replace(problem, cost=np.rint(problem.cost * factor))


def _twice(problem: Problem) -> Problem:
    """A second resource: the demands shuffled among the customers, under 90% of the capacity."""
    vehicle, load = problem.vehicles[0], problem.resources[0]
    use = load.node_use.copy()
    use[~problem.is_depot] = np.random.default_rng(0).permutation(use[~problem.is_depot])
    limits = {**vehicle.limits, "volume": Limit(upper=math.floor(0.9 * vehicle.limit(load.name).upper))}
    resources = (load, Resource("volume", load.arc_use, use))
    return replace(problem, resources=resources, vehicles=(replace(vehicle, limits=limits),))


def _drawn(problem: Problem) -> Problem:
    """The pricing problem half-way through our example's column generation, in thousandths as in SPPRCLIB."""
    example = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "column_generation.py"))
    prices = example["set_partitioning_bound"](problem)[1]
    return replace(
        problem,
        cost=1000 * problem.cost,
        node_cost=np.rint(1000 * prices[len(prices) // 2]),
        required=np.zeros(problem.num_nodes, bool),
        vehicles=(replace(problem.vehicles[0], count=1),),
        fleet=False,
    )
