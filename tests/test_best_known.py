"""The jobs column `best_known`: its verdicts, its gaps, and stored results that had none."""

import csv
import shutil

import pytest
from conftest import ROOT, rows_of

from pathform.result import Result
from pathform.runs.jobs.table import read_jobs
from pathform.runs.rows import make_row, trouble_of


@pytest.fixture
def job_of(write):
    def read(cells):
        write("a.csv", "from,to,cost\ns,t,1\n")
        return read_jobs(write("j.csv", f"instance,Best Known,tolerance,expected\na.csv,{cells}\n"), [], {}, {})[0]

    return read


@pytest.mark.parametrize(
    ("cells", "status", "objective", "bound", "verdict", "gap"),
    [
        ("100,,", "optimal", 100, 100, "met", "0"),
        ("100,,", "feasible", 100, 90, "met", "0"),
        ("100,,", "feasible", 102, 100, "open", "0.02"),
        ("100,,", "feasible", 102, 101, "missed", "0.02"),
        ("100,1,", "feasible", 102, 101, "open", "0.02"),
        ("100,,", "optimal", 99, 99, "better", "-0.01"),
        ("100,,", "unknown", None, 101, "missed", ""),
        ("100,,", "unknown", None, 99, "open", ""),
        ("100,,", "infeasible", None, None, "missed", ""),
        ("100,,", "error", None, None, "", ""),
        ("100.0,,", "optimal", 100.04, 100.04, "met", "0"),
        ("100.0,,", "optimal", 99.96, 99.96, "met", "0"),
        ("100.0,,", "optimal", 100.25, 100.25, "missed", "0.0025"),
        ("-200,,", "feasible", -190, -250, "open", "0.05"),
        ("0,,", "feasible", 3, -1, "open", "1"),
        ("100,,99", "optimal", 99, 99, "better", "-0.01"),
        ("100,,100", "optimal", 99, 99, "missed", "-0.01"),
        (",,", "optimal", 99, 99, "", ""),
    ],
)
def test_verdict_and_gap(cells, status, objective, bound, verdict, gap, job_of):
    row = make_row(job_of(cells), Result(status, "any", objective, bound).to_dict())
    assert (row["verdict"], row["best_known_gap"]) == (verdict, gap)
    assert ("best known value" in trouble_of(row)) == (verdict == "missed")


@pytest.mark.parametrize("cell", ["infeasible", "inf", "about 7"])
def test_a_best_known_value_is_a_finite_number(cell, job_of):
    assert f"line 2, column 'Best Known': '{cell}' is not" in job_of(f"{cell},,").error


def test_a_stored_batch_gains_the_column_and_solves_nothing_again(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "released" / "0.1.0", tmp_path / "release"))
    jobs, stored = rows_of("jobs.csv"), rows_of("batch.csv")
    at = next(at for at, row in enumerate(stored) if row["objective"] == "8")

    def resume(best_known):
        with open("jobs.csv", "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*jobs[0], "best_known"])
            writer.writeheader()
            writer.writerows(job | {"best_known": best_known * (row == at)} for row, job in enumerate(jobs))
        done = cli("batch", "jobs.csv", "--out", "batch.csv", "--report", "report.md")
        assert "(9 from an earlier run)" in done.out
        return done

    done, name = resume("10"), f"job {stored[at]['id']} ({stored[at]['method']})"
    assert done.code == 0 and "Gap to the best known: mean -20.00%, worst -20.00%\n" in done.out
    assert f"Better than the best known: {name} found 8, against 10" in done.out
    assert [row["best_known_gap"] for row in rows_of("batch.csv") if row["best_known_gap"]] == ["-0.2"]
    assert "-20.00%" in (tmp_path / "release" / "report.md").read_text()
    done = resume("5")
    assert done.code == 1 and f"worst 60.00% in {name}" in done.out and "best known value: objective 8" in done.err
    assert [row["job_key"] for row in rows_of("batch.csv")] == [row["job_key"] for row in stored]
    assert not (tmp_path / "release" / "batch.earlier.csv").exists()
