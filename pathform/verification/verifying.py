"""`verify`: tries a method on small problems, and shrinks the first that shows a fault."""

import math
import traceback
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import overload

import numpy as np

from ..formulations import Formulation
from ..problems import InputError, Problem, Unsupported
from ..problems.errors import suggest
from ..problems.limits import show
from ..solvers.backends import thread_pool
from ..solvers.common.run import NoProof
from ..solving.methods import SEARCH_OPTIONS, aids_off, formulation, parse_method
from ..solving.options import Option
from ..solving.solve import solve
from .enumeration import Candidate, Rule, candidates
from .fault import Fault
from .kinds import KINDS, small_problem
from .promise import PromiseCheck, verify_promises
from .report import Tally, Verification
from .shrinking import shrink
from .trial import Trial

_SAMPLE, _SHRINKING_SAMPLE = 24, 90


@overload
def verify(method: Problem, *, trials: int = 6, seed: int = 0) -> PromiseCheck: ...


@overload
def verify(
    method: "str | Formulation",
    *,
    kinds: Iterable[str] | None = None,
    problems: Iterable[Problem] | None = None,
    rule: Rule | None = None,
    trials: int = 6,
    seed: int = 0,
) -> Verification: ...


def verify(
    method: "str | Formulation | Problem",
    *,
    kinds: Iterable[str] | None = None,
    problems: Iterable[Problem] | None = None,
    rule: Rule | None = None,
    trials: int = 6,
    seed: int = 0,
) -> Verification | PromiseCheck:
    """Try a formulation on small problems, against the enumeration of their solutions. A pass is no proof.

    It must allow each feasible solution at its true cost, under every cut that it finds, and must allow nothing else.
    Of a method that is no formulation, only the optimum is compared.

    Given a problem, it looks for two states and an arc on which a rule of your own breaks its promise.

    Parameters
    ----------
    kinds, trials, seed
        The kinds of problem, by default all, and how many of each. Each has the resources `time` and `load`.
    problems
        Small problems of your own, which stand in place of the default kinds.
    rule
        `rule(problem, routes)` says whether a solution keeps a side constraint that the formulation is meant to add.

    Raises
    ------
    InputError
        For a bad argument, or if the method takes none of the problems.
    """
    trials, seed = (Option(int, 0, "").read(name, value) for name, value in (("trials", trials), ("seed", seed)))
    if isinstance(method, Problem):
        if not (kinds is problems is rule is None):
            raise InputError("kinds, problems and rule go with a method; verify(problem) takes trials and seed")
        return verify_promises(method, trials, seed)
    search, tally = _FaultSearch(method, rule, seed), Tally()
    with thread_pool.released():
        for kind, problem in _problems(kinds, problems, trials, seed):
            listed = candidates(problem, rule)
            try:
                fault = search.fault(problem, listed, _SAMPLE, tally)
            except (Unsupported, InputError) as refusal:
                tally.refused.setdefault(kind, str(refusal))
                continue
            tally.count(kind, listed)
            if fault is not None:
                return Verification.of(search.name, tally, shrink(fault, search.smaller))
    if not tally.kinds:
        reasons = Counter(tally.refused.values()).most_common(1)
        raise InputError(f"{search.name} takes none of the problems: {reasons[0][0]}" if reasons else "nothing to try")
    return Verification.of(search.name, tally, None)


def _problems(
    kinds: Iterable[str] | None, problems: Iterable[Problem] | None, trials: int, seed: int
) -> Iterator[tuple[str, Problem]]:
    default = KINDS if problems is None else ()
    kinds = list(default if kinds is None else [kinds] if isinstance(kinds, str) else kinds)
    for kind in (kind for kind in kinds if kind not in KINDS):
        raise InputError(f"unknown kind of problem {kind!r}{suggest(kind, KINDS)}")
    for problem in [problems] if isinstance(problems, Problem) else problems or ():
        if not isinstance(problem, Problem):
            raise InputError(f"`problems` must hold problems, not {type(problem).__name__}; see pathform.read")
        if problem.repeat is not None:
            raise InputError(f"verify lists elementary routes only, and {problem.name} has nodes that repeat")
        yield problem.name, problem
    yield from ((kind, small_problem(kind, trial, seed)) for trial in range(trials) for kind in kinds)


class _FaultSearch:
    """The search for a fault of one method. It is solved too where its model does not say all that it does."""

    def __init__(self, method: "str | Formulation", rule: Rule | None, seed: int) -> None:
        self.method, self.rule, self.seed, self.solves = method, rule, seed, False
        self.formulation: Formulation | None
        if isinstance(method, str):
            row, options = parse_method(method)
            self.name, self.formulation = method, formulation(method) if row.is_formulation else None
            self.solves = not row.is_formulation or bool(options.keys() & SEARCH_OPTIONS.keys())
        elif isinstance(method, Formulation):
            self.name, self.formulation = method.name, method
        else:
            raise InputError(f"verify takes a Formulation or a method's name, not {type(method).__name__}")
        if rule is not None:
            if self.formulation is None:
                raise InputError(f"a rule goes with a formulation that states it, and {method} is none")
            self.formulation = replace(self.formulation, edges=False)  # a rule may depend on the direction

    def smaller(self, problem: Problem) -> Fault | None:
        try:
            return self.fault(problem, candidates(problem, self.rule), _SHRINKING_SAMPLE, Tally())
        except Unsupported:
            return None

    def fault(self, problem: Problem, listed: list[Candidate], sample: int, tally: Tally) -> Fault | None:
        """Raises Unsupported or InputError if the method does not take the problem."""
        try:
            solves = self.solves
            if self.formulation is not None:
                trial = Trial(self.formulation.build(problem), listed, sample, np.random.default_rng(self.seed))
                fault = trial.fault()
                tally.surcharged |= trial.has_surcharge
                tally.cuts.update({name.partition(":")[0]: 0 for name in trial.model.lazy})
                for cut in trial.lp.found:
                    tally.cuts[cut.family.partition(":")[0]] += len(cut.rows)
                if fault is not None:
                    return fault
                solves = (solves or trial.model.route_columns is not None) and not trial.has_surcharge
            return self._of_a_solve(problem, listed) if solves else None
        except (Unsupported, InputError):
            raise
        except Exception as error:
            return Fault("fails", problem, str(error)) if isinstance(error, NoProof) else _crash(problem, error)

    def _of_a_solve(self, problem: Problem, listed: list[Candidate]) -> Fault | None:
        result = solve(problem, self.method, threads=1, seed=self.seed, **aids_off(self.method))
        if result.stats.get("interrupted"):
            raise KeyboardInterrupt
        if result.status == "unsupported":
            raise Unsupported(result.message.partition(" cannot take ")[2].partition(";")[0])
        best = min((one for one in listed if not one.faults), key=lambda one: one.cost, default=None)
        optimum, found = best.cost if best else math.inf, math.inf if result.objective is None else result.objective
        if result.status not in ("optimal", "infeasible"):
            return Fault("fails", problem, f"a solve ends as {result.status}: {result.message}")
        if math.isclose(found, optimum, rel_tol=1e-9, abs_tol=1e-9):
            return None
        reason = f"the optimum is {show(optimum)}, but a solve ends as {result.status} at {show(found)}"
        if best is not None and found > optimum:
            return Fault("removes", problem, reason, best.nodes(problem), "search")
        return Fault("admits", problem, reason, tuple(route.nodes for route in result.routes), "search")


def _crash(problem: Problem, error: Exception) -> Fault:
    """It is laid to the innermost `build` or `separate`, if it came from one."""
    frames = list(traceback.walk_tb(error.__traceback__))
    frame, line = next((one for one in frames[::-1] if one[0].f_code.co_name in ("build", "separate")), frames[-1])
    place = f"{Path(frame.f_code.co_filename).name}, line {line}"
    return Fault("fails", problem, f"{type(error).__name__}: {error} ({place})", block=frame.f_code.co_qualname)
