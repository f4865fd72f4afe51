"""Compiles the kernels before the tests, each of two workers its half. Left to the tests, both would compile most."""

import mixed_rules
from oracle import random_problem

import pathform as pf
from pathform.problems.generators import generate

_ROUTES = "set-partitioning:heuristic=no"


def _tree_and_heuristics():
    for kind in ("symmetric", "windows-penalty", "fleet-symmetric", "fleet-windows"):
        pf.solve(random_problem(kind, 1, 9), "arc-flow", threads=1)
    pf.solve(mixed_rules.case(1, ["orders"], 7), "arc-flow", threads=1)
    pf.solve(generate("grid", 0, 100), "filter-dive")
    pf.solve(generate("crew", 0, 100), "filter-dive")


def _labels():
    pf.best(generate("pricing", 0, 12), 3, "labeling")
    pf.solve(mixed_rules.case(1, ["orders"], 7), "labeling")
    for seed in range(3):
        pf.solve(random_problem("fleet", seed, 9), _ROUTES)
        pf.solve(mixed_rules.case(seed, ["lateness"], 7), _ROUTES)


HALVES = {"gw0": _tree_and_heuristics, "gw1": _labels}
