"""Better orders of a circuit's vertices: Lin and Kernighan's chains of reversals, and swaps of two stretches."""

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Floats, Ints, int64
from .circuit import COUNT, WAITING, WORK, Circuit, Roads, ahead, at, beside, closes, reverse, wake, weight_of

DEPTH = 12  # of a chain
_LOOSE, _JOINED, _FREED, _TRIED = range(4)  # columns of a chain's steps
_GAIN, _SCORE = range(2)  # and of its values


@lean
def reorder(roads: Roads, circuit: Circuit, steps: Ints, values: Floats) -> None:
    """Improve around the waiting vertices until none is left. `steps` and `values` have a row for each depth."""
    counter = circuit.counter
    while counter[WAITING]:
        counter[WAITING] -= 1
        vertex = int64(circuit.waiting[counter[WAITING]])
        circuit.queued[vertex] = False
        if circuit.place[vertex] < 0 or counter[COUNT] < 4 or _swap(roads, circuit, vertex):
            continue
        for side in range(2 * roads.symmetric):
            if _chain(roads, circuit, beside(circuit, vertex, 2 * side - 1), vertex, steps, values):
                break


@inline
def _chain(roads: Roads, circuit: Circuit, fixed: int, loose: int, steps: Ints, values: Floats) -> bool:
    """Break the step between two vertices, and join the loose end to one near it, which frees another; and so on."""
    if closes(fixed, loose):
        return False
    depth, best_depth, best = int64(0), 0, roads.noise
    _begin(steps, values, depth, loose, weight_of(roads, loose, fixed))
    while True:
        joined = freed = -1
        if depth < DEPTH and steps[depth, _TRIED] < (1 if best_depth else max(1, 3 - depth)):
            joined, freed = _next_link(roads, circuit, fixed, steps, values, depth, best)
        if joined >= 0:
            _turn(circuit, fixed, steps[depth, _LOOSE], freed)
            steps[depth, _JOINED], steps[depth, _FREED], steps[depth, _TRIED] = joined, freed, steps[depth, _TRIED] + 1
            gain, depth = values[depth, _GAIN] + values[depth, _SCORE], depth + 1
            _begin(steps, values, depth, freed, gain)
            if gain - weight_of(roads, freed, fixed) > best:
                best, best_depth = gain - weight_of(roads, freed, fixed), depth
        elif depth > best_depth:
            depth -= 1
            _turn(circuit, fixed, steps[depth, _FREED], steps[depth, _LOOSE])
        else:
            break
    for level in range(best_depth):
        wake(circuit, fixed)
        for column in range(_TRIED):
            wake(circuit, steps[level, column])
    return best_depth > 0


@inline
def _begin(steps: Ints, values: Floats, depth: int, loose: int, gain: float) -> None:
    steps[depth, _LOOSE], steps[depth, _TRIED] = loose, 0
    values[depth, _GAIN], values[depth, _SCORE] = gain, np.inf


@inline
def _next_link(
    roads: Roads, circuit: Circuit, fixed: int, steps: Ints, values: Floats, depth: int, best: float
) -> tuple[int, int]:
    """The best vertex to join that has not been tried, and the one that this frees; or -1. Keeps its score."""
    near, loose = roads.near, steps[depth, _LOOSE]
    back, most, joined, freed = -1 if beside(circuit, fixed, 1) == loose else 1, -np.inf, -1, -1
    for entry in range(near.first[loose], near.first[loose + 1]):
        other, weight = int64(near.head[entry]), roads.weight[near.arc[entry]]
        circuit.counter[WORK] += 2
        if values[depth, _GAIN] - weight <= best:
            break
        if circuit.place[other] < 0 or other == fixed:
            continue
        behind = beside(circuit, other, back)
        score = weight_of(roads, other, behind) - weight
        if behind == loose or closes(other, behind) or not most < score < values[depth, _SCORE]:
            continue
        is_new = False
        for level in range(depth):
            one, two = steps[level, _LOOSE], steps[level, _JOINED]
            is_new |= (one == other and two == behind) or (one == behind and two == other)
        if not is_new:
            most, joined, freed = score, other, behind
    values[depth, _SCORE] = most
    return joined, freed


@inline
def _turn(circuit: Circuit, fixed: int, loose: int, freed: int) -> None:
    """Reverse the stretch from a neighbour of `fixed` to `freed`, or all else if that is shorter."""
    first, last = (loose, freed) if beside(circuit, fixed, 1) == loose else (freed, loose)
    length, count = ahead(circuit, first, last) + 1, circuit.counter[COUNT]
    position = int64(circuit.place[first])
    position, length = (position, length) if 2 * length <= count else (position + length, count - length)
    reverse(circuit, position, length)


@inline
def _swap(roads: Roads, circuit: Circuit, a: int) -> bool:
    """a a'…b b'…c c' becomes a b'…c a'…b c', which turns nothing round."""
    near, after_a, count = roads.near, beside(circuit, a, 1), circuit.counter[COUNT]
    saved = weight_of(roads, a, after_a)
    for entry in range(near.first[a], near.first[a + 1] * (not closes(a, after_a))):
        after_b, gain = int64(near.head[entry]), saved - roads.weight[near.arc[entry]]
        if gain <= roads.noise:
            break
        if circuit.place[after_b] < 0 or closes(beside(circuit, after_b, -1), after_b):
            continue
        b, first = beside(circuit, after_b, -1), ahead(circuit, after_a, after_b)
        gain += weight_of(roads, b, after_b)
        for second_entry in range(near.first[b], near.first[b + 1]):
            after_c, left = int64(near.head[second_entry]), gain - roads.weight[near.arc[second_entry]]
            circuit.counter[WORK] += 2
            if left <= roads.noise:
                break
            if circuit.place[after_c] < 0 or ahead(circuit, after_a, after_c) <= first:
                continue
            c, second = beside(circuit, after_c, -1), ahead(circuit, after_b, after_c)
            if closes(c, after_c) or left + weight_of(roads, c, after_c) - weight_of(roads, c, after_a) <= roads.noise:
                continue
            # On a circle, swapping any two of the three stretches is the same. The longest stays.
            position, third = int64(circuit.place[after_a]), count - first - second
            for _ in range(2):
                if third < max(first, second):
                    position, first, second, third = position + first, second, third, first
            reverse(circuit, position, first)
            reverse(circuit, position + first, second)
            reverse(circuit, position, first + second)
            for vertex in (a, after_a, b, after_b, c, after_c):
                wake(circuit, vertex)
            return True
    return False


@lean
def kick(roads: Roads, circuit: Circuit, cuts: Ints) -> None:
    """A double bridge between four vertices that lie near each other: A B C D becomes A D C B."""
    near, count = roads.near, circuit.counter[COUNT]
    first = vertex = at(circuit, np.random.randint(count))
    found = 0
    for _ in range(40):
        fresh = circuit.place[vertex] >= 0 and not closes(vertex, beside(circuit, vertex, 1))
        for earlier in range(found):
            fresh = fresh and cuts[earlier] != ahead(circuit, first, vertex)
        if fresh:
            place, found = found, found + 1
            while place and cuts[place - 1] > ahead(circuit, first, vertex):
                cuts[place], place = cuts[place - 1], place - 1
            cuts[place] = ahead(circuit, first, vertex)
        if found == 4:
            break
        for _ in range(1 + np.random.randint(12)):
            degree = near.first[vertex + 1] - near.first[vertex]
            vertex = int64(near.head[near.first[vertex] + np.random.randint(degree)]) if degree else first
    if found == 4:
        origin = int64(circuit.place[first])
        for cut in range(4):
            wake(circuit, at(circuit, origin + cuts[cut]))
            wake(circuit, at(circuit, origin + cuts[cut] + 1))
        for cut in range(4):
            start, end = (cuts[cut], cuts[cut + 1]) if cut < 3 else (cuts[0], cuts[3])
            reverse(circuit, origin + start + 1, end - start)
