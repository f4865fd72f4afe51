"""What the commands write: fair summaries, the format that a name asks for, and clear words when memory runs out."""

import os
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from conftest import CASES, COMMAND, COMMUTE, rows_of
from matplotlib.figure import Figure

from pathform.cli import run
from pathform.problems.formats import reader
from pathform.problems.formats.cells import workbook
from pathform.reports.plots import charts
from pathform.reports.summary import mean_root_gaps, mean_seconds, shifted_mean, summary_note
from pathform.runs import batch, comparison, runner
from pathform.runs.agreement import annotated
from pathform.runs.jobs import job
from pathform.runs.results_file import read_rows

RESULTS = CASES / "misread" / "summary" / "results.csv"
JOBS = CASES / "misread" / "spaced-headers" / "jobs.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def profiles(rows):
    """Each method's share of runs at a ratio of 1, and at the end."""
    axes = Figure().subplots()
    charts.draw_profiles(axes, rows, {row["method"]: "black" for row in rows})
    curves = {line.get_label().strip(): line.get_xydata() for line in axes.lines}
    return {method: (curve[curve[:, 0] == 1, 1].max(), curve[-1, 1]) for method, curve in curves.items()}


def test_the_misread_summary(cli):
    rows = annotated(list(read_rows(RESULTS)))
    assert mean_root_gaps(rows) == {"A": 0.1, "B": 0.2}
    assert profiles(rows) == {"A": (100, 100), "B": (0, 50)}
    assert cli("report", RESULTS, "--out", "r.html").code == 0
    assert "The mean root gap is over the 2 of 4 runs" in Path("r.html").read_text()


def table(write, *lines):
    return annotated(list(read_rows(write("r.csv", "\n".join(["instance,method,Seed,status,seconds", *lines])))))


def test_a_method_gains_nothing_by_the_runs_that_it_lacks(write):
    easy = ["p,A,1,optimal,1", "p,A,0,optimal,2", "p,B,0,optimal,3", "p,never,0,unsupported,0", "p,typo,0,error,0"]
    hard = ["q,A,0,optimal,99", "q,B,0,unsupported,0", "q,never,0,unsupported,0", "r,A,0,optimal,99"]
    rows = table(write, *easy, *hard)
    assert mean_seconds(rows) == {"A": shifted_mean([2]), "B": shifted_mean([3])}
    assert "mean time is over the 1 of 4 runs" in summary_note(rows)
    assert profiles(rows) == {"A": (100, 100), "B": (0, 50), "never": (0, 0)}


def test_other_seeds_are_paired_but_other_problems_are_not(write, cli):
    rows = table(write, "p,A,0,optimal,1", "p,A,1,optimal,4", "p,B,2,optimal,2", "p,B,3,optimal,3")
    assert (summary_note(rows), profiles(rows)) == ("", {"A": (50, 100), "B": (50, 100)})
    rows = table(write, "p,A,0,optimal,1", "q,B,0,optimal,2")
    assert mean_seconds(rows) == {}
    assert cli("report", "r.csv", "--out", "r.html").code == 0 and "no mean time" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("name", "beginning", "part"),
    [("r.tex", "% Written", r"A & 4 of 4"), ("r.MD", "<!-- Written", "| A | 4 of 4"), ("r.out", "<!DOCTYPE", "<svg")],
)
def test_a_report_has_the_format_that_its_name_says(name, beginning, part, cli):
    for _ in range(1 + (name != "r.out")):
        assert cli("report", RESULTS, "--out", name).code == 0
    assert Path(name).read_text().startswith(beginning) and part in Path(name).read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        *(["solve", "unread.csv", "--out", name] for name in ("x.tsv", "x.XLS", "x.kml", "x.html", "x.json.gz")),
        *(["report", RESULTS, "--out", name] for name in ("x.csv", "x.pdf")),
        *(["batch", JOBS, "--out", name] for name in ("x.json", "x.xlsx", "x.tex", "x.tsv")),
        ["batch", JOBS, "--out", "out.csv", "--routes", "x.json"],
        ["batch", JOBS, "--out", "out.csv", "--report", "x.pdf"],
        ["compare", *COMMUTE, "--out", "x.json"],
        ["compare", *COMMUTE, "--report", "x.png"],
        ["export", *COMMUTE, "--out", "x.json"],
        ["generate", "grid", "--out", "x.csv"],
    ],
)
def test_a_format_that_is_not_written_is_refused_before_any_work(arguments, cli):
    done = cli(*arguments)
    assert (done.code, done.out, os.listdir()) == (2, "", [])
    assert done.err.startswith(f"error: {arguments[-1]}: ") and "name" in done.err


def test_any_other_ending_gets_json(cli):
    assert cli("solve", *COMMUTE, "-m", "labeling", "--out", "best.txt").code == 0
    assert '"format": "pathform-solution/1"' in Path("best.txt").read_text()


@pytest.fixture
def unread():
    """A pipe whose reader has left, as `head` does."""
    gone, writer = os.pipe()
    os.close(gone)
    with open(writer, "w", buffering=1) as pipe:
        yield pipe


@pytest.fixture
def no_workers(monkeypatch):
    for module in (batch, comparison):
        monkeypatch.setattr(module, "run_jobs", lambda jobs, *_: runner.run_jobs(jobs, 1, here=True))


@pytest.mark.parametrize(
    "arguments",
    [
        ["compare", *COMMUTE, "-m", "labeling", "--out", "a.csv", "--out", "b.md", "--report", "c.tex"],
        ["solve", *COMMUTE, "-m", "labeling", "--out", "a.json"],
        ["batch", JOBS, "-m", "labeling", "--out", "a.csv", "--routes", "b.csv", "--report", "c.md"],
    ],
)
def test_every_file_is_written_though_no_one_reads_the_output(arguments, unread, no_workers):
    with redirect_stdout(unread), redirect_stderr(unread):
        assert run(list(map(str, arguments))) == 0
    assert sorted(os.listdir()) == [word for word in map(str, arguments) if word.startswith(("a.", "b.", "c."))]


def test_a_process_whose_output_no_one_reads_ends_quietly(unread):
    done = subprocess.run([*COMMAND, "--version"], stdout=unread, stderr=subprocess.PIPE, timeout=200)
    assert (done.returncode, done.stderr) == (0, b"")


def exhaust(*_, **__):
    np.empty(2**60, np.int8)


@pytest.mark.parametrize(
    ("place", "arguments", "cause"),
    [
        ((reader, "assemble"), ["solve", *COMMUTE], "arcs.csv: ran out of memory while reading it"),
        (
            (workbook.Workbook, "_sheet"),
            ["solve", CASES / "misread/formulas/arcs.xlsx"],
            "arcs.xlsx: ran out of memory",
        ),
        ((batch, "ResultsStore"), ["batch", JOBS, "--out", "out.csv"], "the command ran out of memory"),
    ],
)
def test_running_out_of_memory_is_said_in_plain_words(place, arguments, cause, cli, monkeypatch):
    monkeypatch.setattr(*place, exhaust)
    done = cli(*arguments)
    assert done.code == 1 and cause in done.err and "allocate" not in done.err


@pytest.mark.parametrize("place", [(reader, "assemble"), (job, "read_bytes")])
def test_running_out_of_memory_in_a_batch_costs_one_row(place, cli, write, monkeypatch, no_workers):
    monkeypatch.setattr(*place, exhaust)
    write("a.csv", "from,to,cost\ns,t,1\n")
    assert cli("batch", write("j.csv", "instance,source,target\na.csv,s,t\n"), "--out", "out.csv").code == 1
    (row,) = rows_of("out.csv")
    assert row["status"] == "error" and "a.csv: ran out of memory while reading it; free some" in row["message"]
