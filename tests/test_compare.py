import html
import os
import re
import shutil
import subprocess

import pytest
from conftest import COMMUTE, DELIVERY, EXAMPLES, FORMULATIONS, VANS, delivery, rows_of

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits
from pathform.problems import InputWarning
from pathform.reports.summary import shifted_mean
from pathform.runs import comparison
from pathform.runs.results_file import read_rows

NASTY = ["=1+1", "<script>alert(1)</script>", "$a_b$ & 100% #1 \\x{}", "'@quoted"]


def test_the_table_has_every_formulation_and_measure():
    table = pf.compare(delivery(20, first=9))
    assert table.method.tolist() == FORMULATIONS and set(table.status) == {"optimal"} and table.objective.nunique() == 1
    assert (table.lp_bound <= table.root_bound + 1e-6).all() and (table.root_gap >= 0).all()
    assert table[["variables", "rows", "nonzeros", "tree_nodes", "build_seconds", "solve_seconds"]].notna().all().all()
    assert "subtour:" in table.cuts_by_family[0] and set(table.aids) == {"heuristic reduce"}


def test_seeds_aids_and_root_bounds():
    table = pf.compare(
        [delivery(20), delivery(25)], ["mtz", "arc-flow:reduce=yes"], seeds=2, aids=False, root_only=True
    )
    assert table.seed.tolist() == [0, 1] * 4 and table.aids.tolist() == ["", "", "reduce", "reduce"] * 2
    assert table.root_bound.notna().all() and table.tree_nodes.isna().all()


def test_folders_and_globs(tmp_path):
    for name in ("a.vrp", "b.vrp", "b.sol"):
        shutil.copy(EXAMPLES / "town.vrp", tmp_path / name)
    for given in (tmp_path, f"{tmp_path}/*.vrp"):
        assert [os.path.basename(name) for name in pf.compare(given, ["arc-flow"]).instance] == ["a.vrp", "b.vrp"]


def test_a_formulation_that_cuts_off_the_optimum_is_flagged():
    class TooShort:
        def build(self, model):
            model.add_rows("short", model.stops.sum() <= 1)

    with pytest.warns(InputWarning, match="disagrees"):
        table = pf.compare(
            delivery(20), ["arc-flow", Formulation("mine", [ArcFlow(), ResourceLimits(), LazySubtours(), TooShort()])]
        )
    assert "mine claims a bound" in table.conflict[0] and "arc-flow found" in table.conflict[1]


def test_contradicting_methods_give_exit_code_1(cli, monkeypatch):
    def one_lies(jobs, *_):
        for job, outcome in real(jobs, 1, None, True):
            yield (
                job,
                outcome | ({"status": "infeasible", "objective": None, "bound": None} if job.method == "mtz" else {}),
            )

    real = comparison.run_jobs
    monkeypatch.setattr(comparison, "run_jobs", one_lies)
    done = cli("compare", *COMMUTE, "-m", "mtz", "-m", "labeling")
    assert done.code == 1 and "against infeasibility here" in done.err


def test_an_unsupported_method_is_a_row_and_no_failure(cli):
    done = cli("compare", *VANS, "-m", "arc-flow", "-m", "labeling")
    assert done.code == 0 and "labeling cannot take a fleet" in done.out and re.search(r"arc-flow +1 of 1", done.out)


def test_shifted_mean():
    assert shifted_mean([0, 3]) == pytest.approx(1)


@pytest.mark.long
def test_users_text_stays_text_everywhere(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=a_b$%<i>&.csv"
    write(name, "from,to,cost\n" + "".join(f"{tail},{head},1\n" for tail, head in zip(NASTY, NASTY[1:])))
    outs = [word for suffix in ("csv", "md", "tex") for word in ("--out", f"t.{suffix}")]
    for _ in range(2):
        assert (
            cli(
                "compare", name, "--source", NASTY[0], "--target", NASTY[-1], "-m", "mtz", *outs, "--report", "r.html"
            ).code
            == 0
        )
    assert not any(cell.startswith(("=", "@", "+")) for cell in rows_of("t.csv")[0].values())
    (row,) = read_rows("t.csv")
    assert (row["instance"], row["routes"]) == (name, " -> ".join(NASTY))
    assert r"=a\_b\$\%\textless{}i\textgreater{}\&.csv" in (tmp_path / "t.tex").read_text()
    assert "<i>" not in (tmp_path / "t.md").read_text()
    page = (tmp_path / "r.html").read_text()
    assert "<script>alert" not in page and "<i>" not in page and "&lt;script&gt;alert" in page


def test_compare_overwrites_nothing_but_its_own(cli, write):
    for name in ("notes.csv", "paper.tex"):
        mine = write(name, "id,instance,method,status\n1,a,b,optimal\n")
        assert cli("compare", *COMMUTE, "--out", mine).code == 2
        assert mine.read_text().endswith("optimal\n")


BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
PROBE = """<script>
const column = [...document.querySelectorAll("#results th")].find(th => th.textContent === "variables");
const rows = () => [...document.querySelectorAll("#results tbody tr")];
const cells = () => rows().map(row => row.cells[column.cellIndex].textContent);
column.click(); const up = cells(); column.click();
const drawn = [...document.querySelectorAll("svg")].filter(svg => svg.getBoundingClientRect().height > 100).length;
document.title = [up.join(" "), cells().join(" "), drawn, performance.getEntriesByType("resource").length].join("|");
</script>"""


@pytest.mark.long
def test_the_report_is_self_contained_and_sorts_in_a_browser(cli, tmp_path):
    cli(
        "compare",
        *DELIVERY[:-1],
        "load=20",
        "-m",
        "multi-commodity",
        "-m",
        "arc-flow",
        "-m",
        "mtz",
        "--out",
        tmp_path / "r.csv",
    )
    assert cli("report", tmp_path / "r.csv", "--out", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text()
    assert all(
        part in page for part in ("Summary", "Performance profiles", "Root gaps", "Best solution", "highspy=", "cores")
    )
    assert not re.search(r"https?:|src=|<link", page)
    if BROWSER is None:
        pytest.skip("there is no Chromium on the PATH")
    (tmp_path / "probe.html").write_text(page.replace("</body>", PROBE + "</body>"))
    quiet = [
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    quiet += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        BROWSER,
        "--headless",
        *(f"--{flag}" for flag in quiet),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
    ]
    dom = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=90
    ).stdout
    up, down, drawn, fetched = html.unescape(re.search("<title>(.*?)</title>", dom).group(1)).split("|")
    sizes = sorted(int(row["variables"]) for row in rows_of(tmp_path / "r.csv"))
    assert up.replace(",", "").split() == [str(size) for size in sizes] and down.split() == up.split()[::-1]
    assert (drawn, fetched) == ("4", "0")
