"""Bounds on a fleet that need no converged master: covers, counts and the ascent, against enumeration."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import magnitudes
import mixed_rules
import numpy as np
import pytest
from oracle import FLEET_KINDS, optimum, random_problem, solutions

import pathform as pf
from pathform.formulations import RouteColumns
from pathform.formulations.network import Network
from pathform.problems import Problem, Vehicle
from pathform.problems.covers import covers_of
from pathform.problems.generators import generate
from pathform.problems.lane import bare_lanes, lanes_of
from pathform.solvers.bounds.counts import Counts
from pathform.solvers.bounds.degree_bound import degree_bound
from pathform.solvers.columns.pricing import Prices
from pathform.solvers.common.run import Run
from pathform.solvers.labeling.kernels.cut_duals import NO_CUT_DUALS
from pathform.solvers.routes import master, pricing, pruning
from pathform.solvers.routes.ascent import Ascent
from pathform.solvers.routes.search import Stage
from pathform.solvers.routes.spaces import RULES
from pathform.solvers.tree.setup import build, prepare

TIGHTENING = ["chains", "orders", "shifts", "span", "skills", "lateness", "stops", "drive"]
"""Draws that only forbid routes or add to their cost."""


def fleets(count):
    """Those among the cases with mixed rules and with hard numbers."""
    cases = (case(seed) for seed in itertools.count() for case in (mixed_rules.case, magnitudes.case))
    return itertools.islice((problem for problem in cases if problem.fleet), count)


def test_every_solution_keeps_the_covers():
    checked = Counter()
    for problem in fleets(60):
        lanes = lanes_of(problem)
        covers = [*covers_of(lanes), *covers_of(bare_lanes(problem), bare=True)]
        for _, walks in itertools.islice(solutions(problem), 200):
            used = [sum(driver in lane.drivers for driver, _ in walks) for lane in lanes]
            assert all(cover.room @ used >= cover.needed for cover in covers), problem.name
            checked.update(cover.resource is None for cover in covers)
    assert min(checked[True], checked[False]) > 500


def test_the_bound_without_a_model_is_valid():
    finite = 0
    for problem in fleets(80):
        run = Run(problem)
        run.condition()
        best = optimum(problem) * run.cost_scale
        for on_lanes in (True, False):
            assert degree_bound(run, on_lanes) <= best + 1e-15 * abs(best), problem.name
        finite += best < math.inf
    assert finite > 30


@pytest.mark.parametrize("on_lanes", [True, False])
def test_it_counts_the_vans_that_a_load_and_a_skill_need(on_lanes):
    """Nine loads of 10. The four chilled ones need two fridge vans, and one small van is cheapest for the rest."""
    vans = [("small", 30, 70, ()), ("large", 100, 110, ()), ("fridge", 30, 120, ("cold",))]
    problem = Problem.from_matrix(1 - np.eye(10), {"load": np.append(0, np.full(9, 10))}, source=0, target=0, fleet=2)
    vehicles = [Vehicle(name, 0, 0, {"load": room}, cost, 3, skills=own) for name, room, cost, own in vans]
    problem = replace(problem, vehicles=vehicles, skills=dict.fromkeys(range(1, 5), ("cold",)))
    assert degree_bound(Run(problem), on_lanes) == pytest.approx(70 + 2 * 120 + 9 + 3, abs=0.01)
    few = replace(problem, vehicles=[*vehicles[:2], replace(vehicles[2], count=1)])
    assert degree_bound(Run(few), on_lanes) == math.inf


def test_counts_agree_with_a_list_of_all():
    lanes, random = lanes_of(generate("day", 1, 61)), np.random.default_rng(0)
    covers = covers_of(lanes)
    every = np.array(list(itertools.product(*(range(lane.count + 1) for lane in lanes))))
    every = every[np.all([every @ cover.room >= cover.needed for cover in covers], axis=0)]
    for size in (1e-9, 1.0, 1e12):
        counts, costs = Counts(lanes), np.full(len(every), -np.inf)
        for _ in range(4):
            constant, slopes = size * random.uniform(0, 100), size * random.uniform(-20, 100, len(lanes))
            counts.add(constant, slopes)
            costs = np.maximum(costs, constant + every @ slopes)
            assert costs.min() - 0.02 * size <= counts.cheapest()[0] <= costs.min()
        counts.narrow(cutoff := np.quantile(costs, 0.2) + 0.1 * size)
        within = every[costs <= cutoff]
        assert (counts.least == within.min(axis=0)).all() and (counts.most == within.max(axis=0)).all()


def ascent_of(problem):
    run = Run(problem)
    run.condition()
    lp = master.RouteMaster(prepare(run, build(run, pf.formulation("set-partitioning"))))
    ascent = Ascent(lp.routing, lp.link_cost * lp.unit, lp.matrix.offset, lp.allowed)
    list(ascent.steps())
    return ascent.bound / run.cost_scale


def test_the_ascent_bounds_the_optimum_and_comes_close():
    close = checked = 0
    for problem in fleets(40):
        if optimum(problem) < math.inf and not any(item.has_negative_use for item in problem.resources):
            best, bound = optimum(problem), ascent_of(problem)
            assert bound <= best + 1e-15 * abs(best), problem.name
            checked, close = checked + 1, close + (bound >= best - 0.1 * abs(best))
    assert checked >= 15 and close >= checked / 2


@pytest.mark.parametrize("swapped", [False, True])
def test_proofs_after_the_ascent_in_either_order_of_resources(swapped, monkeypatch):
    monkeypatch.setattr(master, "_SLOW_START", 0)
    monkeypatch.setattr(pricing, "PrunedSearch", lambda *given: pruning.PrunedSearch(*given[:5], swapped))
    ascents = 0
    for problem in list(fleets(28))[swapped::2]:
        result = pf.solve(problem, "set-partitioning", heuristic=False, threads=1)
        assert magnitudes.verdict(result) in ("right", "unsupported"), problem.name
        ascents += "ascent_rounds" in result.stats
    assert ascents >= 6


def test_labels_go_in_order_of_the_load_where_windows_are_wide(monkeypatch):
    day, found = generate("day", 1, 31), []
    for steps in (math.inf, 1000):
        monkeypatch.setattr(pricing, "_SWAP", steps)
        run = Run(replace(day, vehicles=[replace(van, capacity={"load": 300}) for van in day.vehicles]))
        network = Network(run.problem, run.lanes)
        pricer = pricing.RoutePricer(network, RouteColumns(neighbours=6), run)
        for search in pricer.searches:
            search.follow(3)
        drops = np.append(run.problem.resource("load").drop[network.transit], 0)
        link = run.problem.cost[network.arc] - 0.1 * drops[network.head]
        least = pricer.cheapest(Prices(link, np.ones(len(link), bool), NO_CUT_DUALS), 1, Stage()).least
        found.append((least, pricer.work, run.stats.get("swaps", 0)))
    assert found[1][0] == pytest.approx(found[0][0]) and found[0][0].max() < 0
    assert found[1][1] < found[0][1] / 2 and found[1][2] > found[0][2] == 0


@pytest.mark.parametrize("swapped", [False, True])
def test_completion_bounds_lose_no_route(swapped):
    for seed in range(4):
        day = generate("day", seed, 12)
        run = Run(replace(day, vehicles=[replace(van, capacity={"load": 250}) for van in day.vehicles]))
        network, found = Network(run.problem, run.lanes), []
        drops = np.append(run.problem.resource("load").drop[network.transit], 0)
        link = run.problem.cost[network.arc] - 0.2 * drops[network.head]
        prices = Prices(link, np.ones(len(link), bool), NO_CUT_DUALS)
        for worth in (math.inf, -1):
            pricer = pricing.RoutePricer(network, RouteColumns(), run)
            pricer.searches = [pruning.PrunedSearch(network, *own, True, 1e9, swapped) for own in enumerate(run.lanes)]
            for search in pricer.searches:
                search.follow(3 | RULES)
                search._worth, search._unpruned = worth, 10**9
            least = pricer.cheapest(prices, 1, Stage()).least
            assert all(bool(search._linear) == (worth < 0) for search in pricer.searches)
            useless = pricer.useless_links(prices, 3.0)
            assert pricer.enumerate(3.0, ~useless, None, 0.0, 10**5)
            found.append((least, set(pricer.routes.fingerprints().tolist())))
        assert found[1][0] == pytest.approx(found[0][0]) and found[0][0].min() < 0
        assert found[1][1] == found[0][1]


def test_a_rule_that_only_forbids_or_adds_cost_never_lowers_the_root_bound():
    """That before the cuts, whose separation is heuristic; and the bound that needs no model."""
    method, raised = "set-partitioning:capacity=no,rank_one=no,neighbours=20", 0

    def bounds(problem):
        result = pf.solve(problem, method, root_only=True, threads=1)
        root = math.inf if result.status == "infeasible" else result.root_bound
        return np.array([root, degree_bound(Run(problem)), degree_bound(Run(problem), on_lanes=False)])

    for seed, rule in enumerate(TIGHTENING * 5):
        problem = random_problem(FLEET_KINDS[seed % len(FLEET_KINDS)], seed)
        if not any(item.has_negative_use for item in problem.resources):
            before, after = bounds(problem), bounds(mixed_rules.Draw.onto(problem, [rule], seed))
            assert (after >= before - 0.01).all(), (problem.name, rule)
            raised += after[0] > before[0] + 0.01
    assert raised >= 10
