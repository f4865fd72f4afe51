"""Cells that are not plain text: numbers and formulas in workbooks, narrow floats, and labelled matrices."""

import io
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import CASES

import pathform as pf
from pathform.problems import InputError, InputWarning, Resource
from pathform.problems.numerics.floats import as_floats
from pathform.runs.jobs.table import read_jobs

MISREAD = CASES / "misread"
ENDS = {"source": "s", "target": "t"}


def workbook(rows, *changes):
    """A workbook as a library writes it. Each of `changes` replaces some of its XML, as another program would."""
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        parts = {name: source.read(name).decode().replace("<v />", "<v></v>") for name in source.namelist()}
        for old, new in changes:
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        for name, text in parts.items():
            target.writestr(name, text)
    return changed.getvalue()


def test_the_misread_workbooks():
    with pytest.raises(InputError, match="matrix.xlsx, row 2, column 'a': the formula in cell C2 has no saved value"):
        pf.read(MISREAD / "formulas/matrix.xlsx", **ENDS)
    with pytest.raises(InputError, match="nodes.xlsx, row 3, column 'cost': the formula in cell B3"):
        pf.read(MISREAD / "formulas/arcs.xlsx", nodes=MISREAD / "formulas/nodes.xlsx", **ENDS)
    assert pf.solve(pf.read(MISREAD / "numeric-cell/arcs.xlsx", **ENDS), "labeling").objective == 2.125
    with pytest.warns(InputWarning, match="'2' and '2.0' are two nodes"):
        pf.read(MISREAD / "two-and-two-point-zero/arcs.xlsx", source=1, target=3)


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([["from", "to", "cost"], ["s", '="t"', 1]], "B2"),
        ([["from", "to", "cost", '="time"'], ["s", "t", 1, 2]], "D1"),
        ([["from", "to", "cost", "time"], ["s", "t", 1, 2], ["s", "t", 1, "=D2"]], "D3"),
        ([[0, "=1+1"], [1, 0]], "B1"),
        ([[None, "s", "t"], ["=B1", 0, 1], ["=C1", 1, 0]], "A2"),
    ],
)
def test_a_formula_with_no_value_is_refused_wherever_it_counts(rows, cell, write):
    with pytest.raises(InputError, match=f"a.xlsx.*the formula in cell {cell} has no saved value"):
        pf.read(write("a.xlsx", workbook(rows)), **ENDS)


def test_formulas_that_nothing_uses_are_no_obstacle(write):
    path = write("a.xlsx", workbook([["=TODAY()"], ["from", "to", "cost", "time"], ["s", "t", 1, "=2*C3"]]))
    with pytest.warns(InputWarning, match="cell D3 has no saved value.*not read as a resource"):
        assert pf.read(path, **ENDS).resources == ()
        with pytest.raises(InputError, match="a limit on 'time' needs a numeric column.*cell D3"):
            pf.read(path, limits={"time": 1}, **ENDS)


def test_saved_values_are_read_but_not_a_writers_placeholder(write):
    def cost(*changes):
        nodes = write("n.xlsx", workbook([["node", "cost"], ["a", "=10*2"]], *changes))
        return pf.read(MISREAD / "formulas/arcs.xlsx", nodes=nodes, **ENDS).node_cost[0]

    calculated = (' fullCalcOnLoad="1"', "")
    assert cost(("<v></v>", "<v>20</v>")) == 20
    assert cost(("<v></v>", "<v>0</v>"), calculated) == 0
    assert cost(('<c r="B2">', '<c r="B2" t="str">'), calculated) == 0  # such as =IF(…, "", …)
    with pytest.raises(InputError, match="cell B2 has no saved value"):
        cost(("<v></v>", "<v>0</v>"))


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_stored_number_is_never_parsed_as_text(decimal, write):
    rows = [["from", "to", "cost", "time"], ["s", "t", 1.125, 1], ["s", "t", "10,5", 1]]
    fleet = [["vehicle", "start", "end", "limit_time"], ["a", "s", "t", 2.125], ["b", "s", "t", "2,5"]]
    arcs = write("a.xlsx", workbook(rows))
    frames = [pd.DataFrame(table[1:], columns=table[0]) for table in (rows, fleet)]
    for problem in (
        pf.read(arcs, vehicles=write("v.xlsx", workbook(fleet)), decimal=decimal),
        pf.Problem.from_frames(frames[0], vehicles=frames[1], decimal=decimal),
    ):
        assert problem.cost.tolist() == [1.125, 10.5]
        assert [vehicle.limit("time").upper for vehicle in problem.vehicles] == [2.125, 2.5]
    matrix = write("m.xlsx", workbook([[None, "s", "t"], ["s", None, 1.125], ["t", "10,5", None]]))
    assert pf.read(matrix, decimal=decimal, **ENDS).cost.tolist() == [1.125, 10.5]
    jobs = write("j.xlsx", workbook([["instance", "expected", "gap"], ["a.xlsx", 1.125, "0,5"]]))
    (job,) = read_jobs(jobs, [], {"decimal": decimal}, {})
    assert (job.expected, job.solving) == (1.125, {"gap": 0.5})


def test_a_stored_number_does_not_settle_the_decimal_mark_of_text(write):
    with pytest.raises(InputError, match="row 3, column 'cost'.*--decimal"):
        pf.read(write("a.xlsx", workbook([["from", "to", "cost"], ["s", "t", 1.5], ["s", "t", "1,125"]])), **ENDS)


def test_only_whole_numbers_in_two_spellings_look_like_one_node(write):
    arcs = write("a.csv", "from,to,cost\n1.1,1.10,1\n007,7,1\n3.0,30,1\n")
    assert pf.read(arcs, source="7", target="30").num_nodes == 6
    with pytest.warns(InputWarning, match="'3.0' and '3.00' are two nodes"):
        pf.read(write("a.csv", "from,to,cost\n3.0,3.00,1\n"), source="3.0", target="3.00")


@pytest.mark.parametrize("narrow", [np.float32, np.float16])
def test_narrow_floats_keep_their_decimal_step(narrow):
    """0.1 + 0.6 fits in 0.7 only if each is read as it prints."""
    time = np.array([[0, 0.1, 0.2], [np.inf, 0, 0.6], [np.inf, np.inf, 0]], narrow)
    cost = np.array([[0, 0.1, 5], [np.inf, 0, 0.2], [np.inf, np.inf, 0]], narrow)
    options = {"source": 0, "target": 2, "limits": {"time": narrow(0.7)}}
    arcs = pd.DataFrame({"from": [0, 0, 1], "to": [1, 2, 2]})
    arcs = arcs.assign(cost=cost[arcs["from"], arcs["to"]], time=time[arcs["from"], arcs["to"]])
    graph = nx.DiGraph([(u, v, {"cost": cost[u, v], "time": time[u, v]}) for u, v in zip(arcs["from"], arcs["to"])])
    mixed = [[0.0, time[0, 1], time[0, 2]], time[1], list(time[2])]
    for problem in (
        pf.Problem.from_matrix(cost, {"time": time}, **options),
        pf.Problem.from_matrix(pd.DataFrame(cost).astype({0: float}), {"time": mixed}, **options),
        pf.Problem.from_frames(arcs, **options),
        pf.Problem.from_networkx(graph, **options),
    ):
        assert (problem.cost.tolist(), problem.resources[0].arc_use.tolist()) == ([0.1, 5, 0.2], [0.1, 0.2, 0.6])
        assert problem.vehicles[0].limit("time").upper == 0.7


def test_narrow_floats_are_read_as_they_print():
    random = np.random.default_rng(0)
    every_half = np.arange(2**15, dtype=np.uint16).view(np.float16)
    for values in (every_half[every_half < 1000], (10 ** random.uniform(-12, 6, 20_000)).astype(np.float32)):
        assert np.array_equal(as_floats(values).astype(values.dtype), values)
        assert np.mean(as_floats(values) == values.astype(str).astype(float)) > 0.999  # but for ties
    assert as_floats(np.float32([2**30, 3e10, -0.3])).tolist() == [2**30, 3e10, -0.3]
    for dtype in ("Float32", pd.SparseDtype(np.float32), pd.CategoricalDtype(np.float32([0.1]))):
        assert as_floats(pd.Series(np.float32([0.1, np.nan])).astype(dtype)).tolist()[0] == 0.1


NAMES = ["s", "a", "b", "t"]
COST = pd.DataFrame(np.arange(16.0).reshape(4, 4), NAMES, NAMES)
LOAD = pd.Series([1.0, 2, 3, 4], NAMES)


def contents(cost, time, load, **options):
    problem = pf.Problem.from_matrix(cost, {"time": time, "load": load}, node_cost=load, required=load > 2, **options)
    arrays = (problem.cost, problem.resources[0].arc_use, problem.resources[1].node_use, problem.node_cost)
    return problem.names, [values.tolist() for values in (*arrays, problem.required)]


def test_labels_are_aligned():
    right = contents(COST.values, 2 * COST.values, LOAD.values, names=NAMES, **ENDS)
    back, mixed = NAMES[::-1], ["b", "s", "t", "a"]
    time = 2 * COST.loc[mixed, back]
    assert contents(COST.loc[back], time, LOAD[mixed], **ENDS) == right
    assert contents(COST.loc[back, mixed], time, LOAD[mixed], names=NAMES, **ENDS) == right
    assert contents(COST.values, time, LOAD[mixed], names=NAMES, **ENDS) == right
    unlabelled = pd.DataFrame(2 * COST.values)
    assert contents(COST.reset_index(drop=True), unlabelled, LOAD.reset_index(drop=True), **ENDS) == right
    renamed = contents(COST.loc[back], time, LOAD[mixed], names=list("SABT"), source="S", target="T")
    assert renamed == (tuple("SABT"), right[1])


def test_numbers_as_labels():
    ends = {"source": 0, "target": 3}
    cost, load = pd.DataFrame(COST.values), pd.Series(LOAD.values)
    right = contents(cost.values, 2 * cost.values, load.values, **ends)
    as_read_from_csv = cost.rename(columns=str).iloc[::-1]
    assert contents(as_read_from_csv, 2 * cost.iloc[::-1, ::-1], load[::-1], **ends) == right
    assert contents(cost.values, 2 * COST, LOAD[::-1], **ends) == right
    assert contents(cost, 2 * cost, load, names=[0, 2, 1, 3], **ends)[1] == right[1]
    names, arrays = contents(cost.iloc[::-1, ::-1], 2 * cost, load, **ends)
    assert (names, arrays[2]) == (("3", "2", "1", "0"), [4, 3, 2, 1])
    with pytest.warns(InputWarning, match="taken for the cost matrix's row numbers"):
        assert contents(cost.values, 2 * cost, load[::-1], **ends) == right


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": COST.rename(index={"a": "x"})}, "the rows of the cost matrix: .*'x' is no node and 'a' is missing"),
        ({"resources": {"time": COST.rename(columns={"b": "B"})}}, "the columns of resource 'time': .*'B' is no node"),
        ({"node_cost": LOAD.drop("t")}, "node_cost: the labels differ.*'t' is missing"),
        ({"required": LOAD.rename({"a": "b"})}, "required: the label 'b' is there 2 times"),
    ],
)
def test_labels_that_differ_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        pf.Problem.from_matrix(**{"cost": COST} | change, **ENDS)


def test_float32_arrays_keep_their_step_in_a_problem_built_directly():
    use = np.array([0.1, 0.2], np.float32)
    assert Resource("time", use, use).arc_use.tolist() == [0.1, 0.2]
