"""Runs one job in this process, and turns its result into plain data."""

import warnings
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from ..checking import cost_rounding
from ..problems import InputError, InputWarning, Problem
from ..problems.formats.text import out_of_memory
from ..result import Result, plain
from .job import Job
from .platform_facts import hardware, versions

Outcome = dict[str, Any]
"""A result as plain data, which can cross to another process or machine."""
Finished = Generator[tuple[Job, Outcome], None, None]
"""Jobs with their outcomes, as they finish."""
_MOST_DRAWN = 300  # nodes off the routes
_SURCHARGE_ERROR = 1e-7  # relative: unlike the problem's own costs, a surcharge is read off a solver's variables


def failure(message: str, seconds: float = 0.0) -> Outcome:
    return Result("error", "", seconds=seconds, message=message).to_dict()


def execute(job: Job, loaded: Callable[[], None] = lambda: None, catch_all: bool = True) -> Outcome:
    """Run a job here. Whatever goes wrong becomes an `error` outcome, unless it is a fault and not `catch_all`."""
    from ..solving import solve

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            problem = job.load()
        loaded()
        result = solve(problem, job.method, **job.solving)
    except InputError as error:
        return failure(str(error))
    except MemoryError as error:
        return failure(out_of_memory(error, "the job"))
    except Exception as error:
        if not catch_all:
            raise
        return failure(f"a fault in Pathform: {type(error).__name__}: {error}")
    doubts = [str(warning.message) for warning in caught if warning.category is InputWarning]
    return result.to_dict() | {
        "message": "; ".join(filter(None, [result.message, *doubts])),
        "trace": plain(_thinned(result.trace)),
        "drawing": drawing(result),
        "rounding": _doubt(problem, result),
        "versions": versions(),
        "hardware": hardware(),
    }


def _doubt(problem: Problem, result: Result) -> float:
    """By how much two proven optima may differ. Where costs have no step, `optimal` allows a little."""
    doubt = cost_rounding(problem, result.routes) + _SURCHARGE_ERROR * abs(result.stats.get("surcharge", 0.0))
    if result.objective is not None and not (gauge := problem.cost_gauge).grain:
        doubt += gauge.resolution(result.objective) + 1e-6 * gauge.unit
    return doubt


def drawing(result: Result) -> dict[str, Any] | None:
    """The coordinates of each route and of the other nodes, if every node on a route has some."""
    problem = result.problem
    if problem is None or problem.coordinates is None or not result.routes:
        return None
    routes = [[problem.node(name) for name in route.nodes] for route in result.routes]
    placed = np.isfinite(problem.coordinates.sum(axis=1))
    if not placed[np.concatenate(routes)].all():
        return None
    placed[np.concatenate(routes)] = False
    others = problem.coordinates[placed]
    others = others[:: 1 + len(others) // _MOST_DRAWN]
    return {"routes": [problem.coordinates[route].tolist() for route in routes], "others": others.tolist()}


def _thinned(trace: tuple[tuple[float, float, float], ...]) -> list[tuple[float, ...]]:
    kept = [*trace[: -1 : 1 + len(trace) // 40], *trace[-1:]]
    return [(round(seconds, 4), bound, best) for seconds, bound, best in kept]
