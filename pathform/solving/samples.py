"""Small problems that make each stage of kernels compile: `python -m pathform.solving.samples STAGE`."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..problems import Limit, Pair, Problem, Resource
from ..problems.generators import generate
from ..problems.graphs.reduction import reduced
from ..problems.lane import lanes_of
from ..problems.rules.user import Rule, State
from ..solvers.columns.store import nonzeros
from ..solvers.common.run import Run
from ..solvers.heuristic.annealing.search import Annealing
from ..solvers.heuristic.detours import search as detours
from ..solvers.heuristic.long_route.search import LongRoute
from ..solvers.labeling.direction import Costs, Direction
from ..solvers.labeling.kernels.join import no_joins
from ..solvers.labeling.kernels.paths import find_cycles
from ..solvers.labeling.memories import Memories
from ..solvers.labeling.space import PathSpace
from ..solvers.routes.bundle import Bundle, best_move
from .ranking import best
from .solve import solve

_ALONE: dict[str, Any] = {"threads": 1, "time_limit": 1.5}


def _tour(size: int) -> Problem:
    return generate("pricing", 0, size)


def _through_all(size: int) -> Problem:
    tour = _tour(size)
    vehicle = replace(tour.vehicles[0], limits={})
    return replace(tour, node_cost=np.zeros(size), required=np.ones(size, bool), vehicles=(vehicle,))


def _fleet(size: int) -> Problem:
    tour = _through_all(size)
    return replace(
        tour, vehicles=(replace(tour.vehicles[0], limits={"load": Limit(upper=70)}, count=size),), fleet=True
    )


def _timed(problem: Problem, width: float) -> Problem:
    opens = np.append(0, np.random.default_rng(0).permutation(problem.num_nodes - 1)) * 60.0
    time = Resource("time", problem.cost, np.zeros(len(opens)), opens, np.append(np.inf, opens[1:] + width))
    return replace(problem, resources=(*problem.resources, time))


def _paired() -> Problem:
    return replace(_fleet(14), pairs=(Pair(1, 2), Pair(2, 3), Pair(4, 5)))


def _anneal(problem: Problem) -> None:
    Annealing(lanes_of(problem), np.arange(1, problem.num_nodes), 0).step(0.1)


def _cuts() -> None:
    for problem in (_tour(20), _fleet(20), _timed(_fleet(14), 200)):
        solve(problem, "arc-flow", heuristic=False, **_ALONE)


def _routes() -> None:
    solve(_fleet(40), "set-partitioning", heuristic=False, **_ALONE)
    best(_tour(30), 3, "labeling")
    one, lanes = np.ones(1), np.zeros(1, np.int64)
    best_move(Bundle(nonzeros(np.ones((1, 1))), one, lanes, one, one, 1.0, -one, one))


def _rules_in_labels() -> None:
    solve(_paired(), "set-partitioning", heuristic=False, **_ALONE)
    solve(replace(_through_all(14), pairs=(Pair(1, 2, False),)), "tour-labeling")


class _Count(Rule):
    state = {"arcs": "less"}

    def step(self, state: State, arc: int, tail: int, head: int) -> float:
        state.arcs += 1
        return 0.0


def _rules_in_models() -> None:
    reduced(lanes_of(_tour(10).with_rule(_Count()))[0])
    _anneal(_paired())
    solve(_paired(), "arc-flow", heuristic=False, **_ALONE)


def _large_graphs() -> None:
    for kind in ("crew", "grid", "streets"):
        solve(generate(kind, 0, 400), "filter-dive")


def _joins() -> None:
    """What labeling needs after its first sweep, which takes the longest to compile."""
    lane = lanes_of(_tour(12))[0]
    space = PathSpace.of(lane)
    near, far = (Direction(space, backward, 1e9) for backward in (False, True))
    policy = near.policy(Memories(space, 1e9), np.inf, 0, False)
    for direction in (near, far):
        direction.reset(Costs(lane.cost), np.arange(len(lane.arcs)))
        direction.start(len(policy.required))
    paths = near.join(far, far.as_opposite(near), policy, np.inf, no_joins(1), lambda: False)
    find_cycles(paths.first, near.head[paths.arcs], space.size)
    far.learn_from(near, np.inf)


def _long_routes() -> None:
    solve(_through_all(40), "arc-flow", heuristic=False, combs=True, **_ALONE)
    heuristic = LongRoute(_tour(20), np.arange(1, 20), 0, lambda: False)
    for _ in range(2):
        heuristic.step(0.01)


SAMPLES: dict[str, Callable[[], object]] = {
    "rules in labels": _rules_in_labels,
    "routes": _routes,
    "rules in models": _rules_in_models,
    "annealing": lambda: _anneal(_tour(12)),
    "detours": lambda: detours.search(Run(replace(_fleet(12), repeat=np.arange(12) > 9)), 0.1),
    "tours": lambda: solve(_timed(_through_all(14), 200), "tour-labeling"),
    "cuts": _cuts,
    "long routes": _long_routes,
    "large graphs": _large_graphs,
    "joins": _joins,
}

if __name__ == "__main__":
    os.environ["PATHFORM_COMPILE_ALONE"] = "1"
    SAMPLES[sys.argv[1]]()
