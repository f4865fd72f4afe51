"""One measurement in a process of its own: `python -m benchmarks.worker INSTANCE SOLVER SECONDS` prints a JSON row."""

import json
import resource
import sys
from importlib import import_module
from typing import Any

import pathform as pf
from pathform.problems.generators import generate

from .harness import ROOT
from .instances import load


def measure(instance: str, solver: str, seconds: float) -> dict[str, Any]:
    """`solver` is `peer:MODULE` or a method; `root:METHOD` stops at the root, and `pair:METHOD` takes two threads."""
    problem, (kind, _, rest) = load(instance), solver.partition(":")
    if kind == "peer":
        return import_module(f".peers.{rest}", __package__).solve(problem, seconds)
    method = rest if kind in ("root", "pair") else solver
    threads = 1 + (kind == "pair")
    if instance.startswith(("fleets/", "rules/", "day/")):  # as for the peers, the loading of libraries is left out
        pf.solve(pf.read(ROOT / "examples" / "town.vrp"), method, time_limit=5, threads=threads)
    elif instance.startswith("rcsp/") and kind == "pair":  # a solve of a millisecond is one of many in a process
        pf.solve(generate("grid", 0, 100), method)
    result = pf.solve(problem, method, time_limit=seconds, root_only=kind == "root", threads=threads)
    row = result.to_dict()
    return {key: row[key] for key in ("status", "objective", "bound", "root_bound", "seconds", "stats")}


if __name__ == "__main__":
    row = measure(sys.argv[1], sys.argv[2], float(sys.argv[3]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print("\n" + json.dumps(row | {"megabytes": round(peak / (2**20 if sys.platform == "darwin" else 2**10))}))
