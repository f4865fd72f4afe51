"""Compiles the kernels before the tests, each of two workers its half. Left to the tests, both would compile most."""

from dataclasses import replace
from pathlib import Path

from oracle import random_problem

import pathform as pf
from pathform.problems.generators import generate

_ROUTES = "set-partitioning:heuristic=no"
_TOWN = Path(__file__).resolve().parents[1] / "examples" / "town.vrp"


def _with_pairs():
    return replace(pf.read(_TOWN, first=8), pairs=[(1, 2), (2, 3)])


def _tree_and_heuristics():
    for kind in ("symmetric", "windows-penalty", "fleet-symmetric", "fleet-windows"):
        pf.solve(random_problem(kind, 1, 9), "arc-flow", threads=1)
    pf.solve(_with_pairs(), "arc-flow", threads=1)
    pf.solve(generate("grid", 0, 100), "filter-dive")
    pf.solve(generate("crew", 0, 100), "filter-dive")


def _labels():
    pf.best(generate("pricing", 0, 12), 3, "labeling")
    pf.solve(_with_pairs(), _ROUTES)
    pf.solve(pf.read(_TOWN), _ROUTES, time_limit=2)


HALVES = {"gw0": _tree_and_heuristics, "gw1": _labels}
