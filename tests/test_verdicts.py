"""Expected values, conflicts and stated costs are compared as finely as numbers allow, and written whole."""

import json
from pathlib import Path

import pytest
from conftest import rows_of

import pathform as pf
from pathform.runs.agreement import annotated
from pathform.runs.jobs.table import read_jobs
from pathform.runs.outcome import execute
from pathform.runs.results_file import read_rows
from pathform.runs.rows import make_row

ENDS = {"source": "s", "target": "t"}


def path_of(*costs):
    nodes = ["s", *(f"n{at}" for at in range(1, len(costs))), "t"]
    return "from,to,cost\n" + "".join(f"{tail},{head},{cost}\n" for tail, head, cost in zip(nodes, nodes[1:], costs))


@pytest.fixture
def row_of(write):
    def solve(costs, expected="", tolerance=""):
        write("a.csv", path_of(*costs))
        table = write("j.csv", f"instance;expected;Tolerance\na.csv;{expected};{tolerance}\n")
        (job,) = read_jobs(table, ["labeling"], ENDS, {})
        assert not job.error
        return make_row(job, execute(job, catch_all=False)) | {"problem_key": "the same"}

    return solve


@pytest.mark.parametrize(
    ("costs", "expected", "tolerance", "verdict"),
    [
        ([9999999999990], "9999999999989", "", "missed"),
        ([999999999999989], "999999999999988", "", "missed"),
        ([9999999999989], "9999999999989", "", "met"),
        ([10000000000.58], "10000000000.57", "", "missed"),
        ([2.000000007], "2.000000006", "", "missed"),
        ([3e-12], "2e-12", "", "missed"),
        ([12.4], "12", "", "missed"),
        ([12.4], "12", "0.5", "met"),
        ([12.04], "12,0", "", "met"),
        ([12.06], "12.0", "", "missed"),
        ([12.04], "12.0", "0", "missed"),
        ([1540], "1.5e3", "", "missed"),
        ([1234.54], "1.234,5", "", "met"),
        ([1491.875], "1491.86", "0.02", "met"),
        ([1491.83], "1491.86", "0.02", "missed"),
        ([0.1, 0.2], "0.300000000000000000000", "", "met"),
        ([0.1, 0.2], "0.3", "0", "met"),
        ([1000000000.1, 11.2, -999999999.3], "12", "", "met"),
        ([1], "infeasible", "5", "missed"),
        ([1], "", "any note", ""),
    ],
)
@pytest.mark.filterwarnings("ignore:.*costs range")
def test_an_expected_value_is_compared_as_finely_as_it_is_written(costs, expected, tolerance, verdict, row_of):
    assert row_of(costs, expected, tolerance)["verdict"] == verdict


@pytest.mark.parametrize("tolerance", ["-1", "inf", "1%"])
def test_a_bad_tolerance_is_a_bad_row(tolerance, write):
    write("a.csv", path_of(1))
    (job,) = read_jobs(write("j.csv", f"instance,expected,tolerance\na.csv,1,{tolerance}\n"), [], ENDS, {})
    assert f"line 2, column 'tolerance': '{tolerance}' is not a" in job.error


@pytest.mark.parametrize(
    ("first", "second", "conflict"),
    [
        ([9999999999989], [9999999999990], True),
        ([2e-12], [3e-12], True),
        ([0.1, 0.2], [0.3], False),
        ([1000000000.1, 11.2, -999999999.3], [12], False),
    ],
)
def test_optima_conflict_unless_rounding_explains_it(first, second, conflict, row_of):
    assert [bool(row["conflict"]) for row in annotated([row_of(first), row_of(second)])] == [conflict] * 2


@pytest.mark.parametrize(
    ("first", "second", "conflict"),
    [
        ("9999999999989", "optimal,9999999999990,9999999999990", "claims a bound of 9999999999990, against a solution"),
        ("9999999999989", "unknown,,9999999999990", "of 9999999999989 here"),
        ("2.000000006", "optimal,2.000000007,", "2.000000007"),
        ("57.0230366421235", "optimal,57.02303664212346,57.02303664212346", ""),
        ("57.0230366421235", "unknown,,57.0230366431", ""),
    ],
)
def test_conflicts_in_a_table_from_elsewhere(first, second, conflict, write):
    table = f"instance,method,status,objective,bound\np,A,optimal,{first},{first}\np,B,{second}\n"
    found = annotated(list(read_rows(write("r.csv", table))))[0]["conflict"]
    assert conflict in found and bool(found) == bool(conflict)


def test_every_digit_is_written_and_checked(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cost, problem = "99999999999999.98", ["a.csv", "--source", "s", "--target", "t"]
    write("a.csv", path_of(cost))
    for name in ("best.json", "best.sol"):
        assert cli("solve", *problem, "-m", "labeling", "--out", name).code == 0
        assert cost in Path(name).read_text() and cli("check", *problem, name).code == 0
    done = cli("compare", *problem, "-m", "labeling", "--out", "r.csv", "--out", "r.tex")
    (row,) = rows_of("r.csv")
    assert row["objective"] == row["bound"] == cost == str(json.loads(row["details"])["trace"][-1][2])
    assert cost in done.out and cost in Path("r.tex").read_text()


@pytest.mark.parametrize(
    ("cost", "stated", "passes"),
    [
        (9999999999990, 9999999999989, False),
        (2.000000007, 2.000000006, False),
        (12.4, 12, False),
        (3**0.5, 1.732050808, True),
        (3**0.5, 1.73205080756888, True),
    ],
)
def test_a_stated_cost_may_be_rounded_but_not_wrong(cost, stated, passes, write):
    problem = pf.read(write("a.csv", path_of(cost)), **ENDS)
    assert pf.check(problem, {"routes": [["s", "t"]], "objective": stated}).feasible == passes
