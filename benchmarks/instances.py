"""The benchmarks' problems by name.

`spprclib/B-n45-k6-54` is a public instance, and `…+skewed` or `…+twice` a changed copy. `grid/SEED/SIZE` is
generated. `drawn/A-n32-k5` is a pricing problem from column generation on that CVRP. `fleets/solomon/R101`
is a row of `fleets.csv`, and so with `rules/…` and `tours/…`. `formats/C1_10_1` is a file with its best known
solution beside it.
"""

import csv
import math
import os
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pathform as pf
from pathform.output.solution_files import read_solution
from pathform.problems import Limit, Problem, Resource
from pathform.problems.generators import KINDS, generate

FOLDER = Path(os.environ.get("PATHFORM_INSTANCES", Path(__file__).resolve().parents[2] / "shared" / "instances"))


class Listed(NamedTuple):
    """A published value, inf for an infeasible instance. Unless it is `proven`, a solution may be better."""

    value: float
    tolerance: float
    proven: bool


@cache
def _jobs(table: str = "jobs.csv") -> dict[str, dict[str, str]]:
    if not (FOLDER / table).exists():
        raise SystemExit(f"no {table} in {FOLDER}; set PATHFORM_INSTANCES to the folder of the public instances")
    with open(FOLDER / table, encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def _job(name: str) -> dict[str, str]:
    """An instance's row; empty for a problem of our own making."""
    family, _, rest = name.partition("/")
    if family == "formats":
        return {"instance": f"{name}.vrp", "best_known": str(read_solution(FOLDER / f"{name}.sol").objective)}
    return _jobs(f"{family}.csv")[rest] if family in ("fleets", "rules", "tours") else _jobs().get(name, {})


def public(*sets: str) -> list[str]:
    return [name for name in _jobs() if name.split("/")[0] in sets]


def rows_of(table: str) -> list[str]:
    """Those of `fleets`, `rules` or `tours`."""
    return [f"{table}/{name}" for name in _jobs(f"{table}.csv")]


def listed(name: str) -> Listed | None:
    job = _job(name)
    if not (text := job.get("expected") or job.get("best_known")):
        return None
    if text == "infeasible":
        return Listed(math.inf, 0.0, True)
    tolerance = float(job.get("tolerance") or 1e-6 * max(1.0, abs(float(text))))
    return Listed(float(text), tolerance, bool(job.get("expected")))


def load(name: str) -> Problem:
    name, _, change = name.partition("+")
    family, _, rest = name.partition("/")
    if family in KINDS:
        return generate(family, *map(int, rest.split("/")))
    if family == "drawn":
        return _drawn(load(f"cvrplib/{rest}"))
    job = _job(name)
    fleet, first = (int(job[key]) if job.get(key) else None for key in ("fleet", "first"))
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
