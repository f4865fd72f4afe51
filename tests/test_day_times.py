"""Times whose meaning depends on the other cells: zones, missing colons, and the hours after midnight."""

from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest

import pathform as pf
from pathform.output.stop_files import write_stops
from pathform.output.stops import stop_table
from pathform.problems import InputError, InputWarning

INF = np.inf
ARCS = "from,to,cost,time\nd,a,1,30\na,b,1,30\nb,d,1,30\n"


@pytest.fixture
def read(write):
    """`windows` are those of d, a and b, and `shifts` those of the vans."""

    def reader(*windows, shifts=(), header="time_min,time_max", **options):
        nodes = write("n.csv", f"node,{header}\n" + "".join(f"{name},{own}\n" for name, own in zip("dab", windows)))
        vans = "".join(f"v{at},d,d,{own}\n" for at, own in enumerate(shifts))
        ends = {"source": "d", "target": "d", "visit": "all"}
        ends = {"vehicles": write("v.csv", "vehicle,start,end,shift_start,shift_end\n" + vans)} if shifts else ends
        return pf.read(write("a.csv", ARCS), nodes=nodes, **ends, **options)

    return reader


def hours(problem):
    """The windows of a and b."""
    time = problem.resource("time")
    return [(time.earliest[node] / 60, time.latest[node] / 60) for node in (1, 2)]


def shifts(problem):
    return [(van.shift["time"].lower / 60, van.shift["time"].upper / 60) for van in problem.vehicles]


@pytest.mark.parametrize("form", ["2027-03-04T{}:00:00-05:00", "2027-03-04 {}:00-05:00", "2027-03-04 {}:00 -0330"])
def test_zones_west_of_greenwich(form, read):
    three, four, ten = map(form.format, ("03", "04", "10"))
    problem = read(",", f"{three},{four}", f",{ten}", limits={"time": ten})
    assert (hours(problem), problem.vehicles[0].limit("time").upper) == ([(3, 4), (-INF, 10)], 600)
    assert hours(read("", f"{three}-{four}", f"{four}..{ten}", header="time_windows")) == [(3, 4), (4, 10)]


def test_a_dash_in_a_list_of_windows_makes_a_range(read):
    assert hours(read("", "2027-03-04 08:00-10:00", header="time_windows"))[0] == (8, 10)


def test_a_plan_keeps_its_zones_at_a_change_of_summer_time(read, tmp_path):
    problem = read("2027-03-28T01:00+01:00,", "2027-03-28T01:30+01:00,", "2027-03-28T03:30+02:00,")
    result = pf.solve(problem, "labeling")
    assert result.to_frame()["start"][2] == datetime(2027, 3, 28, 1, 30, tzinfo=UTC)
    for name in ("plan.csv", "plan.xlsx"):
        write_stops(stop_table(problem, result.routes), tmp_path / name)
    assert "2027-03-28 01:30+01:00" in (text := (tmp_path / "plan.csv").read_text()) and "03:30+02:00" in text
    assert "2027-03-28 03:30+02:00" in list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)[3]


def test_times_without_a_colon(read):
    problem = read("0800,", "0830,930", "10:00,1745", shifts=["0000,1800"], limits={"time": 1730})
    assert (hours(problem), problem.vehicles[0].limit("time").upper) == ([(8.5, 9.5), (10, 17.75)], 1050)
    assert hours(read("", "0830-0930", "083000..1000", header="time_windows")) == [(8.5, 9.5), (8.5, 10)]
    assert hours(read("0,", "0480,0540", "0600,0720")) == [(8, 9), (10, 12)]
    assert hours(read(",", "540,600", "720,840")) == [(9, 10), (12, 14)]
    with pytest.warns(InputWarning, match="line 2, column 'time_min': 800 is read as a plain number.*like 08:00"):
        read("800,1800", "850,900")


@pytest.mark.parametrize(
    ("windows", "given", "expected", "worked"),
    [
        (("23:30,01:00", "02:00,04:00"), ["22:00,06:00"], [(23.5, 25), (26, 28)], [(22, 30)]),
        (("2330,0100", "0200,0400"), ["2200,0600"], [(23.5, 25), (26, 28)], [(22, 30)]),
        (("2:00 AM,", ",4:00 AM"), ["10 PM,6 AM"], [(26, INF), (-INF, 28)], [(22, 30)]),
        (("20:00,", "05:00,07:00"), ["22:00,06:00"], [(20, INF), (29, 31)], [(22, 30)]),
        (("00:00,24:00", "25:00,26:00"), ["22:00,06:00"], [(0, 48), (25, 26)], [(22, 30)]),
        (("08:00,09:00", "02:00,04:00"), ["06:00,14:00", "22:00,06:00"], [(8, 9), (26, 28)], [(6, 14), (22, 30)]),
        (
            ("23:00,23:30", "02:00,04:00"),
            ["22:00,06:00", "00:30,06:00"],
            [(23, 23.5), (26, 28)],
            [(22, 30), (24.5, 30)],
        ),
        (("22:00,06:00", "08:00,00:00"), ["04:00,12:00"], [(0, 6), (8, 24)], [(4, 12)]),
        (("09:00,10:00", "14:00,15:00"), ["13:00,21:00"], [(9, 10), (14, 15)], [(13, 21)]),
    ],
)
def test_each_window_is_on_the_day_that_the_shifts_meet(windows, given, expected, worked, read):
    problem = read(",", *windows, shifts=given)
    assert (hours(problem), shifts(problem)) == (expected, worked)


def test_lists_due_times_and_limits_pass_midnight_too(read):
    header = "time_windows,time_due,time_late_cost"
    problem = read(
        ",,", "01:00-02:00|23:00-00:30,01:30,1", shifts=["22:00,06:00"], header=header, limits={"time": "5:00"}
    )
    time = problem.resource("time")
    assert (time.windows[1], time.due[1]) == (((1380, 1470), (1500, 1560)), 1530)
    assert problem.vehicles[0].limit("time").upper == 29 * 60


def test_a_night_that_no_shift_states_draws_a_warning(read):
    for depot in ("22:00,", ","):
        with pytest.warns(InputWarning, match="line 4, column 'time_min': 02:00 is read as on the next day"):
            assert hours(read(depot, "23:30,01:00", "02:00,04:00")) == [(23.5, 25), (26, 28)]
    with pytest.warns(InputWarning, match="00:15 is read as on the next day, since work begins at 22:00"):
        assert hours(read("22:00,", "00:15,01:00", "15:00,16:00")) == [(24.25, 25), (15, 16)]
    assert hours(read("22:00,06:00", "00:15,01:00"))[0] == (24.25, 25)


def test_doubtful_nights(read):
    with pytest.warns(InputWarning, match="on two days, and only 28:00 to 47:00 is used"):
        read(",", "04:00,23:00", shifts=["22:00,06:00"])
    with pytest.warns(InputWarning, match="17:00 to 09:00 is read as ending on the next day"):
        read(",", "17:00,09:00")
    with pytest.raises(InputError, match="opens at 10:00, after it closes at 02:00"):
        read(",", "10:00,2:00")
