"""Four ways to rule out cycles apart from the routes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...problems.lane import Lane
from ..cuts.flow import Flow
from ..cuts.subtour import SubtourCuts
from ..expression import Expression
from ..model import Model

_NESTED = 8  # cuts around one node of a single route


class LazySubtours:
    """Generalized subtour cuts, added as they are broken.

    subtour*:  x(into S) ≥ y(v)      for each set S of transit nodes and each v in S
    """

    implied = True

    def takes_edges(self, lanes: Sequence[Lane]) -> bool:
        return True

    def build(self, model: Model) -> None:
        network = model.network
        paths = [number for number, lane in enumerate(network.lanes) if network.undirected and not lane.vehicle.closed]
        nested = 1 if model.problem.fleet else _NESTED
        if len(network.lanes) > 1 or not paths:
            model.add_lazy("subtour", SubtourCuts(Flow.of(model), nested))
        for number in paths:
            model.add_lazy(f"subtour:{number}", SubtourCuts(_closed(model, number), nested))


def _closed(model: Model, lane: int) -> Flow:
    """An undirected path as a tour, by an edge from its end to its start.

    With both ends as one depot, the cuts would not say that the start is connected to the end.
    """
    network, n = model.network, model.network.size
    links, used = network.links_of(lane), model.used[lane]
    tail, head = network.tail[links], np.where(network.head[links] == n, n + 1, network.head[links])
    y = Expression.join([model.stops[network.stops_of(lane)], used, used])
    return Flow(np.append(tail, n + 1), np.append(head, n), Expression.join([model.links[links], used]), y)


class MTZ:
    """Miller, Tucker and Zemlin's positions p in 1..n, with the lifting of Desrochers and Laporte.

    position:  1 ≤ p(v) ≤ n                                       for each of the n transit nodes
    order:     p(i) − p(j) + n·x(i,j) + (n − 2)·x(j,i) ≤ n − 1    for each two transit nodes with an arc from i to j
    """

    implied = True

    def build(self, model: Model) -> None:
        network, n = model.network, model.network.size
        position = model.add_variables("position", n, 1, n, labels=network.vertex_labels)
        tail, head, x = network.tail[network.inner], network.head[network.inner], model.links[network.inner]
        pairs, pair = np.unique(tail * n + head, return_inverse=True)
        opposite = np.searchsorted(pairs, head * n + tail).clip(max=len(pairs) - 1)
        opposite[pairs[opposite] != head * n + tail] = -1
        along, against = x.sum_by(pair, len(pairs)), x.sum_by(opposite, len(pairs))
        i, j = np.divmod(pairs, max(n, 1))
        model.add_rows("order", position[i] - position[j] + n * along + (n - 2) * against <= n - 1)


class SingleCommodity:
    """Gavish and Graves's flow g: the depots send one unit to each visited node, along the routes.

    commodity:  g(a) ≥ 0                            the flow on arc a
    deliver:    g(into v) − g(out of v) = y(v)      for each transit node v
    carry:      g(a) ≤ n·x(a)                       on an arc out of a depot, and (n − 1)·x(a) on any other
    """

    implied = True

    def build(self, model: Model) -> None:
        network, n = model.network, model.network.size
        links = np.flatnonzero(network.head < n)
        most = n - network.inner[links]
        labels = partial(network.link_labels, links)
        flow = model.add_variables("commodity", len(links), upper=most, labels=labels)
        arriving, leaving = flow.sum_by(network.head[links], n), flow.sum_by(network.tail[links], n)
        model.add_rows("deliver", arriving - leaving == model.visits[network.transit], network.vertex_labels)
        model.add_rows("carry", flow <= most * model.links[links], labels)


class MultiCommodity:
    """A flow f(k) from the depots to each transit node k. Its LP bound equals that of all subtour cuts.

    commodities:   f(k, a) ≥ 0                                                the flow to k on arc a
    deliver_each:  f(k, into v) − f(k, out of v) = y(k) if v = k, else 0      for all transit nodes k and v
    carry_each:    f(k, a) ≤ x(a)                                             for each k and arc a
    """

    implied = True

    def build(self, model: Model) -> None:
        network, n = model.network, model.network.size
        links = np.flatnonzero(network.head < n)
        model.reserve(terms=4.0 * n * len(links), lines=2.0 * n * len(links) + n * n)
        k, link = np.repeat(np.arange(n), len(links)), np.tile(links, n)
        k, link = k[network.tail[link] != k], link[network.tail[link] != k]

        def labels() -> list[str]:
            nodes, arcs = network.vertex_labels(), network.link_labels()
            return [f"{nodes[node]}_{arcs[arc]}" for node, arc in zip(k, link)]

        flow = model.add_variables("commodities", len(link), upper=1, labels=labels)
        arriving = flow.sum_by(k * n + network.head[link], n * n)
        leaving = flow.sum_by(np.where(network.inner[link], k * n + network.tail[link], -1), n * n)
        demand = model.visits[network.transit].sum_by(np.arange(n) * (n + 1), n * n)
        model.add_rows("deliver_each", arriving - leaving == demand)
        model.add_rows("carry_each", flow <= model.links[link], labels)
