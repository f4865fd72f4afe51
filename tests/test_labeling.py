import itertools
import math
import runpy
from dataclasses import replace

import highspy
import numpy as np
import pytest
from conftest import EXAMPLES, needs_instances, public, trap_cases
from oracle import KINDS, SINGLE_KINDS, assert_optimal, feasible_routes, optimum, random_problem
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pathform as pf
from pathform.pricing import Pricer
from pathform.problems import Penalty
from pathform.problems.generators import generate
from pathform.solvers.labeling.direction import Direction as Side
from pathform.solvers.labeling.memories import OutOfRoom
from pathform.solving import auto

TACTICS = [
    "",
    "direction=both",
    "direction=forward,beam=no",
    "neighbours=0,beam=no",
    "textbook=yes",
    "ng=no",
    "bounds=no,neighbours=1",
]


@pytest.mark.parametrize("tactics", TACTICS)
def test_labeling_matches_enumeration(tactics):
    cases = [
        (p := random_problem(kind, seed, 9 if seed % 2 else None), optimum(p))
        for kind in SINGLE_KINDS
        for seed in range(8)
    ]
    for problem, expected in [*cases, *trap_cases()]:
        result = pf.solve(problem, f"labeling:{tactics}")
        if result.status == "unsupported":
            assert problem.fleet or problem.resources[0].has_negative_use
            assert result.message.endswith("; arc-flow can")
        else:
            assert_optimal(result, expected)


@pytest.mark.parametrize("first_turn", [10.0, 0.0002])
def test_auto_takes_every_problem(first_turn, monkeypatch):
    monkeypatch.setattr(auto, "_FIRST_TURN", first_turn)
    monkeypatch.setattr(auto, "TINY", 0)
    cases, ran = [(p := random_problem(kind, seed), optimum(p)) for kind in KINDS for seed in range(8)], set()
    for problem, expected in [*cases, *trap_cases()]:
        result = pf.solve(problem)
        assert_optimal(result, expected)
        ran.add(tuple(result.stats["ran"]))
    alone = {("arc-flow",), ("filter-dive",), ("labeling",)}
    assert (alone if first_turn > 1 else {("labeling", "arc-flow"), ("labeling", "filter-dive")}) <= ran


@pytest.mark.parametrize("first_turn", [10.0, 0.0002])
def test_auto_hands_over_between_labeling_and_filter_dive(first_turn, monkeypatch):
    monkeypatch.setattr(auto, "_FIRST_TURN", first_turn)
    monkeypatch.setattr(auto, "_FEW_LABELS", 0)
    monkeypatch.setattr(auto, "TINY", 0)
    ran = set()
    for kind, seed in itertools.product(SINGLE_KINDS, range(6)):
        problem = random_problem(kind, seed)
        problem = replace(problem, cost=abs(problem.cost), node_cost=abs(problem.node_cost))
        result = pf.solve(problem)
        assert_optimal(result, optimum(problem))
        ran.add(tuple(result.stats["ran"]))
    assert ("labeling", "filter-dive") in ran


@pytest.mark.parametrize("options", ["", "direction=both", "neighbours=0"])
def test_required_nodes_without_a_negative_cycle(options):
    checked = 0
    for kind, seed in itertools.product(SINGLE_KINDS, range(5)):
        problem = random_problem(kind, seed)
        required = np.random.default_rng(seed).random(problem.num_nodes) < 0.35
        cost = problem.cost if kind == "acyclic" else abs(problem.cost)
        problem = replace(problem, cost=cost, node_cost=abs(problem.node_cost), required=required)
        result = pf.solve(problem, f"labeling:{options}")
        if result.status != "unsupported":
            assert_optimal(result, optimum(problem))
            checked += 1
    assert checked >= 80


def test_required_nodes_guide_the_labels_on_a_long_path():
    problem = generate("grid", 1, 2000)
    problem = replace(problem, penalty=None, vehicles=(replace(problem.vehicles[0], limits={}),))
    stops = [problem.node(name) for name in ("s", "500", "1300", "t")]
    result = pf.solve(replace(problem, required=np.isin(np.arange(problem.num_nodes), stops)))
    distance = dijkstra(
        csr_array((problem.cost, (problem.tail, problem.head)), (problem.num_nodes,) * 2), indices=stops
    )
    assert_optimal(result, sum(distance[leg, stops[leg + 1]] for leg in range(3)))
    assert result.stats["labels"] < problem.num_nodes / 2


def test_bounds_and_removed_arcs_pass_between_labeling_and_the_tree(monkeypatch):
    monkeypatch.setattr(auto, "_FIRST_TURN", 0.0001)
    for seed in range(4):
        problem = generate("pricing", seed, 45)
        result = pf.solve(problem, threads=1 + seed % 2)
        assert result.stats["ran"] == ["labeling", "arc-flow"]
        assert_optimal(result, pf.solve(problem, "labeling:direction=both", threads=2).objective)


@pytest.mark.parametrize("function", [lambda t: 3 * max(t, 0) ** 0.5 - 2, lambda t: 7.0 * (t // 4), math.atan])
def test_a_callable_penalty(function):
    for kind, seed in itertools.product(["negative", "decimal", "windows", "negative-use", "fleet"], range(3)):
        problem = replace(random_problem(kind, seed), penalty=Penalty("time", lambda t: function(t + 1e-7)))
        assert_optimal(pf.solve(problem), optimum(problem))
        assert pf.solve(problem, "mtz").status == "unsupported"
    with pytest.raises(pf.InputError, match="must not decrease"):
        pf.solve(replace(random_problem("plain", 0), penalty=Penalty("time", lambda t: -t)))


def test_memories_of_many_words():
    """A ladder of 300 nodes in which every rung is a negative cycle that uses nothing."""
    rungs, cost = 150, np.full((302, 302), np.inf)
    left = np.arange(rungs) * 2
    cost[left, left + 1] = cost[left + 1, left] = -1
    cost[left[:-1] + 1, left[1:]] = cost[300, 0] = cost[299, 301] = 0.5
    for tactics in ("", "textbook=yes", "neighbours=0"):
        assert_optimal(pf.solve(pf.Problem.from_matrix(cost, source=300, target=301), f"labeling:{tactics}"), -74.5)


def test_the_memory_cap_ends_labeling_but_not_auto(monkeypatch):
    problem = generate("pricing", 0, 45)
    capped, best = pf.solve(problem, "labeling:textbook=yes", memory=0.002), pf.solve(problem, "labeling").objective
    assert capped.status == "unknown" and "memory cap" in capped.message
    relaxed = pf.solve(problem, "labeling:ng=no,bounds=no", memory=0.002)
    assert relaxed.status == "feasible" and relaxed.objective >= best

    def no_room(*_):
        raise OutOfRoom

    monkeypatch.setattr(Side, "_grow", no_room)
    result = pf.solve(generate("pricing", 0, 70))
    assert (result.status, result.stats["ran"]) == ("optimal", ["labeling", "arc-flow"])
    assert "memory cap" in result.message


@pytest.mark.parametrize("kind", ["tour", "windows", "parallel", "steps", "zero-use", "plain", "fleet-windows"])
def test_pricing_under_changing_costs_and_forbidden_arcs(kind):
    random, fruitful = np.random.default_rng(0), 0
    for seed in range(5):
        problem = random_problem(kind, seed, 8)
        pricer = Pricer(problem)
        for _ in range(6):
            node_cost, arc_cost = (
                random.normal(-3, 6, problem.num_nodes),
                problem.cost + random.normal(0, 2, problem.num_arcs),
            )
            banned = random.random(problem.num_arcs) < 0.15
            pricer.allow()
            pricer.forbid(banned)
            routes = feasible_routes(replace(problem, node_cost=node_cost, cost=arc_cost), problem.vehicles[0])
            costs = {arcs: cost for cost, _, arcs in routes if not banned[list(arcs)].any()}
            for exact in (False, True):
                priced = pricer.price(node_cost, arc_cost, k=5, threshold=2.0, exact=exact)
                found = {tuple(column.arcs.tolist()): column.reduced_cost for column in priced.columns}
                assert len(found) == len(priced.columns) <= 5 and list(found.values()) == sorted(found.values())
                assert all(cost < 2 and cost == pytest.approx(costs[arcs]) for arcs, cost in found.items())
            assert priced.proven and priced.bound == pytest.approx(min([2.0, *costs.values()]))
            # An exact search owes a cheapest route whenever one is under the threshold. The other columns are a bonus.
            below = sorted(cost for cost in costs.values() if cost < 2)
            assert list(found.values())[:1] == pytest.approx(below[:1])
            fruitful += bool(below)
            for k in (5, 500):
                ranked = pricer.price(node_cost, arc_cost, k=k, threshold=2.0, ranked=True)
                found = {tuple(column.arcs.tolist()): column.reduced_cost for column in ranked.columns}
                assert ranked.proven and ranked.bound == pytest.approx(min([2.0, *below]))
                assert [costs[arcs] for arcs in found] == pytest.approx(below[:k]) == list(found.values())
    assert fruitful, "no draw had a route under the threshold, so nothing was tested"


def test_ranked_pricing_through_ties_and_stops():
    """All 9,864,100 tours of up to ten customers cost the same but for rounding."""
    cost = np.ones((11, 11))
    pricer = Pricer(pf.Problem.from_matrix(cost, source=0, target=0, visit="any"))
    height = np.random.default_rng(0).random(11)
    arc_cost = height[pricer.problem.head] - height[pricer.problem.tail]
    priced = pricer.price(np.append(-1, np.zeros(10)), arc_cost, k=20, ranked=True, time_limit=20)
    assert priced.proven and [column.reduced_cost for column in priced.columns] == pytest.approx([-1] * 20)
    assert not pricer.price(-2 * np.ones(11), k=20, ranked=True, time_limit=0).proven
    with pytest.raises(pf.InputError, match="beam search cannot rank"):
        pricer.price(exact=False, ranked=True)


@pytest.mark.parametrize("name", ["town.vrp", "windows.txt"])
def test_the_column_generation_example_gives_the_bound_of_all_routes(name):
    problem = pf.read(EXAMPLES / name, first=7)
    bound, _ = runpy.run_path(str(EXAMPLES / "column_generation.py"))["set_partitioning_bound"](problem)
    highs = highspy.Highs()
    highs.silent()
    for node in range(problem.num_nodes):
        highs.addRow(node > 0, 1 if node else len(problem.routes), 0, [], [])
    for cost, seen, _ in feasible_routes(problem, problem.vehicles[0]):
        highs.addCol(cost, 0, np.inf, len(seen) + 1, [0, *seen], np.ones(len(seen) + 1))
    highs.run()
    assert bound == pytest.approx(highs.getObjectiveValue())


@needs_instances
def test_labeling_proves_public_instances():
    for problem, expected in public(
        "rcsp/", "pathwyse/", "spprclib/A-n6", "spprclib/P-n5", "roberti/E-n76", "roberti/F-n72"
    ):
        assert_optimal(pf.solve(problem, "labeling"), expected)
