"""The 100 best routes and the whole front, each against a single solve."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import pathform as pf
from pathform.solving.fronts import front
from pathform.solving.ranking import best

from .harness import Harness
from .instances import load, public
from .tables import figure, table

_ROUTES = 100
_PRICING = ["A-n54-k7-149", "A-n65-k9-10", "B-n45-k6-54", "E-n76-k10-72", "P-n50-k8-19", "P-n70-k10-12"]


def against_solves(_: Harness) -> str:
    """Whole calls in this process, on one thread. It stores no rows."""
    sets = [
        ("`rcsp`", public("rcsp"), 9),
        ("`spprclib` sample", [f"spprclib/{name}" for name in _PRICING], 3),
        ("grids of 500 nodes", [f"grid/{seed}/500" for seed in range(3)], 3),
    ]
    body = []
    for title, names, repeats in sets:
        solves, bests, fronts, full, points = zip(*(_measure(load(name), repeats) for name in names))
        best_ratios, front_ratios = ([own / one for own, one in zip(times, solves)] for times in (bests, fronts))
        figures = [1000 * median(solves), median(best_ratios), max(best_ratios), median(points), median(front_ratios)]
        body.append([title, len(names), sum(full), *map(figure, figures)])
    header = ["set", "instances", f"with {_ROUTES} routes", "`solve` ms", "`best` in solves", "at most"]
    return table([*header, "points of the front", "`front` in solves"], body)


def _measure(problem: pf.Problem, repeats: int) -> tuple[float, float, float, bool, int]:
    one, result = _timed(partial(pf.solve, problem, threads=1), repeats)
    many, routes = _timed(partial(best, problem, _ROUTES, threads=1), repeats)
    whole, points = _timed(partial(front, problem, problem.resources[0].name, threads=1), repeats)
    if not [route.cost for route in result.routes] == [route.cost for route in routes[:1]] == list(points.cost[:1]):
        raise SystemExit(f"solve, best and front disagree on {problem.name}")
    return one, many, whole, len(routes) == _ROUTES, len(points)


def _timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The median processor seconds after a first call, and that call's answer."""
    answer, seconds = call(), []
    for _ in range(repeats):
        began = time.process_time()
        call()
        seconds.append(time.process_time() - began)
    return median(seconds), answer
