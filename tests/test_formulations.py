import itertools
import math

import numpy as np
import pytest
from conftest import FORMULATIONS, delivery, needs_instances, public, trap_cases
from oracle import KINDS, SINGLE_KINDS, assert_optimal, optimum, random_problem

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits

VARIANTS = [
    "arc-flow:search=resolve",
    "arc-flow:edges=no",
    "mtz:search=tree",
    "partial-path:layers=2,on=arcs",
    "partial-path:layers=5,on=load",
]


@pytest.mark.parametrize("method", FORMULATIONS + VARIANTS)
def test_every_formulation_matches_enumeration_on_its_own(method):
    """Without aids, and without the checker having to cut a single point off."""
    for kind, seed in itertools.product(KINDS, range(8)):
        problem = random_problem(kind, seed)
        result = pf.solve(problem, method, heuristic=False, reduce=False)
        if method.startswith("partial-path") and problem.fleet:
            assert (result.status, result.message) == ("unsupported", "partial-path cannot take a fleet; arc-flow can")
        else:
            assert_optimal(result, optimum(problem))
            assert "checker" not in result.stats.get("cuts", {}), problem


@pytest.mark.parametrize("method", [*FORMULATIONS, "arc-flow:filter=yes", "mtz:filter=yes"])
def test_the_aids_change_no_answer(method):
    for kind, seed in itertools.product(SINGLE_KINDS if method == "partial-path" else KINDS, range(8, 12)):
        problem = random_problem(kind, seed)
        assert_optimal(pf.solve(problem, method), optimum(problem))


@pytest.mark.parametrize("method", FORMULATIONS)
def test_trap_cases(method):
    for problem, expected in trap_cases():
        if not (problem.fleet and method == "partial-path"):
            assert_optimal(pf.solve(problem, method), expected)
            assert_optimal(pf.solve(problem, method, heuristic=False, reduce=False), expected)


def test_a_piecewise_penalty_on_a_narrow_range_of_totals():
    problem = random_problem("mixed", 80)
    assert problem.vehicles[0].limit("time").upper < problem.penalty.function.at[0]
    assert_optimal(pf.solve(problem, "mtz", heuristic=False), optimum(problem))


def test_symmetric_data_gets_edge_variables_unless_told_otherwise():
    edges, arcs = (pf.solve(delivery(), method) for method in ("arc-flow", "arc-flow:edges=no"))
    assert (edges.stats["edges"], arcs.stats["edges"]) == (True, False)
    assert edges.stats["variables"] == 18 * 17 // 2 + 17 and edges.objective == arcs.objective
    assert not pf.solve(random_problem("tour", 0), "arc-flow").stats["edges"]


def test_identical_vehicles_share_their_variables():
    sizes = [
        pf.formulation("arc-flow")
        .build(pf.Problem.from_matrix(np.ones((9, 9)), source=0, target=0, fleet=k))
        .num_variables
        for k in (2, 7)
    ]
    assert sizes[0] == sizes[1]


def test_root_bounds_come_in_the_order_that_theory_gives():
    plain = Formulation("plain", [ArcFlow(), ResourceLimits(), LazySubtours()], edges=False)
    steps = [
        ("no cuts", "mtz"),
        ("no cuts", "single-commodity"),
        ("mtz", "multi-commodity"),
        ("single-commodity", "multi-commodity"),
        ("no cuts", "resource-cumul"),
        ("no cuts", "resource-flow"),
        ("subtour cuts", "partial-path"),
        ("subtour cuts", "arc-flow"),
        ("arc-flow", "optimum"),
    ]
    strict = set()
    for kind, seed in itertools.product(["negative", "tour", "symmetric", "symmetric-path", "required"], range(12)):
        problem = random_problem(kind, seed, 8)
        bound = {name: pf.root_bound(problem, name) for name in FORMULATIONS}
        bound |= {"no cuts": pf.root_bound(problem, plain, cuts=False), "subtour cuts": pf.root_bound(problem, plain)}
        bound["optimum"] = optimum(problem)
        assert bound["multi-commodity"] == pytest.approx(bound["subtour cuts"], abs=1e-3)
        for weak, strong in steps:
            assert bound[weak] <= bound[strong] + 1e-3, (problem, weak, strong)
            strict |= {(weak, strong)} if bound[weak] < bound[strong] - 1e-2 < math.inf else set()
    assert strict >= set(steps) - {("subtour cuts", "partial-path")}


def test_layers_can_be_strictly_stronger_than_subtour_cuts():
    """Half of a long route and half of a short one fit the limit, but the long one's first arcs fit no piece."""
    plain = Formulation("plain", [ArcFlow(), ResourceLimits(), LazySubtours()], edges=False)
    gains = []
    for seed in range(40):
        problem = random_problem("tour", seed, 8)
        gains.append(pf.root_bound(problem, "partial-path:layers=2,on=arcs") - pf.root_bound(problem, plain))
    assert max(gain for gain in gains if math.isfinite(gain)) > 1e-2


def test_a_model_too_large_for_memory_is_refused_with_its_size():
    problem = pf.Problem.from_matrix(np.random.default_rng(0).random((700, 700)), source=0, target=0, required=True)
    result = pf.solve(problem, "multi-commodity", memory=8)
    assert result.status == "unsupported"
    assert (
        "non-zeros" in result.message and "GiB against 8.0 GiB" in result.message and "arc-flow can" in result.message
    )


@pytest.mark.parametrize("method", FORMULATIONS)
def test_a_total_just_past_a_limit_or_step_is_not_let_through(method):
    """The excess is far below HiGHS's feasibility tolerance, and above ours."""
    cost = np.array([[0, 1, 5, 9], [9, 0, 9, 1], [9, 9, 0, 1], [9, 9, 9, 0]])
    time = np.zeros((4, 4))
    time[0, 1], time[1, 3] = 0.5, 0.5 + 2e-8
    for options in ({"limits": {"time": 1}}, {"penalty": "time:steps:1=100"}):
        problem = pf.Problem.from_matrix(cost, {"time": time}, source=0, target=3, **options)
        assert_optimal(pf.solve(problem, method, heuristic=False, reduce=False), 6)


@needs_instances
def test_arc_flow_proves_public_instances():
    names = [
        "rcsp/",
        "solomon/",
        "pathwyse/toy",
        "tsplib/berlin52",
        "tsplib/ftv33",
        "spprclib/P-n50-k8-19",
        "oplib/eil51",
    ]
    names += [f"cvrplib/{name}" for name in ("E-n13-k4", "P-n16-k8", "P-n19-k2", "E-n22-k4")]
    for problem, expected in public(*names):
        assert_optimal(pf.solve(problem, "arc-flow"), expected)
