"""The benchmark on fleets, with made-up measurements: which rows it asks for and keeps, and what its tables say."""

import importlib

import pytest
from conftest import ROOT, rows_of

RUNS = {  # status, objective, bound and seconds on the two problems
    "pair:auto": [("optimal", 100.01, 100.01, 1), ("feasible", -198, -250, 60)],
    "auto": [("optimal", 99, 99, 3), ("feasible", -202, -250, 60)],
    "peer:vrpsolvereasy": [("optimal", 100, 100, 7), ("unknown", "", -199, 60)],
}


def test_rows_are_measured_once_and_tabled(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    fleets, harness, instances = (
        importlib.import_module(f"benchmarks.{name}") for name in ("fleets", "harness", "instances")
    )
    write("fleets.csv", "id,instance,expected,best_known,tolerance\na/1,,100,,0.02\nx/2,,,-200,\n")
    (tmp_path / "formats").mkdir()
    write("formats/C1_10_1.sol", "Cost 100.01\n")
    monkeypatch.setattr(instances, "FOLDER", tmp_path)
    monkeypatch.setattr(instances, "_jobs", instances._jobs.__wrapped__)
    monkeypatch.setattr(harness.Harness, "path", tmp_path / "rows.csv")
    measured = []

    def measure(task):
        measured.append(task)
        run = RUNS.get(task.solver, RUNS["pair:auto"])[task.instance.endswith("x/2")]
        cells = dict(zip(("status", "objective", "bound", "seconds"), map(str, run)))
        return {**task._asdict(), **cells, "root_bound": "", "megabytes": "50", "stats": "{}"}

    monkeypatch.setattr(harness, "_measure", measure)
    with pytest.raises(SystemExit, match="--only fits 2 rows; the tables wait for 8 others"):
        fleets.against_peers(harness.Harness("fleets", only=("peer:", "easy")))
    text = fleets.against_peers(harness.Harness("fleets"))
    assert len(measured) == len(set(measured)) == 10
    assert fleets.against_peers(harness.Harness("fleets", again="ours", only=("a/1",))) == text
    assert len(measured) == 12 and len(rows_of(tmp_path / "rows.csv")) == 10

    assert "| `a` | 1 of 1 | 1 of 1 | 1 of 1 |\n| `x` | 0 of 1 | 0 of 1 | 0 of 1 |" in text
    assert "| Pathform, two threads | either proves | 1 | 1 | 7 | 7 |" in text
    assert "| Pathform, one thread | both prove | 1 | 3 | 7 | 2.33 |" in text
    assert "| Pathform, two threads | 2 of 2 | 0.50% | 1.00% | 1 of 1 | 1.00% | 1.00% |" in text
    assert text.endswith(": auto on fleets/a/1, peer:vrpsolvereasy on fleets/x/2.")


def test_days_are_tabled_by_size(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    days, harness = (importlib.import_module(f"benchmarks.{name}") for name in ("days", "harness"))
    monkeypatch.setattr(harness.Harness, "path", tmp_path / "rows.csv")
    monkeypatch.setattr(harness, "listed", lambda _: None)

    def measure(task):
        ours = ("optimal", 100, 100) if "/100/" in task.instance else ("feasible", 100, 94)
        run = ("feasible", 125, "") if task.solver.startswith("peer:") else ours
        cells = dict(zip(("status", "objective", "bound"), map(str, run)))
        return {**task._asdict(), **cells, "seconds": "3", "root_bound": "", "megabytes": "50", "stats": "{}"}

    monkeypatch.setattr(harness, "_measure", measure)
    text = days.against_pyvrp(harness.Harness("days"))
    assert (
        "| 40 | 1 of 6 | 5.00% | 6.00% |  |  | 50 |\n| 60 | 1 of 3 | 4.00% | 6.00% | -20.00% | -20.00% | 50 |" in text
    )
