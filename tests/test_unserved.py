"""`allow_unserved` serves as many required nodes as can be, at the least cost."""

import math
from dataclasses import replace

import magnitudes
import mixed_rules
import numpy as np
import pytest
from oracle import KINDS, _exact_routes, exact_cost, random_problem

import pathform as pf
from pathform.formulations import Formulation


@pytest.fixture
def short(write):
    """One van, which is too late for b after a and for a after b."""
    arcs = "from,to,cost,time\nhub,a,10,10\nhub,b,10,10\nhub,c,12,12\na,b,15,15\na,c,15,15\nb,c,15,15\n"
    nodes = write("nodes", "node,time_min,time_max\nhub,,\na,10,12\nb,10,12\nc,20,60\n")
    return pf.read(write("arcs", arcs), nodes=nodes, undirected=True, source="hub", target="hub", fleet=1)


def crowded(problem, seed):
    """Most nodes are required, and a fleet has one vehicle of each kind."""
    required = np.random.default_rng(seed).random(problem.num_nodes) < 0.85
    vehicles = [replace(item, count=1, min_count=min(item.min_count, 1)) for item in problem.vehicles]
    return replace(problem, required=required, vehicles=vehicles)


def best_partial(problem):
    """By enumeration, the most required nodes and the least cost of serving so many; -1 if nothing can be driven."""
    required, best = set(np.flatnonzero(problem.required).tolist()), {frozenset(): 0}
    for vehicle in problem.routes:
        after = dict(best) if problem.fleet and not vehicle.min_count else {}
        for cost, seen, _ in _exact_routes(problem, vehicle):
            for taken in (taken for taken in best if not taken & seen):
                after[seen | taken] = min(best[taken] + cost, after.get(seen | taken, math.inf))
        best = after
    missed, cost = min(((-len(taken & required), cost) for taken, cost in best.items()), default=(1, math.inf))
    return -missed, cost


def judge(result):
    problem = result.problem
    if result.status not in ("optimal", "infeasible"):
        return result.status
    most, least = best_partial(problem)
    if result.status == "infeasible":
        return "right" if most < 0 else "not infeasible"
    vehicles, seen = {item.name: item for item in problem.routes}, {n for route in result.routes for n in route.nodes}
    cost = sum(exact_cost(problem, vehicles[route.vehicle], route.arcs) for route in result.routes)
    missed = tuple(name for name, needed in zip(problem.names, problem.required) if needed and name not in seen)
    if result.unserved != missed or problem.required.sum() - len(missed) != most:
        return f"serves {problem.required.sum() - len(missed)} for {most}"
    allowance = 0 if problem.cost_precision.gcd else magnitudes._allowance(problem, least)
    return "right" if result.objective == result.bound == float(cost) and cost <= least + allowance else "a wrong cost"


def test_one_van_short(short):
    result = pf.solve(short, allow_unserved=True)
    assert (result.status, result.objective, result.bound) == ("optimal", 37, 37)
    assert result.unserved in (("a",), ("b",)) and result.message.startswith("a and b cannot share a route")


def drawn(seed):
    draw = [lambda: random_problem(KINDS[-seed], seed), lambda: mixed_rules.case(seed), lambda: magnitudes.case(seed)]
    return crowded(draw[seed % 3](), seed)


@pytest.mark.parametrize("turn", range(4))
def test_against_enumeration(turn):
    found, partial = {}, 0
    for seed in range(turn, 24, 4):
        problem = drawn(seed)
        others = ["set-partitioning", "mtz"] if problem.fleet else ["labeling", "arc-flow"]
        result = pf.solve(problem, ["auto", "auto", *others][turn], allow_unserved=True, threads=1)
        found[seed], partial = judge(result), partial + bool(result.unserved)
    assert set(found.values()) <= {"right", "unsupported"}, found
    assert list(found.values()).count("right") >= 5 and partial >= 3, (found, partial)


@pytest.mark.parametrize("fleet", [True, False])
@pytest.mark.parametrize("scale", [9e12, math.sqrt(2)])
def test_costs_that_leave_no_room_for_a_prize(short, scale, fleet):
    cost = short.cost * scale - (short.head == short.node("b"))
    result = pf.solve(replace(short, cost=cost, fleet=fleet), allow_unserved=True)
    assert judge(result) == "right" and result.unserved == ("a",)


def test_a_feasible_problem_is_solved_once(short):
    result = pf.solve(replace(short, vehicles=[replace(short.vehicles[0], count=2)]), allow_unserved=True)
    assert (result.status, result.objective, result.unserved, result.message) == ("optimal", 57, (), "")
    assert "unserved_stages" not in result.stats


def test_a_stopped_run_keeps_its_start_and_claims_nothing(short):
    result = pf.solve(short, allow_unserved=True, start=[["hub", "c", "hub"]], time_limit=0)
    assert (result.status, result.objective, result.unserved, result.stats["start"]) == ("feasible", 24, ("a", "b"), 24)
    assert "more is not ruled out" in result.message and result.bound is None
    assert pf.solve(short, allow_unserved=True, start=result).objective == 37


def test_a_side_constraint_sees_true_costs(short):
    result = pf.solve(short, allow_unserved=True, accept=lambda route: 0 < route.cost < 30)
    assert (result.status, result.objective, len(result.unserved)) == ("optimal", 20, 2)


def test_a_surcharge_of_ones_own_costs_no_node(short):
    class Toll:
        def build(self, model):
            model.add_cost(1000 * model.visits[model.problem.node("c")] + model.visits[model.problem.node("a")])

    own = Formulation("own", [*pf.formulation("mtz").parts, Toll()])
    result = pf.solve(short, own, allow_unserved=True, start=[["hub", "a", "hub"]])
    assert (result.status, result.objective, result.unserved) == ("optimal", 1037, ("a",))


def test_a_route_that_cannot_be_driven_stays_infeasible(short):
    problem = replace(short, fleet=False, vehicles=[replace(short.vehicles[0], limits={"time": 19})])
    messages = [pf.solve(problem, allow_unserved=allowed).message for allowed in (False, True)]
    assert messages == ["the least possible time is 20 against a limit of 19"] * 2


def test_what_it_does_not_go_with(short):
    with pytest.raises(pf.InputError, match="--root-only"):
        pf.solve(short, "mtz", allow_unserved=True, root_only=True)
    with pytest.raises(pf.InputError, match="a built model"):
        pf.solve(pf.formulation("mtz").build(short), allow_unserved=True)
