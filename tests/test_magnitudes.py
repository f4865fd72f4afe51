"""No false proof and no crash on large, tiny and mixed numbers."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import highspy
import magnitudes
import numpy as np
import pandas as pd
import pulp
import pytest
from conftest import CASES, delivery, rows_of
from oracle import exact_cost, exact_optimum, feasible_routes, random_problem, solutions, typed

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits
from pathform.pricing import Pricer
from pathform.problems import Penalty, Resource
from pathform.problems.numerics.conditioning import condition
from pathform.problems.numerics.divisors import gcd
from pathform.solvers.backends import highs as hs
from pathform.solvers.tree.simplex import Simplex

FOLDER = CASES / "magnitudes"


def path(arcs, **options):
    """A problem from s to t, with arcs as (from, to, cost, time)."""
    frame = pd.DataFrame(arcs, columns=["from", "to", "cost", "time"])
    return pf.Problem.from_frames(frame, source="s", target="t", **options)


@pytest.mark.filterwarnings("ignore:.*costs range from", "ignore::DeprecationWarning")
@pytest.mark.parametrize("row", rows_of(FOLDER / "jobs.csv"), ids=lambda row: row["id"])
def test_the_cases_that_once_went_wrong(row):
    options = {key: row[key] for key in ("source", "target", "penalty") if row[key]}
    options |= {key: FOLDER / row[key] for key in ("nodes", "vehicles") if row[key]}
    options |= {"fleet": int(row["fleet"])} if row["fleet"] else {}
    limits = {key[6:]: value for key, value in row.items() if key.startswith("limit_") and value}
    problem = pf.read(FOLDER / row["instance"], limits=limits, undirected=bool(row["undirected"]), **options)
    wanted = ("infeasible", None) if row["expected"] == "infeasible" else ("optimal", float(row["expected"]))
    for method, solver in (("auto", None), (row["method"], row["solver"] or None)):
        if solver and not {"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True)):
            pytest.skip("CBC is not installed")
        result = pf.solve(problem, method, solver=solver, time_limit=30)
        assert (result.status, result.objective) == wanted and result.bound == result.objective


@pytest.mark.parametrize("method", magnitudes.METHODS)
def test_every_method_agrees_with_enumeration_in_fractions(method):
    first = 40 * magnitudes.METHODS.index(method)
    seeds = range(first, first + (80 if method in ("labeling", "filter-dive", "auto") else 40))
    found = {seed: magnitudes.verdict(magnitudes.solve(magnitudes.case(seed), method, seed)) for seed in seeds}
    assert {seed: text for seed, text in found.items() if text not in ("right", "unsupported", "stopped")} == {}
    counts = Counter(found.values())
    assert counts["right"] >= 20 and counts["stopped"] <= 1


@pytest.mark.parametrize("method", ["two-commodity", "resource-indexed:max_size=2000"])
def test_the_flows_by_commodity_and_by_level_agree_with_enumeration_in_fractions(method):
    found = Counter()
    for seed in range(600, 640):
        options = {"heuristic": False, "reduce": seed % 2 == 0, "search": ["auto", "tree", "resolve"][seed % 3]}
        found[magnitudes.verdict(pf.solve(magnitudes.case(seed), method, time_limit=20, threads=1, **options))] += 1
    assert set(found) <= {"right", "unsupported"} and found["right"] >= (40 if method == "two-commodity" else 35)


@pytest.mark.parametrize("seed", [301054, 301530, 310595, 310645, 312373])
def test_routes_whose_penalty_dwarfs_the_costs_of_their_arcs(seed):
    assert magnitudes.verdict(magnitudes.solve(magnitudes.case(seed), "set-partitioning", seed)) == "right"


def test_conditioning_keeps_every_route_and_its_cost():
    changed = 0
    for seed in range(150):
        stated = magnitudes.case(seed)
        problem, scale, _ = condition(stated)
        changed += problem is not stated
        for old, new in zip(stated.vehicles, problem.vehicles):
            costs = {arcs: cost for cost, _, arcs in feasible_routes(problem, new)}
            assert costs == pytest.approx(
                {arcs: cost * scale for cost, _, arcs in feasible_routes(stated, old)}, rel=1e-12
            )
    assert changed > 50


def test_conditioning_leaves_ordinary_numbers_alone_and_brings_time_stamps_near_zero():
    assert condition(problem := delivery()).problem is problem
    windows = random_problem("windows", 0)
    time = windows.resource("time")
    stamped = replace(time, earliest=time.earliest + 1_790_000_000, latest=time.latest + 1_790_000_000)
    time = condition(replace(windows, resources=(stamped, windows.resource("load")))).problem.resource("time")
    assert max(time.earliest.max(), time.latest[np.isfinite(time.latest)].max()) < 1000


def test_the_gcd_of_typed_numbers_of_any_size():
    assert gcd([3.000000004, 2]) == 4e-9 and gcd([3e-13, 5e-13]) == 1e-13 and gcd([1e12 + 0.57, 0.14]) == 0.01
    assert gcd([0.1 * 3, 0.5]) == 0.1 and gcd([1.4142135623731, 123.456789012345]) == gcd([math.pi * 1e7]) == 0


@pytest.mark.parametrize(
    ("time", "limit", "fits"),
    [
        ((1_790_000_000, 601), 1_790_000_600, False),
        ((1_790_000_000.1, 0.2), 1_790_000_000.3, True),
        ((3.000000004, 3.000000011), 6.000000014, False),
        ((5, 6), 10.999999999, False),
        ((2e-12, 3e-12), 4e-12, False),
        ((0.1, 0.2), 0.7 - 0.4, True),
        ((math.pi, math.e), math.pi + math.e - 1e-12, True),
        ((1_790_000_000 + math.pi, math.e), 1_790_000_005.85, False),
    ],
)
def test_the_tolerance_stays_under_half_a_step(time, limit, fits):
    problem = path([("s", "a", 1, time[0]), ("a", "t", 1, time[1]), ("s", "t", 10, 0)], limits={"time": limit})
    assert pf.check(problem, [["s", "a", "t"]]).feasible == fits
    for method in ("auto", "arc-flow", "mtz", "resource-flow", "labeling", "filter-dive", "partial-path-price"):
        result = pf.solve(problem, method)
        assert (result.status, result.objective) == ("optimal", 2 if fits else 10), method


def test_results_are_in_the_stated_units():
    problem = random_problem("decimal", 2)
    seen = []
    result = pf.solve(problem, "mtz", heuristic=False, reduce=False, progress=lambda *state: seen.append(state))
    own = Formulation("own", [*pf.formulation("mtz").parts, magnitudes.Restated()])
    assert condition(problem).cost_scale == 10 and result.trace[-1][1:] == (result.objective, result.objective)
    assert result.stats["lp_bound"] == pytest.approx(pf.root_bound(problem, own, cuts=False))
    assert pf.root_bound(problem, "mtz") == pytest.approx(pf.root_bound(problem, own))
    assert all(bound <= result.objective <= best for _, bound, best in seen)
    pieces = pf.solve(problem, "partial-path-price:on=time,max=1.5").stats["pieces"]
    assert pieces["max"] == 1.5


@pytest.mark.parametrize("form", ["row", "lazy", "variable"])
def test_a_users_limit_holds_to_the_step_in_the_users_units(form):
    class Mine:
        def build(self, model):
            self.row = model.total("time") <= self.limit
            if form == "lazy":
                model.add_lazy("mine", self)
            elif form == "row":
                model.add_rows("mine", self.row)
            else:
                spare = model.add_variables("spare", 1)
                model.add_rows("mine", model.total("time") + spare == self.limit)

        def separate(self, point):
            return self.row

    tried = 0
    for seed in range(400):
        problem = magnitudes.case(seed)
        time = problem.resource("time")
        step = gcd(time.arc_use, time.node_use)
        if problem.fleet or problem.penalty or time.has_windows or exact_optimum(problem) == math.inf:
            continue
        if not step or np.abs(time.arc_use).max() > 1e12 * step or (form == "variable" and step < 1e-4):
            continue
        timed = replace(problem, cost=time.arc_use, node_cost=time.node_use)
        vehicle, free = problem.vehicles[0], replace(problem.vehicles[0], fixed_cost=0.0)
        routes = [
            (exact_cost(problem, vehicle, w[0][1]), exact_cost(timed, free, w[0][1])) for _, w in solutions(problem)
        ]
        part = Mine()
        part.limit = float(min(routes)[1] - typed(step))
        best = min((cost for cost, total in routes if total <= typed(part.limit)), default=None)
        result = pf.solve(problem, Formulation("mine", [ArcFlow(), LazySubtours(), ResourceLimits(), part]))
        assert (result.status, result.objective) == (("infeasible", None) if best is None else ("optimal", float(best)))
        if (tried := tried + 1) == 20:
            return
    pytest.fail("too few cases")


@pytest.mark.parametrize("method", ["auto", "labeling", "filter-dive"])
def test_a_callable_penalty_at_any_size(method):
    proven = 0
    for seed in range(25):
        problem = magnitudes.case(seed)
        size = max(np.abs(problem.resource("time").arc_use).max(), 1e-30)
        penalty = Penalty("time", lambda total, size=size: 3 * math.floor(max(total, 0) / size * 4))
        result = pf.solve(replace(problem, penalty=penalty), method)
        assert (found := magnitudes.verdict(result)) in ("right", "unsupported"), seed
        proven += found == "right"
    assert proven >= 8


def test_a_cycle_that_is_zero_but_for_rounding():
    arcs = [("s", "a", 1, 0), ("a", "b", 5.1, 0), ("b", "c", 1.1, 0), ("c", "a", -6.2, 0), ("a", "t", 1, 0)]
    for entry in (1, 0.3, 0, math.pi):
        problem = path([("s", "a", entry, 0), *arcs[1:], ("c", "t", 50, 0)])
        result = pf.solve(problem, "labeling", time_limit=5)
        assert (result.status, result.objective) == ("optimal", pytest.approx(entry + 1))
        priced = Pricer(problem).price(threshold=100, k=2, time_limit=5)
        assert priced.proven and priced.columns[0].reduced_cost == pytest.approx(entry + 1)


@pytest.mark.filterwarnings("ignore:.*costs range from")
def test_no_proof_that_doubles_cannot_carry():
    arcs = [("s", "a", 9e14, 1), ("a", "b", 0.003, 1), ("a", "b", 0.002, 2), ("b", "c", 0, 0), ("c", "t", 0, 0)]
    problem = path(arcs, limits={"time": 9})
    for method in ("labeling", "filter-dive"):
        result = pf.solve(problem, method)
        assert result.status in ("feasible", "unknown") and "no proof: sums of these costs" in result.message
    for method in ("auto", "arc-flow", "mtz"):
        result = pf.solve(problem, method)
        assert result.status == "optimal" and 2 in result.routes[0].arcs
        assert pf.check(problem, result).exact == 900_000_000_000_000 + Fraction(2, 1000)


def test_an_lp_is_not_infeasible_on_the_word_of_highs(monkeypatch):
    problem, simplex, calls = delivery(), Simplex.run, []

    def lying(self, cutoff):
        calls.append(simplex(self, cutoff))
        return hs.Status.kInfeasible if len(calls) in lies else calls[-1]

    monkeypatch.setattr(Simplex, "run", lying)
    lies = {1, 4}
    result = pf.solve(problem, "arc-flow", heuristic=False)
    assert (result.status, result.objective) == ("optimal", pf.solve(problem, "labeling").objective)
    assert result.stats["lp_retries"] >= 1
    lies = range(10**9)
    result = pf.solve(problem, "arc-flow")
    assert (result.status, result.message) == (
        "feasible",
        "no proof: HiGHS found an LP infeasible, but gave no proof of it",
    )


def test_a_mip_solvers_word_counts_on_tame_numbers_only():
    problem = random_problem("plain", 1)
    time = problem.resource("time")
    bunched = Resource("time", time.arc_use + 1e-9 * (np.arange(problem.num_arcs) % 3), time.node_use)
    delicate = replace(problem, resources=(bunched, problem.resource("load")))
    assert [pf.solve(item, "mtz").stats["search"] for item in (problem, delicate)] == ["resolve", "tree"]


def test_running_out_of_memory_keeps_what_was_found(monkeypatch):
    def full(*_):
        raise MemoryError("Unable to allocate 9 TiB for an array")

    monkeypatch.setattr(Simplex, "run", full)
    result = pf.solve(delivery(), "arc-flow")
    assert result.status == "feasible" and "ran out of memory" in result.message and "array" not in result.message


@pytest.mark.parametrize("threads", [1, 3])
def test_the_users_own_highs_works_after_ours(threads, tmp_path):
    def theirs():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    highspy.Highs.resetGlobalScheduler(True)
    for method in ("arc-flow", "mtz", "filter-dive"):
        pf.solve(random_problem("plain", 0), method)
        assert theirs() == highspy.HighsStatus.kOk
    pf.export(delivery(), "arc-flow", tmp_path / "model.mps", cuts=True)
    assert theirs() == highspy.HighsStatus.kOk


def test_a_limit_that_the_depots_nearly_use_up():
    load = Resource("load", np.zeros(3), np.array([1.0, 1.2e-8, 1.000000002]))
    problem = path([("s", "a", 1, 0), ("a", "t", 1, 0), ("s", "t", 9, 0)])
    vehicle = replace(problem.vehicles[0], limits={"load": 2.000000014})
    problem = replace(problem, resources=(load,), vehicles=(vehicle,))
    model = Formulation("own", [ArcFlow(), LazySubtours(), magnitudes.Restated()]).build(problem)
    assert model.rows["mine"].upper.tolist() == [1.2e-8] and pf.solve(model, heuristic=False).objective == 2


def test_labels_without_bounds_keep_out_of_a_paying_cycle_that_leads_nowhere():
    problem = path([("s", "t", 1, 0), ("s", "a", 1, 0), ("a", "b", -2, 0), ("b", "a", 1, 0)])
    assert pf.solve(problem, "labeling:bounds=no", time_limit=5).status == "optimal"


def test_a_tiny_limit_on_a_resource_that_nothing_uses():
    assert pf.solve(path([("s", "t", 1, 0)], limits={"time": "1e-13.."})).status == "infeasible"


def test_a_steep_piece_far_from_zero_in_the_users_units():
    penalty = "time:piecewise:0=0,100000000001.37=10,100000000002.92=15"
    problem = path([("s", "t", 10, 100000000001.38)], penalty=penalty)
    result = pf.solve(problem, Formulation("own", [ArcFlow(), LazySubtours(), magnitudes.Restated()]))
    assert (result.status, result.objective) == ("optimal", float(20 + Fraction(5, 155)))
    problem = path([("s", "t", 0, 300000000000.01)], penalty="time:piecewise:100000000000.01=0,100000000000.03=5")
    result = pf.solve(problem, Formulation("own", [ArcFlow(), LazySubtours(), magnitudes.Restated()]))
    assert (result.status, result.objective) == ("optimal", 5e13)
