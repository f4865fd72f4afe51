"""Runs one job in this process, and turns its result into plain data."""

import pickle
from collections.abc import Callable, Collection, Generator
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..checking import cost_rounding
from ..problems import InputError, Problem
from ..reports.plots.layout import positions
from ..result import Result, plain
from ..solving.plugins import fault_in, registered, users_modules
from .jobs.job import Job, cause_of
from .platform_facts import hardware, versions

Outcome = dict[str, Any]
"""A result as plain data, which can cross to another process or machine."""
Finished = Generator[tuple[Job, Outcome], None, None]
"""Jobs with their outcomes, as they finish."""
OUT_OF_MEMORY = "ran out of memory"
"""In the message of each job that memory kept from its answer."""
_SURCHARGE_ERROR = 1e-7  # relative: unlike the problem's own costs, a surcharge is read off a solver's variables


def failure(message: str, seconds: float = 0.0, warnings: tuple[str, ...] = ()) -> Outcome:
    return Result("error", "", seconds=seconds, message=message, warnings=warnings).to_dict()


def execute(job: Job, loaded: Callable[[], None] = lambda: None, catch_all: bool = True) -> Outcome:
    """Run a job here. Whatever goes wrong becomes an `error` outcome, unless it is a fault and not `catch_all`."""
    from ..solving.solve import solve

    own: Collection[str] = ()
    known: tuple[str, ...] = ()
    try:
        problem = job.load_quietly()
        known = problem.presentation.warnings
        with registered(_unpickled(job)) if job.plugin else nullcontext():
            own = users_modules(job.method)
            loaded()
            result = solve(problem, job.method, **job.solving)
    except InputError as error:
        return failure(fault_in(own, error) or str(error), warnings=known)
    except MemoryError as error:
        return failure(cause_of(error), warnings=known)
    except Exception as error:
        if not catch_all:
            raise
        return failure(fault_in(own, error) or f"a fault in Pathform: {type(error).__name__}: {error}", warnings=known)
    # To a comparison, whose jobs have no key, it is an answer that a model is too large.
    starved = bool(result.stats.get("out_of_memory") and (job.key or result.status != "unsupported"))
    cause = f"the job {OUT_OF_MEMORY}" * (starved and OUT_OF_MEMORY not in result.message)
    left_out = f"unserved: {', '.join(result.unserved)}" * bool(result.unserved)
    return result.to_dict() | {
        "status": "error" if starved and result.status == "unknown" else result.status,
        "message": "; ".join(filter(None, [left_out, cause, result.message, *known])),
        "trace": plain(_thinned(result.trace)),
        "drawing": drawing(result),
        "rounding": _doubt(problem, result),
        "versions": versions(),
        "hardware": hardware(),
    }


def _unpickled(job: Job) -> Any:
    try:
        return pickle.loads(job.plugin)
    except Exception as error:  # such as a library that this machine lacks
        raise InputError(f"a worker cannot load the plugin of {job.label}: {type(error).__name__}: {error}") from None


def _doubt(problem: Problem, result: Result) -> float:
    """By how much two proven optima may differ. Where costs have no step, `optimal` allows a little."""
    doubt = cost_rounding(problem, result.routes) + _SURCHARGE_ERROR * abs(result.stats.get("surcharge", 0.0))
    if result.objective is not None and not (precision := problem.cost_precision).gcd:
        doubt += precision.resolution(result.objective) + 1e-6 * precision.unit
    return doubt


def drawing(result: Result) -> dict[str, Any] | None:
    """The positions of each route, of the `unserved` nodes by name, and of others.

    They are `laid_out` unless each stop has coordinates, and `geographic` if they are longitudes and latitudes.
    """
    problem = result.problem
    if problem is None or not (result.routes or result.unserved):
        return None
    routes = [[problem.node(name) for name in route.nodes] for route in result.routes]
    left_out = [problem.node(name) for name in result.unserved]
    stops = np.unique([node for nodes in (*routes, left_out) for node in nodes])
    points, others, laid_out = positions(problem, stops)
    kind = {"laid_out": True} if laid_out else {"geographic": True} if problem.presentation.geographic else {}
    *lines, missed = (points[np.searchsorted(stops, own)].tolist() for own in (*routes, left_out))
    unserved = {"unserved": dict(zip(result.unserved, missed))} if missed else {}
    return {"routes": lines, "others": others.tolist(), **unserved, **kind}


def _thinned(trace: tuple[tuple[float, float, float], ...]) -> list[tuple[float, ...]]:
    kept = [*trace[: -1 : 1 + len(trace) // 40], *trace[-1:]]
    return [(round(seconds, 4), bound, best) for seconds, bound, best in kept]
