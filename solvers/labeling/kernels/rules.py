"""The rules' steps on labels. Each function does nothing where `rules` is None."""

from typing import Any

import numpy as np

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Floats, Ints
from ...rules import pairs
from ...rules.step import advance, joins, narrow
from .labels import TOTAL, Graph, LabelRules, Labels, reached


@inline
def may_enter(rules: LabelRules | None, bits: Ints, label: int, head: int) -> bool:
    if rules is None:
        return True
    return pairs.may_enter(rules.orders, bits, label, head)


@inline
def follow(rules: LabelRules | None, graph: Graph, labels: Labels, label: int, slot: int, new: int) -> float:
    """Given a new label's totals, fill in the rest. Returns what the rules charge, or inf if one is broken."""
    if rules is None:
        return 0.0
    head, real = graph.head[slot], labels.real
    cost, excess = advance(rules.steps, 0, real, label, new, graph.arc[slot], head, head == graph.goal)
    if len(rules.piece) and not excess:
        cost += narrow(rules.steps, real[new], head, rules.piece[slot])
    for r in range(len(graph.room)):
        excess += real[new, TOTAL + r] > graph.closes[head, r]
    if (
        excess > 0
        or cost == np.inf
        or not pairs.enter(rules.orders, graph, labels.bits, label, new, head, real[new, TOTAL])
    ):
        return np.inf
    return cost


@inline
def cross(rules: LabelRules | None, graph: Graph, labels: Labels, label: int, slot: int) -> float:
    """`follow` for a join. It works in the last row of the labels, which is free."""
    if rules is None:
        return 0.0
    last = len(labels.real) - 1
    for r in range(len(graph.room)):
        labels.real[last, TOTAL + r] = reached(graph, labels.real, label, slot, r)
    fits = pairs.may_enter(rules.orders, labels.bits, label, graph.head[slot])
    return follow(rules, graph, labels, label, slot, last) if fits else np.inf


@inline
def crossed(rules: LabelRules | None, graph: Graph, real: Floats, label: int, slot: int, r: int) -> float:
    """After `cross`: the label's total at the head of the arc."""
    if rules is None:
        return reached(graph, real, label, slot, r)
    return real[len(real) - 1, TOTAL + r]


@inline
def meets(rules: LabelRules | None, near: Floats, far: Floats, other: int) -> bool:
    """After `cross`: whether the label fits an opposite one. Those that follow fewer rules have narrower rows."""
    if rules is None:
        return True
    return joins(rules.steps, near, len(near) - 1, far, other)


@inline
def pairs_meet(rules: LabelRules | None, near: Ints, label: int, far: Ints, other: int) -> bool:
    if rules is None:
        return True
    return pairs.joins(rules.orders, near, label, far, other)


@inline
def with_orders(rules: LabelRules | None, bits: Ints, label: int, signature: Any) -> Any:
    """The orders take the low bits of a signature for themselves, as those of a memory can be `gone`."""
    if rules is None:
        return signature
    signature = signature << np.uint64(rules.orders.count) if rules.orders.count < 64 else np.uint64(0)
    for word in range(bits.shape[1] - len(rules.orders.exact), bits.shape[1]):
        signature |= bits[label, word]
    return signature


@inline
def is_no_worse(rules: LabelRules | None, labels: Labels, one: int, other: int) -> bool:
    if rules is None:
        return True
    real = labels.real
    if not pairs.is_no_worse(rules.orders, labels.bits, one, other):
        return False
    for column in range(real.shape[1] - rules.steps.start.shape[1], real.shape[1]):
        if real[one, column] > real[other, column]:
            return False
    return True
