"""Exported models, as other solvers read them."""

import math
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import cycle

import highspy
import numpy as np
import pulp
import pytest
from conftest import CASES, trap_cases

import pathform as pf
from pathform.formulations import Formulation

CASE = CASES / "misread" / "export"
CBC = shutil.which("cbc") or (hasattr(pulp, "PULP_CBC_CMD") and shutil.which(pulp.PULP_CBC_CMD.pulp_cbc_path))


def in_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def by_highs(path):
    highspy.Highs.resetGlobalScheduler(True)
    highs = in_highs(path)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    assert status in ("Optimal", "Infeasible")
    return highs.getObjectiveValue() if status == "Optimal" else math.inf


def by_cbc(path):
    said = subprocess.run([CBC, path, "solve", "solution", f"{path}.txt"], capture_output=True, text=True).stdout
    assert not re.search(r"###|[1-9]\d* errors", said), said
    first = path.with_name(f"{path.name}.txt").read_text().splitlines()[0]
    assert first.startswith(("Optimal", "Infeasible", "Integer infeasible")), said
    return float(first.split()[-1]) if first.startswith("Optimal") else math.inf


def by_glpk(path):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    done = subprocess.run(["glpsol", form, path, "-o", f"{path}.txt"], capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stdout, done.stdout
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE", done.stdout):
        return math.inf
    report = path.with_name(f"{path.name}.txt").read_text()
    assert "OPTIMAL" in report, done.stdout
    return float(re.search(r"obj = (\S+)", report)[1])


@pytest.fixture(params=["highs", "cbc", "glpk"])
def optima(request, tmp_path):
    """The optimum of a problem's export in each format, by one solver."""
    if request.param == "cbc" and not CBC:
        pytest.skip("there is no CBC: PuLP 3.3 brings one")
    if request.param == "glpk" and not shutil.which("glpsol"):
        pytest.skip("there is no glpsol on the PATH: the package glpk-utils has it")

    def solve(problem, method):
        paths = [tmp_path / "model.lp", tmp_path / "model.mps"]
        for path in paths:
            pf.export(problem, method, path)
        return list(map({"highs": by_highs, "cbc": by_cbc, "glpk": by_glpk}[request.param], paths))

    return solve


def misread_case():
    return pf.read(CASE / "arcs.csv", nodes=CASE / "nodes.csv", source="s", target="t", limits={"time": 10})


def test_the_misread_case(optima):
    assert optima(misread_case(), "mtz") == pytest.approx([17, 17])


def test_the_trap_cases(optima):
    checked = 0
    for (problem, expected), method in zip(trap_cases(), cycle(["resource-flow", "resource-cumul"])):
        if pf.formulation(method).build(problem).is_compact:
            assert optima(problem, method) == pytest.approx([expected] * 2, abs=1e-6), problem
            checked += 1
    assert checked >= 14


class Odd:
    """Every kind of bound and row, under names that look like numbers. It adds -7 - 4 + 9 - 2.5 - 3 + 0.5."""

    def __init__(self, crossed):
        self.crossed = crossed

    def build(self, model):
        lower, upper = [-np.inf, -np.inf, 0, -2.5, 1], [np.inf, -1, np.inf, -1, 0 if self.crossed else 1]
        x = model.add_variables("inflow", 5, lower, upper)
        whole = model.add_variables("e1", 3, [-np.inf, 0, -3], np.inf, integer=True)
        model.add_variables("2nd", 1)
        model.add_rows("nanny", x[[0, 1, 2]].between([-7, -4, 0.1], [0.1, 9, np.inf]))
        model.add_rows("free", x[[0]].between(-np.inf, np.inf))
        model.add_rows("empty", 0 * x[[0]] <= 1)
        model.add_rows("whole", whole[[0, 1]].between([-0.5, 8.5], np.inf))
        model.add_cost(x[[0, 1, 3]].sum() + whole.sum() + 0.5)


@pytest.mark.parametrize("crossed", [False, True])
def test_odd_bounds_rows_and_names(crossed, optima):
    mine = Formulation("mine, odd", [*pf.formulation("mtz").parts, Odd(crossed)])
    assert optima(misread_case(), mine) == pytest.approx([math.inf if crossed else 10] * 2)


def test_names_in_any_script_are_distinct_and_readable(optima, tmp_path):
    problem = replace(misread_case(), names=("Москва", "東京", "Αθήνα", "东京", "القاهرة" * 30))
    assert optima(problem, "mtz") == pytest.approx([17, 17])
    for suffix in ("lp", "mps"):
        names = in_highs(tmp_path / f"model.{suffix}").getLp().col_names_
        assert len(set(names)) == len(names) and {"arc_Moskva_DongJing", "arc_Moskva_DongJing_2"} <= set(names)
        assert "arc_DongJing_Athina" in names


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_has_the_users_units_and_every_digit(suffix, write, tmp_path):
    arcs = write("a.csv", "from,to,cost,time\ns,a,12345678901234.56,3000000.5\na,t,1e6,4e6\ns,t,2e13,1e6\n")
    path = tmp_path / f"model.{suffix}"
    pf.export(pf.read(arcs, source="s", target="t", limits={"time": 6e6}), "mtz", path)
    lp = in_highs(path).getLp()
    assert dict(zip(lp.col_names_, lp.col_cost_))["arc_s_a"] == 12345678901234.56
    assert 3000000.5 in lp.a_matrix_.value_
