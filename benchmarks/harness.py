"""Runs measurements in fresh processes, and keeps each row in a CSV file as soon as it is there."""

import csv
import json
import math
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pathform.runs.verdicts import gap_to

from .instances import listed

ROOT = Path(__file__).resolve().parents[1]
_COLUMNS = [
    "instance",
    "solver",
    "limit",
    "status",
    "objective",
    "bound",
    "root_bound",
    "seconds",
    "megabytes",
    "stats",
]
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Task(NamedTuple):
    instance: str
    solver: str
    limit: float


@dataclass(frozen=True)
class Row:
    instance: str
    solver: str
    limit: float
    status: str
    objective: float | None
    bound: float | None
    root_bound: float | None
    seconds: float
    megabytes: float | None
    stats: dict[str, Any]

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible") and self.seconds <= self.limit

    @property
    def charged(self) -> float:
        """The time, with the whole limit for a run that proved nothing."""
        return self.seconds if self.proven else self.limit

    @property
    def contradicts(self) -> bool:
        """Whether its value or bound is at odds with the published one."""
        known = listed(self.instance)
        if known is None or known.value == math.inf:
            return known is not None and self.objective is not None
        too_low = known.proven and self.objective is not None and self.objective < known.value - known.tolerance
        bound = self.objective if self.bound is None and self.status == "optimal" else self.bound
        return too_low or self.status == "infeasible" or (bound is not None and bound > known.value + known.tolerance)

    @property
    def gap(self) -> float | None:
        """How far its solution is above the published value, as a share of that."""
        known = listed(self.instance)
        if known is None or self.objective is None:
            return None
        return gap_to(known.value, self.objective, known.tolerance)


@dataclass(frozen=True)
class Harness:
    """`again` selects, by a part of their solver's name, stored rows to measure anew. Other stored rows are kept.

    With `only`, just the tasks that have each of these texts in their instance or solver are measured.
    """

    name: str
    jobs: int = 1
    again: str | None = None
    only: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return ROOT / "benchmarks" / "results" / f"{self.name}.csv"

    def measure(self, tasks: Iterable[Task]) -> dict[tuple[str, str], Row]:
        """The row of each task, by instance and solver. Stored rows that no task asks for are dropped."""
        tasks = list(dict.fromkeys(tasks))
        cells = {task: row for task, row in self._stored().items() if task in tasks}
        chosen = [task for task in tasks if all(text in f"{task.instance} {task.solver}" for text in self.only)]
        for task in chosen:
            if self.again is not None and self._redone(task.solver):
                cells.pop(task, None)
        for pairs, jobs in ((False, self.jobs), (True, 1)):  # a run with two threads needs both cores
            due = [task for task in chosen if task not in cells and task.solver.startswith("pair:") == pairs]
            pool = ThreadPoolExecutor(jobs)
            try:
                futures = {pool.submit(_measure, task): task for task in due}
                for future in as_completed(futures):
                    cells[futures[future]] = row = future.result()
                    self._store([cells[task] for task in tasks if task in cells])
                    print(len(cells), "of", len(tasks), *(row[key] for key in _COLUMNS[:8]), file=sys.stderr)
            finally:
                pool.shutdown(cancel_futures=True)
        if len(cells) < len(tasks):
            raise SystemExit(f"--only fits {len(chosen)} rows; the tables wait for {len(tasks) - len(cells)} others")
        return {(task.instance, task.solver): _parse(cells[task]) for task in tasks}

    def _redone(self, solver: str) -> bool:
        return (
            not solver.startswith("peer:") if self.again == "ours" else str(self.again) in solver or self.again == "all"
        )

    def _stored(self) -> dict[Task, dict[str, str]]:
        if not self.path.exists():
            return {}
        with open(self.path, encoding="utf-8", newline="") as file:
            return {Task(row["instance"], row["solver"], float(row["limit"])): row for row in csv.DictReader(file)}

    def _store(self, rows: Sequence[dict[str, str]]) -> None:
        draft = self.path.with_suffix(".tmp")
        with open(draft, "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        draft.replace(self.path)


def _measure(task: Task) -> dict[str, str]:
    command = [sys.executable, "-m", "benchmarks.worker", task.instance, task.solver, str(task.limit)]
    grace = 20 if task.solver.startswith("peer:") else 120  # for reading, and for compiling on a cold cache
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=ROOT, env=os.environ | _ONE_THREAD, timeout=task.limit + grace
        )
        if done.returncode == -signal.SIGALRM:  # how a peer without a time limit of its own is stopped
            raise subprocess.TimeoutExpired(command, task.limit)
        if done.returncode:
            print(task, done.stderr[-2000:], file=sys.stderr)
        row = {"status": "error"} if done.returncode else json.loads(done.stdout.splitlines()[-1])
    except subprocess.TimeoutExpired:
        row = {"status": "unknown"}
    row = {**task._asdict(), "seconds": task.limit, **row, "stats": json.dumps(row.get("stats", {}), default=str)}
    return {
        key: f"{row[key]:.12g}" if isinstance(row.get(key), float) else "" if row.get(key) is None else str(row[key])
        for key in _COLUMNS
    }


def _parse(cells: dict[str, str]) -> Row:
    numbers: dict[str, Any] = {key: float(cells[key]) if cells[key] else None for key in _COLUMNS[4:9]}
    return Row(
        cells["instance"],
        cells["solver"],
        float(cells["limit"]),
        cells["status"],
        **numbers,
        stats=json.loads(cells["stats"]),
    )
