"""The layered partial-path model of Jepsen and Petersen."""

from dataclasses import dataclass

import numpy as np

from ...problems.errors import InputError, Unsupported
from ..cuts.flow import Flow
from ..cuts.subtour import SubtourCuts
from ..expression import Expression
from ..lengths import default_measure, measure
from ..model import Model


@dataclass(frozen=True)
class PartialPaths:
    """The route as `layers` pieces, each in its own copy of the graph, and each at most L long.

        layers:           Σ over k of x(k, a) = x(a)                   for each arc a
        layer*_enter:     s(k, v) + x(k, into v) = t(k, v)             for each node v
        layer*_leave:     x(k, out of v) + s(k + 1, v) = t(k, v)       for each node v
        layer*_length:    Σ length(a)·x(k, a) ≤ L
        layer-subtour:*:  x(k, out of S) + s(k + 1, S) ≥ t(k, v)       for each set S and v in S
        layer*:           x(k, a)                                      whether piece k drives arc a
        joint*:           s(k + 1, v)                                  whether piece k ends at v, and the next starts
        touched*:         t(k, v)                                      whether piece k touches v

    The first piece starts at the source and the last ends at the target; any may be empty. `on` names the resource
    that gives lengths, and L = ⌈W / layers⌉ + the longest arc for its limit W. With `on="arcs"`, L is the most arcs
    of a route over `layers`, rounded up. The default is the first resource with an upper limit.
    """

    layers: int = 3
    on: str | None = None
    implied = True

    def __post_init__(self) -> None:
        if self.layers < 1:
            raise InputError(f"layers must be 1 or more, not {self.layers}")

    def build(self, model: Model) -> None:
        if model.problem.fleet:
            raise Unsupported("a fleet")
        network, lane, n = model.network, model.network.lanes[0], model.network.size
        model.reserve(terms=6.0 * self.layers * len(network), lines=float(self.layers) * (len(network) + 4 * n + 4))
        on = self.on or default_measure(lane)
        lengths = measure(lane, on)
        # Vertices 0..n-1 are transit nodes, n is the source and n + 1 the target.
        tail, head = network.tail, np.where(network.head == n, n + 1, network.head)
        start, whole = Expression.of(np.arange(n + 2) == n), Expression.of(np.zeros(len(network)))
        for k in range(1, self.layers + 1):
            x = model.add_variables(
                f"layer{k}", len(tail), upper=1, integer=True, priority=-1, labels=network.link_labels
            )
            end = Expression.of(np.arange(n + 2) == n + 1)
            if k < self.layers:
                end = model.add_variables(f"joint{k}", n + 2, upper=1, integer=True, priority=-1)
            touched = model.add_variables(f"touched{k}", n + 2, upper=1)
            model.add_rows(f"layer{k}_enter", start + x.sum_by(head, n + 2) == touched)
            model.add_rows(f"layer{k}_leave", x.sum_by(tail, n + 2) + end == touched)
            model.add_rows(f"layer{k}_length", lengths.length @ x <= lengths.longest_piece(self.layers, on == "arcs"))
            # For separation, an extra depot leads to the piece's start and takes it back from its end.
            every, depot = np.arange(n + 2), np.full(n + 2, n + 2)
            piece = Flow(
                np.concatenate([tail, depot, every]),
                np.concatenate([head, every, depot]),
                Expression.join([x, start, end]),
                Expression.join([touched, 1.0]),
            )
            model.add_lazy(f"layer-subtour:{k}", SubtourCuts(piece), optional=True)
            start, whole = end, whole + x
        model.add_rows("layers", whole == model.links, network.link_labels)
