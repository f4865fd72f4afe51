"""A problem on some of its arcs or nodes."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..problems import Problem
from ..problems.arrays import Bools, Ints

_NOT_BY_NODE = ("tail", "head", "cost", "arc_use", "resources", "vehicles")


def on_arcs(problem: Problem, arcs: Ints | Bools) -> Problem:
    resources = tuple(replace(item, arc_use=item.arc_use[arcs]) for item in problem.resources)
    tail, head = problem.tail[arcs], problem.head[arcs]
    return replace(problem, tail=tail, head=head, cost=problem.cost[arcs], resources=resources)


def on_nodes(problem: Problem, kept: Bools) -> Problem:
    """The depots must be kept. Every field with an entry for each node is cut down, whatever it means."""
    problem, number = on_arcs(problem, kept[problem.tail] & kept[problem.head]), np.cumsum(kept) - 1
    return replace(
        problem,
        **_by_node(problem, kept),
        tail=number[problem.tail],
        head=number[problem.head],
        resources=tuple(replace(item, **_by_node(item, kept)) for item in problem.resources),
        vehicles=tuple(replace(v, start=int(number[v.start]), end=int(number[v.end])) for v in problem.vehicles),
    )


def _by_node(owner: Any, kept: Bools) -> dict[str, Any]:
    values = {item.name: getattr(owner, item.name) for item in fields(owner) if item.name not in _NOT_BY_NODE}
    return {
        name: value[kept] if isinstance(value, np.ndarray) else tuple(value[at] for at in np.flatnonzero(kept))
        for name, value in values.items()
        if isinstance(value, np.ndarray | tuple) and len(value) == len(kept)
    }
