"""The heuristics under the rules of real operations, against enumeration and the checker."""

import math
from collections import Counter
from dataclasses import replace

import late_spans
import mixed_rules
import numpy as np
import pytest
from oracle import exact_optimum, solutions
from test_fleet_heuristic import outcome, plane, run_of, vans

from pathform.problems import Pair, Problem, Resource, Vehicle
from pathform.problems.checker import check
from pathform.problems.graphs.reduction import reduced
from pathform.problems.lane import lanes_of
from pathform.problems.rules.rule import Rule, Trait
from pathform.solvers.heuristic.annealing.search import Annealing
from pathform.solvers.heuristic.iterated.search import IteratedSearch
from pathform.solvers.heuristic.iterated.translation import translate
from pathform.solvers.heuristic.portfolio import Portfolio
from pathform.solvers.heuristic.searcher import Guide

pytestmark = pytest.mark.filterwarnings("error")


def heuristic_of(problem):
    return Annealing(lanes_of(run_of(problem).problem), np.flatnonzero(~problem.is_depot), 0)


def found(heuristic, effort):
    heuristic.step(effort)
    return heuristic.news()


def annealed(problem):
    """How the annealing ends. What it takes for feasible must pass the checker."""
    heuristic, best = heuristic_of(problem), exact_optimum(problem)
    for call in range(20 if best < math.inf else 2):
        if call == 10:
            heuristic.restart()
        if (walks := heuristic._search(3, Guide())) is not None:
            verdict = check(problem, walks)
            assert verdict.feasible or heuristic._least > heuristic.data.big / 2, problem.name
            if verdict.feasible and verdict.exact == best:
                return "optimal"
    return "infeasible" if best == math.inf else "worse"


def with_plain_depots(problem):
    """PyVRP takes neither drops nor several windows at a depot."""
    transit, resources = ~problem.is_depot, []
    for item in problem.resources:
        loads = {} if item.drop is None else {"drop": item.drop * transit, "node_use": item.node_use * transit}
        resources.append(replace(item, windows={v: own for v, own in item.windows.items() if transit[v]}, **loads))
    return replace(problem, resources=resources)


@pytest.mark.parametrize("rule", [*mixed_rules.RULES, None])
def test_the_annealing_reaches_nearly_every_optimum(rule):
    cases = [mixed_rules.case(seed, rule and [rule], size=6) for seed in range(16 if rule else 60)]
    counts = Counter(annealed(case) for case in cases if not case.lacking(Trait.STEPWISE))
    assert counts["optimal"] >= 5 and counts["optimal"] >= 0.85 * (counts["optimal"] + counts["worse"])


@pytest.mark.parametrize(
    "names", ["shipments", "drops", "shifts", "span", "factors", "skills", "windows", "windows span factors"]
)
def test_pyvrp_reaches_nearly_every_optimum_that_it_can_state(names):
    cases = [mixed_rules.case(seed, names.split(), size=6) for seed in range(24)]
    counts = Counter(outcome(with_plain_depots(problem)) for problem in cases if problem.fleet)
    assert counts["optimal"] >= 3 and counts["worse"] <= 1


def test_the_rules_that_pyvrp_cannot_state():
    problem = vans()
    _, time, load = problem.resources
    carrier, twice = [Vehicle("van", 0, 0, capacity={"load": 9}, count=3)], [(0, 5), (9, 99)]
    unloaded = {"vehicles": carrier, "resources": [replace(load, node_use=[0, 2, -2, 1, 1, 1, 1])]}
    assert outcome(replace(problem, **unloaded, pairs=[(1, 2)])) == "optimal"
    for changes in (
        unloaded,
        unloaded | {"pairs": [(3, 2)]},
        {"pairs": [(1, 2, False)]},
        {"pairs": [(1, 2), (2, 3)]},
        {"resources": [load, replace(time, due=np.ones(7), late_cost=np.ones(7))]},
        {"resources": [load, replace(time, windows={0: twice})]},
        {"resources": [load, replace(time, windows={1: twice})], "pairs": [(1, 2)]},
        {"vehicles": carrier, "resources": [replace(load, drop=np.ones(7))]},
    ):
        assert translate(run_of(replace(problem, **changes)).lanes) is None, changes
    run = run_of(vans())
    vars(run.problem)["traits"] = {Rule(): Trait.MONOTONE}
    assert translate(run.lanes) is None


def test_pyvrp_adopts_a_solution_in_its_later_windows():
    problem = plane(5, [Vehicle("van", 0, 0)])
    time = replace(problem.resource("time"), windows={v: [(0, 0.1), (30 * v, 30 * v + 1)] for v in range(1, 5)})
    problem = replace(problem, resources=[time])
    search = IteratedSearch(translate(run_of(problem).lanes), 0)
    search.adopt([(0, [int(problem.arcs_between(str(v), str((v + 1) % 5))[0]) for v in range(5)])])
    assert search.solved


def test_the_searches_take_turns_only_while_none_has_a_solution():
    for vehicles, expected in ((3, ["pyvrp"] * 3), (1, ["pyvrp", "annealing", "pyvrp"])):
        problem = plane(7, [Vehicle("van", 0, 0, {"load": 9}, count=vehicles)], pairs=[(1, 2), (4, 3)])
        problem = replace(problem, resources=[replace(problem.resource("load"), node_use=[0, 0, 0, 0, 0, 6, 6])])
        portfolio, names = Portfolio(run_of(problem), lambda: math.inf), []
        while len(names) < 3:
            if portfolio.step():
                names.append(portfolio.searcher.name)
        assert names == expected and portfolio.searcher.solved == (vehicles == 3)


def test_rules_that_fold_into_limits_need_no_other_kernels():
    van = Vehicle("van", 0, 0, capacity={"load": 14}, shift={"time": (3, 60)}, span={"length": 30}, count=4)
    assert heuristic_of(plane(7, [van])).rules is None


@pytest.mark.parametrize("together", [False, True])
def test_a_hidden_order_is_found_on_the_few_arcs_that_its_pairs_leave(together):
    random = np.random.default_rng(0)
    path, cost = [0, *random.permutation(np.arange(1, 79)), 79], random.integers(2, 100, (80, 80))
    cost[path[:-1], path[1:]] = 1
    pairs = [Pair(path[a], path[b], together) for a in range(1, 79) for b in range(a + 4, min(a + 8, 79))]
    problem = Problem.from_matrix(cost, source="0", target="79")
    problem = replace(problem, required=np.ones(80), pairs=pairs)
    lanes, transit = [reduced(lane) for lane in lanes_of(problem)], np.arange(1, 79)
    assert len(lanes[0].arcs) < 0.2 * problem.num_arcs and Annealing.suits(lanes, transit)
    verdict = check(problem, found(Annealing(lanes, transit, 0), 0.5))
    assert verdict.feasible and verdict.objective == 79


def test_a_pair_is_left_out_if_one_of_its_nodes_is_out_of_play():
    prizes = {"node_cost": np.full(6, -50.0), "required": np.zeros(6), "pairs": [(1, 2), (3, 4)]}
    problem = plane(6, [Vehicle("van", 0, 0)], **prizes)
    verdict = check(problem, found(Annealing(lanes_of(problem), np.array([1, 3, 4, 5]), 0), 3))
    assert verdict.feasible and set(verdict.routes[0].nodes) == set("0345")


def test_a_start_is_delayed_for_the_span_and_pays_for_lateness():
    problem = plane(5, [Vehicle("van", 0, 0, span={"time": 45}, count=2)])
    opens, due = [0, 0, 70, 0, 0], [math.inf, 10, math.inf, 10, 10]
    time = problem.resource("time")
    time = Resource("time", time.arc_use, time.node_use, opens, due=due, late_cost=np.full(5, 0.05))
    problem = replace(problem, resources=[time])
    heuristic, verdicts = heuristic_of(problem), [check(problem, walks) for _, walks in solutions(problem)]
    verdict = check(problem, found(heuristic, 3))
    assert verdict.exact == min(item.exact for item in verdicts if item.feasible)
    assert heuristic._least == pytest.approx(verdict.objective) and any(route.late_cost for route in verdict.routes)


def test_the_annealing_starts_late_through_closures_and_deadlines():
    counts = Counter(annealed(late_spans.case(seed)) for seed in range(16))
    assert counts["optimal"] >= 8 and counts["worse"] <= 1
