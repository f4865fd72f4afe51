"""Long single routes: combs, thinning, the heuristic on neighbour lists, and long paths with windows and a limit."""

import itertools
import math
from dataclasses import replace

import magnitudes
import numpy as np
import pytest
from oracle import SINGLE_KINDS, assert_optimal, optimum, random_problem
from test_cuts import routing_values

import pathform as pf
from pathform.formulations import Point
from pathform.problems import Resource, Vehicle
from pathform.problems.generators import generate
from pathform.solvers.heuristic import portfolio
from pathform.solvers.heuristic.long_route.search import LongRoute
from pathform.solvers.tree import thinning


def on_points(seed, size, prizes=False, skewed=False):
    random = np.random.default_rng([seed, size])
    points = random.integers(0, 1000, (size, 2))
    length = np.rint(np.hypot(*(points[:, None] - points).transpose(2, 0, 1)))
    length += random.integers(0, 100, (size, size)) * skewed
    if not prizes:
        return pf.Problem.from_matrix(length, source=0, target=0, required=np.ones(size))
    options = {"node_cost": -random.integers(1, 30, size), "limits": {"length": round(420 * size**0.5)}}
    return pf.Problem.from_matrix(0 * length, {"length": length}, source=0, target=0, **options)


def on_streets(side, required, prize=0.0):
    """A square of two-way streets, with a tour from one corner."""
    random, nodes = np.random.default_rng(side), np.arange(side * side).reshape(side, side)
    one, other = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    length, nothing = np.tile(random.integers(5, 20, len(one)), 2), np.zeros(nodes.size)
    graph = tuple(map(str, range(nodes.size))), np.append(one, other), np.append(other, one), length
    vehicle = Vehicle("v", 0, 0, {"length": 100 * side} if prize else {})
    nodes = -np.rint(prize * random.random(nodes.size)), random.random(nodes.size) < required
    return pf.Problem(*graph, *nodes, [Resource("length", length, nothing)], [vehicle])


def searched(problem, effort=0.3):
    heuristic = LongRoute(problem, np.flatnonzero(~problem.is_depot), 0, lambda: False)
    heuristic.step(effort)
    walks = heuristic.news()
    return walks and pf.problems.checker.check(problem, walks)


def test_a_comb_with_a_large_tooth_is_found_and_holds_for_every_route():
    """The prism, one of whose corners is two nodes, so that no single edge is that tooth."""
    problem = pf.Problem.from_matrix(np.ones((9, 9)), source=0, target=0, visit="any")
    model = pf.formulation("arc-flow", combs=True).build(problem)
    point = dict.fromkeys([(1, 2), (2, 3), (1, 3), (1, 7), (1, 8), (4, 5), (4, 7), (5, 8)], 0.5)
    point |= dict.fromkeys([(2, 6), (0, 6), (0, 4), (3, 5), (7, 8)], 1)
    values = np.ones(model.num_variables)
    ends = zip(problem.tail[model.network.arc].tolist(), problem.head[model.network.arc].tolist())
    values[model.links.column] = [point.get(tuple(sorted(pair)), 0) for pair in ends]
    point = Point(model, values, False, np.ones(len(values), bool))
    found = [rows for _ in range(10) if (rows := model.lazy["comb"].family.separate(point)) is not None]
    assert model.lazy["matching"].family.separate(point) is None and found
    random, tightest = np.random.default_rng(0), -math.inf
    for _ in range(1500):
        nodes = ["0", *map(str, 1 + random.permutation(8)[: random.integers(1, 14)]), "0"]
        driven = routing_values(model, [(0, [problem.arcs_between(*pair)[0] for pair in itertools.pairwise(nodes)])])
        tightest = max(tightest, *(rows.violation(driven).max() for rows in found))
    assert tightest == pytest.approx(0)


@pytest.mark.parametrize("prizes", [False, True])
@pytest.mark.long
def test_combs_cut_off_no_route(prizes):
    cuts = 0
    for seed in range(5):
        problem = on_points(seed, 45 if prizes else 90, prizes)
        with_combs, without = (pf.solve(problem, "arc-flow", combs=on, heuristic=False) for on in (True, False))
        assert_optimal(with_combs, without.objective)
        cuts += with_combs.stats["cuts"].get("comb", 0)
    assert cuts >= 20


@pytest.mark.long
def test_a_thinned_model_keeps_the_optimum(monkeypatch):
    monkeypatch.setattr(thinning, "_MANY_LINKS", 0)
    monkeypatch.setattr(thinning, "_CORE", 1)
    monkeypatch.setattr(portfolio, "LONG", 0)
    thinned = 0
    for kind, seed in itertools.product(SINGLE_KINDS, range(4)):
        problem = random_problem(kind, seed, 9)
        assert_optimal(result := pf.solve(problem, "arc-flow"), optimum(problem))
        thinned += "variables_left" in result.stats
    found = [magnitudes.verdict(pf.solve(magnitudes.case(seed), "arc-flow", threads=1)) for seed in range(60)]
    assert set(found) <= {"right", "stopped"} and thinned >= 5, (found, thinned)


def test_the_heuristic_gives_only_feasible_routes_and_most_optima():
    tried = met = 0
    for kind, seed in itertools.product(SINGLE_KINDS, range(6)):
        problem = random_problem(kind, seed)
        if LongRoute.suits(problem) and (verdict := searched(problem, 0.05)):
            assert verdict.feasible, (problem, verdict.faults)
            tried, met = tried + 1, met + math.isclose(verdict.objective, optimum(problem), abs_tol=1e-9)
    assert tried >= 35 and met >= 0.7 * tried, (tried, met)


@pytest.mark.parametrize("kind", [{}, {"skewed": True}, {"prizes": True}])
def test_the_heuristic_comes_close_on_complete_graphs(kind):
    problem = on_points(1, 90, **kind)
    best = pf.solve(problem, "arc-flow").objective
    assert searched(problem).objective <= best + 0.02 * abs(best)


def test_the_heuristic_serves_sparse_graphs_of_over_a_thousand_nodes():
    through, winning = searched(on_streets(40, 0.02), 0.1), searched(on_streets(40, 0.0, 30), 0.1)
    assert through.feasible and winning.feasible and winning.objective < -1000


def test_paths_with_windows_and_a_limit_match_enumeration():
    for seed, size in itertools.product(range(12), (18, 24)):
        problem = generate("streets", seed, size)
        assert_optimal(pf.solve(problem, "filter-dive"), optimum(problem))


@pytest.mark.parametrize("penalty", [None, "time:quadratic:0.001", "time:steps:1200=40,1300=300"])
def test_longer_paths_with_windows_and_a_limit_match_labeling(penalty):
    for seed in range(4):
        problem = replace(generate("streets", seed, 450), penalty=penalty)
        result = pf.solve(problem, "filter-dive")
        assert_optimal(result, pf.solve(problem, "labeling").objective)
        assert [route.cost for route in pf.best(problem, 4, "filter-dive")] == pytest.approx(
            [route.cost for route in pf.best(problem, 4, "labeling")]
        )


def test_the_windows_and_the_limit_of_generated_streets_both_bind():
    problem = generate("streets", 3, 800)
    time, fuel = problem.resources
    open_all_day = replace(problem, resources=(Resource("time", time.arc_use, time.node_use), fuel))
    no_limit = replace(problem, vehicles=(replace(problem.vehicles[0], limits={}),))
    assert max(pf.solve(other).objective for other in (open_all_day, no_limit)) < pf.solve(problem).objective
