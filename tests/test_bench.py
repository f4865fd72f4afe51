"""The root bound and repairs, the LP as tables, a user's variables, starts, logs, and `show`."""

import json
import math
import re
import shutil
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pulp
import pytest
from conftest import COMMUTE, DELIVERY, EXAMPLES, VANS, delivery
from oracle import assert_optimal, optimum, random_problem

import pathform as pf
from pathform.formulations import MTZ, ArcFlow, Formulation, LazySubtours, ResourceLimits, RouteColumns
from pathform.problems import InputWarning
from pathform.problems.generators import generate
from pathform.solving.methods import METHODS
from pathform.verification.kinds import KINDS, small_problem

BASE = [ArcFlow(), ResourceLimits(), LazySubtours()]
FORMULATIONS = [name for name, method in METHODS.items() if method.is_formulation]


def commute(time=25):
    return pf.read(COMMUTE[0], source="home", target="office", limits={"time": time})


def triangles():
    side = np.arange(6) // 3
    return pf.Problem.from_matrix(np.where(side[:, None] == side, 1, 10), source=0, target=0, required=True)


class Count:
    """It rules nothing out:  n = Σ y(v)"""

    implied = True

    def build(self, model):
        model.add_rows("count", model.add_variables("stops", 1, upper=99) == model.stops.sum())


class Toll:
    def build(self, model):
        paid = model.add_variables("paid", 2, upper=1, integer=True)
        model.add_rows("toll", model.visits[[model.problem.node("tunnel"), model.problem.node("ferry")]] <= paid)
        model.add_cost(paid / 2)


class NoTunnel:
    def build(self, model):
        model.add_rows("closed", model.visits[model.problem.node("tunnel")] == 0)


@pytest.mark.parametrize("options", [{}, {"search": "tree"}, {"heuristic": False}, {"solver": "highs"}])
def test_the_root_bound_leaves_out_the_checkers_repairs(options):
    result = pf.solve(triangles(), Formulation("x", [ArcFlow()]), **options)
    assert (result.status, result.objective, result.root_bound) == ("optimal", 24, pytest.approx(6))
    assert result.stats["repairs"] >= 1 and "had to repair" in result.message and "a cycle apart" in result.message
    assert pf.root_bound(triangles(), Formulation("mtz", [ArcFlow()])) == pytest.approx(6)


def test_a_missing_limit_and_a_cost_that_is_too_low_are_repairs():
    class Discount:
        def build(self, model):
            model.add_cost(-2 * model.stops, surcharge=False)

    loose = pf.solve(commute(), Formulation("x", [ArcFlow(), MTZ()]), reduce=False)
    assert (loose.objective, loose.root_bound) == (11, pytest.approx(3)) and "above its limit of 25" in loose.message
    cheap = pf.solve(commute(99), Formulation("x", [*BASE, Discount()]), heuristic=False)
    assert cheap.objective == 3 and cheap.stats["repairs"] and "are priced at" in cheap.message


def test_side_constraints_and_sound_formulations_are_no_repairs():
    picky = pf.solve(commute(99), Formulation("x", BASE), accept=lambda route: "ferry" not in route.nodes)
    assert picky.stats["cuts"]["checker"] and (picky.objective, picky.root_bound) == (5, pytest.approx(3))
    results = [picky, pf.solve(triangles(), Formulation("x", BASE))]
    results += [
        pf.solve(small_problem("fleet-windows", trial), Formulation("x", [RouteColumns()]), heuristic=False)
        for trial in range(6)
    ]
    assert not any("checker" in result.stats["cuts"] for result in results[2:])  # the master drops flawed routes itself
    assert not any("repairs" in result.stats or "repair" in result.message for result in results)


def test_a_built_in_formulation_is_never_said_to_be_repaired(monkeypatch):
    monkeypatch.setattr(MTZ, "build", lambda self, model: None)
    for result in (pf.solve(triangles(), "mtz"), pf.solve(pf.formulation("mtz").build(triangles()))):
        assert (result.objective, result.message) == (24, "") and "repairs" not in result.stats


@pytest.mark.parametrize("method", FORMULATIONS)
@pytest.mark.parametrize("scale", [1, 1e-3, 1e6])
def test_the_lp_is_the_roots_and_its_duals_prove_its_bound(method, scale):
    problem = small_problem("fleet-optional" if method == "set-partitioning" else "required", 1)
    resources = [replace(r, arc_use=r.arc_use * scale, node_use=r.node_use * scale) for r in problem.resources]
    limits = {name: limit.upper * scale for name, limit in problem.vehicles[0].limits.items()}
    vehicles = [replace(problem.vehicles[0], limits=limits)]
    problem = replace(problem, cost=problem.cost * scale, node_cost=problem.node_cost * scale)
    problem = replace(problem, resources=resources, vehicles=vehicles)
    lp = pf.relax(problem, method)
    rows, variables, offset = lp.rows, lp.variables, pf.formulation(method).build(problem).matrix().offset
    assert lp.bound == pytest.approx(pf.root_bound(problem, method))
    assert variables.cost @ variables.value + offset == pytest.approx(lp.bound)
    assert (rows.slack >= 0).all() and (rows.dual * rows.slack).abs().max() < 1e-6 * scale and rows.name.is_unique
    if method != "set-partitioning":
        by_duals = rows.dual @ rows.value + variables.reduced_cost @ variables.value + offset
        assert by_duals == pytest.approx(lp.bound)
    assert pf.relax(problem, method, cuts=False).bound == pytest.approx(pf.root_bound(problem, method, cuts=False))


@pytest.mark.parametrize("scale", [1.0, 1e6, 1e-4])
def test_a_cuts_dual_is_in_the_users_units(scale):
    @dataclass
    class LazyLimit:
        most: float

        def separate(self, point):
            return scale * point.model.total("time") <= scale * self.most

    tight, loose = (pf.relax(commute(99), Formulation("x", [ArcFlow(), LazyLimit(most)])) for most in (25, 25.5))
    (cut,) = tight.rows[tight.rows.cut].itertuples()
    assert (cut.block, cut.upper, cut.slack) == ("LazyLimit", pytest.approx(25 * scale), 0)
    assert cut.dual * scale * 0.5 == pytest.approx(loose.bound - tight.bound) and cut.dual < 0
    flows = tight.arcs[tight.arcs.value > 0].set_index(["from", "to"]).value
    assert flows["home", "ring"] == 1 and flows["ring", "bridge"] == pytest.approx(12 / 13)


def test_the_duals_of_a_master_add_up_with_its_rank_one_cuts():
    problem = pf.Problem.from_matrix(
        np.where(np.add.outer(*[np.arange(4) == 0] * 2), 10, 1),
        {"load": [0, 1, 1, 1]},
        source=0,
        target=0,
        fleet=3,
        limits={"load": 2},
    )
    lp = pf.relax(problem, "set-partitioning:capacity=no")
    assert (lp.bound, lp.rows.dual @ lp.rows.value) == pytest.approx((41, 41)) and "rank-1" in set(lp.rows.block)


def test_an_infeasible_lp_and_what_relax_refuses(tmp_path):
    lp = pf.relax(commute(1))
    assert lp.bound == math.inf and lp.arcs.value.isna().all() and "infeasible" in str(lp)
    assert not lp.plot().axes[0].patches
    with pytest.raises(pf.InputError, match="labeling is not a formulation"):
        pf.relax(commute(), "labeling")
    with pytest.raises(pf.InputError, match="search of mtz is for a solve"):
        pf.relax(commute(), "mtz:search=tree")
    with pytest.raises(pf.InputError, match=r"\.pdf, \.png or \.svg"):
        lp.plot(tmp_path / "lp.doc")


@pytest.mark.parametrize("problem", [commute(), delivery()], ids=["without coordinates", "with"])
def test_the_picture_has_each_arc_with_a_value(problem, tmp_path):
    lp = pf.relax(problem, "mtz")
    driven = lp.arcs[lp.arcs.value > 1e-6]
    assert len(lp.plot(tmp_path / "lp.svg").axes[0].patches) == len(driven)
    texts = set(re.findall(r">([^<]+)</text>", (tmp_path / "lp.svg").read_text()))
    assert {*driven["from"], *(f"{value:.2g}" for value in driven.value if value < 0.99)} <= texts


@pytest.mark.parametrize("options", [{}, {"search": "resolve"}, {"heuristic": False}])
def test_the_result_has_the_values_of_the_users_variables(options):
    result = pf.solve(commute(), Formulation("x", [*BASE, MTZ(), Toll(), Count()]), **options)
    assert result.to_dict()["variables"] == {"paid": [1, 0], "stops": [2]} and "paid       1 0" in str(result)
    counted = pf.solve(delivery(), Formulation("x", [*BASE, Count()]), gap=0.9, **options)
    assert counted.variables["stops"] == pytest.approx([len(counted.routes[0].nodes) - 2])
    assert "variables" not in pf.solve(commute(), "mtz", **options).to_dict()


def test_variables_added_in_pulp_keep_their_names():
    lp = pf.formulation("arc-flow").build(commute()).to_pulp()
    late, stops = lp.add_variable("late", 0, 9), lp.add_variable("stops", 0, 9, pulp.LpInteger)
    lp += late == 2.5 * lp.variablesDict()["visit_tunnel"]
    lp += stops == pulp.lpSum(item for item in lp.variables() if item.name.startswith("visit"))
    assert pf.solve(lp).to_dict()["variables"] == {"late": [2.5], "stops": [2]}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_a_start_and_logs(method):
    slow = ["home", "ring", "tunnel", "office"]
    stopped = pf.solve(commute(), method, start=slow, time_limit=0)
    assert stopped.stats["start"] == 16 and stopped.objective <= 16
    lines = []
    assert_optimal(pf.solve(commute(), method, start=[slow], log=lines.append), 11)
    assert lines[0].split() == ["seconds", "event", "bound", "best", "gap"]
    best = [line.split()[3] for line in lines if "solution " in line]
    assert (best[0], best[-1]) == ("16", "11") and lines[-1].split()[1:4] == ["optimal", "11", "11"]


@pytest.mark.parametrize("method", ["auto", "arc-flow", "set-partitioning"])
def test_a_fleet_starts_from_the_result_of_other_costs(method):
    for seed in range(3):
        problem = random_problem("fleet-types", seed)
        earlier = pf.solve(replace(problem, cost=problem.cost[::-1]), "arc-flow")
        result = pf.solve(problem, method, start=earlier)
        assert_optimal(result, optimum(problem))
        assert result.stats["start"] == pf.check(problem, earlier.to_dict()["routes"]).objective
    assert pf.solve(problem, method, start=result.routes).stats["start"] == result.objective


@pytest.mark.parametrize(
    ("start", "method", "options", "reason"),
    [
        (["home", "ferry", "office"], "auto", {}, "time totals 45, above its limit of 25"),
        (["home", "feri", "office"], "mtz", {}, "did you mean 'ferry'"),
        (["home", "ring", "tunnel", "office"], "auto", {"accept": lambda r: "ring" not in r.nodes}, "side constraint"),
        (["home", "ring", "tunnel", "office"], Formulation("x", [*BASE, NoTunnel()]), {}, "formulation's variables"),
    ],
)
def test_a_start_that_is_not_feasible_is_warned_of(start, method, options, reason):
    with pytest.warns(InputWarning, match=reason) as caught:
        result = pf.solve(commute(), method, start=start, **options)
    assert len(caught) == 1 and reason in result.message and "start" not in result.stats
    assert result.objective == pf.solve(commute(), method, **options).objective


def test_a_start_pays_the_surcharge_of_the_users_parts():
    result = pf.solve(commute(), Formulation("x", [*BASE, Toll()]), start=["home", "ring", "tunnel", "office"])
    assert (result.stats["start"], result.objective) == (16.5, 11.5)


@pytest.mark.parametrize("suffix", ["json", "sol"])
def test_start_and_log_on_the_command_line(suffix, cli, tmp_path):
    cli("solve", *VANS, "--out", tmp_path / f"best.{suffix}")
    done = cli("solve", *VANS, "-m", "arc-flow", "--start", tmp_path / f"best.{suffix}", "--log", "--json")
    assert json.loads(done.out)["stats"]["start"] == 229 and "round 1" in done.err
    done = cli("solve", *VANS, "--start", tmp_path / "none.json")
    assert done.code == 2 and "none.json: cannot read" in done.err


def test_the_log_has_each_round_and_the_tree():
    lines = []
    result = pf.solve(generate("pricing", 1, 40), "arc-flow", heuristic=False, log=lines.append)
    rounds = [line for line in lines if " round " in line]
    assert [int(line.split()[2]) for line in rounds] == list(range(1, len(rounds) + 1))
    values = [float(re.search(r"LP (\S+),", line).group(1)) for line in rounds]
    assert (values[0], values[-1]) == pytest.approx((result.stats["lp_bound"], result.root_bound))
    assert "new cuts: subtour" in rounds[1] and any("nodes 2, open" in line for line in lines)
    with pytest.raises(pf.InputError, match="log takes True"):
        pf.solve(commute(), log="solve.log")


@pytest.mark.parametrize("method", FORMULATIONS)
def test_every_block_of_a_built_in_formulation_is_shown_with_its_mathematics(method):
    checked = 0
    for kind in KINDS:
        try:
            model = pf.formulation(method).build(small_problem(kind, 0))
        except pf.Unsupported:
            continue
        text = pf.show(model)
        blocks = [(name, len(block.variables)) for name, block in model.variables.items() if len(block.variables)]
        blocks += [(name, f"{len(rows)} row") for name, rows in model.rows.items() if len(rows)]
        for name, size in blocks + [(name, r"\w+ cuts") for name in model.lazy]:
            assert re.search(rf"^  {re.escape(name)} +{size}.*?  +\S", text, re.MULTILINE), (kind, name)
        assert "first:" not in text, kind
        checked += 1
    assert checked >= (22 if method == "partial-path" else 31)


class Odd:
    r"""Marks that mean something to LaTeX.

    odd*:  α·z_1 ≤ {#S} % 5 ~ Москва^2      for 100% of the arcs & $\sum_{k} z_k$ <all>
    """

    def build(self, model):
        model.add_rows("odd_1", model.add_variables("z", 1, lower=-np.inf) <= 3)


def test_a_users_parts_are_shown(cli):
    text = pf.show(commute(), Formulation("x", [*BASE, Count(), Toll()]))
    for line in ("n = Σ y(v)", "first: −visit_ring − visit_centre", "2 binary", "first: visit_tunnel − paid_0 ≤ 0"):
        assert line in text
    model = pf.formulation("mtz").build(commute())
    model.add_rows("extra", 2 * model.visits[1] >= 1)
    assert re.search(r"Added to the model\n  extra +1 row +first: 2·visit_ring ≥ 1", pf.show(model))
    assert re.search(r"order +272 rows +p\(i\) − p\(j\)", cli("show", *DELIVERY, "-m", "mtz").out)
    assert cli("show", *VANS, "-m", "partial-path").code == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(cli, tmp_path):
    documents = [cli("show", EXAMPLES / "town.vrp", "-m", "set-partitioning", "--latex").out]
    documents += [pf.show(small_problem("piecewise", 0), name, latex=True) for name in FORMULATIONS]
    documents.append(pf.show(commute(), Formulation("a_b $ #", [*BASE, Count(), Odd()]), latex=True))
    bodies = [re.split(r"\\(?:begin|end)\{document\}", text) for text in documents]
    whole = [bodies[0][0], r"\begin{document}", *(body[1] for body in bodies), r"\end{document}"]
    (tmp_path / "all.tex").write_text("".join(whole), encoding="ascii")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()[-1500:]
    assert r"$\sum_{k} z_k$" in documents[-1] and r"\alpha \cdot z{}_{1} \le" in documents[-1]
