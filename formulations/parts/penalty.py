"""The penalty on each route's total, priced exactly."""

from collections.abc import Sequence

import numpy as np

from ...problems.errors import Unsupported
from ...problems.lane import Lane
from ...problems.numerics.divisors import padded, round_down
from ...problems.numerics.precision import Precision
from ...problems.penalty import Piecewise, Quadratic, Steps
from ..cuts.tangent import TangentCuts
from ..expression import Expression
from ..model import Model
from .tracking import Totals, route_totals


class PenaltyCost:
    """Adds f(t) for each route's total t, where u says that the route is driven.

    steps:         t ≤ T₁·u + Σ (Tₛ₊₁ − Tₛ)·bₛ    for each route's total t
    step*_order:   bₛ ≤ bₛ₋₁                      with u before the first
    step*:         bₛ                             whether step s is passed, at the cost of its rise
    pieces:        t ≤ least·u + Σ length·δₛ      for each route's total t
    piece*_order:  δₛ ≤ bₛ₋₁                      with u before the first, and the share before where there is no b
    piece*_fill:   bₛ ≤ δₛ
    piece*_full:   bₛ                             whether segment s is full; a convex function needs none
    piece*:        δₛ                             the share of segment s, at the cost of its rise
    penalty:       z                              the quadratic penalty of a route
    tangent:       z ≥ a·(2τ·t − τ²·u)            for every τ
    """

    implied = True

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return lanes[0].problem.penalty is None or all(lane.count == 1 for lane in lanes)

    def build(self, model: Model) -> None:
        penalty = model.problem.penalty
        if penalty is None:
            return
        if model.route_columns is not None and not penalty.is_callable:
            return  # each route's own cost holds it
        if penalty.is_callable:
            raise Unsupported("a penalty given as a callable")
        resource = model.problem.resource(penalty.resource)
        lanes = [route_totals(model, resource, number) for number in range(len(model.network.lanes))]
        total, driven, least, most = zip(*lanes)
        routes = Totals(Expression.join(total), Expression.join(driven), np.concatenate(least), np.concatenate(most))
        if not len(routes.total):
            return
        if isinstance(penalty.function, Steps):
            _steps(model, routes, penalty.function, model.problem.precision(resource))
        elif isinstance(penalty.function, Piecewise):
            _piecewise(model, routes, penalty.function, model.problem.precision(resource).step)
        elif isinstance(penalty.function, Quadratic) and penalty.function.factor:
            _quadratic(model, routes, penalty.function.factor)


def _steps(model: Model, routes: Totals, steps: Steps, precision: Precision) -> None:
    thresholds = round_down(precision.most(np.array(steps.at, float)), precision.step)
    ends = [*(np.minimum(threshold, routes.most) for threshold in thresholds), routes.most]
    room, before = ends[0] * routes.driven, routes.driven
    for step, rise in enumerate(np.diff(steps.value, prepend=0.0)):
        passed = model.add_variables(f"step{step + 1}", len(room), upper=1, integer=True, priority=2)
        model.add_rows(f"step{step + 1}_order", passed <= before)
        model.add_cost(rise * passed, surcharge=False)
        room, before = room + (ends[step + 1] - ends[step]) * passed, passed
    model.add_rows("steps", routes.total <= room)


def _piecewise(model: Model, routes: Totals, function: Piecewise, step: float) -> None:
    least, most = -padded(-routes.least.min(), step), padded(routes.most.max(), step)
    most = max(most, least + 1e-9 * abs(least), least + 1e-3 * min(np.diff(function.at)))  # a segment needs a length
    at = np.array([least, *(point for point in function.at if least < point < most), most])
    values = np.array([function(point) for point in at])
    slopes = np.diff(values) / np.diff(at)
    convex = (np.diff(slopes) >= -1e-12 * slopes.max()).all()
    model.add_cost(values[0] * routes.driven, surcharge=False)
    reached, before = least * routes.driven, routes.driven
    for piece, (length, rise) in enumerate(zip(np.diff(at), np.diff(values)), 1):
        if piece > 1 and not convex:
            full = model.add_variables(f"piece{piece - 1}_full", len(before), upper=1, integer=True, priority=2)
            model.add_rows(f"piece{piece - 1}_fill", full <= before)
            before = full
        share = model.add_variables(f"piece{piece}", len(before), upper=1)
        model.add_rows(f"piece{piece}_order", share <= before)
        model.add_cost(rise * share, surcharge=False)
        reached, before = reached + length * share, share
    model.add_rows("pieces", routes.total <= reached)


def _quadratic(model: Model, routes: Totals, factor: float) -> None:
    largest = factor * np.maximum(routes.least**2, routes.most**2) * (1 + 1e-12)
    cost = model.add_variables("penalty", len(largest), upper=largest)
    model.add_cost(cost, surcharge=False)
    model.add_lazy("tangent", TangentCuts(cost, routes.total, routes.driven, factor))
