"""One header, however its words are joined, in every table."""

import networkx as nx
import pandas as pd
import pytest
from conftest import CASES, rows_of

import pathform as pf
from pathform.problems import InputError, InputWarning, Limit
from pathform.runs.jobs.table import read_jobs
from pathform.runs.results_file import read_rows

CASE = CASES / "misread" / "spaced-headers"
ARCS = CASE / "arcs.csv"
ENDS = {"source": "s", "target": "t"}
TRAVEL = "from,to,cost,Travel Time\ns,a,1,10\na,t,1,10\ns,t,5,5\n"


def spellings(*words):
    """The words in each usual joining, with the first of them also put last."""
    for order in (words, (*words[1:], words[0])):
        yield from (joint.join(order) for joint in ("_", "-", ".", " - ", ""))
        yield from (" ".join(order).title(), "".join(map(str.title, order)), "_".join(order).upper())


def test_the_misread_case(cli, tmp_path):
    done = cli("solve", ARCS, "--nodes", CASE / "nodes.csv", "--source", "s", "--target", "t", "-m", "labeling")
    assert "objective  5\n" in done.out and "warning" not in done.err
    done = cli("batch", CASE / "jobs.csv", "--out", tmp_path / "out.csv", "-m", "labeling")
    assert rows_of(tmp_path / "out.csv")[0]["objective"] == "5" and "warning" not in done.err
    fleet = pf.read(ARCS, vehicles=CASE / "vehicles.csv")
    assert fleet.vehicles[0].limits == {"time": Limit(upper=8)}
    assert pf.solve(fleet).status == "infeasible"  # a fleet must serve `a`, which takes 20


def test_windows(write):
    arcs = write("a.csv", TRAVEL)
    for opens, closes in zip(spellings("minimum", "travel", "time"), spellings("max", "travel", "time")):
        nodes = write("n.csv", f"node,{opens},{closes},travel-time\nt,1,8,2\n")
        (time,) = pf.read(arcs, nodes=nodes, **ENDS).resources
        assert (time.name, time.earliest[0], time.latest[0], time.node_use[0]) == ("travel time", 1, 8, 2), closes


def test_a_window_on_a_resource_of_the_nodes_alone(write):
    problem = pf.read(ARCS, nodes=write("n.csv", "node,Max Load,Load\na,3,2\n"), **ENDS)
    assert [item.name for item in problem.resources] == ["time", "load"] and problem.resource("load").latest[0] == 3


def test_vehicles(write):
    arcs = write("a.csv", TRAVEL)
    for header in [*spellings("limit", "travel", "time"), *spellings("max", "travel", "time")]:
        (van,) = pf.read(arcs, vehicles=write("v.csv", f"vehicle,start,end,Fixed Cost,{header}\nv,s,t,3,8\n")).vehicles
        assert (van.fixed_cost, van.limits) == (3, {"travel time": Limit(upper=8)}), header


def test_frames_and_graphs():
    graph = nx.DiGraph()
    graph.add_edges_from(
        (tail, head, {"cost": cost, "Time": time}) for tail, head, cost, time in pd.read_csv(ARCS).values
    )
    graph.nodes["t"]["maxTime"] = 8
    nodes = pd.DataFrame({"Node": ["t"], "time-max": [8]})
    for problem in (pf.Problem.from_networkx(graph, **ENDS), pf.Problem.from_frames(pd.read_csv(ARCS), nodes, **ENDS)):
        assert pf.solve(problem, "labeling").objective == 5


def test_jobs(write):
    write("a.csv", TRAVEL)
    for header in spellings("limit", "travel", "time"):
        path = write("j.csv", f"instance,source,target,TimeLimit,Root Only,{header}\na.csv,s,t,60,no,8\n")
        (job,) = read_jobs(path, [], {"limits": {"traveltime": "30"}}, {})
        assert job.solving == {"time_limit": 60, "root_only": False}
        assert job.load().vehicles[0].limits == {"travel time": Limit(upper=8)}, header


def test_time_limit_in_a_jobs_table_is_the_solvers(write):
    (job,) = read_jobs(write("j.csv", f"instance,time limit,limit time\n{ARCS},60,8\n"), [], ENDS, {})
    assert job.solving == {"time_limit": 60} and job.load().vehicles[0].limit("time").upper == 8


@pytest.mark.parametrize(
    ("header", "message"), [("Speed Limit", "names no resource"), ("max_time", "'limit_time' or 'time_limit'")]
)
def test_a_jobs_column_that_only_looks_like_a_rule_is_carried_and_said_so(header, message, write):
    with pytest.warns(InputWarning, match=message):
        (job,) = read_jobs(write("j.csv", f"instance,{header},UseCase,User\n{ARCS},8,daily,me\n"), [], ENDS, {})
    assert (job.error, job.reading, job.solving, job.cells[header]) == ("", ENDS, {}, "8")


def test_a_use_column_is_told_by_the_file_that_it_names(write):
    write("g.gr", "p sp 2 1\na 1 2 3\n")
    (job,) = read_jobs(write("j.csv", "instance,source,target,UseTime\ng.gr,1,2,g.gr\n"), [], {}, {})
    assert job.load().resource("time").arc_use.tolist() == [3]


def test_results(write):
    (row,) = read_rows(write("r.csv", "Instance,Method,Status,Root Bound,tree-nodes,My Note\na,b,optimal,1.5,3,x\n"))
    assert (row["root_bound"], row["tree_nodes"], row["My Note"]) == (1.5, 3, "x")


@pytest.mark.parametrize("name", ["Travel Time", "travel_time", "TravelTime"])
def test_options_find_a_resource_in_any_spelling(name, write, cli):
    arcs = write("a.csv", TRAVEL)
    ends = ["--source", "s", "--target", "t", "-m", "labeling"]
    assert "  travel time  5 of 5\n" in cli("solve", arcs, *ends, "--limit", f"{name}=5").out
    result = pf.solve(pf.read(arcs, penalty=f"{name}:steps:10=9", **ENDS), "labeling")
    assert (result.objective, result.routes[0].totals) == (5, {"travel time": 5})
    assert pf.read(arcs, cost_column=name, **ENDS).cost.tolist() == [10, 10, 5]


def test_a_column_that_a_rule_names_stays_a_resource(write):
    nodes = write("n.csv", "node,max_time\na,8\n")
    vehicles = write("v.csv", "vehicle,start,end,limit_max_time\nv,s,t,7\n")
    for options in (
        {"limits": {"max_time": 7}} | ENDS,
        {"penalty": "max_time:quadratic:1"} | ENDS,
        {"vehicles": vehicles},
    ):
        problem = pf.read(ARCS, nodes=nodes, **options)
        assert problem.resource("max_time").node_use[0] == 8 and not problem.resource("time").has_windows


def test_names_that_only_resemble_rules_or_each_other_keep_their_meaning(write):
    arcs = write("a.csv", "from,to,cost,time,r_1_1,r_11,id,_id\ns,t,1,1,1,1,1,1\n")
    with pytest.warns(InputWarning, match="has no effect"):
        problem = pf.read(arcs, nodes=write("n.csv", "node,Time (min),admin\nt,4,1\n"), **ENDS)
    assert [item.name for item in problem.resources] == ["time", "r_1_1", "r_11", "id", "_id", "time (min)", "admin"]


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        ("nodes", "node,Tme Max\nt,8\n", "'Tme Max' has no effect.*did you mean 'time'"),
        ("nodes", "node,Time Limit\nt,8\n", "has no effect.*Time Limit=time_max"),
        ("vehicles", "vehicle,start,end,Limit Tme\nv,s,t,2..8\n", "has no effect; did you mean 'limit_time'"),
    ],
)
def test_a_rule_that_has_no_effect_draws_a_warning(table, content, message, write):
    with pytest.warns(InputWarning, match=message):
        pf.read(ARCS, **{table: write("t.csv", content)}, **(ENDS if table == "nodes" else {}))


@pytest.mark.parametrize(
    ("read", "header", "first", "second"),
    [
        (lambda path: pf.read(path, **ENDS), "from,to,cost", "Travel Time", "travel_time"),
        (lambda path: pf.read(ARCS, nodes=path, **ENDS), "node", "time_max", "Time Max"),
        (lambda path: pf.read(ARCS, nodes=path, **ENDS), "node", "time_max", "max_time"),
        (lambda path: pf.read(ARCS, vehicles=path), "vehicle,start,end", "limit_time", "time limit"),
        (lambda path: read_jobs(path, [], {}, {}), "instance", "time_limit", "Time Limit"),
        (lambda path: read_jobs(path, [], {}, {}), "instance", "limit_load", "Load Limit"),
        (lambda path: list(read_rows(path)), "instance,method,status", "root_bound", "Root Bound"),
    ],
)
def test_two_headers_for_one_thing_are_refused(read, header, first, second, write):
    cells = ["t", "s", "t" if "end" in header else "1"][: header.count(",") + 1]
    with pytest.raises(InputError, match=f"t.csv.*two columns.*'{first}' and '{second}'"):
        read(write("t.csv", f"{header},{first},{second}\n{','.join(cells)},1,1\n"))


def test_two_options_for_one_resource_are_refused(write):
    with pytest.raises(InputError, match="two limits name 'travel time'"):
        pf.read(write("a.csv", TRAVEL), limits={"travel time": 5, "travel_time": 30}, **ENDS)
    with pytest.raises(InputError, match="two resources have the same name"):
        pf.Problem.from_matrix([[0, 1], [1, 0]], {"a b": [0, 0], "a_b": [1, 1]}, source=0, target=1)
