"""A tiny problem is solved without the compiler, and all else can be compiled ahead."""

import subprocess
import sys

import pytest
import warm_up
from conftest import COMMUTE, ROOT, process

from pathform.solving import samples, warming

IN_PYTHON = """
import sys, magnitudes, mixed_rules, pathform as pf
from pathform.problems.kernels import kernel
kernel._plain.left, found = 1e6, []
for seed in range(60):
    problem = (magnitudes if seed % 2 else mixed_rules).case(seed)
    if not problem.fleet and not any(item.has_negative_use for item in problem.resources):
        found.append(magnitudes.verdict(pf.solve(problem, "labeling", threads=1)))
assert set(found) <= {"right", "stopped", "unsupported"} and found.count("right") >= 15, found
assert "numba" not in sys.modules
"""
TOO_SLOW = """
import sys, pathform as pf
from oracle import assert_optimal, optimum, random_problem
from pathform.problems.kernels import kernel
kernel._plain.left, problem = 0.002, random_problem("tour", 1, 9)
assert_optimal(pf.solve(problem), optimum(problem))
assert "numba" in sys.modules
"""


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("limit", "status"), [(30, "optimal"), (5, "infeasible")])
def test_a_tiny_solve_loads_no_large_library(limit, status):
    code = "import sys; from pathform.cli import run; run(sys.argv[1:]); print(*sys.modules)"
    words = set(python(code, "solve", *COMMUTE, "--limit", f"time={limit}").split())
    assert status in words and not words & {"numba", "scipy", "pandas", "highspy", "matplotlib", "pulp"}


def test_kernels_in_plain_python_match_enumeration():
    python(IN_PYTHON)


def test_a_search_that_is_too_slow_in_python_goes_on_compiled():
    python(TOO_SLOW)


def test_every_stage_has_a_sample():
    assert list(samples.SAMPLES) == list(warming.STAGES)
    assert sorted(stage for half in warm_up.HALVES.values() for stage in half) == sorted(warming.STAGES)


@pytest.mark.long
def test_after_a_warm_up_the_examples_compile_nothing(tmp_path):
    done = subprocess.run([sys.executable, "-P", "-m", "pathform", "warm-up"], capture_output=True, text=True)
    assert done.returncode == 0 and f"{len(warming.STAGES)} of {len(warming.STAGES)} compiled" in done.stdout
    batch = process("batch", ROOT / "examples" / "jobs.csv", "--out", tmp_path / "out.csv")
    assert batch.returncode == 0 and "Compiling" not in batch.stderr
