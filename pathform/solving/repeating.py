"""A solve with nodes that repeat: as a whole flow where that is exact, and otherwise on copies of those nodes."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from ..formulations import Model, Point
from ..formulations.expression import Expression, Rows
from ..formulations.model import CutFamily, is_built_in
from ..problems import Assignment, Problem, Unsupported
from ..problems.checker import check
from ..problems.errors import warn
from ..problems.unfolding import Unfolding, useful_routes
from ..result import Result
from ..solvers.common.settings import Settings
from .dispatch import MethodLike, as_method, takes_as_flow
from .methods import parse_method
from .plugins import plugin_method
from .starting import read_start
from .unserved import nothing_required


def solve_repeating(
    solve: Callable[..., Result], problem: Problem, method: MethodLike, settings: Settings, start: Any, **options: Any
) -> Result:
    """`solve` takes the other arguments too, for a problem that the method can take as it is."""
    chosen, began, plugin = as_method(method), time.perf_counter(), plugin_method(method)
    by_route = settings.accept is not None or (settings.allow_unserved and problem.required.any())
    if isinstance(chosen, Model) or (not by_route and takes_as_flow(problem, chosen)):
        return solve(problem, method, settings, start, options)
    label, notes = chosen if isinstance(chosen, str) else chosen.name, []
    if plugin is not None:
        options, chosen = parse_method(label, options)[1], plugin.function()()
    ours = isinstance(chosen, str) or chosen.is_built_in
    walks, faults = ([], ()) if start is None else read_start(_excused(problem, settings), start)
    if faults:
        notes.append(f"the start is not used: {'; '.join(faults)}")
        warn(notes[-1])
    routes = useful_routes(problem) if ours else None
    try:
        unfolding = Unfolding.of(problem, routes and max(routes, len(walks)), settings.bytes)
    except Unsupported as obstacle:
        message = f"{label.partition(':')[0]} cannot take {obstacle}"
        return Result("unsupported", label, message=message, stats={"out_of_memory": True}, problem=problem)
    if not isinstance(chosen, str):
        chosen = replace(chosen, parts=[own if is_built_in(own) else _Part(own, unfolding) for own in chosen.parts])
    start = check(unfolding.problem, unfolding.unfold(walks)).routes if start is not None and not faults else None
    spent = time.perf_counter() - began
    limit = None if settings.time_limit is None else max(settings.time_limit - spent, 0.0)
    settings = replace(settings, accept=unfolding.accepting(settings.accept), time_limit=limit)
    result = solve(unfolding.problem, chosen, settings, start, options)
    message = "; ".join(filter(None, [*notes, result.message]))
    return _folded(replace(result, method=label, seconds=result.seconds + spent, message=message), unfolding)


def _excused(problem: Problem, settings: Settings) -> Problem:
    return nothing_required(problem) if settings.allow_unserved else problem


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
