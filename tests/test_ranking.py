"""`best` and `front` against enumeration, and their output on the command line."""

import itertools
import json
import math
from collections import Counter
from dataclasses import replace

import magnitudes
import numpy as np
import pandas as pd
import pytest
import typer
from conftest import EXAMPLES, delivery, needs_instances, public, rows_of
from oracle import SINGLE_KINDS, exact_cost, feasible_routes, random_problem, typed

import pathform as pf
from pathform.cli.ranked import Request, solve_ranked
from pathform.problems import Limit, Penalty
from pathform.problems.generators import generate
from pathform.solvers.common.clock import Clock
from pathform.solvers.dive import closing, enumeration
from pathform.solvers.labeling import ranker
from pathform.solvers.labeling.listing import Listing
from pathform.solving import fronts
from pathform.solving.fronts import front
from pathform.solving.ranking import Incomplete, best


def every_route(problem):
    """The exact cost of each route, by its arcs."""
    vehicle, required = problem.vehicles[0], set(np.flatnonzero(problem.required).tolist())
    routes = feasible_routes(problem, vehicle)
    return {arcs: exact_cost(problem, vehicle, arcs) for _, seen, arcs in routes if required <= seen}


def total_of(problem, name, arcs):
    resource, start, total = problem.resource(name), problem.vehicles[0].start, 0
    for arc, node in zip([None, *arcs], [start, *problem.head[list(arcs)]]):
        total = max(total + (0 if arc is None else typed(resource.arc_use[arc])), typed(resource.earliest[node]))
        total += typed(resource.node_use[node]) * bool(arc is None or node != start)
    return total


def true_front(problem, name):
    points = []
    for cost, total in sorted((cost, total_of(problem, name, arcs)) for arcs, cost in every_route(problem).items()):
        points += [(cost, total)] * (not points or total < points[-1][1])
    return points


def assert_best(problem, routes, k, costs=None):
    costs = every_route(problem) if costs is None else costs
    assert [costs[route.arcs] for route in routes] == sorted(costs.values())[:k], problem
    assert len({route.arcs for route in routes}) == len(routes)
    assert all(route.cost == float(costs[route.arcs]) and not route.faults for route in routes)


def assert_front(problem, table, name):
    points, costs = true_front(problem, name), every_route(problem)
    assert list(table.columns) == ["cost", name, "routes"]
    assert list(zip(table.cost, table[name])) == [(float(cost), float(total)) for cost, total in points], problem
    assert [(costs[route.arcs], total_of(problem, name, route.arcs)) for (route,) in table.routes] == points


def varied(kind, seed):
    """Odd seeds have no negative cycle, and every third has looser limits and so more routes."""
    problem = random_problem(kind, seed, 7)
    if seed % 2:
        problem = replace(problem, cost=abs(problem.cost), node_cost=abs(problem.node_cost))
    if seed % 3 == 0:
        vehicle = problem.vehicles[0]
        limits = {name: Limit(limit.lower, 2 * limit.upper) for name, limit in vehicle.limits.items()}
        problem = replace(problem, vehicles=(replace(vehicle, limits=limits),))
    return problem


def single(seeds):
    return [problem for problem in map(magnitudes.case, seeds) if not problem.fleet]


@pytest.mark.parametrize("method", ["auto", "labeling", "filter-dive", "arc-flow", "mtz"])
def test_best_agrees_with_enumeration(method):
    lengths, count = Counter(), {"arc-flow": 2, "mtz": 1}.get(method, 6)
    for kind, seed in itertools.product(SINGLE_KINDS, range(count)):
        problem, k = varied(kind, seed), [6, 1, 25, 1000][seed % 4]
        try:
            routes = best(problem, k, method)
        except pf.Unsupported:
            assert method != "auto" and pf.solve(problem, method).status == "unsupported"
            continue
        assert_best(problem, routes, k)
        lengths[len(routes) == k] += 1
    assert lengths[True] >= 10 and lengths[False] >= 1


@pytest.mark.parametrize("method", ["auto", "labeling"])
def test_front_agrees_with_enumeration(method):
    longest = 0
    for kind, seed in itertools.product(SINGLE_KINDS, range(4)):
        problem, name = varied(kind, seed), "load" if seed == 2 else "time"
        if method == "auto" or not problem.resource("time").has_negative_use:
            assert_front(problem, table := front(problem, name, method), name)
            longest = max(longest, len(table))
    assert longest >= 5


def test_best_and_front_on_large_tiny_and_mixed_numbers():
    for number, problem in enumerate(single(range(60))):
        labelled = number % 2 and not any(resource.has_negative_use for resource in problem.resources)
        assert_best(problem, best(problem, 8, "auto" if number % 4 else "arc-flow"), 8)
        assert_front(problem, front(problem, "time", "labeling" if labelled else "auto"), "time")


def test_a_long_front_comes_from_one_sweep(monkeypatch):
    problem = generate("grid", 0, 100)
    problem = replace(problem, vehicles=(replace(problem.vehicles[0], limits={}),))
    by_solves, calls = front(problem, "time", "filter-dive"), []
    monkeypatch.setattr(fronts, "_LEAST_TURN", math.inf)
    monkeypatch.setattr(fronts, "solve", lambda *given, **options: calls.append(1) or pf.solve(*given, **options))
    swept = front(problem, "time", "labeling")
    assert len(swept) > 15 and swept[["cost", "time"]].equals(by_solves[["cost", "time"]]) and len(calls) == 1


def test_a_front_leaps_over_totals_that_cost_the_same():
    """Each of 2¹² totals costs 0, and one route below them all costs 1."""
    arcs = [(node, node + 1, 0, time) for node in range(12) for time in (2**node + 1, 1)] + [(0, 12, 1, 11)]
    problem = pf.Problem.from_frames(pd.DataFrame(arcs, columns=["from", "to", "cost", "time"]), source=0, target=12)
    for method in ("auto", "filter-dive"):
        assert front(problem, "time", method)[["cost", "time"]].values.tolist() == [[0, 12], [1, 11]]


def test_a_side_constraint_and_a_callable_penalty():
    def accept(route):
        return route.nodes[1] < route.nodes[-2] or len(route.nodes) < 4

    for kind, seed in itertools.product(["symmetric", "windows", "decimal", "negative-use"], range(2)):
        problem = varied(kind, seed)
        names = {
            arcs: ["", *(problem.names[node] for node in problem.head[list(arcs)])] for arcs in every_route(problem)
        }
        costs = {a: cost for a, cost in every_route(problem).items() if names[a][1] < names[a][-2] or len(a) < 3}
        assert_best(problem, best(problem, 6, accept=accept), 6, costs)
        problem = replace(problem, penalty=Penalty("time", lambda total: 3 * max(total, 0) ** 0.5 - 2))
        assert_best(problem, best(problem, 6), 6)
        assert_front(problem, front(problem, "time"), "time")


def test_memories_grow_where_labels_mislead_the_listing(monkeypatch):
    lessons, rule_out = [], Listing.rule_out_cycles
    monkeypatch.setattr(Listing, "rule_out_cycles", lambda self: lessons.append(rule_out(self)))
    # Behind a lies a clique of 13 nodes that only leads back to a: billions of suffixes, and one route.
    cost = np.full((16, 16), np.inf)
    cost[2:, 2:], cost[0, 2], cost[2, 1] = 1, 1, 1
    problem = pf.Problem.from_matrix(cost, source=0, target=1)
    assert [route.nodes for route in best(problem, 5, "labeling", time_limit=30)] == [("0", "2", "1")]
    monkeypatch.setattr(ranker, "_PATIENCE", 1)
    for kind, seed in itertools.product(["tour", "symmetric", "zero-use", "windows-penalty"], range(4)):
        problem = varied(kind, seed)
        assert_best(problem, best(problem, 30, "labeling:neighbours=0"), 30)
    assert lessons


def test_filter_dive_ranks_by_labels_where_enumeration_is_slow(monkeypatch):
    monkeypatch.setattr(enumeration.Enumeration, "__iter__", lambda _: itertools.repeat(None))
    calls, exhaust = [], closing.Ranker.exhaust
    monkeypatch.setattr(closing.Ranker, "exhaust", lambda *given: calls.append(exhaust(*given)))
    for kind, seed in itertools.product(["plain", "steps", "piecewise", "windows-penalty", "parallel"], (1, 3, 9)):
        problem = varied(kind, seed)
        assert_best(problem, best(problem, 12, "filter-dive"), 12)
    assert len(calls) > 15


@pytest.mark.parametrize("method", ["labeling", "filter-dive", "arc-flow"])
def test_a_stopped_ranking_claims_only_what_is_proven(method, monkeypatch):
    problem = varied("plain", 3)
    costs, claims = sorted(every_route(problem).values()), set()
    monkeypatch.setattr(Clock, "seconds", property(lambda _: next(ticks)))
    for limit in (0, 2, 4, 8, 12, 16, 24, 32, 48, 64, 128):
        ticks = itertools.count()
        try:
            assert_best(problem, best(problem, 15, method, time_limit=limit, threads=1), 15)
        except Incomplete as stop:
            assert [route.cost for route in stop.found[: stop.proven]] == costs[: stop.proven]
            assert "time limit reached" in str(stop) and stop.proven < 15
            claims.add(stop.proven > 0)
    assert claims == {False, True}


@pytest.mark.parametrize("how", ["time limit reached", "interrupted"])
def test_a_stopped_front_claims_only_what_is_proven(how, monkeypatch):
    problem = pf.read(EXAMPLES / "commute" / "arcs.csv", source="home", target="office")
    points, calls = true_front(problem, "time"), []

    def solve(limited, method, time_limit):
        calls.append(method)
        if len(calls) > last and how == "interrupted":
            raise KeyboardInterrupt
        return pf.solve(limited, method, time_limit=0 if len(calls) > last else time_limit)

    monkeypatch.setattr(fronts, "solve", solve)
    for last in range(len(points)):
        calls.clear()
        with pytest.raises(Incomplete, match=how) as stop:
            front(problem, "time", "arc-flow")
        found = stop.value.found
        proven = stop.value.proven
        assert list(zip(found.cost, found.time))[:proven] == points[:proven] and proven == max(len(found) - 1, 0)
        assert bool(len(found)) == bool(last)
    assert proven >= 2


def test_the_memory_cap_stops_a_ranking():
    with pytest.raises(Incomplete, match="memory cap"):
        best(generate("pricing", 0, 30), 10**6, "labeling", memory=0.001)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: best(random_problem("fleet", 0)), "best is for a single route, and this problem has a fleet"),
        (lambda _: front(random_problem("fleet", 0), "time"), "front is for a single route"),
        (lambda _: best("arcs.csv"), "takes a Problem, not str"),
        (lambda problem: best(problem, 0), "1 or more, not 0"),
        (lambda problem: best(problem, 2.5), "1 or more, not 2.5"),
        (lambda problem: best(problem, gap=0.1), "takes no gap"),
        (lambda problem: best(problem, time_limt=1), "did you mean 'time_limit'"),
        (lambda problem: best(problem, solver="cbc"), "MIP solver cannot rank"),
        (lambda problem: best(problem, 3, "mtz:search=resolve"), "MIP solver cannot rank"),
        (lambda problem: best(problem, 3, "set-partitioning"), "cannot rank routes; auto can"),
        (lambda problem: best(problem, 3, pf.formulation("mtz")), "by its name"),
        (lambda problem: front(problem, "tme"), "did you mean 'time'"),
        (lambda problem: front(problem, ["time", "load"]), "one resource"),
        (lambda problem: front(problem, "time", root_only=True), "takes no root_only"),
        (lambda problem: front(problem, "time", time_limit=-1), "time_limit takes a number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.InputError, match=message):
        call(random_problem("plain", 0))


@needs_instances
def test_labels_and_enumeration_rank_the_public_paths_alike():
    for problem, expected in public("rcsp/rcsp3", "rcsp/rcsp7", "rcsp/rcsp14", "rcsp/rcsp17"):
        labels, dives = ([route.cost for route in best(problem, 100, name)] for name in ("labeling", "filter-dive"))
        assert labels == dives and (len(labels), labels[:1]) == ((0, []) if expected == math.inf else (100, [expected]))


def test_a_symmetric_tour_ranks_alike_on_edges_and_by_labels():
    edges, labels = ([route.cost for route in best(delivery(20), 9, name)] for name in ("arc-flow", "labeling"))
    assert edges == labels and edges[0] == edges[1] == pf.solve(delivery(20)).objective


@pytest.fixture
def command(capsys):
    def invoke(method="auto", solving=None, file=EXAMPLES / "commute" / "arcs.csv", **flags):
        flags = {"best": None, "front": None, "as_json": False, "out": [], "plot": None} | flags
        solve_ranked(str(file), {"source": "home", "target": "office"}, solving or {}, method, Request(**flags))
        return capsys.readouterr().out

    return invoke


def test_the_command_prints_and_saves(command, tmp_path):
    problem = pf.read(EXAMPLES / "commute" / "arcs.csv", source="home", target="office")
    costs, points = sorted(every_route(problem).values()), true_front(problem, "time")
    table, picture, saved = (str(tmp_path / name) for name in ("best.csv", "front.svg", "front.json"))
    lines = command(best=99, out=[table], plot=picture).splitlines()
    assert lines[:2] == ["status   optimal", f"routes   {len(costs)}, and there are no more"]
    assert [float(line.split()[1]) for line in lines[-len(costs) :]] == list(map(float, costs))
    assert [(float(row["cost"]), row["proven"]) for row in rows_of(table)] == [(float(cost), "yes") for cost in costs]
    data = json.loads(command(front="Time", as_json=True, out=[saved, table], plot=picture))
    assert [(float(row["cost"]), float(row["time"])) for row in rows_of(table)] == points
    assert (data["status"], data["front"], data["proven"]) == ("optimal", "time", len(points))
    assert [(route["cost"], route["totals"]["time"]) for route in data["routes"]] == points
    assert json.loads((tmp_path / "front.json").read_text()) == {"format": "pathform-routes/1", **data}
    assert "the front of cost and time" in (tmp_path / "front.svg").read_text()
    assert "unknown (time limit reached)" in command(best=3, solving={"time_limit": 0}, out=[table])
    assert rows_of(table)[-1]["route"] == "incomplete: time limit reached"


def test_the_command_tells_parallel_arcs_apart_and_refuses(command, write, capsys):
    file = write("arcs.csv", "from,to,cost\nhome,office,1\nhome,office,2\n")
    assert [line.split()[-1] for line in command(file=file, best=2).splitlines()[-2:]] == ["0", "1"]
    for flags, message in [
        ({"front": "time"}, "not both"),
        ({"out": ["routes.sol"]}, "cannot be written as .sol"),
        ({"out": [str(file)]}, "not such a file of Pathform's"),
        ({"plot": "routes.gif"}, "must end in"),
    ]:
        with pytest.raises(pf.InputError, match=message):
            command(best=2, **flags)
    cycle = write("cycle.csv", "from,to,cost\nhome,a,1\na,b,-2\nb,a,1\nb,office,1\n")
    with pytest.raises(typer.Exit):
        command("filter-dive", file=cycle, best=2)
    assert capsys.readouterr().err == "unsupported: filter-dive cannot take a negative cycle; labeling can\n"
