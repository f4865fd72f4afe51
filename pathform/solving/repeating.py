"""A solve with nodes that repeat: as a whole flow where that is exact, and otherwise on copies of those nodes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from ..formulations import Model, Point
from ..formulations.expression import Expression, Rows
from ..formulations.model import CutFamily, is_built_in
from ..problems import Assignment, Problem
from ..problems.assignment import Walk
from ..problems.checker import check
from ..problems.kernels.machine import TooLarge
from ..problems.unfolding import Unfolding, useful_routes
from ..result import Result
from ..solvers.common.clock import Stopped
from ..solvers.common.run import Run
from ..solvers.common.settings import Settings
from ..solvers.heuristic.detours import search as detours
from .dispatch import MethodLike, as_method, takes_as_flow
from .methods import parse_method
from .plugins import plugin_method
from .starting import read_start
from .unserved import nothing_required

_SHARE, _MOST_SECONDS = 0.2, 20.0  # of the time limit, for the search for a first solution


def solve_repeating(
    solve: Callable[..., Result], problem: Problem, method: MethodLike, settings: Settings, start: Any, options: Any
) -> Result:
    """`solve` takes the other arguments too, for a problem that the method can take as it is."""
    chosen = as_method(method)
    by_route = settings.accept is not None or (settings.allow_unserved and problem.required.any())
    if isinstance(chosen, Model) or (not by_route and takes_as_flow(problem, chosen)):
        return solve(problem, method, settings, start, options)
    label = chosen if isinstance(chosen, str) else chosen.name
    if (plugin := plugin_method(method)) is not None:
        options, chosen = parse_method(label, options)[1], plugin.function()()
    given = parse_method(chosen, options)[1] if isinstance(chosen, str) else options
    ours = isinstance(chosen, str) or chosen.is_built_in
    excused = nothing_required(problem) if settings.allow_unserved else problem
    run = Run(problem, replace(settings, progress=None, log=None))
    walks, faults = (None, ()) if start is None else read_start(excused, start)
    if faults:
        run.refuse_start(faults)
        walks = None
    if walks is None and ours and given.get("heuristic", True) and not (settings.root_only or by_route):
        walks = _first_solution(run)
    routes = useful_routes(problem) if ours else None
    try:
        unfolding = Unfolding.of(problem, routes and max(routes, len(walks or ())), settings.bytes, run.clock.check)
    except Stopped:
        run.stats |= {"interrupted": True} if run.clock.interrupted else {}
        run.notes.append("interrupted" if run.clock.interrupted else "time limit reached")
        return _so_far(run, label, "unknown")
    except TooLarge as obstacle:
        run.note_out_of_memory(f"{label.partition(':')[0]} cannot take {obstacle}")
        return _so_far(run, label, "unsupported")
    if not isinstance(chosen, str):
        chosen = replace(chosen, parts=[own if is_built_in(own) else _Part(own, unfolding) for own in chosen.parts])
    first = None if walks is None else check(unfolding.problem, unfolding.unfold(walks)).routes
    spent, limit = run.clock.seconds, None if settings.time_limit is None else run.clock.remaining
    settings = replace(settings, accept=unfolding.accepting(settings.accept), time_limit=limit)
    if (progress := settings.progress) is not None:
        settings = replace(settings, progress=lambda seconds, *rest: progress(spent + seconds, *rest))
    result = solve(unfolding.problem, chosen, settings, first, options)
    if run.verdict is not None:
        result.stats.pop("start", None)
        result.stats["aids"] = sorted({*result.stats.get("aids", ()), "heuristic"})
    message = "; ".join(filter(None, [*run.notes, result.message]))
    trace = tuple((spent + seconds, bound, objective) for seconds, bound, objective in result.trace)
    result = replace(result, method=label, seconds=spent + result.seconds, message=message, trace=trace)
    return _folded(result, unfolding)


def _first_solution(run: Run) -> list[Walk] | None:
    """On copies, the other heuristics seldom find one: a stop and the detour that it needs must be added together."""
    if detours.suits(run.stated):
        seconds = min(_SHARE * run.clock.remaining, _MOST_SECONDS)
        with suppress(Stopped), run.clock.catching_interrupts():
            detours.search(run, seconds)
        run.stated.raise_failures()
    return None if run.assignment is None else run.assignment.walks()


def _so_far(run: Run, label: str, status: str) -> Result:
    """The first solution, without a bound. The `status` is for a run that has none."""
    result = Result(status, label, seconds=run.clock.seconds, message="; ".join(run.notes), problem=run.stated)
    if run.verdict is not None:
        solution: dict[str, Any] = {"routes": run.verdict.routes, "assignment": run.assignment}
        result = replace(result, status="feasible", objective=run.verdict.objective, **solution)
    return replace(result, stats=dict(run.stats))


def _folded(result: Result, unfolding: Unfolding) -> Result:
    """The result on the stated problem, where the checker judges its routes once more."""
    stated, copies = unfolding.stated, unfolding.problem.num_nodes - unfolding.stated.num_nodes
    result = replace(result, problem=stated, stats={**result.stats, "copies": copies})
    if result.assignment is None:
        return result
    walks = unfolding.fold(result.routes)
    verdict = check(nothing_required(stated) if result.unserved else stated, walks)
    if verdict.feasible:
        return replace(result, routes=verdict.routes, assignment=Assignment.from_walks(stated, walks))
    message = f"no proof: rounding hides whether routes are feasible: {verdict.faults[0]}"
    return Result("unknown", result.method, seconds=result.seconds, message=message, problem=stated)


class _StatedModel:
    """A model of the unfolded problem as a user's part sees it: `problem`, `arcs` and `visits` are the stated ones."""

    def __init__(self, model: Model, unfolding: Unfolding) -> None:
        self._model, self._unfolding, self.problem = model, unfolding, unfolding.stated

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    @cached_property
    def arcs(self) -> Expression:
        return self._model.arcs.sum_by(self._unfolding.arcs, self.problem.num_arcs)

    @cached_property
    def visits(self) -> Expression:
        return self._model.visits.sum_by(self._unfolding.nodes, self.problem.num_nodes)

    def total(self, resource: Any, lane: int | None = None) -> Expression:
        return self._model.total(getattr(resource, "name", resource), lane)

    def add_lazy(self, name: str, family: CutFamily, optional: bool = False) -> None:
        self._model.add_lazy(name, family if is_built_in(family) else _Family(family, self), optional)


class _Family:
    def __init__(self, family: CutFamily, model: Any) -> None:
        self.family, self.model = family, model

    def separate(self, point: Point) -> Rows | None:
        return self.family.separate(replace(point, model=self.model))


class _Part:
    """A user's part, or bare cut family. What it declares holds for elementary routes, and so is not passed on."""

    def __init__(self, part: Any, unfolding: Unfolding) -> None:
        self.part, self.unfolding = part, unfolding

    def build(self, model: Model) -> None:
        stated = _StatedModel(model, self.unfolding)
        if hasattr(self.part, "build"):
            self.part.build(stated)
        else:
            name = type(self.part).__name__
            stated.add_lazy(f"{name}_{len(model.lazy)}" if name in model.lazy else name, self.part)
