"""Files that state fleets, the rounding of their distances, and mixed vehicles in tables and solutions."""

import json
import math

import pandas as pd
import pytest
from conftest import INSTANCES, needs_instances, rows_of
from test_benchmark_formats import HEAD, SAMPLES
from test_tables import contents, text, workbook

import pathform as pf
from pathform.problems import InputError, InputWarning, Limit, Vehicle
from pathform.runs.jobs.table import read_jobs

WINDOWS = "6 1 1 2\n0 9\n50 9\n1 3 4 2 4 1 2 1 2 10 20\n2 0 0 0 0 0 0 0 40\n3 9 9 0 0 0 0 5 55\n"
ARCS = "from,to,cost,time\nd,a,5,1\na,d,5,1\nd,b,10,1\nb,d,10,1\n"


def test_a_mixed_fleet_has_its_types(write):
    assert pf.read(write("x", SAMPLES["brandao"])).vehicles == (
        Vehicle("type1", 0, 0, {"load": 5}, fixed_cost=1, count=2, factor_cost=1.0, min_count=1),
        Vehicle("type2", 0, 0, {"load": 20}, fixed_cost=7, count=12, factor_cost=1.5),
    )


def test_cordeau_types_with_one_depot_or_with_windows(write):
    one = pf.read(write("x", "0 3 1 1\n0 9\n0 0 0 0 0 0 0\n1 3 4 2 4 1 1 1\n"), fleet=5)
    assert one.vehicles == (Vehicle("vehicle", 0, 0, {"load": 9}, count=5),) and one.required.tolist() == [False, True]
    timed = pf.read(write("x", WINDOWS))
    assert contents(timed)[2][1][2:] == ([2, 0, 0], [10, 0, 5], [20, 40, 55])
    assert pf.check(timed, [["2", "1", "2"]]).routes[0].totals == {"load": 4, "time": 17}
    assert [dict(item.span) for item in timed.vehicles] == [{}, {}]
    short = pf.read(write("x", WINDOWS.replace("50 9", "49 9")))
    assert [dict(item.span) for item in short.vehicles] == [{}, {"time": 49}]


def test_chao_with_semicolons_or_a_score_at_an_end(write):
    plain = contents(pf.read(write("x", SAMPLES["chao"])))
    assert contents(pf.read(write("x", SAMPLES["chao"].replace(" ", ";")))) == plain
    with pytest.warns(InputWarning, match="line 8: the score 3 of a route's end is not collected"):
        assert contents(pf.read(write("x", SAMPLES["chao"].replace("6 0 0", "6 0 3")))) == plain


def test_one_service_time_holds_for_the_customers_alone(write):
    sample = SAMPLES["vrptw"].replace("VRPTW", "CVRPTW").partition("SERVICE_TIME_SECTION")[0]
    assert pf.read(write("x", sample + "SERVICE_TIME : 7\nEOF\n")).resource("time").node_use.tolist() == [0, 7, 7]


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        ("2024\n0\t1\t2\t3\n1\t0\t4\t5\n2\t4\t0\t6\n3\t5\t6\t0\n", 12),
        ("3\n0\t1\t2\n1\t0\t4\n2\t4\t0\n", 6),
        ("0\t1\t2\t3\n1\t0\t\t\n2\t4\t0\t6\n3\t5\t6\t0\n", 10),
        ("0\t1\t2\t3\n\t0\t4\t\n2\t4\t0\t6\n3\t5\t6\t0\n", 10),
        ("7\nfrom\tto\tcost\n0\t1\t2\n", 1),
        ("n;0;1\n0;0;4\n1;4;0\n", 2),
    ],
)
def test_tables_that_begin_like_these_formats_stay_tables(content, arcs, write):
    problem = pf.read(write("x", content), source="0", target="1")
    assert (problem.num_arcs, problem.fleet) == (arcs, False)


@pytest.mark.parametrize("name", ["mixed", "cordeau"])
@pytest.mark.parametrize("option", ["source", "target", "fleet"])
def test_a_file_with_its_own_vehicles_refuses_other_ends_and_counts(name, option, write):
    with pytest.raises(InputError, match=f"x: the file states its vehicles.*drop --{option}, or"):
        pf.read(write("x", SAMPLES[name]), **{option: 1})


def test_options_that_apply_to_these_files(write):
    moved = pf.read(write("x", SAMPLES["chao"]), source=2, target=3, fleet=1)
    assert moved.vehicles == (Vehicle("vehicle", 1, 2, {"length": 10}),)
    depots = pf.read(write("x", SAMPLES["cordeau"]), limits={"load": 25}, first=1)
    assert [(v.start, dict(v.limits)) for v in depots.vehicles] == [
        (1, {"time": Limit(upper=12), "load": Limit(upper=25)}),
        (2, {"load": Limit(upper=25)}),
    ]


def test_a_vehicles_table_replaces_those_of_the_file(write):
    table = write("v.csv", "vehicle,start,end\nv,3,3\n")
    with pytest.warns(InputWarning, match="replaces the file's vehicles, and has no 'limit_time'"):
        problem = pf.read(write("x", SAMPLES["cordeau"].replace("12 30", "12 20")), vehicles=table)
    assert problem.vehicles == (Vehicle("v", 2, 2, {"load": 20}),)
    assert problem.required.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("name", "custom"),
    [
        ("tsp", "nearest"),
        ("op", "nearest"),
        ("vrptw", "dimacs"),
        ("mixed", "none"),
        ("cordeau", "none"),
        ("chao", "none"),
    ],
)
def test_each_format_rounds_by_its_custom_or_as_told(name, custom, write):
    path = write("x", SAMPLES[name].replace("3 4", "10 11"))
    for rounding, distance in {"none": math.sqrt(221), "nearest": 15, "DIMACS": 14.8}.items():
        problem = pf.read(path, rounding=rounding)
        measures = [problem.cost, *(resource.arc_use for resource in problem.resources)]
        assert all(distance in values for values in measures if values.any())
    assert contents(pf.read(path)) == contents(pf.read(path, rounding=custom))


def test_rounding_of_solomon_files_and_of_other_metrics(write):
    path = write("x", SAMPLES["solomon"])
    exact = pf.read(path, rounding="none").cost
    assert 0 < (exact - pf.read(path).cost).max() < 0.1
    ceiling = HEAD.format("TSP") + "EDGE_WEIGHT_TYPE : CEIL_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 2.25\n3 0 9\nEOF\n"
    assert [pf.read(write("x", ceiling), rounding=how).cost[0] for how in (None, "none", "nearest")] == [3, 2.25, 2]


def test_a_rounding_that_cannot_apply_is_refused(write):
    for content in (SAMPLES["sppcc"], SAMPLES["rcsp"], SAMPLES["pathwyse"], SAMPLES["dimacs"], ARCS):
        with pytest.raises(InputError, match="x: --rounding goes with distances that are computed"):
            pf.read(write("x", content), rounding="none")
    with pytest.raises(InputError, match="--rounding goes with"):
        pf.Problem.from_matrix([[0, 1], [1, 0]], source=0, target=1, rounding="nearest")
    with pytest.raises(InputError, match="x: 'up' is no rounding; choose from 'none', 'nearest', 'dimacs'"):
        pf.read(write("x", SAMPLES["tsp"]), rounding="up")


def test_rounding_is_a_jobs_column_and_stays_with_a_solution(write, cli, tmp_path):
    path, out = write("x", SAMPLES["tsp"].replace("2 3 4", "2 1 1")), tmp_path / "best.json"
    plain, told, bad = read_jobs(write("j.csv", "instance,rounding\nx,\nx,dimacs\nx,up\n"), [], {}, {})
    assert plain.key == read_jobs(write("j.csv", "instance\nx\n"), [], {}, {})[0].key != told.key
    assert told.load().cost[0] == 1.4 and "line 4, column 'rounding': 'up' is no rounding" in bad.error
    assert cli("solve", path, "--rounding", "dimacs", "--out", out).code == 0
    assert json.loads(out.read_text())["options"] == {"rounding": "dimacs"}
    assert cli("check", path, out).code == 0 and cli("check", path, out, "--rounding", "none").code == 1


@pytest.mark.parametrize("form", [text, workbook, None])
def test_factors_and_least_counts_in_the_vehicles_table(form, write):
    rows = [["vehicle", "start", "end", "count", "Factor Cost", "min-count"], ["u", "d", "d", 3, 1.5, 2]]
    rows += [["v", "d", "d", "", "", ""]]
    table = write("v", form(rows)) if form else pd.DataFrame(rows[1:], columns=rows[0])
    problem = pf.read(write("a", ARCS), vehicles=table)
    assert problem.vehicles == (Vehicle("u", 0, 0, count=3, factor_cost=1.5, min_count=2), Vehicle("v", 0, 0))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("2,-1,0", "'factor_cost': -1 is negative"),
        ("2,inf,0", "'factor_cost': inf is too large"),
        ("2,high,0", "'factor_cost': 'high' is not a number"),
        ("2,1,0.5", "'min_count': 0.5 is not a whole number"),
        ("2,1,-1", "'min_count': -1 is not a whole number"),
        (",1,2", "'min_count': 2 is more than this row's count of 1"),
        ("0,1,1", "'min_count': 1 is more than this row's count of 0"),
    ],
)
def test_a_bad_factor_or_least_count_names_its_cell(cells, message, write):
    table = write("v.csv", f"vehicle,start,end,count,factor_cost,min_count\nv,d,d,{cells}\n")
    with pytest.raises(InputError, match=f"v.csv, line 2, column {message}"):
        pf.read(write("a", ARCS), vehicles=table)


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("factor_tme", "2", "did you mean 'factor_time'"),
        ("Speed Factor", "slow", "'speed' is no resource"),
        ("cost_factor", "2", "did you mean 'factor_cost'"),
    ],
)
def test_no_other_factor_is_ignored_in_silence(header, cell, cause, write):
    with pytest.warns(InputWarning, match=f"'{header}' has no effect; {cause}"):
        pf.read(write("a", ARCS), vehicles=write("v", f"vehicle,start,end,{header}\nv,d,d,{cell}\n"))


@pytest.mark.parametrize(("name", "first"), [("mixed", "Route #3: "), ("brandao", "Route #1: 1\nRoute #3: 2\n")])
def test_a_mixed_fleets_solution_passes_check_in_every_form(name, first, write, cli, tmp_path):
    path = write("x", SAMPLES[name])
    for out in (tmp_path / "best.sol", tmp_path / "best.json"):
        assert cli("solve", path, "-m", "arc-flow", "--out", out).code == 0 and cli("check", path, out).code == 0
    assert (tmp_path / "best.sol").read_text().startswith(first)
    best = json.loads(out.read_text())
    verdict = pf.check(pf.read(path), [route["nodes"] for route in reversed(best["routes"])])
    assert verdict.feasible and verdict.objective == best["objective"]


NEAR, FAR = ["d", "a", "d"], ["d", "b", "d"]


@pytest.mark.parametrize(
    ("rows", "solution", "drivers", "objective"),
    [
        (["1,0,0,", "2,0,0,"], [NEAR, FAR], ["v1", "v0"], 40),
        (["1,0,0,", "2,0,0,"], {"routes": [NEAR, FAR], "objective": 50}, ["v0", "v1"], 50),
        (["1,0,0,", "2,0,0,"], {"routes": [NEAR, FAR], "objective": 40}, ["v1", "v0"], 40),
        (["1,9,0,", "1,0,0,", "1,0,0,"], [NEAR, FAR], ["v0", "v1"], 39),
        (["1,0,0,", "1,5,0,", "3,9,1,"], [NEAR, FAR], ["v2", "v0"], 59),
        (["1,0,0,1", "1,7,0,", "1,8,0,"], [NEAR, {"nodes": FAR, "vehicle": "v1"}], ["v2", "v1"], 45),
        (["1,0,0,", "1,7,0,"], [NEAR, {"nodes": FAR, "vehicle": "v0"}], ["v1", "v0"], 37),
        (["1,0,0,", "2,0,0,", "3,0,0,"], [["d", "d"], NEAR, FAR], ["v1", "v0"], 40),
    ],
)
def test_routes_that_name_no_vehicle_get_fitting_ones(rows, solution, drivers, objective, write):
    table = "vehicle,start,end,factor_cost,fixed_cost,min_count,limit_time\n"
    table += "".join(f"v{at},d,d,{row}\n" for at, row in enumerate(rows))
    verdict = pf.check(pf.read(write("a", ARCS), vehicles=write("v", table)), solution)
    assert verdict.feasible and verdict.objective == objective
    assert [route.vehicle for route in sorted(verdict.routes, key=lambda route: route.nodes)] == drivers


def test_unnamed_routes_that_no_vehicle_can_drive_are_rejected(write):
    problem = pf.read(write("x", SAMPLES["mixed"].replace("20 7", "15 7")))
    (fault,) = pf.check(problem, [["0", "1", "0"], ["0", "2", "0"]]).faults
    assert "load totals 16, above its limit" in fault


@needs_instances
def test_the_public_fleets_load():
    rows = [row for row in rows_of(INSTANCES / "fleets.csv") if row["id"].startswith(("mixed", "cordeau", "chao"))]
    assert len(rows) == 44 and all(pf.read(INSTANCES / row["instance"]).fleet for row in rows)


@needs_instances
def test_a_published_solution_with_windows_has_its_cost(cli):
    done = cli(
        "check", *(INSTANCES / "formats" / f"C1_10_1.{ending}" for ending in ("vrp", "sol")), "--rounding=dimacs"
    )
    assert done.code == 0 and "objective    42444.8\n" in done.out
