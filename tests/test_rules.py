"""The rules of real operations: in the checker, and in each method against enumeration."""

import math
import pickle
from collections import Counter
from dataclasses import replace

import late_spans
import magnitudes
import mixed_rules
import numpy as np
import pytest
from oracle import assert_optimal, exact_cost, feasible_routes, optimum, random_problem

import pathform as pf
from pathform.formulations import ArcFlow, CompactPairs, Formulation, LazySubtours, ResourceLimits
from pathform.pricing import Pricer
from pathform.problems import Pair, Resource, Vehicle, checker
from pathform.problems.graphs.reduction import reduced
from pathform.problems.lane import lanes_of
from pathform.solvers.columns.pricing import Prices
from pathform.solvers.common.run import Run
from pathform.solvers.labeling.kernels.cut_duals import NO_CUT_DUALS
from pathform.solvers.routes import deliveries
from pathform.solvers.routes.pricing import RoutePricer
from pathform.solving.methods import METHODS

INF = math.inf
BASE = [ArcFlow(), LazySubtours(), ResourceLimits()]


def line(vehicle=None, pairs=(), skills=None, load=None, **time):
    """s, a, b and t, of which any two are 10 apart in cost and in time. Service at a and b takes 2."""
    tail, head = np.nonzero(~np.eye(4, dtype=bool))
    load = Resource("load", np.zeros(12), **{"node_use": np.zeros(4), **(load or {})})
    resources = (Resource("time", np.full(12, 10), [0, 2, 2, 0], **time), load)
    graph = (tuple("sabt"), tail, head, np.full(12, 10), np.zeros(4), np.zeros(4))
    return pf.Problem(*graph, resources, (Vehicle("van", 0, 3, **(vehicle or {})),), pairs=pairs, skills=skills or {})


WAITS = {"earliest": [0, 0, 60, 0], "latest": [INF, 25, INF, INF]}


@pytest.mark.parametrize(
    ("problem", "stops", "fault"),
    [
        (line(pairs=[Pair(1, 2)]), "ba", "b comes before a, against the order of their pair"),
        (line(pairs=[Pair(1, 2)]), "b", "b is served without its pair a on the same route"),
        (line(pairs=[Pair(1, 2, together=False)]), "b", None),
        (line({"capacity": {"load": 4}}, load={"node_use": [0, 5, -5, 0]}), "ab", "load on board is 5 after a"),
        (line({"capacity": {"load": 5}}, load={"node_use": [0, 5, -5, 0]}), "ba", "-5 after b, which is below 0"),
        (line({"capacity": {"load": 6}}, load={"drop": [0, 3, 4, 0]}), "ab", "load on board is 7 at the start"),
        (line({"capacity": {"load": 6}}, load={"drop": [0, 0, 4, 0], "node_use": [0, 3, 0, 0]}), "ab", "7 after a"),
        (line({"capacity": {"load": 6}}, load={"drop": [0, 0, 4, 0], "node_use": [0, 3, 0, 0]}), "ba", None),
        (line({"shift": {"time": (7, 40)}}), "ab", "time totals 41, above its limit of 40"),
        (line({"factor": {"time": 1.5}, "limits": {"time": 48}}), "ab", "time totals 49"),
        (line({"span": {"time": 57}}, **WAITS), "ab", None),
        (line({"span": {"time": 56}}, **WAITS), "ab", "above its span of 56, with its waiting"),
        (line({"span": {"time": 33}}), "ab", "time from start to end is above its span of 33, at 34"),
        (line(windows={1: [(0, 9), (30, 40)], 2: [(0, 25), (26, 41)]}), "ab", "time is 42 on arrival at b"),
    ],
)
def test_the_checker_names_the_rule_that_is_broken(problem, stops, fault):
    faults = pf.check(problem, [["s", *stops, "t"]]).faults
    assert len(faults) == (fault is not None)
    assert fault is None or fault in faults[0]


def test_a_route_reports_its_schedule_its_load_and_its_lateness():
    problem = line({"span": {"time": 60}, "capacity": {"load": 9}}, load={"drop": [0, 3, 4, 0]}, **WAITS)
    result = pf.solve(replace(problem, required=np.ones(4)))
    assert result.routes[0].cumulative == {"time": (12, 24, 62, 72), "load": (7, 4, 0, 0)}
    assert [result.assignment.cumul("time", at) for at in result.assignment.route(0)] == [12, 24, 62, 72]
    assert "72, starting at 15, a span of 57 of 60" in str(result)
    assert "0, at most 7 on board of 9" in str(result)

    late = line(due=[INF, 4, 20, 30], late_cost=[0, 0.5, 1, 2], pairs=[Pair(1, 2)])
    result = pf.solve(replace(late, required=np.ones(4)))
    assert (result.objective, result.to_dict()["routes"][0]["late_cost"]) == (30 + 3 + 2 + 8, 13)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"pairs": [(1, 1)]}, "the same node twice"),
        ({"pairs": [(1, 2), (2, 1)]}, "the pairs form a circle: . before . before ."),
        ({"pairs": [(0, 2)]}, "has the depot 's'"),
        ({"pairs": [(1, 7)]}, "outside 0..3"),
        ({"skills": {1: "gas"}}, "'a' needs the skill 'gas', which no vehicle has"),
        ({"windows": {1: [(0, 9), (9, 12)]}}, "at node 'a': the windows 0..9 and 9..12 overlap"),
        ({"due": [1, 1, 1, 1]}, "needs both"),
        ({"load": {"drop": [0, -1, 0, 0]}}, "must be 0 or more, but node 'a' has -1"),
        ({"vehicle": {"span": {"time": -1}}}, "its span of 'time' must be 0 or more"),
        ({"vehicle": {"capacity": {"time": 5}}, **WAITS}, "'time' has windows, so it is no load"),
    ],
)
def test_bad_rules_are_refused(rule, message):
    with pytest.raises(pf.InputError, match=message):
        line(**rule)


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_mixed_rules_agree_with_enumeration(first):
    found = Counter()
    for seed in range(first, first + 20):
        problem = mixed_rules.case(seed)
        for method in [*mixed_rules.METHODS, mixed_rules.OTHERS[seed % len(mixed_rules.OTHERS)]]:
            result = magnitudes.solve(problem, method, seed)
            verdict = magnitudes.verdict(result)
            assert verdict in ("right", "unsupported"), (seed, method, verdict)
            if verdict == "unsupported" and method in mixed_rules.METHODS:
                assert "set-partitioning cannot take negative" in result.message
            found[result.status] += 1
    assert found["optimal"] >= 30


@pytest.mark.parametrize("rule", mixed_rules.RULES)
def test_each_rule_binds_and_every_method_keeps_it_or_refuses(rule):
    """On the first problem whose optimum the rule changes, and leaves finite."""
    cases = ((mixed_rules.case(seed, [rule], 6), mixed_rules.case(seed, [], 6)) for seed in range(200))
    problem = next(own for own, plain in cases if own.rules and INF > optimum(own) != optimum(plain))
    assert optimum(pickle.loads(pickle.dumps(problem))) == optimum(problem)
    for name, method in METHODS.items():
        result = pf.solve(problem, name, threads=1)
        if result.status == "unsupported":
            assert any(feature in result.message for feature in method.not_taken), result.message
        else:
            assert_optimal(result, optimum(problem))


@pytest.mark.parametrize("rule", ["windows", "span", "lateness", "capacity", "drops", "shifts"])
def test_a_formulation_with_a_users_part_keeps_decimal_rules(rule):
    """It gets the numbers as they were stated, in which sums are not exact."""
    for seed in range(8):
        problem = mixed_rules.Draw.onto(random_problem("decimal", seed), [rule], seed)
        assert magnitudes.verdict(magnitudes.solve(problem, "own", seed)) == "right", seed


def test_a_window_that_reopens_at_the_last_moment_is_used():
    problem = mixed_rules.case(7)
    problem = replace(problem, required=np.zeros(problem.num_nodes))
    assert_optimal(
        pf.solve(problem, Formulation("own", [*BASE, magnitudes.Restated()]), heuristic=False), optimum(problem)
    )


@pytest.mark.parametrize("method", ["arc-flow", "mtz", "tour-labeling", "set-partitioning"])
def test_a_route_may_start_late_where_its_first_arc_is_forced(method):
    problem = line({"span": {"time": 40}}, earliest=[0, 0, 60, 0], latest=[INF, 100, 100, INF])
    problem = replace(problem, required=np.ones(4)).on_arcs(problem.head == problem.tail + 1)
    assert_optimal(pf.solve(problem, method), 30)


def test_a_part_replaces_ours_for_a_rule():
    class NoPairs:
        enforces = ("pairs",)

        def build(self, model):
            pass

    problem = line(pairs=[Pair(1, 2)])
    blocks = [
        {name.partition(":")[0] for name in (*model.lazy, *model.variables)} & {"precedence", "pair_flow"}
        for parts in (BASE, [*BASE, CompactPairs()], [*BASE, NoPairs()])
        for model in [Formulation("mine", parts).build(problem)]
    ]
    assert blocks == [{"precedence"}, {"pair_flow"}, set()]
    assert pf.verify(Formulation("mine", [*BASE, NoPairs()]), kinds=["fleet-pairs"], trials=2).fault == "admits"


def test_the_checker_and_the_reductions_agree_with_enumeration():
    """Each route is judged alike, and no arc of a feasible one is removed."""
    judged = Counter()
    for seed in range(1, 60):
        problem = mixed_rules.case(seed, size=6)
        free = replace(problem, pairs=(), skills={}, resources=(), penalty=None, vehicles=_bare(problem.vehicles))
        for lane in lanes_of(problem):
            driver, kept = lane.drivers[0], set(reduced(lane).arcs.tolist())
            for _, seen, arcs in feasible_routes(free, free.routes[driver]):
                (route,), cost = (
                    checker.check(problem, [(driver, arcs)]).routes,
                    exact_cost(problem, lane.vehicle, arcs),
                )
                assert (None if route.faults else route.cost) == (None if cost is None else float(cost)), (seed, arcs)
                whole = len(problem.routes) > 1 or seen >= set(np.flatnonzero(problem.required))
                assert route.faults or not whole or kept >= set(arcs), (seed, arcs)
                judged[bool(route.faults)] += 1
    assert min(judged.values()) > 200


def _bare(vehicles):
    return [Vehicle(item.name, item.start, item.end, count=item.count) for item in vehicles]


def couriers(seed, pairs=4):
    """Pickups and deliveries in the plane, on which a route can leave any of them out."""
    random, size = np.random.default_rng(seed), 2 * pairs + 1
    points, (tail, head) = random.integers(0, 30, (size, 2)), np.nonzero(~np.eye(size, dtype=bool))
    distance, amounts = np.abs(points[tail] - points[head]).sum(axis=1), random.integers(1, 6, pairs)
    opens = np.append(0, random.integers(0, 60, 2 * pairs))
    closes = np.append(190, opens[1:] + random.integers(50, 90, 2 * pairs) + np.repeat([0, 30], pairs))
    time = Resource("time", distance, np.append(0, np.full(2 * pairs, 3)), opens, closes)
    load = Resource("load", 0 * distance, np.concatenate([[0], amounts, -amounts]))
    vans = Vehicle("van", 0, 0, count=3, capacity={"load": 9}, span={"time": 150 if seed % 2 else INF})
    graph = (tuple(map(str, range(size))), tail, head, distance, np.zeros(size), np.ones(size))
    return pf.Problem(*graph, (time, load), (vans,), True, pairs=[(k, k + pairs) for k in range(1, pairs + 1)])


@pytest.mark.long
def test_pricing_with_fewer_open_pickups_finds_the_cheapest_route_under_any_prices():
    skipped = 0
    for seed in range(6):
        run, random, formulation = Run(couriers(seed)), np.random.default_rng(seed), pf.formulation("set-partitioning")
        run.reduce()
        network = formulation.build(run.problem, run.lanes).network
        pricer = RoutePricer(network, replace(formulation.parts[0], stages=False), run)
        pricer.memories.remember_everywhere(np.arange(1, 5))
        routes = [network.encode([(0, arcs)]) for _, _, arcs in feasible_routes(run.problem, run.problem.routes[0])]
        for trial in range(40):
            prices = random.integers(-25, 15, len(network)).astype(float)
            allowed = random.random(len(network)) > 0.1 * (trial % 2)
            least = min([0, *(route @ prices for route in routes if allowed[route > 0].all())])
            assert pricer.price(Prices(prices, allowed, NO_CUT_DUALS), 0.0, 0).least[0] == pytest.approx(least), seed
            skipped += pricer.searches[0].forward.costs.skippable.any()
    assert skipped > 120


@pytest.mark.parametrize("draw", [lambda seed: couriers(seed, 3), lambda seed: late_spans.case(3 * seed + 1)])
def test_fixing_and_enumeration_keep_each_route_within_the_gap(draw):
    listed = closed = 0
    for seed in range(4):
        run, random = Run(draw(2 * seed + 1)), np.random.default_rng(seed)
        problem, formulation = run.problem, pf.formulation("set-partitioning")
        network = formulation.build(problem, run.lanes).network
        pricer = RoutePricer(network, replace(formulation.parts[0], stages=False), run)
        pricer.memories.remember_everywhere(np.setdiff1d(network.transit, [pair.then for pair in problem.pairs]))
        walks = [(0, list(arcs)) for _, _, arcs in feasible_routes(problem, problem.routes[0])]
        routes = pricer.columns_of(walks)
        for trial in range(8 * bool(walks)):
            link, allowed = random.integers(-25, 15, len(network)), random.random(len(network)) > 0.1 * (trial % 2)
            prices, gap = Prices(link.astype(float), allowed & (network.lane == 0), NO_CUT_DUALS), trial * 6 - 29.5
            pricer.restore(None)
            pricer.price(prices, 0.0, 0)
            within = routes.take(pricer._reduced_costs(routes, prices, INF) <= gap)
            useless = pricer.useless_links(prices, gap)
            assert not useless[within.link].any() and pricer.enumerate(gap, prices.allowed & ~useless, None, 0.0, 10**6)
            assert sorted(pricer.routes.fingerprints().tolist()) == sorted(within.fingerprints().tolist())
            listed, closed = listed + within.size, closed + (useless & prices.allowed).sum()
    assert listed > 50 and closed > 50


@pytest.mark.long
def test_set_partitioning_proves_pickups_and_deliveries():
    for seed in range(6):
        assert_optimal(pf.solve(couriers(seed), "set-partitioning", heuristic=False), optimum(couriers(seed)))


def test_leaving_deliveries_out_keeps_the_optimum_under_cuts_and_branching(monkeypatch):
    def solved(seed):
        problem = couriers(seed, 9 + seed % 4)
        problem = replace(problem, vehicles=(replace(problem.vehicles[0], count=5),))
        return pf.solve(problem, "set-partitioning", heuristic=False, threads=1, rank_one=seed % 3 > 0)

    results = list(map(solved, range(10)))
    assert any(result.stats["tree_nodes"] > 1 for result in results)
    assert any(result.stats["cuts"].get("rank-1") for result in results)
    monkeypatch.setattr(deliveries, "_removable", lambda _: [])
    for seed, result in enumerate(results):
        assert_optimal(solved(seed), result.objective)


def test_best_routes_and_the_pricer_keep_the_rules():
    problems = [mixed_rules.case(seed, size=6) for seed in range(40)]
    problems = [item for item in problems if not (item.fleet or METHODS["labeling"].obstacle(Run(item)))]
    assert len(problems) >= 10
    for problem in problems:
        required = set(np.flatnonzero(problem.required))
        costs = sorted(cost for cost, seen, _ in feasible_routes(problem, problem.routes[0]) if required <= seen)
        assert [route.cost for route in pf.best(problem, 5)] == costs[:5], problem
        columns = Pricer(problem).price(threshold=1e9).columns
        assert [column.reduced_cost for column in columns] == pytest.approx(costs[:1]), problem
