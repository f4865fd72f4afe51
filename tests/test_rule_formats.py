"""The benchmark formats that state rules: Li and Lim, SOP and the dialects of VRPLIB."""

import warnings

import pytest
from conftest import INSTANCES, needs_instances, rows_of
from test_benchmark_formats import SAMPLES

import pathform as pf
from pathform.problems import InputWarning, Limit


def test_li_and_lim(write):
    path = write("x", SAMPLES["li-lim"])
    problem = pf.read(path)
    assert problem.pairs == ((2, 1, True),) and problem.vehicles[0].capacity == {"load": 10}
    assert pf.check(problem, [[0, 2, 1, 0]]).routes[0].cumulative == {"load": (0, 7, 0, 0), "time": (0, 12, 19, 24)}
    assert pf.read(path, capacity={"load": 12}).vehicles[0].capacity == {"load": 12}
    with pytest.warns(InputWarning, match="line 1: the speed 2 is not used"):
        pf.read(write("x", SAMPLES["li-lim"].replace("10 1", "10 2")))


def test_an_ordering_keeps_only_the_pairs_that_no_others_imply(write):
    path = write("x", SAMPLES["sop"])
    problem = pf.read(path)
    assert problem.pairs == ((2, 1, False), (3, 2, False)) and not problem.fleet and problem.cost.max() == 9
    assert pf.read(write("y", SAMPLES["sop"].replace("SECTION\n5\n", "SECTION\n"))).pairs == problem.pairs
    assert (3, 1, False) in pf.read(path, fleet=2).pairs  # node 3 may be on the other route


def test_folded_vehicles_keep_their_numbers(write):
    problem = pf.read(write("x", SAMPLES["sites"]))
    assert [(item.name, item.count, set(item.skills)) for item in problem.vehicles] == [
        ("type1", 2, set()),
        ("type2", 1, set()),
        ("type3", 1, {"type3"}),
    ]
    assert problem.skills == {2: {"type3"}} and problem.vehicles[0].span == {"time": 30}
    assert pf.check(problem, write("a.sol", "Route #3: 1\nRoute #4: 2\nCost 58\n")).feasible
    assert "needs the skill type3" in pf.check(problem, write("a.sol", "Route #3: 1 2\n")).faults[0]


def test_a_depot_without_vehicles_is_no_customer(write):
    problem = pf.read(write("x", SAMPLES["depots"].replace("1 3\n2 1", "1 1\n2 1")))
    assert pf.check(problem, [[1, 2, 1]]).feasible and not pf.check(problem, [[1, 2, 3, 1]]).feasible


def test_backhauls_come_last(write):
    problem = pf.read(write("x", SAMPLES["backhauls"]))
    assert pf.check(problem, [[1, 3, 2, 1]]).routes[0].cumulative == {"load": (8, 0, 7, 7)}
    assert pf.check(problem, [[1, 2, 3, 1]]).faults == tuple(
        f"route 1: there is no arc from {a} to {a + 1}" for a in (1, 2)
    )


def test_a_capacity_replaces_the_files_limit_on_that_load(write):
    (van,) = pf.read(write("x", SAMPLES["vrptw"]), capacity={"load": 30}, span={"time": 50}).vehicles
    assert (van.limit("load"), van.capacity, van.span) == (Limit(), {"load": 30}, {"time": 50})


POINTS = "TYPE: {}\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 10 10\n3 20 0\n"
POINTS += "CAPACITY: 9\nDEMAND_SECTION\n1 0\n2 1\n3 1\n"
PLAIN = POINTS.format("CVRP") + "EOF\n"
PRIZES = POINTS.format("HFVRP") + "PRIZE_SECTION\n1 0\n2 30\n3 5\nEOF\n"
SCALED = POINTS.format("HFVRP") + "VEHICLES: 1\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 110\nEOF\n"


@pytest.mark.parametrize(
    ("content", "stops", "right", "told", "wrong"),
    [
        (PLAIN, "1 2", "48.28", "rounded", ["48.29", "48.280", "48.3", "48", "nan", "0.4828"]),
        (PLAIN, "1 2", "48284", "in thousandths", ["48285", "482843", "48284.3"]),
        (PRIZES, "1", "3328", r"plus all prizes \(35\), in hundredths", ["3329", "2828"]),
        (SCALED, "1 2", "53.11", "the vehicles' costs read as hundredths", ["53.12"]),
    ],
)
def test_the_customs_of_a_stated_cost(content, stops, right, told, wrong, write):
    problem = pf.read(write("x", content))
    with pytest.warns(InputWarning, match=f"the stated cost {right} is taken for .*{told}"):
        assert pf.check(problem, write("a.sol", f"Route #1: {stops}\nCost {right}\n")).feasible
    for cost in wrong:
        assert "the stated cost is" in pf.check(problem, write("a.sol", f"Route #1: {stops}\nCost {cost}\n")).faults[0]
    assert not pf.check(problem, {"routes": [[1, 2, 3, 1]], "objective": float(right)}).feasible


@needs_instances
@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        *(("CMT6", "none", 555.43), ("Golden_1", "none", 5623.47), ("tai75a", "none", 1618.36)),
        *(("PR01", None, 1655.42), ("PR11A", None, 6655.55), ("X101-FSMFD", None, 3517024.32)),
        *(("prizes-R1_10_1", None, 2125.5 - 2736), ("X-n524-50-k125", None, 154156)),
    ],
)
def test_published_solutions(name, rounding, cost):
    problem = pf.read(INSTANCES / "formats" / f"{name}.vrp", rounding=rounding)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is taken for the routes' cost", InputWarning)
        verdict = pf.check(problem, INSTANCES / "formats" / f"{name}.sol")
    assert verdict.faults == () and round(verdict.objective, 2) == cost


@needs_instances
def test_the_public_instances_have_their_rules():
    for row in rows_of(INSTANCES / "rules.csv")[::3]:
        problem = pf.read(INSTANCES / row["instance"])
        assert ("skills" if row["id"].startswith("site") else "pairs") in problem.rules
    assert pf.solve(pf.read(INSTANCES / "sop" / "ESC07.sop"), "arc-flow").objective == 2125
