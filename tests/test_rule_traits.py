"""Made-up rules, of which no method has heard: each method is right under them, or declines by their traits."""

import math
from collections import Counter
from dataclasses import replace

import numba
import numpy as np
import oracle
import pytest
from oracle import assert_optimal, random_problem

import pathform as pf
from pathform.pricing import Pricer
from pathform.problems import Limit
from pathform.problems.itinerary import typed
from pathform.problems.rules import RULES
from pathform.problems.rules.rule import CompiledStep, Rule, Trait
from pathform.solving.methods import METHODS

SIGNATURE = "float64(CPointer(float64), int64, CPointer(float64))"
KINDS = ["plain", "tour", "symmetric", "required", "decimal", "acyclic", "fleet", "fleet-symmetric", "fleet-types"]
IN_LABELS = {"labeling", "tour-labeling", "set-partitioning"}
ON_SUMS_ALONE = {"filter-dive", "partial-path-price"}


def is_dump(node):
    return node % 3 == 2


@numba.cfunc(SIGNATURE)
def emptying_step(state, arc, data):
    state[0] = state[0] * data[3 * arc] + data[3 * arc + 1]
    return 0.0 if state[0] <= data[3 * arc + 2] + 1e-9 else math.inf


class Emptying(Rule):
    """At every third node the vehicle is emptied, so its limit bounds only what it takes on after the last of those."""

    name, traits = "emptying", Trait.ONLY_FORBIDS

    def resources(self, problem):
        return [item for item in problem.resources if item.name == "load"]

    changes = resources

    def on_arrival(self, day, resource, node, total):
        return 0 if is_dump(node) else total


class EmptyingWithStep(Emptying):
    traits = Trait.ONLY_FORBIDS | Trait.STEPWISE

    def step(self, problem, vehicle):
        use, ends = problem.resource("load").node_use, problem.head == vehicle.end
        taken = use[problem.head] * ~(ends & vehicle.closed)
        data = np.column_stack([~is_dump(problem.head), taken, np.where(ends, vehicle.limit("load").upper, np.inf)])
        return CompiledStep(emptying_step, data.ravel(), [use[vehicle.start]])


@numba.cfunc(SIGNATURE)
def tiring_step(state, arc, data):
    state[0] += 1
    return data[0] * state[0]


class Tiring(Rule):
    """The k-th arc of a route costs 0.7 k more."""

    name, traits = "tiring", Trait.MONOTONE

    def holds(self, problem):
        return True

    def check(self, day):
        day.cost += typed(0.7) * sum(range(len(day.arcs) + 1))

    def step(self, problem, vehicle):
        return CompiledStep(tiring_step, np.array([0.7]), [0.0])


@pytest.fixture
def register():
    known = list(RULES)
    yield RULES.append
    RULES[:] = known


def tight(kind, seed):
    """A problem whose limit on the load is far below what good routes take on in all."""
    problem, most = random_problem(kind, seed, 6), 0.6 if kind == "decimal" else 6
    return replace(
        problem, vehicles=[replace(v, limits={**v.limits, "load": Limit(upper=most)}) for v in problem.vehicles]
    )


def routes_with_emptying(problem, monkeypatch):
    """The problem without its limit on the load, on which the oracle then follows the made-up rule."""
    use, most, plain = problem.resource("load").node_use, problem.vehicles[0].limit("load").upper, oracle.exact_cost

    def cost(free, vehicle, arcs):
        total = oracle.typed(use[vehicle.start])
        for node in free.head[list(arcs)].tolist():
            total = total * (not is_dump(node)) + oracle.typed(use[node]) * (node != vehicle.start)
        return plain(free, vehicle, arcs) if total <= oracle.typed(most) else None

    monkeypatch.setattr(oracle, "exact_cost", cost)
    vehicles = [replace(v, limits={k: own for k, own in v.limits.items() if k != "load"}) for v in problem.vehicles]
    return replace(problem, vehicles=vehicles)


@pytest.mark.parametrize("rule", [Emptying(), EmptyingWithStep()], ids=["checker only", "with a step"])
def test_under_totals_that_fall_every_method_is_right_or_declines(rule, register, monkeypatch):
    cases, right = [], Counter()
    for kind, seed in ((kind, seed) for kind in KINDS for seed in range(6)):
        with monkeypatch.context() as patch:
            best = oracle.optimum(routes_with_emptying(tight(kind, seed), patch))
        if best < oracle.optimum(tight(kind, seed)) and kind not in (own for own, _, _ in cases):
            cases.append((kind, seed, best))  # pruning that took the load for a sum would miss this optimum
    register(rule)
    for kind, seed, best in cases:
        for name, method in METHODS.items():
            result = pf.solve(tight(kind, seed), name, threads=1)
            if result.status == "unsupported":
                assert any(feature in result.message for feature in method.not_taken), result.message
            else:
                assert_optimal(result, best)
                right[name] += 1
    declined = ON_SUMS_ALONE | (set() if Trait.STEPWISE in rule.traits else IN_LABELS)
    assert len(cases) >= 7 and set(right) == set(METHODS) - declined and min(right.values()) >= 4


def test_ranking_fronts_and_pricing_follow_a_step_that_they_have_never_seen(register, monkeypatch):
    register(EmptyingWithStep())
    for problem in (tight(kind, seed) for kind in ("plain", "tour") for seed in range(3)):
        with monkeypatch.context() as patch:
            free = routes_with_emptying(problem, patch)
            costs = sorted(cost for cost, _, _ in oracle.feasible_routes(free, free.routes[0]))
        assert [route.cost for route in pf.best(problem, 4)] == costs[:4]
        assert [column.reduced_cost for column in Pricer(problem).price(threshold=1e9).columns] == costs[:1]
        assert pf.front(problem, "load", "labeling")["cost"].tolist()[:1] == costs[:1]


def test_a_step_of_its_own_can_add_costs(register, monkeypatch):
    plain, right = oracle.exact_cost, Counter()

    def cost(problem, vehicle, arcs):
        own = plain(problem, vehicle, arcs)
        return None if own is None else own + oracle.typed(0.7) * sum(range(len(arcs) + 1))

    monkeypatch.setattr(oracle, "exact_cost", cost)
    register(Tiring())
    for problem in (replace(random_problem(kind, seed, 6)) for kind in KINDS for seed in range(2)):
        for name in ("auto", "arc-flow", "labeling", "set-partitioning"):
            if (result := pf.solve(problem, name, threads=1)).status != "unsupported":
                assert_optimal(result, oracle.optimum(problem))
                right[name] += 1
    assert right == {"auto": 18, "arc-flow": 18, "labeling": 12, "set-partitioning": 18}


def test_a_rule_that_promises_nothing_is_declined_by_every_method(register):
    class Ferry(Rule):
        name = "a ferry"

        def holds(self, problem):
            return True

    register(Ferry())
    for method in [*METHODS, pf.formulation("mtz")]:
        result = pf.solve(tight("plain", 0), method)
        assert (result.status, result.message.partition(" cannot take ")[2]) == ("unsupported", "a ferry")


def test_a_total_that_falls_and_has_a_price_is_declined(register):
    register(EmptyingWithStep())
    problem = replace(tight("plain", 0), penalty="load:quadratic:1")
    assert {pf.solve(problem, method).status for method in METHODS} == {"unsupported"}


def test_an_export_says_that_it_leaves_out_a_rule_without_rows(register, tmp_path):
    register(Emptying())
    assert "RELAXATION: its lazy cuts (forbidden_route)" in pf.export(tight("plain", 0), "mtz", tmp_path / "model.lp")
