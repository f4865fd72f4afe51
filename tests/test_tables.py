"""Tables as people really save them."""

import gzip
import io
import math

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pathform as pf
from pathform.problems import InputError, InputWarning
from pathform.runs.jobs.table import read_jobs
from pathform.runs.results_file import read_rows

ARCS = [
    ["from", "to", "cost", "time", "road"],
    ["007", "Zürich", 1.5, 2, "A 1"],
    ["Zürich", "NA", 0.25, 1200.5, "b, c"],
    ["NA", "7", 3, 1, ""],
]
NODES = [["node", "prize", "required", "time", "time_max"], ["Zürich", 0.5, "yes", 1, 9.75], ["NA", "", "no", "", ""]]
VEHICLES = [["vehicle", "start", "end", "count", "fixed_cost", "limit_time"], ["Müller", "007", "7", 2, 0.5, 2000.25]]
JOBS = [
    ["id", "instance", "source", "target", "time_limit", "limit_time", "expected"],
    ["größe", "plain.csv", "007", "7", 2.5, 2000.25, 4.75],
]
RESULTS = [
    ["id", "instance", "method", "status", "objective", "seconds"],
    ["größe", "a.csv", "mtz", "optimal", -4.75, 0.5],
]


def text(rows, delimiter=",", decimal=".", end="\n", cell=str):
    def one(value):
        value = str(value).replace(".", decimal) if isinstance(value, float) else str(value)
        return f'"{value}"' if delimiter in value else cell(value)

    return "".join(delimiter.join(map(one, row)) + end for row in rows)


def workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [["A title"], [], *rows]:
        book.active.append([None if value == "" else value for value in row])
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    **{
        name: lambda rows, name=name: text(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons and decimal commas": lambda rows: text(rows, ";", ","),
    "semicolons and decimal points": lambda rows: text(rows, ";"),
    "quoted decimal commas": lambda rows: text(rows, ",", ","),
    "tabs": lambda rows: text(rows, "\t"),
    "unicode text from a spreadsheet": lambda rows: text(rows, "\t", ",", "\r\n").encode("utf-16"),
    "sep line": lambda rows: "sep=~\n" + text(rows, "~"),
    "crlf": lambda rows: text(rows, end="\r\n"),
    "cr": lambda rows: text(rows, end="\r"),
    "no last line end": lambda rows: text(rows)[:-1],
    "empty rows": lambda rows: "\n" + text(rows, end="\n,,,\n\n"),
    "title": lambda rows: "Export of May, 2nd; final\n\n" + text(rows),
    "spaces": lambda rows: text(rows, cell=lambda value: f"  {value}\xa0"),
    "all quoted": lambda rows: text(rows, cell=lambda value: f'"{value}"'),
    "trailing delimiter": lambda rows: text(rows, end=",\n"),
    "upper-case header": lambda rows: text([[name.upper() for name in rows[0]], *rows[1:]]),
    "pandas index": lambda rows: text([[at - 1 if at else "", *row] for at, row in enumerate(rows)]),
    "pandas index, saved twice": lambda rows: text(
        [[at - 1 if at else "Unnamed: 0", *row] for at, row in enumerate(rows)]
    ),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": workbook,
}


def contents(problem):
    resources = [
        (r.name, r.arc_use.tolist(), r.node_use.tolist(), r.earliest.tolist(), r.latest.tolist())
        for r in problem.resources
    ]
    arrays = [getattr(problem, name).tolist() for name in ("tail", "head", "cost", "node_cost", "required")]
    rules = [
        (dict(r.windows), *(None if own is None else own.tolist() for own in (r.drop, r.due, r.late_cost)))
        for r in problem.resources
    ]
    return problem.names, arrays, resources, problem.vehicles, rules, problem.pairs, dict(problem.skills)


@pytest.mark.parametrize("form", FORMS)
def test_every_table_in_every_form(form, write):
    def everything(save):
        problem = pf.read(write("a", save(ARCS)), nodes=write("n", save(NODES)), vehicles=write("v", save(VEHICLES)))
        jobs = [(job.id, job.key, job.expected, job.error) for job in read_jobs(write("j", save(JOBS)), [], {}, {})]
        return contents(problem), jobs, list(read_rows(write("r", save(RESULTS))))

    write("plain.csv", text(ARCS))
    plain = everything(text)
    assert plain[0][0] == ("Zürich", "NA", "007", "7") and plain[0][1][2] == [1.5, 0.25, 3]
    assert plain[1][0][2:] == (4.75, "") and plain[2][0]["objective"] == -4.75
    assert everything(FORMS[form]) == plain


@pytest.mark.parametrize("header", ["source,target,weight", "tail,head,cost", "Origin,Destination,Weight"])
def test_usual_header_names(header, write):
    assert pf.read(write("a.csv", f"{header}\na,b,4\n"), source="a", target="b").cost.tolist() == [4]


def test_an_accent_typed_as_one_character_finds_one_saved_as_two(write):
    problem = pf.read(write("a.csv", "from,to,cost\nZu\u0308rich,b,4\n"), source="Z\u00fcrich", target="b")
    assert problem.names[problem.vehicles[0].start] == "Z\u00fcrich"


def test_an_accent_saved_in_both_ways_makes_one_node(write):
    problem = pf.read(write("arcs.csv", "from,to,cost\ns,caf\u00e9,1\ncafe\u0301,t,1\ns,t,5\n"), source="s", target="t")
    assert pf.solve(problem).routes[0].nodes == ("s", "caf\u00e9", "t")
    assert problem.node("cafe\u0301") == 1


def test_any_column_can_be_the_cost(write):
    problem = pf.read(
        write("a.csv", "from,to,km,Toll\na,b,4,9\n"), source="a", target="b", cost_column="KM", limits={"TOLL": 9}
    )
    assert (problem.cost.tolist(), problem.resources[0].name) == ([4], "toll")


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,1.5,\nb,2,0,3\nc,inf,4,-\n",
        "Distances\nkm;a;b;c\na;;1,5;\nb;2;;3\nc;;4;\n",
        "0,1.5,inf\n2,0,3\ninf,4,0\n",
    ],
)
def test_a_square_matrix(content, write):
    ends = dict.fromkeys(["source", "target"], "0" if content[0] == "0" else "a")
    problem = pf.read(write("m.csv", content), visit="any", **ends)
    assert list(zip(problem.tail, problem.head, problem.cost)) == [(0, 1, 1.5), (1, 0, 2), (1, 2, 3), (2, 1, 4)]


def test_an_ambiguous_number_names_the_flag_that_settles_it(write):
    for content in ('from,to,cost\na,b,"1,234"\n', "from;to;cost\na;b;1,234\n", "from;to;cost\na;b;1.234\n"):
        with pytest.raises(InputError, match=r"line 2, column 'cost'.*--decimal"):
            pf.read(write("a.csv", content), source="a", target="b")
    path = write("a.csv", "from;to;cost\na;b;1,234\n")
    assert [pf.read(path, source="a", target="b", decimal=mark).cost[0] for mark in ",."] == [1.234, 1234]
    assert pf.read(write("a.csv", "from;to;cost\na;b;1.234\nb;c;2.000,5\n"), source="a", target="b").cost.tolist() == [
        1234,
        2000.5,
    ]


def test_a_guessed_code_page_is_said_aloud_and_can_be_named(write):
    path = write("a.csv", "from,to,cost\nМосква,Санкт-Петербург,4\nМосква,Владимир,2\n".encode("cp1251"))
    assert pf.read(path, source="Москва", target="Владимир", encoding="cp1251").num_nodes == 3
    with pytest.warns(InputWarning, match="--encoding"):
        pf.read(path, source="Москва", target="Владимир")


@pytest.mark.parametrize(
    ("arcs", "options", "message"),
    [
        ("from,to,price\ns,t,1\n", {}, r"a.csv, line 1: .* no column 'cost'.*--cost-column"),
        ("from,to,cost\ns,t,1\ns,t,one\n", {}, r"a.csv, line 3, column 'cost': 'one' is not a number"),
        ("from,to,cost\n\ns,t,NaN\n", {}, r"line 3, column 'cost': 'NaN' is not a number"),
        ("from,to,cost\ns,t,1_0\n", {}, "'1_0' is not a number"),
        ("from,to,cost\ns,t,-inf\n", {}, "line 2, column 'cost': -inf is too large"),
        ("from,to,cost\ns,,1\n", {}, "line 2, column 'to': the cell is empty"),
        ("from,to,cost,time\ns,t,1,2\ns,t,1,\n", {}, "line 3, column 'time': the cell is empty"),
        ("from,to,cost,time\ns,t,1,2\ns,t,1,n/a\n", {}, "line 3, column 'time': 'n/a'"),
        ("from,to,cost,time\ns,t,1,2 km\n", {"limits": {"time": 1}}, "line 2, column 'time': '2 km'"),
        ("from,to,cost\ns,t,1,5\n", {}, "line 2: 4 cells under a header of 3"),
        ('from,to,cost\n"s,t,1\ns,t,2\n', {}, "line 2: a quote opens here"),
        ("from,to,cost,Cost\ns,t,1,2\n", {}, "two columns are named 'cost'"),
        ("from,to,cost\n", {}, "no rows"),
        ("", {}, "empty"),
        (
            "from,to,cost\nstart,t,1\n",
            {"source": "strat"},
            "a.csv: the source 'strat' is not a node; did you mean 'start'",
        ),
        ("from,to,cost,time\ns,t,1,1\n", {"limits": {"tmie": 1}}, "not a resource; did you mean 'time'"),
        (
            "from,to,cost\ns,t,1\n",
            {"nodes": "node,cost\ns,1\ns,2\n"},
            "n.csv, line 3, column 'node': 's' is also on line 2",
        ),
        ("from,to,cost\ns,t,1\n", {"nodes": "node,required\ns,maybe\n"}, "line 2, column 'required'"),
        ("from,to,cost,time\ns,t,1,1\n", {"nodes": "node,time_min,time_max\ns,5,4\n"}, "line 2.*opens at 5"),
        ("from,to,cost,time\ns,t,1,1\n", {"nodes": "node,tme_max\ns,4\n"}, "did you mean 'time'"),
        (
            "from,to,cost\ns,t,1\n",
            {"vehicles": "vehicle,start,end\nv,s,x\n"},
            "v.csv, line 2: the end 'x' is not a node",
        ),
        (",s,t,u\ns,0,1,2\nt,1,0,2\n", {}, "3 columns but 2 rows"),
    ],
)
def test_bad_tables_are_refused_with_place_and_cause(arcs, options, message, write):
    options = {
        key: write(f"{key[0]}.csv", value) if key in ("nodes", "vehicles") else value for key, value in options.items()
    }
    with pytest.raises(InputError, match=message):
        pf.read(write("a.csv", arcs), **({} if "vehicles" in options else {"source": "s", "target": "t"}) | options)


def test_doubtful_tables_draw_a_warning(write):
    arcs = write("a.csv", "from,to,cost,load\nstart,end,1,1\n")
    with pytest.warns(InputWarning, match="line 2: no arc touches node 'ned'.*'end'"):
        pf.read(arcs, nodes=write("n.csv", "node\nned\n"), source="start", target="end")
    with pytest.warns(InputWarning, match="'capacity' has no effect"):
        unloaded = write("b.csv", "from,to,cost,fuel\nstart,end,1,1\n")
        pf.read(unloaded, vehicles=write("v.csv", "vehicle,start,end,capacity\nv,start,end,5\n"))
    with pytest.warns(InputWarning, match="costs range from 1e-06 to 1e"):
        pf.read(write("a.csv", "from,to,cost\ns,t,1e-6\ns,t,1e9\n"), source="s", target="t")


def test_options_change_the_graph(write):
    path = write("a.csv", "from,to,cost,time\na,b,1,5\nb,c,2,6\nc,d,inf,0\n")
    problem = pf.read(path, source="a", target="a", undirected=True, first=1, fleet=3)
    assert (problem.names, problem.tail.tolist(), problem.resources[0].arc_use.tolist()) == (("a", "b"), [0, 1], [5, 5])
    assert problem.fleet and problem.required.tolist() == [False, True]


def test_frames():
    arcs = pd.DataFrame({"From": [1, 2], "to": [2.0, 3.0], "cost": [1, 2], "time": ["3", "4"], "note": ["x", None]})
    problem = pf.Problem.from_frames(
        arcs, pd.DataFrame({"node": [2], "prize": [5], "required": [True]}).set_index("node"), source=1, target=3
    )
    assert (problem.names, pf.solve(problem).objective, problem.required.tolist()) == (
        ("2", "1", "3"),
        -2,
        [True, False, False],
    )
    with pytest.raises(InputError, match="the arcs DataFrame, row 1, column 'cost': the cell is empty or NaN"):
        pf.Problem.from_frames(arcs.assign(cost=[1, math.nan]), source=1, target=3)


def test_a_graph_as_cspy_users_have_it():
    graph = nx.DiGraph(n_res=2)
    for tail, head, weight, use in [
        ("Source", "A", 0, 2),
        ("A", "B", 0, 0.3),
        ("A", "C", 0, 0.1),
        ("B", "C", -10, 3),
        ("B", "Sink", 10, 2),
        ("C", "Sink", 0, 10),
    ]:
        graph.add_edge(tail, head, weight=weight, res_cost=np.array([1, use]))
    assert pf.solve(pf.Problem.from_networkx(graph, max_res=[4, 20], min_res=[1, 0])).routes[0].nodes == (
        "Source",
        "A",
        "B",
        "C",
        "Sink",
    )
    assert pf.solve(pf.Problem.from_networkx(graph, max_res=[4, 10])).objective == 10
    assert pf.Problem.from_networkx(nx.MultiGraph([(1, 2, {"weight": 3})] * 2), source=2, target=1).num_arcs == 4


def test_a_misspelt_option_in_python_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'source'"):
        pf.Problem.from_matrix([[0, 1], [1, 0]], sourse=0, target=1)
    problem = pf.Problem.from_matrix([[0, 1], [1, 0]], source=0, target=1)
    with pytest.raises(InputError, match="did you mean 'time_limit'"):
        pf.solve(problem, time_limt=5)
    with pytest.raises(InputError, match="did you mean 'heuristic'"):
        pf.compare(problem, aids=["heuristics"])


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(InputError, match=r"^\S+huge.csv: the file is larger than the 2 GiB"):
        pf.read(tmp_path / "huge.csv")
