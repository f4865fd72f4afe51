"""`solve`: from a problem and a method to a checked result."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .methods import FEATURES, SEARCH_OPTIONS, Method, aids_off, alternative, parse_method
from .options import read_options, read_settings
from .problems import InputError, Problem, Route, Unsupported
from .problems.limits import show
from .result import Result
from .solvers import thread_pool
from .solvers.clock import Stopped
from .solvers.diagnosis import why_infeasible
from .solvers.run import NoProof, Run, relative_gap
from .solvers.settings import Settings
from .solvers.staircase import solve_by_staircases

Work = Callable[[Run], None]


def solve(
    problem: Any,
    method: Any = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    memory: float | None = None,
    solver: Any = None,
    root_only: bool = False,
    accept: Callable[[Route], bool] | None = None,
    progress: Callable[[float, float, float], None] | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, or a built `Model`, or the PuLP problem from a model's `to_pulp()`.

    Parameters
    ----------
    method
        A name, with any options (`"partial-path:layers=4"`), or a `Formulation`.
    time_limit
        Seconds. When they run out, or on Ctrl-C, the result holds the best solution and a valid bound.
    gap
        Stop at this relative gap. The status is then `feasible`: only a proof gives `optimal`.
    threads, seed, memory
        The most threads to use (by default 2, if there are two cores), the random seed,
        and the most GiB that a model or the labels may take.
    solver
        The name of an installed PuLP solver, or a PuLP solver object, to solve a formulation with.
    root_only
        Stop at the root bound, with every cut that the formulation can find.
    accept
        A side constraint: a route is allowed only if this returns true for it.
    progress
        Called with (seconds, bound, objective) up to ten times a second.
    options
        The method's options, as `pathform methods` lists them.

    Raises
    ------
    InputError
        For an unknown method or a bad option. A method that cannot take the problem gives the status `unsupported`.
    """
    settings = read_settings(time_limit=time_limit, gap=gap, threads=threads, seed=seed, memory=memory, solver=solver)
    settings = replace(settings, root_only=root_only, accept=accept, progress=progress)
    if not isinstance(problem, Problem):
        if method != "auto":
            raise InputError("a model is built already, so it takes no method")
        method = as_model(problem)
        problem = method.problem
    label = method if isinstance(method, str) else getattr(method, "name", "")
    run = Run(problem, settings)
    try:
        with run.clock.paused():
            work = _plan(problem, method, options, settings)
        with run.clock.catching_interrupts(), thread_pool.released():
            _as_far_as_it_goes(work, run)
    except Unsupported as obstacle:
        name = label.partition(":")[0]
        other = alternative(run, name)
        advice = f"; {other} can" if other else ""
        return Result("unsupported", label, message=f"{name} cannot take {obstacle}{advice}", problem=problem)
    return _result(run, label)


def root_bound(problem: Problem, method: Any = "arc-flow", *, cuts: bool = True, **options: Any) -> float:
    """The bound of a formulation's LP relaxation: with every cut that it can find, or with none. inf if infeasible.

    No aid is used unless `options` switch it on. Raises Unsupported if the method cannot take the problem.
    """
    result = solve(problem, method, root_only=True, **(aids_off(method) | options))
    if result.status == "unsupported":
        raise Unsupported(result.message)
    bound = result.root_bound if cuts else result.stats.get("lp_bound")
    return bound if bound is not None else math.inf if result.status == "infeasible" else -math.inf


def as_model(source: Any) -> Any:
    from .formulations import Model

    if isinstance(source, Model):
        return source
    if type(source).__name__ != "LpProblem":
        raise InputError(f"solve takes a Problem, not {type(source).__name__}; get one from pathform.read")
    from .formulations.pulp_bridge import from_pulp

    return from_pulp(source)


def _plan(problem: Problem, method: Any, options: dict[str, Any], settings: Settings) -> Work:
    """Check the method and import its code, so that neither counts in the time."""
    if isinstance(method, str):
        known, options = parse_method(method, options)
        if known.is_formulation:
            built = known.function()(**{key: options.pop(key) for key in known.options if key in options})
            return partial(_within_reach, known, _plan(problem, built, options, settings))
        if settings.solver is not None and known.name != "auto":
            raise InputError(f"--solver goes with a formulation, and {known.name} is none")
        return partial(_within_reach, known, partial(known.function(), **options))

    from .formulations import Formulation
    from .solvers.milp import solve_formulation, solve_model

    if settings.solver is not None and options.get("search") == "tree":
        raise InputError("the tree runs on HiGHS alone; drop search=tree or the solver")
    if isinstance(method, Formulation):
        options = read_options(method.name, SEARCH_OPTIONS, options)
        work = partial(solve_formulation, formulation=method, **options)
        return partial(_conditioned, work) if method.is_built_in else work
    if not hasattr(method, "problem") and type(method).__name__ != "LpProblem":
        raise InputError(f"a method is a name, a Formulation or a Model, not {type(method).__name__}")
    model = as_model(method)
    if model.problem is not problem:
        raise InputError(f"the model {model.name!r} was built for another problem")
    if settings.accept is not None and model.network.undirected:
        raise InputError("a side constraint may depend on a route's direction; build the model with edges=False")
    options = read_options(model.name, SEARCH_OPTIONS, options)
    return lambda run: solve_model(run, model, options.get("search", "auto"), options.get("heuristic", True))


def _as_far_as_it_goes(work: Work, run: Run) -> None:
    try:
        work(run)
    except Stopped:
        pass
    except NoProof as cause:
        run.notes += [f"no proof: {cause}"] * (not run.proven)
    except MemoryError:
        run.notes.append("the machine ran out of memory; `memory` sets a cap below which methods stop in good order")


def _conditioned(work: Work, run: Run) -> None:
    run.condition()
    work(run)


def _within_reach(method: Method, work: Work, run: Run) -> None:
    """Do a named method's work, unless its row in the table of methods rules the problem out."""
    run.condition()
    if obstacle := method.obstacle(run):
        raise Unsupported(obstacle)
    if FEATURES["a callable penalty"](run):
        solve_by_staircases(run, work)
    else:
        work(run)


def _result(run: Run, method: str) -> Result:
    solved, notes = run.verdict is not None, list(run.notes)
    status = [["unknown", "feasible"], ["infeasible", "optimal"]][run.proven][solved]
    if status == "infeasible":
        notes.append(why_infeasible(run.stated))
    elif run.clock.interrupted and not run.proven:
        notes.append("interrupted")
    elif run.within_gap:
        notes.append(f"stopped within the gap of {show(run.settings.gap)}")
    elif not run.proven and run.clock.remaining <= 0.05:
        notes.append("time limit reached")
    elif not run.proven and run.settings.root_only:
        notes.append("root bound only")
    stats = {**run.stats, "aids": sorted(run.aids)}
    if "cuts" in stats:
        stats["cuts"] = dict(sorted(stats["cuts"].items()))
    if run.clock.interrupted:
        stats["interrupted"] = True
    if "lp_bound" in stats:
        stats["lp_bound"] /= run.cost_scale
    if run.verdict is not None and run.verdict.exact is not None and run.exact != run.verdict.exact:
        stats["surcharge"] = float(run.exact - run.verdict.exact)
    return Result(
        status=status,
        method=method,
        objective=_finite(float(run.exact)),
        bound=_finite(run.in_stated_units(run.bound)),
        gap=_finite(relative_gap(run.objective, run.bound)),
        root_bound=None if run.root_bound is None else _finite(run.in_stated_units(run.root_bound)),
        seconds=run.clock.seconds,
        routes=run.verdict.routes if run.verdict else (),
        message="; ".join(filter(None, notes)),
        stats=stats,
        trace=tuple(run.trace),
        problem=run.stated,
        assignment=run.assignment,
    )


def _finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None
