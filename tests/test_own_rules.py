"""Rules that users write: against enumeration, with bad code, and through the commands."""

import json
import math
import runpy
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import numpy as np
import oracle
import pandas as pd
import pytest
from oracle import assert_optimal, random_problem

import pathform as pf
from pathform.cli import run
from pathform.pricing import Pricer
from pathform.problems import InputWarning, Vehicle
from pathform.problems.checker import check
from pathform.problems.kernels import user_step
from pathform.problems.pairs import Pair
from pathform.runs.jobs.job import problem_digest

FOLDER = Path(__file__).parents[1] / "examples"
PLUGIN, TOWN = str(FOLDER / "rules" / "own_rules.py"), str(FOLDER / "town.vrp")
EXAMPLES = SimpleNamespace(**runpy.run_path(PLUGIN))
KINDS = ["plain", "tour", "required", "decimal", "windows", "parallel", "fleet", "fleet-depots", "fleet-types"]


def doubled(value):
    return 2 * value


class Tank(pf.Rule):
    """It has a matrix, a method, a helper and a start that depends on the vehicle."""

    state = {"fuel": "more"}

    def __init__(self, use, tanks):
        self.use, self.tanks = use, tanks

    def start(self, state, node, vehicle):
        state.fuel = self.tanks[vehicle] + node

    def burnt(self, tail, head):
        return doubled(self.use[tail, head])

    def step(self, state, arc, tail, head):
        state.fuel -= self.burnt(tail, head)
        return 0.0 if state.fuel >= 0 else math.inf


class Faulty(pf.Rule):
    """On one arc it does one wrong thing."""

    state = {"count": "less"}

    def __init__(self, fault, arc):
        self.fault, self.arc, self.numbers = fault, arc, np.zeros(3)

    def step(self, state, arc, tail, head):
        fault = self.fault if arc == self.arc else 0
        if fault == 1:
            raise ValueError("no ferry")
        if fault == 2:
            return -1.0
        if fault == 3:
            return math.nan
        if fault == 4:
            return self.numbers[10**9]
        if fault == 5:
            return 1 / (arc - self.arc)
        state.count = math.nan if fault == 6 else 1.0
        return 0.0


def drawn(problem, seed):
    random, n, m = np.random.default_rng(seed), problem.num_nodes, problem.num_arcs
    length = random.integers(1, 9, m) * 1.0
    return [
        EXAMPLES.Battery(length, random.random(n) < 0.4, 11.0),
        EXAMPLES.RushHour(length, np.array([4, 9, np.inf]), np.array([1, 0.5, 2]), 13.0),
        EXAMPLES.HeavyLoads(length, random.integers(0, 4, n) * 1.0, 0.3),
        EXAMPLES.Turns(random.uniform(-3, 3, m), 2.0),
        Tank(random.integers(0, 4, (n, n)), random.integers(5, 14, 3)),
    ]


def follow(rules, problem, patch):
    """Have the oracle run the rules' own code."""
    plain = oracle.exact_cost

    def cost(own, vehicle, arcs):
        total = plain(own, vehicle, arcs)
        row = [item.name for item in problem.vehicles].index(vehicle.name.partition("#")[0])
        for rule in rules if total is not None else ():
            state = SimpleNamespace(**dict.fromkeys(rule.state, 0.0))
            rule.start(state, vehicle.start, row)
            for arc in [*arcs, None]:
                more = rule.finish(state) if arc is None else rule.step(state, arc, own.tail[arc], own.head[arc])
                if more == math.inf:
                    return None
                total += Fraction(more)
        return total

    patch.setattr(oracle, "exact_cost", cost)


def test_each_method_agrees_with_enumeration(monkeypatch):
    right, changed = Counter(), 0
    for number, (kind, seed) in enumerate((kind, seed) for kind in KINDS for seed in range(5)):
        problem = replace(random_problem(kind, seed, 6), pairs=[Pair(2, 3, False)] * (number % 4 == 0))
        rules = drawn(problem, seed)
        rules = [rules[seed], *[rules[seed - 2]] * (number % 3 == 0)]
        with monkeypatch.context() as patch:
            follow(rules, problem, patch)
            best = oracle.optimum(replace(problem))
        changed += oracle.optimum(problem) < best < math.inf
        for rule in rules:
            problem = problem.with_rule(rule)
        for name in ("auto", "set-partitioning", "arc-flow", *(("labeling", "tour-labeling"), ("mtz",))[number % 2]):
            if not (problem.fleet and "labeling" in name):
                assert_optimal(pf.solve(problem, name, threads=1), best)
                right[name] += 1
    assert changed >= 15 and len(right) == 6 and min(right.values()) >= 15


def test_without_limits_and_with_large_or_tiny_charges(monkeypatch):
    """Labels are then ordered by the count of stops, which has a floor if one route must make them all."""
    solved = 0
    for number, kind in enumerate(["tour", "required", "fleet", "fleet-types"] * 3):
        problem = random_problem(kind, number, 5)
        required = problem.required | (kind == "tour")
        problem = replace(problem, required=required, vehicles=[replace(v, limits={}) for v in problem.vehicles])
        rule = drawn(problem, number)[2 + number % 2]
        rule.rate *= (1e-6, 1.0, 1e7)[number // 4]
        with monkeypatch.context() as patch:
            follow([rule], problem, patch)
            best = oracle.optimum(problem)
        for name in ("auto", "arc-flow", "set-partitioning", *["tour-labeling"] * (not problem.fleet)):
            assert_optimal(pf.solve(problem.with_rule(rule), name, threads=1), best)
        solved += best < math.inf
    assert solved >= 8


def test_ranking_fronts_and_pricing_honour_a_rule(monkeypatch):
    checked = 0
    for seed in range(5):
        problem = random_problem("tour", seed, 6)
        rule = drawn(problem, seed)[seed]
        with monkeypatch.context() as patch:
            follow([rule], problem, patch)
            costs = sorted(cost for cost, _, _ in oracle.feasible_routes(problem, problem.routes[0]))
        problem, checked = problem.with_rule(rule), checked + (len(costs) > 1)
        assert [route.cost for route in pf.best(problem, 4)] == pytest.approx(costs[:4])
        assert [own.reduced_cost for own in Pricer(problem).price(threshold=1e9).columns] == pytest.approx(costs[:1])
        ranked = Pricer(problem).price(problem.node_cost + np.eye(6)[0], k=4, threshold=1e9, ranked=True)
        assert ranked.proven and [own.reduced_cost - 1 for own in ranked.columns] == pytest.approx(costs[:4])
        assert pf.front(problem, "load")["cost"].tolist()[:1] == pytest.approx(costs[:1])
    assert checked >= 3


def test_minimum_latency_is_the_least_sum_of_arrival_times():
    length = np.random.default_rng(0).integers(1, 30, (7, 7))
    tour = pf.Problem.from_matrix(length, source="0", target="0", visit="all")
    least = min(length[(0, *order), (*order, 0)].cumsum().sum() for order in permutations(range(1, 7)))
    assert_optimal(pf.solve(EXAMPLES.latency(tour), threads=1), least)


def test_a_derived_problem_keeps_the_numbering_or_is_refused():
    whole = EXAMPLES.heavy_loads(pf.read(TOWN, first=6))
    part = whole.on_arcs(np.arange(whole.num_arcs)[::-1]).on_nodes(np.arange(7) != 2)
    part = cloudpickle.loads(cloudpickle.dumps(part))
    result = pf.solve(part, threads=1)
    walks = [[int(whole.arcs_between(*pair)[0]) for pair in zip(own.nodes, own.nodes[1:])] for own in result.routes]
    assert result.status == "optimal" and check(whole, enumerate(walks)).objective == result.objective
    with pytest.raises(pf.InputError, match="the rule HeavyLoads knows nodes and arcs by number"):
        replace(whole, tail=whole.head, head=whole.tail)


def test_equal_rows_of_vehicles_differ_only_if_they_start_differently():
    problem = replace(random_problem("fleet", 0, 6), vehicles=[Vehicle(name, 0, 0) for name in "abc"])
    ruled = problem.with_rule(Tank(np.ones((6, 6), int), np.array([4, 9, 4])))
    assert [vehicle.rule_rows for vehicle in ruled.vehicles] == [(0,), (1,), (0,)]


def test_new_data_compile_nothing_and_the_code_is_kept_on_disk(monkeypatch):
    town = pf.read(TOWN, first=4)
    first = EXAMPLES.heavy_loads(town)
    monkeypatch.setattr(user_step, "_compiled", {})
    other = town.with_rule(EXAMPLES.HeavyLoads(2 * town.cost, np.ones(9), 0.5))
    assert [step.cache_hits for step in user_step._compiled.values()] == [1]
    assert len({problem_digest(own) for own in (town, first, other, EXAMPLES.heavy_loads(town))}) == 3


@pytest.mark.parametrize("method", ["auto", "set-partitioning", "arc-flow", "pricer"])
def test_a_fault_names_class_line_and_arc(method):
    town, top = pf.read(TOWN, first=4), Faulty.step.__code__.co_firstlineno
    causes = ["ValueError: no ferry", "returns -1.0", "returns nan", "IndexError", "ZeroDivisionError", "count at nan"]
    for fault, (cause, line) in enumerate(zip(causes, (3, 5, 7, 9, 11, 13)), 1):
        problem = town.with_rule(Faulty(fault, 6))
        with pytest.raises(pf.InputError, match=f"Faulty.step, line {top + line}, on arc 6 from 2 to 4: .*{cause}"):
            Pricer(problem).price(np.full(5, -99.0)) if method == "pricer" else pf.solve(problem, method, threads=1)


def test_a_rule_needs_no_state():
    class Closed(pf.Rule):
        def step(self, state, arc, tail, head):
            return math.inf if arc % 3 == 0 else 0

    town = pf.read(TOWN, first=5)
    best = pf.solve(town.on_arcs(np.arange(town.num_arcs) % 3 > 0), threads=1).objective
    assert best > pf.solve(town, threads=1).objective
    for method in ("set-partitioning", "arc-flow"):
        assert_optimal(pf.solve(town.with_rule(Closed()), method, threads=1, reduce=False), best)


def test_a_state_that_is_not_declared_is_an_error():
    class Typo(pf.Rule):
        state = {"clock": "less"}

        def step(self, state, arc, tail, head):
            state.clok = 1.0
            return 0.0

    with pytest.raises(pf.InputError, match=r"Typo.step, line \d+, on arc 0 .*declare 'clok'; did you mean 'clock'"):
        pf.read(TOWN).with_rule(Typo())
    Typo.state = {"clock": "lower"}
    with pytest.raises(pf.InputError, match="must be less, more or equal"):
        pf.read(TOWN).with_rule(Typo())


def test_a_rule_that_numba_refuses_runs_as_python():
    class Tolls(pf.Rule):
        state = {"arcs": "less"}

        def __init__(self, tolls):
            self.tolls = tolls

        def step(self, state, arc, tail, head):
            state.arcs += 1
            return self.tolls[head]

    town, line = pf.read(TOWN, first=4), Tolls.step.__code__.co_firstlineno + 2
    with pytest.warns(InputWarning, match=f"the rule Tolls, line {line}: numba cannot compile"):
        problem, broken = (town.with_rule(Tolls(dict(enumerate([last, 1, 2, 3, 4])))) for last in (0, -1))
    result = pf.solve(problem, "set-partitioning", threads=1)
    assert_optimal(result, pf.solve(town, threads=1).objective + 10)
    assert "plain Python" in result.warnings[0]
    with pytest.raises(pf.InputError, match=f"line {line}, on arc .* to 1: it returns -1"):
        pf.solve(broken, "set-partitioning", threads=1, heuristic=False)


def test_verify_catches_false_promises_and_passes_true_ones():
    town = pf.read(TOWN)
    for name in ("rush_hour", "heavy_loads", "turns", "battery"):
        found = pf.verify(getattr(EXAMPLES, name)(town), trials=1)
        assert found and (found.pairs > 300 or name == "turns")
    planted = [("heavy_loads", "weight", "more", "is charged"), ("rush_hour", "clock", "more", "is forbidden")]
    for name, number, way, reason in [*planted, ("turns", "last", "less", "is charged")]:
        problem = getattr(EXAMPLES, name)(town)
        rule = problem.own_rules[0].program.code.rule
        rule.state = {number: way}
        found = pf.verify(replace(problem, own_rules=()).with_rule(rule), trials=2)
        assert not found and reason in found.reason and type(rule).__name__ in str(found)


def test_the_commands_apply_a_function_of_a_plugin(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    best = pf.solve(EXAMPLES.heavy_loads(pf.read(TOWN, first=5)), threads=1).objective
    flags = ["--first", "5", "--plugin", PLUGIN, "--rule", "heavy_loads"]
    assert run(["solve", TOWN, *flags, "--out", "plan.csv", "--out", "plan.json"]) == 0
    plan = pd.read_csv("plan.csv")
    assert json.loads(Path("plan.json").read_text())["objective"] == pytest.approx(best)
    assert plan["weight"].tolist() == plan["load_total"].tolist()
    assert (run(["check", TOWN, "plan.json", *flags]), run(["check", TOWN, "plan.json"])) == (0, 2)
    assert run(["describe", TOWN, *flags]) == 0 and "the rule HeavyLoads" in capsys.readouterr().out
    assert run(["solve", TOWN, *flags[:-1], "heavy_load"]) == 2 and "'heavy_loads'?" in capsys.readouterr().err


@pytest.mark.long
def test_a_batch_sends_a_rule_to_its_workers_and_counts_it_in_the_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    best = pf.solve(EXAMPLES.heavy_loads(pf.read(TOWN, first=5)), threads=1).objective
    flags = ["--first", "5", "--plugin", PLUGIN, "--rule", "heavy_loads"]
    Path("jobs.csv").write_text(f"instance\n{TOWN}\n")
    for own, same in ((flags[:2], False), (flags, True)):
        assert run(["batch", "jobs.csv", "--out", "results.csv", "--jobs", "1", *own]) == 0
        assert math.isclose(pd.read_csv("results.csv")["objective"].iloc[0], best) == same
