"""`best`: the k cheapest routes of a problem. `front` shares its form of answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..problems import InputError, Problem, Route, Unsupported
from ..problems.unfolding import Unfolding
from ..solvers.common.ranking import Ranking
from ..solvers.common.run import Run
from ..solvers.common.settings import Settings
from ..solvers.common.staircase import solve_by_staircases
from ..solvers.diagnosis.reasons import why_infeasible
from .dispatch import MethodPlan, Setting, plan_for
from .methods import FEATURES, parse_method, refusal
from .options import read_settings
from .solve import carry_out, result_of

if TYPE_CHECKING:
    from pandas import DataFrame

_SETTINGS = ("time_limit", "threads", "seed", "memory", "accept", "progress")
_BY_COLUMNS = ("set-partitioning", "partial-path-price", "tour-labeling")  # they keep only the best of like routes


class Incomplete(Exception):
    """`best` or `front` was stopped. `found` is what it had, in the form that it returns, and the first `proven` routes
    or rows of that are final."""

    def __init__(self, message: str, found: "list[Route] | DataFrame | None" = None, proven: int = 0) -> None:
        super().__init__(message)
        self.found, self.proven = found, proven


@dataclass(frozen=True)
class Ranked:
    """Checked routes by cost, of which the first `proven` are final. Unless they are `complete`, `message` says why."""

    routes: list[Route]
    proven: int
    complete: bool
    seconds: float
    message: str = ""

    @property
    def status(self) -> str:
        """As for a `Result`."""
        return [["unknown", "feasible"], ["infeasible", "optimal"]][self.complete][bool(self.routes)]

    def require_complete(self, found: "list[Route] | DataFrame") -> None:
        if not self.complete:
            raise Incomplete(
                f"{self.message}: {len(self.routes)} routes were found and {self.proven} are proven; "
                "they are in this error's `found`",
                found,
                self.proven,
            )


def best(problem: Problem, k: int = 10, method: str = "auto", **settings: Setting) -> list[Route]:
    """The `k` cheapest routes by cost, checked and proven; fewer only if there are no more.

    Routes are distinct if their arcs are, so a parallel arc or a tour's other direction makes another. Of routes that
    tie for the last places, any may be chosen.

    Parameters
    ----------
    method
        A name, with any options. Methods that generate columns cannot rank.
    settings
        `time_limit`, `threads`, `seed`, `memory`, `accept`, `progress` and the method's options, as for `solve`.

    Raises
    ------
    Incomplete
        If the time limit, Ctrl-C, the memory or the numbers stop it before the proof. It holds what was found.
    InputError
        For a fleet, or a bad argument.
    Unsupported
        If the method cannot take the problem.
    """
    ranked = rank(problem, k, method, **settings)
    ranked.require_complete(ranked.routes)
    return ranked.routes


def rank(problem: Problem, k: int, method: str = "auto", **options: Any) -> Ranked:
    """`best`, with a stop as a status."""
    options = for_one_route("best", problem, options)
    if isinstance(k, bool) or not hasattr(k, "__index__") or k < 1:
        raise InputError(f"best takes a whole number of routes, 1 or more, not {k!r}")
    if problem.repeat is not None:
        return unfolded(lambda own, **rest: rank(own, k, method, **rest), problem, options)
    settings = read_settings(**{name: options.pop(name, None) for name in _SETTINGS})
    run = Ranking(problem, settings, int(k))
    with run.clock.paused():
        plan = _plan(problem, method, options, run.settings)
    try:
        carry_out(MethodPlan(lambda _: _rank_by(plan, run), conditioned=False), run)
    except Unsupported as obstacle:
        raise Unsupported(refusal(run, method.partition(":")[0], obstacle)) from None
    routes, seconds = run.routes, run.clock.seconds
    if not run.proven:
        return Ranked(routes, run.settled, False, seconds, result_of(run, method).message)
    return Ranked(routes, len(routes), True, seconds, "" if routes else why_infeasible(problem))


def unfolded(verb: Callable[..., Ranked], problem: Problem, options: dict[str, Any]) -> Ranked:
    """A verb on a problem with nodes that repeat. Each of its routes is exactly one of the unfolded problem."""
    unfolding = Unfolding.of(problem)
    ranked = verb(unfolding.problem, **options | {"accept": unfolding.accepting(options.get("accept"))})
    return replace(ranked, routes=[unfolding.route(route) for route in ranked.routes])


def for_one_route(verb: str, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
    """Refuse what neither verb takes, and return the other options."""
    if not isinstance(problem, Problem):
        raise InputError(f"{verb} takes a Problem, not {type(problem).__name__}; get one from pathform.read")
    if problem.fleet:
        raise InputError(f"{verb} is for a single route, and this problem has a fleet")
    for name in ("gap", "root_only"):
        if options.get(name):
            raise InputError(f"{verb} proves each of its routes, so it takes no {name}; a time limit stops it early")
    for name in ("start", "log"):
        if options.get(name):
            raise InputError(f"{verb} takes no {name}; that goes with a single solve")
    return {name: value for name, value in options.items() if name not in ("gap", "root_only", "start", "log")}


def _plan(problem: Problem, method: str, options: dict[str, Any], settings: Settings) -> MethodPlan:
    """A formulation ranks on our tree, which cuts each route off and goes on. A MIP solver stops at its optimum."""
    if not isinstance(method, str):
        raise InputError(f"best takes a method by its name, not a {type(method).__name__}; `accept` adds a rule")
    solver = options.pop("solver", None)
    row, given = parse_method(method, options)
    if row.name in _BY_COLUMNS:
        raise InputError(f"{row.name} cannot rank routes; auto can")
    if solver is not None or given.get("search") == "resolve":
        raise InputError("a MIP solver cannot rank routes; drop the solver or search=resolve")
    return plan_for(problem, method, options | ({"search": "tree"} if row.is_formulation else {}), settings)


def _rank_by(plan: MethodPlan, run: Ranking) -> None:
    """Under a callable penalty the methods see the staircase that proves the optimum, and the checker the true cost."""
    if not FEATURES["a callable penalty"](run):
        return plan.solve(run)
    if plan.row and (obstacle := plan.row.obstacle(run)):
        raise Unsupported(obstacle)
    cheapest, staircases = Run(run.stated, run.settings), list[Run]()
    cheapest.clock = run.clock

    def solve(inner: Run) -> None:
        staircases[:] = [inner]
        plan.work(inner)

    try:
        solve_by_staircases(cheapest, solve)
    finally:
        run.notes = cheapest.notes
        if staircases:
            run.bound_by(staircases[0])
        if cheapest.assignment is not None:
            run.offer(cheapest.assignment.walks())
    return plan.work(run) if cheapest.proven else None
