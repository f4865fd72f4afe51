"""A modeller's own parts and cut families, whose side constraints nothing of ours may override."""

import itertools
import math

import numpy as np
import pytest
from conftest import delivery
from oracle import assert_optimal, optimum, random_problem, solutions

import pathform as pf
from pathform.formulations import MTZ, ArcFlow, Expression, Formulation, LazySubtours, ResourceLimits, Rows, StrongCuts

BASE = [ArcFlow(), ResourceLimits(), LazySubtours(), StrongCuts()]
PROBLEMS = list(itertools.product(["plain", "symmetric", "parallel", "windows", "steps", "fleet-symmetric"], range(5)))


def upward(problem):
    return problem.tail < problem.head


def best_with(problem, allowed=lambda arcs: True, extra=lambda arcs: 0):
    every = ((cost, [arc for _, arcs in walks for arc in arcs]) for cost, walks in solutions(problem))
    return min((cost + extra(arcs) for cost, arcs in every if allowed(arcs)), default=math.inf)


class TwoUpward:
    """Exactly two arcs lead to a higher node number, which depends on the direction of travel."""

    def build(self, model):
        model.add_rows("upward", upward(model.problem) @ model.arcs == 2)


class LazyTwoUpward:
    def separate(self, point):
        return upward(point.model.problem) @ point.model.arcs == 2


class Disguised(ResourceLimits):
    def build(self, model):
        super().build(model)
        TwoUpward().build(model)


@pytest.mark.parametrize(
    ("parts", "options"),
    [
        ([*BASE, TwoUpward()], {}),
        ([*BASE, TwoUpward()], {"search": "resolve", "filter": True}),
        ([*BASE, LazyTwoUpward()], {}),
        ([ArcFlow(), MTZ(), ResourceLimits("flow"), LazyTwoUpward()], {"search": "resolve"}),
        ([ArcFlow(), LazySubtours(), Disguised()], {}),
    ],
)
def test_side_constraints_hold(parts, options):
    changed = 0
    for problem in itertools.starmap(random_problem, PROBLEMS):
        expected = best_with(problem, lambda arcs, problem=problem: upward(problem)[arcs].sum() == 2)
        assert_optimal(pf.solve(problem, Formulation("mine", parts), **options), expected)
        changed += expected > optimum(problem)
    assert changed > 5


def test_a_part_may_add_variables_and_costs():
    class Toll:
        def build(self, model):
            paid = model.add_variables("toll", 1, upper=1, integer=True)
            model.add_rows("toll", model.arcs[~upward(model.problem)] <= paid)
            model.add_cost(2.5 * paid)

    for problem in itertools.starmap(random_problem, PROBLEMS):
        expected = best_with(problem, extra=lambda arcs, problem=problem: 2.5 * (~upward(problem))[arcs].any())
        result = pf.solve(problem, Formulation("toll", [*BASE, Toll()]))
        assert_optimal(result, expected)
        assert expected == math.inf or pf.check(problem, result).feasible


def test_rows_added_to_a_built_model_hold():
    problem = delivery()
    favourite = pf.solve(problem, "arc-flow").routes[0].nodes[2]
    model = pf.formulation("arc-flow").build(problem)
    model.add_rows("avoid", model.visits[problem.node(favourite)] == 0)
    result = pf.solve(model)
    assert result.status == "optimal" and favourite not in result.routes[0].nodes
    with pytest.raises(pf.InputError, match="edges=False"):
        _ = model.arcs


def test_an_incomplete_formulation_still_gives_the_true_optimum():
    rejected = 0
    for problem in itertools.starmap(random_problem, PROBLEMS):
        result = pf.solve(problem, Formulation("bare", [ArcFlow()]), search="tree", reduce=False)
        assert_optimal(result, optimum(problem))
        rejected += result.stats["cuts"].get("checker", 0)
    assert rejected


@pytest.mark.parametrize("method", ["arc-flow", "mtz", "auto", "partial-path-price"])
def test_a_side_constraint_callback_holds(method):
    for problem in (random_problem(kind, seed, 6) for kind, seed in PROBLEMS if "fleet" not in kind):
        allowed = lambda arcs: sum(arcs[:2]) % 3 == 0  # noqa: E731
        assert_optimal(pf.solve(problem, method, accept=lambda route: allowed(route.arcs)), best_with(problem, allowed))  # noqa: B023


def test_mistakes_in_a_formulation_are_named():
    with pytest.raises(pf.InputError, match=r"write ArcFlow\(\)"):
        Formulation("mine", [ArcFlow])
    with pytest.raises(pf.InputError, match=r"put ArcFlow\(\) first"):
        Formulation("mine", [MTZ(), ArcFlow()]).build(delivery())
    with pytest.raises(pf.InputError, match="twice"):
        Formulation("mine", [ArcFlow(), MTZ(), MTZ()]).build(delivery())


def test_expressions_behave_like_arrays():
    random, model = np.random.default_rng(0), pf.formulation("mtz").build(delivery())
    x, y = model.add_variables("x", 6), model.add_variables("y", 1)
    values = random.random(model.num_variables)
    a, b, matrix, keys = x.evaluate(values), y.evaluate(values), random.random((3, 6)), np.array([2, 0, -1, 2, 1, 7])
    pairs = [
        (3 - 2 * x + y / 4, 3 - 2 * a + b / 4),
        ((x + x[::-1])[[4, 4, 0]] * [1, 2, 3], (a + a[::-1])[[4, 4, 0]] * [1, 2, 3]),
        (matrix @ (x - 1), matrix @ (a - 1)),
        ((x + 1).sum_by(keys, 3), [a[1] + 1, a[4] + 1, a[0] + a[3] + 2]),
        (Expression.join([x[a > 0.5].sum(), 7, y]), [a[a > 0.5].sum(), 7, b[0]]),
    ]
    for expression, expected in pairs:
        np.testing.assert_allclose(expression.evaluate(values), expected)
    np.testing.assert_allclose(Rows.join([x <= y, y >= 2]).violation(values), [*(a - b), 2 - b[0]])
    for mistake in (lambda: x * x, lambda: 0 <= x <= 1):
        with pytest.raises(TypeError):
            mistake()
    with pytest.raises(ValueError, match="do not fit"):
        _ = x + x[:2]
