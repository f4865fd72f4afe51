"""Compiled kernels on disk: never stale, mended when damaged, and kept wherever it is safe."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import tempfile

import numba
import pytest
from conftest import ROOT

from pathform.problems.kernels import cache as kernel_cache
from pathform.problems.kernels.fingerprint import fingerprint
from pathform.problems.kernels.kernel import Kernel

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\nRATE = 2\nUNUSED = 0\n",
    "shapes": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    first: int\n    second: int\n",
    "inner": """
from pathform.problems.kernels.kernel import inline, lean
from .constants import STEP
@inline
def step(x):
    return x + STEP
@lean
def middle(x):
    return step(x) * 10
""",
    "outer": """
from pathform.problems.kernels.kernel import kernel, lean
from . import constants
from .inner import middle
@kernel
def total(pair):
    return middle(pair.first) + constants.RATE
@lean
def alone(x):
    return x in (1, 2)
""",
}


class Package:
    """Tiny kernels in a folder, imported afresh for each run, as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        kernel_cache._folders.cache_clear()
        importlib.invalidate_caches()
        for name in [name for name in sys.modules if name.partition(".")[0] == self.folder.name]:
            del sys.modules[name]

    def load(self, name):
        return importlib.import_module(f"{self.folder.name}.{name}")

    def total(self):
        """The kernel's answer, and whether it had to be compiled."""
        self.forget()
        kernel = self.load("outer").total
        return kernel(self.load("shapes").Pair(first=3, second=4)), bool(kernel.dispatcher.stats.cache_misses)

    def alone(self):
        self.forget()
        kernel = self.load("outer").alone
        return kernel(2), bool(kernel.dispatcher.stats.cache_misses)


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir(0o700)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    made = Package(tmp_path / "tiny")
    yield made
    made.forget()


@pytest.fixture
def homeless(package, tmp_path):
    """Files stand where the folders would go, which stops root too."""
    (package.folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    return tmp_path / "temporary" / f"pathform-kernels-{os.geteuid()}"


def test_a_kernel_is_compiled_again_when_anything_that_it_uses_changes(package):
    assert package.total() == (42, True) and package.alone() == (True, True)
    files = set(package.folder.glob("__pycache__/*"))
    for name, old, new, answer in [
        ("inner", "x + STEP", "x - STEP", 22),
        ("constants", "STEP = 1", "STEP = 2", 12),
        ("constants", "RATE = 2", "RATE = 5", 15),
        ("shapes", "first: int\n    second", "second: int\n    first", 15),
    ]:
        package.edit(name, old, new)
        assert package.total() == (answer, True), new
    assert package.total() == (15, False) and package.alone() == (True, False)
    assert set(package.folder.glob("__pycache__/*")) == files


def test_other_edits_and_another_process_compile_nothing(package, tmp_path):
    assert package.total() == (42, True)
    package.edit("constants", "UNUSED = 0", "UNUSED = 1")
    package.edit("outer", "@kernel", "def plain():\n    return 1\n# A remark.\n@kernel")
    code = "from tiny.outer import total; from tiny.shapes import Pair"
    code += "; assert total(Pair(3, 4)) == 42 and not total.dispatcher.stats.cache_misses"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("internal", ["_reduce", "_rebuild"])
def test_a_kernel_runs_though_numba_lacks_what_the_cache_uses(internal, package, monkeypatch, caplog):
    assert package.total() == (42, True)
    kernel_cache._warn_of_numba.cache_clear()
    monkeypatch.delattr(numba.core.compiler.CompileResult, internal)
    assert package.alone() == (True, True) and package.total() == (42, internal == "_rebuild")
    assert caplog.text.count("cannot be kept with numba") == 1


def test_problems_are_solved_with_numba_switched_off():
    code = """
import mixed_rules, oracle, pathform as pf
for problem in (oracle.random_problem("required", 0), oracle.random_problem("tour", 4), mixed_rules.case(5)):
    for method in ("auto", "arc-flow", "set-partitioning"):
        oracle.assert_optimal(result := pf.solve(problem, method, threads=1), oracle.optimum(problem))
        assert "failed" not in result.message
"""
    switched_off = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "tests", env=switched_off, capture_output=True)
    assert done.returncode == 0 and b"plain Python" in done.stderr, done.stderr


def test_a_damaged_file_is_replaced(package):
    assert package.alone() == (True, True)
    [path] = package.folder.glob("__pycache__/*")
    whole = path.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], b"garbage" * 99, whole[:middle] + b"\xff" * 8 + whole[middle + 8 :]):
        path.write_bytes(damaged)
        assert package.alone() == (True, True) and package.alone() == (True, False)


def test_a_file_that_cannot_be_written_costs_only_time(package, caplog):
    package.alone()
    [path] = package.folder.glob("__pycache__/*")
    path.unlink()
    path.mkdir()
    assert package.alone() == (True, True) and "cannot be kept" in caplog.text
    assert list(package.folder.glob("__pycache__/*")) == [path]


def test_the_folder_that_the_user_names_comes_first(package, tmp_path, monkeypatch):
    package.alone()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "named"))
    assert package.alone() == (True, True) and len(list(tmp_path.glob("named/*/*.nbc"))) == 1


def test_a_read_only_install_uses_the_home_folder(package, tmp_path):
    (package.folder / "__pycache__").touch()
    assert package.alone() == (True, True) and package.alone() == (True, False)
    assert len(list(tmp_path.glob("home/.cache/pathform/*/*.nbc"))) == 1


def test_with_no_home_either_a_private_temporary_folder_is_used(package, homeless):
    assert package.alone() == (True, True) and package.alone() == (True, False)
    assert homeless.stat().st_mode & 0o777 == 0o700 and len(list(homeless.glob("*/*.nbc"))) == 1


@pytest.mark.parametrize("flaw", ["open to others", "a link", "another user's", "in an open folder"])
def test_a_temporary_folder_that_is_not_private_is_neither_read_nor_written(package, homeless, flaw, monkeypatch):
    package.alone()
    [path] = homeless.glob("*/*.nbc")
    if flaw == "open to others":
        homeless.chmod(0o777)
    elif flaw == "a link":
        homeless.symlink_to(shutil.move(homeless, homeless.with_name("elsewhere")))
    elif flaw == "in an open folder":
        homeless.parent.chmod(0o777)
    else:
        other = os.geteuid() + 1
        monkeypatch.setattr(kernel_cache, "_user", lambda: other)
        path = homeless.rename(homeless.with_name(f"pathform-kernels-{other}")) / path.relative_to(homeless)
    before = path.stat().st_ino
    assert package.alone() == (True, True) and path.stat().st_ino == before


def test_with_no_folder_at_all_kernels_run_from_memory_and_say_so(package, homeless, tmp_path):
    homeless.touch()
    code = "from tiny.outer import alone; assert alone(2)"
    environment = os.environ | {"TMPDIR": str(homeless.parent)}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "it happens in every run; set NUMBA_CACHE_DIR" in done.stderr


def every_fingerprint():
    found = {}
    for layer in ("problems", "formulations", "solvers"):
        top = importlib.import_module(f"pathform.{layer}")
        for entry in pkgutil.walk_packages(top.__path__, f"{top.__name__}."):
            for name, value in vars(importlib.import_module(entry.name)).items():
                if isinstance(value, Kernel):
                    found[f"{entry.name}.{name}"] = fingerprint(value)
    return found


def test_our_kernels_have_the_same_fingerprints_in_another_process():
    code = "from test_kernel_cache import every_fingerprint; print(every_fingerprint())"
    done = subprocess.run([sys.executable, "-c", code], cwd=os.path.dirname(__file__), capture_output=True, text=True)
    ours = every_fingerprint()
    assert len(ours) > 50 and done.stdout.strip() == str(ours)
