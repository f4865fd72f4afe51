"""Tables and figures for a paper."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from conftest import CASES, COMMUTE, delivery
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist
from test_outputs import no_workers  # noqa: F401

import pathform as pf
from pathform.reports.documents import document
from pathform.reports.measures import OBJECTIVE, SECONDS
from pathform.reports.names import short_names
from pathform.reports.paper_tables import holm, instances_table, pairs_table
from pathform.reports.plots import layout
from pathform.reports.plots.figures import figure
from pathform.reports.plots.layout import positions
from pathform.reports.plots.route_plot import draw_routes
from pathform.runs.agreement import annotated
from pathform.runs.results_file import read_rows
from pathform.solving import solve as solving

RESULTS = CASES / "misread" / "summary" / "results.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results(lines, header="instance,method,seed,status,seconds,objective"):
    Path("r.csv").write_text("\n".join([header, *lines]))
    return annotated(list(read_rows("r.csv")))


def test_seeds_are_folded_and_the_best_is_bold():
    lines = ["p,A,0,optimal,0,7", "p,A,1,optimal,3,7", "p,B,0,optimal,2,7", "p,B,1,optimal,2,7"]
    lines += ["q,A,0,optimal,0,5", "q,A,1,feasible,8,6", "q,B,0,optimal,7,5", "q,B,1,optimal,7,5"]
    rows = results([*lines, "r,A,0,unknown,60,", "r,B,0,unsupported,0,"])
    sheet = instances_table(rows, SECONDS)
    assert sheet.body == [["p", "7", "1.00", "2.00"], ["q", "5", "2.00 (1/2)", "7.00"], ["r", "-", ">60", "n/a"]]
    assert sheet.bold == {(0, 2), (1, 3)}
    assert r"p & 7 & \textbf{1.00} & 2.00 \\" in document(rows, ".tex")
    assert "| q | 5.5 | **5** |" in document(rows, ".md")


def test_pairs_have_wins_losses_and_an_exact_test():
    times = {"A": [1] * 8, "B": [2, 3, 4, 5, 6, 7, 8, 1.01], "C": [0.9, 0.8, 3, 4, 5, 6, 7, 8]}
    lines = [f"p{at},{m},{s},optimal,{t},1" for m in times for at, t in enumerate(times[m]) for s in (0, 1)]
    first, second, _ = pairs_table(results(lines), SECONDS).body
    assert first == ["A", "B", "7", "1", "0", f"{2 / 2**7:.3f}", f"{3 * 2 / 2**7:.3f}"]
    assert second[:6] == ["A", "C", "6", "0", "2", f"{2 * 5 / 2**8:.3f}"]  # 5 sets of ranks sum to at most 1 + 2
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_stopped_runs_tie_or_lose_and_seeds_count_singly_on_one_problem():
    lines = ["p,A,0,feasible,9,5", "p,B,0,unknown,5,", "p,A,1,optimal,9,4", "p,B,1,feasible,5,6"]
    assert pairs_table(results(lines), SECONDS).body[0][2:5] == ["1", "1", "0"]
    assert pairs_table(results(lines), OBJECTIVE).body[0][2:5] == ["2", "0", "0"]
    assert pairs_table(results(lines[:2]), SECONDS) is None


def test_names_are_short_and_distinct():
    names = {
        "/data/set/A-n32-k5.vrp": "A-n32-k5",
        "/data/one/x.txt.gz": "one/x",
        r"C:\data\two\x.txt": "two/x",
        "/data/town/arcs.csv": "town",
        "/data/y.vrp": "y.vrp",
        "/data/y.tsp": "y.tsp",
        "/data/bare": "bare",
        "load/2 = 0.5": "load/2 = 0.5",
    }
    rows = results(f"{path},A,0,optimal,1,1" for path in names)
    assert list(short_names(rows).values()) == list(names.values()) and "data" not in document(rows, ".tex")
    header = "id,instance,method,status,limit_time,problem_key"
    for ids, marks in [("ab", "ab"), ("12", ["limit_time=20", "limit_time=30"])]:
        rows = results([f"{ids[0]},t.csv,A,optimal,20,k1", f"{ids[1]},t.csv,A,optimal,30,k2"], header)
        assert list(short_names(rows).values()) == [f"t ({mark})" for mark in marks]


def test_a_large_table_is_cut_into_pieces_that_fit_a_page():
    methods = ["single-commodity", "partial-path:layers=4,on=load", *(f"multi-commodity-{at}" for at in range(4))]
    names = [*(f"A_n{at}" for at in range(44)), "[a] 50% & $x$ " + "W" * 60]
    lines = [f'{name},"{m}",0,optimal,{at + 1000},-123456.5' for name in names for at, m in enumerate(methods)]
    text = document(results(lines), ".tex")
    assert text[: text.index("Summary")].count(r"\toprule") == 4 and text.count(r"\textbf{1000}") == 45
    if shutil.which("pdflatex") is None:
        pytest.skip("there is no pdflatex on the PATH")
    Path("t.tex").write_text(r"\documentclass{article}\usepackage{booktabs}\begin{document}" + text + r"\end{document}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True, timeout=90)
    assert done.returncode == 0 and b"Overfull" not in done.stdout


def test_figures_are_saved_in_each_format_and_replace_only_their_own(cli):
    assert cli("report", RESULTS, "--figures", "paper/figs", "--figure-format", "pdf,SVG,png").code == 0
    figures = {f"{name}.{ending}" for name in ("profiles", "root-gaps") for ending in ("pdf", "svg", "png")}
    tables = {f"{kind}-{by}.tex" for kind in ("instances", "pairs") for by in ("seconds", "root-gap", "objective")}
    assert set(os.listdir("paper/figs")) == figures | tables | {"summary.tex", "runs.tex"}
    pdf = Path("paper/figs/profiles.pdf")
    first = pdf.read_bytes()
    assert first.startswith(b"%PDF") and b"/Type3" not in first
    assert cli("report", RESULTS, "--figures", "paper/figs").code == 0 and pdf.read_bytes() == first
    pdf.write_bytes(b"%PDF-1.4 my own")
    done = cli("compare", *COMMUTE, "--figures", "paper/figs")
    assert (done.code, done.out, pdf.read_bytes()) == (2, "", b"%PDF-1.4 my own") and "profiles.pdf exists" in done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "nothing to write"),
        (["--figures", "figs.pdf"], "go into a folder"),
        (["--figures", RESULTS / "figs"], "results.csv is a file"),
        (["--figures", "figs", "--figure-format", "eps"], "cannot be saved as 'eps'"),
        (["--out", "r.html", "--figure-format", "png"], "needs a folder"),
    ],
)
def test_figures_that_cannot_be_saved_are_refused(flags, message, cli):
    done = cli("report", RESULTS, *flags)
    assert (done.code, os.listdir()) == (2, []) and message in done.err


@pytest.mark.usefixtures("no_workers")
def test_repairs_are_said_plainly(cli, write, monkeypatch):
    def repaired(problem, method, **options):
        result = real(problem, method, **options)
        return replace(result, stats=result.stats | {"repairs": 3}) if method == "mtz" else result

    real = solving.solve
    monkeypatch.setattr(solving, "solve", repaired)
    done = cli("compare", *COMMUTE, "-m", "mtz", "-m", "labeling", "--seeds", 2, "--out", "r.csv", "--out", "r.tex")
    cli("report", "r.csv", "--out", "r.html")
    for text in (done.out, Path("r.tex").read_text(), Path("r.html").read_text()):
        assert "mtz is not a valid formulation on its own: in 2 runs it let through 6 infeasible solutions" in text
        assert text.count("not a valid") == 1
    assert re.search(r"mtz +2 of 2 .* 6\nlabeling +2 of 2 .* 0\n", done.out)
    done = cli("batch", write("j.csv", f"instance\n{COMMUTE[0]}\n"), *COMMUTE[1:], "-m", "mtz", "--out", "o.csv")
    assert "in 1 run it let through 3 infeasible solutions" in done.out


@pytest.mark.parametrize("most_refined", [300, 5])
def test_a_layout_from_costs_recovers_the_map(most_refined, monkeypatch):
    monkeypatch.setattr(layout, "_MOST_REFINED", most_refined)
    monkeypatch.setattr(layout, "_PIVOTS", 18)
    problem = delivery()
    every = np.arange(problem.num_nodes)
    assert np.array_equal(positions(problem, every)[0], problem.coordinates)
    assert procrustes(problem.coordinates, positions(replace(problem, coordinates=None), every)[0])[2] < 0.01


@pytest.mark.parametrize("costs", [[0, 0, 0, 0], [-5, 1, 1, -2], [1, 1, 1e12, 1e-9]])
def test_no_nodes_coincide_whatever_the_costs(costs):
    points = layout.lay_out(7, [0, 0, 0, 4], [1, 2, 3, 5], costs)  # a star, a pair and a lone node
    assert pdist(points).min() > 0.5 and np.ptp(points[:, 0]) == pytest.approx(100)


def test_a_large_graph_is_drawn_around_its_route():
    cost = np.abs(np.arange(9.0)[:, None] - np.arange(9))
    problem = pf.Problem.from_matrix(cost, source=0, target=8)
    assert layout.surroundings(problem, np.array([0, 8]), 4).tolist() == [0, 1, 7, 8]


@pytest.mark.parametrize("placed", [True, False])
def test_labels_do_not_collide(placed):
    points = np.random.default_rng(0).random((30, 2))
    points[1:4] = points[0]
    names = [f"customer {at}" for at in range(30)]
    with figure(5.2, 3.2) as axes:
        places = {"routes": [points.tolist()], "others": []} if placed else None
        draw_routes(axes, [{"vehicle": "v", "nodes": names}], places)
        FigureCanvasAgg(axes.figure).draw()
        boxes = [Text.get_window_extent(label) for label in axes.texts if label.get_text() and label.get_visible()]
    assert len(boxes) == 30 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
