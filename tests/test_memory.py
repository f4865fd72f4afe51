"""The limits on memory are read, `auto` answers within them, and advice on another method is true."""

import math
import re
import sys
from dataclasses import replace

import mixed_rules
import numpy as np
import pytest
from conftest import VANS, process
from oracle import optimum, random_problem

import pathform as pf
from pathform.problems import Pair, Problem, Resource, Vehicle
from pathform.problems.kernels import machine
from pathform.problems.kernels.machine import GIB
from pathform.runs.jobs.job import Job
from pathform.runs.workers import shares
from pathform.solvers.common.clock import Stopped
from pathform.solvers.common.run import Run
from pathform.solvers.heuristic import regions
from pathform.solvers.heuristic.annealing import search
from pathform.solvers.heuristic.portfolio import Portfolio
from pathform.solvers.labeling.memories import OutOfRoom
from pathform.solvers.labeling.method import Labeling
from pathform.solvers.tree.search import Tree
from pathform.solving import methods

NO_ROOM = 1e-7  # GiB
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ulimit")


@pytest.fixture
def container(tmp_path, monkeypatch):
    def enter(groups, limits):
        (tmp_path / "cgroup").write_text(groups)
        for name, limit in limits.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{limit}\n")
        monkeypatch.setattr(machine, "_GROUPS", tmp_path / "cgroup")
        monkeypatch.setattr(machine, "_MOUNT", tmp_path)
        machine.container_memory.cache_clear()

    yield enter
    machine.container_memory.cache_clear()


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/\n", {"memory.max": GIB}),
        ("0::/jobs/7\n", {"jobs/7/memory.max": "max", "jobs/memory.max": GIB, "other/memory.max": 1}),
        ("4:memory:/docker/abc\n0::/\n", {"memory/memory.limit_in_bytes": GIB}),
        ("4:cpu,memory:/7\n", {"memory/7/memory.limit_in_bytes": GIB, "memory/memory.limit_in_bytes": 2**63 - 4096}),
    ],
)
def test_a_containers_limit_is_read_and_shared_among_workers(groups, limits, container):
    container(groups, limits)
    assert machine.memory_cap() == machine.memory_cap(8 * GIB) == 0.75 * GIB
    assert shares.fitted(Job("a", "a.csv", "auto", "a.csv"), 2).solving["memory"] == 0.3


@posix
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_model_is_refused_if_the_process_has_no_room_left_for_it(kind, monkeypatch):
    import resource

    import psutil

    problem = Problem.from_matrix(np.random.default_rng(0).random((60, 60)), source=0, target=0, required=True)
    used = psutil.Process().memory_info()
    limit = (used.vms if kind == "RLIMIT_AS" else getattr(used, "data", used.rss)) + 2**26
    limits = {getattr(resource, kind): (limit, limit)}
    monkeypatch.setattr(resource, "getrlimit", lambda which: limits.get(which, (resource.RLIM_INFINITY,) * 2))
    result = pf.solve(problem, "multi-commodity", memory=100)
    assert result.status == "unsupported" and "against 0.0 GiB" in result.message


@posix
@pytest.mark.long
def test_a_command_under_ulimit_refuses_a_model_that_the_machine_could_hold(write):
    import resource

    points = np.random.default_rng(0).integers(1000, size=(170, 2))
    stops = write("stops.csv", "node,x,y\n" + "".join(f"n{at},{x},{y}\n" for at, (x, y) in enumerate(points)))
    tour = [stops, "--source", "n0", "--target", "n0", "-m", "multi-commodity"]
    done = process("solve", *tour, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3 * GIB, 3 * GIB)))
    assert done.returncode == 2 and "GiB of memory; arc-flow can" in done.stderr


@pytest.mark.parametrize(
    ("kind", "seed"), [("fleet", 36), ("fleet-depots", 40), ("fleet-types", 50), ("negative-use", 12)]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_auto_gives_a_plan_and_a_valid_bound_where_no_model_fits(kind, seed, threads):
    problem = random_problem(kind, seed)
    result = pf.solve(problem, memory=NO_ROOM, threads=threads)
    assert result.status == "feasible" and result.stats["out_of_memory"] and "GiB of memory" in result.message
    assert result.bound <= optimum(problem) <= result.objective + 1e-9


def test_a_long_tour_gets_a_route_where_no_model_fits():
    problem = Problem.from_matrix(np.random.default_rng(0).random((55, 55)), source=0, target=0, required=True)
    result = pf.solve(problem, memory=NO_ROOM, gap=0.9)
    assert result.stats["ran"][-1] == "heuristic" and 0 < result.bound < result.objective


@pytest.mark.parametrize("cap", [False, True])
def test_auto_goes_on_when_memory_runs_out_in_a_search(cap, monkeypatch):
    def fail(tree, **_):
        if cap:
            tree.run.note_memory_cap("pricing")
        raise Stopped if cap else MemoryError

    monkeypatch.setattr(Tree, "search", fail)
    problem = random_problem("fleet", 36)
    result = pf.solve(problem, threads=1)
    assert result.bound <= optimum(problem) <= result.objective
    assert result.stats["ran"][-1] == "heuristic" and result.stats["out_of_memory"]


def test_a_proof_is_not_marked_as_out_of_memory(monkeypatch):
    def no_room(*_):
        raise OutOfRoom

    monkeypatch.setattr(Labeling, "_label", no_room)
    result = pf.solve(random_problem("tour", 4))
    assert result.status == "optimal" and "memory cap" in result.message and "out_of_memory" not in result.stats


def test_the_command_answers_where_no_model_fits(cli):
    refused = cli("solve", *VANS, "--memory", NO_ROOM, "-m", "arc-flow")
    assert refused.code == 2 and refused.err.endswith("; auto can\n")
    answered = cli("solve", *VANS, "--memory", NO_ROOM)
    assert answered.code == 0 and "feasible" in answered.out and "bound" in answered.out


@pytest.mark.long
def test_a_model_that_is_too_large_does_not_fail_a_comparison(cli):
    done = cli("compare", *VANS, "-m", "mtz", "--memory", NO_ROOM)
    assert done.code == 0 and "mtz: mtz cannot take a model this large" in done.out


@pytest.mark.parametrize("settings", [{}, {"root_only": True}, {"solver": "HiGHS"}])
@pytest.mark.parametrize("memory", [NO_ROOM, None])
def test_the_method_that_a_refusal_names_can_take_the_problem(settings, memory):
    followed = 0
    for problem in (random_problem("fleet", 36), random_problem("negative-use", 12), random_problem("tour", 4)):
        advised = set()
        for name in ["auto", "arc-flow", "mtz", "partial-path", "set-partitioning", "filter-dive"]:
            if "solver" in settings and name == "filter-dive" or memory is None and name in ("auto", "arc-flow", "mtz"):
                continue
            result = pf.solve(problem, name, memory=memory, time_limit=0.01, **settings)
            advised |= set(re.findall(r"; ([\w-]+) can$", result.message))
        for name in advised:
            assert pf.solve(problem, name, memory=memory, **settings).status != "unsupported"
            followed += 1
    assert followed == 0 if memory and "root_only" in settings else followed >= 2


def test_arc_flow_fits_wherever_it_is_advised():
    checked = 0
    for seed in [5, 97, *range(1, 40, 3)]:
        problem = mixed_rules.case(seed, ["capacity", "span", "shipments"] if seed == 97 else None)
        size = (problem.num_arcs + problem.num_nodes) * len(problem.vehicles) * (1 + len(problem.resources))
        if methods.METHODS["arc-flow"].obstacle(Run(problem)) is None:
            assert pf.formulation("arc-flow").build(problem, memory=size * methods._ARC_FLOW_BYTES).num_variables
            checked += 1
    assert checked >= 14


def _day(size):
    """Stops with windows of two hours, which open in the order of their numbers."""
    points, (tail, head) = np.random.default_rng(0).uniform(0, 30, (size, 2)), np.nonzero(~np.eye(size, dtype=bool))
    length, opens = np.hypot(*(points[tail] - points[head]).T), np.linspace(0, 400, size)
    time = Resource("time", length, np.zeros(size), opens, np.append(900, opens[1:] + 120))
    vans = [Vehicle("van", 0, 0, count=10)]
    return Problem(tuple(map(str, range(size))), tail, head, length, np.zeros(size), np.ones(size), (time,), vans, True)


def test_a_fleet_too_large_for_both_heuristics_is_searched_by_regions(monkeypatch):
    monkeypatch.setattr(regions, "_REGION", 12)
    monkeypatch.setattr(search, "_MOST_CELLS", 4000)
    result = pf.solve(_day(40), memory=NO_ROOM, threads=1, gap=0.99)
    assert (result.status, result.stats["heuristic"]) == ("feasible", "regions")


def test_an_impossible_pair_leaves_pyvrp_at_work_on_the_rest():
    problem = _day(12)
    problem = replace(problem, required=~np.isin(range(12), [0, 1, 11]), node_cost=[0, -99, *[0] * 9, -99])
    run = Run(replace(problem, pairs=[Pair(11, 1), Pair(2, 3)]))
    portfolio = Portfolio(run, lambda: math.inf)
    while not (portfolio.searcher and portfolio.searcher.solved):
        portfolio.step()
    assert (run.notes, portfolio.searcher.name) == ([], "pyvrp") and run.offer(portfolio.searcher.news()).feasible
