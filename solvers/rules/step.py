"""What a label carries beyond its totals: open pairs, load on board, a span, several windows and lateness.

Without such rules `duties` is None, and numba compiles these functions away.
"""

from typing import Any, NamedTuple

import numpy as np

from ...problems.kernels.kernel import inline
from ...problems.numerics.arrays import Floats, Ints
from ..labeling.kernels.cut_duals import lowest

TAKEN, LACKED, PEAK, DEBT = range(4)  # a load's columns of the state
DURATION, HASTE = range(2)  # a span's


class Orders(NamedTuple):
    """Bits for the pairs, in the last words of a label. By node and word, a visit `needs` some to be set and `bars`
    others, and then `sets` and `clears` some.

    A label dominates only one that has all its bits, and the same `exact` ones. The bits marked `due` stand for a
    `delivery` still to be made. In the first resource, that of bit k is `apart[v, k]` from node v.
    """

    needs: Ints
    bars: Ints
    sets: Ints
    clears: Ints
    exact: Ints
    due: Ints
    delivery: Ints
    apart: Floats


class Loads(NamedTuple):
    """For each load: its `use` by arc and its `drop` by node. What is on board stays in `least..most`.

    The state holds the total `TAKEN` on, the `PEAK` on board were no more drops to come, and the `DEBT` that drops yet
    to come must cover, of which there are at most `relief`. Where a load can fall `below` 0, less is not better, and
    `LACKED` is minus the total.
    """

    use: Floats
    drop: Floats
    least: Floats
    most: Floats
    relief: Floats
    below: Ints


class Times(NamedTuple):
    """By node and resource: the pauses `first[v, r]:first[v, r + 1]`, in which a total above `closes` rises to
    `reopens`, and the `rate` that each unit above `due` costs.

    For each `spanned` resource the state holds the least `DURATION`, which stays within `longest` at each node, and the
    `HASTE`: minus the latest start.
    """

    first: Ints
    closes: Floats
    reopens: Floats
    due: Floats
    rate: Floats
    spanned: Ints
    longest: Floats


class Duties(NamedTuple):
    """The state follows the totals in a label's row, and is `start` at the source. In all of it, less is better."""

    orders: Orders
    loads: Loads
    times: Times
    start: Floats


@inline
def may_enter(duties: Duties | None, bits: Ints, label: int, head: int) -> bool:
    if duties is None:
        return True
    orders, first = duties.orders, bits.shape[1] - len(duties.orders.exact)
    for word in range(len(orders.exact)):
        own = bits[label, first + word]
        if own & orders.bars[head, word] or orders.needs[head, word] & ~own:
            return False
    return True


@inline
def advance(duties: Duties | None, graph: Any, real: Floats, bits: Ints, label: int, slot: int, new: int) -> float:
    """Given a new label's totals, fill in the rest. Returns what lateness costs, or inf if a rule is broken."""
    if duties is None:
        return 0.0
    head, times, cost, state = graph.head[slot], duties.times, 0.0, 1 + len(graph.room)
    for r in range(len(graph.room)):
        total = real[new, 1 + r] = waited(duties, head, r, real[new, 1 + r])
        if total > graph.closes[head, r]:
            return np.inf
        cost += late_cost(duties, head, r, total)
    for k in range(len(times.spanned)):
        r, duration, haste = times.spanned[k], real[label, state + DURATION], real[label, state + HASTE]
        real[new, state + DURATION] = max(duration + graph.use[slot, r], haste + graph.opens[head, r])
        real[new, state + HASTE] = max(haste, duration + graph.use[slot, r] - graph.closes[head, r])
        if real[new, state + DURATION] > times.longest[head, k]:
            return np.inf
        state += 2
    fits = _load(duties.loads, real, label, new, state, graph.arc[slot], head, head == graph.goal)
    return cost if fits and _order(duties.orders, graph, bits, label, new, head, real[new, 1]) else np.inf


@inline
def waited(duties: Duties | None, node: int, r: int, total: float) -> float:
    if duties is None:
        return total
    for pause in range(duties.times.first[node, r], duties.times.first[node, r + 1]):
        total = max(total, duties.times.reopens[pause]) if total > duties.times.closes[pause] else total
    return total


@inline
def late_cost(duties: Duties | None, node: int, r: int, total: float) -> float:
    if duties is None:
        return 0.0
    return duties.times.rate[node, r] * max(total - duties.times.due[node, r], 0.0)


@inline
def _load(loads: Loads, real: Floats, label: int, new: int, state: int, arc: int, head: int, ends: bool) -> bool:
    for k in range(len(loads.most)):
        taken, drop = real[label, state + TAKEN] + loads.use[arc, k], loads.drop[head, k]
        peak = max(real[label, state + PEAK] + drop, taken) if loads.relief[k] else taken
        debt = max(real[label, state + DEBT] - drop, -taken, 0.0) * loads.below[k]
        if peak > loads.most[k] or (0.0 if ends else loads.relief[k]) - debt < loads.least[k]:
            return False
        real[new, state + TAKEN], real[new, state + LACKED] = taken, -taken * loads.below[k]
        real[new, state + PEAK], real[new, state + DEBT] = peak, debt
        state += 4
    return True


@inline
def _order(orders: Orders, graph: Any, bits: Ints, label: int, new: int, head: int, total: float) -> bool:
    first = bits.shape[1] - len(orders.exact)
    for word in range(len(orders.exact)):
        own = bits[new, first + word] = bits[label, first + word] & ~orders.clears[head, word] | orders.sets[head, word]
        if not _can_deliver(orders, graph, 64 * word, own & orders.due[word], head, total):
            return False
    return True


@inline
def _can_deliver(orders: Orders, graph: Any, base: int, due: Any, node: int, total: float) -> bool:
    """Any two deliveries must be in time in some order. And all together take at least the shortest way into each,
    from this node or from another of them, and one of them is the last."""
    apart, left, last, least = orders.apart, due, -np.inf, total
    while left:
        one, left = lowest(left)
        a, others = orders.delivery[base + one], due
        at_a, way_in = max(total + apart[node, base + one], graph.opens[a, 0]), apart[node, base + one]
        if at_a > graph.closes[a, 0]:
            return False
        while others:
            other, others = lowest(others)
            b = orders.delivery[base + other]
            way_in = way_in if a == b else min(way_in, apart[b, base + one])
            if at_a + apart[a, base + other] > graph.closes[b, 0]:
                at_b = max(total + apart[node, base + other], graph.opens[b, 0])
                if at_b + apart[b, base + one] > graph.closes[a, 0]:
                    return False
        least, last = least + way_in, max(last, graph.closes[a, 0])
    return least <= last or not due


@inline
def order_signature(duties: Duties | None, bits: Ints, label: int) -> Any:
    signature = np.uint64(0)
    if duties is None:
        return signature
    for word in range(bits.shape[1] - len(duties.orders.exact), bits.shape[1]):
        signature |= bits[label, word]
    return signature


@inline
def is_no_worse(duties: Duties | None, real: Floats, bits: Ints, one: int, other: int) -> bool:
    """Each step keeps the order of states, so what is no worse now stays so along any completion."""
    if duties is None:
        return True
    exact, first = duties.orders.exact, bits.shape[1] - len(duties.orders.exact)
    for word in range(len(exact)):
        mine, theirs = bits[one, first + word], bits[other, first + word]
        if mine & ~theirs or (mine ^ theirs) & exact[word]:
            return False
    for column in range(real.shape[1] - len(duties.start), real.shape[1]):
        if real[one, column] > real[other, column]:
            return False
    return True
