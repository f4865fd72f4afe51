"""The problem as solvers get it: the same solutions in the same order, in numbers on which doubles are exact.

Decimals become whole numbers. Long stretches that no total can lie in, such as the one from 0 to a Unix time, are cut
out. A use or a bound far beyond all others is brought within reach of them.
"""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..limits import Limit
from ..penalty import Penalty, Piecewise, Quadratic, Steps
from ..problem import Problem
from ..resource import Resource
from ..vehicle import SIZES, Vehicle
from .arrays import Floats, frozen
from .divisors import BLOCK, decimals, is_exact, is_whole
from .precision import Precision, terms_of

_FAR = 16  # times the range that matters, from which a stretch is cut out
_HUGE = 1000  # times the highest bound, from which a use is cut down


class Conditioned(NamedTuple):
    """`problem` has the stated nodes, arcs and vehicles. Its costs are `cost_scale` times the stated ones, and its
    uses of a resource `scales[name]` times."""

    problem: Problem
    cost_scale: float
    scales: dict[str, float]


class _Axis(NamedTuple):
    """Takes a total to its new value: scaled, less `origin`, and less the stretches `starts[k]..ends[k]` below it."""

    scale: float
    origin: float = 0.0
    starts: Floats = np.empty(0)
    ends: Floats = np.empty(0)

    def shift(self, scaled: Any) -> Any:
        cut = np.clip(np.asarray(scaled)[..., None], self.starts, self.ends) - self.starts
        return scaled - (self.origin + cut.sum(axis=-1))


def condition(problem: Problem, scale_costs: bool = True) -> Conditioned:
    """Whole numbers of ordinary sizes need no change, and then the result holds the stated problem itself."""
    penalty = problem.penalty
    if penalty is not None and penalty.is_callable:
        raise ValueError("a callable penalty cannot be scaled; its staircases can")
    precision = problem.cost_precision
    step = precision.gcd or precision.step
    cost_scale = 10.0 ** (decimals([step]) or 0) if scale_costs and not is_exact(step) else 1.0
    resources, vehicles, scales, precisions, axis = [], list(problem.vehicles), {}, {}, _Axis(1.0)
    for stated in problem.resources:
        name, limits = stated.name, [problem.limit(vehicle, stated) for vehicle in problem.vehicles]
        resource, scales[name] = stated, 1.0
        ruled = not problem.is_plain(stated) or stated.has_windows or stated is problem.penalised
        if stated in problem.measures and (ruled or not _is_ordinary(problem, stated, limits)):
            resource, own_rules, own, precisions[name] = _condition_resource(problem, stated, limits, cost_scale)
            scales[name], axis = own.scale, own if stated is problem.penalised else axis
        elif name in problem._precisions:
            precisions[name] = problem.precision(stated)
        if resource is not stated:
            vehicles = [_with_rules(item, name, rules) for item, rules in zip(vehicles, own_rules)]
        resources.append(resource)
    if cost_scale == 1 and all(new is old for new, old in zip(resources, problem.resources)):
        return Conditioned(problem, 1.0, scales)

    # It is valid as the stated one is, but its numbers may pass the stated limits.
    scaled = object.__new__(Problem)
    vars(scaled).update({item.name: getattr(problem, item.name) for item in fields(Problem)})
    factors = np.array([item.factor_cost for item in vehicles], float)
    factor_scale = min(10.0 ** (decimals(factors) or 0), cost_scale)
    vehicles = [replace(item, factor_cost=float(_scaled(item.factor_cost, factor_scale))) for item in vehicles]
    vars(scaled).update(
        cost=frozen(_scaled(problem.cost, cost_scale / factor_scale), float),
        node_cost=frozen(_scaled(problem.node_cost, cost_scale), float),
        vehicles=tuple(replace(item, fixed_cost=float(_scaled(item.fixed_cost, cost_scale))) for item in vehicles),
        resources=tuple(resources),
        penalty=penalty and _condition_penalty(problem, penalty, axis, cost_scale),
        _precisions=precisions,
        _stated=(problem, cost_scale),
    )
    return Conditioned(scaled, cost_scale, scales)


def _is_ordinary(problem: Problem, resource: Resource, limits: list[Limit]) -> bool:
    """A quick test for a resource with limits alone: it has none, or whole uses of about their size."""
    sides = [side for limit in limits for side in (limit.lower, limit.upper) if abs(side) < math.inf]
    if not sides:
        return True
    least, largest = resource.extremes
    return (
        least >= 0
        and largest / _HUGE <= max(sides) <= _FAR * problem.num_nodes * largest
        and is_exact(problem.precision(resource).step)
    )


def _with_rules(vehicle: Vehicle, resource: str, rules: dict[str, Any]) -> Vehicle:
    """The vehicle with new values for one resource in some of its fields. None takes a value away."""
    changed: dict[str, Any] = {key: {**getattr(vehicle, key), resource: value} for key, value in rules.items()}
    for key in (key for key, value in rules.items() if value is None):
        del changed[key][resource]
    return replace(vehicle, **changed)


def _condition_resource(
    problem: Problem, resource: Resource, limits: list[Limit], cost_scale: float
) -> tuple[Resource, list[dict[str, Any]], _Axis, Precision]:
    """Also gives each vehicle's new rules. The new bounds hold the stated tolerance, so the new precision adds none."""
    precision, name, (uses, openings) = problem.precision(resource), resource.name, terms_of(resource, problem.vehicles)
    function = problem.penalty.function if problem.penalty and resource is problem.penalised else None
    scale, on_step = _scale_of(uses, openings, precision, function)
    sides = np.array([(limit.lower, limit.upper) for limit in limits], float).T
    thresholds = np.array(function.at if isinstance(function, Steps) else (), float)

    cut_down, largest = False, float(_scaled(uses.max(), scale))
    plain = problem.is_plain(resource) and not resource.has_negative_use
    if plain and (function is None or len(thresholds) or np.isfinite(sides[1]).all()):
        # A total that has passed every bound stays past them all, so by how much does not matter.
        bounds = np.concatenate([*sides, thresholds, resource.latest, resource.earliest])
        beyond = math.floor(2 * scale * bounds[np.isfinite(bounds)].max(initial=0.0)) + 1
        if cut_down := largest > _HUGE * beyond:
            largest = beyond

    axis, top = _Axis(scale), math.inf
    if not resource.has_negative_use:
        axis, top = _axis_of(problem, resource, _scaled(openings, scale), scale, largest, function)
    far = np.append(sides[1], resource.latest) * scale > _FAR * top
    far &= np.isfinite(np.append(sides[1], resource.latest))
    moved = cut_down or axis.origin or len(axis.starts) or far.any() or (resource.due is not None and cost_scale != 1)
    if scale == 1 and (precision.step or not on_step) and not moved:
        return resource, [], axis, precision

    arc_use, node_use = (_scaled(item, scale) for item in (resource.arc_use, resource.node_use))
    if cut_down:
        arc_use, node_use = arc_use.clip(max=largest), node_use.clip(max=largest)

    def opening(values: Any) -> Any:
        return axis.shift(_scaled(np.asarray(values, float), scale))

    def upper(bounds: Floats) -> Floats:
        scaled = _most(bounds, precision, scale, on_step)
        return axis.shift(np.where(np.isfinite(scaled) & (scaled > _FAR * top), top, scaled))

    def size(rule: Mapping[str, float]) -> float | None:
        return float(_most(np.array([rule[name]]), precision, scale, on_step)[0]) if name in rule else None

    windows = {node: np.array(own).T for node, own in resource.windows.items()}
    changed = Resource(
        *(name, arc_use, node_use, opening(resource.earliest), upper(resource.latest)),
        drop=None if resource.drop is None else _scaled(resource.drop, scale),
        windows={node: list(zip(opening(opens), upper(closes))) for node, (opens, closes) in windows.items()},
        due=None if resource.due is None else opening(resource.due),
        late_cost=None if resource.late_cost is None else _scaled(resource.late_cost, cost_scale / scale),
    )
    rules, lowers = [], axis.shift(-_most(-sides[0], precision, scale, on_step))
    for vehicle, lower, most in zip(problem.vehicles, lowers.tolist(), upper(sides[1]).tolist()):
        start = vehicle.earliest_start(name)
        own = {"limits": Limit(lower, most), "shift": Limit(float(opening(start))) if start else None}
        rules.append(own | {key: size(getattr(vehicle, key)) for key in SIZES})
    terms = terms_of(changed, [_with_rules(vehicle, name, own) for vehicle, own in zip(problem.vehicles, rules)])
    step = Precision.of(*terms, np.empty(0)).step if on_step else 0.0
    cancelling = on_step and not step and resource.has_negative_use
    slack = 1e-14 * np.abs(terms[0]).max() * cancelling
    if not on_step and any(name in vehicle.capacity for vehicle in problem.vehicles):
        slack = precision.tolerance(0.0)  # an empty vehicle has no bound that could hold the tolerance
    return changed, rules, axis, Precision(step, slack)


def _scale_of(uses: Floats, openings: Floats, precision: Precision, function: Any) -> tuple[float, bool]:
    """The factor for a resource's numbers, and whether it makes every total whole."""
    if precision.rounding:
        return 1.0, False
    count = decimals([precision.step]) if precision.step else decimals(uses, openings)
    corners = decimals(function.at) if isinstance(function, Piecewise) else None
    return 10.0 ** max(count or 0, corners or 0), True


def _axis_of(
    problem: Problem, resource: Resource, openings: Floats, scale: float, largest: float, function: Any
) -> tuple[_Axis, float]:
    """Each total lies within `reach` above an opening or a start. Also returns a value above all totals."""
    name, vehicles = resource.name, problem.vehicles
    longest_span = max(vehicle.span.get(name, 0.0) for vehicle in vehicles) * scale * resource.has_windows
    reach = math.ceil(2 * problem.num_nodes * largest + largest + longest_span) + 1
    starts = _scaled(np.array([max(own.earliest_start(name), resource.earliest[own.start]) for own in vehicles]), scale)
    if openings.max() <= _FAR * largest or isinstance(function, Quadratic):
        return _Axis(scale), max(openings.max(), 0.0) + reach
    first = starts.min()
    anchors = np.unique(np.concatenate([starts, openings[openings > first]]))
    below, above = np.ceil(anchors[:-1] + 2 * reach), np.floor(anchors[1:] - reach)
    if isinstance(function, Piecewise):  # only where it is flat does it not mind how far totals are apart
        above = np.minimum(above, math.floor(function.at[0] * scale) - 1)
    if resource.due is not None:  # and so with lateness
        above = np.minimum(above, math.floor(resource.due.min() * scale) - 1)
    long = above - below > _FAR * reach
    origin = math.floor(first) if first > _FAR * largest else 0.0
    return _Axis(scale, origin, below[long], above[long]), anchors[-1] + reach


def _condition_penalty(problem: Problem, penalty: Penalty, axis: _Axis, cost_scale: float) -> Penalty:
    function, resource = penalty.function, problem.resource(penalty.resource)
    if isinstance(function, Quadratic):
        return replace(penalty, function=Quadratic(function.factor * cost_scale / axis.scale**2))
    assert isinstance(function, Steps | Piecewise)
    at, values = np.array(function.at, float), _scaled(np.array(function.value, float), cost_scale).tolist()
    if isinstance(function, Piecewise):
        return replace(penalty, function=Piecewise(tuple(axis.shift(_scaled(at, axis.scale)).tolist()), tuple(values)))
    precision = problem.precision(resource)
    # Thresholds between the same two possible totals become one, with the last value.
    steps = dict(zip(axis.shift(_most(at, precision, axis.scale, not precision.rounding)).tolist(), values))
    return replace(penalty, function=Steps(tuple(steps), tuple(steps.values())))


def _scaled(values: Any, scale: float) -> Any:
    """The products, made whole where only rounding keeps them from it."""
    if np.size(values) > BLOCK:
        products = np.empty(len(values))
        for first in range(0, len(values), BLOCK):
            products[first : first + BLOCK] = _scaled(values[first : first + BLOCK], scale)
        products.flags.writeable = False  # so that the problem can take it without a copy
        return products
    with np.errstate(invalid="ignore"):
        return np.where(is_whole(values, scale), np.rint(values * scale), values * scale)


def _most(bounds: Floats, precision: Precision, scale: float, on_step: bool) -> Floats:
    """The most that a scaled total may be under each bound."""
    if not on_step:
        return precision.most(bounds)
    return np.floor(
        _scaled(bounds, scale) + scale * np.array([precision.tolerance(bound) for bound in bounds.tolist()])
    )
