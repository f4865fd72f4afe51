"""Lazy rows for any rule that has a step of its own, found by taking that step along the routes of a point."""

import math
from collections.abc import Iterator

import numpy as np

from ...problems.kernels.kernel import call_step_plainly
from ...problems.numerics.arrays import Floats
from ...problems.rules.rule import Rule, Trait
from ..expression import Expression, Rows
from ..model import Model, Point

_SLACK = 0.9  # by which the links of a path may fall short of 1 together, for it to be followed
_MOST_STEPS = 20  # for each vertex, at a fractional point


class StepCuts:
    """A rule is followed along each path P from a start. c(P) is what it charges for the last link of P.

    objective:           + Σ z
    prefix_forbidden_*:  x(P) ≤ |P| − 1                 for each P whose last step is the first to be forbidden
    charge_*:            z ≥ 0                          for entering each node, and for ending a route after it
    least_charge_*:      z ≥ Σ m(a)·x(a)                m is the least that a link is charged, or 0
    prefix_charge_*:     z ≥ Σ m(a)·x(a) + (c(P) − m)·(x(P) − |P| + 1)
    """

    implied = True

    def __init__(self, rule: Rule, number: int) -> None:
        self.rule, self.number = rule, number

    def build(self, model: Model) -> None:
        network, (stated, self._scale) = model.network, model.problem.stated
        self._steps = [self.rule.step(stated, stated.routes[lane.drivers[0]]) for lane in network.lanes]
        self._prices = Trait.ONLY_FORBIDS not in model.problem.traits[self.rule]
        if self._prices:
            known = ((self.rule.least_charges(lane), len(lane.arcs)) for lane in network.lanes)
            least = np.concatenate([np.zeros(count) if own is None else own for own, count in known])
            self._least = np.where(least < np.inf, least, 0.0) * self._scale
            self._place = np.where(network.head < network.size, network.head, network.size + network.tail)
            charges = model.add_variables(f"charge_{self.number}", 2 * network.size + 1)
            self._beyond = charges - (self._least * model.links).sum_by(self._place, len(charges))
            model.add_rows(f"least_charge_{self.number}", self._beyond >= 0)
            model.add_cost(charges, surcharge=False)
        model.add_lazy(f"prefix_{'charge' if self._prices else 'forbidden'}_{self.number}", self)

    def separate(self, point: Point) -> Rows | None:
        links, cuts = point.model.links, []
        values = point.value(links)
        paid = point.value(self._beyond) if self._prices else values[:0]
        for path, share, cost in self._paths(point, values):
            if cost == math.inf:
                cuts.append(_driven(links, path) <= 0)
            elif self._prices:
                more, place = cost * self._scale - self._least[path[-1]], self._place[path[-1:]]
                if more * share > paid[place[0]] + 1e-9 * cost * self._scale and more > 0:
                    cuts.append(self._beyond[place] - more * _driven(links, path) >= 0)
        self.rule.raise_failure()
        return Rows.join(cuts) if cuts else None

    def _paths(self, point: Point, values: Floats) -> Iterator[tuple[list[int], float, float]]:
        """The paths from a start that are driven almost whole: their links, x(P) − |P| + 1, and the last charge."""
        network, leaving = point.model.network, dict[tuple[int, int], list[int]]()
        for link in np.flatnonzero(values > 1 - _SLACK).tolist():
            leaving.setdefault((network.lane[link], network.tail[link]), []).append(link)
        left = math.inf if point.integral else _MOST_STEPS * (network.size + 1)
        for lane, step in enumerate(self._steps):
            assert step is not None
            stack = [(list[int](), [network.size], 1.0, np.array([*step.start, 0.0]))]
            while stack and (left := left - 1) >= 0:
                path, seen, share, state = stack.pop()
                for link in leaving.get((lane, seen[-1]), ()):
                    head, own, after = network.head[link], share + min(values[link], 1.0) - 1, state.copy()
                    if own > 1 - _SLACK and head not in seen[1:]:
                        arc, data = network.arc[link], step.data.ctypes.data
                        cost = call_step_plainly(step.function.address, after, 0, arc, data)
                        yield [*path, link], own, cost
                        if cost < math.inf and head < network.size:
                            stack.append(([*path, link], [*seen, head], own, after))


def _driven(links: Expression, path: list[int]) -> Expression:
    """1 where a path is driven whole, and 0 or less elsewhere."""
    return links[np.array(path)].sum() - (len(path) - 1)
