"""Warnings stay with the results, and neither a lack of memory nor a failed write loses a job."""

import codecs
import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from conftest import EXAMPLES, ROOT

import pathform as pf
from pathform.problems import InputWarning
from pathform.reports import report
from pathform.runs import batch, comparison, runner
from pathform.runs.results_file import read_rows
from pathform.solving import solve as solving

ENDS = ["--source", "home", "--target", "office"]
BATCH = ["batch", "jobs.csv", "--out", "out.csv", *ENDS, "-m", "labeling"]
COMPARE = ["compare", "arcs.csv", *ENDS, "-m", "labeling"]
DOUBTED = "from,to,cost,load\nhome,a,1,2\na,office,1,-1\n"  # under a limit, a negative use draws a warning


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "commute" / "arcs.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text("instance,limit_time\narcs.csv,30\narcs.csv,20\n")


@pytest.fixture
def here(monkeypatch):
    """Jobs run in this process."""
    for module in (batch, comparison):
        monkeypatch.setattr(module, "run_jobs", lambda jobs, *_: runner.run_jobs(jobs, 1, here=True))


@pytest.fixture
def refuse(monkeypatch):
    """From its `attempt` on, no file can take the place of one with these names."""
    replace = Path.replace

    def arrange(*names, number=errno.ENOSPC, attempt=1):
        tried = []

        def failing(draft, target):
            tried.append(target.name)
            if target.name in names and tried.count(target.name) >= attempt:
                raise OSError(number, "Refused", str(draft))
            return replace(draft, target)

        monkeypatch.setattr(Path, "replace", failing)

    return arrange


def test_a_result_keeps_the_warnings_of_reading_and_of_solving(cli):
    Path("load.csv").write_text(DOUBTED)
    with pytest.warns(InputWarning) as caught:
        problem = pf.read("load.csv", source="home", target="office", limits={"load": 5})
        result = pf.solve(problem, "labeling", start=["home", "office"])
    assert result.warnings == tuple(str(item.message) for item in caught) and len(caught) == 2
    assert json.loads(cli("solve", "load.csv", *ENDS, "--limit", "load=5", "--json").out)["warnings"] == [
        result.warnings[0]
    ]
    assert json.loads(cli("solve", "arcs.csv", *ENDS, "--json").out)["warnings"] == []


def test_a_batch_keeps_and_prints_the_warnings_of_its_workers_and_of_its_table(cli):
    Path("load.csv").write_text(DOUBTED)
    Path("jobs.csv").write_text("instance,limit_load,demand_factor,warnings\nload.csv,5,2,mine\narcs.csv,,,\n")
    labels = ["--column", "warnings=label"]
    done = cli(*BATCH, *labels, "--jobs", 1)
    doubted, clean = read_rows("out.csv")
    assert done.code == 0 and done.err.count("negative uses") == done.err.count("column 'demand_factor'") == 1
    of_worker, of_table = doubted["warnings"].splitlines()
    assert "negative uses" in of_worker and "demand_factor" in of_table
    assert (doubted["job_warnings"], clean["warnings"]) == ("mine", "")
    assert "2 from an earlier run" in cli(*BATCH, *labels, "--column", "demand_factor=label").out
    assert next(read_rows("out.csv"))["warnings"] == of_worker
    assert cli(*BATCH, "--strict").code == 2


def test_a_comparison_keeps_them_too(cli, here):
    Path("load.csv").write_text(DOUBTED)
    arguments = ["compare", "load.csv", *ENDS, "--limit", "load=5", "-m", "labeling", "--out", "out.csv"]
    assert cli(*arguments).err.count("negative uses") == 1 and "negative" in next(read_rows("out.csv"))["warnings"]
    assert cli(*arguments, "--strict").code == 2


@pytest.mark.parametrize("header", ["warnings", "Warnings"])
@pytest.mark.parametrize("resaved", [False, True])
def test_a_released_batch_whose_jobs_had_a_column_of_warnings_resumes(header, resaved, cli, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "released" / "0.2.0", "release"))
    for path in map(Path, ("jobs.csv", "batch.csv")):
        path.write_text(path.read_text().replace(",note", f",{header}", 1))
    if resaved:
        pd.read_csv("batch.csv", dtype=str).to_csv("batch.csv", sep="\t")
    for _ in range(2):
        first = next(read_rows("batch.csv"))
        assert (first[f"job_{header}"], first["warnings"]) == ("rules", "")
        assert "6 from an earlier run" in cli("batch", "jobs.csv", "--out", "batch.csv").out
    assert not list(Path().glob("*.earlier*"))


@pytest.mark.parametrize(("has_plan", "status"), [(False, "error"), (True, "feasible")])
def test_a_job_that_ran_out_of_memory_fails_and_is_solved_again(has_plan, status, cli, here, monkeypatch):
    plan_for = solving.plan_for

    def starving(*arguments):
        plan = plan_for(*arguments)

        def solve(run):
            if has_plan:
                plan.solve(run)
                run.bound = 0.0
            raise MemoryError

        return solving.MethodPlan(solve, False)

    with monkeypatch.context() as patched:
        patched.setattr(solving, "plan_for", starving)
        done = cli(*BATCH)
    first = next(read_rows("out.csv"))
    assert done.code == 1 and done.err.count("ran out of memory") == 2
    assert (first["status"], first["objective"]) == (status, 8 if has_plan else None)
    again = cli(*BATCH)
    assert again.code == 0 and "2 jobs: 2 optimal\n" in again.out and not list(Path().glob("*.earlier*"))


def test_a_job_whose_model_memory_rules_out_fails_too(cli, here):
    for _ in range(2):
        done = cli(*BATCH[:-1], "arc-flow", "--memory", 1e-9)
        assert done.code == 1 and "ran out of memory" in done.err and "earlier run" not in done.out


@pytest.mark.parametrize("name", ["out.csv", "routes.xlsx", "report.md"])
def test_a_batch_writes_its_other_outputs_and_loses_no_job(name, cli, here, refuse):
    refuse(name, number=errno.EACCES, attempt=1 + (name == "out.csv"))
    done = cli(*BATCH, "--routes", "routes.xlsx", "--report", "report.md")
    assert done.code == 1 and done.err == f"error: {name} was not written: refused\n"
    assert all(Path(other).exists() for other in {"routes.xlsx", "report.md"} - {name})
    assert [row["status"] for row in read_rows("out.csv")] == ["optimal"] * 2


def test_a_comparison_writes_its_other_outputs_and_rescues_its_results(cli, here, refuse):
    refuse("out.csv", "out.md")
    done = cli(*COMPARE, "--out", "out.csv", "--out", "out.md", "--out", "out.tex", "--report", "report.md")
    assert done.code == 1 and done.err.splitlines() == [
        f"error: out.{ending} was not written: refused" for ending in ("csv", "md")
    ]
    assert Path("out.tex").exists() and Path("report.md").exists() and "Results: out.rescued.csv" in done.out
    assert next(read_rows("out.rescued.csv"))["status"] == "optimal"


def test_a_report_writes_its_other_files(cli, here, refuse):
    cli(*COMPARE, "--out", "out.csv")
    refuse("report.md", "summary.tex")
    done = cli("report", "out.csv", "--out", "report.md", "--figures", "figs", "--figure-format", "svg")
    assert done.code == 1 and len(done.err.splitlines()) == 2 and "summary.tex" in done.err
    assert "Report:" not in done.out and f"{len(list(Path('figs').iterdir()))} files" in done.out
    assert Path("figs/runs.tex").exists()
    with pytest.raises(OSError, match=r"report\.md was not written"):
        report("out.csv", "report.md")


@pytest.mark.parametrize("flag", ["--routes", "--report"])
def test_a_missing_folder_is_refused_before_any_solve(flag, cli):
    done = cli(*BATCH, flag, "gone/file")
    assert (done.code, done.err) == (2, "error: gone/file: cannot write there: no such folder\n")
    assert not Path("out.csv").exists()


def test_results_get_a_byte_order_mark_only_where_excel_needs_one(cli, here):
    for note, marked in (("Munich", False), ("München", True)):
        Path("jobs.csv").write_text(f"instance,note\narcs.csv,{note}\narcs.csv,\n", encoding="utf-8")
        assert ("2 from an earlier run" in cli(*BATCH).out) == marked
        assert Path("out.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked
    Path("out.csv").write_bytes(Path("out.csv").read_bytes()[:-40])
    assert "1 from an earlier run" in cli(*BATCH).out and next(read_rows("out.csv"))["note"] == "München"


def test_an_interrupted_batch_has_its_mark_and_a_file_that_never_had_one_gets_none(cli, here, monkeypatch):
    Path("jobs.csv").write_text("instance,note\narcs.csv,\narcs.csv,München\narcs.csv,\n", encoding="utf-8")
    with monkeypatch.context() as patched:
        patched.setattr(batch.ResultsStore, "finish", lambda _: None)
        assert cli(*BATCH, "--routes", "routes.csv").code == 0
    marked = Path("out.csv").read_bytes()
    assert marked.startswith(codecs.BOM_UTF8) and Path("routes.csv").exists()
    Path("out.csv").write_bytes(marked[3:])
    assert "3 from an earlier run" in cli(*BATCH).out and Path("out.csv").read_bytes().startswith(b"id,")


def test_the_lock_file_of_an_open_workbook_is_no_instance(cli, here):
    Path("days").mkdir()
    shutil.copy("arcs.csv", "days")
    Path("days/~$monday.xlsx").write_bytes(b"\x05owner")
    for given in (["days"], ["days/*"], ["days/arcs.csv", "days/~$monday.xlsx"]):
        done = cli("compare", *given, *ENDS, "-m", "labeling")
        assert done.code == 0 and "~$" not in done.out + done.err
