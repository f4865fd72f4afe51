"""Set partitioning on known routes, against enumeration."""

import itertools
from collections import Counter

import pytest
from oracle import exact_cost, random_problem, solutions

from pathform.problems.checker import check
from pathform.solvers import milp
from pathform.solvers.common.run import Run
from pathform.solvers.heuristic.iterated.search import IteratedSearch
from pathform.solvers.heuristic.iterated.translation import translate
from pathform.solvers.routes.combining import combine
from pathform.solvers.routes.master import RouteMaster
from pathform.solvers.tree.setup import build
from pathform.solving.methods import formulation


def test_all_routes_give_the_best_plan_with_the_same_vehicles():
    improved = 0
    for kind, seed in itertools.product(("fleet-types", "fleet-mixed"), range(12)):
        problem = random_problem(kind, seed, 4)
        if len(plans := [walks for _, walks in sorted(solutions(problem))]) < 2:
            continue
        run = Run(problem)
        run.condition()
        master, lanes = RouteMaster(milp.prepare(run, build(run, formulation("set-partitioning")))), run.lanes
        run.offer(plans[-1])
        combine(master, list({(driver, tuple(arcs)): (driver, arcs) for own in plans for driver, arcs in own}.values()))
        if any(lane.vehicle.fixed_cost for lane in lanes):
            lane_of = {driver: number for number, lane in enumerate(lanes) for driver in lane.drivers}
            mixes = [Counter(lane_of[driver] for driver, _ in own) for own in plans]
            plans = [own for own, mix in zip(plans, mixes) if mix == mixes[-1]]
        assert float(run.exact) == pytest.approx(check(problem, plans[0]).objective), problem.name
        improved += run.stats.get("combined", 0)
    assert improved >= 5


def test_the_routes_that_a_search_has_met_are_feasible_on_their_vehicles():
    shared = 0
    for seed in range(8):
        problem = random_problem("fleet-types", seed)
        search = IteratedSearch(translate(Run(problem).lanes), 0)
        for _ in range(40):
            search.step()
        assert all(exact_cost(problem, problem.routes[driver], arcs) is not None for driver, arcs in search.met())
        shared += len({driver for driver, _ in search.met()}) > 1
    assert shared >= 3
