"""Huge fleets, made small: the search by regions, and the short arrays that stand for long ones."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import pathform as pf
from pathform.problems import Pair, Problem, Resource, Vehicle
from pathform.problems.checker import check
from pathform.problems.numerics import divisors as gcd
from pathform.solvers.bounds.degree_bound import degree_bound
from pathform.solvers.common.clock import Stopped
from pathform.solvers.common.run import Run
from pathform.solvers.common.settings import Settings
from pathform.solvers.diagnosis import reasons as diagnosis
from pathform.solvers.heuristic import regions
from pathform.solvers.heuristic.alone import search_alone
from pathform.solvers.heuristic.portfolio import Portfolio

SIZE = 61


@pytest.fixture
def fleet(monkeypatch):
    for name, value in {"HUGE_FLEET": 3000, "_REGION": 12, "_STEPS": 10}.items():
        monkeypatch.setattr(regions, name, value)
    random = np.random.default_rng(0)
    points, (tail, head) = random.uniform(0, 50, (SIZE, 2)), np.nonzero(~np.eye(SIZE, dtype=bool))
    length, opens = np.hypot(*(points[tail] - points[head]).T), np.append([0, 0], random.integers(0, 200, SIZE - 2))
    time = Resource("time", length, np.full(SIZE, 5), opens, np.append([600, 600], opens[2:] + 120))
    load = Resource("load", 0 * length, np.append([0, 0], random.integers(1, 9, SIZE - 2)))
    vans = [
        Vehicle("van", 0, 0, {"load": 30}, count=12),
        Vehicle("cold", 1, 0, {"load": 40}, fixed_cost=50, count=5, min_count=3, skills="cold"),
    ]
    names, skills = tuple(map(str, range(SIZE))), {5: "cold", 20: "cold"}
    return Problem(names, tail, head, length, np.zeros(SIZE), np.ones(SIZE), (time, load), vans, True, skills=skills)


@pytest.mark.parametrize("paired", [False, True])
def test_regions_give_a_plan_and_improve_it(fleet, paired):
    if paired:
        order = np.argsort(fleet.resource("time").earliest).tolist()
        fleet = replace(fleet, pairs=[Pair(order[at], order[-at]) for at in (3, 4, 5)])
    search, costs = regions.RegionSearch(fleet, 0, Portfolio), []
    for _ in zip(range(3000), iter(search.step, None)):
        if (walks := search.news()) is not None:
            verdict = check(fleet, walks)
            assert verdict.faults == ()
            if len(costs := [*costs, verdict.objective]) == 3:
                break
    assert costs[0] > costs[1] > costs[2] > degree_bound(Run(fleet)) >= degree_bound(Run(fleet), on_lanes=False) > 0


def test_auto_builds_no_model(fleet):
    result = pf.solve(fleet, gap=0.95, threads=1)
    assert (result.status, result.stats["ran"], result.stats["heuristic"]) == ("feasible", ["heuristic"], "regions")


@pytest.mark.parametrize(("late", "name"), [(False, "pyvrp"), (True, "regions")])
def test_rules_make_a_smaller_fleet_large_and_its_first_plan_needs_no_lanes(fleet, monkeypatch, late, name):
    monkeypatch.setattr(regions, "HUGE_FLEET", 2 * fleet.num_arcs)
    time, load = fleet.resources
    if late:
        ruled = replace(fleet, resources=(replace(time, due=time.earliest + 30, late_cost=np.ones(SIZE)), load))
    else:
        ruled = replace(fleet, vehicles=[replace(item, span={"time": 400}) for item in fleet.vehicles])
    assert regions.is_large_fleet(ruled) and not regions.is_huge_fleet(ruled) and not regions.is_large_fleet(fleet)
    run = Run(ruled, Settings(threads=1, gap=0.99 * late))
    with pytest.raises(Stopped) if late else nullcontext():  # regions go on after their first plan
        search_alone(run, lambda: True, until_solved=True)
    assert run.verdict.feasible and run.stats["heuristic"] == name and "lanes" not in vars(run)


def test_auto_still_proves_infeasibility(fleet, monkeypatch):
    monkeypatch.setattr(diagnosis, "HUGE_FLEET", 3000)
    few = replace(fleet, vehicles=[replace(item, count=3) for item in fleet.vehicles])
    assert "of load, and the limits allow 210 in all" in pf.solve(few).message
    time, load = fleet.resources
    opens, closes = (np.where(np.arange(SIZE) == 9, 6, own) for own in (time.earliest, time.latest))
    early = replace(fleet, resources=(replace(time, earliest=opens, latest=closes), load))
    result, arrival = pf.solve(early, threads=1), 5 + fleet.cost[fleet.arcs_between("0", "9")[0]]
    assert result.status == "infeasible"
    assert result.message.startswith(f"the required node 9 fits on no route. van: time is at least {arrival:.12g} on")


@pytest.mark.parametrize(("odd", "step"), [(4.0, 2.0), (0.25, 0.25), (2**0.5, 0.0)])
def test_a_digest_misses_no_value(odd, step, monkeypatch):
    monkeypatch.setattr(gcd, "_LONG", 100)
    monkeypatch.setattr(gcd, "BLOCK", 64)
    values = 2.0 * (np.arange(20_000) % 50)
    values[12_345] = odd
    short = gcd.digest(values)
    assert (gcd.gcd(short), short.min(), short.max()) == (step, 0, 98) and len(short) < 200
