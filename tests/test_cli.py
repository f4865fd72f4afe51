import inspect
import json
import os
import pty
import subprocess

import pytest
import vrplib
from conftest import CASES, COMMAND, COMMUTE, DELIVERY, EXAMPLES, VANS, process

import pathform as pf
from pathform.cli.options import _GROUPS
from pathform.runs.jobs.cells import PLAIN_READING
from pathform.solving.methods import METHODS


def test_output_for_people(cli):
    done = cli("solve", *COMMUTE, "--limit", "time=25", "--penalty", "time:steps:10=1")
    assert done.code == 0
    for line in (
        "status     optimal",
        "objective  12",
        "bound      12",
        "home -> centre -> tunnel -> office",
        "24 of 25, penalty 1",
    ):
        assert line in done.out


@pytest.mark.parametrize(("limit", "status"), [(30, "optimal"), (1, "infeasible")])
def test_json_is_one_strict_object_even_beside_a_solvers_py(limit, status, tmp_path):
    for name in ("solvers", "formulations", "problems"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('not ours')")
    done = process(
        "solve",
        *COMMUTE,
        "--limit",
        f"time={limit}",
        "-m",
        "arc-flow",
        "--json",
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": "."},
    )
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.returncode, result["status"]) == (0, status)
    assert {"status", "objective", "bound", "gap", "method", "seconds", "routes", "stats"} <= result.keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.csv"], "missing.csv: cannot read the file"),
        (["solve", EXAMPLES], "cannot read the file"),
        (["solve", COMMUTE[0]], "--source and --target"),
        (["solve", *COMMUTE, "-m", "arcflow"], "did you mean 'arc-flow'"),
        (["solve", *COMMUTE, "-m", "partial-path:layer=3"], "did you mean 'layers'"),
        (["solve", *COMMUTE, "-m", "partial-path:layers=x"], "whole number"),
        (["solve", *COMMUTE, "-m", "partial-path:on=tiem"], "did you mean 'time'"),
        (["solve", *COMMUTE, "--limit", "fuel=3"], "'fuel', which is not a resource"),
        (["solve", *COMMUTE, "--limit", "10"], "--limit time=10"),
        (["solve", *COMMUTE, "--limit", "time=9", "--limit", "time=1.."], "twice"),
        (["solve", *COMMUTE, "--time-limit", "-1"], "time_limit takes a number of 0 or more"),
        (["solve", *COMMUTE, "--time-limit", "nan"], "time_limit takes"),
        (["solve", *COMMUTE, "--fleet", "0"], "--fleet takes"),
        (["solve", *COMMUTE, "--out", "no/such/folder.json"], "no such folder"),
        (["solve", *COMMUTE, "--plot", "route.doc"], ".png or .svg"),
        (["solve", *VANS, "-m", "labeling"], "labeling cannot take a fleet; arc-flow can"),
        (["compare", "nothing*.csv"], "no such file"),
        (["generate", "crow", "--out", "x"], "did you mean 'crew'"),
    ],
)
def test_bad_input_gives_exit_code_2_and_one_message(arguments, message, cli):
    done = cli(*arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err and len(done.err.splitlines()) == 1


def test_a_misspelt_flag_gets_the_nearest(cli):
    done = cli("solve", *COMMUTE, "--time-limt", 3)
    assert done.code == 2 and "--time-limit" in done.err


def test_methods_lists_each_with_its_options(cli):
    listing = cli("methods").out
    assert all(
        f"{name}\n" in listing and all(f"{option}=" in listing for option in method.all_options)
        for name, method in METHODS.items()
    )


@pytest.mark.parametrize("suffix", ["json", "sol"])
@pytest.mark.parametrize("problem", [VANS, DELIVERY, [EXAMPLES / "town.vrp"]])
def test_a_saved_solution_passes_check_and_a_changed_one_fails(problem, suffix, cli, tmp_path):
    path = tmp_path / f"best.{suffix}"
    assert cli("solve", *problem, "--out", path).code == 0
    assert cli("check", problem[0], path, *(problem[1:] if suffix == "sol" else [])).code == 0
    tighter = cli("check", problem[0], path, *problem[1:7], "--limit", "load=3")
    assert tighter.code == 1 and "above its limit of 3" in tighter.out
    if suffix == "sol":
        assert vrplib.read_solution(path)["routes"]
        path.write_text(path.read_text().replace("Cost ", "Cost 1e-9\nOld "))
    else:
        path.write_text(json.dumps(json.loads(path.read_text()) | {"objective": 1e-9}))
    cheaper = cli("check", problem[0], path, *problem[1:])
    assert cheaper.code == 1 and "the stated cost is" in cheaper.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uses": 5}, "the option 'uses' cannot be 5"),
        ({"encoding": []}, "the option 'encoding' cannot be []"),
        ({"sourse": "home"}, "did you mean 'source'?"),
    ],
)
def test_bad_options_in_a_solution_file(options, message, cli, write):
    path = write("best.json", json.dumps({"routes": [], "options": options}))
    done = cli("check", COMMUTE[0], path)
    assert done.code == 2 and str(path) in done.err and message in done.err


def test_every_option_of_read_is_a_flag_and_a_column_of_the_jobs_table():
    options = set(list(inspect.signature(pf.read).parameters)[1:])
    plural = {"limit": "limits", "use": "uses", "column": "columns"}
    assert {plural.get(flag, flag) for flag in _GROUPS["reading"]} | {"rule"} == options
    assert {*PLAIN_READING, "limits", "uses", "capacity", "span", "rule"} == options


def test_parallel_arcs_survive_in_json_and_are_refused_in_sol(cli, tmp_path):
    problem = [CASES / "parallel-arcs/arcs.csv", "--source", "s", "--target", "t", "--limit", "time=10"]
    cli("solve", *problem, "--out", tmp_path / "best.json")
    assert "objective  8" in cli("check", problem[0], tmp_path / "best.json").out
    assert "parallel arcs" in cli("solve", *problem, "--out", tmp_path / "best.sol").err


@pytest.mark.parametrize("flag", ["--out", "--plot"])
def test_an_unrelated_file_is_never_overwritten(flag, cli, write):
    mine = write("mine.svg", "my own work")
    assert cli("solve", *COMMUTE, flag, mine).code == 2
    assert mine.read_text() == "my own work"


@pytest.mark.parametrize(
    ("problem", "name", "mark"),
    [(VANS, "a.png", b"\x89PNG"), (COMMUTE, "a.svg", b"office"), (DELIVERY, "a.svg", b"depot")],
)
def test_plots_with_and_without_coordinates(problem, name, mark, cli, tmp_path):
    for _ in range(2):
        assert cli("solve", *problem, "--plot", tmp_path / name).code == 0
    assert mark in (tmp_path / name).read_bytes()


@pytest.mark.long
def test_a_long_solve_shows_progress_on_a_terminal(cli, tmp_path):
    cli("generate", "pricing", "--size", 70, "--out", tmp_path)
    ours, theirs = pty.openpty()
    arguments = [
        "solve",
        "arcs.csv",
        "--nodes",
        "nodes.csv",
        "--source",
        "depot",
        "--target",
        "depot",
        "--limit",
        "load=150",
    ]
    subprocess.run(
        [*COMMAND, *arguments, "-m", "mtz", "--time-limit", "1.2"],
        cwd=tmp_path,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    os.close(theirs)
    shown = os.read(ours, 4000).decode()
    os.close(ours)
    assert "bound" in shown and "best -" in shown and "gap" in shown


def test_strict_refuses_a_start_that_cannot_be_used(cli, write):
    start = write("start.json", '{"routes": [["office", "home"]]}')
    done = cli("solve", *COMMUTE, "--start", start, "--strict")
    assert (done.code, done.out) == (2, "") and "start.json: the start cannot be used" in done.err
