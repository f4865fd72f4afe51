"""Cuts against whole routes, which serve any rule that only forbids."""

import numpy as np

from ...problems.checker import check
from ...problems.numerics.arrays import Ints
from ..expression import Expression, Rows
from ..model import Model, Point


class ForbiddenRoutes:
    """A route P that the checker rejects is not driven whole.

    forbidden_route:  x(P) ≤ |P| − 1    for each such route
    """

    implied = True

    def build(self, model: Model) -> None:
        model.add_lazy("forbidden_route", self)

    def separate(self, point: Point) -> Rows | None:
        if not point.integral:
            return None
        model = point.model
        walks, trails, _ = model.network.decode(np.rint(point.value(model.links)).astype(np.int64))
        routes = (check(model.problem.stated[0], [walk]).routes for walk in walks)  # type: ignore[arg-type]
        cuts = [all_of(model, np.array(trail)) <= -1 for trail, own in zip(trails, routes) if own and own[0].faults]
        return Rows.join(cuts) if cuts else None


def all_of(model: Model, trail: Ints) -> Expression:
    """0 where all these links are driven as often as listed, and -1 or less elsewhere.

    Inner links weigh 3, since giving one up can free two depot edges to be driven twice.
    """
    links, times = np.unique(trail, return_counts=True)
    weights = np.where(model.network.inner[links], 3.0, 1.0)
    return weights @ model.links[links] - weights @ times
