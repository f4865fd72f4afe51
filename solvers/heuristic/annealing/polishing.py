"""Local search within each route of a plan: exchanges of two stretches, which keep their direction."""

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Ints
from .matrices import Matrices
from .plan import NEXT, PREVIOUS, STEERED, Scratch, Tours, refresh
from .route_rules import Rules


@inline
def exchange(data: Matrices, rules: Rules, plan: Tours, scratch: Scratch) -> float:
    """Swap neighbouring stretches of a route while that pays, starting from the links that the kept plan lacks.

    Unlike a reversal, this move suits orders and arcs that differ by direction. Returns the work done.
    """
    (kept, _, tour, fresh), link, work = scratch, plan.link, 0.0
    for route in range(len(plan.score)):
        length, at = _list(link, len(data.required) + 2 * route, tour), 0
        for index in tour[: length - 1]:
            fresh[index] = link[NEXT, index] != kept.link[NEXT, index]
        while at < length - 1:
            index, at = tour[at], at + 1
            if not fresh[index]:
                continue
            i, j, k, tried = _best_cuts(data, rules, tour, length - 1, at - 1)
            fresh[index], work, score = False, work + tried, plan.score[route, STEERED]
            if i < 0:
                continue
            _rotate(link, tour[i], tour[j], tour[k])
            refresh(data, rules, plan, route)
            if plan.score[route, STEERED] < score:
                fresh[tour[i]] = fresh[tour[j]] = fresh[tour[k]] = True
                length, at = _list(link, tour[0], tour), 0
            else:
                _rotate(link, tour[i], tour[k], tour[j])
                refresh(data, rules, plan, route)
    return work


@inline
def _best_cuts(data: Matrices, rules: Rules, tour: Ints, cuts: int, p: int) -> tuple[int, int, int, int]:
    """The positions i < j < k after which to cut, or -1, and the work done. One of them is `p`.

    Every move that gains can be begun at a cut whose new arc is shorter than its old one, so only those are tried.
    """
    steer, location, best, most, tried = data.steer, data.location, (-1, -1, -1), 1e-14 * data.big, cuts
    a, after_a = location[tour[p]], location[tour[p + 1]]
    for q in range(cuts):
        b, after_b = location[tour[q]], location[tour[q + 1]]
        if steer[a, after_b] >= steer[a, after_a]:
            continue
        opened, r = steer[a, after_a] - steer[a, after_b] + steer[b, after_b], (q + 1) % cuts
        while r != p:
            c, after_c, tried = location[tour[r]], location[tour[r + 1]], tried + 2
            gain = opened + steer[c, after_c] - steer[b, after_c] - steer[c, after_a]
            if gain > most:
                i, k = min(p, q, r), max(p, q, r)
                if not _is_ordered(rules, tour, i, p + q + r - i - k, k):
                    best, most = (i, p + q + r - i - k, k), gain
                tried += k - i
            r = r + 1 if r + 1 < cuts else 0
    return best[0], best[1], best[2], tried


@inline
def _is_ordered(rules: Rules, tour: Ints, i: int, j: int, k: int) -> bool:
    """Whether a node after position i and up to j must come before one after j and up to k."""
    for right in range(k, j, -1):
        for left in range(i + 1, j + 1 if rules.nodes[tour[right]].ordered else 0):
            if rules.before[tour[left], tour[right]]:
                return True
    return False


@inline
def _rotate(link: Ints, a: int, b: int, c: int) -> None:
    """Give each of three indices the successor of the next."""
    link[NEXT, a], link[NEXT, b], link[NEXT, c] = link[NEXT, b], link[NEXT, c], link[NEXT, a]
    link[PREVIOUS, link[NEXT, a]], link[PREVIOUS, link[NEXT, b]], link[PREVIOUS, link[NEXT, c]] = a, b, c


@inline
def _list(link: Ints, start: int, tour: Ints) -> int:
    """Write a route's indices into `tour`, and return their number."""
    tour[0], length = start, 1
    while tour[length - 1] != start + 1:
        tour[length], length = link[NEXT, tour[length - 1]], length + 1
    return length
