"""The two promises: what a release wrote still opens, and what it offered still exists.

Each folder of `released/` was written by that release, and is never edited.
"""

import json
import shutil

import pytest
from conftest import ROOT, rows_of
from surface import surface

from pathform.runs.results_file import read_rows

RELEASE = ROOT / "tests" / "released" / "0.1.0"
PROMISED = json.loads((RELEASE / "surface.json").read_text())
VANS = ["--nodes", "vans/nodes.csv", "--vehicles", "vans/vehicles.csv"]
SPACED = ["--source", "s", "--target", "t", "--limit", "Travel Time=4", "--penalty", "travel time:quadratic:0.1"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    return tmp_path / "release"


def takes_the_same_calls(now, before):
    """Each argument keeps its name, its default and any position, and a new one has a default."""

    def by_name(signature):
        return {item.strip("*="): item for item in signature if not item.startswith("**")}

    def by_position(signature):
        return [item.rstrip("=") for item in signature if not item.startswith("*")]

    old, new = by_name(before), by_name(now)
    return (
        by_position(now)[: len(by_position(before))] == by_position(before)
        and old.keys() <= new.keys()
        and all(item.endswith("=") or not old.get(name, "=").endswith("=") for name, item in new.items())
        and len(now) - len(new) >= len(before) - len(old)
    )


def test_every_name_flag_and_column_still_exists():
    now = surface()["names"]
    lost = {owner: set(names) - set(now.get(owner, ())) for owner, names in PROMISED["names"].items()}
    assert {owner: names for owner, names in lost.items() if names or owner not in now} == {}


def test_every_call_still_fits():
    now = surface()["signatures"]
    assert [name for name, old in PROMISED["signatures"].items() if not takes_the_same_calls(now[name], old)] == []


def test_a_change_that_breaks_a_call_is_noticed():
    before = ["a", "b=", "*c=", "**options"]
    assert takes_the_same_calls(["a=", "b=", "d=", "*c=", "*e=", "**rest"], before)
    for now in ("b= a *c= **o", "a b *c= **o", "a b= **o", "a b= *c= *d **o", "a *b= *c= **o", "a b= *c="):
        assert not takes_the_same_calls(now.split(), before), now


@pytest.mark.parametrize("name", ["batch.csv", "compare.csv"])
def test_stored_results_open_whole(name, folder, cli):
    for stored, row in zip(rows_of(name), read_rows(name), strict=True):
        assert row.keys() == stored.keys()
        for column, text in stored.items():
            assert row[column] in (text.removeprefix("'"), text or None) or row[column] == float(text), column
    assert cli("report", name, "--out", "report.html").code == 0
    page = (folder / "report.html").read_text()
    assert "Best solution: 8" in page and 'class="troubles"' not in page


def test_a_stored_batch_resumes_and_solves_nothing_again(folder, cli):
    done = cli("batch", "jobs.csv", "--out", "batch.csv")
    assert done.code == 0 and "(9 from an earlier run)" in done.out and "Expected values: 5 met" in done.out
    for row, stored in zip(rows_of("batch.csv"), rows_of(RELEASE / "batch.csv"), strict=True):
        assert float(row.pop("root_gap") or -1) == pytest.approx(float(stored.pop("root_gap") or -1))
        assert row.items() >= stored.items()
    assert not (folder / "batch.earlier.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        (["vans/arcs.csv", "vans.json"], "229"),
        (["vans/arcs.csv", "vans.sol", *VANS], "229"),
        (["spaced.csv", "spaced.json"], "4.0462643699"),
        (["spaced.csv", "spaced.sol", *SPACED], "4.0462643699"),
    ],
)
def test_stored_solutions_pass_check(arguments, objective, folder, cli):
    done = cli("check", *arguments)
    assert done.code == 0 and f" {objective}" in done.out
