"""The reason that comes with `infeasible` names the rule at fault, and is never false."""

import math
from dataclasses import replace

import mixed_rules
import numpy as np
import pytest
from oracle import optimum

import pathform as pf
from pathform.problems.presentation import Presentation, Times
from pathform.solvers.diagnosis.reasons import why_infeasible

ARCS = "from,to,cost,time\n" + "".join(f"{a},{b},1,10\n" for a in "dab" for b in "dab" if a != b)
ADVICE = "; --allow-unserved gives the best plan that leaves some nodes out"
PAIR = "first,then\na,b\n"


def fleet(header, *rows):
    return f"vehicle,start,end,{header}\n" + "".join(f"{name},d,d,{row}\n" for name, row in zip(("van", "bus"), rows))


@pytest.mark.parametrize(
    ("nodes", "vehicles", "pairs", "reason"),
    [
        (
            "node,skills\na,gas|cold\n",
            fleet("skills", "gas", "cold"),
            None,
            "the required node a needs the skills 'cold', 'gas', and no one vehicle has them all",
        ),
        (
            "node,skills\na,gas\nb,cold\n",
            fleet("skills", "gas", "cold"),
            PAIR,
            "the pair of a and b needs the skills 'cold', 'gas', and no one vehicle has them all",
        ),
        (
            "node,load,skills\na,9,gas\n",
            fleet("count,capacity_load,skills", "2,8,gas", "1,20,"),
            None,
            "the required node a fits on no route. van: the stop takes on 9 of load, against a capacity of 8; "
            "bus: it lacks the skill 'gas'",
        ),
        (
            "node,load_drop,required\nb,9,no\n",
            fleet("capacity_load", 8),
            PAIR,
            "node b, which a required node is paired with, fits on no route: "
            "the stop drops 9 of load, against a capacity of 8",
        ),
        (
            "node,time_max\na,25\n",
            fleet("time_min", 20),
            None,
            "the required node a fits on no route: "
            "time is at least 30 on arrival in a shift from 20, after the window closes at 25",
        ),
        (
            "node,time_min\na,50\n",
            fleet("time_min,time_max", "0,55"),
            None,
            "the required node a fits on no route: time totals at least 60, against a shift that ends at 55",
        ),
        (
            "node,time,time_min\na,5,50\n",
            fleet("span_time", 24),
            None,
            "the required node a fits on no route: time takes at least 25 from start to end, against a span of 24",
        ),
        (
            "node,time_min,time_max\na,30,40\nb,0,35\n",
            fleet("count", 2),
            PAIR,
            "no route serves a and then b, as their pair asks: "
            "for b after a, time is at least 40 on arrival, after the window closes at 35",
        ),
        (
            "node,load_drop\na,5\nb,5\n",
            fleet("capacity_load", 8),
            None,
            "the required nodes use 10 of load to drop, and the vehicles allow 8 in all",
        ),
        (
            "node,load,skills\na,5,gas\nb,5,gas\n",
            fleet("capacity_load,skills", "8,gas", "20,"),
            None,
            "the required nodes with the skill 'gas' use 10 of load, and the vehicles allow 8 in all",
        ),
        (
            "node,load\na,-2\nb,-3\n",
            fleet("capacity_load", 8),
            None,
            "the required nodes leave 5 more of load than can be taken on; "
            "state what comes from the depot as 'load_drop'",
        ),
        (
            "node,load\na,9\nb,10\n",
            fleet("count,capacity_load", "3,8"),
            None,
            "the required node a fits on no route: the stop takes on 9 of load, against a capacity of 8; "
            "nor can b be served",
        ),
        (
            "node,time_max\na,12\nb,14\n",
            fleet("count", 1),
            None,
            "a and b cannot share a route, and there is only 1 vehicle: "
            "for b after a, time is at least 20 on arrival, after the window closes at 14; "
            "for a after b, time is at least 20 on arrival, after the window closes at 12",
        ),
        (
            "node,time_max,skills\na,12,gas\nb,12,gas\n",
            fleet("count,skills", "1,gas", "5,"),
            None,
            "a and b cannot share a route, and only 1 vehicle can serve them: "
            "for b after a, time is at least 20 on arrival, after the window closes at 12; "
            "for a after b, time is at least 20 on arrival, after the window closes at 12",
        ),
        (
            "node\na\n",
            fleet("min_count,span_time", "0,99", "1,15"),
            None,
            "bus has a min_count, and can serve no node: for a, time totals at least 20, against a span of 15",
        ),
    ],
)
def test_each_rule_has_its_reason(nodes, vehicles, pairs, reason, write):
    tables = {"nodes": nodes, "vehicles": vehicles} | ({"pairs": pairs} if pairs else {})
    problem = pf.read(write("arcs", ARCS), **{name: write(name, content) for name, content in tables.items()})
    result = pf.solve(problem, "arc-flow")
    assert (result.status, result.message) == ("infeasible", reason + ADVICE * ("min_count" not in reason))


def test_more_large_loads_than_vehicles():
    loads = {"load": [0, 6, 1, 6, 1, 6]}
    problem = pf.Problem.from_matrix(np.ones((6, 6)), loads, names=list("dabcef"), source="d", target="d", fleet=2)
    two, three = ([replace(problem.vehicles[0], limits={"load": 11}, count=count)] for count in (2, 3))
    cause = "no two of a, c and f can share a route, and there are only 2 vehicles: for c after a, load totals"
    assert why_infeasible(replace(problem, vehicles=two)).startswith(cause)
    assert why_infeasible(replace(problem, vehicles=three)) == ""


def test_a_day_that_is_too_short_for_the_driving():
    time = {"time": 10 * np.ones((6, 6))}
    problem = pf.Problem.from_matrix(np.ones((6, 6)), time, source=0, target=0, fleet=1, limits={"time": 45})
    reason = "the required nodes and the shortest arcs into them use 50 of time, and the one vehicle has room for 35"
    assert why_infeasible(problem) == f"{reason} before the way back"


def test_times_are_shown_as_they_were_given(write):
    nodes, vehicles = write("nodes", "node,time_max\na,485\n"), write("vehicles", fleet("time_min", 480))
    problem = pf.read(write("arcs", ARCS), nodes=nodes, vehicles=vehicles)
    reason = why_infeasible(replace(problem, presentation=Presentation(times={"time": Times()})))
    assert reason.endswith("at least 08:10 on arrival in a shift from 08:00, after the window closes at 08:05")


def test_a_single_route(write):
    problem = pf.read(write("arcs", ARCS), source="a", target="b", span={"time": 9})
    assert why_infeasible(problem) == "the least possible time is 10 against a span of 9"


def test_a_problem_with_a_solution_gets_no_reason():
    told = [problem for problem in map(mixed_rules.case, range(40)) if why_infeasible(problem)]
    assert len(told) > 3 and [problem.name for problem in told if optimum(problem) < math.inf] == []
