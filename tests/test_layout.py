"""The layers, and what a built package holds."""

import ast
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest
from conftest import ROOT

import pathform as pf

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
    assert {name[-1] for name in imports_of(ROOT / "problems" / "checker.py")} == {"limits", "penalty", "problem"}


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
