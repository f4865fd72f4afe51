"""`infeasible` names a slip of units or of midnight where there is one, and nowhere else."""

import random
from dataclasses import replace

import pandas as pd
import pytest

import pathform as pf
from pathform.problems.presentation import Presentation, Times

NAMES = ["yard", "a", "b", "c"]
MINUTES = {(0, 1): 20, (0, 2): 25, (0, 3): 15, (1, 2): 15, (1, 3): 25, (2, 3): 20}
TOUR = {"source": "yard", "target": "yard", "undirected": True, "fleet": 1}
DAY = {"time_min": ["08:00"] * 4, "time_max": ["17:00", "12:00", "12:00", "16:00"]}


def message(nodes=None, name="time", scale=1, **options):
    arcs = [(NAMES[a], NAMES[b], use, use * scale) for (a, b), use in MINUTES.items()]
    frames = pd.DataFrame(arcs, columns=["from", "to", "cost", name]), nodes and pd.DataFrame({"node": NAMES} | nodes)
    result = pf.solve(pf.Problem.from_frames(*frames, **TOUR | options))
    assert result.status == "infeasible" or result.unserved
    return result.message


def on_a_map(scale, speed):
    stops = pd.DataFrame({"name": NAMES, "x": [0, 20, 20, 0], "y": [0, 0, 15, 15]} | DAY)
    stops[["x", "y"]] *= scale
    return pf.solve(pf.Problem.from_frames(stops, source="yard", target="yard", speed=speed)).message


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (lambda: message(DAY, scale=60), "time is divided by 60 (a slip of units, as from seconds to minutes"),
        (lambda: message(DAY | {"service_time": [0, 10, 10, 10]}, scale=60), "time on the arcs is divided by 60"),
        (lambda: message(DAY | {"service_time": [0, 600, 900, 600]}), "time at the stops is divided by 60"),
        (lambda: message(DAY | {"service_time": [0, 600, 900, 600]}, scale=60), "if time is divided by 60"),
        (lambda: message(DAY, span={"time": 4}), "multiplied by 60 (a slip of units, as from hours"),
        (lambda: message(scale=60, limits={"time": 8}), "divided by 3600 (a slip of units, as from seconds to hours"),
        (lambda: message(name="distance", scale=1000, limits={"distance": 100}), "metres to kilometres"),
        (lambda: message({"load": [0, 2500, 4000, 900]}, "km", capacity={"load": 20}), "grams to kilograms"),
        (lambda: message({"load_drop": [0, 250, 400, 900]}, "km", capacity={"load": 3.5}), "kilograms to tonnes"),
        (lambda: message(DAY | {"load": [0, 900, 900, 900]}, scale=60, capacity={"load": 9}), "minutes), and if load"),
        (lambda: on_a_map(1000, 50), "distances are in metres and the speed is in km/h"),
        (lambda: on_a_map(1, 0.8), "speed is by the minute"),
        (lambda: on_a_map(1000, 5), "speed is by the second"),
        (lambda: message({"time_min": [1320, 1350, 15, 120], "time_max": [None, 1410, 60, 240]}), "1680 for 240"),
    ],
)
def test_a_slip_is_named(said, words):
    text = said()
    assert words in text and text.count("a plan exists") == 1 and "--allow-unserved" not in text


def night(closes):
    problem = pf.Problem.from_frames(
        pd.DataFrame(
            [(NAMES[a], NAMES[b], t, t) for (a, b), t in MINUTES.items()], columns=["from", "to", "cost", "time"]
        ),
        pd.DataFrame({"node": NAMES, "time_min": [1320, 1350, 15, 15], "time_max": [None, 1410, *closes]}),
        **TOUR,
    )
    return replace(problem, presentation=Presentation(times={"time": Times()}))


def test_times_after_midnight_are_named_as_they_were_given():
    assert "up to 04:00 are on the next day (write 28:00 for 04:00" in pf.solve(night([60, 240])).message
    assert "next day" in pf.solve(night([60, 240]), allow_unserved=True).message


def test_nothing_is_said_where_mending_the_slip_gives_no_plan():
    result = pf.solve(night([16, 17]))
    assert result.status == "infeasible" and "a plan exists" not in result.message
    assert "a plan exists" not in message(DAY | {"load": [0, 9, 9, 9]}, scale=60, capacity={"load": 20})


@pytest.mark.parametrize(
    "said",
    [
        lambda: message(limits={"time": 60}),
        lambda: message(limits={"time": 10}),
        lambda: message(scale=60, limits={"time": 3600}),
        lambda: message(DAY | {"service_time": [0, 200, 200, 200]}),
        lambda: message(DAY | {"service_time": [0, 10, 6000, 10]}),
        lambda: message({"load": [0, 5, 5000, 5]}, "km", capacity={"load": 20}),
        lambda: message({"load": [0, 600, 700, 800]}, "km", capacity={"load": 1000}),
        lambda: message({"time_min": ["14:00", "08:00", None, None], "time_max": [None, "09:00", None, None]}),
        lambda: on_a_map(1, 5),
    ],
)
def test_a_problem_that_is_only_too_tight_or_has_one_wrong_cell_has_no_slip(said):
    text = said()
    assert text and "a plan exists" not in text


def test_random_days_show_a_slip_only_once_they_have_one():
    chance, tight, named = random.Random(0), 0, 0
    for _ in range(20):
        opens = [chance.randrange(480, 840, 30) for _ in NAMES[1:]]
        nodes = {"time_min": [480, *opens], "time_max": [1020, *(at + chance.choice([10, 60]) for at in opens)]}
        nodes = pd.DataFrame(nodes | {"node": NAMES, "service_time": [0, *[chance.choice([5, 30, 120])] * 3]})
        arcs = pd.DataFrame([(NAMES[a], NAMES[b], 1, chance.randint(8, 60)) for a, b in MINUTES])
        arcs.columns = ["from", "to", "cost", "time"]
        meant, slipped = (
            pf.solve(pf.Problem.from_frames(arcs.assign(time=arcs.time * scale), nodes, **TOUR)) for scale in (1, 60)
        )
        assert "a plan exists" not in meant.message
        assert ("on the arcs is divided by 60" in slipped.message) == (meant.status == "optimal")
        tight, named = tight + (meant.status == "infeasible"), named + (meant.status == "optimal")
    assert tight >= 3 and named >= 3
