"""The rules of real operations, as tables and options state them."""

import json
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conftest import CASES, rows_of
from test_headers import spellings
from test_tables import FORMS, contents, text

import pathform as pf
from pathform.problems import InputError, InputWarning, Limit, Vehicle
from pathform.runs.jobs.table import read_jobs

RULES = CASES / "rules"
TABLES = {
    "arcs": [["from", "to", "cost", "time"], *([a, b, 1.5, 2] for a in "dab" for b in "dab" if a != b)],
    "nodes": [
        ["node", "load", "load_drop", "skills", "time_windows", "time_due", "time_late_cost"],
        ["d", "", "", "", "", "", ""],
        ["a", 2.5, 1, "Gas|kühl", "40..50|10..20", 12.5, 0.25],
        ["b", -2.5, "", "", "..90", "", ""],
    ],
    "vehicles": [
        ["vehicle", "start", "end", "capacity_load", "time_min", "time_max", "span_time", "factor_time", "skills"],
        ["van", "d", "d", 7.5, 5, 99, "", 0.5, "gas | kühl"],
        ["bike", "d", "d", "", "", 80, 60.5, "", ""],
    ],
    "pairs": [["first", "then", "together"], ["a", "b", "no"]],
}
ARCS, TOUR = text(TABLES["arcs"]), {"source": "d", "target": "d", "visit": "any"}
FLEET = "vehicle,start,end,{}\nv,d,d,{}\n"


@pytest.fixture
def read(write):
    """Reads tables that are given by their content."""

    def reading(arcs=ARCS, **options):
        files = {key: write(f"{key}.csv", options.pop(key)) for key in TABLES if key in options}
        return pf.read(write("arcs.csv", arcs), **files, **({} if "vehicles" in files else TOUR), **options)

    return reading


def saved(save=text):
    return {name: save(rows) for name, rows in TABLES.items()}


def test_each_column_reaches_the_problem(read):
    problem = read(**saved())
    assert problem.vehicles == (
        Vehicle("van", 0, 0, capacity={"load": 7.5}, shift={"time": (5, 99)}, factor={"time": 0.5}, skills="gas|kühl"),
        Vehicle("bike", 0, 0, {"time": 80}, span={"time": 60.5}),
    )
    time, load = problem.resources
    assert (load.node_use.tolist(), load.drop.tolist()) == ([0, 2.5, -2.5], [0, 1, 0])
    assert (time.windows, time.latest.tolist()) == ({1: ((10, 20), (40, 50))}, [np.inf, 50, 90])
    assert (time.due.tolist(), time.late_cost.tolist()) == ([np.inf, 12.5, np.inf], [0, 0.25, 0])
    assert (problem.pairs, problem.skills) == (((1, 2, False),), {1: {"gas", "kühl"}})


def test_every_form_of_table(read):
    plain = contents(read(**saved()))
    for name, form in FORMS.items():
        assert contents(read(**saved(form))) == plain, name


def test_frames_graphs_and_matrices(read):
    plain = contents(read(**saved()))
    frames = {
        name: pd.DataFrame(rows[1:], columns=rows[0]).map(lambda cell: None if cell == "" else cell)
        for name, rows in TABLES.items()
    }
    assert contents(pf.Problem.from_frames(**frames)) == plain
    others = {name: frames[name] for name in ("vehicles", "pairs")}
    graph = nx.from_pandas_edgelist(frames["arcs"], "from", "to", True, nx.DiGraph)
    graph.add_node("a", load=2.5, loadDrop=1, skills={"gas", "kühl"}, time_due=12.5, time_late_cost=0.25)
    graph.add_node("a", time_windows=[(np.int64(10), 20), (40, np.float64(50))])
    graph.add_node("b", load=-2.5, time_windows=[(None, 90)])
    assert contents(pf.Problem.from_networkx(graph, **others)) == plain
    uses, nodes = {"time": np.full((3, 3), 2), "load": [-2.5, 0, 2.5]}, frames["nodes"].drop(columns="load")
    matrix = pf.Problem.from_matrix(np.full((3, 3), 1.5), uses, names="bda", nodes=nodes, node_cost=[3, 0, 0], **others)
    assert contents(matrix)[2:] == plain[2:] and matrix.node_cost.tolist() == [0, 0, 3]
    with pytest.raises(InputError, match="column 'load' says what `resources` does too"):
        pf.Problem.from_matrix(np.ones((3, 3)), uses, names="bda", nodes=frames["nodes"], **others)


def test_headers_in_any_joining(read):
    plain = contents(read(**saved()))
    for form in range(16):
        tables = saved()
        for name in ("nodes", "vehicles"):
            header, *rows = TABLES[name]
            tables[name] = text([[list(spellings(*cell.split("_")))[form] for cell in header], *rows])
        assert contents(read(**tables)) == plain, tables


def test_drops_alone_make_their_resource(read):
    (_, load) = read(nodes="node,Dry Goods Drop\na,4\n", capacity={"dry-goods": 5}).resources
    assert (load.name, load.drop.tolist(), load.node_use.any()) == ("dry_goods", [4, 0, 0], False)


def test_a_window_can_settle_the_decimal_mark(read):
    (time,) = read(nodes="node;time_windows\na;1,250..2,500|3,5..4\n").resources
    assert time.windows == {0: ((1.25, 2.5), (3.5, 4))}


def test_options_hold_beside_a_vehicles_table(read):
    with pytest.warns(InputWarning, match="of 9 does not raise the 7.5 of .*'van'|70 .* 60.5 of .*'bike'"):
        problem = read(**saved(), capacity={"Load": "9"}, span={"time": 70})
    assert [(item.capacity["load"], item.span["time"]) for item in problem.vehicles] == [(7.5, 70), (9, 60.5)]


@pytest.mark.parametrize("name", ["load_drop", "time_due", "time_late_cost", "time_windows", "skills"])
def test_a_column_that_a_rule_names_stays_a_resource(name, read):
    nodes, capacity = f"node,load,{name}\na,1,8\n", {"load": 5}
    for problem in (
        read(nodes=nodes, capacity=capacity, limits={name: 9}),
        read(nodes=nodes, capacity=capacity, penalty=f"{name}:quadratic:1"),
        read(nodes=nodes, capacity=capacity, vehicles=FLEET.format(f"{name}_max", 9)),
        read(nodes=f"node,load,{name},{name}_max\na,1,8,9\n", capacity=capacity),
    ):
        assert problem.resource(name).node_use[0] == 8 and problem.rules == ("a capacity",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": "first,then\na,bb\n"}, "pairs.csv, line 2, column 'then': .*'bb' is not a node; did you mean 'b'"),
        ({"pairs": "first,then\na,a\n"}, "pairs.csv, line 2, column 'then': 'a' is the first node too"),
        ({"pairs": "first,then\na,\n"}, "pairs.csv, line 2, column 'then': the cell is empty"),
        ({"pairs": "first,then\na,b\na,b\n"}, "pairs.csv, line 3: the pair of 'a' and 'b' is also given by line 2"),
        ({"pairs": "first,then\na,b\nb,a\n"}, "pairs.csv, line 3: this pair forms a circle with line 2: . before"),
        ({"pairs": "first,then\na,b\nd,b\n"}, "pairs.csv, line 3, column 'first': a route starts or ends at 'd'"),
        ({"pairs": "first,then,together\na,b,x\n"}, "pairs.csv, line 2, column 'together': 'x' is neither yes nor"),
        ({"pairs": "first,second\na,b\n"}, "pairs.csv, line 1: the pairs table has no column 'then'"),
        (
            {"nodes": "node,Skills\nb,\na,colt\n", "vehicles": FLEET.format("skills", "cold")},
            "nodes.csv, line 3, column 'Skills': no vehicle has the skill 'colt'; did you mean 'cold'",
        ),
        ({"nodes": "node,skills\na,gas\n"}, "line 2, column 'skills': .*give a vehicles table"),
        ({"nodes": "node,time_windows\na,1..5|5..9\n"}, "line 2, column 'time_windows': the windows 1..5 and 5..9 ov"),
        ({"nodes": "node,time_windows\na,9..5\n"}, "line 2, column 'time_windows': the window 9..5 closes before"),
        ({"nodes": "node,time_windows\na,1-5\n"}, "line 2, column 'time_windows': '1-5' is not a window"),
        ({"nodes": "node,time_windows,time_min,time_max\na,1..2|8..9,4,5\n"}, "line 2, .*no window meets 4..5"),
        ({"nodes": "node;time_windows\na;1,250..2,500\n"}, "line 2, column 'time_windows': '1,250' may hold a decimal"),
        ({"nodes": "node,time_due\nb,\na,5\n"}, "line 3, column 'time_due': a due value needs a 'time_late_cost'"),
        ({"nodes": "node,time_late_cost\na,5\n"}, "line 2, column 'time_late_cost': a late cost needs a 'time_due'"),
        ({"nodes": "node,time_due,time_late_cost\na,5,1\nb,5,\n"}, "line 3, column 'time_due': a due value needs"),
        ({"nodes": "node,time_due,time_late_cost\na,5,1\nb,,1\n"}, "line 3, column 'time_late_cost': a late cost ne"),
        ({"nodes": "node,time_due,time_late_cost\na,5,-1\n"}, "line 2, column 'time_late_cost': -1 is negative"),
        ({"nodes": "node,load_drop\na,-1\n", "capacity": {"load": 5}}, "line 2, column 'load_drop': -1 is negative"),
        ({"vehicles": FLEET.format("span_time", -1)}, "vehicles.csv, line 2, column 'span_time': -1 is negative"),
        ({"vehicles": FLEET.format("factor_time", "slow")}, "line 2, column 'factor_time': 'slow' is not a number"),
        ({"vehicles": FLEET.format("time_max,time_min", "3,8")}, "line 2, column 'time_max': the shift ends at 3, b"),
        ({"vehicles": FLEET.format("span_time,Time Span", "3,8")}, "'span_time' and 'Time Span' mean the same"),
        ({"capacity": {"tme": 5}}, "a capacity on 'tme', which is not a resource; did you mean 'time'"),
        ({"span": {"time": "2..9"}}, "the span of 'time' must be one number"),
        ({"capacity": 10}, "`capacity` maps the names of resources to values"),
    ],
)
def test_errors_name_their_place(options, message, read):
    with pytest.raises(InputError, match=message):
        read(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": "node,load\na,4\nb,-4\n", "limits": {"load": 3}}, "'load' has negative uses.*'capacity_load'"),
        ({"nodes": "node,load_drop\na,4\n"}, "'load_drop' has no effect; no vehicle has a capacity"),
        ({"nodes": "node,load_drop\na,4\n", "vehicles": FLEET.format("capacity_load", "")}, "drop has no effect"),
        ({"nodes": "node,tme_windows\na,1..4\n"}, "'tme_windows' has no effect.*did you mean 'time'"),
        ({"nodes": "node,Time Window\na,1..4\n"}, "Time Window=time_windows"),
        ({"nodes": "node,time_max,due_time\na,5,4\n"}, "'due_time' has no effect.*column 'time_max' is read"),
        ({"nodes": "node,span_time\na,4\n"}, "belongs in the vehicles table"),
        ({"nodes": "node,skill\na,gas\n"}, "did you mean 'skills'"),
        ({"nodes": "node,time_max,time_due,time_late_cost\na,4,5,1\n"}, "'time_due' has no effect"),
        ({"nodes": "node,skills\na,a;b\n", "vehicles": FLEET.format("skills", "a;b")}, "line 2.*is read as one skill"),
        ({"vehicles": FLEET.format("skills", "gas")}, "'skills' has no effect, as no node needs a skill"),
        ({"vehicles": FLEET.format("capacity_kg", 5)}, "'capacity_kg' has no effect; a capacity is named after"),
        ({"vehicles": FLEET.format("time_windows", "1..4")}, "belongs in the nodes table"),
        ({"nodes": "node,load\na,4\n", "vehicles": FLEET.format("factor_load", 2)}, "none uses 'load'"),
        ({"nodes": "node,load\na,4\n", "vehicles": FLEET.format("load_min", 2)}, "write 2.. under 'limit_load'"),
        ({"pairs": "first,then\n"}, "the pairs table has no rows"),
        ({"pairs": "first,then,amount\na,b,4\n"}, "'amount' has no effect; what a pair carries goes in the nodes"),
        ({"pairs": "first,then,same route\na,b,no\n"}, "same route=together"),
    ],
)
def test_nothing_is_ignored_in_silence(options, message, read):
    with pytest.warns(InputWarning, match=message):
        read(**options)


def test_negative_use_draws_no_warning_where_it_is_meant(read, write):
    problem = read(nodes="node,load\na,4\nb,-4\n", limits={"load": 3}, capacity={"load": 5})
    graph = nx.DiGraph([("Source", "Sink", {"weight": 1, "res_cost": [-1]})])
    assert problem.vehicles[0].limit("load") == pf.Problem.from_networkx(graph, max_res=[3]).vehicles[0].limit("res_0")
    assert pf.read(write("x", "3 2 1\n0\n3\n0\n0\n0\n1 2 1 -2\n2 3 1 2\n")).vehicles[0].limit("r1") == Limit(0, 3)


def test_the_optima_of_the_cases():
    for job in read_jobs(RULES / "jobs.csv", [], {"columns": {"jobs.if_ignored": "label"}}, {}):
        for method in ("auto", "arc-flow", "set-partitioning"):
            result = pf.solve(job.load(), method, threads=1)
            assert (result.status, result.objective) == ("optimal", job.expected), (job.id, method)


@pytest.mark.long
def test_a_batch_takes_the_rules_and_notices_edited_pairs(cli, tmp_path):
    folder = shutil.copytree(RULES, tmp_path / "rules")
    command = ["batch", folder / "jobs.csv", "--out", tmp_path / "out.csv"]
    assert "Expected values: 11 met" in cli(*command).out
    (folder / "order" / "pairs.csv").write_text("first,then,together\n")
    assert "(10 from an earlier run)" in cli(*command).out
    (row,) = (row for row in rows_of(tmp_path / "out.csv") if row["id"] == "order")
    assert row["objective"] == row["if_ignored"] == "51"


def test_a_solution_file_records_the_options(cli, write, tmp_path):
    arcs, best = write("a.csv", ARCS), tmp_path / "best.json"
    tables = ["--nodes", write("n.csv", "node,load\na,4\nb,-4\n"), "--pairs", write("p.csv", "first,then\na,b\n")]
    rules = ["--source", "d", "--target", "d", "--capacity", "load=4", "--span", "time=6"]
    assert "d -> a -> b -> d" in cli("solve", arcs, *tables, *rules, "-m", "arc-flow", "--out", best).out
    options = json.loads(best.read_text())["options"]
    assert (options["pairs"], options["capacity"], options["span"]) == ("p.csv", {"load": "4"}, {"time": "6"})
    assert cli("check", arcs, best).code == 0
    assert "above its capacity of 3" in cli("check", arcs, best, "--capacity", "load=3").out


def test_columns_of_a_jobs_table(write):
    write("a.csv", ARCS), write("n.csv", "node,load_drop\na,4\n")
    for capacity, span in zip(spellings("capacity", "load"), spellings("span", "time")):
        path = write("j.csv", f"instance;nodes;{capacity};{span};makespan\na.csv;n.csv;4,5;6;1\n")
        with pytest.warns(InputWarning, match="'makespan' names no resource"):
            (job,) = read_jobs(path, [], TOUR, {})
        (van,) = job.load().vehicles
        assert (van.capacity, van.span) == ({"load": 4.5}, {"time": 6}), capacity
    (job,) = read_jobs(write("j.csv", "instance,span_time\na.csv,long\n"), [], TOUR, {})
    assert "line 2, column 'span_time': 'long' is not a number" in job.error
    with pytest.warns(InputWarning, match="'capacity_kg' names no resource"):
        assert read_jobs(write("j.csv", "instance,capacity_kg\na.csv,5\n"), [], TOUR, {})[0].reading == TOUR
