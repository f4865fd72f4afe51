"""Sweeps, labelled problems, and the report from a DataFrame."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import COMMUTE, EXAMPLES, rows_of
from matplotlib.figure import Figure
from test_outputs import no_workers  # noqa: F401

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits
from pathform.reports import report
from pathform.reports.names import short_names
from pathform.reports.plots.sweep_charts import courses, draw_sweep
from pathform.runs import comparison
from pathform.runs.agreement import annotated
from pathform.runs.jobs.sweep import parse_sweeps
from pathform.runs.results_file import read_rows, rows_of_frame

pytestmark = pytest.mark.usefixtures("no_workers")
ARCS = ["arcs.csv", *COMMUTE[1:]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "commute" / "arcs.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


def commute(limit):
    return pf.read("arcs.csv", source="home", target="office", limits={"time": limit})


def chart(rows):
    (course,) = courses(list(rows))
    axes = Figure().subplots()
    draw_sweep(axes, course, dict.fromkeys(course.series, "black"))
    return [(line.get_label().strip(), line.get_xydata()) for line in axes.lines if len(line.get_xydata())]


def test_a_sweep_of_a_limit_gives_problems_of_their_own_and_a_chart(cli):
    done = cli("compare", *ARCS, "-m", "mtz", "-m", "labeling", "--sweep", "limit_time=30,12,20", "--out", "r.csv")
    rows = rows_of("r.csv")
    assert done.code == 0 and not any(row["conflict"] for row in rows)
    assert [(row["instance"], row["limit_time"], row["objective"]) for row in rows[::2]] == [
        (f"arcs.csv [limit_time={limit}]", limit, best) for limit, best in [("30", "8"), ("12", ""), ("20", "16")]
    ]
    (first, objective), (_, root), (last, infeasible) = chart(read_rows("r.csv"))
    assert (first, last, infeasible[:, 0].tolist()) == ("objective", "infeasible", [12])
    np.testing.assert_allclose(objective, [[12, np.nan], [20, 16], [30, 8]])
    np.testing.assert_allclose(root[1:, 1], [16, 5.6])


def test_sweeps_combine_and_a_methods_option_goes_to_the_methods_that_have_it():
    sweeps = parse_sweeps(["layers=2,3", "time-limit=5,9", "seed=7,8"])
    reading = {"source": "home", "target": "office"}
    jobs = comparison.plan(
        "arcs.csv", ["partial-path:on=time", "mtz"], comparison.CommonOptions(reading, {}), sweeps=sweeps
    )
    assert [(job.instance, job.solving["time_limit"], job.solving["seed"], job.label) for job in jobs] == [
        (f"arcs.csv [time_limit={limit}]", limit, seed, method)
        for limit in (5, 9)
        for seed in (7, 8)
        for method in ("partial-path:on=time,layers=2", "partial-path:on=time,layers=3", "mtz")
    ]


def test_results_under_two_time_limits_stand_apart_but_can_still_conflict():
    mine = Formulation("mine", [ArcFlow(), ResourceLimits(), LazySubtours()])
    table = pf.compare(commute(30), mine, aids=False, sweep={"time_limit": [50, 90], "heuristic": ["yes", "no"]})
    assert table.method.tolist() == ["mine:heuristic=yes", "mine:heuristic=no"] * 2
    assert (table.time_limit.tolist(), table.aids.tolist()) == ([50, 50, 90, 90], ["heuristic", ""] * 2)
    rows = list(rows_of_frame(table))
    assert list(short_names(rows).values()) == ["arcs [time_limit=50]", "arcs [time_limit=90]"]
    rows[3] |= {"objective": 7.0, "bound": 7.0}
    assert "found 7" in annotated(rows)[0]["conflict"]


def test_values_may_hold_commas():
    assert parse_sweeps(["penalty=time:steps:20=5,30=9,time:quadratic:1", "limit_time=20,5;30"]) == [
        ("penalty", ["time:steps:20=5,30=9", "time:quadratic:1"]),
        ("limit_time", ["20,5", "30"]),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sweep 20,30", "write an option and its values"),
        ("--sweep time_limt=1,2", "did you mean 'time_limit'"),
        ("--sweep limit_time=20,soon", "sweep of limit_time: 'soon' is not a limit"),
        ("--sweep limit_time=20,20.0", "the value 20.0 is there twice"),
        ("--sweep limit_time=20,", "one of its values is empty"),
        ("--sweep limit_fuel=1,2", "'fuel', which is not a resource"),
        ("--sweep limit_time=20,30 --limit Time=9", "also given on its own"),
        ("--sweep seed=1,2 --seeds 3", "also given on its own"),
        ("--sweep fleet=1,2 --sweep fleet=3", "swept twice"),
        ("--sweep layers=2,3 -m mtz", "no method here leaves this option open; it is one of partial-path"),
        ("--sweep layers=2,x -m partial-path", "layers takes a whole number"),
        ("--sweep method=mtz,auto", "repeat -m"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_solve(flags, message, cli):
    done = cli("compare", *ARCS, *flags.split())
    assert (done.code, done.out) == (2, "") and message in done.err


def test_a_batch_sweeps_its_empty_cells_and_resumes(cli, write):
    table = "id,instance,Limit Time,expected\nopen,arcs.csv,40,3\nfixed,arcs.csv,13,16\n"

    def run(*flags):
        done = cli("batch", "jobs.csv", *ARCS[1:], "-m", "labeling", "--out", "o.csv", *flags)
        assert done.code == 0
        return done, [(row["id"], row["Limit Time"], row["objective"], row["verdict"]) for row in rows_of("o.csv")]

    write("jobs.csv", table)
    run()
    write("jobs.csv", table.replace("40", ""))
    done, rows = run("--sweep", "limit_time=30,40")
    assert "(2 from an earlier run)" in done.out and "leaves out their expected" in done.err
    assert rows == [
        ("open [limit_time=30]", "30", "8", ""),
        ("open [limit_time=40]", "40", "3", ""),
        ("fixed", "13", "16", "met"),
    ]
    assert chart(read_rows("o.csv"))[0][1].tolist() == [[30, 8], [40, 3]]
    assert "(3 from an earlier run)" in run("--sweep", "limit_time=25,30,40")[0].out


def test_labelled_problems():
    table = pf.compare({"tight": commute(20), "loose": commute(30)}, "labeling")
    assert dict(zip(table.instance, table.objective)) == {"tight": 16, "loose": 8}
    table = pf.compare({limit: commute(limit) for limit in (20, 30)}, "labeling")
    assert chart(rows_of_frame(table))[0][1].tolist() == [[20, 16], [30, 8]]
    assert list(short_names(list(rows_of_frame(table))).values()) == ["20", "30"]
    with pytest.raises(pf.InputError, match="a Problem is read already"):
        pf.compare(commute(20), "labeling", sweep={"limit_time": [20, 30]})
    with pytest.raises(pf.InputError, match="a label of its own"):
        pf.compare({1: commute(20), "1": commute(30)}, "labeling")


def test_joined_tables_pair_equal_problems_and_no_others():
    table = pd.concat([pf.compare(commute(limit), method) for method in ("mtz", "labeling") for limit in (20, 30)])
    rows = annotated(list(rows_of_frame(table)))
    assert list(short_names(rows).values()) == ["arcs (1)", "arcs (2)"] and not any(row["conflict"] for row in rows)


def test_a_dataframe_gives_the_files_that_the_command_gives(cli):
    table = pf.compare({"=tight": commute(20), "none": commute(12)}, ["mtz", "labeling"])
    rows = list(rows_of_frame(table.set_index(["instance", "method"])))
    assert [row["seconds"] for row in rows] == table.seconds.tolist() and rows[0]["instance"] == "=tight"
    table.to_csv("r.csv")
    for ending in (".html", ".tex"):
        assert report(table, f"a{ending}") == [Path(f"a{ending}")]
        assert cli("report", "r.csv", "--out", f"b{ending}").code == 0
        assert Path(f"a{ending}").read_text() == Path(f"b{ending}").read_text()
    assert "Best solution: 16" in Path("a.html").read_text()
    with pytest.raises(pf.InputError, match="the DataFrame.* no column 'status'"):
        report(table.drop(columns="status"), "a.html")
