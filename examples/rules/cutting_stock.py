"""Cutting stock as a flow. A node is a place on the roll, an arc cuts one piece, and a route is one roll."""

# mypy: allow-untyped-defs

import numpy as np
import pandas as pd

import pathform as pf
from pathform.formulations import ArcFlow, Formulation


class Demand:
    """Each width is cut at least as often as it is ordered."""

    def __init__(self, orders):
        self.orders = orders

    def build(self, model):
        width = model.problem.resource("width").arc_use.astype(int)
        pieces = model.arcs.sum_by(width, max(self.orders) + 1)
        model.add_rows("demand", pieces[np.array(list(self.orders))] >= list(self.orders.values()))


def cutting_stock(roll, orders):
    """The problem and its formulation, for rolls of this length and the count of pieces for each width."""
    places, arcs = {0}, []
    for width in sorted(orders, reverse=True):  # wide pieces first, so that a pattern is not there in every order
        for place in range(roll - width + 1):
            if place in places:
                places.add(place + width)
                arcs.append((place, place + width, int(place == 0), width))
    arcs += [(place, "end", 0, 0) for place in sorted(places - {0})]
    nodes = pd.DataFrame({"node": sorted(places - {0}), "repeat": "yes"})
    arcs = pd.DataFrame(arcs, columns=["from", "to", "cost", "width"])
    problem = pf.Problem.from_frames(arcs, nodes, source=0, target="end", fleet=sum(orders.values()))
    return problem, Formulation("cutting-stock", [ArcFlow(), Demand(orders)])


if __name__ == "__main__":
    result = pf.solve(*cutting_stock(100, {45: 9, 36: 6, 31: 4, 14: 3}))
    print(f"{result.status}: {result.objective:.0f} rolls")
    for route in result.routes:
        print(np.diff(route.cumulative["width"][:-1]))
