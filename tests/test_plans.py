"""What a plan looks like to those who drive it: the table of stops, its files, the timeline, and `.tour` files."""

import json
import math
import os
import shutil
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from conftest import CASES, COMMUTE, EXAMPLES, INSTANCES, ROOT, VANS, needs_instances, rows_of
from matplotlib.figure import Figure

import pathform as pf
from pathform.output.solution_files import write_solution
from pathform.output.visits import time_of
from pathform.problems import InputWarning
from pathform.problems.presentation import Presentation, Times
from pathform.reports.plots import fonts, route_plot
from pathform.reports.plots.timeline import draw_timeline
from pathform.runs import batch, runner
from pathform.runs.outcome import drawing

NAMES = ["hub", "=1+1", "007", "$x$", "<b>"]
NOTES = ["", "#N/A", "+49 89", "a\x01_x0041_", "東京"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch, "run_jobs", lambda jobs, *_: runner.run_jobs(jobs, 1, here=True))


def result_of(problem, routes, unserved=()):
    verdict = pf.check(problem, {"routes": routes, "unserved": unserved})
    assert verdict.faults == ()
    return pf.Result("feasible", "", verdict.objective, routes=verdict.routes, problem=problem, unserved=unserved)


def day(times=Times(), longitudes=(11.5, 11.6, 11.7, 11.6, 11.4)):  # noqa: B008
    """A van under every rule of time. It starts at 09:20, in time for its first window, and `<b>` is left unserved."""
    arcs = pd.DataFrame([(a, b, 1, 20) for a in NAMES for b in NAMES if a != b], columns=["from", "to", "cost", "time"])
    nodes = {"node": NAMES, "time": [10, 15, 5, 0.5, 0], "time_min": [None, 540, 660, None, 300]}
    nodes |= {"time_max": [None, 600, 720, None, 330], "load": [0, 0, 4, 0, 0], "load_drop": [0, 3, 0, 2, 1]}
    nodes |= {"x": longitudes, "y": [59.9, 60, 60.1, 60.05, 60]}
    van = {"vehicle": "van", "start": "hub", "end": "hub", "time_min": 480, "time_max": 1020, "factor_time": 1.5}
    vans = pd.DataFrame([van | {"span_time": 205.5, "capacity_load": 6}])
    problem = pf.Problem.from_frames(arcs, pd.DataFrame(nodes), vans)
    problem = replace(problem, presentation=Presentation({"Start": NOTES}, True, {"time": times}))
    return result_of(problem, [[*NAMES[:4], "hub"]], ("<b>",))


def test_the_table_holds_under_a_shift_a_factor_a_span_and_drops():
    write_solution(day(), "plan.csv")
    assert Path("plan.csv").read_text("utf-8-sig").splitlines() == [
        "vehicle,stop,node,arrival,wait,start,departure,window_opens,window_closes,load_change,load_on_board,"
        "latitude,longitude,node_Start",
        "van,0,hub,,,09:20,09:30,,,0,5,59.9,11.5,",
        "van,1,'=1+1,10:00,0:00,10:00,10:15,09:00,10:00,-3,2,60,11.6,#N/A",
        "van,2,007,10:45,0:15,11:00,11:05,11:00,12:00,4,6,60.1,11.7,'+49 89",
        "van,3,$x$,11:35,0:00,11:35,11:35:30,,,-2,4,60.05,11.6,a\x01_x0041_",
        "van,4,hub,12:05:30,0:00,12:05:30,,,,0,4,59.9,11.5,",
        ",,<b>,,,,,05:00,05:30,-1,,60,11.4,東京",
    ]


def couriers():
    tables = {name: EXAMPLES / "couriers" / f"{name}.csv" for name in ("nodes", "vehicles", "pairs")}
    problem = pf.read(EXAMPLES / "couriers" / "arcs.csv", undirected=True, **tables)
    return result_of(
        problem, [["depot", "garage", "dairy", "school", "depot"], ["depot", "printer", "library", "depot"]]
    )


def test_the_frame_has_the_window_in_use_and_the_lateness():
    frame = couriers().to_frame().set_index("node")
    columns = ["arrival", "wait", "start", "departure", "window_opens", "window_closes", "windows"]
    assert frame.loc["library", columns].tolist() == [90, 0, 90, 95, 90, 120, "0..20|90..120"]
    assert frame.loc["school", ["start", "due", "late"]].tolist() == [50, 20, 30]
    assert frame["load_on_board"].tolist() == [5, 0, 6, 0, 0, 0, 3, 0, 0]


def test_decimals_leave_no_noise_and_a_problem_without_a_time_has_totals():
    arcs = pd.DataFrame({"from": ["s", "a"], "to": ["a", "t"], "cost": 1, "time": [0.1, 0.7], "fuel": [2, 3]})
    nodes = pd.DataFrame({"node": ["a"], "time": [0.2]})
    frame = result_of(pf.Problem.from_frames(arcs, nodes, source="s", target="t"), [list("sat")]).to_frame()
    assert frame.loc[1:, "arrival":].to_numpy().tolist() == [[0.1, 0, 0.1, 0.3, 2], [1, 0, 1, 1, 5]]
    problem = pf.Problem.from_frames(arcs.drop(columns="time"), source="s", target="t")
    empty = pf.Result("infeasible", "", problem=problem).to_frame()
    assert (list(empty), len(empty)) == (["vehicle", "stop", "node", "fuel_total"], 0)


@pytest.mark.parametrize(
    ("times", "start", "shape", "printed"),
    [
        (Times(), time(11), "hh:mm:ss", "09:20 to 12:05:30, to end by 17:00, a span of 2:45:30 of 3:25:30"),
        (Times(twelve_hours=True), time(11), "h:mm:ss AM/PM", "9:20 AM to 12:05:30 PM, to end by 5:00 PM"),
        (Times(origin=datetime(2027, 3, 4)), datetime(2027, 3, 4, 11), "yyyy-mm-dd hh:mm:ss", "2027-03-04 09:20 to"),
        (Times("hours"), timedelta(hours=660), "[h]:mm", "560:00 to 725:30"),
    ],
)
def test_times_are_shown_as_they_were_given(times, start, shape, printed):
    result = day(times)
    write_solution(result, "plan.xlsx")
    sheet = openpyxl.load_workbook("plan.xlsx").active
    assert (sheet["F4"].value, sheet["F4"].number_format, result.to_frame()["start"][2]) == (start, shape, start)
    assert sheet["E4"].value == timedelta(**{times.unit: 15}) and printed in str(result)


def test_text_stays_text_in_a_workbook():
    write_solution(day(), "plan.xlsx")
    sheet = openpyxl.load_workbook("plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["C"][1:]] == [(n, "s") for n in [*NAMES[:4], "hub", "<b>"]]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("N3", "N4")] == [("#N/A", "s"), ("+49 89", "s")]
    assert openpyxl.utils.escape.unescape(sheet["N5"].value) == NOTES[3]


def test_geojson_has_longitude_first_and_is_cut_at_the_antimeridian():
    write_solution(day(), "plan.geojson")
    line, *points = json.loads(Path("plan.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"] == [[11.5, 59.9], [11.6, 60], [11.7, 60.1], [11.6, 60.05], [11.5, 59.9]]
    assert [(point["properties"]["node"], point["properties"]["start"]) for point in points[1:3]] == [
        ("=1+1", "10:00"),
        ("007", "11:00"),
    ]
    assert (points[-1]["properties"]["vehicle"], points[-1]["geometry"]["coordinates"]) == (None, [11.4, 60])
    write_solution(day(longitudes=(179.5, -179.5, -179, -179.5, 179)), "plan.geojson")
    parts = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert len(parts) == 3 and parts[0] == [[179.5, 59.9], [180, pytest.approx(59.95)]]


@pytest.mark.parametrize("name", ["mine.csv", "mine.xlsx", "mine.geojson", "mine.tour"])
def test_no_file_of_anyone_else_is_overwritten(name, cli):
    if name.endswith("xlsx"):
        write_solution(day(), name)
        book = openpyxl.load_workbook(name)
        book.properties.lastModifiedBy = "the dispatcher"
        book.save(name)
    else:
        texts = {"csv": "vehicle,start,end\n", "geojson": '{"type": "FeatureCollection"}', "tour": "NAME : a\n"}
        Path(name).write_text(texts[name[5:]])
    before, done = Path(name).read_bytes(), cli("solve", "unread.csv", "--out", "a.json", "--out", name)
    assert done.code == 2 and f"{name} exists" in done.err
    assert (Path(name).read_bytes(), os.listdir()) == (before, [name])


@pytest.mark.parametrize(("name", "cause"), [("a.geojson", "needs the nodes' latitudes"), ("a.tour", "one route")])
def test_a_format_that_the_problem_does_not_fit_is_refused_before_the_solve(name, cause, cli):
    done = cli("solve", *VANS, "--out", "a.csv", "--out", name)
    assert (done.code, done.out, os.listdir()) == (2, "", []) and cause in done.err


def test_one_command_writes_several_files_again_and_again(cli):
    names = ["a.csv", "a.json", "a.tour", "a.xlsx"]
    command = ["solve", *COMMUTE, "-m", "labeling", *(f"--out={name}" for name in names), "--limit"]
    assert [cli(*command, f"time={most}").code for most in (30, 25)] == [0, 0] and sorted(os.listdir()) == names
    assert [row["node"] for row in rows_of("a.csv")] == ["home", "centre", "tunnel", "office"]
    assert "objective  11" in cli("check", COMMUTE[0], "a.tour", *COMMUTE[1:]).out
    assert "a.csv was not written, and still holds an earlier one" in cli(*command, "time=1").err


def test_a_file_that_cannot_hold_the_solution_costs_no_other(cli):
    problem = [CASES / "parallel-arcs/arcs.csv", "--source", "s", "--target", "t", "--limit", "time=10"]
    done = cli("solve", *problem, "-m", "labeling", "--out", "a.tour", "--out", "a.csv")
    assert (done.code, os.listdir()) == (2, ["a.csv"]) and "parallel arcs" in done.err


def bars(axes, kind):
    (drawn,) = [item for item in axes.collections if item.get_label() == kind]
    return [(path.vertices[0, 0], path.vertices[1, 0]) for path in drawn.get_paths()]


def test_the_timeline_has_the_times_of_the_table():
    result, axes = day(), Figure().subplots()
    draw_timeline(axes, result.problem, time_of(result.problem), result.routes, result.unserved)
    assert bars(axes, "driving") == [(570, 600), (615, 645), (665, 695), (695.5, 725.5)]
    assert (bars(axes, "waiting"), bars(axes, "window")) == ([(645, 660)], [(540, 600), (660, 720), (300, 330)])
    assert bars(axes, "service")[:3] == [(560, 570), (600, 615), (660, 665)]


def test_a_picture_has_clock_times_and_keeps_text_as_text():
    route_plot.plot_solution(day(), "plan.svg")
    texts = [item.text for item in ElementTree.parse("plan.svg").iter("{http://www.w3.org/2000/svg}text")]
    assert [texts.count(name) for name in NAMES[1:]] == [2] * 4 and {"09:00", "waiting", "unserved"} <= set(texts)


@pytest.mark.parametrize("longitudes", [(11.5, 11.6, 11.7, 11.6, 11.4), (179.9, -179.9, -179.8, -179.9, 179.95)])
def test_a_map_has_the_aspect_of_its_latitude(longitudes):
    result, axes = day(longitudes=longitudes), Figure().subplots()
    route_plot.draw_routes(axes, result.to_dict()["routes"], drawing(result))
    assert axes.get_aspect() == pytest.approx(1 / math.cos(math.radians(60)))
    assert axes.dataLim.width == pytest.approx(0.3)


def test_a_letter_is_drawn_in_a_font_that_has_it(monkeypatch):
    from matplotlib import get_data_path

    monkeypatch.setattr(fonts, "_installed", lambda: [f"{get_data_path()}/fonts/ttf/STIXGeneral.ttf"])
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    figure = Figure()
    text = figure.text(0, 0, "Αθήνα の 東")
    assert (fonts.give_fonts(figure), text.get_fontfamily()) == ("東", ["sans-serif", "STIXGeneral"])


def test_unserved_nodes_are_shown_and_only_they_are_excused():
    result = day()
    assert str(result).endswith("unserved   <b>") and result.to_dict()["unserved"] == ["<b>"]
    assert "unserved" not in couriers().to_dict() and pf.check(result.problem, result).feasible
    for listed, fault in [
        (["$x$"], "required nodes are not visited: <b>"),
        (["$x$", "<b>", "007"], "007 is listed as unserved, but is served"),
        (["$x$", "<b>", "nowhere"], "unserved: there is no node 'nowhere'"),
    ]:
        (found,) = pf.check(result.problem, {"routes": [[*NAMES[:3], "hub"]], "unserved": listed}).faults
        assert found.startswith(fault)
    with pytest.warns(InputWarning, match="cannot list the unserved nodes"):
        write_solution(result, "plan.sol")


@pytest.fixture
def square(write):
    points = "1 0 0\n2 0 3\n3 4 3\n4 4 0\n"
    return write("a.tsp", f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{points}EOF\n")


def test_check_says_which_nodes_it_excuses_and_a_start_has_none_excused(square, cli, write):
    path = write("a.json", json.dumps({"routes": [[1, 2, 3, 1]], "unserved": [4]}))
    done = cli("check", square, path)
    assert done.code == 0 and "objective  12\nunserved   4 (excused, as the file lists them)" in done.out
    assert "required nodes are not visited: 4" in cli("solve", square, "-m", "labeling", "--start", path).err
    done = cli("check", square, write("b.json", '{"routes": [], "unserved": "4"}'))
    assert done.code == 2 and "b.json: `unserved` must be a list" in done.err


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("TOUR_SECTION\n3 4\n1 2\n-1\n-1\n", 0, "1 -> 2 -> 3 -> 4 -> 1"),
        ("COMMENT : Length = 14\r\nTOUR_SECTION\r\n1 2 3 4 1\r\nEOF\r\n", 0, "objective  14"),
        ("COMMENT : Length = 13\nTOUR_SECTION\n1 2 3 4 -1\n", 1, "the stated cost is 13, but the routes cost 14"),
        ("TOUR_SECTION\n1 2 3 -1\n", 1, "not visited: 4"),
        ("TOUR_SECTION\n1 2 3 5 -1\n", 1, "there is no node number 5"),
        ("DIMENSION : 52\nTOUR_SECTION\n1 2 3 4 -1\n", 1, "its DIMENSION is 52"),
        ("TOUR_SECTION\n1\n0\n-1\n", 2, "a.tour, line 3: 0 is no node's number"),
        ("TOUR_SECTION\n1\n2\n", 2, "a.tour, line 3: TOUR_SECTION does not end in -1"),
        ("TYPE : TOUR\n", 2, "a.tour: there is no TOUR_SECTION"),
    ],
)
def test_check_reads_tours(text, code, said, square, cli, write):
    done = cli("check", square, write("a.tour", text))
    assert done.code == code and said in done.out + done.err


def test_a_tour_is_written_as_tsplib_has_it_and_starts_a_solve(square):
    problem = pf.read(square)
    write_solution(result_of(problem, [[1, 4, 3, 2, 1]]), "a.tour")
    lines = ["COMMENT : Length = 14", "TYPE : TOUR", "DIMENSION : 4", "TOUR_SECTION", *"1432", "-1", "EOF"]
    assert Path("a.tour").read_text().splitlines()[2:] == lines
    assert pf.solve(problem, "labeling", start="a.tour").routes[0].nodes == tuple("14321")


@needs_instances
def test_a_published_tour_has_its_published_length():
    verdict = pf.check(pf.read(INSTANCES / "tsplib/berlin52.tsp"), INSTANCES / "formats/berlin52.opt.tour")
    assert (verdict.feasible, verdict.objective) == (True, 7542)


def test_a_batch_writes_the_table_of_solve_after_its_own_columns(cli, write):
    write("arcs.csv", "from,to,cost,time,wait\ns,a,1,9,1\ns,a,2,3,1\na,t,1,2,1\n")
    write("nodes.csv", "node,time_min,time_max\na,5,8\n")
    write("jobs.csv", "instance,nodes,source,target\narcs.csv,nodes.csv,s,t\n")
    for name in ("stops.csv", "stops.xlsx", "stops.csv"):
        assert cli("batch", "jobs.csv", "-m", "labeling", "--out", "out.csv", "--routes", name).code == 0
    header, _, row, _ = Path("stops.csv").read_text().splitlines()
    further = "arrival,stop_wait,start,departure,window_opens,window_closes,wait_total"
    assert header == f"job,method,vehicle,stop,node,time,wait,{further}"
    assert row.split(",")[3:] == ["1", "a", "5", "1", "5", "0", "5", "5", "5", "8", "1"]
    assert [cell.value for cell in openpyxl.load_workbook("stops.xlsx").active[3]][3:9] == [1, "a", 5, 1, 5, 0]


def test_a_partial_plan_in_a_batch_contradicts_no_proof_of_infeasibility(square, cli, write, monkeypatch):
    def solve(problem, method, **_):
        partial = result_of(problem, [[1, 2, 3, 1]], ("4",))
        return partial if method == "labeling" else pf.Result("infeasible", method, problem=problem)

    monkeypatch.setattr("pathform.solving.solve.solve", solve)
    jobs = write("jobs.csv", "instance,method\na.tsp,labeling\na.tsp,mtz\n")
    assert cli("batch", jobs, "--out", "out.csv", "--routes", "stops.csv").code == 0
    assert [(row["message"], row["conflict"]) for row in rows_of("out.csv")] == [("unserved: 4", ""), ("", "")]
    assert Path("stops.csv").read_text().splitlines()[-2:] == ["1,labeling,vehicle,3,1", "1,labeling,,,4"]


def test_the_results_of_a_release_get_the_new_columns_without_a_solve(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests" / "released" / "0.1.0", tmp_path / "release"))
    done = cli("batch", "jobs.csv", "--out", "batch.csv", "--routes", "stops.csv")
    assert done.code == 0 and "(9 from an earlier run)" in done.out
    timed = [row for row in rows_of("stops.csv") if row["departure"] and row["time"]]
    assert len(timed) > 10 and all(float(row["departure"]) >= float(row["time"]) for row in timed)
    ends = [row for row in timed if row["node"] == timed[-1]["node"]]
    assert len(ends) > 1 and all(row["departure"] == row["time"] for row in ends)
