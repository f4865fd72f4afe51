"""Writes a generated problem, or a counterexample, as CSV tables."""

import re
import shlex
from pathlib import Path
from typing import Any

import numpy as np

from .files import PathLike, names_a_format, replacing
from .problems import InputError, Problem
from .problems.arrays import Floats
from .problems.formats.cells import cell_text
from .problems.generators import generate
from .runs.results_file import csv_line

_MARK = "written by pathform generate"
_NEEDS_QUOTES = re.compile(r'[,;|\t"\r\n]')
Table = dict[str, list[str]]


def write_generated(kind: str, seed: int, size: int | None, out: PathLike) -> str:
    """Returns what to tell the user."""
    check_folder(out)
    problem = generate(kind, seed, size)
    command = write_tables(problem, out)
    return f"Wrote {problem.num_nodes:,} nodes and {problem.num_arcs:,} arcs to {Path(out)}. To solve:\n{command}"


def check_folder(out: PathLike) -> None:
    """Refuse a name that is no folder's, and a folder that holds tables of the user's own."""
    folder = Path(out)
    if names_a_format(out) and not folder.is_dir():
        raise InputError(f"{out}: this is written as a folder of CSV tables; choose a name without that ending")
    ours = (folder / "jobs.csv").is_file() and _MARK.encode() in (folder / "jobs.csv").read_bytes()[:4096]
    for name in ("arcs.csv", "nodes.csv", "vehicles.csv", "jobs.csv"):
        if (folder / name).exists() and not ours:
            raise InputError(f"{folder / name} exists and was not generated; choose another folder")


def write_tables(problem: Problem, out: PathLike) -> str:
    """Write the tables, and a `jobs.csv` with the options, into a folder. Returns the command that solves them."""
    check_folder(out)
    folder, tables, first = Path(out), tables_of(problem), problem.vehicles[0]
    if problem.penalty is not None and problem.penalty.is_callable:
        raise InputError(f"{out}: tables cannot hold a penalty that is given as a callable")
    if not problem.fleet and (first.fixed_cost or first.factor_cost != 1):
        raise InputError(f"{out}: tables cannot hold a fixed_cost or a factor_cost of a single route")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot make the folder: {error.strerror}") from None
    files, options = {name: f"{name}.csv" for name in tables if name != "arcs"}, options_of(problem)
    job = {"id": problem.name, "instance": "arcs.csv", **files, **options, "note": _MARK}
    with replacing(folder / "jobs.csv") as file:
        file.writelines([csv_line(job), csv_line(job.values())])
    for name, columns in tables.items():
        _write(folder / f"{name}.csv", columns)

    words = ["pathform", "solve", str(folder / "arcs.csv")]
    for name, value in ({name: str(folder / path) for name, path in files.items()} | options).items():
        words += ["--limit", f"{name[6:]}={value}"] if name.startswith("limit_") else [f"--{name}", value]
    return shlex.join(words)


def options_of(problem: Problem) -> dict[str, str]:
    """What the tables leave out, as columns of a jobs table."""
    vehicle, options = problem.vehicles[0], {}
    if not problem.fleet:
        options = {"source": problem.names[vehicle.start], "target": problem.names[vehicle.end]}
        options |= {f"limit_{name}": str(limit) for name, limit in vehicle.limits.items()}
    return options | ({"penalty": f"{problem.penalty.resource}:{problem.penalty.function}"} if problem.penalty else {})


def tables_of(problem: Problem) -> dict[str, Table]:
    """The tables that a problem needs, by name, with no column that says nothing."""
    names = np.array(problem.names, object)
    arcs = {"from": names[problem.tail].tolist(), "to": names[problem.head].tolist(), "cost": _cells(problem.cost)}
    nodes = {"node": list(problem.names), **({"cost": _cells(problem.node_cost)} if problem.node_cost.any() else {})}
    if problem.required.any() or problem.fleet:
        nodes["required"] = np.where(problem.required, "yes", "no").tolist()
    for item in problem.resources:
        arcs |= {item.name: _cells(item.arc_use)} if item.arc_use.any() or not item.node_use.any() else {}
        nodes |= {item.name: _cells(item.node_use)} if item.node_use.any() else {}
        for side, values in (("min", item.earliest), ("max", item.latest)):
            nodes |= {f"{item.name}_{side}": _cells(values)} if np.isfinite(values).any() else {}
    if problem.coordinates is not None:
        nodes |= {"x": _cells(problem.coordinates[:, 0]), "y": _cells(problem.coordinates[:, 1])}
    on_arcs = np.zeros(problem.num_nodes, bool)
    on_arcs[problem.tail] = on_arcs[problem.head] = True
    tables = {"arcs": arcs} | ({"nodes": nodes} if len(nodes) > 1 or not on_arcs[problem.is_depot].all() else {})
    return tables | ({"vehicles": _vehicles(problem)} if problem.fleet else {})


def _vehicles(problem: Problem) -> Table:
    vehicles = problem.vehicles
    table = {"vehicle": [vehicle.name for vehicle in vehicles]}
    table |= {key: [problem.names[getattr(vehicle, key)] for vehicle in vehicles] for key in ("start", "end")}
    for key, default in (("count", 1), ("min_count", 0), ("fixed_cost", 0), ("factor_cost", 1)):
        values = np.array([getattr(vehicle, key) for vehicle in vehicles], float)
        table |= {key: _cells(values)} if (values != default).any() else {}
    for name in dict.fromkeys(name for vehicle in vehicles for name in vehicle.limits):
        table[f"limit_{name}"] = [str(vehicle.limits.get(name, "")) for vehicle in vehicles]
    return table


def _cells(values: Floats) -> list[str]:
    if np.isfinite(values).all() and (values == np.rint(values)).all():
        return list(map(str, values.astype(np.int64).tolist()))
    return [cell_text(value) if np.isfinite(value) else "" for value in values.tolist()]


def _write(path: Path, columns: Table) -> None:
    def quoted(cells: list[str]) -> list[str]:
        plain = not _NEEDS_QUOTES.search("".join(cells))
        return cells if plain else ['"' + cell.replace('"', '""') + '"' for cell in cells]

    with replacing(path) as file:
        rows: Any = zip(*(quoted([name, *cells]) for name, cells in columns.items()))
        file.writelines(",".join(row) + "\n" for row in rows)
