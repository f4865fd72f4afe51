"""What every method owes: limits, interrupts, valid bounds, and sound numerics."""

import itertools
import math
import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from conftest import FORMULATIONS, delivery
from oracle import assert_optimal, optimum, random_problem

import pathform as pf
from pathform.problems import InputWarning
from pathform.problems.generators import generate
from pathform.solvers.common.clock import Clock

METHODS = ["arc-flow", "arc-flow:search=resolve", "mtz", "labeling", "partial-path-price", "auto"]


def unaided(method):
    return {} if method in ("auto", "labeling") else {"heuristic": False}


@pytest.mark.parametrize("size", [25, 40])
def test_the_tree_agrees_with_labeling_beyond_the_reach_of_enumeration(size):
    nodes = 0
    for seed in range(4):
        problem = generate("pricing", seed, size)
        result = pf.solve(problem, "arc-flow", heuristic=seed % 2 == 0, edges=seed < 3)
        assert_optimal(result, pf.solve(problem, "labeling").objective)
        nodes += result.stats["tree_nodes"]
    assert nodes > 8


@pytest.mark.parametrize("method", METHODS)
def test_a_stop_at_any_moment_leaves_a_valid_bound(method, monkeypatch):
    problem = generate("pricing", 3, 22)
    best, statuses = pf.solve(problem, "labeling").objective, set()
    for looks in (0, 1, 2, 3, 5, 8, 20, 50, 120):
        # A clock that moves one second at each look makes the moment of the stop repeatable.
        ticks = itertools.count()
        monkeypatch.setattr(Clock, "seconds", property(lambda _, ticks=ticks: float(next(ticks))))
        result = pf.solve(problem, method, time_limit=looks)
        statuses.add(result.status)
        assert result.bound is None or result.bound <= best + 1e-6
        assert result.objective is None or (result.objective >= best and pf.check(problem, result).feasible)
        # The status says just what is held, and the work ends within a few looks at the clock.
        held = "unknown" if result.objective is None else "optimal" if result.bound == result.objective else "feasible"
        assert (result.status, result.message) == (held, "" if held == "optimal" else "time limit reached")
        assert (result.gap == 0) == (held == "optimal") and bool(result.routes) == (held != "unknown")
        assert held == "optimal" or result.seconds <= looks + 30
        if not looks:
            # With no time there is no bound, and no solution but from labeling's first beam, which is one quick pass.
            assert (held, result.bound) == ("feasible" if method in ("labeling", "auto") else "unknown", None)
    assert "feasible" in statuses


@pytest.mark.parametrize("method", ["arc-flow", "mtz", "labeling:textbook=yes"])
def test_ctrl_c_returns_what_is_known(method):
    problem, sent = generate("pricing", 0, 120), []

    def interrupt(seconds, bound, best):
        if seconds > 0.2 and not sent:
            sent.append(seconds)
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = pf.solve(problem, method, progress=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.message == "interrupted" and result.status in ("feasible", "unknown")


def test_a_gap_stops_early_but_never_as_optimal():
    problem = generate("pricing", 1, 40)
    result = pf.solve(problem, "arc-flow", gap=0.5)
    assert (result.status, result.message) == ("feasible", "stopped within the gap of 0.5")
    assert 0 < result.gap <= 0.5 and result.bound <= pf.solve(problem).objective


def test_the_number_of_threads_can_change_within_a_process():
    assert (
        len({pf.solve(delivery(20, first=9), "single-commodity", threads=threads).objective for threads in (1, 2, 1)})
        == 1
    )


@pytest.mark.parametrize("method", [*FORMULATIONS, "labeling", "partial-path-price"])
@pytest.mark.parametrize("scale", [1e-6, math.pi * 1e-6, math.e, 5e7])
def test_costs_of_any_size(method, scale):
    for kind, seed in itertools.product(["negative", "symmetric"], range(4)):
        problem = random_problem(kind, seed)
        result = pf.solve(
            replace(problem, cost=problem.cost * scale, node_cost=problem.node_cost * scale), method, **unaided(method)
        )
        assert result.status == ("infeasible" if optimum(problem) == math.inf else "optimal")
        assert result.objective is None or result.objective / scale == pytest.approx(optimum(problem), abs=1e-6)


@pytest.mark.parametrize("method", ["arc-flow", "mtz", "single-commodity", "auto"])
@pytest.mark.parametrize("huge", [1e9, 1e12, 1e30, np.inf])
def test_no_arc_written_as_a_huge_number(method, huge, recwarn):
    for seed in range(5):
        random = np.random.default_rng(seed)
        cost, absent = random.integers(1, 20, (7, 7)).astype(float), random.random((7, 7)) < 0.6
        absent[np.arange(7), np.roll(np.arange(7), -1)] = False
        make = lambda value: pf.Problem.from_matrix(np.where(absent, value, cost), source=0, target=0, required=True)  # noqa: B023, E731
        assert_optimal(pf.solve(make(huge), method, **unaided(method)), optimum(make(np.inf)))
    assert any(warning.category is InputWarning for warning in recwarn) == (1e9 < huge < np.inf)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"limits": {"time": 1}}, "the least possible time is 2 against a limit of 1"),
        ({"limits": {"time": "50.."}}, "under its lower limit of 50"),
        ({"source": 2, "target": 0}, "0 cannot be reached from 2"),
        ({"target": 0}, "no tour leaves 0 and returns"),
        ({"required": [0, 0, 0, 1]}, "the required node 3 lies on no route"),
    ],
)
def test_infeasible_says_why(options, reason):
    cost = np.full((4, 4), np.inf)
    cost[0, 1] = cost[1, 2] = cost[1, 3] = 1
    problem = pf.Problem.from_matrix(
        cost, {"time": np.ones((4, 4))}, **({"source": 0, "target": 2, "visit": "any"} | options)
    )
    for method in ("auto", "arc-flow", "mtz"):
        result = pf.solve(problem, method)
        assert result.status == "infeasible" and reason in result.message


@pytest.mark.parametrize("method", [*FORMULATIONS, "labeling", "filter-dive", "partial-path-price", "auto"])
def test_the_smallest_problems(method):
    one_arc = np.array([[0, 3], [np.inf, 0]])
    assert_optimal(pf.solve(pf.Problem.from_matrix(one_arc, source=0, target=1), method), 3)
    assert_optimal(pf.solve(pf.Problem.from_matrix(one_arc, source=1, target=0), method), math.inf)
    assert_optimal(pf.solve(pf.Problem.from_matrix([[0]], source=0, target=0), method), math.inf)
    assert_optimal(pf.solve(pf.Problem.from_matrix(np.zeros((3, 3)), source=0, target=0, visit="any"), method), 0)
    takes_fleets = method not in ("partial-path", "labeling", "filter-dive", "partial-path-price")
    idle = pf.solve(pf.Problem.from_matrix(one_arc, source=0, target=1, fleet=2), method)
    assert (idle.status, idle.objective, idle.routes) == (
        ("optimal", 0, ()) if takes_fleets else ("unsupported", None, ())
    )
