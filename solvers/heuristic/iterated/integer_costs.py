"""A fleet's costs in PyVRP's terms: whole distances, fixed costs and prizes, none of them negative."""

import math
from typing import NamedTuple

import numpy as np

from ....problems.numerics.arrays import Bools, Floats, Ints
from ....problems.numerics.divisors import gcd
from .integer_limits import Limits
from .locations import Locations

_TOP = 2.0**34  # the largest term
_ROOM = 2.0**58  # for the cost of a solution
_RATES = 2.0**14  # the highest cost of a unit of distance that stands for a `factor_cost`
_FAR = 2.0**12  # times a small cost, from which an arc may shrink; and times that, to which the dearest does
_STEER = 1.0  # prizes that a route of full length is charged where arcs cost nothing


class IntegerCosts(NamedTuple):
    """A group pays `fixed`, and `rate` for each unit of `distances[profile]`. `prize` is by transit location.
    The distance of an arc that must not be driven is `absent`.

    Up to a constant, a solution then costs `scale` times what it does in the problem. Where arcs cost nothing, the
    search is steered to short routes by a charge of `steer` on each unit of the limited distance, or else of duration.
    `length` is what it costs to drive between transit locations, without the shifts that keep the numbers positive.
    """

    distances: list[Ints]
    profile: Ints
    rate: Ints
    fixed: Ints
    prize: Ints
    scale: float
    absent: int
    steer: int = 0
    length: Floats = np.empty((0, 0))


def integer_costs(places: Locations, limits: Limits, most_matrices: float) -> IntegerCosts | None:
    """None if the distances are taken by a limit and cannot carry the costs too, or if they need too many matrices."""
    problem, size = places.problem, places.size
    factor = np.array([group.vehicle.factor_cost for group in places.groups], float)
    on_nodes = places.on_nodes(problem.node_cost)
    fixed = on_nodes[places.starts] + on_nodes[places.ends] + [group.vehicle.fixed_cost for group in places.groups]
    optional = ~places.required
    toll, length, present = on_nodes[:size], places.on_arcs(problem.cost), places.arc >= 0
    if limits.distance is None and factor.min() == factor.max():
        # What all arcs into a node have in common is the node's, where it may cancel. It matters only if it is large.
        common = np.where(present, length, length.max(axis=0)).min(axis=0)
        common *= common > _FAR * ((length - common) * present).max()
        length = (length - common) * present
        toll, fixed = toll + factor[0] * common[:size], fixed + factor * common[places.ends]
    toll = toll * optional  # a required node costs the same in every solution
    others = max(np.abs(fixed).max(), np.abs(toll).max())
    if factor.max() > 0:
        length = _tamed(length, max(_FAR * problem.cost_precision.small, 16 * others) / factor.max())
    top = max(np.abs(length).max() * factor.max(), others) or 1.0
    must = np.array([group.must for group in places.groups])
    fixed = np.where(must, -8 * top, fixed)  # PyVRP has no least count, so a reward brings these vehicles in
    free = not (length.any() and factor.any())

    plain = min(length.min(), fixed.min()) >= 0 and toll.max() <= 0
    if limits.distance is not None:
        costs = _on_limit(places, limits, factor, fixed, -toll, top) if plain else None
    elif plain and factor.min() * 100 > factor.max():
        rate, scale = _rates(factor), _scale(places, top)
        distances, absent = _rounded(places, [length * (scale * factor.max() / rate.max())], rate)
        costs = IntegerCosts(distances, 0 * rate, rate, _ints(fixed * scale), _ints(-toll * scale), scale, absent)
    elif len(np.unique(factor)) <= most_matrices:
        costs = _shifted(places, length, factor, fixed, toll, optional)
    else:
        costs = None
    if costs is None:
        return None
    costs = costs._replace(length=length[:size, :size] * (factor.mean() * costs.scale))
    steered = limits.distance or limits.duration
    if free and steered is not None and (toll < 0).any():
        prize = -toll[toll < 0].mean() * costs.scale
        return costs._replace(steer=int(_STEER * prize / max(steered.horizon, 1)))
    return costs


def _tamed(length: Floats, far: float) -> Floats:
    """Arcs that are priced out of use must not take all the digits. They shrink, and keep their order."""
    most = length.max()
    return length if most <= _FAR * far else np.minimum(length, far + (length - far).clip(min=0) * (_FAR * far / most))


def _scale(places: Locations, top: float) -> float:
    """Brings `top` just under `_TOP`. Costs on a step stay exact where they fit, so that equal sums stay equal."""
    step = places.problem.cost_precision.step or 1.0
    return 2.0 ** math.floor(math.log2(_TOP * step / top)) / step


def _rates(factor: Floats) -> Ints:
    """Whole numbers in the proportions of the factors."""
    step = max(gcd(factor), factor.max() / _RATES)
    return np.rint(factor / step).astype(np.int64)


def _on_limit(
    places: Locations, limits: Limits, factor: Floats, fixed: Floats, prize: Floats, top: float
) -> IntegerCosts | None:
    """The distances are the uses of a limited resource. A missing arc is longer than the limit."""
    assert limits.distance is not None
    rate, scale, horizon = np.zeros(len(factor), np.int64), _scale(places, top), limits.distance.horizon
    if dearest := limits.price * factor.max():
        rate = _rates(factor)
        times = max(1, int(scale * dearest / rate.max()))
        scale = times * float(rate.max()) / dearest
        if max(top, dearest * (horizon + 1)) * scale * 2 * len(places.node) > _ROOM:
            return None
        rate *= times
    distance = np.where(places.missing, horizon + 1, limits.distance.use)
    profile = np.zeros(len(rate), int)
    return IntegerCosts([distance], profile, rate, _ints(fixed * scale), _ints(prize * scale), scale, horizon + 1)


def _shifted(
    places: Locations, length: Floats, factor: Floats, fixed: Floats, toll: Floats, optional: Bools
) -> IntegerCosts:
    """One matrix for each factor, into which all that is negative is moved and then shifted away.

    A route leaves its start once, enters its end once, and enters each node that it visits once. So any amount can
    move between those arcs and the fixed cost, or the node's prize.
    """
    size, present = places.size, places.arc >= 0
    factors, profile = np.unique(factor, return_inverse=True)
    extra = np.zeros(length.shape)
    homeward = factor * length[:, places.ends].min(axis=0)
    extra[:, places.ends] -= homeward
    fixed = fixed + homeward
    extra[places.starts] += fixed.clip(max=0)[:, None]
    extra[:, :size] += toll.clip(min=0)
    matrices = [(own * length + extra) * present for own in factors]
    lift = -np.min([matrix[:, :size].min(axis=0) for matrix in matrices], axis=0)
    for matrix in matrices:
        matrix[:, :size] += lift * present[:, :size]
        matrix.clip(min=0, out=matrix)  # what is still below 0 ends the route of a group with another factor
    fixed, prize = fixed.clip(min=0), (lift - toll.clip(max=0)) * optional
    scale = _scale(places, max(fixed.max(), prize.max(), *(matrix.max() for matrix in matrices)) or 1.0)
    rate = np.ones(len(factor), np.int64)
    distances, absent = _rounded(places, [matrix * scale for matrix in matrices], rate)
    return IntegerCosts(distances, profile, rate, _ints(fixed * scale), _ints(prize * scale), scale, absent)


def _rounded(places: Locations, distances: list[Floats], rate: Ints) -> tuple[list[Ints], int]:
    """Also gives the distance of a missing arc, which costs more than any solution without one, if there is room."""
    count = 2 * len(places.node)
    absent = int(min(2 * count * _TOP / rate.min(), _ROOM / count / rate.max()))
    return [np.where(places.missing, absent, _ints(distance)) for distance in distances], absent


def _ints(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
