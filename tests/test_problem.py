import math
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from conftest import CASES
from oracle import KINDS, exact_cost, random_problem

import pathform as pf
from pathform.problems import InputError, Limit, Penalty, Resource, Vehicle
from pathform.problems.checker import check
from pathform.problems.numerics.divisors import gcd


def test_a_problem_cannot_be_changed_even_through_its_source_or_a_copy():
    cost = np.ones((3, 3))
    problem = pf.Problem.from_matrix(cost, {"time": cost}, source=0, target=2, limits={"time": 5})
    cost[:] = 9
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert (copy.cost == 1).all()
        with pytest.raises(ValueError, match="read-only"):
            copy.resources[0].arc_use[0] = 2
        with pytest.raises(FrozenInstanceError):
            copy.fleet = True
        with pytest.raises(TypeError):
            copy.vehicles[0].limits["time"] = 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: {"cost": np.full(p.num_arcs, np.nan)}, "entry 0 is nan"),
        (lambda p: {"names": ("a",) * p.num_nodes}, "distinct"),
        (lambda p: {"head": p.head + 99}, "outside"),
        (lambda p: {"vehicles": (Vehicle("v", 0, 1, {"tiem": 3}),)}, "did you mean 'time'"),
        (lambda p: {"vehicles": (Vehicle("v", 0, 1, {"time": (1, 3)}),)}, "no lower limit"),
        (
            lambda p: {"resources": (replace(p.resources[0], arc_use=-p.resources[0].arc_use), p.resources[1])},
            "negative",
        ),
        (lambda p: {"resources": (Resource("time", [1], [0]), p.resources[1])}, "entries"),
    ],
)
def test_validation(change, cause):
    problem = random_problem("windows", 0)
    with pytest.raises(InputError, match=cause):
        replace(problem, **change(problem))


def test_limits_and_penalties_mean_what_the_manual_says():
    assert [Limit.of(text) for text in (10, "2..9", "2..", (None, 4))] == [
        Limit(upper=10),
        Limit(2, 9),
        Limit(2),
        Limit(upper=4),
    ]
    steps, pieces = (Penalty.of(f"t:{text}").function for text in ("steps:480=15,540=45", "piecewise:0=0,10=5,20=40"))
    assert [steps(total) for total in (480, 480.001, 540, 541)] == [0, 15, 15, 45]
    assert [pieces(total) for total in (-3, 4, 15, 30)] == [0, 2, 22.5, 75]
    assert Penalty.of("t:quadratic:0.5").function(4) == 8
    for text in (
        "t",
        "t:cubic:1",
        "t:steps:5=3,4=9",
        "t:steps:1=3,2=1",
        "t:quadratic:-1",
        "t:piecewise:0=0",
        "t:steps:x",
    ):
        with pytest.raises(InputError):
            Penalty.of(text)
    for text in ("9..2", "..", "nan", "ten"):
        with pytest.raises(InputError):
            Limit.of(text)


def test_arcs_between_finds_parallel_arcs():
    problem = pf.read(CASES / "parallel-arcs" / "arcs.csv", source="s", target="t")
    assert (problem.arcs_between("a", "t").tolist(), problem.arcs_between("t", "a").tolist()) == ([2, 3], [])


def test_gcd():
    assert [gcd(values) for values in ([4, 6, np.inf], [0.25, 1.5], [1 / 3], [1e9, 1], [1e-7])] == [
        2,
        0.25,
        0,
        1,
        1e-7,
    ]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if not kind.startswith("fleet")])
def test_the_checker_agrees_with_the_oracle_on_random_walks(kind):
    random, verdicts = np.random.default_rng(0), set()
    for seed in range(8):
        problem = random_problem(kind, seed)
        vehicle = problem.vehicles[0]
        for _ in range(40):
            node, arcs = vehicle.start, []
            while len(arcs) < 7 and (not arcs or node != vehicle.end) and (problem.tail == node).any():
                arcs.append(int(random.choice(np.flatnonzero(problem.tail == node))))
                node = problem.head[arcs[-1]]
            inner = problem.head[arcs[:-1]].tolist()
            whole = (
                arcs
                and node == vehicle.end
                and len({*inner, vehicle.start}) == len(arcs)
                and (inner or not vehicle.closed)
            )
            cost = (
                exact_cost(problem, vehicle, arcs)
                if whole and problem.required[inner].sum() == problem.required.sum()
                else None
            )
            verdict = check(problem, [(0, arcs)])
            verdicts.add(verdict.feasible)
            assert verdict.feasible == (cost is not None)
            assert cost is None or math.isclose(verdict.objective, cost, abs_tol=1e-9)
    assert verdicts == {True, False}


def test_the_checker_holds_a_fleet_to_its_rules():
    problem = pf.Problem.from_matrix(np.ones((3, 3)), source=0, target=0, fleet=2)
    assert pf.check(problem, [[0, 1, 0], [0, 2, 0]]).objective == 4
    assert "visited twice" in pf.check(problem, [[0, 1, 0], [0, 1, 2, 0]]).faults[0]
    assert "not visited: 2" in pf.check(problem, [[0, 1, 0]]).faults[0]
    assert "through the depot" in pf.check(problem, [[0, 1, 0, 2, 0]]).faults[0]
    assert "no vehicle is left" in pf.check(problem, [[0, 1, 0], [0, 2, 0], [0, 1, 0]]).faults[0]
