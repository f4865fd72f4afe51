"""No cut removes a feasible solution, and no reduction removes an arc that one drives."""

import itertools
from collections import Counter

import numpy as np
import pytest
from oracle import KINDS, assert_optimal, optimum, random_problem, solutions

import pathform as pf
from pathform.formulations import Point
from pathform.formulations.cuts.fleet import FleetCuts
from pathform.problems import Resource, Vehicle
from pathform.problems.graphs.reduction import reduced
from pathform.problems.lane import lanes_of
from pathform.solvers.common.run import Run
from pathform.solvers.tree.relaxation import Relaxation


def routing_values(model, walks):
    """The values of the routing variables for a solution."""
    network, values = model.network, np.zeros(model.num_variables)
    links = network.encode(walks)
    stops = np.bincount(network.stop(network.tail) + 1, links, len(model.stops) + 1)[1:]
    stops += np.bincount(network.stop(network.head) + 1, links, len(model.stops) + 1)[1:]
    used = np.array([sum(driver in lane.drivers for driver, _ in walks) for lane in network.lanes])
    for expression, wanted in ((model.links, links), (model.stops, stops / 2), (model.used, used)):
        values[expression.column] = wanted[expression.entry]
    return values


@pytest.mark.parametrize("method", ["arc-flow:capacity=yes", "arc-flow:capacity=yes,edges=no"])
def test_no_cut_removes_a_feasible_solution(method):
    kinds = ["prism", "capacity", "symmetric", "symmetric-path", "parallel", "decimals", "windows", "required"]
    kinds += ["zero-use", "fleet", "fleet-symmetric", "fleet-depots", "fleet-windows"]
    report = pf.verify(method, kinds=kinds, trials=4, seed=2)
    assert report.valid and not report.tried.refused, report
    found = report.tried.cuts
    assert min(found[family] for family in ("subtour", "capacity", "multistar", "cover", "path")) >= 10, found
    assert found["matching"], found


def test_matching_cuts_hold_for_every_tour_and_cut_off_the_prism():
    problem = pf.Problem.from_matrix(np.ones((7, 7)), source=0, target=0, visit="any")
    model = pf.formulation("arc-flow").build(problem)
    prism = {
        (1, 2): 0.5,
        (2, 3): 0.5,
        (1, 3): 0.5,
        (4, 5): 0.5,
        (5, 6): 0.5,
        (4, 6): 0.5,
        (1, 4): 1,
        (2, 5): 1,
        (3, 6): 1,
    }
    values = np.ones(model.num_variables)
    ends = zip(problem.tail[model.network.arc].tolist(), problem.head[model.network.arc].tolist())
    values[model.links.column] = [prism.get(tuple(sorted(pair)), 0) for pair in ends]
    rows = model.lazy["matching"].family.separate(Point(model, values, False, np.ones(len(values), bool)))
    assert rows.violation(values).max() == pytest.approx(0.5)
    assert max(rows.violation(routing_values(model, walks)).max() for _, walks in solutions(problem)) == pytest.approx(
        0
    )


def test_multistar_and_subtour_separation_are_exact():
    """If any set breaks its cut, the minimum cuts find one."""
    random, broken = np.random.default_rng(1), Counter()
    for seed in range(25):
        problem = random_problem("symmetric", seed, 8)
        model = pf.formulation("arc-flow").build(problem, [reduced(lane) for lane in lanes_of(problem)])
        matrix, network = model.matrix(), model.network
        values = (
            Relaxation(matrix._replace(cost=random.normal(-0.3, 1, len(matrix.cost))), Run(problem))
            .solve(np.inf)
            .values
        )
        if not len(values) or "multistar:load" not in model.lazy:
            continue
        point, demand = (
            Point(model, values, False, np.ones(len(values), bool)),
            model.lazy["multistar:load"].family.demand,
        )
        x, y, share = point.value(model.links), np.append(point.value(model.stops), 0), demand.amount / demand.capacity
        worst = {"subtour": 0.0, "multistar:load": 0.0}
        for inside in map(np.array, itertools.product(*[[False, True]] * network.size, [False])):
            across = inside[network.tail] != inside[network.head]
            outer = np.where(inside[network.tail], network.head, network.tail)
            entries = x[across].sum() / 2
            worst["subtour"] = max(worst["subtour"], (y * inside).max() - entries)
            worst["multistar:load"] = max(
                worst["multistar:load"], (y * share)[inside].sum() + (x * share[outer])[across].sum() - entries
            )
        for name, amount in worst.items():
            if amount > 0.02 and (share[network.tail] + share[network.head])[x > 0].max() <= 1:
                assert model.lazy[name].family.separate(point).violation(values).max() > 1e-3
                broken[name] += 1
    assert len(broken) == 2, broken


def tight_mixed_fleet(seed):
    random = np.random.default_rng(seed)
    step, demand = random.choice([1, 0.1, 1e6]), np.append(0, random.integers(2, 9, 5))
    capacities = random.choice(np.arange(6, 20), 3, replace=False)
    vehicles = [
        Vehicle(name, 0, 0, {"load": round(room * step, 1)}, 3 * room, count)
        for name, room, count in zip("abc", capacities.tolist(), random.integers(1, 4, 3).tolist())
    ]
    tail, head = np.nonzero(~np.eye(6, dtype=bool))
    load = Resource("load", np.zeros(30), (demand * step).round(1))
    cost = random.integers(1, 9, 30)
    return pf.Problem(tuple("dabcef"), tail, head, cost, np.zeros(6), demand > 0, [load], vehicles, True)


def test_fleet_cuts_hold_for_every_mix_that_can_carry_the_demand():
    random, found = np.random.default_rng(3), 0
    model = pf.formulation("arc-flow").build(tight_mixed_fleet(0))
    for _ in range(300):
        capacity, least = random.integers(1, 30, 3), random.integers(0, 2, 3)
        most = least + random.integers(0, 5, 3)
        values, counts = np.zeros(model.num_variables), least + (most - least) * random.random(3) ** 0.3
        values[model.used.column], needed = counts, int(capacity @ counts)
        family = FleetCuts(model.used, least, most, capacity, needed)
        if (rows := family.separate(Point(model, values, False, np.ones(len(values), bool)))) is None:
            continue
        found += 1
        assert rows.violation(values).min() > 0
        for mix in itertools.product(*map(range, least, most + 1)):
            values[model.used.column] = mix
            assert capacity @ mix < needed or rows.violation(values).max() <= 0
    assert found > 150


@pytest.mark.parametrize("method", ["arc-flow", "set-partitioning"])
def test_fleet_cuts_keep_the_optimum(method):
    cuts = 0
    for problem in map(tight_mixed_fleet, range(12)):
        result = pf.solve(problem, f"{method}:heuristic=no")
        assert_optimal(result, optimum(problem))
        cuts += result.stats.get("cuts", {}).get("fleet", 0)
    assert cuts >= 5


def test_reduction_keeps_every_arc_of_every_solution():
    removed = 0
    for kind, seed in itertools.product(KINDS, range(4)):
        problem = random_problem(kind, seed)
        kept = {driver: set(reduced(lane).arcs.tolist()) for lane in lanes_of(problem) for driver in lane.drivers}
        for _, walks in itertools.islice(solutions(problem), 500):
            assert all(set(arcs) <= kept[driver] for driver, arcs in walks)
        removed += len(lanes_of(problem)[0].arcs) - len(kept[0])
    assert removed > 100
