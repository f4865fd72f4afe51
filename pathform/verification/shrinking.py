"""Makes a problem smaller and plainer for as long as it shows the same fault."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from ..problems import InputError, Problem
from .fault import Fault

Step = Callable[[], Problem]
_KEPT = ("name", "fleet", "limits")


def shrink(fault: Fault, find: Callable[[Problem], Fault | None]) -> Fault:
    """Each list of steps is tried from its end, so that taking one leaves those before it in their places."""
    while True:
        before = fault.problem
        for steps_of in (_fewer_nodes, _fewer_rules, _fewer_parts, _fewer_edges, _fewer_arcs, _plainer_numbers):
            for place in reversed(range(len(list(steps_of(fault.problem))))):
                for step in list(steps_of(fault.problem))[place : place + 1]:
                    with suppress(InputError):  # the step leaves no valid problem
                        if (smaller := step()).num_arcs and (found := find(smaller)) and found.is_like(fault):
                            fault = found
        if (fault.problem.num_nodes, fault.problem.num_arcs) == (before.num_nodes, before.num_arcs):
            return fault


def _fewer_nodes(problem: Problem) -> Iterator[Step]:
    for node in np.flatnonzero(~problem.is_depot):
        yield partial(problem.on_nodes, np.arange(problem.num_nodes) != node)


def _fewer_arcs(problem: Problem) -> Iterator[Step]:
    for arc in range(problem.num_arcs):
        yield partial(problem.on_arcs, np.arange(problem.num_arcs) != arc)


def _fewer_edges(problem: Problem) -> Iterator[Step]:
    """Both directions at once, which keeps a problem symmetric."""
    pair = np.minimum(problem.tail, problem.head) * problem.num_nodes + np.maximum(problem.tail, problem.head)
    for key in np.unique(pair):
        yield partial(problem.on_arcs, pair != key)


def _fewer_parts(problem: Problem) -> Iterator[Step]:
    """Without a resource, a vehicle, a pair or a limit. Limits come last, and so go first."""
    for key in ("resources", "vehicles"):
        for item in getattr(problem, key):
            yield partial(replace, problem, **{key: tuple(one for one in getattr(problem, key) if one is not item)})
    for pair in problem.pairs:
        yield partial(replace, problem, pairs=tuple(one for one in problem.pairs if one != pair))
    for vehicle in problem.vehicles:
        for name in vehicle.limits:
            limits = {key: limit for key, limit in vehicle.limits.items() if key != name}
            yield partial(_changed, problem, "vehicles", vehicle, limits=limits)


def _fewer_rules(problem: Problem) -> Iterator[Step]:
    """Each field of the problem, a vehicle or a resource that has a default, set to it."""
    for name, default in _defaults(problem):
        yield partial(replace, problem, **{name: default})
    for key in ("vehicles", "resources"):
        for item in getattr(problem, key):
            for name, default in _defaults(item):
                yield partial(_changed, problem, key, item, **{name: default})


def _plainer_numbers(problem: Problem) -> Iterator[Step]:
    yield partial(replace, problem, cost=np.ones(problem.num_arcs))
    yield partial(replace, problem, node_cost=np.zeros(problem.num_nodes))
    yield partial(replace, problem, required=np.zeros(problem.num_nodes, bool))
    for item in problem.resources:
        yield partial(_changed, problem, "resources", item, node_use=np.zeros(problem.num_nodes))


def _defaults(item: Any) -> list[tuple[str, Any]]:
    arguments = inspect.signature(type(item)).parameters.values()
    defaults = {one.name: one.default for one in arguments if one.default is not one.empty and one.name not in _KEPT}
    empty = {one.name for one in fields(item) if one.default_factory is dict}
    return [(name, {} if name in empty else default) for name, default in defaults.items()]


def _changed(problem: Problem, key: str, item: Any, **changes: Any) -> Problem:
    items: Any = tuple(replace(one, **changes) if one is item else one for one in getattr(problem, key))
    return replace(problem, **{key: items})
