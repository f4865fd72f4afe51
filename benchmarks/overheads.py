"""What a user waits for besides the search: starting, compiling, reading, building, stopping, and a batch."""

import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from .harness import ROOT, Harness
from .tables import figure, table

_PATHFORM = [sys.executable, "-P", "-m", "pathform"]
_COMMUTE = [
    str(ROOT / "examples" / "commute" / "arcs.csv"),
    "--source",
    "home",
    "--target",
    "office",
    "--limit",
    "time=30",
]
_TOUR = ["arcs.csv", "--nodes", "nodes.csv", "--source", "depot", "--target", "depot", "--limit", "load=150"]
_DELIVERY = ROOT / "examples" / "delivery"
_DEMO = ["compare", str(_DELIVERY / "arcs.csv"), "--nodes", str(_DELIVERY / "nodes.csv"), *_TOUR[3:-1], "load=40"]
_DEMO += ["--time-limit", "20", "--report", "demo.html"]
_STAGES = """
import json, resource, sys, time, warnings
import pandas, pathform as pf
from pathform.runs.jobs.table import read_jobs
from pathform.problems.generators import generate
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
pf.solve(generate("grid", 0, 200), sys.argv[1])
job, idle, began = read_jobs("jobs.csv", [], {}, {})[0], peak(), time.perf_counter()
problem = job.load()
read = time.perf_counter()
if sys.argv[1] == "arc-flow":
    pf.formulation("arc-flow").build(problem).matrix()
else:
    assert pf.solve(problem, "filter-dive", root_only=True).bound is not None
ended, most = time.perf_counter(), peak()
with warnings.catch_warnings(action="ignore"):
    pandas.read_csv("arcs.csv")
print(json.dumps([problem.num_arcs, read - began, time.perf_counter() - ended, ended - read, idle, most]))
"""
_FLEET = """
import json, resource, sys, numpy as np, pathform as pf
from pathform.problems import Resource, Vehicle
size, random = int(sys.argv[1]) + 1, np.random.default_rng(0)
x, y = np.column_stack([[50, 50], random.uniform(0, 100, (2, size - 1))])
tail, head = (own.astype(np.int32) for own in np.nonzero(~np.eye(size, dtype=bool)))
length, stop = np.hypot(x[tail] - x[head], y[tail] - y[head]), np.arange(size) > 0
opens = np.where(stop, random.integers(480, 840, size), 420)
closes = np.where(stop, opens + random.choice([120, 180, 240], size), 1260)
resources = [Resource("distance", length, 0 * stop), Resource("time", 1.2 * length, 5 * stop, opens, closes)]
resources.append(Resource("load", 0 * length, stop * random.integers(1, 20, size)))
vans = [Vehicle(f"van{most}", 0, 0, {"load": most}, most / 10, size * 8 // most) for most in (200, 300)]
problem = pf.Problem(tuple(map(str, range(size))), tail, head, length, 0 * stop, stop, resources, vans, True)
result = pf.solve(problem, time_limit=float(sys.argv[2]))
first, _, cost = next(point for point in result.trace if point[2] < np.inf)
print(json.dumps([first, cost, result.objective, result.seconds, resource.getrusage(0).ru_maxrss / 1024]))
"""


def _timed(command: list[str], **options: Any) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, **options)
    return time.perf_counter() - began


def _in(folder: str, word: str) -> str:
    return f"{folder}/{word}" if word.endswith(".csv") else word


def _stages(size: int, method: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        _timed([*_PATHFORM, "generate", "grid", "--size", str(size), "--out", folder])
        return json.loads(
            subprocess.run([sys.executable, "-c", _STAGES, method], cwd=folder, capture_output=True, check=True).stdout
        )


def _stopping(method: str, folder: str) -> tuple[float, float]:
    """The seconds past a time limit, and from Ctrl-C to the end of the process."""
    command = [*_PATHFORM, "solve", *_TOUR, "-m", method, "--json"]
    result = json.loads(
        subprocess.run([*command, "--time-limit", "2"], cwd=folder, capture_output=True, check=True).stdout
    )
    solve = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    time.sleep(3.5)
    began = time.perf_counter()
    solve.send_signal(signal.SIGINT)
    if json.loads(solve.communicate()[0])["message"] != "interrupted":
        raise SystemExit(f"{method} was not interrupted")
    return result["seconds"] - 2, time.perf_counter() - began


def scale(_: Harness) -> str:
    with tempfile.TemporaryDirectory() as folder:
        # An install has its bytecode, whatever this shell says about writing it.
        kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        warm = kept | {"PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}

        def first(name: str, *arguments: str) -> float:
            return _timed([*_PATHFORM, *arguments], cwd=folder, env=warm | {"NUMBA_CACHE_DIR": f"{folder}/{name}"})

        _timed([*_PATHFORM, "generate", "pricing", "--size", "30", "--out", folder])
        commands = {
            '`python -c "import pandas"`, to compare': [sys.executable, "-c", "import pandas"],
            "`pathform --help`": [*_PATHFORM, "--help"],
            "`solve` on a tour of 30 nodes": [*_PATHFORM, "solve", *(_in(folder, word) for word in _TOUR)],
            "`solve` on 12 arcs": [*_PATHFORM, "solve", *_COMMUTE],
        }
        turns = [[_timed(command, env=warm) for command in commands.values()] for _ in range(12)][1:]
        lines = [[name, median(seconds)] for name, seconds in zip(commands, zip(*turns))]
        lines.append(["the same, with nothing compiled yet", first("tiny", "solve", *_COMMUTE)])
        for method in ("labeling", "filter-dive", "arc-flow"):
            problem = _COMMUTE if method == "filter-dive" else _TOUR
            lines.append(
                [f"the first run of `{method}`, with compiling", first(method, "solve", *problem, "-m", method)]
            )
        lines += [
            ["the comparison of `make demo`, with compiling", first("demo", *_DEMO)],
            ["the same again", first("demo", *_DEMO)],
            ["`pathform warm-up`", first("all", "warm-up")],
        ]
        _timed([*_PATHFORM, "generate", "pricing", "--size", "400", "--out", folder])
        late, after = zip(*(_stopping(method, folder) for method in ("arc-flow", "mtz", "labeling:ng=no")))
        lines += [
            ["the most past a time limit (`arc-flow`, `mtz`, `labeling`)", max(late)],
            ["the most from Ctrl-C to exit (the same)", max(after)],
        ]
    whole = table(["whole command", "s"], ([what, figure(value)] for what, value in lines))  # type: ignore[arg-type]
    body = []
    for size, method, step in [
        (32_000, "filter-dive", "filtering"),
        (320_000, "filter-dive", "filtering"),
        (251_000, "arc-flow", "building `arc-flow`"),
    ]:
        arcs, reading, by_pandas, working, idle, peak = _stages(size, method)
        body.append([step, f"{arcs:,}", *map(figure, (reading, by_pandas, working, peak - idle, peak))])
    grids = table(
        ["step on a grid", "arcs", "reading CSV s", "`pandas.read_csv` s", "step s", "MB added", "peak MB"], body
    )
    return "\n\n".join([whole, grids, _vast_fleet()])


def _vast_fleet() -> str:
    """Stops with demands and windows on a complete graph, and two kinds of van."""
    body = []
    for stops, limit in [(5000, 20), (5000, 60)]:
        done = subprocess.run([sys.executable, "-c", _FLEET, str(stops), str(limit)], capture_output=True, check=True)
        body.append([f"{stops:,}", limit, *map(figure, json.loads(done.stdout))])
    return table(["stops", "time limit s", "first plan s", "its cost", "last cost", "s", "peak MB"], body)


def _batch(folder: str, rows: list[dict[str, Any]], jobs: int) -> tuple[float, float, float]:
    """The wall time, the time spent solving, and the peak MB of the batch's largest process."""
    with open(Path(folder, "batch.csv"), "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    Path(folder, "out.csv").unlink(missing_ok=True)
    began = time.perf_counter()
    batch = subprocess.Popen(
        [*_PATHFORM, "batch", "batch.csv", "--out", "out.csv", "--jobs", str(jobs)],
        cwd=folder,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(batch.pid, 0)
    wall = time.perf_counter() - began
    if status:
        raise SystemExit("the batch failed")
    with open(Path(folder, "out.csv"), newline="") as file:
        return wall, sum(float(row["seconds"]) for row in csv.DictReader(file)), usage.ru_maxrss / 1024


def batch(_: Harness) -> str:
    body = []
    with tempfile.TemporaryDirectory() as folder:
        tiny = [
            {"instance": _COMMUTE[0], "source": "home", "target": "office", "limit_time": 13 + at / 100}
            for at in range(10_000)
        ]
        _timed([*_PATHFORM, "generate", "pricing", "--size", "30", "--seed", "1", "--out", folder])
        job = {
            "instance": "arcs.csv",
            "nodes": "nodes.csv",
            "source": "depot",
            "target": "depot",
            "limit_load": 150,
            "method": "single-commodity",
        }
        _batch(folder, [tiny[0] | {"nodes": "", "limit_load": "", "method": ""}, job], 1)
        for title, rows, jobs in [
            ("tiny", tiny[:1000], 1),
            ("tiny", tiny, 1),
            ("longer", [job] * 12, 1),
            ("longer", [job] * 12, 2),
        ]:
            wall, solving, peak = _batch(folder, rows, jobs)  # type: ignore[arg-type]
            each = [figure(1000 * value / len(rows)) for value in (solving, wall * jobs - solving)]
            body.append([f"{len(rows):,} {title}", jobs, figure(wall), *each, figure(peak)])
    return table(["jobs", "workers", "wall s", "solving, ms a job", "beyond solving, ms a job", "peak MB"], body)
