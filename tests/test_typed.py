"""Input as it is typed: stops alone, times, second matrices, workbooks, the field's headers, and `describe`."""

import math
import pickle
import tracemalloc
from datetime import datetime, time, timedelta

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import CASES, EXAMPLES

import pathform as pf
from pathform.problems import InputError, InputWarning, Limit
from pathform.problems.numerics.conditioning import condition
from pathform.problems.presentation import Times
from pathform.runs.jobs.job import problem_digest
from pathform.runs.jobs.table import read_jobs

pytestmark = pytest.mark.filterwarnings("error::pathform.problems.InputWarning")

TYPED, BAKERY = CASES / "typed", EXAMPLES / "bakery" / "round.xlsx"
TOUR = {"source": "d", "target": "d"}
ARCS = "from,to,cost,time\nd,a,1,10\na,d,1,10\n"
STOPS = "node,x,y\nd,0,0\na,3,4\n"
FLEET = "vehicle,start,end,{}\nv,d,d,{}\n"
WINDOWS = "node,time_min,time_max\nd,8:00,\na,,"


@pytest.fixture
def read(write):
    """Reads tables that are given by their content."""

    def reader(main=ARCS, **options):
        options |= {key: write(f"{key}.csv", options[key]) for key in ("nodes", "vehicles") if key in options}
        options["uses"] = {name: write("use.csv", text) for name, text in options.get("uses", {}).items()}
        return pf.read(write("main.csv", main), **({} if "vehicles" in options else TOUR) | options)

    return reader


@pytest.fixture
def book(tmp_path):
    def make(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return make


def window(problem, name="time"):
    resource, node = problem.resource(name), problem.node("a")
    return resource.earliest[node], resource.latest[node], resource.node_use[node]


def test_the_cases_meet_their_values():
    jobs = read_jobs(TYPED / "jobs.csv", [], {}, {})
    assert len(jobs) == 5
    for job in jobs:
        result = pf.solve(job.load(), threads=1)
        assert result.status == ("infeasible" if job.expected == math.inf else "optimal"), job.id
        assert result.objective is None or abs(result.objective - job.expected) <= job.tolerance, job.id


def test_stops_alone(read):
    problem = read("node,x,y\nd,0,0\na,3,4\nb,1,1\n", speed=30)
    assert problem.cost.tolist() == [5, 2**0.5, 5, 13**0.5, 2**0.5, 13**0.5]
    assert problem.resource("distance").arc_use is problem.cost and problem.required.tolist() == [False, True, True]
    assert problem.resource("time").arc_use.tolist() == (2 * problem.cost).tolist()
    for rounding, length in (("nearest", 4), ("dimacs", 3.6)):
        problem = read("node,x,y,prize\nd,0,0,\na,2,3,1\n", rounding=rounding, speed=2, time_unit="hours")
        assert (problem.cost[0], problem.resource("time").arc_use[0]) == (length, length / 2)
    assert not problem.required.any() and read(STOPS, undirected=True).num_arcs == 2


@pytest.mark.parametrize("text", ["Stop,Latitude,Lng\nd,0,179.5\na,0,-179.5\n", "id;lat;lon\nd;1,500;7\na;2,500;7\n"])
def test_a_degree_is_a_360th_of_the_earth(text, read):
    problem = read(text)
    assert problem.cost.tolist() == pytest.approx([6371.0088 * math.pi / 180] * 2, rel=1e-12)
    assert problem.presentation.geographic and problem.coordinates[0].tolist() in ([179.5, 0], [7, 1.5])


def test_many_stops_are_lean_and_too_many_are_refused_at_once(read):
    def stops(count):
        return "node,x,y,demand\nd,0,0,0\n" + "".join(f"{k},{k},1,1\n" for k in range(count - 1))

    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="6,001 stops are more than the 6,000"):
            read(stops(6001))
        refusing = tracemalloc.get_traced_memory()[1]
        arcs = read(stops(1000), speed=30, capacity=9).num_arcs
        assert refusing < 10e6 and tracemalloc.get_traced_memory()[1] < 70 * arcs
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("cells", "expected", "shown"),
    [
        ("08:00,9:30:30,0:15", (480, 570.5, 15), "08:00"),
        ("12:30 AM,1 p.m.,1h30", (30, 780, 90), "12:30 AM"),
        ("480,26:00,90 s", (480, 1560, 1.5), "08:00"),
        ("2027-03-04T22:00,2027-03-05 01:00:00,PT5M", (1320, 1500, 5), "2027-03-04 22:00"),
        ("2027-03-04T08:00+01:00,2027-03-04T08:00Z,5", (480, 540, 5), "2027-03-04 08:00+01:00"),
        ("12/03/2027 8:00,13/03/2027 8:00,5", (480, 1920, 5), "2027-03-12 08:00"),
        ("04.03.2027 08:00,09:00,5 min", (480, 540, 5), "2027-03-04 08:00"),
    ],
)
def test_times_are_read_and_shown_as_given(cells, expected, shown, read):
    problem = read(nodes=f"node,time_min,time_max,time\na,{cells}\n")
    assert window(problem) == expected and problem.presentation.times["time"].moment(expected[0]) == shown


def test_times_stand_wherever_a_number_does(read):
    nodes = "node,time_windows,time_due,time_late_cost\na,08:00-09:00|2 PM..3 PM,08:30,1\n"
    fleet = FLEET.format("time_min,time_max,span_time", "7:00,17:00,8h")
    problem = read(ARCS.replace("10", "0:10"), nodes=nodes, vehicles=fleet, penalty="time:steps:16:00=5,990=7")
    resource, (van,) = problem.resource("time"), problem.vehicles
    assert (resource.windows[0], resource.due[0], resource.arc_use[0]) == (((480, 540), (840, 900)), 510, 10)
    assert (van.shift["time"], van.span["time"], problem.penalty.function.at) == (Limit(420, 1020), 480, (960, 990))
    (van,) = read(limits={"time": time(17)}, span={"time": timedelta(hours=2)}, time_unit="seconds").vehicles
    assert (van.limit("time").upper, van.span["time"]) == (61_200, 7200)
    dated = read(nodes="node,time_min\na,2027-03-05 08:00\n", vehicles=FLEET.format("time_min", "2027-03-04 23:00"))
    assert (window(dated)[0], dated.vehicles[0].earliest_start("time")) == (1920, 1380)


def test_frames_hold_times_as_objects():
    stops = pd.DataFrame({"node": ["d", "a"], "x": [0, 3], "y": [0, 4], "zip": [None, 80331]})
    stops["tw_start"], stops["tw_end"] = [None, time(8)], pd.to_datetime([None, "2027-03-04 09:00"])
    stops["service_time"] = pd.to_timedelta([None, "15min"])
    minutes = pd.DataFrame([[0, 7], [9, 0]], index=["a", "d"], columns=["a", "d"]) * pd.Timedelta(minutes=1)
    problem = pf.Problem.from_frames(stops, uses={"time": minutes}, **TOUR)
    assert window(problem) == (480, 540, 15) and problem.resource("time").arc_use.tolist() == [9, 7]
    assert problem.presentation.columns == {"zip": ("", "80331")}
    nodes = pd.DataFrame({"node": ["a"], "time_windows": [[(time(8), time(9)), (time(10), time(11))]]})
    problem = pf.Problem.from_matrix(minutes, {"time": minutes}, nodes=nodes, **TOUR)
    assert problem.resource("time").windows[0] == ((480, 540), (600, 660)) and problem.cost.tolist() == [7, 9]


def test_the_presentation_goes_with_the_problem(read):
    problem = read("node,x,y,Notes,tw_end\nd,0,0,,\na,3,4,gate,9:00\nb,1,1,dog,\n", speed=30)
    for same in (pickle.loads(pickle.dumps(problem)), condition(problem).problem):
        assert same.presentation == problem.presentation
    assert problem.on_nodes(np.array([True, False, True])).presentation.columns == {"Notes": ("", "dog")}
    assert problem_digest(read("node,x,y,notes\nd,0,0,a\na,3,4,b\n")) == problem_digest(read(STOPS))
    times = Times("hours")
    assert (times.duration(0.75), times.moment(25.5), times.moment_cell(8.5)) == ("0:45", "25:30", time(8, 30))
    assert Times(origin=datetime(2027, 3, 4)).moment_cell(1500) == datetime(2027, 3, 5, 1)


@pytest.mark.parametrize("use", [",a,d\nd,0:07,\na,,9\n", "from,to,time\na,d,9\nd,a,7\n"])
def test_a_second_matrix_is_matched_by_names(use, read):
    assert read(STOPS, uses={"time": use}).resource("time").arc_use.tolist() == [7, 9]


@pytest.mark.parametrize(
    "headers", ["Ready Time,Due Time,Service Time", "tw_start,tw_end,service", "READY TIME,DUE DATE,SERVICE TIME"]
)
def test_the_fields_own_headers(headers, read):
    problem = read(nodes=f"node,{headers},demand\na,30,40,5,2\n", vehicles=FLEET.format("Capacity", 9))
    assert window(problem) == (30, 40, 5) and problem.vehicles[0].capacity == {"demand": 9}
    assert [resource.name for resource in problem.resources] == ["time", "demand"]


def test_service_in_minutes_counts_in_the_unit_of_the_arcs(read):
    stops = "node,x,y,Service (min)\nd,0,0,\na,3,4,5\n"
    assert window(read(stops, speed=30))[2] == 5
    assert window(read(stops, speed=30, time_unit="hours"))[2] == 5 / 60


def test_a_column_that_a_rule_names_stays_a_resource(read):
    nodes = "node,service_time,lat,lon,zip,due_time,time_late_cost\na,5,100,1,3,8,2\n"
    problem = read(nodes=nodes, limits={"service_time": 9, "lat": 200, "lon": 5, "zip": 4})
    assert [item.node_use[0] for item in problem.resources] == [0, 5, 100, 1, 3]
    assert window(problem)[1] == math.inf and problem.resource("time").due[0] == 8
    with pytest.warns(InputWarning, match="'Service' has no effect"):
        assert read(nodes="node,Service\na,express\n").presentation.columns == {"Service": ("express", "")}


def test_a_graph_of_vrpy():
    graph = nx.DiGraph()
    for tail, head, length in [("Source", 1, 20), ("Source", 2, 20), (1, 2, 10), (1, "Sink", 20), (2, "Sink", 20)]:
        graph.add_edge(tail, head, cost=length, time=length)
    graph.add_nodes_from([1, 2], lower=0, upper=40, service_time=30, demand=4)
    graph.add_node("Sink", upper=0)
    assert pf.solve(pf.Problem.from_networkx(graph, fleet=2, capacity=10), threads=1).objective == 80
    with pytest.warns(InputWarning, match="give `fleet` or `vehicles`"):
        pf.Problem.from_networkx(graph, capacity=10)


def test_one_workbook(book):
    stops = [["node", "x", "y", "tw_start", "tw_end"], ["d", 0, 0], ["a", 3, 4, time(22), datetime(1900, 1, 1, 2)]]
    sheets = {"Vehicles": FLEET.format("count", 2), "Stops": [*stops, ["b", 1, 1]], "pairs": "first,then\na,b"}
    problem = pf.read(book(About="Monday's round", **sheets), speed=30)
    assert (window(problem), len(problem.routes), problem.pairs[0][:2]) == ((1320, 1560, 0), 2, (1, 2))
    assert problem.name == "book.xlsx"
    for name in ("arcs", "Sheet1"):
        assert window(pf.read(book(**{name: ARCS}, nodes="node,time_max\na,9:00"), **TOUR))[1] == 540
    with pytest.warns(InputWarning, match="the sheet 'vehicles' is not read, as --source"):
        assert not pf.read(book(arcs=ARCS, vehicles=FLEET.format("count", 2)), **TOUR).fleet
    with pytest.warns(InputWarning, match="sheet 'fleet': this sheet is not read; only one named 'vehicles'"):
        pf.read(book(arcs=ARCS, fleet=FLEET.format("count", 2)), **TOUR)
    with pytest.raises(InputError, match="sheet 'nodes', row 2, column 'time_max': 'soon' is not a number, nor a time"):
        pf.read(book(arcs=ARCS, nodes="node,time_max\na,soon"), **TOUR)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": "node,tw_end\na,03/04/2027 9:00\n"}, "line 2, column 'tw_end'.*2027-03-04 or 2027-04-03"),
        ({"nodes": "node,tw_end\na,2027-03-04\n"}, "line 2.*has no time of day"),
        ({"nodes": "node,tw_end\na,2027-02-30 9:00\n"}, "is no date of the calendar"),
        ({"nodes": "node,tw_end\na,8:75\n"}, "line 2.*minutes and seconds go up to 59"),
        ({"nodes": "node,tw_start,tw_end\na,11:00,6:00\n"}, "line 2.*opens at 11:00, after it closes at 06:00"),
        ({"nodes": "node,time_windows\na,11:00-6:00\n"}, "line 2.*closes before it opens"),
        ({"nodes": "node,tw_start,tw_end\na,2027-03-04 8:00,2027-03-05 8:00\nd,7:00,\n"}, "line 3.*has no date"),
        ({"nodes": "node,tw_start,tw_end\na,2027-03-04 8:00,2027-03-04 9:00Z\n"}, "has a time zone"),
        ({"nodes": "node,service_time\na,8:00 AM\n"}, "column 'service_time'.*a duration belongs here"),
        ({"nodes": "node,load\na,1\nd,2\n", "limits": {"load": "8:00"}}, "'8:00' is not a limit"),
        ({"nodes": "node,load,demand\na,1,1\n", "vehicles": FLEET.format("capacity", 5)}, "'demand' or 'load'"),
        ({"vehicles": FLEET.format("shift_start,shift_end", "9:00,5:00")}, "ends at 05:00, before it begins at 09:00"),
        ({"main": "node,lat,lon\nd,139.7,35.7\na,1,1\n"}, "line 2, column 'lat'.*latitude and longitude swapped"),
        ({"main": "node,lat,lon\nd,1,1\na,1,\n"}, "line 3, column 'lon': the cell is empty"),
        ({"main": "node,x,y,tw_end\nd,0,0,\na,1,1,9:00\n"}, "no arc takes any; give --speed"),
        ({"main": "node,demand\nd,0\na,1\n"}, "need the columns 'x' and 'y', or 'lat' and 'lon'"),
        ({"main": STOPS, "speed": 0}, "--speed takes a number above 0"),
        ({"main": STOPS, "uses": {"time": ",d,b\nd,,1\nb,1,\n"}}, "use.csv: node 'a' of .* is missing"),
        ({"main": STOPS, "uses": {"time": ",d,a\nd,,1\na,,\n"}}, "use.csv: the 'time' from 'a' to 'd' is empty"),
        ({"main": STOPS + "Total,,\n"}, "line 4: this is a row of totals"),
        ({"main": "from,to,price\nx,y,1\n"}, "the arcs table has no column 'cost'"),
        ({"speed": 30}, "these arcs have one already"),
        ({"time_unit": "days"}, "'days' is no unit of time"),
    ],
)
def test_what_is_ambiguous_is_refused_with_place_and_cause(options, message, read):
    with pytest.raises(InputError, match=message):
        read(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": "node,demand\na,4\n"}, "'demand' has no effect; give the vehicles a 'capacity_demand'"),
        ({"nodes": "node,Deadline\na,9:00\n"}, "'Deadline' has no effect; for when a window closes"),
        ({"nodes": "node,Slot\na,8:00-9:00\n"}, "'Slot' has no effect; for windows"),
        ({"nodes": "node,time,service_time\na,1,2\n"}, "'service_time' has no effect"),
        ({"nodes": "node,tw_start,tw_end\na,8.30,10:00\n"}, "line 2, column 'tw_start': 8.30 is read as minutes"),
        ({"nodes": "node,tw_start\na,9:00\n", "limits": {"time": "8:00"}}, "ends each route by 08:00.*--span"),
        ({"vehicles": FLEET.format("lunch", "12:00")}, "'lunch' has no effect"),
        ({"nodes": "node,Time\na,9:00\n"}, "line 2, column 'Time': this is read as 9:00 hours of service"),
        ({"nodes": "node,tw_end,service_time\na,46450.25,0:10\n"}, "line 2, column 'tw_end'.*as counts of days"),
        ({"nodes": "node,tw_end\na,0.375\n"}, "as counts of days"),
        ({"nodes": "node,lat,lon\na,139,35\n"}, "swapped.*are ignored"),
        ({"time_unit": "hours"}, "--time-unit has no effect"),
    ],
)
def test_what_has_no_effect_draws_a_warning(options, message, read):
    with pytest.warns(InputWarning, match=message):
        read(**options)


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (
            {"nodes": WINDOWS + "8:05"},
            "08:10 on arrival at a, after its window closes at 08:05",
        ),
        ({"vehicles": FLEET.format("time_min,time_max", "8:00,8:15")}, "totals 08:20, above its limit of 08:15"),
        ({"vehicles": FLEET.format("span_time", "0:15")}, "above its span of 0:15, at 0:20"),
        (
            {"nodes": WINDOWS + "489.999"},
            "490 on arrival at a, after its window closes at 489.999",
        ),
    ],
)
def test_the_checker_names_times_as_they_were_given(rule, fault, read):
    (found,) = pf.check(read(**rule), [["d", "a", "d"]]).faults
    assert found.endswith(fault)


def test_times_in_a_jobs_table(write):
    write("s.csv", "node,x,y,demand\nd,0,0,0\na,3,4,1\n")
    header = "instance,speed,Time Unit,limit_time,span_time,capacity,penalty\n"
    path = write("j.csv", header + "s.csv,10,hours,5 PM,1:30,7,time:steps:16:00=5\ns.csv,10,,8:99,,,\n")
    good, bad = read_jobs(path, [], TOUR, {})
    problem = good.load()
    (van,) = problem.vehicles
    assert (van.limit("time").upper, van.span, van.capacity) == (17, {"time": 1.5}, {"demand": 7})
    assert problem.penalty.function.at == (16,) and "line 3, column 'limit_time': '8:99' is no time" in bad.error


def test_a_solution_file_keeps_the_options(cli, write, tmp_path):
    stops, best = write("s.csv", "node,x,y,demand\nd,0,0,0\na,3,4,1\n"), tmp_path / "best.json"
    options = ["--source", "d", "--target", "d", "--speed", 30, "--capacity", 5, "--limit", "time=0:20"]
    assert cli("solve", stops, *options, "--out", best).code == cli("check", stops, best).code == 0
    assert cli("check", stops, best, "--speed", 29).code == 1


def test_describe(cli):
    done = cli("describe", BAKERY, "--speed", 25)
    lines = {" ".join(line.split()) for line in done.out.splitlines()}
    assert (done.code, done.err) == (0, "") and lines >= {
        "Address text, carried to the plan",
        "Due time when the window on 'time' closes",
        "Capacity the most 'demand' on board",
        "arcs 1,640",
        "auto runs arc-flow and set-partitioning in turns",
    }
    path = [EXAMPLES / "commute" / "arcs.csv", "--source", "home", "--target", "office", "--limit", "time=25"]
    assert cli("describe", *path).out.splitlines()[-4:] == [
        "auto runs  labeling, for 4,000 labels",
        "  why      one route on a small graph",
        "then       filter-dive",
        "  why      a shortest path: no required node and no negative cycle",
    ]
    assert "labeling cannot take" in cli("describe", BAKERY, "--speed", 25, "-m", "labeling").out
