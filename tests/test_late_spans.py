"""A span together with several windows or lateness, against enumeration."""

import math
from collections import Counter

import late_spans
import magnitudes
import pytest
from oracle import assert_optimal

import pathform as pf
from pathform.problems import Problem, Resource, Vehicle

METHODS = ["auto", "arc-flow", "set-partitioning", "labeling"]


def line(span, **times):
    """From s by a and b to t, one unit of time and no cost for each arc."""
    time = Resource("time", [1, 1, 1], [0, 0, 0, 0], **times)
    vehicles = [Vehicle("van", 0, 3, span={"time": span})]
    return Problem(tuple("sabt"), [0, 1, 2], [1, 2, 3], [0, 0, 0], [0] * 4, [False] * 4, [time], vehicles)


LATE_B, NEVER = [0, 0, 20, 0], math.inf


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (line(10, earliest=LATE_B, due=[NEVER, 5, NEVER, NEVER], late_cost=[0, 2, 0, 0]), 14),  # it starts at 11
        (line(9.5, earliest=LATE_B, due=[NEVER, 5, NEVER, NEVER], late_cost=[0, 2, 0, 0]), 15),
        (
            line(
                10,
                earliest=LATE_B,
                due=[1, NEVER, NEVER, NEVER],
                late_cost=[1, 0, 0, 0],
                windows={0: [(0, 5), (15, 30)]},
            ),
            14,
        ),
        (
            line(
                10,
                earliest=LATE_B,
                windows={1: [(0, 5), (40, 50)]},
                due=[NEVER, NEVER, NEVER, 0],
                late_cost=[0, 0, 0, 1],
            ),
            42,
        ),
        (line(10, earliest=LATE_B, latest=[NEVER, NEVER, 30, NEVER], windows={1: [(0, 5), (40, 50)]}), math.inf),
        (line(9.5, earliest=LATE_B, latest=[NEVER, 12.5, NEVER, NEVER]), 0),  # only a start off the step fits
    ],
)
def test_a_route_starts_as_early_as_its_span_allows(problem, cost, method):
    assert_optimal(pf.solve(problem, method, threads=1), cost)


def test_every_method_agrees_with_enumeration():
    found = Counter()
    for seed in range(24):
        problem = late_spans.case(seed)
        for method in METHODS[: 4 - problem.fleet]:
            result = magnitudes.solve(problem, method, seed)
            assert magnitudes.verdict(result) == "right", (seed, method)
            found[result.status] += 1
    assert found["optimal"] >= 40
