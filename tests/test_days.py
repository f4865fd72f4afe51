"""Generated working days: their tables, why one is impossible, and when its routes start."""

import math
from dataclasses import replace
from decimal import Decimal

import magnitudes
import mixed_rules
import numpy as np
import pytest
from oracle import FLEET_KINDS, _exact_routes, optimum, random_problem

import pathform as pf
from pathform.output.generating import write_generated
from pathform.output.visits import time_of, visits
from pathform.problems import Limit, Problem, Resource, Vehicle
from pathform.problems.checker import check
from pathform.problems.generators import generate
from pathform.solvers.diagnosis import doubts
from pathform.solvers.diagnosis.cores import on_few
from pathform.solvers.diagnosis.reasons import why_infeasible


def test_a_generated_day_reads_back_as_it_was_made_with_no_warning(tmp_path):
    for seed, size in [(0, 10), (1, 10), (2, 61)]:
        write_generated("day", seed, size, tmp_path)
        made = generate("day", seed, size)
        read = pf.read(tmp_path / "arcs.csv", nodes=tmp_path / "nodes.csv", vehicles=tmp_path / "vehicles.csv")
        assert not read.presentation.warnings and read.presentation.times == made.presentation.times
        assert (read.names, read.vehicles, read.skills) == (made.names, made.vehicles, made.skills)
        for one, other in zip(read.resources, made.resources, strict=True):
            for key in ("arc_use", "node_use", "earliest", "latest", "drop"):
                assert np.array_equal(getattr(one, key), getattr(other, key))


def day(vans, service, opens=None, closes=None, *, leg=10.0, drop=None, **fields):
    """Stops a, b, c… with a depot, all `leg` apart. The lists leave the depot out."""
    size = len(service) + 1
    tail, head = np.nonzero(~np.eye(size, dtype=bool))
    windows = [side and [idle, *side] for side, idle in ((opens, -math.inf), (closes, math.inf))]
    resources = [Resource("time", np.full(len(tail), leg), [0, *service], *windows)]
    resources += [Resource("load", np.zeros(len(tail)), np.zeros(size), drop=[0, *drop])] if drop else []
    vehicles = [Vehicle(name, 0, 0, **own) for name, own in vans.items()]
    names, costs = ("depot", *"abcdefghijklmnop"[: size - 1]), (np.ones(len(tail)), np.zeros(size))
    return Problem(names, tail, head, *costs, np.ones(size, bool), resources, vehicles, fleet=True, **fields)


EARLY, LATE = ({"shift": {"time": Limit(*hours)}, "capacity": {"load": 10}} for hours in ((0, 200), (200, 400)))
IMPOSSIBLE = {
    "a, b and c use 12 of load to drop, and the one vehicle that can serve them (late) has room for 10": day(
        {"early": EARLY, "late": LATE}, [0] * 4, [300, 300, 300, 0], drop=[4, 4, 4, 1]
    ),
    "a, b, c, d and e each use at least 4 of load to drop, and the 2 vehicles have room for 4 of these 5": day(
        {"van": {"count": 2, "capacity": {"load": 11}}}, [0] * 6, drop=[4, 4, 4, 4, 4, 1]
    ),
    "a, b, c, d and e must be served from 50 to 80, and the 2 vehicles have room for 4 of these 5 in that period": day(
        {"van": {"count": 2}}, [10] * 6, [50] * 6, [80] * 5 + [500]
    ),
    "a and b cannot share a route, and there is only 1 vehicle: for b after a, time takes at least 300 from start to "
    "end, against a span of 200": day({"van": {"span": {"time": 200}}}, [0, 0], [0, 300], [20, 400]),
}


@pytest.mark.parametrize("reason", IMPOSSIBLE)
def test_reasons_see_shifts_and_spans(reason):
    assert why_infeasible(IMPOSSIBLE[reason]).startswith(reason) and optimum(IMPOSSIBLE[reason]) == math.inf


@pytest.mark.parametrize(
    ("unit", "origin"), [("1", 0), ("0.1", 1_700_000_000), ("0.000000007", 0), ("1234567.89", 0), ("300000000000", 7)]
)
def test_a_day_that_just_fits_gets_no_reason_and_a_shorter_one_does(unit, origin):
    def times(count, since=0):
        return float(count * Decimal(unit) + since)

    def days(less):
        shift, rest = Limit(times(3, origin), times(28 - less, origin)), {"leg": times(1)}
        windows = [times(9, origin)] * 6, [times(25 - less, origin)] * 6
        yield day({"van": {"count": 2, "shift": {"time": shift}}}, [times(7)] * 6, **rest)
        yield day({"van": {"count": 2, "span": {"time": times(25 - less)}}}, [times(7)] * 6, windows[0], **rest)
        yield day({"van": {"count": 2}}, [times(7)] * 6, *windows, **rest)
        yield day({"van": {"count": 2, "capacity": {"load": times(21 - less)}}}, [0] * 6, drop=[times(7)] * 6)
        apart = [times(0, origin), times(40, origin)], [times(5, origin), times(50, origin)]
        yield day({"van": {"span": {"time": times(37 - less)}}}, [0, 0], *apart, **rest)

    for fitting, short in zip(days(0), days(1)):
        plan = ["abc", "def"] if fitting.num_nodes > 3 else ["ab"]
        assert pf.check(fitting, [["depot", *stops, "depot"] for stops in plan]).feasible
        assert not why_infeasible(fitting) and why_infeasible(short)


def drawn(seed):
    """A problem of any rules and numbers, with any share of its nodes required."""
    random = np.random.default_rng(seed)
    fleet = FLEET_KINDS[seed // 4 % len(FLEET_KINDS)]
    problem = [mixed_rules.case, magnitudes.case, lambda _: random_problem(fleet, seed), mixed_rules.case][seed % 4](
        seed
    )
    return replace(problem, required=random.random(problem.num_nodes) < random.uniform(0.3, 1.3))


def falsely_impossible(seeds):
    """The feasible problems that get a reason or an infeasible relaxation, and how many are feasible."""
    feasible = [problem for problem in map(drawn, seeds) if problem.required.any() and optimum(problem) < math.inf]
    wrong = [(problem.name, reason) for problem in feasible if (reason := why_infeasible(problem))]
    for problem in feasible:
        small = on_few(problem, np.flatnonzero(problem.required)[:4])
        wrong += [(problem.name, "relaxed")] * (small is not None and optimum(small) == math.inf)
    return wrong, len(feasible)


def test_no_feasible_problem_is_called_impossible():
    wrong, checked = falsely_impossible(range(48))
    assert not wrong and checked > 12


def test_a_reason_ends_a_search_that_has_no_plan(monkeypatch):
    monkeypatch.setattr(doubts, "_SOON", -1.0)
    problem = generate("day", 2, 61)
    short = replace(problem, vehicles=[replace(van, span={"time": 100}) for van in problem.vehicles])
    result = pf.solve(short, threads=1, time_limit=20)
    assert result.status == "infeasible" and "the vehicles allow 10:00 in all" in result.message


KNOT = day({"van": {}}, [1, 0, 0, 0, 0, 0], [20, 40, 15, 0, 0, 0], [20, 40, 45, 900, 900, 900])
"""The stop c fits neither before a, nor between a and b, nor after b."""


@pytest.mark.parametrize("proven_first", [True, False])
def test_a_small_set_is_named_where_no_simple_reason_holds(proven_first, monkeypatch):
    monkeypatch.setattr(doubts, "_SOON", math.inf if proven_first else -10.0)
    assert not why_infeasible(KNOT)
    result = pf.solve(KNOT, threads=1)
    assert result.status == "infeasible" and result.message.startswith("no plan serves all of a, b and c, even")


def test_a_search_that_gave_way_in_vain_goes_on(monkeypatch):
    monkeypatch.setattr(doubts, "_SOON", -10.0)
    monkeypatch.setattr(doubts.Doubts, "_overloaded", doubts.Doubts._suspected)
    problem = replace(KNOT, vehicles=[replace(KNOT.vehicles[0], count=2)])
    result = pf.solve(problem, threads=1)
    assert (result.status, result.objective) == ("optimal", optimum(problem))


def test_each_stop_that_is_left_out_has_its_reason():
    vans = {"fridge": {"capacity": {"load": 10}, "skills": "cold"}, "plain": {"capacity": {"load": 12}}}
    problem = day(vans, [0] * 4, drop=[4, 5, 9, 13], skills=dict.fromkeys([1, 2, 3], "cold"))
    result = pf.solve(problem, allow_unserved=True, threads=1)
    full, heavy = result.unserved_reasons["c"], result.unserved_reasons["d"]
    assert full.startswith("only fridge can serve it, and no place was found for it in this plan: on fridge after")
    assert full.endswith("load on board is 18 at the start, above its capacity of 10")
    assert heavy.startswith("it fits on no route. fridge: the stop drops 13 of load, against a capacity of 10; plain")
    assert f"c: {full}" in str(result) and result.to_dict()["unserved_reasons"] == {"c": full, "d": heavy}
    assert result.to_frame()["reason"].dropna().tolist() == [full, heavy]


@pytest.mark.parametrize(
    ("rules", "start"),
    [
        ({}, 175),
        ({"latest": [999, 120, 999]}, 110),
        ({"windows": {1: [(20, 60), (190, 300)]}}, 50),
        ({"due": [math.inf, 70, math.inf], "late_cost": [0, 1, 0]}, 60),
        ({"due": [math.inf, 5, math.inf], "late_cost": [0, 1, 0]}, 10),
    ],
)
def test_a_plan_starts_as_late_as_it_can(rules, start):
    problem = day({"van": {}}, [5, 5], [20, 200], pairs=[(1, 2, True)])
    result = pf.solve(replace(problem, resources=[replace(problem.resources[0], **rules)]), threads=1)
    assert result.to_frame()["start"].iloc[[0, -1]].tolist() == [start, 215] and f"starting at {start}" in str(result)
    assert result.routes[0].cumulative["time"] == (0, 25, 205, 215)


TIMED = ["shifts", "span", "windows", "lateness", "factors"]


def test_the_late_start_is_the_latest_that_changes_nothing():
    """A shift that begins then gives the same end and cost, and one that begins later does not."""
    moved = 0
    for seed in range(40):
        rules = [name for turn, name in enumerate(TIMED) if seed >> turn & 1]
        problem = mixed_rules.Draw.onto(
            random_problem(["windows", "windows-penalty"][seed % 5 == 0], seed), rules, np.random.default_rng(seed)
        )
        vehicle, time = problem.routes[0], time_of(problem)
        for *_, arcs in list(_exact_routes(problem, vehicle))[:4] if time and time.has_windows else ():
            route = check(problem, [(0, arcs)]).routes[0]
            start, outcomes = visits(problem, route, time)[0].start, []
            for begins in (start, start + 0.01):
                shift = replace(vehicle.shift.get(time.name, Limit()), lower=begins)
                later = replace(
                    problem,
                    vehicles=[replace(own, shift={**own.shift, time.name: shift}) for own in problem.vehicles[:1]]
                    + list(problem.vehicles[1:]),
                )
                own = check(later, [(0, arcs)]).routes[0]
                outcomes.append(not own.faults and (own.cost, own.totals) == (route.cost, route.totals))
            assert outcomes == [True, False], (seed, arcs)
            moved += start > route.cumulative[time.name][0]
    assert moved >= 10
