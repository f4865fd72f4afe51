"""Tables and matrices as spreadsheets, databases and people leave them."""

import io
import re
import zipfile
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import pathform as pf
from pathform.problems import InputError, InputWarning

INF = np.inf
ARCS = "from,to,cost,time,load\ns,a,1,30,0\na,b,1,60,0\nb,t,1,30,0\ns,t,9,30,0\n"
DEADLINES = [["node", "time_max"], ["a", 45], ["b", 50]]
STOPS = "name,x,y,prize\nd,0,0,0\na,3,4,20\nb,6,8,30.5\n"
TOUR = {"source": "d", "target": "d"}


def book(rows, change=None):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    if change:
        change(workbook.active)
    workbook.save(data)
    return data.getvalue()


@pytest.fixture
def with_nodes(write):
    def read(nodes, **options):
        nodes = write("nodes.any", nodes) if isinstance(nodes, str | bytes) else nodes
        return pf.read(write("arcs.csv", ARCS), nodes=nodes, source="s", target="t", **options)

    return read


def deadlines(problem):
    return [problem.resource("time").latest[problem.node(name)] for name in "ab"]


def test_a_merged_value_holds_for_each_row(with_nodes):
    def merged(rows, *ranges):
        return with_nodes(book(rows, lambda sheet: [sheet.merge_cells(own) for own in ranges]))

    assert deadlines(merged([DEADLINES[0], ["a", time(9)], ["b"]], "B2:B3")) == [540, 540]
    with pytest.warns(InputWarning, match="merged cells B2:B3 are read as 45 each"):
        assert deadlines(merged([DEADLINES[0], ["a", 45], ["b"]], "B2:B3")) == [45, 45]
    assert deadlines(merged([["Monday"], *DEADLINES[:2], [], ["b", 50]], "A1:B1", "A3:A4", "B3:B4")) == [45, 50]
    two_rows = [["node", "Window"], [None, "time_min", "time_max"], ["a", 0, 45], ["b", 0, 50]]
    assert deadlines(merged(two_rows, "A1:A2", "B1:C1")) == [45, 50]


def test_what_is_hidden(with_nodes):
    def old_sheet(sheet):
        old = sheet.parent.create_sheet("old", 0)
        old.append(["node", "time_max"])
        old.sheet_state, sheet.parent.active = "hidden", 1

    assert deadlines(with_nodes(book(DEADLINES, old_sheet))) == [45, 50]
    with pytest.warns(InputWarning, match=r"hidden rows are read like the others \(3\)"):
        assert deadlines(with_nodes(book(DEADLINES, lambda s: setattr(s.row_dimensions[3], "hidden", True))))[1] == 50
    with pytest.warns(InputWarning, match=r"hidden columns are read like the others \(B\)"):
        with_nodes(book(DEADLINES, lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True)))


def test_an_error_value_is_no_name_and_no_number(with_nodes, write):
    for content in (book([["from", "to", "cost"], ["s", "#N/A", 1]]), "from,to,cost\ns,#REF!,1\n"):
        with pytest.raises(InputError, match="2, column 'to': '#.*' is a spreadsheet's error value"):
            pf.read(write("a.any", content), source="s", target="t")
    with pytest.raises(InputError, match="line 2, column 'time': '#N/A' is a spreadsheet's error value"):
        with_nodes("node,time\na,#N/A\nb,#N/A\nt,5\n")


def test_dates_and_times_in_a_workbook(with_nodes):
    late = [DEADLINES[0], ["a", time(22)], ["b", datetime(1904, 1, 2, 1)]]
    assert deadlines(with_nodes(book(late, lambda s: setattr(s.parent, "epoch", CALENDAR_MAC_1904)))) == [1320, 1500]
    shown = book([DEADLINES[0], ["a", 850], ["b", time(9)]], lambda s: setattr(s["B2"], "number_format", "00\\:00"))
    assert deadlines(with_nodes(shown)) == [530, 540]
    with pytest.raises(InputError, match="row 2, column 'time_max': '2027-03-04' has no time of day"):
        with_nodes(book([DEADLINES[0], ["a", date(2027, 3, 4)]]))
    with pytest.warns(InputWarning, match="is the start of that day"):
        with_nodes(pd.DataFrame({"node": ["a"], "time_max": pd.to_datetime(["2027-03-04"])}))


def test_strict_xml_and_escaped_line_ends(with_nodes):
    rows = [["node", "time_max", "Address"], ["a_x000D_\n", time(8, 30), "Dam 1_x000D_\nUtrecht"], ["b", 50]]
    usual, strict = (
        zipfile.ZipFile(io.BytesIO(book(rows, lambda s: setattr(s.parent, "iso_dates", True)))),
        io.BytesIO(),
    )
    with zipfile.ZipFile(strict, "w") as target:
        for name in usual.namelist():
            text = usual.read(name).decode().replace("08:30:00", "08:29:59.99999999999680")
            for part in ("spreadsheetml", "officeDocument"):
                text = text.replace(f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}")
            target.writestr(name, text)
    problem = with_nodes(strict.getvalue())
    assert (deadlines(problem), problem.presentation.columns["Address"][0]) == ([510, 50], "Dam 1\nUtrecht")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STOPS + "Total,9,12,50.5\n", "line 5: this is a row of totals"),
        (STOPS + "\nChecked by Ann\nExported:,2027-03-04\n", "line 6: 'Checked by Ann' is taken for a note"),
        (STOPS + "* prices without tax\n", "line 5: .* is taken for a note"),
        (STOPS.replace("\n", "\n,km,km,EUR\n", 1), r"line 2: this row is taken for units \(km, km, EUR\)"),
        (STOPS.replace("\n", ",,\n").replace("20,,", "20,,ask") + ",,,,,7\n", "column 6 has no name"),
        (book([*(row.split(",") for row in STOPS.split()), [None] * 5 + ["check this"]]), "column 6 has no name"),
        (STOPS.replace("d,0,0,0", "d,0,0,n/a"), "line 2, column 'prize': 'n/a' is read as an empty cell"),
        (STOPS.replace("d,0,0,0", "d,0,0,NULL"), None),
        (STOPS.replace("20", "€ 20").replace("6,8", "６,８"), None),
        (f"```csv\n{STOPS}```\n", None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_what_surrounds_a_table_is_no_data(content, message, write, recwarn):
    problem = pf.read(write("s.any", content), **TOUR)
    assert (problem.names, problem.node_cost.tolist(), problem.cost.max()) == (("d", "a", "b"), [0, -20, -30.5], 10)
    assert len(recwarn) == bool(message)
    if message:
        assert re.search(message, str(recwarn[0].message))


def test_a_stop_is_not_taken_for_a_note_or_a_total(write):
    assert pf.read(write("s.csv", STOPS + "Total,2,1,7\n"), **TOUR).names[-1] == "Total"
    with pytest.raises(InputError, match="line 5, column 'x': the cell is empty"):
        pf.read(write("s.csv", STOPS + "Old Mill\n"), **TOUR)
    with pytest.raises(InputError, match="column 5 has values but no name"):
        pf.read(write("s.csv", STOPS.replace("\n", ",\n").replace("30.5,", "30,5")), **TOUR)


def test_null_is_an_empty_cell_but_can_be_a_name(write):
    stops = "name,x,y,skills,required,City\nd,0,0,null,\\N,NA\nnull,3,4,None,yes,Oslo\n"
    problem = pf.read(write("s.csv", stops), **TOUR)
    assert (problem.names, problem.presentation.columns["City"]) == (("d", "null"), ("NA", "Oslo"))
    assert not problem.skills


@pytest.mark.parametrize("form", ["parquet", "arrow", "frame", "frame of arrow"])
def test_lists_narrow_floats_and_decimals(form, with_nodes, tmp_path):
    table = pa.table(
        {
            "node": ["a", "b"],
            "load": pa.array([0.1, None], pa.float32()),
            "cost": [Decimal("1.250"), Decimal("1000.000")],
            "time_windows": pa.array([[[0.1, 40], [50, 60]], []], pa.list_(pa.list_(pa.float32()))),
        }
    )
    pq.write_table(table, tmp_path / "n.parquet")
    forms = {"parquet": tmp_path / "n.parquet", "arrow": table, "frame": table.to_pandas()}
    nodes = forms.get(form, table.to_pandas(types_mapper=pd.ArrowDtype))
    problem = with_nodes(nodes, limits={"load": Decimal("0.3")})
    assert (problem.resource("load").node_use[0], problem.node_cost[:2].tolist()) == (0.1, [1.25, 1000])
    assert (problem.resource("time").windows[0], problem.vehicles[0].limit("load").upper) == (
        ((0.1, 40), (50, 60)),
        0.3,
    )


def test_skills_as_arrays_and_as_numpy_prints_them(write):
    vans = pd.DataFrame({"vehicle": ["v"], "start": "s", "end": "t", "skills": [np.array(["gas", "cold"], object)]})
    for vehicles in (vans, write("v.csv", vans.to_csv()), write("v.parquet", vans.to_parquet())):
        problem = pf.read(write("a.csv", ARCS), nodes=write("n.csv", "node,skills\na,gas\n"), vehicles=vehicles)
        assert problem.vehicles[0].skills == {"gas", "cold"}


def test_a_workbook_that_is_open_in_excel(write, monkeypatch):
    with pytest.raises(InputError, match="lock file .* give day.xlsx"):
        pf.read(write("~$day.xlsx", b"\x03Ann"))
    path = write("day.xlsx", book(DEADLINES))
    monkeypatch.setattr("pathform.problems.formats.text.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "read_bytes", Mock(side_effect=PermissionError(13, "Permission denied")))
    with pytest.raises(InputError, match="permission denied; if it is open in Excel, close it"):
        pf.read(path)


def costs(problem):
    matrix = np.full((problem.num_nodes,) * 2, INF)
    matrix[problem.tail, problem.head] = problem.cost
    return matrix.tolist()


FULL = [[INF, 4, 6], [5, INF, 3], [INF, 2, INF]]
MATRICES = {
    "top": "P,Q,R\n0,4,6\n5,0,3\n,2,0\n",
    "side": "P,0,4,6\nQ,5,0,3\nR,null,2,0\n",
    "top, and pandas' index": ",P,Q,R\n0,0,4,6\n1,5,0,3\n2,NaN,2,0\n",
    "side, and pandas' header": ",0,1,2\nP,0,4,6\nQ,5,0,3\nR,-,2,0\n",
    "no corner": "P,Q,R\nP,0,4,6\nQ,5,0,3\nR,NA,2,0\n",
    "recased, in another order": "km,r,p,q\nP,6,0,4\nQ,3,5,0\nR,0,,2\n",
    "names at the right": "P,Q,R,\n0,4,6,P\n5,0,3,Q\n,2,0,R\n",
    "two rows of header, and units": "From,To,,\n,P,Q,R\n,-,-,-\nP,0,4,6\nQ,5,0,3\nR,,2,0\n",
    "away from the corner": book(
        [[], [None, None, *"PQR"], [None, "P", 0, 4, 6], [None, "Q", 5, 0, 3], [None, "R", None, 2]]
    ),
}


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_in_every_layout(form, write):
    problem = pf.read(write("m.any", MATRICES[form]), source="P", target="R")
    assert (problem.names, costs(problem)) == (("P", "Q", "R"), FULL)
    arcs = write("a.csv", "from,to,cost\np,q,1\nr,q,1\nq,p,1\n")
    used = pf.read(arcs, source="p", target="q", uses={"time": write("m.any", MATRICES[form])})
    assert used.resource("time").arc_use.tolist() == [4, 2, 5]


def test_numbers_as_names_on_one_side(write):
    for content in ("7,8,9\n0,4,6\n5,0,3\n,2,0\n", "7,0,4,6\n8,5,0,3\n9,,2,0\n"):
        assert costs(pf.read(write("m.csv", content), source=7, target=9)) == FULL
    stops = pf.read(write("s.csv", "id,x,y\n0,0,0\n1,0,5\n2,3,0\n"), source=0, target=0)
    assert stops.names == ("0", "1", "2") and costs(stops)[0] == [INF, 5, 3]


@pytest.mark.parametrize(
    "half", [",P,Q,R\nP,0,,\nQ,4,0,\nR,6,3,0\n", ",P,Q,R\nP,,4,6\nQ,,,3\nR,,,\n", "P,0\nQ,4,0\nR,6,3,0\n"]
)
def test_half_a_matrix(half, write):
    path, both = write("m.csv", half), [[INF, 4, 6], [4, INF, 3], [6, 3, INF]]
    assert costs(pf.read(path, source="P", target="P", fleet=1)) == both
    assert costs(pf.read(path, source="P", target="R", undirected=True)) == both
    with pytest.warns(InputWarning, match="each arc goes one way; for both ways give --undirected"):
        assert pf.read(path, source="P", target="R").num_arcs == 3
    used = pf.read(write("f.csv", MATRICES["top"]), source="P", target="R", uses={"time": path})
    assert used.resource("time").arc_use.tolist() == [4, 6, 4, 3, 3]


def test_a_half_of_zeros_draws_a_warning(write):
    with pytest.warns(InputWarning, match="half of the matrix is 0"):
        pf.read(write("m.csv", "0,0,0,0\n4,0,0,0\n6,3,0,0\n7,8,9,0\n"), source=0, target=3)


def test_a_further_column_of_a_matrix(write):
    arcs, wide = write("a.csv", "from,to,cost\nP,Q,1\nQ,P,1\n"), ",P,Q,X\nP,0,4,1\nQ,5,0,1\n"
    for given in (write("m.csv", wide), pd.read_csv(io.StringIO(wide.replace(",P,Q", ",p,q")), index_col=0)):
        with pytest.warns(InputWarning, match="column 'X' is not read"):
            problem = pf.read(arcs, source="P", target="Q", uses={"time": given})
        assert problem.resource("time").arc_use.tolist() == [4, 5]
    with pytest.raises(InputError, match="3 columns but 2 rows, and none for 'X'"):
        pf.read(write("m.csv", wide), source="P", target="Q")
    with pytest.raises(InputError, match="line 4: row 'S' has no column of that name, and column 'X' has no row"):
        pf.read(write("m.csv", wide + "S,1,1,0\n"), source="P", target="Q")


@pytest.mark.parametrize(("header", "cell"), [("Distance (km)", 15), ("distance_m", 15_000)])
def test_a_speed_finds_the_distance_under_its_unit(header, cell, write):
    problem = pf.read(write("a.csv", f"from,to,cost,{header}\ns,t,1,{cell}\n"), source="s", target="t", speed=30)
    assert problem.resource("time").arc_use.tolist() == [30]


def test_a_vrplib_depot_has_no_demand_and_no_service(write):
    text = (
        "TYPE : VRPTW\nDIMENSION : 2\nCAPACITY : 5\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
        "DEMAND_SECTION\n1 2\n2 5\nTIME_WINDOW_SECTION\n1 0 20\n2 0 5\nSERVICE_TIME_SECTION\n1 10\n2 10\nEOF\n"
    )
    with pytest.warns(InputWarning, match="of depot 1 is not counted") as caught:
        problem = pf.read(write("a.vrp", text))
    assert (len(caught), [own.node_use.tolist() for own in problem.resources]) == (2, [[0, 5], [0, 10]])
