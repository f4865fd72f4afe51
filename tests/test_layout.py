"""The layers, and what a built package holds."""

import ast
import graphlib
import inspect
import math
import shutil
import subprocess
import sys
import tarfile
import zipfile
from dataclasses import fields

import pytest
from conftest import ROOT

import pathform as pf
from pathform.solvers.common.settings import Settings
from pathform.solving.shared_options import SOLVING

LAYERS = ["pathform", "solvers", "formulations", "problems"]


def imports_of(path):
    """The full name of each module of ours that a file imports from."""
    package = ["pathform", *path.relative_to(ROOT).parts[:-1]]
    package = package[1:] if package[1] == "pathform" else package
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield [*package[: len(package) - node.level + 1], *(node.module or "").split(".")]
        elif isinstance(node, ast.ImportFrom | ast.Import):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            assert not any(name.split(".")[0] in LAYERS for name in names), f"{path} must import ours relatively"


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_down_only(layer):
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    for path in files:
        for name in imports_of(path):
            target = name[1] if name[1] in LAYERS else "pathform"
            assert LAYERS.index(target) >= LAYERS.index(layer), f"{path} imports {'.'.join(name)}"


def test_the_checker_stands_alone():
    data = {"data", "itinerary", "limits", "penalty", "problem", "resource", "vehicle"}
    assert {
        name[-1] for own in ("checker", "itinerary") for name in imports_of(ROOT / "problems" / f"{own}.py")
    } == data


def module_graph():
    """For each of our modules, those that it imports, also inside functions and for type checking."""
    paths = {}
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        paths[".".join(["pathform"] * (parts[0] != "pathform") + list(parts))] = path
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = ".".join([*name.split(".")[: -node.level], *filter(None, [node.module])])
                for alias in node.names:
                    options = (f"{base}.{alias.name}", f"{base}.{alias.name}.__init__", base, f"{base}.__init__")
                    graph[name].add(next(option for option in options if option in paths))
    return graph


def test_imports_form_no_circle():
    graph = module_graph()
    graph["pathform.__init__"] = set()  # it imports nothing when it runs, and names its verbs for type checkers only
    graphlib.TopologicalSorter(graph).prepare()


def test_the_folders_of_the_solvers_import_in_one_direction():
    order = [
        "common",
        "diagnosis",
        "rules",
        "backends",
        "bounds",
        "heuristic",
        "labeling",
        "dive",
        "tree",
        "columns",
        "pieces",
        "routes",
        "milp",
        "__init__",
    ]
    ranks = {name: order.index(name.split(".")[2]) for name in module_graph() if name.startswith("pathform.solvers.")}
    steps_back = [
        (a, b) for a, used in module_graph().items() for b in used if ranks.get(b, -1) > ranks.get(a, math.inf)
    ]
    assert len(ranks) > 40 and steps_back == []


def test_solve_and_its_settings_take_the_declared_options():
    python_only = {"accept", "progress", "start", "log"}
    keywords = [item.name for item in inspect.signature(pf.solve).parameters.values() if item.kind is item.KEYWORD_ONLY]
    assert set(keywords) == {item.name for item in fields(Settings)} == {*SOLVING, *python_only}


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from pathform.cli import run; run(['--help']); assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True, capture_output=True)


def test_listing_the_methods_loads_no_compiler():
    code = "import sys; from pathform.cli import run; assert run(['methods']) == 0 and 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", code], check=True, capture_output=True)


def test_every_public_name_exists():
    from pathform import formulations, pricing, problems

    for module in (pf, formulations, pricing, problems):
        assert all(getattr(module, name) is not None for name in module.__all__)


def test_the_wheel_and_the_sdist_hold_every_file(tmp_path):
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, tmp_path / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    files = [path.relative_to(tmp_path).as_posix() for layer in LAYERS for path in (tmp_path / layer).rglob("*.*")]
    code = "from setuptools import build_meta as b; b.build_sdist('dist'); b.build_wheel('dist')"
    subprocess.run([sys.executable, "-P", "-c", code], cwd=tmp_path, check=True, capture_output=True)
    wheel = zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()
    with tarfile.open(next(tmp_path.glob("dist/*.tar.gz"))) as archive:
        assert set(files) <= {name.partition("/")[2] for name in archive.getnames()}
    assert {name for name in wheel if ".dist-info" not in name} == {
        f"pathform/{name.removeprefix('pathform/')}" for name in files
    }
