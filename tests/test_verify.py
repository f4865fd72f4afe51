"""`verify` passes what is right, catches what is planted, and hands over a case that can be solved."""

import shlex
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from conftest import delivery
from oracle import solutions

import pathform as pf
from pathform.formulations import (
    MTZ,
    ArcFlow,
    Expression,
    Formulation,
    LazySubtours,
    ResourceLimits,
    RouteColumns,
    Rows,
)
from pathform.formulations.cuts.capacity import CapacityCuts
from pathform.formulations.cuts.demand import demand_of
from pathform.formulations.cuts.flow import Flow
from pathform.formulations.cuts.matching import MatchingCuts
from pathform.formulations.cuts.subtour import SubtourCuts
from pathform.output.generating import write_tables
from pathform.problems.vehicle import BY_RESOURCE
from pathform.runs.jobs.table import read_jobs
from pathform.solving.methods import METHODS
from pathform.verification.enumeration import candidates
from pathform.verification.kinds import KINDS, small_problem

BASE = [ArcFlow(), LazySubtours(), ResourceLimits()]


@dataclass
class Positions:
    """MTZ's rows, with a big M and a last position that are right if nothing is `short`."""

    short_m: int = 0
    short_range: int = 0

    def build(self, model):
        network, n = model.network, model.network.size
        position = model.add_variables("rank", n, 1, max(1, n - self.short_range))
        tail, head, x = network.tail[network.inner], network.head[network.inner], model.links[network.inner]
        model.add_rows("ranks", position[head] >= position[tail] + 1 - (n - self.short_m) * (1 - x))


@dataclass
class Subtours:
    """Subtour cuts that ask for `extra` entries at integer or at fractional points, or leave long cycles be."""

    extra: int = 0
    fractional: bool = False
    longest: int = 99

    def separate(self, point):
        rows = SubtourCuts(Flow.of(point.model)).separate(point)
        if point.integral and point.value(point.model.stops).sum() > self.longest:
            return None
        return None if rows is None else replace(rows, lower=rows.lower + self._extra(point))

    def _extra(self, point):
        return self.extra * (point.integral != self.fractional)


class SmallVans:
    """Capacity cuts for a capacity that is one too low."""

    def build(self, model):
        if (demand := demand_of(model, model.problem.resource("load"), [0])) and len(model.network.lanes) == 1:
            family = CapacityCuts(Flow.of(model), demand._replace(capacity=demand.capacity - 1))
            model.add_lazy("small_vans", family, optional=True)


class Blossoms:
    """2-matching cuts that ask for one entry too many."""

    def separate(self, point):
        rows = None if point.integral else MatchingCuts(Flow.of(point.model)).separate(point)
        return None if rows is None else replace(rows, lower=rows.lower + 1)


class Covers:
    """Σ y ≤ |C| − 1 for the nodes C in use, though they may fill the capacity and no more."""

    def separate(self, point):
        model = point.model
        load, used = model.problem.resource("load").node_use, np.flatnonzero(point.value(model.visits) > 1e-6)
        if not model.problem.fleet and load[used].sum() >= model.problem.vehicles[0].limit("load").upper:
            return model.visits[used].sum() <= len(used) - 1
        return None


@dataclass
class Limits:
    """A single route's upper limits, moved by `slack`."""

    slack: float = 0

    def build(self, model):
        if model.problem.fleet or any(item.has_windows for item in model.problem.resources):
            raise pf.Unsupported("a fleet or windows")
        for name, limit in model.problem.vehicles[0].limits.items():
            model.add_rows(f"most_{name}", model.total(name).between(limit.lower, limit.upper + self.slack))


@dataclass
class OwnFlow:
    """The routing variables of a single route, written anew with one thing left out."""

    without: str = ""

    def build(self, model):
        network, problem, n = model.network, model.problem, model.network.size
        if problem.fleet:
            raise pf.Unsupported("a fleet")
        x = model.add_variables("x", len(network), upper=1, integer=self.without != "integrality")
        y = x.sum_by(network.head, n)
        model.set_routing(x, y, Expression.of(1.0))
        model.add_rows("balance", x.sum_by(network.tail, n) == y)
        model.add_rows("start", x[network.tail == n].sum() == 1)
        most = np.inf if self.without == "once" else 1.0
        model.add_rows("once", y.between(problem.required[network.transit], most))
        model.add_cost(problem.cost[network.arc] @ x, surcharge=self.without == "surcharge")
        model.add_cost((problem.node_cost * (self.without != "prizes")) @ model.visits, surcharge=False)


class NoReturns:
    def build(self, model):
        model.add_rows("short", model.stops.sum() <= 3)


class Careless:
    def build(self, model):
        model.add_rows("second", model.used[1] >= 0)


PLANTED = {
    "a big M one too small": ([ArcFlow(), ResourceLimits(), Positions(short_m=1)], "removes", "ranks"),
    "a bound one too tight": ([ArcFlow(), ResourceLimits(), Positions(short_range=1)], "removes", "ranks"),
    "subtour cuts off by one": ([ArcFlow(), ResourceLimits(), Subtours(extra=1)], "removes", "Subtours"),
    "the same at fractional points": ([*BASE, Subtours(extra=1, fractional=True)], "removes", "Subtours"),
    "capacity cuts off by one": ([*BASE, SmallVans()], "removes", "small_vans"),
    "covers off by one": ([*BASE, Covers()], "removes", "Covers"),
    "a limit one too tight": ([ArcFlow(), MTZ(), Limits(-1)], "removes", "most_load"),
    "a row on routes as columns": ([RouteColumns(), NoReturns()], "removes", "short"),
    "a limit one too loose": ([ArcFlow(), MTZ(), Limits(1)], "admits", None),
    "no part against cycles": ([ArcFlow(), ResourceLimits()], "admits", None),
    "cuts that miss long cycles": ([ArcFlow(), ResourceLimits(), Subtours(longest=4)], "admits", None),
    "no limits": ([ArcFlow(), MTZ()], "admits", None),
    "a node visited twice": ([OwnFlow("once"), LazySubtours(), ResourceLimits()], "admits", None),
    "arcs that are not whole": ([OwnFlow("integrality"), MTZ(), ResourceLimits("flow")], "admits", None),
    "no prizes": ([OwnFlow("prizes"), MTZ(), ResourceLimits()], "misprices", "objective"),
    "the costs as a surcharge": ([OwnFlow("surcharge"), MTZ(), ResourceLimits()], "misprices", "objective"),
    "an exception": ([*BASE, Careless()], "fails", "Careless.build"),
}


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.is_formulation])
@pytest.mark.long
def test_every_built_in_formulation_passes(name):
    report = pf.verify(name, trials=1, seed=1)
    assert report.valid and report.counterexample is None, report
    assert {*report.tried.kinds, *report.tried.refused} == set(KINDS) and report.tried.solutions > 300
    assert bool(report.tried.refused) == (len(METHODS[name].refuses) > 1)


def test_the_planted_parts_pass_with_nothing_planted():
    kinds = ["tour", "prizes", "capacity", "duration", "lower-limit"]
    for parts in ([OwnFlow(), Positions(), Limits()], [ArcFlow(), Subtours(), Limits()]):
        report = pf.verify(Formulation("right", parts), kinds=kinds, trials=1)
        assert report and "evidence, and no proof" in str(report), report


@pytest.mark.parametrize("planted", PLANTED)
def test_a_planted_fault_is_caught_and_named(planted):
    parts, fault, block = PLANTED[planted]
    report = pf.verify(Formulation("planted", parts))
    assert (report.valid, bool(report), report.fault, report.block) == (False, False, fault, block), report
    problem = report.counterexample
    assert problem.num_nodes <= 6 and problem.num_arcs <= 10, report
    if report.routes:
        assert pf.check(problem, report.routes).feasible == (fault != "admits") or "cycle" in report.reason, report


def test_a_family_that_finds_no_cut_is_not_said_to_be_checked():
    planted = Formulation("planted", [*BASE, Blossoms()])
    assert "not checked  the cuts of Blossoms" in str(pf.verify(planted, kinds=["path"], trials=1))
    assert pf.verify(planted, kinds=["prism"]).block == "Blossoms"


def test_the_culprits_are_written_out():
    report = pf.verify(Formulation("planted", PLANTED["a bound one too tight"][0]))
    assert report.counterexample.num_nodes == report.counterexample.num_arcs == 3
    assert sorted((one.kind, one.part) for one in report.culprits) == [("bound", "Positions")] * 2 + [
        ("row", "Positions")
    ]
    assert "rank_0 = 1" in str(report) and "2·arc_" in report.culprits[0].text
    cut = pf.verify(Formulation("planted", PLANTED["the same at fractional points"][0])).culprits[0]
    assert cut.kind == "cut at a fractional point"


def test_a_counterexample_is_written_as_tables_that_solve_reads(cli, tmp_path):
    planted = Formulation("planted", PLANTED["a limit one too tight"][0])
    report = pf.verify(planted)
    done = cli(*shlex.split(report.write(tmp_path / "case"))[1:])
    assert done.code == 0 and " -> ".join(report.routes[0]) in done.out
    assert pf.solve(report.counterexample, planted).status == "infeasible"


def test_the_enumeration_agrees_with_the_oracle_and_every_kind_survives_as_tables(tmp_path):
    def costs(problem):
        return sorted(one.cost for one in candidates(problem) if not one.faults)

    def is_bounded(problem, resource):
        ruled = {name for vehicle in problem.vehicles for key in BY_RESOURCE for name in getattr(vehicle, key)}
        return resource.name in ruled or resource.has_windows or resource is problem.penalised

    for kind in KINDS:
        problem = small_problem(kind, 0)
        write_tables(problem, tmp_path / kind)
        (job,) = read_jobs(tmp_path / kind / "jobs.csv", ["auto"], {}, {})
        with warnings.catch_warnings(action="ignore"):
            written = job.load()
        idle = [item.name for item in problem.resources if not item.arc_use.any() and not is_bounded(problem, item)]
        expected = ["has negative uses"] * (kind == "negative-use") + [f"{name!r} has no effect" for name in idle]
        assert len(said := written.presentation.warnings) == len(expected), kind
        assert all(part in text for part, text in zip(expected, said)), kind
        assert costs(written) == costs(problem) == pytest.approx(sorted(cost for cost, _ in solutions(problem))), kind


def test_a_side_constraint_is_verified_against_its_rule():
    short, kinds = Formulation("short", [*BASE, NoReturns()]), ["prizes", "fleet-optional"]

    def at_most(stops):
        return lambda _, routes: sum(len(route.nodes) - 2 for route in routes) <= stops

    assert [pf.verify(short, kinds=kinds, trials=1, rule=at_most(stops)).fault for stops in (2, 3, 4)] == [
        "admits",
        None,
        "removes",
    ]


def test_problems_of_ones_own_and_what_is_refused():
    class NeedsFuel:
        def build(self, model):
            model.add_rows("fuel", Rows.join([model.total("fuel") <= 2]))

    fuel = Formulation("fuel", [*BASE, NeedsFuel()])
    with pytest.raises(pf.InputError, match="takes none of the problems: there is no resource 'fuel'"):
        pf.verify(fuel, trials=1, kinds=["tour"])
    own = pf.Problem.from_matrix(np.ones((4, 4)), {"fuel": np.ones((4, 4))}, source=0, target=3, limits={"fuel": 3})
    assert pf.verify(fuel, problems=[own]).block == "fuel"
    with pytest.raises(pf.InputError, match="too many solutions"):
        pf.verify("mtz", problems=[delivery()])


def test_the_command(cli, tmp_path):
    done = cli(
        "verify", "-m", "labeling", "--kind", "windows", "--kind", "fleet", "--trials", 2, "--out", tmp_path / "x"
    )
    assert done.code == 0 and "2 of 1 kind" in done.out and "not taken  a fleet (fleet)" in done.out
    assert not (tmp_path / "x").exists()
    done = cli("verify", "-m", "mtz", "--kind", "window")
    assert done.code == 2 and "did you mean 'windows'" in done.err


def test_the_command_reports_a_fault_and_writes_its_case(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(MTZ, "build", lambda self, model: None)
    done = cli("verify", "-m", "mtz", "--out", tmp_path / "case")
    assert done.code == 1 and "mtz is NOT valid" in done.out and "a cycle lies apart" in done.out
    assert cli(*shlex.split(done.out.splitlines()[-1])[1:]).code == 0


def test_a_wrong_optimum_of_another_method_is_caught(monkeypatch):
    from pathform.solvers.labeling import method

    monkeypatch.setattr(method, "solve_labeling", lambda run: run.raise_bound(np.inf))
    report = pf.verify("labeling")
    assert (report.fault, report.counterexample.num_nodes) == ("removes", 2)
