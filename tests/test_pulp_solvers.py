"""PuLP's solvers as back ends: early stops, time limits, failures and CP-SAT. These run under PuLP 3.3 and 4."""

import copy
import itertools
import math
import os
import shutil
import signal
import tempfile
from fractions import Fraction

import numpy as np
import psutil
import pulp
import pytest
from oracle import assert_optimal, optimum, random_problem

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, LazySubtours, ResourceLimits
from pathform.formulations.expression import Rows
from pathform.formulations.model import Matrix
from pathform.problems.generators import generate
from pathform.solvers.backends.integer_grid import IntegerGrid
from pathform.solvers.backends.pulp_call import Call
from pathform.solvers.common.clock import Clock

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
BEST = -46  # of `tour`, whose MTZ root bound is -92
CBC = shutil.which("cbc") or getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", "cbc")


@pytest.fixture(scope="module")
def tour():
    return generate("pricing", 0, 12)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMP", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def solver(name, **options):
    if name not in pulp.listSolvers():
        pytest.skip(f"{name} needs PuLP 4")
    made = pulp.getSolver(name, msg=False, **({"path": CBC} if name == "COIN_CMD" else {}) | options)
    if not made.available():
        pytest.skip(f"{name} is not installed")
    return made


def program(folder, text):
    """A shell script that stands in for a solver's program."""
    (path := folder / "program").write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def solve(problem, by, method="mtz", **options):
    return pf.solve(problem, method, solver=by, heuristic=False, **options)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("COIN_CMD", {"gapRel": 0.9}, "gapRel=0.9"),
        ("COIN_CMD", {"gapAbs": 500}, "gapAbs=500"),
        ("COIN_CMD", {"options": ["randomSeed 2 ratio 0.9"]}, "ratio=0.9"),
        ("COIN_CMD", {"options": ["ratioG 0.9"]}, "ratioG=0.9"),
        ("COIN_CMD", {"options": ["maxSolutions 1"]}, "maxSolutions=1"),
        ("COIN_CMD", {"options": ["cutoff -1000"]}, "cutoff=-1000"),
        ("COIN_CMD", {"options": ["increment 40"]}, "increment=40"),
        ("COIN_CMD", {"maxNodes": 0}, "maxNodes=0"),
        ("COIN_CMD", {"timeLimit": 1e-6}, "its time limit"),
        ("COIN_CMD", {"mip": False}, "mip=False"),
        ("GLPK_CMD", {"options": ["--mipgap", "0.5"]}, "--mipgap=0.5"),
        ("HiGHS", {"gapRel": 0.5}, "gapRel=0.5"),
        ("HiGHS", {"mip_abs_gap": 500.0}, "mip_abs_gap=500"),
        ("HiGHS", {"mip_max_improving_sols": 1}, "mip_max_improving_sols=1"),
        ("HiGHS", {"time_limit": 1e-6}, "its time limit"),
        ("CPSAT", {"absolute_gap_limit": 500}, "absolute_gap_limit=500"),
    ],
)
def test_an_early_stop_on_the_users_object_is_no_proof(tour, name, options, reason):
    users = solver(name, **options)
    before = copy.deepcopy(vars(users))
    result = solve(tour, users, time_limit=100)
    assert result.status in ("feasible", "unknown") and reason in result.message and result.bound <= BEST
    assert vars(users) == before


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("COIN_CMD", {"timeLimit": 100, "maxNodes": 10**6, "options": ["randomSeed 3", "integerTolerance 1e-8"]}),
        ("GLPK_CMD", {"timeLimit": 99.5, "options": ["--pcost", "--seed", "2"]}),
        ("HiGHS", {"gapRel": 1e-6, "presolve": "off"}),
    ],
)
def test_options_that_stop_nothing_leave_the_proof(tour, name, options):
    result = solve(tour, solver(name, **options))
    assert (result.status, result.objective, result.message) == ("optimal", BEST, "")


def test_within_a_gap_the_rounds_go_on_until_there_is_a_route():
    problem = generate("pricing", 0, 10)
    rejected = pf.solve(problem, "arc-flow").routes[0].nodes
    options = {"method": "arc-flow", "accept": lambda route: set(route.nodes) != set(rejected)}
    exact, rough = solve(problem, "highs", **options), solve(problem, solver("HiGHS", gapRel=0.01), **options)
    assert rough.stats["rounds"] > 1 and rough.bound <= exact.objective == rough.objective


def test_a_solvers_own_gap_is_closed_and_an_absolute_one_is_in_the_users_units():
    assert 0 < Call(pulp.HiGHS(), Clock(), 1.0, users=True).solver.gapRel < 1e-15
    assert 0 < Call(pulp.GUROBI_CMD(gapRel=0), Clock(), 1.0, users=True).solver.optionsDict["gapRel"] < 1e-15
    scaled = Call(pulp.COIN_CMD(gapAbs=8, options=["allow 4 cuts off"]), Clock(), 4.0, users=True).solver
    assert (scaled.optionsDict["gapAbs"], scaled.options) == (2, ["allow 1.0 cuts off"])


def test_options_are_read_in_each_solvers_own_form():
    gurobi = Call(pulp.GUROBI_CMD(options=[("MIPGap", 0.1), ("NodeLimit", 5), ("Seed", 1)]), Clock(), 1.0, users=True)
    assert (gurobi.relative_gap, gurobi.doubts) == (0.1, "NodeLimit=5")  # its status does not show a limit
    cplex = Call(pulp.CPLEX_CMD(options=["set mip tolerances mipgap 0.2"]), Clock(), 1.0, users=True)
    scip = Call(pulp.SCIP_CMD(options=["limits/gap=0.3", "limits/absgap", "2"]), Clock(), 1.0, users=True)
    assert (cplex.relative_gap, scip.relative_gap, scip.absolute_gap, cplex.doubts + scip.doubts) == (0.2, 0.3, 2, "")


@pytest.mark.parametrize(
    ("name", "options", "flag", "least", "most"),
    [
        ("COIN_CMD", {}, "-sec", 1, 50.5),
        ("COIN_CMD", {"timeLimit": 900}, "-sec", 1, 50.5),
        ("COIN_CMD", {"options": ["sec 900"]}, "-sec", 1, 50.5),
        ("COIN_CMD", {"timeLimit": 7.5}, "-sec", 7.5, 7.5),
        ("GLPK_CMD", {}, "--tmlim", 1, 50),
        ("GLPK_CMD", {"timeLimit": 0.2}, "--tmlim", 1, 1),
    ],
)
def test_the_shorter_time_limit_reaches_the_program(tour, tmp_path, name, options, flag, least, most):
    path = program(tmp_path, f'echo "$@" > {tmp_path}/arguments; exit 1')
    result = solve(tour, solver(name, path=path, **options), time_limit=50.5)
    words = (tmp_path / "arguments").read_text().split()
    assert words.count(flag) == 1 and least <= float(words[words.index(flag) + 1]) <= most
    assert result.status == "unknown" and f"{name} failed" in result.message and result.bound <= BEST


def test_glpk_by_name_takes_a_fractional_time_limit():
    solver("GLPK_CMD")
    for kind, method in itertools.product(["windows", "piecewise", "lower", "fleet-depots"], ["arc-flow", "mtz"]):
        problem = random_problem(kind, 0)
        assert_optimal(solve(problem, "glpk", method, time_limit=60.5), optimum(problem))


@pytest.mark.parametrize(("status", "letter"), [("INTEGER NON-OPTIMAL", "f"), ("INTEGER UNDEFINED", "u")])
def test_glpk_proves_nothing_unless_it_says_so(tour, tmp_path, status, letter):
    solver("GLPK_CMD")
    edits = f"sed -i 's/INTEGER OPTIMAL/{status}/' $4; sed -i -E 's/^(s mip [0-9]+ [0-9]+) o/\\1 {letter}/' $6"
    result = solve(tour, solver("GLPK_CMD", path=program(tmp_path, f'glpsol "$@"; {edits}')))
    assert result.status == "feasible" and result.bound < BEST and "without a proof" in result.message


@pytest.mark.parametrize(
    ("first_line", "options", "reason"),
    [
        ("Optimal - objective value 0", {}, "breaks the model"),
        ("Unbounded - objective value 0", {}, "bounded model unbounded"),
        ("Integer infeasible - objective value 0", {"timeLimit": 1e-4}, "its time limit"),
        ("Status unknown - objective value 0", {}, "without a proof"),
        ("Nonsense", {}, "COIN_CMD failed"),
    ],
)
def test_a_wrong_answer_is_a_note_and_no_proof(tour, tmp_path, scratch, first_line, options, reason):
    path = program(tmp_path, f'for last; do :; done; echo "{first_line}" > "$last"')
    result = solve(tour, solver("COIN_CMD", path=path, **options))
    assert result.status == "unknown" and reason in result.message and not list(scratch.iterdir())


def test_a_solver_that_cannot_work_as_it_is_set_up_is_bad_input(tour, tmp_path):
    with pytest.raises(pf.InputError, match="there is no program"):
        solve(tour, pulp.COIN_CMD(path=str(tmp_path / "absent")))
    with pytest.raises(pf.InputError, match="a name or a PuLP solver object"):
        solve(tour, pulp.HiGHS)
    with pytest.raises(pf.InputError, match="does not run with --wrong"):
        solve(tour, solver("GLPK_CMD", options=["--wrong"]))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("name", "stop"), [("COIN_CMD", "Ctrl-C"), ("COIN_CMD", "twice"), ("GLPK_CMD", "time")])
def test_a_program_and_its_files_are_gone_after_a_stop(tour, tmp_path, scratch, name, stop):
    users, family = solver(name, path=program(tmp_path, "sleep 100; exit 1")), []
    before, bystander = psutil.Process().children(recursive=True), []

    def press(*_):
        running = [child for child in psutil.Process().children(recursive=True) if child not in before]
        if len(running) == 2 and not family:
            family.extend(running)
            bystander.append(psutil.Popen(["sleep", "100"]))
            for _ in range({"Ctrl-C": 1, "twice": 2, "time": 0}[stop]):
                os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        if stop == "twice":
            with pytest.raises(KeyboardInterrupt):
                solve(tour, users, progress=press)
        else:
            result = solve(tour, users, progress=press, time_limit=1 if stop == "time" else None)
            assert result.message == ("time limit reached" if stop == "time" else "interrupted")
        psutil.wait_procs(family, timeout=0.2)
        assert len(family) == 2 and all(map(has_ended, family)) and not has_ended(bystander[0])
        assert not list(scratch.iterdir())
    finally:
        signal.signal(signal.SIGINT, handler)
        for process in bystander:
            process.kill()
            process.wait()


def test_cp_sat_keeps_continuous_variables_continuous(cli, write):
    solver("CPSAT")
    arcs = "from,to,cost,time\nn0,n1,16,0\nn0,n5,8,0\nn1,n4,5,1\nn1,n7,17,0\nn4,n7,6,1.25\nn5,n7,6,2\n"
    nodes = write("nodes.csv", "node,required\nn0,\nn1,\nn4,yes\nn5,\nn7,\n")
    options = ["--source", "n0", "--target", "n7", "--limit", "time=2.5", "--undirected", "--solver", "cpsat"]
    done = cli("solve", write("arcs.csv", arcs), "--nodes", nodes, *options, "-m", "resource-flow:heuristic=no")
    assert done.code == 0 and {"optimal", "27"} <= set(done.out.split())


class Toll:
    """A third of a unit for each arc, through a continuous variable."""

    def __init__(self, most):
        self.most = most

    def build(self, model):
        toll = model.add_variables("toll", 1, upper=self.most)
        model.add_rows("toll", toll >= model.arcs.sum() * (1 / 3))
        model.add_cost(math.pi * toll)


def test_cp_sat_takes_fractional_rows_and_costs_and_refuses_what_has_no_bounds():
    solver("CPSAT")
    for kind, method in itertools.product(["piecewise", "quadratic", "windows"], ["resource-flow", "mtz"]):
        problem = random_problem(kind, 0)
        assert_optimal(solve(problem, "cpsat", method), optimum(problem))
    problem, base = random_problem("negative", 0), [ArcFlow(), ResourceLimits(), LazySubtours()]
    tolled = Formulation("tolled", [*base, Toll(10)])
    assert_optimal(solve(problem, "cpsat", tolled), pf.solve(problem, tolled).objective)
    refused = solve(problem, "cpsat", Formulation("open", [*base, Toll(math.inf)]))
    assert refused.status == "unsupported" and "without bounds" in refused.message


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_every_solution_has_a_neighbour_on_the_integer_grid(size):
    random = np.random.default_rng(0)
    for _ in range(30):
        integer = random.random(6) < 0.5
        values = np.where(integer, random.integers(-3, 4, 6), size * random.uniform(-1, 1, 6))
        most, cost = np.where(integer, 3.0, size), random.normal(size=6) * 10.0 ** random.integers(-3, 4, 6)
        terms = random.normal(size=6) * 10.0 ** random.integers(-3, 4, 6)
        total = np.array([terms @ values])
        grid = IntegerGrid(Matrix(cost, 0.0, -most, most, integer, None, None, None, None), "a solver")
        row = grid.rows(Rows(np.zeros(6, int), np.arange(6), terms, total, total))
        near = [Fraction(value) for value in np.rint(values / grid.step)]
        assert all(number % 1 == 0 for number in [*row.coefficient, *row.lower, *row.upper, *grid.matrix.cost])
        assert row.lower[0] <= sum(Fraction(a) * x for a, x in zip(row.coefficient, near)) <= row.upper[0]
        assert row.upper[0] - row.lower[0] <= 1e-6 * (np.abs(row.coefficient) @ (most / grid.step))
        priced = float(sum(Fraction(c) * x for c, x in zip(grid.matrix.cost, near))) / grid.cost_scale
        assert abs(priced - cost @ values) <= grid.cost_error + 1e-15 * (np.abs(cost) @ most)
