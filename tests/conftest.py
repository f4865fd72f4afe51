import csv
import math
import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
import warm_up

import pathform as pf
from pathform.cli import run

ROOT = Path(__file__).resolve().parents[1]
CASES, EXAMPLES = ROOT / "tests" / "cases", ROOT / "examples"
INSTANCES = ROOT.parent / "shared" / "instances"
COMMAND = [sys.executable, "-P", "-m", "pathform"]
FORMULATIONS = [
    "arc-flow",
    "mtz",
    "single-commodity",
    "multi-commodity",
    "two-commodity",
    "resource-flow",
    "resource-cumul",
    "partial-path",
]
COMMUTE = [EXAMPLES / "commute" / "arcs.csv", "--source", "home", "--target", "office"]
DELIVERY = [EXAMPLES / "delivery" / "arcs.csv", "--nodes", EXAMPLES / "delivery" / "nodes.csv"]
DELIVERY += ["--source", "depot", "--target", "depot", "--limit", "load=40"]
VANS = [EXAMPLES / "vans" / "arcs.csv", "--nodes", EXAMPLES / "vans" / "nodes.csv"]
VANS += ["--vehicles", EXAMPLES / "vans" / "vehicles.csv"]
os.environ["PATHFORM_COMPILE_ALONE"] = "1"  # both cores are in use

needs_instances = pytest.mark.skipif(
    not INSTANCES.exists(), reason="the public instances are not in ../shared/instances"
)


def pytest_collection_finish(session):
    worker = getattr(session.config, "workerinput", {}).get("workerid")
    if len(session.items) > 500:  # a few tests need few kernels
        warm_up.compile_half(worker)


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _expected(row):
    return math.inf if row["expected"] == "infeasible" else float(row["expected"])


def trap_cases():
    """Each trap case as a problem and its optimum."""
    for row in rows_of(CASES / "jobs.csv"):
        options = {key: row[key] for key in ("source", "target", "penalty") if row[key]}
        options |= {key: CASES / row[key] for key in ("nodes", "vehicles") if row[key]}
        limits = {key[6:]: value for key, value in row.items() if key.startswith("limit_") and value}
        with pytest.warns(match="has negative uses") if row["id"] == "negative-use" else nullcontext():
            problem = pf.read(CASES / row["instance"], limits=limits, **options)
        yield problem, _expected(row)


def public(*prefixes):
    """The public instances whose ids begin so, each as a problem and its optimum."""
    for row in rows_of(INSTANCES / "jobs.csv"):
        if row["id"].startswith(prefixes):
            options = {key: int(row[key]) for key in ("fleet", "first") if row[key]}
            yield pf.read(INSTANCES / row["instance"], **options), _expected(row)


def delivery(load=40, first=None):
    tour = {"source": "depot", "target": "depot", "limits": {"load": load}, "first": first}
    return pf.read(EXAMPLES / "delivery" / "arcs.csv", nodes=EXAMPLES / "delivery" / "nodes.csv", **tour)


def process(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit code and output."""

    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return invoke


@pytest.fixture
def write(tmp_path):
    def make(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return make
