"""`solve`: from a problem and a method to a checked result."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..problems import InputError, Problem, Route, Unsupported
from ..problems.errors import recorded_warnings
from ..problems.kernels.machine import TooLarge
from ..problems.limits import show
from ..result import Result
from ..solvers.backends import thread_pool
from ..solvers.common.clock import Stopped
from ..solvers.common.min_served import visited
from ..solvers.common.run import NoProof, Run, relative_gap
from ..solvers.common.settings import Settings
from ..solvers.diagnosis.doubts import Doubts
from ..solvers.diagnosis.left_out import why_left_out
from ..solvers.diagnosis.reasons import why_infeasible
from ..solvers.diagnosis.slips import find_slip
from .dispatch import Built, MethodLike, MethodPlan, Setting, as_method, built_model, named_as_in, plan_for
from .methods import aids_off, refusal
from .options import OptionValue, read_log, read_settings
from .unserved import may_help, nothing_required, serve_most, unserved_in

if TYPE_CHECKING:
    from pulp import LpSolver

    from .starting import StartLike

_TRIAL, _ARCS_A_SECOND = 5.0, 1e6  # seconds to find a plan once a slip is mended, and what adds one to them


def solve(
    problem: "Problem | Built",
    method: MethodLike = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    memory: float | None = None,
    solver: "str | LpSolver | None" = None,
    root_only: bool = False,
    accept: Callable[[Route], bool] | None = None,
    progress: Callable[[float, float, float], None] | None = None,
    start: "StartLike | None" = None,
    log: bool | Callable[[str], object] = False,
    allow_unserved: bool = False,
    **options: OptionValue,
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
    start
        A solution to start from: a `Result`, its routes, a solution file, or lists of node names. One that is not
        feasible draws an `InputWarning` with the reason, and the solve goes on without it.
    log
        True prints a line for each round, each solution and the tree's progress to standard error.
        A function gets those lines instead.
    allow_unserved
        Serve as many required nodes as can be, at the least cost, and list the others in the result's `unserved`.
    options
        The method's options, as `pathform methods` lists them.

    Raises
    ------
    InputError
        For an unknown method or a bad option. A method that cannot take the problem gives the status `unsupported`.
    """
    settings = read_settings(time_limit=time_limit, gap=gap, threads=threads, seed=seed, memory=memory, solver=solver)
    settings = replace(settings, root_only=root_only, allow_unserved=allow_unserved)
    settings = replace(settings, accept=accept, progress=progress, log=read_log(log))
    with recorded_warnings() as issued:
        if isinstance(problem, Problem) and problem.repeat is not None:
            from .repeating import solve_repeating

            result = solve_repeating(_solve, problem, method, settings, start, options)
        else:
            result = _solve(problem, method, settings, start, options)
    assert result.problem is not None
    return replace(result, warnings=tuple(dict.fromkeys([*result.problem.presentation.warnings, *issued])))


def _solve(
    problem: "Problem | Built", method: MethodLike, settings: Settings, start: Any, options: dict[str, Any]
) -> Result:
    given, allow_unserved = problem, settings.allow_unserved
    if not isinstance(problem, Problem):
        method = built_model(problem, "solve", has_method=method != "auto")
        problem = method.problem
    if allow_unserved and settings.root_only:
        raise InputError("--root-only gives a bound and no plan, so it does not go with --allow-unserved")
    faults: tuple[str, ...] = ()
    partial_start = None
    if start is not None:
        from .starting import read_start

        walks, faults = read_start(nothing_required(problem) if allow_unserved else problem, start)
        if not faults and (problem.required & ~visited(problem, walks)).any():
            partial_start = walks
        elif not faults:
            settings = replace(settings, start=walks)
    label, run = method if isinstance(method, str) else getattr(method, "name", ""), Run(problem, settings)
    try:
        with run.clock.paused():
            plan = plan_for(problem, chosen := as_method(method), options, settings)
        explained = not plan.custom and given is problem and problem.repeat is None and not settings.root_only
        doubts = Doubts(run, partial(_trial, run) if explained and label.partition(":")[0] == "auto" else None)
        stated = replace(plan, work=partial(doubts.beside, plan.work)) if explained and problem.fleet else plan
        if allow_unserved and problem.required.any():
            if hasattr(chosen, "network"):
                raise InputError("a built model has its required nodes; give allow_unserved its Formulation instead")
            # The stages condition their own numbers and take their own starts.
            stated = MethodPlan(partial(serve_most, stated, plan, partial_start), False, restricted=True)
        if faults:
            run.refuse_start(faults)
        run.open_log()
        carry_out(stated, run)
    except Unsupported as obstacle:
        message = refusal(run, label.partition(":")[0], obstacle)
        stats = {"out_of_memory": True} if isinstance(obstacle, TooLarge) else {}
        return Result("unsupported", label, message=message, stats=stats, problem=problem)
    run.variables = named_as_in(given, run.variables)
    result = result_of(run, label, plan.custom, doubts.reason)
    if (
        run.proven
        and (result.status == "infeasible" or result.unserved)
        and given is problem
        and problem.repeat is None
    ):
        advice = "" if plan.custom or settings.accept else _slip_in(run)
        if not advice and not allow_unserved and may_help(problem):
            advice = "--allow-unserved gives the best plan that leaves some nodes out"
        result = replace(result, message="; ".join(filter(None, [result.message, advice])))
    if run.log:
        run.log.line(result.status, "; ".join(filter(None, [run.log.counters(), result.message])))
    return result


def _slip_in(run: Run) -> str:
    """The search for one keeps within the run's time limit."""
    end = run.clock.seconds + min(run.clock.remaining, _TRIAL + run.stated.num_arcs / _ARCS_A_SECOND)

    with suppress(MemoryError):
        return find_slip(run.stated, lambda mended: bool(_trial(run, mended, end - run.clock.seconds)))
    return ""


def _trial(run: Run, problem: Problem, seconds: float) -> bool | None:
    """Whether another problem has a plan; None if so many seconds do not tell."""

    def stop_at_a_plan(*_: float) -> None:
        trial.clock.interrupted |= trial.verdict is not None or run.clock.interrupted

    if seconds <= 0:
        return None
    own = run.settings
    trial = Run(problem, Settings(seconds, threads=own.threads, memory=own.memory, progress=stop_at_a_plan))
    with suppress(Unsupported):
        carry_out(plan_for(problem, "auto", {}, trial.settings), trial)
    return True if trial.verdict is not None else False if trial.proven else None


def root_bound(problem: Problem, method: MethodLike = "arc-flow", *, cuts: bool = True, **options: Setting) -> float:
    """The bound of a formulation's LP relaxation: with every cut that it can find, or with none. inf if infeasible.

    No aid is used unless `options` switch it on. Raises Unsupported if the method cannot take the problem.
    """
    given: dict[str, Any] = aids_off(method) | options
    result = solve(problem, method, root_only=True, **given)
    if result.status == "unsupported":
        raise Unsupported(result.message)
    bound = result.root_bound if cuts else result.stats.get("lp_bound")
    return bound if bound is not None else math.inf if result.status == "infeasible" else -math.inf


def carry_out(plan: MethodPlan, run: Run) -> None:
    """Whatever stops the work, the run keeps what it has."""
    try:
        with run.clock.catching_interrupts(), thread_pool.released():
            plan.solve(run)
    except Stopped:
        pass
    except NoProof as cause:
        run.notes += [f"no proof: {cause}"] * (not run.proven)
    except MemoryError:
        run.note_out_of_memory()
    finally:
        run.stated.raise_failures()


def result_of(run: Run, method: str, custom: bool = False, why: Callable[[], str] | None = None) -> Result:
    solved, notes = run.verdict is not None, list(run.notes)
    status = [["unknown", "feasible"], ["infeasible", "optimal"]][run.proven][solved]
    unserved = unserved_in(run) if run.settings.allow_unserved else ()
    if status == "infeasible" and run.settings.allow_unserved:
        notes.append(why_infeasible(nothing_required(run.stated)) or "no plan exists, whichever nodes it leaves out")
    elif status == "infeasible" or unserved and run.proven:
        notes.append(why() if why else why_infeasible(run.stated))
    elif run.clock.interrupted and not run.proven:
        notes.append("interrupted")
    elif run.within_gap:
        notes.append(f"stopped within the gap of {show(run.settings.gap)}")
    elif not run.proven and run.clock.remaining <= 0.05:
        notes.append("time limit reached")
    elif not run.proven and run.settings.root_only:
        notes.append("root bound only")
    stats = {**run.stats, "aids": sorted(run.aids)}
    if custom and run.repairs:
        stats["repairs"] = count = len(run.repairs)
        notes.append(
            f"the checker had to repair this formulation, which allows {count} wrong solution{'s' * (count > 1)} or "
            f"more (first: {next(iter(run.repairs.values()))}); `verify` finds a small case"
        )
    if run.proven:
        stats.pop("out_of_memory", None)
    if "cuts" in stats:
        stats["cuts"] = dict(sorted(stats["cuts"].items()))
    if run.clock.interrupted:
        stats["interrupted"] = True
    if "lp_bound" in stats:
        stats["lp_bound"] /= run.cost_scale
    if run.verdict is not None and run.verdict.exact is not None and run.exact != run.verdict.exact:
        stats["surcharge"] = float(run.exact - run.verdict.exact)
    seconds, routes = run.clock.seconds, run.verdict.routes if run.verdict else ()
    return Result(
        status=status,
        method=method,
        objective=_finite(float(run.exact)),
        bound=_finite(run.in_stated_units(run.bound)),
        gap=_finite(relative_gap(run.objective, run.bound)),
        root_bound=None if run.root_bound is None else _finite(run.in_stated_units(run.root_bound)),
        seconds=seconds,
        routes=routes,
        message="; ".join(filter(None, notes)),
        stats=stats,
        trace=tuple(run.trace),
        problem=run.stated,
        assignment=run.assignment,
        variables=run.variables,
        unserved=unserved,
        unserved_reasons=why_left_out(run.stated, routes, unserved),
    )


def _finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None
