"""The method `filter-dive`, and its filters as a presolve for formulations."""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ...problems.errors import Unsupported
from ...problems.rules.rule import Trait
from ..common.run import NoProof, Run
from ..labeling.memories import OutOfRoom
from .closing import can_label, enumerate_below, label_below
from .dual import DualPoint
from .filtering import Filter
from .subgraph import Subgraph


@dataclass(order=True)
class _Case:
    """The paths in one range of the penalised total. None that costs less than `bound` is still unknown."""

    bound: float
    number: int
    graph: Subgraph = field(compare=False)
    relaxed: DualPoint = field(compare=False)
    step: float = field(default=0.0, compare=False)
    by_labels: bool = field(default=False, compare=False)
    is_timed: bool = field(default=False, compare=False)
    timed: DualPoint | None = field(default=None, compare=False)


def solve_filter_dive(run: Run, dual: str = "cutting-plane", split: bool = True, labels: bool = True) -> None:
    filters, numbers = Filter(run, dual), count()
    graph, relaxed = _filter(filters)
    cases = [] if relaxed is None else [_Case(relaxed.bound, next(numbers), graph, relaxed)]
    while cases and cases[0].bound <= run.cutoff and not run.settings.root_only:
        run.require_exact_sums(cases[0].bound)
        run.raise_bound(cases[0].bound)
        case = heapq.heappop(cases)
        piece = _breakpoint(case.graph, case.relaxed) if split and not (case.step or case.is_timed) else None
        if piece is not None:
            run.count("splits")
            for part in case.graph.split(piece):
                part, relaxed = filters.by_cost(filters.by_resources(part), case.relaxed.multipliers)
                if relaxed is not None:
                    heapq.heappush(cases, _Case(max(case.bound, relaxed.bound), next(numbers), part, relaxed))
        elif labels and not case.is_timed and case.graph.has_windows and can_label(filters, case.graph):
            if _see_windows(filters, case):
                heapq.heappush(cases, case)
        elif _advance(filters, case, labels):
            heapq.heappush(cases, case)
    if not (run.settings.root_only and cases):
        run.require_exact_sums()
        run.raise_bound(math.inf)
        run.stats["stages"]["exact"] = {"seconds": run.clock.seconds}


def presolve(run: Run, by_cost: bool) -> None:
    """Remove arcs from the run's lane. Costs count only if `by_cost`, and if the graph is one for filter-dive."""
    run.reduce()
    if by_cost and not run.problem.fleet and not run.problem.lacking(Trait.IN_LANE):
        try:
            graph, _ = _filter(Filter(run))
        except (Unsupported, NoProof):
            return
        lane = run.lanes[0]
        run.lanes = (lane.keep(lane.among(graph.arcs)),)
        run.count("arcs_removed", len(lane.arcs) - len(graph.arcs))
        run.aids.append("filter")


def _filter(filters: Filter) -> tuple[Subgraph, DualPoint | None]:
    """Both stages of filtering. The statistics give each one's end time, and the share of all arcs gone by then."""
    run, total = filters.run, max(1, filters.run.problem.num_arcs)
    if any(resource.has_windows for resource in run.problem.resources):
        run.reduce()
    graph = filters.by_resources(Subgraph.of(run.lanes[0]))
    stages = run.stats["stages"] = {"resource": {"seconds": run.clock.seconds, "removed": 1 - len(graph.arcs) / total}}
    graph, relaxed = filters.by_cost(graph, np.zeros(len(graph.cap)))
    bound = math.inf if relaxed is None else relaxed.bound
    run.require_exact_sums(bound)
    run.raise_bound(bound)
    run.root_bound = run.bound
    stages["cost"] = {"seconds": run.clock.seconds, "removed": 1 - len(graph.arcs) / total}
    stages["cost"] |= {"objective": float(run.exact), "bound": run.in_stated_units(run.bound)}
    return graph, relaxed


def _breakpoint(graph: Subgraph, relaxed: DualPoint) -> int | None:
    """The breakpoint to split on: of those at which the penalty is not convex, the nearest to the relaxed path."""
    _, base, at, value, slope = graph.curve
    if not len(at):
        return None
    from_left = np.append(base, value[:-1] + slope[:-1] * np.diff(at))
    bends = (value > from_left + 1e-9 * np.abs(value)) | (slope < np.append(0.0, slope[:-1]))
    pieces = np.flatnonzero(bends & (at - graph.penalty_start < graph.cap[graph.penalised]))
    distance = np.abs(at[pieces] - graph.penalty_start - relaxed.totals[graph.penalised])
    return int(pieces[distance.argmin()]) if len(pieces) else None


def _see_windows(filters: Filter, case: _Case) -> bool:
    """Bound a case by the paths that are in time, if the memory allows. Returns whether it may hold a better path."""
    case.is_timed = True
    with suppress(OutOfRoom):
        if (relaxed := filters.in_time(case.graph, case.relaxed.multipliers)) is None:
            return False
        case.timed, case.bound = relaxed, max(case.bound, relaxed.bound)
    return True


def _advance(filters: Filter, case: _Case, labels: bool) -> bool:
    """Search a case up to a cutoff a step above its bound. Low cutoffs leave few arcs, and the steps grow.

    Returns whether the case may still hold a better path.
    """
    run, graph, relaxed = filters.run, case.graph, case.relaxed
    ceiling = filters.ceiling(graph)
    if not case.step:
        size = float(np.abs(graph.cost).mean()) if len(graph.cost) else 0.0
        case.step = max(
            min((ceiling - case.bound) / 8, 0.05 * size),
            (ceiling - case.bound) / 1e9,
            run.precision.gcd / 2,
            1e-6 * run.unit,
        )
    began, cutoff = run.clock.seconds, min(case.bound + case.step, ceiling)
    if case.timed is None or not label_below(filters, graph, case.timed, cutoff):
        near = filters.by_resources(filters.within(graph, relaxed, cutoff))
        labels = labels and can_label(filters, near)
        if len(near.arcs) and (
            case.by_labels or not enumerate_below(filters, near, relaxed, cutoff, 2 if labels else math.inf)
        ):
            case.by_labels = label_below(filters, near, relaxed, cutoff)
            if not case.by_labels:
                enumerate_below(filters, near, relaxed, cutoff, math.inf)
    case.bound, case.step = cutoff, case.step * (2.0 if run.clock.seconds - began < 0.02 else 1.1)
    if cutoff >= filters.ceiling(graph):
        return False
    if filters.ceiling(graph) < ceiling and case.timed is None:
        case.graph = filters.within(graph, relaxed, math.inf)
    return len(case.graph.arcs) > 0
