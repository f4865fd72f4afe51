"""Local search within each route of a plan: reversals, and exchanges of two stretches that keep their direction."""

from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Ints
from .matrices import Matrices
from .plan import NEXT, PREVIOUS, STEERED, Plan, Scratch, copy, evaluate, refresh
from .route_rules import Rules


@inline
def two_opt(data: Matrices, rules: Rules | None, plan: Plan, scratch: Scratch) -> float:
    """Reverse stretches of each route while that shortens it; undo it if a rule breaks. Returns the work done."""
    steer, location, link, work = data.steer, data.location, plan.link, 0.0
    before, spare, tour = evaluate(data, rules, plan)[1], scratch.kept, scratch.indices
    copy(plan, spare)
    for route in range(len(plan.score)):
        length, improved = _list(link, len(data.required) + 2 * route, tour), True
        for _ in range(50):
            if not improved:
                break
            improved, work = False, work + length * length / 2
            for i in range(1, length - 2):
                a, inside = location[tour[i - 1]], 0.0
                for j in range(i + 1, length - 1):
                    if _is_ordered(rules, tour, i - 1, j - 1, j):
                        break
                    b, c, d = tour[i], tour[j], location[tour[j + 1]]
                    inside += steer[c, tour[j - 1]] - steer[tour[j - 1], c]
                    if steer[a, c] + steer[b, d] + inside < steer[a, b] + steer[c, d] - 1e-14 * data.big:
                        for step in range((j - i + 1) // 2):
                            tour[i + step], tour[j - step] = tour[j - step], tour[i + step]
                        improved, inside = True, -inside
        for position in range(1, length):
            link[NEXT, tour[position - 1]], link[PREVIOUS, tour[position]] = tour[position], tour[position - 1]
        refresh(data, rules, plan, route)
    if evaluate(data, rules, plan)[1] > before:
        copy(spare, plan)
    return work


@inline
def exchange(data: Matrices, rules: Rules, plan: Plan, scratch: Scratch) -> float:
    """Swap neighbouring stretches of a route while that pays, starting from the links that the kept plan lacks.

    Unlike a reversal, this move suits orders and arcs that differ by direction. Returns the work done.
    """
    (kept, tour, fresh), link, work = scratch, plan.link, 0.0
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
def _is_ordered(rules: Rules | None, tour: Ints, i: int, j: int, k: int) -> bool:
    """Whether a node after position i and up to j must come before one after j and up to k."""
    if rules is None:
        return False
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
