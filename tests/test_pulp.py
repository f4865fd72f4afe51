"""PuLP both ways, and export. These run under PuLP 3.3 and under PuLP 4."""

import itertools
import math
import shutil

import highspy
import pulp
import pytest
from conftest import COMMUTE, delivery, trap_cases
from oracle import assert_optimal, optimum, random_problem

import pathform as pf
from pathform.formulations import pulp_expressions

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
KINDS = ["negative", "symmetric", "windows", "steps", "piecewise", "parallel", "lower", "fleet-depots", "fleet-penalty"]


def optimum_by_highspy(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else math.inf


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize(
    "method", ["mtz", "single-commodity", "multi-commodity", "resource-flow", "resource-cumul", "arc-flow"]
)
@pytest.mark.long
def test_an_exported_model_has_the_same_optimum(method, suffix, tmp_path):
    kinds = KINDS[suffix == "lp" :: 2]
    for problem, expected in [*trap_cases(), *((p := random_problem(kind, 1), optimum(p)) for kind in kinds)]:
        statement = pf.export(problem, method, tmp_path / f"model.{suffix}", cuts=True)
        assert optimum_by_highspy(tmp_path / f"model.{suffix}") == pytest.approx(expected, abs=1e-5), problem
        assert statement in (tmp_path / f"model.{suffix}").read_text()


def test_a_lazy_formulation_without_its_cuts_says_that_it_is_a_relaxation(tmp_path, cli):
    assert "RELAXATION" in pf.export(delivery(), "arc-flow", tmp_path / "lazy.lp")
    assert optimum_by_highspy(tmp_path / "lazy.lp") < pf.solve(delivery(), "arc-flow").objective
    done = cli("export", *COMMUTE, "-m", "mtz", "--out", tmp_path / "whole.lp")
    assert done.code == 0 and "whole model" in done.out and "arc_home_ring" in (tmp_path / "whole.lp").read_text()
    assert cli("export", *COMMUTE, "-m", "labeling", "--out", tmp_path / "none.lp").code == 2


def test_a_compact_model_solves_in_plain_pulp():
    problem = random_problem("steps", 0)
    lp = pf.formulation("single-commodity").build(problem).to_pulp()
    lp.solve(pulp.HiGHS(msg=False, threads=None))
    assert pulp.value(lp.objective) == pytest.approx(optimum(problem))


def test_rows_variables_and_costs_written_in_pulp_meet_our_lazy_cuts():
    problem = delivery()
    free = pf.solve(problem, "arc-flow")
    first, second = free.routes[0].nodes[1:3]
    model = pf.formulation("arc-flow").build(problem)
    lp = model.to_pulp()
    assert_optimal(pf.solve(lp), free.objective)

    visit, both = lp.variablesDict(), lp.add_variable("both", 0, 1, "Integer")
    lp += visit[f"visit_{first}"] + visit[f"visit_{second}"] <= 1 + both
    lp.setObjective(lp.objective + 0.5 * both)
    paid = pf.solve(lp)
    assert free.objective < paid.objective <= free.objective + 0.5 and paid.stats["cuts"]["subtour"] > 0

    lp += pulp.lpSum(pulp_expressions(lp, model.visits)) <= 4
    short = pf.solve(lp)
    assert short.status == "optimal" and len(short.routes[0].nodes) <= 5 and pf.check(problem, short).feasible


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("method", ["arc-flow", "mtz", "resource-flow"])
def test_another_solver_gives_the_same_optimum(solver, method):
    if solver == "cbc" and int(pulp.__version__[0]) >= 4 and not shutil.which("cbc"):
        pytest.skip("PuLP 4 brings no CBC, and none is installed")
    for kind, seed in itertools.product([*KINDS, "quadratic"], range(2)):
        problem = random_problem(kind, seed)
        result = pf.solve(problem, method, solver=solver, heuristic=False)
        assert_optimal(result, optimum(problem))
        assert result.status == "infeasible" or result.stats["rounds"] >= 1


def test_a_pulp_run_stopped_by_its_limit_is_not_optimal():
    from pathform.problems.generators import generate

    result = pf.solve(generate("pricing", 0, 50), "mtz", solver="highs", time_limit=1.5)
    assert result.status in ("feasible", "unknown") and result.bound == math.ceil(result.root_bound - 1e-6)


def test_an_unknown_solver_is_bad_input(cli):
    done = cli("solve", *COMMUTE, "-m", "mtz", "--solver", "hihgs")
    assert done.code == 2 and "did you mean 'HiGHS'" in done.err
