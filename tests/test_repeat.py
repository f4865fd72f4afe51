"""Nodes that repeat: against the enumeration of walks, in tables and files, and in the two examples."""

import csv
import math
import runpy
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, product
from types import SimpleNamespace

import mixed_rules
import numpy as np
import oracle
import pandas as pd
import pytest
from conftest import ROOT
from oracle import assert_optimal, random_problem
from test_own_rules import drawn, follow

import pathform as pf
from pathform.cli import run
from pathform.formulations import ArcFlow, Formulation, LazySubtours
from pathform.output.solution_files import write_solution
from pathform.pricing import Pricer
from pathform.problems import InputWarning, Vehicle
from pathform.problems.checker import check
from pathform.runs.jobs.job import problem_digest
from pathform.solvers.common.run import Run
from pathform.solvers.heuristic.detours import search as detours

ELECTRIC = ROOT.parent / "shared" / "instances" / "electric"
KINDS = ["tour", "required", "windows", "parallel", "fleet", "fleet-depots", "fleet-types", "fleet-windows"]
FLOW = pd.DataFrame(
    [("s", "a", 1), ("s", "b", 2), ("a", "m", 0), ("b", "m", 1), ("m", "c", -4), ("m", "t", 0), ("c", "t", 1)],
    columns=["from", "to", "cost"],
)


def example(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "rules" / f"{name}.py")))


def walks_of(problem, vehicle):
    """Every feasible route as (cost, the transit nodes that do not repeat, arcs)."""

    def extend(node, seen, passed, arcs):
        for arc in np.flatnonzero(problem.tail == node).tolist():
            head = int(problem.head[arc])
            if head == node:
                continue
            if head == vehicle.end and (arcs or not problem.fleet):
                if (cost := oracle.exact_cost(problem, vehicle, [*arcs, arc])) is not None:
                    passes = Counter(problem.head[arcs].tolist()).items()  # the oracle pays for each node once
                    yield (
                        cost + sum((n - 1) * oracle.typed(problem.node_cost[v]) for v, n in passes),
                        seen,
                        (*arcs, arc),
                    )
            elif not problem.is_depot[head] and head not in seen | passed:
                after = (seen, passed | {head}) if problem.repeats[head] else (seen | {head}, frozenset())
                yield from extend(head, *after, [*arcs, arc])

    return list(extend(vehicle.start, frozenset(), frozenset(), []))


def optimum(problem):
    required, best = set(np.flatnonzero(problem.required).tolist()), {frozenset(): 0}
    options = cache(lambda kind, row: walks_of(problem, replace(kind, name=row)))
    for vehicle in problem.routes:
        after = dict(best) if problem.fleet and not vehicle.min_count else {}
        for (taken, before), (cost, seen, _) in product(
            best.items(), options(vehicle.kind, vehicle.name.split("#")[0])
        ):
            if not seen & taken:
                after[seen | taken] = min(before + cost, after.get(seen | taken, math.inf))
        best = after
    return float(min((cost for taken, cost in best.items() if required <= taken), default=math.inf))


def with_repeats(problem, seed):
    """One or two nodes repeat, and arcs between the others are dear, so that routes pass them again."""
    random = np.random.default_rng(seed)
    free = [node for node in np.flatnonzero(~problem.is_depot).tolist() if node not in problem.pairs_at]
    repeat = np.isin(np.arange(problem.num_nodes), random.permutation(free)[: 1 + seed % 2])
    direct = ~repeat[problem.tail] & ~repeat[problem.head] & (random.random(problem.num_arcs) < 0.6)
    return replace(problem, repeat=repeat, cost=problem.cost + 40 * direct)


def passes_again(result):
    passes = Counter(node for route in result.routes for node in route.nodes[1:-1])
    return max(passes.values(), default=0) > 1


def methods_for(problem, seed):
    others = ["set-partitioning", "arc-flow", "resource-flow"] + ["labeling"] * (not problem.fleet)
    return ["auto", others[seed % len(others)]]


def test_each_method_agrees_with_enumeration_under_our_rules():
    counts = Counter()
    for seed in range(24):
        plain = random_problem(KINDS[seed % len(KINDS)], seed, 5)
        rules = [mixed_rules.RULES[seed % len(mixed_rules.RULES)]] * (seed >= 4)
        plain = replace(plain, node_cost=plain.node_cost - 30 * ~plain.is_depot * (seed % 3 > 0))
        problem = with_repeats(mixed_rules.Draw.onto(plain, rules, seed), seed)
        expected = optimum(problem)
        for method in methods_for(problem, seed):
            if (result := pf.solve(problem, method, threads=1)).status != "unsupported":
                assert_optimal(result, expected)
                assert result.problem is problem
                counts.update(solved=1, again=passes_again(result))
    assert counts["solved"] >= 44 and counts["again"] >= 10, counts


def test_each_method_agrees_with_enumeration_under_own_rules(monkeypatch):
    again = 0
    for seed in range(10):
        plain = with_repeats(random_problem(["fleet", "tour", "fleet-types"][seed // 2 % 3], seed, 5), seed)
        plain = replace(plain, node_cost=plain.node_cost - 60 * (~plain.is_depot & ~plain.repeats))
        rule = drawn(plain, seed)[[0, 2, 3][seed % 3]]
        rule.station = plain.repeats
        problem = plain.with_rule(rule)
        with monkeypatch.context() as patch:
            follow([rule], problem, patch)
            expected = optimum(problem)
        for method in ["auto", ["set-partitioning", "arc-flow", "set-partitioning"][seed % 3]]:
            assert_optimal(result := pf.solve(problem, method, threads=1), expected)
            again += passes_again(result)
        assert pf.verify(problem, trials=1)
    assert again >= 4


def test_ranking_fronts_and_pricing_give_stated_routes():
    problem = with_repeats(random_problem("required", 3, 5), 3)
    every = sorted(walks_of(problem, problem.routes[0]))
    required = set(np.flatnonzero(problem.required).tolist())
    costs = [float(cost) for cost, seen, _ in every if required <= seen][:6]
    assert len(costs) > 2
    routes = pf.best(problem, 6)
    assert [route.cost for route in routes] == pytest.approx(costs)
    assert all(check(problem, [(0, route.arcs)]).routes == (route,) for route in routes)
    assert pf.front(problem, "time")["routes"][0][0].cost == pytest.approx(costs[0])

    fleet = with_repeats(random_problem("fleet", 1, 5), 1)
    prices = fleet.node_cost - 60.0 * ~fleet.is_depot
    costs = sorted(float(cost) for cost, _, _ in walks_of(replace(fleet, node_cost=prices), fleet.routes[0]))
    priced = Pricer(fleet).price(prices, k=3, ranked=True, threshold=math.inf)
    assert priced.proven and [column.reduced_cost for column in priced.columns] == pytest.approx(costs[:3])
    assert priced.columns[0].nodes.max() < fleet.num_nodes


def hub(**options):
    """Two stops that can only be reached through a hub."""
    arcs = [(a, b, 1) for node in "dab" for a, b in [(node, "hub"), ("hub", node)]]
    nodes = pd.DataFrame({"node": ["d", "a", "b", "hub", "yard"], "repeat": ["", "no", "", "yes", "yes"]})
    arcs = pd.DataFrame([*arcs, ("hub", "yard", 1), ("yard", "hub", 1)], columns=["from", "to", "cost"])
    return pf.Problem.from_frames(arcs, nodes.assign(cost=[0, 0, 0, 10, 0]), source="d", target="d", fleet=1, **options)


def test_a_plan_counts_each_pass_and_has_an_index_for_it(tmp_path):
    problem = hub()
    result = pf.solve(problem)
    assert (result.status, result.objective, result.routes[0].nodes[1::2]) == ("optimal", 36, ("hub",) * 3)
    assignment = result.assignment
    assert [problem.names[assignment.index.index_to_node(at)] for at in assignment.route(0)] == [
        *result.routes[0].nodes
    ]
    assert assignment.walks() == [(0, list(result.routes[0].arcs))]
    assert result.to_frame()["node"].tolist() == [*result.routes[0].nodes]
    for name in ("plan.json", "plan.sol"):
        write_solution(result, tmp_path / name)
        assert pf.check(problem, tmp_path / name).objective == 36
        assert pf.solve(problem, start=tmp_path / name).stats["start"] == 36
    looping = ["d", "hub", "yard", "hub", "a", "hub", "b", "hub", "d"]
    assert pf.check(problem, [looping]).faults[0].endswith("hub is passed twice with only nodes that repeat in between")
    with pytest.warns(InputWarning, match="the start is not used"):
        assert pf.solve(problem, start=looping).objective == 36
    assert pf.solve(problem, accept=lambda route: route.nodes[1:4] == ("hub", "b", "hub")).routes[0].nodes[2] == "b"
    short = pf.solve(replace(problem, vehicles=[replace(problem.vehicles[0], max_stops=3)]), allow_unserved=True)
    assert (short.status, short.objective, len(short.unserved)) == ("optimal", 24, 1)


def test_the_first_solution_goes_through_the_nodes_that_repeat():
    for seed in range(3):
        random, names = np.random.default_rng(seed), [f"n{node}" for node in range(13)]
        points, station = random.integers(0, 30, (13, 2)), np.arange(13) > 8
        plain = pf.Problem.from_matrix(
            abs(points[:, None] - points).sum(axis=2), names=names, source="n0", target="n0", fleet=2
        )
        plain = replace(plain, repeat=station, vehicles=[Vehicle("van", 0, 0, count=3, max_stops=7)])
        search = Run(plain.with_rule(example("own_rules").Battery(plain.cost, station, 42.0)))
        detours.search(search, math.inf)
        result = pf.solve(search.stated, "set-partitioning", heuristic=False, root_only=True)
        assert result.root_bound <= search.objective <= 1.15 * result.root_bound
        assert any(station[search.stated.head[arcs]].any() for _, arcs in search.assignment.walks())


def test_the_commands_read_the_column(tmp_path, capsys):
    FLOW.to_csv(tmp_path / "arcs.csv", index=False)
    (tmp_path / "nodes.csv").write_text("node,repeat\na,yes\nm,yes\nc,yes\n")
    files = [str(tmp_path / "arcs.csv"), "--nodes", str(tmp_path / "nodes.csv"), "--source", "s", "--target", "t"]
    assert run(["describe", *files, "--fleet", "9"]) == 0
    assert "whole flow" in capsys.readouterr().out
    assert run(["solve", *files, "--fleet", "9", "--out", str(tmp_path / "plan.csv")]) == 0
    assert pd.read_csv(tmp_path / "plan.csv")["node"].value_counts()[["a", "b", "c"]].tolist() == [8, 1, 9]


def test_bad_input_is_refused():
    for nodes, cause in [
        ({"node": ["s"], "repeat": ["yes"]}, "depot 's' cannot repeat"),
        ({"node": ["a"], "repeat": ["yes"], "required": ["yes"]}, "cannot be required too"),
    ]:
        with pytest.raises(pf.InputError, match=cause):
            pf.Problem.from_frames(FLOW, pd.DataFrame(nodes), source="s", target="t", fleet=2)
    problem = hub()
    for change, cause in [
        ({"pairs": [(1, 3)]}, "cannot be in a pair"),
        ({"repeat": [True]}, "one entry for each node"),
        ({"vehicles": [Vehicle("van", 0, 0, count=10**9)]}, "at most 100,000 vehicles"),
    ]:
        with pytest.raises(pf.InputError, match=cause):
            replace(problem, **change)
    with pytest.raises(pf.Unsupported, match="nodes that repeat"):
        pf.formulation("arc-flow").build(problem)
    assert "nodes that repeat" in pf.solve(problem, memory=1e-9).message


def test_the_digest_tells_only_nodes_that_do_repeat():
    problem = hub()
    plain, none = (problem_digest(replace(problem, repeat=own)) for own in (None, np.zeros(5, bool)))
    assert plain == none != problem_digest(problem)


class Passes:
    """The node `m` is passed so many times, and the first arc is driven at most once."""

    def __init__(self, count):
        self.count = count

    def build(self, model):
        assert (len(model.arcs), len(model.visits)) == (model.problem.num_arcs, model.problem.num_nodes)
        model.add_rows("passes", model.visits[[model.problem.node("m")]] == self.count)
        model.add_lazy("first", self)

    def separate(self, point):
        return point.model.arcs[[0]] <= 1


@pytest.mark.parametrize("stops", [None, 5], ids=["as a flow", "on copies"])
def test_a_users_rows_count_the_passes(stops):
    problem = pf.Problem.from_frames(FLOW, source="s", target="t", fleet=6)
    vehicles = [replace(problem.vehicles[0], max_stops=stops)]
    problem = replace(problem, repeat=~problem.is_depot, vehicles=vehicles)
    result = pf.solve(problem, Formulation("mine", [ArcFlow(), LazySubtours(), Passes(4)]))
    assert (result.status, result.objective, len(result.routes)) == ("optimal", -2, 4)
    assert ("copies" in result.stats) == bool(stops)


def test_flows_agree_with_enumeration():
    again = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        tail, head = np.nonzero(np.triu(random.random((7, 7)) < 0.7, 1))
        depots = np.isin(np.arange(7), [0, 1, 6])
        problem = pf.Problem(
            *(list("stabcde"), tail, head, random.integers(-4, 7, len(tail)), random.integers(-2, 3, 7)),
            *(random.random(7) < 0.5, []),
            vehicles=[Vehicle("van", 0, 6, count=6, min_count=seed % 6), Vehicle("cart", 1, 6, {}, 1, 2, 0.5)],
            fleet=True,
            repeat=~depots & ((random.random(7) < 0.6) | (np.arange(7) == 3)),
        )
        for method in ("auto", "arc-flow:search=tree"):
            assert_optimal(result := pf.solve(problem, method), optimum(problem))
            assert "copies" not in result.stats
        again += passes_again(result)
        if result.routes:
            assert pf.solve(problem, start=result).stats["start"] == result.objective
    assert again >= 6


def test_cutting_stock_takes_the_fewest_rolls():
    orders, cutting_stock = {7: 3, 5: 3, 3: 4}, example("cutting_stock").cutting_stock
    patterns = [own for own in product(range(5), repeat=3) if np.dot(own, list(orders)) <= 13]

    def suffice(rolls):
        plans = combinations_with_replacement(patterns, rolls)
        return any((np.sum(plan, axis=0) >= list(orders.values())).all() for plan in plans)

    result = pf.solve(*cutting_stock(13, orders))
    assert_optimal(result, next(filter(suffice, range(1, 10))))
    pieces = Counter(width for route in result.routes for width in np.diff(route.cumulative["width"]))
    assert all(pieces[width] >= count for width, count in orders.items())
    assert pf.solve(*cutting_stock(13, orders), start=result).stats["start"] == result.objective


@pytest.mark.skipif(not ELECTRIC.exists(), reason="the public instances are not in ../shared")
def test_the_electric_fleet_has_the_published_optima():
    rows = [row for row in csv.DictReader((ELECTRIC / "optima.csv").read_text().splitlines()) if "C5" in row["file"]]
    assert len(rows) == 11
    for row in rows[::2]:
        result = pf.solve(example("electric").read_electric(ELECTRIC / row["file"], int(row["fleet"])))
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(row["distance"]), abs=0.006))


def test_a_column_named_repeat_that_says_something_else_keeps_its_meaning(write):
    stops, tour = "node,x,y,repeat\nd,0,0,\na,3,0,{}\nb,3,4,{}\n", {"source": "d", "target": "d"}
    with pytest.warns(pf.problems.InputWarning, match="'repeat' has no effect; .*only yes and no"):
        assert pf.solve(pf.read(write("a.csv", stops.format("weekly", "no")), **tour)).objective == 12
    limited = pf.read(write("b.csv", stops.format(1, 1)), limits={"repeat": 1}, **tour)
    assert limited.repeat is None and pf.solve(limited).status == "infeasible"
