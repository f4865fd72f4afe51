"""Writes a generated problem as CSV tables."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from .files import PathLike, replacing
from .problems import InputError, Problem
from .problems.generators import generate
from .runs.results_file import csv_line

_MARK = "written by pathform generate"


def write_generated(kind: str, seed: int, size: int | None, out: PathLike) -> str:
    """Write `arcs.csv`, `jobs.csv` and, if needed, `nodes.csv` into a folder. Returns what to tell the user."""
    folder, problem = Path(out), generate(kind, seed, size)
    ours = (folder / "jobs.csv").is_file() and _MARK.encode() in (folder / "jobs.csv").read_bytes()[:4096]
    for name in ("arcs.csv", "nodes.csv", "jobs.csv"):
        if (folder / name).exists() and not ours:
            raise InputError(f"{folder / name} exists and was not generated; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot make the folder: {error.strerror}") from None
    arcs, nodes = _tables(problem)
    vehicle, names = problem.vehicles[0], problem.names
    options = {"nodes": "nodes.csv"} if len(nodes) > 1 else {}
    options |= {"source": names[vehicle.start], "target": names[vehicle.end]}
    options |= {f"limit_{name}": str(limit) for name, limit in vehicle.limits.items()}
    options |= {"penalty": f"{problem.penalty.resource}:{problem.penalty.function}"} if problem.penalty else {}
    job = {"id": problem.name, "instance": "arcs.csv", **options, "note": _MARK}
    with replacing(folder / "jobs.csv") as file:
        file.writelines([csv_line(job), csv_line(job.values())])
    _write(folder / "arcs.csv", arcs)
    if len(nodes) > 1:
        _write(folder / "nodes.csv", nodes)

    words = ["pathform", "solve", str(folder / "arcs.csv")]
    for name, value in options.items():
        limit = name.startswith("limit_")
        words += (
            ["--limit", f"{name[6:]}={value}"]
            if limit
            else [f"--{name}", str(folder / value) if name == "nodes" else value]
        )
    return (
        f"Wrote {problem.num_nodes:,} nodes and {problem.num_arcs:,} arcs to {folder}. To solve:\n{shlex.join(words)}"
    )


def _tables(problem: Problem) -> tuple[dict[str, Any], dict[str, Any]]:
    names = np.array(problem.names, object)
    arcs = {"from": names[problem.tail], "to": names[problem.head], "cost": problem.cost}
    arcs |= {resource.name: resource.arc_use for resource in problem.resources if not resource.node_use.any()}
    nodes: dict[str, Any] = {"node": names, **({"cost": problem.node_cost} if problem.node_cost.any() else {})}
    nodes |= {resource.name: resource.node_use for resource in problem.resources if resource.node_use.any()}
    if problem.coordinates is not None:
        nodes |= {"x": problem.coordinates[:, 0], "y": problem.coordinates[:, 1]}
    return arcs, nodes


def _write(path: Path, columns: dict[str, Any]) -> None:
    """Generated names need no quotes, and generated numbers are whole."""
    cells = [
        values.tolist() if values.dtype == object else map(str, values.astype(np.int64).tolist())
        for values in columns.values()
    ]
    with replacing(path) as file:
        file.write(",".join(columns) + "\n")
        file.writelines(",".join(row) + "\n" for row in zip(*cells))
