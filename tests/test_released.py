"""The two promises: what a release wrote still opens, and what it offered still exists.

Each folder of `released/` was written by that release, and is never edited.
"""

import json
import shutil

import pytest
from conftest import ROOT, rows_of
from surface import surface

from pathform.runs.results_file import read_rows

RELEASED = ROOT / "tests" / "released"
PROMISED = {path.parent.name: json.loads(path.read_text()) for path in sorted(RELEASED.glob("*/surface.json"))}
ADDED_COLUMNS = {"warnings"}
VANS = ["--nodes", "vans/nodes.csv", "--vehicles", "vans/vehicles.csv"]
COURIERS = ["--undirected", *(f"--{name}=couriers/{name}.csv" for name in ("nodes", "vehicles", "pairs"))]
SPACED = ["--source", "s", "--target", "t", "--limit", "Travel Time=4", "--penalty", "travel time:quadratic:0.1"]


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / release, tmp_path / "release"))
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


@pytest.mark.parametrize("release", PROMISED)
def test_every_name_flag_and_column_still_exists(release):
    now = surface()["names"]
    lost = {owner: set(names) - set(now.get(owner, ())) for owner, names in PROMISED[release]["names"].items()}
    assert {owner: names for owner, names in lost.items() if names or owner not in now} == {}


@pytest.mark.parametrize("release", PROMISED)
def test_every_call_still_fits(release):
    now, before = surface()["signatures"], PROMISED[release]["signatures"]
    assert [name for name, old in before.items() if not takes_the_same_calls(now[name], old)] == []


def test_a_change_that_breaks_a_call_is_noticed():
    before = ["a", "b=", "*c=", "**options"]
    assert takes_the_same_calls(["a=", "b=", "d=", "*c=", "*e=", "**rest"], before)
    for now in ("b= a *c= **o", "a b *c= **o", "a b= **o", "a b= *c= *d **o", "a *b= *c= **o", "a b= *c="):
        assert not takes_the_same_calls(now.split(), before), now


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in PROMISED for name in ("batch.csv", "compare.csv")] + [("0.2.0", "sweep.csv")],
)
def test_stored_results_open_whole(name, folder, cli):
    for stored, row in zip(rows_of(name), read_rows(name), strict=True):
        assert row.keys() == stored.keys() | ADDED_COLUMNS
        for column, text in stored.items():
            assert row[column] in (text.removeprefix("'"), text or None) or row[column] == float(text), column
    assert cli("report", name, "--out", "report.html").code == 0
    page = (folder / "report.html").read_text()
    assert "Best solution: 8" in page and 'class="troubles"' not in page


@pytest.mark.parametrize(
    ("release", "arguments", "said"),
    [
        ("0.1.0", "jobs.csv --out batch.csv", ["(9 from an earlier run)", "Expected values: 5 met"]),
        ("0.2.0", "jobs.csv --out batch.csv", ["(6 from an earlier run)", "Expected values: 3 met"]),
        ("0.2.0", "swept.csv --sweep limit_time=25,30 --out sweep.csv", ["(2 from an earlier run)"]),
    ],
)
def test_a_stored_batch_resumes_and_solves_nothing_again(release, arguments, said, folder, cli):
    done, name = cli("batch", *arguments.split()), arguments.split()[-1]
    assert done.code == 0 and all(words in done.out for words in said)
    for row, stored in zip(rows_of(name), rows_of(RELEASED / release / name), strict=True):
        assert float(row.pop("root_gap") or -1) == pytest.approx(float(stored.pop("root_gap") or -1))
        assert row.items() >= stored.items()
    assert not list(folder.glob("*.earlier.csv"))


@pytest.mark.parametrize(
    ("release", "arguments", "objective"),
    [
        ("0.1.0", ["vans/arcs.csv", "vans.json"], "229"),
        ("0.1.0", ["vans/arcs.csv", "vans.sol", *VANS], "229"),
        ("0.1.0", ["spaced.csv", "spaced.json"], "4.0462643699"),
        ("0.1.0", ["spaced.csv", "spaced.sol", *SPACED], "4.0462643699"),
        ("0.2.0", ["couriers/arcs.csv", "couriers.json"], "63"),
        ("0.2.0", ["couriers/arcs.csv", "couriers.sol", *COURIERS], "63"),
        ("0.2.0", ["stops.csv", "most.json"], "44.1152366"),
        ("0.2.0", ["near.csv", "near.json"], "21.7228990"),
        ("0.2.0", ["near.csv", "near.tour", "--source", "yard", "--target", "yard", "--speed", "30"], "21.7228990"),
    ],
)
def test_stored_solutions_pass_check(arguments, objective, folder, cli):
    done = cli("check", *arguments)
    assert done.code == 0 and f" {objective}" in done.out


@pytest.mark.parametrize("release", ["0.2.0"])
@pytest.mark.parametrize(("name", "flags"), [("best.json", "--limit time=30 --best 3"), ("front.json", "--front time")])
def test_lists_of_routes_keep_their_form(name, flags, folder, cli):
    """Only users' programs read these files, so a new one must hold all that a stored one does."""
    done = cli("solve", "commute.csv", "--source", "home", "--target", "office", *flags.split(), "--out", "new.json")
    stored, new = (json.loads((folder / file).read_text()) for file in (name, "new.json"))
    assert done.code == 0 and new["format"] == stored["format"] and new.keys() >= stored.keys()
    for route, before in zip(new["routes"], stored["routes"], strict=True):
        assert route.keys() >= before.keys() and route["cost"] == before["cost"]
