"""Each column of a jobs table is applied, carried as a label, or named in a warning."""

import random
import string
import warnings
from pathlib import Path

import pytest

from pathform.problems import InputError, InputWarning
from pathform.runs.jobs.table import read_jobs

ARCS = "from,to,cost,time,load\ns,a,1,5,1\na,t,1,5,1\ns,t,9,1,1\n"
ENDS = {"source": "s", "target": "t"}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(ARCS)


def jobs_with(header, *cells, sweeps=(), **reading):
    Path("j.csv").write_text(f"instance,{header}\n" + "".join(f"a.csv,{cell}\n" for cell in cells), encoding="utf-8")
    return read_jobs("j.csv", [], ENDS | reading, {}, sweeps)


def plain_key():
    return jobs_with("note", "x")[0].key


@pytest.mark.parametrize(
    ("header", "cell", "advice"),
    [
        ("demand_factor", "1.2", "another file under 'instance' or 'nodes'"),
        ("Shift End", "17:00", "'limit_time' ends every route"),
        ("shift_start", "8:00", "another table of them under 'vehicles'"),
        ("max_vehicles", "3", "'fleet' sets the most vehicles"),
        ("max_load", "3", "'capacity_load' bounds"),
        ("min_time", "3", "a range such as 5.. under 'limit_time'"),
        ("max_stops", "3", "the options are"),
        ("objective", "fastest", "the options are"),
        ("Zuschlag", "20%", "the options are"),
        ("tolls", "no", "the options are"),
        ("matrix", "a.csv", "the options are"),
        ("visit", "Monday", "none of its cells is a value"),
    ],
)
def test_a_column_that_does_nothing_is_named_once_with_what_would(header, cell, advice):
    with pytest.warns(InputWarning) as caught:
        filled, _, empty = jobs_with(header, cell, cell, "")
    assert [str(item.message) for item in caught] == list(filled.warnings) and len(caught) == 1
    assert repr(header) in filled.warnings[0] and advice in filled.warnings[0] and empty.warnings == ()
    assert jobs_with(header, cell, columns={header: "label"})[0].key == filled.key == plain_key()
    with pytest.raises(InputError, match=header):
        jobs_with(header, cell, strict=True)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("scenario", "3"), ("Run ID", "17"), ("Date", "2027-03-04"), ("driver notes", "5"), ("Kunde", "Nord GmbH")],
)
def test_a_plain_label_draws_none(header, cell):
    assert jobs_with(header, cell, strict=True)[0].cells == {header: cell}


def test_a_row_says_for_itself_what_is_a_label_and_whether_it_is_strict():
    with pytest.warns(InputWarning, match="demand_factor"):
        told, strict, loose = jobs_with("demand_factor,columns,strict", "2,demand_factor=label,yes", "2,,yes", "2,,no")
    assert (told.error, told.warnings, loose.error) == ("", (), "") and "demand_factor" in strict.error


def test_a_header_can_be_given_an_option_as_its_meaning():
    (job,) = jobs_with("Deadline", "4", columns={"deadline": "limit_time"})
    assert job.key == jobs_with("limit_time", "4")[0].key and job.cells == {"Deadline": "4"}


def test_a_meaning_holds_for_the_problem_too_if_that_has_the_column():
    Path("a.csv").write_text(ARCS.replace("load", "toll"))
    (job,) = jobs_with("toll", "4", columns={"toll": "label"})
    assert [item.name for item in job.load().resources] == ["time"]
    (job,) = jobs_with("toll", "4", columns={"jobs.toll": "label"})
    assert [item.name for item in job.load().resources] == ["time", "toll"]


def test_a_meaning_for_the_problems_column_leaves_an_option_of_that_name_alone():
    Path("a.csv").write_text(ARCS.replace("load", "fleet"))
    assert jobs_with("fleet", "2", columns={"fleet": "label"})[0].reading["fleet"] == 2


def test_the_cell_adds_to_the_flag_and_both_can_be_swept():
    (job,) = jobs_with("columns,visit", "load=kg,ALL", columns={"Load": "label", "time": "label"})
    problem = job.load()
    assert [item.name for item in problem.resources] == ["kg"] and problem.required.sum() == 1
    jobs = jobs_with("note", "x", sweeps=[("visit", ["all", "any"]), ("columns", ["load=kg"])])
    assert [(job.load().required.sum(), job.load().resources[1].name) for job in jobs] == [(1, "kg"), (0, "kg")]


def test_a_bound_applies_though_the_problem_cannot_be_read_without_it():
    Path("n.csv").write_text("node,kg_drop\na,3\n")
    assert jobs_with("nodes,capacity_kg", "n.csv,5", strict=True)[0].load().vehicles[0].capacity == {"kg": 5}
    Path("a.csv").write_text("name,x,y,due_time\ns,0,0,\nt,3,4,9:00\n")
    assert jobs_with("span_time", "30", sweeps=[("speed", [50])])[0].load().vehicles[0].span == {"time": 30}


def test_a_random_column_is_applied_or_named_or_a_label():
    chance, plain, seen = random.Random(24), plain_key(), []
    ruling = ["max", "min", "limit", "capacity", "span", "time", "load", "demand", "shift", "fleet", "speed", "factor"]
    naming, words = ["note", "comment", "id", "name"], ["north", "Smith and Sons", "second try"]
    values = ["3", "0.25", "-1", "1e3", "yes", "FALSE", "08:30", "45 min", "15%", "2..9", "a.csv"]
    for _ in range(300):
        unknown = ["".join(chance.choices(string.ascii_lowercase + "äø", k=chance.randint(6, 9))) for _ in range(6)]
        parts = chance.sample(ruling + naming + unknown, chance.randint(1, 2))
        header = chance.choice(["_", " ", "-"]).join(map(chance.choice([str.lower, str.title, str.upper]), parts))
        cell = chance.choice(chance.choice([values, values, words]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            (job,) = jobs_with(header, cell)
        if job.key != plain or job.id != "1":
            seen.append("applied or refused")
        elif any(repr(header) in str(item.message) for item in caught):
            seen.append("named")
        else:
            seen.append("label")
            is_text = cell in words and not set(parts) & set(ruling)
            assert (parts[-1] in naming or is_text) and job.cells[header] == cell, (header, cell)
    assert min(map(seen.count, ("applied or refused", "named", "label"))) >= 15
