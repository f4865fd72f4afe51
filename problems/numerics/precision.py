"""How finely a problem's totals and costs can differ, and so how finely they are compared."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..limits import tolerance, widened
from ..resource import Resource
from ..vehicle import SIZES, Vehicle
from .arrays import Floats
from .divisors import BLOCK, EXACT, ULP, digest, gcd, is_exact, padded, round_down


class Precision(NamedTuple):
    """The totals of one resource. They are multiples of `step`, which is 0 if they have none that doubles hold.

    A total may pass a bound by at most `slack`, or by the share `rounding` of that bound if that is more.
    """

    step: float
    slack: float
    rounding: float = 0.0

    @staticmethod
    def of(uses: Floats, openings: Floats, bounds: Floats) -> "Precision":
        """`bounds` are the closings, limits and thresholds that totals are compared with."""
        step, sizes = gcd(uses, openings), np.abs(uses)
        if not step:
            noise = 1e-14 * sizes.max() * (uses.min() < 0)
            return Precision(0.0, max(1e-6 * _small(sizes), noise), 1e-14)
        slack = (gcd([step * bool(sizes.any())], openings, bounds) or step) / 4
        highest = openings.max(initial=0.0) + 2 * len(openings) * sizes.max()
        nearly_whole = is_exact(step) and not ((uses == np.rint(uses)).all() and (openings == np.rint(openings)).all())
        return Precision(0.0 if nearly_whole or highest >= EXACT * min(step, 1.0) else step, slack)

    def tolerance(self, bound: float) -> float:
        return min(tolerance(bound), max(self.slack, self.rounding * abs(bound)))

    def most(self, upper: Any) -> Any:
        """A value that every total within `upper` stays under, however it is summed. With a step, no other does."""
        cap = np.maximum(self.slack, self.rounding * np.abs(upper)) if self.rounding else self.slack
        return padded(round_down(np.minimum(widened(upper), upper + cap), self.step), self.step)

    def least(self, lower: Any) -> Any:
        return -self.most(-lower)


def unit_precision(resource: Resource, vehicles: Sequence[Vehicle]) -> Precision | None:
    """The usual case, told quickly: limits alone, all numbers whole, and no common divisor of the first uses."""
    uses, (least, largest) = (resource.arc_use, resource.node_use), resource.extremes
    sides = [
        side for vehicle in vehicles for limit in [vehicle.limit(resource.name)] for side in (limit.lower, limit.upper)
    ]
    if resource.has_windows or 2 * len(resource.node_use) * max(largest, -least) >= EXACT or len(uses[0]) > BLOCK:
        return None
    if not any(math.gcd(*map(int, own[:16].tolist())) == 1 for own in uses):
        return None
    whole = all(abs(side) == math.inf or float(side).is_integer() for side in sides)
    return Precision(1.0, 0.25) if whole and not any(np.count_nonzero(own != np.rint(own)) for own in uses) else None


def terms_of(resource: Resource, vehicles: Sequence[Vehicle]) -> tuple[Floats, Floats]:
    """All that a total is made of: the uses that add up, and the values that it starts from or is measured against."""
    factors = {vehicle.factor.get(resource.name, 1.0) for vehicle in vehicles}
    short = resource if (arcs := digest(resource.arc_use)) is resource.arc_use else replace(resource, arc_use=arcs)
    uses = [
        *map(short.driven, sorted(factors)),
        resource.node_use,
        *([] if resource.drop is None else [resource.drop]),
    ]
    starts = [start for vehicle in vehicles if (start := vehicle.earliest_start(resource.name))]
    due = np.empty(0) if resource.due is None else resource.due[resource.due < np.inf]
    terms, openings = np.concatenate(uses), np.concatenate([resource.earliest, resource.gaps[2], starts, due])
    if spans := {own.span.get(resource.name, math.inf) for own in vehicles if resource.has_windows} - {math.inf}:
        step = gcd(terms, openings)  # a route may start one span before its end, which can be off this step
        openings = np.append(openings, [span for span in sorted(spans) if gcd(terms, openings, [span]) != step])
    return terms, openings


def bounds_of(resource: Resource, vehicles: Sequence[Vehicle]) -> Floats:
    """All that a total is compared with, but for a penalty's thresholds."""
    name = resource.name
    sides = [side for vehicle in vehicles for limit in [vehicle.limit(name)] for side in (limit.lower, limit.upper)]
    sizes = [rule[name] for vehicle in vehicles for key in SIZES if name in (rule := getattr(vehicle, key))]
    return np.concatenate([resource.latest, resource.gaps[1], sides, sizes])


def exact_product(one: float, other: float) -> float:
    return float(Decimal(repr(float(one))) * Decimal(repr(float(other))))


class CostPrecision(NamedTuple):
    """The costs of whole solutions.

    The costs of arcs, nodes and vehicles are multiples of `step`, and with the penalty and any surcharge on `gcd`;
    either is 0 if there is none. `small` is the size of a small arc cost, and `unit` a power of two in which solvers'
    absolute tolerances are harmless. The negative terms of a solution add up to at most `relief`.
    """

    step: float
    gcd: float
    small: float
    unit: float
    relief: float

    @staticmethod
    def of(
        arcs: Floats, factors: Floats, nodes: Floats, fixed: Floats, penalties: Iterable[float], smooth: bool
    ) -> "CostPrecision":
        """`fixed` has an entry for each vehicle. `penalties` are the values of the penalty, unless it is `smooth`."""
        values, plain = list(penalties), (factors == 1).all()
        arcs = arcs if arcs.min(initial=0.0) < 0 else digest(arcs)  # the relief needs each negative one
        costs = np.concatenate([arcs if plain else arcs * factors.max(), nodes, fixed])
        if plain:
            step = gcd(costs)
        else:
            on_arcs = exact_product(gcd(arcs), gcd(factors))
            step, arcs = on_arcs and gcd([on_arcs], nodes, fixed), costs[: len(arcs)]
        small = _small(np.abs(costs))
        whole = 0.0 if smooth or not step else gcd([step], values) if values else step
        unit = 2.0 ** round(math.log2(max(whole or step, small / 1e6) if step else small / 1e3))
        unit = min(unit, 2.0 ** round(math.log2(small))) if smooth else unit
        least = (
            min([0.0, *values]) * len(fixed) + fixed.clip(max=0).sum() + nodes.clip(max=0).sum() * min(len(fixed), 2)
        )
        if (cheapest := arcs.min(initial=0.0)) < 0:
            least += max(arcs.clip(max=0).sum(), cheapest * (len(nodes) + len(fixed)))
        return CostPrecision(step, whole, small, unit, -float(least))

    def size(self, cost: float) -> float:
        """The most that the terms of a solution of this cost add up to, whatever their signs."""
        return abs(cost) + 2 * self.relief

    def noise(self, cost: float) -> float:
        """The most that rounding moves a bound near this cost."""
        return 8 * ULP * self.size(cost)

    def resolution(self, cost: float) -> float:
        """By how much a solution must be cheaper than one of this cost to count as better."""
        return self.gcd or min(self.step / 4 or math.inf, 1e-12 * (self.size(cost) + self.small))


def _small(sizes: Floats) -> float:
    """The lowest tenth of the sizes above 0 lies under this."""
    sizes = sizes[:: 1 + len(sizes) // 20_000]
    sizes = sizes[sizes > 0]
    sizes.sort()
    return float(sizes[len(sizes) // 10]) if len(sizes) else 1.0
