"""PathWyse (PyPI `routepricer`) with its default settings, on a tour whose resources are demands at the nodes."""

import signal
import tempfile
import time
from pathlib import Path
from typing import Any

from routepricer import PWSolver

from pathform.problems import Problem


def _instance(problem: Problem, scale: int) -> str:
    count, vehicle = range(len(problem.resources)), problem.vehicles[0]
    arcs = zip(problem.tail.tolist(), problem.head.tolist(), problem.cost.tolist())
    lists = {
        "RES_TYPE": [f"{r} CAP" for r in count],
        "RES_BOUND": [f"{r} 0 {vehicle.limit(problem.resources[r].name).upper:.0f}" for r in count],
        "EDGE_COST": [f"{tail} {head} {round(scale * cost)}" for tail, head, cost in arcs],
        "NODE_COST": [f"{node} {round(scale * cost)}" for node, cost in enumerate(problem.node_cost.tolist())],
        "NODE_CONSUMPTION": [
            f"{r} {v} {use:.0f}" for r in count for v, use in enumerate(problem.resources[r].node_use)
        ],
    }
    values = {"NAME": "tour", "SIZE": problem.num_nodes, "DIRECTED": 1, "CYCLIC": 1, "RESOURCES": len(count)}
    lines = [f"{key} : {value}" for key, value in (values | {"RES_NAMES": " ".join(map(str, count))}).items()]
    return "\n".join(lines + [line for title, rows in lists.items() for line in (title, *rows, "END")]) + "\n"


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    scale = 1000 if (problem.node_cost % 1).any() else 1  # it takes whole numbers only
    solver = PWSolver()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tour.txt").write_text(_instance(problem, scale))
        solver.readProblem(str(Path(folder, "tour.txt")))
    signal.setitimer(signal.ITIMER_REAL, seconds)
    began = time.perf_counter()
    solver.setupAlgorithms()
    solver.solve()
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    if not solver.getNumberOfSolutions():
        return {"status": "unknown", "seconds": seconds}
    best = min(map(solver.getSolutionObjective, range(solver.getNumberOfSolutions())))
    return {"status": "optimal", "objective": best / scale, "seconds": seconds}
