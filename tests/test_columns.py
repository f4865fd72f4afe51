"""Every column is applied, carried as a label, or named in a warning whose hint can be followed."""

import io
import math
import random
import re
import string
import warnings
from dataclasses import replace

import pandas as pd
import pytest
from conftest import COMMUTE, DELIVERY, EXAMPLES, VANS

import pathform as pf
from pathform.problems import InputError, InputWarning
from pathform.problems.errors import recorded_warnings, warn
from pathform.runs.jobs.job import problem_digest
from pathform.runs.jobs.table import read_jobs

TOUR = {"source": "d", "target": "d"}
VAN = "vehicle,start,end,count\nvan,d,d,2\n"
MATRIX = ",d,a,b,c\nd,0,4,6,30\na,4,0,3,28\nb,6,3,0,26\nc,30,28,26,0\n"


def with_columns(table, header, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), [header, *cells], strict=True))


def stops(header, a, b, depot=None):
    """A depot and two stops, which lie 5 and 10 from it on one line."""
    return with_columns("name,x,y\nd,0,0\na,3,4\nb,6,8", header, depot or "," * header.count(","), a, b)


def van(header, cells):
    return with_columns(VAN, header, cells)


@pytest.fixture
def read(write):
    """Reads tables that are given by their content. Warnings are kept on the problem, and are no errors."""

    def reader(main, **options):
        options |= {key: write(f"{key}.csv", options[key]) for key in ("nodes", "vehicles", "pairs") if key in options}
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return pf.read(write("main.csv", main), **({} if "vehicles" in options else TOUR) | options)

    return reader


def said(problem):
    return "\n".join(problem.presentation.warnings)


def cost(problem):
    return pf.solve(problem, threads=1).objective


def fits(problem, *routes):
    return pf.check(problem, [list(f"d{route}d") for route in routes]).feasible


def following(problem):
    """The options that the first hint of the first warning gives."""
    hint = problem.presentation.warnings[0].split(' (--column "')[0]
    options = {"columns": dict(re.findall(r'--column "([^"]*)=([^"=]*)"', hint)[:2])}
    return options | dict(re.findall(r"--(visit) (\w+)", hint)[:1])


def test_warnings_are_kept_and_strict_refuses_them(read):
    table = stops("Priority,Colour", "1,red", "2,red")
    assert len(read(table).presentation.warnings) == 2
    with pytest.raises(InputError, match=r"'Priority' has no effect.*\n.*'Colour' has no effect.*--strict"):
        read(table, strict=True)
    problem = read(table, strict=True, columns="priority=label|stops.Colour=Label")
    assert problem.presentation.columns == {"Priority": ("", "1", "2"), "Colour": ("", "red", "red")}
    with pytest.raises(InputError, match="'Priority' has no effect"):
        pf.Problem.from_frames(pd.read_csv(io.StringIO(table)), strict=True, **TOUR)
    with pytest.warns(InputWarning), recorded_warnings() as outer, recorded_warnings() as inner:
        warn("odd"), warn("odd")
    assert outer == inner == ["odd"]


def test_column_says_what_any_column_is(read, cli, write):
    table, fleet = "Ort,Breite,Länge,Menge\nd,50,7,\na,51,7,3\n", "Wagen,Hof,Menge\nv,d,9\n"
    with pytest.raises(InputError, match=r"header has: ort, breite, länge, menge.*--column.*stops"):
        read(table)
    names = {"Ort": "node", "Breite": "lat", "Länge": "lon", "Menge": "demand", "Wagen": "vehicle", "Hof": "depot"}
    problem = read(table, vehicles=fleet, columns=names, strict=True)
    assert problem.vehicles[0].capacity == {"demand": 9} and round(problem.cost[0]) == 111
    assert "--column names 'Mege', and no table has such a column; did you mean 'Menge'" in said(
        read(table, vehicles=fleet, columns=names | {"Mege": "label"})
    )
    files = [write("s.csv", table), "--vehicles", write("v.csv", fleet)]
    best = files[0].with_name("best.json")
    assert cli("solve", *files, *(f"--column={a}={b}" for a, b in names.items()), "--strict", "--out", best).code == 0
    assert cli("check", files[0], best).code == 0
    assert "write a header and what it is" in cli("solve", *files, "--column", "Menge").err


@pytest.mark.parametrize(
    ("header", "cells", "options", "forbidden", "allowed"),
    [
        ("Duration", ("30", "30"), {"speed": 60, "span": {"time": 60}}, ["ab"], ["a", "b"]),
        ("Unloading (h)", ("0.5", "0.5"), {"speed": 60, "span": {"time": 60}}, ["ab"], ["a", "b"]),
        ("unload_min", ("30", "30"), {"speed": 60, "span": {"time": 60}}, ["ab"], ["a", "b"]),
        ("Deadline", ("0:10", "1:00"), {"speed": 60}, ["ba"], ["ab"]),
        ("Opens at", ("9:00", "8:00"), {"speed": 60, "limits": {"time": "9:10"}}, ["ab"], ["ba"]),
        ("Opening hours", ("8:00-9:00", "10:00-11:00"), {"speed": 60}, ["ba"], ["ab"]),
        ("Mandatory", ("yes", "no"), {}, ["b"], ["a"]),
    ],
)
def test_a_hint_on_stops_gives_what_the_header_suggests(header, cells, options, forbidden, allowed, read):
    table = stops(header, *cells)
    before = read(table, fleet=2, **options)
    assert len(before.presentation.warnings) == 1 and repr(header) in said(before)
    after = read(table, fleet=2, strict=True, **options, **following(before))
    assert fits(after, *allowed) and not fits(after, *forbidden)
    assert not (fits(before, *allowed) and not fits(before, *forbidden))


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Max hours", "0.75", 30),
        ("Shift length", "0:45", 30),
        ("Back by", "0:45", 30),
        ("Range (km)", "19", None),
        ("Cost per km", "2", 40),
        ("Daily cost", "7", 27),
        ("Max pallets", "3", 30),
    ],
)
def test_a_hint_on_vehicles_gives_what_the_header_suggests(header, cell, expected, read):
    table = stops("service_time,boxes", "15,2", "15,2") if "pallets" in header else stops("service_time", 15, 15)
    options = {"vehicles": van(header, cell), "speed": 60}
    before = read(table, **options)
    hint = next(text for text in before.presentation.warnings if repr(header) in text)
    assert fits(before, "ab") and pf.check(before, [list("dabd")]).objective == 20
    columns = dict(re.findall(r'give --column "(.*?)=(.*?)"', hint))
    assert cost(read(table, strict=True, columns=columns, **options)) == expected


def test_hints_that_change_a_table(read):
    loads = stops("Weight (kg),Boxes", "6,1", "6,1")
    assert "'capacity_weight', or give --capacity \"weight (kg)=MOST\"" in said(read(loads, vehicles=VAN))
    assert not fits(read(loads, vehicles=van("capacity_weight", 10)), "ab")
    assert not fits(read(loads, fleet=2, capacity={"weight (kg)": 10}), "ab")
    tied, two = stops("Vehicle", "van", "bike"), "vehicle,start,end\nvan,d,d\nbike,d,d\n"
    before = read(tied, vehicles=two)
    assert "names under 'skills'" in said(before)
    assert cost(read(tied, vehicles=with_columns(two, "skills", "van", "bike"), strict=True, **following(before))) == 30
    gains = stops("Profit", 11, 1)
    assert cost(read(gains, fleet=2, strict=True, **following(read(gains, fleet=2)))) == -1


@pytest.mark.parametrize(
    ("header", "cells", "fleet"),
    [
        ("delivery,pickup", ("1,6", "6,1"), "capacity"),
        ("Deliveries (kg),Pick-ups (t)", ("1,0.006", "6,0.001"), "Capacity (kg)"),
        ("demand,collect", ("1,6", "6,1"), "capacity"),
        ("Delivery weight,Pickup weight", ("1,6", "6,1"), "Max weight"),
        ("Cages,Collect cages", ("1,6", "6,1"), "Cages"),
        ("load_drop,load", ("1,6", "6,1"), "capacity"),
    ],
)
def test_deliveries_and_pickups_share_a_capacity(header, cells, fleet, read):
    problem = read(stops(header, *cells), vehicles=van(fleet, 7), strict=True)
    assert fits(problem, "ba") and not fits(problem, "ab")


@pytest.mark.parametrize(
    ("header", "fleet", "most"),
    [
        ("Weight (kg)", "Weight (kg)", 1000),
        ("Weight (kg)", "Max weight (t)", 1),
        ("weight_kg", "Payload (t)", 1),
        ("Weight [lb]", "capacity_kg", 500),
        ("Demand (kg)", "Capacity", 1000),
        ("Pallets", "Capacity", 1000),
        ("Volume (l)", "Volume (m³)", 1),
    ],
)
def test_a_capacity_finds_its_load_in_any_unit(header, fleet, most, read):
    problem = read(stops(header, 600, 600), vehicles=van(fleet, most), strict=True)
    assert fits(problem, "a", "b") and not fits(problem, "ab")


def test_loads_of_different_measures_are_not_matched(read):
    problem = read(stops("Weight (kg)", 600, 600), vehicles=van("Capacity (m3)", 5))
    assert not problem.vehicles[0].capacity and len(problem.presentation.warnings) == 2


def test_times_with_units(read):
    for header, cell in (("service_min", 15), ("Service time (h)", 0.25), ("service_time_sec", 900)):
        assert read(stops(header, cell, 0), speed=60, strict=True).resource("time").node_use[1] == 15
    arcs = "from,to,Cost (EUR),Time (s)\nd,a,1,600\na,d,1,600\n"
    problem = read(arcs, nodes="node,Service (min),time_max\na,5,0:20\n", limits={"time": "0:25"}, strict=True)
    time = problem.resource("time (s)")
    assert (time.node_use[0], time.latest[0], problem.vehicles[0].limit(time.name).upper) == (300, 1200, 1500)
    assert read(stops("service", 1, 1), vehicles=van("Max time (h)", 8), speed=60).vehicles[0].span == {"time": 480}


def test_vehicles_need_no_start_and_end_of_their_own(read):
    plain = read(stops("demand", 1, 1), vehicles="vehicle,start,end,shift_start,capacity\nv,d,d,8:00,5\n", speed=9)
    for fleet, ends in (("Van,Depot,Start,Capacity\nv,d,8:00,5\n", {}), ("Type,Start,Capacity\nv,8:00,5\n", TOUR)):
        assert read(stops("demand", 1, 1), vehicles=fleet, speed=9, strict=True, **ends).vehicles == plain.vehicles
    with pytest.raises(InputError, match=r"no column 'end' \(its header has: vehicle, start\).*--column.*--target"):
        read(stops("notes", "", ""), vehicles="vehicle,start\nv,d\n")


def test_a_workbook_and_the_options_that_meet_its_vehicles(tmp_path):
    def book(fleet):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, text in (("stops", stops("demand", 1, 1)), ("vehicles", fleet)):
                pd.read_csv(io.StringIO(text)).to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "book.xlsx"

    assert pf.read(book("van,capacity\nv,5\n"), **TOUR).vehicles[0].capacity == {"demand": 5}
    path = book(van("capacity,span_time", "5,4:00"))
    with pytest.raises(InputError, match="'vehicles' is not read, as --fleet takes its place, so none of its capac"):
        pf.read(path, fleet=3, strict=True, **TOUR)
    with pytest.warns(InputWarning, match="span_time of 9:00 does not raise the 4:00 of vehicle 'van'"):
        pf.read(path, speed=30, span={"time": "9:00"})
    assert pf.read(path, speed=30, span={"time": "3:00"}).vehicles[0].span == {"time": 180}


def test_rows_without_names_are_numbered(read):
    problem = read("x,y,demand\n0,0,0\n3,4,1\n", vehicles="count,capacity\n2,5\n", source=0, target=0, strict=True)
    assert (problem.names, problem.vehicles[0].count) == (("0", "1"), 2)
    with pytest.raises(InputError, match=r"no column 'node' \(its header has: Nr, x, y\).*--column"):
        read("Nr,x,y\n1,0,0\n2,3,4\n", source=1, target=1)


def test_the_largest_integer_is_no_bound(read):
    most = 2**63 - 1
    table = stops("demand,time_max,time_due,time_late_cost", f"1,{most},{most},1", "1,50,,")
    fleet = van("capacity,max_distance,span_time", f"{most},{most},1.7976931348623157e308")
    problem = read(table, vehicles=fleet, speed=60)
    assert problem.rules == () and not problem.vehicles[0].limits and problem.resource("time").latest[1] == math.inf


def test_service_without_travel_times(read):
    assert "'service_time' has no effect; the arcs take no time; give --speed" in said(
        read(stops("service_time", 1, 1))
    )


def test_which_nodes_are_required(read):
    today = "name,demand\nd,\na,1\nb,1\n"
    for options, surprise, meant in (
        ({}, 8, 63),
        ({"nodes": today, "capacity": 5, "fleet": 1}, 63, 13),
    ):
        before = read(MATRIX, **options)
        assert (cost(before), cost(read(MATRIX, strict=True, **options, **following(before)))) == (surprise, meant)
    assert read(MATRIX, nodes=today, capacity=5, visit="listed").names == ("d", "a", "b")
    marked = stops("required", "yes", "")
    assert "'required' has no effect" in said(read(marked, fleet=2))
    assert read(marked, fleet=2, visit="any", strict=True).required.tolist() == [False, True, False]
    assert read(stops("required", "no", ""), visit="all", strict=True).required.tolist() == [False, False, True]
    assert not pf.read(EXAMPLES / "town.vrp", visit="any").required.any()
    with pytest.raises(InputError, match="--visit takes all, any or listed"):
        read(MATRIX, visit="some")


def test_two_orders_of_one_customer(read):
    table = "customer,x,y\nd,0,0\nAcme,3,4\nAcme,3,4\n"
    problem = read(with_columns(table, "Order No", "", 7, 8), strict=True)
    assert problem.names == ("d", "7", "8") and problem.presentation.columns == {"customer": ("d", "Acme", "Acme")}
    assert read(with_columns(table, "order_id", 0, 7, 8), strict=True).vehicles[0].start == 0
    assert read(table).names[2] == "Acme (2)" and "is also on line 3" in said(read(table))
    with pytest.raises(InputError, match="is also on line 3"):
        read(table.replace("customer", "node"))


def test_degrees_as_x_and_y(read):
    table = "id,x,y\nd,5,52\na,5,52.5\n"
    assert round(read(table, strict=True, **following(read(table))).cost[0]) == 56
    assert read(table, strict=True, columns={"x": "x"}).cost[0] == 0.5


def test_a_battery_with_its_charge_behind_the_arrival(read):
    arcs = "from,to,cost,battery\nd,a,1,-5\na,a2,0,0\na2,e,1,-1\nd,e,9,-4\n"
    problem = read(arcs, nodes="node,battery\nd,4\na2,3\n", capacity={"battery": 4}, target="e")
    assert cost(problem) == 9


def test_an_arcs_column_with_gaps_is_refused_only_where_it_is_needed(read):
    arcs = "from,to,cost,toll\nd,a,1,\na,d,1,2\n"
    assert "'toll' has no effect; it is not read as a resource, as line 2" in said(read(arcs))
    for options in ({"limits": {"toll": 3}}, {"nodes": "node,toll\na,1\n"}, {"vehicles": van("max_toll", 3)}):
        with pytest.raises(InputError, match="line 2, column 'toll': the cell is empty"):
            read(arcs, **options)


TABLES = {
    "arcs": "from,to,cost,time\n" + "".join(f"{a},{b},2,3\n" for a in "dabc" for b in "dabc" if a != b),
    "nodes": "node,demand\nd,0\na,1\nb,2\nc,1\n",
    "vehicles": "vehicle,start,end,capacity\nvan,d,d,9\nbike,d,d,4\nlorry,d,d,20\n",
    "pairs": "first,then\na,b\na,c\n",
}
LABELS = ["Address", "Phone", "Notes", "E-mail", "Customer no", "PostCode", "Comments", "Contact name"]
RULES = ["Fixed cost", "Due time", "max_time", "Prize", "Shift end", "Service (h)", "Time span"]
WORDS = (
    "max min time cost weight load priority vehicle zone day group stops drop pickup per hour km start end due window "
    "service skill return break kind count open capacity limit factor (kg) (min) prize required together sequence"
)
CELLS = {
    "whole": lambda draw: draw.randint(1, 30),
    "real": lambda draw: round(draw.uniform(0.1, 9), 2),
    "binary": lambda draw: draw.choice([0, 1]),
    "flag": lambda draw: draw.choice(["yes", "no"]),
    "boolean": lambda draw: draw.random() < 0.5,
    "time": lambda draw: f"{draw.randint(6, 18)}:30",
    "range": lambda draw: f"8:00-{draw.randint(9, 18)}:00",
    "date": lambda draw: f"2027-03-1{draw.randint(3, 9)}",
    "word": lambda draw: draw.choice(["north", "south", "van", "a"]),
    "sparse": lambda draw: draw.choice([None, "no lorries here", 4]),
}


def what_counts(problem):
    """All that bears on the objective or on what is allowed, which a resource does only under some rule."""
    bounded = {name for item in problem.vehicles for name in (*item.limits, *item.capacity, *item.span, *item.shift)}
    resources = [item for item in problem.resources if item.name in {*bounded, "time"} or item.has_windows]
    return problem_digest(replace(problem, resources=resources))


def test_a_random_column_is_applied_or_named_or_a_label_or_a_total():
    draw, outcomes = random.Random(24), []
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in TABLES.items()}
    plain = pf.Problem.from_frames(**frames)
    for _ in range(400):
        table, kind = draw.choice(list(TABLES)), draw.choice(list(CELLS))
        words = draw.sample(WORDS.split(), draw.randint(1, 2))
        invented = "q" + "".join(draw.choices(string.ascii_lowercase, k=6))
        header = draw.choice(
            [draw.choice(LABELS), draw.choice(RULES), invented, "_".join(words), " ".join(words).title()]
        )
        cells = [CELLS[kind](draw) for _ in frames[table].index]
        if header.lower() in frames[table] or all(cell is None for cell in cells):
            continue
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                problem = pf.Problem.from_frames(**frames | {table: frames[table].assign(**{header: cells})})
        except InputError as error:
            assert header.lower() in str(error).lower() and header not in (*LABELS, invented), (table, header, cells)
            outcomes.append("refused")
            continue
        naming = [text for text in problem.presentation.warnings if repr(header) in text]
        if header in LABELS:
            assert not naming, naming
            outcomes.append("label")
        elif naming:
            assert len(naming) == 1, naming
            outcomes.append("named")
        elif table == "arcs" and len(problem.resources) > len(plain.resources):
            outcomes.append("total")
        else:
            assert what_counts(problem) != what_counts(plain), (table, header, cells)
            outcomes.append("applied")
    assert all(outcomes.count(name) >= 5 for name in ("label", "named", "total", "applied")), outcomes


def test_no_example_draws_a_warning(cli):
    couriers = [EXAMPLES / "couriers" / "arcs.csv", "--undirected"]
    couriers += [f"--{name}={EXAMPLES / 'couriers' / name}.csv" for name in ("nodes", "vehicles", "pairs")]
    alone = [[EXAMPLES / "town.vrp"], [EXAMPLES / "windows.txt"], [EXAMPLES / "bakery" / "round.xlsx", "--speed", 25]]
    for arguments in (COMMUTE, DELIVERY, VANS, couriers, *alone):
        done = cli("describe", *arguments, "--strict")
        assert (done.code, done.err) == (0, ""), arguments
    jobs = [job for path in ("jobs.csv", "bakery/traffic.csv") for job in read_jobs(EXAMPLES / path, [], {}, {})]
    assert len(jobs) > 5 and not any(job.error or job.load().presentation.warnings for job in jobs)
