"""`max_stops` and `drive_<r>`: in the tables, in the checker, and in every fleet method against enumeration."""

import math
from collections import Counter
from dataclasses import replace

import mixed_rules
import pytest
from oracle import assert_optimal, optimum, random_problem

import pathform as pf
from pathform.output.generating import write_tables
from pathform.runs.jobs.job import problem_digest
from pathform.solving.methods import METHODS

STOPS = "name,x,y,service_time\nyard,0,0,0\na,20,0,30\nb,20,15,30\nc,0,15,30\n"


def day(write, header, cell, count=3):
    vehicles = write("vans.csv", f"vehicle,start,end,count,{header}\nvan,yard,yard,{count},{cell}\n")
    return pf.read(write("stops.csv", STOPS), vehicles=vehicles, speed=60)


@pytest.mark.parametrize("rule", ["stops", "drive"])
def test_every_fleet_method_keeps_it(rule):
    plain = [random_problem(kind, seed, 6) for seed in range(12) for kind in ("fleet", "fleet-windows", "fleet-types")]
    ruled = ((mixed_rules.Draw.onto(item, [rule], seed), item) for seed, item in enumerate(plain))
    cases, right = [own for own, item in ruled if math.inf > optimum(own) != optimum(item)][:4], Counter()
    for problem, name in ((problem, name) for problem in cases for name in METHODS):
        if "a fleet" not in METHODS[name].refuses:
            assert_optimal(pf.solve(problem, name, threads=1), optimum(problem))
            right[name] += 1
    assert len(right) == 10 and set(right.values()) == {4}


@pytest.mark.parametrize(
    ("header", "cell", "cost", "line"),
    [
        ("max_stops", "1", 120, "1 of 1"),
        ("Max Visits", "2", 90, "2 of 2"),
        ("max_stops", "", 70, "yard -> "),
        ("drive_time", "62", 90, "drives 60 of 62"),
        ("Max driving time (h)", "1", 90, "drives "),
        ("max_travel_time", "0:55", 120, "drives 0:50 of 0:55"),
        ("drive_distance", "59", 120, "drives 50 of 59"),
    ],
)
def test_the_columns_are_read_printed_and_written(header, cell, cost, line, write, tmp_path):
    problem = day(write, header, cell)
    result = pf.solve(problem)
    assert result.objective == cost and line in str(result)
    write_tables(problem, folder := tmp_path / "again")
    again = pf.read(folder / "arcs.csv", nodes=folder / "nodes.csv", vehicles=folder / "vehicles.csv")
    assert again.vehicles == problem.vehicles


@pytest.mark.parametrize(
    ("header", "cell", "fault", "reason"),
    [
        ("max_stops", 2, "3 stops, above its max_stops of 2", "use 3 of the count of stops, and the vehicles allow 2"),
        ("drive_time", 45, "driving takes 70 of time, above its limit of 45", "driving time totals at least 50"),
    ],
)
def test_a_breach_and_an_impossible_day_are_explained(header, cell, fault, reason, write):
    problem = day(write, header, cell, count=1)
    assert fault in pf.check(problem, [["yard", "a", "b", "c", "yard"]]).faults[0]
    assert reason in pf.solve(problem).message


@pytest.mark.parametrize(("cell", "cause"), [("2.5", "not a whole number"), ("-1", "negative"), ("many", "'many'")])
def test_a_bad_cell_is_named(cell, cause, write):
    with pytest.raises(pf.InputError, match=f"vans.csv, line 2, column 'max_stops'.*{cause}"):
        day(write, "max_stops", cell)


def test_a_problem_without_them_keeps_the_digest_that_stored_results_have():
    problem = pf.Problem(("s", "t"), [0], [1], [1], [0, 0], [0, 0], (), (pf.problems.Vehicle("v", 0, 1),))
    assert problem_digest(problem).startswith("7737972977533b7c")
    limited = replace(problem, vehicles=(replace(problem.vehicles[0], max_stops=0),))
    assert problem_digest(limited) != problem_digest(problem)
