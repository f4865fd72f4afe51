"""Writes a generated problem, or a counterexample, as CSV tables."""

import re
import shlex
import subprocess
import sys
from collections.abc import Collection
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..problems import InputError, Problem, Resource, Vehicle
from ..problems.formats.cells.values import cell_text
from ..problems.generators import generate
from ..problems.numerics.arrays import Floats
from ..problems.presentation import Times
from ..problems.rules import VEHICLE_COLUMNS
from .csv_lines import write_csv
from .files import Outputs, PathLike, names_a_format, replacing

_AS_OPTIONS = {"capacity", "span"}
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
    for name in ("arcs.csv", "nodes.csv", "vehicles.csv", "pairs.csv", "jobs.csv"):
        if (folder / name).exists() and not ours:
            raise InputError(f"{folder / name} exists and was not generated; choose another folder")


def write_tables(problem: Problem, out: PathLike) -> str:
    """Write the tables, and a `jobs.csv` with the options, into a folder. Returns the command that solves them."""
    check_folder(out)
    folder, tables, first = Path(out), tables_of(problem), problem.vehicles[0]
    if problem.penalty is not None and problem.penalty.is_callable:
        raise InputError(f"{out}: tables cannot hold a penalty that is given as a callable")
    if not problem.fleet and (
        first.fixed_cost
        or first.factor_cost != 1
        or _rule_cells(first, VEHICLE_COLUMNS.keys() - _AS_OPTIONS)
        or first.shift
        or first.skills
    ):
        raise InputError(
            f"{out}: tables cannot hold a fixed_cost, a factor, a shift, skills or other rules of a single route"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot make the folder: {error.strerror}") from None
    files, options = {name: f"{name}.csv" for name in tables if name != "arcs"}, options_of(problem)
    job = {"id": problem.name, "instance": "arcs.csv", **files, **options, "note": _MARK}
    with Outputs() as outputs:
        with outputs.writing(path := folder / "jobs.csv"):
            write_csv(path, job, [job.values()])
        for name, columns in tables.items():
            with outputs.writing(path := folder / f"{name}.csv"):
                _write(path, columns)

    words = ["pathform", "solve", str(folder / "arcs.csv")]
    for name, value in ({name: str(folder / path) for name, path in files.items()} | options).items():
        flag, _, resource = name.partition("_")
        words += [f"--{flag}", f"{resource}={value}" if resource else value]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def options_of(problem: Problem) -> dict[str, str]:
    """What the tables leave out, as columns of a jobs table."""
    vehicle, options = problem.vehicles[0], {}
    if not problem.fleet:
        options = {"source": problem.names[vehicle.start], "target": problem.names[vehicle.end]}
        options |= _bounds_of(vehicle)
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
        nodes |= _rule_columns(item)
    if problem.skills:
        nodes["skills"] = ["|".join(sorted(problem.skills.get(node, ()))) for node in range(problem.num_nodes)]
    if problem.coordinates is not None:
        nodes |= {"x": _cells(problem.coordinates[:, 0]), "y": _cells(problem.coordinates[:, 1])}
    on_arcs = np.zeros(problem.num_nodes, bool)
    on_arcs[problem.tail] = on_arcs[problem.head] = True
    tables = {"arcs": arcs} | ({"nodes": nodes} if len(nodes) > 1 or not on_arcs[problem.is_depot].all() else {})
    if problem.pairs:
        first, then, together = map(list, zip(*problem.pairs))
        tables["pairs"] = {"first": names[first].tolist(), "then": names[then].tolist()}
        tables["pairs"]["together"] = np.where(together, "yes", "no").tolist()
    tables |= {"vehicles": _vehicles(problem)} if problem.fleet else {}
    for name, times in problem.presentation.times.items():
        _as_clock_times(tables, name, times)
    return tables


def _as_clock_times(tables: dict[str, Table], name: str, times: Times) -> None:
    """Rewrite the windows and shifts of a resource as times of day, if all are whole minutes of one day."""
    columns = [table.get(f"{name}_{key}", []) for table in tables.values() for key in ("min", "max", "due", "windows")]
    if times == Times() and all(cell.isdigit() and int(cell) < 1440 for cell in chain(*columns) if cell):
        for cells in columns:
            cells[:] = [cell and times.moment(int(cell)) for cell in cells]


def _rule_columns(resource: Resource) -> Table:
    """The windows, drops and lateness of a resource. Several windows are written within the single one."""
    earliest, latest, several = resource.earliest.copy(), resource.latest.copy(), [""] * len(resource.node_use)
    for node, windows in resource.windows.items():
        within = [(max(opens, earliest[node]), min(closes, latest[node])) for opens, closes in windows]
        several[node] = "|".join("..".join(_cells(np.array(window))) for window in within if window[0] <= window[1])
        earliest[node], latest[node] = -np.inf, np.inf
    late_cost = None if resource.due is None else resource.late_cost + np.where(resource.due < np.inf, 0, np.inf)
    arrays = {"min": earliest, "max": latest, "drop": resource.drop, "due": resource.due, "late_cost": late_cost}
    columns = {key: _cells(values) for key, values in arrays.items() if values is not None} | {"windows": several}
    return {f"{resource.name}_{key}": cells for key, cells in columns.items() if any(cells)}


def _bounds_of(vehicle: Vehicle) -> dict[str, str]:
    """Those that a single route has as options, and a fleet as columns."""
    cells = {f"limit_{name}": str(limit) for name, limit in vehicle.limits.items()}
    return cells | _rule_cells(vehicle, _AS_OPTIONS)


def _rule_cells(vehicle: Vehicle, fields: Collection[str]) -> dict[str, str]:
    cells: dict[str, str] = {}
    for field, value in ((field, getattr(vehicle, field)) for field in VEHICLE_COLUMNS if field in fields):
        if VEHICLE_COLUMNS[field].by_resource:
            cells |= {f"{field}_{name}": cell_text(own) for name, own in value.items()}
        elif value is not None:
            cells[field] = cell_text(value)
    return cells


def _vehicles(problem: Problem) -> Table:
    vehicles = problem.vehicles
    table = {"vehicle": [vehicle.name for vehicle in vehicles]}
    table |= {key: [problem.names[getattr(vehicle, key)] for vehicle in vehicles] for key in ("start", "end")}
    for key, default in (("count", 1), ("min_count", 0), ("fixed_cost", 0), ("factor_cost", 1)):
        values = np.array([getattr(vehicle, key) for vehicle in vehicles], float)
        table |= {key: _cells(values)} if (values != default).any() else {}
    rows = [_bounds_of(vehicle) for vehicle in vehicles]
    for row, vehicle in zip(rows, vehicles):
        row |= _rule_cells(vehicle, VEHICLE_COLUMNS.keys() - _AS_OPTIONS)
        for name, shift in vehicle.shift.items():
            row |= zip((f"{name}_min", f"{name}_max"), _cells(np.array([shift.lower, shift.upper])))
        row |= {"skills": "|".join(sorted(vehicle.skills))} if vehicle.skills else {}
    return table | {key: [row.get(key, "") for row in rows] for key in dict.fromkeys(chain(*rows))}


def _cells(values: Floats) -> list[str]:
    if np.isfinite(values).all() and (values == np.rint(values)).all():
        return list(map(str, values.astype(np.int64).tolist()))
    return [cell_text(value) if np.isfinite(value) else "" for value in values.tolist()]


def _write(path: Path, columns: Table) -> None:
    def quoted(cells: list[str]) -> list[str]:
        plain = not _NEEDS_QUOTES.search("".join(cells))
        return cells if plain else ['"' + cell.replace('"', '""') + '"' for cell in cells]

    with replacing(path, for_excel=True) as file:
        rows: Any = zip(*(quoted([name, *cells]) for name, cells in columns.items()))
        file.writelines(",".join(row) + "\n" for row in rows)
