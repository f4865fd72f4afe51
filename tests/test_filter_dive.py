import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from conftest import needs_instances, public, trap_cases
from oracle import SINGLE_KINDS, assert_optimal, feasible_routes, optimum, random_problem

import pathform as pf
from pathform.problems import Limit, Penalty
from pathform.problems.generators import generate
from pathform.solvers.dive import method

PENALTIES = [
    None,
    "time:quadratic:0.3",
    "time:steps:4=9,7=10,12=30",
    "time:piecewise:0=0,5=20,9=21,11=40",
    ("time", lambda t: 4 * max(t, 0) ** 0.5),
]


def suitable(kind, seed):
    """A random problem made acyclic, or with its costs made potential differences plus something positive."""
    problem, random = random_problem(kind, seed, 9), np.random.default_rng(seed)
    problem = replace(problem, required=np.zeros(9), penalty=PENALTIES[seed % 5] or problem.penalty)
    if seed % 2:
        potential = random.integers(0, 15, 9)
        return replace(
            problem,
            cost=np.abs(problem.cost) + potential[problem.tail] - potential[problem.head],
            node_cost=np.abs(problem.node_cost),
        )
    keep = (problem.tail < problem.head) | (problem.head == 0)
    resources = tuple(replace(resource, arc_use=resource.arc_use[keep]) for resource in problem.resources)
    return replace(
        problem, tail=problem.tail[keep], head=problem.head[keep], cost=problem.cost[keep], resources=resources
    )


def test_the_four_path_example():
    problem, expected = next(trap_cases())
    assert expected == 29
    assert_optimal(pf.solve(problem, "filter-dive"), 29)


@pytest.mark.parametrize("options", ["", "dual=subgradient", "split=no,labels=no", "by labels"])
def test_filter_dive_matches_enumeration(options, monkeypatch):
    if options == "by labels":
        enumerate_below, options = method.enumerate_below, ""
        monkeypatch.setattr(method, "enumerate_below", lambda *given: given[-1] == math.inf and enumerate_below(*given))
    for kind, seed in itertools.product(SINGLE_KINDS, range(6)):
        problem = suitable(kind, seed)
        assert_optimal(pf.solve(problem, f"filter-dive:{options}"), optimum(problem))


def test_no_rule_bypasses_a_side_constraint():
    for kind, seed in itertools.product(["plain", "negative", "parallel", "windows", "lower"], range(10)):
        problem = suitable(kind, seed)
        allowed = [cost for cost, _, arcs in feasible_routes(problem, problem.vehicles[0]) if sum(arcs) % 4 == 1]
        assert_optimal(
            pf.solve(problem, "filter-dive", accept=lambda route: sum(route.arcs) % 4 == 1),
            min(allowed, default=math.inf),
        )


def test_it_takes_a_trap_case_or_names_a_method_that_does():
    refused = set()
    for problem, expected in trap_cases():
        result = pf.solve(problem, "filter-dive")
        if result.status == "unsupported":
            refused.add(result.message)
            result = pf.solve(problem, result.message.split()[-2])
        assert_optimal(result, expected)
    assert refused == {
        "filter-dive cannot take a negative cycle; labeling can",
        "filter-dive cannot take a fleet; arc-flow can",
    }


@pytest.mark.parametrize(("kind", "size"), [("crew", 130), ("grid", 200)])
def test_generated_graphs_bind_and_agree_with_arc_flow(kind, size):
    for seed in range(3):
        problem = generate(kind, seed, size)
        result = pf.solve(problem, "filter-dive")
        assert_optimal(result, pf.solve(problem, "arc-flow").objective)
        assert_optimal(pf.solve(problem, "arc-flow:filter=yes"), result.objective)
        stages = result.stats["stages"]
        assert (
            0 <= stages["resource"]["removed"] <= stages["cost"]["removed"]
            and stages["cost"]["bound"] <= result.objective
        )
        free = replace(problem, penalty=None, vehicles=(replace(problem.vehicles[0], limits={}),))
        assert not pf.check(problem, [pf.solve(free).routes[0].nodes]).feasible


@pytest.mark.parametrize(("kind", "size"), [("grid", 600), ("crew", 150)])
def test_auto_turns_to_it_when_a_few_labels_do_not_suffice(kind, size):
    problem = generate(kind, 1, size)
    result = pf.solve(problem)
    assert result.stats["ran"] == ["labeling", "filter-dive"]
    assert_optimal(result, pf.solve(problem, "filter-dive").objective)


def test_auto_chooses_it_on_a_large_graph():
    problem = generate("grid", 0, 6000)
    result = pf.solve(problem)
    assert result.stats["ran"] == ["filter-dive"]
    assert_optimal(result, pf.solve(problem, "filter-dive:dual=subgradient").objective)
    tight = replace(
        problem, vehicles=(replace(problem.vehicles[0], limits={"fuel": Limit(upper=2000), "time": Limit(upper=2000)}),)
    )
    assert pf.solve(tight).status == "infeasible"
    stepped = replace(problem, penalty=Penalty.of("time:steps:4000=900,5000=2500"))
    assert pf.solve(stepped).stats["splits"] > 0


@pytest.mark.parametrize("kind", ["crew", "grid", "pricing"])
def test_generate_writes_tables_that_give_the_same_problem(kind, cli, tmp_path):
    import json
    import shlex

    done = cli("generate", kind, "--seed", 2, "--size", 40, "--out", tmp_path / "my graph")
    solved = cli(*shlex.split(done.out.splitlines()[-1])[1:], "--json")
    assert json.loads(solved.out)["objective"] == pytest.approx(pf.solve(generate(kind, 2, 40)).objective)
    assert not np.array_equal(generate(kind, 2, 40).cost, generate(kind, 3, 40).cost)
    (tmp_path / "arcs.csv").write_text("mine")
    assert cli("generate", kind, "--size", 40, "--out", tmp_path).code == 2


@needs_instances
def test_all_rcsp_files():
    for problem, expected in public("rcsp/"):
        assert_optimal(pf.solve(problem, "filter-dive"), expected)
