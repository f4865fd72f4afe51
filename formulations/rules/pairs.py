"""Two ways to keep pairs together and in order."""

import numpy as np

from ...problems.rules.pairs import Pairs
from ..cuts.flow import lane_variables
from ..cuts.precedence import OrderCuts, PrecedenceCuts
from ..model import Model


class LazyPairs:
    """Pairs by cuts, for each lane. π(v) are the nodes that must come before v, and σ(v) those that must come after.

    together_*:   y(first) = y(then)                       for each pair that is together
    precedence*:  x(out of S, off π(v) and σ(w)) ≥ y(v)    for each set S with v and without w, where w must follow v
    order*:       x(then to S) + x(within S) + x(S to first) ≤ y(S)    for each pair and set S of other nodes
    """

    implied = True
    enforces = (Pairs.name,)

    def build(self, model: Model) -> None:
        problem = model.problem
        if not problem.pairs:
            return
        _add_same_lane(model)
        order = problem.precedences
        for number, lane in enumerate(model.network.lanes):
            model.add_lazy(f"precedence:{lane.vehicle.name}", PrecedenceCuts(model, number))
            if not all(order.needs[order.place[first], order.place[then]] for first, then, _ in problem.pairs):
                model.add_lazy(f"order:{lane.vehicle.name}", OrderCuts(model, number))


class CompactPairs:
    """Pairs by rows. In the flows, x is summed over the lanes.

    together_*:  y(first) = y(then)                 for each lane and each pair that is together
    pair_flow:   0 ≤ f(k, i, j) ≤ 1                 a flow from first to then of each such pair k
    pair_send:   f(k, out of v) − f(k, into v) = y(v) at first, −y(v) at then, else 0    for each k and transit node v
    pair_carry:  f(k, i, j) ≤ x(i, j)               for each k and each two transit nodes
    reached:     r(then, then) = 1, r(then, first) = 0    for each other pair; r(w, v) says that v follows w
    reach:       r(w, j) ≥ r(w, i) + x(i, j) − 1    for each such w and each two transit nodes
    """

    implied = True
    enforces = (Pairs.name,)

    def build(self, model: Model) -> None:
        network, n = model.network, model.network.size
        if not model.problem.pairs:
            return
        _add_same_lane(model)
        steps, step = np.unique((network.tail * n + network.head)[network.inner], return_inverse=True)
        x, (i, j) = model.links[network.inner].sum_by(step, len(steps)), np.divmod(steps, max(n, 1))
        pairs = np.array(model.problem.pairs).reshape(-1, 3)
        pairs[:, :2] = network.vertex[pairs[:, :2]]
        pairs = pairs[(pairs[:, :2] < n).all(axis=1)]
        model.reserve(terms=4.0 * len(pairs) * len(steps), lines=2.0 * len(pairs) * (len(steps) + n))

        first, then, _ = pairs[pairs[:, 2] > 0].T
        k, a = np.divmod(np.arange(len(first) * len(steps)), max(len(steps), 1))
        flow, y, each = model.add_variables("pair_flow", len(a), upper=1), model.visits[network.transit], len(first) * n
        sent = y[first].sum_by(np.arange(len(first)) * n + first, each)
        received = y[then].sum_by(np.arange(len(then)) * n + then, each)
        model.add_rows(
            "pair_send", flow.sum_by(k * n + i[a], each) - flow.sum_by(k * n + j[a], each) == sent - received
        )
        model.add_rows("pair_carry", flow <= x[a])

        first, then, _ = pairs[pairs[:, 2] == 0].T
        origins, origin = np.unique(then, return_inverse=True)
        lower, upper = np.zeros((len(origins), n)), np.ones((len(origins), n))
        lower[origin, then], upper[origin, first] = 1.0, 0.0
        reached = model.add_variables("reached", lower.size, lower.ravel(), upper.ravel())
        w, a = np.divmod(np.arange(len(origins) * len(steps)), max(len(steps), 1))
        model.add_rows("reach", reached[w * n + j[a]] >= reached[w * n + i[a]] + x[a] - 1)


def _add_same_lane(model: Model) -> None:
    first, then = np.array([pair[:2] for pair in model.problem.pairs if pair.together], np.int64).reshape(-1, 2).T
    for number in range(len(model.network.lanes)):
        lane, _, y = lane_variables(model, number)
        model.add_rows(f"together_{lane.vehicle.name}", y[first] == y[then])
