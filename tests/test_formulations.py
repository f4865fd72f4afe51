import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from conftest import FORMULATIONS, delivery, needs_instances, public, trap_cases
from oracle import KINDS, SINGLE_KINDS, assert_optimal, optimum, random_problem

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits
from pathform.problems import Limit, Resource

FLOWS = ["two-commodity", "resource-indexed"]
FORMULATIONS = list(dict.fromkeys([*FORMULATIONS, *FLOWS]))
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
    for kind, seed in itertools.product(KINDS, range(2 if method in FLOWS else 5)):
        problem = random_problem(kind, seed)
        result = pf.solve(problem, method, heuristic=False, reduce=False)
        if method.startswith("partial-path") and problem.fleet:
            assert (result.status, result.message) == ("unsupported", "partial-path cannot take a fleet; arc-flow can")
        else:
            assert_optimal(result, optimum(problem))
            assert "checker" not in result.stats.get("cuts", {}), problem


@pytest.mark.parametrize("method", [*FORMULATIONS, "arc-flow:filter=yes", "mtz:filter=yes"])
@pytest.mark.long
def test_the_aids_change_no_answer(method):
    for kind, seed in itertools.product(
        SINGLE_KINDS if method == "partial-path" else KINDS, range(8, 9 if method in FLOWS else 10)
    ):
        problem = random_problem(kind, seed)
        assert_optimal(pf.solve(problem, method), optimum(problem))


@pytest.mark.parametrize("method", FORMULATIONS)
def test_trap_cases(method):
    checked = 0
    for problem, expected in trap_cases():
        if not (problem.fleet and method == "partial-path"):
            assert_optimal(pf.solve(problem, method), expected)
            assert_optimal(pf.solve(problem, method, heuristic=False, reduce=False), expected)
            checked += 1
    assert checked >= 14


@pytest.mark.parametrize("method", ["two-commodity:edges=no", "resource-indexed:on=arcs"])
def test_the_options_of_the_flows_by_commodity_and_by_level(method):
    for kind, seed in itertools.product(KINDS, [3]):
        problem = random_problem(kind, seed)
        result = pf.solve(problem, method, heuristic=False, reduce=False)
        assert_optimal(result, optimum(problem))
        assert "checker" not in result.stats.get("cuts", {}), problem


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


@pytest.mark.long
def test_root_bounds_come_in_the_order_that_theory_gives():
    plain = Formulation("plain", [ArcFlow(), ResourceLimits(), LazySubtours()], edges=False)
    steps = [
        ("no cuts", "mtz"),
        ("no cuts", "single-commodity"),
        ("mtz", "multi-commodity"),
        ("single-commodity", "multi-commodity"),
        ("no cuts", "resource-cumul"),
        ("no cuts", "resource-flow"),
        ("no cuts", "two-commodity:edges=no"),
        ("no cuts", "resource-indexed"),
        ("subtour cuts", "partial-path"),
        ("subtour cuts", "arc-flow"),
        ("arc-flow", "optimum"),
    ]
    strict = set()
    for kind, seed in itertools.product(["negative", "tour", "symmetric", "symmetric-path", "required"], range(12)):
        problem = random_problem(kind, seed, 8)
        bound = {name: pf.root_bound(problem, name) for name in {*FORMULATIONS, "two-commodity:edges=no", *FLOWS}}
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


def capacitated(seed, symmetric, fleet=7):
    random = np.random.default_rng(seed)
    cost = random.integers(1, 40, (8, 8))
    cost, load = cost + cost.T if symmetric else cost, np.append(0, random.integers(1, 9, 7))
    return pf.Problem.from_matrix(
        cost, {"load": load}, source=0, target=0, required=True, fleet=fleet, limits={"load": 14}
    )


def test_two_commodities_bound_as_one_does_and_levels_bound_higher():
    """Both flows project to the multistar inequalities (Letchford and Salazar), and q-routes imply those."""
    gains = []
    for seed, symmetric in itertools.product(range(6), (True, False)):
        problem = capacitated(seed, symmetric)
        names = ("two-commodity", "two-commodity:edges=no", "resource-flow", "resource-indexed")
        edges, two, one, levels = (pf.root_bound(problem, name) for name in names)
        assert two - 1e-4 <= edges <= optimum(problem) + 1e-4  # an edge is driven once, its two arcs once each
        assert two == pytest.approx(one, abs=1e-4) and one - 1e-4 <= levels <= optimum(problem) + 1e-4
        assert pf.formulation("two-commodity").build(problem).network.undirected == symmetric
        gains.append(levels - one)
    assert max(gains) > 1


def test_without_a_capacity_two_commodities_bound_at_least_as_the_single_one():
    gains = []
    for seed in range(12):
        problem = random_problem("tour", seed, 8)
        problem = replace(problem, vehicles=(replace(problem.vehicles[0], limits={}),))
        names = ("single-commodity", "two-commodity", "multi-commodity")
        single, two, multi = (pf.root_bound(problem, name) for name in names)
        assert single - 1e-4 <= two <= multi + 1e-4
        gains.append(two - single)
    assert max(gains) > 1e-2


def test_levels_leave_no_gap_on_an_acyclic_graph_with_one_limit():
    gaps = []
    for seed in range(20):
        problem = random_problem("acyclic", seed, 8)
        problem = replace(problem, vehicles=(replace(problem.vehicles[0], limits={"time": Limit(9, 14)}),))
        assert pf.root_bound(problem, "resource-indexed") == pytest.approx(optimum(problem), abs=1e-4)
        gaps.append(optimum(problem) - pf.root_bound(problem, "resource-flow"))
    assert max(gap for gap in gaps if math.isfinite(gap)) > 1e-2


def test_too_many_levels_are_refused_with_the_size():
    problem = capacitated(0, True)
    result = pf.solve(problem, "resource-indexed:max_size=50", reduce=False)
    assert (result.status, result.message) == (
        "unsupported",
        "resource-indexed cannot take a model this large: more than max_size=50 variables, as 56 arcs at up to 13 "
        "levels of 'load' give up to 728 (round the uses, or choose another `on`); arc-flow can",
    )
    time = Resource("time", np.sqrt(np.arange(2, 58)), np.zeros(8))
    timed = replace(problem, resources=(time, *problem.resources))
    timed = replace(timed, vehicles=(replace(timed.vehicles[0], limits={"time": 40, "load": 14}),))
    assert "lie on no common step" in pf.solve(timed, "resource-indexed:on=time,max_size=500").message
    assert "indexed_load" in pf.formulation("resource-indexed").build(timed).variables
    with pytest.raises(pf.InputError, match="no resource 'lode'"):
        pf.solve(problem, "resource-indexed:on=lode")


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
@pytest.mark.long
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
