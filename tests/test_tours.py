"""Routes that must visit many nodes: the order that windows give, labels over visited sets, and ng-tours."""

import itertools
import math
from dataclasses import replace
from functools import cache

import magnitudes
import mixed_rules
import numpy as np
import pytest
from conftest import INSTANCES, needs_instances
from oracle import SINGLE_KINDS, assert_optimal, feasible_routes, optimum, random_problem

import pathform as pf
from pathform.problems import Resource, Vehicle
from pathform.problems.graphs.reduction import reduced
from pathform.problems.lane import lanes_of
from pathform.solvers.common.clock import Stopped
from pathform.solvers.common.run import Run
from pathform.solvers.labeling import method as labeling
from pathform.solvers.labeling.labeler import Tactics
from pathform.solvers.routes import tours

TSPTW = "# four stops\n4\n0 5 9 4\n5 0 3 7\n9 3 0 6\n4 7 6 0\n0 100\n0 30\n8 12\n0 6\n# the sum of the services: 0\n"


@cache
def timed_tour(seed, size, width=25, optional=0.0):
    """The windows lie around the arrivals of a random tour. Every other one has costs that are not its times."""
    random = np.random.default_rng([seed, size])
    points = random.integers(0, 20, (size, 2))
    time = np.rint(np.hypot(*(points[:, None] - points).transpose(2, 0, 1))) + random.integers(0, 3, (size, size))
    cost = random.integers(-3, 20, (size, size)) if seed % 2 else time
    order, arrival = np.append(0, 1 + random.permutation(size - 1)), np.zeros(size)
    arrival[order[1:]] = np.cumsum(time[order[:-1], order[1:]]) * random.choice([1.0, 1.0, 0.8])
    opens, closes = (np.rint(arrival + side * random.integers(0, width, size)).clip(min=0) for side in (-1, 1))
    opens[0], closes[0] = 0, math.inf
    tail, head = np.nonzero(~np.eye(size, dtype=bool))
    free = random.random(size) < optional
    resources = [Resource("time", time[tail, head], np.zeros(size), opens, closes)]
    names, vehicle = tuple(map(str, range(size))), Vehicle("v", 0, 0)
    return pf.Problem(names, tail, head, cost[tail, head], -15.0 * free, ~free, resources, [vehicle])


@cache
def by_sets(problem):
    """The optimum of a `timed_tour`, by a table of the cheapest way to each set, last node and time."""
    size, time = problem.num_nodes, problem.resources[0]
    arcs = {(i, j): (c, t) for i, j, c, t in zip(problem.tail, problem.head, problem.cost, time.arc_use)}
    required, best = sum(1 << node for node in np.flatnonzero(problem.required).tolist()), math.inf
    layer = {(0, 0, 0.0): 0.0}
    while layer:
        after = {}
        for (seen, node, now), cost in layer.items():
            if node and seen & required == required:
                best = min(best, cost + arcs[node, 0][0] + problem.node_cost[0])
            left = [other for other in range(1, size) if not seen >> other & 1]
            if all(now <= time.latest[other] for other in left if problem.required[other]):
                for other in (other for other in left if now + arcs[node, other][1] <= time.latest[other]):
                    key = seen | 1 << other, other, max(now + arcs[node, other][1], time.earliest[other])
                    after[key] = min(after.get(key, math.inf), cost + arcs[node, other][0] + problem.node_cost[other])
        layer = after
    return best


@pytest.fixture
def ng_tours_at_once(monkeypatch):
    monkeypatch.setattr(tours, "_PLAIN_WORK", -1)
    monkeypatch.setattr(tours, "_FIRST_WIDTH", 1)


def test_narrowed_windows_and_arcs_keep_every_feasible_route():
    narrowed = removed = 0
    for seed, optional in itertools.product(range(25), (0.0, 0.3)):
        problem = timed_tour(seed, 7, optional=optional)
        lane, time = reduced(lanes_of(problem)[0]), problem.resources[0]
        least, most = lane.reach(time)
        for _, seen, arcs in feasible_routes(problem, problem.vehicles[0]):
            if seen >= set(np.flatnonzero(problem.required).tolist()):
                assert set(arcs) <= set(lane.arcs.tolist())
                stops = problem.head[list(arcs[:-1])]
                totals = pf.check(problem, [["0", *map(str, stops), "0"]]).routes[0].cumulative["time"][1:-1]
                assert (least[stops] <= totals).all() and (totals <= most[stops]).all()
        free = reduced(lanes_of(replace(problem, required=np.zeros(7, bool)))[0])
        if len(lane.arcs):
            removed += len(free.arcs) - len(lane.arcs)
            narrowed += (least > free.reach(time)[0]).sum() + (most < free.reach(time)[1]).sum()
    assert removed > 200 and narrowed > 100


@pytest.mark.parametrize("method", ["tour-labeling", "tour-labeling:penalties=no", "labeling", "arc-flow", "auto"])
def test_tours_with_windows_match_a_plain_table(method):
    for seed, optional in itertools.product(range(10), (0.0, 0.25)):
        problem = timed_tour(seed, 11, optional=optional)
        assert_optimal(pf.solve(problem, method), by_sets(problem))


@pytest.mark.parametrize("neighbours", [0, 3])
def test_ng_tours_bound_and_prune_without_losing_the_optimum(neighbours, ng_tours_at_once):
    priced = 0
    for seed, optional in itertools.product(range(12), (0.0, 0.25)):
        problem = timed_tour(seed, 12, 35, optional)
        result = pf.solve(problem, "tour-labeling", neighbours=neighbours)
        assert_optimal(result, by_sets(problem))
        priced += "pricing_rounds" in result.stats
    assert priced >= 15


@pytest.mark.parametrize("at_once", [False, True])
def test_every_kind_of_route_matches_enumeration(at_once, request):
    if at_once:
        request.getfixturevalue("ng_tours_at_once")
    for kind, seed in itertools.product(SINGLE_KINDS, range(4)):
        problem = random_problem(kind, seed)
        problem = replace(problem, required=np.random.default_rng(seed).random(problem.num_nodes) < 0.2 * seed)
        result = pf.solve(problem, "tour-labeling")
        if result.status == "unsupported":
            assert problem.resources[0].has_negative_use
        else:
            assert_optimal(result, optimum(problem))


@pytest.mark.parametrize("draw", [magnitudes.case, pytest.param(mixed_rules.case, marks=pytest.mark.long)])
def test_hard_numbers_and_mixed_rules(draw, ng_tours_at_once):
    found = [magnitudes.verdict(pf.solve(draw(seed), "tour-labeling", threads=1)) for seed in range(70)]
    assert set(found) <= {"right", "unsupported", "stopped"} and found.count("right") >= 30, found


def test_a_window_that_closes_early_adds_nothing_to_a_penalty(ng_tours_at_once):
    """Backward labels count the room that a window takes away as used, and the penalty must not."""
    assert_optimal(pf.solve(magnitudes.case(272), "tour-labeling", threads=1), 4.99999984)
    for seed in range(40):
        problem = random_problem("windows-penalty", seed, 8)
        for method in ("tour-labeling", "set-partitioning:mip=no"):
            assert_optimal(pf.solve(problem, method), optimum(problem))


def test_a_stopped_search_with_required_nodes_has_a_solution(monkeypatch):
    monkeypatch.setattr(labeling, "_PATIENCE", 1)
    for seed in range(4):
        run = Run(timed_tour(seed, 60, 150, 0.85))
        with pytest.raises(Stopped):
            labeling.Labeling(run, Tactics()).search(most_labels=2)
        assert run.verdict is not None


def test_the_format_of_tours_with_windows(write):
    result = pf.solve(pf.read(write("four.txt", TSPTW)))
    assert (result.objective, result.routes[0].nodes) == (18, ("0", "3", "2", "1", "0"))
    for old, new, cause in [
        ("8 12\n0 6\n", "8 12\n", "ends after 3 of the 4 lines of the windows"),
        ("8 12", "12 8", "line 9: the window opens at 12, after it closes at 8"),
        ("9 3 0 6", "9 -3 0 6", "line 5: the time from node 2 to node 1 is negative"),
        ("5 0 3 7", "5 0 3", "line 4: a line of the matrix needs 4 numbers, not 3"),
        ("0 6\n#", "0 6\n1 2\n#", "line 11: '1 2' follows the last of the windows"),
    ]:
        with pytest.raises(pf.InputError, match=cause):
            pf.read(write("bad.txt", TSPTW.replace(old, new)))


@needs_instances
@pytest.mark.parametrize(("name", "expected"), [("n100w40.001.txt", 770), ("rbg086a.tw", 8400)])
def test_public_tours_with_windows(name, expected):
    assert_optimal(pf.solve(pf.read(INSTANCES / "tsptw" / name)), expected)
